"""Nothing that was not stated counts in a plan's favour, and the answer says what was taken."""

import random

import numpy as np
import pytest
from sizing_truth import sized_instance

import mcid
from mcid.planning.scales import are_apart


def load(text, **options):
    return mcid.load(text, **{"treatment": "X", "outcome": "Y"} | options)


def rows(sizing):
    return sum(table["rows"] for table in sizing.plans[0].tables)


T_TEST = 199  # for a slope of 0.2 on a normal treatment: 7.849 / 0.04, and three more
TRIAL = "X -> Y  X <-> Y"


@pytest.mark.parametrize(
    "text",
    [TRIAL, TRIAL + "  {A B C D E} -> Y  A -> B", "X -> M -> Y", "X -> M -> Y  X <-> Y", "X -> Y  X -> M -> Y  A -> M"],
)
def test_with_nothing_stated_no_study_is_smaller_than_the_t_test_says(text):
    sizing = mcid.size(load(text), power=0.8, detect=0.2)
    assert T_TEST <= rows(sizing) <= T_TEST + 2
    assert sizing.plans[0].range["rows"][0] >= T_TEST - 1
    assert "if they explain little" not in str(sizing) or "<->" in text


@pytest.mark.parametrize("more", ["", "{A B C} -> {X Y}", "{I J K} -> X", "Z <-> W  W -> Y", "Z -> W -> Y"])
def test_unstated_confounders_explain_two_fifths_of_the_treatment_however_they_are_drawn(more):
    sizing = mcid.size(load(f"Z -> {{X Y}}  X -> Y  {more}"), power=0.8, detect=0.1)
    assert rows(sizing) == pytest.approx(785 / 0.6 + 4, rel=0.015)
    assert sizing.plans[0].range["rows"] == pytest.approx([785 / 0.95 + 4, 785 / 0.55 + 4], rel=0.02)
    assert "four draws of five" in str(sizing)
    assert sizing.key_coefficients[0].head == "X"


def test_the_seed_changes_the_draws_and_nothing_else_does():
    problem = load("Z -> {X Y}  X -> Y")
    assert mcid.size(problem, error=0.05) == mcid.size(problem, error=0.05) != mcid.size(problem, error=0.05, seed=1)
    with pytest.raises(mcid.InputError, match="--detect"):
        mcid.size(problem, power=0.8)
    assert mcid.size(mcid.load(problem, coefficients=["X -> Y=.3"]), power=0.8).plans


@pytest.mark.parametrize("seed", range(20))
def test_another_cause_of_the_outcome_never_makes_a_study_cheaper(seed):
    rng, instance = random.Random(seed), sized_instance(seed, 6)
    instance["coefficients"] = [each for each in instance["coefficients"] if rng.random() < 0.5 * (seed % 3)]
    (y,) = instance["outcome"]
    instance["binary"] = dict.fromkeys(instance["treatment"] if seed % 4 == 0 else (), 0.4)
    before = mcid.size(mcid.load(instance), power=0.8, detect=0.2)
    others = [name for name in instance["nodes"] if name < y and [name, y] not in instance["directed"]]
    for cause in ["new", *rng.sample(others, min(len(others), 2))]:
        after = mcid.size(
            mcid.load(instance | {"directed": [*instance["directed"], [cause, y]]}), power=0.8, detect=0.2
        )
        assert not after.plans or after.plans[0].cost >= before.plans[0].cost


def test_an_unstated_edge_lends_no_credit_to_a_cheap_stand_in():
    problem = load(TRIAL + "  Z -> W -> Y", coefficients=["W -> Y=.9"], measure_costs={"W": 1000}, costs={"X": 1})
    assert mcid.size(problem, power=0.8, detect=0.2).plans[0].tables[0]["record"] == ["X", "Y"]


def test_it_says_what_stating_a_cause_could_save():
    problem = load(TRIAL + "  B -> Y", binary="X")
    stated = mcid.size(mcid.load(problem, coefficients=["B -> Y=.5"]), power=0.8, detect=0.2)
    assert rows(stated) == 592
    assert "about 592 people would do" in " ".join(mcid.size(problem, power=0.8, detect=0.2).notes)


def test_a_front_door_formula_is_sized_for_the_effect_to_detect():
    small, large = (mcid.size(load("X -> M -> Y  X <-> Y"), power=0.8, detect=each) for each in (0.05, 0.5))
    # With b squared at a tenth, the slope of Y on M must be told from zero: that takes some 70 rows, not 31.
    assert rows(small) == pytest.approx(7.849 / 0.05**2, rel=0.01)
    assert 60 < rows(large) < 100


def test_units_are_said_first_and_a_missing_one_is_warned_of():
    def sized(**options):
        return mcid.size(load(TRIAL, **options), power=0.9, detect=5)

    whole = sized(binary="X", spreads={"Y": 15})
    assert not [warning for warning in whole.warnings if "spread" in warning]
    before_the_size = str(whole).partition("Table 1")[0]
    assert "a change of 5 in Y when X is yes rather than no" in before_the_size
    assert "Y has a spread of 15, as given" in before_the_size
    assert "the spread of X is not given" in sized(spreads={"Y": 15}).warnings[0]
    assert "the spread of Y is not given" in str(sized(binary="X")).partition("Table 1")[0]
    standardised = mcid.size(load("X -> Y", coefficients=["X -> Y=.1"]), power=0.8)
    assert standardised.to_dict()["warnings"] == []


def test_each_outcome_has_its_own_effect_to_detect(run, write):
    instance = {"directed": [["X", "A"], ["X", "B"]], "treatment": "X", "outcome": ["A", "B"], "spreads": {"A": 50}}
    path = write("a.json", instance)
    assert "different units" in run("size", path, "--power", 0.8, "--detect", 5).err
    assert "--detect B=D" in run("size", path, "--power", 0.8, "--detect", "A=5").err
    assert "not an outcome" in run("size", path, "--power", 0.8, "--detect", "A=5,B=1,X=2").err
    answer = run("size", path, "--power", 0.8, "--detect", "A=5", "--detect", "B=0.2", "--json").json
    assert answer["plans"][0]["tables"][0]["rows"] == 788
    assert [round(slope["power"], 2) for slope in answer["plans"][0]["slopes"]] == [0.8, 1]


def test_with_no_costs_the_plan_has_the_fewest_people():
    observed = mcid.size(load("Z -> {X Y}  X -> Y  B -> Y", coefficients=["B -> Y=.6"]), error=0.1)
    assert (observed.plans[0].tables[0]["record"], observed.plans[0].cost) == (["B", "X", "Y", "Z"], 0)
    assert "ranked by their people" in str(observed)
    proxy = "Z -> X -> Y  Z <-> X  Z <-> Y"
    for forbidden, assigned in [((), "X"), ("X", "Z")]:
        sizing = mcid.size(load(proxy + "  A -> Y  A <-> X  A <-> Y" * (assigned == "X"), forbid=forbidden), error=0.1)
        assert sizing.plans[0].tables[0]["experiment"] == [assigned]
        assert f"--forbid {assigned}" in sizing.warnings[-1]


def test_a_rehearsal_is_of_the_model_that_was_sized(run):
    question = ["Z -> {X Y}  X -> Y", "--treatment", "X", "--outcome", "Y"]
    sizing = ["--spread", "Y=10,X=2", "--coefficient", "Z -> Y=.5", "--detect", "-0.1", "--power", 0.8, "-o", "p.json"]
    (plan, *_) = run("size", *question, *sizing, "--json").json["plans"]
    assert "on X is -0.1." in run("simulate", *question, "--plan", "p.json", "-o", "out").out
    problem = load(question[0])
    (slope,) = mcid.estimate(problem, None, mcid.simulate(problem, plan), plan=plan).slopes
    assert slope["error"] == pytest.approx(plan["error"], rel=0.04)
    assert slope["slope"] == pytest.approx(-0.1, abs=3 * plan["error"])
    other = run("simulate", *question, "--coefficient", "X -> Y=0", "--plan", "p.json", "-o", "out").out
    assert "on X is 0." in other
    assert "not those that the plan was sized with" in other


@pytest.mark.parametrize("text", ["X -> M -> Y", "X -> M -> Y  X <-> Y", "X -> A -> B -> Y  Z -> {X Y}"])
def test_an_effect_through_mediators_is_rehearsed_at_its_size(text):
    problem = load(text)
    plan = mcid.size(problem, error=0.01, detect=0.3).plans[0]
    (slope,) = mcid.estimate(problem, None, mcid.simulate(problem, plan), plan=plan).slopes
    assert slope["slope"] == pytest.approx(0.3, abs=0.035)
    assert 0.6 * plan.error < slope["error"] < 1.04 * plan.error


def test_what_must_vary_is_said_and_noticed():
    problem = mcid.load("tutoring", participant_cost=20, spreads={"voucher": 3})
    sizing = mcid.size(problem, error=0.1)
    assert sizing.plans[0].tables[0]["must_vary"] == ["voucher"]
    assert "Vary:   voucher" in str(sizing)
    (table,) = mcid.simulate(problem, sizing).values()

    def warnings(table):
        return " ".join(mcid.estimate(problem, None, {"voucher": table}, plan=sizing).warnings)

    assert "to vary" not in warnings(table)
    assert "it was held fixed" in warnings(table.assign(voucher=1))
    assert "as if it had been held fixed" in warnings(table.drop(columns="voucher"))
    assert "not 3" in warnings(table.assign(voucher=np.sign(table.voucher)))


def front_door(**options):
    return load("X -> M -> Y  X <-> Y", costs={"X": "inf"}, participant_cost=1, **options)


@pytest.mark.parametrize("link", [0.75, 0.85])
def test_a_stated_first_link_stays_and_the_last_carries_the_effect(link):
    problem, onward = front_door(coefficients={"X -> M": link}), 0.2 / link
    sizing = mcid.size(problem, power=0.8, detect=0.2)
    variance = link**2 / (1 - link**2) + onward**2 * (1 - link**2)
    assert rows(sizing) == pytest.approx(7.849 * variance / 0.04 + 4, abs=1)
    assert pytest.approx(link, abs=0.06) == mcid.simulate(problem, sizing)[()].corr().X.M
    assert "nearly decides" not in str(sizing)
    assert "nearly decides" in str(mcid.size(front_door(), power=0.8, detect=0.2))


@pytest.mark.parametrize("more", [{}, {"X <-> Y": 0.3}])
def test_a_stated_effect_that_is_larger_than_the_one_to_detect_explains_nothing(more):
    sizing = mcid.size(load(TRIAL, binary="X", coefficients={"X -> Y": 0.5} | more), power=0.8, detect=0.2)
    assert rows(sizing) == 788
    assert "X -> Y is set aside" in str(sizing)


def test_a_hidden_cause_of_the_treatment_has_the_same_share_as_any_other():
    texts = ["Z <-> X -> Y  Z -> Y", "Z -> X -> Y  Z -> Y", "Z <-> X -> Y  Z -> {X Y}"]
    assert len({rows(mcid.size(load(text, binary={"X": 0.3}), power=0.8, detect=0.2)) for text in texts}) == 1


def test_a_formula_on_a_mediator_of_unknown_strength_needs_no_fewer_than_a_trial():
    front_door = mcid.load("X -> M -> Y  X <-> Y", treatment="X", outcome="Y", default_cost="inf")
    for detect in (0.02, 0.3):
        assert mcid.size(front_door, error=0.01, detect=detect).plans[0].tables[0]["rows"] >= 1 / 0.01**2


def test_the_groups_are_apart_if_either_is_out_of_reach_for_many():
    chances = np.r_[np.full(15, 0.001), np.full(85, 0.5)]
    assert are_apart(chances, chances.mean())
    assert are_apart(1 - chances, 1 - chances.mean())
    assert not are_apart(chances[10:], chances[10:].mean())
