"""`auto` beside the paper's method: python benchmarks/speed.py [PART ...]

The parts are ratio, suites, seeds, limits, open, constraints and startup. All take about a quarter of an hour.
"""

import functools
import multiprocessing
import random
import statistics
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

from measure import geometric_mean, heading, peak_megabytes, row, timed, timed_solve
from suites import KNOWN, SUITES, build

import mcid

UNIT = "er_200_0.5_0.5_1"
TARGETS = {"grid": 0.2, "sparse": 2, "large": 4, "districts": 0.2, "layers": 0.4, "cover": 1, "wide": 0.5}  # in T
# No optimum is on record for these. The last two are the hardest seeds met in their families.
UNKNOWN = ("multi_100_0.2_0.2_10_1", "er_5000_0.005_0.005_1", "multi_100_0.2_0.2_10_3", "er_2000_0.01_0.01_3")
PATIENCE = 60


@functools.cache
def paper(name):
    """Stock RC2 on the rounds formulation, building included: its seconds, and whether it finished."""
    result, seconds = timed_solve(build(name), "rc2:rounds", KNOWN[name], 3, presolve=False, time_limit=PATIENCE)
    return seconds, result.status == "optimal"


def unit_seconds():
    return paper(UNIT)[0]


def auto(name, repeats=5, time_limit=PATIENCE):
    result, seconds = timed_solve(build(name), "auto", KNOWN.get(name), repeats, time_limit=time_limit)
    return seconds, result.status == "optimal", peak_megabytes()


def alone(function, *arguments):
    """In a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def ratio():
    heading("Against the paper's method", "instance", "paper (s)", "auto (s)", "times faster")

    def compared(name):
        (slow, finished), (fast, proved, _) = paper(name), auto(name)
        assert proved
        row(
            f"`{name}`",
            slow if finished else f"over {PATIENCE}",
            fast,
            f"{'' if finished else 'over '}{slow / fast:,.0f}",
        )
        return slow / fast

    row("geometric mean", "", "", f"{geometric_mean(list(map(compared, SUITES['ratio']))):,.0f}")
    compared("er_500_0.9_0.1_1")


def _suite_rows(title, names_of, repeats):
    unit = unit_seconds()
    heading(f"{title}; T = {unit:.2f} s", "suite", "slowest", "seconds", "in T", "target", "met", "peak MB")
    measured = {}
    for suite, target in TARGETS.items():
        runs = {name: alone(auto, name, repeats) for name in names_of(suite)}
        name = max(runs, key=lambda name: runs[name][0])
        seconds, proved, _ = runs[name]
        met = sum(run[1] and run[0] <= target * unit for run in runs.values())
        peak = round(max(run[2] for run in runs.values()))
        row(
            f"`{suite}`",
            f"`{name}`",
            seconds if proved else "unproved",
            seconds / unit,
            target,
            f"{met} of {len(runs)}",
            peak,
        )
        measured |= runs
    return measured


def suites():
    runs = _suite_rows("The suites", SUITES.get, 5)
    growth = runs["wide_100000_1"][0] / runs["wide_10000_1"][0]
    print(f"\n`wide_100000_1` takes {growth:.1f} times as long as `wide_10000_1`.")


def seeds():
    def names_of(suite):
        return sorted({f"{name.rpartition('_')[0]}_{seed}" for name in SUITES[suite] for seed in (11, 12, 13)})

    _suite_rows("The same families on seeds 11, 12 and 13", names_of, 1)


def limits():
    late = {}
    for name in [*KNOWN, *UNKNOWN]:
        problem = build(name)
        result, seconds = timed_solve(problem, "auto", KNOWN.get(name), 1, time_limit=1)
        assert result.lower_bound > 0
        assert mcid.check(problem, result.experiments)
        late[name] = seconds - 1
    name = max(late, key=late.get)
    print(f"\nWith a limit of 1 s, all {len(late)} gave a verified design and a bound.")
    print(f"The latest was `{name}`, by {late[name]:.2f} s.")


def open_instances():
    heading(f"Hard instances, for up to {PATIENCE} s", "instance", "status", "cost", "bound", "seconds")
    for name in UNKNOWN:
        result, seconds = timed_solve(build(name), repeats=1, time_limit=PATIENCE)
        row(f"`{name}`", result.status, result.cost, result.lower_bound, seconds)


def constrained(problem, optimum, seed):
    """Random constraints that rule out the free optimum and not the design of `h1`; then with a lower budget."""
    rng = random.Random(seed)
    (other,) = map(set, mcid.solve(problem, "h1").experiments)
    pairs = []
    while len(pairs) < 20:
        pair = rng.sample(optimum if len(pairs) < 3 else problem.treatment, 2)
        if not other.issuperset(pair):
            pairs.append(mcid.ForbiddenPair(pair))
    weights = {name: rng.randint(1, 100) for name in problem.variables}
    use = sum(map(weights.get, other))
    return [problem.with_constraints(mcid.Budget(limit, weights=weights), *pairs) for limit in (use, use * 4 // 5)]


def constraints():
    problem = build(UNIT)
    free, unconstrained = timed_solve(problem, optimum=KNOWN[UNIT], repeats=15)
    title = f"20 forbidden pairs and a resource budget on `{UNIT}`, 10 draws; unconstrained {unconstrained:.3g} s"
    heading(title, "budget", "status", "median times as long", "most")
    draws = [constrained(problem, free.experiments[0], seed) for seed in range(10)]
    for budget, problems in zip(("can be kept", "a fifth lower"), zip(*draws, strict=True), strict=True):
        results, seconds = zip(*map(timed_solve, problems), strict=True)
        assert all(result.cost != free.cost for result in results)
        statuses = ", ".join(sorted({result.status for result in results}))
        row(budget, statuses, statistics.median(seconds) / unconstrained, max(seconds) / unconstrained)


def startup():
    heading("The whole process", "command", "seconds")
    for arguments in (["-c", "pass"], ["-m", "mcid", "solve", "drug"], ["-m", "mcid", "solve", "two-districts"]):
        command = [sys.executable, *arguments]
        seconds = timed(functools.partial(subprocess.run, command, check=True, capture_output=True), 11)[1]
        row(f"`python {' '.join(arguments)}`", seconds)


if __name__ == "__main__":
    parts = {f.__name__: f for f in (ratio, suites, seeds, limits, constraints, startup)} | {"open": open_instances}
    for part in sys.argv[1:] or parts:
        parts[part]()
