"""The steps that a practitioner waits for, on diagrams like a study's, and `auto` against the other solvers.

python benchmarks/surveys.py [top] [steps] [limits] [mixed] [--seeds FIRST LAST] [--problems N]

Times are those of the processor, in T: the paper's method on one reference graph, in the same run.
"""

import argparse
import functools
import random
import statistics
import time

from measure import geometric_mean, heading, row
from suites import build, survey

import mcid
from mcid.solvers.registry import SOLVERS

SIZES = (15, 25, 40, 60)
OTHERS = ("rc2", "cpsat", "highs")


def seconds_of(work, *arguments, **options):
    started = time.process_time()
    return work(*arguments, **options), time.process_time() - started


@functools.cache
def unit():
    for solver in ("auto", *OTHERS):
        SOLVERS[solver].warm_up()
    mcid.size(mcid.load(survey(15, 0), participant_cost=10), error=0.1)
    _, seconds = seconds_of(mcid.solve, build("er_200_0.5_0.5_1"), "rc2:rounds", presolve=False)
    print(f"T is {seconds:.1f} s")
    return seconds


def costs_of(result):
    return [design.cost for design in result.alternatives] if result.alternatives else result.cost


def surveys(options, n):
    return [mcid.load(survey(n, seed), participant_cost=10) for seed in range(options.seeds[0], options.seeds[1] + 1)]


def top(options):
    unit()
    heading("--top 5, auto over rc2", "variables", "geometric mean", "largest", "auto's slowest (T)", "too slow")
    for n in SIZES:
        times = []
        for problem in surveys(options, n):
            (ours, own), (theirs, other) = (
                seconds_of(mcid.solve, problem, each, 60, top=5) for each in ("auto", "rc2")
            )
            if ours.stopped or (costs_of(ours) != costs_of(theirs) and not theirs.stopped):
                raise SystemExit(f"wrong answer: {costs_of(ours)} and {costs_of(theirs)}")
            times.append((own / unit(), other / unit()))
        ratios = [own / other for own, other in times]
        too_slow = sum(own > 1.2 * other + 0.02 for own, other in times)
        row(n, geometric_mean(ratios), max(ratios), max(times)[0], too_slow)


def steps(options):
    unit()
    heading("In T", "variables", "size: median", "slowest", "assumptions: median", "slowest")
    for n in SIZES:
        cells = []
        for work in (functools.partial(mcid.size, error=0.05), mcid.assumptions):
            times = [seconds_of(work, problem)[1] / unit() for problem in surveys(options, n)]
            cells += [statistics.median(times), max(times)]
        row(n, *cells)


def many_causes(stated):
    rng, causes = random.Random(0), [f"B{i}" for i in range(18)]
    edges = {"C1 -> X": 0.3, "C2 -> X": 0.3, "C1 -> Y": 0.2, "C2 -> Y": 0.2, "X -> Y": 0.2}
    edges |= {f"{name} -> Y": rng.uniform(0.05, 0.22) for name in causes}
    prices = {name: rng.randint(1, 6) for name in ["C1", "C2", *causes]}
    known = {
        "measure_costs": prices,
        "costs": {"X": 50},
        "participant_cost": 40,
        "coefficients": edges if stated else None,
    }
    return mcid.load("  ".join(edges), treatment="X", outcome="Y", **known)


def limits(options):
    unit()
    heading("Large questions", "work", "seconds", "T")
    for words, stated in (("with no coefficients", False), ("with all", True)):
        seconds = seconds_of(mcid.size, many_causes(stated), error=0.05)[1]
        row(f"size, 20 priced causes of the outcome, {words}", seconds, seconds / unit())
    instance = survey(60, options.seeds[0])
    roles = {"treatment": instance["nodes"][20:45:5], "outcome": instance["nodes"][-6:]}
    started = time.perf_counter()
    mcid.size(mcid.load(instance | roles, participant_cost=10), error=0.05, time_limit=1)
    seconds = time.perf_counter() - started
    row("size, 5 treatments and 6 outcomes, with a limit of 1 s", seconds, seconds / unit())


def mixed_problem(seed):
    """With the number of designs to list, or None."""
    rng = random.Random(seed)
    instance = survey(n := rng.randint(15, 60), seed)
    names, later = instance["nodes"], instance["nodes"][n // 3 :]
    if rng.random() < 0.3:
        del instance["measure_costs"]
    effects = [{"treatment": instance.pop("treatment"), "outcome": instance.pop("outcome")}]
    for _ in range(rng.choice([0, 0, 1, 3])):
        *treatment, outcome = sorted(rng.sample(later, rng.randint(2, 3)), key=names.index)
        effects.append({"treatment": treatment, "outcome": [outcome]})
    pairs = [rng.sample(effects[0]["treatment"] + rng.sample(later, 2), 2) for _ in range(2)]
    weights = {name: rng.randint(0, 3) for name in names}
    rules = [
        mcid.Budget(rng.randint(100, 400)),
        mcid.Budget(rng.randint(60, 200), "experiment"),
        mcid.Budget(rng.randint(3, 9), weights=weights),
        mcid.MaxSize(rng.randint(1, 3)),
        mcid.MaxExperiments(rng.randint(1, 2)),
        *(
            mcid.ForbiddenPair(pair, per)
            for pair, per in zip(pairs, ("experiment", "study"), strict=True)
            if len(set(pair)) == 2
        ),
    ]
    more = {"constraints": rng.sample(rules, rng.choice([0, 1, 1, 2])), "experiment_cost": rng.choice([0, 0, 20])}
    return mcid.load(instance | {"effects": effects}, **more), rng.choice([None, 3, 5])


def mixed(options):
    """Each other solver gets as long as `auto` took, which is enough to see whether it is faster."""
    unit()
    heading("auto over the best of the others, where it takes over 0.05 T", "seed", "auto (T)", "best", "ratio")
    ratios, first = [], 1000 * options.seeds[0]
    for seed in range(first, first + options.problems):
        problem, count = mixed_problem(seed)
        ours, own = seconds_of(mcid.solve, problem, time_limit=options.time_limit, top=count)
        times = {}
        for solver in OTHERS:
            theirs, seconds = seconds_of(mcid.solve, problem, solver, 2 * own + 0.1, top=count)
            if not (theirs.stopped or ours.stopped) and (theirs.status, costs_of(theirs)) != (
                ours.status,
                costs_of(ours),
            ):
                raise SystemExit(f"wrong answer on seed {seed}: {costs_of(ours)}, and {costs_of(theirs)} by {solver}")
            times |= {} if theirs.stopped else {solver: seconds}
        best = min(times, key=times.get, default=None)
        ratios.append((own / times[best] if best else 0, own / unit()))
        if ratios[-1][1] > 0.05:
            row(
                seed,
                f"{own / unit():.3g}{', stopped' if ours.stopped else ''}",
                best or "none in that time",
                float(ratios[-1][0]),
            )
    slow = [ratio for ratio, time_taken in ratios if time_taken > 0.05]
    print(f"\nThe worst ratio is {max(ratios)[0]:.3g}; and {max(slow, default=0):.3g} of the {len(slow)} over 0.05 T.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (top, steps, limits, mixed)}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=parts)
    parser.add_argument("--seeds", type=int, nargs=2, default=(101, 120))
    parser.add_argument("--problems", type=int, default=300)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments)
