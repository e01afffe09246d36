import pytest
from suites import copies

import mcid


def test_independent_parts_are_merged_up_to_the_cap():
    result = mcid.solve(mcid.load(copies(1000), constraints=[mcid.MaxSize(3)]))
    assert (result.status, result.cost, len(result.experiments), result.stopped) == ("optimal", 1000, 334, None)


def test_merging_keeps_every_kind_of_rule_and_leaves_nothing_to_merge():
    pairs = [mcid.ForbiddenPair([f"z{i}", f"z{i + 1}"]) for i in range(11)]
    costs = {f"z{i}": 1 + i % 4 for i in range(12)}
    problem = mcid.load(copies(12), costs=costs, default_cost=9, constraints=[mcid.Budget(6, "experiment"), *pairs])
    design = mcid.solve(problem).experiments
    assert mcid.check(problem, design).cost == sum(costs.values())
    for i, first in enumerate(design):
        for second in design[:i]:
            assert not mcid.check(problem, [e for e in design if e not in (first, second)] + [first + second])


@pytest.mark.parametrize("solver", ["auto", "rc2"])
def test_a_stopped_solve_still_merges(solver, monkeypatch):
    monkeypatch.setattr("mcid.solvers.driver.GRACE_SECONDS", 60)
    problem = mcid.load(copies(30), experiment_cost=1, constraints=[mcid.MaxSize(3)])
    result = mcid.solve(problem, solver, time_limit=0)
    assert (result.status, result.stopped, len(result.experiments)) == ("feasible", "time limit", 10)
