"""The rows of each table, for one formula for each question.

With one slope, a table's rows go as sqrt(variance / cost of a row). With several, their variances are weighted until
the worst cannot be bettered. That fixes the proportions, and all are then scaled until the goal is just met.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.amounts import Cost
from mcid.planning.enrolment import Enrolment
from mcid.planning.goals import Goal, in_most_draws
from mcid.planning.questions import Recipe
from mcid.planning.row_costs import ASK_FOR_COST, RowCosts, TableCost

REWEIGHTINGS = 30
HALVINGS = 44
PULL = 1.5  # the power of a slope's shortfall by which its weight grows: above 1 it settles in fewer rounds
LEAST_WEIGHT = 1e-300  # so that a slope whose weight has died away can come back
MOST_SIZES = 40  # of a cluster, that are tried around one size
MOST_STEPS = 200  # of a person or a cluster, from the first guess at the rows


class Errors(NamedTuple):
    """Of a study at some size. The first two are by draw and slope."""

    variances: Array
    for_tests: Array  # the same, with what the tests lose where that is counted in rows
    freedoms: list[float]  # by slope; infinite where it is so counted


@dataclass(eq=False)
class Study:
    recipes: Sequence[Recipe]
    records: dict[Vertices, Vertices]  # by table, as are the next three
    enrolments: list[Enrolment]
    costs: list[TableCost]  # what is really paid
    rows: list[int]
    errors: Errors
    shortfalls: Array  # by draw, the worst slope's variance over what it may be
    score: float  # lower is better
    cluster_size: int
    lenience: float | Array = 1  # by slope, how many times the usual error it may have for the same power

    @property
    def cost(self) -> Cost:
        return sum(table.of(rows) for table, rows in zip(self.costs, self.rows, strict=True))

    @property
    def error(self) -> float:
        return math.sqrt(in_most_draws(self.errors.variances.max(1)))


def allocate(
    recipes: Sequence[Recipe],
    costs: RowCosts,
    goal: Goal,
    whole: bool = True,
    looseness: float | Array = 1,
    cluster_size: int | None = None,
) -> Study | None:
    """None if the goal is out of reach or a constraint is broken. `looseness` multiplies the error that is aimed at."""
    if any(arms and arms.is_apart for recipe in recipes for arms in recipe.arms):
        return None
    records: dict[Vertices, Vertices] = {}
    for experiment in sorted({e for recipe in recipes for e in recipe.records}, key=costs.problem.graph.named):
        records[experiment] = OBSERVATION.union(*(recipe.records.get(experiment, ()) for recipe in recipes))
    unadjusted = max(float(np.mean(recipe.unadjusted)) for recipe in recipes)
    size = cluster_size or costs.cluster_size(*next(iter(records.items())), unadjusted)
    is_open = goal.spend and costs.chooses_clusters and not cluster_size
    while (study := _of_size(recipes, records, costs, goal, whole, looseness, size)) is None and is_open and size > 2:
        size = max(size // 2, 2)  # the money may buy enough clusters if they are smaller
    return study


def _of_size(
    recipes: Sequence[Recipe],
    records: dict[Vertices, Vertices],
    costs: RowCosts,
    goal: Goal,
    whole: bool,
    looseness: float | Array,
    size: int,
) -> Study | None:
    # Adding to an experiment that exists takes a set-up and counts under the constraints, so it is tried both ways.
    at_hand = [experiment for experiment in records if experiment and experiment in costs.existing]
    found = []
    for left_alone in (set(each) for count in range(len(at_hand) + 1) for each in combinations(at_hand, count)):
        new = [experiment for experiment in records if experiment and experiment not in left_alone]
        if (more := costs.rules.for_every_table(new, records.values(), whole)) is None:
            continue
        in_full = {experiment: own | more for experiment, own in records.items()}
        tables = [costs.table(*entry, size) for entry in in_full.items()]
        if is_free := [table for table in tables if table.price + table.new_row == 0]:
            if len(is_free) == len(tables) and recipes[0].tested is recipes[0].question:
                raise InputError(f"a row of one of the possible plans costs nothing, {ASK_FOR_COST}")
            costs.met_free_rows = True  # endless free rows beside paid ones would count in the plan's favour
            continue
        split = _Split(recipes, list(records), goal, looseness, size)
        rows = split.rows([t.as_it_is() if e in left_alone else t for e, t in zip(records, tables, strict=True)])
        if rows and all(count > t.existing for e, t, count in zip(records, tables, rows, strict=True) if e in new):
            shortfalls, bills = split.shortfalls(rows), [costs.bill(*entry, size) for entry in in_full.items()]
            worst = float(in_most_draws(shortfalls))
            score = worst if goal.spend else _cost(tables, rows) + 1e-9 * worst
            errors = split.errors(rows)
            found.append(Study(recipes, in_full, split.enrolments, bills, rows, errors, shortfalls, score, size))
    return min(found, key=lambda study: study.score, default=None)


def with_best_clusters(study: Study, costs: RowCosts, goal: Goal) -> Study:
    """The textbook's size is only near the best, since clusters are whole and a few of them cost degrees of freedom."""

    def merit(each: Study) -> float:
        """For a budget, the least effect that can be detected: the error alone would ask for too few clusters."""
        if not goal.spend:
            return each.score
        margins = np.array([goal.margin(freedom=freedom) for freedom in each.errors.freedoms])
        return float(in_most_draws((each.errors.for_tests * margins**2).max(1)))

    centre = math.inf
    while costs.chooses_clusters and study.cluster_size < 0.6 * centre:  # the best may lie below those that were tried
        centre = study.cluster_size
        sizes = {max(2, round(size)) for size in np.linspace(0.4, 1.6, MOST_SIZES) * centre}
        others = (allocate(study.recipes, costs, goal, cluster_size=size) for size in sorted(sizes))
        study = min([study, *filter(None, others)], key=merit)
    return study


def _cost(tables: Sequence[TableCost], rows: Sequence[float]) -> float:
    return sum(float(table.of(count)) for table, count in zip(tables, rows, strict=True))


class _Split:
    def __init__(
        self, recipes: Sequence[Recipe], experiments: list[Vertices], goal: Goal, looseness: float | Array, size: int
    ) -> None:
        premises = recipes[0].question.premises
        self.goal, self.spend = goal, goal.spend and goal.spend / float(looseness) ** 2
        self.null_ratios = [float(ratio) for recipe in recipes for ratio in recipe.null_ratios]
        self.enrolments = [Enrolment(premises, recipes, experiment, size) for experiment in experiments]
        draws = max(len(each) for recipe in recipes for each in recipe.variances.values())

        def per_row(recipe: Recipe, experiment: Vertices) -> Array:
            factor = recipe.for_risks * premises.conduct.noise(1, recipe.unadjusted, size)
            return np.broadcast_to(recipe.variances.get(experiment, 0) * factor, (draws, len(recipe.arms)))

        # By draw, slope and table.
        self.per_row = np.stack([np.hstack([per_row(each, e) for each in recipes]) for e in experiments], axis=-1)
        self.allowed = (np.concatenate([recipe.tolerances for recipe in recipes]) * looseness) ** 2
        self.typical = in_most_draws(self.per_row) / self.allowed[:, None]

    @property
    def lost(self) -> list[float]:
        return [each.lost for each in self.enrolments]

    def errors(self, rows: Sequence[int]) -> Errors:
        for_error, for_test, freedoms = np.array(list(map(Enrolment.worth, self.enrolments, rows))).T
        # A slope from several tables is tested as cautiously as the smallest of them.
        fewest = np.where(self.per_row.any(0), freedoms, math.inf).min(1)
        return Errors(self.per_row @ (1 / for_error), self.per_row @ (1 / for_test), fewest.tolist())

    def shortfalls(self, rows: Sequence[int]) -> Array:
        errors, margin = self.errors(rows), self.goal.margin
        if not self.goal.power:
            return np.asarray((errors.variances / self.allowed).max(1))
        pairs = zip(self.null_ratios, errors.freedoms, strict=True)
        further = np.array([margin(ratio, freedom) / margin(ratio) for ratio, freedom in pairs])
        return np.asarray((errors.for_tests * further**2 / self.allowed).max(1))

    def rows(self, tables: Sequence[TableCost]) -> list[int] | None:
        whole = [
            enrolment.rounded(count, table.existing, up=not self.spend)
            for enrolment, table, count in zip(self.enrolments, tables, self._unrounded(tables), strict=True)
        ]
        if self.spend:
            return whole if _cost(tables, whole) <= self.spend * (1 + 1e-12) else None
        enough = self._enough(tables, whole)
        fewest = enough and self._trimmed(tables, enough)
        return fewest if fewest and _cost(tables, fewest) < math.inf else None

    def _enough(self, tables: Sequence[TableCost], rows: list[int]) -> list[int] | None:
        """Whole arms, and a test on few people or clusters, may take more than the first guess."""
        for _ in range(MOST_STEPS):
            if in_most_draws(self.shortfalls(rows)) <= 1 + 1e-6:
                return rows
            more = [
                enrolment.rounded(count + 1, table.existing, up=True) if table.of(count + 1) < math.inf else count
                for enrolment, table, count in zip(self.enrolments, tables, rows, strict=True)
            ]
            if more == rows:
                break
            rows = more
        return None

    def _trimmed(self, tables: Sequence[TableCost], rows: list[int]) -> list[int]:
        """Or they may take fewer."""
        for place, (enrolment, table) in enumerate(zip(self.enrolments, tables, strict=True)):
            for _ in range(0 if enrolment.is_plain else MOST_STEPS):
                fewer = [*rows[:place], count := rows[place] - enrolment.step, *rows[place + 1 :]]
                if count < enrolment.least or count <= table.existing or in_most_draws(self.shortfalls(fewer)) > 1:
                    break
                rows = fewer
        return rows

    def _unrounded(self, tables: Sequence[TableCost]) -> list[float]:
        weights = np.full(len(self.typical), 1 / len(self.typical))
        for _ in range(REWEIGHTINGS if min(self.typical.shape) > 1 else 0):
            needs = weights @ self.typical
            rows = self._scaled(tables, needs, partial(self._weighted, needs.tolist()))
            shortfalls = self.typical @ (1 / np.subtract(rows, self.lost))
            weights = weights * shortfalls**PULL + LEAST_WEIGHT
            weights /= weights.sum()
        if len(tables) == 1:  # the draw that decides is then the same for any number of rows
            worst = [float(in_most_draws((self.per_row[:, :, 0] / self.allowed).max(1)))]
            return self._scaled(tables, np.array(worst), partial(self._weighted, worst))
        return self._scaled(tables, weights @ self.typical, self._roughly_short)

    def _roughly_short(self, rows: list[float]) -> Array:
        return in_most_draws((self.per_row @ (1 / np.subtract(rows, self.lost)) / self.allowed).max(1))

    def _weighted(self, needs: list[float], rows: list[float]) -> float:
        return sum(need / (count - each.lost) for need, count, each in zip(needs, rows, self.enrolments, strict=True))

    def _scaled(
        self, tables: Sequence[TableCost], needs: Array, shortfall: Callable[[list[float]], float | Array]
    ) -> list[float]:
        """The fewest rows in these proportions that meet the goal, or the most that the money buys."""
        lines = []
        for table, need, enrolment in zip(tables, needs.tolist(), self.enrolments, strict=True):
            old = math.sqrt(need / table.price) if table.price else math.inf
            lines.append((old, math.sqrt(need / (table.price + table.new_row)), table.existing, enrolment))

        def at(logarithm: float) -> list[float]:
            scale = math.exp(logarithm)
            return [
                max(each.least, min(existing, each.lost + scale * old), each.lost + scale * new)
                for old, new, existing, each in lines
            ]

        low, high = -100.0, 100.0
        for _ in range(HALVINGS):
            rows = at(middle := (low + high) / 2)
            is_ample = _cost(tables, rows) > self.spend if self.spend else shortfall(rows) <= 1
            low, high = (low, middle) if is_ample else (middle, high)
        return at(low if self.spend else high)
