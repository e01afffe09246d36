"""First rows for a solver that has no lazy constraints, and must start anew for each round of hedges."""

from mcid.graphs.bitsets import union
from mcid.models.formulations.design import DesignModel
from mcid.models.translations.model import Clause
from mcid.solvers.packing import pack
from mcid.solvers.search import Search

FEW_VARIABLES = 20  # up to here a few rounds are over before the LP is loaded
NODES = 100  # with the root's hedges alone, sparse graphs still take many rounds


def root_rows(search: Search, design: DesignModel) -> list[Clause]:
    """The hedges that branch and cut finds near its root. Its bound is not passed on: the proof is the solver's."""
    part = search.part
    if union(hull.members for hull in part.hulls).bit_count() <= FEW_VARIABLES:
        return []
    from mcid.solvers.branch_and_cut.tree import Rows, Tree

    scout = Search(part, search.clock, on_change=search.on_change)
    tree = Tree(scout, [] if part.atomic else pack(part, search.clock).hedges, Rows(design, search.clock))
    reserve = 2 * search.clock.left() / 3

    def enough() -> bool:
        return tree.nodes >= NODES or tree.hedges_below_root < tree.nodes - 1 or search.clock.left() < reserve

    try:
        tree.explore(enough)
    finally:
        if scout.best.experiments:
            search.consider(scout.best.experiments)
    return list(tree.pool)
