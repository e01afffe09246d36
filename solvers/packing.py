"""Hedge packing: a lower bound, a first pool of hedges and a design, with no LP.

Each hedge found charges its variables the least cost that any of them has left. The charges are a solution of the
dual LP, so their sum is a bound; the variables with nothing left hit every hedge.
"""

import math
from typing import NamedTuple

from mcid.graphs.bitsets import bits
from mcid.graphs.clock import Clock
from mcid.models.part import Part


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
        while True:
            clock.tick()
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
