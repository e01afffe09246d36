"""The default route: branch and cut, which hands its hedges to CP-SAT when the tree grows and the pool does not."""

from itertools import islice
from typing import TYPE_CHECKING

from mcid.graphs.bitsets import bits, union
from mcid.models.formulations.hedges import hedge_clauses
from mcid.solvers.baselines import submodular
from mcid.solvers.branch_and_cut import stages
from mcid.solvers.search import Search

if TYPE_CHECKING:
    from mcid.solvers.branch_and_cut.tree import Tree

# Up to this size a plain search is over before an LP solver has been imported.
TINY_DISTRICTS, TINY_HULLS = 3, 14
LARGE_FRONTIER = 30  # open nodes
STALLED_GROWTH = 1  # new hedges for each node below the root
SOLVES_A_HANDOVER = 2


def run(search: Search) -> None:
    part = search.part
    tiny = len(part.hulls) <= TINY_DISTRICTS and union(hull.members for hull in part.hulls).bit_count() <= TINY_HULLS
    if tiny and not (part.problem.constraints or search.listing or part.market.links or search.evidence is not None):
        search.route.append("submodular")
        submodular.run(search)
    else:
        stages.run(search, _explore)


def _explore(tree: "Tree") -> None:
    """If CP-SAT's answers still leave hedges, the pool was not complete after all, and the tree goes on."""
    search = tree.search
    fewest_nodes = 0

    def stalled() -> bool:
        barren = tree.hedges_below_root < STALLED_GROWTH * tree.nodes
        return barren and tree.nodes >= fewest_nodes and tree.open_nodes >= LARGE_FRONTIER

    tree.explore(stalled)
    if search.solved:
        return
    from mcid.solvers.backends.cpsat import CpSat
    from mcid.solvers.backends.loop import iterate

    search.route.append("cpsat")
    _widen_pool(tree)
    backend = CpSat(tree.model, search, plain=True)
    handed = 0
    while not search.solved:
        iterate(search, tree.design, backend, islice(tree.pool, handed, None), SOLVES_A_HANDOVER)
        handed, fewest_nodes = len(tree.pool), 8 * tree.nodes
        tree.explore(lambda: search.solved or stalled())
    tree.testify(whole_pool=True)


def _widen_pool(tree: "Tree") -> None:
    """Add a hedge from each parent and sibling. Each one that CP-SAT has to find for itself costs it a new solve."""
    design = tree.design
    for i, hull in enumerate(tree.part.hulls):
        for bit in bits(hull.parents | hull.siblings):
            tree.search.clock.tick()
            if hedge := hull.grow(bit, hull.members):
                tree.pool.add(hedge_clauses(design, i, hull.shrink(hedge, tree.part.usable)))
