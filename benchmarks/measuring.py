"""Measure or intervene on public graphs: python benchmarks/measuring.py FOLDER, with networks/ and dagitty/ in it."""

import functools
import json
import random
import subprocess
import sys
from pathlib import Path

import networkx as nx
from measure import heading, row, timed, timed_solve
from speed import unit_seconds

import mcid

CASES = json.loads((Path(__file__).parents[1] / "tests" / "cases" / "measuring-public.json").read_text())


def drawn(path, seed):
    """Another query and other prices. Interventions are dear on even seeds, and as cheap as recording on odd ones."""
    rng = random.Random(seed)
    graph = nx.DiGraph(mcid.generate("hidden", file=path, share=0).to_dict()["directed"])
    deep = sorted(graph, key=lambda v: (-len(nx.ancestors(graph, v)), v))[: max(3, len(graph) // 10)]
    outcome = rng.choice(deep)
    causes = sorted(nx.ancestors(graph, outcome))
    treatment = rng.sample(causes, min(len(causes), rng.randint(1, 5)))
    others = sorted(set(graph) - {outcome, *treatment})
    latent = rng.sample(others, len(others) // rng.choice([4, 10]))
    low, high = (1, 12) if seed % 2 else (10, 60)
    costs = {v: rng.randint(low, high) * (5 if v in treatment else 1) for v in sorted(graph)}
    prices = {
        v: rng.randint(1, 10) * (8 if v in latent else 1) for v in others if v not in latent or rng.random() < 0.3
    }
    return mcid.load(path, treatment=treatment, outcome=outcome, latent=latent, costs=costs, measure_costs=prices)


def slowest(problems):
    runs = [timed_solve(problem, optimum=cost, repeats=1, time_limit=30) for problem, cost in problems]
    return max((seconds for _, seconds in runs), default=0.0), sum(result.status == "optimal" for result, _ in runs)


if __name__ == "__main__":
    folder, unit = Path(sys.argv[1]), unit_seconds()
    heading(f"The slowest solve; T = {unit:.2f} s", "network", "known cases (T)", "10 more queries (T)", "proved")
    for path in sorted(folder.glob("networks/*.csv")):
        known = [(mcid.load(path, **c["instance"]), c["cost"]) for c in CASES if c.get("network") == path.stem]
        (first, proved), (second, more) = slowest(known), slowest((drawn(path, seed), None) for seed in range(10))
        row(path.stem, first / unit, second / unit, f"{proved + more} of {len(known) + 10}")
    heading("The whole process", "diagram", "seconds")
    for name in (case["diagram"] for case in CASES if "diagram" in case):
        flags = ["--default-cost", "100", "--default-measure-cost", "1"]
        command = [sys.executable, "-m", "mcid", "solve", folder / "dagitty" / name, *flags]
        row(name, timed(functools.partial(subprocess.run, command, check=True, capture_output=True))[1])
