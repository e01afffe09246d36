"""Why constraints make a problem infeasible: a minimal set of them that conflict, and what a budget would need."""

import math
from collections.abc import Sequence

from mcid.graphs.clock import OutOfTimeError
from mcid.models.amounts import Cost, common_unit
from mcid.models.constraints.base import Constraint, means
from mcid.models.constraints.builtin import Budget, ForbiddenPair, MaxExperiments, MaxSize
from mcid.models.presolve import find_needs, unhittable_hedge
from mcid.models.problem import Choice, Problem
from mcid.solvers.driver import Driver
from mcid.solvers.running import UnprovedError


def _design_for(driver: Driver, problem: Problem, cheapest: bool = False) -> Choice | None:
    inner = driver.on(problem)
    inner.any_design = not cheapest
    answer = inner.solve()
    if answer.stopped == "interrupted":
        raise KeyboardInterrupt
    if answer.status == "unknown" or (cheapest and answer.status == "feasible"):
        raise OutOfTimeError if answer.stopped else UnprovedError
    return None if answer.status == "infeasible" else answer.choice()


def failing_effects(driver: Driver, by_hedge: bool) -> list[str]:
    """The effects that have no design even alone; with `by_hedge`, those that have none without the constraints."""
    failing = []
    with driver.stoppable():
        for number, effect in enumerate(driver.problem.asked):
            driver.clock.tick()
            alone = driver.problem.only(number)
            checker = alone.checker()
            if (
                unhittable_hedge(alone, checker, find_needs(alone, checker))
                if by_hedge
                else _design_for(driver, alone) is None
            ):
                failing.append(alone.title(effect))
    return failing


class Conflicts:
    """Each design that turns up is kept, since it shows that all the constraints which it keeps can hold together."""

    def __init__(self, driver: Driver) -> None:
        self.driver, self.problem = driver, driver.problem
        self._designs: list[Choice] = []
        self._least_alone: dict[int, Choice | None] = {}

    def _design_under(self, constraints: Sequence[Constraint]) -> Choice | None:
        problem = self.problem.under(constraints)
        design = next((known for known in self._designs if not problem.broken_by(*known)), None)
        if design is None and (design := _design_for(self.driver, problem)):
            self._designs.append(design)
        return design

    def _use(self, budget: Budget, design: Choice) -> Cost:
        return budget.use(self.problem.planned(*design), self.problem)

    def _thriftiest(self, budget: Budget, others: Sequence[Constraint]) -> Choice | None:
        """The design that uses least of a study's budget: one solve, with that use as the cost."""
        problem = self.problem.under(others)
        alone = self._least_alone.get(id(budget))
        if alone and not problem.broken_by(*alone):
            return alone
        design = _design_for(self.driver, problem if budget.weights is None else problem.costing(budget.weights), True)
        self._designs += filter(None, [design])
        return design

    def minimal(self) -> list[Constraint]:
        """Constraints that cannot hold together, though they can without any one unless the search was stopped."""
        conflict = list(self.problem.constraints)
        with self.driver.stoppable():
            for budget in conflict:
                if len(conflict) > 1 and means(budget, Budget) and budget.per == "study":
                    design = self._least_alone[id(budget)] = self._thriftiest(budget, [])
                    if design and self._use(budget, design) > budget.limit:
                        return [budget]
            # Whole stretches are tried first, so that a few culprits among many take few solves.
            stretch = len(conflict)
            while stretch > 1:
                stretch = (stretch + 1) // 2
                start = 0
                while start < len(conflict):
                    rest = conflict[:start] + conflict[start + stretch :]
                    if rest and not self._design_under(rest):
                        conflict = rest
                    else:
                        start += stretch
        return conflict

    def least_limit(self, budget: Budget) -> Cost | None:
        """The lowest limit at which a design exists: beside the other constraints if any does, else without them."""
        with self.driver.stoppable():
            others = [constraint for constraint in self.problem.constraints if constraint is not budget]
            if (limit := self._least(budget, others)) is not None:
                return limit
            self.driver.notes.append("the other constraints conflict too, so the least limit is for the budget alone")
            return self._least(budget, [])
        return None

    def _least(self, budget: Budget, others: list[Constraint]) -> Cost | None:
        if budget.per == "study" and (budget.weights is None or all(map(_ignores_costs, others))):
            design = self._thriftiest(budget, others)
            return None if design is None else self._use(budget, design)
        problem = self.problem
        if (design := _design_for(self.driver, problem.under(others), cheapest=True)) is None:
            return None
        costs = [*problem.vertex_costs, *problem.prices.values(), problem.experiment_cost]
        amounts = costs if budget.weights is None else budget.weights.values()
        step = common_unit([a for a in amounts if a is not None and not isinstance(a, float)], "amounts", repeats=0)
        too_low, enough = budget.limit // step, math.inf
        trial = too_low
        while True:
            if design is None:
                too_low = trial
            else:
                enough = self._use(budget, design) // step
            if enough - too_low <= 1:
                return enough * step
            # The cheapest design's own use is very often the answer, so the step below it is tried first.
            trial = enough - 1 if trial == too_low == budget.limit // step else (too_low + enough) // 2
            design = self._design_under([*others, budget.with_limit(trial * step)])


def _ignores_costs(rule: Constraint) -> bool:
    counts_only = any(means(rule, kind) for kind in (ForbiddenPair, MaxSize, MaxExperiments))
    return counts_only or (means(rule, Budget) and rule.weights is not None)
