"""The RC2 MaxSAT solver. Without presolve it has its stock options, and `rc2:rounds` is the paper's method."""

import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Any

from pysat.examples.rc2 import RC2

from mcid.graphs.clock import OutOfTimeError
from mcid.models.translations.model import Clause, Model, values_of
from mcid.models.translations.to_wcnf import WeightedClauses
from mcid.solvers.backends.loop import Outcome, solve_model
from mcid.solvers.search import Search
from mcid.solvers.settings import like

MAX_CLAUSES = 80_000_000
STOCK = {"solver": "g3", "adapt": False, "exhaust": False, "incr": False, "minz": False, "trim": 0}
FOR_WEIGHTS = {"adapt": True, "exhaust": True, "minz": True}
STOPPABLE_ORACLES = ("g3", "g4", "g42", "gc3", "gc4", "m22", "mc", "mcb", "mcm", "mgh", "mpl")


class _Stoppable(RC2):
    """RC2's inner calls cannot be interrupted, and it would take one that was for a proof."""

    stopped = False

    def stop(self) -> None:
        self.stopped = True
        self.interrupt()

    def _call_oracle(self, assumptions: Sequence[int] = (), expect_interrupt: bool = True) -> bool | None:
        answer: bool | None = None if self.stopped else super()._call_oracle(assumptions, True)
        if self.stopped and answer is None:
            raise OutOfTimeError
        return answer


class Rc2:
    # RC2Stratified is not used: it gives wrong answers once clauses are added between calls.
    def __init__(self, model: Model, search: Search) -> None:
        self.model = model
        self.clock = clock = search.clock
        clauses = WeightedClauses(model, clock)
        formula = clauses.without_hard_clauses()
        formula.hard = clauses.hard(clock)  # streamed into the SAT solver, never stored
        self.solver = _Stoppable(
            formula, **{**(FOR_WEIGHTS if search.settings.presolve else {}), **search.settings.options}
        )

    def close(self) -> None:
        self.solver.delete()

    def add_clauses(self, clauses: list[Clause]) -> None:
        for clause in clauses:
            self.solver.add_clause(clause)

    def solve(self, best: float) -> Outcome:
        try:
            literals = self.clock.supervise(lambda: self.solver.compute(expect_interrupt=True), self.solver.stop)
        except OutOfTimeError:
            literals = None
        if literals is None:
            return Outcome(None, self.solver.cost if self.solver.stopped else math.inf)
        return Outcome(values_of(literals, self.model), self.solver.cost)


def read_option(key: str, text: str) -> Any:
    if key not in STOCK:
        raise KeyError(STOCK)
    if key == "solver" and text not in STOPPABLE_ORACLES:
        raise ValueError
    return like(STOCK[key], text)


def run(search: Search) -> None:
    with ExitStack() as cleanup:
        solve_model(search, lambda model, search: cleanup.enter_context(closing(Rc2(model, search))), MAX_CLAUSES)
