"""Cross-fitted predictions: the best average of several of scikit-learn's models, or the user's own."""

import functools
import math
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter
from threadpoolctl import threadpool_limits

from mcid.data.kinds import Coded
from mcid.data.structure import Sampling
from mcid.estimation.methods.candidates import Candidate, Features
from mcid.estimation.methods.intervals import by_unit, quantile
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError

FOLDS = 5
MOST_TRAINING_ROWS = 50_000
LEAST_SHARE = 0.05  # a model with less in the first split's average is not fitted again
STRAIGHT_CLASSIFIERS = 2  # they come first
LEAST_LIKELIHOOD = 1e-12
CLEARLY = 0.99  # the confidence at which a model predicts otherwise than a straight one
UNSHRUNK = 100  # an indicator of this height escapes a ridge's penalty


def few_threads(rows: int) -> Any:
    """On a small table threads only wait for each other, and badly so on a busy machine."""
    return threadpool_limits(1 if rows < MOST_TRAINING_ROWS else None)


def _fitted(model: Any, features: Any, target: Array, weights: Array) -> Any:
    model, options = clone(model), {}
    if np.ptp(weights):
        prefix, last = (f"{model.steps[-1][0]}__", model[-1]) if isinstance(model, Pipeline) else ("", model)
        if not has_fit_parameter(last, "sample_weight"):
            raise InputError(f"the model {type(last).__name__} takes no weights")
        options = {f"{prefix}sample_weight": weights / weights.mean()}
    # A poor fit gets little weight in the average, and needs no warning.
    with warnings.catch_warnings(action="ignore"), config_context(assume_finite=True):
        return model.fit(features, target, **options)


def _beside(features: Any, more: Array) -> Any:
    return sparse.hstack([features, more], "csr") if sparse.issparse(features) else np.hstack([features, more])


class CrossFitter:
    """Each row is predicted from the other folds. `arms` numbers the values of the treatment, and is -1 for none."""

    def __init__(
        self, covariates: Sequence[Coded], arms: Array, sampling: Sampling, seed: int, step: Callable[[], None]
    ) -> None:
        self.features = Features(covariates, len(arms), seed)
        self.arms, self.sampling, self.weights, self.step = arms, sampling, sampling.weights, step
        self.dummies = UNSHRUNK * np.eye(arms.max() + 1)[:, 1:]
        self.random = np.random.default_rng(seed)
        self.units = np.arange(len(arms))  # what is held out together
        if sampling.clusters is not None and not self.features.are_nested_in(sampling.clusters):
            clusters = np.unique(sampling.clusters, return_inverse=True)[1]
            if all(len(np.unique(clusters[arms == arm])) >= FOLDS for arm in range(arms.max() + 1)):
                self.units = clusters
        self.useful: dict[Hashable, list[int]] = {}  # by what is predicted, the models that the first split kept
        self.is_bent: dict[Hashable, bool] = {}  # by outcome: whether its model is clearly no straight one
        self._curve_over_noise: dict[Hashable, float] = {}  # by outcome, in standard deviations
        self._is_treatment_bent: bool | None = None

    def hold_together(self, twins: Array) -> None:
        """A row that is in the table twice would else be predicted by its own copy, and that would pass for a curve."""
        if self.sampling.clusters is None:
            self.units = twins

    def doubt(self, what: Hashable) -> float:
        """How far the bias of this outcome's estimate is to be feared, from 0 to 1.

        It is the product of what the two models miss. With a straight outcome there is none to speak of, and with two
        bent models it counts in full. A treatment's curves are hard to see, so where none is seen it still counts, in
        proportion to the outcome's curves until those are as large as its noise.
        """
        if not self.is_bent[what]:
            return 0
        return 1 if self._is_treatment_bent else min(self._curve_over_noise[what], 1)

    def split(self, batches: Array) -> None:
        """Deal each arm out evenly, so that each fold has some of it. The rows of a batch are dealt in turn."""
        arms, turns = np.zeros((2, self.units.max() + 1))
        arms[self.units], turns[self.units] = self.arms, self.random.random(batches.max() + 1)[batches]
        folds = np.empty(len(arms), int)
        folds[np.lexsort((turns, arms))] = np.arange(len(arms)) % FOLDS
        self.folds = folds[self.units]

    def _rows(self, known: Array, fold: int) -> tuple[Array, Array]:
        """Those to fit on, and those to predict."""
        self.step()
        train = np.flatnonzero(known & (self.folds != fold))
        train = train if len(train) else np.flatnonzero(known)
        return train[:: -(-len(train) // MOST_TRAINING_ROWS)], np.flatnonzero(self.folds == fold)

    def chances(self, what: str, labels: Array, known: Array, by_arm: bool = False) -> Array:
        """By row and label."""
        return self._chances(what, labels, known, None, by_arm)[0]

    def chances_of_arms(self, own: Any) -> Array:
        known, labels = self.arms >= 0, np.maximum(self.arms, 0)
        chances, candidates = self._chances("arm", labels, known, own, by_arm=False)
        if self._is_treatment_bent is None:
            best, *straight = (
                known * np.log(np.maximum(each[np.arange(len(labels)), labels], LEAST_LIKELIHOOD))
                for each in (chances, *candidates[:STRAIGHT_CLASSIFIERS])
            )
            gains = best - max(straight, key=self.weights.__matmul__)
            self._is_treatment_bent = own is not None or self._is_clear(gains)
        return chances

    def _chances(self, what: str, labels: Array, known: Array, own: Any, by_arm: bool) -> tuple[Array, list[Array]]:
        """The best average, and each candidate's own."""
        if not np.ptp(labels[known]):
            certain = np.tile(np.eye(labels.max() + 1)[labels[known][0]], (len(labels), 1))
            return certain, [certain]
        candidates = self.features.classifiers() if own is None else [Candidate(own, self.features.as_given)]
        found = []
        for number in self.useful.get(what, range(len(candidates))):
            model, features = candidates[number]
            if by_arm:
                features = _beside(features, self.dummies[self.arms] / UNSHRUNK)
            found.append(self._classified(model, features, labels, known))
        likelihoods = np.column_stack([each[known, labels[known]] for each in found])
        return self._averaged(what, found, _likeliest_shares(likelihoods, self.weights[known])), found

    def _classified(self, model: Any, features: Any, labels: Array, known: Array) -> Array:
        chances = np.zeros((len(labels), max(2, labels.max() + 1)))
        for fold in range(FOLDS):
            train, test = self._rows(known, fold)
            if not np.ptp(labels[train]):
                chances[test, labels[train[0]]] = 1
            elif len(test):
                fit = _fitted(model, features[train], labels[train], self.weights[train])
                chances[test[:, None], fit.classes_] = fit.predict_proba(features[test])
        return chances

    def outcomes(self, what: Hashable, target: Array, known: Array, wanted: list[int], own: Any) -> dict[int, Array]:
        """For each wanted arm, every row's expected outcome there: from that arm alone, or from all of them at once.

        The effects of the category with the most levels are left out. A row's own level is too small to be held out.
        """
        offsets, of_largest = self._group_offsets(target, known)
        candidates = self.features.regressors()

        @functools.cache
        def pooled(number: int) -> Array:
            return self._regressed(candidates[number], target, known, offsets, wanted)

        def predicted(arm: int, number: int) -> Array:
            if number >= len(candidates):
                return np.asarray(pooled(number - len(candidates))[wanted.index(arm)])
            return np.asarray(self._regressed(candidates[number], target, known & (self.arms == arm), offsets, [])[0])

        expected, (gains, squares) = {}, np.zeros((2, len(target)))
        for arm in wanted:
            members = known & (self.arms == arm)
            if own is None:
                found = [predicted(arm, number) for number in self.useful.get((what, arm), range(2 * len(candidates)))]
                misses = np.column_stack([(each - target)[members] for each in found])
                expected[arm] = self._averaged((what, arm), found, _closest_shares(misses, self.weights[members]))
            else:
                expected[arm] = self._by_own(own, target, members)
            if what not in self.is_bent:
                straight = [(target - predicted(arm, number)) ** 2 for number in (0, len(candidates))]
                squares[members] = (target - expected[arm])[members] ** 2
                gains[members] = (min(straight, key=(self.weights * members).__matmul__) - squares)[members]
        if what not in self.is_bent:
            self.is_bent[what], noise = self._is_clear(gains), self.weights @ squares
            is_ours = own is None and noise > 0
            self._curve_over_noise[what] = math.sqrt(abs(self.weights @ gains) / noise) if is_ours else 1
        return expected if own is not None else {arm: each - of_largest for arm, each in expected.items()}

    def _is_clear(self, gains: Array) -> bool:
        """Whether their mean is not zero."""
        mean = np.average(gains, weights=self.weights)
        error = np.linalg.norm(by_unit(self.weights * (gains - mean), self.sampling)) / self.weights.sum()
        return bool(abs(mean) > quantile(CLEARLY) * error)

    def _by_own(self, model: Any, target: Array, known: Array) -> Array:
        features = self.features.as_given
        if hasattr(model, "predict_proba") and np.isin(target, (0, 1)).all():
            return self._classified(model, features, target.astype(int), known)[:, 1]
        return np.asarray(
            self._regressed(Candidate(model, features), target, known, np.zeros((FOLDS, len(target))), [])[0]
        )

    def _group_offsets(self, target: Array, known: Array) -> tuple[Array, Array]:
        """By fold and row, the fixed effects of categories with many levels. Shrinking would leave confounding.

        And by row, what its own fold has for the first of those categories.
        """
        offsets, of_largest, groups = np.zeros((FOLDS, len(target))), np.zeros(len(target)), self.features.groups
        if groups is not None:
            features = sparse.hstack([groups, self.features.curved, self.dummies[self.arms] / UNSHRUNK], "csr")
            for fold in range(FOLDS):
                train, test = self._rows(known, fold)
                fit = _fitted(Ridge(alpha=0.01, tol=1e-6), features[train], target[train], self.weights[train])
                offsets[fold] = groups @ fit.coef_[: groups.shape[1]]
                of_largest[test] = fit.coef_[self.features.many[0].values[test]]
        return offsets, of_largest

    def _regressed(self, candidate: Candidate, target: Array, known: Array, offsets: Array, arms: list[int]) -> Array:
        """With `arms`, the model is told each row's arm, and then asked about each of these."""
        model, features = candidate
        predictions = np.zeros((len(arms) or 1, len(target)))
        for fold in range(FOLDS):
            train, test = self._rows(known, fold)
            rest = (target - offsets[fold])[train]
            if not np.ptp(rest) or not len(test):
                predictions[:, test] = rest[0] + offsets[fold, test]
                continue
            seen = _beside(features[train], self.dummies[self.arms[train]]) if arms else features[train]
            asked = [_beside(features[test], self.dummies[np.full(len(test), arm)]) for arm in arms] or [features[test]]
            fit = _fitted(model, seen, rest, self.weights[train])
            predictions[:, test] = [np.ravel(fit.predict(each)) + offsets[fold, test] for each in asked]
        return predictions

    def _averaged(self, what: Hashable, predictions: list[Array], shares: Array) -> Array:
        self.useful.setdefault(what, np.flatnonzero(shares >= min(LEAST_SHARE, shares.max())).tolist())
        return np.tensordot(shares, predictions, 1)


def _closest_shares(misses: Array, weights: Array) -> Array:
    """The average that predicts best. Least squares on the misses, with one more row that wants a sum of one."""
    misses = misses * np.sqrt(weights)[:, None]
    rows = np.vstack([misses / (np.linalg.norm(misses, axis=0).min() or 1), np.ones(misses.shape[1])])
    shares = nnls(rows, np.arange(len(rows)) == len(misses), maxiter=100 * rows.shape[1])[0]
    return np.asarray(shares / shares.sum())


def _likeliest_shares(likelihoods: Array, weights: Array) -> Array:
    """The mixture under which the labels are likeliest, by EM. Unlike squared error, this minds the small chances."""
    likelihoods, shares = np.maximum(likelihoods, 1e-9), np.full(likelihoods.shape[1], 1 / likelihoods.shape[1])
    for _ in range(300):
        shares = shares * ((weights / (likelihoods @ shares)) @ likelihoods) / weights.sum()
    return shares
