"""Designs that need no search."""

import math
from contextlib import suppress

from mcid.graphs.bitsets import union
from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.graphs.hedges import Hull
from mcid.models.part import Part
from mcid.models.tidy import trimmed
from mcid.solvers.search import Search


def obvious_experiments(part: Part, hull: Hull) -> list[int]:
    """All parents and all siblings where they may be used, cheaper first; failing both, everything usable."""
    sides = [side for side in (hull.parents, hull.siblings) if not side & ~part.usable]
    return [hull.forced | side for side in sorted(sides, key=part.weight) or [hull.members & part.usable]]


def consider_trimmed(search: Search, experiment: int, order: list[int] | None = None) -> None:
    """Consider one experiment that serves every district, less what it does not need."""
    part = search.part
    if not part.monotone:
        search.consider([experiment])
    search.consider([trimmed(experiment, part.hulls, search.clock, order)], tidied=part.monotone)


def last_resort(search: Search, grace: Clock) -> None:
    """Give a stopped search some design, if the constraints let an obvious one pass."""
    part = search.part
    search.clock = grace
    if search.cost < math.inf:
        return
    separate = list(dict.fromkeys(obvious_experiments(part, hull)[0] for hull in part.hulls))
    for design in ([union(separate)], separate):
        with suppress(OutOfTimeError, KeyboardInterrupt):
            search.consider(design)
