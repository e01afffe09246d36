"""Lazy greedy on the submodular objective, by hedges hit per cost."""

import heapq
from fractions import Fraction

from mcid.graphs.bitsets import bits
from mcid.graphs.clock import Clock
from mcid.models.formulations.submodular import HedgeCover
from mcid.models.part import Part
from mcid.solvers.baselines.grouping import together_or_apart
from mcid.solvers.search import Search

# The first pools say little about the whole, so the choices made on them are made afresh.
FRESH_STARTS = 12


def run(search: Search) -> None:
    together_or_apart(search, lambda shared: design(shared, HedgeCover(shared.part)))


def design(search: Search, cover: HedgeCover) -> None:
    part = search.part
    experiment, rounds = part.forced, 0
    while True:
        rounds += 1
        experiment = _hit_all(part, cover, part.forced if rounds <= FRESH_STARTS else experiment, search.clock)
        served = True
        for hull in cover.pooled:
            for hedge in hull.varied(hull.members & ~experiment, part.usable):
                search.clock.tick()
                cover.add(hedge)
                served = False
        if served:
            search.offer([experiment])
            return


def _hit_all(part: Part, cover: HedgeCover, experiment: int, clock: Clock) -> int:
    """Gains only fall, so a variable that still leads once its gain is brought up to date is the best."""
    left = cover.left(experiment)

    def entry(bit: int) -> tuple[Fraction, int] | None:
        gain = cover.gain(bit, left)
        return (Fraction(part.costs[bit], gain), bit) if gain else None

    queue = sorted(filter(None, map(entry, bits(part.usable & ~experiment))))
    while left:
        clock.tick()
        current = entry(heapq.heappop(queue)[1])
        if current and queue and current > queue[0]:
            heapq.heappush(queue, current)
        elif current:
            experiment |= 1 << current[1]
            left &= ~cover.hit_by[current[1]]
    return experiment
