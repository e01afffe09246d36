"""The cheapest plan under each edge that would break the present one."""

import math
from typing import NamedTuple

from mcid.graphs.absent_edges import AbsentEdge, AbsentEdges, Additions
from mcid.graphs.clock import Clock
from mcid.graphs.identification import Vertices
from mcid.models.amounts import Cost
from mcid.models.problem import Choice, Problem
from mcid.planning.risks import Risks, as_arrow
from mcid.solvers.added_edges import AddedEdges
from mcid.solvers.solve import solve


class Repair(NamedTuple):
    status: str  # as of a solve
    cost: Cost = math.inf
    choice: Choice | None = None


def risks_of(problem: Problem, choice: Choice, recorded: Vertices | None = None) -> Risks:
    """Unless it is said what is recorded, all that is free or bought is."""
    graph, design = problem.graph, choice.experiments
    if recorded is None:
        recorded = frozenset(range(len(graph))) - (problem.links.keys() - choice.bought.union(*design))
    data = [frozenset[int](), *(each for each in problem.available_design if each <= recorded), *design]
    return Risks(problem, graph.named(recorded), map(graph.named, dict.fromkeys(data)))


class Repairs:
    """`floor` is a cost that no plan is below, even without an edge."""

    def __init__(self, problem: Problem, floor: Cost, clock: Clock) -> None:
        self.problem, self.floor, self.clock = problem, floor, clock
        self._edges = AbsentEdges(problem.whole, problem.graph.names)
        self._by_additions: dict[Additions, Repair] = {}
        self._known: dict[Cost, list[tuple[Repair, Risks]]] = {}
        self.added = AddedEdges(problem, clock)

    def purchases_of_a_hedge(self, edge: AbsentEdge, choice: Choice) -> Vertices | None:
        return self.added.purchases_of_a_hedge(self._edges.additions(edge), choice)

    def under(self, edge: AbsentEdge) -> Repair:
        if (key := self._edges.additions(edge)) not in self._by_additions:
            self._by_additions[key] = self._cheapest(edge, key)
        return self._by_additions[key]

    def _reused(self, edge: AbsentEdge, least: Cost) -> Repair | None:
        """A plan that mends another edge too keeps the list of repairs short."""
        return next((repair for repair, risks in self._known.get(least, ()) if risks.survives(edge)), None)

    def _remember(self, repair: Repair, choice: Choice) -> None:
        if all(known.choice != choice for known, _ in self._known.setdefault(repair.cost, [])):
            self._known[repair.cost].append((repair, risks_of(self.problem, choice)))

    def _cheapest(self, edge: AbsentEdge, additions: Additions) -> Repair:
        if not self.clock.left():
            return Repair("unknown")
        least = self.floor
        if (choice := self.added.cheapest(additions)) and not self.problem.broken_by(*choice):
            least = self.problem.design_cost(*choice)
            self._remember(Repair("optimal", least, choice), choice)
        if repair := self._reused(edge, least):
            return repair._replace(status="optimal")
        wider = self.problem.with_edges([as_arrow(self.problem.whole, edge)])
        answer = solve(wider, time_limit=self.clock.left() if self.clock.limited else None, explain=False)
        if answer.stopped == "interrupted":
            raise KeyboardInterrupt
        if answer.cost is None:
            return Repair(answer.status)
        found = Repair(answer.status, wider.design_cost(*answer.choice()), answer.choice())
        self._remember(found, answer.choice())
        return (self._reused(edge, found.cost) or found)._replace(status=found.status)
