"""Several districts, for the methods that design one experiment at a time."""

from collections.abc import Callable

from mcid.graphs.bitsets import bits
from mcid.graphs.clock import Clock
from mcid.graphs.hedges import Hull
from mcid.models.part import Part
from mcid.solvers.search import Incumbent, Search

OneExperiment = Callable[[Search], None]
Cut = Callable[[Part, Hull, int, Clock], int | None]  # the third argument is what is left of the hull


def _solved_together(search: Search, hulls: list[Hull], method: OneExperiment) -> Incumbent:
    with search.shared_by(hulls) as shared:
        if not shared.part.blocked():
            try:
                method(shared)
            finally:
                if len(hulls) == 1:
                    search.raise_bound(shared.bound)
    return shared.best


def together_or_apart(search: Search, method: OneExperiment) -> None:
    """A heuristic's design: the better of one experiment for all districts, and one for each."""
    hulls = search.part.hulls
    if search.part.slots == 1:
        method(search)
        return
    _solved_together(search, hulls, method)
    search.offer([e for hull in hulls for e in _solved_together(search, [hull], method).experiments])


def by_cuts(search: Search, cut: Cut) -> None:
    together_or_apart(search, lambda shared: _cut_in_turn(shared, cut))


def _cut_in_turn(search: Search, cut: Cut) -> None:
    """One experiment from a cut for each district in turn, in which what is already taken is free."""
    part = search.part
    taken = part.forced
    for hull in part.hulls:
        search.clock.tick()
        if left := hull.left_by(taken):
            chosen = cut(part, hull, left, search.clock)
            # The cut asks for more than hitting the hedges does, so impossible variables may rule it out.
            taken |= left & part.usable if chosen is None else chosen
    search.offer([taken])


def best_partition(search: Search, method: OneExperiment) -> None:
    """An exact design: the cheapest way to group the districts, each group being solved once."""
    hulls = search.part.hulls
    if search.part.slots == 1:
        method(search)
        return
    solved: dict[int, Incumbent] = {}

    def best(group: int) -> Incumbent:
        if group not in solved:
            solved[group] = _solved_together(search, [hulls[i] for i in bits(group)[::-1]], method)
        return solved[group]

    best((1 << len(hulls)) - 1)
    partial: list[tuple[int, tuple[int, ...]]] = [(0, ())]
    while partial and not search.solved:
        search.clock.tick()
        placed, groups = partial.pop()
        # A group never gets cheaper as it grows.
        if sum(best(group).cost for group in groups) >= search.cost:
            continue
        if placed == len(hulls):
            search.offer([e for group in groups for e in best(group).experiments])
            continue
        partial.append((placed + 1, (*groups, 1 << placed)))
        partial += [(placed + 1, (*groups[:i], g | 1 << placed, *groups[i + 1 :])) for i, g in enumerate(groups)]
    search.raise_bound(search.cost)
