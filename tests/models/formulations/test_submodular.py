from fractions import Fraction

import pytest
import truth

import mcid


@pytest.mark.parametrize("seed", range(30))
def test_the_objective_is_submodular_counts_hedges_and_peaks_at_the_optimum(seed):
    instance = truth.random_instance(seed, sizes=(5, 8), most_districts=1)
    exhaustive, objective = truth.Exhaustive(instance), mcid.SubmodularObjective(mcid.load(instance))
    value = {chosen: objective(chosen) for chosen in truth.subsets(objective.candidates)}
    every = exhaustive.hedges[exhaustive.needy[0]]
    for chosen in value:
        assert isinstance(value[chosen], Fraction)
        assert objective.hedges_left(chosen) == sum(not hedge & chosen for hedge in every)
        for a in objective.candidates:
            for b in set(objective.candidates) - {a}:
                assert (
                    value[chosen | {a}] - value[chosen] >= value[chosen | {a, b}] - value[chosen | {b}] or a in chosen
                )
    if exhaustive.optimum() is not None:
        best = max(value, key=value.get)
        assert exhaustive.valid([best])
        assert exhaustive.cost([best]) == exhaustive.optimum()


def test_hedge_counts_of_the_papers_figures():
    assert mcid.SubmodularObjective(mcid.load("two-hedges")).hedges_left() == 2
    for m in (1, 3, 5):
        problem = mcid.generate("layers", m=m)
        every = truth.hedges(problem.to_dict(), frozenset("y"))
        assert sum(not any(other < hedge for other in every) for hedge in every) == 2**m
        assert mcid.SubmodularObjective(problem).hedges_left() == len(every)
    assert mcid.SubmodularObjective(mcid.generate("layers", m=10)).hedges_left() == 3**10
    with pytest.raises(mcid.InputError, match="up to 20"):
        mcid.SubmodularObjective(mcid.generate("layers", m=11))
