"""The doubly robust estimate beside a plainly written one, with models that are wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulations import ADJUSTED, curved, expit, problem, straight, villages

import mcid
from mcid.estimation.methods import doubly_robust
from mcid.estimation.methods.intervals import Spread

base, linear_model = pytest.importorskip("sklearn.base"), pytest.importorskip("sklearn.linear_model")
ONE, VILLAGE = problem("A -> {X Y}  X -> Y"), problem("S -> {X Y}  X -> Y")


class Known(base.BaseEstimator):
    """A model that learns nothing, so that no fold differs from another."""

    def __init__(self, function):
        self.function = function

    def fit(self, features, target, sample_weight=None):
        self.classes_ = np.array([0, 1])
        return self

    def predict(self, features):
        return self.function(features[:, 0])

    def predict_proba(self, features):
        return np.column_stack([1 - self.predict(features), self.predict(features)])


@pytest.fixture
def table():
    rng, n = np.random.default_rng(0), 400
    a = rng.normal(size=n)
    x = (rng.random(n) < expit(a)) * 1
    return pd.DataFrame({"A": a, "X": x, "Y": x + 2 * a + np.sin(3 * a) + rng.normal(size=n) / 2})


def plainly(table, expected, chance, is_bent):
    """For each arm: its mean, what the neighbours added, and each row's part in its error."""
    n, ranks = len(table), stats.zscore(table[["A", "B"]].rank().to_numpy())
    misses = (table.Y - expected).to_numpy()
    for arm in (0, 1):
        members = (arm == table.X).to_numpy()
        weights = members / (chance if arm else 1 - chance)
        design = np.column_stack([np.ones(n), expected][: 1 + is_bent])
        solver = np.linalg.pinv(design * members[:, None])
        weights = first = weights / weights.sum() + (design.mean(0) - weights / weights.sum() @ design) @ solver
        if is_bent:
            distances = np.where(
                members & ~np.eye(n, dtype=bool), np.linalg.norm(ranks - ranks[:, None], axis=2), np.inf
            )
            for row, nearest in enumerate(np.argsort(distances)[:, :2]):
                weights = weights + np.isin(np.arange(n), nearest) * (1 / n - first[row]) / 2
            weights = weights + (design.mean(0) - weights @ design) @ solver
        fitted = expected + design @ solver @ misses
        within = weights * (table.Y - fitted) / np.sqrt(1 - np.diag(design @ solver) * members)
        parts = within + (fitted - fitted.mean()) / np.sqrt(n * (n - 1))
        noise = (weights - first) * (table.Y - fitted)
        yield np.array([expected.mean() + weights @ misses, (weights - first) @ misses, *parts, *noise])


@pytest.mark.parametrize("is_bent", [False, True])
def test_it_is_the_plain_formula(table, is_bent, monkeypatch):
    monkeypatch.setattr("mcid.estimation.methods.learners.CrossFitter._is_clear", lambda *_: is_bent)
    outcome, treatment = Known(lambda a: a + abs(a)), Known(lambda a: expit(a / 2 + 0.3))
    table["B"] = np.random.default_rng(1).integers(0, 300, len(table)) / 7
    found = mcid.estimate(problem("{A B} -> {X Y}  X -> Y"), table, outcome_model=outcome, treatment_model=treatment)
    a = table.A.to_numpy()
    control, treated = plainly(table, outcome.function(a), treatment.function(a), is_bent)
    for row, truth in zip([*found.means, *found.contrasts], [control, treated, treated - control], strict=True):
        assert row.get("mean", row.get("difference")) == pytest.approx(truth[0], abs=1e-3)
        assert row["error"] == pytest.approx(np.linalg.norm(truth[1:]), rel=1e-3)


@pytest.mark.parametrize(("outcome", "treatment"), [(np.zeros_like, expit), (np.zeros_like, lambda a: 0.5 + 0 * a)])
def test_a_wrong_model_of_the_outcome_is_made_up_for(table, outcome, treatment):
    """By the weights; and where those are wrong too, by the neighbours."""
    (row,) = mcid.estimate(ONE, table, outcome_model=Known(outcome), treatment_model=Known(treatment)).contrasts
    assert table.groupby("X").Y.mean().diff()[1] > 2.4
    assert row["difference"] == pytest.approx(1, abs=0.2)


def test_the_spread_between_splits_and_the_confidence(table, monkeypatch):
    neighbors, seen = pytest.importorskip("sklearn.neighbors"), []
    add = doubly_robust._Splits.add
    monkeypatch.setattr(doubly_robust._Splits, "add", lambda splits: (add(splits), seen.append(splits)))
    monkeypatch.setattr(doubly_robust, "combined", lambda shares: Spread(0.01, 20))
    models = {"outcome_model": neighbors.KNeighborsRegressor(1), "treatment_model": Known(expit)}
    (row,) = mcid.estimate(ONE, table, confidence=0.8, **models).contrasts
    splits = seen[0].differences(1, 0)
    values, added = np.array([(each.value, each.handed_on @ each.misses) for each in splits]).T
    noise = np.mean([np.sum((each.handed_on * each.regression.residuals(each.misses)) ** 2) for each in splits])
    assert (len(values), values.std() > 0.005, abs(added.mean()) > 0.005) == (3, True, True)
    error = np.sqrt(0.01**2 + values.var() + added.mean() ** 2 + noise)
    assert row["interval"] == pytest.approx(values.mean() + error * stats.t.ppf([0.1, 0.9], 20))


def test_straight_models_that_are_right_lose_next_to_nothing():
    table, truth, least = straight(np.random.default_rng(0), 1000, 1)
    found = mcid.estimate(ONE, table)
    (row,) = found.contrasts
    assert (row["error"], found.warnings) == (pytest.approx(least, rel=0.1), [])
    assert row["interval"][0] < truth < row["interval"][1]


def test_the_third_shape_of_the_benchmark():
    rng = np.random.default_rng(0)
    (row,) = mcid.estimate(problem(ADJUSTED), curved(rng, 500, 3, 2)).contrasts
    assert row["interval"][0] < 2 < row["interval"][1]
    assert 0.17 < row["error"] < 0.4


@pytest.mark.usefixtures("quick_models")
def test_curves_in_many_dimensions_are_warned_of():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(8, 600))
    pull = np.tanh(2 * z[::2] * z[1::2]).sum(0) / 2
    table = dict(zip("ABCDEFGH", z, strict=True)) | {"X": (rng.random(600) < expit(2 * pull)) * 1}
    found = mcid.estimate(problem("{A B C D E F G H} -> {X Y}  X -> Y"), table | {"Y": 3 * pull + rng.normal(size=600)})
    assert "rough confounding" in found.warnings[-1]


@pytest.mark.parametrize(("rows", "count"), [(1300, 490), (80, 25)])
def test_many_small_villages_are_compared_within_themselves(rows, count):
    table = pd.DataFrame(villages(np.random.default_rng(0), rows, count))
    found, straight_line = (mcid.estimate(VILLAGE, table, categorical="S", method=each) for each in (None, "linear"))
    (row,), (slope,) = found.contrasts, straight_line.slopes
    assert row["difference"] == pytest.approx(slope["slope"], abs=slope["error"] / 2)
    assert (row["error"], row["interval"][0] < 0 < row["interval"][1]) == (pytest.approx(slope["error"], rel=0.1), True)
    shares = table.groupby("S").X.transform("mean")
    assert [each["low_chance"] for each in found.diagnostics] == pytest.approx(
        [(shares == 1).mean(), (shares == 0).mean()]
    )
    assert ("in levels of S without X=" in found.warnings[0], "--method linear" in found.warnings[0]) == (True, True)


@pytest.mark.usefixtures("quick_models")
def test_one_arm_alone_among_small_villages_and_villages_that_were_assigned_whole():
    table = pd.DataFrame(villages(np.random.default_rng(0), 1300, 490))
    (row,) = mcid.estimate(VILLAGE, table, categorical="S", do={"X": 1}).means
    assert row["mean"] == pytest.approx(table.Y.mean(), abs=0.08)  # since X does nothing
    with pytest.raises(mcid.InputError, match=r"no level of S has both X=0 and another.*--cluster S"):
        mcid.estimate(VILLAGE, table.assign(X=table.S % 2), categorical="S")


def test_small_villages_by_their_numbers_are_warned_of():
    found = mcid.estimate(VILLAGE, villages(np.random.default_rng(0), 1300, 490), method="linear")
    assert "--categorical S" in " ".join(found.warnings)


def test_the_diagnostics_by_their_definitions(table):
    chance = expit(4 * table.A.to_numpy())
    found = mcid.estimate(ONE, table, outcome_model=Known(np.sin), treatment_model=Known(lambda a: expit(4 * a)))
    treated, relative = (table.X == 1).to_numpy(), chance / table.X.mean()
    weights = treated / np.maximum(relative, 0.02)
    everyone = treated / treated.sum() + 1 / len(table)
    spread = np.sqrt(np.cov(table.A, aweights=everyone, ddof=0))
    assert found.diagnostics[1] == {
        "do": {"X": "1"},
        "rows": treated.sum(),
        "effective_rows": pytest.approx(weights.sum() ** 2 / (weights @ weights)),
        "low_chance": pytest.approx((relative < 0.05).mean()),
        "clipped": (treated & (relative < 0.02)).sum(),
        "imbalance_before": pytest.approx(abs(table.A[treated].mean() - table.A.mean()) / spread),
        "imbalance_after": pytest.approx(abs(np.average(table.A, weights=weights) - table.A.mean()) / spread),
        "least_balanced": "A",
        "covariates": 1,
    }
    assert "poor overlap" in found.warnings[0]


@pytest.mark.parametrize(("on_treatment", "on_outcome"), [(0.7, 1), (0, 1), (0.7, 0)])
@pytest.mark.usefixtures("quick_models", "unchecked")
def test_slopes_of_each_level_s_own_are_a_warning_if_both_models_miss_them(on_treatment, on_outcome):
    rng = np.random.default_rng(0)
    site, (w, noise) = rng.integers(0, 60, 1500), rng.normal(size=(2, 1500))
    pull = rng.normal(size=60)[site] * w
    x = (rng.random(1500) < expit(on_treatment * pull)) * 1
    table = {"S": site, "W": w, "X": x, "Y": x + on_outcome * pull + noise}
    found = mcid.estimate(problem("{S W} -> {X Y}  X -> Y"), table, categorical="S")
    assert any("W confounds differently" in each for each in found.warnings) == bool(on_treatment and on_outcome)


@pytest.mark.usefixtures("quick_models", "unchecked")
def test_the_weights_make_up_for_outcomes_that_are_missing():
    rng = np.random.default_rng(0)
    a, noise = rng.normal(size=(2, 1500))
    table = {"A": a, "X": np.arange(1500) % 2, "Y": np.where(rng.random(1500) < expit(a), a + noise, np.nan)}
    for arm in mcid.estimate(ONE, table, drop_missing=True).diagnostics:
        assert arm["imbalance_after"] < 0.15 < 0.3 < arm["imbalance_before"]


@pytest.mark.usefixtures("quick_models", "unchecked")
def test_copies_of_a_row_and_slight_curves_do_not_cost_what_rough_confounding_does():
    rng = np.random.default_rng(0)
    table, _, least = straight(rng, 3000, 5)
    curved_a_little = pd.DataFrame(table).assign(Y=lambda t: t.Y + 0.15 * t.A**2)
    drawn_again = pd.DataFrame(table)[:600].sample(900, replace=True, random_state=0)
    for each in (curved_a_little, drawn_again):
        (row,) = mcid.estimate(problem("{A B C D E} -> {X Y}  X -> Y"), each).contrasts
        assert row["error"] < 1.2 * least * np.sqrt(3000 / len(each))
