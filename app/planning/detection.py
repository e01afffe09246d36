"""The question the other way round: what a study of a given size can detect, and with what power."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcid.planning.allocation import Study
from mcid.planning.goals import Goal, in_most_draws
from mcid.planning.questions import Recipe

STEPS, SETTLED = 500, 1e-9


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
            score = abs(sought[place]) * lenience * recipe.lenience(sought)[place] / error
            hurdle = goal.critical * recipe.risk_factors(place, sought)[1]
            power = NormalDist().cdf(score - hurdle) + NormalDist().cdf(-score - hurdle)
        at_no_effect = error / lenience / math.sqrt(recipe.for_risks[place])
        yield Reach(recipe, place, error, _detectable(recipe, place, at_no_effect, goal), power)


def _detectable(recipe: Recipe, place: int, error: float, goal: Goal) -> float | None:
    """An effect may change its own error. It goes the way of the one to detect; a risk's else toward a half."""
    question, effects = recipe.question, np.nan_to_num(recipe.question.sought)
    risk, effect = question.risk, 0.0
    sign = math.copysign(1, effects[place] or (1 if risk is None else 0.5 - risk))

    def needed(effect: float) -> float:
        effects[place] = effect
        factor, ratio = recipe.risk_factors(place, effects)
        return float(sign * goal.margin(ratio) * error * math.sqrt(factor) / recipe.lenience(effects)[place])

    for _ in range(STEPS):
        if math.isclose(following := needed(effect), effect, rel_tol=SETTLED):
            if risk is None:
                return abs(following)
            return following if question.shares[place] is None or 0 < risk + following < 1 else None
        effect = (effect + following) / 2 if effect else following
    return None  # a larger effect adds more noise than it shows through, as with a weak instrument
