"""Ten times the size, and limits at scale: python benchmarks/growth.py"""

import contextlib
import io
import json
import tempfile
from itertools import pairwise
from pathlib import Path

from measure import heading, row, timed
from suites import back_door, confounders, copies, many_effects, mediators

from mcid.cli import main


def chain(n):
    path = ["X", *(f"m{i}" for i in range(n)), "Y"]
    return {"directed": list(pairwise(path)), "bidirected": [["X", "Y"]], "treatment": "X", "outcome": "Y"}


def solved(instance, flags, repeats=3):
    """What the command prints, and its seconds."""

    def run():
        with contextlib.redirect_stdout(io.StringIO()) as out:
            main(["solve", str(path), *flags.split()])
        return out.getvalue()

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "g.json")).write_text(json.dumps(instance))
        return timed(run, repeats)


if __name__ == "__main__":
    heading("Growth", "graph", "flags", "200 (s)", "2,000 (s)", "ratio", "kB at 2,000")
    for make, flags in ((copies, "--why"), (copies, "--why --json"), (copies, "--formula"), (chain, "--formula")):
        (_, small), (out, large) = (solved(make(n), flags) for n in (200, 2000))
        row(make.__name__, f"`{flags}`", small, large, large / small, round(len(out) / 1000))
    heading("1,000 copies with a limit of 2 s", "flags", "status", "experiments", "stopped", "seconds")
    for flags in (
        "--max-size 3 --formula --why",
        "--max-size 3 --experiment-cost 1 --formula --why",
        "--max-size 3 --max-experiments 400",
        "--max-size 3 --no-presolve --solver cpsat",
        "--max-size 3 --no-presolve --solver highs:rounds",
        "--max-size 3 --no-presolve --solver rc2",
        "--max-size 3 --top 3",
        "--budget 999",
    ):
        out, seconds = solved(copies(1000), f"{flags} --json --time-limit 2", 1)
        result = json.loads(out)
        row(f"`{flags}`", result["status"], len(result["experiments"]), result.get("stopped", ""), seconds)
    heading("Each feature at ten times its usual size, with a limit of 1 s", "graph", "flags", "status", "seconds")
    pairs = " ".join(f"--forbidden-pair x{i},z{i + 1}" for i in range(500))
    available = " ".join(f"--available z{i}" for i in range(0, 2000, 2))
    conditions = ",".join(f"c{i}" for i in range(3000))
    for name, instance, flags, shown in (
        ("3,000 mediators", chain(3000), "--default-measure-cost 1", None),
        ("10,000 mediators", mediators(10_000), "--why --formula", None),
        ("10,000 mediators", mediators(10_000), "--top 3", None),
        ("10,000 mediators", mediators(10_000), "--solver cpsat", None),
        ("a back door of 10,000", back_door(10_000), "--budget 5 --max-size 1", None),
        ("10,000 confounders", confounders(10_000), "--why --formula", None),
        ("10,000 confounders", confounders(10_000), "--solver rc2:rounds", None),
        ("10,000 confounders", confounders(10_000), "--budget 9", None),
        ("10,000 confounders", confounders(10_000), f"--given {conditions}", "3,000 conditions"),
        ("1,000 effects on 10,000", many_effects(10_000, 1000), "", None),
        ("1,000 effects on 10,000", many_effects(10_000, 1000), "--default-measure-cost 1", None),
        ("2,000 copies", copies(2000), pairs, "500 forbidden pairs"),
        ("2,000 copies", copies(2000), available, "1,000 available experiments"),
        ("2,000 copies", copies(2000), "--default-measure-cost 1 --experiment-cost 1", None),
    ):
        out, seconds = solved(instance, f"{flags} --json --time-limit 1", 1)
        row(name, shown or f"`{flags}`", json.loads(out)["status"], seconds)
