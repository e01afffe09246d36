"""Branch and cut: first designs, a hedge packing, and only if those leave a gap, the LP tree."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from mcid.graphs.bitsets import union
from mcid.models.formulations.design import Origin
from mcid.models.part import Part
from mcid.models.tidy import trimmed
from mcid.solvers.first_designs import consider_trimmed, consider_union, first_fit, obvious_experiments
from mcid.solvers.packing import pack
from mcid.solvers.search import Search

if TYPE_CHECKING:
    from mcid.solvers.branch_and_cut.tree import Tree

MOST_PARTITIONED = 13  # districts


def _partitions_suit(part: Part) -> bool:
    return part.monotone and len(part.hulls) <= MOST_PARTITIONED


def run(search: Search, explore: Callable[["Tree"], None] = lambda tree: tree.explore()) -> None:
    part = search.part
    if not part.hulls:
        search.consider([])
    if part.atomic:
        _with_purchases(search, explore)
        return
    if search.evidence is None and part.blocked():
        search.raise_bound(math.inf)
        return
    search.route.append("packing")
    if part.slots == 1 and not part.united:
        search.consider([union(obvious_experiments(part, hull)[0] for hull in part.hulls)])
    packing = pack(part, search.clock)
    search.raise_bound(packing.bound)
    if search.evidence is not None:
        search.evidence += [Origin(part.hulls[i], hedge, None) for i, hedge in packing.hedges]
    if part.slots == 1 and not search.solved:
        consider_trimmed(search, packing.taken, packing.spent[::-1])
    if part.slots > 1 and not (part.mergeable or search.solved):
        alone = [trimmed(obvious_experiments(part, hull)[0], [hull], search.clock) for hull in part.hulls]
        search.consider(first_fit(part, alone, search.clock))
    together_first = search.evidence is None and (part.mergeable or search.listing or not _partitions_suit(part))
    if part.slots > 1 and not search.solved and together_first:
        # Splitting seldom pays, so the best single experiment is the design to beat.
        with search.shared_by(part.hulls) as shared:
            run(shared, explore)
    if part.slots > 1 and not search.solved and _partitions_suit(part):
        from mcid.solvers.branch_and_cut.partitions import Partitions

        search.route.append("partitions")
        Partitions(search, packing.hedges, several=together_first).solve()
    if not search.solved:
        from mcid.solvers.branch_and_cut.tree import Tree

        search.route.append("branch-and-cut")
        explore(Tree(search, packing.hedges))


def _with_purchases(search: Search, explore: Callable[["Tree"], None]) -> None:
    """The cheapest union of experiments and purchases is a bound for any number of experiments, and mostly a design."""
    shared_out = math.inf

    def pass_on() -> None:
        nonlocal shared_out
        search.floor = max(search.floor, united.bound)
        search.raise_bound(min(search.floor, search.cost))
        if united.best.tidied and united.cost < shared_out:
            shared_out = united.cost
            consider_union(search, united.best.experiments)

    united = Search(search.part.as_union(), search.clock, search.settings, on_change=pass_on)
    united.route, united.evidence = search.route, search.evidence
    if "packing" not in search.route:  # it is the same however far the search is widened
        run(united, explore)
        search.model_size = united.model_size
    if not search.solved:
        from mcid.solvers.branch_and_cut.tree import Tree

        explore(Tree(search, []))
