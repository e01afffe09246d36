"""Flexible regression on numbers and categories: a mean for each cell, and curves and products as the rows allow."""

import math
import operator
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from mcid.data.kinds import Coded
from mcid.graphs.arrays import Array

MOST_TERMS = 200
ROWS_PER_TERM = 5
NEEDLESS_TERMS = 0.001  # the chance that a mean or a slope for each level is fitted where there is no difference
NOTHING_LEFT = 1e-9  # of a variance of 1


def standardised(values: Array, weights: Array) -> Array:
    centred = values - weights @ values
    return np.asarray(centred / (math.sqrt(weights @ centred**2) or 1))


class _Cells:
    """Terms that have a coefficient of their own in each cell. They are orthonormal within it."""

    def __init__(self, cells: Array, weights: Array) -> None:
        self.cells, self.weights, self.terms = cells, weights, list[Array]()
        self.add(np.ones(len(cells)))

    def _sums(self, matrix: Array) -> Array:
        return np.array([np.bincount(self.cells, self.weights * column) for column in matrix.T]).T

    def rest(self, matrix: Array) -> Array:
        for term in self.terms:
            matrix = matrix - term[:, None] * self._sums(term[:, None] * matrix)[self.cells]
        return matrix

    def _term(self, values: Array) -> Array:
        rest = self.rest(values[:, None])
        squares, before = self._sums(np.column_stack([rest**2, values**2])).T
        return np.asarray(rest[:, 0] / np.sqrt(np.where(squares > NOTHING_LEFT * before, squares, np.inf))[self.cells])

    def add(self, values: Array) -> None:
        self.terms.append(self._term(values))

    def count(self, terms: Sequence[Array]) -> int:
        """Their coefficients."""
        return sum(round(self.weights @ term**2) for term in terms)

    def explains(self, term: Array, targets: Array, spare: float) -> bool:
        """Whether it clearly says more of some target, by an F test. `spare` is the targets' degrees of freedom."""
        from scipy.special import betainc

        count, totals = self.count([term]), self.weights @ targets**2
        shares = (self._sums(term[:, None] * targets) ** 2).sum(0) / np.maximum(totals, NOTHING_LEFT)
        if not 0 < count < spare or spare == math.inf:
            return spare == math.inf and bool(shares.max() > NOTHING_LEFT)
        return bool(betainc((spare - count) / 2, count / 2, max(1 - shares.max(), 0)) < NEEDLESS_TERMS / len(shares))

    def add_those_that_explain(self, candidates: Sequence[Array], targets: Array, spare: float) -> None:
        for values in candidates:
            if self.explains(term := self._term(values), targets, spare):
                self.terms.append(term)
                targets, spare = self.rest(targets), spare - self.count([term])


class _Model:
    def __init__(self, conditions: Sequence[Coded], weights: Array, size: float, straight: Sequence[Coded]) -> None:
        cells, others = np.zeros(len(weights), int), []
        categories = sorted(
            (each for each in conditions if each.levels is not None), key=lambda c: -len(c.levels or ())
        )
        for category in categories:
            finer = np.unique(cells * (category.values.max() + 1) + category.values, return_inverse=True)[1]
            if cells.any() and (finer.max() + 1) * ROWS_PER_TERM > size:
                others.append(category)
            else:
                cells = finer
        self.cells, self.weights = _Cells(cells, weights), weights
        self.numbers = [standardised(each.values, weights) for each in conditions if each.levels is None]
        self.terms = [*self.numbers, *(column for each in others for column in each.indicators().T)]
        switches = [column for each in categories if len(each.levels or ()) <= 10 for column in each.indicators().T]
        if self.numbers or others:
            room = int(min(MOST_TERMS, size / ROWS_PER_TERM - cells.max() - len(self.terms)))
            self.terms += _curves(self.numbers, switches, size, room)
        for each in straight:
            self.terms += [standardised(each.values, weights)] if each.levels is None else list(each.indicators().T)

    def residuals(self, targets: Array) -> tuple[Array, int]:
        count = self.cells.count(self.cells.terms) + len(self.terms)
        if not targets.size or not self.terms:
            return self.cells.rest(targets) if targets.size else targets, count
        basis, targets = self.cells.rest(np.column_stack(self.terms)), self.cells.rest(targets)
        weighted = basis.T * self.weights
        basis = basis * (np.einsum("ij,ji->i", weighted, basis) > NOTHING_LEFT**2)  # what the cells took is rounding
        slopes = np.linalg.lstsq(weighted @ basis, weighted @ targets, rcond=1e-11)[0]
        return targets - basis @ slopes, count


def residuals(
    targets: Array, conditions: Sequence[Coded], weights: Array, size: float, straight: Sequence[Coded] = ()
) -> tuple[Array, int]:
    """What the conditions leave of each target, and how many terms were fitted. `straight` ones get no curve."""
    return _Model(conditions, weights, size, straight).residuals(targets)


def closer_residuals(
    targets: Array, first: tuple[Array, int], conditions: Sequence[Coded], weights: Array, size: float
) -> tuple[Array, int]:
    """After those `first`: whole numbers may be codes, and each cell may have its own curves, if rows show it."""
    rest, count = first
    recoded = [_as_codes_if_needed(each, conditions, rest, weights, size - count) for each in conditions]
    if all(each.levels is None for each in recoded):
        return first
    model = _Model(recoded, weights, size, ())
    if any(map(operator.is_not, recoded, conditions)):
        rest, count = model.residuals(targets)
    powers = [values**power for power in (1, 2, 3) for values in model.numbers]
    model.cells.add_those_that_explain(powers, rest, size - count)
    return model.residuals(targets) if len(model.cells.terms) > 1 else (rest, count)


def _as_codes_if_needed(column: Coded, conditions: Sequence[Coded], rest: Array, weights: Array, spare: float) -> Coded:
    if column.levels is not None or (column.values != column.values.round()).any():
        return column
    values, codes = np.unique(column.values, return_inverse=True)
    cells = _Cells(codes, weights)
    if not cells.explains(cells.terms[0], rest, spare):
        numbers = [standardised(each.values, weights) for each in conditions if each.levels is None]
        cells.add_those_that_explain(numbers, cells.rest(rest), spare - len(values))
        if len(cells.terms) == 1:
            return column
    return Coded(column.name, codes, list(map(str, values)))


def _curves(numbers: list[Array], switches: list[Array], size: float, room: int) -> list[Array]:
    """Squares, products and waves over the ranks, the coarsest first, for as far as there is room."""
    angles = [np.pi * np.searchsorted(np.sort(values), values) / len(values) for values in numbers]
    waves = round(min(size, len(numbers[0]) if numbers else 0) ** 0.4)

    def by_coarseness() -> Iterator[Array]:
        yield from (values**2 for values in numbers)
        yield from (np.cos(k * angle) for k in (1, 2, 3) for angle in angles)
        yield from (first * second for first, second in combinations([*numbers, *switches], 2))
        yield from (values**3 for values in numbers)
        for k in range(2, waves + 1):
            yield from (np.cos(k * angle) for angle in angles if k > 3)
            if 2 * k <= waves:
                yield from (np.cos((k - 1) * angle) * switch for angle in angles for switch in switches)
                yield from (
                    np.cos(j * a) * np.cos((k - j) * b) for a, b in combinations(angles, 2) for j in range(1, k)
                )

    return list(islice(by_coarseness(), max(room, 0)))
