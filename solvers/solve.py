"""A solve with what follows it: alternatives to an optimum, or the reasons for infeasibility."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from mcid.graphs.errors import InputError, VerificationError, excerpt
from mcid.models.amounts import plain
from mcid.models.constraints.builtin import Budget
from mcid.models.problem import Problem
from mcid.solvers.alternatives import cheapest_designs
from mcid.solvers.confirming import confirming_clock
from mcid.solvers.conflicts import Conflicts, failing_effects
from mcid.solvers.crosscheck import disagreements
from mcid.solvers.driver import Job, Progress, start_clock
from mcid.solvers.registry import require_general
from mcid.solvers.result import Answer, priced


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
    job = Job(problem, solver, start_clock(time_limit), presolve, progress, options, threads)
    if top is not None:
        if type(top) is not int or top < 1:
            raise InputError(f"top must be a whole number, 1 or more, not {excerpt(top)}")
        require_general(job.solver, "list alternatives")
    answer = job.solve()
    if job.solver.argv and answer.status in ("optimal", "infeasible"):
        _confirm(job, answer)
    more: dict[str, Any] = {}
    if top is not None:
        designs = [] if answer.cost is None else [answer.choice()]
        if answer.status == "optimal" and not answer.stopped:
            designs = cheapest_designs(job, designs[0], top)
        more["alternatives"] = [priced(problem, design) for design in designs]
    if explain and answer.status == "infeasible" and not answer.hedge:
        conflicts = Conflicts(job)
        conflict = conflicts.minimal()
        more["conflict"] = [constraint.to_dict() for constraint in conflict]
        if len(conflict) == 1 and isinstance(conflict[0], Budget) and not job.stopped:
            limit = conflicts.least_limit(conflict[0])
            more["least_limit"] = None if limit is None else plain(limit)
    if explain and answer.status == "infeasible" and len(problem.asked) > 1 and not job.stopped:
        more["unidentifiable"] = failing_effects(job, by_hedge=bool(answer.hedge))
    if not more:
        return answer
    return dataclasses.replace(answer, **more, stopped=job.stopped, seconds=job.clock.elapsed())


def _confirm(job: Job, answer: Answer) -> None:
    """A program's word is its only proof, so with no other solver beside it, ours takes a short look."""
    own = Job(job.problem, "auto", confirming_clock(job.clock), threads=job.settings.threads).solve()
    if found := disagreements([answer.to_dict(), own.to_dict()]):
        raise VerificationError(found[0])
    if own.status != answer.status:
        job.notes.append(f"the proof is on the word of {job.name}; mcid could not confirm it in the time that it had")
