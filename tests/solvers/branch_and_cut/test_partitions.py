import json
import math
import random

import numpy as np
import pytest
from suites import build
from support import ROOT

import mcid
from mcid.graphs.clock import UNLIMITED
from mcid.solvers.branch_and_cut.subsets import cheapest_partitions, groups_of_cheapest


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [items[0], *rest]
        yield from ([*rest[:i], group | items[0], *rest[i + 1 :]] for i, group in enumerate(rest))


@pytest.mark.parametrize("count", [1, 2, 6])
def test_the_cheapest_partition(count):
    rng = random.Random(count)
    for _ in range(20):
        prices = np.array([rng.choice([math.inf, *range(9)]) for _ in range(2**count)], float)
        best = cheapest_partitions(prices, UNLIMITED)
        total, groups = best[-1], groups_of_cheapest(prices, best)
        assert total == min(prices[each].sum() for each in partitions([1 << i for i in range(count)]))
        assert total == math.inf or (prices[groups].sum(), sum(groups)) == (total, 2**count - 1)


@pytest.mark.parametrize("seed", range(14))
def test_limits_on_each_experiment_agree_with_cpsat(seed):
    problem = mcid.generate("er", n=22, p=0.35, q=0.35, districts=5, seed=seed)
    largest = max(mcid.solve(problem).experiments, key=len)
    rules = [mcid.MaxSize(len(largest) - 1) if seed % 2 else mcid.Budget(problem.cost(largest) - 1, "experiment")]
    problem = mcid.load(
        problem, experiment_cost=seed % 3, constraints=rules + [mcid.MaxExperiments(2)] * (seed % 4 == 0)
    )
    ours, theirs = (mcid.solve(problem, solver, top=3 if seed < 5 else None) for solver in ("auto", "cpsat"))
    assert (ours.status, ours.cost, ours.least_limit) == (theirs.status, theirs.cost, theirs.least_limit)
    assert [each.cost for each in ours.alternatives or ()] == [each.cost for each in theirs.alternatives or ()]


def test_benchmark_optima():
    for case in json.loads((ROOT / "benchmarks" / "limited.json").read_text())[-3:]:
        result = mcid.solve(build(case["instance"]).with_constraints(*case["constraints"]))
        assert (result.status, result.cost, result.route[-1]) == ("optimal", case["cost"], "partitions")
