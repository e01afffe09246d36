"""The precision of an instrument: that of the outcome's regression on it, over its strength.

The test of no effect is that regression's own. Its noise is var(Y | Z, W), and the slope's is var(Y - βX | Z, W). Both
are standardised here.
"""

import copy
import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import reach
from mcid.graphs.arrays import Array
from mcid.graphs.identification import Effect
from mcid.graphs.instruments import Instrument
from mcid.planning.adjustment_errors import AdjustmentErrors
from mcid.planning.goals import SHARE_OF_DRAWS
from mcid.planning.pilot import CONFIDENCE, Pilot, regression, standardised
from mcid.planning.premises import ROUNDING
from mcid.planning.questions import Arms, Question, Recipe
from mcid.planning.scales import GIVEN, PILOT
from mcid.planning.unstated import MOST_SHARE

# Of the treatment and the rest of the outcome, where that is not stated: as strong as any other unstated cause.
CONFOUNDING = math.sqrt(MOST_SHARE * SHARE_OF_DRAWS)


class Strength(NamedTuple):
    slope: float  # of the treatment on the instrument, standardised
    source: str
    score: float = math.inf  # a pilot's estimate over its error


class Noise(NamedTuple):
    """Given the instrument and its covariates, as multiples of the outcome's variance given them."""

    treatment: float  # its variance
    held: float  # the effect that the outcome's variance already holds
    confounding: float | None  # the covariance of the treatment and the rest of the outcome; None if it is not known
    is_seen: bool = False  # whether these are a pilot's

    def with_more(self, more: float, unknown: float) -> float:
        """The variance of Y + more X. `unknown` is the correlation to fear, if the confounding is not known."""
        plain = 1 + (more**2 + 2 * more * self.held) * self.treatment
        if self.confounding is None:
            return max(plain + 2 * abs(more) * unknown * math.sqrt(self.treatment), ROUNDING)
        return max(plain + 2 * more * self.confounding, ROUNDING)


@dataclass(eq=False, kw_only=True)
class InstrumentRecipe(Recipe):
    instrument: Instrument
    strength: Strength
    noise: Noise
    reduced: Question  # with the instrument in the treatment's place

    @property
    def tested(self) -> Question:
        return self.reduced

    @property
    def rise(self) -> float:
        """The strength, in the user's units."""
        return self.strength.slope * self.question.premises.units(self.reduced.acting[0], self.question.acting[0])

    @property
    def feared_confounding(self) -> float:
        """The spread of a yes-or-no treatment's outcome may be that of the untreated, to which the effect then adds."""
        is_feared = self.question.shares[0] and self.question.risk is None and self.noise.confounding is None
        return CONFOUNDING if is_feared else 0

    def take_up(self) -> tuple[float, float] | None:
        """The shares who are treated without the instrument and with it, where both are yes or no."""
        (treated,), offered = self.question.shares, self.question.premises.scale(self.reduced.acting[0]).share
        if treated is None or offered is None:
            return None
        without = min(max(treated - self.rise * offered, 0, -self.rise), 1, 1 - self.rise)
        return without, without + self.rise

    def risk_factors(self, place: int, effects: Array) -> tuple[float, float]:
        if self.question.risk is None or (take_up := self.take_up()) is None:
            return self.question.risk_factors(place, None, effects)
        reduced, effect = copy.copy(self.reduced), float(np.nan_to_num(effects[0]))
        reduced.risk = self.question.risk + effect * take_up[0]
        return reduced.risk_factors(place, self.arms[0], np.array([effect * self.rise]))

    def lenience(self, effects: Array) -> Array:
        if self.question.risk is not None:  # its noise follows from the risks
            return np.ones(1)
        noise, more = self.noise, float(np.nan_to_num(effects[0] / self.question.units[0] - self.noise.held))
        of_test = noise.with_more(more, self.feared_confounding)
        if noise.is_seen:  # a pilot's effect is rough, so putting another in its place never counts as a gain
            of_test = max(of_test, 1)
        return np.sqrt([noise.with_more(-noise.held, CONFOUNDING) / of_test])

    def key(self) -> tuple[object, ...]:
        return self.instrument.vertex, *super().key()


def recipe_with(question: Question, instrument: Instrument, strength: Strength) -> InstrumentRecipe:
    graph, premises, (z, covariates, experiment) = question.graph, question.premises, instrument
    name, share = graph.names[z], premises.scale(graph.names[z]).share
    reduced = copy.copy(question)
    reduced.acting, reduced.units = [name], np.array([premises.units(name, question.outcome)])
    rise = strength.slope * premises.units(name, question.acting[0])
    reduced.slopes, reduced.sought = question.slopes * rise, question.sought * rise
    reduced.shares = [share if z in experiment else None]  # the analysis is a regression, which needs no overlap
    found = AdjustmentErrors(reduced, experiment).precision(sorted(covariates))
    noise = _noise(question, instrument)
    of_slope = 1 if question.risk else noise.with_more(-noise.held, CONFOUNDING)
    return InstrumentRecipe(
        question,
        [],
        {experiment: question.effect.treatment | question.effect.outcome | covariates | experiment | {z}},
        {experiment: found.terms},
        {experiment: found.noise * of_slope * found.leverage * (question.units / strength.slope) ** 2},
        covariates,
        found.unadjusted / found.noise,
        [found.arms[0] or (Arms(share, 1 - share, False) if share else None)],
        is_fragile=found.is_fragile,
        unequal_errors=found.unequal_errors,
        instrument=instrument,
        strength=strength,
        noise=noise,
        reduced=reduced,
    )


def _names(question: Question, instrument: Instrument) -> list[str]:
    graph = question.graph
    return [question.outcome, *question.acting, graph.names[instrument.vertex], *graph.named(instrument.adjust_for)]


def _is_fixed(values: Array) -> bool:
    return bool(np.ptp(values) <= ROUNDING)


def _noise(question: Question, instrument: Instrument) -> Noise:
    premises, names = question.premises, _names(question, instrument)
    assigned = question.graph.named(instrument.experiment)
    pilot, outcome = premises.pilot, question.outcome
    if pilot and pilot.columns.keys() >= set(names) and pilot.gave_the_spread(outcome):
        return _noise_in_pilot(pilot, names)
    cautious, drawn = (
        np.linalg.inv(np.linalg.inv(model.covariance(assigned, names))[:, :2, :2])
        for model in (question.model, premises.as_stated)
    )
    confounding = drawn[:, 0, 1] - premises.as_stated.slopes(question.acting, outcome, [])[:, 0] * drawn[:, 1, 1]
    of_outcome, held = cautious[0, 0, 0], float(np.nan_to_num(question.slopes[0] / question.units[0]))
    known = float(confounding[0] / of_outcome) if _is_fixed(confounding) else None
    return Noise(float(cautious[0, 1, 1] / of_outcome), held, known)


def _noise_in_pilot(pilot: Pilot, names: list[str]) -> Noise:
    outcome, treatment, *others = (pilot.columns[name] for name in names)
    of_outcome = regression(outcome / pilot.scales[names[0]].spread, others)
    of_treatment = regression(standardised(treatment), others)
    effect, variance = of_outcome.slopes[0] / of_treatment.slopes[0], of_outcome.rest @ of_outcome.rest
    confounding = (of_outcome.rest - effect * of_treatment.rest) @ of_treatment.rest
    return Noise(
        float(of_treatment.rest @ of_treatment.rest / variance), float(effect), float(confounding / variance), True
    )


def strength_of(question: Question, instrument: Instrument) -> Strength | None:
    """As stated, or else as a pilot shows it. It decides the size, so it is never drawn."""
    premises, (_, *names) = question.premises, _names(question, instrument)
    covariance = premises.as_stated.covariance(question.graph.named(instrument.experiment), names)
    slopes = np.linalg.solve(covariance[:, 1:, 1:], covariance[:, 1:, :1])[:, 0, 0]
    take_up, graph = premises.take_up, question.graph
    # A take-up is the whole rise, of which a covariate that follows from the instrument would hide a part.
    is_hidden = take_up.instrument == names[1] and not instrument.adjust_for.isdisjoint(
        reach([instrument.vertex], graph.children) & reach(question.effect.treatment, graph.parents)
    )
    if _is_fixed(slopes) and names[1] not in take_up.between and not is_hidden:
        return Strength(float(slopes[0]), GIVEN)
    return None if premises.pilot is None else _strength_in_pilot(premises.pilot, question, instrument)


def _strength_in_pilot(pilot: Pilot, question: Question, instrument: Instrument) -> Strength | None:
    """At the limit nearest zero, by its robust error."""
    graph, (z, covariates, experiment) = question.graph, instrument
    treatment, name = question.acting[0], graph.names[z]
    others: list[str] | None = graph.named(covariates)
    if graph.vertices(pilot.experiment) != experiment:  # the two tables share it only if it is causal in both
        moving = AdjustmentQuery(graph, Effect(frozenset([z]), question.effect.treatment, frozenset()))
        others = pilot.confounders(treatment, [name]) if moving.is_valid(experiment, covariates) else None
    if others is None or treatment in pilot.experiment or not pilot.columns.keys() >= {treatment, name, *others}:
        return None
    columns = [pilot.columns[each] for each in others]
    own = regression(pilot.columns[name], columns).rest
    fit = regression(pilot.columns[treatment], [pilot.columns[name], *columns])
    if own @ own <= ROUNDING * pilot.columns[name].var():
        return None
    error = math.sqrt(own**2 @ (fit.rest**2 / np.maximum(1 - fit.hats, ROUNDING))) / (own @ own)
    least = max(abs(fit.slopes[0]) - NormalDist().inv_cdf(CONFIDENCE) * error, 0)
    slope = math.copysign(least, fit.slopes[0]) / question.premises.units(name, treatment)
    return Strength(slope, PILOT, float(abs(fit.slopes[0]) / max(error, ROUNDING)))
