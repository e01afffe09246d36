"""How often `falsify` is right: python benchmarks/falsify.py [PART ...]"""

import sys
from itertools import combinations

import numpy as np
from measure import heading, row
from simulations import AWKWARD, SEED, awkward

import mcid


def _sample(rng, names, edges, kind, rows):
    """Each variable has variance 1, and every third of a mixed table has three levels."""
    bends = [np.tanh, np.square, np.abs, lambda x: np.sin(2 * x), lambda x: x] if kind == "curved" else [lambda x: x]
    data = {}
    for place, name in enumerate(names):
        causes = (rng.uniform(0.4, 0.9) * bends[rng.integers(len(bends))](data[u]) for u, v in edges if v == name)
        values = sum(causes) + rng.normal(size=rows)
        values = (values - values.mean()) / values.std()
        if kind == "discrete" or (kind == "mixed" and place % 3 == 0):
            values = np.digitize(values, [-0.5, 0.5]) - 1.0
        data[name] = values
    return data


def diagrams(runs=300, rows=1000):
    heading(f"falsify, 7 variables and {rows:,} rows", "relations", "true diagram contradicted", "missed edge found")
    names = list("ABCDEFG")
    for kind in ("linear", "curved", "mixed", "discrete"):
        rng, alarms, finds = np.random.default_rng(SEED), [], []
        for _ in range(runs):
            edges = [pair for pair in combinations(names, 2) if rng.random() < 0.35 and pair != ("B", "G")]
            problem = mcid.load({"nodes": names, "directed": edges}, treatment="B", outcome="G")
            data = _sample(rng, names, edges, kind, rows)
            alarms.append(mcid.falsify(problem, data).contradicted)
            if kind == "linear":  # a coefficient of 0.2, while G keeps its variance
                share = np.corrcoef(data["B"], data["G"])[0, 1]
                data["G"] = 0.2 * data["B"] + data["G"] * (np.sqrt(0.96 + 0.04 * share**2) - 0.2 * share)
                finds.append(mcid.falsify(problem, data).contradicted)
        row(kind, f"{np.mean(alarms):.1%}", f"{np.mean(finds):.1%}" if finds else "")


def columns(runs=200):
    heading(
        "falsify on awkward columns", "columns", "rows", "true diagram contradicted", "untested", "missed edge found"
    )
    for kind in AWKWARD:
        for rows in (1000, 5000):
            rng = np.random.default_rng([SEED, rows])
            found = [mcid.falsify(*awkward(rng, kind, rows)) for _ in range(runs)]
            shares = [[each.contradicted for each in found], [each.tests[-1]["p"] is None for each in found]]
            if "cuts" not in kind:  # a cut has no noise that could cause anything
                shares.append([mcid.falsify(*awkward(rng, kind, rows, 0.2)).contradicted for _ in range(runs)])
            row(kind, f"{rows:,}", *(f"{np.mean(each):.1%}" for each in shares))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (diagrams, columns)}
    for part in sys.argv[1:] or parts:
        parts[part]()
