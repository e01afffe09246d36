"""The solver-free model: Boolean variables, clauses, linear inequalities and an integer objective.

A literal is a variable's number, negated for "not". Variable 1 is always true.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from mcid.graphs.clock import UNLIMITED, Clock
from mcid.models.amounts import Amount, common_unit

TRUE, FALSE = 1, -1

Clause = list[int]
Values = Sequence[float]  # by variable number; position 0 is unused


class Inequality(NamedTuple):
    """The weights of the true literals sum to at most `limit`. Weights are positive and none exceeds the limit."""

    weights: list[int]
    literals: list[int]
    limit: int


def value_of(literal: int, values: Values) -> float:
    return values[literal] if literal > 0 else 1 - values[-literal]


def simplified(literals: Iterable[int]) -> Clause | None:
    """The clause without constants and repeats; None if it always holds, and [FALSE] if it never does."""
    clause = dict.fromkeys(literals)
    clause.pop(FALSE, None)
    if TRUE in clause or any(-literal in clause for literal in clause):
        return None
    return list(clause) or [FALSE]


class Model:
    def __init__(self) -> None:
        self.variable_count = 1
        self.clauses: list[Clause] = [[TRUE]]
        self.inequalities: list[Inequality] = []
        self.objective: dict[int, int] = {}  # minimised; positive weights on variables, a constant on TRUE
        self._families: list[tuple[int, Callable[[], Iterable[Clause]]]] = []

    def new_variables(self, count: int) -> range:
        self.variable_count += count
        return range(self.variable_count - count + 1, self.variable_count + 1)

    def new_variable(self) -> int:
        return self.new_variables(1)[0]

    def add_clause(self, literals: Iterable[int]) -> None:
        if clause := simplified(literals):
            self.clauses.append(clause)

    def add_family(self, count: int, generate: Callable[[], Iterable[Clause]]) -> None:
        """Clauses too many to store, generated each time that the model is translated."""
        self._families.append((count, generate))

    def at_most(self, terms: Iterable[tuple[Amount, int]], limit: Amount) -> None:
        """Require sum(weight * literal) <= limit, for exact weights of either sign."""
        on_variable: dict[int, Amount] = {}
        for weight, literal in terms:
            if literal < 0:
                limit, weight = limit - weight, -weight
            on_variable[abs(literal)] = on_variable.get(abs(literal), 0) + weight
        limit -= on_variable.pop(TRUE, 0) + sum(weight for weight in on_variable.values() if weight < 0)
        if limit < 0:
            self.add_clause([])
            return
        weights: dict[int, Amount] = {}
        for variable, weight in on_variable.items():
            literal, size = (variable, weight) if weight > 0 else (-variable, -weight)
            if size > limit:
                self.add_clause([-literal])
            elif size:
                weights[literal] = size
        if sum(weights.values()) > limit:
            unit = common_unit(weights.values(), "weights of a constraint")
            self.inequalities.append(Inequality([w // unit for w in weights.values()], list(weights), limit // unit))

    def add_cost(self, weight: int, literal: int) -> None:
        """Charge `weight` when a variable is true. FALSE is accepted, and free."""
        if weight and literal != FALSE:
            self.objective[literal] = self.objective.get(literal, 0) + weight

    def all_clauses(self, clock: Clock = UNLIMITED) -> Iterator[Clause]:
        return clock.ticking(chain(self.clauses, *(generate() for _, generate in self._families)))

    @property
    def row_count(self) -> int:
        return len(self.clauses) + len(self.inequalities) + sum(count for count, _ in self._families)

    def cost(self, values: Values) -> int:
        return sum(weight for variable, weight in self.objective.items() if values[variable] > 0.5)

    def holds(self, values: Values, families: bool = True) -> bool:
        """Whether whole-number values satisfy every row, in exact arithmetic."""
        clauses = self.all_clauses() if families else self.clauses
        if not all(any(value_of(literal, values) for literal in clause) for clause in clauses):
            return False
        for row in self.inequalities:
            terms = zip(row.weights, row.literals, strict=True)
            if sum(weight for weight, literal in terms if value_of(literal, values)) > row.limit:
                return False
        return True


def values_of(true: Iterable[int], model: Model) -> list[int]:
    """From the variables that are true. Those of an encoding are left out."""
    values = [0] * (model.variable_count + 1)
    for variable in true:
        if 0 < variable < len(values):
            values[variable] = 1
    return values
