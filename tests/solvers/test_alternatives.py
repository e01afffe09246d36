import functools

import pytest
from support import OnlyWith, installed
from truth import Exhaustive, binding_instance, instance_with_effects, instances_that_split, random_instance

import mcid

GENERAL = installed("constraints")

general = pytest.mark.parametrize("solver", GENERAL)


@functools.cache
def binding_truths():
    return [Exhaustive(binding_instance(seed)) for seed in range(30)]


@functools.cache
def tidy_costs():
    truths = [
        *binding_truths()[:12],
        *map(
            Exhaustive,
            [*map(random_instance, range(12)), *instances_that_split(4), *map(instance_with_effects, range(8))],
        ),
    ]
    return [(truth, sorted(map(truth.cost, filter(truth.is_tidy, truth.designs())))) for truth in truths]


@general
def test_top_lists_the_cheapest_tidy_designs(solver):
    for truth, costs in tidy_costs():
        listed = mcid.solve(mcid.load(truth.instance), solver, top=4).alternatives
        assert [design.cost for design in listed] == list(map(float, costs[:4]))
        assert len({str(design.experiments) for design in listed}) == len(listed)
        assert all(truth.valid(design.experiments) and truth.is_tidy(design.experiments) for design in listed)


def test_top_under_a_users_constraint():
    problem = mcid.load("two-hedges", costs={"X2": 0.5}, constraints=[OnlyWith("X1", "X2")])
    assert [d.experiments for d in mcid.solve(problem, top=5).alternatives] == [[["X3"]], [["X1", "X2"]]]
