"""The strata method's errors and intervals, from evaluating its formula under other weights."""

import math
from functools import cache, cached_property

import numpy as np

from mcid.estimation.facts import Method
from mcid.estimation.formula_data import FormulaData, Setting, UnsuitableDataError
from mcid.estimation.methods.adjusted_strata import USUAL_CONFIDENCE, AdjustedStrata
from mcid.estimation.methods.intervals import Spread, around, quantile
from mcid.estimation.methods.risks import allow_for_rare_events
from mcid.estimation.methods.sandwich import Contrast, Regression
from mcid.estimation.methods.strata import Padding, Strata
from mcid.estimation.methods.values import FormulaValues, Uncertainty
from mcid.graphs.arrays import Array
from mcid.graphs.errors import TooLargeError
from mcid.graphs.identification import Vertices

STRATA = Method("strata", "frequencies in each stratum")
PROBING_REPLICATES = 200
FEWEST_IN_A_TAIL = 10  # of the replicates; a quantile with fewer beyond it follows the seed
MOST_NUDGED = 500  # rows or clusters whose weight is changed one at a time
NUDGE = 1e-6
ROUNDING = 1e-12
# Half an observation in each cell shows what thin strata hide. An interval that it widens by this much is too narrow.
PRIOR, MOST_WIDENING, THIN_CELL = 0.5, 1.12, 30


class Resampler:
    def __init__(self, strata: Strata, point: Array) -> None:
        self.strata, self.point, self.request = strata, point, strata.data.request
        random = {e: sampling for e, sampling in strata.sampling.items() if sampling.kind != "exact"}
        self.independent = {e: sampling for e, sampling in random.items() if sampling.clusters is None}
        self.clusters = {e: sampling.clusters for e, sampling in random.items() if sampling.clusters is not None}
        self.fewest, self.thinnest = strata.thinnest()
        shape = strata.data.shape
        self.adjusted = AdjustedStrata(strata, shape) if shape and not strata.data.idle else None
        self.spread = cache(self._spread)
        self._contrast_of_arms = cache(self._find_contrast_of_arms)

    def replicates(self, count: int, padding: Padding | None = None) -> Array:
        """The Bayesian bootstrap (Rubin 1981): unlike drawing rows, it never empties a stratum."""
        random, draws = np.random.default_rng(self.request.seed), []
        for done in range(count):
            self.request.progress(f"replicate {done + 1:,} of {count:,}")
            weights = {
                experiment: sampling.weights * random.gamma(sampling.copies) / np.maximum(sampling.copies, 1e-9)
                for experiment, sampling in self.independent.items()
            }
            draws.append(self.strata.effect(weights, padding))
        return np.array(draws)

    @cached_property
    def draws(self) -> Array:
        return self.replicates(max(self.request.bootstrap, PROBING_REPLICATES))

    @cached_property
    def parts(self) -> Array:
        """Independent parts of each value's error, whose squares add up to its variance."""
        return np.vstack([self._parts_of_rows(), self._parts_of_clusters()])

    def _parts_of_rows(self) -> Array:
        """Halving one draw allows for its leverage as HC2 does. Where the pooled rows are many, the bootstrap."""
        if sum(len(sampling.weights) for sampling in self.independent.values()) > MOST_NUDGED:
            return np.asarray((self.draws - self.draws.mean(0)) / math.sqrt(len(self.draws) - 1))
        parts = [np.zeros(len(self.point))]
        for experiment, sampling in self.independent.items():
            for row in np.flatnonzero(sampling.weights):
                weights, step = sampling.weights.copy(), max(0.5 / sampling.copies[row], NUDGE)
                weights[row] *= 1 - step
                slope = (self.point - self.strata.effect({experiment: weights})) / step
                parts.append(slope / math.sqrt(sampling.copies[row]))
        return np.array(parts)

    def _parts_of_clusters(self) -> Array:
        """Halving a cluster's weight allows for its leverage as the CR2 sandwich does, and empties no stratum."""
        count = max((int(clusters.max()) + 1 for clusters in self.clusters.values()), default=0)
        groups = np.random.default_rng(self.request.seed).permutation(count) % MOST_NUDGED
        parts = []
        for group in range(min(count, MOST_NUDGED)):
            self.request.progress(f"cluster {group + 1:,} of {min(count, MOST_NUDGED):,}")
            halved = {
                experiment: self.strata.sampling[experiment].weights * np.where(groups[clusters] == group, 0.5, 1)
                for experiment, clusters in self.clusters.items()
            }
            parts.append(2 * (self.point - self.strata.effect(halved)))
        return np.reshape(parts, (-1, len(self.point)))

    def _find_contrast_of_arms(self, experiment: Vertices, arms: tuple[tuple[tuple[int, int], ...], ...]) -> Contrast:
        """The mean of one arm of a table, less that of a second. An arm that it lacks stands for all its rows."""
        sampling = self.strata.sampling[experiment]
        weights, codes = sampling.weights, self.strata.codes[experiment]
        cells, loadings = np.zeros(len(weights), int), np.zeros(len(weights))
        for number, (sign, arm) in enumerate(zip((1, -1), arms, strict=False), 1):
            rows = np.all([weights > 0, *(codes[v][: len(weights)] == level for v, level in arm)], axis=0)
            if rows.any():
                cells[rows], loadings[rows] = number, sign * weights[rows] / weights[rows].sum()
        return Regression(None, sampling, cells).contrast(loadings if loadings.any() else weights)

    def _spread(self, row: int, against: int | None) -> Spread:
        settings = self.strata.settings
        setting, other = settings[row], None if against is None else settings[against]
        if self.adjusted:
            return self.adjusted.spread(setting, other)
        # In any other formula the degrees of freedom are those of comparing the arms, in the table that leaves fewest.
        contrasts = [
            self._contrast_of_arms(experiment, self._arms(experiment, [setting, other or setting]))
            for experiment in (*self.independent, *self.clusters)
        ]
        borrowing = max(each.borrowing for each in contrasts)
        error = np.linalg.norm(self.parts[:, row] - (0 if against is None else self.parts[:, against]))
        freedom = min(each.freedom for each in contrasts)
        return Spread(float(error) * math.sqrt(1 + borrowing), freedom, borrowing / (1 + borrowing))

    def _arms(self, experiment: Vertices, settings: list[Setting]) -> tuple[tuple[tuple[int, int], ...], ...]:
        held = sorted(self.strata.data.held.intersection(self.strata.codes[experiment]))
        return tuple(dict.fromkeys(tuple((v, setting[v]) for v in held) for setting in settings))

    def interval(self, row: int, against: int | None) -> list[float]:
        """As wide as the rule says, and as far to one side as the bootstrap's."""
        confidence, strata = self.request.confidence, self.strata
        centre = self.point[row] - (0 if against is None else self.point[against])
        half = self.spread(row, against).half_width(confidence)
        if not self.clusters:
            values = self.draws[:, row] - (0 if against is None else self.draws[:, against])
            tail = (1 - confidence) / 2
            steady = max(tail, min(FEWEST_IN_A_TAIL / len(values), (1 - USUAL_CONFIDENCE) / 2))
            centre = np.quantile(values, [steady, 1 - steady]).mean()
            if not self.adjusted:  # a product or a ratio may have longer tails than its error shows
                half = max(half, abs(np.quantile(values, [tail, 1 - tail]) - centre).max())
        if against is not None:
            return around(centre, half)
        bounds = (-math.inf, math.inf) if strata.coin is not None else (strata.scores.min(), strata.scores.max())
        return [strata.origin + end for end in around(centre, half, bounds)]

    @cached_property
    def hidden_errors(self) -> Array:
        """What half an observation more in each cell would add to each error."""
        is_paired_t_test = self.strata.coin is not None and self.adjusted and self.adjusted.is_paired
        if self.fewest >= THIN_CELL or is_paired_t_test:
            return np.zeros(len(self.point))
        random = np.random.default_rng([self.request.seed, 1])
        # The same draws again, so that only the padding differs.
        plain = self.draws[:PROBING_REPLICATES]
        padded = self.replicates(
            PROBING_REPLICATES, lambda unit, sizes: np.asarray(random.gamma(PRIOR, unit, sizes.shape))
        )
        shift = abs((padded - plain).mean(0)) / quantile(USUAL_CONFIDENCE)
        return np.asarray(np.maximum(0, padded.std(0) - plain.std(0) + shift))

    def is_thin(self) -> bool:
        """Whether the half observations would widen an interval by much more than the rule has already."""
        if self.fewest >= THIN_CELL:
            return False
        allowed = self.plain_errors
        if self.strata.coin is not None:  # the rule is made for numbers, and does less for rare events
            halves = np.array([self.spread(row, None).half_width(USUAL_CONFIDENCE) for row in range(len(self.point))])
            allowed = np.maximum(allowed, halves / quantile(USUAL_CONFIDENCE))
        padded = self.plain_errors + self.hidden_errors
        return bool((padded > MOST_WIDENING * allowed + ROUNDING * np.ptp(self.strata.scores)).any())

    @cached_property
    def plain_errors(self) -> Array:
        if self.clusters:
            return np.array([self.spread(row, None).error for row in range(len(self.point))])
        return np.asarray(self.draws.std(0))

    @cached_property
    def effective_rows(self) -> Array:
        """For a risk of 0 or 1, the size of a simple sample that is as telling: shake each cell as a count would."""
        random = np.random.default_rng([self.request.seed, 2])

        def shake(unit: float, sizes: Array) -> Array:
            return np.asarray(NUDGE * np.sqrt(unit * sizes) * random.choice([-1, 1], sizes.shape))

        moves = np.array([self.strata.effect({}, shake) - self.point for _ in range(PROBING_REPLICATES)])
        sizes = (NUDGE * np.ptp(self.strata.scores)) ** 2 / np.maximum((moves**2).mean(0), 1e-300)
        # With no event, nothing shows how alike the rows of a cluster are, so they are taken to be all alike.
        shares = [len(np.unique(clusters)) / self.strata.sampling[e].size for e, clusters in self.clusters.items()]
        most = sum(sampling.size for sampling in self.strata.sampling.values())
        return np.asarray(np.minimum(sizes, most) * min(shares, default=1))


def by_strata(data: FormulaData) -> FormulaValues:
    strata = Strata(data)
    try:
        point = strata.effect()
    except TooLargeError as error:
        raise UnsuitableDataError(str(error)) from None
    found = FormulaValues.by_setting(data, STRATA, strata.settings, strata.origin + point)
    scores, found.origin = set(strata.origin + strata.scores), strata.origin
    found.is_risk = data.request.mean and scores == {0, 1} and strata.coin is None
    if all(sampling.kind == "exact" for sampling in strata.sampling.values()):
        return found
    resampler = Resampler(strata, point)

    def cautious_spread(row: int) -> Spread:
        spread = resampler.spread(row, None)
        return spread._replace(error=spread.error + resampler.hidden_errors[row])

    found.cautious_spread = cautious_spread
    if not data.request.bootstrap or data.request.beside is not None:
        return found
    found.uncertainty = Uncertainty(resampler.spread, resampler.interval)
    if strata.coin is None and len(scores) == 2:
        allow_for_rare_events(found, (min(scores), max(scores)), lambda row: resampler.effective_rows[row])
    if resampler.is_thin():
        found.warnings.append(
            f"thin strata: the intervals rest on few rows ({resampler.thinnest}), and may be too narrow. "
            f"More {'clusters' if resampler.clusters else 'data'} would help"
        )
    return found
