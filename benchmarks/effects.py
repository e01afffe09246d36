"""One design for 20 effects beside 20 solves: python benchmarks/effects.py FOLDER, which holds DAGs as CSV."""

import random
import sys
from pathlib import Path

import networkx as nx
from measure import heading, row, timed_solve

import mcid


def with_effects(path, seed, count=20):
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


if __name__ == "__main__":
    heading(
        "20 effects, summed over five draws", "network", "cost apart", "together", "apart (s)", "together (s)", "ratio"
    )
    for path in sorted(Path(sys.argv[1]).glob("*.csv")):
        totals = [0, 0, 0, 0]
        for seed in range(5):
            instance, effects = with_effects(path, seed)
            for together, lists in enumerate(([[effect] for effect in effects], [effects])):
                for each in lists:
                    result, seconds = timed_solve(mcid.load(instance, effects=each), repeats=3, time_limit=20)
                    assert result.status == "optimal"
                    totals[together] += result.cost
                    totals[2 + together] += seconds
        row(path.stem, *totals, totals[3] / totals[2])
