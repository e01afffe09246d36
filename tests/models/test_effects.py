"""Conditional effects, and several at once."""

import json
import random

import pytest
import truth

import mcid


def test_the_verdicts_of_other_tools(public_graphs):
    for case in json.loads((public_graphs / "peers.json").read_text(encoding="utf-8")):
        instance = {key: value for key, value in case.items() if key not in ("identified", "source")}
        assert mcid.check(mcid.load(instance)).identified == case["identified"], case["source"]


def conditional_instance(seed):
    rng = random.Random(seed)
    instance = truth.random_instance(seed, (5, 7))
    x, y, *given = rng.sample(instance["nodes"], rng.randint(3, 4))
    x, y = sorted([x, y])
    sparse = {kind: [e for e in instance[kind] if rng.random() < 0.7] for kind in ("directed", "bidirected")}
    return instance | sparse | {"treatment": [x], "outcome": [y], "given": given, "costs": {x: 3}, "default_cost": 1}


def test_formulas_and_estimates_are_the_true_effects():
    texts = []
    for instance in [*map(conditional_instance, range(300)), *map(truth.instance_with_effects, range(24))]:
        result = mcid.solve(mcid.load(instance | {"costs": {}}))
        model = truth.CausalModel(instance, 1)
        tables = {tuple(experiment): model.records(experiment) for experiment in result.experiments}
        rows = mcid.estimate(result.problem, model.records(), tables, weight="weight").effect
        assert len(rows) == sum(2 ** sum(map(len, effect.values())) for effect in result.problem.effects)
        for row in rows[::5]:
            assert row["probability"] == pytest.approx(model.effect(row["outcome"], row["do"], row["given"]), abs=1e-9)
        texts += [formula.text for formula in result.formulas]
    assert 10 < sum("/" in text for text in texts) < len(texts) / 2


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("Z -> X -> Y  Z -> Y", "P(Y | X, Z)"),
        ("X -> Y  Z -> X  Z <-> Y", "P(Y | X, Z)"),
        ("W -> {X Y Z}  X -> Y  Z -> Y", "Σ_{W} P(Y | W, X, Z) P(W | Z)"),
        ("W -> {X Y}  X -> Y  Z <-> {W Y}", "Σ_{W} P(Y | W, X, Z) P(W | Z)"),
        ("X -> Y -> Z", "P(Y | X, Z)"),
        ("X -> Y  X <-> Y  Z <-> Y", "P(Y | Z, do(X))"),
    ],
)
def test_conditioning_passes_through_an_adjustment(text, formula):
    assert mcid.solve(mcid.load(text, effects="Y | do(X), Z")).formula.text == f"P(Y | do(X), Z) = {formula}"


def test_one_design_for_two_effects_is_cheaper_than_two(run):
    problem = mcid.load("two-effects")
    assert [mcid.solve(mcid.load(problem, effects=[effect])).cost for effect in problem.effects] == [5, 6]
    assert "P(weight | do(diet)): the experiment on policy" in run("solve", "two-effects").out
    result = run("solve", "two-effects", "--json", "--formula").json
    assert (result["cost"], result["formula"], len(result["formulas"])) == (7, None, 2)


def test_the_effect_that_fails_is_named(run):
    assert "identifies P(weight | do(diet))." in run("solve", "two-effects", "--forbid", "policy,diet").out
    assert run("solve", "two-effects", "--budget", 5, "--json").json["unidentifiable"] == [
        "P(pressure | do(exercise), age)"
    ]
    assert "fails for P(weight | do(diet))." in run("check", "two-effects", "--experiment", "exercise").out


@pytest.mark.parametrize("suffix", ["json", "dagitty", "dot"])
def test_the_query_survives_converting(tmp_path, suffix):
    odd = 'a; "b" | (c), 100%'
    graph = {"directed": [["X", "Y"], [odd, "Y"]]}
    for query in ({"treatment": "X", "outcome": "Y", "given": odd}, {"effects": ["Y | do(X)", f"Y | do('{odd}'), X"]}):
        problem = mcid.load(graph | query)
        assert mcid.convert(problem, tmp_path / f"g.{suffix}") == []
        assert mcid.load(tmp_path / f"g.{suffix}").effects == problem.effects
        assert odd in problem.given + problem.treatment


@pytest.mark.parametrize("text", ["P(Y | do(X2, X3), X1)", "Y|X1,do(X2),do(X3)", ' Pr[ "Y" | do( X3 , X2 ) , X1 ] '])
def test_ways_to_write_an_effect(text):
    assert mcid.load("drug", effects=[text]).effects == [{"treatment": ["X2", "X3"], "outcome": ["Y"], "given": ["X1"]}]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "drug", "--outcome", "Y|X1"], "--given"),
        (["solve", "drug", "--given", "Y"], "outcome and given overlap: Y"),
        (["solve", "drug", "--given", "W", "--latent", "W"], "W is latent"),
        (["solve", "drug", "--effect", "P(Y | do(X2), X2)"], "treatment and given overlap"),
        (["solve", "drug", "--effect", "P(Y | X2)"], "no do( )"),
        (["solve", "drug", "--effect", "P(Y | do(X2)"], "brackets"),
        (["solve", "drug", "--effect", "Y | do()"], "a name is missing"),
        (["solve", "drug", "--effect", "Y"], "needs one |"),
        (["solve", "drug", "--effect", "Y | do(x2)"], "did you mean 'X2'"),
        (["solve", "drug", "--effect", "Y | do(X2)", "--outcome", "W"], "not both"),
        (["solve", "two-effects", "--given", "age"], "several effects"),
        (["solve", '{"directed": [["X", "Y"]], "effects": []}'], "effects: the list is empty"),
        (["solve", '{"directed": [["X", "Y"]], "outcome": "Y", "effects": ["Y|do(X)"]}'], "in place of"),
        (["adjust", "drug", "--given", "X1"], "no conditions"),
    ],
)
def test_bad_effects(run, arguments, words):
    ran = run(*arguments)
    assert (ran.code, words in ran.err) == (2, True), ran.err


def test_a_district_that_another_implies_gets_no_experiment_of_its_own_in_the_model():
    text = "X -> {A B C}  W -> {B C}  X <-> A  X <-> B  X <-> C  W <-> B  W <-> C  A -> D  A <-> D"
    effects = ["A | do(X)", "B | do(X, W)", "C | do(X, W)", "D | do(A)"]
    problem = mcid.load(text, effects=effects[:3], constraints=[mcid.MaxSize(2)])
    assert len(mcid.NativeModel(problem).experiments) == 1
    assert mcid.solve(problem).experiments == [["W", "X"]]
    # Once A may be intervened on, an experiment that serves B need not serve A.
    problem = mcid.load(text, effects=effects, costs={"X": 2}, default_cost=1)
    assert mcid.solve(problem).cost == mcid.solve(problem, "rc2:rounds", presolve=False).cost == 4
