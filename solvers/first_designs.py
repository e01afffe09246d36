"""Designs that need no search."""

import math
from collections.abc import Sequence
from contextlib import suppress

from mcid.graphs.bitsets import union
from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.graphs.hedges import Hull
from mcid.models.part import Part
from mcid.models.tidy import trimmed
from mcid.solvers.search import Search

RECENT_EXPERIMENTS = 12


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


def first_fit(part: Part, experiments: Sequence[int], clock: Clock) -> list[int]:
    """Each hull's experiment, run together with a recent one where the districts and the constraints allow it."""
    rules = part.problem.under(rule for rule in part.problem.constraints if rule._per_experiment)
    bins: list[tuple[int, int]] = []  # an experiment, and the districts that it serves
    for hull, experiment in zip(part.hulls, experiments, strict=True):
        clock.tick()
        for k in range(len(bins))[: -RECENT_EXPERIMENTS - 1 : -1]:
            joined, own = bins[k][0] | experiment, bins[k][1] | hull.own
            if not joined & own and not rules.broken_by(part.design([joined])):
                bins[k] = (joined, own)
                break
        else:
            bins.append((experiment, hull.own))
    return [experiment for experiment, _ in bins]


def last_resort(search: Search, grace: Clock) -> None:
    """Give a stopped search some design, if the constraints let an obvious one pass."""
    part = search.part
    search.clock = grace
    if search.cost < math.inf:
        return
    separate = [obvious_experiments(part, hull)[0] for hull in part.hulls]
    with suppress(OutOfTimeError, KeyboardInterrupt):
        search.consider([union(separate)])
    if len(separate) > 1:
        with suppress(OutOfTimeError, KeyboardInterrupt):
            separate = first_fit(part, separate, search.clock)
        with suppress(OutOfTimeError, KeyboardInterrupt):
            search.consider(dict.fromkeys(separate))
