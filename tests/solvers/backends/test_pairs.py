import math
import random
from itertools import combinations, product

import mcid
from mcid.graphs.clock import UNLIMITED
from mcid.models.translations.model import Model
from mcid.solvers.backends.pairs import Pairs


def test_against_every_assignment():
    for seed in range(40):
        rng, model = random.Random(seed), Model()
        variables = model.new_variables(rng.randint(1, 8))
        for v in variables:
            model.add_cost(rng.choice([0, 1, 2, 7, 10**12]), v)
        for clause in [*combinations(variables, 2), *combinations(variables[:1], 1)]:
            model.add_clause(clause if rng.random() < 0.4 else [1])
        assignments = ([0, 1, *values] for values in product((0, 1), repeat=len(variables)))
        least = min(model.cost(values) for values in assignments if model.holds(values))
        for best in (math.inf, least + 1):
            values, bound, *_ = Pairs(model, UNLIMITED).solve(best)
            assert (model.holds(values), model.cost(values), bound) == (True, least, least)
        assert Pairs(model, UNLIMITED).solve(least)[:2] == (None, least)


def test_a_dense_cover_takes_this_route_to_the_same_optimum():
    problem = mcid.generate("cover", n=50, p=0.25, seed=1)
    ours, theirs = mcid.solve(problem), mcid.solve(problem, "cpsat")
    assert (ours.route[-1], ours.status, ours.cost) == ("pairs", "optimal", theirs.cost)
