"""Cross-fitted predictions from scikit-learn's models."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeCV
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer, StandardScaler
from sklearn.utils.validation import has_fit_parameter
from threadpoolctl import threadpool_limits

from mcid.graphs.errors import InputError
from mcid.instances.columns import Array

FOLDS = 5
MOST_TRAINING_ROWS = 50_000
MOST_CROSSED = 16  # features, past which their products are left to the trees
FEW_VALUES = 6


def candidates(features: Array, classify: bool, seed: int) -> list[Any]:
    """Straight, curved, curved with products, and trees. The data decides on their mix."""
    curved = [c for c, column in enumerate(features.T) if len(np.unique(column[:5000])) > FEW_VALUES]

    def linear(*expansions: Any) -> Pipeline:
        last = LogisticRegression(max_iter=200) if classify else RidgeCV(np.logspace(-3, 3, 7))
        return make_pipeline(StandardScaler(), make_union(*expansions) if expansions else "passthrough", last)

    def splines() -> Any:
        basis = SplineTransformer(n_knots=6, knots="quantile", include_bias=False)
        return ColumnTransformer([("splines", basis, curved)], remainder="passthrough")

    models = [linear(), *[linear(splines(), "passthrough")] * bool(curved)]
    if 1 < features.shape[1] <= MOST_CROSSED:
        models.append(linear(splines(), PolynomialFeatures(include_bias=False)))
    trees = HistGradientBoostingClassifier if classify else HistGradientBoostingRegressor
    return [*models, trees(max_iter=80, max_depth=4, early_stopping=False, random_state=seed % 2**32)]


def few_threads(rows: int) -> Any:
    """On a small table threads only wait for each other, and badly so on a busy machine."""
    return threadpool_limits(1 if rows < MOST_TRAINING_ROWS else None)


def _fitted(model: Any, features: Array, target: Array, weights: Array) -> Any:
    model, options = clone(model), {}
    if np.ptp(weights):
        prefix, last = (f"{model.steps[-1][0]}__", model[-1]) if isinstance(model, Pipeline) else ("", model)
        if not has_fit_parameter(last, "sample_weight"):
            raise InputError(f"the model {type(last).__name__} takes no weights")
        options = {f"{prefix}sample_weight": weights / weights.mean()}
    with warnings.catch_warnings(action="ignore"):  # a poor fit gets little weight in the mix
        return model.fit(features, target, **options)


class CrossFitter:
    """Each row is predicted from the other folds. `arms` numbers the values of the treatment."""

    def __init__(self, features: Array, arms: Array, weights: Array, seed: int, step: Callable[[], None]) -> None:
        self.features, self.arms, self.weights, self.seed, self.step = features, arms, weights, seed, step
        # Each arm is dealt out evenly, so that each fold has some of it.
        self.folds = np.empty(len(arms), int)
        self.folds[np.lexsort((np.random.default_rng(seed).random(len(arms)), arms))] = np.arange(len(arms)) % FOLDS

    def chances(self, own: Any) -> Array:
        """By row and arm."""
        models = candidates(self.features, True, self.seed) if own is None else [own]
        known, count = self.weights > 0, self.arms.max() + 1
        found = [self._predicted(model, [self.features], self.arms, known, count)[0] for model in models]
        return self._mixed(found, np.eye(count)[self.arms], known)

    def outcomes(self, target: Array, wanted: Sequence[int], own: Any) -> dict[int, Array]:
        """For each wanted arm, every row's expected outcome there: from that arm alone, or from all of them at once."""
        classes = 2 * (hasattr(own, "predict_proba") and bool(np.isin(target, (0, 1)).all()))
        models = candidates(self.features, False, self.seed) if own is None else [own]
        dummies = np.eye(self.arms.max() + 1)[:, 1:]
        tables = [
            np.hstack([self.features, dummies[arms]]) for arms in (self.arms, *(0 * self.arms + a for a in wanted))
        ]
        pooled = [self._predicted(m, tables, target, self.weights > 0) for m in models if own is None]
        expected = {}
        for place, arm in enumerate(wanted, 1):
            known = (self.arms == arm) & (self.weights > 0)
            alone = [self._predicted(model, [self.features], target, known, classes)[0][:, -1:] for model in models]
            expected[arm] = self._mixed([*alone, *(each[place] for each in pooled)], target[:, None], known)[:, 0]
        return expected

    def _predicted(self, model: Any, tables: list[Array], target: Array, known: Array, classes: int = 0) -> Array:
        """The model is fitted on the first table's `known` rows, and asked about each table."""
        predictions = np.zeros((len(tables), len(target), classes or 1))
        target = target.astype(int) if classes else target
        for fold in range(FOLDS):
            self.step()
            train, test = np.flatnonzero(known & (self.folds != fold)), np.flatnonzero(self.folds == fold)
            train = train[:: -(-len(train) // MOST_TRAINING_ROWS)]
            if not np.ptp(target[train]):
                predictions[:, test] = np.eye(classes)[target[train[0]]] if classes else target[train[0]]
                continue
            fit = _fitted(model, tables[0][train], target[train], self.weights[train])
            for table, predicted in zip(tables, predictions, strict=True):
                if classes:
                    predicted[test[:, None], fit.classes_] = fit.predict_proba(table[test])
                else:
                    predicted[test, 0] = np.ravel(fit.predict(table[test]))
        return predictions

    def _mixed(self, predictions: list[Array], truth: Array, known: Array) -> Array:
        """The average that predicts best. Least squares on the misses, with one more row that wants a sum of one."""
        root = np.sqrt(self.weights[known])[:, None]
        misses = np.column_stack([((each - truth)[known] * root).ravel() for each in predictions])
        rows = np.vstack([misses / (np.linalg.norm(misses, axis=0).min() or 1), np.ones(len(predictions))])
        mix = LinearRegression(positive=True, fit_intercept=False).fit(rows, np.arange(len(rows)) == len(misses)).coef_
        return np.tensordot(mix / mix.sum(), predictions, 1)
