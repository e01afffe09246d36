"""Finishing a design: no variable that it does not need, and no two experiments that could be one."""

from collections.abc import Iterable, Iterator
from itertools import combinations

from mcid.graphs.bitsets import bits, union
from mcid.graphs.clock import Clock
from mcid.graphs.hedges import Hull
from mcid.models.part import Part


def trimmed(experiment: int, hulls: list[Hull], clock: Clock, order: Iterable[int] | None = None) -> int:
    """An experiment that serves these districts, without the variables that they do not need; dearest go first."""
    forced = union(hull.forced for hull in hulls)
    for bit in bits(experiment & ~forced) if order is None else order:
        clock.tick()
        smaller = experiment ^ 1 << bit
        if not forced >> bit & 1 and not any(_returns(hull, bit, smaller) for hull in hulls):
            experiment = smaller
    return experiment


def _returns(hull: Hull, bit: int, experiment: int) -> bool:
    """Whether a hedge is back now that `bit` has left an experiment that served the district."""
    if not hull.members >> bit & 1:
        return False
    within = hull.members & ~experiment
    return bool(hull.grow(bit, within) or hull.prune(within, 1 << bit))


def tidy(part: Part, experiments: Iterable[int], clock: Clock) -> list[int]:
    """A valid design made irredundant and unmergeable. It never costs more, and keeps every constraint."""
    design = [experiment for experiment in experiments if experiment]
    if len(design) == 1 and part.monotone:
        return [experiment for experiment in [trimmed(design[0], part.hulls, clock)] if experiment]
    while (better := next(_improvements(part, design, clock), None)) is not None:
        design = better
    return design


def _improvements(part: Part, design: list[int], clock: Clock) -> Iterator[list[int]]:
    served = [[hull for hull in part.hulls if hull.served_by(experiment)] for experiment in design]

    def replaced(gone: tuple[int, ...], new: int) -> Iterator[list[int]]:
        clock.tick()
        kept = [k for k in range(len(design)) if k not in gone]
        safe = {hull for k in kept for hull in served[k]}
        candidate = [design[k] for k in kept] + [new] * bool(new)
        if all(hull in safe or hull.served_by(new) for hull in part.hulls) and part.permits(candidate):
            yield candidate

    for first, second in combinations(range(len(design)), 2):
        yield from replaced((first, second), design[first] | design[second])
    for k, experiment in enumerate(design):
        yield from replaced((k,), 0)
        # Variables that only each other's constraints keep in place leave together.
        if not part.monotone:
            needed = trimmed(experiment, served[k], clock)
            if needed != experiment:
                yield from replaced((k,), needed)
        for bit in bits(experiment):
            yield from replaced((k,), experiment ^ 1 << bit)
