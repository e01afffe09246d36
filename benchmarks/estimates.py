"""Coverage of the intervals, false disagreements, and speed: python benchmarks/estimates.py [PART ...]"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from measure import heading, row, timed
from simulations import ADJUSTED, binary, curved, problem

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
            rng, found = np.random.default_rng(n), []
            for _ in range(runs):
                sample, effect = binary(problem(text), rng, strength)
                data = sample(n)
                data["Y"] = data["Y"] + rng.exponential(size=n) - 1 if numeric else data["Y"]
                with suppress(mcid.InputError):  # an empty stratum
                    result = mcid.estimate(problem(text), data, bootstrap=300)
                    rows = result.means or [entry for entry in result.effect if entry["outcome"]["Y"] == "1"]
                    found.append((bool(result.warnings), np.mean([covers(r, effect(int(r["do"]["X"]))) for r in rows])))
            coverage_row(f"{name}, {n:,} rows, strength {strength}" + (", mean" if numeric else ""), found)


def models(runs=90):
    heading("95% intervals of a difference, doubly robust under curved confounding", *COLUMNS)
    for n, strength in ((200, 1), (500, 1), (2000, 1), (2000, 2), (2000, 3)):
        rng = np.random.default_rng(n)
        results = (mcid.estimate(problem(ADJUSTED), curved(rng, n, strength, run % 3)) for run in range(runs))
        coverage_row(
            f"{n:,} rows, strength {strength}", [(bool(r.warnings), covers(r.contrasts[0], 2)) for r in results]
        )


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
    parts = {part.__name__: part for part in (strata, models, alarms, linear, million, speed)}
    for part in sys.argv[1:] or parts:
        parts[part]()
