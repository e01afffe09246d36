"""The slope by an instrument, against plainly written formulas and exact distributions."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulations import problem

import mcid

PLAIN = problem("Z -> X -> Y  X <-> Y")
ADJUSTED = problem("Z -> X -> Y  X <-> Y  W -> {Z Y}")


def sample(rows=400, strength=0.5, seed=0):
    rng = np.random.default_rng(seed)
    w, hidden, *noise = rng.normal(size=(5, rows))
    z = w + noise[0]
    x = strength * z + hidden + noise[1]
    return pd.DataFrame({"W": w, "Z": z, "X": x, "Y": 2 * x + w - 3 * hidden + noise[2] * (1 + abs(z))})


def plain_t(table, values, clusters=None):
    """Of Z, by CR2 with whole matrices; and Bell and McCaffrey's degrees of freedom."""
    design = np.column_stack([table["Z"], table["W"], np.ones(len(table))])
    loadings, rest = np.linalg.pinv(design)[0], np.eye(len(table)) - design @ np.linalg.pinv(design)
    groups, parts = np.arange(len(table)) if clusters is None else clusters, []
    for group in np.unique(groups):
        own = np.asarray(groups == group)
        strengths, directions = np.linalg.eigh(rest[np.ix_(own, own)])
        parts.append(rest[:, own] @ (directions / np.sqrt(strengths)) @ directions.T @ loadings[own])
    parts = np.array(parts)
    gram = parts @ parts.T
    return loadings @ values / np.linalg.norm(parts @ values), np.trace(gram) ** 2 / (gram**2).sum()


@pytest.mark.parametrize(("cluster", "confidence"), [(None, 0.95), ("g", 0.9)])
def test_the_interval_ends_where_the_test_just_rejects(cluster, confidence):
    table = sample().assign(g=np.arange(400) // 16)
    found = mcid.estimate(ADJUSTED, table, instrument="Z", cluster=cluster, confidence=confidence)
    (row,), clusters = found.slopes, table[cluster] if cluster else None
    instruments, regressors = (np.column_stack([table[v], table["W"], np.ones(400)]) for v in "ZX")
    assert row["slope"] == pytest.approx(np.linalg.solve(instruments.T @ regressors, instruments.T @ table["Y"])[0])
    for end, side in zip(row["interval"], (1, -1), strict=True):
        t, freedom = plain_t(table, table["Y"] - end * table["X"], clusters)
        assert t == pytest.approx(side * stats.t.ppf((1 + confidence) / 2, freedom))
    assert found.first_stage[0]["f"] == pytest.approx(plain_t(table, table["X"], clusters)[0] ** 2)
    step = 1e-6
    t = plain_t(table, table["Y"] - (row["slope"] - step) * table["X"], clusters)[0]
    assert row["error"] == pytest.approx(step / t, rel=1e-4)
    assert found.formula.text == "cov(Z, Y | W) / cov(Z, X | W), with Z as the instrument"
    assert any("more than the diagram" in note for note in found.notes)


def test_a_useless_instrument_gives_no_bounds():
    found = mcid.estimate(ADJUSTED, sample(strength=0), instrument="Z")
    assert found.slopes[0]["interval"] == [None, None]
    assert "weak instrument" in found.warnings[0]
    assert "-inf to inf" in str(found)
    assert found.to_frame().loc[0, ["low", "high"]].tolist() == [-np.inf, np.inf]
    json.dumps(found.to_dict(), allow_nan=False)


def test_what_a_weak_instrument_does_rule_out_is_said():
    table = sample(strength=0)
    table["Y"] += 3 * table["Z"]
    found = mcid.estimate(ADJUSTED, table, instrument="Z")
    assert "only slopes from" in found.warnings[0]
    for end in found.slopes[0]["excluded"]:
        t, freedom = plain_t(table, table["Y"] - end * table["X"])
        assert abs(t) == pytest.approx(stats.t.isf(0.025, freedom), rel=1e-3)


def offers():
    """A fifth always take it and gain 9, a half take it if offered and gain 4, and the others never do."""
    kinds = [(0.2, (1, 1), 5, 9), (0.5, (0, 1), 1, 4), (0.3, (0, 0), -2, 0)]
    cells = [
        (z, takes[z], base + gain * takes[z], share / 2) for z, (share, takes, base, gain) in product((0, 1), kinds)
    ]
    return pd.DataFrame(cells, columns=["Z", "X", "Y", "p"])


def test_it_is_the_effect_among_those_who_comply_and_the_offer_has_its_own():
    graph = problem("Z -> X -> Y  X <-> Y  Z <-> Y")
    found = mcid.estimate(graph, None, {"Z": offers()}, instrument="Z", weight="p", weight_kind="exact")
    slopes = [rows[0]["slope"] for rows in (found.slopes, found.first_stage, found.offer)]
    assert slopes == pytest.approx([4, 0.5, 2])
    assert found.confidence is None


def test_the_offer_keeps_the_part_that_a_covariate_would_hide():
    graph = mcid.load(problem("Z -> X -> Y  X <-> Y  Z -> W -> Y"))
    rng = np.random.default_rng(1)
    z, hidden, *noise = rng.normal(size=(5, 5000))
    w, x = z + noise[0], z + hidden + noise[1]
    found = mcid.estimate(graph, {"Z": z, "W": w, "X": x, "Y": x + 2 * w + hidden + noise[2]}, instrument="Z")
    assert [found.slopes[0]["slope"], found.offer[0]["slope"]] == pytest.approx([1, 3], abs=0.12)


def test_an_instrument_that_is_no_cause_has_no_effect_of_its_own():
    assert mcid.estimate(problem("Z <-> X  X -> Y  X <-> Y"), sample(), instrument="Z").offer == []


def test_where_all_comply_it_is_the_trial():
    table = sample().assign(Z=lambda t: (t["Z"] > 0) * 1, X=lambda t: t["Z"])
    found = mcid.estimate(PLAIN, table, instrument="Z")
    trial = mcid.estimate(problem("X -> Y"), table, method="linear").slopes[0]
    assert found.slopes[0]["interval"] == pytest.approx(trial["interval"])
    assert found.first_stage[0]["f"] is None


def test_counts_are_rows_and_a_gap_is_left_out_of_both_stages():
    table = sample(60).assign(n=np.arange(60) % 3 + 1)
    table.loc[:4, "X"] = np.nan
    counted = mcid.estimate(ADJUSTED, table, instrument="Z", weight="n", drop_missing=True).slopes[0]
    repeated = mcid.estimate(ADJUSTED, table.loc[table.index.repeat(table["n"])].dropna(), instrument="Z").slopes[0]
    assert [counted["slope"], *counted["interval"]] == pytest.approx([repeated["slope"], *repeated["interval"]])


def test_each_arm_is_an_instrument_against_the_reference():
    rng = np.random.default_rng(0)
    arm = rng.choice(["none", "call", "letter"], 900)
    x = rng.random(900) < 0.1 + 0.7 * (arm == "call") + 0.4 * (arm == "letter")
    table = pd.DataFrame({"Z": arm, "X": np.where(x, "got it", "no"), "Y": x + rng.normal(size=900)})
    found = mcid.estimate(PLAIN, table, instrument="Z", reference={"Z": "none", "X": "no"})
    means = table.assign(X=x).groupby("Z").mean()
    rises = means - means.loc["none"]
    assert {row["instrument"]: row["slope"] for row in found.slopes} == pytest.approx(
        {f"Z={arm}": rises["Y"][arm] / rises["X"][arm] for arm in ("call", "letter")}
    )
    assert [row["slope"] for row in found.offer] == pytest.approx(rises["Y"][:2].tolist())


def test_no_event_among_the_offered_is_no_certainty():
    z = np.repeat([0, 1], [400, 40])
    table = {"Z": z, "X": z * (np.arange(440) % 5 > 0), "Y": (1 - z) * (np.arange(440) % 20 == 0)}
    assert mcid.estimate(PLAIN, table, instrument="Z").slopes[0]["interval"][1] > 0


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Z -> X -> Y  Z -> Y", {}, "along Z -> Y"),
        ("Z -> X -> Y  Z <-> Y", {}, "along Z <-> Y. If it was assigned at random"),
        ("Z -> X -> Y  U -> {Z Y}", {}, "no column for U"),
        ("Z -> X -> Y  W -> {Z Y}", {"adjust_for": []}, "along Z <- W -> Y. Adjusting for W would do"),
        ("Z -> X -> W -> Y", {"adjust_for": "W"}, "W comes after the treatment"),
        ("X -> Y; Z", {}, "cannot move"),
        ("Z -> X -> Y", {"method": "strata"}, "no other method"),
        ("Z -> X -> Y", {"treated": True}, "no do or treated"),
    ],
)
def test_a_refusal_says_why(text, options, words):
    with pytest.raises(mcid.InputError, match=words):
        mcid.estimate(problem(text), sample(), instrument="Z", **options)


def test_an_instrument_that_does_not_vary_is_refused():
    with pytest.raises(mcid.InputError, match="Z does not vary"):
        mcid.estimate(PLAIN, sample().assign(Z=1), instrument="Z")


def test_a_refusal_without_one_names_it():
    with pytest.raises(mcid.InputError, match=r"experiment is missing.*there is one: Z"):
        mcid.estimate(PLAIN, sample())


def test_data_that_ties_the_instrument_to_a_cause_of_the_outcome_is_a_warning():
    found = mcid.estimate(problem("Z -> X -> Y  X <-> Y  W -> Y"), sample(), instrument="Z")
    assert "contradicts the diagram" in found.warnings[0]


@pytest.mark.parametrize(("in_instrument", "in_outcome"), [(1, 1), (0, 1), (1, 0)])
def test_a_curve_is_a_warning_only_if_both_have_it(in_instrument, in_outcome):
    w, hidden, *noise = np.random.default_rng(0).normal(size=(5, 1000))
    z = in_instrument * w**2 + noise[0]
    x = z + hidden + noise[1]
    table = {"W": w, "Z": z, "X": x, "Y": x + in_outcome * w**2 + hidden + noise[2]}
    warnings = mcid.estimate(ADJUSTED, table, instrument="Z").warnings
    assert any("is curved in W" in each for each in warnings) == bool(in_instrument and in_outcome)


def test_a_sized_offer_is_followed_and_checked_again():
    options = {"costs": {"Z": 1}, "binary": {"Z": 0.5, "X": 0.4}, "spreads": {"Y": 1}}
    graph = mcid.load(problem("Z -> X -> Y  X <-> Y  Z <-> Y"), **options)
    plan = mcid.size(graph, power=0.8, detect=0.5, take_up=0.6, alpha=0.01)
    tables = mcid.simulate(graph, plan)
    found = mcid.estimate(graph, None, tables, plan=plan, confidence=0.99)
    assert found.slopes == mcid.estimate(graph, None, tables, instrument="Z", confidence=0.99).slopes
    assert (found.formula.text, found.warnings) == (plan.plans[0].formula, [])
    assert "give --confidence 0.99" in mcid.estimate(graph, None, tables, plan=plan).warnings[0]
    with pytest.raises(mcid.InputError, match="instrument is not valid"):
        mcid.estimate(mcid.load(graph, edges=["Z -> Y"]), None, tables, plan=plan)


def test_lotteries_with_other_odds_and_effects_are_a_warning_that_weights_mend():
    rng = np.random.default_rng(0)
    site, hidden = rng.integers(0, 2, 8000), rng.normal(size=8000)
    odds = np.where(site, 0.9, 0.5)
    z = rng.random(8000) < odds
    x = (1.5 * z + hidden > 0.8) * 1
    table = {"W": site, "Z": z * 1, "X": x, "Y": 4 * site * x + hidden, "w": 1 / np.where(z, odds, 1 - odds)}
    assert "interaction of Z with W" in mcid.estimate(ADJUSTED, table, instrument="Z").warnings[0]
    weighted = mcid.estimate(ADJUSTED, table, instrument="Z", weight="w")
    assert (weighted.slopes[0]["slope"], weighted.warnings) == (pytest.approx(2, abs=0.3), [])


def test_words_for_no_are_the_reference():
    table = sample().assign(Z=lambda t: (t["Z"] > 0) * 1, X=lambda t: (t["X"] > 0) * 1)
    worded = table.replace({"Z": {0: "waitlist", 1: "invited"}, "X": {0: "untreated", 1: "treated"}})
    first, second = (mcid.estimate(PLAIN, each, instrument="Z") for each in (table, worded))
    for key in ("slopes", "first_stage", "offer"):
        assert getattr(second, key)[0]["slope"] == pytest.approx(getattr(first, key)[0]["slope"])
