"""The other solvers, and the small export: python benchmarks/solvers.py [PART ...]"""

import json
import sys
import tempfile
from pathlib import Path

import pyscipopt
from measure import heading, row, timed, timed_solve
from speed import unit_seconds
from suites import KNOWN, SUITES, build

import mcid


def lazy(solvers=("cpsat", "highs")):
    unit, names = unit_seconds(), sorted({*SUITES["ratio"], *SUITES["grid"]})
    heading(
        f"`ratio` and `grid`, for up to 60 s; T = {unit:.2f} s",
        "solver",
        "proved",
        "slowest proof",
        "in T",
    )
    for solver in solvers:
        runs = {name: timed_solve(build(name), solver, KNOWN[name], 1, time_limit=60) for name in names}
        proved = {name: seconds / unit for name, (result, seconds) in runs.items() if result.status == "optimal"}
        slowest = max(proved, key=proved.get)
        row(
            f"`{solver}`",
            f"{len(proved)} of {len(names)}",
            f"`{slowest}`",
            proved[slowest],
        )


def rc2():
    lazy(["rc2"])


def confirmed(name, folder):
    path = Path(folder, "m.lp")
    map_path, seconds = timed(lambda: mcid.export(build(name), path, formulation="hedges"), 1)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    solving = timed(scip.optimize, 1)[1]
    assert round(scip.getObjVal()) / json.loads(map_path.read_text())["scale"] == KNOWN[name], name
    return path.stat().st_size / 1000, seconds, solving


def export():
    heading(
        "The small export, which SCIP solves to the known optimum",
        "suite",
        "most kB",
        "most seconds to write",
        "to solve",
    )
    with tempfile.TemporaryDirectory() as folder:
        for suite in ("grid", "districts"):
            row(f"`{suite}`", *map(max, zip(*(confirmed(name, folder) for name in SUITES[suite]), strict=True)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (lazy, rc2, export)}
    for part in sys.argv[1:] or parts:
        parts[part]()
