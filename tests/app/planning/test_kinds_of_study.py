"""Arms, risks, overlap, clusters and drop-out, against textbooks and other people's tools."""

import math
import random
import re

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from sizing_truth import sized_instance
from truth import cases

import mcid


def trial(text="", **options):
    return mcid.load("X -> Y  X <-> Y  " + text, **{"treatment": "X", "outcome": "Y", "binary": "X"} | options)


def cohort(correlation, share=0.5, **options):
    edges = {"C -> X": correlation, "C -> Y": 0}
    return mcid.load(
        "C -> {X Y}  X -> Y", treatment="X", outcome="Y", binary={"X": share}, coefficients=edges, **options
    )


def table_of(problem, **settings):
    (table,) = mcid.size(problem, **settings).plans[0].tables
    return table


@pytest.mark.parametrize("case", cases("trials"), ids=lambda case: case["about"])
def test_published_sizes(case):
    table = table_of(mcid.load(case["instance"]), **case["size"])
    assert case["rows"][0] <= table["rows"] <= case["rows"][1]
    assert sum(table.get("arms", [table["rows"]])) == table["rows"]


def welch_power(no, yes, effect, alpha=0.05):
    freedom = (1 / no + 1 / yes) ** 2 / (1 / no**2 / (no - 1) + 1 / yes**2 / (yes - 1))
    return stats.nct.sf(stats.t.isf(alpha / 2, freedom), freedom, effect / math.sqrt(1 / no + 1 / yes))


@pytest.mark.parametrize(("allocation", "effect"), [(0.5, 1), (0.5, 0.3), (0.8, 0.9), (0.1, 1)])
def test_arms_by_welchs_test(allocation, effect):
    plan = mcid.size(trial(binary={"X": 0.05}), power=0.9, detect=effect, allocation=allocation).plans[0]
    no, yes = plan.tables[0]["arms"]
    assert yes / (no + yes) == pytest.approx(allocation, abs=0.01)
    assert welch_power(no, yes, effect) == pytest.approx(0.903, abs=0.013)
    assert plan.slopes[0]["power"] == pytest.approx(welch_power(no, yes, effect), abs=0.012)


@pytest.mark.parametrize(("risk", "difference", "allocation"), [(0.3, -0.1, 0.5), (0.1, 0.1, 0.25), (0.9, -0.2, 0.7)])
def test_risks_have_enough_for_the_pooled_test_and_for_ours(risk, difference, allocation):
    rows = table_of(trial(binary={"X": 0.5, "Y": risk}), power=0.8, detect=difference, allocation=allocation)["rows"]
    treated, pooled = risk + difference, risk + allocation * difference
    own = treated * (1 - treated) / allocation + risk * (1 - risk) / (1 - allocation)
    null = max(own, pooled * (1 - pooled) / allocation / (1 - allocation))
    assert 0 < rows - ((1.96 * null**0.5 + 0.8416 * own**0.5) / difference) ** 2 < 7


def test_a_stated_effect_on_a_risk_takes_nothing_from_its_spread():
    risks = {"X": 0.5, "Y": 0.25}
    stated = trial(binary=risks, coefficients={"X -> Y": 0.2 * 0.5 / math.sqrt(0.25 * 0.75)})
    assert table_of(stated, power=0.8) == table_of(trial(binary=risks), power=0.8, detect=0.2)


@pytest.mark.parametrize(("share", "spread"), [(0.5, 0.5), (0.2, 1.2), (0.7, 1.5)])
def test_a_cohort_is_sized_for_its_overlap(share, spread):
    def mean(function):
        return integrate.quad(lambda z: function(z) * stats.norm.pdf(z), -12, 12)[0]

    centre = optimize.brentq(lambda c: mean(lambda z: special.expit(c + spread * z)) - share, -9, 9)
    correlation = mean(lambda z: z * special.expit(centre + spread * z)) / math.sqrt(share * (1 - share))
    variance = mean(lambda z: 2 + 2 * math.cosh(centre + spread * z))
    plan = mcid.size(cohort(correlation, share), error=0.02).plans[0]
    assert plan.tables[0]["rows"] == pytest.approx(variance / 0.02**2, rel=0.005)
    assert plan.formulas[0]["method"] == "doubly robust"


def test_unstated_confounders_of_a_yes_or_no_take_their_share_of_its_log_odds():
    problem = mcid.load("C -> {X Y}  X -> Y", treatment="X", outcome="Y", binary="X")
    variance = 2 + 2 * math.exp(math.pi**2 / 3 * 0.4 / 0.6 / 2)
    assert table_of(problem, error=0.02)["rows"] == pytest.approx(variance / 0.02**2, rel=0.015)


def test_with_hardly_any_overlap_there_is_no_confident_size():
    assert "poor overlap" in mcid.size(cohort(0.63), error=0.1).warnings[-1]
    for correlation in (0.72, 0.9):
        sizing = mcid.size(cohort(correlation), error=0.1)
        assert (sizing.plans, "hardly any overlap" in sizing.reason) == ([], True)
    instead = mcid.size(cohort(0.9, costs={"X": 100}, participant_cost=1), error=0.1)
    assert instead.plans[0].tables[0]["experiment"] == ["X"]
    assert "hardly any overlap" in " ".join(instead.notes)


def cluster_power(clusters, size, icc, effect, left=1):
    return welch_power(clusters / 2, clusters / 2, effect / math.sqrt(icc + (1 - icc) * left / size))


@pytest.mark.parametrize(
    ("size", "icc", "effect", "explained"), [(25, 0.15, 0.25, 0), (40, 0.02, 0.5, 0), (5, 0.3, 0.4, 0.64)]
)
def test_whole_clusters_by_the_t_test_on_their_means(size, icc, effect, explained):
    problem = trial("B -> Y", coefficients={"B -> Y": explained**0.5})
    table = table_of(problem, power=0.8, detect=effect, cluster_size=size, icc=icc)
    assert table["arms"] == [table["clusters"] * size // 2] * 2
    powers = [cluster_power(table["clusters"] + more, size, icc, effect, 1 - explained) for more in (-4, 0)]
    assert powers[0] < 0.8 <= powers[1] + 0.003


@pytest.mark.parametrize(("spread", "effect"), [(0, 0.6), (0.9, 0.35), (1.2, 0.5)])
def test_a_cohort_of_clusters_pays_for_its_models_and_its_uneven_weights(spread, effect):
    rng = np.random.default_rng(0)
    confounder = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    correlation = np.mean(confounder * special.expit(spread * confounder)) / 0.5
    clusters = table_of(cohort(correlation), power=0.8, detect=effect, cluster_size=12, icc=0.15)["clusters"]
    chances = special.expit(spread * rng.normal(size=(2000, clusters)))
    squared_weights = np.where(rng.random(chances.shape) < chances, chances, 1 - chances) ** -2
    freedom = np.median(squared_weights.sum(1) ** 2 / (squared_weights**2).sum(1)) - 2
    variance = (0.15 + 0.85 / 12) * (2 + 2 * math.exp(spread**2 / 2)) / (clusters - 3.75 - 1)
    power = stats.nct.sf(stats.t.isf(0.025, freedom), freedom, effect / math.sqrt(variance))
    assert 0.797 < power < 0.83  # one cluster more adds up to two points


@pytest.mark.parametrize(
    ("effect", "alpha", "clustering"), [(0.6, 0.01, {}), (0.4, 0.05, {"cluster_size": 5, "icc": 0.3})]
)
def test_a_small_study_of_a_dose_is_told_what_the_robust_interval_takes(effect, alpha, clustering):
    problem, size = trial(binary={}, spreads={"X": 1, "Y": 1}), clustering.get("cluster_size", 1)
    sizing = mcid.size(problem, power=0.8, detect=effect, alpha=alpha, **clustering)
    (more,) = re.findall(r"enrol (\d+) more " + ("clusters" if clustering else "participants"), str(sizing.warnings))
    count, icc = sizing.plans[0].tables[0]["rows"] // size + int(more), clustering.get("icc", 0)
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        dose, noise = rng.normal(size=(2, count))  # a cluster's mean is as good as its rows
        table = {"X": dose, "Y": effect * dose + noise * math.sqrt(icc + (1 - icc) / size)}
        estimate = mcid.estimate(problem, None, {"X": table}, method="linear", confidence=1 - alpha)
        found.append(estimate.slopes[0]["interval"][0] > 0)
    assert 0.77 < np.mean(found) < 0.88
    assert "enrol" not in str(mcid.size(trial(), power=0.8, detect=effect, **clustering).warnings)


def test_the_least_effect_of_a_small_study_of_a_dose_has_the_same_caveat():
    problem = trial(binary={}, spreads={"X": 1, "Y": 1}, participant_cost=1, costs={"X": 0})
    for target in ({"rows": 15}, {"spend": 15}, {"existing": {"X": 15}}):
        assert "enrol 6 more participants" in str(mcid.size(problem, **target).warnings)
    assert "enrol 6 more participants" in str(mcid.size(problem, error=0.3).notes)


@pytest.mark.parametrize("alpha", [0.1, 0.01, 0.001, 5e-8])
@pytest.mark.parametrize(("rows", "allocation"), [(12, 0.5), (21, 0.5), (22, 0.8), (74, 0.5), (90, 0.3), (700, 0.5)])
def test_a_given_size_has_the_power_and_the_error_of_its_own_arms(rows, allocation, alpha):
    settings = {"rows": rows, "allocation": allocation, "alpha": alpha}
    plan = mcid.size(trial(spreads={"Y": 3}), **settings).plans[0]
    (no, yes), least = plan.tables[0]["arms"], plan.slopes[0]["detectable"]
    assert plan.error == pytest.approx(3 * math.sqrt(1 / no + 1 / yes))
    assert 0.797 < welch_power(no, yes, least / 3, alpha) < 0.805
    (slope,) = mcid.size(trial(spreads={"Y": 3}), detect=0.7 * least, **settings).plans[0].slopes
    assert slope["power"] == pytest.approx(welch_power(no, yes, 0.7 * least / 3, alpha), abs=0.005)


@pytest.mark.parametrize("alpha", [0.05, 0.005])
@pytest.mark.parametrize(("allocation", "effect"), [(0.75, 0.95), (0.667, 0.7), (0.2, 0.6), (0.5, 0.55)])
def test_few_clusters_in_unequal_arms_are_the_fewest_that_have_the_power(allocation, effect, alpha):
    settings = {"detect": effect, "allocation": allocation, "alpha": alpha, "cluster_size": 30, "icc": 0.05}
    plan, spread = mcid.size(trial(), power=0.8, **settings).plans[0], math.sqrt(0.05 + 0.95 / 30)
    no, yes = (rows // 30 for rows in plan.tables[0]["arms"])
    assert 0.8 <= plan.slopes[0]["power"] == pytest.approx(welch_power(no, yes, effect / spread, alpha), abs=0.003)
    assert plan.error == pytest.approx(spread * math.sqrt(1 / no + 1 / yes))
    for fewer in mcid.size(trial(), rows=30 * (no + yes - 1 - (allocation == 0.5)), **settings).plans:
        assert fewer.slopes[0]["power"] < 0.8


def test_a_dose_that_clusters_share_has_the_error_of_a_regression_on_their_means():
    plan = mcid.size(trial(binary={}), rows=1200, cluster_size=100, icc=0.2).plans[0]
    doses = np.random.default_rng(0).normal(size=(100_000, 12))
    assert plan.error**2 == pytest.approx(np.mean((0.2 + 0.8 / 100) / (12 * doses.var(1))), rel=0.01)


@pytest.mark.parametrize("icc", [0.01, 0.001])
def test_where_few_clusters_do_they_are_made_smaller(icc):
    problem, settings = trial(participant_cost=10, costs={"X": 0}), {"cluster_cost": 500, "icc": icc}
    chosen, *fixed = (
        mcid.size(problem, power=0.8, detect=0.8, cluster_size=size, **settings).plans[0].cost
        for size in (None, *range(5, 14))
    )
    assert chosen == min(fixed)
    chosen, *fixed = (
        mcid.size(problem, spend=6000, cluster_size=size, **settings).plans[0].slopes[0]["detectable"]
        for size in (None, 10, 16, 25, 35)
    )
    assert chosen <= min(fixed)
    assert "no table has fewer than 7 clusters" in mcid.size(problem, spend=3000, **settings).reason


def test_the_size_of_a_cluster_is_chosen_by_cost():
    problem, settings = trial(participant_cost=10, costs={"X": 0}), {"power": 0.8, "detect": 0.2, "icc": 0.05}
    plan = mcid.size(problem, cluster_cost=500, **settings).plans[0]
    (table,) = plan.tables
    assert table["cluster_size"] == pytest.approx(math.sqrt(19 * 50), rel=0.2)
    assert plan.cost == table["rows"] * table["cost_per_row"] + table["clusters"] * 500
    others = [mcid.size(problem, cluster_cost=500, cluster_size=each, **settings) for each in (15, 25, 30, 35, 50)]
    assert plan.cost <= min(each.plans[0].cost for each in others)


def test_who_drops_out_is_paid_for_and_costs_less_precision_in_a_cluster():
    table = table_of(trial(participant_cost=3, costs={"X": 0}), power=0.9, detect=0.1, dropout=0.25)
    assert (table["analysed"], table["cost"]) == (pytest.approx(4205, abs=2), 3 * table["rows"])
    clustered = table_of(trial(), power=0.8, detect=0.1, dropout=0.5, cluster_size=20, icc=0.2)
    assert cluster_power(clustered["clusters"], 10, 0.2, 0.1) == pytest.approx(0.79, abs=0.025)


def test_the_question_the_other_way_round():
    (slope,) = mcid.size(trial(), rows=500, detect=0.25, cluster_size=25, icc=0.15).plans[0].slopes
    assert slope["power"] == pytest.approx(cluster_power(20, 25, 0.15, 0.25), abs=0.01)
    assert cluster_power(20, 25, 0.15, slope["detectable"]) == pytest.approx(0.8, abs=0.005)
    risks = trial(binary={"X": 0.5, "Y": 0.25}, participant_cost=2, costs={"X": 0})
    for target in ({"rows": 660}, {"spend": 1320}, {"existing": {"X": 660}}):
        plan = mcid.size(risks, **target).plans[0]
        assert (plan.tables[0]["rows"], "power" in plan.slopes[0]) == (660, False)
        assert plan.slopes[0]["detectable"] == pytest.approx(0.1, abs=0.001)
    assert mcid.size(risks, rows=660, detect=-0.05).plans[0].slopes[0]["detectable"] == pytest.approx(-0.088, abs=0.001)
    assert mcid.size(risks, rows=8, detect=-0.05).plans[0].slopes[0]["detectable"] is None


def test_a_number_of_people_buys_the_least_error_whatever_it_costs():
    problem = trial("B -> Y", coefficients=["B -> Y=.3"], measure_costs={"B": 1000}, costs={"X": 1})
    plan = mcid.size(problem, rows=100).plans[0]
    assert (plan.tables[0]["record"], plan.cost) == (["B", "X", "Y"], 100_100)


def test_the_kind_of_study_changes_which_plan_is_cheapest():
    def assigned(problem, **settings):
        return mcid.size(problem, error=0.1, **settings).plans[0].tables[0]["experiment"]

    problem = cohort(0.5, participant_cost=10, costs={"X": 5})
    assert assigned(mcid.load(problem.to_dict() | {"binary": {}})) == []
    assert assigned(problem) == ["X"]
    assert assigned(problem, allocation=0.9) == []
    covariate = trial("B -> Y", coefficients=["B -> Y=.7"], measure_costs={"B": 5}, costs={"X": 10})
    assert "B" in table_of(covariate, error=0.1)["record"]
    assert "B" not in table_of(covariate, error=0.1, cluster_size=50, icc=0.2)["record"]


def test_another_formula_gets_a_cautious_rule_and_says_so():
    edges = {"X -> M": 0.4, "M -> Y": 0.3, "X <-> Y": 0.1}
    plain = mcid.load("front-door", coefficients=edges, participant_cost=1, default_cost="inf")
    sizing = mcid.size(plain, error=0.02, cluster_size=10, icc=0.1, dropout=0.2)
    assert sizing.plans[0].approximate
    assert "the size is approximate" in str(sizing)
    assert sizing.plans[0].tables[0]["rows"] > table_of(plain, error=0.02)["rows"] * 1.9


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--binary Y=0.9 --detect 0.2", "the risk of Y is 0.9 without treatment, and this effect would take it to 1.1"),
        ("--binary Y=0.1 --detect -0.1", "take it to 0"),
        ("--detect 1 --dropout 20", "dropout: must be at least 0 and below 1"),
        ("--detect 1 --allocation 1", "allocation"),
        ("--detect 1 --cluster-size 2.5 --icc 0.1", "cluster_size"),
        ("--detect 1 --cluster-size 10", "need --icc"),
        ("--detect 1 --cluster-size 10 --icc 1", "icc"),
        ("--detect 1 --icc 0.1", "needs --cluster-size"),
        ("--detect 1 --icc 0 --cluster-cost 5", "give --cluster-size"),
        ("--detect 1 --icc 0.1 --cluster-cost 5 --cost X=0", "--participant-cost"),
        ("--detect 1 --rows 50", "one target"),
        ("--detect 1 --cluster site", "describe a --pilot"),
    ],
)
def test_values_that_cannot_be(run, flags, words):
    ran = run("size", "X -> Y  X <-> Y", "--effect", "Y | do(X)", "--binary", "X", "--power", 0.8, *flags.split())
    assert (ran.code, words in ran.err) == (2, True), ran.err


def test_a_rehearsal_has_arms_events_clusters_and_gaps():
    problem = trial("B -> Y", binary={"X": 0.5, "Y": 0.2}, coefficients=["B -> Y=.3"])
    plan = mcid.size(problem, rows=60_000, detect=0.1, allocation=0.25, dropout=0.1, cluster_size=6, icc=0.2).plans[0]
    (table,) = mcid.simulate(problem, plan).values()
    assert np.bincount(table.X).tolist() == plan.tables[0]["arms"] == [45_000, 15_000]
    assert (table.groupby("cluster").X.agg(["nunique", "size"]) == [1, 6]).all(axis=None)
    assert table.Y.isna().mean() == pytest.approx(0.1, abs=0.005)
    assert table.groupby("X").Y.mean().tolist() == pytest.approx([0.2, 0.3], abs=0.015)
    untreated = table[table.X == 0]
    assert untreated.Y.corr(untreated.B) == pytest.approx(0.3, abs=0.04)
    assert np.corrcoef(untreated.Y.fillna(0.2).to_numpy().reshape(-1, 6).T)[0, 1] == pytest.approx(0.16, abs=0.04)
    found = mcid.estimate(problem, None, {"X": table}, plan=plan)
    assert found.slopes[0]["error"] == pytest.approx(plan.error, rel=0.08)
    with pytest.raises(mcid.InputError, match="is for clusters"):
        mcid.estimate(problem, None, {"X": table.drop(columns="cluster")}, plan=plan)
    renamed = table.rename(columns={"cluster": "school"}).assign(school=lambda each: each.school // 2)
    assert "clusters, and the plan 10,000" in str(
        mcid.estimate(problem, None, {"X": renamed}, plan=plan, cluster="school")
    )


def test_a_cohort_is_rehearsed_and_analysed_as_it_was_sized():
    problem = cohort(0.4, 0.3)
    plan = mcid.size(problem, rows=2000, detect=0.5).plans[0]
    tables = mcid.simulate(problem, plan)
    assert (tables[()].X.mean(), tables[()].X.corr(tables[()].C)) == pytest.approx((0.3, 0.4), abs=0.04)
    found = mcid.estimate(problem, None, tables, plan=plan)
    assert (found.method, found.contrasts[0]["error"]) == ("doubly robust", pytest.approx(plan.error, rel=0.15))
    assert mcid.estimate(problem, None, tables, plan=plan, method="linear").slopes


@pytest.mark.parametrize("seed", range(16))
def test_features_mixed(seed):
    rng, instance = random.Random(seed), sized_instance(seed, 6)
    (x,), (y,) = instance["treatment"], instance["outcome"]
    instance["coefficients"] = [[*each[:3], each[3] / 2] for each in instance["coefficients"] if rng.random() < 0.5]
    instance["binary"] = {name: rng.choice([0.3, 0.5]) for name in instance["nodes"] if rng.random() < 0.4}
    options = [{"dropout": 0.3}, {"cluster_size": 4, "icc": 0.2}, {"cluster_cost": 90, "icc": 0.1}]
    settings = {key: value for each in rng.sample(options, rng.randint(1, 2)) for key, value in each.items()}
    problem = mcid.load(instance)
    plan = mcid.size(problem, error=0.012, detect=0.1, **settings).plans[0]
    assert plan.error <= 0.012 * (1 + 1e-6)
    (slope,) = mcid.estimate(problem, None, mcid.simulate(problem, plan.to_dict()), plan=plan, method="linear").slopes
    assert (slope["treatment"], slope["outcome"], slope["slope"]) == (x, y, pytest.approx(0.1, abs=0.045))
    assert 0.5 * plan.error < slope["error"] < 1.12 * plan.error


def confounded(coefficients, binary):
    return mcid.load("C -> {X Y}  X -> Y", treatment="X", outcome="Y", binary=binary, coefficients=coefficients)


@pytest.mark.parametrize("on_treatment", [-1, 1])
def test_it_matters_whether_those_at_risk_are_the_ones_who_are_treated(on_treatment):
    c = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    chance, risk = special.expit(-1 + on_treatment * c), special.expit(-2.6 + c)
    pairs = {"C -> X": chance, "C -> Y": risk}
    edges = {edge: np.mean(each * c) / math.sqrt(each.mean() * (1 - each.mean())) for edge, each in pairs.items()}
    plan = mcid.size(confounded(edges, {"X": chance.mean(), "Y": risk.mean()}), rows=50_000).plans[0]
    bound = np.mean(risk * (1 - risk) / (chance * (1 - chance)))
    assert plan.error**2 * 50_000 == pytest.approx(1.03 * bound, rel=0.05)


def test_a_yes_or_no_confounder_has_its_own_overlap():
    """A fifth have a contraindication, and 2% of them are treated, against 37% of the rest."""
    correlation = 0.2 * (0.02 - 0.3) / math.sqrt(0.16 * 0.21)
    plan = mcid.size(confounded({"C -> X": correlation}, {"X": 0.3, "C": 0.2}), rows=50_000).plans[0]
    assert plan.error**2 * 50_000 == pytest.approx(0.2 / (0.02 * 0.98) + 0.8 / (0.37 * 0.63), rel=0.02)


@pytest.mark.parametrize("shares", [(0.3, 0.3), (0.1, 0.8), (0.5, 0.05)])
def test_a_cohort_with_a_yes_or_no_confounder_can_be_rehearsed(shares):
    problem = confounded({}, dict(zip("XC", shares, strict=True)))
    plan = mcid.size(problem, rows=20_000, detect=0.1).plans[0]
    chances = mcid.simulate(problem, plan)[()].groupby("C").X.transform("mean")
    assert np.mean(1 / (chances * (1 - chances))) < 1.2 * plan.error**2 * 20_000


def test_unequal_clusters_count_by_their_mean_and_weigh_by_their_spread():
    settings = {"error": 0.01, "cluster_size": 20, "icc": 0.05, "cluster_cv": 0.7}
    plan = mcid.size(trial(), **settings).plans[0]
    (table,) = plan.tables
    assert table["rows"] == 20 * table["clusters"] == pytest.approx(40_000 * (1 + (20 * 1.49 - 1) * 0.05), rel=0.003)
    sizes = mcid.simulate(trial(), plan)["X",].cluster.value_counts()
    assert (len(sizes), sizes.std() / sizes.mean()) == (table["clusters"], pytest.approx(0.7, abs=0.06))


def test_a_tiny_trial_and_a_factorial_have_whole_groups():
    assert table_of(trial(), power=0.8, detect=2)["arms"] == [6, 6]  # five and five have 79%
    factorial = mcid.load("{A B} -> Y  A <-> Y  B <-> Y", treatment=["A", "B"], outcome="Y", binary=["A", "B"])
    assert table_of(factorial, power=0.8, detect=1 / 3)["rows"] == 288


def test_a_risk_cannot_follow_a_cause_past_its_limit():
    risk, edge = {"X": 0.5, "Y": 0.1}, {"coefficients": {"B -> Y": 0.7}}
    with pytest.raises(mcid.InputError, match=r"no stronger than 0\.58"):
        mcid.size(trial("B -> Y", binary=risk, **edge), power=0.8, detect=-0.05)
    assert mcid.size(trial("B -> Y", binary=risk | {"B": 0.1}, **edge), power=0.8, detect=-0.05).plans


def test_what_was_taken_for_granted_is_warned_of(run):
    def warnings(text, *flags):
        return run("size", text, "--outcome", "Y", "--treatment", "X", "--power", "0.8", "--detect", "0.1", *flags).out

    assert "no share is given for Y" in warnings("X -> Y  X <-> Y", "--binary", "X=0.3,Y")
    assert "no share" not in warnings("X -> Y  X <-> Y", "--binary", "X,Y=0.5")
    assert "--allocation is not used" in warnings("X -> Y", "--binary", "X", "--allocation", "0.7")
    assert "one slope that all values of C share" in warnings("{C X} -> Y", "--given", "C")
    assert "Are the units the same?" in warnings("X -> Y", "--binary", "X", "--spread", "Y=0.01")


def test_a_diagram_without_the_effects_edge_is_rehearsed_with_the_effect():
    problem = mcid.load("C -> {X Y}", treatment="X", outcome="Y")
    table = mcid.simulate(problem, mcid.size(problem, error=0.01, detect=0.3))[()]
    assert np.linalg.lstsq(table[["X", "C"]], table.Y, rcond=None)[0][0] == pytest.approx(0.3, abs=0.04)
