"""The slopes that a study must give, and the precision with which a formula gives them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from mcid.graphs.admg import ADMG
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError
from mcid.graphs.formulas.expressions import Expression, Probability, bottom_up
from mcid.graphs.formulas.gaussian import LinearValue
from mcid.graphs.formulas.steps import Step, as_steps
from mcid.graphs.identification import Effect, Query, Vertices, neighbours_of
from mcid.models.linear import LinearModel
from mcid.models.problem import Problem
from mcid.planning.goals import Goal

ROUNDING = 1e-9


def one_outcome_each(problem: Problem) -> list[Effect]:
    effects = (each._replace(outcome=frozenset([y])) for each in problem.asked for y in sorted(each.outcome))
    return list(dict.fromkeys(effects))


def acting(graph: ADMG, effect: Effect) -> list[str]:
    """The treatments whose slope the diagram does not fix at zero."""
    return graph.named(neighbours_of(Query(graph, effect).relevant, graph.parents) & effect.treatment)


def true_slopes(model: LinearModel, graph: ADMG, effect: Effect) -> dict[str, Array]:
    treatment, (outcome,), given = map(graph.named, effect)
    return dict(zip(treatment, model.slopes(treatment, outcome, given).T, strict=True))


def spread(problem: Problem, name: str) -> float:
    if not 1e-30 < (value := float(problem.spreads.get(name, 1))) < 1e30:
        raise InputError(f"spreads: that of {name!r} must be above 0 and finite, not {value:g}")
    return value


class Question:
    """One outcome of one effect. Its arrays have an axis for the draws, and one for the acting treatments."""

    def __init__(self, problem: Problem, effect: Effect, model: LinearModel, goal: Goal) -> None:
        self.graph, self.effect, self.model = problem.graph, effect, model
        self.acting, (self.outcome,) = acting(self.graph, effect), self.graph.named(effect.outcome)
        self.units = np.array([spread(problem, self.outcome) / spread(problem, name) for name in self.acting])
        slopes = true_slopes(model, self.graph, effect)
        self.slopes = np.column_stack([slopes[name] for name in self.acting]) * self.units
        self.is_known = np.ptp(self.slopes, axis=0) <= ROUNDING * abs(self.slopes[0])
        if goal.power and goal.detect is None and not self.is_known.all():
            raise InputError(
                f"--power needs --detect, the slope to detect: not all the coefficients of {problem.title(effect)} "
                "are given"
            )
        self.tolerances = goal.tolerances(self.slopes[0])


@dataclass(eq=False)
class Recipe:
    """A formula for one question. All but the steps are by table."""

    question: Question
    steps: list[Step]
    records: dict[Vertices, Vertices]
    terms: dict[Vertices, int]  # the regressors of its largest regression
    variances: dict[Vertices, Array]  # of the slopes in the user's units, times the rows
    adjust_for: Vertices | None = None  # for an adjustment

    def key(self) -> tuple[object, ...]:
        """Equal for formulas that read the same and are as precise."""
        precision = [f"{each:.6g}" for e in sorted(self.records, key=sorted) for each in self.variances[e][0]]
        return frozenset(self.records.items()), *precision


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

    def variance(self, treatment: str) -> dict[Vertices, Array]:
        """By table, 2 tr((GC)²), for its covariance C and the slope's gradient G."""
        if treatment not in self.names:
            return dict.fromkeys(self.covariances, self._zeros)
        gradients, found = self._value.gradients(0, self.names.index(treatment)), {}
        for experiment, covariance in self.covariances.items():
            product = sum(gradients[leaf] for leaf in self.leaves if leaf.experiment == experiment) @ covariance
            found[experiment] = np.maximum(2 * np.einsum("dij,dji->d", product, product), 0)
        return found


def recipe_of(question: Question, graph: ADMG, expression: Expression) -> Recipe:
    """The expression may be on a smaller graph than the question."""
    value = ModelValue(question.model.covariance, graph, expression, question.outcome)
    by_treatment = [value.variance(name) for name in question.acting]
    recipe = Recipe(question, as_steps(expression, graph), {}, {}, {})
    for own in value.covariances:
        leaves = [leaf for leaf in value.leaves if leaf.experiment == own]
        experiment = question.graph.vertices(graph.named(own))
        recipe.records[experiment] = question.graph.vertices(graph.named(own.union(*(leaf.free for leaf in leaves))))
        recipe.terms[experiment] = max(len(leaf.given) for leaf in leaves)
        recipe.variances[experiment] = np.column_stack([each[own] for each in by_treatment]) * question.units**2
    return recipe


def gives_the_slopes(graph: ADMG, effect: Effect, expression: Expression) -> bool:
    """On models with arbitrary coefficients, where a wrong formula cannot be right by chance."""
    model = LinearModel(graph, {}, draws=3, seed=0)
    try:
        value = ModelValue(model.covariance, graph, expression, *graph.named(effect.outcome))
        truth = true_slopes(model, graph, effect)
        return all(np.allclose(value.slope(name), truth[name], rtol=0, atol=ROUNDING) for name in truth)
    except (ValueError, IndexError):  # only a formula that was edited by hand has no value
        return False
