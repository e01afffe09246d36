"""The model that a plan was sized in, as the plan holds it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, located, shown
from mcid.models.edges import CONFOUNDER, Arrow, read_coefficients, read_number
from mcid.models.fields import as_choice, as_list, as_mapping, as_name, as_text
from mcid.models.linear import LinearModel
from mcid.planning.facts import PlannedModel, PlannedScale
from mcid.planning.goals import in_most_draws
from mcid.planning.instrument_errors import InstrumentRecipe
from mcid.planning.premises import Premises
from mcid.planning.questions import Recipe
from mcid.planning.scales import ASSUMED, GIVEN, PILOT, TAKE_UP, Scale, overlap_of
from mcid.planning.unstated import additions_for

NEARLY = 0.01  # draws whose variances are this close count as alike, and the one with the mildest coefficients is taken
MOST_CONFOUNDING = 0.9


class SavedModel(NamedTuple):
    coefficients: Mapping[Arrow, float]
    stated: Mapping[Arrow, float]
    added: Mapping[Arrow, float]
    drawn: Mapping[Arrow, float]
    scales: Mapping[str, Scale]
    projected: bool

    @classmethod
    def read(cls, data: object) -> "SavedModel":
        entries, scales = as_mapping(data), {}
        for name, entry in as_mapping(entries.get("scales")).items():
            with located(f"scales: {shown(name)}"):
                spread, share = read_number(as_mapping(entry).get("spread")), entry.get("share")
                if not (spread > 0 and (share is None or 0 < read_number(share) < 1)):
                    raise InputError("a spread must be above 0, and a share between 0 and 1")
                source = as_choice(entry.get("source"), (GIVEN, PILOT, ASSUMED, TAKE_UP))
                values = tuple(map(as_text, as_list(entry.get("values", []))))
                scales[as_name(name)] = Scale(spread, source, None if share is None else read_number(share), values)
        coefficients, stated, added, drawn = (read_coefficients(entries.get(key), ()) for key in cls._fields[:4])
        return cls(coefficients, stated, added, drawn, scales, bool(entries.get("projected")))


def planned_scale(scale: Scale) -> PlannedScale:
    entry = PlannedScale(spread=scale.spread, source=scale.source)
    if scale.share is not None:
        entry["share"] = scale.share
    if scale.values:
        entry["values"] = list(scale.values)
    return entry


def model_behind(premises: Premises, recipes: Sequence[Recipe]) -> PlannedModel:
    model = premises.with_paths
    added = additions_for(model, premises.to_detect)
    with_effects = model.with_added(added)
    ratios = np.max([np.broadcast_to(_over_promised(each, with_effects), model.draws) for each in recipes], axis=0)
    largest = abs(with_effects.coefficients).max(1, initial=0)
    # One in which the plan falls short is the last choice.
    misses = np.where(ratios > 1 + NEARLY, ratios, abs(1 - ratios))
    draw = int(np.where(misses <= misses.min() + NEARLY, largest, np.inf).argmin())
    if isinstance(recipes[0], InstrumentRecipe):
        added |= _confounding_behind(recipes[0], with_effects, draw)
    coefficients = dict(zip(model.arrows, model.coefficients[draw].tolist(), strict=True))
    drawn = [each for each in model.drawn if each not in premises.unstated.fitted.coefficients]
    return PlannedModel(
        coefficients=[[*arrow, value] for arrow, value in coefficients.items()],
        drawn=[[*arrow, coefficients[arrow]] for arrow in drawn],
        stated=[[*arrow, value] for arrow, value in premises.stated.items()],
        added=[[*arrow, float(amounts[draw])] for arrow, amounts in added.items()],
        scales={name: planned_scale(scale) for name, scale in premises.scales.items() if name in model.graph.index},
        projected=premises.graph is not premises.problem.whole,
    )


def _confounding_behind(recipe: InstrumentRecipe, model: LinearModel, draw: int) -> dict[Arrow, Array]:
    """What the treatment and the outcome must share, for the test's noise to be what the plan is sized for."""
    question, (experiment,) = recipe.question, recipe.records
    (treatment,), outcome = question.acting, question.outcome
    bow = Arrow.of(treatment, CONFOUNDER, outcome)
    effect = float(model.slopes([treatment], outcome, [])[draw, 0])
    if bow not in model.arrows or bow in question.premises.stated or question.risk or not effect:
        return {}
    names = [outcome, *recipe.tested.acting, *question.graph.named(recipe.instrument.adjust_for)]
    covariance = model.covariance(question.graph.named(experiment), names)[draw]
    leverage = np.linalg.inv(covariance[1:, 1:])[0, 0] * (question.units[0] / recipe.strength.slope) ** 2
    planned = in_most_draws(recipe.variances[experiment])[0] / recipe.lenience(question.sought)[0] ** 2 / leverage
    lacking = (planned - 1 / np.linalg.inv(covariance)[0, 0]) / (2 * effect)
    inverse = np.linalg.inv(model.error_covariance()[draw])
    x, y = model.graph.index[treatment], model.graph.index[outcome]
    most = MOST_CONFOUNDING / (abs(inverse[x, y]) + np.sqrt(inverse[x, x] * inverse[y, y]))  # past which no model is
    return {bow: np.full(model.draws, np.clip(lacking, -most, most))}


def _over_promised(recipe: Recipe, model: LinearModel) -> Array:
    """By draw, the recipe's variance in this model over the one that the plan is sized for."""
    question, total = recipe.question, np.sum(list(recipe.variances.values()), axis=0)
    if recipe.adjust_for is None or isinstance(recipe, InstrumentRecipe):
        return np.asarray((total / in_most_draws(total)).max(1))
    graph, (experiment,) = question.graph, recipe.records
    names = [question.outcome, *question.acting, *graph.named(question.effect.given | recipe.adjust_for)]
    covariance = model.covariance(graph.named(experiment), names)
    leverage = np.einsum("dii->di", np.linalg.inv(covariance[:, 1:, 1:]))[:, : len(question.acting)].copy()
    for place, arms in enumerate(recipe.arms):
        if arms and not arms.is_assigned:
            no, yes = overlap_of(arms.share).inverse_chances(1 - 1 / leverage[:, place])
            leverage[:, place] = (no + yes) * arms.share * (1 - arms.share)
    variances = leverage / np.linalg.inv(covariance)[:, :1, 0] * question.units**2
    return np.asarray((variances / in_most_draws(total)).max(1))
