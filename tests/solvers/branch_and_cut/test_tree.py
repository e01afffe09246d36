"""Branch and cut on instances large enough to need its tree, against independent solvers."""

import math
import random
from itertools import pairwise

import pytest
from suites import KNOWN, SUITES, build
from truth import cases

import mcid
from mcid.graphs.clock import UNLIMITED
from mcid.models.translations.model import Model
from mcid.solvers.branch_and_cut.relaxation import Relaxation


@pytest.mark.parametrize(
    "name",
    [*SUITES["ratio"], *SUITES["districts"], *SUITES["layers"], "cover_40_0.2_1", "wide_10000_1", "er_500_0.03_0.03_1"],
)
def test_benchmark_optima(name):
    result = mcid.solve(build(name))
    assert (result.status, result.cost) == ("optimal", KNOWN[name])


@pytest.mark.parametrize("seed", range(30))
def test_agrees_with_rc2_on_middle_sized_instances(seed):
    rng = random.Random(seed)
    p, q = rng.uniform(0.15, 0.35), rng.uniform(0.15, 0.35)
    instance = mcid.generate(
        "er", n=rng.randint(25, 40), p=p, q=q, districts=rng.choice([1, 1, 2, 4]), seed=seed
    ).to_dict()
    instance["costs"] |= {name: rng.choice([0, 1, 2]) for name in instance["outcome"]}
    instance["costs"] |= dict.fromkeys(rng.sample(instance["treatment"], 2), rng.choice(["inf", 10**9]))
    if seed % 3 == 0:
        pairs = [rng.sample(instance["nodes"], 2) for _ in range(15)]
        instance["constraints"] = [{"type": "forbidden_pair", "variables": pair} for pair in pairs]
    comparison = mcid.compare(mcid.load(instance), ["auto", "branch-and-cut", "rc2:rounds"], time_limit=None)
    assert comparison.agree
    assert all(run["status"] in ("optimal", "infeasible") for run in comparison.runs)


def test_the_handover_to_cpsat_keeps_the_optimum(monkeypatch):
    monkeypatch.setattr("mcid.solvers.branch_and_cut.auto.STALLED_GROWTH", 100)
    monkeypatch.setattr("mcid.solvers.branch_and_cut.auto.LARGE_FRONTIER", 1)
    result = mcid.solve(build("cover_40_0.2_1"))
    assert (result.status, result.cost, result.route[-1]) == ("optimal", 1909, "cpsat")


def test_a_bound_holds_whatever_multipliers_the_lp_proposes():
    rng = random.Random(0)
    model = Model()
    a, b, c = model.new_variables(3)
    for variable, cost in ((a, 10**14), (b, 10**14 + 1), (c, 3)):
        model.add_cost(cost, variable)
    for clause in ([a, b], [b, c], [a, c]):
        model.add_clause(clause)
    lp = Relaxation(model, UNLIMITED)
    for _ in range(200):
        duals = [rng.choice([0, -1, math.nan, 3.0000001, 1e14 + rng.random()]) for _ in lp.rows]
        assert lp._certify(duals, 1.0, lp.exact_costs).bound <= 10**14 + 3


def test_public_networks(public_graphs):
    for case in cases("networks"):
        problem = mcid.load(public_graphs / "networks" / f"{case['network']}.csv", **case["instance"])
        result = mcid.solve(problem)
        assert (result.status, result.cost) == ("optimal", case["cost"]), case["network"]


def test_a_long_path_overflows_nothing():
    names = [f"v{i}" for i in range(6000)]
    path = list(pairwise(names))
    instance = {"directed": path, "bidirected": [*path[:-1], (names[0], names[-1])], "outcome": names[-1]}
    problem = mcid.load(instance, treatment=names[:-1], costs={"v77": 0.5}, default_cost=1)
    assert mcid.solve(problem).experiments == [["v77"]]
    assert len(mcid.check(problem, []).hedge) == 6000
    hidden = mcid.load({"directed": path, "latent": names[1:-1], "treatment": "v0", "outcome": names[-1]})
    assert hidden.to_dict()["directed"] == [["v0", "v5999"]]


def test_the_tree_goes_on_when_a_handover_comes_too_early(monkeypatch):
    problem = mcid.generate("er", n=70, p=0.25, q=0.25, seed=2)
    expected = [design.cost for design in mcid.solve(problem, "rc2:rounds", top=4).alternatives]
    for name, value in {"STALLED_GROWTH": 1000, "LARGE_FRONTIER": 1, "SOLVES_A_HANDOVER": 1}.items():
        monkeypatch.setattr(f"mcid.solvers.branch_and_cut.auto.{name}", value)
    assert [design.cost for design in mcid.solve(problem, top=4).alternatives] == expected
