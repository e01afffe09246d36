"""Whether a formula still gives its effect on a graph with more edges."""

from collections.abc import Callable, Sequence

from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import ADMG
from mcid.graphs.formulas.expressions import Expression, Probability, bottom_up, free_in
from mcid.graphs.formulas.shapes import as_adjustment
from mcid.graphs.formulas.steps import as_steps, from_steps
from mcid.graphs.identification import OBSERVATION, Effect, unconditional
from mcid.graphs.independences import separated
from mcid.graphs.projection import project


def still_holds(graph: ADMG, source: ADMG, asked: Effect, expression: Expression) -> Callable[[ADMG], bool]:
    """A test for `graph` with edges added. The effect and the expression have the vertices of `source`.

    It is exact for an adjustment. Any other formula is trusted only while nothing changes among its own variables.
    """
    effect = Effect(*(graph.vertices(source.named(role)) for role in asked))
    root = from_steps(as_steps(expression, source), graph)
    leaves = [part for part in bottom_up(root) if isinstance(part, Probability)]
    if as_adjustment(graph, effect, root) and _adjusts(graph, effect, leaves):
        return lambda wider: _adjusts(wider, effect, leaves)
    others = frozenset(range(len(graph))) - free_in(leaves).union(*effect, *(leaf.experiment for leaf in leaves))
    margin = project(graph, others)

    def is_unchanged(wider: ADMG) -> bool:
        now = project(wider, others)
        return now.parents == margin.parents and now.siblings == margin.siblings

    return is_unchanged


def _adjusts(graph: ADMG, asked: Effect, leaves: Sequence[Probability]) -> bool:
    main = next(leaf for leaf in leaves if leaf.outcome == asked.outcome)
    weights = next((leaf for leaf in leaves if leaf is not main), None)
    experiment, covariates = main.experiment, weights.outcome if weights else OBSERVATION
    treatment = unconditional(graph, asked).treatment  # with the conditions that act as interventions

    def may_stand_for(leaf: Probability, conditions: frozenset[int]) -> bool:
        """The printed probability leaves out the conditions that made no difference."""
        left_out = (conditions | experiment) - leaf.given
        return leaf.given <= conditions | experiment and separated(
            graph, leaf.outcome, left_out, leaf.given, experiment
        )

    for effect in dict.fromkeys([asked, Effect(treatment, asked.outcome, asked.given - treatment)]):
        query = AdjustmentQuery(graph, effect)
        if (
            query.is_valid(experiment, covariates)
            and may_stand_for(main, query.treatment | covariates | effect.given)
            and (weights is None or may_stand_for(weights, effect.given))
        ):
            return True
    return False
