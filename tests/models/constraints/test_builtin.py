import functools

import pytest
from support import installed
from truth import Exhaustive, binding_instance, cases

import mcid

GENERAL = installed("constraints")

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


@pytest.mark.parametrize("solver", sorted(set(installed()) - set(GENERAL)))
def test_a_solver_that_cannot_honour_constraints_names_those_that_can(solver):
    with pytest.raises(mcid.InputError, match=r"cannot honour.*auto, cpsat, highs, rc2, branch-and-cut"):
        mcid.solve(mcid.load("drug", constraints=[mcid.MaxSize(1)]), solver)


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
