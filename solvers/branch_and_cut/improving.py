"""Improving a design where the proof is out of reach: free a small piece of it, and solve that piece exactly."""

import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from mcid.graphs.bitsets import bits, mask_of
from mcid.graphs.clock import OutOfTimeError
from mcid.graphs.hedges import Hull
from mcid.models.part import Part
from mcid.models.purchases import without_prices
from mcid.solvers.search import Incumbent, Search

MOST_REGROUPED = 7  # districts
SHARE_OF_TIME = 0.2  # of what is left, for one piece


def improve(search: Search, solve: Callable[[Search], None]) -> None:
    """Until the clock stops it, or the design meets the bound. The constraints must be monotone."""
    draws = random.Random(0)
    while not search.solved:
        search.clock.tick()
        experiments, bought = search.part.apart(search.best.experiments)
        plain = without_prices(search.part, bought, bought) if search.part.purchasing.links else search.part
        plain = replace(plain, problem=plain.problem.rules_of_each_experiment())
        draws.shuffle(experiments)
        if not experiments:
            return
        piece, freed = _piece(plain, experiments, draws)
        clock = search.clock.share(SHARE_OF_TIME)
        inner = Search(piece, clock, search.settings)
        inner.best = Incumbent(plain.cost(experiments[:freed]), ())
        ceiling = inner.cost
        with suppress(OutOfTimeError):
            solve(inner)
        if inner.cost < ceiling:
            search.consider([*inner.best.experiments, *experiments[freed:], bought])


def _piece(part: Part, experiments: list[int], draws: random.Random) -> tuple[Part, int]:
    """The problem of replacing the first few experiments, and how many those are."""

    def left_to(freed: int) -> list[Hull]:
        return [hull for hull in part.hulls if not any(map(hull.served_by, experiments[freed:]))]

    for freed in (3, 2):
        if len(experiments) >= freed and 0 < len(hulls := left_to(freed)) <= MOST_REGROUPED:
            count = len(hulls)
            return replace(part, hulls=hulls, slots=count, most_slots=count, leaders=count), freed
    share = draws.uniform(0.3, 0.8)
    kept = mask_of(bit for bit in bits(experiments[0]) if draws.random() < share)
    hulls = [Hull(hull.graph, hull.own, hull.left_by(kept), hull.forced | kept) for hull in left_to(1)]
    return part.together(hulls), 1
