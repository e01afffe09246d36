"""Branch and cut: first designs, a hedge packing, and only if those leave a gap, the LP tree."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from mcid.graphs.bitsets import union
from mcid.models.tidy import trimmed
from mcid.solvers.first_designs import consider_trimmed, first_fit, obvious_experiments
from mcid.solvers.packing import pack
from mcid.solvers.search import Search

if TYPE_CHECKING:
    from mcid.solvers.branch_and_cut.tree import Tree


def run(search: Search, explore: Callable[["Tree"], None] = lambda tree: tree.explore()) -> None:
    part = search.part
    if not part.hulls:
        search.consider([])
    if part.blocked():
        search.raise_bound(math.inf)
        return
    search.route.append("packing")
    if part.slots == 1:
        search.consider([union(obvious_experiments(part, hull)[0] for hull in part.hulls)])
    packing = pack(part, search.clock)
    search.raise_bound(packing.bound)
    if part.slots == 1 and not search.solved:
        consider_trimmed(search, packing.taken, packing.spent[::-1])
    if part.slots > 1 and not part.mergeable:
        alone = [trimmed(obvious_experiments(part, hull)[0], [hull], search.clock) for hull in part.hulls]
        search.consider(first_fit(part, alone, search.clock))
    if part.slots > 1 and not search.solved:
        # Splitting seldom pays, so the best single experiment is the design to beat.
        with search.shared_by(part.hulls) as shared:
            run(shared, explore)
    if not search.solved:
        from mcid.solvers.branch_and_cut.tree import Tree

        search.route.append("branch-and-cut")
        explore(Tree(search, packing.hedges))
