"""Solvers side by side, and the test that their answers can all be true at once."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NotRequired, TypedDict, cast

from mcid.graphs.clock import start_clock
from mcid.graphs.errors import InputError, SolverError, TooLargeError, UnavailableError, VerificationError
from mcid.models.formulations.rounds import rounds_size
from mcid.models.presolve import find_needs, split
from mcid.models.problem import Problem
from mcid.solvers.driver import Driver
from mcid.solvers.registry import SOLVERS, find_solver, options_in

COMPARED = (
    "cpsat:hedges", "cpsat:rounds", "highs:hedges", "highs:rounds", "rc2:hedges", "rc2:rounds", "branch-and-cut",
    "submodular",
)  # fmt: skip
# Past this a `rounds` model takes minutes to build, so it runs only when it is asked for by name.
LARGEST_ROUNDS_BY_DEFAULT = 300_000

Run = Mapping[str, Any]


class SolverRun(TypedDict):
    """The other keys of a result's JSON may be there too."""

    solver: str
    status: str
    cost: float | None
    lower_bound: float | None
    experiments: list[list[str]]
    seconds: float
    measure: NotRequired[list[str]]
    model_size: NotRequired[dict[str, int]]
    stopped: NotRequired[str]
    notes: NotRequired[list[str]]
    failure: NotRequired[str]
    reason: NotRequired[str]


@dataclass(frozen=True)
class Comparison:
    """`runs` holds each solver's result as JSON. One with no result is `unknown`, with a `failure` and its `reason`."""

    runs: list[SolverRun]
    disagreements: list[str]

    @property
    def agree(self) -> bool:
        return not self.disagreements

    def to_dict(self) -> dict[str, Any]:
        return {"agree": self.agree, "disagreements": self.disagreements, "runs": self.runs}


def failed_run(solver: str, failure: str, reason: str, seconds: float = 0.0) -> dict[str, Any]:
    blank: dict[str, Any] = {"status": "unknown", "cost": None, "lower_bound": None, "experiments": []}
    return {**blank, "solver": solver, "seconds": round(seconds, 6), "failure": failure, "reason": reason}


def guarded_run(
    problem: Problem, solver: str, time_limit: float | None, presolve: bool, **settings: Any
) -> dict[str, Any]:
    """A run's result as JSON, whatever the solver does. Only bad input is raised."""
    entry, _ = find_solver(solver)
    if problem.constraints and not entry.constraints:
        return failed_run(solver, "skipped", "it cannot honour side constraints")
    if problem.links and not entry.purchases:
        return failed_run(solver, "skipped", "it cannot weigh what to record")
    if missing := entry.missing():
        return failed_run(solver, "skipped", f"it needs {', '.join(missing)}: {entry.install}")
    started = time.perf_counter()
    try:
        entry.warm_up()
        return Driver(problem, solver, start_clock(time_limit), presolve, **settings).solve().to_dict()
    except (TooLargeError, UnavailableError) as error:
        return failed_run(solver, "skipped", str(error))
    except InputError:
        raise
    except VerificationError as error:
        return failed_run(solver, "invalid", str(error), time.perf_counter() - started)
    except SolverError as error:
        return failed_run(solver, "crash", str(error), time.perf_counter() - started)
    except MemoryError:
        return failed_run(solver, "memory", "out of memory", time.perf_counter() - started)
    except Exception as error:
        return failed_run(solver, "crash", f"{type(error).__name__}: {error}", time.perf_counter() - started)


def compare(
    problem: Problem, solvers: Iterable[str] | None, time_limit: float | None, presolve: bool = True, **settings: Any
) -> Comparison:
    names = list([*COMPARED, *(name for name, entry in SOLVERS.items() if entry.argv)] if solvers is None else solvers)
    if not names:
        raise InputError("no solver is named")
    formulations = [find_solver(name)[1] for name in names]
    for name in names:
        if not (entry := find_solver(name)[0]).missing():
            entry.read_options({**options_in(name), **(settings.get("options") or {})})
    size = 0
    if solvers is None:
        parts = split(problem, find_needs(problem, problem.checker(), presolve), presolve)
        size = sum(rounds_size(part, LARGEST_ROUNDS_BY_DEFAULT) for part in parts)
    runs = []
    for name, formulation in zip(names, formulations, strict=True):
        if formulation == "rounds" and size > LARGEST_ROUNDS_BY_DEFAULT:
            runs.append(
                failed_run(name, "skipped", f"the rounds model is too large to build: {size:,} clauses or more")
            )
            continue
        runs.append(guarded_run(problem, name, time_limit, presolve, **settings))
        if runs[-1].get("stopped") == "interrupted":
            break
    return Comparison(cast(list[SolverRun], runs), disagreements(runs))


def disagreements(runs: Sequence[Run]) -> list[str]:
    """Each design that failed the checker, and each proof that another solver's design refutes."""
    found = [f"{run['solver']}: {run['reason']}" for run in runs if run.get("failure") == "invalid"]
    designs = [run for run in runs if run["cost"] is not None]
    if not designs:
        return found
    best = min(designs, key=lambda run: run["cost"])
    for run in runs:
        bound = math.inf if run["status"] == "infeasible" else run["lower_bound"]
        if bound is not None and bound > best["cost"]:
            claim = {"infeasible": "calls it infeasible", "optimal": f"calls {bound} optimal"}
            said = claim.get(run["status"], f"proves a bound of {bound}")
            found.append(f"{run['solver']} {said}, but {best['solver']} has a design of cost {best['cost']}")
    return found
