"""Graphs as people save them."""

import json
import random

import networkx as nx
import pytest
from support import edges, mutated
from truth import cases

import mcid
from mcid.instances.reading import read_diagram, read_text


@pytest.mark.parametrize("case", cases("graph-text"), ids=lambda case: case["file"])
@pytest.mark.parametrize("named", [True, False])
def test_reported_faults(write, case, named):
    path = write(case["file"] if named else "graph", case["text"])
    query = {"treatment": case.get("treatment", "X"), "outcome": case.get("outcome", "Y")}
    if "error" in case:
        with pytest.raises(mcid.InputError) as error:
            mcid.load(path, **query)
        assert all(word.lower() in str(error.value).lower() for word in [*case["error"], path.name])
    else:
        data = mcid.load(path, **query).to_dict()
        assert sorted(data["directed"]) == sorted(case["directed"])
        assert sorted(map(sorted, data["bidirected"])) == sorted(map(sorted, case["bidirected"]))


def many(letter):
    return "{" + " ".join(f"{letter}{i}" for i in range(4000)) + "}"


GRAPHML = """<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="n" for="node" attr.name="name"/><graph edgedefault="directed">
<node id="n0"><data key="n">X</data></node><node id="n1"><data key="n">Y</data></node><node id="A"/>
<edge source="n0" target="n1"/><edge source="A" target="n0"/><edge source="n0" target="n1" {}</graph>{}</graphml>"""

SAME_GRAPH = [
    "A -> X -> Y  X <-> Y",
    "A→X; X → Y\nY ↔ X  # a remark",
    "A --> X, X --> Y, X <--> Y",
    "g <- dagitty('dag {\nA -> X -> Y /* dag { */ X <-> Y\n}')",
    "```\ndag { Y <- X <- A  U [u] U -> {X, Y} }\n```",
    'DAG "my graph" { “A” -> "X" -> ‘Y’ U [Latent] V [latent=false] U -> { X Y } }',
    "X E @0,0\nY O @1,0\nA 1 @0,1\nU U @1,1\n\nA X @1,2\nX Y\nU X Y",
    "X E\nY O\nA 1\nU U\n\n0 1 0 0\n0 0 0 0\n1 0 0 0\n1 1 0 0",
    'strict digraph "g" { A:p -> X; Y -> X [dir=back]; subgraph c { edge [dir=both]; X -> Y } A -> Y [style=invis] }',
    "digraph { node [observed=no]; U [label=<<b>U</b>>]; node [observed=yes]; U -> X, Y; A -> X -> Y }",
    "digraph { 0 [label=A]; 1 [label=X]; 2 [label=Y]; 0 -> 1 [dir=both, arrowtail=none]; 1 -> 2; 1 -> 2 [dir=both] }",
    'Creator "x"\ngraph [ directed 1 node [ id 1 label "A" ] node [ id 2 label "X" ] node [ id 3 label "Y" ]\n'
    'edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 2 target 3 dir "both" ] ]',
    'graph[directed 1 node[id "A"] node[id "X"] node[id "Y"] node[id "U" observed "no"] edge[source "A" target "X"]\n'
    'edge[source "X" target "Y"] edge[source "U" target "X"] edge[source "U" target "Y"]]',
    GRAPHML.format(
        'directed="false"><data key="t">bidirected</data></edge>', '<key id="t" for="edge" attr.name="type"/>'
    ),
    "Graph Nodes:\nA;X;Y;(L)\n\nGraph Edges:\n1. A --> X dd nl\n2. X --> Y\n3. L --> X\n4. L --> Y\n"
    "\nGraph Attributes:\nBIC: 1",
    '"","from","to","type"\n"1","A","X","->"\n"2","X","Y","->"\n"3","X","Y","<->"\n',
    '"v" "w" "e"\n"1" "A" "X" "->"\n"2" "X" "Y" "->"\n"3" "X" "Y" "<->"\n',
    "Study,2024\n\nTarget node\tSource node\tbidirected\nX\tA\tFALSE\nY\tX\t0\nY\tX\tTRUE\n",
    "sep=;\nA;->;X\nY;<-;X\nX;<->;Y\n",
]


@pytest.mark.parametrize("text", SAME_GRAPH)
def test_one_graph_in_many_spellings(write, text):
    assert edges(mcid.load(write("graph", text), treatment="X", outcome="Y")) == ["A>X", "X>Y", "X~Y"]


@pytest.mark.parametrize(
    "text",
    [
        '"","A","X","Y"\n"A",0,1,0\n"X",0,0,1\n"Y",0,0,0\n',
        "A\tX\tY\nA\t0\t1\t0\nX\t0\t0\t1\nY\t0\t0\t0\n",
        "A,X,Y\n0,1,0\n0,0,1\n0,0,0\n",
        "My graph\n;A;X;Y\nY;;;\nA;;1;\nX;;;1\n",
        ",a,x,y\nA,0e+00,1.0e+00,0\nX,0,,TRUE\nY,0,0,0\n",
        "A,X\nX,Y\n",
        "V1,V2\nA,X\nX,Y\n",
        "from,to,weight\nA,X,0.5\nX,Y,2\n",
        'network n {}\nvariable A { type discrete [2] {<5, "}"}; } variable X {} variable Y {}\n'
        "// probability (A | Y) {}\n"
        "probability (A) {} probability (X | A) { (a) 1, 0; } probability ( Y | X ) {}",
    ],
)
def test_formats_without_bidirected_edges(write, text):
    assert edges(mcid.load(write("graph", text), treatment="X", outcome="Y")) == ["A>X", "X>Y"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("X -> Y\nsoil type -> X", 'line 2: is soil type one name? Write "soil type"'),
        ("X -> leaf area\nleaf area -> Y", "is leaf area one name"),
        ("A, X -> Y", "a comma does not join names"),
        ("X o-> Y", "circle mark"),
        ("X -> Y\nA <-o Y", "circle mark"),
        ("pag { X @-> Y }", "X @-> Y has a circle mark"),
        ("mag { X -> Y }", "not an ADMG"),
        ("digraph { X -> Y [dir=none] }", "X -- Y is undirected"),
        ("digraph { X -> Y [dir=both, arrowtail=odot] }", "circle mark"),
        ("graph { X -- Y }", "undirected"),
        ("dag { X -> Y\n S [selected] }", "line 2: S: this is a selection node"),
        ("dag { X -> Y  U [latnet] }", "did you mean 'latent'"),
        ("dag { X -> Y  X [cost=1,5] }", "a value with a comma needs quotes"),
        ("dag { X -> Y  X [cost=1] X [cost=2] }", "two different costs"),
        ("dag { X -> Y", "never closed"),
        ('dag { X -> "Y }', "never closed"),
        ("dag { X -> Y } dag { A -> B }", "after the graph"),
        ("dag { X -> }", "expected a name"),
        ("dag { X -> Y -> Y }", "cycle: Y -> Y"),
        ("dag { X -> Y <-> Y }", "to itself"),
        ("dag {" + "{" * 200 + "X -> Y", "nested more than 100"),
        (f"{many('a')} -> {many('b')}", "5,000,000 edges"),
        (f"U [latent] X -> Y U -> {many('a')}", "5,000,000 edges"),
        ("graph [" + " a [" * 200, "nested more than 100"),
        ("<a>" * 200, "nested more than 100"),
        ("[" * 100_000, "nested more than 100"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "entity"),
        (GRAPHML.format('directed="false"/>', ""), "undirected"),
        ('graph [ node [ id "X" ] node [ id "Y" ] edge [ source "X" target "Y" ] ]', "add 'directed 1'"),
        ("network n {}\nvariable X {}\nvariable Y {}\nprobability (X) {}", "parents of Y"),
        ("from,to,type\nX,Y,maybe\n", "line 2: the edge X maybe Y"),
        ("from,to\nX,Y\nA,\n", "line 3"),
        ("X,Y,0.3\nY,Z,0.1\n", "cannot tell which cells"),
        (",X,Y\nX,0,1\nY,1,0\n", "point at each other"),
        (",X,Y\nX,0,2\nY,3,0\n", "only 0 and 1"),
        (",X,Y\nX,0,NA\nY,0,0\n", "line 2: the entry for X and Y is 'NA'"),
        (",X,Y\nX,0,\nY,0,0\n", "line 2: the entry for X and Y is ''"),
        ('{"directed": [["X", "Y"]],\n "outcome" "Y"}', "line 2, column 12"),
        ('{"directed": [["X", "Y"]], "bidirectd": []}', "did you mean 'bidirected'"),
        ('{"directed": [["X", "Y"]], "format": 2}', "format 1, not 2"),
        ('{"directed": ["XY"]}', "edge 1 must be a pair"),
        ('{"directed": [["X", "Y"]], "costs": {"X": 1, "X": 2}}', "given twice"),
        ('{"directed": [["X", "Y"]], "costs": {"X": -1}}', "X: -1 is negative"),
        ('{"directed": [["X", "Y"]], "costs": {"X": NaN}}', "X: NaN"),
        ('{"directed": [["X", "Y"]], "costs": {"X": true}}', "not a number"),
        ('{"directed": [["X", "Y"]], "costs": {"X": 1e999999}}', "digits"),
        ('{"directed": [["X", "Y"]], "costs": {"x": 1}}', "did you mean 'X'"),
        ('{"directed": [["X", "Y"]], "constraints": [{"type": "budgte"}]}', "did you mean 'budget'"),
        ('{"directed": [["X", "Y"]], "constraints": [{"type": "max_size"}]}', "needs the key 'limit'"),
        ("", "empty"),
        ("Dear reader", "no graph was found"),
        (b"\x1f\x8b\x08", "gzip"),
        ("X -> Доза -> Y".encode("cp1251"), "--encoding"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_refusals_name_the_file_and_the_cause(run, write, text, words):
    ran = run("solve", write("input", text), "--treatment", "X", "--outcome", "Y")
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert "input: " in ran.err
    assert words in ran.err


def test_marks_costs_and_positions(run, write):
    path = write("g.dagitty", 'dag { X [e,cost=1e+3,pos="1,2"] Y [o] Z [adjusted cost="inf"] Z -> X -> Y }')
    ran = run("convert", path)
    assert (ran.json["costs"], ran.json["positions"]) == ({"X": 1000, "Z": "inf"}, {"X": [1, 2]})
    assert (ran.json["treatment"], ran.json["outcome"]) == (["X"], ["Y"])
    assert (ran.err.count("\n"), "adjusted" in ran.err) == (1, True)


def test_composed_and_decomposed_accents():
    problem = mcid.load("Gro\u0308ße -> Y  Gro\u0308ße <-> Y", treatment="Größe", outcome="Y", costs={"Größe": 3})
    assert mcid.solve(problem).cost == 3
    assert "look much the same" in mcid.load("X -> Gro\u0308ße  Größe -> Y", treatment="X", outcome="Y").notes[0]


def test_networkx_graphs_keep_their_own_node_objects():
    graph = nx.DiGraph([(1, (2, "y")), ("u", 1), ("u", (2, "y"))])
    graph.nodes["u"]["observed"] = "no"
    graph.nodes[1]["cost"] = 0.1
    result = mcid.solve(mcid.load(graph, treatment=1, outcome=(2, "y")))
    assert (result.experiments, result.cost, result.to_dict()["experiments"]) == ([[1]], 0.1, [["1"]])
    for second in (nx.Graph([(0, 1)]), [(0, 1)]):
        problem = mcid.load(nx.DiGraph([(0, 1)]), bidirected=second, treatment=0, outcome=1, costs={0: 3})
        assert mcid.check(problem, [[0]]).cost == 3
        assert mcid.solve(problem.with_constraints(mcid.Budget(1, weights={0: 2}))).status == "infeasible"
    for bad, words in ((nx.Graph([(0, 1)]), "undirected"), (nx.DiGraph([(0, 1), (1, "1")]), "both written 1")):
        with pytest.raises(mcid.InputError, match=words):
            mcid.load(bad, treatment=0, outcome=1)


@pytest.mark.parametrize("generate", [nx.generate_gml, nx.generate_graphml])
def test_files_that_networkx_writes(generate):
    graph = nx.DiGraph([("X", "Größe & <b>"), ("Größe & <b>", "Y"), ("U", "X"), ("U", "Y")])
    graph.nodes["U"]["latent"] = True
    problem = mcid.load("\n".join(generate(graph)), treatment="X", outcome="Y")
    assert edges(problem) == ["Größe & <b>>Y", "X>Größe & <b>", "X~Y"]


def test_public_graphs_have_their_stated_counts(public_graphs):
    rows = [line.split("|")[1:] for line in (public_graphs / "SOURCES.md").read_text().splitlines() if "|" in line]
    stated = {row[0].strip(): [int(cell) for cell in row[1:5] if cell.strip().isdigit()] for row in rows}
    stated |= {"andes": [220, 338], "link": [714, 1125], "bike-theft": [13, 25, 0, 2], "dowhy-simple": [3, 3]}
    stated |= {"diabetes-fitted": [22, 55, 10], "diabetes-dag3": [22, 56, 3]}
    refused = {"didelez2010": "selection", "pag5": "PAG"}
    paths = [p for p in public_graphs.glob("*/**/*") if p.is_file() and p.parent.name != "licences"]
    assert len(paths) > 40
    for path in paths:
        name = path.name.partition(".")[0]
        if name in refused:
            with pytest.raises(mcid.InputError, match=refused[name]):
                read_diagram(path)
            continue
        diagram = read_diagram(path)
        counts = [len(diagram.graph()), len(diagram.directed), len(diagram.bidirected), len(diagram.latent)]
        expected = [11, 20] if path.name == "sachs.tetrad.txt" else stated[name]
        assert counts[: len(expected)] == expected, path
        if diagram.outcome:
            assert mcid.solve(mcid.load(path)).status == "optimal"


def test_mutated_text_gives_a_graph_or_an_input_error():
    rich = mcid.load("drug", available=[["X2"]], constraints=[mcid.Budget(3, weights={"X1": 1}), mcid.MaxSize(2)])
    samples = [*SAME_GRAPH, *(case["text"] for case in cases("graph-text")), *[json.dumps(rich.to_dict())] * 8]
    samples += [",A,X\nA,0,1\nX,0,0\n", "network n {}\nvariable X {}\nprobability (X) {}"]
    rng, read = random.Random(0), 0
    for _ in range(6000):
        try:
            read_text(mutated(rng.choice(samples), rng)).graph()
            read += 1
        except mcid.InputError:
            pass
    assert 500 < read < 5500
