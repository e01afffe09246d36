"""One design for 20 effects beside 20 solves: python benchmarks/effects.py FOLDER, which holds DAGs as CSV."""

import random
import sys
from pathlib import Path

import networkx as nx
import numpy as np
from measure import heading, row, timed_solve

import mcid


def with_effects(path, seed, count):
    """A third of the variables are hidden. Each effect has up to three treatments, and every other one a condition."""
    rng = random.Random(seed)
    instance = mcid.generate("hidden", file=path, seed=seed).to_dict()
    del instance["treatment"], instance["outcome"]
    graph = nx.DiGraph(instance["directed"])
    causes = {v: sorted(nx.ancestors(graph, v)) for v in sorted(graph)}
    effects = []
    for i, outcome in enumerate(rng.choices([v for v in causes if causes[v]], k=count)):
        treatment = rng.sample(causes[outcome], min(len(causes[outcome]), rng.randint(1, 3)))
        others = sorted(set(graph) - {outcome, *treatment})
        effects.append({"treatment": treatment, "outcome": [outcome], "given": rng.sample(others, i % 2)})
    return instance, effects


def seconds(instance, effects):
    """For the separate solves, and for the joint one."""
    runs = [timed_solve(mcid.load(instance, effects=each), repeats=3) for each in (*([e] for e in effects), effects)]
    assert all(result.status == "optimal" for result, _ in runs)
    return np.array([sum(taken for _, taken in runs[:-1]), runs[-1][1]])


if __name__ == "__main__":
    heading(
        "20 effects together over apart, summed over three draws", "network", "any effects", "each needs an experiment"
    )
    for path in sorted(Path(sys.argv[1]).glob("*.csv")):
        plain, hard = np.zeros(2), np.zeros(2)
        for seed in range(3):
            instance, effects = with_effects(path, seed, 300)
            plain += seconds(instance, effects[:20])
            problem = mcid.load(instance, effects=effects)
            needy = [effect for i, effect in enumerate(effects) if mcid.solve(problem.only(i)).cost][:20]
            hard += seconds(instance, needy) if len(needy) == 20 else 0
        row(path.stem, plain[1] / plain[0], hard[1] / hard[0] if hard[0] else "too few")
