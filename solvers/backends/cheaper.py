"""A SAT solver that asks only for a design cheaper than the best, and not for the cheapest.

A list of alternatives mostly has to show that no more designs exist, which takes no optimising at all.
"""

import math

from pysat.solvers import Solver

from mcid.models.translations.model import Clause, Inequality, Model, Values, values_of
from mcid.models.translations.to_wcnf import WeightedClauses
from mcid.solvers.backends.loop import Outcome
from mcid.solvers.search import Search

CONFLICTS = 2000  # between two looks at the clock
DEAR_ANSWERS = 12  # each is ruled out by a clause of its own, until the whole limit on cost is worth its encoding
MOST_PROPAGATIONS = 10**7


class TooHardError(Exception):
    """Another way is likely to be faster."""


class Cheaper:
    def __init__(self, model: Model, search: Search, patience: int) -> None:
        self.model, self.clock, self.clauses = model, search.clock, WeightedClauses(model, search.clock)
        self.solver = Solver(name="g4", bootstrap_with=self.clauses.hard(search.clock))
        self._dearest_first = sorted(model.objective, key=lambda variable: -model.objective[variable])
        self._dear_answers, self._most_propagations = 0, patience * MOST_PROPAGATIONS

    def close(self) -> None:
        self.solver.delete()

    def add_clauses(self, clauses: list[Clause]) -> None:
        self.solver.append_formula(clauses)

    def solve(self, best: float) -> Outcome:
        while (values := self._any_solution()) is not None:
            if self.model.cost(values) < best:
                return Outcome(values, 0)
            self._rule_out(values, int(best))
        return Outcome(None, math.inf)

    def _any_solution(self) -> Values | None:
        self.solver.set_phases([-variable for variable in self._dearest_first])
        while True:
            self.clock.tick()
            if self.solver.accum_stats()["propagations"] > self._most_propagations:
                raise TooHardError
            self.solver.conf_budget(CONFLICTS)
            if (is_possible := self.solver.solve_limited()) is not None:
                return values_of(self.solver.get_model(), self.model) if is_possible else None

    def _rule_out(self, values: Values, best: int) -> None:
        costs, clause, total = self.model.objective, [], 0
        for variable in self._dearest_first:
            if values[variable] and total < best:
                clause.append(-variable)
                total += costs[variable]
        self.solver.add_clause(clause)
        self._dear_answers += 1
        if self._dear_answers % DEAR_ANSWERS == 0:
            within = [variable for variable in costs if costs[variable] < best]
            self.add_clauses([[-variable] for variable in costs if costs[variable] >= best])
            if (weights := [costs[variable] for variable in within]) and sum(weights) >= best:
                self.add_clauses(self.clauses.encoded(Inequality(weights, within, best - 1)))
