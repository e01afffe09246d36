"""Every solver by name. Adding one is a file with a `run(search)` function, and one registration."""

import importlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

from mcid.graphs.errors import InputError, excerpt, suggestion
from mcid.solvers.search import Search

Run = Callable[[Search], None]
FORMULATIONS = ("hedges", "rounds")
_IMPORTING = threading.RLock()  # libraries whose modules import each other fail when two threads load them at once
_PARTS_USED = {
    "highspy": ("mcid.solvers.branch_and_cut.tree",),
    "ortools": ("mcid.solvers.backends.cpsat", "ortools.graph.python.max_flow"),
    "pysat": ("pysat.card", "pysat.pb"),
}


@dataclass(frozen=True)
class Solver:
    name: str
    entry: Run | str  # a function, or a module whose `run` is imported on first use
    exact: bool
    constraints: bool
    description: str
    requires: tuple[str, ...]
    formulations: tuple[str, ...]
    purchases: bool = False  # whether it also chooses what to record

    def missing(self) -> list[str]:
        return [module for module in self.requires if find_spec(module) is None]

    def load(self) -> Run:
        if not isinstance(self.entry, str):
            return self.entry
        try:
            with _IMPORTING:
                run: Run = importlib.import_module(self.entry).run
        except ModuleNotFoundError as error:
            raise InputError(f"the solver {self.name} needs {error.name}: pip install 'mcid[all]'") from None
        return run

    def warm_up(self) -> None:
        """Import now all that a run might import on first use, so that none of it is timed."""
        self.load()
        for module in ("concurrent.futures.thread", *(m for r in self.requires for m in _PARTS_USED.get(r, (r,)))):
            importlib.import_module(module)


SOLVERS: dict[str, Solver] = {}


def register_solver(
    name: str,
    run: Run | str,
    *,
    exact: bool,
    constraints: bool = False,
    description: str = "",
    requires: tuple[str, ...] = (),
    formulations: tuple[str, ...] = (),
) -> None:
    """Make `run` available under `name`. `constraints` says that it solves the model, side constraints included."""
    if ":" in name or "," in name or not name:
        raise InputError(f"{excerpt(name)} cannot be a solver's name")
    if name in SOLVERS and str(SOLVERS[name].entry).startswith("mcid."):
        raise InputError(f"{name} is a built-in solver")
    SOLVERS[name] = Solver(name, run, exact, constraints, description, requires, formulations)


def solver_names() -> list[str]:
    """Every solver, once for each of its formulations."""
    return [f"{s.name}:{f}" if f else s.name for s in SOLVERS.values() for f in s.formulations or ("",)]


def find_solver(spec: str) -> tuple[Solver, str]:
    """The solver and formulation that a name such as `rc2:rounds` stands for."""
    name, colon, formulation = str(spec).partition(":")
    if name not in SOLVERS:
        hint = suggestion(name, SOLVERS) or f"; the solvers are {', '.join(SOLVERS)}"
        raise InputError(f"unknown solver {excerpt(name)}{hint}")
    solver = SOLVERS[name]
    if colon and formulation not in solver.formulations:
        takes = " or ".join(solver.formulations) or "no formulation"
        raise InputError(f"the solver {name} takes {takes}, not {excerpt(formulation)}")
    return solver, formulation or FORMULATIONS[0]


def require_general(solver: Solver, task: str, ability: str = "constraints") -> None:
    if not getattr(solver, ability):
        able = ", ".join(other.name for other in SOLVERS.values() if getattr(other, ability))
        raise InputError(f"the solver {solver.name} cannot {task}; these can: {able}")


def _general(name: str, module: str, description: str, *requires: str, formulations: tuple[str, ...] = ()) -> None:
    SOLVERS[name] = Solver(name, f"mcid.solvers.{module}", True, True, description, requires, formulations, True)


def _special(name: str, description: str, *requires: str, exact: bool = False, module: str = "") -> None:
    register_solver(
        name, f"mcid.solvers.baselines.{module or name}", exact=exact, description=description, requires=requires
    )


_general("auto", "branch_and_cut.auto", "the fastest exact route", "highspy", "ortools")
_general("cpsat", "backends.cpsat", "OR-Tools CP-SAT", "ortools", formulations=FORMULATIONS)
_general("highs", "backends.highs", "HiGHS through Pyomo", "highspy", "pyomo", formulations=FORMULATIONS)
_general("rc2", "backends.rc2", "the RC2 MaxSAT solver", "pysat", formulations=FORMULATIONS)
_general("branch-and-cut", "branch_and_cut.stages", "our own tree over one warm LP", "highspy")
_special("submodular", "branch and bound on the submodular objective", exact=True)
_special("mhs", "minimal hedges and hitting sets (Akbari et al. 2022)", "ortools", exact=True)
_special("greedy", "lazy greedy on the submodular objective")
_special("adjustment", "the minimum cut that allows adjustment", "ortools", module="adjustment_cut")
_special("h1", "a minimum cut in the bidirected graph (Akbari et al. 2022)", "ortools")
_special("h2", "a minimum cut in the directed graph (Akbari et al. 2022)", "ortools")
_special("rl", "a seeded agent that learns on the MDP", "gymnasium")
