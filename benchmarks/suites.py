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
