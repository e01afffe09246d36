"""Designs that need no search."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress

from mcid.graphs.bitsets import union
from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.graphs.hedges import Hull
from mcid.models.part import Part
from mcid.models.tidy import trimmed
from mcid.solvers.packing import pack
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
    search.consider(
        [trimmed(experiment, part.hulls, search.clock, order)], tidied=part.monotone and not part.purchasing.links
    )


def first_fit(part: Part, experiments: Sequence[int], clock: Clock) -> list[int]:
    """Each hull's experiment, run together with a recent one where the districts and the constraints allow it."""
    rules = part.problem.rules_of_each_experiment()
    bins: list[tuple[int, int]] = []  # an experiment, and the districts that it serves
    for hull, experiment in zip(part.hulls, experiments, strict=True):
        clock.tick()
        for k in range(len(bins))[: -RECENT_EXPERIMENTS - 1 : -1]:
            joined, own = bins[k][0] | experiment, bins[k][1] | hull.own
            if not joined & own and not rules.broken_by(*part.choice([joined])):
                bins[k] = (joined, own)
                break
        else:
            bins.append((experiment, hull.own))
    return [experiment for experiment, _ in bins]


def consider_union(search: Search, design: Iterable[int]) -> None:
    """Share out the union of some experiments among the districts that its purchases leave."""
    experiments, bought = search.part.apart(design)
    plain, held = search.part.buying(bought), union(experiments)
    if not plain.blocked():
        shares = [pack(plain.together([hull]), search.clock, held & ~hull.own).taken for hull in plain.hulls]
        if all(map(Hull.served_by, plain.hulls, shares)):
            search.consider([union(shares), bought])
            alone = [trimmed(share, [hull], search.clock) for hull, share in zip(plain.hulls, shares, strict=True)]
            search.consider([*first_fit(plain, alone, search.clock), bought])


def last_resort(search: Search, grace: Clock) -> None:
    """Give a stopped search some design, if the constraints let an obvious one pass."""
    part = search.part
    search.clock = grace
    if search.cost < math.inf:
        return
    everything = part.purchasing.links
    plain = part.buying(everything)
    separate = [obvious_experiments(plain, hull)[0] for hull in plain.hulls]
    with suppress(OutOfTimeError, KeyboardInterrupt):
        search.consider([union(separate), everything])
    if len(separate) > 1:
        with suppress(OutOfTimeError, KeyboardInterrupt):
            separate = first_fit(plain, separate, search.clock)
        with suppress(OutOfTimeError, KeyboardInterrupt):
            search.consider([*dict.fromkeys(separate), everything])
