"""Where the sized plan is not that of `solve`, and why."""

from contextlib import suppress
from typing import NamedTuple

from mcid.designs.formulas import as_recorded, formulas_of, is_quick_to_derive, variables_of
from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.graphs.errors import InputError, joined
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.problem import Problem
from mcid.planning.allocation import Study
from mcid.planning.effort import SOLVER_TICKS, CountingClock
from mcid.solvers.driver import Driver


class Solved(NamedTuple):
    experiments: frozenset[Vertices]
    records: Vertices  # what its formulas use


def plan_of_solve(problem: Problem, clock: Clock) -> Solved | None:
    """None if there is none, or it is not quickly found."""
    with suppress(InputError, OutOfTimeError):
        answer = Driver(problem, "branch-and-cut", CountingClock(SOLVER_TICKS, clock.left() / 4)).solve()
        if answer.stopped == "interrupted":
            raise KeyboardInterrupt
        seen, design = as_recorded(problem, choice := answer.choice())
        if answer.status == "optimal" and is_quick_to_derive(seen, design):
            used = variables_of(problem.graph, formulas_of(seen, design, clock))
            return Solved(frozenset(choice.experiments), used.union(choice.bought, *choice.experiments))
    return None


def difference(problem: Problem, solved: Solved, study: Study) -> str | None:
    named, recipe = problem.graph.named, study.recipes[0]
    recorded, assigned = OBSERVATION.union(*study.records.values()), OBSERVATION.union(*solved.experiments)
    if recipe.tested is not recipe.question:
        return "the plan of `mcid solve` assumes less, since it uses no instrument"
    if solved.experiments != {each for each in study.records if each and each not in problem.available_design}:
        theirs = f"assigns {joined(named(assigned))}" if assigned else "assigns nothing"
        if assigned & problem.without_stated_cost() - OBSERVATION.union(*study.records):
            return f"the plan of `mcid solve` {theirs}, but only a stated cost shows that this can be done"
        return f"the plan of `mcid solve` {theirs}, which costs less for each participant, but does worse on the whole"
    more, fewer = named(recorded - solved.records), named(solved.records - recorded)
    if more and not fewer:
        gain = "it saves more people than it costs" if len(more) == 1 else "they save more people than they cost"
        return f"`mcid solve` does without {joined(more)}, but {gain}"
    if fewer:
        instead = f" in place of {joined(more)}" if more else " too"
        return f"`mcid solve` uses {joined(fewer)}{instead}, which gives the effect no more precisely for the cost"
    return None
