"""Coverage of the intervals, false disagreements, and speed: python benchmarks/estimates.py [PART ...]"""

import sys
import tempfile
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from measure import heading, row, timed
from scipy.stats import norm
from simulations import ADJUSTED, SEED, arms, binary, curved, kang_schafer, pairs, problem, straight, villages

import mcid

GRAPHS = {
    "back-door": "{A B} -> {X Y}  X -> Y",
    "front-door": "X -> M -> Y  X <-> Y",
    "napkin": "W1 -> W2 -> X -> Y  W1 <-> {X Y}",
}
COLUMNS = ("setting", "runs", "warned", "covered, if not warned", "covered, if warned")


def coverage_row(name, runs):
    """Each run is whether it warned, and the share of its intervals that held the truth."""
    shares = [[covered for warned, covered in runs if warned == which] for which in (False, True)]
    texts = [f"{np.mean(each):.0%}" if len(each) >= 20 else "too few" for each in shares]
    row(name, len(runs), f"{len(shares[1]) / len(runs):.0%}", *texts)


def covers(entry, truth):
    return entry["interval"][0] <= truth <= entry["interval"][1]


def strata(runs=200):
    heading("95% intervals from strata", *COLUMNS)
    for name, text in GRAPHS.items():
        for n, strength, numeric in (
            (200, 0.6, False),
            (200, 2, False),
            (200, 1, True),
            (5000, 1, False),
            (5000, 2, True),
        ):
            rng, found = np.random.default_rng(SEED + n), []
            for _ in range(runs):
                sample, effect = binary(problem(text), rng, strength)
                data = sample(n)
                data["Y"] = data["Y"] + rng.exponential(size=n) - 1 if numeric else data["Y"]
                with suppress(mcid.InputError):  # an empty stratum
                    result = mcid.estimate(problem(text), data, bootstrap=300)
                    rows = result.means or [entry for entry in result.effect if entry["outcome"]["Y"] == "1"]
                    found.append((bool(result.warnings), np.mean([covers(r, effect(int(r["do"]["X"]))) for r in rows])))
            coverage_row(f"{name}, {n:,} rows, strength {strength}" + (", mean" if numeric else ""), found)


def adjusting(table, **options):
    covariates = " ".join(name for name in table if name in "ABCDES")
    graph = problem(f"{{{covariates}}} -> {{X Y}}  X -> Y" if covariates else "X -> Y")
    found = mcid.estimate(graph, table, mean=True, **options)
    return bool(found.warnings), (found.contrasts or found.slopes)[-1]


def design_row(name, draw, truth, runs, **options):
    rng = np.random.default_rng([SEED, *name.encode()])
    found = [adjusting(draw(rng), **options) for _ in range(runs)]
    coverage_row(name, [(warned, covers(entry, truth)) for warned, entry in found])


def models(runs=100):
    heading("95% intervals of a difference, doubly robust under curved confounding", *COLUMNS)
    for shape in range(3):
        for n, strength in ((200, 1), (500, 1), (2000, 1), (2000, 3)):
            name = f"shape {shape + 1}, {n:,} rows, strength {strength}"
            design_row(name, partial(curved, n=n, strength=strength, shape=shape), 2, runs)
    for n in (200, 1000):
        design_row(f"Kang and Schafer, {n:,} rows", partial(kang_schafer, n=n), 0, runs)


def levels(runs=100):
    heading("95% intervals, doubly robust with a confounder of many levels", *COLUMNS)
    for n, count in ((1300, 490), (1300, 150), (100, 25)):
        design_row(f"{n:,} rows in {count} villages", partial(villages, n=n, count=count), 0, runs, categorical="S")


def efficiency(runs=60):
    columns = "error / least possible", "width / least possible", "covered"
    heading("Doubly robust, where straight models are right", "outcome", "rows", "covariates", *columns)
    for yes_or_no, n, covariates in product((False, True), (200, 2000), (1, 5)):
        rng, found = np.random.default_rng([SEED, n, covariates]), []
        for _ in range(runs):
            table, truth, bound = straight(rng, n, covariates, yes_or_no)
            entry = adjusting(table)[1]
            width = np.ptp(entry["interval"]) / (2 * norm.ppf(0.975))
            found.append((entry["error"] / bound, width / bound, covers(entry, truth)))
        error, width, covered = np.mean(found, axis=0)
        row(
            "yes or no" if yes_or_no else "number",
            f"{n:,}",
            covariates,
            f"{error:.2f}",
            f"{width:.2f}",
            f"{covered:.0%}",
        )


def trial(rng, sizes, risks):
    return {"X": np.repeat([0, 1], sizes), "Y": (rng.random(sum(sizes)) < np.repeat(risks, sizes)).astype(int)}


def few(runs=400):
    heading("95% intervals with few rows or clusters behind a contrast", *COLUMNS)
    designs = {
        "15 pairs": (partial(pairs, count=15), 0, {}),
        "15 pairs as clusters": (partial(pairs, count=15), 0, {"cluster": "S"}),
        "8 + 8 clusters": (partial(arms, sizes=(8, 8), members=20), 0, {"cluster": "g"}),
        "a third arm of 2 clusters": (partial(arms, sizes=(10, 10, 2), members=20), 0, {"cluster": "g"}),
        "a third arm of 1 cluster": (partial(arms, sizes=(10, 10, 1), members=20), 0, {"cluster": "g"}),
        "an arm of 4 rows": (partial(arms, sizes=(50, 4)), 0, {}),
        "an arm of 1 row": (partial(arms, sizes=(50, 50, 1)), 0, {}),
        "a risk of 3% among 40": (partial(trial, sizes=(400, 40), risks=(0.1, 0.03)), -0.07, {}),
    }
    for (name, (draw, truth, options)), method in product(designs.items(), ("strata", "linear", "doubly-robust")):
        with suppress(mcid.InputError):  # too few rows for a model
            count = runs // 4 if method == "doubly-robust" else runs
            design_row(f"{name}, {method}", draw, truth, count, method=method, **options)


def power(runs=1000):
    heading("The power of a two-arm trial of a risk", "risks", "rows in each arm", "pooled z test", "linear", "strata")
    for risks, size in (((0.3, 0.5), 93), ((0.1, 0.2), 199), ((0.1, 0.25), 100), ((0.02, 0.06), 376), ((0.3, 0.7), 24)):
        rng, found = np.random.default_rng([SEED, size]), []
        for _ in range(runs):
            table = trial(rng, (size, size), risks)
            first, second = table["Y"].reshape(2, size).mean(1)
            pooled = (first + second) / 2
            by_z = second - first > norm.ppf(0.975) * np.sqrt(2 * pooled * (1 - pooled) / size)
            found.append(
                [by_z, *(adjusting(table, method=each)[1]["interval"][0] > 0 for each in ("linear", "strata"))]
            )
        row(f"{risks[0]:.0%} and {risks[1]:.0%}", size, *(f"{share:.0%}" for share in np.mean(found, axis=0)))


def alarms(runs=150):
    heading("Disagreements where the diagram is right", "setting", "runs", "share")
    for name, text in GRAPHS.items():
        for n, strength in ((200, 2), (5000, 1)):
            rng, found = np.random.default_rng(n), []
            for _ in range(runs):
                sample, _ = binary(problem(text), rng, strength)
                with suppress(mcid.InputError):
                    found.append(
                        bool(
                            mcid.estimate(problem(text), sample(n), {"X": sample(n, "X")}, bootstrap=200).disagreements
                        )
                    )
            row(f"{name}, {n:,} rows, strength {strength}", len(found), f"{np.mean(found):.1%}")


LINEAR_DESIGNS = {
    "front-door": (GRAPHS["front-door"], [()]),
    "napkin": (GRAPHS["napkin"], [()]),
    "two tables": ("X -> M -> Y  X <-> {M W}  W -> Y  W <-> {M Y}", [("X",), ("W",)]),
}


def linear(runs=600, n=1000):
    from linear_truth import LinearTruth

    heading(f"The linear method, {n:,} rows", "design", "errors", "covered", "warned of a curve")
    for name, (text, design) in LINEAR_DESIGNS.items():
        treatment = ["X", "W"] if len(design) > 1 else ["X"]
        graph = mcid.load(problem(text), treatment=treatment)
        for errors in ("normal", "skewed", "unequal"):
            rng, found = np.random.default_rng(0), []
            for run in range(runs):
                model = LinearTruth(graph.to_dict(), run)
                shape = len(design), n, len(model.slopes)
                noise = rng.exponential(size=shape) if errors == "skewed" else rng.normal(size=shape)
                if errors == "unequal":  # the outcome's error grows with the treatment's
                    noise[..., model.index["Y"]] *= 0.3 + abs(noise[..., model.index["X"]])
                tables = {each: model.table(each, noise=own) for each, own in zip(design, noise, strict=True)}
                result = mcid.estimate(graph, None, tables, method="linear")
                assert len(result.formula.sources) == len(design)
                found.append((covers(result.slopes[-1], model.slope("X", "Y", treatment)), "not linear" in str(result)))
            row(name, errors, *(f"{share:.1%}" for share in np.mean(found, axis=0)))


def million():
    heading(
        "The linear method on a million rows of 20 columns",
        "pandas.read_csv (s)",
        "reading and estimating (s)",
        "ratio",
    )
    names, rng = [f"c{i}" for i in range(18)], np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(10**6, 18)), columns=names)
    frame["X"] = frame.mean(axis=1) + rng.normal(size=10**6)
    frame["Y"] = frame.sum(axis=1) + rng.normal(size=10**6)
    graph = problem(f"{{{' '.join(names)}}} -> {{X Y}}  X -> Y")
    with tempfile.TemporaryDirectory() as folder:
        frame.round(5).to_csv(path := Path(folder, "d.csv"), index=False)
        reading = timed(lambda: pd.read_csv(path), 3, 20)[1]
        whole = timed(lambda: mcid.estimate(graph, path, method="linear"), 3, 20)[1]
    row(reading, whole, whole / reading)


def speed():
    heading("Speed", "data", "seconds")
    graph, rng = problem(GRAPHS["back-door"]), np.random.default_rng(0)
    frame = pd.DataFrame(binary(graph, rng, 1)[0](10**6))
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "d.csv"), index=False)
        row("a million discrete rows, from CSV", timed(lambda: mcid.estimate(graph, path), 3, 20)[1])
    for n in (2000, 100_000):
        data = pd.DataFrame(curved(rng, n))
        row(f"{n:,} rows, doubly robust", timed(lambda data=data: mcid.estimate(problem(ADJUSTED), data), 1)[1])


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    parts = {
        part.__name__: part for part in (strata, few, power, models, levels, efficiency, alarms, linear, million, speed)
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
