"""Other libraries' objects: the real ones where they are installed, and always stand-ins with their attributes."""

from types import SimpleNamespace

import networkx as nx
import pytest
from support import edges

import mcid

CAUSES, CONFOUNDED = [("A", "X"), ("X", "Y")], [("X", "Y")]
WITH_LATENT = [*CAUSES, ("H", "X"), ("H", "Y")]


def read(graph):
    return edges(mcid.load(graph, treatment="X", outcome="Y"))


def with_roles():
    graph = nx.DiGraph(WITH_LATENT)
    graph.nodes["H"]["roles"] = {"latents"}
    return graph


def layered(**more):
    layers = {"directed": nx.DiGraph(CAUSES), "bidirected": nx.Graph(CONFOUNDED), **more}
    return SimpleNamespace(get_graphs=lambda: layers, edge_types=list(layers), nodes=layers["directed"].nodes)


def vertices_and_edges():
    return SimpleNamespace(
        vertices=dict.fromkeys("AXY"), di_edges=set(CAUSES), bi_edges=set(CONFOUNDED), ud_edges=set()
    )


def library(name):
    return pytest.importorskip(name, reason="it is not a dependency")


def causal_learn(second="ARROW"):
    module = library("causallearn.graph.GeneralGraph")
    nodes = {name: library("causallearn.graph.GraphNode").GraphNode(name) for name in "YXA"}
    graph, ends = module.GeneralGraph(list(nodes.values())), module.Endpoint
    graph.add_edge(module.Edge(nodes["A"], nodes["X"], ends["TAIL" if second == "ARROW" else second], ends.ARROW))
    for first in (ends.TAIL, ends.ARROW):
        graph.add_edge(module.Edge(nodes["X"], nodes["Y"], first, ends.ARROW))
    return graph


def igraph():
    graph = library("igraph").Graph.TupleList([*CAUSES, ("X", "Y"), ("Y", "X")], directed=True)
    graph.es["description"] = [None, None, "U", "U"]
    return graph


@pytest.mark.parametrize(
    "make",
    [
        with_roles,
        layered,
        vertices_and_edges,
        lambda: SimpleNamespace(directed=nx.DiGraph(CAUSES), undirected=nx.Graph(CONFOUNDED)),
        lambda: library("pgmpy.base").DAG(WITH_LATENT, latents={"H"}),
        lambda: library("pgmpy.base").ADMG(directed_ebunch=CAUSES, bidirected_ebunch=CONFOUNDED),
        lambda: library("y0.graph").NxMixedGraph.from_str_edges(directed=CAUSES, undirected=CONFOUNDED),
        lambda: library("pywhy_graphs").ADMG(CAUSES, CONFOUNDED),
        causal_learn,
        igraph,
    ],
)
def test_the_confounder_is_kept(make):
    assert read(make()) == ["A>X", "X>Y", "X~Y"]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: layered(circle=nx.DiGraph()), "PAG"),
        (lambda: layered(undirected=nx.Graph([("A", "Y")])), "undirected"),
        (lambda: library("pgmpy.base").MAG([("X", "Y", "-", ">")]), "MAG"),
        (lambda: library("pgmpy.base").PDAG([("A", "X")], [("X", "Y")]), "undirected"),
        (lambda: library("pywhy_graphs").PAG(CAUSES), "PAG"),
        (lambda: causal_learn("CIRCLE"), "circle mark"),
        (object, "expected a path"),
    ],
)
def test_what_is_no_admg_is_refused(make, words):
    with pytest.raises(mcid.InputError, match=words):
        read(make())
