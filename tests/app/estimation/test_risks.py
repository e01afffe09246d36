"""Rare events, and ratios of risks."""

import numpy as np
import pandas as pd
import pytest
from estimation_helpers import trial
from scipy import stats
from simulations import problem

import mcid

TRIAL = problem("X -> Y")


def exact(events, rows, confidence):
    return stats.binomtest(events, rows).proportion_ci(confidence, "exact")


@pytest.mark.parametrize("method", ["strata", "linear"])
@pytest.mark.parametrize(("events", "confidence"), [(0, 0.95), (1, 0.8), (39, 0.95)])
def test_few_events_give_the_difference_of_two_exact_intervals(method, events, confidence):
    found = mcid.estimate(TRIAL, trial((6, 400), (events, 40)), mean=True, method=method, confidence=confidence)
    a, b, (a_low, a_high), (b_low, b_high) = (
        events / 40,
        6 / 400,
        exact(events, 40, confidence),
        exact(6, 400, confidence),
    )
    low, high = (found.contrasts or found.slopes)[0]["interval"]
    ends = [a - b - np.hypot(a - a_low, b_high - b), a - b + np.hypot(a_high - a, b - b_low)]
    # Towards the nearer of 0 and 1, the usual interval may reach further than the exact one.
    assert (high if events < 20 else low) == pytest.approx(ends[1] if events < 20 else ends[0], abs=0.003)
    assert (low < ends[0] + 0.003, high > ends[1] - 0.003) == (True, True)


def test_a_risk_of_3_percent_among_40_is_covered():
    covered = 0
    for events in range(8):
        low, high = mcid.estimate(TRIAL, trial((40, 400), (events, 40)), method="linear").slopes[0]["interval"]
        covered += stats.binom.pmf(events, 40, 0.03) * (low < -0.07 < high)
    assert covered > 0.95


def test_a_slope_of_any_two_values_allows_for_rare_events():
    table = trial((6, 400), (0, 40))
    plain = mcid.estimate(TRIAL, table, method="linear").slopes[0]["interval"]
    scaled = mcid.estimate(TRIAL, {"X": 2 * table["X"], "Y": 7 - 10 * table["Y"]}, method="linear").slopes[0][
        "interval"
    ]
    assert scaled == pytest.approx([-5 * plain[1], -5 * plain[0]])


def test_many_events_give_the_usual_interval():
    (row,) = mcid.estimate(TRIAL, trial((12, 100), (25, 100)), method="linear").slopes
    half = stats.t.ppf(0.975, 198) * np.sqrt((0.12 * 0.88 + 0.25 * 0.75) / 99)
    assert row["interval"] == pytest.approx([0.13 - half, 0.13 + half])


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_a_ratio_allows_for_what_its_two_risks_share(confidence):
    """Both arms are averaged over the same strata, whose risks differ widely."""
    cells = pd.DataFrame({"Z": np.repeat([0, 1], 4), "X": np.tile([0, 0, 1, 1], 2), "Y": np.tile([0, 1], 4)})
    counts = np.array([990, 10, 490, 10, 100, 400, 100, 900])

    def log_ratio(counts):
        table = counts.reshape(2, 2, 2)
        risks = table.sum((1, 2)) @ (table[..., 1] / table.sum(2))
        return np.log(risks[1] / risks[0])

    slopes = np.array([log_ratio(counts + step) - log_ratio(counts - step) for step in np.eye(8) / 100]) * 50
    half = stats.norm.ppf((1 + confidence) / 2) * np.sqrt(counts @ slopes**2)
    graph = problem("Z -> {X Y}  X -> Y")
    (row,) = mcid.estimate(graph, cells.assign(n=counts), weight="n", mean=True, confidence=confidence).contrasts
    assert np.log(row["ratio_interval"]) == pytest.approx(log_ratio(counts) + np.array([-half, half]), abs=1e-6)


@pytest.mark.parametrize("events", [(8, 4), (8, 40), (90, 4)])
def test_a_ratio_with_a_rare_risk_solves_its_equation(events):
    found = mcid.estimate(TRIAL, trial((events[0], 300), (events[1], 100)), mean=True)
    (b, (b_low, b_high)), (a, (a_low, a_high)) = ((row["mean"], row["interval"]) for row in found.means)
    low, high = found.contrasts[0]["ratio_interval"]
    assert a - low * b == pytest.approx(np.hypot(a - a_low, low * (b_high - b)))
    assert high * b - a == pytest.approx(np.hypot(a_high - a, high * (b - b_low)))


@pytest.mark.parametrize("method", ["strata", "linear"])
def test_clusters_with_no_event_count_as_one_row_each(method):
    table = trial((0, 200), (0, 200)) | {"g": np.arange(400) // 10}
    table["Y"][0] = method == "linear"  # a constant has no slope
    found = mcid.estimate(TRIAL, table, mean=True, method=method, cluster="g")
    assert (found.contrasts or found.slopes)[0]["interval"][1] == pytest.approx(exact(0, 20, 0.95).high, rel=0.05)
