"""Means, models, other files, and saying when not to trust an estimate."""

import re

import numpy as np
import pandas as pd
import pytest
import truth
from simulations import ADJUSTED, binary, curved, problem

import mcid

BACK_DOOR = ("Z -> X -> Y  Z -> Y", "--effect", "Y | do(X)")


def test_the_standard_analyses(run, public_data, public_graphs):
    pytest.importorskip("sklearn")
    nsw = run("estimate", "treat -> re78", "--effect", "re78|do(treat)", "--data", public_data / "nsw_mixtape.dta")
    assert ("1,794.34" in nsw.out, "Warning" in nsw.out) == (True, False)
    graph = "{sex race age education smokeintensity smokeyrs exercise active wt71} -> {qsmk wt82_71}  qsmk -> wt82_71"
    nhefs = ("estimate", graph, "--effect", "wt82_71|do(qsmk)", "--data", public_data / "nhefs.dta")
    assert "wt82_71 in 63" in run(*nhefs).err
    found = run(*nhefs, "--drop-missing", "--json").json
    assert (3.1 < found["contrasts"][0]["difference"] < 3.7, found["method"], found["warnings"]) == (
        True,
        "doubly robust",
        [],
    )
    sachs = ("--data", public_data / "sachs.interventional.txt", "--regime", "INT=0:", "--regime", "INT=2:Mek")
    first, second, *_ = run(
        "estimate", public_graphs / "networks" / "sachs.csv", "--effect", "Erk|do(Mek)", *sachs
    ).out.split("\n")
    assert ("contradicts the diagram" in first, "0.09" in second, "0.70" in second) == (True, True, True)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.usefixtures("unchecked")
def test_means_are_the_true_means_for_any_formula(given):
    for seed in range(30):
        instance = truth.random_instance(seed) | {"costs": {}}
        others = sorted(set(instance["nodes"]) - {*instance["treatment"][:1], *instance["outcome"]})
        instance |= {"treatment": instance["treatment"][:1], "given": others[-1:] * given}
        model, result = truth.CausalModel(instance, seed), mcid.solve(mcid.load(instance))

        def table(experiment, model=model, outcome=instance["outcome"]):
            return [row | {v: 3 + 7 * row[v] for v in outcome} for row in model.records(experiment)]

        tables = {tuple(experiment): table(experiment) for experiment in result.experiments}
        found = mcid.estimate(result.problem, table(()), tables, weight="weight", mean=True)
        assert not found.disagreements
        for row in found.means:
            chance = model.effect({row.get("of", instance["outcome"][0]): 1}, row["do"], row.get("given"))
            assert row["mean"] == pytest.approx(3 + 7 * chance, abs=1e-8)


@pytest.mark.parametrize("text", ["X -> M -> Y  X <-> Y", "W1 -> W2 -> X -> Y  W1 <-> {X Y}"])
def test_a_continuous_outcome_gets_its_mean_by_default(text):
    rng = np.random.default_rng(0)
    sample, effect = binary(problem(text), rng, 0.8)
    data = sample(40_000)
    found = mcid.estimate(problem(text), data | {"Y": data["Y"] + rng.normal(size=40_000)}, bootstrap=200)
    (contrast,) = found.contrasts
    low, high = contrast["interval"]
    assert (contrast["do"], contrast["against"], found.warnings) == ({"X": "1"}, {"X": "0"}, [])
    assert 0.01 < high - low < 0.15
    assert contrast["difference"] == pytest.approx(effect(1) - effect(0), abs=high - low)


@pytest.mark.parametrize("shape", [0, 1])
@pytest.mark.usefixtures("quick_models")
def test_curved_confounding_is_adjusted_for(shape):
    data = curved(np.random.default_rng(shape), 4000, shape=shape)
    naive = data["Y"][data["X"] == 1].mean() - data["Y"][data["X"] == 0].mean()
    found = mcid.estimate(problem(ADJUSTED), data)
    assert (found.method, abs(naive - 2) > 0.5) == ("doubly robust", True)
    assert found.contrasts[0]["difference"] == pytest.approx(2, abs=0.12)


@pytest.mark.usefixtures("quick_models")
def test_own_models_inside_an_experiment_for_a_discrete_outcome_and_a_subgroup():
    linear = pytest.importorskip("sklearn.linear_model")
    rng, n = np.random.default_rng(0), 20_000
    z, g, a = rng.integers(0, 2, n), rng.integers(0, 2, n), rng.random(n)
    x = (rng.random(n) < 0.1 + 0.3 * z + 0.5 * a).astype(int)
    trial = {"Z": z, "G": g, "A": a, "X": x, "Y": (rng.random(n) < 0.1 + 0.4 * a + 0.4 * x * g).astype(int)}
    graph = mcid.load("Z -> X -> Y  Z <-> {X Y}  A -> {X Y}  G -> Y", effects="Y | do(X), G")
    models = {"outcome_model": linear.LogisticRegression(), "treatment_model": linear.LogisticRegression()}
    found = mcid.estimate(graph, experiments={"Z": trial}, **models)
    assert found.to_dict() == mcid.estimate(graph, experiments={"Z": trial}, **models).to_dict()
    for row in found.effect[1::2]:
        assert row["probability"] == pytest.approx(0.3 + 0.4 * int(row["do"]["X"]) * int(row["given"]["G"]), abs=0.025)
    with pytest.raises(mcid.InputError, match="predict_proba"):
        mcid.estimate(graph, experiments={"Z": trial}, treatment_model=linear.Ridge())


@pytest.mark.usefixtures("quick_models")
def test_many_discrete_covariates_and_poor_overlap():
    rng = np.random.default_rng(0)
    covariates = dict(zip("ABC", rng.integers(0, 8, (3, 1500)), strict=True))
    for slope, warned in ((0.1, False), (2, True)):
        x = (rng.random(1500) < 1 / (1 + np.exp(slope * (3.5 - covariates["A"])))).astype(int)
        found = mcid.estimate(problem(ADJUSTED), covariates | {"X": x, "Y": 2 * x + covariates["A"]}, mean=True)
        assert (found.method, "poor overlap" in str(found)) == ("doubly robust", warned)
        assert warned or found.contrasts[0]["difference"] == pytest.approx(2, abs=0.1)


def test_what_neither_route_can_estimate_names_the_column():
    rng = np.random.default_rng(0)
    data = {"X": rng.integers(0, 2, 500), "M": rng.random(500), "Y": rng.integers(0, 2, 500)}
    with pytest.raises(mcid.InputError, match=r"M looks continuous.*limit is 100") as refusal:
        mcid.estimate(mcid.load("front-door"), data)
    assert not re.search("group|fewer levels|merge", str(refusal.value))


def test_thin_strata_are_warned_of():
    cells = {"Z": [0, 0, 0, 0, 1, 1, 1], "X": [0, 0, 1, 1, 0, 0, 1], "Y": [0, 1, 0, 1, 0, 1, 1]}
    for rare, warned in ((3, True), (3000, False)):
        found = mcid.estimate(problem(BACK_DOOR[0]), cells | {"n": [50] * 6 + [rare]}, weight="n")
        assert ("has 3 with Z=1, X=1" in str(found), bool(found.warnings)) == (warned, warned)


def test_tables_that_contradict_the_diagram():
    true, drawn = problem("X -> Y  X <-> Y"), problem("X -> Y")
    sample, _ = binary(true, np.random.default_rng(1), 1.5)
    found = mcid.estimate(drawn, sample(3000), {"X": sample(3000, "X")}, bootstrap=0)
    assert str(found).startswith("The data contradicts the diagram")
    assert [each["tables"] for each in found.disagreements[0]["estimates"]] == [
        ["the observational data"],
        ["the data of {X}"],
    ]
    sample, _ = binary(drawn, np.random.default_rng(1), 1.5)
    agreeing = mcid.estimate(drawn, sample(3000), {"X": sample(3000, "X")})
    assert (agreeing.disagreements, "does not contradict" in agreeing.notes[0]) == ([], True)


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    z, x = rng.integers(0, 2, (2, 400))
    return pd.DataFrame({"Z": np.array(["café", "tea"])[z], "X": x + 0.5, "Y": (900 * rng.normal(x + z)).round(2)})


def test_a_resaved_table_gives_the_same_estimate(run, write, frame, tmp_path):
    pytest.importorskip("pyarrow")
    text = frame.to_csv(index=False)
    frame.to_parquet(tmp_path / "a.parquet")
    frame.astype({"Z": "category"}).to_stata(tmp_path / "a.dta", write_index=False, version=118)
    frame.to_stata(tmp_path / "old.dta", write_index=False, version=114)
    paths = [
        write("a.csv", text),
        write("b.csv", frame.to_csv(index=False, sep=";", decimal=",").encode("utf-16")),
        write("c.csv", text.replace("café", "cafe\u0301", 50).replace(",1.5,", ",1.5E+00,", 50)),
        write("d.csv", frame.assign(Y=frame.Y.map("{:,.2f}".format)).to_csv(index=False)),
        *(tmp_path / name for name in ("a.parquet", "a.dta", "old.dta")),
    ]
    expected = mcid.estimate(problem(BACK_DOOR[0]), frame).contrasts
    assert all(run("estimate", *BACK_DOOR, "--data", path, "--json").json["contrasts"] == expected for path in paths)
    for path in paths[-3:]:
        ran = run("estimate", *BACK_DOOR, "--data", write("cut", path.read_bytes()[:700]))
        assert (ran.code, "file cannot be read" in ran.err) == (2, True)


def test_stata_labels_name_the_levels_in_the_order_of_their_numbers(frame, tmp_path):
    labelled = frame.assign(X=pd.Categorical.from_codes(frame.X.astype(int), ["placebo", "drug"]))
    labelled.to_stata(tmp_path / "a.dta", write_index=False, version=118)
    graph = problem(BACK_DOOR[0])
    (contrast,) = mcid.estimate(graph, tmp_path / "a.dta").contrasts
    assert (contrast["do"], contrast["against"]) == ({"X": "drug"}, {"X": "placebo"})
    assert mcid.estimate(graph, tmp_path / "a.dta", do={"X": 1}).means[0]["do"] == {"X": "drug"}


def test_missing_values_and_levels_that_look_alike(run, write, frame):
    damaged = frame.astype(str)
    damaged.loc[:2, "Y"], damaged.loc[5, "Z"] = "#DIV/0!", ""
    path = write("a.csv", damaged.assign(unused="").to_csv(index=False))
    assert "values are missing for Z in 1, Y in 3" in run("estimate", *BACK_DOOR, "--data", path).err
    found = run("estimate", *BACK_DOOR, "--data", path, "--drop-missing", "--json").json
    assert "4 of 400 rows are left out" in found["notes"][0]
    within = frame.drop([0, 1, 2, 5]).groupby(["X", "Z"]).Y.mean().unstack()
    shares = frame.drop(5).Z.value_counts(normalize=True)
    assert [row["mean"] for row in found["means"]] == pytest.approx(list(within @ shares))
    frame.loc[:99, "Z"] = frame.Z.str.title()
    assert "differ only in case" in " ".join(mcid.estimate(problem(BACK_DOOR[0]), frame).notes)


@pytest.mark.parametrize(
    ("regimes", "words"),
    [
        (["arm=0"], "COLUMN=VALUE:"),
        (["arm=7:X"], "never '7'"),
        (["arm=1:x"], "did you mean 'X'"),
        (["arm=1:X", "arm=1:"], "earlier regime"),
    ],
)
def test_bad_regimes(frame, regimes, words):
    with pytest.raises(mcid.InputError, match=words):
        mcid.estimate(problem(BACK_DOOR[0]), frame.assign(arm=frame.index % 2), regimes=regimes)


@pytest.mark.parametrize("text", ["A -> {X Y}  X -> G -> Y  X -> Y", "A -> {X Y G}  {X G} -> Y"])
@pytest.mark.usefixtures("quick_models")
def test_models_average_over_the_distribution_that_the_formula_names(text):
    """A condition that follows the treatment says something of the covariate in the data, and nothing under do(X)."""
    rng, n = np.random.default_rng(0), 6000
    a = rng.normal(size=n)
    x = (a + rng.logistic(size=n) > 0).astype(int)
    follows = "X -> G" in text
    g = (rng.random(n) < 0.2 + 0.6 * (x if follows else a > 0)).astype(int)
    data = {"A": a, "X": x, "G": g, "Y": x + g + 3 * a + rng.normal(size=n)}
    for row in mcid.estimate(mcid.load(text, effects="Y | do(X), G"), data).means:
        level = int(row["given"]["G"])
        covariate = a.mean() if follows else a[g == level].mean()
        assert row["mean"] == pytest.approx(int(row["do"]["X"]) + level + 3 * covariate, abs=0.2)


def test_card_s_return_to_schooling(public_data):
    graph = mcid.load("nearc4 -> educ -> lwage  educ <-> lwage", treatment="educ", outcome="lwage")
    (row,) = mcid.estimate(graph, public_data / "close_college.dta", instrument="nearc4").slopes
    assert (round(row["slope"], 5), round(row["error"], 4)) == (0.18806, 0.0261)
