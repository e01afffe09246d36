"""What a plan rests on, and what it costs to be wrong."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypedDict

from mcid.arguments import Experiments, NameOrNames
from mcid.checking import check
from mcid.formulas import as_recorded, data_at_hand, formulas_from
from mcid.graphs.absent_edges import AbsentEdge
from mcid.graphs.clock import Clock, OutOfTimeError, start_clock
from mcid.graphs.errors import listed
from mcid.graphs.independences import implied, under
from mcid.loading import require_problem
from mcid.models.amounts import Cost, plain
from mcid.models.problem import Choice, Problem
from mcid.planning.repairs import Repair, Repairs, risks_of
from mcid.planning.risks import Risks, as_arrow, formulas_hold, require_small
from mcid.solvers.solve import solve
from mcid.views.risks import describe_assumptions
from mcid.views.wording import ASSUMED_COSTS


class FatalEdge(TypedDict):
    edge: list[str]  # as in ["A", "<->", "B"]
    status: str  # of the solve with that edge
    cost: int | float | None
    experiments: list[list[str]]
    measure: list[str]


class Implied(TypedDict):
    between: list[str]
    given: list[str]
    experiment: list[str]


@dataclass(kw_only=True)
class Assumptions:
    """The absent edges that a plan rests on: `fatal` to it, or `changing` its formula; and the `implied` independences.

    >>> found = mcid.assumptions(mcid.load("front-door"))
    >>> [risk["edge"] for risk in found.fatal]
    [['X', '->', 'Y'], ['M', '<->', 'X'], ['M', '<->', 'Y']]
    """

    problem: Problem = field(repr=False, compare=False)
    identified: bool = False  # whether there is a plan, and it identifies the effects
    cost: int | float | None = None
    experiments: list[list[str]] = field(default_factory=list)
    measure: list[str] = field(default_factory=list)
    fatal: list[FatalEdge] = field(default_factory=list)  # by the cost of the repair
    changing: list[list[str]] = field(default_factory=list)
    implied: list[Implied] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    stopped: str | None = None  # "time limit" or "interrupted"; the notes then say what is incomplete

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON."""
        return {key: value for key, value in vars(self).items() if key != "problem"}

    def __str__(self) -> str:
        return describe_assumptions(self.problem, self.to_dict())


def assumptions(
    problem: Problem,
    experiments: Experiments | None = None,
    measure: NameOrNames | None = None,
    *,
    time_limit: float | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> Assumptions:
    """Each absent edge that would break a plan, with the cheapest plan under that edge.

    Args:
        problem: from `load`.
        experiments: those of your own plan. With neither this nor `measure`, the cheapest plan is taken.
        measure: the priced variables that your own plan records.
        time_limit: seconds, after which what was found so far is given.
        progress: is told of each step, in words.

    >>> cheapest = mcid.assumptions(mcid.load("tutoring")).fatal[0]
    >>> cheapest["edge"], cheapest["cost"], cheapest["measure"]
    (['commute', '<->', 'grades'], 17, ['commute', 'income'])
    """
    require_problem(problem)
    require_small(problem.whole)
    clock, found = start_clock(time_limit), Assumptions(problem=problem)
    floor: Cost = 0
    if experiments is None and measure is None:
        progress("finding the cheapest plan")
        answer = solve(problem, time_limit=None if time_limit is None else time_limit / 2)
        experiments, measure, found.stopped = answer.experiments, answer.measure, answer.stopped
        if answer.cost is None:
            found.notes.append(f"there is no plan: the status of the solve is {answer.status}; mcid solve says why")
            return found
        if answer.status == "optimal":
            floor = problem.design_cost(*answer.choice())
        else:
            found.notes.append("the plan is not proved the cheapest")
    verdict = check(problem, experiments or (), measure)
    found.identified, found.cost = verdict.identified, verdict.cost
    found.experiments = [list(map(str, each)) for each in verdict.experiments]
    found.measure = list(map(str, verdict.measure))
    found.notes += verdict.violations
    if not verdict.identified:
        found.notes.append("this plan does not identify the effect even on the diagram as it is; mcid check says why")
        return found
    _Inquiry(found, verdict._choice, clock, progress).run(floor)
    return found


class _Inquiry:
    def __init__(self, found: Assumptions, choice: Choice, clock: Clock, progress: Callable[[str], None]) -> None:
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
