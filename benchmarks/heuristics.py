"""The heuristics' cost over the optimum, in the paper's setting: python benchmarks/heuristics.py"""

from itertools import product
from statistics import fmean

from measure import heading, row, timed_solve

import mcid
from mcid.solvers.baselines.rl import MOST_BATCHES, Agent

SIZES = (10, 25, 50, 100, 200)
HEURISTICS = ("adjustment", "h1", "h2", "greedy")
SEEDS, AGENT_SEEDS = 25, 5


def solved(n, seeds):
    """The instances that need an experiment, each with its optimum."""
    for p, q, seed in product((0.1, 0.5), (0.1, 0.5), range(1, seeds + 1)):
        problem = mcid.generate("er", n=n, p=p, q=q, seed=seed)
        if optimum := mcid.solve(problem).cost:
            yield problem, optimum


def agent_costs(problem):
    agent = Agent(mcid.HedgeEnv(problem))
    before = -fmean(agent.play()[0] for _ in range(20))
    for _ in range(MOST_BATCHES):
        agent.learn()
    return before, -fmean(agent.play()[0] for _ in range(20)), mcid.solve(problem, "rl").cost


if __name__ == "__main__":
    heading("Mean cost over the optimum", "variables", "instances", *(f"`{name}`" for name in HEURISTICS))
    for n in SIZES:
        ratios = [[mcid.solve(problem, h).cost / optimum for h in HEURISTICS] for problem, optimum in solved(n, SEEDS)]
        row(n, len(ratios), *(f"{fmean(column):.3f}" for column in zip(*ratios, strict=True)))
    heading("The agent's mean cost over the optimum", "variables", "instances", "untrained", "trained", "`rl`")
    for n in SIZES:
        ratios = [[cost / optimum for cost in agent_costs(problem)] for problem, optimum in solved(n, AGENT_SEEDS)]
        row(n, len(ratios), *(f"{fmean(column):.3f}" for column in zip(*ratios, strict=True)))
    heading("Seconds", "solver", "instance", "status", "cost", "seconds")
    for name, n, p in [*((h, 200, 0.5) for h in (*HEURISTICS, "rl")), ("submodular", 60, 0.3), ("mhs", 60, 0.3)]:
        result, seconds = timed_solve(mcid.generate("er", n=n, p=p, q=p), name)
        row(f"`{name}`", f"`er_{n}_{p}_{p}_1`", result.status, result.cost, seconds)
