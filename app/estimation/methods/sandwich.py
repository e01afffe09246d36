"""The one rule for errors: HC2, or CR2 for clusters, with Bell and McCaffrey's (2002) degrees of freedom.

An estimate's error is a weighted sum of the rows' errors; the weights are its *loadings*. Residuals stand in for those
errors, and are too small by each row's or cluster's leverage, so the loadings are raised to make up for that. The
degrees of freedom are those that the resulting variance would have if all errors were alike and normal.

A row or cluster that is fitted exactly has no residual at all. Its part is *borrowed* from the others.

    share = Regression(columns, sampling).contrast(loadings).share(outcome)
    error, freedom, borrowed = combined([[share]])
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mcid.data.structure import Sampling
from mcid.estimation.methods.intervals import Spread, by_unit
from mcid.graphs.arrays import Array

COLLINEAR = 1e-12  # an eigenvalue of the columns' correlations
EXACT_FIT = 1e-6  # a leverage this near to 1
FEW_CELLS = 8  # up to which a dense basis is quicker than a sparse one
SLIGHT_LEVERAGE = 1e-3  # below it, the residuals are as good as independent


class Share(NamedTuple):
    """One regression's share in the error of an estimate."""

    parts: Array  # by row or cluster; their squares add up to a variance
    borrowed: float  # the variance that no residual shows
    freedom: float


def combined(samples: Iterable[Sequence[Share]]) -> Spread:
    """Shares of one sample have the same rows or clusters, and may vary together. The samples are independent."""
    variance, shares = 0.0, list[Share]()
    for sample in samples:
        total = np.zeros(max((len(share.parts) for share in sample), default=0))
        for share in sample:
            total[: len(share.parts)] += share.parts
        variance += float(total @ total)
        shares += sample
    sizes = np.array([share.parts @ share.parts + share.borrowed for share in shares])
    freedoms = np.array([share.freedom for share in shares])
    if not sizes.any():
        return Spread(0.0, float(freedoms.min(initial=math.inf)))
    borrowed = sum(share.borrowed for share in shares)
    # The harmonic mean holds however the shares' variances vary together. Satterthwaite's sum needs them independent.
    freedom = sizes.sum() / (sizes / freedoms).sum()
    return Spread(math.sqrt(variance + borrowed), float(freedom), float(borrowed / sizes.sum()))


def _quotient(above: Array, below: Array) -> Array:
    """Zero for a row or a cell that has no weight."""
    return np.asarray(above / np.where(below > 0, below, np.inf))


class Regression:
    """Weighted least squares on `columns` (rows first) and a constant, or a constant for each of the rows' `cells`."""

    def __init__(self, columns: Array | None, sampling: Sampling, cells: Array | None = None) -> None:
        weights = sampling.weights
        self.sampling, self._root = sampling, np.sqrt(weights)
        self._cells = np.zeros(len(weights), int) if cells is None else cells
        self._masses = np.bincount(self._cells, weights)
        self._columns = np.zeros((len(weights), 0)) if columns is None else columns
        self._means = np.zeros((len(self._masses), self._columns.shape[1]))
        for place, column in enumerate(self._columns.T):
            self._means[:, place] = self._cell_means(column)
        centred = self._columns - (self._means if cells is None else self._means[cells])
        centred *= self._root[:, None]
        products = centred.T @ centred
        within, between = np.diag(products), self._masses @ self._means**2
        scales = _quotient(within > COLLINEAR * between, np.sqrt(within))
        strengths, directions = np.linalg.eigh(products * np.outer(scales, scales))
        kept = strengths > COLLINEAR * len(strengths)
        self._whitening = scales[:, None] * directions[:, kept] / np.sqrt(strengths[kept])
        # With each row scaled by the root of its weight, these two make an orthonormal basis of what is fitted.
        self._directions = centred @ self._whitening
        self._in_cell = _quotient(self._root, np.sqrt(self._masses)[self._cells])
        self._copies = np.maximum(sampling.copies, 1)
        self._variances = weights / self._copies  # of the scaled rows, if all errors are alike

    def _cell_means(self, values: Array) -> Array:
        return _quotient(np.bincount(self._cells, self.sampling.weights * values), self._masses)

    def predicted(self, outcome: Array, columns: Array) -> Array:
        """For each row, if it had these columns."""
        means = self._cell_means(outcome)
        slopes = self._whitening @ ((self._root * (outcome - means[self._cells])) @ self._directions)
        return np.asarray((means - self._means @ slopes)[self._cells] + columns @ slopes)

    def residuals(self, outcome: Array) -> Array:
        within = outcome - self._cell_means(outcome)[self._cells]
        return np.asarray(within - _quotient(self._directions @ ((self._root * within) @ self._directions), self._root))

    def balanced(self, loadings: Array, population: Array, columns: Array) -> Array:
        """The nearest loadings that give each cell its share of the population, and each column its mean there.

        `columns` are the values that the population would have.
        """
        cell_gaps = np.bincount(self._cells, population - loadings) * (self._masses > 0)
        column_gaps = population @ columns - loadings @ self._columns - cell_gaps @ self._means
        by_cells = self.sampling.weights * _quotient(cell_gaps, self._masses)[self._cells]
        return np.asarray(loadings + by_cells + self._root * (self._directions @ (column_gaps @ self._whitening)))

    def without_lone_cells(self, loadings: Array) -> Array:
        """Less their mean in each cell that lies within one cluster, for a caller who counts that noise elsewhere."""
        if self.sampling.clusters is None:
            return loadings
        is_lone = units_in_cells(self._cells, self.sampling) == 1
        totals = _quotient(np.bincount(self._cells, loadings), self._masses) * is_lone
        return np.asarray(loadings - self.sampling.weights * totals[self._cells])

    def contrast(self, loadings: Array) -> "Contrast":
        scaled = _quotient(loadings, self._root)
        raised, unseen = self._raised(scaled)
        whole, seen = self._variances @ scaled**2, self._variances @ (scaled - unseen) ** 2
        if seen > EXACT_FIT * whole:
            return Contrast(self, raised * self._root, max(whole / seen - 1, 0), self._freedom(raised))
        # No residual bears on it, so the outcome's whole spread has to serve.
        overall = Regression(None, self.sampling)
        raised = overall._raised(self._root)[0]
        factor = whole / (self._variances @ self._root**2)
        return Contrast(overall, raised * self._root, factor, overall._freedom(raised), is_all_borrowed=True)

    @cached_property
    def _leverages(self) -> Array:
        """Of one of the draws behind each row."""
        return np.asarray((self._in_cell**2 + np.einsum("ij,ij->i", self._directions, self._directions)) / self._copies)

    def _raised(self, scaled: Array) -> tuple[Array, Array]:
        """The loadings times (I - H)^(-1/2) within each row or cluster; and their part that is fitted exactly."""
        if self.sampling.clusters is None:
            return scaled * _raising(self._leverages), scaled * (self._leverages > 1 - EXACT_FIT)
        raised, unseen = scaled.copy(), np.zeros(len(scaled))
        for rows, directions, leverages in self._blocks:
            along = np.einsum("grd,gr->gd", directions, scaled[rows])
            raised[rows] += np.einsum("grd,gd->gr", directions, along * (_raising(leverages) - 1))
            unseen[rows] = np.einsum("grd,gd->gr", directions, along * (leverages > 1 - EXACT_FIT))
        return raised, unseen

    @cached_property
    def _blocks(self) -> list[tuple[Array, Array, Array]]:
        """For all clusters of one size at once: their rows, and the eigenvectors and eigenvalues of their leverage."""
        assert self.sampling.clusters is not None
        groups, blocks = self.sampling.clusters, []
        pieces = np.unique(groups * len(self._masses) + self._cells, return_inverse=True)[1]
        if not self._directions.shape[1]:
            groups = pieces  # nothing ties one cell to another
        for rows in _of_equal_size(groups):
            own_cells = pieces[rows] - pieces[rows].min(1, keepdims=True)
            in_cells = self._in_cell[rows, None] * (own_cells[..., None] == np.arange(own_cells.max() + 1))
            directions, roots, _ = np.linalg.svd(np.dstack([in_cells, self._directions[rows]]), full_matrices=False)
            blocks.append((rows, directions, roots**2))
        return blocks

    @cached_property
    def _basis(self) -> Any:
        if len(self._masses) <= FEW_CELLS:
            cells = self._in_cell[:, None] * (self._cells[:, None] == np.arange(len(self._masses)))
            return np.hstack([cells, self._directions])
        from scipy import sparse

        sparse_cells = sparse.csr_array((self._in_cell, (np.arange(len(self._cells)), self._cells)))
        return sparse.hstack([sparse_cells, sparse.csr_array(self._directions)], "csr")

    def _freedom(self, raised: Array) -> float:
        """tr(P)² / tr(P²), where P is the covariance of the units' parts: a diagonal, less what the fit takes."""
        clusters = self.sampling.clusters
        copies, diagonal = self._copies, self._variances * raised**2 / self._copies
        if clusters is None and self._leverages.max() < SLIGHT_LEVERAGE:
            return float((copies @ diagonal) ** 2 / (copies @ diagonal**2))
        if clusters is not None:
            diagonal = np.bincount(clusters, self._variances * raised**2)
            copies = np.ones(len(diagonal))

        def by_units(loadings: Array) -> Any:
            if isinstance(self._basis, np.ndarray):
                return by_unit(self._basis * loadings[:, None], self.sampling)
            from scipy import sparse

            rows = np.arange(len(loadings))
            entries = (loadings / np.sqrt(copies), (rows, rows)) if clusters is None else (loadings, (clusters, rows))
            return sparse.csr_array(entries) @ self._basis

        fitted = by_units(raised)
        if self.sampling.kind == "counts":  # P = diagonal - fitted fitted'
            gram = fitted.T @ fitted
            taken, taken_squared = (fitted * fitted).sum(1), (gram * gram).sum()
        else:  # a survey's weights are no precisions: P = diagonal - fitted other' - other fitted'
            spreads = self._basis.T @ (self._basis * self._variances[:, None])
            other = by_units(raised * self._variances) - fitted @ spreads / 2
            cross = fitted.T @ other
            taken = 2 * (fitted * other).sum(1)
            taken_squared = 2 * (cross * cross.T).sum() + 2 * ((fitted.T @ fitted) * (other.T @ other)).sum()
        trace = copies @ diagonal - taken.sum()
        squares = copies @ diagonal**2 - 2 * diagonal @ taken + taken_squared
        return max(float(trace**2 / squares), 1.0) if squares > 0 else 1.0


class Contrast(NamedTuple):
    """All that the rule needs of some loadings. It serves any outcome."""

    regression: Regression
    raised: Array
    borrowing: float  # the variance that no residual shows, as a multiple of what they do show
    freedom: float
    is_all_borrowed: bool = False

    def share(self, outcome: Array) -> Share:
        parts = by_unit(self.raised * self.regression.residuals(outcome), self.regression.sampling)
        return Share(parts[:0] if self.is_all_borrowed else parts, float(self.borrowing * parts @ parts), self.freedom)


def mean_of(population: Array, sampling: Sampling) -> Contrast:
    """For the mean over the rows that have a weight in `population`, which sums to 1."""
    return Regression(None, sampling._replace(weights=sampling.weights * (population > 0))).contrast(population)


def _raising(leverages: Array) -> Array:
    return _quotient(leverages <= 1 - EXACT_FIT, np.sqrt(np.maximum(1 - leverages, 0)))


def _of_equal_size(groups: Array) -> Iterator[Array]:
    """For each size of group, the rows of all that have it, by group."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes[sizes > 0]):
        yield order[starts[sizes == size, None] + np.arange(size)]


def units_in_cells(cells: Array, sampling: Sampling) -> Array:
    """How many independent rows or clusters each cell has."""
    if sampling.clusters is None:
        return np.bincount(cells, sampling.copies)
    count, used = cells.max() + 1, sampling.weights > 0
    return np.bincount(np.unique(sampling.clusters[used] * count + cells[used]) % count, minlength=count)
