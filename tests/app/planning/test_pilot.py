"""A pilot gives the spreads and the robust error of the plan's own regression, with room for its own noise."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import mcid

TRIAL = "X -> Y  X <-> Y"
MARGIN = (stats.norm.isf(0.025) + stats.norm.ppf(0.8)) ** 2


def load(text, **options):
    return mcid.load(text, treatment="X", outcome="Y", **options)


def table_of(problem, pilot, **settings):
    return mcid.size(problem, pilot=pilot, **{"power": 0.8, "detect": 0.2} | settings).plans[0].tables[0]


def two_arms(size, spreads=(1, 1), effect=3):
    noise = stats.zscore(np.random.default_rng(0).normal(size=(2, size)), axis=1, ddof=1) * np.c_[list(spreads)]
    return pd.DataFrame({"X": np.repeat([0, 1], size), "Y": (noise + np.c_[[0, effect]]).ravel()})


def test_a_small_pilots_variance_is_taken_at_its_upper_limit():
    sizing = mcid.size(load(TRIAL), power=0.9, detect=0.5, pilot=two_arms(16), pilot_experiment=["X"])
    assert sizing.plans[0].tables[0]["arms"] == [109, 109]  # 84.1 times 1.284, and one for the t test
    assert sizing.scales["Y"] == {"spread": pytest.approx(1), "source": "pilot"}
    assert "upper 80% limit" in str(sizing)
    assert not [warning for warning in sizing.warnings if "spread" in warning]


def test_each_arm_keeps_its_own_spread():
    pilot = two_arms(4000, (1, 3))
    for allocation in (0.25, 0.75):
        rows = table_of(load(TRIAL), pilot, pilot_experiment="X", allocation=allocation)["rows"]
        assert rows == pytest.approx(MARGIN * (9 / allocation + 1 / (1 - allocation)) / 0.04, rel=0.025)


def observed(rows=6000, seed=0):
    """The covariates go together, which no diagram here says, and the errors are unequal."""
    rng = np.random.default_rng(seed)
    a, site = rng.normal(size=rows), rng.choice(list("pqr"), rows)
    b, x = 0.8 * a + 0.6 * rng.normal(size=rows), a + rng.normal(size=rows)
    y = x + 2 * a + 2 * b + 4 * (site == "q") + (0.5 + abs(x - a)) * rng.normal(size=rows)
    return pd.DataFrame({"A": a, "B": b, "site": site, "junk": rng.normal(size=rows), "X": x, "Y": y})


COHORT = "A -> X  {A B site junk X} -> Y"


def test_an_adjustment_is_sized_by_the_pilots_own_robust_error():
    formulas = pytest.importorskip("statsmodels.formula.api")
    pilot = observed()
    table = table_of(load(COHORT, participant_cost=10, measure_costs={"junk": 1}), pilot, detect=0.05)
    assert table["record"] == ["A", "B", "X", "Y", "site"]
    fit = formulas.ols("Y ~ X + A + B + site", pilot).fit(cov_type="HC2")
    assert 1.01 < table["rows"] / (MARGIN * fit.bse["X"] ** 2 * len(pilot) / 0.05**2) < 1.05


def test_what_is_stated_wins():
    pilot, problem = observed(), load(COHORT)
    rows = table_of(problem, pilot)["rows"]
    spread = mcid.size(problem, error=1, pilot=pilot).scales["Y"]["spread"]
    assert table_of(load(COHORT, spreads={"Y": 2 * spread}), pilot)["rows"] == pytest.approx(4 * rows, rel=0.04)
    useless = load(COHORT, coefficients={f"{name} -> Y": 0 for name in ("A", "B", "site", "junk")})
    free_to_vary = pilot.X.var() * (1 - pilot.X.corr(pilot.A) ** 2)
    assert 1 < table_of(useless, pilot)["rows"] / (MARGIN * spread**2 / free_to_vary / 0.04) < 1.03


def test_a_pilot_may_lack_the_treatment_or_a_confounder():
    pilot = observed()
    pilot = pilot.assign(Y=pilot.Y - pilot.X).drop(columns="X")
    noise = (pilot.Y - 2 * pilot.A - 2 * pilot.B - 4 * (pilot.site == "q")).var()
    sizing = mcid.size(load(f"{TRIAL}  {{A B site}} -> Y", binary="X"), power=0.8, detect=0.2, pilot=pilot)
    assert sizing.plans[0].tables[0]["rows"] == pytest.approx(4 * MARGIN * noise / 0.04, rel=0.03)
    assert "tells nothing of X" in str(sizing)
    with_it, without = (table_of(load(COHORT + more), observed(), detect=0.05) for more in ("", "  W -> {X Y}"))
    assert without["rows"] == pytest.approx(with_it["rows"] / 0.6, rel=0.03)


def test_covariates_that_are_only_noise_win_nothing_on_a_small_pilot():
    names, sizes = list("ABCDEFGH"), []
    for seed in range(12):
        pilot = pd.DataFrame(np.random.default_rng(seed).normal(size=(30, 9)), columns=[*names, "Y"])
        problems = (load(text, binary="X") for text in (f"{TRIAL}  {{{' '.join(names)}}} -> Y", TRIAL))
        sizes.append([table_of(problem, pilot)["rows"] for problem in problems])
    assert np.mean(np.divide(*np.transpose(sizes))) > 0.96


def test_two_valued_columns_are_yes_or_no_and_give_the_overlap():
    rng = np.random.default_rng(0)
    c = rng.normal(size=20_000)
    x = rng.random(len(c)) < expit(c)
    y = rng.random(len(c)) < 0.2 + 0.3 * x
    pilot = pd.DataFrame({"C": c, "X": np.where(x, "drug", "placebo"), "Y": y})
    sizing = mcid.size(load("C -> {X Y}  X -> Y"), power=0.8, detect=0.05, pilot=pilot)
    assert (sizing.scales["Y"]["share"], "X is yes (drug) or no (placebo)" in str(sizing)) == (y[~x].mean(), True)
    variance = (1 + np.exp(0.5)) * (0.2 * 0.8 + 0.25 * 0.75)
    assert sizing.plans[0].tables[0]["rows"] == pytest.approx(MARGIN * variance / 0.05**2, rel=0.04)
    decided = pilot.assign(X=c > 0)
    assert "hardly any overlap" in mcid.size(load("C -> {X Y}  X -> Y"), error=0.1, pilot=decided).reason


def test_the_icc_is_taken_at_its_upper_limit():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(30, 1)) * 0.5 + rng.normal(size=(30, 8))
    pilot = pd.DataFrame({"Y": values.ravel(), "school": np.repeat(np.arange(30), 8)})
    ratio = stats.f_oneway(*values).statistic / stats.f.ppf(0.2, 29, 210)
    for settings, size in [({}, 8), ({"cluster_size": 20}, 20)]:
        plan = mcid.size(load(TRIAL, binary="X"), error=0.1, pilot=pilot, cluster="school", **settings).plans[0]
        assert plan.conduct == {"cluster_size": size, "icc": pytest.approx((ratio - 1) / (ratio + 7))}
    assert mcid.size(load(TRIAL), error=0.1, pilot=pilot, cluster="school", icc=0.01).plans[0].conduct["icc"] == 0.01


def test_another_formula_takes_its_coefficients_from_the_pilot():
    truth = mcid.load("front-door", coefficients={"X -> M": 0.8, "M -> Y": 0.3, "X <-> Y": 0.2}, default_cost="inf")
    pilot = mcid.simulate(truth, rows=20_000)[()]
    plan = mcid.size(mcid.load("front-door", default_cost="inf"), error=0.02, pilot=pilot).plans[0]
    assert plan.tables[0]["rows"] == pytest.approx(mcid.size(truth, error=0.02).plans[0].tables[0]["rows"], rel=0.06)


def test_a_plan_from_a_pilot_is_rehearsed_with_its_spreads():
    problem = load(COHORT)
    plan = mcid.size(
        problem,
        error=0.02,
        detect=0.5,
        pilot=observed().assign(Y=lambda t: t.Y + np.random.default_rng(1).normal(0, 5, len(t))),
    ).plans[0]
    (slope,) = mcid.estimate(problem, None, mcid.simulate(problem, plan), plan=plan).slopes
    assert (slope["slope"], slope["error"]) == (pytest.approx(0.5, abs=0.06), pytest.approx(0.02, rel=0.08))


def test_a_few_wild_rows_are_warned_of():
    pilot = observed(500)
    assert not mcid.size(load(COHORT), error=0.1, pilot=pilot).warnings
    pilot.loc[:1, ["X", "Y"]] = [[20, 200], [-20, 300]]
    assert "a few extreme rows" in mcid.size(load(COHORT), error=0.1, pilot=pilot).warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("X,Y\n0,1\n1,2\n", "2 complete rows"),
        ("a,b\n0,1\n1,2\n", "none of its columns"),
        ("X,Y\n" + "a,1\nb,2\nc,4\n" * 5, "X has 3 categories"),
        ("X,Y\n" + "".join(f"{k % 2},{k}.5\n" for k in range(40)) + "1,oops\n", "line 42"),
    ],
)
def test_a_pilot_that_will_not_do(run, write, text, words):
    ran = run("size", TRIAL, "--effect", "Y | do(X)", "--error", 1, "--pilot", write("pilot.csv", text))
    assert (ran.code, "pilot.csv" in ran.err, words in ran.err) == (2, True, True), ran.err


def test_the_job_training_trial(public_data):
    text = "treat -> re78  treat <-> re78  {age educ black hisp marr nodegree re74 re75} -> re78"
    problem, settings = mcid.load(text, effects="re78 | do(treat)"), {"power": 0.8, "detect": 1794}
    stated = mcid.load(problem, binary="treat", spreads={"re78": 6631})
    assert mcid.size(stated, **settings).plans[0].tables[0]["rows"] == 432
    piloted = mcid.size(problem, pilot=public_data / "nsw_mixtape.dta", pilot_experiment="treat", **settings)
    assert 420 < piloted.plans[0].tables[0]["rows"] < 500


def relapses(control, treated, well="No relapse", ill="Relapse"):
    outcomes = [ill] * 300 + [well] * 700 + [ill] * 170 + [well] * 830
    return pd.DataFrame({"X": np.repeat([control, treated], 1000), "Y": outcomes})


def risk_of(pilot, problem=None, **more):
    sizing = mcid.size(problem or load(TRIAL), power=0.8, detect=-0.1, pilot=pilot, pilot_experiment="X", **more)
    return sizing.scales["Y"]["share"]


def test_which_value_is_yes_is_never_guessed_where_it_matters():
    assert risk_of(relapses("Placebo tablet", "Drug 10mg")) == 0.3
    for pilot, more in (
        (relapses("TAU", "CBT"), {"reference": {"X": "TAU"}}),
        (relapses(2, 1), {"reference": {"X": 2}}),
        (relapses(0, 1, "survived", "died"), {"event": {"Y": "died"}}),
    ):
        with pytest.raises(mcid.InputError, match=f"--{next(iter(more))} "):
            risk_of(pilot)
        assert risk_of(pilot, **more) == 0.3


def test_a_share_that_was_not_given_is_the_pilots():
    assert risk_of(relapses(0, 1), load(TRIAL, binary=["X", "Y"])) == 0.3
    assert risk_of(relapses(0, 1), load(TRIAL, binary={"Y": 0.5})) == 0.5


def test_a_pilots_clusters_give_their_mean_size_and_how_unequal_they_are():
    clusters = np.repeat(np.arange(40), [5, 35] * 20)
    pilot = pd.DataFrame({"village": clusters, "Y": np.random.default_rng(0).normal(size=800)})
    conduct = mcid.size(load(TRIAL, binary="X"), error=0.1, pilot=pilot, cluster="village").plans[0].conduct
    assert (conduct["cluster_size"], conduct["cluster_cv"]) == (20, 0.75)


@pytest.mark.parametrize("rows", [100, 1000])
def test_a_small_group_in_the_pilot_of_a_cohort_is_a_warning(rows):
    a, b, noise, chance = np.random.default_rng(0).normal(size=(4, rows))
    table = {"A": a, "B": b, "X": (0.3 * a + chance > 0.8) * 1, "Y": a + b + noise}
    problem = mcid.load("{A B} -> {X Y}  X -> Y", treatment="X", outcome="Y")
    warnings = mcid.size(problem, power=0.8, detect=0.3, pilot=table).warnings
    assert any("smaller group of X" in each for each in warnings) == (rows == 100)


def test_covariates_are_set_aside_where_the_rows_are_too_few_to_judge_them():
    columns = dict(zip("ABCXY", np.random.default_rng(0).normal(size=(5, 12)), strict=True))
    problem = mcid.load("{A B C} -> Y  X -> Y", treatment="X", outcome="Y")
    assert any("would need more rows" in each for each in mcid.size(problem, error=0.1, pilot=columns).notes)


def test_a_pilots_risk_is_taken_at_its_limit_nearer_a_half():
    pilot = pd.DataFrame({"X": np.repeat([0, 1], 100), "Y": (np.arange(200) % 5 == 0) * 1})
    guessed = mcid.size(load(TRIAL), error=0.005, pilot=pilot, pilot_experiment="X").plans[0].tables[0]["rows"]
    limit = 0.2 + stats.norm.ppf(0.8) * np.sqrt(0.2 * 0.8 / 100)
    assert guessed == pytest.approx(4 * limit * (1 - limit) / 0.005**2, rel=0.015)


def test_another_formula_allows_for_the_noise_of_a_pilots_spread():
    problem = mcid.load("front-door", default_cost="inf")
    pilot = mcid.simulate(problem, rows=40)[()]
    guessed = mcid.size(problem, error=0.002, pilot=pilot)
    known = mcid.size(mcid.load(problem, spreads={"Y": guessed.scales["Y"]["spread"]}), error=0.002, pilot=pilot)
    ratio = guessed.plans[0].tables[0]["rows"] / known.plans[0].tables[0]["rows"]
    assert ratio == pytest.approx(39 / stats.chi2.ppf(0.2, 39), rel=0.01)


@pytest.mark.parametrize("on_mediator", [1, 0.28])
def test_a_pilot_never_tells_on_which_edge_a_smaller_effect_differs(on_mediator):
    hidden, *noise = np.random.default_rng(0).normal(size=(4, 5000))
    x = (hidden + 2 * noise[0] > 0) * 1
    m = on_mediator * x + noise[1]
    pilot = pd.DataFrame({"X": x, "M": m, "Y": 2 * m + 0.5 * hidden + noise[2]})
    problem = load("X -> M -> Y  X <-> Y")
    sizing = mcid.size(problem, power=0.8, detect=0.5, pilot=pilot)
    assert sizing.plans[0].tables[0]["rows"] == pytest.approx(4 * MARGIN * 5.25 / 0.5**2, rel=0.06)
    assert "not taken to need fewer people than a trial" in str(sizing)
    rehearsal = mcid.simulate(problem, sizing)[()]
    assert rehearsal.groupby("X").Y.std().tolist() == pytest.approx([5.25**0.5] * 2, rel=0.12)


def mediated(rows, noise_of_treated=1):
    """The treatment nearly decides the mediator, and its effect is 0.5."""
    hidden, *noise = np.random.default_rng(0).normal(size=(4, rows))
    x = (0.6 * hidden + 0.8 * noise[0] > 1) * 1
    noise = np.where(x, noise_of_treated, 1) * noise
    m = x + 0.2 * noise[1]
    return pd.DataFrame({"X": x, "M": m, "Y": 0.5 * m + 0.5 * hidden + noise[2]})


@pytest.mark.parametrize(("noise_of_treated", "detect"), [(1, 0.1), (2, 0.1), (2, 0.5)])
def test_a_front_door_is_sized_for_the_robust_variance_of_its_pilot(noise_of_treated, detect):
    pilot, problem = mediated(20_000, noise_of_treated), load("X -> M -> Y  X <-> Y")
    sizing = mcid.size(problem, power=0.8, detect=detect, pilot=pilot)
    (slope,) = mcid.estimate(problem, pilot, method="linear").slopes
    assert sizing.plans[0].tables[0]["rows"] == pytest.approx(
        MARGIN * 20_000 * (slope["error"] / detect) ** 2, rel=0.05
    )
    assert ("errors are as unequal as in the pilot" in str(sizing)) == (noise_of_treated > 1)


def test_the_answer_says_what_unequal_spreads_change():
    settings = {"power": 0.8, "detect": 0.5, "pilot_experiment": "X", "allocation": 0.75}
    sizing = mcid.size(load(TRIAL), pilot=two_arms(400, (1, 3)), **settings)
    assert "takes 0.60 times the people" in str(sizing)  # 9 / 0.75 + 1 / 0.25, over 5 / 0.75 + 5 / 0.25
    assert "times the people" not in str(mcid.size(load(TRIAL), pilot=two_arms(400), **settings))


@pytest.mark.parametrize(("allocation", "times"), [(0.25, 1.4), (0.75, 1)])
def test_the_unequal_spreads_of_confounded_groups_only_add_people(allocation, times):
    unequal, equal = (two_arms(400, spreads, effect=0) for spreads in ((1, 3), (5**0.5, 5**0.5)))
    rows = [table_of(load(TRIAL), pilot, allocation=allocation)["rows"] for pilot in (unequal, equal)]
    assert rows[0] / rows[1] == pytest.approx(times, rel=0.02)  # 9 / 0.25 + 1 / 0.75, over 5 / 0.25 + 5 / 0.75


def test_a_pilots_clusters_may_take_two_columns(run, write):
    rows = np.arange(240)
    values = np.random.default_rng(0).normal(size=240) + rows // 8 % 3
    pilot = pd.DataFrame({"Y": values, "school": rows // 40, "room": rows // 8 % 5, "both": rows // 8})
    command = ("size", TRIAL, "--effect", "Y | do(X)", "--error", 0.1, "--json", "--pilot")
    write("pilot.csv", pilot.to_csv(index=False))
    two, one = (run(*command, "pilot.csv", "--cluster", each).json["plans"][0] for each in ("school,room", "both"))
    assert (two["conduct"], two["conduct"]["cluster_size"]) == (pytest.approx(one["conduct"]), 8)


@pytest.mark.parametrize("diagram", ["M -> {X Y}  X -> Y", "X -> M -> Y  X <-> Y"])
def test_a_pilot_leaves_open_the_edges_into_a_variable_that_it_assigned(diagram):
    x, m, noise = np.random.default_rng(0).normal(size=(3, 300))
    settings = {"power": 0.8, "detect": 0.2, "pilot": {"X": x, "M": x + m, "Y": 0.2 * (x + m) + noise}}
    assert mcid.size(load(diagram), pilot_experiment="X", **settings).drawn == 1
    assert mcid.size(load(diagram), **settings).drawn == 0


@pytest.mark.parametrize(("columns", "is_pooled"), [(["X", "Y"], False), (["Y"], True)])
def test_a_pilot_without_its_arms_is_said_to_be_pooled(columns, is_pooled):
    sizing = mcid.size(load(TRIAL), power=0.8, detect=0.5, pilot=two_arms(40)[columns], pilot_experiment="X")
    assert any("the arms of X, so they are pooled" in each for each in sizing.warnings) == is_pooled
