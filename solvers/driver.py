"""One solve from end to end: presolve, the solver on each part, and the parts' designs put together with a status."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.graphs.errors import VerificationError
from mcid.graphs.identification import Checker, Vertices
from mcid.models.amounts import Amount, plain
from mcid.models.merging import merged
from mcid.models.presolve import find_needs, split, unhittable_hedge
from mcid.models.problem import Choice, Problem
from mcid.solvers.first_designs import last_resort
from mcid.solvers.registry import require_general
from mcid.solvers.result import Answer, labelled
from mcid.solvers.running import Runner
from mcid.solvers.search import Search
from mcid.solvers.totals import Progress, ProgressReport, total_bound
from mcid.solvers.verification import verify, verify_bound

# Time past the limit for presolve, and for finishing the best design.
GRACE_SECONDS = 0.3


class Driver(Runner):
    """One solver on one problem."""

    def __init__(
        self,
        problem: Problem,
        solver: str,
        clock: Clock,
        presolve: bool = True,
        progress: Progress | None = None,
        options: Mapping[str, Any] | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(solver, clock, presolve, options, threads)
        if problem.constraints:
            require_general(self.solver, f"honour side constraints ({problem.constraints[0].kind})")
        if problem.links:
            require_general(self.solver, "weigh what to record", "purchases")
        self.problem, self.presolve = problem, presolve
        self.notes += problem.standing_notes()
        self.searches: list[Search] = []
        self._report = ProgressReport(problem, self.searches, clock, progress)

    def on(self, problem: Problem) -> "Driver":
        """The same solver, settings and clock on another problem."""
        return Driver(problem, self.name, self.clock, self.presolve, None, self.options, self.settings.threads)

    def solve(self) -> Answer:
        self.solver.load()
        checker = None
        with self.stoppable():
            patient = self.clock.extended(GRACE_SECONDS)
            checker = self.problem.checker(patient)
            if hedge := self._presolve(checker, patient):
                return self._answer("infeasible", hedge=self.problem.graph.labelled(hedge))
        if self.stopped or checker is None:
            return self._answer("unknown", lower_bound=0)
        with self.stoppable():
            self._search_each_part()
        self._finish_searches()
        return self._conclude(checker)

    def _presolve(self, checker: Checker, clock: Clock) -> Vertices | None:
        """Make a search for each independent part, unless there is a hedge that nothing can hit, which is returned."""
        needs = find_needs(self.problem, checker, self.presolve, clock)
        if hedge := unhittable_hedge(self.problem, checker, needs, clock):
            return hedge
        parts = split(self.problem, needs, self.presolve, clock)
        self.searches += [Search(part, self.clock, self.settings, on_change=self._report.if_due) for part in parts]
        return None

    def _search_each_part(self) -> None:
        for search in self.searches:
            if search.part.most_slots == math.inf:
                search.base = self._bound_without_demands(search.part.unit)
            if search.base < math.inf:
                self.run(search)
            if search.proved == math.inf:
                break

    def _bound_without_demands(self, unit: Amount) -> float:
        """The optimum under the monotone constraints alone."""
        kept = self.problem.under(rule for rule in self.problem.constraints if rule.monotone)
        inner = self.on(kept)
        answer = inner.solve()
        if answer.stopped == "interrupted":
            raise KeyboardInterrupt
        if answer.status == "infeasible":
            return math.inf
        return (total_bound(kept, inner.searches) - kept.price(kept.always_bought)) // unit

    def _finish_searches(self) -> None:
        """A part that was cut short still gets a design, if the grace allows."""
        grace = Clock(GRACE_SECONDS if self.stopped else None)
        for search in self.searches:
            if self.stopped and search.proved < math.inf and grace.elapsed() < 2 * GRACE_SECONDS:
                last_resort(search, grace)
            with suppress(OutOfTimeError, KeyboardInterrupt):
                search.finish(grace)
            verify_bound(self.problem, search, self.name)
        self._report.now()

    def _joined_design(self) -> tuple[Choice, bool]:
        """The parts' designs as one, and whether there was time to tidy it."""
        choices = [search.part.choice(search.best.experiments) for search in self.searches]
        designs = [choice.experiments for choice in choices]
        bought = self.problem.always_bought.union(*(choice.bought for choice in choices))
        clock = Clock(GRACE_SECONDS) if self.stopped else self.clock.extended(GRACE_SECONDS)
        with self.stoppable():
            design = merged(self.problem, designs, clock)
            return Choice(design, bought), all(search.best.tidied for search in self.searches)
        return Choice([experiment for each in designs for experiment in each], bought), False

    def _conclude(self, checker: Checker) -> Answer:
        problem, bound = self.problem, total_bound(self.problem, self.searches)
        if bound == math.inf:
            return self._answer("infeasible")
        if any(search.cost == math.inf for search in self.searches):
            return self._answer("unknown", lower_bound=plain(bound))
        (design, bought), tidied = self._joined_design()
        if not tidied:
            self.notes.append("it was stopped before needless variables were dropped and experiments merged")
        verify(problem, checker, design, bought)
        cost = problem.design_cost(design, bought)
        if cost < bound:
            raise VerificationError(f"{self.name} proved a bound above the cost of a valid design")
        if cost == bound and tidied and self.stopped == "time limit":
            self.stopped = None
        return self._answer(
            "optimal" if cost == bound else "feasible",
            cost=plain(cost),
            lower_bound=plain(bound),
            experiments=labelled(problem, design),
            measure=problem.graph.labelled(bought),
        )

    def _answer(self, status: str, **found: object) -> Answer:
        variables, rows = (sum(search.model_size[i] for search in self.searches) for i in (0, 1))
        self.answer = Answer(
            problem=self.problem,
            status=status,
            solver=self.name,
            seconds=self.clock.elapsed(),
            stopped=self.stopped,
            notes=self.notes,
            options={key: str(value) for key, value in self.options.items()} or None,
            route=list(dict.fromkeys(step for search in self.searches for step in search.route)),
            model_size={"variables": variables, "rows": rows} if variables else None,
            build_seconds=sum(search.build_seconds for search in self.searches),
            **found,  # type: ignore[arg-type]
        )
        return self.answer
