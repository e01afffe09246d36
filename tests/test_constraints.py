import functools
import random
from fractions import Fraction

import pytest
from truth import Exhaustive, binding_instance, cases, instances_that_split, random_instance

import mcid
from mcid.solvers.registry import find_solver, solver_names

GENERAL = [name for name in solver_names() if find_solver(name)[0].constraints]
general = pytest.mark.parametrize("solver", GENERAL)


@functools.cache
def binding_truths():
    return [Exhaustive(binding_instance(seed)) for seed in range(30)]


@general
def test_known_optima(solver):
    for case in cases("constrained"):
        result = mcid.solve(mcid.load(case["instance"]), solver)
        assert (result.status, result.cost) == ("infeasible" if case["cost"] is None else "optimal", case["cost"])


@general
@pytest.mark.parametrize("presolve", [True, False])
def test_binding_constraints_against_exhaustive_search(solver, presolve):
    for truth in binding_truths():
        result = mcid.solve(mcid.load(truth.instance), solver, presolve=presolve)
        if truth.optimum() is None:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.cost) == ("optimal", float(truth.optimum()))
            assert truth.valid(result.experiments)
            assert truth.is_tidy(result.experiments)


@functools.cache
def tidy_costs():
    truths = [*binding_truths()[:12], *map(Exhaustive, [*map(random_instance, range(12)), *instances_that_split(4)])]
    return [(truth, sorted(map(truth.cost, filter(truth.is_tidy, truth.designs())))) for truth in truths]


@general
def test_top_lists_the_cheapest_tidy_designs(solver):
    for truth, costs in tidy_costs():
        listed = mcid.solve(mcid.load(truth.instance), solver, top=4).alternatives
        assert [design.cost for design in listed] == list(map(float, costs[:4]))
        assert len({str(design.experiments) for design in listed}) == len(listed)
        assert all(truth.valid(design.experiments) and truth.is_tidy(design.experiments) for design in listed)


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


def test_top_under_a_users_constraint():
    problem = mcid.load("two-hedges", costs={"X2": 0.5}, constraints=[OnlyWith("X1", "X2")])
    assert [d.experiments for d in mcid.solve(problem, top=5).alternatives] == [[["X3"]], [["X1", "X2"]]]


@pytest.mark.parametrize("solver", ["auto", "cpsat", "highs", "rc2"])
def test_an_encoding_weaker_than_its_check_is_caught(solver):
    class Forgetful(OnlyWith):
        def encode(self, design):
            pass

    with pytest.raises(mcid.VerificationError):
        mcid.solve(mcid.load("drug", constraints=[Forgetful("X1", "X2")]), solver)


def test_conflicts_are_minimal_and_the_least_limit_is_least():
    budgets = 0
    for seed in range(100, 140):
        instance = binding_instance(seed)
        instance["constraints"].append({"type": "budget", "limit": 0.0005, "per": ("study", "experiment")[seed % 2]})
        result = mcid.solve(mcid.load(instance))
        assert result.status == "infeasible"

        def possible(constraints, instance=instance):
            return Exhaustive(instance | {"constraints": constraints}).optimum() is not None

        assert not possible(result.conflict)
        assert all(possible([c for c in result.conflict if c is not dropped]) for dropped in result.conflict)
        if result.least_limit is not None:
            budgets += 1
            (budget,) = result.conflict
            stated = mcid.load(instance).to_dict()["constraints"]
            others = [] if result.notes else [c for c in stated if c != budget]
            assert possible([*others, budget | {"limit": result.least_limit}])
            assert not possible([*others, budget | {"limit": Fraction(str(result.least_limit)) - Fraction(1, 10**4)}])
    assert budgets > 20


def test_a_conflict_of_two_among_many():
    idle = [mcid.ForbiddenPair(["X1", other]) for other in ("X2", "X3")]
    culprits = [mcid.Budget(0, weights={"X1": 1}), mcid.Budget(0, weights={"X3": 1})]
    result = mcid.solve(mcid.load("two-hedges", constraints=[*idle, culprits[0], mcid.MaxSize(3), culprits[1]]))
    assert result.conflict == [culprit.to_dict() for culprit in culprits]
    assert result.least_limit is None


@pytest.mark.parametrize("solver", sorted(set(solver_names()) - set(GENERAL)))
def test_a_solver_that_cannot_honour_constraints_names_those_that_can(solver):
    with pytest.raises(mcid.InputError, match=r"cannot honour.*auto, cpsat, highs, rc2, branch-and-cut"):
        mcid.solve(mcid.load("drug", constraints=[mcid.MaxSize(1)]), solver)


def test_large_weights_do_not_blow_up_the_encoding():
    problem = mcid.generate("er", n=40, p=0.3, q=0.3)
    rng = random.Random(1)
    budget = mcid.Budget(6 * 10**12, weights={name: rng.randint(1, 10**12) for name in problem.variables})
    free, bound = (len(mcid.NativeModel(p).wcnf().hard) for p in (problem, problem.with_constraints(budget)))
    assert 0 < bound - free < 20_000


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        (["--max-experiments", "1"], 3),
        (["--experiment-cost", "2"], 5),
        (["--available", "S2"], 1),
        (["--budget", "0:S2=1"], 3),
        (["--experiment-budget", "1"], 2),
        (["--study-forbidden-pair", "S2,X3"], 3),
        (["--forbidden-pair", "S2,X3"], 2),
        (["--max-size", "1", "--forbid", "S2"], None),
        (["--constraint", '{"type": "budget", "limit": 1.5}'], None),
    ],
)
def test_flags(run, flags, cost):
    ran = run("solve", "two-districts", "--json", *flags)
    assert (ran.code, ran.json["cost"]) == (1 if cost is None else 0, cost)


def test_check_applies_the_constraints(run):
    ran = run("check", "two-districts", "--experiment", "S2", "--experiment", "X3", "--max-experiments", "1")
    assert ran.code == 1
    assert "at most 1 new experiment" in ran.out


@general
@pytest.mark.parametrize(("name", "experiments"), [("front-door", []), ("bow", [["X"]])])
def test_a_model_with_nothing_to_decide(solver, name, experiments):
    """HiGHS calls a model without variables unknown, and RC2 answers one with an empty list."""
    result = mcid.solve(mcid.load(name, constraints=[mcid.Budget(1)]), solver, top=3)
    assert (result.status, [design.experiments for design in result.alternatives]) == ("optimal", [experiments])
