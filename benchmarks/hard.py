"""Prices with several effects, many districts and thousands of prices: python benchmarks/hard.py [PART ...]"""

import json
import multiprocessing
import random
import runpy
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measure import heading, peak_megabytes, row, timed_solve
from speed import unit_seconds
from suites import back_door, build, confounders, mediators

import mcid

CASES = json.loads(Path(__file__).with_name("hard.json").read_text())
KNOWN = {case["instance"]: case.get("cost") for case in CASES if isinstance(case["instance"], str)}
WRITTEN_OUT = [case for case in CASES if isinstance(case["instance"], dict)]


def slowest(work, runs, target, **options):
    """Each run is a problem and its optimum, if that is known."""
    unit = unit_seconds()
    timings = [timed_solve(problem, "auto", cost, 1, time_limit=10 * unit, **options) for problem, cost in runs]
    proved = sum(result.status in ("optimal", "infeasible") and not result.stopped for result, _ in timings)
    row(work, f"{proved} of {len(timings)}", max(seconds for _, seconds in timings) / unit, target)


def portfolios(shape, seeds):
    return [(build(name), KNOWN.get(name)) for name in (f"portfolio_{shape}_{seed}" for seed in seeds)]


def constrained(shape, seeds):
    """A size and a resource that the free optimum just misses."""
    for seed, (problem, _) in zip(seeds, portfolios(shape, seeds), strict=True):
        experiments, rng = mcid.solve(problem).experiments, random.Random(seed)
        weights = {name: rng.randint(0, 5) for name in problem.variables}
        used = sum(weights[name] for experiment in experiments for name in experiment)
        yield problem.with_constraints(mcid.MaxSize(max(2, *map(len, experiments)) - 1)), None
        yield problem.with_constraints(mcid.Budget(max(0, used - 3), weights=weights)), None


def prices():
    heading(f"Prices with several effects; T = {unit_seconds():.2f} s", "work", "proved", "slowest, in T", "target")
    slowest("`portfolio_30_4`, seeds 1 to 12", portfolios("30_4", range(1, 13)), 0.3)
    slowest("seeds 101 to 130", portfolios("30_4", range(101, 131)), 0.3)
    slowest("`portfolio_40_6`, seeds 1 to 6", portfolios("40_6", range(1, 7)), 1)
    slowest("seeds 101 to 120", portfolios("40_6", range(101, 121)), 1)
    written_out = [(mcid.load(case["instance"]), case["cost"]) for case in WRITTEN_OUT]
    slowest("22 and 26 variables with a budget or `max_size`", written_out[:2], 0.3)
    slowest("30 variables with either", constrained("30_4", range(101, 113)), 0.3)
    slowest("40 variables with either", constrained("40_6", range(101, 107)), 0.3)
    slowest("`--top 5` on 30 variables", portfolios("30_4", [*range(1, 13), *range(101, 113)]), 1, top=5)
    slowest("costs that span many digits", written_out[2:], 0.1)
    tests = Path(__file__).parents[1] / "tests"
    sys.path.append(str(tests))
    rule = runpy.run_path(str(tests / "support.py"))["Repeated"]("v1", 3)
    small = runpy.run_path(str(tests / "truth_with_prices.py"))["priced_instance"]
    runs = [(mcid.load(small(seed), constraints=[rule]), None) for seed in range(30)]
    slowest("`--top 4` under a rule that asks for three experiments", runs, 1, top=4)


def districts():
    unit = unit_seconds()
    heading(
        "14 to 16 districts with `max_size`", "instance", "best known", "after 1 T", "after 10 T", "bound", "proved"
    )
    for case in (case for case in CASES if "best_known" in case):
        problem = build(case["instance"]).with_constraints(*case["constraints"])
        early, late = (mcid.solve(problem, time_limit=times * unit) for times in (1, 10))
        proved = f"in {late.seconds / unit:.1f} T" if late.status == "optimal" else "no"
        row(f"`{case['instance']}`", case["best_known"], early.cost, late.cost, late.lower_bound, proved)


def _alone(make):
    result, seconds = timed_solve(mcid.load(make(10_000)), repeats=1, time_limit=60)
    return result.status, seconds, peak_megabytes()


def thousands():
    heading("10,000 priced variables", "graph", "status", "in T", "MB")
    for make in (mediators, back_door, confounders):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            status, seconds, megabytes = fresh.submit(_alone, make).result()
        row(make.__name__, status, seconds / unit_seconds(), round(megabytes))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (prices, districts, thousands)}
    for part in sys.argv[1:] or parts:
        parts[part]()
