"""Finishing a design: no variable that it does not need, and no two experiments that could be one."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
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
    return bool(hull.members >> bit & 1) and hull.returns(bit, hull.members & ~experiment)


def tidy(part: Part, experiments: Iterable[int], clock: Clock) -> Iterator[list[int]]:
    """Ever better forms of a valid design, until it is irredundant and unmergeable. Each keeps every constraint."""
    design = [experiment for experiment in experiments if experiment]
    if part.market.links:
        yield from _tidy_with_purchases(part, design, clock)
        return
    if len(design) == 1 and part.monotone:
        yield [experiment for experiment in [trimmed(design[0], part.hulls, clock)] if experiment]
        return
    known: dict[int, set[Hull]] = {}

    def served(experiment: int) -> set[Hull]:
        if experiment not in known:
            clock.tick()
            known[experiment] = {hull for hull in part.hulls if hull.served_by(experiment)}
        return known[experiment]

    while (better := next(_improvements(part, design, served, clock), None)) is not None:
        yield (design := better)


def _tidy_with_purchases(part: Part, design: list[int], clock: Clock) -> Iterator[list[int]]:
    experiments, bought = part.apart(design)
    if part.united:
        held = trimmed(union(experiments) | bought, part.hulls, clock, bits(union(experiments))) & ~bought
        bought = trimmed(held | bought, part.hulls, clock, bits(bought & ~part.market.implied_by(held))) & ~held
        yield list(filter(None, [held, bought]))
        return
    before = None
    while bought != before:
        before = bought
        experiments = tidied(part.buying(bought), experiments, clock)
        bought = fewer_purchases(part, experiments, bought, clock)
        yield list(filter(None, [*experiments, bought]))


def fewer_purchases(part: Part, experiments: Sequence[int], bought: int, clock: Clock) -> int:
    """The purchases that a valid design needs; dearest go first."""
    for link in bits(bought & ~part.market.implied_by(union(experiments))):
        clock.tick()
        smaller = [*experiments, bought ^ 1 << link]
        if part.identifies(smaller) and part.permits(smaller):
            bought ^= 1 << link
    return bought


def tidied(part: Part, experiments: Iterable[int], clock: Clock) -> list[int]:
    design = [experiment for experiment in experiments if experiment]
    return [design, *tidy(part, design, clock)][-1]


def _improvements(
    part: Part, design: list[int], served: Callable[[int], set[Hull]], clock: Clock
) -> Iterator[list[int]]:
    separable = part.separable
    each_alone = replace(part, problem=part.problem.rules_of_each_experiment())
    servers = Counter(hull for experiment in design for hull in served(experiment))

    def replaced(gone: tuple[int, ...], new: int) -> Iterator[list[int]]:
        clock.tick()
        if not each_alone.permits([new]):
            return
        lost = Counter(hull for k in gone for hull in served(design[k]))
        if all(count < servers[hull] or hull.served_by(new) for hull, count in lost.items()):
            candidate = [experiment for k, experiment in enumerate(design) if k not in gone] + [new] * bool(new)
            if separable or part.permits(candidate):
                yield candidate

    for first, second in combinations(range(len(design)), 2):
        yield from replaced((first, second), design[first] | design[second])
    for k, experiment in enumerate(design):
        yield from replaced((k,), 0)
        # Variables that only each other's constraints keep in place leave together.
        if not part.monotone:
            needed = trimmed(experiment, list(served(experiment)), clock)
            if needed != experiment:
                yield from replaced((k,), needed)
        for bit in bits(experiment):
            yield from replaced((k,), experiment ^ 1 << bit)
