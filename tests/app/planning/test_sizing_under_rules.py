"""`size` under a user's rule finds the plan, or says that it did not look."""

import itertools
import math
import random
import time

import pytest
from sizing_truth import Standardised, sized_instance
from support import OnlyWith, Repeated

import mcid


class Records(mcid.Constraint):
    """Intervening on the variable, or with none any study at all, takes a record of so many of these."""

    def __init__(self, name, among, count=1):
        self.name, self.among, self.count = name, among, count

    def encode(self, design):
        bought = [(-1, design.bought(name)) for name in self.among]
        if self.name is None:
            design.at_most(bought, -self.count)
        for k in design.experiments if self.name else ():
            design.at_most([(self.count, design.intervenes(k, self.name)), *bought], 0)

    def check(self, experiments, problem):
        return self.holds(set().union(*experiments), experiments.bought)

    def holds(self, assigned, bought):
        return len(bought & set(self.among)) >= self.count or (self.name is not None and self.name not in assigned)


class SizeWithRecords(mcid.MaxSize):
    """Each variable of an experiment past the limit takes one purchase."""

    def encode(self, design):
        purchases = [(-1, literal) for _, literal in design.purchases() if literal != 1]
        for k in design.experiments:
            design.at_most([*((1, design.intervenes(k, v)) for v in design.variables), *purchases], self.limit)

    def check(self, experiments, problem):
        return all(self.holds(experiment, experiments.bought) for experiment in experiments)

    def holds(self, assigned, bought):
        return len(assigned) <= self.limit + len(bought)


class Together(OnlyWith):
    def holds(self, assigned, bought):
        return self.check([assigned])


@pytest.mark.parametrize("seed", range(30))
def test_against_exhaustive_search(seed):
    rng, instance = random.Random(seed), sized_instance(seed, 6)
    (x,), (y,), priced = instance["treatment"], instance["outcome"], list(instance["measure_costs"])
    if seed % 3 and [x, y] not in instance["bidirected"]:  # so that an experiment is needed
        instance["bidirected"].append([x, y])
        instance["coefficients"].append([x, "<->", y, 0.02])
    rules = [
        Records(x, rng.sample(priced, 1)),
        Records(rng.choice([x, None]), rng.sample(priced, 3), 2),
        Records(None, rng.sample(priced, 2)),
        SizeWithRecords(0),
        Together(x, rng.choice(priced)),
    ]
    rules = [rules[seed % 5], *rng.sample(rules, seed % 2)]
    problem = mcid.load(instance, constraints=rules)
    sizing = mcid.size(problem, error=0.02)
    best = Standardised(instance).best_adjustment(0.02, lambda *plan: all(rule.holds(*plan) for rule in rules))
    assert "every possible experiment" in sizing.searched
    if not sizing.plans:
        assert best == math.inf
    elif "adjust_for" in sizing.plans[0].formulas[0]:
        assert sizing.plans[0].cost == pytest.approx(best, rel=1e-3)
    else:
        assert sizing.plans[0].cost <= best
    for plan in sizing.plans:
        recorded = {name for table in plan.tables for name in table["record"]}
        assert not mcid.check(problem, [table["experiment"] for table in plan.tables], recorded).violations


def trial(*rules, **options):
    text = "X -> Y [beta=.3] X <-> Y [beta=.1] " + " ".join(f"W{i}" for i in range(12))
    prices = {f"W{i}": 1 + i for i in range(12)}
    options = {"costs": {"X": 5}, "measure_costs": prices, "participant_cost": 1, "constraints": rules} | options
    return mcid.load(f"dag {{ {text} }}", treatment="X", outcome="Y", **options)


def test_a_record_that_only_a_rule_wants_is_paid_for():
    (table,) = mcid.size(trial(Records("X", ["W3"])), error=0.1).plans[0].tables
    assert (table["record"], table["cost_per_row"]) == (["W3", "X", "Y"], 1 + 5 + 4)


def test_rows_at_hand_are_no_new_experiment():
    problem = trial(Records("X", ["W3"]))
    assert mcid.size(problem, error=0.1, existing={"X": 500}).plans[0].cost == 0
    assert "W3" in mcid.size(problem, error=0.1, existing={"X": 50}).plans[0].tables[0]["record"]


def test_what_was_not_looked_at_is_said():
    sizing = mcid.size(trial(Records("X", [f"W{i}" for i in range(12)], 11)), error=0.1)
    assert sizing.plans[0].tables[0]["cost_per_row"] == 1 + 5 + sum(range(1, 12))
    assert "only in part" in sizing.searched
    twice = mcid.size(trial(Repeated("X", 2)), error=0.1)
    assert "no plan with one was weighed" in twice.reason
    assert "no plan with one was weighed" in twice.searched


def test_the_regression_is_on_what_is_recorded():
    problem = mcid.load("a -> b -> y", treatment=["a", "b"], outcome="y", participant_cost=1)
    sizing = mcid.size(problem, error=0.1)
    assert sizing.plans[0].tables[0]["record"] == ["b", "y"]
    assert "The regression of y on b." in str(sizing)
    assert mcid.estimate(problem, None, mcid.simulate(problem, sizing), plan=sizing).slopes


@pytest.mark.parametrize("ticks", [3, 3000])
def test_a_slow_machine_gives_the_same_plan(monkeypatch, ticks):
    monkeypatch.setattr("mcid.planning.search.SOLVER_TICKS", ticks)
    problems = [mcid.load(sized_instance(seed, 9)) for seed in range(6)]
    plans = [mcid.size(problem, error=0.05).to_dict() for problem in problems]
    seconds = itertools.count(step=0.01)
    monkeypatch.setattr(time, "perf_counter", lambda: next(seconds))
    assert [mcid.size(problem, error=0.05).to_dict() for problem in problems] == plans


def test_a_token_table_does_not_satisfy_a_rule():
    options = {"costs": {"A": 5, "B": 5}, "measure_costs": {"W": 50}, "participant_cost": 10}
    problem = mcid.load("{A W} -> Y  B -> Z  A <-> Y  B <-> Z", effects=["Y | do(A)", "Z | do(B)"], **options)
    for plan in mcid.size(problem.with_constraints(Records("A", ["W"]), mcid.MaxSize(1)), error=0.05).plans:
        assert all("W" in table["record"] for table in plan.tables)
