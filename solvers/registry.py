"""Every solver by name. Adding one is a file with a `run(search)` function, and one registration."""

import importlib
import threading
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any, NamedTuple

from mcid.graphs.errors import InputError, UnavailableError, excerpt, suggestion
from mcid.solvers.search import Search
from mcid.solvers.settings import FLAG, option_pairs

Run = Callable[[Search], None]
FORMULATIONS = ("hedges", "rounds")
_IMPORTING = threading.RLock()  # libraries whose modules import each other fail when two threads load them at once
_TREE = "mcid.solvers.branch_and_cut.tree"
_PARTS_USED = {
    "highspy": ("mcid.solvers.branch_and_cut.partitions", "mcid.solvers.backends.pairs"),
    "ortools": ("mcid.solvers.backends.cpsat", "ortools.graph.python.max_flow", _TREE),
    "pyomo": ("pyomo.environ", _TREE),
    "pysat": ("pysat.card", "pysat.pb", _TREE),
}


class Solver(NamedTuple):
    name: str
    entry: Run | str  # a function, or a module whose `run` is imported on first use
    exact: bool
    constraints: bool = False
    description: str = ""
    requires: tuple[str, ...] = ()
    formulations: tuple[str, ...] = ()
    purchases: bool = False  # whether it solves the whole model, with what to record
    options: tuple[str, ...] = ()  # those of a function; a module has `read_option`
    executable: str = ""
    install: str = "pip install 'mcid[all]'"
    argv: tuple[str, ...] = ()  # of a user's program

    def missing(self) -> list[str]:
        modules = [module for module in self.requires if find_spec(module) is None]
        if not self.executable:
            return modules
        from shutil import which

        return modules if which(self.executable) else [*modules, self.executable]

    def require_installed(self) -> None:
        if missing := self.missing():
            raise UnavailableError(f"the solver {self.name} needs {', '.join(missing)}: {self.install}")

    def load(self) -> Run:
        if self.executable:
            self.require_installed()
        if not isinstance(self.entry, str):
            return self.entry
        try:
            with _IMPORTING:
                run: Run = importlib.import_module(self.entry).run
        except ModuleNotFoundError as error:
            raise UnavailableError(f"the solver {self.name} needs {error.name}: {self.install}") from None
        return run

    def read_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The values as the solver wants them. One that it does not know is refused."""
        if not options:
            return {}
        self.load()
        read = (
            getattr(importlib.import_module(self.entry), "read_option", None) if isinstance(self.entry, str) else None
        )
        if read is None and not self.options:
            advice = "; put them in its command" if self.argv else ""
            raise InputError(f"the solver {self.name} takes no options{advice}")
        values = {}
        for key, value in options.items():
            text = str(value).casefold() if isinstance(value, bool) else str(value)
            try:
                if read is None and key not in self.options:
                    raise KeyError(self.options)
                values[key] = read(key, text) if read else value
            except KeyError as error:  # it carries the names that are known
                hint = suggestion(key, error.args[0])
                raise InputError(f"the solver {self.name} has no option {excerpt(key)}{hint}") from None
            except UnavailableError:
                raise
            except (ValueError, TypeError, OverflowError):
                raise InputError(f"the solver {self.name} refuses {excerpt(text)} for its option {key}") from None
        return values

    def warm_up(self) -> None:
        """Import now all that a run might import on first use, so that none of it is timed."""
        self.load()
        for module in ("concurrent.futures.thread", *(m for r in self.requires for m in _PARTS_USED.get(r, (r,)))):
            importlib.import_module(module)


SOLVERS: dict[str, Solver] = {}


def register(solver: Solver) -> None:
    name = solver.name
    if ":" in name or "," in name or " --" in name or not name:
        raise InputError(f"{excerpt(name)} cannot be a solver's name")
    if name in _RESERVED:
        raise InputError(f"{name} is a built-in solver")
    SOLVERS[name] = solver


def register_solver(
    name: str,
    run: Run | str,
    *,
    exact: bool,
    constraints: bool = False,
    description: str = "",
    requires: tuple[str, ...] = (),
    formulations: tuple[str, ...] = (),
    options: tuple[str, ...] = (),
) -> None:
    """Make a function a solver.

    Args:
        name: by which `solve` and `compare` then know it.
        run: takes a `Search`, and reports designs and bounds to it. It may also be a module's name.
        exact: whether it proves its designs cheapest.
        constraints: whether it solves the model, side constraints included.
        description: for `mcid solvers`.
        requires: the modules that it needs.
        formulations: those that may follow its name after a colon.
        options: the names of its own parameters.

    >>> mcid.register_solver("everything", lambda search: search.offer([search.part.usable]), exact=False)
    >>> mcid.solve(mcid.load("bow"), "everything").experiments
    [['X']]
    """
    register(Solver(name, run, exact, constraints, description, requires, formulations, options=options))


def solver_names() -> list[str]:
    """Every solver, once for each of its formulations."""
    return [f"{s.name}:{f}" if f else s.name for s in SOLVERS.values() for f in s.formulations or ("",)]


def find_solver(spec: str) -> tuple[Solver, str]:
    """The solver and formulation that a name such as `rc2:rounds` stands for."""
    name, colon, formulation = str(spec).partition(FLAG)[0].strip().partition(":")
    if name not in SOLVERS:
        hint = suggestion(name, SOLVERS) or f"; the solvers are {', '.join(SOLVERS)}"
        raise InputError(f"unknown solver {excerpt(name)}{hint}")
    solver = SOLVERS[name]
    if colon and formulation not in solver.formulations:
        takes = " or ".join(solver.formulations) or "no formulation"
        raise InputError(f"the solver {name} takes {takes}, not {excerpt(formulation)}")
    return solver, formulation or FORMULATIONS[0]


def options_in(spec: str) -> dict[str, str]:
    """Those of a name such as `cpsat --option random_seed=3`."""
    return option_pairs(str(spec).split(FLAG)[1:])


def require_general(solver: Solver, task: str, ability: str = "constraints") -> None:
    if not getattr(solver, ability):
        able = ", ".join(other.name for other in SOLVERS.values() if getattr(other, ability) and not other.missing())
        raise InputError(f"the solver {solver.name} cannot {task}; these can: {able}")


def _general(name: str, module: str, description: str, *requires: str, **more: Any) -> None:
    formulations = FORMULATIONS if module.startswith("backends") else ()
    SOLVERS[name] = Solver(
        name, f"mcid.solvers.{module}", True, True, description, requires, formulations, True, **more
    )


def _special(name: str, description: str, *requires: str, exact: bool = False, module: str = "") -> None:
    SOLVERS[name] = Solver(name, f"mcid.solvers.baselines.{module or name}", exact, False, description, requires)


_general("auto", "branch_and_cut.auto", "the fastest exact route", "highspy", "ortools")
_general("cpsat", "backends.cpsat", "OR-Tools CP-SAT", "ortools")
_general("highs", "backends.highs", "HiGHS through Pyomo", "highspy", "pyomo")
_general("rc2", "backends.rc2", "the RC2 MaxSAT solver", "pysat")
_general("branch-and-cut", "branch_and_cut.stages", "our own tree over one warm LP", "highspy")
_special("submodular", "branch and bound on the submodular objective", exact=True)
_special("mhs", "minimal hedges and hitting sets (Akbari et al. 2022)", "ortools", exact=True)
_special("greedy", "lazy greedy on the submodular objective")
_special("adjustment", "the minimum cut that allows adjustment", "ortools", module="adjustment_cut")
_special("h1", "a minimum cut in the bidirected graph (Akbari et al. 2022)", "ortools")
_special("h2", "a minimum cut in the directed graph (Akbari et al. 2022)", "ortools")
_special("rl", "a seeded agent that learns on the MDP", "gymnasium")
# A user's own solver may take the names below, since these solvers are optional.
_RESERVED = frozenset(SOLVERS)
_general("scip", "backends.scip", "SCIP through Pyomo", "pyomo", "pyscipopt", install="pip install pyscipopt")
_general("gurobi", "backends.gurobi", "Gurobi through Pyomo", "pyomo", "gurobipy", install="pip install gurobipy")
_general(
    "cbc",
    "backends.cbc",
    "CBC through Pyomo",
    "pyomo",
    executable="cbc",
    install="apt install coinor-cbc, or brew install cbc",
)
_general(
    "glpk",
    "backends.glpk",
    "GLPK through Pyomo",
    "pyomo",
    executable="glpsol",
    install="apt install glpk-utils, or brew install glpk",
)
