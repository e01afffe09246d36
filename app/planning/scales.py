"""Each variable's unit, and how far the two groups of a yes-or-no variable overlap."""

import functools
import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError
from mcid.models.problem import Problem

GIVEN, PILOT, ASSUMED, TAKE_UP = "given", "pilot", "assumed", "take-up"
LOGISTIC_VARIANCE = math.pi**2 / 3
# As in `estimate`'s warning: the groups are apart if over a tenth have under a twentieth of the usual chance.
LOW_CHANCE, MOST_WITH_LOW_CHANCE = 0.05, 0.1
BEYOND = 1e9  # stands in for the inverse of no overlap at all


class Scale(NamedTuple):
    spread: float = 1
    source: str = ASSUMED
    share: float | None = None  # of yes, for a yes-or-no variable; for an outcome, among the untreated
    values: tuple[str, ...] = ()  # that a pilot has for no and for yes

    @classmethod
    def yes_or_no(cls, share: float, source: str) -> "Scale":
        return cls(math.sqrt(share * (1 - share)), source, share)


def stated_scales(problem: Problem) -> dict[str, Scale]:
    for name, spread in problem.spreads.items():
        if not 1e-30 < spread < 1e30:
            raise InputError(f"spreads: that of {name!r} must be above 0 and finite, not {float(spread):g}")
    numbers = {name: Scale(float(spread), GIVEN) for name, spread in problem.spreads.items()}
    return numbers | {
        name: Scale.yes_or_no(float(share), ASSUMED if name in problem.stated.halved else GIVEN)
        for name, share in problem.stated.binary.items()
    }


def with_stated(told: Mapping[str, Scale], stated: Mapping[str, Scale]) -> dict[str, Scale]:
    """What is stated wins over what a pilot or a plan tells, but a half that only stands in for a share does not."""
    found = dict(told)
    for name, scale in stated.items():
        other = told.get(name, Scale())
        if not (scale.source == ASSUMED and other.share):
            found[name] = scale._replace(values=other.values if scale.share else ())
    return found


class Overlap:
    """A yes-or-no variable whose log-odds are normal, tabulated by their variance.

    `explained` is always a share of its variance on the scale of 0 and 1, as the linear model has it.
    """

    def __init__(self, share: float) -> None:
        self.share, self._variances = share, np.linspace(0, 6, 121) ** 2
        z = np.linspace(-8, 8, 321)
        density = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
        low, high = np.full((2, len(self._variances)), [[-80.0], [80.0]])
        for _ in range(40):  # the mean log-odds that give this share
            self._centres = (low + high) / 2
            chances = 1 / (1 + np.exp(-self._centres[:, None] - np.outer(np.sqrt(self._variances), z)))
            is_low = chances @ density < share
            low, high = np.where(is_low, self._centres, low), np.where(is_low, high, self._centres)
        self._explained = (chances @ (density * z)) ** 2 / (share * (1 - share))

    def with_more(self, explained: Array, more: Array) -> Array:
        """Once further causes explain this share of what is left of its log-odds plus logistic noise."""
        total = (np.interp(explained, self._explained, self._variances) + LOGISTIC_VARIANCE) / (1 - more)
        return np.asarray(np.maximum(explained, np.interp(total - LOGISTIC_VARIANCE, self._variances, self._explained)))

    def _log_odds(self, explained: Array) -> tuple[Array, Array]:
        centre, variance = (np.interp(explained, self._explained, each) for each in (self._centres, self._variances))
        return centre, variance

    def inverse_chances(self, explained: Array) -> tuple[Array, Array]:
        """The means of 1 / (1 - e) and of 1 / e, where e is a person's chance of yes."""
        centre, variance = self._log_odds(explained)
        no, yes = (1 + np.exp(variance / 2 + sign * centre) for sign in (1, -1))
        is_possible = explained <= self._explained[-1]
        return np.where(is_possible, no, BEYOND), np.where(is_possible, yes, BEYOND)

    def chances(self, explained: float) -> Array:
        """Of yes, for a thousand people who stand for all."""
        centre, variance = self._log_odds(np.array(explained))
        return expit(centre + np.sqrt(variance) * normal_quantiles(1000))


overlap_of = functools.cache(Overlap)


@functools.cache
def normal_quantiles(count: int) -> Array:
    return np.array([NormalDist().inv_cdf((place + 0.5) / count) for place in range(count)])


def are_apart(chances: Array, share: float) -> bool:
    unlikely = np.mean(chances < LOW_CHANCE * share), np.mean(1 - chances < LOW_CHANCE * (1 - share))
    return bool(max(unlikely) > MOST_WITH_LOW_CHANCE)


def logistic_fit(columns: Array, target: Array, ridge: float = 1e-9) -> Array:
    """The coefficients, by Newton's method. The first column is the constant, and the target may be any real number."""

    def loss(slopes: Array) -> float:
        return float(np.mean(np.logaddexp(0, columns @ slopes) - target * (columns @ slopes)) + ridges @ slopes**2 / 2)

    slopes, ridges = np.zeros(columns.shape[1]), np.r_[1e-12, np.full(columns.shape[1] - 1, ridge)]
    for _ in range(60):
        chances = expit(columns @ slopes)
        curvature = (columns.T * (chances * (1 - chances))) @ columns / len(target) + np.diag(ridges)
        step = np.linalg.solve(curvature, columns.T @ (target - chances) / len(target) - ridges * slopes)
        while abs(step).max() > 1e-8 and loss(slopes + step) > loss(slopes):
            step /= 2
        if abs(step).max() <= 1e-8:
            break
        slopes += step
    return slopes


def expit(log_odds: Array) -> Array:
    return np.asarray(np.exp(-np.logaddexp(0, -log_odds)))


def most_correlation(share: float, other: float | None, sign: float) -> float:
    """That a yes or no can have with a normal number, or with another yes or no that has the `other` share."""
    if other is None:
        return NormalDist().pdf(NormalDist().inv_cdf(share)) / math.sqrt(share * (1 - share))
    low, high = sorted((share, other if sign > 0 else 1 - other))
    return math.sqrt(low * (1 - high) / (high * (1 - low)))
