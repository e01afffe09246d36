"""A design in which the effect is a plain adjustment formula."""

import math
from typing import NamedTuple

from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.clock import Clock
from mcid.graphs.errors import InputError, VerificationError
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.amounts import common_unit, plain
from mcid.models.presolve import find_needs, unhittable_hedge
from mcid.models.problem import Problem
from mcid.solvers.driver import verify
from mcid.solvers.registry import SOLVERS, require_general
from mcid.solvers.result import Answer, labelled

SOLVER = "adjust"
NOT_PROVED = (
    "the cheapest under the cut criterion, which is not always the cheapest of all designs that allow adjustment"
)
NOT_FOUND = "no experiment of finite cost meets the cut criterion; `mcid solve` finds a design with another formula"


class Adjusted(NamedTuple):
    answer: Answer
    query: AdjustmentQuery
    data: Vertices | None = None  # the experiment to adjust in: new, available or none at all
    adjust_for: Vertices = frozenset()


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
    at_hand = [OBSERVATION, *problem.available_design]
    data = next((e for e in at_hand if query.minimal_set(e) is not None), None)
    design = []
    bound: int | float = 0
    if data is None:
        needs = find_needs(problem, whole)
        if hedge := unhittable_hedge(problem, whole, needs):
            named = problem.graph.labelled(hedge)
            return Adjusted(Answer(problem=problem, status="infeasible", solver=SOLVER, hedge=named), query)
        bound = plain(problem.design_cost([frozenset[int]().union(*(need.forced for need in needs))]))
        data = _cheapest_experiment(problem, query)
        if data is None:
            answer = Answer(problem=problem, status="unknown", lower_bound=bound, solver=SOLVER, notes=[NOT_FOUND])
            return Adjusted(answer, query)
        design = [data]
    adjust_for = query.minimal_set(data)
    if adjust_for is None or not query.is_valid(data, adjust_for):
        raise VerificationError("the adjustment design fails the adjustment criterion")
    verify(problem, whole, design)
    cost = plain(problem.design_cost(design))
    answer = Answer(
        problem=problem,
        status="optimal" if cost == bound else "feasible",
        cost=cost,
        lower_bound=bound,
        experiments=labelled(problem, design),
        solver=SOLVER,
        seconds=clock.elapsed(),
        notes=problem.standing_notes() + [NOT_PROVED] * (cost != bound),
    )
    return Adjusted(answer, query, data, adjust_for)


def _cheapest_experiment(problem: Problem, query: AdjustmentQuery) -> Vertices | None:
    costs = {v: c for v, c in problem.costs_of(query.ancestors() - query.relevant).items() if not isinstance(c, float)}
    unit = common_unit(costs.values(), "costs")
    cut = query.cheapest_cut({v: cost // unit for v, cost in costs.items()})
    options = [e for e in (cut, query.treatment) if e is not None and problem.design_cost([e]) < math.inf]
    return min(options, key=lambda e: (problem.design_cost([e]), len(e)), default=None)
