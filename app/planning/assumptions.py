"""What a plan rests on, and what it costs to be wrong."""

from collections.abc import Callable
from itertools import chain
from typing import TYPE_CHECKING

from mcid.designs.facts import ASSUMED_COSTS, Instruments
from mcid.designs.formulas import as_recorded, formulas_of, variables_of
from mcid.designs.instruments import instruments_of
from mcid.designs.reasons import verdict_on
from mcid.graphs.absent_edges import AbsentEdge, AbsentEdges, Additions
from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.graphs.errors import listed
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.graphs.independences import implied, under
from mcid.graphs.instruments import takes_instruments
from mcid.models.amounts import Cost, plain
from mcid.models.problem import Choice, Problem
from mcid.planning.cover import Covers
from mcid.planning.facts import AssumptionFacts, Cover, FatalEdge, Implied, Rescue
from mcid.planning.repairs import Repair, Repairs, risks_of
from mcid.planning.risks import Risks, as_arrow, formulas_hold, require_small
from mcid.solvers.solve import solve

if TYPE_CHECKING:  # it needs NumPy, which an unsized plan need not wait for
    from mcid.planning.analysis import Analysis

FOREMOST = 4


def assumptions_of_sized(analysis: "Analysis", clock: Clock, progress: Callable[[str], None]) -> AssumptionFacts:
    problem, verdict = analysis.problem, verdict_on(analysis.problem, analysis.choice)
    require_small(problem.whole)
    found = AssumptionFacts(problem=problem, is_sized=True, notes=[*analysis.notes, *verdict.violations])
    found.cost, found.measure = verdict.cost, list(map(str, verdict.measure))
    found.experiments = sorted(problem.graph.named(each) for each in analysis.records if each)
    found.uses, found.identified = problem.graph.named(analysis.recorded), not analysis.fault
    found.instrument = analysis.instrument and problem.graph.names[analysis.instrument.vertex]
    if analysis.fault:
        found.notes.append(f"this plan does not give the effect even on the diagram as it is: {analysis.fault}")
    else:
        _Inquiry(found, analysis.choice, analysis, clock, progress).run(floor=0)
    return found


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
    found.notes += [
        f"{words}. A study to look for one is planned as if the treatment caused the outcome, as `mcid size` does; "
        "--plan, or --edge with that edge, gives what such a study rests on"
        for words in problem.no_effects()
    ]
    if verdict.identified:
        _Inquiry(found, choice, None, clock, progress).run(floor)
    else:
        found.notes.append("this plan does not identify the effect even on the diagram as it is; mcid check says why")
    return found


class _Inquiry:
    def __init__(
        self,
        found: AssumptionFacts,
        choice: Choice,
        sized: "Analysis | None",
        clock: Clock,
        progress: Callable[[str], None],
    ) -> None:
        self.found, self.problem, self.choice, self.clock, self.progress = found, found.problem, choice, clock, progress
        self.sized, self.risks = sized, sized.risks() if sized else risks_of(self.problem, choice)
        self.repairs: dict[AbsentEdge, Repair] = {}
        self.changing: list[AbsentEdge] = []
        self.rescues: dict[AbsentEdge, Vertices | None] = {}

    def run(self, floor: Cost) -> None:
        problem = self.problem
        self.repairer = Repairs(
            problem if problem.default_is_assumed else problem.with_stated_costs(), floor, self.clock
        )
        steps: dict[str, Callable[[], None]] = {
            "the fatal edges": self._find_fatal,
            "the edges that change the formula": self._find_changing,
            "the implied independences": self._find_implied,
            "the repairs": self._find_repairs,
            "the cover": self._find_cover,
            "the edges that matter most": self._find_foremost,
            "the instruments": self._find_instruments,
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
        formulas = self.sized.formulas if self.sized else formulas_of(seen, design, self.clock)
        if not self.sized:
            graph, asked = self.problem.graph, OBSERVATION.union(*chain(*self.problem.asked))
            self.found.uses = graph.named(variables_of(graph, formulas).union(asked, *self.choice.experiments))
        hold = formulas_hold(edges.seen, formulas)
        for edge in edges.breaking(hold, (each for each in edges if each not in self.repairs), self.clock):
            self.changing.append(edge)
            self.found.changing.append(self._named(edge))

    def _named(self, edge: AbsentEdge) -> list[str]:
        return list(as_arrow(self.problem.whole, edge))

    def _find_implied(self) -> None:
        seen = self.risks.edges.seen
        for experiment in self.risks.data:
            assigned = seen.named(experiment)
            for first, second, given in implied(under(seen, experiment), self.clock):
                if self.risks.table_has(experiment, {first, second, *given}):
                    between = [seen.names[first], seen.names[second]]
                    self.found.implied.append(Implied(between=between, given=seen.named(given), experiment=assigned))

    def _covers(self, recorded: Vertices) -> Covers:
        """For the plan's experiments with only this recorded."""
        problem = self.problem
        prices = {v: problem.prices.get(v, 0) for v in range(len(problem.graph)) if v not in recorded}

        def risks_with(more: Vertices) -> Risks:
            return self.sized.risks(more) if self.sized else risks_of(problem, self.choice, recorded | more)

        def demand_of(edge: AbsentEdge, more: Vertices) -> Vertices | None:
            # A hedge knows only priced variables as unrecorded, and speaks of whole effects with no instrument.
            is_other_claim = self.found.instrument or (self.sized and len(problem.measured) > 1)
            if is_other_claim or not prices.keys() - more <= problem.links.keys():
                return None
            experiments = list(self.sized.records) if self.sized else self.choice.experiments
            return self.repairer.purchases_of_a_hedge(edge, Choice(experiments, recorded | more))

        return Covers(risks_with, prices, self.clock, demand_of)

    def _find_cover(self) -> None:
        problem, found, graph = self.problem, self.found, self.problem.graph
        covers = self._covers(graph.vertices(self.risks.edges.seen.names))
        for edge, repair in () if self.sized else self.repairs.items():
            if repair.choice and set(repair.choice.experiments) <= set(self.choice.experiments):
                covers.enough[edge] = repair.choice.bought - self.choice.bought
        edges = covers.coverable(list(self.repairs))
        more = covers.cheapest(edges)
        choice = self.choice._replace(bought=self.choice.bought | (more & problem.prices.keys()))
        verdict = verdict_on(problem, choice)
        cover = Cover(cost=verdict.cost, experiments=found.experiments, measure=graph.named(choice.bought))
        if self.sized:
            total = self.sized.plan.cost + covers.price(more) * sum(self.sized.plan.rows.values())
            cover["record"], cover["total"] = graph.named(more), plain(total)
            self.rescues = {edge: covers.rescue(edge) if edge in edges else None for edge in self.repairs}
        found.cover, found.coverable = cover, len(edges)
        if more:
            found.notes += [
                f"the cover is not allowed, since {each}" for each in verdict.violations if each not in found.notes
            ]
        if not covers.is_proved:
            found.notes.append("the cover is not proved the cheapest")

    def _find_foremost(self) -> None:
        """Edges between the treatment and the outcome, then those at either, and hidden causes before others."""
        problem, whole = self.problem, self.problem.whole
        asked = whole.vertices(problem.graph.named(problem.treated | problem.measured))
        used = whole.vertices(self.found.uses)

        def rank(edge: AbsentEdge) -> tuple[int, ...]:
            ends = {edge.tail, edge.head}
            return len(ends - asked), len(ends - used), edge.is_cause

        covers = self._covers(problem.graph.vertices(self.found.uses))
        for edge in sorted([*self.repairs, *self.changing], key=rank)[:FOREMOST]:
            more = self.rescues[edge] if edge in self.rescues else covers.rescue(edge)
            record = None if more is None else problem.graph.named(more)
            self.found.foremost.append(Rescue(edge=self._named(edge), record=record))

    def _find_instruments(self) -> None:
        """For the edges that would take another experiment, or that nothing else mends."""
        problem, known = self.problem, dict[Additions, Instruments | None]()
        edges = AbsentEdges(problem.whole, problem.graph.names)
        for edge, repair in self.repairs.items() if takes_instruments(problem.asked) else ():
            if self.rescues.get(edge) or (
                repair.choice and set(repair.choice.experiments) <= set(self.choice.experiments)
            ):
                continue
            self.clock.tick()
            if (key := edges.additions(edge)) not in known:
                known[key] = instruments_of(problem.with_edges([as_arrow(problem.whole, edge)]))
            if (instruments := known[key]) and instruments.found and instruments.found[0].cost < repair.cost:
                self.found.instruments.append({"edge": self._named(edge), **instruments.found[0].to_dict()})

    def _find_repairs(self) -> None:
        problem = self.problem
        if lacking := frozenset(v for v, cost in enumerate(problem.vertex_costs) if cost is None) - problem.measured:
            names = listed(problem.graph.named(lacking), 6)
            self.found.notes.append(f"no repair intervenes on {names}, for which no cost is given")
        if problem.default_is_assumed:
            self.found.notes.append(ASSUMED_COSTS)
        for number, edge in enumerate(self.repairs):
            self.progress(f"repairing edge {number + 1:,} of {len(self.repairs):,}")
            self.repairs[edge] = self.repairer.under(edge)
            if self.repairs[edge].status not in ("optimal", "infeasible"):
                self.clock.tick()

    def _entry(self, edge: AbsentEdge, repair: Repair) -> FatalEdge:
        named, choice = self.problem.graph.named, repair.choice or Choice([])
        entry = FatalEdge(
            edge=self._named(edge),
            status=repair.status,
            cost=plain(repair.cost) if repair.choice else None,
            experiments=sorted(map(named, choice.experiments)),
            measure=named(choice.bought),
        )
        if edge in self.rescues:
            entry["record"] = None if (more := self.rescues[edge]) is None else named(more)
        return entry
