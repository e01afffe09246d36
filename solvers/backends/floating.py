"""The care that a solver needs when it works in floating point."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import NamedTuple

from mcid.models.translations.linear import LARGEST_SAFE_WEIGHT
from mcid.models.translations.model import TRUE, Inequality, Model, values_of
from mcid.solvers.backends.loop import Outcome
from mcid.solvers.search import Search


class Report(NamedTuple):
    true: Collection[int] | None  # the variables at 1 in its best solution
    optimal: bool = False
    infeasible: bool = False
    bound: float | None = None  # on the objective that it was given
    may_have_stopped: bool = False  # at a limit, which it would not tell from infeasibility


class FloatingPoint(ABC):
    """With costs too wide for floating point, "optimal" is not trusted: a cheaper design is proved not to exist."""

    largest_total = math.inf  # of the costs, past which the solver's own gap may hide a unit

    def __init__(self, model: Model, search: Search) -> None:
        self.model, self.clock, self.settings = model, search.clock, search.settings
        self.costs = {variable: weight for variable, weight in model.objective.items() if variable != TRUE}
        self.offset = model.objective.get(TRUE, 0)
        dearest = max(self.costs.values(), default=0)
        self.wide = dearest > LARGEST_SAFE_WEIGHT or sum(model.objective.values()) > self.largest_total
        self.scale = 2.0 ** max(0, dearest.bit_length() - 20)
        self.ceiling = math.inf

    @abstractmethod
    def require(self, inequality: Inequality) -> None: ...

    @abstractmethod
    def run(self) -> Report: ...

    def solve(self, best: float) -> Outcome:
        if self.wide and best < self.ceiling:
            self.ceiling = best
            if best <= self.offset:
                return Outcome(None, best)
            self.require(Inequality(list(self.costs.values()), list(self.costs), int(best) - 1 - self.offset))
        report = self.run()
        if report.infeasible:
            return Outcome(None, self.ceiling, sure=not report.may_have_stopped)
        bound = min(self.ceiling, self._safe_bound(report.bound))
        if report.true is None:
            return Outcome(None, bound)
        values = values_of(report.true, self.model)
        cost = self.model.cost(values)
        # Under a gap, solvers still say "optimal".
        closed = report.bound is None or report.bound * self.scale + self.offset > cost - 0.5
        if report.optimal and closed and not self.wide:
            return Outcome(values, cost)
        return Outcome(values, bound, final=not (self.wide and report.optimal and cost < self.ceiling))

    def _safe_bound(self, reported: float | None) -> int:
        if reported is None or not abs(reported) < 1e19:
            return self.offset
        return self.offset + max(0, math.ceil(reported * self.scale - 1e-5 * sum(self.costs.values()) - 1e-5))
