"""The part to export: one whose model has the problem's own optimum."""

import math

from mcid.graphs.clock import Clock
from mcid.models.part import Part
from mcid.models.presolve import find_needs, whole_part
from mcid.models.problem import Problem
from mcid.solvers.driver import UNBOUNDED_RULE, Job
from mcid.solvers.widening import cost_beyond, widened

SIZING_SECONDS = 10


def wide_enough(problem: Problem, presolve: bool) -> tuple[Part, list[str]]:
    """Where only its cost bounds a design's experiments, a short solve gives that cost. Also returns notes."""
    part = whole_part(problem, find_needs(problem, problem.checker(), presolve), presolve)
    if part.slots >= part.most_slots:
        return part, []
    job = Job(problem, "auto", Clock(SIZING_SECONDS), presolve)
    answer = job.solve()
    if answer.stopped == "interrupted":
        raise KeyboardInterrupt
    if answer.status == "infeasible":
        return part, []
    best = math.inf if answer.cost is None else part.cost(part.masks(answer.choice()))
    base = job.searches[0].base if len(job.searches) == 1 else 0
    while wider := widened(part, best, base):
        part = wider
    # The design that was found must fit too.
    part.slots = max(part.slots, len(answer.experiments))
    return part, [UNBOUNDED_RULE.format(part.slots)] * (cost_beyond(part, part.slots, base) < best)
