from fractions import Fraction

import pytest
from truth import Exhaustive, binding_instance

import mcid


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


@pytest.mark.parametrize(("second", "failing"), [(3, []), (6, ["P(B | do(A))"])])
def test_an_effect_alone_is_not_charged_for_the_others_variables(second, failing):
    options = {"measure_costs": {"Y": 3, "B": second}, "constraints": [mcid.Budget(5)]}
    result = mcid.solve(mcid.load("X -> Y  A -> B", effects=["Y | do(X)", "B | do(A)"], **options))
    assert (result.status, result.unidentifiable, result.least_limit) == ("infeasible", failing, 3 + second)
