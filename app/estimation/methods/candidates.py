"""The models that a doubly robust estimate chooses among, each with its view of the covariates."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, clone
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer, StandardScaler

from mcid.data.kinds import Coded
from mcid.graphs.arrays import Array

MANY_LEVELS = 30  # a category with more gets a fixed effect for each level, and stays out of the other models
MOST_CROSSED = 16  # features, past which their products are left to the kernel and the trees
KERNEL_CENTRES = 200
PENALTIES = np.logspace(-5, 4, 19)


class Candidate(NamedTuple):
    model: Any
    features: Any


class QuickRidge(BaseEstimator):
    """Ridge regression with its penalty by generalised cross-validation, which is far quicker than RidgeCV's."""

    def fit(self, features: Array, target: Array, sample_weight: Array | None = None) -> "QuickRidge":
        weights = np.ones(len(target)) if sample_weight is None else sample_weight
        centre, level = np.average(features, 0, weights), np.average(target, 0, weights)
        root = np.sqrt(weights)
        centred, rest = (features - centre) * root[:, None], (target - level) * root
        spectrum, directions = np.linalg.eigh(centred.T @ centred)
        spectrum, pulls = np.maximum(spectrum, 0), directions.T @ (centred.T @ rest)
        damped = spectrum + PENALTIES[:, None]
        misses = np.maximum(rest @ rest - (pulls**2 * (2 * damped - spectrum) / damped**2).sum(1), 0)
        spare = len(target) - 1 - (spectrum / damped).sum(1)
        # A penalty that leaves hardly a degree of freedom only looks good.
        scores = np.where(spare > len(target) / 4, misses / np.maximum(spare, 1) ** 2, np.inf)
        self.slopes_ = directions @ (pulls / damped[len(scores) - 1 - scores[::-1].argmin()])
        self.intercept_ = level - centre @ self.slopes_
        return self

    def predict(self, features: Array) -> Array:
        return np.asarray(features @ self.slopes_ + self.intercept_)


class RidgeThenTrees(BaseEstimator):
    """Trees fit what a ridge leaves, so that they need not follow slopes in steps. They see columns `start` on."""

    def __init__(self, trees: Any, start: int) -> None:
        self.trees, self.start = trees, start

    def fit(self, features: Array, target: Array, sample_weight: Array | None = None) -> "RidgeThenTrees":
        self.ridge_ = QuickRidge().fit(features, target, sample_weight)
        rest = target - self.ridge_.predict(features)
        self.trees_ = clone(self.trees).fit(features[:, self.start :], rest, sample_weight=sample_weight)
        return self

    def predict(self, features: Array) -> Array:
        return np.asarray(self.ridge_.predict(features) + self.trees_.predict(features[:, self.start :]))


def _is_nested(fine: Coded, coarse: Coded) -> bool:
    """Whether each level of the one lies in a single level of the other, which then says nothing more."""
    return bool(np.unique([fine.values, coarse.values], axis=1).shape[1] == len(np.unique(fine.values)))


class Features:
    """No view depends on the treatment or the outcome, so each is made once for all folds."""

    def __init__(self, covariates: Sequence[Coded], rows: int, seed: int) -> None:
        self.covariates, self.rows, self.seed = covariates, rows, seed % 2**32
        categories = sorted((each for each in covariates if each.levels), key=lambda each: -len(each.levels or ()))
        self.many = [each for each in categories if len(each.levels or ()) > MANY_LEVELS]
        # Shrinking leaves a bias of 1 / (rows of a level), which outgrows the error once there are root(rows) levels.
        self.many = self.many or [each for each in categories[:1] if len(each.levels or ()) ** 2 > rows]
        crowded = {each.name for each in self.many}
        self.many[1:] = [each for each in self.many[1:] if not _is_nested(self.many[0], each)]
        self.numbers = self._standardised([each for each in covariates if each.levels is None])
        self.plain = self._standardised([each for each in covariates if each.name not in crowded])
        # Trees take one column for each covariate, and numbers by their ranks, which spreads their cuts evenly.
        columns = [each.values for each in covariates if each.name not in crowded]
        self.ranks = np.column_stack(
            [np.searchsorted(np.sort(each), each) / rows for each in columns or [np.zeros(rows)]]
        )
        self.tree_count = int(np.clip(1.5 * rows**0.5, 20, 150))
        blocks = [sparse.csr_matrix((np.ones(rows), (np.arange(rows), each.values))) for each in self.many]
        self.groups = sparse.hstack(blocks, "csr") if blocks else None

    def _matrix(self, covariates: Sequence[Coded]) -> Array:
        columns = [each.values[:, None] if each.levels is None else each.indicators() for each in covariates]
        matrix = np.hstack([np.zeros((self.rows, 0)), *columns])
        return matrix if matrix.shape[1] else np.zeros((self.rows, 1))

    def _standardised(self, covariates: Sequence[Coded]) -> Array:
        matrix = self._matrix(covariates)
        return np.asarray(StandardScaler().fit_transform(matrix - matrix[0]))  # far from zero, it would seem constant

    @cached_property
    def positions(self) -> Array:
        """For distances between rows. Ranks keep a skewed covariate from being judged by its tail alone."""
        return np.asarray(StandardScaler().fit_transform(rankdata(self.plain, axis=0)))

    @cached_property
    def as_given(self) -> Array:
        """For the user's own models: the numbers, and an indicator for each level but the first."""
        return self._matrix(self.covariates)

    def are_nested_in(self, clusters: Array) -> bool:
        """Whether holding out a cluster would hold out most levels of some category whole."""
        pairs = (np.unique([each.values, clusters], axis=1)[0] for each in self.covariates if each.levels is not None)
        return any((np.bincount(levels) == 1).mean() > 0.5 for levels in pairs)

    @cached_property
    def curved(self) -> Array:
        if not self.numbers.any():
            return self.plain
        splines = SplineTransformer(n_knots=6, knots="quantile", include_bias=False, extrapolation="linear")
        return np.hstack([self.plain, np.nan_to_num(splines.fit_transform(self.numbers))])

    @cached_property
    def views(self) -> list[Array]:
        """Straight, curved, curved with products, and smooth in all covariates at once."""
        width = self.plain.shape[1]
        views = [self.plain, self.curved] if self.numbers.any() else [self.plain]
        if 1 < width <= MOST_CROSSED:
            products = PolynomialFeatures(include_bias=False).fit_transform(self.plain)[:, width:]
            views.append(np.hstack([self.curved, products]))
        if width > 1:
            kernel = Nystroem(gamma=0.5 / width, n_components=min(KERNEL_CENTRES, self.rows), random_state=self.seed)
            views.append(np.hstack([self.plain, 10 * kernel.fit_transform(np.clip(self.plain, -4, 4))]))
        return views

    def _boosted(self, kind: Any, count: int) -> Any:
        return kind(
            max_iter=count, max_depth=3, learning_rate=0.2, max_bins=63, early_stopping=False, random_state=self.seed
        )

    def regressors(self) -> list[Candidate]:
        found = [Candidate(QuickRidge(), view) for view in self.views]
        if self.groups is not None:  # for an effect that differs from level to level
            found.append(Candidate(Ridge(alpha=2), sparse.hstack([self.curved, self.groups], "csr")))
        if self.plain.any():
            found.append(Candidate(self._boosted(HistGradientBoostingRegressor, self.tree_count), self.ranks))
        if self.numbers.any():
            leaf = 1 + self.rows // 2000
            forest = ExtraTreesRegressor(
                25, max_features=min(8, self.ranks.shape[1] + 1), min_samples_leaf=leaf, random_state=self.seed
            )
            found.append(Candidate(RidgeThenTrees(forest, self.curved.shape[1]), np.hstack([self.curved, self.ranks])))
        return found

    def classifiers(self) -> list[Candidate]:
        views: list[Any] = self.views[:3]
        if self.groups is not None:
            views = [sparse.hstack([view, height * self.groups], "csr") for view in views[:2] for height in (0.5, 2)]
        # The first is heavily penalised, for a treatment that hardly depends on the covariates.
        found = [Candidate(LogisticRegression(C=0.01), self.plain)]
        found += [Candidate(LogisticRegression(max_iter=100), view) for view in views]
        if self.plain.any():
            found.append(Candidate(self._boosted(HistGradientBoostingClassifier, self.tree_count // 2), self.ranks))
        return found
