"""Ten times the size, and limits at scale: python benchmarks/growth.py"""

import contextlib
import io
import json
import tempfile
from itertools import pairwise
from pathlib import Path

from measure import heading, row, timed
from suites import copies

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
