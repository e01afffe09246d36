"""A study's throughput, overhead and memory: python benchmarks/studies.py"""

import json
import tempfile
import time
import tracemalloc
from pathlib import Path

from measure import heading, row

import mcid

SLOW = ("rc2:rounds --no-presolve", "n = 100\np = 0.5\nq = 0.5")
TINY = ("auto", "n = 8\np = 0.5\nq = 0.5")


def run(kind, runs, workers=1):
    """The wall-clock seconds of the whole study, start-up and report included, and each run's own."""
    with tempfile.TemporaryDirectory() as name:
        spec = Path(name, "spec.toml")
        spec.write_text(f'solvers = ["{kind[0]}"]\n[[instances]]\nfamily = "er"\n{kind[1]}\nseeds = {runs}\n')
        started = time.perf_counter()
        mcid.study(spec, name, workers=workers)
        wall = time.perf_counter() - started
        peak = tracemalloc.get_traced_memory()[1]
        with open(Path(name, "results.jsonl")) as lines:
            return wall, [json.loads(line)["seconds"] for line in lines], peak


def finished_list_bytes(runs):
    """What a plain set of (instance, solver, presolve) takes."""
    tracemalloc.start()
    finished = {(f"er_n8_p0.5_q0.5_seed{seed}", "auto", True) for seed in range(runs)}
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return size if finished else 0


def coordinator_peak(runs):
    tracemalloc.start()
    peak = run(TINY, runs, workers=2)[2]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    run(TINY, 5)  # imports
    heading("Studies", "measure", "value")
    (one, times, _), (two, _, _) = run(SLOW, 150), run(SLOW, 150, workers=2)
    row(f"throughput of two workers over one (150 runs of {sum(times) / len(times):.2f} s on average)", one / two)
    wall, times, _ = run(TINY, 2000)
    row("overhead of a tiny run, in ms", 1000 * (wall - sum(times)) / len(times))
    row(
        "growth of the coordinator's peak memory from 1,000 to 10,000 runs, in MB",
        (coordinator_peak(10_000) - coordinator_peak(1000)) / 1e6,
    )
    row("growth of a plain set of those runs, in MB", (finished_list_bytes(10_000) - finished_list_bytes(1000)) / 1e6)
