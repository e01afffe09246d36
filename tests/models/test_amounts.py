from fractions import Fraction

import pytest

import mcid


def test_decimals_are_exact():
    problem = mcid.load("layers", costs={"X1": 0.1, "Z1": 0.2}, constraints=[mcid.Budget(0.3)])
    assert mcid.solve(problem).cost == 0.3
    assert problem.cost(["X1", "Z1"]) == Fraction(3, 10)


def test_costs_that_cannot_be_scaled_are_refused():
    with pytest.raises(mcid.InputError, match="cannot be scaled"):
        mcid.solve(mcid.load("layers", costs={"X1": 1e-9, "Z1": 1e9}))


def test_a_missing_cost_is_an_error_only_if_it_could_matter():
    text = "A -> X -> Y  A <-> X  A <-> Y  B -> Y"
    assert mcid.solve(mcid.load(text, treatment=["A", "X"], outcome="Y", costs={"A": 2, "X": 3})).cost == 2
    with pytest.raises(mcid.InputError, match="no cost is given for A,"):
        mcid.solve(mcid.load(text, treatment=["A", "X"], outcome="Y", costs={"X": 3}))
    assert mcid.solve(mcid.load(text, treatment=["A", "X"], outcome="Y", forbid="A")).cost == 1
