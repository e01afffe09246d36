"""The default route: branch and cut, which hands its hedges to CP-SAT when the tree grows and the pool does not."""

import math
from collections.abc import Iterator
from contextlib import closing
from itertools import combinations, islice
from typing import TYPE_CHECKING

from mcid.graphs.bitsets import bits, union
from mcid.graphs.clock import OutOfTimeError
from mcid.models.formulations.hedges import hedge_clause, hedge_clauses
from mcid.models.translations.model import Clause
from mcid.solvers.baselines import submodular
from mcid.solvers.branch_and_cut import stages
from mcid.solvers.first_designs import last_resort
from mcid.solvers.search import Search

if TYPE_CHECKING:
    from mcid.solvers.branch_and_cut.tree import Tree

# Up to this size a plain search is over before an LP solver has been imported.
TINY_DISTRICTS, TINY_HULLS = 3, 14
PROVING_SHARE = 0.85  # of a time limit
LARGE_FRONTIER = 30  # open nodes
STALLED_GROWTH = 1  # new hedges for each node below the root
SOLVES_A_HANDOVER = 2
FEW_CHOICES, NODES_BEFORE_RC2 = 30, 40
PROBED_NODES = 2000  # after probing, a tree lists alternatives faster than CP-SAT, which starts anew for each


def run(search: Search) -> None:
    part = search.part
    tiny = len(part.hulls) <= TINY_DISTRICTS and union(hull.members for hull in part.hulls).bit_count() <= TINY_HULLS
    if tiny and not (
        part.problem.constraints or search.listing or part.purchasing.links or search.proof_hedges is not None
    ):
        search.route.append("submodular")
        submodular.run(search)
    elif search.clock.limited and part.monotone and not search.listing and search.proof_hedges is None:
        _prove_then_improve(search)
    else:
        _prove(search)


def _prove(search: Search) -> None:
    stages.run(search, _explore)


def _prove_then_improve(search: Search) -> None:
    """Whoever is stopped by the limit gets the design, and not the bound, so the last of the time goes to that."""
    clock = search.clock
    search.clock = clock.share(PROVING_SHARE)
    try:
        _prove(search)
        return
    except OutOfTimeError:
        pass
    finally:
        search.clock = clock
    from mcid.solvers.branch_and_cut.improving import improve

    last_resort(search, clock)
    search.finish(clock)
    if search.cost < math.inf:
        search.route.append("improving")
        improve(search, _prove)
    if not search.solved:
        _prove(search)


def _explore(tree: "Tree") -> None:
    """If CP-SAT's answers still leave hedges, the pool was not complete after all, and the tree goes on."""
    search = tree.search
    fewest_nodes = 0

    def stalled() -> bool:
        barren = tree.hedges_below_root < STALLED_GROWTH * tree.nodes
        return (
            barren and tree.nodes >= max(fewest_nodes, PROBED_NODES * tree.probed) and tree.open_nodes >= LARGE_FRONTIER
        )

    if search.listing and tree.part.slots > 1 and tree.part.usable.bit_count() <= FEW_CHOICES:
        _list_few(tree)
        return
    tree.explore(stalled)
    if search.solved:
        return
    from mcid.solvers.backends.loop import iterate
    from mcid.solvers.backends.pairs import Pairs, suits_pairs

    _widen_pool(tree)
    if tree.part.slots == 1 and not search.listing and suits_pairs(tree.model, list(tree.pool)):
        search.route.append("pairs")
        tree.pool.add(_pair_hedges(tree))
        iterate(search, tree.design, Pairs(tree.model, search.clock), tree.pool, 1)
        if search.solved:
            tree.record_proof_hedges(whole_pool=True)
            return
    from mcid.solvers.backends.cpsat import CpSat

    search.route.append("cpsat")
    backend = CpSat(tree.model, search, plain=True)
    handed = 0
    while not search.solved:
        iterate(search, tree.design, backend, islice(tree.pool, handed, None), SOLVES_A_HANDOVER)
        handed, fewest_nodes = len(tree.pool), 8 * tree.nodes
        tree.explore(lambda: search.solved or stalled())
    tree.record_proof_hedges(whole_pool=True)


def _list_few(tree: "Tree") -> None:
    """Where designs are few, the work is to show that no more exist. Learnt clauses do that faster than an LP."""
    search = tree.search
    tree.explore(lambda: tree.nodes >= NODES_BEFORE_RC2)
    if not search.solved:
        from mcid.solvers.backends.loop import iterate
        from mcid.solvers.backends.rc2 import Rc2

        search.route.append("rc2")
        with closing(Rc2(tree.model, search)) as backend:
            iterate(search, tree.design, backend, tree.pool)


def _widen_pool(tree: "Tree") -> None:
    """Add a hedge from each parent and sibling. Each one that CP-SAT has to find for itself costs it a new solve."""
    design = tree.design
    for i, hull in enumerate(tree.part.hulls):
        for bit in bits(hull.parents | hull.siblings):
            tree.search.clock.tick()
            if hedge := hull.grow(bit, hull.members):
                tree.pool.add(hedge_clauses(design, i, hull.shrink(hedge, tree.part.usable)))


def _pair_hedges(tree: "Tree") -> Iterator[Clause]:
    """The rows of the hedges whose only usable variables are a cause and its effect."""
    usable = tree.part.usable
    for i, hull in enumerate(tree.part.hulls):
        fixed = hull.members & ~usable
        for first, second in combinations(bits(hull.members & usable), 2):
            tree.search.clock.tick()
            linked = hull.graph.children[first] >> second & 1 or hull.graph.children[second] >> first & 1
            if linked and (hedge := hull.prune(fixed | 1 << first | 1 << second)):
                yield hedge_clause(tree.design, i, hedge, [0])
