"""Whether an instrument's interval covers, and a sized offer has its power: python benchmarks/instruments.py"""

import numpy as np
from measure import heading, row
from simulations import SEED, problem

import mcid


def holds(interval, slope):
    low, high = interval
    return (low is None or low <= slope) and (high is None or slope <= high)


def numbers(rng, rows, strength):
    """Skewed confounding, and an error that grows with the instrument."""
    w, own, first, second = rng.normal(size=(4, rows))
    z, hidden = w + own, rng.exponential(size=rows)
    x = strength * z + hidden + 0.5 * first
    return {"W": w, "Z": z, "X": x, "Y": x + w - 2 * hidden + second * (0.3 + abs(own))}, {}


def villages(rng, rows, strength):
    """An offer to 20 of 40 villages, and a yes-or-no treatment."""
    village = np.arange(rows) % 40
    z, hidden = village % 2, rng.normal(size=rows) + 0.5 * rng.normal(size=40)[village]
    x = (hidden + 2 * strength * z > 0.5) * 1
    table = {"W": rng.normal(size=rows), "Z": z, "X": x, "Y": x + hidden + rng.normal(size=rows), "village": village}
    return table, {"cluster": "village"}


def coverage(runs=1000, rows=400):
    columns = "design", "strength", "median F", "covered", "unbounded", "covered, if `excluded` is ignored"
    heading(f"95% intervals by an instrument, {rows} rows", *columns)
    graph = problem("Z -> X -> Y  X <-> Y  W -> {Z Y}")
    for design in (numbers, villages):
        for strength in (1, 0.15, 0.05, 0):
            rng, found = np.random.default_rng([SEED, int(100 * strength)]), []
            for _ in range(runs):
                table, options = design(rng, rows, strength)
                result = mcid.estimate(graph, table, instrument="Z", **options)
                (slope,), (first,) = result.slopes, result.first_stage
                low, high = slope.get("excluded", (0, 0))
                is_within = holds(slope["interval"], 1)
                found.append([first["f"], is_within and not low < 1 < high, None in slope["interval"], is_within])
            shares = (f"{share:.1%}" for share in np.mean(found, axis=0)[1:])
            row(design.__name__, strength, f"{np.median(found, axis=0)[0]:.1f}", *shares)


def power(runs=600, effect=0.4):
    heading("Offers that are sized for 80% power", "take-up", "those who take it would do", "rows", "power")
    for take_up in (0.3, 0.6):
        options = {"costs": {"Z": 1}, "binary": {"Z": 0.5, "X": 0.1 + take_up / 2}, "spreads": {"Y": 1}}
        graph = mcid.load(problem("Z -> X -> Y  X <-> Y  Z <-> Y"), **options)
        plan = mcid.size(graph, power=0.8, detect=effect, take_up=take_up).plans[0]
        (planned,) = plan.tables
        for words, tie in (("better anyway", 0.7), ("as the others", 0), ("worse anyway", -0.7)):
            rng, found = np.random.default_rng(SEED), []
            for _ in range(runs):
                z, keenness = np.repeat([0, 1], planned["arms"]), rng.random(planned["rows"])
                x = (keenness > 0.9 - take_up * z) * 1
                untreated = tie * (keenness - 0.5) * 12**0.5 + np.sqrt(1 - tie**2) * rng.normal(size=len(z))
                result = mcid.estimate(graph, None, {"Z": {"Z": z, "X": x, "Y": untreated + effect * x}}, plan=plan)
                found.append(not holds(result.slopes[0]["interval"], 0))
            row(take_up, words, planned["rows"], f"{np.mean(found):.1%}")


if __name__ == "__main__":
    coverage()
    power()
