import random

import numpy as np
import pandas as pd
import pytest
import truth
from linear_truth import LinearTruth
from simulations import problem
from truth_with_prices import priced_instance

import mcid
from mcid.data import plain_csv

BACK_DOOR = problem("Z -> {X Y}  X -> Y")


def mixed_instances():
    for seed in range(70):
        instance = truth.random_instance(seed) | {"costs": {}}
        others = sorted(set(instance["nodes"]) - {*instance["treatment"][:2], *instance["outcome"]})
        yield instance | {
            "treatment": instance["treatment"][:2],
            "given": random.Random(seed).sample(others, len(others[: seed % 2])),
        }
        yield truth.instance_with_effects(seed)
        yield priced_instance(seed)


@pytest.mark.usefixtures("unchecked")
def test_exact_covariances_give_the_true_slopes():
    kinds = set()
    for seed, instance in enumerate(mixed_instances()):
        result, model = mcid.solve(mcid.load(instance)), LinearTruth(instance, seed)
        if result.cost is None:
            continue
        unbought = set(instance.get("measure_costs", ())) - set(result.measure)
        experiments = [(), *result.experiments, *(e for e in instance.get("available", ()) if unbought.isdisjoint(e))]
        tables = {tuple(sorted(each)): model.table(each).drop(columns=list(unbought)) for each in experiments}
        found = mcid.estimate(result.problem, None, tables, method="linear")
        expected = [
            (x, y, model.slope(x, y, effect["treatment"], effect["given"]))
            for effect in result.problem.effects
            for y in effect["outcome"]
            for x in effect["treatment"]
        ]
        assert [(row["treatment"], row["outcome"]) for row in found.slopes] == [entry[:2] for entry in expected]
        assert [row["slope"] for row in found.slopes] == pytest.approx([entry[2] for entry in expected], abs=1e-8)
        assert not found.disagreements
        kinds |= {("/" in each.text, len(each.sources)) for each in found.formulas}
    assert kinds >= {(False, 1), (False, 2), (True, 1)}


def test_anankes_examples(run, public_data):
    for graph, file, slope in (
        ("ViralLoad1 -> {T ViralLoad2 CD4}  T -> ViralLoad2 -> CD4  T <-> CD4", "frontdoor.csv", -0.7917),
        ("{Education ViralLoad Income Insurance} -> {T CD4}  T -> CD4", "a_fixable.csv", 0.4968),
    ):
        ran = run(
            "estimate", graph, "--effect", "CD4|do(T)", "--data", public_data / file, "--method", "linear", "--json"
        )
        assert ran.json["slopes"][0]["slope"] == pytest.approx(slope, abs=5e-5)


@pytest.fixture
def table():
    rng, n = np.random.default_rng(0), 600
    z = rng.normal(size=n)
    x = 3 * (z + rng.normal(size=n))
    y = 100 + 2 * x - 4 * z + rng.normal(size=n) * (1 + abs(x))
    return pd.DataFrame({"Z": z, "X": x, "Y": y, "w": rng.uniform(0.5, 3, n), "site": rng.integers(0, 40, n)})


@pytest.mark.parametrize("options", [{}, {"weight": "w"}])
def test_an_adjustment_is_statsmodels_regression(table, options):
    formulas = pytest.importorskip("statsmodels.formula.api")
    fit = formulas.wls("Y ~ X + Z", table, weights=table.w if "weight" in options else 1).fit(cov_type="HC2")
    found = mcid.estimate(BACK_DOOR, table, method="linear", **options)
    assert (found.slopes[0]["slope"], found.slopes[0]["error"]) == pytest.approx((fit.params["X"], fit.bse["X"]))
    assert (found.warnings, "linear" in str(found), list(found.to_frame().quantity)) == ([], True, ["slope"])


@pytest.mark.usefixtures("unchecked")
def test_the_error_of_a_ratio_over_two_tables_is_the_jackknifes():
    graph = mcid.load("W -> Z -> X -> M -> Y  W <-> {X Y}  X <-> M", effects="Y | do(X)")
    model, rng = LinearTruth(graph.to_dict(), 1), np.random.default_rng(0)
    design = [(), *map(tuple, mcid.solve(mcid.load(graph, costs={"X": 1}, default_cost=9)).experiments)]
    tables = {each: model.table(each, noise=rng.exponential(size=(120, len(model.slopes)))) for each in design}

    def slope(tables):
        return mcid.estimate(graph, None, tables, method="linear").slopes[0]

    left_out = [[slope(tables | {e: tables[e].drop(row)})["slope"] for row in range(120)] for e in design]
    assert slope(tables)["error"] == pytest.approx(np.sqrt(119 * np.var(left_out, axis=1).sum()), rel=0.15)


def test_categories(table):
    table["Z"] = pd.cut(table.Z, 4, labels=list("abcd")).astype(str)
    table["X"] = np.where(table.X > 2, "high", np.where(table.X > -2, "low", "none"))
    table["Y"] = (
        table.X.map({"none": 0, "low": 1, "high": 3}) + table.Z.map({"a": 5, "b": 0, "c": 9, "d": 2}) + table.w / 99
    )
    found = mcid.estimate(BACK_DOOR, table, method="linear", reference={"X": "none"})
    assert [(row["do"]["X"], row["against"]["X"], round(row["difference"], 2)) for row in found.contrasts] == [
        ("high", "none", 3),
        ("low", "none", 1),
    ]
    two = mcid.estimate(BACK_DOOR, table[table.X != "high"], method="linear")
    assert round(two.slopes[0]["slope"], 2) == round(two.contrasts[0]["difference"], 2) == -1


def test_what_may_be_held_at_any_value_may_be_constant_or_absent():
    graph = mcid.load("drug")
    model = LinearTruth(graph.to_dict(), 0)
    noise = np.random.default_rng(0).normal(size=(200, len(model.slopes)))
    noise[:, model.index["X1"]] = 0
    held = model.table(["X1"], noise=noise)
    found = [
        mcid.estimate(graph, model.table(), {"X1": each}, method="linear") for each in (held, held.drop(columns="X1"))
    ]
    assert found[0].slopes == found[1].slopes
    for row in found[0].slopes:
        assert row["slope"] == pytest.approx(model.slope(row["treatment"], "Y", graph.treatment), abs=4 * row["error"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(Z=2 * t.X + 1), "columns X, Z are collinear"),
        (lambda t: t.assign(X=0.1), "X is constant"),
        (lambda t: t[:4], "too few rows: 4, where the regression on X, Y, Z needs 5"),
    ],
)
def test_clear_errors(table, change, words):
    with pytest.raises(mcid.InputError, match=words):
        mcid.estimate(BACK_DOOR, change(table), method="linear")


def test_it_is_never_chosen_in_silence_and_a_refusal_names_it(table):
    for graph in (BACK_DOOR, problem("X -> Z -> Y  X <-> Y")):
        with pytest.raises(mcid.InputError, match="--method linear"):
            mcid.estimate(graph, table)


def test_curves_and_interactions_are_warned_of_and_skewed_hidden_causes_are_not(table):
    for term, words in (
        (table.X**2, "is curved in X"),
        (4 * table.Z**2, "curved in Z"),
        (2 * table.X * table.Z, "X with Z"),
    ):
        (warning,) = mcid.estimate(BACK_DOOR, table.assign(Y=table.Y + term), method="linear").warnings
        assert words in warning
    front_door = mcid.load("front-door")
    model = LinearTruth(front_door.to_dict(), 0)
    skewed = model.table(noise=np.random.default_rng(0).exponential(size=(5000, 4)) ** [1, 1, 1, 2])
    assert mcid.estimate(front_door, skewed, method="linear").warnings == []
    bent = skewed.assign(Y=skewed.Y + (skewed.M - skewed.M.mean()) ** 2 / 3)
    assert "regression of Y" in mcid.estimate(front_door, bent, method="linear").warnings[0]


@pytest.fixture
def sites():
    """Twelve, with effects of 2 and -2. Those with the first treat half their rows, and the others a tenth."""
    rng, site = np.random.default_rng(0), np.arange(1200) % 12
    x, z = (rng.random(1200) < np.where(site % 2, 0.5, 0.1)) * 1, rng.normal(size=1200)
    y = np.where(site % 2, 2, -2) * x + z + rng.normal(size=1200)
    return pd.DataFrame({"S": [f"s{number:02}" for number in site], "number": site, "Z": z, "X": x, "Y": y})


def test_an_interaction_with_many_levels_is_warned_of(sites):
    graph = problem("{S Z} -> {X Y}  X -> Y")
    for table in (sites, sites.assign(S=sites.number)):
        assert "has an interaction of X with S" in mcid.estimate(graph, table, method="linear").warnings[0]
        same = table.assign(Y=table.Y - np.where(table.number % 2, 2, -2) * table.X)
        assert mcid.estimate(graph, same, method="linear").warnings == []


def test_an_interaction_with_hundreds_of_small_levels_is_warned_of():
    rng, level = np.random.default_rng(0), np.repeat(np.arange(250), 4)
    x = rng.normal(size=1000) * np.where(level % 2, 1, 0.3)
    table = {"Z": level, "X": x, "Y": np.where(level % 2, 1, -1) * x + rng.normal(size=1000)}
    assert "interaction of X with Z" in mcid.estimate(BACK_DOOR, table, method="linear", categorical="Z").warnings[0]


def test_each_subgroup_gets_its_slope_after_the_pooled_one(sites):
    sites.loc[sites.S == "s11", "X"], sites.loc[sites.S == "s00", "Z"] = 1, 0
    found = mcid.estimate(mcid.load("{S Z} -> {X Y}  X -> Y", effects="Y | do(X), S"), sites, method="linear")
    pooled, *own = found.slopes
    assert ("given" in pooled, [row["given"]["S"] for row in own]) == (False, sorted(set(sites.S) - {"s11"}))
    for row in own:
        part = sites[row["given"]["S"] == sites.S]
        (alone,) = mcid.estimate(BACK_DOOR if part.Z.any() else problem("X -> Y"), part, method="linear").slopes
        assert [row["slope"], *row["interval"]] == pytest.approx([alone["slope"], *alone["interval"]])
    assert ("are pooled over S" in str(found), "no slope could be had for S=s11" in str(found)) == (True, True)
    assert list(found.to_frame().given[1:3]) == ["S=s00", "S=s01"]


def test_subgroups_of_a_front_door_and_of_a_formula_that_needs_them_all():
    rng, n = np.random.default_rng(0), 2000
    g, (hidden, first, second, third) = rng.integers(0, 2, n), rng.normal(size=(4, n))
    x = g + hidden + first
    table = {"G": g, "X": x, "M": (m := (1 + g) * x + second), "Y": 2 * m + hidden + third}
    graph = mcid.load("X -> M -> Y  X <-> Y  G -> {X M Y}", effects="Y | do(X), G")
    _, *own = mcid.estimate(graph, table, method="linear").slopes
    assert [row["slope"] for row in own] == pytest.approx([2, 4], abs=0.2)
    found = mcid.estimate(mcid.load("X -> M -> Y -> G  X <-> Y", effects="Y | do(X), G"), table, method="linear")
    assert (len(found.slopes), "get none of their own" in str(found)) == (1, True)


def test_two_tables_are_compared(table):
    trial = table.assign(Y=table.Y + table.X)
    found = mcid.estimate(BACK_DOOR, table, {"X": trial}, method="linear", adjust_for="Z")
    assert str(found).startswith("The data contradicts the diagram")
    assert "The slope of Y on X is" in str(found)


def test_each_regression_keeps_the_rows_that_it_can_use():
    front_door = mcid.load("front-door")
    model = LinearTruth(front_door.to_dict(), 0)
    table = model.table(rows=20_000)
    table.loc[table.M.median() < table.M, "Y"] = np.nan
    (row,) = mcid.estimate(front_door, table, method="linear", drop_missing=True).slopes
    assert row["slope"] == pytest.approx(model.slope("X", "Y", ["X"]), abs=3 * row["error"])


def test_the_quick_reader_agrees_with_the_tolerant_one(table, write, monkeypatch):
    table.loc[5, "Y"] = np.nan
    text, found = table.round(5).to_csv(index=False), []
    for least in (0, 10**9):
        monkeypatch.setattr(plain_csv, "LARGE_BYTES", least)
        assert (plain_csv.read_plain(text.encode()) is None) == bool(least)
        for variant in (
            text,
            text.replace(",", "\t").replace("\n", "\r\n"),
            text.replace("\n", "\n\n", 9),
            "Title\n" + text,
        ):
            found.append(
                mcid.estimate(BACK_DOOR, write("a.csv", variant), method="linear", drop_missing=True, cluster="site")
            )
        with pytest.raises(mcid.InputError, match="line 7: Y has no value"):
            mcid.estimate(BACK_DOOR, write("a.csv", text), method="linear")
    assert [each.slopes[0]["error"] for each in found] == pytest.approx([found[0].slopes[0]["error"]] * 8)


def test_a_pilot_s_values_for_no_and_yes_keep_the_sign_and_its_codes_are_noticed():
    rng, graph = np.random.default_rng(0), problem("X -> Y")
    table = pd.DataFrame({"X": np.tile(["drug", "placebo"], 100), "Y": rng.normal(size=200) + np.tile([5, 0], 100)})
    asked = {"power": 0.8, "detect": 1, "reference": {"X": "placebo"}}
    plan = mcid.size(graph, pilot=table, **asked)
    assert mcid.estimate(graph, table, plan=plan).slopes[0]["slope"] == pytest.approx(5, abs=0.5)
    table.loc[:3, "Y"] = 999
    assert any("--missing Y=999" in each for each in mcid.size(graph, pilot=table, **asked).warnings)
    mended = mcid.size(graph, pilot=table, missing={"Y": [999]}, **asked)
    assert mended.plans[0].tables[0]["rows"] == pytest.approx(plan.plans[0].tables[0]["rows"], abs=4)
