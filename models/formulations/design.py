"""The design variables, which every formulation shares and every side constraint is written over."""

from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from mcid.graphs.bitsets import bits, mask_of
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.errors import located
from mcid.graphs.hedges import Hull
from mcid.models.amounts import Amount
from mcid.models.constraints.surface import DesignVariables
from mcid.models.formulations.serving import assign
from mcid.models.part import Part, Plan
from mcid.models.translations.model import FALSE, TRUE, Model, Values


class Origin(NamedTuple):
    hull: Hull
    hedge: int
    slots: tuple[int, ...] | None  # that the row speaks of; None for their union


class DesignModel(DesignVariables):
    """A part's model without its hedges: who intervenes where, who serves whom, the constraints and the objective."""

    def __init__(self, part: Part, clock: Clock = UNLIMITED) -> None:
        self.part = part
        self.model = self._model = Model()
        self._experiments = range(part.slots)
        self._used: dict[int, int] = {}
        self._anywhere: dict[int, int] = {}
        self._clock = clock
        self.origins: dict[tuple[int, ...], Origin] | None = None  # of each hedge's row, if that is asked for
        links = bits(part.purchasing.links)[::-1]
        self.buys = dict(zip(links, self.model.new_variables(len(links)), strict=True))
        for link, literal in self.buys.items():
            self.model.add_cost(part.costs[link], literal)
        self.serves = assign(part, self.model, self.buys, clock)
        self.holds: list[dict[int, int]] = []  # by slot and bit; a bit that is left out is never held
        for k in self.experiments:
            clock.tick()
            self.holds.append(self._open_slot(k))
            # In the graph's order, not by cost: RC2 is ten times slower when the cheapest soft clauses come first.
            for bit in sorted(self.holds[k], key=part.graph.vertices.__getitem__):
                self.model.add_cost(part.costs[bit], self.holds[k][bit])
            if part.setup:
                self.model.add_cost(part.setup, self.used(k))
        # The slots that serve no district are alike, so they are filled in order.
        for k, later in pairwise(self.experiments[part.leaders + 1 :]):
            self.model.add_clause([-self.used(later), self.used(k)])
        for constraint in part.problem.constraints:
            clock.tick()
            with located(f"constraint {constraint.kind}"):
                constraint.encode(self)

    def _open_slot(self, k: int) -> dict[int, int]:
        part = self.part
        clients = [(hull, servers[k]) for hull, servers in zip(part.hulls, self.serves, strict=True) if k in servers]
        useful, certain, barred = part.wanted, 0, 0
        for hull, serves in clients:
            useful |= hull.members | hull.forced
            if serves == TRUE:
                certain |= hull.forced
                barred |= hull.own
        useful &= part.usable & ~barred & ~part.purchasing.links
        free = bits(useful & ~certain)[::-1]
        holds = dict(zip(free, self.model.new_variables(len(free)), strict=True))
        holds.update(dict.fromkeys(bits(useful & certain), TRUE))
        for hull, serves in clients:
            for bit in bits(hull.forced & ~(useful & certain)):
                self.model.add_clause([-serves, holds.get(bit, FALSE)])
            for bit in bits(hull.own & useful):
                self.model.add_clause([-serves, -holds[bit]])
        for bit in holds.keys() & part.purchasing.link_of.keys():
            self.model.add_clause([-holds[bit], self.buys[part.purchasing.link_of[bit]]])
        return holds

    @property
    def variables(self) -> list[Hashable]:
        return self.part.problem.graph.labelled(
            self.part.graph.originals(self.part.usable & ~self.part.purchasing.links)
        )

    def at_most(self, terms: Iterable[tuple[float | Fraction, int]], limit: float | Fraction) -> None:
        self._clock.tick()
        super().at_most(self._clock.ticking(terms), limit)

    def _bit(self, variable: Hashable) -> int:
        return self.part.graph.position.get(self.part.problem.graph.vertex(variable), -1)

    def intervenes(self, experiment: int, variable: Hashable) -> int:
        return self.holds[experiment].get(self._bit(variable), FALSE)

    def anywhere(self, variable: Hashable) -> int:
        bit = self._bit(variable)
        if bit not in self._anywhere:
            self._anywhere[bit] = self._any_of([holds[bit] for holds in self.holds if bit in holds])
        return self._anywhere[bit]

    def used(self, experiment: int) -> int:
        if experiment not in self._used:
            # A slot that serves a district is not empty, since observation would do as well.
            serving = [servers[experiment] for servers in self.serves if experiment in servers and not self.part.united]
            self._used[experiment] = TRUE if TRUE in serving else self._any_of(list(self.holds[experiment].values()))
            for literal in serving:
                self.model.add_clause([-literal, self._used[experiment]])
        return self._used[experiment]

    def cost(self, experiment: int) -> list[tuple[Amount, int]]:
        part = self.part
        terms = [(part.costs[bit] * part.unit, literal) for bit, literal in self.holds[experiment].items()]
        return [*terms, (part.setup * part.unit, self.used(experiment))] if part.setup else terms

    def bought(self, variable: Hashable) -> int:
        problem = self.part.problem
        if (v := problem.graph.vertex(variable)) in self.part.settled:
            return TRUE
        return self.buys.get(self.part.graph.position.get(problem.links.get(v, -1), -1), FALSE)

    def purchases(self) -> list[tuple[Amount, int]]:
        part = self.part
        terms = [(part.costs[link] * part.unit, literal) for link, literal in self.buys.items()]
        return [*terms, (part.problem.price(part.settled), TRUE)]

    def _any_of(self, literals: list[int]) -> int:
        if TRUE in literals:
            return TRUE
        if len(literals) < 2:
            return literals[0] if literals else FALSE
        any_of = self.model.new_variable()
        self.model.add_clause([-any_of, *literals])
        for literal in literals:
            self.model.add_clause([-literal, any_of])
        return any_of

    def plan(self, values: Values) -> Plan:
        """The design that the model's values stand for."""

        def true_bits(literals: Mapping[int, int]) -> int:
            return mask_of(bit for bit, literal in literals.items() if values[literal] > 0.5)

        def first_likeliest(servers: Mapping[int, int]) -> int:
            return max(servers, key=lambda server: (values[servers[server]], -server))

        return Plan(tuple(map(true_bits, self.holds)), tuple(map(first_likeliest, self.serves)), true_bits(self.buys))
