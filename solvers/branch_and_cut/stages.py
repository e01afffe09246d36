"""Branch and cut: first designs, a hedge packing, and only if those leave a gap, the LP tree."""

import functools
import math
from collections.abc import Callable
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from mcid.graphs.bitsets import union
from mcid.models.constraints.builtin import is_cap
from mcid.models.formulations.design import Origin
from mcid.models.formulations.listing import require_more_than
from mcid.models.part import Part
from mcid.models.tidy import trimmed
from mcid.solvers.first_designs import consider_trimmed, consider_union, first_fit, obvious_experiments
from mcid.solvers.packing import bound_under_caps, pack
from mcid.solvers.search import Search

if TYPE_CHECKING:
    from mcid.solvers.branch_and_cut.tree import Tree

MOST_PARTITIONED = 16  # districts
MOST_LISTED_LINKS, FEW_LINKS = 30, 8
FIRST_LOOKS, LOOKS_A_NODE = 60, 2


def _partitions_suit(part: Part) -> bool:
    return part.monotone and len(part.hulls) <= MOST_PARTITIONED


def run(search: Search, explore: Callable[["Tree"], None] = lambda tree: tree.explore()) -> None:
    part = search.part
    if not part.hulls:
        search.consider([])
    if part.atomic:
        if part.hulls and part.monotone and search.listing and part.slots > 1 and not _best_has_several(search):
            _list_the_rest(search)
        if not (search.listing and search.solved):
            _with_purchases(search, explore)
        return
    if search.proof_hedges is None and part.blocked():
        search.raise_bound(math.inf)
        return
    search.route.append("packing")
    if part.slots == 1 and not part.united:
        search.consider([union(obvious_experiments(part, hull)[0] for hull in part.hulls)])
    packing = pack(part, search.clock)
    search.raise_bound(bound_under_caps(part, packing))
    if search.proof_hedges is not None:
        search.proof_hedges += [Origin(part.hulls[i], hedge, None) for i, hedge in packing.hedges]
    if part.slots == 1 and not search.solved:
        consider_trimmed(search, packing.taken, packing.spent[::-1])
    if part.slots > 1 and not (part.mergeable or search.solved):
        alone = [trimmed(obvious_experiments(part, hull)[0], [hull], search.clock) for hull in part.hulls]
        search.consider(first_fit(part, alone, search.clock))
    if part.slots > 1 and part.forced & part.own and not search.solved:
        consider_union(search, [packing.taken])  # no single experiment can serve them all
    # Under a cap on each experiment, one seldom does for all, and the union of all says little about their cost.
    capped = _partitions_suit(part) and any(is_cap(rule) for rule in part.problem.constraints)
    together_first = search.proof_hedges is None and (search.listing or not capped)
    if part.slots > 1 and not search.solved and together_first:
        with search.shared_by(part.hulls) as shared:
            run(shared, explore)
    if not search.solved:
        _branch(search, packing.hedges, explore, capped, together_first)


def _branch(
    search: Search, hedges: list[tuple[int, int]], explore: Callable[["Tree"], None], capped: bool, several: bool
) -> None:
    """Partitions win where splitting is dear, and the tree where many splits tie. They take turns until it leads."""
    from mcid.solvers.branch_and_cut.tree import Tree

    tree = functools.cache(lambda: Tree(search, hedges))
    if search.part.slots > 1 and _partitions_suit(search.part):
        from mcid.solvers.branch_and_cut.partitions import Partitions

        search.route.append("partitions")
        partitions, looks = Partitions(search, hedges, several), FIRST_LOOKS
        while not (search.solved or partitions.solve(looks)):
            if not capped:
                before = search.bound
                tree().explore(functools.partial(_has_nodes, tree(), looks // LOOKS_A_NODE))
                tree().record_proof_hedges()
                if search.bound > before:
                    break
            looks *= 3
    if not search.solved:
        search.route.append("branch-and-cut")
        explore(tree())


def _has_nodes(tree: "Tree", count: int) -> bool:
    return tree.nodes >= count


def _with_purchases(search: Search, explore: Callable[["Tree"], None]) -> None:
    """The cheapest union of experiments and purchases is a bound for any number of experiments, and mostly a design."""
    shared_out = math.inf

    def pass_on() -> None:
        nonlocal shared_out
        search.prove(united.bound)
        if united.best.tidied and united.cost < shared_out:
            shared_out = united.cost
            consider_union(search, united.best.experiments)

    united = Search(search.part.as_union(), search.clock, search.settings, on_change=pass_on)
    united.route, united.proof_hedges = search.route, search.proof_hedges
    if "packing" not in search.route:  # it is the same however far the search is widened
        run(united, explore)
        search.model_size = united.model_size
    if search.solved:
        return
    from mcid.solvers.branch_and_cut.purchases import PurchaseTree, list_for_each_purchase
    from mcid.solvers.branch_and_cut.tree import Tree

    part, solve = search.part, functools.partial(run, explore=explore)
    links = part.purchasing.links.bit_count()
    # A list may have to try every set of purchases, which pays only where the ports have several slots to choose from.
    crowded = _best_has_several(search) or (part.slots > 1 and links <= MOST_LISTED_LINKS)
    if part.monotone and search.proof_hedges is None and (crowded or not search.listing):
        search.route.append("purchases")
        PurchaseTree(search, solve).explore(functools.partial(_list_again, search))
    elif search.listing and part.slots > 1 and links <= FEW_LINKS:
        search.route.append("purchases")
        list_for_each_purchase(search, solve)
    else:
        explore(Tree(search, []))


def _best_has_several(search: Search) -> bool:
    return len(search.part.apart(search.best.experiments)[0]) > 1


def _list_again(search: Search, patience: int) -> None:
    if patience > 1 or _best_has_several(search):  # else it has had that much already
        _list_the_rest(search, patience)


def _list_the_rest(search: Search, patience: int = 1) -> None:
    """Where one experiment is best, few designs have several, and learnt clauses show that far sooner than an LP."""
    from mcid.solvers.backends.cheaper import Cheaper, TooHardError
    from mcid.solvers.backends.loop import iterate

    search.route.append("sat")
    design = search.new_model()
    if search.settled_slots:
        require_more_than(design, search.settled_slots)
    with closing(Cheaper(design.model, search, patience)) as backend, suppress(TooHardError):
        iterate(search, design, backend)
