"""Models to export, whose optimum is the problem's own."""

import math

from mcid.graphs.clock import Clock
from mcid.graphs.errors import VerificationError
from mcid.models.formulations.complete import require_rows
from mcid.models.formulations.design import DesignModel
from mcid.models.formulations.districts import forbid_trespass
from mcid.models.formulations.hedges import hedge_clause
from mcid.models.part import Part
from mcid.models.presolve import find_needs, whole_part
from mcid.models.problem import Problem
from mcid.solvers.driver import Driver
from mcid.solvers.result import Answer
from mcid.solvers.running import UNBOUNDED_RULE
from mcid.solvers.search import Search
from mcid.solvers.widening import cost_beyond, widened

SIZING_SECONDS = 10


def wide_enough(problem: Problem, presolve: bool, driver: Driver | None = None) -> tuple[Part, list[str]]:
    """Where only its cost bounds a design's experiments, a solve gives that cost. Also returns notes."""
    part = whole_part(problem, find_needs(problem, problem.checker(), presolve), presolve)
    if part.slots >= part.most_slots:
        return part, []
    driver = driver or _solved(problem, presolve, SIZING_SECONDS)
    answer = driver.answer
    best = math.inf if answer.cost is None else part.cost(part.masks(answer.choice()))
    base = driver.searches[0].base if len(driver.searches) == 1 else 0
    while answer.status != "infeasible" and (wider := widened(part, best, base)):
        part = wider
    part.slots = max(part.slots, len(answer.experiments))  # the design that was found must fit too
    unproved = answer.status != "infeasible" and cost_beyond(part, part.slots, base) < best
    return part, [UNBOUNDED_RULE.format(part.slots)] if unproved else []


def _solved(problem: Problem, presolve: bool, seconds: float | None) -> Driver:
    driver = Driver(problem, "auto", Clock(seconds), presolve)
    if driver.solve().stopped == "interrupted":
        raise KeyboardInterrupt
    return driver


def hedges_model(problem: Problem, presolve: bool, max_rows: int) -> tuple[DesignModel, Answer, list[str]]:
    """The model with just the hedges that prove its optimum. With the best design known, a second search needs few."""
    driver = _solved(problem, presolve, None)
    part, notes = wide_enough(problem, presolve, driver)
    require_rows(part.slots * (len(part.hulls) + len(part.costs)), max_rows)
    search = Search(part, driver.clock, driver.settings)
    search.proof_hedges = []
    if driver.answer.cost is not None:
        search.offer(part.masks(driver.answer.choice()))
    known = search.cost
    driver.solver.load()(search)
    if search.cost != known or not search.solved:
        raise VerificationError("two searches for the cheapest design disagree")
    design, places = DesignModel(part), {hull: i for i, hull in enumerate(part.hulls)}
    forbid_trespass(design)
    rows: dict[tuple[int, ...], None] = {}
    for hull, hedge, slots in search.proof_hedges:
        i = places.get(hull, 0)  # the row of a region holds for any port
        rows[tuple(hedge_clause(design, i, hedge, slots or design.serves[i]))] = None
    for row in rows:
        design.model.add_clause(row)
    require_rows(design.model.row_count, max_rows)
    return design, driver.answer, notes
