"""Branch and bound on the submodular objective.

Give the hedges that are left any weights. The weight that a set hits is submodular, so it is at most the sum of its
variables' gains, and a set that hits everything must buy gains that add up to the whole weight. The cheapest way
to do that, fractions allowed, is the bound. It is taken twice: with the objective's own unit weights, and with the
charges of a hedge packing, under which no variable gains more than it costs.
"""

import copy
import math
from fractions import Fraction

from mcid.graphs.bitsets import bits, mask_of
from mcid.models.formulations.submodular import HedgeCover
from mcid.models.part import Part
from mcid.solvers.baselines import greedy
from mcid.solvers.baselines.grouping import best_partition
from mcid.solvers.first_designs import consider_trimmed
from mcid.solvers.packing import pack
from mcid.solvers.search import Search

MAX_POOL = 20_000  # any pool gives a valid bound, and a larger one only slows the counting


def run(search: Search) -> None:
    search.raise_bound(pack(search.part, search.clock).bound)
    best_partition(search, _one_experiment)


def _one_experiment(search: Search) -> None:
    cover = HedgeCover(search.part)
    greedy.design(search, cover)
    node = copy.copy(search.part)
    stack = [(node.forced, node.usable)]
    pooled = 0
    while stack:
        taken, node.usable = stack.pop()
        packing = pack(node, search.clock, taken)
        if packing.bound >= search.cost:
            continue
        consider_trimmed(search, packing.taken, packing.spent[::-1])
        for i, hedge in packing.hedges:
            if node.hulls[i] in cover.pooled and pooled < MAX_POOL:
                cover.add(hedge)
                pooled += 1
        left = cover.left(taken)
        gains = {bit: cover.gain(bit, left) for bit in bits(node.usable & ~taken)}
        room = search.cost - packing.bound
        if room <= 0 or node.cost([taken]) + _cheapest_gains(node, gains, left.bit_count()) >= search.cost:
            continue
        usable = node.usable & ~mask_of(bit for bit in gains if packing.left[bit] >= room)
        # One child for each variable of the narrowest hedge, which takes it and rules out the more promising ones.
        narrowest = min((hedge & usable for _, hedge in packing.hedges), key=int.bit_count)
        children = []
        for bit in sorted(bits(narrowest), key=lambda bit: Fraction(node.costs[bit], gains[bit] + 1)):
            children.append((taken | 1 << bit, usable))
            usable ^= 1 << bit
        stack += reversed(children)
    search.raise_bound(search.cost)


def _cheapest_gains(part: Part, gains: dict[int, int], needed: int) -> float:
    """The least cost of gains that add up to `needed`: a fractional knapsack."""
    total = 0
    for bit in sorted((bit for bit in gains if gains[bit]), key=lambda bit: Fraction(part.costs[bit], gains[bit])):
        if gains[bit] >= needed:
            return total - (-part.costs[bit] * needed // gains[bit])
        total += part.costs[bit]
        needed -= gains[bit]
    return math.inf if needed else total
