"""The default route: branch and cut, which hands its hedges to CP-SAT when the tree grows and the pool does not."""

from typing import TYPE_CHECKING

from mcid.solvers import branch_and_cut
from mcid.solvers.search import Search

if TYPE_CHECKING:
    from mcid.solvers.tree import Tree

NODES_PER_LOOK = 400
STALLED_GROWTH = 0.1  # new hedges a node


def run(search: Search) -> None:
    branch_and_cut.run(search, _explore)


def _explore(tree: "Tree") -> None:
    nodes, pool = 0, len(tree.pool)

    def stalled(tree: "Tree") -> bool:
        nonlocal nodes, pool
        if tree.nodes < nodes + NODES_PER_LOOK:
            return False
        growth = (len(tree.pool) - pool) / (tree.nodes - nodes)
        nodes, pool = tree.nodes, len(tree.pool)
        return growth < STALLED_GROWTH

    tree.explore(stalled)
    search = tree.search
    if not search.solved:
        from mcid.solvers.backend import iterate
        from mcid.solvers.cpsat import CpSat

        search.route.append("cpsat")
        iterate(search, tree.design, CpSat(tree.model, search.clock), map(list, tree.pool))
