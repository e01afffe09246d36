"""Plans that use an instrument, against the formulas on exact covariances."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sizing_truth import Standardised

import mcid

MARGIN = (stats.norm.isf(0.025) + stats.norm.ppf(0.8)) ** 2
OFFER = "Z -> X -> Y  X <-> Y  Z <-> Y"


def load(text, **options):
    return mcid.load(text, treatment="X", outcome="Y", **options)


def offer(**options):
    return load(OFFER, **{"costs": {"Z": 1}, "binary": {"Z": 0.5, "X": 0.4}} | options)


def rows_of(problem, **settings):
    return mcid.size(problem, **settings).plans[0].tables[0]["rows"]


STATED = {"W -> Z": 0.5, "W -> Y": 0.2, "Z -> X": 0.4, "X -> Y": 0.3, "X <-> Y": -0.35, "B -> Y": 0.5, "B -> X": 0.2}


def stated(**options):
    return load("  ".join(STATED), coefficients=STATED, participant_cost=10, **options)


@pytest.mark.parametrize(("price", "covariates"), [(1, ["B", "W"]), (20, ["W"])])
def test_the_error_and_the_test_have_their_own_variances(price, covariates):
    problem = stated(measure_costs={"B": price})
    model = Standardised(problem.to_dict() | {"nodes": list("BWXYZ")})
    covariance = model.covariance([])
    (strength, *_), (reduced, *_) = (model.regression(covariance, each, ["Z", *covariates])[0] for each in "XY")
    of_test = model.regression(covariance, "Y", ["Z", *covariates])[1][0]
    without_effect = np.eye(5)
    without_effect[model.at["Y"], model.at["X"]] = -0.3
    of_slope = model.regression(without_effect @ covariance @ without_effect.T, "Y", ["Z", *covariates])[1][0]
    lost = len(covariates) + 3
    by_error, by_power = (
        mcid.size(problem, instruments=True, **goal).plans[0] for goal in ({"error": 0.05}, {"power": 0.8})
    )
    assert by_error.tables[0]["rows"] == math.ceil(of_slope / (strength * 0.05) ** 2 + lost)
    assert by_power.tables[0]["rows"] == math.ceil(MARGIN * of_test / reduced**2 + lost)
    assert (by_power.slopes[0]["power"], by_power.slopes[0]["detectable"]) == pytest.approx((0.8, 0.3), abs=0.002)
    assert (by_power.formulas[0]["instrument"], by_power.formulas[0]["adjust_for"]) == ("Z", covariates)
    assert by_power.only_linear


def test_an_instrument_is_never_used_unasked_and_a_refusal_names_it():
    sizing = mcid.size(stated(), error=0.05)
    assert not sizing.plans
    assert "there is one: Z, adjusting for W. --instruments" in str(sizing)


def test_its_strength_is_never_drawn():
    sizing = mcid.size(offer(), power=0.8, detect=0.4, instruments=True)
    assert not sizing.plans
    assert "Z is not weighed. Give --take-up" in str(sizing)


def test_it_is_weighed_against_the_direct_trial():
    for cost, assigned in ((2, "X"), (20, "Z")):
        sizing = mcid.size(offer(costs={"Z": 1, "X": cost}), power=0.8, detect=0.4, take_up=0.5)
        assert sizing.plans[0].tables[0]["experiment"] == [assigned]
        assert ("moves nobody the wrong way" in str(sizing)) == (assigned == "Z")


def test_unstated_confounding_does_not_help():
    """A take-up of 15% and 65% leaves the treatment a variance of 0.1775."""
    settings = {"power": 0.8, "detect": 0.4, "take_up": 0.5}
    plain, shared = 4 * MARGIN / 0.2**2, 2 * 0.4 * math.sqrt(0.4 * 0.1775)
    assert rows_of(offer(), **settings) == pytest.approx(plain * (1 + 0.16 * 0.1775 + shared) + 3, abs=2)
    assert rows_of(offer(), **settings | {"detect": -0.4}) == rows_of(offer(), **settings)
    assert rows_of(offer(coefficients={"X <-> Y": 0}), **settings) == pytest.approx(plain * 1.0284 + 3, abs=2)


def test_an_offer_is_sized_as_the_trial_of_the_offer_itself():
    """With 15% and 65% treated, a risk that rises from 20% by 20 points is 23% and 33% in the arms."""
    conduct = {"power": 0.8, "allocation": 0.6, "dropout": 0.1, "cluster_size": 10, "icc": 0.03}
    trial = load("X -> Y  X <-> Y", binary={"X": 0.5, "Y": 0.23})
    sizing = mcid.size(offer(binary={"Z": 0.5, "X": 0.4, "Y": 0.2}), detect=0.2, take_up=0.5, **conduct)
    assert sizing.plans[0].tables[0]["arms"] == mcid.size(trial, detect=0.1, **conduct).plans[0].tables[0]["arms"]
    assert "from 15% to 65%" in str(sizing)


def test_a_pilots_strength_is_taken_at_its_lower_limit():
    formulas = pytest.importorskip("statsmodels.formula.api")
    z, hidden, noise, own = np.random.default_rng(0).normal(size=(4, 3000))
    x = 0.2 * z + hidden + own
    pilot = pd.DataFrame({"Z": z, "X": x, "Y": 0.5 * x + hidden + noise})
    first, reduced = (formulas.ols(f"{each} ~ Z", pilot).fit(cov_type="HC2") for each in "XY")
    least = first.params["Z"] - 0.8416 * first.bse["Z"]
    rows = rows_of(load("Z -> X -> Y  X <-> Y"), power=0.8, detect=0.5, instruments=True, pilot=pilot)
    assert 1.01 < rows / (MARGIN * reduced.bse["Z"] ** 2 * 3000 / (0.5 * least) ** 2) < 1.06


@pytest.mark.parametrize("text", [OFFER, "Z -> M -> X -> Y  X <-> Y  Z <-> Y"])
@pytest.mark.parametrize("take_up", [0.3, 0.7])
def test_a_rehearsal_has_the_take_up_and_the_effect(text, take_up):
    problem = load(text, costs={"Z": 1}, binary={"X": 0.2})
    plan = mcid.size(problem, power=0.8, detect=0.4, take_up={"Z": take_up}).plans[0].to_dict()
    assert plan["formulas"][0]["instrument"] == "Z"
    plan["tables"][0]["rows"] = 100_000
    means = mcid.simulate(problem, plan)["Z",].groupby("Z").mean()
    assert list(means.X) == pytest.approx(plan["formulas"][0]["take_up"], abs=0.015)
    assert means.diff().Y[1] / means.diff().X[1] == pytest.approx(0.4, abs=0.06)


@pytest.mark.parametrize(
    ("problem", "settings", "words"),
    [
        (offer(), {"take_up": 1.2}, "below 1"),
        (offer(), {"take_up": {"X": 0.5}}, "one of the instruments, which are Z"),
        (offer(binary={}, spreads={"X": 3}), {"take_up": 0.5}, "X is a number"),
        (load("{A Z} -> X -> Y  X <-> Y"), {"take_up": 0.5}, "say which"),
        (load("X -> Y"), {"take_up": 0.5}, "no instrument"),
        (load("Z -> X -> Y  C -> Y", given="C"), {"instruments": True}, "no condition"),
    ],
)
def test_what_cannot_be_is_refused(problem, settings, words):
    with pytest.raises(mcid.InputError, match=words):
        mcid.size(problem, error=0.1, **settings)


def test_a_take_up_does_not_serve_where_a_covariate_hides_a_part_of_it():
    hidden = load(f"{OFFER}  Z -> M -> {{X Y}}", costs={"Z": 1}, binary={"Z": 0.5, "X": 0.4})
    sizing = mcid.size(hidden, power=0.8, detect=0.5, take_up=0.5)
    assert sizing.plans == []
    assert any("hides a part" in note for note in sizing.notes)


def test_the_effect_to_detect_adds_to_the_noise_of_a_pilot_that_had_none():
    hidden, noise = np.random.default_rng(0).normal(size=(2, 20_000))
    z = np.arange(20_000) % 2
    x, y = (1.5 * z + hidden > 1) * 1, 0.63 * hidden + 0.777 * noise
    pilot = {"pilot": {"Z": z, "X": x, "Y": y}, "pilot_experiment": "Z"}
    variance = np.mean([(y + 0.5 * x)[z == arm].var() for arm in (0, 1)])
    needed = 4 * MARGIN * variance / (0.5 * (x[z == 1].mean() - x[z == 0].mean())) ** 2
    rows = rows_of(load(OFFER, costs={"Z": 1}), power=0.8, detect=0.5, instruments=True, **pilot)
    assert needed < rows < 1.08 * needed


def test_clusters_that_differ_in_take_up_differ_under_the_effect():
    rng, village = np.random.default_rng(0), np.arange(10_000) // 50
    z = village % 2
    x = (rng.random(10_000) < np.where(z, rng.beta(2, 4 / 3, 200)[village], 0.1)) * 1
    table = pd.DataFrame({"Z": z, "X": x, "Y": rng.normal(size=10_000), "g": village})
    asked = {"power": 0.8, "detect": 1, "instruments": True, "pilot_experiment": "Z", "cluster": "g"}
    icc = mcid.size(load(OFFER, costs={"Z": 1}), pilot=table, **asked).plans[0].conduct["icc"]
    assert 1 < icc / (0.055 / 2 / 1.165) < 1.7  # half the clusters have a take-up of variance 0.055; and a margin
