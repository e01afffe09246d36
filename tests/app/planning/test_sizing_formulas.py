"""The terms of a size, each against its plain formula, on tables that are small, uneven and in odd units."""

import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as formulas
from scipy import optimize, stats
from scipy.special import expit

import mcid
from mcid.planning.goals import Conduct, Goal
from mcid.planning.pilot import standardised
from mcid.planning.row_costs import TableCost
from mcid.planning.scales import logistic_fit, most_correlation
from mcid.planning.t_test import TTest

MANY = 10**7  # rows, among which those that a regression loses do not show


def load(text, **options):
    return mcid.load(text, treatment="X", outcome="Y", **options)


def best(problem, **settings):
    return mcid.size(problem, **settings).plans[0]


def variance_of_a_row(problem, **settings):
    return best(problem, rows=MANY, **settings).error ** 2 * MANY


def between_arms(rows, covariates):
    """The mean variance of a difference between equal arms, with normal covariates and noise of variance 1."""
    return 4 / rows * (1 + covariates / (rows - covariates - 3))


def upper_limit(freedom):
    return freedom / stats.chi2.ppf(0.2, freedom)


def small_pilot(rows=40, seed=0):
    """Z is an instrument, C a confounder and M a mediator. T and E are yes or no."""
    z, c, hidden, *noise = np.random.default_rng(seed).normal(size=(8, rows))
    x = 1.5 * z + c + hidden + noise[0]
    m = 0.4 * x + noise[1]
    y = m + c + hidden + (1 + abs(z)) * noise[2]
    events = {"T": (c + 1.5 * noise[3] > 0.4) * 1, "E": (c + 1.5 * noise[4] > 0.9) * 1}
    return pd.DataFrame({"Z": 3 + 2 * z, "C": 50 + 9 * c, "X": 7 + 4 * x, "M": m - 2, "Y": 100 + 6 * y} | events)


STUDIES = {
    "cohort": ("C -> {X Y}  X -> Y", {"C -> X": 0.4, "C -> Y": 0.3, "X -> Y": 0.2}, {}),
    "front door": ("X -> M -> Y  X <-> Y", {"X -> M": 0.5, "M -> Y": 0.4, "X <-> Y": 0.2}, {}),
    "instrument": ("Z -> X -> Y  X <-> Y", {"Z -> X": 0.5, "X -> Y": 0.2, "X <-> Y": -0.3}, {"instruments": True}),
}


@pytest.mark.parametrize("conduct", [{}, {"dropout": 0.2, "cluster_size": 6, "icc": 0.1}], ids=["plain", "clusters"])
@pytest.mark.parametrize("source", ["stated", "pilot"])
@pytest.mark.parametrize("kind", STUDIES)
def test_other_units_change_nothing_but_the_units(kind, source, conduct):
    text, coefficients, settings = STUDIES[kind]

    def sized(units, origin):
        known = {"coefficients": coefficients, "spreads": {name: units[name] for name in units if name in text}}
        pilot = {"pilot": small_pilot(200)[list(units)] * pd.Series(units) + origin} if source == "pilot" else {}
        problem, slope = load(text, default_cost="inf", **({} if pilot else known)), units["Y"] / units["X"]
        plan = best(problem, power=0.9, detect=0.2 * slope, **settings, **conduct, **pilot)
        rehearsal = mcid.simulate(problem, plan)[()]
        figures = [plan.error / slope, plan.slopes[0]["detectable"] / slope, plan.slopes[0]["power"]]
        return [plan.tables[0]["rows"], *figures, rehearsal.Y.std() / units["Y"], rehearsal.X.corr(rehearsal.Y)]

    odd = {"X": 0.03, "Y": 700, "Z": 11, "C": 0.2, "M": 40}
    assert sized(odd, -300) == pytest.approx(sized(dict.fromkeys(odd, 1), 0), rel=1e-4)


@pytest.mark.parametrize("freedom", [1, 1.55, 4, 25])
@pytest.mark.parametrize(("alpha", "ratio"), [(0.05, 1), (0.2, 1.3), (0.01, 1.1)])
def test_power_by_the_noncentral_t(freedom, alpha, ratio):
    test, hurdle = TTest(alpha, freedom, ratio), ratio * stats.t.isf(alpha / 2, freedom)
    assert test.power(0) == pytest.approx(2 * stats.t.sf(hurdle, freedom), abs=1e-4)
    for power in (0.3, 0.8, 0.99):
        assert stats.nct.sf(hurdle, freedom, test.margin(power)) == pytest.approx(power, abs=0.001)
    assert TTest(1e-12, freedom).power(TTest(1e-12, freedom).margin(0.8)) == pytest.approx(0.8, abs=0.01)


def test_a_large_test_finds_no_effect_as_often_as_its_level():
    assert TTest(0.1).power(0) == pytest.approx(0.1)


def test_the_mean_of_clusters_that_people_leave():
    rng = np.random.default_rng(0)
    stays = rng.random((40_000, 3)) > 0.6
    sums = (stays * (rng.normal(size=(40_000, 1)) * 0.7**0.5 + rng.normal(size=stays.shape) * 0.3**0.5)).sum(1)
    by_row = 3 * sums.var() / stays.sum(1).mean() ** 2
    assert Conduct(dropout=0.6, cluster_size=3, icc=0.7).noise(1, 1, 3) == pytest.approx(by_row, rel=0.03)


@pytest.mark.parametrize("dropout", [0, 0.5])
def test_what_covariates_cost_a_small_study(dropout):
    edges = {"A -> Y": 0.6, "B -> Y": 0.6}
    settings = {"rows": round(30 / (1 - dropout)), "dropout": dropout}
    dose, arms = (
        best(load("{A B X} -> Y  X <-> Y", coefficients=edges, binary=binary), **settings) for binary in ((), "X")
    )
    assert dose.error**2 == pytest.approx(0.28 / (30 - 3 - 2))
    assert arms.error**2 == pytest.approx(0.28 * between_arms(30, 2) * 15 / (15 - dropout))


@pytest.mark.parametrize(
    ("covariates", "dropout", "allocation", "alpha", "detect"),
    [(0, 0.4, 0.5, 0.05, 2.2), (0, 0.3, 0.25, 0.001, 2.2), (5, 0, 0.5, 0.001, 1.1), (4, 0, 0.25, 0.05, 1.1)],
)
def test_a_small_trial_has_its_power_whoever_stays_and_however_the_covariates_fall(
    covariates, dropout, allocation, alpha, detect
):
    edges = {f"Z{k} -> Y": math.sqrt(0.7 / covariates) for k in range(covariates)}
    problem = load(f"X -> Y  X <-> Y  {'  '.join(edges)}", binary="X", coefficients=edges)
    plan = best(problem, power=0.8, detect=detect, alpha=alpha, dropout=dropout, allocation=allocation)
    rng, enrolled, chances = np.random.default_rng(0), np.repeat([0, 1], plan.tables[0]["arms"]), np.zeros(500)
    for run in range(500):
        x = enrolled[rng.random(len(enrolled)) >= dropout]
        if min(x.sum(), len(x) - x.sum()) > 1:
            columns = np.column_stack([x, np.ones(len(x)), rng.normal(size=(len(x), covariates))])
            solver, noise = np.linalg.pinv(columns), rng.normal(0, 0.3**0.5 if covariates else 1, (len(x), 100))
            rest = np.eye(len(x)) - columns @ solver
            weights = solver[0] ** 2 / rest.diagonal()  # HC2, with Bell and McCaffrey's degrees of freedom
            critical = stats.t.isf(alpha / 2, (weights @ rest.diagonal()) ** 2 / (weights @ rest**2 @ weights))
            chances[run] = np.mean(detect + solver[0] @ noise > critical * np.sqrt(weights @ (rest @ noise) ** 2))
    assert chances.mean() == pytest.approx(plan.slopes[0]["power"], abs=0.03)


@pytest.mark.parametrize("share", [0.5, 0.2])
def test_groups_that_are_only_observed_have_a_cautious_allowance_for_their_sizes(share):
    yes = np.arange(1, 60)
    expected = stats.binom.pmf(yes, 60, share) @ (1 / yes + 1 / (60 - yes))
    assert 1 < best(load("X -> Y", binary={"X": share}), rows=60).error ** 2 / expected < 1.1


def test_the_quick_score_of_a_table_is_its_cost_or_its_variance():
    table = TableCost(price=2, new_row=10, set_up=500, existing=100)
    by_error = Goal(error=1)
    assert table.score(by_error, 145, 3, more_price=1) == pytest.approx(150 * 3 + 50 * 10 + 500)
    assert table.score(by_error, 45, 3) == pytest.approx(50 * 2)
    assert table.as_it_is().score(by_error, 145, 3) == math.inf
    assert table.score(Goal(spend=1300), 29, 3) == pytest.approx(29 / (150 - 5))
    assert table.score(Goal(spend=120), 11, 3) == pytest.approx(11 / (60 - 5))


def test_every_point_of_the_chart_is_a_plan():
    problem = load("X -> Y  X <-> Y", binary="X", participant_cost=4, costs={"X": 0})
    for target in ({"spend": 2000}, {"power": 0.8}, {"error": 0.1}):
        sizing = mcid.size(problem, detect=0.25, **target)
        curve = sizing._curves()[0]
        assert [curve[0].error, curve[-1].error] == pytest.approx(
            np.multiply([2.5, 0.5], sizing.plans[0].error), rel=0.03
        )
        for cost, rows, error, power in curve[::8]:
            plan = best(problem, rows=rows, detect=0.25)
            assert (cost, error, power) == pytest.approx((plan.cost, plan.error, plan.slopes[0]["power"]))


def test_the_simulated_power_of_a_formula_is_the_one_that_is_printed():
    edges = {"X -> M": 0.45, "M -> Y": 0.45, "X <-> Y": 0.1}
    plan = best(load("X -> M -> Y  X <-> Y", coefficients=edges, default_cost="inf"), power=0.8)
    (slope,) = plan.slopes
    assert slope["slope"] / slope["error"] < 2.7  # a normal score would have to be 2.8
    assert (slope["power"], slope["detectable"]) == (pytest.approx(0.805, abs=0.01), pytest.approx(0.2, rel=0.03))


@pytest.mark.parametrize(("risk", "reached"), [(0.9, "1.05"), (0.1, "-0.05")])
def test_a_dose_may_not_take_a_risk_past_its_limits_within_a_spread(risk, reached):
    problem = load("X -> Y", binary={"Y": risk}, spreads={"X": 5})
    assert best(problem, power=0.8, detect=0.019)
    with pytest.raises(mcid.InputError, match=f"would take it to {reached}\\."):
        mcid.size(problem, power=0.8, detect=0.03)


def test_only_the_treatment_that_is_confounded_pays_for_it():
    problem = mcid.load("C -> {A Y}  {A B} -> Y", treatment=["A", "B"], outcome="Y", default_cost="inf")
    variances = [slope["error"] ** 2 * MANY for slope in best(problem, rows=MANY).slopes]
    assert variances == pytest.approx([1 / 0.6, 1], rel=0.02)


def test_standardised_columns():
    values = small_pilot()[["X", "Y"]].assign(fixed=4).to_numpy()
    assert standardised(values) == pytest.approx(np.c_[stats.zscore(values[:, :2], ddof=1), np.zeros(40)])


def test_a_logistic_fit():
    pilot = small_pilot()
    columns = sm.add_constant(pilot[["C", "X"]]).to_numpy()
    assert logistic_fit(columns, pilot["T"].to_numpy()) == pytest.approx(
        sm.Logit(pilot["T"], columns).fit(disp=0).params.to_numpy(), rel=1e-4
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_strongest_correlation_is_that_of_sorted_values(sign):
    ranks = (np.arange(10_000) + 0.5) / 10_000
    yes, other = ranks > 0.8, (ranks > 0.35)[::sign]
    assert most_correlation(0.2, 0.65, sign) == pytest.approx(sign * np.corrcoef(yes, other)[0, 1])
    assert most_correlation(0.2, None, sign) == pytest.approx(np.corrcoef(yes, stats.norm.ppf(ranks))[0, 1], rel=1e-3)


def test_a_small_pilot_without_the_treatment():
    pilot = small_pilot(24)[["C", "Y"]].assign(Y=lambda table: table.Y + 3 * table.C)
    fit, trial = formulas.ols("Y ~ C", pilot).fit(), "X -> Y  X <-> Y  C -> Y"
    plan = best(load(trial, binary="X"), rows=20, pilot=pilot)
    assert plan.error**2 == pytest.approx(fit.scale * upper_limit(22) * between_arms(20, 1))
    assert plan.formulas[0]["explained"] == pytest.approx(fit.rsquared_adj)
    assert ["C", "->", "Y", pytest.approx(fit.rsquared_adj**0.5)] in plan.model["coefficients"]
    stated = load(trial, binary="X", coefficients={"C -> Y": 0.5})
    assert variance_of_a_row(stated, pilot=pilot) == pytest.approx(4 * 0.75 * pilot.Y.var() * upper_limit(23))


def test_a_category_costs_a_row_for_each_level_but_one():
    levels = np.arange(60) % 4
    pilot = pd.DataFrame({"C": np.array(list("pqrs"))[levels], "Y": small_pilot(60).Y + 40 * (levels % 3)})
    problem = load("X -> Y  X <-> Y  C -> Y", binary="X")
    ratio = best(problem, rows=20, pilot=pilot).error ** 2 / variance_of_a_row(problem, pilot=pilot)
    assert ratio == pytest.approx(between_arms(20, 3) / 4)


def test_a_small_pilot_of_a_dose_gives_its_robust_variance():
    pilot = small_pilot()
    fit, own = formulas.ols("Y ~ X + C", pilot).fit(cov_type="HC2"), formulas.ols("X ~ C", pilot).fit().resid
    squares = fit.resid**2 / (1 - fit.get_influence().hat_matrix_diag)
    freedom = (own**2).sum() ** 2 / (own**4).sum()
    # The robust variance, with the usual estimate of the noise in place of the mean of those squares.
    expected = fit.bse["X"] ** 2 * 39 * fit.scale / squares.mean() * upper_limit(freedom)
    assert variance_of_a_row(load("C -> {X Y}  X -> Y"), pilot=pilot) == pytest.approx(expected, rel=1e-4)


def chances_with_a_normal_prior(yes, covariate):
    def loss(slopes):
        log_odds = slopes[0] + slopes[1] * covariate
        return np.sum(np.logaddexp(0, log_odds) - yes * log_odds) + slopes[1] ** 2 / 2

    constant, slope = optimize.minimize(loss, [0, 0], tol=1e-9).x
    return expit(constant + slope * covariate)


@pytest.mark.parametrize("is_noisy_where_unlikely", [True, False])
def test_a_pilot_of_a_cohort_gives_the_larger_of_its_two_variances(is_noisy_where_unlikely):
    rng = np.random.default_rng(0)
    c = stats.zscore(rng.normal(size=400), ddof=1)
    x = (rng.random(400) < expit(c - 0.7)) * 1
    chances = chances_with_a_normal_prior(x, c)
    own = np.where(x, chances, 1 - chances)
    noise = (1 + x) * own ** (-1 if is_noisy_where_unlikely else 1) * rng.normal(size=400)
    pilot = pd.DataFrame({"C": 5 + 2 * c, "X": x, "Y": 3 * x + c + 4 * noise})
    fit = formulas.ols("Y ~ X + C", pilot).fit()
    squares = fit.resid**2 / (1 - fit.get_influence().hat_matrix_diag)
    by_arm = squares[x == 1].mean() / chances + squares[x == 0].mean() / (1 - chances)
    by_row = np.mean(squares / own**2)
    assert (by_row > by_arm.mean()) == is_noisy_where_unlikely
    guard = upper_limit(by_arm.sum() ** 2 / (by_arm**2).sum()) * fit.scale / squares.mean()
    sizing = mcid.size(load("C -> {X Y}  X -> Y"), rows=MANY, pilot=pilot)
    assert sizing.plans[0].error ** 2 * MANY == pytest.approx(max(by_row, by_arm.mean()) * guard, rel=1e-4)
    assert "overlap" not in str(sizing.warnings)


def test_a_pilots_poor_overlap_is_said_as_a_multiple_of_a_trial():
    rng = np.random.default_rng(0)
    c = stats.zscore(rng.normal(size=3000), ddof=1)
    x = (rng.random(3000) < expit(2.2 * c)) * 1
    chances = chances_with_a_normal_prior(x, c)
    pilot = {"C": c, "X": x, "Y": rng.normal(size=3000)}
    times = np.mean(1 / chances + 1 / (1 - chances)) * x.mean() * (1 - x.mean())
    assert f"takes {times:.0f} times" in str(mcid.size(load("C -> {X Y}  X -> Y"), error=0.1, pilot=pilot).warnings)


def test_a_risk_from_a_small_pilot_moves_by_its_own_error():
    pilot = {"X": np.repeat([0, 1], 40), "Y": (np.arange(80) % 10 < 7) * 1}
    limit = 0.7 - stats.norm.ppf(0.8) * math.sqrt(0.7 * 0.3 / 40)
    found = variance_of_a_row(load("X -> Y  X <-> Y"), pilot=pilot, pilot_experiment="X")
    assert found == pytest.approx(4 * limit * (1 - limit), rel=1e-4)


def test_unequal_clusters_of_a_pilot_by_the_analysis_of_variance():
    sizes, rng = np.array([2, 3, 5, 8, 13, 4]), np.random.default_rng(3)
    clusters = np.repeat(np.arange(6), sizes)
    pilot = pd.DataFrame({"site": clusters, "Y": 9 + 3 * rng.normal(size=6)[clusters] + 2 * rng.normal(size=35)})
    ratio = stats.f_oneway(*(group for _, group in pilot.groupby("site").Y)).statistic / stats.f.ppf(0.2, 5, 29)
    usual = (35 - (sizes**2).sum() / 35) / 5
    conduct = best(load("X -> Y  X <-> Y"), error=0.1, pilot=pilot, cluster="site").conduct
    assert conduct["icc"] == pytest.approx((ratio - 1) / (ratio - 1 + usual))


def test_a_small_pilots_instrument_is_taken_at_the_limit_of_its_robust_error():
    pilot = small_pilot(20)
    fit = formulas.ols("X ~ Z", pilot).fit(cov_type="HC2")
    plan = best(load("Z -> X -> Y  X <-> Y", default_cost="inf"), error=0.1, instruments=True, pilot=pilot)
    assert plan.formulas[0]["strength"] == pytest.approx(fit.params["Z"] - stats.norm.ppf(0.8) * fit.bse["Z"])


OFFER = "Z -> X -> Y  X <-> Y  Z <-> Y"


def test_unstated_confounding_of_an_offer_is_as_strong_as_any_unstated_cause():
    plan = best(load(OFFER, costs={"Z": 1}, binary={"Z": 0.5, "X": 0.4}), power=0.8, detect=0.4, take_up=0.5)
    assert plan.formulas[0]["confounding"] ** 2 == pytest.approx(0.4)


def test_an_offer_expects_the_events_of_its_own_arms():
    problem = load(OFFER, costs={"Z": 1}, binary={"Z": 0.5, "X": 0.2, "Y": 0.1})
    warnings = mcid.size(problem, rows=100, detect=-0.08, take_up=0.4).warnings
    assert f"can expect only {50 * (0.1 - 0.4 * 0.08):.1f} people" in str(warnings)


def test_a_stated_effect_of_an_offer_on_a_risk_is_sized_as_one_to_detect():
    known = {"costs": {"Z": 1}, "binary": {"Z": 0.5, "X": 0.4, "Y": 0.2}}
    stated = load(OFFER, coefficients={"X -> Y": 0.2 * math.sqrt(0.24 / 0.16)}, **known)
    same = best(load(OFFER, **known), power=0.8, detect=0.2, take_up=0.5)
    assert best(stated, power=0.8, take_up=0.5).tables == same.tables


def test_a_take_up_is_handed_on_whole_along_a_chain():
    problem = load("Z -> A -> B -> X -> Y  X <-> Y  Z <-> Y", costs={"Z": 1}, binary={"Z": 0.5, "X": 0.4})
    assert best(problem, power=0.8, detect=0.4, take_up=0.5).formulas[0]["strength"] == pytest.approx(0.5)


def test_a_rehearsal_has_the_icc_that_was_planned_beside_a_large_effect():
    problem = load("X -> Y  X <-> Y", coefficients={"X -> Y": 0.8, "X <-> Y": 0}, spreads={"X": 2, "Y": 5})
    table = mcid.simulate(problem, best(problem, rows=20_000, cluster_size=2, icc=0.3))["X",]
    rest = (table.Y - 0.8 * 5 / 2 * table.X).to_numpy().reshape(-1, 2)
    assert (rest.std(), np.corrcoef(rest.T)[0, 1]) == pytest.approx((3, 0.3), abs=0.04)


@pytest.mark.parametrize("share", [0.5, 0.04])
def test_a_rehearsal_refuses_a_yes_or_no_that_cannot_follow_its_cause(share):
    def problem(more):
        edges = {"C -> X": most_correlation(share, None, 1) + more, "C -> Y": 0, "X -> Y": 0}
        return load("C -> {X Y}  X -> Y", binary={"X": share}, coefficients=edges)

    table = mcid.simulate(problem(-0.15), rows=20_000)[()]
    assert table.C.corr(table.X) == pytest.approx(most_correlation(share, None, 1) - 0.15, abs=0.03)
    with pytest.raises(mcid.InputError, match="past 0 or 1"):
        mcid.simulate(problem(0.08), rows=10)


@pytest.mark.parametrize("binary", ["X", ()])
def test_unequal_clusters_have_the_degrees_of_freedom_of_fewer_equal_ones(binary):
    """Sizes whose deviation is their mean leave Kish's half of the clusters."""
    settings = {"rows": 200, "cluster_size": 10, "icc": 0.2, "cluster_cv": 1, "detect": 1.2}
    (slope,) = best(load("X -> Y  X <-> Y", binary=binary), **settings).slopes
    clusters = 20 if binary else 20 - 1  # a dose is a term of the clusters
    chance_loss = 1 if binary else (clusters - 2 * 2) / clusters
    freedom, score = clusters / 2 - 2, 1.2 / slope["error"] / math.sqrt(chance_loss)
    assert slope["power"] == pytest.approx(stats.nct.sf(stats.t.isf(0.025, freedom), freedom, score), abs=1e-3)


@pytest.mark.parametrize("dropout", [0.3, 0.5, 0.9])
def test_the_smallest_trial_seldom_keeps_too_few_for_its_regression(dropout):
    edges = {f"Z{k} -> Y": math.sqrt(0.999 / 8) for k in range(8)}
    problem = load(f"X -> Y  X <-> Y  {'  '.join(edges)}", binary="X", coefficients=edges)
    (table,) = best(problem, error=0.1, dropout=dropout).tables
    assert len(table["record"]) == 10
    assert 0.002 < stats.binom.cdf(9 + 5 - 1, table["rows"], 1 - dropout) < 0.025


@pytest.mark.parametrize("clusters", [{}, {"cluster_size": 10, "icc": 0.1}])
def test_only_a_cohort_of_clusters_is_told_that_its_power_falls_short(clusters):
    warnings = mcid.size(load("C -> {X Y}  X -> Y", binary="X"), power=0.8, detect=0.4, **clusters).warnings
    assert any("five points less power" in each for each in warnings) == bool(clusters)


def test_a_logistic_fit_with_a_ridge():
    columns, events = sm.add_constant(standardised(small_pilot()[["C", "X"]].to_numpy())), small_pilot()["T"].to_numpy()
    slopes = logistic_fit(columns, events, ridge=0.3)
    assert columns.T @ (events - expit(columns @ slopes)) / 40 == pytest.approx([0, *(0.3 * slopes[1:])], abs=1e-6)


def test_the_cheapest_cluster_is_the_textbooks_with_the_icc_that_the_covariates_leave():
    problem = load("X -> Y  X <-> Y  Z -> Y", binary="X", coefficients={"Z -> Y": 0.8}, costs={"X": 4})
    (table,) = best(problem, error=0.02, icc=0.05, cluster_cost=900).tables
    assert table["cluster_size"] == pytest.approx(math.sqrt(900 / 4 * 0.95 * (1 - 0.8**2) / 0.05), abs=2)


def test_a_rehearsal_has_the_arms_that_were_planned():
    problem = load("X -> Y  X <-> Y", binary="X")
    for rows in (200, 210, 220, 230):
        plan = best(problem, rows=rows, allocation=0.7, cluster_size=10, icc=0.1)
        (table,) = mcid.simulate(problem, plan).values()
        assert np.bincount(table.X.astype(int)).tolist() == plan.tables[0]["arms"]


def test_a_pilot_says_how_many_rows_are_left_out():
    pilot = small_pilot().assign(Y=lambda table: table.Y.where(table.index >= 7))
    notes = mcid.size(load("X -> Y"), error=0.1, pilot=pilot).notes
    assert any("It has 33 rows of X, Y, and 7 that lack a value" in each for each in notes)


def test_an_icc_needs_six_rows_beyond_the_clusters():
    pilot, problem = small_pilot(), load("X -> Y")
    assert mcid.size(problem, error=0.1, pilot=pilot.assign(g=np.arange(40) % 34), cluster="g").plans
    with pytest.raises(mcid.InputError, match="clusters of several people"):
        mcid.size(problem, error=0.1, pilot=pilot.assign(g=np.arange(40) % 35), cluster="g")


def test_a_pilots_instrument_is_sized_for_a_larger_effect_whatever_effect_the_pilot_had():
    z, hidden, *noise = np.random.default_rng(0).normal(size=(4, 20_000))
    x, problem = 0.2 * z + hidden + noise[0], load("Z -> X -> Y  X <-> Y", default_cost="inf")
    pilots = ({"Z": z, "X": x, "Y": effect * x + hidden + noise[1]} for effect in (-1, 1))
    first, second = (best(problem, power=0.8, detect=1.5, instruments=True, pilot=pilot) for pilot in pilots)
    assert first.tables[0]["rows"] == pytest.approx(second.tables[0]["rows"], rel=0.01)
