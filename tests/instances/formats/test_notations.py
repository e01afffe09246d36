"""No confounder is lost: whatever bears on an edge's kind, on being observed or on cost is read, noted or refused."""

import random

import pytest
from notations import WRITERS, random_graph
from support import edges
from truth import cases

import mcid
from mcid.instances.reading import read_diagram, read_text


@pytest.mark.parametrize("case", cases("notations") + cases("scripts"), ids=lambda case: case["file"])
@pytest.mark.parametrize("named", [True, False])
def test_reported_cases(write, case, named):
    path = write(case["file"] if named else "graph", case["text"])
    try:
        problem = mcid.load(
            path, treatment=case.get("treatment", "X"), outcome=case.get("outcome", "Y"), graph=case.get("graph")
        )
    except mcid.InputError as error:
        said = str(error).removeprefix(str(path)).lower()
        words = ["line "] if case.get("or_refused") else case.get("error") or case.get("or_says", ["\0"])
        assert all(word.lower() in said for word in words), said
        return
    if not all(word in " ".join(problem.notes) for word in case.get("or_says", ["\0"])):
        assert "error" not in case
        data = problem.to_dict()
        assert sorted(data["directed"]) == sorted(case["directed"])
        assert sorted(map(sorted, data["bidirected"])) == sorted(map(sorted, case["bidirected"]))


def projected(diagram, names):
    diagram.latent = [name for name in diagram.nodes if name.startswith("c_")]
    diagram.treatment, diagram.outcome = names[:1], names[-1:]
    return edges(mcid.Problem(diagram))


@pytest.mark.parametrize("notation", WRITERS)
def test_random_graphs_read_back_however_they_are_saved(write, notation):
    for seed in range(30):
        names, directed, bidirected = graph = random_graph(seed)
        expected = sorted(f"{u}>{v}" for u, v in directed) + sorted("~".join(sorted(e)) for e in bidirected)
        text, rng = WRITERS[notation](*graph), random.Random(seed)
        assert projected(read_text(text), names) == expected
        if notation not in ("escaped", "matrix"):
            text = "\n" + text.replace(" ", rng.choice([" ", "  "])).replace("\n", rng.choice(["\n", " \n", "\n\n"]))
        text = text.replace("Graph  ", "Graph ").replace("\n", rng.choice(["\n", "\r\n", "\r"]))
        path = write("g", text.encode(rng.choice(["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])))
        assert projected(read_diagram(path), names) == expected


@pytest.mark.parametrize("notation", WRITERS)
def test_slight_damage_gives_a_graph_or_a_message(notation):
    rng, refused = random.Random(notation), 0
    for seed in range(400):
        text = WRITERS[notation](*random_graph(seed % 20))
        i = rng.randrange(len(text) - 1)
        damaged = text[:i] + rng.choice([text[i + 1], text[i] * 2 + text[i + 1], text[i + 1] + text[i]]) + text[i + 2 :]
        try:
            read_text(damaged).graph()
        except mcid.InputError:
            refused += 1
    assert 0 < refused < 400


def gml(edge="", node=""):
    return (
        f'graph [ directed 1 node [ id 0 label "X" ] node [ id 1 label "Y" ] node [ id 2 label "A" {node} ]\n'
        f"edge [ source 2 target 0 ] edge [ source 0 target 1 ] edge [ source 0 target 1 {edge} ] ]"
    )


@pytest.mark.parametrize(
    "text",
    [
        "dagify(Y ~ X, X ~ A, X ~ ~Y)",
        "> g <- ggdag::dagify(Y ~ `X` + H,\n+ X ~ A + H, # dagify(a ~ b)\n+ latent = c('H'), labels = c(H = 'x'))",
        'hid <- c("H")\ndagify(Y ~ X + H, X ~ A + H, latent = hid) |> ggdag()',
        "g <- dagify(Y ~ X + H, X ~ A + H)\nlatents(g) <- 'H'",
        "g <- dagitty('dag { A -> X -> Y; X <- H -> Y }')\nlatents(g) <- c(\"H\")\nplot(g)",
        'graph <- "\n A -> X\n X -> Y\n X <-> Y"\ndosearch(data, query, graph)',
        'g = """digraph { A -> X; X -> Y; X -> Y [dir=both] }"""',
        'dag {\\nA [pos=\\"1,2\\"]\\nA -> X\\nX -> Y\\nX <-> Y\\n}',
        "Y ~ b*X +\n  0*A + 1 ! remark\nX ~ start(0.5)*A; X ~~ Y + X\nA ~~ 0*Y\nall := 2*b",
        '<NODES>\nX "dose" basic 1,-2\nY\nA\nH latent\n<EDGES>\nA -> X\nX -> Y 0.2\nH -> X\nH -> Y\n<QUERY>\nrule: 1',
        '{"directed": true, "nodes": [{"id": "A"}, {"id": "X"}, {"id": "Y"}], "links": [{"source": "A", "target": "X"},'
        '{"source": "X", "target": "Y"}, {"source": "X", "target": "Y", "type": "bidirected"}]}',
        "```mermaid\n---\ntitle: T\n---\nflowchart TB\n%% Y --> A\nsubgraph s [S]\nA((a; b))\nend\n"
        'A -- helps --> X(["x [mg]"]) ==>|"b"| Y{y}:::big\nX <-- both --> Y\nstyle A fill:#f9f\nA ~~~ Y\n```',
        "graph LR\n1[A] --> 2[X] --> 3[Y]\n2 <--> 3",
        "digraph { A -> X -> Y; Y -> X [type=Bidirectional] }",
        "A -> X -> Y  X <- Y [type=bidirected]",
        'digraph { edge [bidirected=true]; X -> Y; A -> X -> Y [bidirected="", dir=""] }',
        'digraph { H [roles="{\'latents\'}"]; A [observed=""]; A -> X -> Y; H -> {X Y} }',
        "digraph { H [is_latent=1]; subgraph s { X } subgraph s { Y } H -> subgraph s {} A -> X -> Y }",
        gml('graphics [ type "line" sourceArrow "standard" targetArrow "delta" ]'),
        gml('arrow "both"'),
        "from,to,description\nA,X,NA\nX,Y,\nX,Y,U\nY,X,U\n",
    ],
)
def test_one_graph_in_more_spellings(text):
    assert edges(mcid.load(text, treatment="X", outcome="Y")) == ["A>X", "X>Y", "X~Y"]


@pytest.mark.parametrize(
    "text",
    [
        'net <- model2network(paste0("[A][X|A]",\n "[Y|X]"))\ngraphviz.plot(net)',
        "Random/Generated Bayesian network\n\n  model:\n   [A][X|A]\n   [Y|X] \n  nodes: 3\n  undirected arcs: 0\n",
        "A pd X\nX -1 Y\nY\n",
        "A,X,Y,remarks\n0,1,0,old\n0,0,1,\n0,0,0,new\n",
        "A,X,Y,name\n0,0,1,X\n0,1,0,A\n0,0,0,Y\n",
        "X~A; Y~X",
    ],
)
def test_notations_without_bidirected_edges(text):
    assert edges(mcid.load(text, treatment="X", outcome="Y")) == ["A>X", "X>Y"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("U1 -> {X Y}  X -> Y", "U1. If not recorded, give --latent U1"),
        ('{"directed": [["X", "Y"], ["hidden trait", "X"]]}', '--latent "hidden trait"'),
        ("digraph { X -> Y; A [style=dashed] }", "--latent A"),
        ("digraph { X -> Y; A [u=1] }", "--latent A"),
        ("digraph { X -> Y; A [latnet=true] }", "--latent A"),
        ("digraph { A -> X -> Y; subgraph { node [latent=true]; A } }", "--latent A"),
        ('digraph { X -> Y; subgraph cluster { label="Unmeasured"; A } }', "--latent A"),
        ("graph TD\nA[Unobserved ability] --> X --> Y", "--latent A"),
        ("graph TD\nA --> X --> Y\nclass A faint\nclassDef faint stroke-dasharray: 5 5", "--latent A"),
        ("dagify(Y ~ X + A, labels = c(A = 'Unmeasured'))", "--latent A"),
        (gml(node='graphics [ outlineStyle "dashed" ]'), "--latent A"),
        ("digraph { X [price=3]; X -> Y }", "price is not its cost"),
        ("digraph { X -> Y [type=strong] }", "the type 'strong' is not known"),
        ("digraph { X -> Y [label=confounded] }", "its label is 'confounded'"),
        ("digraph { X -> Y [arrowtail=normal] }", "only with dir=both"),
        ("digraph { latent=A; A -> X -> Y }", "whole graph: latent"),
        (gml('graphics [ style "dashed" ]'), "though dashed"),
        ("flowchart LR\nX-.->Y", "though dashed"),
        ("from,to,type\nA,X,<->\nX,Y,\n", "the type is empty"),
        ("Y ~ X + A", "lets the variables with no cause covary"),
        ("g <- dagify(Y ~ X)\nreport(g)", "not run: report"),
    ],
)
def test_doubts_are_noted(text, words):
    assert words in " ".join(mcid.load(text, treatment="X", outcome="Y").notes)


@pytest.mark.parametrize(
    ("text", "latent"),
    [("U -> X -> Y", "U"), ("digraph { U [observed=yes]; U -> X -> Y }", None), ("Ur -> X -> Y", None)],
)
def test_a_settled_doubt_is_not_noted(text, latent):
    assert mcid.load(text, treatment="X", outcome="Y", latent=latent).notes == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("digraph { X -> Y [type=latent] }", "the type 'latent' may mean a hidden confounder"),
        ("dag { X -> Y [confounding] }", "confounding may mean"),
        (gml('kind "confounding"'), "from X to Y: the kind 'confounding'"),
        (gml('graphics [ arrow "none" ]'), "undirected"),
        (gml('description "U"'), "only together with the opposite edge"),
        ("from,to,latent\nX,Y,1\n", "line 2: latent='1' may mean"),
        ("age-.->X\nX-->Y", "Mermaid's arrow"),
        ("diagraph G {\nX -> Y }", "did you mean 'digraph'"),
        ("network {\nX -> Y }", "write dag or digraph"),
        ("dagify(Y ~ X,\n X ~ A * B)", "line 2: expected a formula"),
        ("dagify(Y ~ X, latents = 'X')", "did you mean 'latent'"),
        ("dagify(Y ~ X, latent = 'u')", "'u' is not a variable"),
        ("dagify(Y ~ X, latent = names(d)[1])", "code is not run"),
        ("dagify(Y ~ X,", "never closed"),
        ("a <- dagify(Y ~ X)\nb <- dagify(Y ~ X, X ~~ Y)", "2 graphs, at the lines 1, 2"),
        ("Y ~ X\nlevel: 2\nY ~ A", "line 2: a model for several"),
        ("Y ~ X + log(A)", "is not a variable"),
        ("[X][Y|X:A]", "no [A]"),
        ("[X][Y|X]A|X]", "outside the brackets"),
        ("<NODES>\nX\nY\nS selection\n", "line 4: S: this is a selection node"),
        ("<NODES>\nX\nY\n<EDGES>\nX - Y", "undirected"),
        ("<NODES>\nX\nY\n<EDGE>\nX -- Y", "is not a section"),
        ("graph TD\nX --- Y", "line 2: the edge X -- Y is undirected"),
        ("graph TD\nX --o Y", "circle mark"),
        ("graph TD\nsubgraph G\nX\nend\nG --> Y", "G is a subgraph"),
        ("X pp Y\n", "undirected"),
        ("0 1 0\n0 0 1\n0 0 0\n", "no names"),
        ("[[0, 1], [0, 0]]", "no names"),
        ("g <- graph.formula(X -+ Y)", "write_graph"),
        ("name,X,Y,Z\nX,0,1,1\nY,0,0,1\n", "a column for Z, but no row"),
    ],
)
def test_refusals(run, write, text, words):
    ran = run("solve", write("input", text), "--treatment", "X", "--outcome", "Y")
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err


def test_roles_and_costs():
    assert mcid.load("dagify(y ~ x, exposure = 'x', outcome = 'y')").treatment == ["x"]
    text = 'digraph { node [cost=1]; X [cost=3, roles="exposures"]; Y [cost="", outcome=1]; A -> X -> Y }'
    assert mcid.load(text).to_dict()["costs"] == {"X": 3, "A": 1}


def test_the_plain_answer_says_what_was_read(run):
    ran = run("solve", "U -> {X Y}  X -> Y", "--treatment", "X", "--outcome", "Y")
    for words in ("Read: 3 variables, 3 causes, 0 hidden confounders.", "--latent U", "no hidden confounder at all"):
        assert words in ran.out
    assert "at all" not in run("solve", "front-door").out


@pytest.mark.parametrize("notation", WRITERS)
@pytest.mark.parametrize("name", ["Gro\u0308ße", "आयु"])
def test_combining_marks_and_a_code_fence_are_read(notation, name):
    text = WRITERS[notation]([name, "b", "c"], [(name, "b"), ("b", "c")], [("b", "c")])
    assert (name, "b") in read_text(f"```text\n{text}\n```\n").directed
