"""A model as integer linear rows: the common ground of the Pyomo translation and the .lp and .mps files."""

from collections.abc import Iterator
from typing import NamedTuple

from mcid.graphs.clock import UNLIMITED, Clock
from mcid.models.translations.model import Clause, Inequality, Model

# Solvers accept 1e-6 as zero, which a weight of 1e7 turns into ten units of slack. Larger weights are split.
LARGEST_SAFE_WEIGHT = 2**14
BASE = 2**12


class Row(NamedTuple):
    """sum(coefficient * column) >= lower"""

    columns: list[int]
    coefficients: list[int]
    lower: int


def clause_row(clause: Clause) -> Row:
    signs = [1 if literal > 0 else -1 for literal in clause]
    return Row(list(map(abs, clause)), signs, 1 - signs.count(-1))


def inequality_row(row: Inequality) -> Row:
    coefficients = [-w if literal > 0 else w for w, literal in zip(row.weights, row.literals, strict=True)]
    return Row(list(map(abs, row.literals)), coefficients, sum(c for c in coefficients if c > 0) - row.limit)


class LinearForm:
    """Columns 1 to `binaries` are the model's variables. Each later one is an integer carry, bounded by `carries`."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.binaries = model.variable_count
        self.carries: dict[int, int] = {}
        self._wide_rows = [row for inequality in model.inequalities for row in self.safe_rows(inequality)]

    def rows(self, clock: Clock = UNLIMITED) -> Iterator[Row]:
        yield from map(clause_row, self.model.all_clauses(clock))
        yield from self._wide_rows

    def safe_rows(self, inequality: Inequality) -> list[Row]:
        """The inequality with small coefficients only: long addition, a row for each digit."""
        weights, literals, limit = inequality
        rows = []
        carry = None
        while True:
            last = max(weights, default=0) <= LARGEST_SAFE_WEIGHT
            digits = [(w if last else w % BASE, literal) for w, literal in zip(weights, literals, strict=True)]
            digits = [(w, literal) for w, literal in digits if w]
            row = inequality_row(
                Inequality([w for w, _ in digits], [literal for _, literal in digits], limit if last else limit % BASE)
            )
            if carry:
                row.columns.append(carry)
                row.coefficients.append(-1)
            rows.append(row)
            if last:
                return rows
            carry = self.binaries + len(self.carries) + 1
            self.carries[carry] = len(weights) + 1
            row.columns.append(carry)
            row.coefficients.append(BASE)
            weights, limit = [w // BASE for w in weights], limit // BASE
