"""Any formula in a linear model: slopes from the tables' covariances, and errors from each row's influence."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcid.data.kinds import Coded
from mcid.data.structure import Sampling
from mcid.estimation.checks.codes import codes_taken_as_numbers
from mcid.estimation.checks.linearity import check_linearity
from mcid.estimation.facts import Method
from mcid.estimation.formula_data import FormulaData, Values
from mcid.estimation.methods.intervals import Spread, around
from mcid.estimation.methods.linear_columns import LinearColumns, Moments
from mcid.estimation.methods.risks import rare_slope
from mcid.estimation.methods.sandwich import Regression, Share, combined, mean_of
from mcid.estimation.methods.subgroups import categories_given, formula_within, tables_within
from mcid.estimation.methods.values import FormulaValues, Key, Uncertainty
from mcid.estimation.sensitivity import robustness_value
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, assigned, joined, listed
from mcid.graphs.formulas.expressions import Probability
from mcid.graphs.formulas.gaussian import LinearValue, block
from mcid.graphs.identification import Vertices

LINEAR = Method(
    "linear",
    "regressions, which assume that each variable is a linear function of its causes plus an error",
    gives_slopes=True,
)
NEGLIGIBLE = 1e-9  # in standard deviations


class _LeafRegression:
    """One probability of the formula: the regression of its outcomes on its conditions."""

    def __init__(self, moments: Moments, regressors: list[int], outcomes: list[int], sampling: Sampling) -> None:
        self.regressors, self.outcomes, self.weights = regressors, outcomes, moments.weights
        self.x, self.y = moments.columns(regressors), moments.columns(outcomes)
        covariance = moments.covariance
        self.slopes = np.linalg.solve(covariance[block(regressors)], covariance[block(regressors, outcomes)])
        self.sampling = sampling._replace(weights=sampling.weights * (self.weights > 0))
        self.regression = Regression(self.x, self.sampling)

    def loadings(self, gradient: Array) -> Iterator[tuple[Array, Array]]:
        """A value moves with the slopes as a few weighted sums of outcomes do: the loadings and outcome of each."""
        pull = gradient[block(self.regressors, self.outcomes)] + self.slopes @ gradient[block(self.outcomes)]
        left, strengths, right = np.linalg.svd(pull, full_matrices=False)
        for k in np.flatnonzero(strengths > NEGLIGIBLE):
            yield 2 * strengths[k] * self.weights * (self.x @ left[:, k]), self.y @ right[k]

    def shares(self, gradient: Array) -> Iterator[Share]:
        """From the error of the slopes, and from that of the residuals' covariance."""
        for loadings, outcome in self.loadings(gradient):
            yield self.regression.contrast(loadings).share(outcome)
        if abs(pull := gradient[block(self.outcomes)]).max() > NEGLIGIBLE:
            residuals = self.y - self.x @ self.slopes
            yield mean_of(self.weights, self.sampling).share(((residuals @ pull) * residuals).sum(1))


class _Fit:
    def __init__(self, data: FormulaData) -> None:
        self.data, self.columns = data, LinearColumns(data)
        self.moments = {leaf: self.columns.moments(leaf) for leaf in data.formula.leaves}
        outcome = self.columns.places(None, data.outcome)
        try:
            self.value = LinearValue(data.formula.expression, outcome, self.columns.places, self._covariance)
        except np.linalg.LinAlgError:
            raise InputError("the formula has no value on these covariances: a ratio in it has no spread") from None
        spreads = self.columns.scales
        self.scales = spreads[outcome, None] / np.where(spreads, spreads, np.nan)  # to the data's units
        self._regression = functools.cache(self._find_regression)
        self.spread = functools.cache(self._find_spread)

    def _covariance(self, leaf: Probability) -> Array:
        return self.moments[leaf].covariance

    def _find_regression(self, leaf: Probability) -> _LeafRegression:
        regressors, outcomes = (self.columns.places(leaf, role) for role in (leaf.given, leaf.outcome))
        return _LeafRegression(self.moments[leaf], regressors, outcomes, self.data.sampling[leaf.experiment])

    def slope(self, outcome: int, column: int) -> float:
        return float(self.value.slopes[outcome, column] * self.scales[outcome, column])

    def gradients(self, outcome: int, column: int) -> dict[Probability, Array]:
        """For the regressions that this slope depends on."""
        found = self.value.gradients(outcome, column)
        return {leaf: gradient for leaf, gradient in found.items() if abs(gradient).max() > NEGLIGIBLE}

    def _find_spread(self, outcome: int, column: int) -> Spread:
        samples: dict[object, list[Share]] = {}
        for leaf, gradient in self.gradients(outcome, column).items():
            if (sampling := self.data.sampling[leaf.experiment]).kind != "exact":
                sample = leaf.experiment if sampling.clusters is None else "clusters, which tables may share"
                samples.setdefault(sample, []).extend(self._regression(leaf).shares(gradient))
        spread = combined(samples.values())
        return spread._replace(error=float(spread.error * self.scales[outcome, column]))

    def interval(self, outcome: int, column: int) -> list[float]:
        confidence, slope = self.data.request.confidence, self.slope(outcome, column)
        low, high = around(slope, self.spread(outcome, column).half_width(confidence))
        for below, above in self._reach_of_rare_events(outcome, column):
            low, high = min(low, slope + below), max(high, slope + above)
        return [low, high]

    def _reach_of_rare_events(self, outcome: int, column: int) -> Iterator[list[float]]:
        """From each regression of a yes-or-no variable in which either is rare."""
        for leaf in self.moments:
            sampling, coded = self.data.sampling[leaf.experiment], self.columns.coded[leaf.experiment]
            if sampling.kind == "exact" or len(leaf.outcome) > 1 or not has_two_values(coded[min(leaf.outcome)]):
                continue
            if (gradient := self.gradients(outcome, column).get(leaf)) is None:
                continue
            for loadings, values in self._regression(leaf).loadings(gradient):
                lowest, span = values[loadings != 0].min(), np.ptp(values[loadings != 0])
                scaled = loadings * span * self.scales[outcome, column]
                if span and (
                    reach := rare_slope(scaled, (values - lowest) / span, sampling, self.data.request.confidence)
                ):
                    yield reach

    def robustness(self, column: int) -> float:
        """Of an adjustment's slope, from the partial correlation in its regression."""
        leaf = next(leaf for leaf in self.moments if leaf.outcome == self.data.outcome)
        places = self.columns.places(leaf, leaf.outcome) + self.columns.places(leaf, leaf.given)
        precision, x = np.linalg.inv(self._covariance(leaf)[block(places)]), places.index(column)
        explained = precision[0, x] ** 2 / (precision[0, 0] * precision[x, x])
        return robustness_value(math.sqrt(explained / (1 - explained)))


def has_two_values(column: Coded) -> bool:
    values = column.values[column.present()]
    return bool(((values == values.min()) | (values == values.max())).all())


def _slopes(data: FormulaData, given: Values = ()) -> tuple[FormulaValues, _Fit, list[tuple[int, int]]]:
    """With their fit, and the outcome and column of each slope that the formula has."""
    fit, names = _Fit(data), data.names
    keys, places = list[Key](), dict[int, tuple[int, int]]()
    for number, y in enumerate(sorted(data.outcome)):
        for x in sorted(data.formula.asked.treatment, key=names.__getitem__):
            about = (("treatment", names[x]), ("outcome", names[y]))
            if x not in data.formula.expression.free:  # the diagram says that it has no effect
                keys.append(Key((), given, (), slope=about))
                continue
            for column, level in fit.columns.meanings(x):
                places[len(keys)] = number, column
                keys.append(Key(() if level is None else ((names[x], level),), given, (), slope=about))
    values = np.array([fit.slope(*places[row]) if row in places else 0.0 for row in range(len(keys))])
    found = FormulaValues(data, LINEAR, keys, values, notes=fit.columns.notes)
    found.references = {names[v]: level for v, level in fit.columns.references.items()}
    if data.request.beside is None and not given:
        adjusted = {column for x in data.adjusted_treatments() for column, _ in fit.columns.meanings(x)}
        found.robustness = {row: fit.robustness(column) for row, (_, column) in places.items() if column in adjusted}
    if any(sampling.kind != "exact" for sampling in data.sampling.values()):
        found.cautious_spread = lambda row: fit.spread(*places[row]) if row in places else Spread(0.0)
        if data.request.bootstrap:
            found.uncertainty = Uncertainty(
                lambda row, _: found.cautious_spread(row),
                lambda row, _: fit.interval(*places[row]) if row in places else [0.0, 0.0],
            )
    return found, fit, list(places.values())


def by_covariances(data: FormulaData) -> FormulaValues:
    found, fit, places = _slopes(data)
    if data.request.beside is not None:
        return found
    bearing = {leaf for place in places for leaf in fit.gradients(*place)}
    for leaf in filter(bearing.__contains__, data.formula.leaves):
        coded = fit.columns.coded[leaf.experiment]
        covariates, outcome = [coded[v] for v in sorted(leaf.given) if v in coded], coded[min(leaf.outcome)].values
        found.warnings += check_linearity(data, leaf, coded)
        found.warnings += codes_among(data, leaf.experiment, covariates, outcome, fit.moments[leaf])
    _add_subgroups(found)
    return found


def _add_subgroups(found: FormulaValues) -> None:
    data, failed = found.data, dict[str, str]()
    if not (conditions := categories_given(data)):
        return
    treatments = {data.names[v] for v in data.formula.asked.treatment}
    request = replace(data.request, reference={name: x for name, x in found.references.items() if name in treatments})
    pooled = f"pooled over {joined(data.formula.graph.named(conditions))}"
    try:
        formula = formula_within(data, conditions)
        for given, tables in tables_within(data, conditions):
            try:
                found.subgroups.append(_slopes(FormulaData(formula, tables, request), given)[0])
            except InputError as error:
                failed[assigned(dict(given))] = str(error)
    except InputError as error:
        found.notes.append(f"the slopes are {pooled}. The subgroups get none of their own, since {error}")
        return
    found.notes.append(f"the slopes with nothing under given are {pooled}, and the others are each subgroup's own")
    if failed:
        found.notes.append(f"no slope could be had for {listed(failed, 6)}. In {next(iter(failed.values()))}")


def codes_among(
    data: FormulaData, experiment: Vertices, covariates: list[Coded], outcome: Array, moments: Moments
) -> list[str]:
    """Warnings of covariates that are taken as numbers, and act like codes."""
    table, sampling, rows = data.tables[experiment], data.sampling[experiment], moments.weights > 0
    numbers = [each for each in covariates if each.levels is None]
    numbers = [each.only(rows) for each in numbers if table.is_whole(each.name) or table.meaning(each.name).dates]
    return codes_taken_as_numbers(table, numbers, outcome[rows], sampling.only(rows))
