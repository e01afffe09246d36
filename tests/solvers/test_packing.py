import random

import pytest
from suites import copies
from truth import Exhaustive, instance_that_splits, instance_with_effects

import mcid

WEIGHTS = {f"{letter}{i}": 2 for letter in "xz" for i in range(40)}


@pytest.mark.parametrize("cap", [mcid.MaxSize(3), mcid.Budget(5, "experiment"), mcid.Budget(6, "experiment", WEIGHTS)])
def test_a_cap_bounds_the_number_of_set_ups(cap):
    problem = mcid.load(copies(40), experiment_cost=2)
    result = mcid.solve(problem.with_constraints(cap, mcid.Budget(1000)))
    assert (result.status, result.cost, len(result.experiments), result.route) == ("optimal", 68, 14, ["packing"])
    refused = mcid.solve(problem.with_constraints(cap, mcid.MaxExperiments(13)))
    assert (refused.status, len(refused.conflict)) == ("infeasible", 2)


def capped_instance(seed):
    rng = random.Random(seed)
    instance = (instance_that_splits if seed % 2 else instance_with_effects)(seed // 2 % 12)
    weights = {v: rng.randint(0, 3) for v in instance["nodes"]}
    caps = [
        {"type": "max_size", "limit": rng.randint(1, 3)},
        {"type": "budget", "limit": rng.choice([2, 6, 9.5, 14, 25]), "per": "experiment"},
        {"type": "budget", "limit": rng.randint(1, 5), "per": "experiment", "weights": weights},
        {"type": "max_experiments", "limit": 2},
    ]
    return instance | {"experiment_cost": rng.choice([0.5, 2]), "constraints": rng.sample(caps, rng.randint(1, 2))}


def test_caps_with_a_set_up_cost_agree_with_exhaustive_search():
    several = 0
    for instance in map(capped_instance, range(120)):
        result, optimum = mcid.solve(mcid.load(instance)), Exhaustive(instance).optimum()
        assert (result.status, result.cost) == (
            ("infeasible", None) if optimum is None else ("optimal", float(optimum))
        )
        several += len(result.experiments) > 1
    assert several >= 20
