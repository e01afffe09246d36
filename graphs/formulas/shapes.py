"""Recognising an adjustment among the expressions."""

from typing import NamedTuple

from mcid.graphs.admg import ADMG
from mcid.graphs.formulas.expressions import Expression, Probability, Total, sides
from mcid.graphs.identification import Effect, Vertices
from mcid.graphs.separation import connected


class AdjustmentShape(NamedTuple):
    """P(outcome | acting, covariates, subgroups), averaged over P(covariates | subgroups), in one table."""

    experiment: Vertices
    acting: Vertices
    covariates: Vertices  # with what may be held at any value, and with a treatment that is summed over
    subgroups: Vertices


def as_adjustment(graph: ADMG, asked: Effect, expression: Expression) -> AdjustmentShape | None:
    over, body = (expression.over, expression.body) if isinstance(expression, Total) else (frozenset[int](), expression)
    above, below = sides(body)
    leaves = [part for part in above if isinstance(part, Probability)]
    leaves.sort(key=lambda leaf: leaf.outcome != asked.outcome)
    wanted = [asked.outcome, over] if over else [asked.outcome]
    if below or len(leaves) < len(above) or [leaf.outcome for leaf in leaves] != wanted:
        return None
    effect, weights, experiment = leaves[0], leaves[-1], leaves[0].experiment
    if weights.experiment != experiment or (over and weights.given & asked.outcome):
        return None
    held = (asked.treatment | asked.given) & expression.free
    idle = expression.free - held - asked.outcome
    subgroups = held & weights.given if over else held & asked.given

    def could_be_given(leaf: Probability, more: Vertices) -> bool:
        extra = more - leaf.given
        return not extra or extra.isdisjoint(connected(graph, leaf.outcome, leaf.given, experiment, lambda v: True))

    # A model sees all these columns at once, which is the formula only if the ones that it omits make no difference.
    if not could_be_given(effect, over | subgroups | idle) or (over and not could_be_given(weights, idle)):
        return None
    return AdjustmentShape(experiment, held - subgroups, over | idle, subgroups)
