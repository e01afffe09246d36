"""A test of conditional independence for any mix of numbers and categories, with weights and clusters.

Both sides are regressed flexibly on the conditions. Under independence the products of what is left average to zero,
and an error in one regression matters only as far as the other has one too (Shah and Peters 2020).
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from mcid.estimation.data.kinds import Coded, coded, is_row_id
from mcid.estimation.data.structure import Sampling
from mcid.estimation.methods.intervals import independent_parts
from mcid.instances.columns import Array
from mcid.instances.datasets import Dataset

LEAST_STRENGTH = 0.05
MOST_ROWS = 20_000  # at this size the least strength is seven standard errors already
MOST_PRODUCTS = 400  # of one side's indicators with the other's
MOST_TERMS = 200
ROWS_PER_TERM = 5
NOTHING_LEFT = 1e-9


class Dependence(NamedTuple):
    strength: float  # a partial correlation, or its like for categories
    p: float

    def is_shown(self, level: float, least_strength: float = LEAST_STRENGTH) -> bool:
        return self.p < level and self.strength >= least_strength


class Tester:
    """Tests on one table. Each uses the rows that have its columns."""

    def __init__(self, table: Dataset, sampling: Sampling, most_rows: int = MOST_ROWS) -> None:
        self.kept = sampling.weights > 0
        if self.kept.sum() > most_rows:
            chosen = np.random.default_rng(0).choice(np.flatnonzero(self.kept), most_rows, replace=False)
            self.kept = np.bincount(chosen, minlength=len(table)) > 0
        self.table, self.sampling = table.only(self.kept), sampling.only(self.kept)
        self._columns: dict[str, Coded] = {}

    def column(self, name: str) -> Coded:
        if name not in self._columns:
            self._columns[name] = coded(self.table, name)
        return self._columns[name]

    def can_test(self, name: str) -> bool:
        table = self.table
        if not table.has(name) or table.missing(name).all():
            return False
        return not (table.is_category(name) and is_row_id(table, name, self.sampling.size))

    def test(self, first: str | Coded, second: str, given: Sequence[str] = ()) -> Dependence | None:
        """None where the table leaves nothing to test, as when one side does not vary."""
        columns = [self.column(each) if isinstance(each, str) else each for each in (first, second, *given)]
        rows = np.all([~np.isnan(c.values) if c.levels is None else c.values >= 0 for c in columns], axis=0)
        if not rows.any():
            return None
        a, b, *conditions = (each.only(rows) for each in columns)
        return _dependence(a, b, conditions, self.sampling.only(rows))


def _dependence(a: Coded, b: Coded, conditions: list[Coded], sampling: Sampling) -> Dependence | None:
    weights = sampling.weights / sampling.weights.sum()
    size = math.inf if sampling.kind == "exact" else sampling.size
    a, b = sorted((a, b), key=lambda each: len(each.levels or "ab"))
    left = _components(a, weights, math.isqrt(MOST_PRODUCTS))
    right = _components(b, weights, MOST_PRODUCTS // max(left.shape[1], 1))
    residuals, terms = _residuals(np.hstack([left, right]), conditions, weights, size)
    left, right = (_whitened(each, weights) for each in np.hsplit(residuals, [left.shape[1]]))
    if not (left.size and right.size) or size < terms + ROWS_PER_TERM:
        return None
    products = (weights[:, None, None] * left[:, :, None] * right[:, None, :]).reshape(len(weights), -1)
    if a.levels is None and b.levels is None:
        products = products[:, :3]  # not square by square: both regressions would be rough
    correlations = products.sum(0)
    total = float(correlations @ correlations)
    if sampling.kind == "exact":
        return Dependence(min(1, math.sqrt(total)), float(total < NOTHING_LEFT))
    parts = independent_parts(products, sampling) * math.sqrt(size / (size - terms))
    robust = np.linalg.eigvalsh(parts.T @ parts)
    # The robust variance can be far too small where events are rare, and the plain one where the spread varies.
    plain = np.full(len(robust), (weights**2 / np.maximum(sampling.copies, 1)).sum() * size / (size - terms))
    strength = math.sqrt(max(total - plain[1:].sum(), correlations[0] ** 2))
    return Dependence(min(1, strength), max(_tail(total, robust), _tail(total, plain)))


def _tail(total: float, variances: Array) -> float:
    """The chance that a sum of squared normals with these variances is larger, by matching three moments."""
    from scipy.special import chdtrc

    first, second, third = ((np.maximum(variances, 0) ** power).sum() for power in (1, 2, 3))
    if not third:
        return 1.0
    freedom = second**3 / third**2
    return float(chdtrc(freedom, max(0, freedom + (total - first) * math.sqrt(freedom / second))))


def _standardised(values: Array, weights: Array) -> Array:
    centred = values - weights @ values
    return np.asarray(centred / (math.sqrt(weights @ centred**2) or 1))


def _components(column: Coded, weights: Array, most: int) -> Array:
    """A number and its square, or an indicator for each of the commonest levels."""
    if column.levels is None:
        values = _standardised(column.values, weights)
        return np.column_stack([values, np.minimum(values**2, 9)])
    shares = np.bincount(column.values, weights)
    commonest = np.argsort(-shares, kind="stable")[: min(most, np.count_nonzero(shares) - 1)]
    return np.asarray(column.values[:, None] == commonest, float)


def _whitened(residuals: Array, weights: Array) -> Array:
    """Uncorrelated columns of variance 1, the first in the direction of the first."""
    root = np.sqrt(weights)[:, None]
    basis, triangle = np.linalg.qr(residuals * root)
    kept = np.flatnonzero(np.diag(triangle) ** 2 > NOTHING_LEFT)
    if len(kept) < basis.shape[1]:
        basis = np.linalg.qr(residuals[:, kept] * root)[0]
    return np.asarray(basis / root)


def _residuals(targets: Array, conditions: list[Coded], weights: Array, size: float) -> tuple[Array, int]:
    """What the conditions leave of each target, and how many terms were fitted."""
    cells, others = np.zeros(len(weights), int), []
    categories = sorted((each for each in conditions if each.levels is not None), key=lambda c: -len(c.levels or ()))
    for category in categories:
        finer = np.unique(cells * (category.values.max() + 1) + category.values, return_inverse=True)[1]
        if cells.any() and (finer.max() + 1) * ROWS_PER_TERM > size:
            others.append(category)
        else:
            cells = finer

    def within_cells(matrix: Array) -> Array:
        totals = np.bincount(cells, weights)
        means = np.array([np.bincount(cells, weights * each) / totals for each in matrix.T])
        return np.asarray(matrix - means.T[cells])

    numbers = [_standardised(each.values, weights) for each in conditions if each.levels is None]
    terms = [*numbers, *(column for each in others for column in each.indicators().T)]
    switches = [column for each in categories if len(each.levels or ()) <= 10 for column in each.indicators().T]
    if numbers or others:
        room = int(min(MOST_TERMS, size / ROWS_PER_TERM - cells.max() - len(terms)))
        terms += _curves(numbers, switches, size, room)
    if not targets.size or not terms:
        return within_cells(targets) if targets.size else targets, cells.max() + 1
    basis, targets = within_cells(np.column_stack(terms)), within_cells(targets)
    weighted = basis.T * weights
    slopes = np.linalg.lstsq(weighted @ basis, weighted @ targets, rcond=1e-11)[0]
    return targets - basis @ slopes, cells.max() + 1 + len(terms)


def _curves(numbers: list[Array], switches: list[Array], size: float, room: int) -> list[Array]:
    """Squares, products and waves over the ranks, the coarsest first, for as far as there is room."""
    angles = [np.pi * np.searchsorted(np.sort(values), values) / len(values) for values in numbers]
    waves = round(min(size, MOST_ROWS) ** 0.4)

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
