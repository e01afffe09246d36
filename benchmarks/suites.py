"""The benchmark instances. A name is a family and its arguments: er_200_0.1_0.1_1 is er(200, 0.1, 0.1, seed=1)."""

import json
import random
from itertools import combinations, pairwise
from pathlib import Path

import mcid
from mcid.graphs.admg import ADMG, reach

SUITES = json.loads(Path(__file__).with_name("optima.json").read_text())
KNOWN = {name: cost for suite in SUITES.values() for name, cost in suite.items()}
ARGUMENTS = {
    "er": ("n", "p", "q", "seed"),
    "multi": ("n", "p", "q", "districts", "seed"),
    "layers": ("m", "width", "seed"),
    "cover": ("n", "p", "seed"),
    "wide": ("n", "seed"),
    "portfolio": ("n", "effects", "seed"),
}


def build(name):
    family, *values = name.split("_")
    return mcid.generate(family, **dict(zip(ARGUMENTS[family], map(json.loads, values), strict=True)))


def survey(n, seed):
    """Sparse, like a study's: the last variable is the outcome, two of its later causes are dear treatments, and the
    rest have prices.
    """
    rng, names = random.Random(seed), [f"v{i}" for i in range(n)]
    pairs, causes = list(combinations(names, 2)), []
    while len(causes) < n // 3:
        directed = [pair for pair in pairs if rng.random() < 4.5 / n]
        graph = ADMG(names, directed, [])
        causes = [names[v] for v in sorted(reach([n - 1], graph.parents) - {n - 1})]
    treatment = rng.sample(causes[len(causes) // 2 :], 2)
    bidirected = [pair for pair in pairs if rng.random() < 2 / n]
    costs = {name: rng.randint(5, 30) * (5 if name in treatment else 1) for name in names}
    prices = {name: rng.randint(1, 15) for name in names[:-1] if name not in treatment}
    graph = {"nodes": names, "directed": directed, "bidirected": bidirected}
    return graph | {"treatment": treatment, "outcome": names[-1:], "costs": costs, "measure_costs": prices}


def copies(count):
    """Independent copies of z -> x -> y, z <-> x, z <-> y, with every x treated."""
    triples = [(f"z{i}", f"x{i}", f"y{i}") for i in range(count)]
    return {
        "directed": [edge for z, x, y in triples for edge in ((z, x), (x, y))],
        "bidirected": [edge for z, x, y in triples for edge in ((z, x), (z, y))],
        "treatment": [x for _, x, _ in triples],
        "outcome": [y for _, _, y in triples],
    }


def _priced(directed, bidirected, x_cost):
    names = {name for edge in directed for name in edge} - {"X", "Y"}
    prices = {name: 1 + int(name[1:]) * 7919 % 9 for name in sorted(names)}
    graph = {"directed": directed, "bidirected": bidirected, "treatment": "X", "outcome": "Y"}
    return graph | {"measure_costs": prices, "costs": {"X": x_cost}, "default_cost": 1}


def mediators(n, x_cost=10**6):
    """One priced mediator of the chain is enough for the front door."""
    return _priced(list(pairwise(["X", *(f"m{i}" for i in range(n)), "Y"])), [["X", "Y"]], x_cost)


def back_door(n, x_cost=10**6):
    """One priced variable of the chain closes it."""
    return _priced([*pairwise([*(f"c{i}" for i in range(n)), "X", "Y"]), ("c0", "Y")], [], x_cost)


def confounders(n, x_cost=10**6):
    """Each has a price, and all are needed."""
    return _priced([("X", "Y"), *((f"c{i}", v) for i in range(n) for v in "XY")], [], x_cost)


def many_effects(n, effects):
    """A long ladder, with effects between its rungs."""
    names = [f"v{i}" for i in range(n)]
    asked = [{"treatment": names[i], "outcome": names[i + 3]} for i in range(n - 4, 0, -(n // effects))]
    directed = [*pairwise(names), *zip(names, names[2:], strict=False)]
    return {"directed": directed, "bidirected": list(zip(names[::7], names[1::7], strict=False)), "effects": asked}
