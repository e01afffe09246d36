"""The one suite that every registered solver must pass."""

import functools
import math

import pytest
from support import installed
from truth import Exhaustive, cases, instance_with_effects, instances_that_split, random_instance

import mcid
from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.solvers.registry import find_solver


@pytest.fixture(params=installed())
def solver(request):
    return request.param


def is_exact(solver):
    return find_solver(solver)[0].exact


@functools.cache
def seeded_truths():
    truths = map(
        Exhaustive,
        [*map(random_instance, range(30)), *instances_that_split(12), *map(instance_with_effects, range(24))],
    )
    return [(truth, truth.optimum()) for truth in truths]


def assert_sound(result, optimum, exact):
    if optimum is None:
        assert (result.status, result.cost, result.experiments) == ("infeasible", None, [])
        return
    assert result.lower_bound <= float(optimum) <= result.cost
    assert (result.status == "optimal") == (result.lower_bound == result.cost)
    assert result.status == "optimal" or (result.status == "feasible" and not exact)


def test_known_optima(solver):
    for case in cases("optima") + cases("effects"):
        if "constraints" in case["instance"] and not find_solver(solver)[0].constraints:
            continue
        assert_sound(mcid.solve(mcid.load(case["instance"]), solver), case["cost"], is_exact(solver))


@pytest.mark.parametrize("presolve", [True, False])
def test_agrees_with_exhaustive_search_and_is_tidy(solver, presolve):
    for truth, optimum in seeded_truths():
        result = mcid.solve(mcid.load(truth.instance), solver, presolve=presolve)
        assert_sound(result, optimum, is_exact(solver))
        if optimum is not None:
            assert truth.valid(result.experiments)
            assert truth.is_tidy(result.experiments)
            assert result.cost == float(truth.cost(result.experiments))


def test_setup_cost_and_available_data(solver):
    for seed in range(12):
        instance = random_instance(seed) | {"experiment_cost": 1.5, "available": [["v0", "v1"]]}
        assert_sound(mcid.solve(mcid.load(instance), solver), Exhaustive(instance).optimum(), is_exact(solver))


def test_the_same_design_every_time(solver):
    problem = mcid.generate("er", n=16, p=0.4, q=0.4, districts=2, costs="unit", seed=5)
    assert len({str(mcid.solve(problem, solver).experiments) for _ in range(3)}) == 1


@pytest.mark.parametrize("solver", installed("exact"))
@pytest.mark.parametrize(("base", "step"), [(0, 1e-9), (10**6, 1), (10**11, 1e-3)])
def test_tiny_costs_and_near_ties_are_exact(solver, step, base):
    """Default gaps and float costs make HiGHS and CP-SAT call a dearer design optimal on such covers."""
    instance = mcid.generate("cover", n=6, p=0.5, seed=3).to_dict()
    weights = {name: base + cost for name, cost in instance["costs"].items() if name.startswith("v")}
    instance["costs"] |= {name: f"{weight}e{round(math.log10(step))}" for name, weight in weights.items()}
    pairs = [edge for edge in instance["directed"] if set(edge) <= set(weights)]
    covers = ([name for i, name in enumerate(weights) if mask >> i & 1] for mask in range(2 ** len(weights)))
    least = min(sum(map(weights.get, c)) for c in covers if all(u in c or v in c for u, v in pairs))
    # The weaker MIP solvers may take hours over the proof on `rounds`, and must then not claim one.
    weak = solver in ("cbc:rounds", "glpk:rounds")
    result = mcid.solve(mcid.load(instance), solver, 1 if weak else None)
    if not (weak and result.stopped):
        assert (result.status, sum(map(weights.get, result.experiments[0]))) == ("optimal", least)


def test_all_costs_zero(solver):
    """RC2 takes a soft clause of weight 0 for a hard one."""
    result = mcid.solve(mcid.load("layers", default_cost=0), solver)
    assert (result.status, result.cost, len(result.experiments[0])) == ("optimal", 0, 2)


@pytest.mark.parametrize("stop", [OutOfTimeError, KeyboardInterrupt])
def test_stopped_at_any_point_it_gives_a_design_and_a_true_bound(solver, stop, monkeypatch):
    problem = mcid.generate("er", n=24, p=0.3, q=0.3, districts=3, seed=4)
    optimum = mcid.solve(problem).cost
    stops = 0
    for ticks in (0, 1, 3, 8, 20, 60):
        clock, left = Clock(), iter(range(ticks))

        def tick(left=left):
            if next(left, None) is None:
                raise stop

        clock.tick = tick
        monkeypatch.setattr("mcid.solvers.solve.start_clock", lambda _, clock=clock: clock)
        result = mcid.solve(problem, solver)
        assert mcid.check(problem, result.experiments)
        assert result.lower_bound <= optimum <= result.cost
        stops += result.stopped == ("interrupted" if stop is KeyboardInterrupt else "time limit")
    assert stops >= 2


def test_the_time_limit_ends_a_hopeless_solve(solver):
    problem = mcid.generate("cover", n=250, p=0.05, seed=1)
    result = mcid.solve(problem, solver, time_limit=0.3)
    assert result.status == "feasible"
    assert mcid.check(problem, result.experiments)
