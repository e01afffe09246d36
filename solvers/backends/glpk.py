"""GLPK, on the Pyomo model. An option that is a bare flag takes the value true."""

import math
import subprocess
from pathlib import Path

from mcid.solvers.backends.floating import Report
from mcid.solvers.backends.loop import solve_model
from mcid.solvers.backends.mip import MAX_CLAUSES, FileMip
from mcid.solvers.search import Search


class Glpk(FileMip):
    largest_total = 10**6

    def run_file(self, path: Path) -> Report:
        options = {"tmlim": max(1, math.floor(self.seconds)), **self.settings.options}
        flags = [word for key, value in options.items() for word in _words(key, str(value))]
        return self.run_command(
            ["glpsol", "--lp", path.name, *flags, "-o", "solution.txt"], path, "mipgap" not in options
        )


def _words(key: str, text: str) -> list[str]:
    return [f"--{key}"] if text == "true" else [f"--{key}", text]


def read_option(key: str, text: str) -> str:
    done = subprocess.run(["glpsol", *_words(key, text), "--version"], capture_output=True, text=True)
    if "Invalid option" in done.stdout:
        raise KeyError(())
    if done.returncode:
        raise ValueError
    return text


def run(search: Search) -> None:
    solve_model(search, Glpk, MAX_CLAUSES)
