"""HC2 and CR2 with Bell and McCaffrey's degrees of freedom, in every method."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulations import arms, pairs, problem

import mcid
from mcid.data.structure import Sampling
from mcid.estimation.methods import sandwich
from mcid.estimation.methods.sandwich import Regression, Share, combined

TRIAL, BLOCKS = problem("X -> Y"), problem("S -> {X Y}  X -> Y")
METHODS = ["strata", "linear", "doubly-robust"]


def plainly(design, y, weights, clusters):
    """The last coefficient, its error and its degrees of freedom, with a matrix for all pairs of rows."""
    root = np.sqrt(weights)
    solver = np.linalg.pinv(design * root[:, None])
    maker = np.eye(len(y)) - design * root[:, None] @ solver
    parts = []
    for rows in (clusters == each for each in np.unique(clusters)):
        values, vectors = np.linalg.eigh(maker[np.ix_(rows, rows)])
        inverse_root = vectors[:, values > 1e-9] / values[values > 1e-9] ** 0.5 @ vectors[:, values > 1e-9].T
        parts.append(solver[-1, rows] @ inverse_root @ maker[rows] * root)
    covariance = np.array(parts) @ np.array(parts).T
    return solver[-1] @ (root * y), np.linalg.norm(parts @ y), np.trace(covariance) ** 2 / (covariance**2).sum()


def figures(row):
    return row["error"], np.ptp(row["interval"]) / 2


def expected(error, freedom, confidence=0.95):
    return pytest.approx((error, error * stats.t.ppf((1 + confidence) / 2, freedom)))


def last(found):
    return (found.contrasts or found.slopes)[-1]


@pytest.fixture
def table():
    rng, n = np.random.default_rng(0), 40
    table = pd.DataFrame({"Z": rng.exponential(size=n), "g": rng.integers(0, 7, n), "w": rng.uniform(0.3, 4, n)})
    table["X"] = (rng.random(n) < 0.25) * 1
    table["Y"] = table.X + table.Z + rng.normal(size=n) * (1 + table.X) + rng.normal(size=7)[table.g]
    return table.assign(S=table.g.map("s{}".format))


@pytest.mark.parametrize(
    ("covariates", "cluster", "error", "freedom"),
    [("Z", None, 0.524750278, 10.658784121), ("Z", "g", 0.558618891, 4.012158789), ("Z S", "g", 0.641716, 3.55676113)],
)
def test_the_figures_of_clubsandwich(table, covariates, cluster, error, freedom):
    """From coef_test(lm(...), "CR2") in its version 0.5.8."""
    found = mcid.estimate(problem(f"{{{covariates}}} -> {{X Y}}  X -> Y"), table, method="linear", cluster=cluster)
    assert figures(found.slopes[0]) == expected(error, freedom)
    assert any("few clusters. They leave" in text for text in found.warnings) == (freedom < 5)


@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_cells_columns_weights_and_clusters(seed):
    rng, n = np.random.default_rng(seed), 30
    has_cells, has_clusters, kind = seed & 1, seed & 2, "survey" if seed & 4 else "counts"
    cells = rng.permutation(n) % 4 if has_cells else np.zeros(n, int)
    columns, y = rng.exponential(size=(n, 2)), rng.normal(size=n)
    weights = rng.uniform(0.2, 5, n) if kind == "survey" else rng.integers(1, 4, n) * 1.0
    weights[: seed // 8] = 0
    sampling = Sampling(weights, kind, rng.integers(0, 9, n) if has_clusters else None)
    rest = Regression(columns[:, :1], sampling, cells).residuals(columns[:, 1])
    loadings = weights * rest / (weights @ rest**2)
    error, freedom, borrowed = combined([[Regression(columns, sampling, cells).contrast(loadings).share(y)]])
    rows = np.repeat(np.arange(n), sampling.copies.astype(int))
    design = np.column_stack([np.eye(4)[cells], columns])[rows]
    units = sampling.clusters[rows] if has_clusters else np.arange(len(rows))
    truth = plainly(design, y[rows], (weights / np.maximum(sampling.copies, 1))[rows], units)
    assert (loadings @ y, error, freedom, borrowed) == pytest.approx((*truth, 0), abs=1e-9)


def test_the_shortcut_for_many_rows(monkeypatch):
    rng = np.random.default_rng(0)
    x, weights = rng.uniform(-1, 1, 9000), rng.uniform(1, 2, 9000)
    regression = Regression(x[:, None], Sampling(weights, "survey", None))
    quick = regression.contrast(weights * x).freedom
    monkeypatch.setattr(sandwich, "SLIGHT_LEVERAGE", 0)
    assert quick != regression.contrast(weights * x).freedom == pytest.approx(quick, rel=1e-3)


def test_shares_add_within_a_sample_and_their_variances_between_samples():
    first, second = Share(np.array([1.0, 2]), 0, 10), Share(np.array([3.0, -1, 2]), 1, 3)
    assert combined([[first, second]]) == pytest.approx(((16 + 1 + 4 + 1) ** 0.5, 20 / (5 / 10 + 15 / 3), 1 / 20))
    assert combined([[first], [second]]).error == pytest.approx(20**0.5)


def test_balanced_loadings_are_those_of_the_regression():
    rng = np.random.default_rng(0)
    columns, asked, cells = rng.normal(size=(20, 2)), rng.normal(size=(20, 2)), np.arange(20) % 3
    (population, start), weights, y = rng.dirichlet(np.ones(20), 2), rng.uniform(1, 3, 20), rng.normal(size=20)
    regression, root = Regression(columns, Sampling(weights, "survey", None), cells), np.sqrt(weights)
    design = np.column_stack([np.eye(3)[cells], columns])
    slopes = np.linalg.lstsq(design * root[:, None], y * root, rcond=None)[0]
    predicted = np.column_stack([np.eye(3)[cells], asked]) @ slopes
    assert regression.predicted(y, asked) == pytest.approx(predicted)
    augmented = population @ predicted + start @ (y - design @ slopes)
    assert regression.balanced(start, population, asked) @ y == pytest.approx(augmented)


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("confidence", [0.8, 0.99])
def test_two_arms_get_welchs_error(method, confidence):
    table = arms(np.random.default_rng(0), (20, 6))
    table["Y"][20:] *= 3
    error = np.hypot(stats.sem(table["Y"][:20]), stats.sem(table["Y"][20:]))
    freedom = (1 / 20 + 1 / 6) ** 2 / (1 / (20**2 * 19) + 1 / (6**2 * 5))
    found = mcid.estimate(TRIAL, table, method=method, confidence=confidence)
    assert (figures(last(found)), found.warnings) == (expected(error, freedom, confidence), [])


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("cluster", [None, "S"])
def test_matched_pairs_get_the_paired_t_test(method, cluster):
    table = pairs(np.random.default_rng(0), 15)
    found = mcid.estimate(BLOCKS, table, method=method, cluster=cluster)
    differences = table["Y"][1::2] - table["Y"][::2]
    assert (figures(last(found)), found.warnings) == (expected(stats.sem(differences), 14), [])
    if found.means and cluster:
        assert found.means[1]["error"] == pytest.approx(stats.sem(table["Y"][1::2]), rel=0.1)


@pytest.mark.parametrize("method", METHODS[:2])
def test_a_balanced_cluster_trial_is_a_t_test_on_the_clusters_means(method):
    table = arms(np.random.default_rng(0), (6, 6), members=10)
    means = table["Y"].reshape(2, 6, 10).mean(2)
    found = mcid.estimate(TRIAL, table, method=method, cluster="g")
    assert (figures(last(found)), found.warnings) == (expected(np.hypot(*stats.sem(means, 1)), 10), [])


@pytest.mark.parametrize("method", METHODS)
def test_a_third_arm_of_two_clusters(method):
    pytest.importorskip("sklearn")
    table = arms(np.random.default_rng(0), (8, 8, 2), members=10)
    means = table["Y"].reshape(18, 10).mean(1)
    error, freedom = np.hypot(stats.sem(means[:8]), stats.sem(means[16:])), (5 / 8) ** 2 / (1 / 448 + 1 / 4)
    found = mcid.estimate(TRIAL, table, method=method, cluster="g")
    assert figures(last(found)) == pytest.approx(expected(error, freedom).expected, rel=0.02)
    assert "They leave 1.5 degrees of freedom for X=c" in " ".join(found.warnings)


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("members", [1, 5])
def test_an_arm_of_one_row_or_cluster_gets_the_interval_of_a_prediction(method, members):
    table = arms(np.random.default_rng(0), (30, 30, 1), members)
    table["X"] = [{"a": "placebo", "b": "drug", "c": "placebo."}[arm] for arm in table["X"]]
    found = mcid.estimate(TRIAL, table, method=method, reference={"X": "placebo"}, cluster="g" if members > 1 else None)
    means = table["Y"].reshape(61, members).mean(1)
    assert figures(last(found)) == expected(means[:30].std(ddof=1) * (1 + 1 / 30) ** 0.5, 29)
    assert "looks like a slip for 'placebo'" in found.warnings[0]
    assert f"rests on a single {'cluster' if members > 1 else 'row'}" in found.warnings[-1]
    if found.means:
        assert found.means[-1]["error"] == pytest.approx(means.std(ddof=1))


def test_a_treatment_with_no_effect_leaves_the_mean_its_error():
    table = arms(np.random.default_rng(0), (9, 9))
    found = mcid.estimate(problem("Y -> X"), table)
    assert [row["error"] for row in (*found.means, *found.contrasts)] == pytest.approx(
        [stats.sem(table["Y"])] * 2 + [0]
    )


def test_one_cluster_in_each_arm_shows_nothing():
    table = arms(np.random.default_rng(0), (1, 1), members=30)
    table["Y"][30:] += 50
    for method in METHODS[:2]:
        low, high = last(mcid.estimate(TRIAL, table, method=method, cluster="g"))["interval"]
        assert low < 0 < high


def test_strata_by_the_plain_formula():
    rng, n = np.random.default_rng(0), 90
    table = pd.DataFrame({"S": rng.integers(0, 3, n), "X": rng.integers(0, 2, n)})
    table["Y"] = table.X * table.S * 2 + rng.exponential(size=n)
    cells = table.groupby(["S", "X"]).Y
    effects = cells.mean().unstack().diff(axis=1)[1][table.S].to_numpy()
    size, share = cells.transform("size"), table.groupby("S").Y.transform("size") / n
    within = (2 * table.X - 1) * share * (table.Y - cells.transform("mean")) / np.sqrt(size * (size - 1))
    error = np.linalg.norm(within + (effects - effects.mean()) / np.sqrt(n * (n - 1)))
    (row,) = mcid.estimate(BLOCKS, table).contrasts
    assert (row["difference"], row["error"]) == pytest.approx((effects.mean(), error))
    treated = table.X.to_numpy() == 1
    (row,) = mcid.estimate(BLOCKS, table, treated=True).contrasts
    within *= table.groupby("S").X.transform("sum") / treated.sum() / share
    between = treated * (effects - effects[treated].mean()) / np.sqrt(treated.sum() * (treated.sum() - 1))
    assert row["error"] == pytest.approx(np.linalg.norm(within + between))


def test_a_formula_that_is_no_adjustment_has_its_arms_degrees_of_freedom():
    rng, n = np.random.default_rng(0), 60
    table = pd.DataFrame({"X": (np.arange(n) < 12) * 1, "M": np.arange(n) // 2 % 2, "g": np.arange(n) // 4})
    table["Y"] = 3 * table.M + rng.normal(size=n)
    table.loc[0, "M"] = 1
    front_door = mcid.load("front-door")

    def value(rows):
        by_m = rows.groupby(["M", "X"]).Y.mean().unstack() @ rows.X.value_counts(normalize=True).sort_index()
        return rows.groupby("X").M.mean().diff()[1] * by_m.diff()[1]

    for cluster, units, (few, many) in ((None, table.index, (12, 48)), ("g", table.g, (3, 12))):
        (row,) = mcid.estimate(front_door, table, cluster=cluster, bootstrap=200).contrasts
        freedom = (1 / few + 1 / many) ** 2 / (1 / (few**2 * (few - 1)) + 1 / (many**2 * (many - 1)))
        jackknife = np.linalg.norm([value(table[units != unit]) - value(table) for unit in set(units)])
        assert 0.75 * jackknife < row["error"] < jackknife
        assert figures(row) == expected(row["error"], freedom)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.usefixtures("quick_models", "unchecked")
def test_a_large_constant_in_the_outcome_changes_nothing(method):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"S": rng.integers(0, 2, 100), "X": rng.integers(0, 2, 100), "Y": rng.normal(size=100)})
    graphs = [BLOCKS] if method == "doubly-robust" else [BLOCKS, problem("X -> S -> Y  X <-> Y")]
    for graph in graphs:
        near, far = (mcid.estimate(graph, table.assign(Y=table.Y + c), method=method) for c in (0, 1e12))
        assert figures(last(far)) == pytest.approx(figures(last(near)), rel=0.01)
        for mine, theirs in zip(near.means, far.means, strict=True):
            assert np.array(theirs["interval"]) - 1e12 == pytest.approx(mine["interval"], abs=0.01)
    if method == "strata":
        far = table.assign(Y=table.Y + 1e12)
        assert mcid.estimate(TRIAL, far, {"X": far.assign(Y=far.Y + 3 * far.X)}, bootstrap=0).disagreements


def test_a_billion_rows_have_the_error_of_their_arms():
    arms, outcome, counts = np.array([0, 0, 1, 1]), np.array([-1.0, 1, 47, 53]), np.full(4, 2.5e8)
    contrast = Regression(None, Sampling(counts, "counts", None), arms).contrast((2 * arms - 1) / 2)
    assert combined([[contrast.share(outcome)]])[0] == pytest.approx(np.sqrt((1 + 9) / 5e8))
