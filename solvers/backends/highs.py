"""HiGHS through Pyomo."""

import logging
import math
from collections.abc import Iterable
from itertools import islice
from typing import Any

from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from mcid.graphs.clock import Clock
from mcid.models.translations.linear import LARGEST_SAFE_WEIGHT, LinearForm, Row, clause_row
from mcid.models.translations.model import TRUE, Clause, Inequality, Model
from mcid.models.translations.to_pyomo import add_rows, without_rows
from mcid.solvers.backends.loop import Outcome, solve_model
from mcid.solvers.backends.quiet_pyomo import uncaptured
from mcid.solvers.search import Search

MAX_CLAUSES = 1_000_000
INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)

# Pyomo does not know the status of a solve that we cancel, and would say so on standard output.
logging.getLogger(Highs.__module__).addFilter(lambda record: "kInterrupt" not in record.getMessage())


class _SilentHighs(Highs):
    def add_block(self, block: Any) -> None:
        self._solver_model.setOptionValue("output_flag", False)  # the first moment at which there is a solver to tell
        super().add_block(block)


class PyomoHighs:
    """With costs too wide for floating point, "optimal" is not trusted: a cheaper design is proved not to exist."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self.model = model
        self.clock = clock
        self.form = LinearForm(model)
        self.costs = {variable: weight for variable, weight in model.objective.items() if variable != TRUE}
        self.offset = model.objective.get(TRUE, 0)
        self.wide = max(self.costs.values(), default=0) > LARGEST_SAFE_WEIGHT
        self.scale = 2.0 ** max(0, max(self.costs.values(), default=0).bit_length() - 20)
        self.ceiling = math.inf
        self.native = without_rows({TRUE: 0} | {v: cost / self.scale for v, cost in self.costs.items()})
        self.solver: Any = _SilentHighs()
        # We announce each change ourselves; Pyomo's search for changes would walk the whole model every round.
        updates = self.solver.config.auto_updates
        for option in list(updates):
            updates[option] = False
        with uncaptured(Highs.__module__):
            self.solver.set_instance(self.native)
        self._add(self.form.rows(clock))

    def add_clauses(self, clauses: list[Clause]) -> None:
        self._add(map(clause_row, clauses))

    def _add(self, rows: Iterable[Row]) -> None:
        rows = iter(rows)
        while batch := list(islice(rows, 500)):
            self.clock.tick()
            self.solver.add_constraints(add_rows(self.native, self.form, batch))

    def solve(self, best: float) -> Outcome:
        if self.wide and best < self.ceiling:
            self.ceiling = best
            cheaper = Inequality(list(self.costs.values()), list(self.costs), int(best) - 1 - self.offset)
            self._add(self.form.safe_rows(cheaper))
        report = self.clock.supervise(self._run, lambda: self.solver._solver_model.cancelSolve())
        if report.termination_condition in INFEASIBLE:
            return Outcome(None, self.ceiling)
        proved = report.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
        if report.termination_condition == TerminationCondition.maxTimeLimit:
            self.clock.expire()
        elif not proved and not self.clock.interrupted and self.clock.left():
            raise RuntimeError(f"HiGHS ended with {report.termination_condition.name}")
        values = None
        if report.incumbent_objective is not None:
            values = [0] * (self.form.binaries + len(self.form.carries) + 1)
            for variable, value in report.solution_loader.get_vars().items():
                values[variable.index()] = round(value)
        if proved and values and not self.wide:
            return Outcome(values, self.model.cost(values))
        return Outcome(values, min(self.ceiling, self._safe_bound(report.objective_bound)))

    @uncaptured(Highs.__module__)
    def _run(self) -> Any:
        return self.solver.solve(
            self.native,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            rel_gap=0,  # the default gaps let a dearer design pass as optimal
            abs_gap=0,
            threads=1,  # HiGHS keeps one count for each calling thread, and each solve has a thread of its own
            time_limit=min(self.clock.left(), 1e9),
        )

    def _safe_bound(self, reported: float | None) -> int:
        if reported is None or not math.isfinite(reported):
            return self.offset
        return self.offset + max(0, math.ceil(reported * self.scale - 1e-5 * sum(self.costs.values()) - 1e-5))


def run(search: Search) -> None:
    solve_model(search, PyomoHighs, MAX_CLAUSES)
