"""The errors of an adjustment by strata, which is a regression with a mean for each cell."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mcid.estimation.formula_data import Setting
from mcid.estimation.methods.intervals import Spread, by_unit
from mcid.estimation.methods.sandwich import Contrast, Regression, combined, mean_of, units_in_cells
from mcid.estimation.methods.strata import Strata
from mcid.graphs.arrays import Array
from mcid.graphs.formulas.shapes import AdjustmentShape

# Where the rule would widen a 95% interval by less than this, the textbook's error and the normal quantile stand.
SLIGHT_WIDENING, USUAL_CONFIDENCE = 1.01, 0.95


class _Comparison(NamedTuple):
    """What a value or a difference needs, whichever level of the outcome it is of."""

    population: Array  # each row's weight in the average over the strata
    loadings: Array
    within: Contrast
    between: Contrast


class AdjustedStrata:
    def __init__(self, strata: Strata, shape: AdjustmentShape) -> None:
        self.strata, data = strata, strata.data
        self.sampling = sampling = strata.sampling[shape.experiment]
        self.codes = {v: codes[: len(sampling.weights)] for v, codes in strata.codes[shape.experiment].items()}
        self.chances = strata.chances.get(shape.experiment)
        (regressed,) = (leaf for leaf in data.formula.leaves if leaf.outcome == data.outcome)
        averaged = [leaf for leaf in data.formula.leaves if leaf is not regressed]
        self.held = regressed.given - shape.covariates
        self.subgroups = averaged[0].given if averaged else self.held
        self.has_covariates, self.has_outcome = self._has(shape.covariates), self._has(regressed.free)
        self.stratum = self._numbered(regressed.given & shape.covariates)
        cells, arms = self._numbered(regressed.given), self._numbered(self.held)
        blocks = self._numbered(regressed.given - shape.acting)
        answered = sampling._replace(weights=sampling.weights * self.has_outcome)
        # A cell of one row or cluster shows no error. Its stratum then gets one mean, beside one for each arm, as the
        # pairs of a paired t test do.
        is_merged = np.isin(blocks, blocks[(units_in_cells(cells, answered)[cells] == 1) & (answered.weights > 0)])
        self.is_paired = bool(is_merged[answered.weights > 0].all())
        columns = (arms[:, None] == np.unique(arms[is_merged])) & is_merged[:, None]
        cells = np.unique(np.where(is_merged, -1 - blocks, cells), return_inverse=True)[1]
        self.regression = Regression(columns.astype(float), answered, cells)
        self._known: dict[object, _Comparison] = {}

    def _has(self, variables: Iterable[int]) -> Array:
        return np.asarray(np.all([self.sampling.weights > 0, *(self.codes[v] >= 0 for v in variables)], axis=0))

    def _numbered(self, variables: Iterable[int]) -> Array:
        numbers = np.zeros(len(self.sampling.weights), int)
        for v in variables:
            numbers = np.unique(numbers * (self.codes[v].max() + 2) + self.codes[v] + 1, return_inverse=True)[1]
        return numbers

    def _weights(self, setting: Setting, variables: Iterable[int]) -> Array:
        matches = [self.codes[v] == setting[v] for v in variables]
        return np.asarray(self.sampling.weights * np.all([self.has_covariates, *matches], axis=0))

    def _comparison(self, setting: Setting, against: Setting | None) -> _Comparison:
        population = self._weights(setting, self.subgroups)
        population /= population.sum()
        shares = np.bincount(self.stratum, population)

        def loadings_of(arm: Setting) -> Array:
            weights = self._weights(arm, self.held) * self.has_outcome
            totals = np.bincount(self.stratum, weights)
            return np.asarray(weights * (shares / np.where(totals > 0, totals, 1))[self.stratum])

        loadings = loadings_of(setting) - (0 if against is None else loadings_of(against))
        apart = self.regression.without_lone_cells(loadings) if np.count_nonzero(shares) > 1 else loadings
        return _Comparison(population, loadings, self.regression.contrast(apart), mean_of(population, self.sampling))

    def _outcome(self, setting: Setting) -> Array:
        strata, data = self.strata, self.strata.data
        if self.chances is not None:
            return np.asarray(self.chances * np.ptp(strata.scores))
        if data.request.mean:
            return np.asarray(strata.scores[self.codes[min(data.outcome)]])
        return np.asarray(np.all([self.codes[v] == setting[v] for v in data.outcome], axis=0), float)

    def spread(self, setting: Setting, against: Setting | None) -> Spread:
        sides = [setting] if against is None else [setting, against]
        key = tuple(tuple(side[v] for v in sorted(self.held | self.subgroups)) for side in sides)
        if key not in self._known:
            self._known[key] = self._comparison(setting, against)
        population, loadings, within, between = self._known[key]
        outcome = self._outcome(setting)
        residuals = self.regression.residuals(outcome)
        shares = np.bincount(self.stratum, population)
        fitted = np.bincount(self.stratum, loadings * (outcome - residuals)) / np.where(shares > 0, shares, 1)
        in_stratum = fitted[self.stratum]
        spread = combined([[within.share(outcome), between.share(in_stratum)]])
        influence = loadings * residuals + population * (in_stratum - shares @ fitted)
        textbook = Spread(float(np.linalg.norm(by_unit(influence, self.sampling))))
        widths = [each.half_width(USUAL_CONFIDENCE) for each in (spread, textbook)]
        return textbook if widths[0] < SLIGHT_WIDENING * widths[1] and self.sampling.clusters is None else spread
