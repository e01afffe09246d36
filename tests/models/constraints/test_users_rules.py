import random

import pytest
from truth import Exhaustive, random_instance

import mcid


class OnlyWith(mcid.Constraint):
    def __init__(self, a, b):
        self.a, self.b = a, b

    def encode(self, design):
        for k in design.experiments:
            design.add_clause([-design.intervenes(k, self.a), design.intervenes(k, self.b)])

    def check(self, experiments, problem=None):
        return all(self.b in experiment for experiment in experiments if self.a in experiment)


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
