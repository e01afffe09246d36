"""Branching on what to buy, with a problem that has no prices at each node.

Buying more never hurts. So a node costs at least what it has bought, plus the optimum with every undecided purchase
free. If that optimum needs none of those, the node is solved. Otherwise only the branches that refuse one of the
purchases that it needs have to be solved again.
"""

import heapq
from collections.abc import Callable, Hashable, Sequence
from itertools import count
from typing import NamedTuple

from mcid.graphs.bitsets import bits, union
from mcid.models.part import Part
from mcid.models.purchases import without_prices
from mcid.models.tidy import fewer_purchases
from mcid.solvers.search import Incumbent, Search

MANY_STEPS = 200


class _Node(NamedTuple):
    bought: int
    refused: int
    least: float  # that its experiments can cost
    experiments: Sequence[int] | None = None  # of that cost, once they are known
    needed: int = 0  # the purchases that those need


class PurchaseTree:
    """For monotone constraints. What it proves holds for any number of experiments."""

    def __init__(self, search: Search, solve: Callable[[Search], None]) -> None:
        self.search, self.part, self.solve = search, search.part, solve
        self.links = self.part.purchasing.links
        self._order = count()
        self._listed: dict[Hashable, list[int]] = {}  # the purchases whose designs have been listed, by what they leave
        self._open: list[tuple[float, int, _Node]] = []

    def explore(self, list_otherwise: Callable[[int], None]) -> None:
        """A list may have to try every set of purchases. Once it has tried many, `list_otherwise` gets a turn.

        After a hundred times as many it gets another, with ten times the patience.
        """
        search, steps, patience = self.search, count(), 1
        self._solved(_Node(0, self.links, 0))  # buying nothing is quick to solve, and often near the best
        self._push(_Node(0, 0, 0))
        while self._open and self._open[0][0] < search.cost:
            search.clock.tick()
            if next(steps) == MANY_STEPS * patience**2 and search.listing:
                list_otherwise(patience)
                if search.solved:
                    return
                patience *= 10
            bound, _, node = heapq.heappop(self._open)
            if not search.listing:
                search.prove(bound)
            if node.experiments is not None:
                self._branch(node)
            elif solved := self._solved(node):
                self._push(solved)
        search.prove(search.cost)

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._open, (self.part.weight(node.bought) + node.least, -next(self._order), node))

    def _solved(self, node: _Node) -> _Node | None:
        """None if nothing below it can be of use."""
        search, part, usable = self.search, self.part, self.links & ~node.refused
        found: _Node | None = None

        def pass_on() -> None:
            nonlocal found
            experiments = plain.best.experiments
            if plain.cost < ceiling and plain.best.tidied and (found is None or plain.cost < found.least):
                needed = fewer_purchases(part.unconstrained(), experiments, usable, search.clock, node.bought)
                found = node._replace(least=plain.cost, experiments=experiments, needed=needed)
                search.consider([*experiments, needed])

        ceiling = search.cost - part.weight(node.bought)
        plain = Search(without_prices(part, usable, node.bought), search.clock, search.settings, on_change=pass_on)
        plain.best, plain.bound = Incumbent(ceiling, ()), node.least
        if not plain.solved:
            self.solve(plain)
        return found

    def _branch(self, node: _Node) -> None:
        bought = node.bought
        for link in bits(node.needed & ~bought):
            self._push(_Node(bought, node.refused | 1 << link, node.least))
            bought |= 1 << link
        if not self.part.permits([*(node.experiments or ()), bought]):
            self._push(_Node(bought, node.refused, node.least))  # the constraints had not seen these purchases
        elif self.search.listing:
            self._list(node._replace(bought=bought))

    def _list(self, node: _Node) -> None:
        """A dearer design may need any other purchases, or just these."""
        refused = node.refused
        if self.part.weight(node.bought) + node.least >= self.search.cost:
            return
        for link in bits(self.links & ~node.bought & ~refused):
            self._push(node._replace(bought=node.bought | 1 << link, refused=refused))
            refused |= 1 << link
        part = without_prices(self.part, node.bought, node.bought)
        alike = self._listed.setdefault(_essence(part), [])
        # Where fewer purchases leave the same problem, each design here has one that it does not need.
        if all(fewer & ~node.bought for fewer in alike):
            alike.append(node.bought)
            plain = self.search.after_buying(part, node.bought)
            plain.bound = node.least
            self.solve(plain)


def list_for_each_purchase(search: Search, solve: Callable[[Search], None]) -> None:
    """Under a rule that is not monotone, one set of purchases says nothing of another, so each is tried."""
    part, sets = search.part, [0]
    for link in bits(part.purchasing.links):
        sets += [bought | 1 << link for bought in sets]
    for bought in sorted(sets, key=part.weight):
        if part.weight(bought) < search.cost:
            solve(search.after_buying(without_prices(part, bought, bought), bought))
    search.raise_bound(search.cost)


def _essence(part: Part) -> Hashable:
    """What decides which designs serve a part with no prices."""
    useful = part.usable & union(hull.forced | hull.members for hull in part.hulls)
    return useful, frozenset((h.own & useful, h.forced, h.members, h.parents, h.siblings) for h in part.hulls)
