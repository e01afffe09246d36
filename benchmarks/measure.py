"""What the benchmarks share. They print Markdown tables, and stop at a wrong answer."""

import gc
import math
import statistics
import time
from pathlib import Path

import mcid
from mcid.solvers.registry import SOLVERS


def timed(work, repeats=5, within=3.0):
    """The last value, and the median seconds of as many repeats as fit in `within` seconds."""
    times = []
    while len(times) < repeats and sum(times) < within:
        gc.collect()
        started = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - started)
    return value, statistics.median(times)


def timed_solve(problem, solver="auto", optimum=None, repeats=5, **options):
    """Imports are not timed. A known optimum is checked against the result's cost and bound."""
    SOLVERS[solver.partition(":")[0]].warm_up()
    result, seconds = timed(lambda: mcid.solve(problem, solver, **options), repeats)
    if optimum is not None and not result.lower_bound <= optimum <= result.cost:
        raise SystemExit(f"wrong answer: {result!r}, but the optimum is {optimum}")
    return result, seconds


def geometric_mean(values):
    return math.exp(statistics.fmean(map(math.log, values)))


def peak_megabytes():
    """Of this process so far. Linux only."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1000


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )
