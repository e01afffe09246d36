"""What more to record, so that a plan survives edges that would break it.

Recording more never harms. So a set that fails shows a few variables of which one must be added, and the cheapest set
that meets all such demands, once it fails no more, is the cheapest cover.
"""

import functools
from collections.abc import Callable, Mapping, Sequence

from mcid.graphs.absent_edges import AbsentEdge
from mcid.graphs.clock import Clock
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.amounts import Amount
from mcid.planning.risks import Risks
from mcid.solvers.hitting import cheapest_hitting

MOST_DEMANDS = 300  # that leave a choice; past so many, each gets its cheapest variable, with no proof


def fewest(suffices: Callable[[Vertices], bool], options: Sequence[int], held: Vertices = OBSERVATION) -> Vertices:
    """A part of the options from which none can be dropped, by halving. All suffice, and early ones are preferred."""
    if suffices(held):
        return OBSERVATION
    if len(options) <= 1:
        return frozenset(options)
    early, late = options[: len(options) // 2], options[len(options) // 2 :]
    of_late = fewest(suffices, late, held.union(early))
    return of_late | fewest(suffices, early, held | of_late)


class Covers:
    """`risks_with` gives the plan's risks with more recorded. `prices` has all that could be.

    `demand_of` may give at once, for an edge and what is recorded, the variables of which one must be added.
    """

    def __init__(
        self,
        risks_with: Callable[[Vertices], Risks],
        prices: Mapping[int, Amount],
        clock: Clock,
        demand_of: Callable[[AbsentEdge, Vertices], Vertices | None] = lambda edge, more: None,
    ) -> None:
        self._demand_of = demand_of
        self._risks_with, self._prices, self._clock = functools.lru_cache(256)(risks_with), prices, clock
        self._options = sorted(prices, key=lambda v: (prices[v], v))
        self._rescues: list[Vertices] = []
        self.enough: dict[AbsentEdge, Vertices] = {}  # records that are known to do
        self.is_proved = True

    def _survives(self, edge: AbsentEdge, more: Vertices) -> bool:
        self._clock.tick()
        if edge in self.enough and self.enough[edge] <= more:
            return True
        return self._risks_with(more).survives(edge)

    def _broken_by(self, edges: Sequence[AbsentEdge], more: Vertices) -> list[AbsentEdge]:
        unsure = (edge for edge in edges if not (edge in self.enough and self.enough[edge] <= more))
        return list(self._risks_with(more).fatal_among(unsure, self._clock))

    def coverable(self, edges: Sequence[AbsentEdge]) -> list[AbsentEdge]:
        beyond = set(self._broken_by(edges, frozenset(self._options))) if self._options else set(edges)
        return [edge for edge in edges if edge not in beyond]

    def rescue(self, edge: AbsentEdge) -> Vertices | None:
        """The cheapest variables for one edge; None if none would do."""
        if not self._survives(edge, frozenset(self._options)):
            return None
        least = self._prices[self._options[0]] if self._options else 0
        for known in self._rescues:  # one that serves another edge too, and that nothing could better
            if len(known) == 1 and self.price(known) == least and self._survives(edge, known):
                return OBSERVATION if self._survives(edge, OBSERVATION) else known
        if (found := self.cheapest([edge])) not in self._rescues:
            self._rescues.append(found)
        return found

    def price(self, variables: Vertices) -> Amount:
        return sum(self._prices[v] for v in variables)

    def cheapest(self, edges: Sequence[AbsentEdge]) -> Vertices:
        """For coverable edges."""
        free = frozenset(v for v in self._options if not self._prices[v])
        bought, demands, left = OBSERVATION, list[Vertices](), edges
        while True:
            grown = free | bought  # by a variable for each demand, which may mend the next edges too
            for edge in left:
                while not self._survives(edge, grown):
                    demands.append(self._demand_of(edge, grown) or self._demand(edge, grown))
                    grown |= {min(demands[-1], key=self._options.index)}
            self.is_proved &= sum(len(each) > 1 for each in demands) <= MOST_DEMANDS
            bought = (cheapest_hitting(demands, self._prices) if demands and self.is_proved else grown) - free
            if not (left := self._broken_by(edges, free | bought)):
                break
        return bought | (free and fewest(lambda more: not self._broken_by(edges, bought | more), sorted(free)))

    def _demand(self, edge: AbsentEdge, failing: Vertices) -> Vertices:
        """Variables without which the plan fails under this edge, whatever else is recorded."""
        everything, others = frozenset(self._options), [v for v in reversed(self._options) if v not in failing]
        return fewest(lambda left_out: not self._survives(edge, everything - left_out), others)
