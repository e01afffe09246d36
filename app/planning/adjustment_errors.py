"""The precision of an adjustment in one table: the outcome's noise, times the leverage of the treatment.

The noise is var(Y | X, Z), and the leverage 1 / var(X | Z), both standardised. Neither counts as better than with the
stated coefficients alone. Arrays start with an axis for the draws, and those of the leverage then have the treatments.
"""

from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.identification import Vertices
from mcid.planning.goals import in_most_draws
from mcid.planning.pilot_errors import PilotErrors
from mcid.planning.premises import ROUNDING
from mcid.planning.questions import DOUBLY_ROBUST, LINEAR, Arms, Precision, Question
from mcid.planning.scales import are_apart, overlap_of
from mcid.planning.uneven_groups import Unevenness, unevenness

FEW_DRAWS = 4
MOST_INFLATION = 20  # times the rows of a trial, past which a size is all guesswork


class Covariances(NamedTuple):
    """Of the outcome, the treatments, the conditions and the covariates, in that order."""

    for_noise: Array
    for_leverage: Array
    tied: Array  # by treatment and variable: whether an unstated coefficient makes them dependent


class AdjustmentErrors:
    def __init__(self, question: Question, experiment: Vertices) -> None:
        self.question, self.premises, self.experiment = question, question.premises, question.graph.named(experiment)
        self.fixed = [question.outcome, *question.acting, *question.graph.named(question.effect.given)]
        self.pilot = PilotErrors(self.premises.pilot, question, self.experiment) if self.premises.pilot else None
        self.guard = self.premises.pilot.guard(question.outcome) if self.premises.pilot else 1
        # A risk's spread is that within an arm, so a stated effect takes nothing from it.
        explained = np.nansum((question.slopes / question.units) ** 2) if question.risk else 0
        self._within_arms = 1 / max(1 - explained, ROUNDING)

    def covariances(self, covariates: list[int]) -> Covariances:
        names = [*self.fixed, *(self.question.graph.names[v] for v in covariates)]
        # With nothing stated the draws only show what is tied to a treatment, and a rule says the rest.
        is_by_rule = self.pilot is None and not any(self.premises.problem.coefficients.values())
        model = self.question.model
        modelled = (model.first(FEW_DRAWS) if is_by_rule else model).covariance(self.experiment, names)
        treatments = range(1, 1 + len(self.question.acting))
        tied = np.ptp(modelled[:, treatments], axis=0) > ROUNDING
        tied[:, 0] = tied[range(len(treatments)), treatments] = False
        if self.pilot is None:
            modelled = modelled[:1] if is_by_rule else modelled
            return Covariances(modelled, modelled, tied)
        for_noise, for_leverage = self.pilot.noise_covariance(names), self.pilot.treatment_covariance(names)
        if for_leverage is not None:
            tied &= [name not in self.pilot.covariates and name not in self.question.acting for name in names]
        for_noise, for_leverage = (modelled if each is None else each[None] for each in (for_noise, for_leverage))
        return Covariances(for_noise, for_leverage, tied)

    def noise(self, variance: Array) -> Array:
        return np.asarray(np.maximum(variance, variance[:1]) * self._within_arms * self.guard)

    def _cautious(self, variances: Array, tied: Array) -> Array:
        """Covariates that are tied to a treatment are taken to have all the share of its unstated causes."""
        if not tied.any():
            return np.asarray(np.minimum(variances, variances[:1]))
        unstated, columns = self.premises.unstated, []
        for place, name in enumerate(self.question.acting):
            own = variances[:, place]
            shares = unstated.shares(name).reshape(-1, *[1] * (own.ndim - 1)) * tied[place]
            by_rule = np.minimum(own[:1], 1 - unstated.explained(name, 1 - own[:1], shares))
            # A draw can do worse than the rule, but that counts only where it strengthens something stated.
            columns.append(np.where(own[:1] < 1 - ROUNDING, np.minimum(own, by_rule), by_rule))
        return np.stack(columns, axis=1)

    def _observed_shares(self) -> dict[int, float]:
        """By place, of the yes-or-no treatments that are not assigned."""
        pairs = enumerate(zip(self.question.acting, self.question.shares, strict=True))
        return {place: share for place, (name, share) in pairs if share and name not in self.experiment}

    def leverage(self, variances: Array, tied: Array) -> Array:
        """From var(X | Z). An observed yes or no is sized for an analysis that lets its effect vary."""
        variances = self._cautious(variances, tied)
        leverage: Array = 1 / variances
        for place, share in self._observed_shares().items():
            no, yes = overlap_of(share).inverse_chances(1 - variances[:, place])
            leverage[:, place] = (no + yes) * share * (1 - share)
        return leverage

    def weights(self) -> Array:
        """By treatment, the rows that it needs for each unit of noise times leverage."""
        question, found = self.question, []
        for place, arms in enumerate(self._plain_arms()):
            factor, ratio = question.risk_factors(place, arms, question.sought)
            found.append(factor / self.premises.goal.tolerance(question.sought[place], ratio) ** 2)
        return np.asarray(question.units**2 * found)

    def _plain_arms(self) -> list[Arms | None]:
        """As they are with no covariate."""
        assigned, observed = self.premises.conduct.yes_share, self._observed_shares()
        arms = {place: Arms(share, 1 - share, False) for place, share in observed.items()}
        shares = enumerate(self.question.shares)
        return [arms.get(place, Arms(assigned, 1 - assigned, True)) if share else None for place, share in shares]

    def unadjusted(self, covariances: Covariances) -> Array:
        size = len(self.fixed)
        return self.noise(1 / np.linalg.inv(covariances.for_noise[:, :size, :size])[:, :1, 0])

    def precision(self, covariates: list[int]) -> Precision:
        question, covariances, count = self.question, self.covariances(covariates), len(self.question.acting)
        noise = self.noise(1 / np.linalg.inv(covariances.for_noise)[:, :1, 0])
        variances = 1 / np.einsum("dii->di", np.linalg.inv(covariances.for_leverage[:, 1:, 1:]))[:, :count]
        tied, arms = np.asarray(covariances.tied.any(1)), self._plain_arms()
        explained = 1 - self._cautious(variances, tied)
        is_robust = len(self._observed_shares()) == count == len(self.fixed) - 1 == 1 and covariates
        leverage, uneven = self.leverage(variances, tied), Unevenness()
        if is_robust and not (self.pilot and self.pilot.tells_leverage):
            names = [*self.fixed, *(question.graph.names[v] for v in covariates)]
            uneven = unevenness(
                question.model.first(1).covariance(self.experiment, names)[0], [*map(self.premises.scale, names)]
            )
        for place, share in self._observed_shares().items():
            mostly = in_most_draws(explained[:, place])
            plain_no, plain_yes = map(float, overlap_of(share).inverse_chances(mostly))
            no, yes = plain_no * uneven.no, plain_yes * uneven.yes
            leverage[:, place] *= (no + yes) / (plain_no + plain_yes)
            inflation = (no + yes) * share * (1 - share)
            is_apart = uneven.is_apart or are_apart(overlap_of(share).chances(explained[0, place]), share)
            is_apart = is_apart or inflation > MOST_INFLATION
            arms[place] = Arms(share, yes / (no + yes), False, inflation, is_apart, float(mostly))
        found = Precision(
            noise,
            leverage,
            np.maximum(self.unadjusted(covariances), noise),
            arms,
            len(self.fixed) - 1 + len(covariates),
            DOUBLY_ROBUST if is_robust else LINEAR,
        )
        if self.pilot is None:
            return found
        # What the covariates that the pilot lacks add to the leverage still stands.
        lacking = found.leverage / self.leverage(variances[:1], np.zeros(count, bool))
        return self.pilot.precision(found, [*self.fixed[1 + count :], *question.graph.named(covariates)], lacking)
