"""A design in which the effect is a plain adjustment formula."""

import math
from operator import attrgetter
from typing import NamedTuple

from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.clock import Clock
from mcid.graphs.errors import InputError, VerificationError
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.amounts import Cost, common_unit, plain
from mcid.models.presolve import find_needs, unhittable_hedge
from mcid.models.problem import Choice, Design, Problem
from mcid.solvers.driver import Driver
from mcid.solvers.registry import SOLVERS, require_general
from mcid.solvers.result import Answer, labelled
from mcid.solvers.verification import verify

SOLVER = "adjust"
BOUND_SECONDS = 2
NOT_PROVED = (
    "the cheapest under the cut criterion, which adjusts for no mediator of any treatment and is not always the "
    "cheapest of all designs that allow adjustment"
)
NOT_FOUND = "no experiment of finite cost meets the cut criterion; `mcid solve` finds a design with another formula"


class Adjusted(NamedTuple):
    answer: Answer
    query: AdjustmentQuery
    data: Vertices | None = None  # the experiment to adjust in: new, available or none at all
    adjust_for: Vertices = frozenset()


class _Option(NamedTuple):
    cost: Cost
    choice: Choice
    data: Vertices
    adjust_for: Vertices


def adjust(problem: Problem) -> Adjusted:
    if problem.constraints:
        require_general(SOLVERS["adjustment"], "honour side constraints")
    clock = Clock()
    if len(problem.asked) > 1 or problem.conditioned:
        raise InputError(
            "adjust takes one effect with no conditions. mcid solve takes these, and its formula is an adjustment "
            "wherever its design allows one"
        )
    whole = problem.checker()
    query = AdjustmentQuery(problem.graph, problem.asked[0])
    at_hand = [_option(problem, query, data, []) for data in (OBSERVATION, *problem.available_design)]
    best = min(filter(None, at_hand), key=attrgetter("cost"), default=None)
    bound: Cost = problem.price(problem.always_bought)
    if best is None or best.cost > bound:
        needs = find_needs(problem, whole)
        if hedge := unhittable_hedge(problem, whole, needs):
            named = problem.graph.labelled(hedge)
            return Adjusted(Answer(problem=problem, status="infeasible", solver=SOLVER, hedge=named), query)
        bound += problem.design_cost([OBSERVATION.union(*(need.forced for need in needs))])
        best = min(filter(None, [best, *_new_experiments(problem, query)]), key=attrgetter("cost"), default=None)
    lower = plain(bound)
    if best is None:
        answer = Answer(problem=problem, status="unknown", lower_bound=lower, solver=SOLVER, notes=[NOT_FOUND])
        return Adjusted(answer, query)
    if problem.links and best.cost > bound:
        # No variable is forced where a purchase may stand in for it, so the bound takes a search.
        lower = Driver(problem, "auto", Clock(BOUND_SECONDS)).solve().lower_bound or lower
    if not query.is_valid(best.data, best.adjust_for):
        raise VerificationError("the adjustment design fails the adjustment criterion")
    verify(problem, whole, *best.choice)
    cost = plain(best.cost)
    answer = Answer(
        problem=problem,
        status="optimal" if cost == lower else "feasible",
        cost=cost,
        lower_bound=lower,
        experiments=labelled(problem, best.choice.experiments),
        measure=problem.graph.labelled(best.choice.bought),
        solver=SOLVER,
        seconds=clock.elapsed(),
        notes=problem.standing_notes() + ([] if cost == lower else [NOT_PROVED]),
    )
    return Adjusted(answer, query, best.data, best.adjust_for)


def _option(problem: Problem, query: AdjustmentQuery, data: Vertices, design: Design) -> _Option | None:
    prices = {v: problem.prices[v] for v in problem.links}
    unit = common_unit(prices.values(), "prices")
    scaled = {v: price // unit for v, price in prices.items()}
    if (adjust_for := query.cheapest_set(data, scaled) if prices else query.minimal_set(data)) is None:
        return None
    choice = Choice(design, problem.always_bought | (adjust_for | data) & prices.keys())
    return _Option(problem.design_cost(*choice), choice, data, adjust_for)


def _new_experiments(problem: Problem, query: AdjustmentQuery) -> list[_Option | None]:
    """The minimum cut and the treatment itself, the smaller first."""
    costs = {v: c for v, c in problem.costs_of(query.ancestors() - query.relevant).items() if not isinstance(c, float)}
    prices = {v: problem.prices[v] for v in problem.links}
    unit = common_unit([*costs.values(), *prices.values()], "costs")
    cut = query.cheapest_cut(*({v: amount // unit for v, amount in each.items()} for each in (costs, prices)))
    possible = [e for e in (cut, query.treatment) if e and problem.design_cost([e]) < math.inf]
    return [_option(problem, query, e, [e]) for e in sorted(possible, key=len)]
