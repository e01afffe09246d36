"""`auto` beside the paper's method: python benchmarks/speed.py [PART ...]

The parts are ratio, suites, seeds, tail, limited, top, constraints, limits and startup.
"""

import functools
import json
import multiprocessing
import random
import statistics
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measure import geometric_mean, heading, peak_megabytes, row, timed, timed_solve
from suites import KNOWN, SUITES, build, copies

import mcid

UNIT = "er_200_0.5_0.5_1"
HARD = ("grid", "sparse", "large", "districts", "layers", "cover", "wide")
# The hardest that we have met in their families.
TAIL = {
    "er_2000_0.01_0.01_3": 10914,
    "er_5000_0.005_0.005_1": 34503,
    "multi_100_0.2_0.2_10_3": 2279,
    "cover_150_0.1_1": 8461,
}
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
    heading(f"{title}; T = {unit:.2f} s", "suite", "slowest", "seconds", "in T", "proved", "peak MB")
    measured = {}
    for suite in HARD:
        runs = {name: alone(auto, name, repeats) for name in names_of(suite)}
        name = max(runs, key=lambda name: runs[name][0])
        seconds, proved, _ = runs[name]
        finished = sum(run[1] for run in runs.values())
        peak = round(max(run[2] for run in runs.values()))
        row(
            f"`{suite}`",
            f"`{name}`",
            seconds if proved else "unproved",
            seconds / unit,
            f"{finished} of {len(runs)}",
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
        return sorted({f"{name.rpartition('_')[0]}_{seed}" for name in SUITES[suite] for seed in (41, 42, 43)})

    _suite_rows("The same families on seeds 41 to 43", names_of, 1)


def limits():
    late = {}
    for name in [*KNOWN, *TAIL]:
        problem = build(name)
        result, seconds = timed_solve(problem, "auto", KNOWN.get(name), 1, time_limit=1)
        assert result.lower_bound > 0
        assert mcid.check(problem, result.experiments)
        late[name] = seconds - 1
    name = max(late, key=late.get)
    print(f"\nWith a limit of 1 s, all {len(late)} gave a verified design and a bound.")
    print(f"The latest was `{name}`, by {late[name]:.2f} s.")


def tail():
    heading(f"The hardest instances, for up to {2 * PATIENCE} s", "instance", "status", "cost", "seconds")
    for name, cost in TAIL.items():
        result, seconds = timed_solve(build(name), "auto", cost, 1, time_limit=2 * PATIENCE)
        row(f"`{name}`", result.status, result.cost, seconds)


def limited():
    unit = unit_seconds()
    heading(
        f"A limit on each experiment; T = {unit:.2f} s",
        "instance",
        "limit",
        "seconds",
        "in T",
        "above the optimum after 0.2 T",
    )
    cases = json.loads(Path(__file__).with_name("limited.json").read_text())
    runs = [(f"`{c['instance']}`", build(c["instance"]).with_constraints(*c["constraints"]), c["cost"]) for c in cases]
    for name, problem, cost in [*runs, ("1,000 copies", mcid.load(copies(1000), constraints=[mcid.MaxSize(3)]), 1000)]:
        result, seconds = timed_solve(problem, "auto", cost, 3, time_limit=PATIENCE)
        early = timed_solve(problem, "auto", cost, 1, time_limit=0.2 * unit)[0]
        assert (result.status, result.stopped) == ("optimal", None)
        rule = problem.constraints[0]
        row(name, f"{rule.kind} {rule.limit}", seconds, seconds / unit, f"{early.cost / cost - 1:.1%}")


def top():
    heading("Alternatives", "instance", "one design (s)", "`--top 10` (s)")
    for name in (UNIT, "er_500_0.03_0.03_1", "multi_60_0.3_0.3_9_1"):
        problem = build(name)
        row(f"`{name}`", *(timed_solve(problem, "auto", KNOWN[name], top=count)[1] for count in (None, 10)))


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
    parts = {f.__name__: f for f in (ratio, suites, seeds, tail, limited, top, constraints, limits, startup)}
    for part in sys.argv[1:] or parts:
        parts[part]()
