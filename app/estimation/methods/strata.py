"""Any formula on discrete data: each probability is a frequency in its stratum.

A mean is linear in the outcome's distribution, so it is the probability of a coin whose chance is the scaled outcome.
"""

import functools
import math
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.random import Generator

from mcid.estimation.data.formula_data import Figures, Sheet, UncarriedError
from mcid.graphs.errors import TooLargeError, listed
from mcid.graphs.formulas.evaluation import Evaluator, Sample
from mcid.graphs.identification import Vertices
from mcid.instances.columns import Array
from mcid.views.text import assigned

METHOD = "strata"
MAX_IDLE_CELLS = 256  # values of the variables that do not matter are averaged over, up to this many combinations
LARGE_CELL = 200  # rows, past which two stand for all in the bootstrap of a mean
PROBING_REPLICATES = 200
# Half an observation in each cell shows what thin strata hide. An interval that it widens by this much is too narrow.
PRIOR, MOST_WIDENING, THIN_CELL = 0.5, 1.12, 30


class Strata:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        formula, mean = sheet.formula, sheet.request.mean
        everything = frozenset(v for own in sheet.columns.values() for v in own)
        # The coin can stand in for the outcome only where nothing is conditioned on that.
        self.coin = (
            min(sheet.outcome) if mean and not any(leaf.given & sheet.outcome for leaf in formula.leaves) else None
        )
        if words := sheet.continuous(everything - {self.coin}):
            raise UncarriedError(words)
        sheet.find_levels(everything - {self.coin})
        self.numbers = {
            e: sheet.tables[e].numbers(sheet.names[v])
            for e, own in sheet.columns.items()
            for v in own
            if mean and v in sheet.outcome
        }
        self.scores = self._scores()
        self.samples: dict[Vertices, Sample] = {}
        self.counts: dict[Vertices, Array] = {}  # how many observations each row stands for; absent for exact tables
        self.chances: dict[Vertices, Array] = {}  # of the coin, by row
        for experiment in sheet.columns:
            self._add_sample(experiment)
        sizes = {v: len(levels) for v, levels in sheet.levels.items()} | ({} if self.coin is None else {self.coin: 2})
        self.evaluator = Evaluator(formula.expression, sizes, self._pinned())
        self.settings = sheet.settings()

    def _scores(self) -> Array:
        """For a mean, the number that each level of the outcome stands for."""
        sheet, y = self.sheet, min(self.sheet.outcome)
        if self.coin is not None:
            values = np.concatenate(list(self.numbers.values()))
            return np.array([values.mean() - values.std(), values.mean() + values.std()])
        scores = np.zeros(len(sheet.levels[y]))
        for experiment, numbers in self.numbers.items():
            scores[sheet.codes(experiment, y)] = numbers
        return scores

    def _add_sample(self, experiment: Vertices) -> None:
        sheet = self.sheet
        own = [v for v in sheet.columns[experiment] if v != self.coin]
        codes = np.array([sheet.codes(experiment, v) for v in own], np.int64).reshape(
            len(own), len(sheet.tables[experiment])
        )
        weights, kind = sheet.weights(experiment)
        chances = None
        if self.coin in sheet.columns[experiment]:
            chances = (self.numbers[experiment] - self.scores[0]) / (np.ptp(self.scores) or 1)
        if kind == "counts":
            rows, weights, chances = _pooled(codes, weights, chances)
            codes, self.counts[experiment] = codes[:, rows], weights
        elif kind == "survey":
            self.counts[experiment] = np.ones(len(weights))
        if chances is not None and self.coin is not None:
            self.chances[experiment] = chances
            own, codes = [*own, self.coin], np.vstack([np.tile(codes, 2), np.repeat([0, 1], len(weights))])
        self.samples[experiment] = Sample(dict(zip(own, codes, strict=True)), weights)

    def _pinned(self) -> dict[int, int | None]:
        sheet = self.sheet
        pinned: dict[int, int | None] = {}
        cells = 1
        for v in sorted(sheet.idle):
            cells *= len(sheet.levels.get(v, "-"))
            if v not in sheet.levels:
                pinned[v] = None
            elif cells > MAX_IDLE_CELLS:
                seen = next(sheet.codes(e, v) for e, own in reversed(sheet.columns.items()) if v in own)
                counts = np.bincount(seen)
                pinned[v] = int(seen[(counts[seen] == counts.max()).argmax()])
            for experiment, own in sheet.columns.items():
                if v in sheet.levels and v in experiment and v not in own:
                    sheet.tables[experiment].column(sheet.names[v])  # other tables need its value
        return pinned

    def _weighted(self, random: Generator | None, padding: Generator | None) -> dict[Vertices, Sample]:
        """With `random`, the Bayesian bootstrap (Rubin 1981): unlike drawing rows, it never empties a stratum."""
        samples = {}
        for experiment, (codes, weights, _) in self.samples.items():
            counts, unit = self.counts.get(experiment), 0.0
            if counts is not None:
                unit = float(weights.sum() / counts.sum())
                weights = weights * random.gamma(counts) / np.maximum(counts, 1e-9) if random else weights
            if (chances := self.chances.get(experiment)) is not None:
                weights = np.concatenate([weights * (1 - chances), weights * chances])
            noise: Any = functools.partial(padding.gamma, PRIOR, unit) if padding and unit else None
            samples[experiment] = Sample(codes, weights, noise)
        return samples

    def effect(self, random: Generator | None = None, padding: Generator | None = None) -> Array:
        sheet, settings = self.sheet, self.settings
        axes, values, blame = self.evaluator.evaluate(self._weighted(random, padding))
        outcome = tuple(i for i, v in enumerate(axes) if v in sheet.outcome)
        blame = np.broadcast_to(blame.max(outcome, keepdims=True), blame.shape)
        if sheet.request.mean:
            values, blame = np.moveaxis(values, outcome[0], -1) @ self.scores, blame.max(outcome)
            axes = tuple(v for v in axes if v not in sheet.outcome)
        idle = tuple(i for i, v in enumerate(axes) if v not in settings[0])
        cells = tuple(np.array([setting[v] for setting in settings]) for v in axes if v in settings[0])

        def by_setting(table: Array) -> Array:
            return np.broadcast_to(np.asarray(table)[cells], len(settings))

        defined = by_setting((blame == 0).sum(idle))
        if padding:  # it may give a little weight to an empty stratum
            blame = blame * (blame == 0).any(idle, keepdims=True)
            defined = by_setting((blame == 0).sum(idle))
        if not defined.all() and sheet.request.beside is None:
            raise self._no_data(int(by_setting(blame.max(idle))[defined.argmin()]))
        averaged: Array = by_setting((values * (blame == 0)).sum(idle)) / np.where(defined, defined, np.nan)
        return averaged

    def _no_data(self, blame: int) -> UncarriedError:
        found = self.evaluator.empty_stratum(blame)
        if found is None:
            return UncarriedError("a stratum has no data: the formula divides by a probability that is zero here")
        leaf, stratum = found
        where = assigned(dict(self.sheet.named(stratum, frozenset(stratum)))) or "where the others are held"
        return UncarriedError(
            f"{self.sheet.tables[leaf.experiment].title}: no data in the stratum {where}, which the formula needs "
            f"for {listed(self.sheet.formula.graph.named(leaf.outcome))}"
        )

    def replicates(self, count: int, padded: bool = False) -> Array:
        request = self.sheet.request
        random, padding = np.random.default_rng(request.seed), np.random.default_rng([request.seed, 1])
        draws = []
        for done in range(count):
            request.progress(f"replicate {done + 1:,} of {count:,}")
            draws.append(self.effect(random, padding if padded else None))
        return np.array(draws)

    def thinnest(self) -> tuple[float, str]:
        """The fewest observations in a cell of any probability, and the words for the smallest stratum with any."""
        sheet, fewest, smallest = self.sheet, math.inf, (math.inf, "")
        samples = self._weighted(None, None)
        for leaf in sheet.formula.leaves:
            if leaf.experiment in self.counts:
                sample = samples[leaf.experiment]
                axes, counts = self.evaluator.counts(leaf, sample)
                counts = counts * self.counts[leaf.experiment].sum() / sample.weights.sum()
                totals = counts.sum(tuple(i for i, v in enumerate(axes) if v in leaf.outcome), keepdims=True)
                counts = np.broadcast_to(totals / 2, counts.shape) if self.coin in leaf.outcome else counts
                fewest = min(fewest, counts[np.broadcast_to(totals > 0, counts.shape)].min(initial=math.inf))
                cell = np.unravel_index(np.where(totals > 0, totals, math.inf).argmin(), totals.shape)
                stratum = dict(sheet.named(dict(zip(axes, map(int, cell), strict=True)), leaf.given))
                words = f"{sheet.tables[leaf.experiment].title} has {totals[cell]:,.0f}"
                words += f" with {assigned(stratum)}" * bool(stratum)
                smallest = min(smallest, (float(totals[cell]), words))
        return fewest, smallest[1]


def _pooled(codes: Array, counts: Array, chances: Array | None) -> tuple[Array, Array, Array | None]:
    """Rows that stand for all the like ones, in order of their levels, with their counts and chances."""
    cell = np.zeros(len(counts), np.int64)
    for column in codes:
        cell = cell * (column.max() + 1) + column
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


def by_strata(sheet: Sheet) -> Figures:
    request = sheet.request
    strata = Strata(sheet)
    try:
        point = strata.effect()
    except TooLargeError as error:
        raise UncarriedError(str(error)) from None
    figures = sheet.figures(METHOD, strata.settings, point)
    if not strata.counts:
        return figures
    fewest, smallest = strata.thinnest()
    draws = functools.cache(lambda: strata.replicates(max(request.bootstrap, PROBING_REPLICATES)))

    @functools.cache
    def errors() -> Array:
        spread: Array = draws().std(0)
        if fewest >= THIN_CELL:
            return spread
        # The same draws again, so that only the padding differs.
        plain, padded = draws()[:PROBING_REPLICATES], strata.replicates(PROBING_REPLICATES, padded=True)
        shift = abs((padded - plain).mean(0)) / NormalDist().inv_cdf(0.975)
        cautious: Array = spread + np.maximum(0, padded.std(0) - plain.std(0) + shift)
        return cautious

    def interval(row: int, against: int | None) -> list[float]:
        asked = draws()[: request.bootstrap]
        values = asked[:, row] - (0 if against is None else asked[:, against])
        return list(map(float, np.quantile(values, [(1 - request.confidence) / 2, (1 + request.confidence) / 2])))

    figures.errors = errors
    if request.bootstrap and request.beside is None:
        figures.interval = interval
        if (errors() > MOST_WIDENING * draws().std(0) + 1e-12).any():
            figures.warnings.append(
                f"thin strata: the intervals rest on few rows ({smallest}), and may be too narrow. "
                "More data would help, or fewer levels"
            )
    return figures
