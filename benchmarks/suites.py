"""The benchmark instances. A name is a family and its arguments: er_200_0.1_0.1_1 is er(200, 0.1, 0.1, seed=1)."""

import json
from pathlib import Path

import mcid

SUITES = json.loads(Path(__file__).with_name("optima.json").read_text())
KNOWN = {name: cost for suite in SUITES.values() for name, cost in suite.items()}
ARGUMENTS = {
    "er": ("n", "p", "q", "seed"),
    "multi": ("n", "p", "q", "districts", "seed"),
    "layers": ("m", "width", "seed"),
    "cover": ("n", "p", "seed"),
    "wide": ("n", "seed"),
}


def build(name):
    family, *values = name.split("_")
    return mcid.generate(family, **dict(zip(ARGUMENTS[family], map(json.loads, values), strict=True)))


def copies(count):
    """Independent copies of z -> x -> y, z <-> x, z <-> y, with every x treated."""
    triples = [(f"z{i}", f"x{i}", f"y{i}") for i in range(count)]
    return {
        "directed": [edge for z, x, y in triples for edge in ((z, x), (x, y))],
        "bidirected": [edge for z, x, y in triples for edge in ((z, x), (z, y))],
        "treatment": [x for _, x, _ in triples],
        "outcome": [y for _, _, y in triples],
    }
