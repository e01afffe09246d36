import base64
import re
from itertools import combinations, pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

import mcid
from mcid.instances.reading import example_names
from mcid.views.layout import layered, routed, scaled

pytest.importorskip("matplotlib")

NAMES = ["<b>", "a_b%", "$x$", "\\frac\x01"]


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def awkward():
    edges = list(pairwise(NAMES))
    return mcid.load({"directed": edges, "bidirected": edges[:1]}, treatment=NAMES[0], outcome=NAMES[1:])


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_each_kind_of_file_is_the_same_every_time(tmp_path, suffix, start):
    for name in "ab":
        mcid.draw(awkward(), tmp_path / f"{name}.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()


def test_names_stay_text_in_the_picture_and_the_notebook():
    page = mcid.solve(awkward())._repr_html_()
    assert "<b>" not in page
    assert "do(&lt;b&gt;)" in page
    drawn = texts(base64.b64decode(re.search(r'base64,([^"]+)', page)[1]))
    assert {*NAMES[:3], "treatment", "outcome", "experiment 1, cost 1"} <= set(drawn)


def test_a_large_graph_is_cut_down_and_says_so(run, write, tmp_path):
    problem = mcid.generate("wide", n=2000)
    ran = run("draw", write("g.json", problem.to_dict()), "-o", "g.svg")
    drawn = texts((tmp_path / "g.svg").read_bytes())
    assert (ran.code, "of 2,060 variables" in ran.err, "of 2,060 variables" in " ".join(drawn)) == (0, True, True)
    assert {"v59", *mcid.solve(problem).experiments[0]} <= set(drawn)


@pytest.mark.parametrize("name", example_names())
def test_nothing_overlaps_in_the_examples(name):
    graph = mcid.load(name).graph
    sizes = dict.fromkeys(graph.order, (44, 26))
    directed, bidirected = (
        [tuple(map(graph.vertex, edge)) for edge in kind] for kind in (graph.directed_edges(), graph.bidirected_edges())
    )
    centres = layered(graph.order, sizes, directed, bidirected)
    assert all(centres[u][1] < centres[v][1] for u, v in directed)
    assert all((abs(a - b) > (44, 26)).any() for a, b in combinations(centres.values(), 2))
    edges = [(*edge, False) for edge in directed] + [(*edge, True) for edge in bidirected]
    for curve in routed(edges, centres, sizes, square=set(sizes)):
        assert not any((abs(curve - centre) < (22, 13)).all(1).any() for centre in centres.values())


def test_a_files_positions_keep_their_order():
    positions = {0: (0, 0), 1: (0.5, 1), 2: (1, 0.1)}
    centres = scaled(positions, dict.fromkeys(positions, (90, 26)))
    assert (np.argsort(list(centres.values()), axis=0) == np.argsort(list(positions.values()), axis=0)).all()
    assert scaled({0: (0, 0), 1: (0, 0)}, dict.fromkeys((0, 1), (30, 26))) is None
