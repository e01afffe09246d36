import random
from itertools import combinations_with_replacement

import pytest
from support import OnlyWith, Repeated
from truth import Exhaustive, random_instance, subsets

import mcid


class SomewhereApart(OnlyWith):
    """B must be tried, and never with A: this can need an experiment that serves no district."""

    def encode(self, design):
        design.add_clause([design.anywhere(self.b)])
        for k in design.experiments:
            design.add_clause([-design.intervenes(k, self.a), -design.intervenes(k, self.b)])

    def check(self, experiments, problem=None):
        return any(self.b in e for e in experiments) and not any({self.a, self.b} <= e for e in experiments)


class AtLeastTwo(OnlyWith):
    def encode(self, design):
        for k in design.experiments:
            design.at_most([(2, design.used(k)), *((-1, design.intervenes(k, v)) for v in design.variables)], 0)

    def check(self, experiments, problem=None):
        return all(len(experiment) >= 2 for experiment in experiments)


@pytest.mark.parametrize("solver", ["auto", "cpsat", "highs:rounds", "rc2", "branch-and-cut"])
@pytest.mark.parametrize("kind", [OnlyWith, SomewhereApart, AtLeastTwo])
def test_a_users_constraint_that_demands_variables(solver, kind):
    changed = 0
    for seed in range(14):
        instance = random_instance(seed, sizes=(4, 5), most_districts=2)
        free = mcid.solve(mcid.load(instance))
        a = free.experiments[0][0] if free.experiments else "v0"
        rule = kind(a, random.Random(seed).choice([v for v in instance["nodes"] if v != a]))
        truth = Exhaustive(instance, [rule.check], spare=1)
        result = mcid.solve(mcid.load(instance, constraints=[rule]), solver)
        assert result.cost == (None if truth.optimum() is None else float(truth.optimum()))
        changed += result.cost != free.cost
    assert changed >= 3


def test_a_users_constraint_holds_where_no_experiment_is_needed():
    assert mcid.solve(mcid.load("front-door", constraints=[SomewhereApart("X", "M")])).experiments == [["M"]]


@pytest.mark.parametrize("solver", ["auto", "cpsat", "highs", "rc2"])
def test_an_encoding_weaker_than_its_check_is_caught(solver):
    class Forgetful(OnlyWith):
        def encode(self, design):
            pass

    with pytest.raises(mcid.VerificationError):
        mcid.solve(mcid.load("drug", constraints=[Forgetful("X1", "X2")]), solver)


GENERAL = ["auto", "cpsat", "highs:rounds", "rc2", "branch-and-cut"]


@pytest.mark.parametrize("solver", GENERAL)
@pytest.mark.parametrize("times", [2, 5, 11])
def test_a_rule_gets_as_many_experiments_as_it_needs(solver, times):
    result = mcid.solve(mcid.load("drug", costs={"W": 1}, constraints=[Repeated("W", times)]), solver)
    assert (result.status, result.cost, result.notes) == ("optimal", 2.5 + times, [])


@pytest.mark.parametrize("solver", GENERAL)
def test_repeats_against_exhaustive_search(solver):
    for seed in range(10):
        instance = random_instance(seed, sizes=(4, 4), most_districts=1)
        rule = Repeated(random.Random(seed).choice([None, *instance["nodes"]]), 3)
        truth = Exhaustive(instance, [rule.check])
        designs = combinations_with_replacement(subsets(truth.possible), 4)
        least = min((truth.cost(design) for design in designs if truth.valid(design)), default=None)
        result = mcid.solve(mcid.load(instance, constraints=[rule]), solver)
        assert (result.status, result.cost) == (("infeasible", None) if least is None else ("optimal", float(least)))


def test_what_is_not_proved_for_any_number_of_experiments_is_not_claimed():
    result = mcid.solve(mcid.load("drug", costs={"W": 1}, constraints=[Repeated("W", 50)]), "cpsat")
    assert (result.status, "up to 33 experiments" in result.notes[0]) == ("unknown", True)
    assert result.lower_bound <= 52.5
    for cap in (mcid.MaxExperiments(4), mcid.Budget(9)):
        assert mcid.solve(result.problem.with_constraints(cap), "cpsat", 5).status == "infeasible"


@pytest.mark.parametrize("solver", GENERAL)
def test_top_ends_under_a_rule_on_the_number_of_experiments(solver):
    result = mcid.solve(mcid.load("drug", constraints=[Repeated(None, 2)]), solver, top=6)
    assert [design.cost for design in result.alternatives] == [5, 6.5, 12.5, 14, 20]
