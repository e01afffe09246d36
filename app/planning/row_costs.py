"""What a table costs, row by row."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mcid.graphs.errors import InputError, braced, located
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.amounts import Amount, Cost, read_count
from mcid.models.constraints.builtin import is_budget_on_cost
from mcid.models.fields import as_names
from mcid.models.problem import Problem
from mcid.planning.goals import MOST_ROWS, SPARE_ROWS, Conduct, Goal
from mcid.planning.rules import Rules

ASK_FOR_COST = "so there is no cheapest size. Say what any new row costs with --participant-cost"
OUT_OF_REACH = 1e200  # stands in for an infinite cost, which cannot be multiplied by zero
NEARLY_FREE = 1e-100  # and for no cost, which cannot be divided by
TIE_BREAK = 1e-12  # of two tables that cost the same, the more precise wins


class TableCost(NamedTuple):
    price: Amount  # of recording one row, new or not
    new_row: Cost  # the participant and the interventions; infinite if the table cannot grow
    set_up: Amount
    existing: int

    def of(self, rows: float) -> Cost:
        new = rows - self.existing
        return rows * self.price + (new * self.new_row + self.set_up if new > 0 else 0)

    def as_it_is(self) -> "TableCost":
        """With no row added."""
        return self._replace(new_row=math.inf)

    def score(self, goal: Goal, need: Any, terms: Any, more_price: Any = 0.0) -> Any:
        """Lower is better: the cost, or where money is fixed the variance. `need` is the rows before any are lost."""
        price, new_row = float(self.price) + more_price, min(float(self.new_row), OUT_OF_REACH)
        if goal.spend is None:
            rows = np.maximum(need, SPARE_ROWS) + goal.lost_rows(terms)
            must_grow = rows > self.existing
            cost = rows * price + np.where(must_grow, (rows - self.existing) * new_row + float(self.set_up), 0)
            return np.where(must_grow & (self.new_row == math.inf), math.inf, cost + TIE_BREAK * need)
        old_rows = np.minimum(self.existing, goal.spend / np.maximum(price, NEARLY_FREE))
        money_left = np.maximum(goal.spend - self.existing * price - float(self.set_up), 0)
        rows = old_rows + money_left / np.maximum(price + new_row, NEARLY_FREE) - goal.lost_rows(terms)
        return np.where(rows >= SPARE_ROWS, need / np.maximum(rows, 1), math.inf)


class RowCosts:
    """`problem` is the user's, with no budget on cost, and no intervention but those with a cost and `also` these."""

    def __init__(
        self, stated: Problem, existing: dict[Vertices, int], goal: Goal, conduct: Conduct, also: Vertices = OBSERVATION
    ) -> None:
        kept = [rule for rule in stated.constraints if not is_budget_on_cost(rule)]
        self.problem = problem = stated.with_stated_costs().under(kept)
        self.existing, self.conduct, self.also = existing, conduct, also
        problem.available_design = [experiment for experiment in existing if experiment]
        costs = [cost for cost in problem.vertex_costs if cost != math.inf]
        self.is_free = not (
            stated.participant_cost or any(costs) or any(problem.prices.values()) or conduct.cluster_cost
        )
        self.counts_people = self.is_free or goal.rows is not None  # in place of money
        self.chooses_clusters = conduct.has_clusters and conduct.cluster_size is None
        self.met_free_rows = False  # so far
        for v in also:
            problem.vertex_costs[v] = 0
        self.rules = Rules(problem)
        if self.is_free and goal.spend and not goal.rows:
            raise InputError(
                "--spend needs costs, and there are none. Give --participant-cost, or the people by --rows"
            )

    def price(self, recorded: Iterable[int]) -> Amount:
        """As the search weighs it."""
        return 0 if self.counts_people else self._real_price(recorded)

    def _real_price(self, recorded: Iterable[int]) -> Amount:
        return sum(self.problem.prices.get(v, 0) for v in recorded)

    def person(self, experiment: Vertices) -> Cost:
        return (self.problem.participant_cost or 0) + sum(self.problem.costs_of(experiment).values())

    def cluster_size(self, experiment: Vertices, recorded: Vertices = OBSERVATION, unadjusted: float = 1) -> int:
        """The stated one; or the cheapest, where covariates make the outcome so many times less noisy."""
        conduct, person = self.conduct, self.person(experiment) + self._real_price(recorded | experiment)
        if not self.chooses_clusters or person == math.inf:
            return conduct.cluster_size or 1
        between = conduct.noise(0, unadjusted, 1) - conduct.noise(0, unadjusted, 0)
        if not person:
            raise InputError("a cluster's size is chosen by its cost beside a person's. Give --participant-cost")
        return max(
            2, round(math.sqrt(conduct.noise(1, unadjusted, 0) / between * (conduct.cluster_cost or 0) / person))
        )

    def bill(self, experiment: Vertices, recorded: Vertices, cluster_size: int) -> TableCost:
        new_row = self.person(experiment) + Fraction(self.conduct.cluster_cost or 0, cluster_size)
        return TableCost(
            self._real_price(recorded | experiment),
            new_row if self.rules.allow_part([experiment]) else math.inf,
            self.problem.experiment_cost if experiment else 0,
            self.existing.get(experiment, 0),
        )

    def table(self, experiment: Vertices, recorded: Vertices, cluster_size: int | None = None) -> TableCost:
        """As the search weighs it."""
        bill = self.bill(experiment, recorded, cluster_size or self.cluster_size(experiment))
        if not self.counts_people:
            return bill
        return TableCost(0, math.inf if bill.new_row == math.inf else 1, 0, bill.existing)


def read_existing(problem: Problem, existing: Any) -> dict[Vertices, int]:
    found: dict[Vertices, int] = {}
    with located("existing"):
        for names, rows in (existing if isinstance(existing, Mapping) else {(): existing or 0}).items():
            experiment = problem.graph.vertices(as_names(names, problem.graph.labels))
            if found.setdefault(experiment, read_count(rows)) != read_count(rows):
                raise InputError(f"{braced(problem.graph.named(experiment))} is given two numbers of rows")
            if found[experiment] > MOST_ROWS:
                raise InputError("more than 10^15 rows, the limit")
    return {experiment: rows for experiment, rows in found.items() if rows}
