"""Why constraints make a problem infeasible: a minimal set of them that conflict, and what a budget would need."""

import math

from mcid.graphs.clock import OutOfTimeError
from mcid.models.amounts import Cost, common_unit
from mcid.models.constraints.base import Constraint
from mcid.models.constraints.builtin import Budget
from mcid.models.presolve import find_needs, unhittable_hedge
from mcid.models.problem import Choice, Problem
from mcid.solvers.driver import Job


def _design_under(job: Job, constraints: list[Constraint]) -> Choice | None:
    return _design_for(job, job.problem.under(constraints))


def _design_for(job: Job, problem: Problem) -> Choice | None:
    answer = job.on(problem).solve()
    if answer.stopped == "interrupted":
        raise KeyboardInterrupt
    if answer.status == "unknown":
        raise OutOfTimeError
    return None if answer.status == "infeasible" else answer.choice()


def failing_effects(job: Job, by_hedge: bool) -> list[str]:
    """The effects that have no design even alone; with `by_hedge`, those that have none without the constraints."""
    failing = []
    with job.stoppable():
        for number, effect in enumerate(job.problem.asked):
            alone = job.problem.only(number)
            checker = alone.checker()
            if (
                unhittable_hedge(alone, checker, find_needs(alone, checker))
                if by_hedge
                else _design_for(job, alone) is None
            ):
                failing.append(alone.title(effect))
    return failing


def minimal_conflict(job: Job) -> list[Constraint]:
    """Constraints that cannot hold together, though they can without any one of them unless the job was stopped."""
    conflict = list(job.problem.constraints)
    designs: list[Choice] = []

    def can_hold(constraints: list[Constraint]) -> bool:
        if all(job.problem.under(constraints).broken_by(*design) for design in designs):
            if (design := _design_under(job, constraints)) is None:
                return False
            designs.append(design)
        return True

    with job.stoppable():
        # Whole stretches are tried first, so that a few culprits among many take few solves.
        stretch = len(conflict)
        while stretch > 1:
            stretch = (stretch + 1) // 2
            start = 0
            while start < len(conflict):
                rest = conflict[:start] + conflict[start + stretch :]
                if rest and not can_hold(rest):
                    conflict = rest
                else:
                    start += stretch
    return conflict


def least_limit(job: Job, budget: Budget) -> Cost | None:
    """The lowest limit at which a design exists: beside the other constraints if any does, else without them."""
    problem = job.problem
    with job.stoppable():
        others = [constraint for constraint in problem.constraints if constraint is not budget]
        design = _design_under(job, others)
        if design is None:
            job.notes.append("the other constraints conflict too, so the least limit is for the budget alone")
            design = _design_under(job, others := [])
        amounts = (
            [*problem.vertex_costs, *problem.prices.values(), problem.experiment_cost]
            if budget.weights is None
            else budget.weights.values()
        )
        step = common_unit([a for a in amounts if a is not None and not isinstance(a, float)], "amounts", repeats=0)
        too_low, enough = budget.limit // step, math.inf
        trial = too_low
        while True:
            if design is None:
                too_low = trial
            else:
                enough = budget.use(problem.planned(*design), problem) // step
            if enough - too_low <= 1:
                return enough * step
            # The cheapest design's own use is very often the answer, so the step below it is tried first.
            trial = enough - 1 if trial == too_low == budget.limit // step else (too_low + enough) // 2
            design = _design_under(job, [*others, budget.with_limit(trial * step)])
    return None
