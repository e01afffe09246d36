"""Adjustment, the submodular objective, the baselines and the MDP."""

import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import truth

import mcid
from mcid.graphs.clock import UNLIMITED
from mcid.models.presolve import one_experiment_part
from mcid.solvers import adjustment, h1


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


def test_one_variable_that_serves_two_districts_is_paid_once():
    problem = mcid.load("X -> {Y1 Y2}  X <-> {Y1 Y2}", treatment="X", outcome=["Y1", "Y2"], default_cost=5)
    assert mcid.solve(problem, "rc2:rounds", presolve=False).cost == 5


def test_the_papers_first_example_leaves_a_hedge():
    assert mcid.check(mcid.load("drug", treatment=["X1", "X3"]), [["X2"]]).hedge == ["W", "X1", "X3"]


@pytest.mark.parametrize("seed", range(30))
def test_the_objective_is_submodular_counts_hedges_and_peaks_at_the_optimum(seed):
    instance = truth.random_instance(seed, sizes=(5, 8), most_districts=1)
    exhaustive, objective = truth.Exhaustive(instance), mcid.SubmodularObjective(mcid.load(instance))
    value = {chosen: objective(chosen) for chosen in truth.subsets(objective.candidates)}
    every = exhaustive.hedges[exhaustive.needy[0]]
    for chosen in value:
        assert isinstance(value[chosen], Fraction)
        assert objective.hedges_left(chosen) == sum(not hedge & chosen for hedge in every)
        for a in objective.candidates:
            for b in set(objective.candidates) - {a}:
                assert (
                    value[chosen | {a}] - value[chosen] >= value[chosen | {a, b}] - value[chosen | {b}] or a in chosen
                )
    if exhaustive.optimum() is not None:
        best = max(value, key=value.get)
        assert exhaustive.valid([best])
        assert exhaustive.cost([best]) == exhaustive.optimum()


def test_hedge_counts_of_the_papers_figures():
    assert mcid.SubmodularObjective(mcid.load("two-hedges")).hedges_left() == 2
    for m in (1, 3, 5):
        problem = mcid.generate("layers", m=m)
        every = truth.hedges(problem.to_dict(), frozenset("y"))
        assert sum(not any(other < hedge for other in every) for hedge in every) == 2**m
        assert mcid.SubmodularObjective(problem).hedges_left() == len(every)
    assert mcid.SubmodularObjective(mcid.generate("layers", m=10)).hedges_left() == 3**10
    with pytest.raises(mcid.InputError, match="up to 20"):
        mcid.SubmodularObjective(mcid.generate("layers", m=11))


def test_submodular_stays_exact_on_a_pool(monkeypatch):
    assert mcid.solve(mcid.generate("er", n=60, p=0.3, q=0.3), "submodular").lower_bound == 454
    monkeypatch.setattr("mcid.models.submodular.MAX_COUNTED_HULL", 1)
    for case in truth.cases("optima"):
        assert mcid.solve(mcid.load(case["instance"]), "submodular", presolve=False).cost == case["cost"]


def test_the_adjustment_cut_costs_what_the_h1_cut_does():
    for seed in range(150):
        part = one_experiment_part(mcid.load(truth.random_instance(seed, sizes=(5, 8), most_districts=1)))
        ours, theirs = (
            method.cut(part, part.hulls[0], part.hulls[0].members, UNLIMITED) for method in (adjustment, h1)
        )
        assert theirs is None or (part.weight(ours) == part.weight(theirs) and part.identifies([ours]))


@pytest.mark.filterwarnings("ignore:.*Not able to test alternative render modes")
@pytest.mark.parametrize("name", ["drug", "layers", "two-districts", "front-door"])
def test_the_environment_passes_gymnasiums_checker(name):
    pytest.importorskip("gymnasium.utils.env_checker").check_env(mcid.HedgeEnv(mcid.load(name)))


def test_an_episode_ends_when_the_hull_is_the_district():
    pytest.importorskip("gymnasium")
    env = mcid.HedgeEnv(mcid.load("drug"))
    state, info = env.reset()
    assert {env.variables[i] for i in np.flatnonzero(state)} == {"W", "X1", "X3"}
    assert {env.variables[i] for i in np.flatnonzero(info["action_mask"])} == {"X1", "X3"}
    assert env.step(env.variables.index("W"))[1:3] == (-11, False)
    state, reward, done, _, _ = env.step(env.variables.index("X1"))
    assert ([env.variables[i] for i in np.flatnonzero(state)], reward, done) == (["W"], -2.5, True)


def test_the_agent_learns():
    pytest.importorskip("gymnasium")
    from mcid.solvers.rl import Agent

    agent = Agent(mcid.HedgeEnv(mcid.generate("er", n=40, p=0.3, q=0.3, seed=2)))
    before = np.mean([agent.play()[0] for _ in range(30)])
    for _ in range(30):
        agent.learn()
    assert np.mean([agent.play()[0] for _ in range(30)]) > 0.6 * before
