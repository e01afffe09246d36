"""Gurobi, on the Pyomo model."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gurobipy
from gurobipy import GRB

from mcid.graphs.errors import SolverError, UnavailableError
from mcid.solvers.backends.floating import Report
from mcid.solvers.backends.loop import solve_model
from mcid.solvers.backends.mip import MAX_CLAUSES, FileMip, ones
from mcid.solvers.search import Search
from mcid.solvers.settings import like


@contextmanager
def _environment() -> Iterator[Any]:
    """One for each solve, since threads cannot share one."""
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment:
            yield environment
    except gurobipy.GurobiError as error:
        if error.errno in (GRB.Error.NO_LICENSE, GRB.Error.SIZE_LIMIT_EXCEEDED):
            reason = str(error) if error.errno == GRB.Error.NO_LICENSE else "it is too large for a size-limited one"
            raise UnavailableError(f"Gurobi's licence refuses this model: {reason}") from None
        raise SolverError(f"Gurobi failed: {error}") from None


class Gurobi(FileMip):
    def run_file(self, path: Path) -> Report:
        ours = {"MIPGap": 0, "MIPGapAbs": 0, "TimeLimit": self.seconds, "Threads": self.settings.threads or 1}
        with _environment() as environment, gurobipy.read(str(path), environment) as model:
            for key, value in {**ours, **self.settings.options}.items():
                model.setParam(key, value)
            self.clock.supervise(model.optimize, model.terminate)
            if not model.SolCount:
                return Report(None, infeasible=model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD))
            true = ones((v.VarName, v.X) for v in model.getVars())
            return Report(true, model.Status == GRB.OPTIMAL, bound=model.ObjBound)


def read_option(key: str, text: str) -> Any:
    known = [name for name in dir(GRB.Param) if not name.startswith("_")]
    if key.casefold() not in map(str.casefold, known):
        raise KeyError(known)
    with _environment() as environment, gurobipy.Model(env=environment) as model:
        _, _, default, lowest, highest, _ = model.getParamInfo(key)
    if not (isinstance(value := like(default, text), str) or lowest <= value <= highest):
        raise ValueError
    return value


def run(search: Search) -> None:
    solve_model(search, Gurobi, MAX_CLAUSES)
