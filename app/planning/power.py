"""The power of a formula that is not an adjustment, by simulation.

A product of slopes and its standard error rise and fall together, so their ratio varies less than a normal score, and
the first-order size would be too large. Sample covariances are drawn for each table, and the rows rescaled to fit.
"""

from dataclasses import replace

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.formulas.steps import from_steps
from mcid.planning.allocation import Study, allocate
from mcid.planning.formula_errors import ModelValue
from mcid.planning.goals import Goal, in_most_draws
from mcid.planning.questions import Recipe
from mcid.planning.row_costs import RowCosts

SAMPLES = 2000  # which leave an error of about one point of power
MOST_NUMBERS = 3_000_000  # in the matrices of one simulation; a larger formula keeps its first-order size
RESCALINGS = 3


def with_exact_power(study: Study, costs: RowCosts, goal: Goal) -> Study:
    if not _can_simulate(study, goal):
        return study
    draw = int(np.flatnonzero(study.shortfalls == in_most_draws(study.shortfalls))[0])
    tolerances = np.concatenate([recipe.tolerances for recipe in study.recipes])
    for _ in range(RESCALINGS):
        margins = np.concatenate([_margins(recipe, study, draw, goal) for recipe in study.recipes])
        enough = np.sqrt(study.errors.for_tests[draw]) * margins  # the errors that give each slope just the power
        if rescaled := allocate(study.recipes, costs, goal, looseness=enough / tolerances):
            study = replace(rescaled, lenience=enough / tolerances)
    return study


def _can_simulate(study: Study, goal: Goal) -> bool:
    """For normal, independent rows. The slope to detect must be the stated one: another does not say what differs."""
    premises, questions = study.recipes[0].question.premises, [recipe.question for recipe in study.recipes]
    if not goal.power or all(recipe.adjust_for is not None for recipe in study.recipes):
        return False
    if not premises.is_plain:
        return False
    variables = len(frozenset[int]().union(*study.records.values()))
    is_stated = all(np.allclose(abs(each.slopes), abs(each.sought), rtol=0.02, atol=0) for each in questions)
    return is_stated and SAMPLES * variables**2 <= MOST_NUMBERS and min(study.rows) > variables


def _margins(recipe: Recipe, study: Study, draw: int, goal: Goal) -> Array:
    """For each slope, the score that is reached with the wanted power, over the one that is needed."""
    from scipy.special import stdtrit
    from scipy.stats import wishart

    question, rows, rng = recipe.question, dict(zip(study.records, study.rows, strict=True)), np.random.default_rng(0)

    def sampled(experiment: list[str], names: list[str]) -> Array:
        covariance = np.take(question.premises.with_effects.covariance(experiment, names), draw, axis=0, mode="clip")
        freedom = rows[question.graph.vertices(experiment)] - 1
        return np.asarray(wishart.rvs(freedom, covariance / freedom, SAMPLES, rng))

    value = ModelValue(sampled, question.graph, from_steps(recipe.steps, question.graph), question.outcome)
    freedom = {experiment: rows[experiment] - terms - 1 for experiment, terms in recipe.terms.items()}
    reached = []
    for name in question.acting:
        variance = sum(each / freedom[experiment] for experiment, each in value.variance(name).items())
        reached.append(np.quantile(abs(value.slope(name)) / np.sqrt(variance), 1 - (goal.power or 0)))
    return np.asarray(np.array(reached) / stdtrit(min(freedom.values()), 1 - goal.alpha / 2))
