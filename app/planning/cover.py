"""What more to record, so that a plan survives edges that would break it.

Recording more never harms. So a set that fails shows a few variables of which one must be added, and the cheapest set
that meets all such demands, once it fails no more, is the cheapest cover.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from mcid.graphs.absent_edges import AbsentEdge
from mcid.graphs.clock import Clock
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.amounts import Amount
from mcid.planning.risks import Risks

MOST_DEMANDS = 60  # after which each edge that is left gets its own few variables, with no proof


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
    """`risks_with` gives the plan's risks with more recorded. `prices` has all that could be."""

    def __init__(self, risks_with: Callable[[Vertices], Risks], prices: Mapping[int, Amount], clock: Clock) -> None:
        self._risks_with, self._prices, self._clock = functools.lru_cache(256)(risks_with), prices, clock
        self._options = sorted(prices, key=lambda v: (prices[v], v))
        self._rescues: list[Vertices] = []
        self.is_proved = True

    def _survives(self, edge: AbsentEdge, more: Vertices) -> bool:
        self._clock.tick()
        return self._risks_with(more).survives(edge)

    def _broken_by(self, edges: Sequence[AbsentEdge], more: Vertices) -> list[AbsentEdge]:
        return list(self._risks_with(more).fatal_among(edges, self._clock))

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
        bought, demands = OBSERVATION, list[Vertices]()
        while left := self._broken_by(edges, free | bought):
            forced = bought  # with what is surely needed, which may mend the next edges too
            for edge in left:
                if self._survives(edge, free | forced):
                    continue
                if len(demands) >= MOST_DEMANDS + sum(len(each) == 1 for each in demands):
                    forced, self.is_proved = (
                        forced | fewest(functools.partial(self._survives, edge), self._options, forced),
                        False,
                    )
                    continue
                demands.append(self._demand(edge, free | forced))
                forced |= {min(demands[-1], key=self._options.index)}
            bought = self._meeting(demands) if self.is_proved else forced
        return (bought - free) | fewest(lambda more: not self._broken_by(edges, (bought - free) | more), sorted(free))

    def _demand(self, edge: AbsentEdge, failing: Vertices) -> Vertices:
        """Variables without which the plan fails under this edge, whatever else is recorded."""
        everything, others = frozenset(self._options), [v for v in reversed(self._options) if v not in failing]
        return fewest(lambda left_out: not self._survives(edge, everything - left_out), others)

    def _meeting(self, demands: list[Vertices]) -> Vertices:
        from pysat.examples.hitman import Hitman

        prices = {v: Fraction(self._prices[v]) for v in OBSERVATION.union(*demands)}
        unit = math.lcm(*(price.denominator for price in prices.values()))
        weights = {v: int(price * unit) for v, price in prices.items()}
        with Hitman([sorted(each) for each in demands], weights, htype="sorted") as search:
            return frozenset(search.get())
