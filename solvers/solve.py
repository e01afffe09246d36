"""A solve with what follows it: alternatives to an optimum, or the reasons for infeasibility."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from mcid.graphs.clock import start_clock
from mcid.graphs.errors import InputError, VerificationError, excerpt
from mcid.models.amounts import plain
from mcid.models.constraints.base import means
from mcid.models.constraints.builtin import Budget
from mcid.models.problem import Problem
from mcid.solvers.alternatives import cheapest_designs
from mcid.solvers.confirming import confirming_clock
from mcid.solvers.conflicts import Conflicts, failing_effects
from mcid.solvers.crosscheck import disagreements
from mcid.solvers.driver import Driver
from mcid.solvers.registry import require_general
from mcid.solvers.result import Answer, priced
from mcid.solvers.totals import Progress


def solve(
    problem: Problem,
    solver: str = "auto",
    time_limit: float | None = None,
    presolve: bool = True,
    top: int | None = None,
    progress: Progress | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    explain: bool = True,
) -> Answer:
    """`explain` looks for the reasons why an infeasible problem is so."""
    driver = Driver(problem, solver, start_clock(time_limit), presolve, progress, options, threads)
    if top is not None:
        if type(top) is not int or top < 1:
            raise InputError(f"top must be a whole number, 1 or more, not {excerpt(top)}")
        require_general(driver.solver, "list alternatives")
    answer = driver.solve()
    if driver.solver.argv and answer.status in ("optimal", "infeasible"):
        _confirm(driver, answer)
    more: dict[str, Any] = {}
    if top is not None:
        designs = [] if answer.cost is None else [answer.choice()]
        if answer.status == "optimal" and not answer.stopped:
            designs = cheapest_designs(driver, designs[0], top)
        more["alternatives"] = [priced(problem, design) for design in designs]
    if explain and answer.status == "infeasible" and not answer.hedge:
        conflicts = Conflicts(driver)
        conflict = conflicts.minimal()
        more["conflict"] = [constraint.to_dict() for constraint in conflict]
        if len(conflict) == 1 and means(conflict[0], Budget) and not driver.stopped:
            limit = conflicts.least_limit(conflict[0])
            more["least_limit"] = None if limit is None else plain(limit)
    if explain and answer.status == "infeasible" and len(problem.asked) > 1 and not driver.stopped:
        more["unidentifiable"] = failing_effects(driver, by_hedge=bool(answer.hedge))
    if not more:
        return answer
    return dataclasses.replace(answer, **more, stopped=driver.stopped, seconds=driver.clock.elapsed())


def _confirm(driver: Driver, answer: Answer) -> None:
    """A program's word is its only proof, so with no other solver beside it, ours takes a short look."""
    own = Driver(driver.problem, "auto", confirming_clock(driver.clock), threads=driver.settings.threads).solve()
    if found := disagreements([answer.to_dict(), own.to_dict()]):
        raise VerificationError(found[0])
    if own.status != answer.status:
        driver.notes.append(
            f"the proof is on the word of {driver.name}; mcid could not confirm it in the time that it had"
        )
