"""The errors of formulas that are no plain adjustment, against the delta method and exact posteriors."""

import numpy as np
import pandas as pd
import pytest
from estimation_helpers import trial
from scipy import stats
from simulations import expit, problem

import mcid
from mcid.estimation.methods import resampling, strata

pytestmark = pytest.mark.usefixtures("unchecked")
TRIAL, BACK_DOOR, FRONT_DOOR = problem("X -> Y"), problem("Z -> {X Y}  X -> Y"), problem("X -> M -> Y  X <-> Y")


@pytest.fixture
def resamplers(monkeypatch):
    """Those that the estimates made."""
    made, start = [], resampling.Resampler.__init__
    monkeypatch.setattr(resampling.Resampler, "__init__", lambda self, *given: made.append(self) or start(self, *given))
    return made


def mediated(rng, rows):
    hidden = rng.normal(size=rows)
    x = (rng.random(rows) < expit(hidden)) * 1
    m = (rng.random(rows) < 0.3 + 0.4 * x) * 1
    return pd.DataFrame({"X": x, "M": m, "Y": 50 + 3 * m + 2 * hidden + (1 + x) * rng.normal(size=rows)})


def front_door(table, weights):
    cells = 2 * table.X.to_numpy() + table.M.to_numpy()
    masses, sums = (np.bincount(cells, each).reshape(2, 2) for each in (weights, weights * table.Y.to_numpy()))
    means = masses / masses.sum(1, keepdims=True) @ (masses.sum(1) / masses.sum() @ (sums / masses))
    return np.append(means, means[1] - means[0])


def error_by_units(estimator, weights, units, step):
    """The root of the summed squares of what each unit moves, found by taking this share of its weight away."""
    moves = [estimator(weights) - estimator(weights * (1 - step * (units == unit))) for unit in np.unique(units)]
    return np.linalg.norm(moves, axis=0) / step


@pytest.mark.parametrize("kind", ["rows", "clusters", "survey"])
def test_the_front_door_error_is_from_halving_each_unit(rng, kind):
    table = mediated(rng, 90).assign(g=np.arange(90) // 5, w=rng.uniform(1, 4, 90))
    options = {"rows": {}, "clusters": {"cluster": "g"}, "survey": {"weight": "w"}}[kind]
    found = mcid.estimate(FRONT_DOOR, table, bootstrap=1, **options)
    weights, units = (
        table.w.to_numpy() if kind == "survey" else np.ones(90),
        table.g if kind == "clusters" else table.index,
    )
    errors = error_by_units(lambda each: front_door(table, each), weights, np.asarray(units), 0.5)
    assert [row["error"] for row in found.means + found.contrasts] == pytest.approx(errors)


def test_the_bootstrap_of_many_rows_has_the_error_of_the_delta_method(rng, monkeypatch):
    monkeypatch.setattr(resampling, "MOST_NUDGED", 10)
    monkeypatch.setattr(strata, "LARGE_CELL", 100)
    table = mediated(rng, 400)
    found = mcid.estimate(FRONT_DOOR, table, bootstrap=1500)
    errors = error_by_units(lambda each: front_door(table, each), np.ones(400), np.arange(400), 1e-4)
    assert [row["error"] for row in found.means + found.contrasts] == pytest.approx(errors, rel=0.05)


def test_two_rows_stand_for_a_large_cell_with_its_mean_and_variance(rng):
    cells, counts, values = (np.arange(150) > 9) * 1, 1.0 * rng.integers(1, 4, 150), rng.normal(3, 2, 150)
    rows, weights, pooled = strata._pooled([cells], counts, values)
    assert len(rows) == 10 + 2
    for power in range(3):
        assert np.bincount(cells[rows], weights * pooled**power) == pytest.approx(
            np.bincount(cells, counts * values**power)
        )


def test_an_arm_of_one_cluster_borrows_the_error_of_a_prediction(rng):
    table = mediated(rng, 400).groupby("X").head(60).sort_values("X")
    table["g"] = np.minimum(np.arange(120) // 10, 6)
    (row,) = mcid.estimate(FRONT_DOOR, table, cluster="g").contrasts
    seen = error_by_units(lambda each: front_door(table, each), np.ones(120), table.g.to_numpy(), 0.5)[2]
    error = seen * np.sqrt(2)  # the arms have the same rows, and only one shows its error
    assert row["interval"] == pytest.approx(row["difference"] + error * stats.t.ppf([0.025, 0.975], 5))


def test_an_interval_leans_as_the_exact_posterior_does():
    found = mcid.estimate(TRIAL, trial((12, 200), (50, 100)), mean=True, bootstrap=4000, confidence=0.9)
    assert np.mean(found.means[0]["interval"]) == pytest.approx(np.mean(stats.beta(12, 188).interval(0.9)), abs=6e-4)


def test_few_replicates_give_a_very_confident_interval_the_centre_of_the_usual_one(resamplers):
    table = trial((30, 200), (50, 100))
    usual, wide = (mcid.estimate(TRIAL, table, mean=True, bootstrap=200, confidence=each) for each in (0.95, 0.999))
    centre = np.quantile(resamplers[0].draws[:, 0], [0.025, 0.975]).mean()
    assert [np.mean(each.means[0]["interval"]) for each in (usual, wide)] == pytest.approx([centre, centre])


def test_an_interval_of_a_product_holds_the_bootstraps(rng, resamplers):
    table = mediated(rng, 40)
    (row,) = mcid.estimate(FRONT_DOOR, table, bootstrap=400, confidence=0.8).contrasts
    (made,) = resamplers
    ends = np.quantile(made.draws[:, 1] - made.draws[:, 0], [0.1, 0.9])
    assert np.mean(row["interval"]) == pytest.approx(ends.mean())
    made.spread = lambda *_: resampling.Spread(0.0)
    assert made.interval(1, 0) == pytest.approx(ends)


def test_what_a_thin_cell_hides_is_the_step_from_haldanes_posterior_to_jeffreys(resamplers, monkeypatch):
    monkeypatch.setattr(resampling, "PROBING_REPLICATES", 3000)
    mcid.estimate(TRIAL, trial((1, 12), (40, 80)), mean=True, bootstrap=1)
    plain, padded = stats.beta(1, 11), stats.beta(1.5, 11.5)
    hidden = padded.std() - plain.std() + (padded.mean() - plain.mean()) / stats.norm.ppf(0.975)
    assert resamplers[0].hidden_errors == pytest.approx([hidden, 0], abs=0.003)


@pytest.mark.parametrize(("events", "is_thin"), [(1, True), (20, False)])
def test_strata_are_thin_where_that_would_widen_an_interval_by_an_eighth(events, is_thin):
    warnings = mcid.estimate(TRIAL, trial((events, 60), (30, 60)), mean=True).warnings
    assert any("thin strata" in each for each in warnings) == is_thin


@pytest.mark.parametrize("values", [(0, 1), (3, 10)])
def test_no_event_in_uneven_strata_counts_as_kishs_effective_rows(values, monkeypatch):
    monkeypatch.setattr(resampling, "PROBING_REPLICATES", 1500)
    cells = {"Z": [0, 0, 0, 1, 1, 1], "X": [0, 0, 1] * 2, "Y": np.take(values, [0, 1, 0] * 2)}
    found = mcid.estimate(BACK_DOOR, cells | {"n": [50, 40, 10, 20, 20, 60]}, weight="n", mean=True)
    rows = 1 / (0.5**2 / 10 + 0.5**2 / 60)
    highest = (found.means[1]["interval"][1] - values[0]) / np.ptp(values)
    assert highest == pytest.approx(1 - 0.025 ** (1 / rows), rel=0.08)


@pytest.mark.parametrize("events", [0, 2, 37])
def test_rare_events_under_any_two_numbers_get_the_same_intervals(events):
    table = trial((6, 400), (events, 40))
    plain, moved = (mcid.estimate(TRIAL, table | {"Y": y}, mean=True) for y in (table["Y"], 3 + 5 * table["Y"]))
    for ours, theirs, origin in zip(
        plain.means + plain.contrasts, moved.means + moved.contrasts, (3, 3, 0), strict=True
    ):
        assert theirs["interval"] == pytest.approx(origin + 5 * np.array(ours["interval"]))


def test_an_instruments_rare_events_reach_as_far_as_the_offers_over_the_take_up():
    offer, y = trial((6, 400), (0, 40)).values()
    offered = mcid.estimate(TRIAL, {"X": offer, "Y": y}, method="linear").slopes[0]["interval"]
    table = {"Z": offer, "X": offer * (np.arange(440) % 4 > 0), "Y": 3 + 5 * y}
    (row,) = mcid.estimate(problem("Z -> X -> Y  X <-> Y"), table, instrument="Z").slopes
    assert row["interval"][1] == pytest.approx(5 * offered[1] / 0.75)


def test_rows_without_an_outcome_count_in_the_strata_and_not_in_the_cells(rng):
    z, x = rng.integers(2, size=(2, 2000))
    y = np.where(rng.random(2000) < 0.1 + 0.6 * z, np.nan, 6 * x * z + (1 + z) * rng.normal(size=2000))
    table = pd.DataFrame({"Z": z, "X": x, "Y": y})
    (row,) = mcid.estimate(BACK_DOOR, table, drop_missing=True, bootstrap=1).contrasts
    cells, shares = table.groupby(["Z", "X"]).Y, np.bincount(z) / 2000
    effects, within = cells.mean().unstack().diff(axis=1)[1], (cells.var(ddof=0) / cells.count()).unstack().sum(axis=1)
    variance = shares**2 @ within + np.cov(effects, aweights=shares, ddof=0) / 2000
    assert (row["difference"], row["error"]) == pytest.approx((shares @ effects, np.sqrt(variance)))


def test_the_error_of_a_linear_napkin_is_the_delta_methods(rng):
    first, second, *noise = rng.laplace(size=(6, 1200))
    w = first + second + noise[0]
    z = 2 * w + 3 * noise[1]
    x = z + 2 * first + noise[2]
    table = {"W": w, "Z": z, "X": x, "Y": 4 * x + 5 * second + noise[3]}
    napkin, columns = problem("W -> Z -> X -> Y  W <-> X  W <-> Y"), np.array(list(table.values()))

    def slope(weights):
        """Of Y on X, with Z held and W drawn as it is."""
        moments = np.cov(columns, aweights=weights, ddof=0)
        slopes = np.linalg.solve(moments[:2, :2], moments[:2, 2:])
        held = moments[2:, 2:] - moments[2:, :2] @ slopes + moments[0, 0] * np.outer(slopes[0], slopes[0])
        return held[0, 1] / held[0, 0]

    (row,) = mcid.estimate(napkin, table, method="linear").slopes
    assert row["slope"] == pytest.approx(slope(np.ones(1200)))
    assert row["error"] == pytest.approx(error_by_units(slope, np.ones(1200), np.arange(1200), 1e-4), rel=0.01)


def test_a_comparison_of_two_estimates_allows_for_what_thin_cells_hide(resamplers, monkeypatch):
    checked = []
    monkeypatch.setattr("mcid.estimation.estimate.check_against_data", lambda values, *_: checked.append(values))
    thin, _ = mcid.estimate(TRIAL, trial((1, 12), (40, 80)), mean=True).means
    assert checked[0].cautious_spread(0).error == pytest.approx(thin["error"] + resamplers[0].hidden_errors[0])


def test_a_formula_on_two_tables_has_the_degrees_of_freedom_of_the_smaller(rng):
    first = {"A": np.arange(12) % 2, "M": np.arange(12) % 5 % 2}
    second = {"B": np.arange(300) % 2, "M": np.arange(300) // 150, "Y": rng.normal(size=300)}
    chain = mcid.load("A -> M -> Y  B -> Y  A <-> M  B <-> Y", treatment=["A", "B"], outcome="Y")
    row = mcid.estimate(chain, None, {"A": first, "B": second}, confidence=0.999).means[0]
    assert np.ptp(row["interval"]) / 2 == pytest.approx(row["error"] * stats.t.isf(0.0005, 6 - 1))


def test_a_very_confident_interval_of_a_product_reaches_the_farther_tail(rng, resamplers):
    mcid.estimate(FRONT_DOOR, mediated(rng, 40), bootstrap=200, confidence=0.999)
    (made,) = resamplers
    made.spread = lambda *_: resampling.Spread(0.0)
    ends, (low, high) = np.quantile(made.draws[:, 1] - made.draws[:, 0], [0.0005, 0.9995]), made.interval(1, 0)
    assert min(ends[0] - low, high - ends[1]) == pytest.approx(0)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_an_instruments_slope_follows_the_unit_of_the_treatment(rng, unit):
    z, hidden, noise = rng.normal(size=(3, 200))
    x, y = unit * (z + hidden), z + 2 * hidden + noise
    (row,) = mcid.estimate(problem("Z -> X -> Y  X <-> Y"), {"Z": z, "X": x, "Y": y}, instrument="Z").slopes
    assert row["slope"] * unit == pytest.approx(np.cov(z, y)[0, 1] / np.cov(z, x / unit)[0, 1])


def test_an_arm_too_small_for_a_model_is_refused_with_its_rows(rng):
    table = {"Z": rng.normal(size=200), "X": (np.arange(200) < 7) * 1, "Y": rng.normal(size=200)}
    with pytest.raises(mcid.InputError, match="only 7 rows in the stratum X=1, and a model needs 10 rows"):
        mcid.estimate(BACK_DOOR, table, method="doubly-robust")
