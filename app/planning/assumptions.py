"""What a plan rests on, and what it costs to be wrong."""

from collections.abc import Callable

from mcid.designs.facts import ASSUMED_COSTS
from mcid.designs.formulas import as_recorded, data_at_hand, formulas_from
from mcid.designs.reasons import verdict_on
from mcid.graphs.absent_edges import AbsentEdge
from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.graphs.errors import listed
from mcid.graphs.independences import implied, under
from mcid.models.amounts import Cost, plain
from mcid.models.problem import Choice, Problem
from mcid.planning.facts import AssumptionFacts, FatalEdge, Implied
from mcid.planning.repairs import Repair, Repairs, risks_of
from mcid.planning.risks import Risks, as_arrow, formulas_hold, require_small
from mcid.solvers.solve import solve


def assumptions_of(
    problem: Problem, choice: Choice | None, clock: Clock, progress: Callable[[str], None]
) -> AssumptionFacts:
    """With no choice, those of the cheapest."""
    require_small(problem.whole)
    found = AssumptionFacts(problem=problem)
    floor: Cost = 0
    if choice is None:
        progress("finding the cheapest plan")
        answer = solve(problem, time_limit=clock.left() / 2 if clock.limited else None)
        choice, found.stopped = answer.choice(), answer.stopped
        if answer.cost is None:
            found.notes.append(f"there is no plan: the status of the solve is {answer.status}; mcid solve says why")
            return found
        if answer.status == "optimal":
            floor = problem.design_cost(*choice)
        else:
            found.notes.append("the plan is not proved the cheapest")
    verdict = verdict_on(problem, choice)
    choice = choice._replace(experiments=problem.read_design(verdict.experiments))  # in the order that is printed
    found.identified, found.cost = verdict.identified, verdict.cost
    found.experiments = [list(map(str, each)) for each in verdict.experiments]
    found.measure = list(map(str, verdict.measure))
    found.notes += verdict.violations
    if verdict.identified:
        _Inquiry(found, choice, clock, progress).run(floor)
    else:
        found.notes.append("this plan does not identify the effect even on the diagram as it is; mcid check says why")
    return found


class _Inquiry:
    def __init__(self, found: AssumptionFacts, choice: Choice, clock: Clock, progress: Callable[[str], None]) -> None:
        self.found, self.problem, self.choice, self.clock, self.progress = found, found.problem, choice, clock, progress
        self.risks: Risks = risks_of(self.problem, choice)
        self.repairs: dict[AbsentEdge, Repair] = {}

    def run(self, floor: Cost) -> None:
        steps: dict[str, Callable[[], None]] = {
            "the fatal edges": self._find_fatal,
            "the edges that change the formula": self._find_changing,
            "the implied independences": self._find_implied,
            "the repairs": lambda: self._find_repairs(floor),
        }
        for number, (name, step) in enumerate(steps.items()):
            self.progress(f"finding {name}")
            try:
                step()
            except (OutOfTimeError, KeyboardInterrupt) as stop:
                self.found.stopped = "time limit" if isinstance(stop, OutOfTimeError) else "interrupted"
                self.found.notes.append(f"it was stopped, so these are incomplete: {', '.join(list(steps)[number:])}")
                break
        ranked = sorted(self.repairs.items(), key=lambda each: each[1].cost)
        self.found.fatal = [self._entry(*each) for each in ranked]

    def _find_fatal(self) -> None:
        for edge in self.risks.fatal(self.clock):
            self.repairs[edge] = Repair("unknown")

    def _find_changing(self) -> None:
        edges, (seen, design) = self.risks.edges, as_recorded(self.problem, self.choice)
        hold = formulas_hold(edges.seen, formulas_from(seen, data_at_hand(seen, design), self.clock))
        for edge in edges.breaking(hold, (each for each in edges if each not in self.repairs), self.clock):
            self.found.changing.append(list(as_arrow(edges.whole, edge)))

    def _find_implied(self) -> None:
        seen = self.risks.edges.seen
        for experiment in self.risks.data:
            assigned = seen.named(experiment)
            for first, second, given in implied(under(seen, experiment), self.clock):
                between = [seen.names[first], seen.names[second]]
                self.found.implied.append(Implied(between=between, given=seen.named(given), experiment=assigned))

    def _find_repairs(self, floor: Cost) -> None:
        problem = self.problem
        if lacking := frozenset(v for v, cost in enumerate(problem.vertex_costs) if cost is None) - problem.measured:
            names = listed(problem.graph.named(lacking), 6)
            self.found.notes.append(f"no repair intervenes on {names}, for which no cost is given")
        if problem.default_is_assumed:
            self.found.notes.append(ASSUMED_COSTS)
        repairs = Repairs(problem if problem.default_is_assumed else problem.with_stated_costs(), floor, self.clock)
        for number, edge in enumerate(self.repairs):
            self.progress(f"repairing edge {number + 1:,} of {len(self.repairs):,}")
            self.repairs[edge] = repairs.under(edge)
            if self.repairs[edge].status not in ("optimal", "infeasible"):
                self.clock.tick()

    def _entry(self, edge: AbsentEdge, repair: Repair) -> FatalEdge:
        named, choice = self.problem.graph.named, repair.choice or Choice([])
        return FatalEdge(
            edge=list(as_arrow(self.problem.whole, edge)),
            status=repair.status,
            cost=plain(repair.cost) if repair.choice else None,
            experiments=sorted(map(named, choice.experiments)),
            measure=named(choice.bought),
        )
