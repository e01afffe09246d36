"""A test of conditional independence for any mix of numbers and categories, with weights and clusters.

Both sides are regressed flexibly on the conditions. Under independence the products of what is left average to zero,
and an error in one regression matters only as far as the other has one too (Shah and Peters 2020).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcid.data.datasets import Dataset
from mcid.data.kinds import Coded, coded, is_row_id
from mcid.data.structure import Sampling
from mcid.estimation.checks.misfit import conditions_missed
from mcid.estimation.checks.residuals import NOTHING_LEFT, ROWS_PER_TERM, closer_residuals, residuals, standardised
from mcid.estimation.methods.intervals import by_unit
from mcid.graphs.arrays import Array
from mcid.graphs.errors import joined, shown

LEAST_STRENGTH = 0.05
MOST_ROWS = 20_000  # at this size the least strength is seven standard errors already
MOST_PRODUCTS = 400  # of one side's indicators with the other's
SUSPECT = 0.05  # a p below which a dependence must survive a closer look


class Dependence(NamedTuple):
    strength: float  # a partial correlation, or its like for categories
    p: float

    def is_shown(self, level: float, least_strength: float = LEAST_STRENGTH) -> bool:
        return self.p < level and self.strength >= least_strength


class Untested(NamedTuple):
    reason: str

    def is_shown(self, level: float, least_strength: float = LEAST_STRENGTH) -> bool:
        return False


Finding = Dependence | Untested
TOO_FEW_ROWS = Untested("too few rows have all of its columns")


def is_suspect(found: Finding) -> bool:
    return found.is_shown(SUSPECT, least_strength=0)


class Tester:
    """Tests on one table. Each uses the rows that have its columns."""

    def __init__(self, table: Dataset, sampling: Sampling) -> None:
        self.kept = some_rows(sampling)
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

    def test(self, first: str | Coded, second: str, given: Sequence[str] = ()) -> Finding:
        columns = [self.column(each) if isinstance(each, str) else each for each in (first, second, *given)]
        rows = np.all([each.present() for each in columns], axis=0)
        if not rows.any():
            return TOO_FEW_ROWS
        a, b, *conditions = (each.only(rows) for each in columns)
        return _dependence(a, b, conditions, self.sampling.only(rows))


def some_rows(sampling: Sampling) -> Array:
    """Whether each row is in a seeded sample of at most MOST_ROWS."""
    kept = np.flatnonzero(sampling.weights)
    if len(kept) > MOST_ROWS:
        kept = np.random.default_rng(0).choice(kept, MOST_ROWS, replace=False)
    return np.asarray(np.bincount(kept, minlength=len(sampling.weights)) > 0)


def _dependence(a: Coded, b: Coded, conditions: list[Coded], sampling: Sampling) -> Finding:
    weights = sampling.weights / sampling.weights.sum()
    a, b = sorted((a, b), key=lambda each: len(each.levels or "ab"))
    left = _components(a, weights, math.isqrt(MOST_PRODUCTS))
    right = _components(b, weights, MOST_PRODUCTS // max(left.shape[1], 1))
    # Of two numbers, not square by square: both regressions would be rough.
    most = 3 if a.levels is None and b.levels is None else None
    targets, size = np.hstack([left, right]), _size(sampling)

    def judged(rest: Array, terms: int) -> tuple[Finding, list[Array]]:
        if size < terms + ROWS_PER_TERM:
            return TOO_FEW_ROWS, []
        sides = [_whitened(each, weights) for each in np.hsplit(rest, [left.shape[1]])]
        for side, column in zip(sides, (a, b), strict=True):
            if not side.size:
                known = f" for given {joined(each.name for each in conditions)}" if conditions else ""
                return Untested(f"{shown(column.name)} does not vary{known}"), []
        return _correlated(sides[0], sides[1], sampling, terms, most), sides

    found, sides = judged(*(first := residuals(targets, conditions, weights, size)))
    if conditions and is_suspect(found):
        found, sides = judged(*closer_residuals(targets, first, conditions, weights, size))
    if is_suspect(found) and (missed := conditions_missed(sides[0], sides[1], conditions, sampling)):
        return Untested(f"both follow {joined(missed)} too sharply for a regression, as two cuts of one column do")
    return found


def added_terms(
    outcome: Array, terms: Sequence[Array], straight: Sequence[Coded], flexible: Sequence[Coded], sampling: Sampling
) -> list[Dependence | None]:
    """For each term, or set of them, whether it says anything of the outcome beyond a regression on the others."""
    if not terms:
        return []
    weights, size = sampling.weights / sampling.weights.sum(), _size(sampling)
    blocks = [each.reshape(len(weights), -1) for each in (outcome, *terms)]
    targets = np.column_stack([standardised(column, weights) for each in blocks for column in each.T])
    rest, fitted = residuals(targets, flexible, weights, size, straight)
    ends = np.cumsum([each.shape[1] for each in blocks])
    left, *rights = (_whitened(each, weights) for each in np.hsplit(rest, ends[:-1]))
    can_test = left.size and size >= fitted + ROWS_PER_TERM
    return [_correlated(left, right, sampling, fitted) if can_test and right.size else None for right in rights]


def _size(sampling: Sampling) -> float:
    return math.inf if sampling.kind == "exact" else sampling.size


def _correlated(left: Array, right: Array, sampling: Sampling, terms: int, most: int | None = None) -> Dependence:
    """Between the whitened residuals of two regressions that have so many terms."""
    weights, size = sampling.weights / sampling.weights.sum(), _size(sampling)
    products = (weights[:, None, None] * left[:, :, None] * right[:, None, :]).reshape(len(weights), -1)[:, :most]
    correlations = products.sum(0)
    total = float(correlations @ correlations)
    if sampling.kind == "exact":
        return Dependence(min(1, math.sqrt(total)), float(total < NOTHING_LEFT))
    units = math.inf if sampling.clusters is None else len(np.unique(sampling.clusters))
    parts = by_unit(products, sampling) * math.sqrt(size / (size - terms) * (1 + 1 / max(units - 1, 1)))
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


def _components(column: Coded, weights: Array, most: int) -> Array:
    """A number and its square, or an indicator for each of the commonest levels."""
    if column.levels is None:
        values = standardised(column.values, weights)
        return np.column_stack([values, np.minimum(values**2, 9)])
    shares = np.bincount(column.values, weights)
    commonest = np.argsort(-shares, kind="stable")[: min(most, np.count_nonzero(shares) - 1)]
    return np.asarray(column.values[:, None] == commonest, float)


def _whitened(rest: Array, weights: Array) -> Array:
    """Uncorrelated columns of variance 1, the first in the direction of the first."""
    root = np.sqrt(weights)[:, None]
    basis, triangle = np.linalg.qr(rest * root)
    kept = np.flatnonzero(np.diag(triangle) ** 2 > NOTHING_LEFT)
    if len(kept) < basis.shape[1]:
        basis = np.linalg.qr(rest[:, kept] * root)[0]
    return np.asarray(basis / root)
