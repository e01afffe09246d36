import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from linear_truth import LinearTruth
from scipy import stats
from simulations import AWKWARD, awkward
from truth import CausalModel, random_instance

import mcid
from mcid.estimation.sensitivity import e_value, robustness_value


def load(text, **options):
    return mcid.load(text, **{"treatment": "X", "outcome": "Y"} | options)


def backdoor(rows=3000, strength=1.0):
    z, first, second = np.random.default_rng(0).normal(size=(3, rows))
    return {"Z": z, "X": (z + first > 0).astype(int), "Y": strength * z + second}


def test_a_missed_confounder_is_found_explained_and_warned_of():
    problem, data = load("Z -> X -> Y"), backdoor()
    found = mcid.falsify(problem, data)
    (test,) = found.tests
    assert found.contradicted
    assert (test["between"], test["given"], test["rejected"]) == (["Z", "Y"], ["X"], True)
    assert test["explained_by"] == [{"edge": e, "survives": True} for e in (["Z", "->", "Y"], ["Y", "<->", "Z"])]
    assert found.untestable == []  # Z is an instrument, so X <-> Y would show too
    for options in ({}, {"method": "linear"}, {"treated": True}):
        assert "Z and Y are dependent given X" in mcid.estimate(problem, data, **options).warnings[0]
    mended = load("Z -> X -> Y", edges=["Z -> Y"])
    assert not mcid.estimate(mended, data, method="linear").warnings
    assert mcid.falsify(mended, data).untestable == [["X", "<->", "Y"]]


def test_what_does_not_bear_on_the_formula_gives_no_warning():
    data = backdoor()
    data["W"] = data["Z"] + np.random.default_rng(1).normal(size=3000)
    problem = load("{Z W} -> {X Y}  X -> Y")
    found = mcid.falsify(problem, data)
    assert (found.contradicted, found.matters, found.tests[0]["matters"]) == (True, False, False)
    assert str(found).startswith("Contradicted, but in nothing that matters to this plan: 1 of 1")
    assert not mcid.estimate(problem, data, method="linear").warnings
    found = mcid.falsify(load("{V W} -> {X Y}  Z -> X -> Y"), data | {"V": data["W"] + np.sin(np.arange(3000))})
    assert [test["between"] for test in found.tests if test.get("matters")] == [["Z", "Y"]]
    title, first, *_ = str(found).split("\n")
    assert ("the first 1 finding below" in title, "Z and Y are dependent" in first) == (True, True)


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_columns_do_not_contradict_a_true_diagram(kind):
    rng = np.random.default_rng(0)
    reasons = {
        "two cuts": "both follow Z too sharply",
        "two cuts of whole years": "does not vary for given Z",
        "two cuts of a ratio": "both follow W and Z too sharply",
        "a shared step": "both follow Z too sharply",
        "missing by a collider": "whether A is missing depends on C",
    }
    runs = [mcid.falsify(*awkward(rng, kind)) for _ in range(5)]
    assert sum(found.contradicted for found in runs) <= 1  # each has a chance of 1%
    assert reasons[kind] in str(runs[0]) if kind in reasons else runs[0].tests[-1]["p"] is not None
    if kind not in reasons:
        assert mcid.falsify(*awkward(rng, kind, edge=0.25)).tests[-1]["rejected"]


def test_rows_that_lack_their_weight_by_a_collider():
    text, table = awkward(np.random.default_rng(0), "missing by a collider")
    table["w"] = np.where(np.isnan(table["A"]), np.nan, 1.5)
    table["A"] = np.random.default_rng(0).normal(size=1000)  # as it was drawn
    (test,) = mcid.falsify(text, table, weight="w", drop_missing=True).tests
    assert "whether w is missing depends on C" in test["untested_because"]


def test_the_test_is_the_plain_one_and_alpha_is_shared_among_all():
    rng, n = np.random.default_rng(0), 600
    z, noise = rng.integers(0, 3, n), rng.random((3, n))
    a = noise[0] < 0.3 + 0.1 * z
    table = pd.DataFrame({"Z": z, "A": a, "B": noise[1] < 0.2 + 0.2 * z + 0.18 * a, "C": noise[2] < 0.5}) * 1
    rest = table - table.groupby("Z").transform("mean")
    products = rest.A * rest.B
    variance = max(products @ products, rest.A @ rest.A * (rest.B @ rest.B) / n) * n / (n - 3)
    p = stats.chi2.sf(products.sum() ** 2 / variance, 1)
    for alpha in (2.9 * p, 3.1 * p):
        found = mcid.falsify("Z -> {A B C}", table, alpha=alpha)
        (test,) = (test for test in found.tests if set(test["between"]) == {"A", "B"})
        assert (test["p"], test["strength"]) == pytest.approx((p, rest.A.corr(rest.B)))
        assert found.contradicted == (alpha > 3 * p)


def test_a_weak_dependence_is_not_rejected_however_large_the_table():
    problem, data = load("Z -> X -> Y"), backdoor(20_000, 0.045)
    assert not mcid.falsify(problem, data).contradicted
    assert mcid.falsify(problem, data, min_strength=0).contradicted


def test_clusters_are_allowed_for():
    rng, problem, plain, clustered = np.random.default_rng(0), load("X -> Y  Z -> Y"), 0, 0
    for _ in range(20):
        x, z = np.repeat(rng.normal(size=(2, 40)), 25, axis=1)
        data = {"X": x, "Z": z, "Y": rng.normal(size=1000), "site": np.repeat(np.arange(40), 25)}
        plain += mcid.falsify(problem, data).contradicted
        clustered += mcid.falsify(problem, data, cluster="site").contradicted
    assert clustered <= 1 < 8 <= plain


@pytest.mark.parametrize("seed", range(10))
def test_exact_tables_of_a_true_diagram_pass(seed):
    instance = random_instance(seed)
    result, model = mcid.solve(mcid.load(instance)), CausalModel(instance, seed)
    tables = {tuple(e): model.records(e) for e in [[], *result.experiments]}
    assert not mcid.falsify(result.problem, None, tables, weight="weight", min_strength=0).contradicted
    if result.cost is not None:
        assert not mcid.estimate(result.problem, None, tables, weight="weight").warnings


@pytest.mark.parametrize("method", ["strata", "linear", "doubly-robust"])
def test_arms_that_differ_are_not_pooled_in_silence(method):
    pytest.importorskip("sklearn")
    rng, problem = np.random.default_rng(0), load("V -> X -> Y  V <-> {X Y}")
    v = rng.integers(0, 2, 1000)
    x = (rng.random(1000) < 0.4 + 0.2 * v).astype(int)
    for gap in (0, 10):  # with centred arms, the outcome's mean given X does not show it
        data = {"V": v, "X": x, "Y": (5 + gap * v) * (x - 0.5) + rng.normal(size=1000)}
        warnings = mcid.estimate(problem, experiments={"V": data}, method=method).warnings
        assert any("V may be held at any value" in text for text in warnings) == bool(gap)


def test_the_idle_variable_of_the_napkin():
    problem = mcid.load("napkin")
    for edges, contradicted in (([], False), ([["W2", "Y"]], True)):
        instance = problem.to_dict() | {"directed": problem.to_dict()["directed"] + edges}
        tables = {"strata": CausalModel(instance, 1).records(), "linear": LinearTruth(instance, 1).table(rows=5000)}
        for method, table in tables.items():
            found = mcid.estimate(problem, table, method=method, weight="weight" if method == "strata" else None)
            assert any("W2 may be held" in text for text in found.warnings) == contradicted


def test_sachs_is_contradicted_with_no_effect_named(run, public_graphs, public_data):
    tables = ("--data", public_data / "sachs.interventional.txt", "--regime", "INT=0:", "--regime", "INT=2:Mek")
    ran = run("falsify", public_graphs / "networks" / "sachs.csv", *tables)
    assert ran.code == 1
    assert ran.out.startswith("Contradicted")


def test_tables_that_cannot_be_tested(run, write):
    write("d.csv", "A,B\n1,2\n")
    assert "no table" in run("falsify", "front-door").err
    assert "d.csv: fewer than two" in run("falsify", "front-door", "--data", "d.csv").err


def test_published_sensitivities():
    assert robustness_value(0.09732 / 0.02326 / math.sqrt(783)) == pytest.approx(0.1388, abs=1e-4)
    assert [e_value(3.9), e_value(1 / 3.9)] == pytest.approx([7.26, 7.26], abs=5e-3)


def test_sensitivities_in_the_answer():
    api, data = pytest.importorskip("statsmodels.api"), backdoor()
    data["Y"] = data["Y"] + 0.3 * data["X"]
    fit = api.OLS(data["Y"], api.add_constant(np.column_stack([data["X"], data["Z"]]))).fit()
    found = mcid.estimate(load("Z -> {X Y}  X -> Y"), data, method="linear")
    assert found.slopes[0]["robustness_value"] == pytest.approx(robustness_value(fit.tvalues[1] / fit.df_resid**0.5))
    cells = {"X": [1, 1, 0, 0], "Y": [1, 0, 1, 0], "n": [390, 610, 100, 900]}
    found = mcid.estimate(load("X -> Y"), cells, weight="n", mean=True)
    assert (
        1 < found.contrasts[0]["e_value_of_interval"] < found.contrasts[0]["e_value"] == pytest.approx(7.263, abs=1e-3)
    )
    assert "risk ratio of 7.26" in str(found)


def test_a_diagram_is_tested_with_no_effect_in_mind():
    truth = mcid.load("Z -> X -> Y  Z -> Y", treatment="X", outcome="Y", coefficients=["Z -> Y=0.4"])
    table = mcid.simulate(truth, rows=500)[()]
    script = "a <- dagify(Y ~ X, X ~ Z)\nb <- dagify(Y ~ X + Z, X ~ Z + hidden)"
    for source, graph in [("Z -> X -> Y", None), ({"directed": [["Z", "X"], ["X", "Y"]]}, None), (script, "a")]:
        found = mcid.falsify(source, table, graph=graph)
        assert (found.contradicted, found.untestable) == (True, None)
    assert "as if hidden" in mcid.falsify(script, table, graph="b").notes[0]


def test_a_few_values_that_are_missing_by_a_collider_hide_no_strong_dependence():
    rng = np.random.default_rng(0)
    z, *noise = rng.normal(size=(4, 2000))
    x = z + noise[0]
    y = x + 0.6 * z + noise[1]
    c = x + y + z + noise[2]
    table = {"Z": np.where((c > 0) & (rng.random(2000) < 0.04), np.nan, z), "X": x, "Y": y, "C": c}
    assert mcid.falsify("Z -> X -> Y  {Z X Y} -> C", table).contradicted


def test_the_function_shapes_a_diagram_with_no_effect_as_the_command_does(run, write):
    z, first, second = np.random.default_rng(0).normal(size=(3, 300))
    table = pd.DataFrame({"Z": z, "X": z + first, "Y": 2 * z + first + second})
    write("d.csv", table.to_csv(index=False))
    chain = "Z -> X -> Y"
    assert mcid.falsify(chain, "d.csv").contradicted
    for flags, options in [
        (("--latent", "Z"), {"latent": "Z"}),
        (("--edge", "Z -> Y"), {"edges": ["Z -> Y"]}),
        (("--also", "Z -> Y"), {"also": ["Z -> Y"]}),
    ]:
        found = mcid.falsify(chain, "d.csv", **options).to_dict()
        assert found == run("falsify", chain, "--data", "d.csv", "--json", *flags).json
        assert not found["contradicted"]
    assert not mcid.falsify(nx.DiGraph(["ZX", "XY"]), table, bidirected=[("X", "Y")]).contradicted
    with pytest.raises(mcid.InputError, match="there is no 'other'"):
        mcid.falsify(mcid.load(chain, treatment="X", outcome="Y"), table, graph="other")
