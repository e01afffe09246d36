"""Hedge packing: a lower bound, a first pool of hedges and a design, with no LP.

Each hedge found charges its variables the least cost that any of them has left. The charges are a solution of the
dual LP, so their sum is a bound; the variables with nothing left hit every hedge.
"""

import math
from typing import NamedTuple

from mcid.graphs.bitsets import bits
from mcid.graphs.clock import Clock
from mcid.models.amounts import Amount
from mcid.models.constraints.base import means
from mcid.models.constraints.builtin import Budget, MaxExperiments, MaxSize, is_cap
from mcid.models.part import Part

MANY_BITS = 500  # past which a search for each hedge would take too long


class Packing(NamedTuple):
    bound: float
    hedges: list[tuple[int, int]]  # (hull, hedge)
    spent: list[int]  # the bits that ran out, in order
    taken: int
    left: list[int]  # by bit: the cost that no hedge was charged


def pack(part: Part, clock: Clock, taken: int = 0) -> Packing:
    """Pack the hedges that `taken` and the forced variables leave. The bound includes their cost."""
    taken |= part.forced
    bound = part.weight(taken) + part.certain_setup
    left = part.costs.copy()
    hedges: list[tuple[int, int]] = []
    spent: list[int] = []
    for i, hull in enumerate(part.hulls):
        within = hull.members & ~taken
        pairs = hull.pair_hedges(within) if within.bit_count() > MANY_BITS else iter(())
        while True:
            clock.tick()
            hedge = next((pair for pair in pairs if not pair & taken), 0)
            if not hedge:
                hedge, within = hull.find(within)
            if not hedge:
                break
            hedge = hull.shrink(hedge, part.usable)
            hedges.append((i, hedge))
            members = bits(hedge & part.usable)
            if not members:
                return Packing(math.inf, hedges, spent, taken, left)
            charge = min(map(left.__getitem__, members))
            bound += charge
            for bit in members:
                left[bit] -= charge
                if not left[bit]:
                    spent.append(bit)
                    taken |= 1 << bit
            within &= ~taken
    return Packing(bound, hedges, spent, taken, left)


def bound_under_caps(part: Part, packing: Packing) -> float:
    """The packing's bound, with a set-up for each further experiment that a cap on each one makes necessary."""
    if packing.bound == math.inf or part.purchasing.links:  # a purchase may hit a hedge, and no cap counts that
        return packing.bound
    rules = part.problem.constraints
    loads = [_load(part, packing, rule) for rule in rules if is_cap(rule)]
    fewest = max([1, *(-(-load // room) for load, room in loads if room > 0)])
    if fewest > 1 and fewest > min([part.slots, *(rule.limit for rule in rules if means(rule, MaxExperiments))]):
        return math.inf
    return packing.bound + (fewest - 1) * part.setup


def _load(part: Part, packing: Packing, cap: Budget | MaxSize) -> tuple[Amount, Amount]:
    """The least that all experiments together use of what is capped, and the room that one has for it."""
    weights = cap.weights if means(cap, Budget) else {}
    if weights is None:
        return (int(packing.bound) - part.certain_setup) * part.unit, cap.limit - part.setup * part.unit
    names, unnamed = part.problem.graph.names, 1 if means(cap, MaxSize) else 0

    def uses(mask: int) -> list[Amount]:
        return [weights.get(names[v], unnamed) for v in part.graph.originals(mask)]

    load, seen = sum(uses(part.forced)), 0
    for _, hedge in packing.hedges:
        if not hedge & part.usable & seen:
            seen |= hedge
            load += min(uses(hedge & part.usable))
    return load, cap.limit
