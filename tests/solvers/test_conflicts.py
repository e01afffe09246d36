from fractions import Fraction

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
