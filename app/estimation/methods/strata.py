"""Any formula on discrete data: each probability is a frequency in its stratum.

A mean is linear in the outcome's distribution, so it is the probability of a coin whose chance is the scaled outcome.
"""

import functools
import math
from collections.abc import Callable, Mapping

import numpy as np

from mcid.data.structure import Sampling
from mcid.estimation.formula_data import FormulaData, UnsuitableDataError
from mcid.graphs.arrays import Array
from mcid.graphs.errors import assigned, listed
from mcid.graphs.formulas.evaluation import Evaluator, Sample
from mcid.graphs.identification import Vertices

MAX_IDLE_CELLS = 256  # values of the variables that do not matter are averaged over, up to this many combinations
LARGE_CELL = 200  # rows, past which two stand for all in the bootstrap of a mean

Padding = Callable[[float, Array], Array]  # from the weight of one observation and the strata's, what each cell gains


class Strata:
    def __init__(self, data: FormulaData) -> None:
        self.data = data
        everything = frozenset(v for own in data.columns.values() for v in own)
        self.coin = self._coin()
        if words := data.continuous(everything - {self.coin}):
            raise UnsuitableDataError(words)
        data.find_levels(everything - {self.coin})
        # A mean is measured from the origin, or a large constant in the outcome would swallow its last digits.
        self.origin, self.scores = 0.0, np.array([0.0, 1.0])
        if self.coin is not None:
            tables = [data.tables[experiment] for experiment, own in data.columns.items() if self.coin in own]
            values = np.concatenate([table.numbers(data.names[self.coin]) for table in tables])
            self.origin = float(np.nanmean(values))
            self.scores = np.nanstd(values) * np.array([-1, 1])
        elif data.request.mean:
            scores = data.scores()
            self.origin = float(scores.min())
            self.scores = scores - self.origin
        self.codes: dict[Vertices, dict[int, Array]] = {}
        self.sampling: dict[Vertices, Sampling] = {}  # of the rows once like ones are pooled
        self.chances: dict[Vertices, Array] = {}  # of the coin, by row
        for experiment in data.columns:
            self._add_table(experiment)
        self.incomplete = frozenset(v for codes in self.codes.values() for v in codes if codes[v].min() < 0)
        sizes = {v: len(levels) for v, levels in data.levels.items()} | ({} if self.coin is None else {self.coin: 2})
        self.evaluator = Evaluator(data.formula.expression, sizes, self._pinned())
        self.settings = data.settings()

    def _coin(self) -> int | None:
        """The coin can stand in for the outcome only where nothing is conditioned on that."""
        data, y = self.data, min(self.data.outcome)
        if not data.request.mean or data.names[y] in data.request.event or data.has_two_values(y):
            return None
        return None if any(y in leaf.given for leaf in data.formula.leaves) else y

    def _add_table(self, experiment: Vertices) -> None:
        data, coin = self.data, self.coin
        table, sampling = data.tables[experiment], data.sampling[experiment]
        codes = {v: data.codes(experiment, v) for v in data.columns[experiment] if v != coin}
        chances = None
        if coin is not None and coin in data.columns[experiment]:
            chances = (table.numbers(data.names[coin]) - self.origin - self.scores[0]) / (np.ptp(self.scores) or 1)
            codes[coin], chances = np.where(np.isnan(chances), -1, 0), np.nan_to_num(chances)
        if sampling.kind == "counts":
            keys = [*codes.values(), *([] if sampling.clusters is None else [sampling.clusters])]
            rows, weights, chances = _pooled(keys, sampling.weights, chances)
            codes = {v: each[rows] for v, each in codes.items()}
            sampling = sampling.only(rows)._replace(weights=weights)
        if chances is not None and coin is not None:
            # Each row stands twice, once for either side of the coin.
            sides = np.concatenate([codes[coin], np.where(codes[coin] < 0, -1, 1)])
            codes = {v: np.tile(each, 2) for v, each in codes.items()} | {coin: sides}
            self.chances[experiment] = chances
        self.codes[experiment], self.sampling[experiment] = codes, sampling

    def _pinned(self) -> dict[int, int | None]:
        data = self.data
        pinned: dict[int, int | None] = {}
        cells = 1
        for v in sorted(data.idle):
            cells *= len(data.levels.get(v, "-"))
            if v not in data.levels:
                pinned[v] = None
            elif cells > MAX_IDLE_CELLS:
                seen = next(data.codes(e, v) for e, own in reversed(data.columns.items()) if v in own)
                seen = seen[seen >= 0]
                counts = np.bincount(seen)
                pinned[v] = int(seen[(counts[seen] == counts.max()).argmax()])
            for experiment, own in data.columns.items():
                if v in data.levels and v in experiment and v not in own:
                    data.tables[experiment].require(data.names[v])  # other tables need its value
        return pinned

    def _samples(self, reweighted: Mapping[Vertices, Array], padding: Padding | None) -> dict[Vertices, Sample]:
        samples = {}
        for experiment, sampling in self.sampling.items():
            weights, noise = reweighted.get(experiment, sampling.weights), None
            if (chances := self.chances.get(experiment)) is not None:
                weights = np.concatenate([weights * (1 - chances), weights * chances])
            if padding and sampling.kind != "exact":
                noise = functools.partial(padding, float(sampling.weights.sum() / sampling.size))
            samples[experiment] = Sample(self.codes[experiment], weights, noise, self.incomplete)
        return samples

    def effect(self, reweighted: Mapping[Vertices, Array] = {}, padding: Padding | None = None) -> Array:
        """The value for each setting less the origin, perhaps with other weights for the rows of some tables."""
        data, settings = self.data, self.settings
        axes, values, blame = self.evaluator.evaluate(self._samples(reweighted, padding))
        outcome = tuple(i for i, v in enumerate(axes) if v in data.outcome)
        blame = np.broadcast_to(blame.max(outcome, keepdims=True), blame.shape)
        if data.request.mean:
            values, blame = np.moveaxis(values, outcome[0], -1) @ self.scores, blame.max(outcome)
            axes = tuple(v for v in axes if v not in data.outcome)
        idle = tuple(i for i, v in enumerate(axes) if v not in settings[0])
        cells = tuple(np.array([setting[v] for setting in settings]) for v in axes if v in settings[0])

        def by_setting(table: Array) -> Array:
            return np.broadcast_to(np.asarray(table)[cells], len(settings))

        defined = by_setting((blame == 0).sum(idle))
        if padding:  # it may give a little weight to an empty stratum
            blame = blame * (blame == 0).any(idle, keepdims=True)
            defined = by_setting((blame == 0).sum(idle))
        if not defined.all() and data.request.beside is None:
            raise self._no_data(int(by_setting(blame.max(idle))[defined.argmin()]))
        averaged: Array = by_setting((values * (blame == 0)).sum(idle)) / np.where(defined, defined, np.nan)
        return averaged

    def _no_data(self, blame: int) -> UnsuitableDataError:
        found = self.evaluator.empty_stratum(blame)
        if found is None:
            return UnsuitableDataError("a stratum has no data: the formula divides by a probability that is zero here")
        leaf, stratum = found
        where = assigned(dict(self.data.named(stratum, frozenset(stratum)))) or "where the others are held"
        return UnsuitableDataError(
            f"{self.data.tables[leaf.experiment].title}: no data in the stratum {where}, which the formula needs "
            f"for {listed(self.data.formula.graph.named(leaf.outcome))}"
        )

    def thinnest(self) -> tuple[float, str]:
        """The fewest observations in a cell of any probability whose stratum has some, and the words for that cell."""
        data, found = self.data, (math.inf, math.inf, "")
        samples = self._samples({}, None)
        for leaf in data.formula.leaves:
            if (sampling := self.sampling[leaf.experiment]).kind == "exact":
                continue
            axes, counts = self.evaluator.counts(leaf, samples[leaf.experiment])
            counts = counts * sampling.size / sampling.weights.sum()
            outcome = tuple(i for i, v in enumerate(axes) if v in leaf.outcome)
            totals = np.broadcast_to(counts.sum(outcome, keepdims=True), counts.shape)
            counts = np.where(totals > 0, totals / 2 if self.coin in leaf.outcome else counts, math.inf)
            cell = np.unravel_index(np.lexsort((totals.ravel(), counts.ravel()))[0], counts.shape)
            setting = dict(zip(axes, map(int, cell), strict=True))
            words = f"{data.tables[leaf.experiment].title} has {totals[cell]:,.0f}"
            if stratum := dict(data.named(setting, leaf.given)):
                words += f" with {assigned(stratum)}"
            if self.coin not in leaf.outcome:
                words += f", of which {counts[cell]:,.0f} with {assigned(dict(data.named(setting, leaf.outcome)))}"
            found = min(found, (float(counts[cell]), float(totals[cell]), words))
        return found[0], found[2]


def _pooled(keys: list[Array], counts: Array, chances: Array | None) -> tuple[Array, Array, Array | None]:
    """Rows that stand for all the like ones, in order of their levels, with their counts and chances."""
    cell = np.zeros(len(counts), np.int64)
    for column in keys:
        cell = cell * (column.max() + 2) + column + 1
        if cell.max() > 2**40:
            cell = np.unique(cell, return_inverse=True)[1]
    _, rows, cell = np.unique(cell, return_index=True, return_inverse=True)
    totals = np.bincount(cell, counts)
    if chances is None:
        return rows, totals, None
    # Two rows with a large cell's mean and spread give its mean the same sampling error.
    large = totals >= LARGE_CELL
    means = np.bincount(cell, counts * chances) / np.maximum(totals, 1)
    spreads = np.sqrt(np.bincount(cell, counts * (chances - means[cell]) ** 2) / np.maximum(totals, 1))
    small = np.flatnonzero(~large[cell])
    return (
        np.concatenate([small, rows[large], rows[large]]),
        np.concatenate([counts[small], totals[large] / 2, totals[large] / 2]),
        np.concatenate([chances[small], (means - spreads)[large], (means + spreads)[large]]),
    )
