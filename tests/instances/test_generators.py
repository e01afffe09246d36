import hashlib
import json

import pytest

import mcid


@pytest.mark.parametrize(
    ("family", "parameters", "digest"),
    [
        ("er", {"n": 30, "p": 0.2, "q": 0.3, "districts": 3}, "92665eb3968b"),
        ("er", {"n": 30, "p": 0.2, "q": 0.3, "costs": "poisson", "mean": 250}, "4469436333de"),
        ("layers", {"m": 5, "width": 3}, "c8813e6d5f0d"),
        ("cover", {"n": 9, "p": 0.4}, "acdaa685e264"),
        ("wide", {"n": 100}, "e1ed6adb1cbf"),
        ("hidden", {"file": "layers.txt", "share": 0.3}, "d3080975bd77"),
    ],
)
def test_a_seed_gives_the_same_instance_in_every_release(run, write, family, parameters, digest):
    write("layers.txt", "{a b c} -> {d e f} -> {g h i} -> j")
    ran = run("generate", family, "--seed", 7, *(word for key, v in parameters.items() for word in (f"--{key}", v)))
    assert hashlib.sha256(json.dumps(ran.json, sort_keys=True).encode()).hexdigest()[:12] == digest
    assert mcid.load(ran.json).to_dict() == mcid.generate(family, seed=7, **parameters).to_dict()


def test_generated_districts_and_poisson_costs():
    problem = mcid.generate("er", n=400, p=0.01, q=0.5, districts=4, costs="poisson", mean=130)
    costs = list(problem.to_dict()["costs"].values())
    mean = sum(costs) / len(costs)
    assert len(mcid.check(problem).serving()) == 4
    assert (mean, sum((c - mean) ** 2 for c in costs) / len(costs)) == (
        pytest.approx(130, abs=2),
        pytest.approx(130, abs=30),
    )
