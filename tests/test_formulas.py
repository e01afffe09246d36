"""Formulas and estimates against exact distributions."""

import csv
import random
import re
from itertools import pairwise

import numpy as np
import pytest
import truth

import mcid


def assert_exact(problem, experiments, seed=0):
    model = truth.CausalModel(problem.to_dict(), seed)
    tables = {tuple(experiment): model.records(experiment) for experiment in experiments}
    estimate = mcid.estimate(problem, model.records(), tables, weight="weight")
    assert len(estimate.effect) == 2 ** (len(problem.treatment) + len(problem.outcome))
    for row in random.Random(seed).sample(estimate.effect, 4):
        assert row["probability"] == pytest.approx(model.effect(row["outcome"], row["do"]), abs=1e-9)
        assert "interval" not in row
    return estimate.formula


def random_query(seed):
    rng = random.Random(seed)
    names = [f"v{i}" for i in range(rng.randint(4, 7))]
    pairs = [[u, v] for i, u in enumerate(names) for v in names[i + 1 :]]
    outcome = {names[-1], rng.choice(names[2:])}
    return {
        "nodes": names,
        "directed": [e for e in pairs if rng.random() < (0.85 if names.index(e[0]) + 1 == names.index(e[1]) else 0.2)],
        "bidirected": [e for e in pairs if rng.random() < (0.1 if names.index(e[0]) + 1 == names.index(e[1]) else 0.4)],
        "treatment": rng.sample(sorted(set(names) - outcome), rng.randint(1, 2)),
        "outcome": sorted(outcome),
        "costs": {name: rng.randint(1, 9) for name in names},
    }


def test_the_formula_of_the_cheapest_design_is_the_true_effect():
    for seed in range(250):
        problem = mcid.load(random_query(seed))
        assert_exact(problem, mcid.solve(problem).experiments, seed)


def test_formulas_with_a_division_are_the_true_effect():
    results = (mcid.solve(mcid.load(random_query(seed))) for seed in range(4000))
    dividing = [result for result in results if "/" in result.formula.text]
    assert len(dividing) > 30
    for result in dividing:
        assert_exact(result.problem, result.experiments)


def test_the_formula_of_any_identifying_design_is_the_true_effect():
    tried = 0
    for seed in range(1000, 1500):
        problem, rng = mcid.load(random_query(seed)), random.Random(seed)
        design = {tuple(sorted(rng.sample(problem.variables, rng.randint(1, 3)))) for _ in range(2)}
        if mcid.check(problem, design) and not mcid.check(problem, []):
            assert_exact(problem, design, seed)
            tried += 1
    assert tried > 60


def test_designs_with_two_experiments():
    for problem in [mcid.load("two-districts"), *map(mcid.load, truth.instances_that_split(6))]:
        experiments = mcid.solve(problem).experiments
        assert len(experiments) > 1
        assert_exact(problem, experiments)


@pytest.mark.parametrize(
    ("text", "treatment", "formula"),
    [
        ("Z -> X -> M -> Y  Z -> Y", "X", "P(Y | do(X)) = Σ_{Z} P(Y | X, Z) P(Z)"),
        ("X -> M -> Y  X <-> Y", "X", "P(Y | do(X)) = Σ_{M} P(M | X) Σ_{X'} P(X') P(Y | M, X')"),
        ("X -> Y  X <-> Y", "X", "P(Y | do(X)) = P(Y | do(X))"),
        ("A -> X -> Y  A -> Y", ["A", "X"], "P(Y | do(A, X)) = P(Y | A, X)"),
        ("A -> Z -> X -> Y  A -> {X Y}  Z <-> Y", ["A", "X"], "P(Y | do(A, X)) = Σ_{Z} P(Z | A) P(Y | A, X, Z)"),
        (
            "W1 -> W2 -> X -> Y  W1 <-> {X Y}",
            "X",
            "P(Y | do(X)) = [Σ_{W1} P(W1) P(X | W1, W2) P(Y | W1, W2, X)] / [Σ_{W1} P(W1) P(X | W1, W2)]",
        ),
    ],
)
def test_textbook_cases(text, treatment, formula):
    problem = mcid.load(text, treatment=treatment, outcome="Y")
    result = mcid.solve(problem)
    assert result.formula.text == formula
    assert_exact(problem, result.experiments)


def test_what_may_be_held_at_any_value():
    assert mcid.formula(mcid.load("napkin")).any_value == ["W2"]
    problem = mcid.load("drug")
    assert mcid.formula(problem, [["X1"]]).any_value == ["X1"]
    model = truth.CausalModel(problem.to_dict(), 3)
    held = [{k: v for k, v in row.items() if k != "X1"} for row in model.records(["X1"]) if row["X1"] == 1]
    for row in mcid.estimate(problem, model.records(), {"X1": held}, weight="weight", bootstrap=0).effect:
        assert row["probability"] == pytest.approx(model.effect(row["outcome"], row["do"]), abs=1e-9)


def nested_napkins(depth):
    """Each level is one more round of summing out and dividing."""
    directed, bidirected, below = [["X", "Y"]], [], "X"
    for i in range(depth):
        directed += [[f"a{i}", f"b{i}"], [f"b{i}", below]]
        bidirected += [[f"a{i}", below], [f"a{i}", f"b{i - 1}" if i else "Y"]]
        below = f"a{i}"
    return mcid.load({"directed": directed, "bidirected": bidirected, "treatment": "X", "outcome": "Y"})


def test_shared_parts_keep_the_formula_polynomial():
    assert "where Q1" in assert_exact(nested_napkins(3), []).text
    small, large = (len(mcid.formula(nested_napkins(depth)).text) for depth in (8, 16))
    assert large < 10 * small


def test_a_long_chain_is_summed_by_elimination():
    names = ["X", *(f"m{i}" for i in range(40)), "Y"]
    directed = [*pairwise(names), *zip(names[1:], names[3:-1], strict=False)]
    problem = mcid.load({"directed": directed, "bidirected": [["X", "Y"]]}, treatment="X", outcome="Y")
    columns = dict(zip(names, np.random.default_rng(0).integers(0, 2, (len(names), 3000)), strict=True))
    effect = mcid.estimate(problem, columns, bootstrap=0).effect
    assert [row["probability"] for row in effect] == pytest.approx([0.5] * 4, abs=0.05)


def test_why_gives_a_real_hedge_that_only_that_variable_hits():
    for seed in range(30):
        instance = truth.random_instance(seed)
        result = mcid.solve(mcid.load(instance))
        assert len(result.why()) == sum(map(len, result.experiments))
        for reason in result.why():
            assert truth.is_hedge(instance, frozenset(reason.district), reason.hedge)
            assert set(reason.hedge) & set(reason.experiment) == {reason.variable}
    assert mcid.solve(mcid.load("two-districts")).serving() == [(["S1"], ["S2"]), (["S2"], ["X3"])]


def test_names_stay_text_in_latex():
    problem = mcid.load({"directed": [["<b>", "a_b%"], ["a_b%", "$x$\\"]]}, treatment="<b>", outcome=["a_b%", "$x$\\"])
    latex = mcid.formula(problem).latex
    for name in (r"\text{\textless{}b\textgreater{}}", r"\text{a\_b\%}", r"\text{\$x\$\textbackslash{}}"):
        assert name in latex
    assert not re.search(r"(?<!\\)[$%]", latex)


BACK_DOOR = ("dag { Z -> X -> Y  Z -> Y }", "--treatment", "X", "--outcome", "Y")
COUNTS = [
    (0, 0, 0, 30),
    (0, 0, 1, 10),
    (0, 1, 0, 5),
    (0, 1, 1, 5),
    (1, 0, 0, 5),
    (1, 0, 1, 5),
    (1, 1, 0, 4),
    (1, 1, 1, 36),
]


def table(rows, header="Z,X,Y,n"):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_counts_and_rows_give_the_same_seeded_intervals(run, write):
    counted = run("estimate", *BACK_DOOR, "--data", write("a.csv", table(COUNTS)), "--weight", "n", "--json").json
    rows = table([row[:3] for row in COUNTS for _ in range(row[3])], "Z,X,Y")
    assert run("estimate", *BACK_DOOR, "--data", write("b.csv", rows), "--json").json == counted
    last = counted["effect"][-1]
    assert (last["do"], last["outcome"], last["probability"]) == ({"X": "1"}, {"Y": "1"}, pytest.approx(0.7))
    assert last["interval"][0] < 0.7 < last["interval"][1]
    assert run("estimate", *BACK_DOOR, "--data", "b.csv", "--json", "--seed", 1).json != counted
    resaved = ("My study\n\n" + rows.lower().replace(",", ";").replace("1", "1,0")).encode("utf-16")
    assert run("estimate", *BACK_DOOR, "--data", write("c.csv", resaved), "--json").json == counted


def test_intervals_cover_about_as_often_as_they_say():
    problem = mcid.load("front-door")
    model, rng = truth.CausalModel(problem.to_dict(), 1), np.random.default_rng(0)
    records, covered = model.records(), 0
    for seed in range(60):
        counts = rng.multinomial(2000, [row["weight"] for row in records])
        sample = [row | {"weight": count} for row, count in zip(records, counts, strict=True)]
        row = mcid.estimate(problem, sample, weight="weight", bootstrap=100, confidence=0.8, seed=seed).effect[0]
        covered += row["interval"][0] <= model.effect(row["outcome"], row["do"]) <= row["interval"][1]
    assert 39 <= covered <= 56


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table([row[1:] for row in COUNTS], "X,Y,n"), "column Z is missing"),
        (table(COUNTS[:6]), "no data in the stratum Z=1, X=1"),
        (table([(i / 7, *row[1:]) for i, row in enumerate(COUNTS * 5)]), "Z looks continuous"),
        (table([*COUNTS, ("NA", 0, 0, 1)]), "line 10: Z has no value"),
        (table([*COUNTS, (0, 0, 0, -1)]), "line 10: n: '-1' is negative"),
        (table(COUNTS, "Z,X,Y,count"), "column n is missing"),
        ("Z,X,Y,n\n", "no rows"),
    ],
)
def test_bad_data_is_named(run, write, text, words):
    ran = run("estimate", *BACK_DOOR, "--data", write("d.csv", text), "--weight", "n")
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err
    assert "d.csv" in ran.err


def test_a_stratum_of_no_weight_does_not_matter(run, write):
    data = write("d.csv", table([*COUNTS[:4], (1, 0, 0, 0)]))
    assert (
        run("estimate", *BACK_DOOR, "--data", data, "--weight", "n", "--json").json["effect"][0]["probability"] == 0.75
    )
    assert run("estimate", *BACK_DOOR, "--data", write("e.csv", table(COUNTS[:6])), "--do", "X=0").code == 0


def test_experiments_on_the_command_line(run, tmp_path):
    model = truth.CausalModel(mcid.load("drug").to_dict(), 0)
    for name, experiment in (("obs.csv", []), ("a=b.csv", ["X1"])):
        with open(tmp_path / name, "w", newline="") as file:
            writer = csv.DictWriter(file, [*model.names, "weight"])
            writer.writeheader()
            writer.writerows(model.records(experiment))
    missing = run("estimate", "drug", "--data", "obs.csv")
    assert (missing.code, "--experiment X1=" in missing.err) == (2, True)
    ran = run("estimate", "drug", "--data", "obs.csv", "--experiment", "X1=a=b.csv", "--weight", "weight", "--json")
    for row in ran.json["effect"]:
        assert row["probability"] == pytest.approx(model.effect(row["outcome"], row["do"]), abs=1e-9)
