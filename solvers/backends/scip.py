"""SCIP, on the Pyomo model."""

from pathlib import Path
from typing import Any

import pyscipopt

from mcid.solvers.backends.floating import Report
from mcid.solvers.backends.loop import solve_model
from mcid.solvers.backends.mip import MAX_CLAUSES, FileMip, ones
from mcid.solvers.search import Search
from mcid.solvers.settings import like


class Scip(FileMip):
    def run_file(self, path: Path) -> Report:
        scip: Any = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(str(path))
        ours = {"limits/gap": 0, "limits/absgap": 0, "limits/time": self.seconds, "misc/catchctrlc": False}
        scip.setParams({**ours, **self.settings.options})
        self.clock.supervise(scip.optimizeNogil, scip.interruptSolve)
        true = ones((v.name, scip.getVal(v)) for v in scip.getVars()) if scip.getNSols() else None
        status = scip.getStatus()
        return Report(true, status == "optimal", status in ("infeasible", "inforunbd"), scip.getDualbound())


def read_option(key: str, text: str) -> Any:
    scip: Any = pyscipopt.Model()
    if key not in (defaults := scip.getParams()):
        raise KeyError(defaults)
    scip.setParam(key, value := like(defaults[key], text))
    return value


def run(search: Search) -> None:
    solve_model(search, Scip, MAX_CLAUSES)
