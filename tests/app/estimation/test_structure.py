"""What is declared or guessed about a table: categories, weights, clusters and missing values."""

import numpy as np
import pandas as pd
import pytest
from simulations import expit, problem, villages

import mcid

pytest.importorskip("sklearn")
SITE = problem("S -> {X Y}  X -> Y")
TRIAL = problem("X -> Y")


def holds(row, truth):
    return row["interval"][0] <= truth <= row["interval"][1]


def sites(count, n, seed=0):
    """X does nothing, and the site confounds it."""
    return pd.DataFrame(villages(np.random.default_rng(seed), n, count))


@pytest.mark.usefixtures("quick_models")
def test_codes_taken_as_numbers_are_said_and_warned_of():
    found = mcid.estimate(SITE, sites(90, 1500))
    assert "taken as numbers: S" in " ".join(found.notes)
    assert "--categorical S" in " ".join(found.warnings)


@pytest.mark.parametrize("how", ["flag", "pandas", "stata", "spss", "parquet", "text"])
@pytest.mark.usefixtures("quick_models")
def test_declared_categories_are_honoured(tmp_path, how):
    table, options = sites(300, 3000) if how == "text" else sites(90, 1500), {}
    labels = {code: f"hospital {code}" for code in table.S}
    source = tmp_path / "table"
    if how == "flag":
        source, options = table, {"categorical": ["S"]}
    elif how == "stata":
        table.to_stata(source, write_index=False, value_labels={"S": labels})
    elif how == "spss":
        pytest.importorskip("pyreadstat").write_sav(table, str(source), variable_value_labels={"S": labels})
    elif how == "parquet":
        pytest.importorskip("pyarrow")
        table.astype({"S": "category"}).to_parquet(source)
    else:
        source = table.astype({"S": "category"}) if how == "pandas" else table.assign(S=table.S.map(labels))
    found = mcid.estimate(SITE, source, **options)
    assert holds(found.contrasts[0], 0)
    assert (found.contrasts[0]["error"] < 0.1, "as numbers" in str(found)) == (True, False)


@pytest.mark.usefixtures("quick_models")
def test_a_true_count_is_a_number_with_no_warning():
    rng = np.random.default_rng(0)
    age = rng.integers(20, 80, 600)
    x = (rng.random(600) < expit((age - 50) / 15)).astype(int)
    found = mcid.estimate(SITE, {"S": age, "X": x, "Y": x + age / 10 + rng.normal(size=600)})
    assert (holds(found.contrasts[0], 1), found.warnings) == (True, [])


@pytest.mark.parametrize("ids", [np.arange(500), [f"p{i}" for i in range(500)]], ids=["numbers", "text"])
def test_a_rows_id_is_no_covariate(ids):
    with pytest.raises(mcid.InputError, match="S looks like a row's ID"):
        mcid.estimate(SITE, sites(5, 500).assign(S=ids))


def test_a_stray_word_does_not_make_a_number_a_category():
    table = sites(5, 500).assign(S=np.linspace(0, 1, 500).astype(str))
    table.loc[7, "S"] = "<0.1"
    with pytest.raises(mcid.InputError, match="row 8: S"):
        mcid.estimate(SITE, table)


def test_an_ordered_factor_keeps_its_order():
    doses = pd.Categorical(["none", "low", "high"] * 20, ["none", "low", "high"], ordered=True)
    found = mcid.estimate(TRIAL, pd.DataFrame({"X": doses, "Y": np.arange(60) % 3 + np.arange(60) / 1000}))
    assert [(row["do"]["X"], row["against"]["X"]) for row in found.contrasts] == [("low", "none"), ("high", "none")]


def test_a_label_never_merges_with_an_unlabelled_value(tmp_path):
    table = pd.DataFrame({"X": [1, 2, 3] * 20, "Y": [0.5, 1.5, 4.5] * 20})
    table.to_stata(tmp_path / "a.dta", write_index=False, value_labels={"X": {1: "2", 3: "many"}})
    means = mcid.estimate(TRIAL, tmp_path / "a.dta", mean=True).means
    assert [(row["do"]["X"], round(row["mean"], 6)) for row in means] == [("2 [1]", 0.5), ("2", 1.5), ("many", 4.5)]


@pytest.mark.parametrize("writer", ["write_sav", "write_xport", "write_por"])
def test_spss_and_sas_files(tmp_path, writer):
    table = sites(3, 200).round(3)
    getattr(pytest.importorskip("pyreadstat"), writer)(table, str(tmp_path / "t"))
    expected = mcid.estimate(SITE, table).contrasts[0]["difference"]
    assert mcid.estimate(SITE, tmp_path / "t").contrasts[0]["difference"] == pytest.approx(expected)
    (tmp_path / "cut").write_bytes((tmp_path / "t").read_bytes()[:330])
    with pytest.raises(mcid.InputError, match=r"(SPSS|SAS) file cannot be read"):
        mcid.estimate(SITE, tmp_path / "cut")


def test_whole_weights_are_a_guess_that_is_said():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"X": np.arange(400) % 2, "Y": rng.normal(size=400), "w": rng.integers(500, 2000, 400)})
    guessed = mcid.estimate(TRIAL, table, weight="w")
    assert "taken as counts" in guessed.warnings[0]
    assert "--weight-kind survey" in guessed.warnings[0]
    stated = mcid.estimate(TRIAL, table, weight="w", weight_kind="survey")
    shares = table.w / table.groupby("X").w.transform("sum")
    misses = table.Y - (shares * table.Y).groupby(table.X).transform("sum")
    assert stated.contrasts[0]["error"] == pytest.approx(np.linalg.norm(shares * misses), rel=1e-3)
    assert stated.notes == []
    with pytest.raises(mcid.InputError, match="cannot be counts"):
        mcid.estimate(TRIAL, table.assign(w=1.5), weight="w", weight_kind="counts")


@pytest.mark.usefixtures("quick_models")
def test_counts_and_their_rows_give_the_same_doubly_robust_estimate():
    rng = np.random.default_rng(0)
    a, b = rng.integers(0, 4, (2, 500))
    x = (rng.random(500) < expit(a - 1.5)).astype(int)
    rows = pd.DataFrame({"A": a, "B": b, "X": x, "Y": (rng.random(500) < 0.1 + 0.1 * x + 0.15 * a).astype(int)})
    graph, options = problem("{A B} -> {X Y}  X -> Y"), {"mean": True, "method": "doubly-robust"}
    counted = mcid.estimate(graph, rows.value_counts().reset_index(), weight="count", **options)
    assert counted.contrasts == mcid.estimate(graph, rows, **options).contrasts
    assert holds(counted.contrasts[0], 0.1)


@pytest.mark.usefixtures("unchecked")
def test_a_cluster_trials_intervals_cover():
    rng, covered = np.random.default_rng(0), []
    for _ in range(200):
        village = np.repeat(np.arange(16), rng.integers(10, 50, 16))
        table = {"X": village % 2, "Y": rng.normal(size=16)[village] + rng.normal(size=len(village)), "v": village}
        covered.append(holds(mcid.estimate(TRIAL, experiments={"X": table}, cluster="v", bootstrap=1).contrasts[0], 0))
    assert 0.92 <= np.mean(covered) <= 0.985


def test_clusters_widen_a_doubly_robust_interval():
    rng = np.random.default_rng(0)
    village = np.repeat(np.arange(40), 20)
    table = pd.DataFrame({"S": rng.normal(size=800), "X": village % 2, "v": village})
    table["Y"] = table.S + rng.normal(size=40)[village] + rng.normal(size=800)
    by_village = (table.Y - table.S).groupby(village).mean()
    expected = np.sqrt(by_village[::2].var() / 20 + by_village[1::2].var() / 20)
    assert mcid.estimate(SITE, table, cluster="v").contrasts[0]["error"] == pytest.approx(expected, rel=0.15)


def test_thorntons_figures(run, public_data):
    command = ("estimate", "any -> got", "--effect", "got|do(any)", "--mean", "--drop-missing", "--json")
    path = public_data / "thornton_hiv.dta"
    (clustered,) = run(*command, "--data", path, "--cluster", "villnum").json["contrasts"]
    assert (clustered["difference"], clustered["error"]) == (
        pytest.approx(0.452, abs=5e-4),
        pytest.approx(0.0227, abs=2e-4),
    )
    assert run(*command, "--data", path).json["contrasts"][0]["error"] == pytest.approx(0.0209, abs=1e-4)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("lacking", ["Y", "X", "S"])
@pytest.mark.usefixtures("quick_models")
def test_missing_values_that_depend_on_what_is_recorded(continuous, lacking):
    rng, n = np.random.default_rng(0), 3000
    z = rng.uniform(-1, 1, n) if continuous else rng.choice([-0.5, 0.5], n)
    x = (rng.random(n) < expit(z)).astype(int)
    table = pd.DataFrame({"S": z, "X": x, "Y": x * (2 + 3 * z) + z + rng.normal(size=n)})
    table.loc[rng.random(n) < (0.7 * x if lacking == "S" else 0.7 * (z > 0)), lacking] = np.nan
    found = mcid.estimate(SITE, table, drop_missing=True)
    if lacking == "S":
        assert "whether S is missing depends on X" in found.warnings[0]
    else:
        assert (found.contrasts[0]["difference"], found.warnings) == (pytest.approx(2, abs=0.15), [])
        assert f"whether {lacking} is missing depends on S" in " ".join(found.notes)


def test_missing_by_chance_is_not_warned_of_and_by_a_mediator_is():
    rng, n = np.random.default_rng(0), 3000
    x, m = np.arange(n) % 2, rng.normal(size=n)
    graph = problem("X -> M -> Y")
    for chance, warned in ((0.3, False), (expit(m), True)):
        table = {"X": x, "M": m + x, "Y": np.where(rng.random(n) < chance, np.nan, m + x + rng.normal(size=n))}
        assert bool(mcid.estimate(graph, table, drop_missing=True, bootstrap=0).warnings) == warned


def test_siblings_are_compared_though_many_are_alone():
    rng = np.random.default_rng(0)
    family, x = rng.integers(0, 200, 300), rng.integers(0, 2, 300)
    table = pd.DataFrame(
        {"S": [f"f{k}" for k in family], "X": x, "Y": x + rng.normal(size=200)[family] + rng.normal(size=300)}
    )
    within = table[["X", "Y"]] - table.groupby("S").transform("mean")
    found = mcid.estimate(SITE, table, method="linear").slopes[0]
    assert found["slope"] == pytest.approx(within["X"] @ within["Y"] / (within["X"] @ within["X"]))
