"""Finishing a design: no variable that it does not need, and no two experiments that could be one."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from mcid.graphs.bitsets import bits, mask_of, union
from mcid.graphs.clock import Clock
from mcid.graphs.hedges import Hull
from mcid.graphs.recording import SplitHull
from mcid.models.part import Part

LONG_LIST = 200  # of bits, past which whole stretches are dropped at a time


def least(whole: int, droppable: int, suffices: Callable[[int], bool], clock: Clock) -> int:
    """Drop each of these bits in turn where the rest suffices; dearest go first."""
    for bit in bits(droppable):
        clock.tick()
        if suffices(whole ^ 1 << bit):
            whole ^= 1 << bit
    return whole


def _thinned(whole: int, candidates: list[int], suffices: Callable[[int], bool], clock: Clock) -> int:
    """As if each candidate were dropped in turn where the rest suffices, but in few tests if few are needed."""
    start, stretch = 0, 1
    while start < len(candidates):
        clock.tick()
        if suffices(smaller := whole & ~mask_of(candidates[start : start + stretch])):
            whole, start, stretch = smaller, start + stretch, 2 * stretch
        elif stretch > 1:
            stretch //= 2
        else:
            start += 1
    return whole


def _alone_in_a_hedge(hulls: Iterable[Hull], hit: int) -> int:
    """Bits of `hit` that are plainly needed."""
    return union(
        pair & hit for hull in hulls for pair in hull.pair_hedges(hull.members) if (pair & hit).bit_count() == 1
    )


def trimmed(experiment: int, hulls: list[Hull], clock: Clock, order: Iterable[int] | None = None) -> int:
    """An experiment that serves these districts, without the variables that they do not need; dearest go first."""
    forced = union(hull.forced for hull in hulls)
    order = bits(experiment & ~forced) if order is None else list(order)
    if len(order) > LONG_LIST and any(isinstance(hull, SplitHull) for hull in hulls):
        return _trimmed_by_stretches(experiment, hulls, order, clock)
    for bit in order:
        clock.tick()
        smaller = experiment ^ 1 << bit
        if not forced >> bit & 1 and not any(_returns(hull, bit, smaller) for hull in hulls):
            experiment = smaller
    return experiment


def _trimmed_by_stretches(experiment: int, hulls: list[Hull], order: list[int], clock: Clock) -> int:
    """Once a treatment has gone, many purchases may be plainly needed, so the treatments are tried first."""
    links = union(hull.links for hull in hulls if isinstance(hull, SplitHull))
    for kind in (~links, links):
        droppable = kind & ~_alone_in_a_hedge(hulls, experiment)
        candidates = [bit for bit in order if droppable >> bit & 1]
        experiment = _thinned(experiment, candidates, lambda rest: not any(hull.left_by(rest) for hull in hulls), clock)
    return experiment


def _returns(hull: Hull, bit: int, experiment: int) -> bool:
    """Whether a hedge is back now that `bit` has left an experiment that served the district."""
    return bool(hull.members >> bit & 1) and hull.returns(bit, hull.members & ~experiment)


def tidy(part: Part, experiments: Iterable[int], clock: Clock) -> Iterator[list[int]]:
    """Ever better forms of a valid design, until it is irredundant and unmergeable. Each keeps every constraint."""
    design = [experiment for experiment in experiments if experiment]
    if part.purchasing.links:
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
        bought = trimmed(held | bought, part.hulls, clock, bits(bought & ~part.purchasing.implied_by(held))) & ~held
        yield list(filter(None, [held, bought]))
        return
    before = None
    while bought != before:
        before = bought
        experiments = tidied(part.buying(bought), experiments, clock)
        bought = fewer_purchases(part, experiments, bought, clock)
        yield list(filter(None, [*experiments, bought]))


def fewer_purchases(part: Part, experiments: Sequence[int], bought: int, clock: Clock, kept: int = 0) -> int:
    """The purchases that a valid design needs, with those that are `kept` anyway; dearest go first."""

    def suffices(fewer: int) -> bool:
        return part.identifies([*experiments, fewer]) and part.permits([*experiments, fewer])

    held = union(experiments)
    droppable = bought & ~kept & ~part.purchasing.implied_by(held)
    if droppable.bit_count() > LONG_LIST and part.monotone:
        at_hand = union(part.purchasing.at_hand.values()) & ~part.purchasing.links
        needed = _alone_in_a_hedge(part.purchasing.regions, held | at_hand | bought)
        return _thinned(bought, bits(droppable & ~needed), suffices, clock)
    return least(bought, droppable, suffices, clock)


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
            candidate = [experiment for k, experiment in enumerate(design) if k not in gone]
            if new:
                candidate.append(new)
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
