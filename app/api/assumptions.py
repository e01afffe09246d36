"""What a plan rests on."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from mcid.api.arguments import Experiments, NameOrNames
from mcid.api.loading import require_problem, sized_analysis
from mcid.graphs.clock import start_clock
from mcid.models.problem import Choice, Problem
from mcid.planning.assumptions import assumptions_of, assumptions_of_sized
from mcid.planning.facts import AssumptionFacts
from mcid.views.blocks import as_text
from mcid.views.risks import describe_assumptions

if TYPE_CHECKING:
    from mcid.planning.plans import PlanLike


class Assumptions(AssumptionFacts):
    """The absent edges that a plan rests on: `fatal` to it, or `changing` its formula; and the `implied` independences.

    >>> found = mcid.assumptions(mcid.load("front-door"))
    >>> [risk["edge"] for risk in found.fatal]
    [['X', '->', 'Y'], ['M', '<->', 'X'], ['M', '<->', 'Y']]
    """

    def __str__(self) -> str:
        return as_text(describe_assumptions(self))


def assumptions(
    problem: Problem,
    experiments: Experiments | None = None,
    measure: NameOrNames | None = None,
    *,
    plan: "PlanLike | None" = None,
    time_limit: float | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> Assumptions:
    """Each absent edge that would break a plan, with the cheapest plan under that edge.

    Args:
        problem: from `load`.
        experiments: those of your own plan. With neither this nor `measure`, the cheapest plan is taken.
        measure: the priced variables that your own plan records.
        plan: in place of those two, a result of `size`, one of its plans, or the JSON of either or its path.
        time_limit: seconds, after which what was found so far is given.
        progress: is told of each step, in words.

    >>> cheapest = mcid.assumptions(mcid.load("tutoring")).fatal[0]
    >>> cheapest["edge"], cheapest["cost"], cheapest["measure"]
    (['commute', '<->', 'grades'], 17, ['commute', 'income'])
    """
    require_problem(problem)
    if analysis := sized_analysis(problem, plan, experiments, measure):
        return Assumptions(**vars(assumptions_of_sized(analysis, start_clock(time_limit), progress)))
    choice = None
    if experiments is not None or measure is not None:
        choice = Choice(problem.read_design(experiments or ()), problem.read_purchases(measure))
    return Assumptions(**vars(assumptions_of(problem, choice, start_clock(time_limit), progress)))
