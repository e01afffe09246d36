import numpy as np
import pytest
import truth

import mcid
from mcid.graphs.clock import UNLIMITED
from mcid.models.presolve import one_experiment_part
from mcid.solvers.baselines import adjustment_cut as adjustment
from mcid.solvers.baselines import h1


def test_submodular_stays_exact_on_a_pool(monkeypatch):
    assert mcid.solve(mcid.generate("er", n=60, p=0.3, q=0.3), "submodular").lower_bound == 454
    monkeypatch.setattr("mcid.models.formulations.submodular.MAX_COUNTED_HULL", 1)
    for case in truth.cases("optima"):
        assert mcid.solve(mcid.load(case["instance"]), "submodular", presolve=False).cost == case["cost"]


def test_the_adjustment_cut_costs_what_the_h1_cut_does():
    for seed in range(150):
        part = one_experiment_part(mcid.load(truth.random_instance(seed, sizes=(5, 8), most_districts=1)))
        ours, theirs = (
            method.cut(part, part.hulls[0], part.hulls[0].members, UNLIMITED) for method in (adjustment, h1)
        )
        assert theirs is None or (part.weight(ours) == part.weight(theirs) and part.identifies([ours]))


def test_the_agent_learns():
    pytest.importorskip("gymnasium")
    from mcid.solvers.baselines.rl import Agent

    agent = Agent(mcid.HedgeEnv(mcid.generate("er", n=40, p=0.3, q=0.3, seed=2)))
    before = np.mean([agent.play()[0] for _ in range(30)])
    for _ in range(30):
        agent.learn()
    assert np.mean([agent.play()[0] for _ in range(30)]) > 0.6 * before
