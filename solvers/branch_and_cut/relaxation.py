"""A model's LP relaxation in one warm HiGHS instance, with bounds that hold in exact arithmetic.

The LP only proposes multipliers for the rows. The bound is then computed from them in integers, and is valid
whatever they are, so no rounding error in the LP can prune a better design.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import accumulate, chain, islice
from typing import Any, NamedTuple

import highspy
import numpy as np

from mcid.graphs.clock import Clock
from mcid.models.translations.linear import Row, clause_row, inequality_row
from mcid.models.translations.model import TRUE, Clause, Model

GRID = 80  # multipliers are whole multiples of 2**-GRID
ONE = 1 << GRID
IDLE_SOLVES = 12  # a cut that was of no use for this many solves leaves the LP
OPTIONS = {"output_flag": False, "presolve": "off", "solver": "simplex", "simplex_scale_strategy": 0}
Status = highspy.HighsModelStatus


class Certificate(NamedTuple):
    """Each solution costs at least `total`, plus the reduced cost of each variable that leaves its cheaper bound."""

    total: int
    reduced: list[int]

    @property
    def bound(self) -> int:
        return -(-self.total >> GRID)

    def fixings(self, best: float, fixed: Mapping[int, int]) -> dict[int, int]:
        """The further values that each design cheaper than `best` must take."""
        if best == math.inf:
            return {}
        room = (int(best) - 1 << GRID) - self.total
        return {v: int(cost < 0) for v, cost in enumerate(self.reduced) if abs(cost) > room and v not in fixed}


class Point(NamedTuple):
    bound: float  # infinity when infeasibility is proved
    values: list[float] | None = None  # None when the LP has no solution to show
    certificate: Certificate | None = None


class Relaxation:
    def __init__(self, model: Model, clock: Clock) -> None:
        self.clock = clock
        self.size = model.variable_count + 1
        costs = [model.objective.get(v, 0) for v in range(self.size)]
        self.exact_costs = [cost << GRID for cost in costs]
        costs[TRUE] = 0
        self.cost_scale = 2.0 ** max(0, max(costs).bit_length() - 24)
        highs: Any = highspy.Highs()  # its type stubs lag behind the library
        self.highs = highs
        for option, value in OPTIONS.items():
            self.highs.setOptionValue(option, value)
        nothing = np.zeros(0, dtype=np.int32)
        lp_costs = np.array(costs) / self.cost_scale
        self.highs.addCols(self.size, lp_costs, np.zeros(self.size), np.ones(self.size), 0, nothing, nothing, nothing)
        self.fixed: dict[int, int] = {}
        self.rows: list[Row] = []
        self.row_scales: list[float] = []
        self.last_useful: list[int] = []
        self.solves = 0
        self.has_dropped = False
        self.used: set[tuple[int, ...]] | None = None  # if asked for, the columns of each row that a bound rested on
        clauses = model.all_clauses(clock)
        while batch := list(islice(clauses, 50_000)):
            self.add_cuts(batch)
        for row in map(inequality_row, model.inequalities):
            clock.tick()
            self._add([row], 1 / max(map(abs, row.coefficients)))
        self.permanent = len(self.rows)

    def add_cuts(self, clauses: Iterable[Clause]) -> None:
        self._add(list(map(clause_row, clauses)))

    def _add(self, rows: list[Row], scale: float = 1.0) -> None:
        if not rows:
            return
        starts = np.fromiter(accumulate((len(row.columns) for row in rows), initial=0), np.int32)
        columns = np.fromiter(chain.from_iterable(row.columns for row in rows), np.int32)
        coefficients = np.fromiter(chain.from_iterable(row.coefficients for row in rows), np.float64) * scale
        lower = np.array([row.lower * scale for row in rows])
        upper = np.full(len(rows), highspy.kHighsInf)
        self.highs.addRows(len(rows), lower, upper, len(columns), starts[:-1], columns, coefficients)
        self.rows += rows
        self.row_scales += [scale] * len(rows)
        self.last_useful += [self.solves] * len(rows)

    def drop_idle_cuts(self) -> None:
        stale = self.solves - IDLE_SOLVES
        idle = [i for i in range(self.permanent, len(self.rows)) if self.last_useful[i] < stale]
        if len(idle) < max(50, len(self.rows) // 4):
            return
        # Only slack rows go, so that the basis stays valid.
        status = self.highs.getBasis().row_status
        gone = {i for i in idle if status[i] == highspy.HighsBasisStatus.kBasic}
        self.highs.deleteRows(len(gone), np.array(sorted(gone), dtype=np.int32))
        self.has_dropped = True
        kept = [i for i in range(len(self.rows)) if i not in gone]
        self.rows = [self.rows[i] for i in kept]
        self.row_scales = [self.row_scales[i] for i in kept]
        self.last_useful = [self.last_useful[i] for i in kept]

    def fix(self, fixed: Mapping[int, int]) -> None:
        """Fix exactly these variables, and free the others."""
        changed = sorted({v for v, _ in self.fixed.items() ^ fixed.items()})
        self.fixed = dict(fixed)
        if changed:
            lower = np.array([fixed.get(v, 0) for v in changed], dtype=np.float64)
            upper = np.array([fixed.get(v, 1) for v in changed], dtype=np.float64)
            self.highs.changeColsBounds(len(changed), np.array(changed, dtype=np.int32), lower, upper)

    def solve(self) -> Point:
        self.clock.tick()
        self.solves += 1
        highs = self.highs
        if self.clock.limited:
            highs.setOptionValue("time_limit", highs.getRunTime() + self.clock.left())
        highs.run()
        status = highs.getModelStatus()
        if status == Status.kInfeasible:
            return Point(math.inf if self._infeasibility_holds() else 0)
        if status != Status.kOptimal:
            highs.clearSolver()
            return Point(0)
        solution = highs.getSolution()
        certificate = self._certify(solution.row_dual, self.cost_scale, self.exact_costs)
        return Point(certificate.bound, solution.col_value, certificate)

    def _infeasibility_holds(self) -> bool:
        """With no costs, a positive bound is a contradiction. Failing a ray, look for a row that fails alone."""
        _, has_ray, ray = self.highs.getDualRay()
        if has_ray and self._certify(list(ray), 1.0, [0] * self.size).total > 0:
            return True
        for columns, coefficients, lower in self.rows:
            if sum(c * self.fixed.get(v, c > 0) for v, c in zip(columns, coefficients, strict=True)) < lower:
                if self.used is not None:
                    self.used.add(tuple(columns))
                return True
        return False

    def _certify(self, duals: list[float], scale: float, costs: list[int]) -> Certificate:
        reduced = costs.copy()
        total = 0
        scale *= ONE
        for i, dual in enumerate(duals):
            if 0 < dual < 1e100:
                self.last_useful[i] = self.solves
                multiplier = int(dual * self.row_scales[i] * scale)
                columns, coefficients, lower = self.rows[i]
                if self.used is not None:
                    self.used.add(tuple(columns))
                total += multiplier * lower
                if coefficients.count(1) == len(columns):  # as in every hedge's row, and twice as fast
                    for v in columns:
                        reduced[v] -= multiplier
                else:
                    for v, coefficient in zip(columns, coefficients, strict=True):
                        reduced[v] -= multiplier * coefficient
        fixed = self.fixed
        total += sum(reduced[v] for v, value in fixed.items() if value)
        total += sum(cost for v, cost in enumerate(reduced) if cost < 0 and v not in fixed)
        return Certificate(total, reduced)
