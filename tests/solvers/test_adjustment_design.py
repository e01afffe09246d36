"""Adjustment, the submodular objective, the baselines and the MDP."""

import random

import networkx as nx
import numpy as np
import pytest
import truth

import mcid


def adjusted(model, result, row):
    """Sum over z of P(y | x, z) P(z) in the experiment's data, straight from the model."""
    total = 0
    held = {name: row.get(name, 0) for name in result.adjust_in}
    for values in np.ndindex(*[2] * len(result.adjust_for)):
        z = dict(zip(result.adjust_for, values, strict=True))
        given = z | held | {name: row[name] for name in result.treatment}
        y = {name: row[name] for name in result.problem.outcome}
        total += model.probability(y, given, held) * model.probability(z, held, held)
    return total


def assert_adjustment_is_right(instance, result, seed=0):
    model, rng = truth.CausalModel(instance, seed), random.Random(seed)
    for _ in range(2):
        do, y = ({name: rng.randint(0, 1) for name in instance[role]} for role in ("treatment", "outcome"))
        assert adjusted(model, result, do | y) == pytest.approx(model.effect(y, do), abs=1e-9)


def sparse_instance(seed):
    rng = random.Random(seed)
    names = [f"v{i}" for i in range(rng.randint(4, 7))]
    query = rng.sample(names, 4)
    return {
        "nodes": names,
        "directed": [[u, v] for i, u in enumerate(names) for v in names[i + 1 :] if rng.random() < 0.45],
        "bidirected": [[u, v] for i, u in enumerate(names) for v in names[i + 1 :] if rng.random() < 0.18],
        "treatment": sorted(query)[: rng.randint(1, 2)],
        "outcome": sorted(query)[-rng.randint(1, 2) :],
        "costs": {name: rng.choice([0, 1, 2, 3, 9]) for name in names},
        "experiment_cost": 1,
    }


def has_classical_adjustment_set(instance):
    """The criterion of Shpitser et al. for the whole treatment, tried on every subset."""
    dag = nx.DiGraph([*instance["directed"], *((tuple(e), end) for e in instance["bidirected"] for end in e)])
    dag.add_nodes_from(instance["nodes"])
    x, y = set(instance["treatment"]), set(instance["outcome"])
    cut = nx.restricted_view(dag, [], [edge for edge in dag.edges if edge[1] in x])
    on_paths = {v for t in x for v in nx.descendants(cut, t) if ({v} | nx.descendants(cut, v)) & y}
    forbidden = x | y | on_paths | {d for v in on_paths for d in nx.descendants(cut, v)}
    back_door = nx.restricted_view(dag, [], [(u, v) for u, v in dag.edges if u in x and v in on_paths])
    return any(nx.is_d_separator(back_door, x, y, set(z)) for z in truth.subsets(set(instance["nodes"]) - forbidden))


def test_adjustment_formulas_are_exact_and_free_where_a_classical_set_exists():
    free = paid = 0
    for seed in range(300):
        instance = sparse_instance(seed)
        result = mcid.adjust(mcid.load(instance))
        assert_adjustment_is_right(instance, result, seed)
        assert mcid.solve(result.problem).cost <= result.cost <= result.problem.cost(result.treatment)
        if has_classical_adjustment_set(instance):
            assert (result.cost, result.experiments) == (0, [])
            free += 1
        paid += bool(result.experiments)
    assert min(free, paid) > 50


@pytest.mark.parametrize(
    ("text", "treatment", "cheap", "experiments", "adjust_for"),
    [
        ("X -> Y  X <-> Y", ["X"], "Y", [["X"]], []),
        ("X1 -> Z -> X2 -> Y  X1 -> Y  Z <-> Y", ["X1", "X2"], "Z", [["Z"]], []),
        ("X1 -> M -> W -> X2 -> Y  M -> Y", ["X1", "X2"], "W", [["W"]], []),
        ("Z -> X -> Y  Z -> Y", ["X"], "Z", [], ["Z"]),
    ],
)
def test_where_the_papers_adjustment_is_wrong(text, treatment, cheap, experiments, adjust_for):
    problem = mcid.load(text, treatment=treatment, outcome="Y", costs={cheap: 1}, default_cost=10)
    result = mcid.adjust(problem)
    assert (result.experiments, result.adjust_for) == (experiments, adjust_for)
    assert_adjustment_is_right(problem.to_dict(), result)


def test_adjust_makes_the_treatment_minimal_and_uses_available_data(run):
    data = run("adjust", "dag { A -> X -> Y  X <-> Y }", "--treatment", "A,X", "--outcome", "Y", "--json").json
    assert (data["treatment"], data["adjust_for"], data["experiments"]) == (["X"], [], [["X"]])
    assert mcid.adjust(mcid.load("bow", available=[["X"]])).cost == 0
    assert mcid.adjust(mcid.load("bow", forbid="X")).status == "infeasible"
    assert mcid.adjust(mcid.load("front-door", forbid="X")).status == "unknown"
