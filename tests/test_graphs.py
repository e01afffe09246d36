import random
from itertools import combinations

import networkx as nx
import pytest
import truth

import mcid
from mcid.graphs.bitsets import bits
from mcid.graphs.cuts import minimum_vertex_cut
from mcid.graphs.separation import connected
from mcid.models.presolve import one_experiment_part


@pytest.mark.parametrize("seed", range(40))
def test_the_checker_matches_the_definition_of_a_hedge(seed):
    instance = truth.random_instance(seed) | {"costs": {}}
    exhaustive, problem, rng = truth.Exhaustive(instance), mcid.load(instance), random.Random(seed)
    for _ in range(15):
        design = [rng.sample(instance["nodes"], rng.randint(1, 3)) for _ in range(rng.randint(0, 2))]
        verdict = mcid.check(problem, design)
        assert verdict.identified == exhaustive.valid(design)
        if not verdict:
            assert truth.is_hedge(instance, frozenset(verdict.district), verdict.hedge)


@pytest.mark.parametrize("seed", range(40))
def test_found_hedges_are_minimal_and_the_hull_is_their_union(seed):
    instance = truth.random_instance(seed, sizes=(6, 9), most_districts=1) | {"costs": {}}
    problem = mcid.load(instance)
    part = one_experiment_part(problem)
    (hull,) = part.hulls

    def named(mask):
        return frozenset(problem.graph.named(part.graph.originals(mask)))

    every = truth.hedges(instance, named(hull.own))
    assert named(hull.members) == frozenset().union(*every)
    for hedge in map(named, hull.varied(hull.members, part.usable)):
        assert hedge in every
        assert not any(other < hedge for other in every)
    for bit in bits(hull.members):
        assert named(hull.grow(bit, hull.members)) in every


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


@pytest.mark.parametrize("scale", [1, 10**30])
def test_minimum_vertex_cut(scale):
    rng = random.Random(1)
    for _ in range(40):
        weights = [rng.choice([None, 0, scale, 2 * scale, 2 * scale + 1]) for _ in range(7)]
        arcs = [arc for arc in combinations(range(7), 2) if rng.random() < 0.45]

        def separates(cut, arcs=arcs):
            return 0 not in truth.closure({6} - cut, arcs, set(range(7)) - cut)

        cuts = filter(separates, truth.subsets(v for v in range(7) if weights[v] is not None))
        least = min((sum(weights[v] for v in cut) for cut in cuts), default=None)
        cut = minimum_vertex_cut(weights, arcs, [0], [6])
        assert cut is None if least is None else separates(set(cut)) and sum(weights[v] for v in cut) == least
