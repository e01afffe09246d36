"""The slope by an instrument: the ratio of its slopes on the outcome and on the treatment, from one regression.

The interval is Anderson and Rubin's (1949). It holds each slope b for which the instrument has no clear slope on
outcome - b * treatment, so it stays right however weak the instrument is, and may then be unbounded.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcid.designs.facts import INSTRUMENTS_ASSUME, WEAK
from mcid.designs.instruments import InstrumentFormula
from mcid.estimation.checks.linearity import check_instrument_covariates
from mcid.estimation.facts import InstrumentRow, Method
from mcid.estimation.formula_data import FormulaData
from mcid.estimation.methods.intervals import Spread, around, quantile
from mcid.estimation.methods.linear import NEGLIGIBLE, codes_among, has_two_values
from mcid.estimation.methods.linear_columns import LinearColumns
from mcid.estimation.methods.risks import rare_slope
from mcid.estimation.methods.sandwich import Contrast, Regression, combined
from mcid.estimation.methods.values import FormulaValues, Key, Uncertainty
from mcid.estimation.phrases import number
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, assigned, flag, shown

BY_INSTRUMENT = Method(
    "instrument",
    "two-stage least squares, with Anderson and Rubin's interval, which holds even for a weak instrument",
    gives_slopes=True,
)
MOST_LEVELS = 10  # of an instrument that is a category


class Accepted(NamedTuple):
    """The slopes that the test does not reject: those from `low` to `high`, but for any `gap`."""

    low: float = -math.inf
    high: float = math.inf
    gap: tuple[float, float] | None = None


def where_not_positive(a: float, b: float, c: float) -> Accepted:
    """Of a t² + 2 b t + c, where c is not positive."""
    if (discriminant := b * b - a * c) < 0 or a == 0:
        return Accepted()
    low, high = sorted((-b + sign * math.sqrt(discriminant)) / a for sign in (1, -1))
    return Accepted(low, high) if a > 0 else Accepted(gap=(low, high))


class _Stages:
    """The regression on the instrument and its covariates, which both stages share."""

    def __init__(self, data: FormulaData, formula: InstrumentFormula) -> None:
        self.data, self.columns, (self.leaf,) = data, LinearColumns(data), formula.leaves
        (self.x,), (self.y,), self.z = formula.asked.treatment, formula.asked.outcome, formula.instrument.vertex
        self.title = data.tables[self.leaf.experiment].title
        self._require_few_levels(self.x, 2, "one instrument gives one slope")
        self._require_few_levels(self.z, MOST_LEVELS, "each is compared with the first")
        # Where all comply the treatment is the instrument, and that does no harm.
        self.moments = self.columns.moments(self.leaf, may_be_collinear=formula.asked.treatment)
        self.regressors = self.columns.places(self.leaf, self.leaf.given)
        for v in (self.z, self.x):
            if not all(self.moments.covariance[place, place] for place, _ in self.columns.meanings(v)):
                raise InputError(f"{self.title}: {shown(data.names[v])} does not vary enough to give a slope")
        self.sampling = data.sampling[self.leaf.experiment]
        if self.sampling.clusters is not None and len(set(self.sampling.clusters[self.sampling.weights > 0])) < 3:
            raise InputError(f"{self.title}: two clusters cannot show the error of an instrument's slope")
        self.design = self.moments.columns(self.regressors)
        self.regression = Regression(self.design, self.sampling)

    def _require_few_levels(self, v: int, most: int, reason: str) -> None:
        if len(levels := self.data.levels.get(v, ())) > most:
            name = self.data.names[v]
            raise InputError(
                f"{self.title}: {shown(name)} has {len(levels):,} categories, and may have {most}, since {reason}. If "
                f"they are numbers, give {flag('--numeric', [name])}"
            )

    def in_units(self, v: int) -> Array:
        places = self.columns.places(None, [v])
        return np.asarray(self.moments.columns(places)[:, 0] * self.columns.scales[places[0]])

    def loadings(self, column: int) -> Array:
        """The weights of the rows in the slope on this column, in its own units."""
        covariance = self.moments.covariance[np.ix_(self.regressors, self.regressors)]
        direction = np.linalg.solve(covariance, np.equal(self.regressors, column))
        return np.asarray(self.moments.weights * (self.design @ direction) / self.columns.scales[column])


class _Ratio:
    """For the instrument, or for one of its levels against the reference."""

    def __init__(self, stages: _Stages, column: int, level: str | None) -> None:
        self.stages, self.level, self.loadings = stages, level, stages.loadings(column)
        self.treatment, self.outcome = stages.in_units(stages.x), stages.in_units(stages.y)
        self.rise, scales = float(self.loadings @ self.treatment), stages.columns.scales
        if abs(self.rise) * scales[column] < NEGLIGIBLE * scales[stages.columns.places(None, [stages.x])[0]]:
            z, x = (shown(stages.data.names[v]) for v in (stages.z, stages.x))
            raise InputError(f"{stages.title}: {z} does not move {x} at all in these rows, so it gives no slope")
        self.slope = float(self.loadings @ self.outcome) / self.rise
        self.rest = self.outcome - self.slope * self.treatment

    @cached_property
    def _contrast(self) -> Contrast:
        return self.stages.regression.contrast(self.loadings)

    def spread_of(self, values: Array) -> Spread:
        """Of the instrument's slope on these values."""
        return combined([[self._contrast.share(values)]])

    def spread(self) -> Spread:
        found = self.spread_of(self.rest)
        return found._replace(error=found.error / abs(self.rise))

    def accepted(self, confidence: float) -> Accepted:
        """At slope + t, the test's statistic is t * rise, and its variance is that of rest - t * treatment."""
        rest, treatment = self.spread_of(self.rest), self.spread_of(self.treatment)
        unit = rest.error / treatment.error if rest.error and treatment.error else 1.0  # so that no digits are lost
        both = self.spread_of(self.rest + unit * self.treatment).error ** 2
        covariance = (both - rest.error**2 - (unit * treatment.error) ** 2) / (2 * unit)
        critical = quantile(confidence, rest.freedom) ** 2
        low, high, gap = where_not_positive(
            self.rise**2 - critical * treatment.error**2, critical * covariance, -critical * rest.error**2
        )
        if gap:
            return Accepted(gap=(self.slope + gap[0], self.slope + gap[1]))
        reach = [end / self.rise for end in self._reach_of_rare_events(confidence)]
        return Accepted(self.slope + min([low, *reach]), self.slope + max([high, *reach]))

    def _reach_of_rare_events(self, confidence: float) -> list[float]:
        stages = self.stages
        if not has_two_values(stages.columns.coded[stages.leaf.experiment][stages.y]):
            return []
        used = self.outcome[self.loadings != 0]
        if not (span := np.ptp(used)):
            return []
        return rare_slope(self.loadings * span, (self.outcome - used.min()) / span, stages.sampling, confidence) or []

    def strength(self) -> float:
        """The first stage's F: the square of its robust t. Where all comply, it is infinite."""
        error = self.spread_of(self.treatment).error
        return (self.rise / error) ** 2 if error > NEGLIGIBLE * abs(self.rise) else math.inf


def by_instrument(data: FormulaData, formula: InstrumentFormula) -> FormulaValues:
    stages, names = _Stages(data, formula), data.names
    columns, confidence = stages.columns, data.request.confidence
    ratios = [_Ratio(stages, column, level) for column, level in columns.meanings(stages.z)]
    ((_, treated),) = columns.meanings(stages.x)
    do = () if treated is None else ((names[stages.x], treated),)
    about = (("treatment", names[stages.x]), ("outcome", names[stages.y]))
    labels = [names[stages.z] if len(ratios) == 1 else assigned({names[stages.z]: str(each.level)}) for each in ratios]
    keys = [Key(do, (), (), slope=(*about, ("instrument", label))) for label in labels]
    found = FormulaValues(data, BY_INSTRUMENT, keys, np.array([each.slope for each in ratios]))
    found.notes = [INSTRUMENTS_ASSUME, *columns.notes]
    found.references = {names[v]: level for v, level in columns.references.items()}
    if treated is not None:
        found.notes.append(
            f"{shown(names[stages.x])} counts as 1 where it is {shown(treated)}, and as 0 where it is "
            f"{shown(columns.references[stages.x])}; --reference turns that round"
        )
    is_sampled = stages.sampling.kind != "exact"
    for ratio, label in zip(ratios, labels, strict=True):
        found.first_stage.append(_first_stage(ratio, is_sampled and bool(data.request.bootstrap)))
        if is_sampled and ratio.strength() < WEAK:
            found.warnings.append(_weakness(ratio, label))
    if is_sampled and data.request.bootstrap:
        found.uncertainty = Uncertainty(
            lambda row, _: ratios[row].spread(), lambda row, _: list(ratios[row].accepted(confidence)[:2])
        )
        found.excluded = {row: gap for row, each in enumerate(ratios) if (gap := each.accepted(confidence).gap)}
    coded = columns.coded[stages.leaf.experiment]
    covariates = [coded[v] for v in sorted(formula.instrument.adjust_for & coded.keys())]
    found.warnings += check_instrument_covariates(
        stages.title, coded[stages.z], covariates, ratios[0].rest, ratios[0].outcome, stages.sampling
    )
    found.warnings += codes_among(data, stages.leaf.experiment, covariates, ratios[0].rest, stages.moments)
    return found


def _first_stage(ratio: _Ratio, with_error: bool) -> InstrumentRow:
    stages = ratio.stages
    name = stages.data.names[stages.z]
    row = InstrumentRow(instrument=name, outcome=stages.data.names[stages.x], slope=ratio.rise)
    if ratio.level is not None:
        row["do"], row["against"] = {name: ratio.level}, {name: stages.columns.references[stages.z]}
    if with_error:
        spread, strength = ratio.spread_of(ratio.treatment), ratio.strength()
        row["error"] = spread.error
        row["interval"] = around(ratio.rise, spread.half_width(stages.data.request.confidence))
        row["f"] = None if strength == math.inf else strength
    return row


def _weakness(ratio: _Ratio, label: str) -> str:
    stages = ratio.stages
    words = (
        f"{stages.title}: {shown(label)} is a weak instrument, with an F of {ratio.strength():.3g}, below {WEAK}. The "
        "interval allows for that. The slope itself may be biased and its error misleading, so report the interval"
    )
    if not stages.data.request.bootstrap:
        return f"{words}, which --bootstrap 0 leaves out"
    accepted = ratio.accepted(stages.data.request.confidence)
    if accepted.gap:
        return f"{words}. It is unbounded: only slopes from {' to '.join(map(number, accepted.gap))} are ruled out"
    return f"{words}. It is unbounded: no slope is ruled out" if accepted.high == math.inf else words
