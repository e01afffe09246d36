"""Formulas and estimates against exact distributions."""

import random
import re
from itertools import pairwise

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
    results = (mcid.solve(mcid.load(random_query(seed))) for seed in range(2500))
    dividing = [result for result in results if "/" in result.formula.text]
    assert len(dividing) > 18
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


def unbound_names(text, names):
    """The names, with their primes, that stand outside every sum over them; and those that a sum runs over."""
    free, summed = set(), set()
    for line in text.split("\n"):
        left, right = line.split(" = ")
        pattern = rf"(?:{'|'.join(names)})\b'*"
        scopes = [set(re.findall(pattern, left))]
        for token in re.findall(rf"Σ_\{{.*?\}}|[\[\]]|{pattern}", right):
            if token == "[":
                scopes.append(set(scopes[-1]))
            elif token == "]":
                scopes.pop()
            elif token.startswith("Σ"):
                over = set(re.findall(pattern, token))
                assert not over & scopes[-1], text
                scopes[-1] |= over
                summed |= over
            elif token not in scopes[-1]:
                free.add(token)
    return free, summed


def test_each_variable_is_bound_once_or_in_the_effect_or_declared():
    reported = "W -> X  W -> B  X -> A -> B  X <-> A  A <-> B"
    problems = [mcid.load(reported, treatment="X", outcome=["A", "B"], available=[["W", "X"]]), nested_napkins(3)]
    for seed in range(1500):
        instance = random_query(seed)
        problems.append(mcid.load(instance, available=[random.Random(seed).sample(instance["nodes"][:-1], 2)]))
    for problem in problems:
        formula = mcid.solve(problem).formula
        free, summed = unbound_names(formula.text, problem.variables)
        assert free <= {*formula.any_value, *problem.treatment, *problem.outcome}, formula.text
        assert summed.isdisjoint(formula.any_value), formula.text


def test_a_long_chain_gives_the_front_door_formula():
    path = ["X", *(f"m{i}" for i in range(300)), "Y"]
    problem = mcid.load({"directed": list(pairwise(path)), "bidirected": [["X", "Y"]]}, treatment="X", outcome="Y")
    assert mcid.formula(problem).text == "P(Y | do(X)) = Σ_{m299} P(m299 | X) Σ_{X'} P(X') P(Y | X', m299)"


def test_a_formula_has_no_variable_that_it_can_do_without():
    assert "Z" not in mcid.formula(mcid.load("X -> M -> Y  X <-> Y  D -> Z -> Y", effects="Y | do(X)")).text
    tried = 0
    for seed in range(600):
        instance = random_query(seed)
        problem = mcid.load(instance)
        if mcid.check(problem) and mcid.adjust(problem).cost != 0:
            used = set(re.findall(r"v[0-9]", mcid.formula(problem).text)) | {*problem.treatment, *problem.outcome}
            for name in used - {*problem.treatment, *problem.outcome}:
                assert not mcid.check(mcid.load(instance, latent=[name, *(set(problem.variables) - used)]))
                tried += 1
    assert tried > 50
