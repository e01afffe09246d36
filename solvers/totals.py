"""The bounds and costs of a problem's parts, added up, and reported as they move."""

import math
from collections.abc import Callable, Sequence

from mcid.graphs.clock import Clock
from mcid.models.amounts import Cost
from mcid.models.problem import Problem
from mcid.solvers.search import Search

Progress = Callable[[float, float | None], None]  # is told the lower bound, and the best cost if there is one


def total_bound(problem: Problem, searches: Sequence[Search]) -> Cost:
    total: Cost = problem.price(problem.always_bought)
    for search in searches:
        part = search.part
        forced = part.weight(part.forced) + part.certain_setup
        if (proved := search.proved) == math.inf:
            return math.inf
        total += max(math.ceil(proved), forced) * part.unit
    return total


class ProgressReport:
    def __init__(self, problem: Problem, searches: Sequence[Search], clock: Clock, progress: Progress | None) -> None:
        self.problem, self.searches, self.clock, self.progress = problem, searches, clock, progress
        self._next_time = 0.0

    def if_due(self) -> None:
        """Adding up many parts takes time, so it is given at most a twentieth of it."""
        if self.progress and self.clock.elapsed() >= self._next_time:
            self.now()

    def now(self) -> None:
        if self.progress is None:
            return
        started = self.clock.elapsed()
        cost = sum(search.cost * float(search.part.unit) for search in self.searches)
        cost += float(self.problem.price(self.problem.always_bought))
        self.progress(float(total_bound(self.problem, self.searches)), cost if cost < math.inf else None)
        self._next_time = started + 20 * (self.clock.elapsed() - started)
