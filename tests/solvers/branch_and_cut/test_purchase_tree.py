"""The routes for prices, many districts and time limits, against exhaustive search and CP-SAT."""

import random

import pytest
from suites import back_door, build, confounders, many_effects, mediators, survey
from support import Repeated
from truth import Exhaustive, instance_that_splits
from truth_with_prices import Shopping, joined_instance, priced_instance

import mcid
from mcid.graphs.clock import Clock
from mcid.solvers.branch_and_cut import auto, partitions, stages, subsets


def mixed_instance(seed):
    """Districts that are best served apart, with prices, available data, constraints and perhaps a condition."""
    rng, instance = random.Random(seed), joined_instance(seed)
    names = [v for v in instance["nodes"] if v not in instance["latent"]]
    rules = [
        {"type": "budget", "limit": rng.choice([10, 30, 60])},
        {"type": "budget", "limit": rng.randint(2, 6), "weights": {v: rng.randint(0, 2) for v in names}},
        {"type": "max_size", "limit": rng.randint(1, 3)},
        {"type": "max_experiments", "limit": rng.randint(1, 2)},
        {"type": "forbidden_pair", "variables": rng.sample(names, 2), "per": rng.choice(["study", "experiment"])},
    ]
    effect = {"treatment": instance.pop("treatment"), "outcome": instance.pop("outcome")}
    given, *treatment = rng.sample(effect["treatment"], len(effect["treatment"]))
    conditional = {"treatment": treatment, "outcome": effect["outcome"][-1:], "given": [given]}
    effects = [effect, conditional] if treatment and seed % 2 else [effect]
    return instance | {"effects": effects, "constraints": rng.sample(rules, rng.randint(0, 2))}


def test_branching_on_purchases_agrees_with_exhaustive_search():
    taken = 0
    for instance in map(mixed_instance, range(60)):
        truth, result = Shopping(instance), mcid.solve(mcid.load(instance), top=4)
        assert [design.cost for design in result.alternatives] == list(map(float, truth.tidy_costs()[:4]))
        assert all(truth.is_tidy(design.experiments, design.measure) for design in result.alternatives)
        taken += "purchases" in result.route
    assert taken >= 10


def test_medium_portfolios_agree_with_cpsat():
    taken = 0
    for seed in range(24):
        problem, rng = mcid.generate("portfolio", n=14 + seed % 3, effects=3, seed=seed), random.Random(seed)
        weights = {v: rng.randint(0, 3) for v in problem.variables}
        problem = problem.with_constraints(*rng.sample([mcid.MaxSize(4), mcid.Budget(12, weights=weights)], seed % 3))
        ours, theirs = mcid.solve(problem), mcid.solve(problem, "cpsat")
        assert (ours.status, ours.cost) == (theirs.status, theirs.cost)
        taken += "purchases" in ours.route
    assert taken >= 10


@pytest.mark.parametrize(("name", "cost"), [("portfolio_30_4_3", 117), ("portfolio_40_6_5", 195)])
def test_known_portfolios(name, cost):
    result = mcid.solve(build(name))
    assert (result.status, result.cost) == ("optimal", cost)


def test_a_list_under_a_rule_that_asks_for_more_experiments():
    for seed in (3, 14, 17, 18):
        instance = priced_instance(seed)
        rule = Repeated("v1", 3)
        result = mcid.solve(mcid.load(instance, constraints=[rule]), top=4)
        bounded = mcid.solve(mcid.load(instance, constraints=[rule, mcid.MaxExperiments(5)]), "rc2", top=4)
        assert [each.cost for each in result.alternatives] == [each.cost for each in bounded.alternatives]
        assert result.stopped is None


@pytest.mark.parametrize("x_cost", [1, 900, 10**6])
@pytest.mark.parametrize("make", [mediators, back_door, confounders])
def test_long_lists_of_purchases(make, x_cost):
    instance = make(600, x_cost)
    prices = instance["measure_costs"].values()
    result = mcid.solve(mcid.load(instance))
    assert (result.status, result.cost) == ("optimal", min(x_cost, sum(prices) if make is confounders else min(prices)))


def test_many_effects_look_at_the_clock(monkeypatch):
    ticks = []
    monkeypatch.setattr(Clock, "tick", lambda clock: ticks.append(clock))
    mcid.load(many_effects(300, 30)).checker(clock := Clock())
    assert ticks.count(clock) >= 30


def test_partitions_beyond_the_table_and_several_at_a_time(monkeypatch):
    monkeypatch.setattr(subsets, "TABLED", 2)
    monkeypatch.setattr(partitions, "SPLITS_A_LOOK", 20)
    for seed in range(6):
        problem = mcid.generate("er", n=18, p=0.3, q=0.3, districts=5, seed=seed).with_constraints(mcid.MaxSize(6))
        ours, theirs = mcid.solve(problem), mcid.solve(problem, "cpsat")
        assert (ours.status, ours.cost) == (theirs.status, theirs.cost)


def test_the_last_of_the_time_improves_the_design(monkeypatch):
    """With no time to prove anything, the first design is the obvious one, and only improving can do better."""
    monkeypatch.setattr(auto, "PROVING_SHARE", 0)
    problem = mcid.generate("er", n=40, p=0.2, q=0.2, districts=9, seed=1).with_constraints(mcid.MaxSize(20))
    obvious, improved = mcid.solve(problem, time_limit=0), mcid.solve(problem, time_limit=3)
    assert ("improving" in improved.route, improved.cost < obvious.cost) == (True, True)
    for instance in (
        instance_that_splits(seed) | {"constraints": [{"type": "max_size", "limit": 3}]} for seed in range(4)
    ):
        result = mcid.solve(mcid.load(instance), time_limit=0.1)
        assert result.lower_bound <= float(Exhaustive(instance).optimum()) <= result.cost


def assert_lists_are_those_of_rc2():
    for n, seed in ((25, 3), (15, 5), (15, 2)):  # the first has a design of two experiments
        ours, theirs = (mcid.solve(mcid.load(survey(n, seed)), solver, top=5) for solver in ("auto", "rc2"))
        assert [design.cost for design in ours.alternatives] == [design.cost for design in theirs.alternatives]


@pytest.mark.parametrize(("patience", "dear_answers"), [(10**7, 1), (10**7, 12), (0, 12)])
def test_a_list_for_a_survey_is_that_of_rc2(patience, dear_answers, monkeypatch):
    monkeypatch.setattr("mcid.solvers.backends.cheaper.MOST_PROPAGATIONS", patience)
    monkeypatch.setattr("mcid.solvers.backends.cheaper.DEAR_ANSWERS", dear_answers)
    assert_lists_are_those_of_rc2()


def test_a_list_that_a_sat_solver_takes_on_its_second_turn(monkeypatch):
    list_the_rest, second_turns = stages._list_the_rest, []

    def giving_up_at_first(search, patience=1):
        if patience > 1:
            second_turns.append(patience)
            list_the_rest(search, patience)

    monkeypatch.setattr(stages, "_list_the_rest", giving_up_at_first)
    monkeypatch.setattr("mcid.solvers.branch_and_cut.purchases.MANY_STEPS", 1)
    assert_lists_are_those_of_rc2()
    assert second_turns
