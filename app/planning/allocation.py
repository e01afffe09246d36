"""The rows of each table, for one formula for each question.

With one slope, a table's rows go as sqrt(variance / cost of a row). With several, their variances are weighted until
the worst cannot be bettered. That fixes the proportions, and all are then scaled until the goal is just met.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.amounts import Cost
from mcid.planning.goals import SPARE_ROWS, Goal, in_most_draws
from mcid.planning.questions import Recipe
from mcid.planning.row_costs import ASK_FOR_COST, RowCosts, TableCost

REWEIGHTINGS = 30
HALVINGS = 44
PULL = 1.5  # the power of a slope's shortfall by which its weight grows: above 1 it settles in fewer rounds
LEAST_WEIGHT = 1e-300  # so that a slope whose weight has died away can come back


@dataclass(eq=False)
class Study:
    recipes: Sequence[Recipe]
    records: dict[Vertices, Vertices]  # by table, as are the next two
    costs: list[TableCost]
    rows: list[int]
    variances: Array  # by draw and slope
    shortfalls: Array  # by draw, the worst slope's variance over what it may be
    score: float  # lower is better

    @property
    def cost(self) -> Cost:
        return sum(table.of(rows) for table, rows in zip(self.costs, self.rows, strict=True))

    @property
    def error(self) -> float:
        return math.sqrt(in_most_draws(self.variances.max(1)))


def allocate(
    recipes: Sequence[Recipe], costs: RowCosts, goal: Goal, whole: bool = True, looseness: float | Array = 1
) -> Study | None:
    """None if the goal is out of reach or a constraint is broken. `looseness` multiplies the error that is aimed at."""
    records: dict[Vertices, Vertices] = {}
    for experiment in sorted({e for recipe in recipes for e in recipe.records}, key=costs.problem.graph.named):
        records[experiment] = OBSERVATION.union(*(recipe.records.get(experiment, ()) for recipe in recipes))
    split = _Split(recipes, list(records), goal, looseness)
    # Adding to an experiment that exists takes a set-up and counts under the constraints, so it is tried both ways.
    at_hand = [experiment for experiment in records if experiment and experiment in costs.existing]
    found = []
    for left_alone in (set(each) for size in range(len(at_hand) + 1) for each in combinations(at_hand, size)):
        new = [experiment for experiment in records if experiment and experiment not in left_alone]
        if (more := costs.rules.for_every_table(new, records.values(), whole)) is None:
            continue
        in_full = {experiment: own | more for experiment, own in records.items()}
        tables = [costs.table(*entry) for entry in in_full.items()]
        rows = split.rows([t.as_it_is() if e in left_alone else t for e, t in zip(records, tables, strict=True)])
        if rows and all(count > t.existing for e, t, count in zip(records, tables, rows, strict=True) if e in new):
            shortfalls = split.shortfalls(rows)
            worst = float(in_most_draws(shortfalls))
            score = worst if goal.spend else _cost(tables, rows) + 1e-9 * worst
            found.append(Study(recipes, in_full, tables, rows, split.variances(rows), shortfalls, score))
    return min(found, key=lambda study: study.score, default=None)


def _cost(tables: Sequence[TableCost], rows: Sequence[float]) -> float:
    return sum(float(table.of(count)) for table, count in zip(tables, rows, strict=True))


class _Split:
    def __init__(
        self, recipes: Sequence[Recipe], experiments: list[Vertices], goal: Goal, looseness: float | Array
    ) -> None:
        self.spend = goal.spend and goal.spend / float(looseness) ** 2
        self.lost = [goal.lost_rows(max(recipe.terms.get(e, 0) for recipe in recipes)) for e in experiments]
        self.per_row = np.stack(  # by draw, slope and table
            [np.hstack([r.variances.get(e, 0 * r.question.slopes) for r in recipes]) for e in experiments], axis=-1
        )
        self.allowed = (np.concatenate([recipe.question.tolerances for recipe in recipes]) * looseness) ** 2
        self.typical = in_most_draws(self.per_row) / self.allowed[:, None]

    def variances(self, rows: Sequence[float]) -> Array:
        return np.asarray(self.per_row @ (1 / np.subtract(rows, self.lost)))

    def shortfalls(self, rows: Sequence[float]) -> Array:
        return np.asarray((self.variances(rows) / self.allowed).max(1))

    def rows(self, tables: Sequence[TableCost]) -> list[int] | None:
        if any(table.price + table.new_row == 0 for table in tables):
            raise InputError(f"a row of one of the possible plans costs nothing, {ASK_FOR_COST}")
        weights = np.full(len(self.typical), 1 / len(self.typical))
        for _ in range(REWEIGHTINGS if min(self.typical.shape) > 1 else 0):
            needs = weights @ self.typical
            rows = self._scaled(tables, needs, partial(self._weighted, needs.tolist()))
            shortfalls = self.typical @ (1 / np.subtract(rows, self.lost))
            weights = weights * shortfalls**PULL + LEAST_WEIGHT
            weights /= weights.sum()
        rows = self._scaled(tables, weights @ self.typical, lambda rows: in_most_draws(self.shortfalls(rows)))
        if self.spend:
            whole = [max(math.floor(count + 1e-6), self._least(k)) for k, count in enumerate(rows)]
            return whole if _cost(tables, whole) <= self.spend * (1 + 1e-12) else None
        whole = [math.ceil(count - 1e-6) for count in rows]
        return whole if in_most_draws(self.shortfalls(whole)) <= 1 + 1e-6 and _cost(tables, whole) < math.inf else None

    def _weighted(self, needs: list[float], rows: list[float]) -> float:
        return float(sum(need / (count - lost) for need, count, lost in zip(needs, rows, self.lost, strict=True)))

    def _least(self, table: int) -> int:
        return int(math.ceil(self.lost[table]) + SPARE_ROWS)

    def _scaled(
        self, tables: Sequence[TableCost], needs: Array, shortfall: Callable[[list[float]], float | Array]
    ) -> list[float]:
        """The fewest rows in these proportions that meet the goal, or the most that the money buys."""
        lines = []
        for k, (table, need) in enumerate(zip(tables, needs.tolist(), strict=True)):
            old = math.sqrt(need / table.price) if table.price else math.inf
            lines.append((old, math.sqrt(need / (table.price + table.new_row)), table.existing, self._least(k)))

        def at(logarithm: float) -> list[float]:
            scale = math.exp(logarithm)
            return [
                max(least, min(existing, lost + scale * old), lost + scale * new)
                for (old, new, existing, least), lost in zip(lines, self.lost, strict=True)
            ]

        low, high = -100.0, 100.0
        for _ in range(HALVINGS):
            rows = at(middle := (low + high) / 2)
            is_ample = _cost(tables, rows) > self.spend if self.spend else shortfall(rows) <= 1
            low, high = (low, middle) if is_ample else (middle, high)
        return at(low if self.spend else high)
