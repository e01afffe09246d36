"""Instruments, against exact covariances and a search of every variable with every set."""

import random
from itertools import combinations

import numpy as np
import pytest
from linear_truth import LinearTruth
from truth import subsets

import mcid
from mcid.graphs.instruments import Instrument, InstrumentQuery


def confounded(seed):
    rng = random.Random(seed)
    names = [f"v{i}" for i in range(rng.randint(4, 7))]
    x, y = sorted(rng.sample(names[1:], 2))
    directed = [list(pair) for pair in combinations(names, 2) if rng.random() < 0.35]
    bidirected = [list(pair) for pair in combinations(names, 2) if rng.random() < 0.15]
    between = rng.choice([y, y, *names[names.index(x) + 1 : names.index(y)]])
    directed += [edge for edge in ([x, between], [between, y]) if edge not in directed and edge[0] != edge[1]]
    bidirected += [] if [x, between] in bidirected else [[x, between]]
    return {"nodes": names, "directed": directed, "bidirected": bidirected, "treatment": [x], "outcome": [y]}


def gives_the_slope(model, instance, z, covariates, experiment):
    (x,), (y,) = instance["treatment"], instance["outcome"]
    covariance, at = model.covariance(experiment), [model.index[name] for name in (z, *covariates)]
    on_y, on_x = np.linalg.solve(covariance[np.ix_(at, at)], covariance[np.ix_(at, [model.index[y], model.index[x]])])[
        0
    ]
    return abs(on_x) > 1e-9 and abs(on_y / on_x - model.slope(x, y, [x])) < 1e-7


def every_way(instance):
    others = [name for name in instance["nodes"] if name not in instance["treatment"] + instance["outcome"]]
    return [(z, covariates) for z in others for covariates in subsets([name for name in others if name != z])]


def test_an_instrument_is_named_wherever_any_gives_the_slope():
    with_one = 0
    for seed in range(200):
        instance = confounded(seed)
        model, result = LinearTruth(instance, seed), mcid.solve(mcid.load(instance))
        for each in result.instruments:
            assert gives_the_slope(model, instance, *each.values()), seed
        has_one = any(gives_the_slope(model, instance, *way, []) for way in every_way(instance))
        assert bool(result.instruments) == has_one, seed
        with_one += has_one
    assert 40 < with_one < 160


@pytest.mark.parametrize("seed", range(30))
def test_the_criterion_and_its_faults_agree_with_the_covariances(seed):
    instance = confounded(seed)
    model, problem = LinearTruth(instance, seed), mcid.load(instance)
    graph, query = problem.graph, InstrumentQuery(problem.graph, problem.asked[0])
    for z, covariates in every_way(instance):
        for experiment in ([], [z], ["v0"]):
            instrument = Instrument(graph.index[z], graph.vertices(covariates), graph.vertices(experiment))
            assert query.is_valid(instrument) == (query.fault(instrument) is None)
            if query.is_valid(instrument):
                assert gives_the_slope(model, instance, z, covariates, experiment)
            elif "tied" in query.fault(instrument) or "no path" in query.fault(instrument):
                assert not gives_the_slope(model, instance, z, covariates, experiment)


def test_costs_prices_and_latents_count():
    assigned = 0
    for seed in range(200):
        instance, rng = confounded(seed), random.Random(seed)
        others = [name for name in instance["nodes"] if name not in instance["treatment"] + instance["outcome"]]
        latent, *others = rng.sample(others, len(others))
        costs = {name: rng.randint(1, 9) for name in others if rng.random() < 0.5}
        prices = {name: rng.randint(1, 9) for name in others}
        problem = mcid.load(
            instance | {"costs": costs, "default_cost": "inf", "measure_costs": prices, "latent": [latent]}
        )
        for each in mcid.solve(problem).instruments:
            assert gives_the_slope(LinearTruth(instance, seed), instance, *each.values()), seed
            assert latent not in (each["instrument"], *each["adjust_for"])
            assert set(each["experiment"]) <= costs.keys()
            assigned += bool(each["experiment"])
    assert assigned > 5


def named(text, **options):
    return mcid.solve(mcid.load(f"{text}  X -> Y  X <-> Y", treatment="X", outcome="Y", **options))


def test_the_cheapest_covariates_are_named():
    text = "A -> Z -> X  A -> B -> Y"
    for prices, cheapest in (({"A": 1, "B": 5}, "A"), ({"A": 5, "B": 1}, "B")):
        assert named(text, measure_costs=prices).instruments[0]["adjust_for"] == [cheapest]


def test_only_what_has_a_stated_cost_and_keeps_the_rules_is_assigned():
    text, costs = "Z -> X  Z <-> Y", {"costs": {"Z": 1, "X": 9}}
    assert named(text).instruments == []
    result = named(text, **costs)
    assert result.to_dict()["instruments"] == [{"instrument": "Z", "adjust_for": [], "experiment": ["Z"]}]
    assert (result.cost, result.experiments) == (9, [["X"]])
    assert "moves nobody the wrong way" in str(result)
    assert named(text, **costs, constraints=[{"type": "max_experiments", "limit": 0}]).instruments == []
    assert named(text, available=[["Z"]], forbid=["X", "Z"]).instruments[0]["experiment"] == ["Z"]


def test_none_is_named_where_observation_will_do_or_the_question_is_another():
    assert "instruments" not in mcid.solve(mcid.load("Z -> X -> Y", treatment="X", outcome="Y")).to_dict()
    assert named("Z -> X  C -> Y", given="C").instruments == []


def test_a_large_diagram_says_that_not_all_were_tried():
    result = named("  ".join(f"Z{i} -> X" for i in range(300)))
    assert 0 < len(result.instruments) < 300
    assert "nearest the treatment" in str(result)
    assert any("nearest the treatment" in note for note in result.to_dict()["notes"])
