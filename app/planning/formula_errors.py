"""Any formula's slopes in a linear model, and their variances."""

import functools
from collections.abc import Callable, Iterable

import numpy as np

from mcid.graphs.admg import ADMG, reach
from mcid.graphs.arrays import Array
from mcid.graphs.formulas.expressions import Expression, Probability, bottom_up
from mcid.graphs.formulas.gaussian import LinearValue
from mcid.graphs.formulas.steps import as_steps
from mcid.graphs.identification import OBSERVATION, Effect, Vertices
from mcid.models.linear import LinearModel
from mcid.planning.pilot import Pilot
from mcid.planning.pilot_errors import RIDGE
from mcid.planning.premises import ROUNDING, true_slopes
from mcid.planning.questions import Question, Recipe


class ModelValue:
    """A formula on covariances, which are asked for by experiment and variables."""

    def __init__(
        self, covariance: Callable[[list[str], list[str]], Array], graph: ADMG, expression: Expression, outcome: str
    ) -> None:
        self.leaves = [part for part in bottom_up(expression) if isinstance(part, Probability)]
        used = sorted({v for leaf in self.leaves for v in leaf.free})
        self.names = [graph.names[v] for v in used]
        self.covariances = {
            experiment: covariance(graph.named(experiment), self.names)
            for experiment in {leaf.experiment for leaf in self.leaves}
        }

        def columns(_: Probability | None, variables: Iterable[int]) -> list[int]:
            return [used.index(v) for v in sorted(variables)]

        place = self.names.index(outcome)
        self._value = LinearValue(expression, [place], columns, lambda leaf: self.covariances[leaf.experiment])
        self._zeros = np.zeros(len(self._value.slopes))

    def slope(self, treatment: str) -> Array:
        return self._value.slopes[:, 0, self.names.index(treatment)] if treatment in self.names else self._zeros

    def gradients(self, treatment: str) -> dict[Vertices, Array]:
        """Of its slope, in each table's covariance."""
        found = {experiment: np.zeros(covariance.shape) for experiment, covariance in self.covariances.items()}
        if treatment in self.names:
            for leaf, gradient in self._value.gradients(0, self.names.index(treatment)).items():
                found[leaf.experiment] = found[leaf.experiment] + gradient
        return found

    def variance(self, treatment: str) -> dict[Vertices, Array]:
        """By table, 2 tr((GC)²), for its covariance C and the slope's gradient G."""
        products = {e: gradient @ self.covariances[e] for e, gradient in self.gradients(treatment).items()}
        return {e: np.maximum(2 * np.einsum("dij,dji->d", each, each), 0) for e, each in products.items()}


def records_of(whole: ADMG, graph: ADMG, expression: Expression) -> dict[Vertices, Vertices]:
    """By table, in the vertices of `whole`. The expression is on `graph`, which may be smaller."""
    records: dict[Vertices, Vertices] = {}
    for leaf in (part for part in bottom_up(expression) if isinstance(part, Probability)):
        experiment = whole.vertices(graph.named(leaf.experiment))
        records[experiment] = records.get(experiment, experiment) | whole.vertices(graph.named(leaf.free))
    return records


def recipe_of(question: Question, graph: ADMG, expression: Expression) -> Recipe:
    """The expression may be on a smaller graph than the question."""
    premises = question.premises
    value = ModelValue(premises.with_effects.covariance, graph, expression, question.outcome)
    by_treatment = [value.variance(name) for name in question.acting]
    records, terms, variances = records_of(question.graph, graph, expression), {}, {}
    for own in value.covariances:
        leaves = [leaf for leaf in value.leaves if leaf.experiment == own]
        experiment = question.graph.vertices(graph.named(own))
        terms[experiment] = max(len(leaf.given) for leaf in leaves)
        variances[experiment] = np.column_stack([each[own] for each in by_treatment])
    total = np.sum(list(variances.values()), axis=0)
    least, guard, unequal = total[:1], 1.0, np.ones(1)
    if not question.is_settled:
        least = np.maximum(least, _in_a_trial(question, OBSERVATION.union(*records.values())))
    if pilot := premises.pilot:
        guard = pilot.guard(question.outcome)
        if not question.is_settled:  # a smaller effect than the pilot's may differ on any edge, so none is weakened
            whole = ModelValue(premises.with_paths.first(1).covariance, graph, expression, question.outcome)
            as_piloted = [np.sum(list(whole.variance(name).values())) for name in question.acting]
            least = np.maximum(least, as_piloted)
        if list(records) == [question.graph.vertices(pilot.experiment)] and pilot.columns.keys() >= set(value.names):
            unequal = _unequal_errors(question, pilot, graph, expression, value.names)
    factor = np.maximum(least / np.where(total > 0, total, 1), 1) * question.units**2 * guard * unequal
    variances = {experiment: variance * factor for experiment, variance in variances.items()}
    return Recipe(question, as_steps(expression, graph), records, terms, variances, unequal_errors=float(unequal[0]))


def _unequal_errors(question: Question, pilot: Pilot, graph: ADMG, expression: Expression, names: list[str]) -> Array:
    """By slope, the pilot's robust variance over that of normal errors, where that is more than 1."""
    columns = np.array([pilot.as_one_column(name, pilot.columns[question.outcome]) for name in names])
    covariance = np.cov(columns) + RIDGE * np.eye(len(names))
    value, ratios = ModelValue(lambda *_: covariance[None], graph, expression, question.outcome), []
    for name in question.acting:
        ((gradient,),), ((normal,),) = value.gradients(name).values(), value.variance(name).values()
        influence = (gradient @ columns * columns).sum(0)
        ratios.append(influence.var() / normal if normal > ROUNDING else 1)
    return np.asarray(np.maximum(ratios, 1))


def _in_a_trial(question: Question, recorded: Vertices) -> Array:
    """A formula on mediators can beat the trial, but only by coefficients, and these were not stated."""
    graph, treatment = question.graph, question.effect.treatment
    names = [question.outcome, *question.acting, *graph.named(recorded - reach(treatment, graph.children))]
    return np.asarray(1 / np.linalg.inv(question.model.first(1).covariance(graph.named(treatment), names)[0])[0, 0])


@functools.lru_cache(1)
def _arbitrary_model(graph: ADMG) -> LinearModel:
    return LinearModel(graph, {}, draws=3, seed=0)


def gives_the_slopes(graph: ADMG, effect: Effect, expression: Expression) -> bool:
    """On models with arbitrary coefficients, where a wrong formula cannot be right by chance."""
    model = _arbitrary_model(graph)
    try:
        value = ModelValue(model.covariance, graph, expression, *graph.named(effect.outcome))
        truth = true_slopes(model, graph, effect)
        return all(np.allclose(value.slope(name), truth[name], rtol=0, atol=ROUNDING) for name in truth)
    except (ValueError, IndexError):  # only a formula that was edited by hand has no value
        return False
