"""The strata method's errors and intervals, from evaluating its formula under other weights."""

import math
from functools import cached_property

import numpy as np

from mcid.estimation.facts import Method
from mcid.estimation.formula_data import FormulaData, UnsuitableDataError
from mcid.estimation.methods.intervals import around, cluster_freedom, few_clusters, quantile
from mcid.estimation.methods.risks import allow_for_rare_events
from mcid.estimation.methods.strata import Padding, Strata
from mcid.estimation.methods.values import FormulaValues, Uncertainty
from mcid.graphs.arrays import Array
from mcid.graphs.errors import TooLargeError

STRATA = Method("strata", "frequencies in each stratum")
PROBING_REPLICATES = 200
MOST_NUDGED = 500  # rows or clusters whose weight is changed one at a time
NUDGE = 1e-6
# Half an observation in each cell shows what thin strata hide. An interval that it widens by this much is too narrow.
PRIOR, MOST_WIDENING, THIN_CELL = 0.5, 1.12, 30


class Resampler:
    def __init__(self, strata: Strata, point: Array) -> None:
        self.strata, self.point, self.request = strata, point, strata.data.request
        random = {e: sampling for e, sampling in strata.sampling.items() if sampling.kind != "exact"}
        self.independent = {e: sampling for e, sampling in random.items() if sampling.clusters is None}
        self.clusters = {e: sampling.clusters for e, sampling in random.items() if sampling.clusters is not None}
        self.fewest, self.thinnest = strata.thinnest()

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
        """The delta method where the pooled rows are few, since that has no noise of its own; else the bootstrap."""
        if sum(len(sampling.weights) for sampling in self.independent.values()) > MOST_NUDGED:
            return np.asarray((self.draws - self.draws.mean(0)) / math.sqrt(len(self.draws) - 1))
        parts = [np.zeros(len(self.point))]
        for experiment, sampling in self.independent.items():
            for row in np.flatnonzero(sampling.weights):
                weights = sampling.weights.copy()
                weights[row] *= 1 + NUDGE
                slope = (self.strata.effect({experiment: weights}) - self.point) / NUDGE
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

    @cached_property
    def freedom(self) -> float:
        data, least = self.strata.data, math.inf
        for experiment in self.clusters:
            treatments = [v for v in data.columns[experiment] if v in data.formula.asked.treatment]
            codes = [np.zeros(len(data.tables[experiment])), *(data.codes(experiment, v) for v in treatments)]
            arms = np.unique(codes, axis=1, return_inverse=True)[1].ravel()
            known = np.min(codes, axis=0) >= 0
            least = min(least, cluster_freedom(data.sampling[experiment], (arms == a for a in np.unique(arms[known]))))
        return least

    def error(self, row: int, against: int | None) -> float:
        return float(np.linalg.norm(self.parts[:, row] - (0 if against is None else self.parts[:, against])))

    def interval(self, row: int, against: int | None) -> list[float]:
        confidence = self.request.confidence
        if self.clusters:
            centre = self.point[row] - (0 if against is None else self.point[against])
            half = quantile(confidence, max(self.freedom, 1)) * self.error(row, against)
            return around(centre, half) if self.request.mean else around(centre, half, (0, 1))
        draws = self.draws[: self.request.bootstrap]
        values = draws[:, row] - (0 if against is None else draws[:, against])
        return list(map(float, np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2])))

    @cached_property
    def hidden_errors(self) -> Array:
        """What half an observation more in each cell would add to each error."""
        if self.fewest >= THIN_CELL:
            return np.zeros(len(self.point))
        random = np.random.default_rng([self.request.seed, 1])
        # The same draws again, so that only the padding differs.
        plain = self.draws[:PROBING_REPLICATES]
        padded = self.replicates(
            PROBING_REPLICATES, lambda unit, sizes: np.asarray(random.gamma(PRIOR, unit, sizes.shape))
        )
        shift = abs((padded - plain).mean(0)) / quantile(0.95)
        return np.asarray(np.maximum(0, padded.std(0) - plain.std(0) + shift))

    @cached_property
    def plain_errors(self) -> Array:
        return np.asarray(np.linalg.norm(self.parts, axis=0) if self.clusters else self.draws.std(0))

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
    found = FormulaValues.by_setting(data, STRATA, strata.settings, point)
    found.is_risk = data.request.mean and set(strata.scores) == {0, 1} and strata.coin is None
    if all(sampling.kind == "exact" for sampling in strata.sampling.values()):
        return found
    resampler = Resampler(strata, point)
    found.freedom = max(resampler.freedom, 1)
    found.cautious_errors = lambda: resampler.plain_errors + resampler.hidden_errors
    if not data.request.bootstrap or data.request.beside is not None:
        return found
    found.uncertainty = Uncertainty(resampler.error, resampler.interval)
    if strata.coin is None and len(set(strata.scores)) == 2:
        allow_for_rare_events(
            found, (min(strata.scores), max(strata.scores)), lambda row: resampler.effective_rows[row]
        )
    for experiment in list(resampler.clusters)[:1]:
        found.warnings += few_clusters(data.tables[experiment].title, resampler.freedom)
    if (resampler.hidden_errors > (MOST_WIDENING - 1) * resampler.plain_errors + 1e-12).any():
        found.warnings.append(
            f"thin strata: the intervals rest on few rows ({resampler.thinnest}), and may be too narrow. "
            "More data would help"
        )
    return found
