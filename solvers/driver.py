"""One solve from end to end: presolve, the solver on each part, verification, and an honest status."""

import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.graphs.errors import InputError, SolverError, TooLargeError, VerificationError, excerpt, listed
from mcid.graphs.identification import OBSERVATION, Checker, Vertices
from mcid.models.amounts import Amount, Cost, plain
from mcid.models.fields import as_mapping
from mcid.models.merging import merged
from mcid.models.presolve import find_needs, split, unhittable_hedge
from mcid.models.problem import Design, Problem
from mcid.solvers.confirming import confirm
from mcid.solvers.first_designs import last_resort
from mcid.solvers.registry import find_solver, options_in, require_general
from mcid.solvers.result import Answer, labelled
from mcid.solvers.search import Search
from mcid.solvers.settings import Settings

# Time past the limit for presolve, and for finishing the best design.
GRACE_SECONDS = 0.3

UNBOUNDED_RULE = (
    "only designs of up to {} experiments were searched: a constraint may ask for more, and their cost does not rule "
    "that out. MaxExperiments, a budget or the constraint's spare_experiments would settle it"
)

Progress = Callable[[float, float | None], None]


def start_clock(time_limit: float | None) -> Clock:
    if time_limit is None:
        return Clock()
    if isinstance(time_limit, bool) or not isinstance(time_limit, numbers.Real) or not time_limit >= 0:
        raise InputError(f"the time limit must be zero or more seconds, not {excerpt(time_limit)}")
    return Clock(float(time_limit))


def verify(problem: Problem, checker: Checker, design: Design, bought: Vertices = OBSERVATION) -> None:
    """The last word on every design, on the original graph with what is not bought projected out."""
    if unbought := set().union(problem.always_bought, *design) & problem.prices.keys() - bought:
        raise VerificationError(f"the design needs {listed(problem.graph.named(unbought))}, and does not buy it")
    seen = problem.recording(bought)
    checker = checker if seen is problem else seen.checker()
    if unserved := checker.unserved([*seen.available_design, *seen.renumbered(problem, design)]):
        district = listed(seen.graph.named(unserved[0]))
        raise VerificationError(f"the design fails the checker: it leaves a hedge for {district}")
    if problem.design_cost(design) == math.inf:
        raise VerificationError("the design intervenes on a variable of infinite cost")
    if broken := problem.broken_by(design, bought):
        raise VerificationError(f"the design breaks a constraint: {broken[0]}")


class UnprovedError(Exception):
    """A step needed a proof, and the solver's options or a user's rule left it without one."""


class _FoundError(Exception):
    """A search has a design, and no more was asked."""


class Job:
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
        self.problem = problem
        self.name = solver
        self.solver, formulation = find_solver(solver)
        self.options = {**options_in(solver), **as_mapping(options or {})}
        self.settings = Settings(formulation, presolve, self.solver.read_options(self.options), threads)
        if self.options:
            from mcid.solvers.harmless_options import doubtful_options

            self.settings.doubtful = doubtful_options(self.solver.name, self.options)
        if problem.constraints:
            require_general(self.solver, f"honour side constraints ({problem.constraints[0].kind})")
        if problem.links:
            require_general(self.solver, "weigh what to record", "purchases")
        self.clock = clock
        self.presolve = presolve
        self.progress = progress
        self.searches: list[Search] = []
        self.stopped: str | None = None
        self.notes = problem.standing_notes()
        self._next_report = 0.0
        self.any_design = False  # whether the first design will do

    def on(self, problem: Problem) -> "Job":
        """The same solver, settings and clock on another problem."""
        return Job(problem, self.name, self.clock, self.presolve, None, self.options, self.settings.threads)

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        try:
            yield
        except OutOfTimeError:
            self.stopped = "time limit"
        except KeyboardInterrupt:
            self.stopped = "interrupted"
        except UnprovedError:
            self.notes.append("the conflict was not narrowed down fully, for lack of a proof")
        except TooLargeError as error:
            if not self.clock.limited:
                raise
            self.stopped = "time limit"
            self.notes.append(str(error))

    def solve(self) -> Answer:
        problem = self.problem
        self.solver.load()
        checker = None
        with self.stoppable():
            patient = self.clock.extended(GRACE_SECONDS)
            checker = problem.checker(patient)
            needs = find_needs(problem, checker, self.presolve, patient)
            if hedge := unhittable_hedge(problem, checker, needs, patient):
                return self._answer("infeasible", hedge=problem.graph.labelled(hedge))
            parts = split(problem, needs, self.presolve, patient)
            self.searches = [Search(part, self.clock, self.settings, on_change=self._report) for part in parts]
        if self.stopped or checker is None:
            return self._answer("unknown", lower_bound=0)
        with self.stoppable():
            for search in self.searches:
                if search.part.most_slots == math.inf:
                    search.base = self._bound_without_demands(search.part.unit)
                if search.base < math.inf:
                    self.run(search)
                if search.proved == math.inf:
                    break
        return self._conclude(checker)

    def run(self, search: Search) -> None:
        """The solver on one part, with room for more experiments for as long as those could pay."""
        while True:
            self.clock.tick()
            try:
                search.on_change = partial(self._stop_if_found, search) if self.any_design else self._report
                self.solver.load()(search)
            except _FoundError:
                return
            except (VerificationError, SolverError) as error:
                if not self.settings.doubtful:
                    raise
                self._note(f"{self._doubt()}; its answer was not valid, and is withheld ({error})")
                return
            finally:
                search.on_change = self._report
            if search.claimed >= search.cost and not search.solved:
                if outcome := confirm(search):
                    self._note(f"{self._doubt()}; {outcome}")
                search.claimed = 0
            if self.solver.exact and not search.solved:
                self.clock.tick()
                if not (self.options or self.solver.executable):
                    raise VerificationError(f"{self.name} ended without a design that meets its bound")
                self._note(f"{self.name} gave no proof" + (", under its options" if self.options else ""))
                return
            if not search.widen():
                break
        if self.solver.exact and search.proved < search.cost:
            self.notes.append(UNBOUNDED_RULE.format(search.part.slots))

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _doubt(self) -> str:
        if doubtful := self.settings.doubtful:
            return f"the option {listed(doubtful)} is not known to leave the answers of {self.name} true"
        return f"{self.name} may have met a limit"

    @staticmethod
    def _stop_if_found(search: Search) -> None:
        if search.cost < math.inf:
            raise _FoundError

    def _bound_without_demands(self, unit: Amount) -> float:
        """The optimum under the monotone constraints alone."""
        kept = self.problem.under(rule for rule in self.problem.constraints if rule.monotone)
        job = self.on(kept)
        answer = job.solve()
        if answer.stopped == "interrupted":
            raise KeyboardInterrupt
        return math.inf if answer.status == "infeasible" else (job._bound() - kept.price(kept.always_bought)) // unit

    def _conclude(self, checker: Checker) -> Answer:
        problem = self.problem
        grace = Clock(GRACE_SECONDS if self.stopped else None)
        for search in self.searches:
            if self.stopped and search.proved < math.inf and grace.elapsed() < 2 * GRACE_SECONDS:
                last_resort(search, grace)
            with suppress(OutOfTimeError, KeyboardInterrupt):
                search.finish(grace)
            if search.proved > search.cost:
                raise VerificationError(f"{self.name} proved a bound above the cost of a valid design")
            if not (problem.constraints or search.proved < math.inf):
                raise VerificationError(f"{self.name} calls the problem infeasible, but every hedge can be hit")
        self._next_report = 0
        self._report()
        bound = self._bound()
        if bound == math.inf:
            return self._answer("infeasible")
        if any(search.cost == math.inf for search in self.searches):
            return self._answer("unknown", lower_bound=plain(bound))
        choices = [search.part.choice(search.best.experiments) for search in self.searches]
        designs = [choice.experiments for choice in choices]
        bought = problem.always_bought.union(*(choice.bought for choice in choices))
        design = [experiment for each in designs for experiment in each]
        tidied = False
        with self.stoppable():
            design = merged(
                problem, designs, Clock(GRACE_SECONDS) if self.stopped else self.clock.extended(GRACE_SECONDS)
            )
            tidied = all(search.best.tidied for search in self.searches)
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

    def _bound(self) -> Cost:
        total: Cost = self.problem.price(self.problem.always_bought)
        for search in self.searches:
            part = search.part
            forced = part.weight(part.forced) + part.certain_setup
            if (proved := search.proved) == math.inf:
                return math.inf
            total += max(math.ceil(proved), forced) * part.unit
        return total

    def _report(self) -> None:
        """Adding up many parts takes time, so it is given at most a twentieth of it."""
        if self.progress and (started := self.clock.elapsed()) >= self._next_report:
            cost = sum(search.cost * float(search.part.unit) for search in self.searches)
            cost += float(self.problem.price(self.problem.always_bought))
            self.progress(float(self._bound()), cost if cost < math.inf else None)
            self._next_report = started + 20 * (self.clock.elapsed() - started)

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
