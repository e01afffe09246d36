"""Errors, risks, references, the effect among the treated, and the user's own set."""

import random

import numpy as np
import pandas as pd
import pytest
import truth
from simulations import expit, problem

import mcid

TRIAL = problem("X -> Y")
BACK_DOOR = problem("Z -> {X Y}  X -> Y")


def arms(control, treated, size=200):
    return {"X": [0] * size + [1] * size, "Y": [int(i < events) for events in (control, treated) for i in range(size)]}


@pytest.mark.parametrize("method", ["strata", "doubly-robust"])
def test_no_event_in_200(method):
    pytest.importorskip("sklearn")
    found = mcid.estimate(TRIAL, arms(30, 0), mean=True, method=method)
    assert (found.means[1]["mean"], found.means[1]["interval"]) == (0, [0, pytest.approx(0.0183, abs=3e-4)])
    (contrast,) = found.contrasts
    assert contrast["ratio"] == contrast["ratio_interval"][0] == 0
    assert 0.1 < contrast["ratio_interval"][1] < 0.2
    none = mcid.estimate(TRIAL, arms(0, 0), mean=True, method=method).contrasts[0]
    assert (none["interval"], none["ratio"]) == (pytest.approx([-0.0183, 0.0183], abs=3e-4), None)


def test_the_warning_names_the_arm_with_no_event():
    for events, arm in (((30, 0), "X=1"), ((0, 30), "X=0")):
        found = mcid.estimate(TRIAL, arms(*events))
        assert f"200 with {arm}, of which 0 with Y=1" in found.warnings[0]
        assert min(row["interval"][1] for row in found.effect) == pytest.approx(0.0183, abs=3e-4)


def test_risks_differences_and_ratios_by_the_textbook(run, write):
    table = pd.DataFrame(arms(80, 40)).replace({"X": {0: "Placebo", 1: "Drug"}, "Y": {0: "No", 1: "Yes"}})
    command = ("estimate", "X -> Y", "--effect", "Y|do(X)", "--data", write("t.csv", table.to_csv(index=False)))
    (row,) = run(*command, "--event", "Y=Yes", "--reference", "X=Placebo", "--json").json["contrasts"]
    assert (row["do"], row["against"]) == ({"X": "Drug"}, {"X": "Placebo"})
    assert (row["difference"], row["error"]) == pytest.approx((-0.2, np.sqrt((0.24 + 0.16) / 200)), rel=1e-4)
    spread = 1.96 * np.sqrt(1 / 40 + 1 / 80 - 2 / 200)
    assert [row["ratio"], *row["ratio_interval"]] == pytest.approx(0.5 * np.exp([0, -spread, spread]), rel=1e-3)
    assert "ratio" in run(*command, "--event", "Y=Yes").out
    assert "did you mean 'Yes'" in run(*command, "--event", "Y=yes").err
    assert "--event Y=Yes" in run(*command, "--reference", "X=Placebo").err
    frame = mcid.estimate(TRIAL, table, event={"Y": "Yes"}, reference={"X": "Placebo"}, do={"X": "Drug"}).to_frame()
    assert list(frame.quantity) == ["mean", "mean", "difference", "ratio"]
    assert list(frame.estimate) == pytest.approx([0.2, 0.4, -0.2, 0.5])


def test_a_score_with_many_values_is_a_mean():
    table = {"X": np.arange(400) % 2, "Y": np.arange(400) % 30}
    assert mcid.estimate(TRIAL, table).contrasts[0]["difference"] == pytest.approx(1)
    assert len(mcid.estimate(TRIAL, table, categorical="Y", bootstrap=0).effect) == 60


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.usefixtures("quick_models")
def test_the_effect_among_the_treated(continuous):
    rng, n = np.random.default_rng(0), 3000
    z = rng.normal(size=n) if continuous else rng.integers(-1, 2, n)
    x = (rng.random(n) < expit(z)) * rng.integers(1, 3, n)
    found = mcid.estimate(BACK_DOOR, {"Z": z, "X": x, "Y": x * (1 + 2 * z) + z + rng.normal(size=n)}, treated=True)
    assert len(found.contrasts) == 2
    for level, row in enumerate(found.contrasts, 1):
        assert row["do"] == row["among"] == {"X": str(level)}
        assert row["difference"] == pytest.approx(level * (1 + 2 * z[x == level].mean()), abs=0.15)


def test_treated_is_only_for_an_adjustment_in_observation():
    table = arms(50, 60) | {"M": [0, 1] * 200}
    with pytest.raises(mcid.InputError, match="only for an adjustment in observation"):
        mcid.estimate(mcid.load("front-door"), table, treated=True)
    with pytest.raises(mcid.InputError, match="needs observational data"):
        mcid.estimate(TRIAL, experiments={"X": table}, treated=True)


def test_a_trial_that_was_not_randomised_and_a_baseline_that_sharpens_one():
    rng, n = np.random.default_rng(0), 2000
    z = rng.integers(0, 2, n)
    for chance, warned in ((0.2 + 0.6 * z, True), (0.5, False)):
        trial = {"X": {"Z": z, "X": (rng.random(n) < chance).astype(int), "Y": 3 * z + rng.normal(size=n)}}
        plain = mcid.estimate(BACK_DOOR, experiments=trial, bootstrap=100)
        assert ("does not look randomised" in str(plain), "--adjust-for Z" in str(plain)) == (warned, warned)
        adjusted = mcid.estimate(BACK_DOOR, experiments=trial, adjust_for=["Z"], bootstrap=100)
        assert (adjusted.contrasts[0]["difference"], adjusted.warnings) == (pytest.approx(0, abs=0.2), [])
    assert adjusted.contrasts[0]["error"] < 0.6 * plain.contrasts[0]["error"]


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ([], "leaves open the path X <- Z -> Y"),
        (["Z", "C"], "opens the path X <-> C <-> Y, at C"),
        (["Z", "D"], "opens the path X <-> C <-> Y, at C"),
        (["Z", "M"], "M is on the causal path X -> M -> Y"),
        (["Z", "E"], "E follows from the treatment, by X -> M -> E"),
        (["W"], "'W' is not a variable"),
    ],
)
def test_an_invalid_set_is_refused_with_its_path(names, words):
    graph = problem("Z -> {X Y}  X -> M -> {Y E}  X <-> C <-> Y  C -> D")
    with pytest.raises(mcid.InputError, match=words):
        mcid.estimate(graph, dict.fromkeys("XYZMCDE", (0, 1)), adjust_for=names)


@pytest.mark.usefixtures("unchecked")
def test_every_set_that_is_accepted_gives_the_true_effect():
    accepted = refused = 0
    for seed in range(250):
        instance, rng = truth.random_instance(seed) | {"costs": {}}, random.Random(seed)
        instance |= {"bidirected": instance["bidirected"][:2], "treatment": instance["treatment"][:2]}
        model = truth.CausalModel(instance, seed)
        others = sorted(set(instance["nodes"]) - {*instance["treatment"], *instance["outcome"]})
        experiment = tuple(rng.sample(others + instance["treatment"], 1 + bool(others))[: rng.randint(0, 2)])
        names = rng.sample(others, rng.randint(0, len(others)))
        try:
            found = mcid.estimate(
                mcid.load(instance), None, {experiment: model.records(experiment)}, weight="weight", adjust_for=names
            )
        except mcid.InputError as error:
            assert "does not give the effect" in str(error)
            refused += 1
            continue
        accepted += 1
        for row in found.effect[:4]:
            assert row["probability"] == pytest.approx(model.effect(row["outcome"], row["do"]))
    assert min(accepted, refused) > 25


@pytest.mark.usefixtures("quick_models")
def test_a_treatment_that_the_formula_sums_over_is_a_covariate():
    rng, n = np.random.default_rng(0), 3000
    z, u = rng.normal(size=(2, n))
    a = (u + rng.normal(size=n) > 0).astype(int)
    b = (rng.random(n) < expit(2 * a - 1 + z / 2)).astype(int)
    graph = mcid.load("Z -> {B Y}  A -> B -> Y  A <-> Y", effects="Y | do(A, B)")
    found = mcid.estimate(graph, {"Z": z, "A": a, "B": b, "Y": b + z + 2 * u + rng.normal(size=n) / 2})
    for row in found.contrasts:
        assert row["difference"] == pytest.approx(int(row["do"]["B"]), abs=0.2)


@pytest.mark.usefixtures("quick_models", "unchecked")
def test_the_doubly_robust_path_gives_the_truth_on_random_graphs_treatments_and_conditions():
    """A full tree on an exact distribution makes no error, so any that is left is the path's."""
    trees = pytest.importorskip("sklearn.tree")
    models = {"outcome_model": trees.DecisionTreeRegressor(), "treatment_model": trees.DecisionTreeClassifier()}
    tried = []
    for seed in range(130):
        instance, rng = truth.random_instance(seed, (4, 6)), random.Random(seed)
        instance["directed"] = [edge for edge in instance["directed"] if rng.random() < 0.8]
        outcome = instance["outcome"][-1]
        others = rng.sample(sorted(set(instance["nodes"]) - {outcome}), 3)
        instance |= {"bidirected": instance["bidirected"][: rng.randint(0, 3)], "outcome": [outcome]}
        instance |= {"treatment": others[: rng.randint(1, 2)], "given": others[2:][: rng.randint(0, 1)], "costs": {}}
        if seed % 3 == 0:  # a treatment that only a confounder ties to the outcome
            instance["directed"] = [*instance["directed"], ["w", others[0]]]
            instance["bidirected"] = [*instance["bidirected"], ["w", outcome]]
            instance["treatment"] = [*instance["treatment"], "w"]
        result, model = mcid.solve(mcid.load(instance)), truth.CausalModel(instance, seed)
        tables = {tuple(each): model.records(each) for each in [(), *result.experiments]}
        try:
            found = mcid.estimate(result.problem, None, tables, weight="weight", mean=True, **models)
        except mcid.InputError as error:
            assert "the models are for an adjustment" in str(error)
            continue
        tried.append(found.formula.text)
        for row in found.means:
            assert row["mean"] == pytest.approx(model.effect({outcome: 1}, row["do"], row.get("given")), abs=1e-8), seed
    assert (len(tried) > 80, any("'" in text for text in tried)) == (True, True)
