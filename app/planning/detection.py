"""The question the other way round: what a study of a given size can detect, and with what power."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcid.planning.allocation import Study
from mcid.planning.goals import Goal, in_most_draws
from mcid.planning.questions import Recipe
from mcid.planning.t_test import TTest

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
    errors, for_tests = (np.sqrt(in_most_draws(each)) for each in (study.errors.variances, study.errors.for_tests))
    for (recipe, place), error, for_test, freedom in zip(
        slopes, errors.tolist(), for_tests / study.lenience, study.errors.freedoms, strict=True
    ):
        sought, power = recipe.question.sought, None
        if not math.isnan(sought[place]):
            score = abs(sought[place]) * recipe.lenience(sought)[place] / for_test
            power = min(TTest(goal.alpha, freedom, recipe.null_ratios[place]).power(score), 1.0)
        at_no_effect = for_test / math.sqrt(recipe.for_risks[place])
        yield Reach(recipe, place, error, _detectable(recipe, place, at_no_effect, freedom, goal), power)


def _detectable(recipe: Recipe, place: int, error: float, freedom: float, goal: Goal) -> float | None:
    """An effect may change its own error. It goes the way of the one to detect; a risk's else toward a half."""
    question, effects = recipe.question, np.nan_to_num(recipe.question.sought)
    risk, effect = question.risk, 0.0
    sign = math.copysign(1, effects[place] or (1 if risk is None else 0.5 - risk))

    def needed(effect: float) -> float:
        effects[place] = effect
        factor, ratio = recipe.risk_factors(place, effects)
        return float(sign * goal.margin(ratio, freedom) * error * math.sqrt(factor) / recipe.lenience(effects)[place])

    for _ in range(STEPS):
        if math.isclose(following := needed(effect), effect, rel_tol=SETTLED):
            if risk is None:
                return abs(following)
            return following if question.shares[place] is None or 0 < risk + following < 1 else None
        effect = (effect + following) / 2 if effect else following
    return None  # a larger effect adds more noise than it shows through, as with a weak instrument
