import random
from itertools import combinations

import networkx as nx
import pytest

import mcid
from mcid.graphs.separation import connected


def random_dag_with_confounders(rng):
    names = [f"v{i}" for i in range(8)]
    directed = [edge for edge in combinations(names, 2) if rng.random() < 0.3]
    bidirected = [edge for edge in combinations(names, 2) if rng.random() < 0.12]
    dag = nx.DiGraph(directed + [(edge, end) for edge in bidirected for end in edge])
    dag.add_nodes_from(names)
    return {"nodes": names, "directed": directed, "bidirected": bidirected, "treatment": "v0", "outcome": "v7"}, dag


@pytest.mark.parametrize("seed", range(60))
def test_projection_follows_hidden_paths(seed):
    rng = random.Random(seed)
    instance, dag = random_dag_with_confounders(rng)
    latent = rng.sample(instance["nodes"][1:-1], rng.randint(1, 5))
    hidden = {*latent, *instance["bidirected"]}
    through = nx.DiGraph((u, v) for u, v in dag.edges if u in hidden)
    through.add_nodes_from(dag)
    seen = {u: {w for v in dag[u] for w in {v} | nx.descendants(through, v)} - hidden for u in dag}
    projected = mcid.load(instance, latent=latent).to_dict()
    assert set(map(tuple, projected["directed"])) == {(u, v) for u in dag if u not in hidden for v in seen[u]}
    pairs = {frozenset(pair) for u in hidden for pair in combinations(seen[u], 2)}
    assert set(map(frozenset, projected["bidirected"])) == pairs


@pytest.mark.parametrize("seed", range(40))
def test_separation_matches_networkx(seed):
    rng = random.Random(seed)
    instance, dag = random_dag_with_confounders(rng)
    graph = mcid.load(instance).graph
    for _ in range(20):
        a, b, *given = rng.sample(range(8), rng.randint(2, 5))
        separated = nx.is_d_separator(dag, {f"v{a}"}, {f"v{b}"}, {f"v{i}" for i in given})
        assert separated == (b not in connected(graph, {a}, set(given), set(), lambda v: True))
