"""The question the other way round: what a study of a given size can detect, and with what power."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcid.planning.allocation import Study
from mcid.planning.goals import Goal, in_most_draws
from mcid.planning.questions import Recipe

STEPS = 60  # in which the least difference of risks settles; it changes its own error


class Reach(NamedTuple):
    recipe: Recipe
    place: int  # of the treatment
    error: float
    detectable: float | None
    power: float | None


def reach_of(study: Study, goal: Goal) -> Iterator[Reach]:
    """For each slope."""
    slopes = [(recipe, place) for recipe in study.recipes for place in range(len(recipe.arms))]
    errors = np.sqrt(in_most_draws(study.variances))
    for (recipe, place), error, lenience in zip(
        slopes, errors.tolist(), study.lenience * np.ones(len(slopes)), strict=True
    ):
        sought, power = recipe.question.sought, None
        if not math.isnan(sought[place]):
            score = abs(sought[place]) * lenience / error
            hurdle = goal.critical * recipe.question.risk_factors(place, recipe.arms[place], sought)[1]
            power = NormalDist().cdf(score - hurdle) + NormalDist().cdf(-score - hurdle)
        at_no_effect = error / lenience / math.sqrt(recipe.for_risks[place])
        yield Reach(recipe, place, error, _detectable(recipe, place, at_no_effect, goal), power)


def _detectable(recipe: Recipe, place: int, error: float, goal: Goal) -> float | None:
    """A change of a risk goes the way of the effect to detect, or else toward a half, which is the harder way."""
    question, effect = recipe.question, 0.0
    if question.risk is None:
        return float(goal.margin() * error)
    effects = np.nan_to_num(question.sought)
    sign = math.copysign(1, effects[place] or 0.5 - question.risk)
    for _ in range(STEPS):
        effects[place] = effect
        factor, ratio = question.risk_factors(place, recipe.arms[place], effects)
        effect = (effect + sign * goal.margin(ratio) * error * math.sqrt(factor)) / 2
    return float(effect) if question.shares[place] is None or 0 < question.risk + effect < 1 else None
