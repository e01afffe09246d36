"""The cheapest hitting set, against exhaustive search."""

import random
from fractions import Fraction
from itertools import combinations

from mcid.solvers.hitting import cheapest_hitting


def test_it_is_the_cheapest_and_then_the_smallest():
    members = range(8)
    subsets = [frozenset(each) for size in range(9) for each in combinations(members, size)]
    for seed in range(300):
        rng = random.Random(seed)
        costs = {v: rng.choice([0, 1, 2, 3, Fraction(5, 2), rng.randint(4, 60), 10**9]) for v in members}
        sets = [rng.sample(members, rng.randint(1, 4)) for _ in range(rng.randint(0, 9))]
        needs = {v: rng.sample(range(3), rng.randint(0, 2)) for v in members[3:]}
        rank = {
            chosen: (sum(costs[v] for v in chosen), len(chosen))
            for chosen in subsets
            if all(chosen.intersection(each) for each in sets) and all(chosen >= set(needs.get(v, ())) for v in chosen)
        }
        assert rank[cheapest_hitting(sets, costs, needs)] == min(rank.values())
