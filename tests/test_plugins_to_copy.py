"""The solver and the constraint in docs/plugins, against exhaustive search."""

import json
import math

import pytest
from support import ROOT
from truth import Exhaustive, instance_that_splits, random_instance

from mcid.models.constraints.base import KINDS
from mcid.solvers.registry import SOLVERS

PLUGINS = ROOT / "docs" / "plugins"


@pytest.fixture(autouse=True)
def _registered_only_here():
    solvers, kinds = dict(SOLVERS), dict(KINDS)
    yield
    for registry, before in ((SOLVERS, solvers), (KINDS, kinds)):
        registry.clear()
        registry.update(before)


def cost_of(answer):
    assert answer["status"] in ("optimal", "infeasible")
    return math.inf if answer["cost"] is None else answer["cost"]


@pytest.mark.parametrize("seed", range(12))
def test_the_solver(seed, run, write):
    instance = instance_that_splits(seed) if seed % 2 else random_instance(seed)
    flags = ("--plugin", PLUGINS / "my_solver.py", "--solver", "branching", "--json")
    assert cost_of(run("solve", write("i.json", instance), *flags).json) == pytest.approx(
        Exhaustive(instance).optimum()
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_constraint(seed, run, write):
    instance = random_instance(seed)
    some = instance["treatment"][:3]
    rule = json.dumps({"type": "at_most_of", "limit": 1, "variables": some})
    answer = run(
        "solve", write("i.json", instance), "--plugin", PLUGINS / "my_constraint.py", "--constraint", rule, "--json"
    )
    truth = Exhaustive(instance, [lambda design: all(len(each & set(some)) <= 1 for each in design)])
    assert cost_of(answer.json) == pytest.approx(truth.optimum())
