import json
import math
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
from sizing_truth import Standardised, sized_instance
from support import ROOT

import mcid

CASES = json.loads((ROOT / "tests" / "cases" / "sizes.json").read_text())
FRONT_DOOR = "X -> M [beta=.4] M -> Y [beta=.4] X <-> Y [beta=.2]"
TWO_TABLES = "X -> M [beta=.4] M -> Y [beta=.4] W -> Y [beta=.3] X <-> {M W} [beta=.2] W <-> {M Y} [beta=.2]"


def load(text, **options):
    return mcid.load(f"dag {{ {text} }}", **{"treatment": "X", "outcome": "Y", "participant_cost": 10} | options)


def two_tables(**options):
    return load(TWO_TABLES, treatment=["X", "W"], costs={"X": 5, "W": 30}, constraints=[mcid.MaxSize(1)], **options)


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_published_cases(case):
    plan = mcid.size(mcid.load(case["instance"]), error=case["error"]).plans[0]
    assert plan.cost <= 1.02 * case["best_adjustment"]["cost"]
    assert plan.error <= case["error"] * (1 + 1e-6)
    assert plan.slopes[0]["slope"] == pytest.approx(case["slope"], abs=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_the_best_adjustment_is_found_exactly(seed):
    instance, most = sized_instance(seed), seed % 4
    problem = mcid.load(instance, constraints=[mcid.MaxSize(most)] if most else [])
    sizing = mcid.size(problem, error=0.02)
    best, plan = Standardised(instance).best_adjustment(0.02, lambda e, _: len(e) <= (most or 9)), sizing.plans[0]
    assert "every possible experiment" in sizing.searched
    assert plan.cost == pytest.approx(best, rel=1e-3) if "adjust_for" in plan.formulas[0] else plan.cost <= best
    assert [each.cost for each in sizing.plans] == sorted(each.cost for each in sizing.plans)
    for_that_money = mcid.size(problem, spend=plan.cost).plans[0]
    assert for_that_money.cost <= plan.cost
    assert for_that_money.error == pytest.approx(plan.error, rel=5e-3)


def test_front_door_beats_the_trial():
    sizing = mcid.size(load(FRONT_DOOR, costs={"X": 50}, measure_costs={"M": 2}), error=0.02)
    assert [table["record"] for table in sizing.plans[0].tables] == [["M", "X", "Y"]]
    assert sizing.plans[0].cost < sizing.direct.cost / 5


def test_a_two_arm_trial_takes_what_the_t_test_says():
    total = math.sqrt(1 + 0.25**2)
    trial = load(f"X -> Y [beta={0.25 / total}] X <-> Y [beta=0]", costs={"X": 1}, spreads={"X": 0.5, "Y": total})
    assert 126 <= mcid.size(trial, power=0.8).plans[0].tables[0]["rows"] <= 130


@pytest.mark.parametrize(
    "problem",
    [
        load(FRONT_DOOR, spreads={"Y": 10}),
        two_tables(),
        load("X -> Y [beta=.5] Z -> {X Y} [beta=.3] X -> S [beta=.3] Y -> S [beta=.4]", given="S", costs={"X": 9}),
    ],
    ids=["one table", "two tables", "conditional"],
)
def test_the_promised_error_is_kept(problem, monkeypatch):
    monkeypatch.setattr("mcid.estimation.following.check_against_data", lambda *_: None)  # no warning is read
    plan = mcid.size(problem, error=0.05 * problem.spreads.get("Y", 1)).plans[0]
    assert len(plan.tables) == len(problem.treatment)
    runs = [mcid.estimate(problem, None, mcid.simulate(problem, plan, seed=s), plan=plan) for s in range(150)]
    assert runs[0].formula.text == plan.formula
    found = np.array([[row["slope"] for row in run.slopes] for run in runs])
    for column, planned in zip(found.T, plan.slopes, strict=True):
        assert column.std() == pytest.approx(planned["error"], rel=3 / math.sqrt(2 * len(runs)))
        assert column.mean() == pytest.approx(planned["slope"], abs=0.3 * planned["error"])


def test_the_power_of_a_product_of_slopes():
    rows = mcid.size(load(FRONT_DOOR.replace("Y [beta=.4]", "Y [beta=.3]")), power=0.8).plans[0].tables[0]["rows"]
    x, first, second = np.random.default_rng(1).normal(size=(3, 4000, rows))
    m = 0.4 * x + 0.84**0.5 * first
    y = 0.3 * m + 0.2 * x + (1 - 0.09 - 0.04 - 0.048) ** 0.5 * second

    def slope(outcome, regressor, other):  # and its variance
        outcome, regressor = (
            v - other * (v * other).sum(1)[:, None] / (other**2).sum(1)[:, None] for v in (outcome, regressor)
        )
        found = (outcome * regressor).sum(1) / (regressor**2).sum(1)
        return found, (outcome - found[:, None] * regressor).var(1) / (regressor**2).sum(1)

    (a, var_a), (b, var_b) = slope(m, x, np.ones_like(x)), slope(y, m, x)
    assert (a * b / np.sqrt(a**2 * var_b + b**2 * var_a) > 1.98).mean() == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize("existing", [{}, {("W",): 150}, {("X",): 5000}])
def test_no_other_split_of_the_rows_is_cheaper(existing):
    problem = two_tables(measure_costs={"M": 1})
    plan = mcid.size(problem, error=0.03, existing=existing).plans[0]
    # By the delta method: X's slope is the product of M's on X in one trial, and Y's on M in the other.
    model = Standardised(problem.to_dict())
    (a,), (var_a,) = model.regression(model.covariance(["X"]), "M", ["X"])
    (b, _), (var_b, var_w) = model.regression(model.covariance(["W"]), "Y", ["M", "W"])
    on_x, on_w = np.meshgrid(np.arange(8, 5001, 2), np.arange(9, 2500, 2))
    met = np.maximum(b**2 * var_a / (on_x - 3) + a**2 * var_b / (on_w - 4), var_w / (on_w - 4)) <= 0.03**2
    costs = on_x + on_w + 15 * np.maximum(on_x - existing.get(("X",), 0), 0)
    costs += 40 * np.maximum(on_w - existing.get(("W",), 0), 0)
    assert plan.cost == pytest.approx(costs[met].min(), rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_features_mixed(seed):
    instance = sized_instance(seed)
    effects = [
        {"treatment": ["v2"], "outcome": ["v5", "v6"]},
        {"treatment": ["v1", "v3"], "outcome": ["v6"], "given": ["v4"]},
    ]
    if seed % 2:
        instance["coefficients"] = instance["coefficients"][::2]
    rules = [mcid.MaxExperiments(2), mcid.ForbiddenPair(["v1", "v2"]), mcid.Budget(1)]
    problem = mcid.load(instance, effects=effects, constraints=rules, spreads={"v6": 2})
    sizing = mcid.size(problem, error=0.05, existing={(): 300, ("v3",): 100})
    assert any("--spend" in note for note in sizing.notes)
    for plan in sizing.plans:
        new = [
            table["experiment"] for table in plan.tables if table["experiment"] and table["rows"] > table["existing"]
        ]
        assert len(new) <= 2
        assert not any({"v1", "v2"} <= set(experiment) for experiment in new)
        assert max(slope["error"] for slope in plan.slopes) <= 0.05 * (1 + 1e-6)
    tables = mcid.simulate(problem, sizing)
    found = mcid.estimate(problem, None, tables, plan=sizing)
    assert {(row["treatment"], row["outcome"]) for row in found.slopes} >= {
        (slope["treatment"], slope["outcome"]) for slope in sizing.plans[0].slopes
    }


def test_an_intervention_never_costs_one_by_default(tmp_path):
    bow = load("X -> Y X <-> Y Z -> X")
    mcid.convert(bow, tmp_path / "bow.json")
    for problem in (bow, mcid.load(bow), mcid.load(bow, forbid="Z"), mcid.load(tmp_path / "bow.json")):
        sizing = mcid.size(problem, error=0.1)
        assert (sizing.plans, sizing.direct) == ([], None)
        assert "no stated cost is not considered: X" in str(sizing)
    assert mcid.size(mcid.load(bow, default_cost=1), error=0.1).plans


def test_an_available_experiment_counts_with_its_rows():
    problem = load("X -> Y [beta=.3] X <-> Y [beta=0]", available=[["X"]])
    assert "--existing X=300" in str(mcid.size(problem, error=0.1))
    assert mcid.size(problem, error=0.1, existing={"X": 200}).plans[0].cost == 0
    assert "too few" in mcid.size(problem, error=0.1, existing={"X": 50}).reason


def test_targets_that_cannot_be_met_say_why():
    assert "does not pay" in mcid.size(load(FRONT_DOOR), spend=30).reason
    assert "--detect" in mcid.size(load("X -> Y [beta=0]"), power=0.8).reason
    assert "cause of the treatment" in mcid.size(load("Y -> X"), error=1).reason


def test_a_diagram_with_no_effect_is_sized_to_test_that():
    problem = load("Z -> {X Y}")
    sizing = mcid.size(problem, error=0.05)
    assert "X -> Y added" in sizing.notes[0]
    (row,) = mcid.estimate(problem, None, mcid.simulate(problem, sizing), plan=sizing).slopes
    assert 0 < abs(row["slope"]) < 4 * row["error"] < 0.25


def test_a_time_limit_gives_the_best_so_far():
    sizing = mcid.size(mcid.load(sized_instance(1, 16)), error=0.02, time_limit=0)
    assert sizing.plans
    assert sizing.stopped == "time limit"
    assert "only in part" in sizing.searched


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--spend 100", "--participant-cost"),
        ("--error 0.1 --cost X=3", "--participant-cost"),
        ("--participant-cost 1", "one target"),
        ("--participant-cost 1 --error 1 --spend 5", "one target"),
        ("--participant-cost 1 --error nan", "finite"),
        ("--participant-cost 1 --power 80", "below 1"),
        ("--participant-cost 1 --error 1 --spread Y=0", "above 0"),
        ("--participant-cost 1 --error 1 --existing Q=3", "not a variable"),
        ("--participant-cost 1 --error 1 -o plan.txt", ".json"),
    ],
)
def test_bad_requests(run, flags, message):
    ran = run("size", "dag { X [exposure] Y [outcome] X -> Y }", *flags.split())
    assert ran.code == 2
    assert message in ran.err


def test_the_printed_commands_work_and_names_stay_text(run, write, tmp_path):
    pytest.importorskip("matplotlib")
    x, z = "=1+1 <b>", "../$z$"
    write("g.json", {"directed": [[z, x], [z, "Y"], [x, "Y"]], "costs": {x: 1}, "participant_cost": 1})
    question = ["g.json", "--treatment", x, "--outcome", "Y", "--edge", f"{x} <-> Y"]
    assert run("size", *question, "--error", 0.1, "-o", "p.json", "-o", "c.svg").code == 0
    assert x in "".join(ElementTree.parse(tmp_path / "c.svg").getroot().itertext())
    for _ in range(2):
        ran = run("simulate", *question, "--plan", "p.json", "-o", "out")
    (table,) = (tmp_path / "out").iterdir()
    assert f"'{x}" in table.read_text()
    assert "slope" in run(*shlex.split(ran.out.rpartition("Next: mcid ")[2])).out
    table.write_text("real,data\n")
    assert "will not replace it" in run("simulate", *question, "--plan", "p.json", "-o", "out").err


def test_a_notebook_shows_the_words_and_the_chart():
    pytest.importorskip("matplotlib")
    page = mcid.size(load(FRONT_DOOR), error=0.1)._repr_html_()
    assert "Total cost" in page
    assert "<img" in page


def test_tables_and_diagrams_that_are_not_the_plans():
    problem = two_tables()
    plan = mcid.size(problem, error=0.1).to_dict()
    tables = mcid.simulate(problem, plan)

    def estimate(tables, problem=problem, plan=plan):
        return mcid.estimate(problem, None, tables, plan=plan)

    short = estimate({e: table[: len(table) * 3 // 4] for e, table in tables.items()})
    assert "planned precision" in short.warnings[0]
    broken = json.loads(json.dumps(plan))
    broken["plans"][0]["formulas"][0]["steps"][-1] = {"sum": 99, "over": []}
    for arguments, message in [
        ([{("X",): tables["X",]}], "needs --experiment W="),
        ([{e: table.drop(columns="M") for e, table in tables.items()}], "lacks M"),
        ([tables, mcid.load(problem, edges=["M <-> Y"])], "does not give"),
        ([tables, mcid.load(problem, treatment="X")], "another question"),
        ([tables, problem, plan | {"format": 2}], "reads format 1"),
        ([tables, problem, broken], "earlier steps"),
    ]:
        with pytest.raises(mcid.InputError, match=message):
            estimate(*arguments)


def test_no_plan_assigns_another_cause_of_the_outcome():
    problem = mcid.load(ROOT / "tests" / "stored" / "sized-linear" / "instance.json")
    assert mcid.size(problem, error=0.1).plans == []
    for seed in range(12):
        problem = mcid.load(sized_instance(seed))
        for plan in mcid.size(problem, error=0.05, top=6).plans:
            experiments = [table["experiment"] for table in plan.tables]
            assert mcid.check(problem, experiments, [name for table in plan.tables for name in table["record"]])


def test_a_stored_plan_that_needs_linearity_says_so_and_refuses_other_methods():
    folder = ROOT / "tests" / "stored" / "sized-linear"
    problem, plan = mcid.load(folder / "instance.json"), folder / "plan.json"
    assert "leaves to nature" in str(mcid.estimate(problem, None, mcid.simulate(problem, plan), plan=plan))
    with pytest.raises(mcid.InputError, match="only the linear method"):
        mcid.estimate(problem, None, mcid.simulate(problem, plan), plan=plan, method="doubly-robust")


@pytest.mark.parametrize("alpha", [0.05, 0.001])
@pytest.mark.parametrize("power", [0.8, 0.95])
def test_a_slope_has_its_power_by_the_exact_t_test(alpha, power):
    from scipy import stats

    problem = load("X -> Y [beta=.5] Z -> {X Y} [beta=.3]")
    rows = mcid.size(problem, power=power, alpha=alpha).plans[0].tables[0]["rows"]
    noise, room = 1 - 0.25 - 0.09 - 2 * 0.5 * 0.09, stats.chi2.ppf(np.arange(0.005, 1, 0.01), rows - 2) * 0.91
    found = stats.nct.sf(stats.t.isf(alpha / 2, rows - 3), rows - 3, 0.5 * np.sqrt(room / noise)).mean()
    assert found == pytest.approx(power, abs=0.025)


def test_an_experiment_at_hand_is_left_as_it_is_where_adding_costs_a_set_up():
    problem = mcid.load(two_tables(experiment_cost=10**8), costs={"W": 3000})
    needed = {tuple(each["experiment"]): each["rows"] for each in mcid.size(problem, error=0.05).plans[0].tables}
    at_hand = needed["X",] - 3
    tables = mcid.size(problem, error=0.05, existing={"X": at_hand}).plans[0].tables
    assert [(table["rows"], table["cost"]) for table in tables if table["experiment"] == ["X"]] == [(at_hand, 0)]


def test_an_experiment_at_hand_serves_as_it_is_where_a_rule_allows_no_new_one():
    class NeverOnX(mcid.Constraint):
        """It does not say that it is monotone."""

        def encode(self, design):
            for k in design.experiments:
                design.add_clause([-design.intervenes(k, "X")])

        def check(self, experiments, problem):
            return all("X" not in experiment for experiment in experiments)

    problem = load("X -> Y  X <-> Y  Z -> Y [beta=.8]", costs={"X": 5}, constraints=[NeverOnX()])
    (table,) = mcid.size(problem, error=0.05, existing={"X": 200}).plans[0].tables
    assert (table["record"], table["rows"] <= 200, table["cost"]) == (["X", "Y", "Z"], True, 0)


def test_a_stored_plan_opens():
    folder = ROOT / "tests" / "stored" / "sized"
    problem = mcid.load(folder / "instance.json")
    stored = json.loads((folder / "plan.json").read_text())["plans"][0]
    tables = mcid.simulate(problem, folder / "plan.json")
    assert list(map(len, tables.values())) == [table["rows"] for table in stored["tables"]]
    found = mcid.estimate(problem, None, tables, plan=folder / "plan.json")
    for row, planned in zip(found.slopes, stored["slopes"], strict=True):
        assert row["slope"] == pytest.approx(planned["slope"], abs=4 * planned["error"])
