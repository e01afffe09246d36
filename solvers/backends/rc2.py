"""The RC2 MaxSAT solver with its stock options. `rc2:rounds` without presolve is the paper's method."""

import math
from contextlib import ExitStack

from pysat.examples.rc2 import RC2

from mcid.graphs.clock import Clock
from mcid.models.translations.model import Clause, Model
from mcid.models.translations.to_wcnf import WeightedClauses
from mcid.solvers.backends.loop import Outcome, solve_model
from mcid.solvers.search import Search

MAX_CLAUSES = 80_000_000


class Rc2:
    # RC2Stratified is not used: it gives wrong answers once clauses are added between calls.
    def __init__(self, model: Model, clock: Clock) -> None:
        self.model = model
        self.clock = clock
        clauses = WeightedClauses(model, clock)
        formula = clauses.without_hard_clauses()
        formula.hard = clauses.hard(clock)  # streamed into the SAT solver, never stored
        self.solver = RC2(formula)

    def add_clauses(self, clauses: list[Clause]) -> None:
        for clause in clauses:
            self.solver.add_clause(clause)

    def solve(self, best: float) -> Outcome:
        stopped = False

        def stop() -> None:
            nonlocal stopped
            stopped = True  # RC2 resets its own flag
            self.solver.interrupt()

        literals = self.clock.supervise(lambda: self.solver.compute(expect_interrupt=True), stop)
        if literals is None:
            return Outcome(None, self.solver.cost if stopped else math.inf)
        values = [0] * (self.model.variable_count + 1)
        for literal in literals:
            if 0 < literal < len(values):
                values[literal] = 1
        return Outcome(values, self.solver.cost)


def run(search: Search) -> None:
    with ExitStack() as cleanup:

        def opened(model: Model, clock: Clock) -> Rc2:
            backend = Rc2(model, clock)
            cleanup.callback(backend.solver.delete)
            return backend

        solve_model(search, opened, MAX_CLAUSES)
