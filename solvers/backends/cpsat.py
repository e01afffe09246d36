"""OR-Tools CP-SAT."""

import math

from ortools.sat.python import cp_model

from mcid.graphs.clock import Clock
from mcid.models.translations.model import Clause, Model
from mcid.models.translations.to_cpsat import add_clauses, to_cpsat
from mcid.solvers.backends.loop import Outcome, solve_model
from mcid.solvers.search import Search

MAX_CLAUSES = 4_000_000


class CpSat:
    def __init__(self, model: Model, clock: Clock, **parameters: int) -> None:
        self.parameters = parameters
        self.model = model
        self.clock = clock
        self.native = to_cpsat(model, clock)

    def add_clauses(self, clauses: list[Clause]) -> None:
        add_clauses(self.native, clauses)

    def solve(self, best: float) -> Outcome:
        solver = cp_model.CpSolver()
        settings = solver.parameters
        settings.num_workers = 1  # more workers give different optima from run to run
        settings.linearization_level = 2  # without clauses in its LP, one worker gets no bound on a cover
        settings.absolute_gap_limit = 0
        settings.catch_sigint_signal = False  # its handler would replace Python's for good
        settings.max_time_in_seconds = self.clock.left()
        for name, value in self.parameters.items():
            setattr(settings, name, value)
        status = self.clock.supervise(lambda: solver.solve(self.native), solver.stop_search)
        if status == cp_model.INFEASIBLE:
            return Outcome(None, math.inf)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the model: {self.native.validate()}")
        if status != cp_model.OPTIMAL:
            self.clock.expire()
        if status == cp_model.UNKNOWN:
            return Outcome(None, 0)
        values = list(solver.response_proto.solution)
        proved = status == cp_model.OPTIMAL
        return Outcome(values, self.model.cost(values) if proved else math.floor(solver.best_objective_bound))


def run(search: Search) -> None:
    solve_model(search, CpSat, MAX_CLAUSES)
