"""What a table costs, row by row."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mcid.graphs.errors import InputError, braced, flag, listed, located
from mcid.graphs.identification import Vertices
from mcid.models.amounts import Amount, Cost, read_count
from mcid.models.constraints.builtin import is_budget_on_cost
from mcid.models.fields import as_names
from mcid.models.problem import Problem
from mcid.planning.goals import SPARE_ROWS, Goal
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
    """`problem` is the user's, with no cost that was not stated and no budget on cost."""

    def __init__(self, stated: Problem, existing: Any) -> None:
        kept = [rule for rule in stated.constraints if not is_budget_on_cost(rule)]
        self.problem = problem = stated.with_stated_costs().under(kept)
        self.existing = _read_existing(stated, existing)
        problem.available_design = [experiment for experiment in self.existing if experiment]
        self.rules = Rules(problem)
        stated_costs = [cost for cost in problem.vertex_costs if cost != math.inf]
        if not (stated.participant_cost or any(stated_costs) or any(problem.prices.values())):
            raise InputError(f"a row costs nothing, {ASK_FOR_COST}")
        self.notes = list(self._notes(stated))

    def _notes(self, stated: Problem) -> Iterable[str]:
        graph = stated.graph
        if unstated := stated.without_stated_cost() - stated.measured:
            names = graph.named(unstated & stated.treated) + graph.named(unstated - stated.treated)
            example = flag("--cost", names[:1], "50")
            yield f"an intervention with no stated cost is not considered: {listed(names, 6)}. Give one as in {example}"
        if stated.participant_cost is None:
            yield "no --participant-cost is given, so a row costs only its interventions and prices"
        if len(self.problem.constraints) < len(stated.constraints):
            yield "a budget on cost is left out, since costs are now paid for each row; --spend caps the total"
        for experiment in stated.available_design:
            if experiment not in self.existing:
                names = graph.named(experiment)
                example = flag("--existing", names, "300")
                yield f"the available experiment on {braced(names)} counts only with its rows, as in {example}"

    def price(self, recorded: Iterable[int]) -> Amount:
        return sum(self.problem.prices.get(v, 0) for v in recorded)

    def table(self, experiment: Vertices, recorded: Vertices) -> TableCost:
        problem = self.problem
        new_row = (problem.participant_cost or 0) + sum(problem.costs_of(experiment).values())
        return TableCost(
            self.price(recorded | experiment),
            new_row if self.rules.allow_part([experiment]) else math.inf,
            problem.experiment_cost if experiment else 0,
            self.existing.get(experiment, 0),
        )


def _read_existing(problem: Problem, existing: Any) -> dict[Vertices, int]:
    found: dict[Vertices, int] = {}
    with located("existing"):
        for names, rows in (existing if isinstance(existing, Mapping) else {(): existing or 0}).items():
            experiment = problem.graph.vertices(as_names(names, problem.graph.labels))
            if found.setdefault(experiment, read_count(rows)) != read_count(rows):
                raise InputError(f"{braced(problem.graph.named(experiment))} is given two numbers of rows")
            if found[experiment] > 10**15:
                raise InputError("more than 10^15 rows, the limit")
    return {experiment: rows for experiment, rows in found.items() if rows}
