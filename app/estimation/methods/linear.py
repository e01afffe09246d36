"""Any formula in a linear model: slopes from the tables' covariances, and errors from each row's influence."""

import math
from collections.abc import Iterable

import numpy as np

from mcid.data.kinds import Coded
from mcid.estimation.checks.codes import codes_taken_as_numbers
from mcid.estimation.checks.linearity import check_linearity
from mcid.estimation.facts import Method
from mcid.estimation.formula_data import FormulaData
from mcid.estimation.methods.intervals import around, cluster_freedom, few_clusters, independent_parts, quantile
from mcid.estimation.methods.linear_columns import LinearColumns, Moments
from mcid.estimation.methods.values import FormulaValues, Key, Uncertainty
from mcid.estimation.sensitivity import robustness_value
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError
from mcid.graphs.formulas.expressions import Probability
from mcid.graphs.formulas.gaussian import LinearValue, block
from mcid.graphs.identification import Vertices

LINEAR = Method(
    "linear",
    "regressions, which assume that each variable is a linear function of its causes plus an error",
    gives_slopes=True,
)
NEGLIGIBLE = 1e-9  # in standard deviations


class _Fit:
    def __init__(self, data: FormulaData) -> None:
        self.data, self.columns = data, LinearColumns(data)
        self.moments = {leaf: self.columns.moments(leaf) for leaf in data.formula.leaves}
        outcome = self.columns.places(None, data.outcome)
        try:
            self.value = LinearValue(data.formula.expression, outcome, self.columns.places, self._covariance)
        except np.linalg.LinAlgError:
            raise InputError("the formula has no value on these covariances: a ratio in it has no spread") from None
        self.scales = self.columns.scales[outcome, None] / self.columns.scales  # to the data's units
        self.bearing: set[Probability] = set()  # the regressions that some slope depends on
        self.terms = dict.fromkeys(data.tables, 1)  # by table, of its largest regression
        for leaf in data.formula.leaves:
            terms = len(self.columns.places(leaf, leaf.given)) + 1
            self.terms[leaf.experiment] = max(self.terms[leaf.experiment], terms)

    def _covariance(self, leaf: Probability) -> Array:
        return self.moments[leaf].covariance

    def slope(self, outcome: int, column: int) -> tuple[float, float]:
        """And its standard error."""
        gradients: dict[Moments, Array] = {}
        for leaf, gradient in self.value.gradients(outcome, column).items():
            if abs(gradient).max() > NEGLIGIBLE:
                self.bearing.add(leaf)
                gradients[self.moments[leaf]] = gradients.get(self.moments[leaf], 0) + gradient
        independent, shared = 0.0, np.zeros(0)
        for experiment, sampling in self.data.sampling.items():
            influence = np.zeros(len(sampling.weights))
            for moments in (each for each in gradients if each.experiment == experiment):
                influence += moments.influence(gradients[moments])
            rows = sampling.size if sampling.clusters is None else sampling.size - 1  # as in HC1 and CR1
            freedom = max(sampling.size - self.terms[experiment], 1)
            parts = independent_parts(influence, sampling) * math.sqrt(rows / freedom)
            if sampling.clusters is None:
                independent += float(parts @ parts)
            else:
                size = max(len(shared), len(parts))
                shared = np.pad(shared, (0, size - len(shared))) + np.pad(parts, (0, size - len(parts)))
        scale = self.scales[outcome, column]
        return float(self.value.slopes[outcome, column] * scale), math.sqrt(independent + shared @ shared) * scale

    def robustness(self, column: int) -> float:
        """Of an adjustment's slope, from the partial correlation in its regression."""
        leaf = next(leaf for leaf in self.moments if leaf.outcome == self.data.outcome)
        places = self.columns.places(leaf, leaf.outcome) + self.columns.places(leaf, leaf.given)
        precision, x = np.linalg.inv(self._covariance(leaf)[block(places)]), places.index(column)
        explained = precision[0, x] ** 2 / (precision[0, 0] * precision[x, x])
        return robustness_value(math.sqrt(explained / (1 - explained)))

    def freedom(self, experiment: Vertices) -> float:
        data, sampling = self.data, self.data.sampling[experiment]
        if sampling.kind == "exact":
            return math.inf
        freedom = sampling.size - self.terms[experiment]
        if sampling.clusters is None:
            return freedom
        arms: Iterable[Array] = [np.ones(len(sampling.weights), bool)]
        for v in data.formula.asked.treatment.intersection(data.columns[experiment]):
            values = self.columns.coded[experiment][v].values
            if len(data.tables[experiment].some_levels(data.names[v])) == 2:
                arms = [values == level for level in np.unique(values)]
        return min(freedom, cluster_freedom(sampling, arms))


def by_covariances(data: FormulaData) -> FormulaValues:
    fit, names, request = _Fit(data), data.names, data.request
    keys, slopes, robustness = [], [], {}
    adjusted = data.adjusted_treatments() if request.beside is None else ()
    for number, y in enumerate(sorted(data.outcome)):
        for x in sorted(data.formula.asked.treatment, key=names.__getitem__):
            about = (("treatment", names[x]), ("outcome", names[y]))
            if x not in data.formula.expression.free:  # the diagram says that it has no effect
                keys.append(Key((), (), (), slope=about))
                slopes.append((0.0, 0.0))
                continue
            for column, level in fit.columns.meanings(x):
                keys.append(Key(() if level is None else ((names[x], level),), (), (), slope=about))
                slopes.append(fit.slope(number, column))
                if x in adjusted:
                    robustness[len(keys) - 1] = fit.robustness(column)
    values, errors = np.array(slopes).T
    found = FormulaValues(data, LINEAR, keys, values, notes=fit.columns.notes, robustness=robustness)
    found.references = {names[v]: level for v, level in fit.columns.references.items()}
    freedom = min(map(fit.freedom, data.tables))
    found.freedom = max(freedom, 1)
    for leaf in (leaf for leaf in data.formula.leaves if leaf in fit.bearing and request.beside is None):
        found.warnings += check_linearity(data, leaf, fit.columns.coded[leaf.experiment]) + _codes(data, leaf, fit)
    if all(sampling.kind == "exact" for sampling in data.sampling.values()):
        return found
    found.cautious_errors = lambda: errors
    if clustered := [data.tables[e].title for e, sampling in data.sampling.items() if sampling.clusters is not None]:
        found.warnings += few_clusters(clustered[0], freedom)
    if request.bootstrap:
        width = quantile(request.confidence, found.freedom)
        found.uncertainty = Uncertainty(
            lambda row, _: float(errors[row]), lambda row, _: around(values[row], width * errors[row])
        )
    return found


def _codes(data: FormulaData, leaf: Probability, fit: _Fit) -> list[str]:
    coded, rows = fit.columns.coded[leaf.experiment], fit.moments[leaf].weights > 0
    covariates: list[Coded] = [coded[v] for v in sorted(leaf.given) if v in coded and coded[v].levels is None]
    table, sampling = data.tables[leaf.experiment], data.sampling[leaf.experiment]
    covariates = [each.only(rows) for each in covariates if table.is_whole(each.name)]
    return codes_taken_as_numbers(table, covariates, coded[min(leaf.outcome)].values[rows], sampling.only(rows))
