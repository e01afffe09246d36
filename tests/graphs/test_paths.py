import random
from itertools import combinations, pairwise

import networkx as nx

import mcid
from mcid.graphs import paths
from mcid.graphs.admg import ADMG
from mcid.graphs.identification import OBSERVATION, Effect
from mcid.graphs.paths import Paths


def by_listing(directed, bidirected, x, y, held):
    """The edges of the causal paths, and of the open paths that start otherwise."""
    causes, mixed = nx.DiGraph(directed), nx.MultiGraph()
    for graph in (causes, mixed):
        graph.add_nodes_from(range(7))
    for mark, edges in (("->", directed), ("<->", bidirected)):
        mixed.add_edges_from((u, v, (u, mark, v), {}) for u, v in edges)
    listed = [([u for u, _, _ in path], [key for *_, key in path]) for path in nx.all_simple_edge_paths(mixed, x, y)]
    causal = [edges for tails, edges in listed if [edge[:2] for edge in edges] == [(u, "->") for u in tails]]

    def passes(v, edges):
        is_collider = all(mark == "<->" or head == v for _, mark, head in edges)
        return bool(held & {v, *nx.descendants(causes, v)}) if is_collider else v not in held

    biasing = [
        edges
        for tails, edges in listed
        if all(map(passes, tails[1:], pairwise(edges))) and edges[0] not in [each[0] for each in causal]
    ]
    return set().union(*causal), set().union(*biasing)


def test_the_edges_are_those_of_the_paths_listed_one_by_one():
    chance, biased = random.Random(1), 0
    for _ in range(250):
        directed, bidirected = ([e for e in combinations(range(7), 2) if chance.random() < p] for p in (0.35, 0.12))
        x, y, *held = chance.sample(range(7), chance.randint(2, 4))
        graph = ADMG(map(str, range(7)), *([(str(u), str(v)) for u, v in each] for each in (directed, bidirected)))
        found = Paths(graph, Effect(frozenset([x]), frozenset([y]), OBSERVATION), frozenset(held))
        causal, biasing = by_listing(directed, bidirected, x, y, set(held))
        assert (found.causal(), found.biasing(), found.is_complete) == (causal, biasing, True)
        if found.forbidden().isdisjoint(held):
            assert bool(found.fault(OBSERVATION, frozenset(held))) == bool(found.at_fault()) == bool(biasing)
            assert set(found.at_fault()) <= biasing
        biased += bool(biasing)
    assert 50 < biased < 200


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(paths, "MOST_SEARCHES", 1)
    graph = ADMG("XYAB", [("A", "X"), ("A", "Y"), ("B", "X"), ("B", "Y")])
    found = Paths(graph, Effect(frozenset([0]), frozenset([1]), OBSERVATION), OBSERVATION)
    assert (len(found.biasing()), found.is_complete) == (2, False)


def test_a_files_own_set_is_judged_also_where_there_is_no_causal_path():
    text = "dag { X [exposure] Y [outcome] W [adjusted]  Z -> X  Z -> Y }"
    assert "leaves open the path X <- Z -> Y" in mcid.solve(mcid.load(text)).to_dict()["adjusted"]["fault"]
