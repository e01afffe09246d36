"""A sized plan as the study that will be run: just its tables, with just what each records."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from mcid.designs.facts import INSTRUMENTS_ASSUME, Drawn, Verdict
from mcid.designs.formulas import Formula
from mcid.designs.reasons import verdict_on
from mcid.graphs.absent_edges import AbsentEdge
from mcid.graphs.admg import ADMG
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.errors import shown
from mcid.graphs.formulas.robustness import still_holds
from mcid.graphs.identification import OBSERVATION, Checker, Effect, Query, Vertices, neighbours_of
from mcid.graphs.instruments import Instrument, InstrumentQuery
from mcid.graphs.projection import project
from mcid.models.constraints.builtin import is_budget_on_cost
from mcid.models.problem import Choice, Problem
from mcid.planning.plans import PlanLike, StoredPlan
from mcid.planning.premises import acting, one_outcome_each, with_an_effect
from mcid.planning.risks import Risks
from mcid.planning.sized_on import SizedOn


class Analysis:
    def __init__(self, stated: Problem, plan: PlanLike) -> None:
        self.plan = StoredPlan(plan, with_an_effect(stated)[0])
        self.sized_on = SizedOn(self.plan, stated)
        problem, self.notes = with_an_effect(self.sized_on.filled_in())
        if difference := self.sized_on.other_diagram():
            self.notes.append(f"{difference}. Its size may not hold")
        self.problem, vertices = problem, problem.graph.vertices
        self.records = {vertices(experiment): vertices(names) for experiment, names in self.plan.records.items()}
        self.recorded = OBSERVATION.union(*self.records.values(), *self.records, problem.treated, problem.measured)
        self.recorded |= problem.conditioned
        new = [
            vertices(experiment)
            for experiment in self.plan.records
            if experiment and experiment not in self.plan.at_hand
        ]
        self.choice = Choice(new, frozenset(self.recorded & problem.prices.keys()))
        self.instrument, self.formulas, self.fault = self.plan.instrument, list[Formula](), None
        if self.instrument:
            fault = InstrumentQuery(problem.graph, problem.asked[0]).fault(self.instrument)
            self.fault = (
                fault and f"its instrument {shown(problem.graph.names[self.instrument.vertex])} is not valid: {fault}"
            )
        elif (formulas := self.plan.formulas_if_right()) is None:
            self.fault = "its formula does not give the effect on this diagram, so it must be sized again"
        else:
            self.formulas = formulas

    def risks(self, more: Vertices = OBSERVATION) -> Risks:
        """With this much more recorded in every table."""
        records = {experiment: own | more | experiment for experiment, own in self.records.items()}
        if self.instrument:
            return InstrumentRisks(self.problem, self.recorded | more, self.instrument, may_adjust_anew=bool(more))
        return TableRisks(self.problem, self.recorded | more, records, self.formulas)

    def verdict(self) -> Verdict:
        """An instrument needs more than the diagram, so the diagram alone seldom identifies such a plan's effect."""
        problem, graph = self.problem, self.problem.graph
        risks = TableRisks(problem, self.recorded, self.records, self.formulas)
        seen = problem.keeping(self.recorded)
        as_recorded = verdict_on(seen, Choice(seen.renumbered(problem, filter(None, self.records))))
        failing = [] if risks.identifies(risks.edges.seen) else list(map(problem.title, problem.asked))
        # A budget on cost was not for a whole study, and size leaves it out.
        verdict = verdict_on(
            problem.under(each for each in problem.constraints if not is_budget_on_cost(each)), self.choice
        )
        notes = [*self.notes]
        if self.instrument and not self.fault:
            notes.append(
                f"its instrument {shown(graph.names[self.instrument.vertex])} is valid, but {INSTRUMENTS_ASSUME}"
            )
        return replace(
            verdict,
            problem=problem,
            identified=not failing,
            district=as_recorded.district if failing else None,
            hedge=as_recorded.hedge if failing else None,
            unidentified=(as_recorded.unidentified or failing) if failing else [],
            violations=[*verdict.violations, *filter(None, [self.fault])],
            notes=notes,
        )

    def drawn(self) -> Drawn:
        adjusted = self.problem.graph.vertices(self.plan.adjusted()) - self.problem.conditioned
        instrument = frozenset([self.instrument.vertex]) if self.instrument else OBSERVATION
        design = Choice([experiment for experiment in self.records if experiment], self.choice.bought)
        return Drawn(design, self.recorded, adjusted, instrument, not self.fault, is_sized=True)


class TableRisks(Risks):
    """There is no observation but the plan's own, and each outcome's effect is wanted by itself."""

    def __init__(
        self, problem: Problem, recorded: Vertices, records: Mapping[Vertices, Vertices], formulas: Sequence[Formula]
    ) -> None:
        named = problem.graph.named
        super().__init__(problem, named(recorded), map(named, records))
        seen = self.edges.seen
        self.records = {seen.vertices(named(e)): seen.vertices(named(own | e)) for e, own in records.items()}
        effects = [each for each in one_outcome_each(problem) if acting(problem.graph, each)]
        self._effects = [Effect(*(seen.vertices(named(role)) for role in effect)) for effect in effects]
        self._is_even = all(len(own) == len(seen) for own in self.records.values())
        self._holds = {
            Effect(*(seen.vertices(named(role)) for role in each.asked)): still_holds(
                seen, each.graph, each.asked, each.expression
            )
            for each in formulas
            if not self._is_even
        }

    def identifies(self, graph: ADMG) -> bool:
        if self._is_even:
            return super().identifies(graph)
        margins = {e: project(graph, frozenset(range(len(graph))) - own) for e, own in self.records.items()}
        return all(self._is_given(graph, margins, effect) for effect in self._effects)

    def _is_given(self, graph: ADMG, margins: dict[Vertices, ADMG], effect: Effect) -> bool:
        """Tables that record different variables give what one gives alone, or the districts that each has whole."""

        def serves(experiment: Vertices, districts: Iterable[Vertices]) -> bool:
            margin = margins[experiment]
            assigned, *own = (margin.vertices(graph.named(each)) for each in (experiment, *districts))
            return all(Checker(margin, []).serves(assigned, district) for district in own)

        for experiment, margin in margins.items():
            if self.records[experiment].issuperset(OBSERVATION.union(*effect)):
                alone = Query(margin, Effect(*(margin.vertices(graph.named(role)) for role in effect)))
                if serves(experiment, (graph.vertices(margin.named(each)) for each in alone.districts)):
                    return True
        return (effect in self._holds and self._holds[effect](graph)) or all(
            any(
                district | neighbours_of(district, graph.parents) <= own and serves(experiment, [district])
                for experiment, own in self.records.items()
            )
            for district in Query(graph, effect).districts
        )

    def table_has(self, experiment: Vertices, variables: Iterable[int]) -> bool:
        return self.records[experiment].issuperset(variables)


class InstrumentRisks(Risks):
    """The claim is that the instrument is valid: with the plan's covariates, or else with any that are recorded."""

    def __init__(self, problem: Problem, recorded: Vertices, instrument: Instrument, may_adjust_anew: bool) -> None:
        named = problem.graph.named
        super().__init__(problem, named(recorded), [named(instrument.experiment)])
        seen, self._may_adjust_anew = self.edges.seen, may_adjust_anew
        z, covariates = seen.index[problem.graph.names[instrument.vertex]], seen.vertices(named(instrument.adjust_for))
        self._instrument = Instrument(z, covariates, self.data[0])

    def identifies(self, graph: ADMG) -> bool:
        query, (z, _, experiment) = InstrumentQuery(graph, self._effects[0]), self._instrument
        return query.is_valid(self._instrument) or (self._may_adjust_anew and query.nearest(z, experiment) is not None)

    def fatal_among(self, edges: Iterable[AbsentEdge], clock: Clock = UNLIMITED) -> Iterator[AbsentEdge]:
        """One by one: with other covariates, one edge more can make an instrument of what was none."""
        if not self._may_adjust_anew:
            return super().fatal_among(edges, clock)
        return (edge for edge in clock.ticking(edges) if not self.survives(edge))
