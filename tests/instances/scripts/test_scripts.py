"""A script is read whole, or not at all."""

import json
import random
import shlex

import pytest
from notations import formulas, lines, marked, parents_of, random_graph
from support import edges, mutated

import mcid
from mcid.instances.reading import read_diagram, read_text

# Each kind has the statement that makes `g`, and statements that make H latent or confound `first` and `last`.
R_HARMLESS = [
    "plot(g)", "sets <- adjustmentSets(g)", "d <- read.csv('a.csv')  # g <- 1", "for (i in 1:3) print(g)",
    "fit <- lm(a ~ b, data = d)", "f <- function(g) { g <- g + 1; g }", "cat('made g ->', length(g), '\\n')",
    "if (nrow(d) > 0) {\n  summary(g)\n} else warning('none')", "p <- g |> ggdag() + theme_dag()", "x[[1]][, 2] <- NA",
]  # fmt: skip
R_HIDING = [
    "latents(g) <- 'H'", "latents(g)[1] <- 'H'", "'H' -> latents(g)", "L <- 'H'\nlatents(g) = L", "g %<>% hide('H')",
    "L <- NULL\nL <- c(L, 'H')\nlatents(g) <- L", "if (hidden) latents(g) <- 'H'", "for (v in vs) latents(g) <- v",
    "hide <- function() latents(g) <<- 'H'\nhide()", "g <- setVariableStatus(g, 'latent', 'H')", "g <- hide(g)",
    "assign('g', hide(g))", "h <- g\nlatents(h) <- 'H'", "eval(parse(text = \"latents(g) <- 'H'\"))",
    "g <- `latents<-`(g, 'H')", "L <- 'x'\nL[1] <- 'H'\ndagitty::latents(g) <- L", "local(latents(g) <<- 'H')",
]  # fmt: skip
R_PASTING = [
    "g <- paste(g, 'first ~~ last', sep = '\\n')", "g <- c(g, 'first ~~ last')", "g[99] <- 'first ~~ last'",
    "more <- 'first ~~ last'\ng <- paste0(g, ';', more)", "g <- sprintf('%s\\nfirst ~~ last', g)", "g <- c(g, more())",
    "fit <- sem(c(g, 'first ~~ last'), d)", "for (p in pairs) g <- paste(g, p)", "g <- sub('$', ';first ~~ last', g)",
]  # fmt: skip
R_UPDATING = ["g <- update(g, first %~~% last)", "g[[9]] <- first %~~% last", "h <- update(g, first %~~% last)"]
PYTHON_HARMLESS = [
    "print(g)", "import pandas as pd", "n = len(g)", "df = pd.read_csv('a.csv')  # g = 1", "def f(g):\n    g = 1",
    "for i in range(3):\n    print(i, g)", "title = f'{n} nodes'", "if n > 2:\n    display(g)", "df['a'] = df.b * 2",
]  # fmt: skip
PGMPY_HIDING = [
    "g.latents = {'H'}", "g.latents.add('H')", "g.add_node('H', latent=True)", "hide(g)", "h = g\nh.latents = ['H']",
    "def hide(m):\n    m.latents = ['H']\nhide(g)", "if hidden:\n    g.latents = {'H'}", "g.latents |= {'H'}",
    "g.nodes['H']['observed'] = 'no'", "nx.set_node_attributes(g, {'H': 'no'}, 'observed')", "g = hidden(g)",
    "s = g.latents\ns.add('H')", "for n, d in g.nodes(data=True):\n    d['latent'] = n == 'H'", "g.hide('H')",
    "def later():\n    global g\n    g = hidden(g)\nlater()", "exec('g.latents = 1')", "setattr(g, 'latents', ['H'])",
]  # fmt: skip
LIST_GROWING = [
    "g.append('first<->last')", "g += ['first<->last']", "g = g + ['first<->last']", "g.insert(0, 'first<->last')",
    "for e in ['first<->last']:\n    g.append(e)", "g[:0] = ['first<->last']", "h = g\nh.extend(('first<->last',))",
    "g = [*g, more]", "grow(g)",
]  # fmt: skip
DOT_GROWING = [
    "g = g.replace('}', 'first -> last [dir=both] }')", "g = g[:-1] + 'first -> last [dir=both] }'", "g %= more",
    "g = re.sub('}', more, g)", "m = CausalModel(df, 'a', 'b', graph=grown(g))",
]  # fmt: skip


def psem(names, directed, bidirected):
    models = [f"lm({v} ~ {' + '.join(us)}, d)" for v, us in parents_of(names, directed).items() if us]
    return "g <- psem(" + ",\n  ".join([*models, *(f"{u} %~~% {v}" for u, v in bidirected)]) + ")"


def dot(names, directed, bidirected):
    return "digraph {\n" + lines(marked(directed, bidirected, "forward", "both"), '"{0}" -> "{2}" [dir={1}];\n') + "}"


KINDS = {
    "dagify": ("r", lambda *g: f"g <- dagify({', '.join(formulas(*g))})", R_HIDING),
    "dagitty": ("r", lambda n, d, b: f"s <- 'dag {{\n{lines(marked(d, b, '->', '<->'))}}}'\ng <- dagitty(s)", R_HIDING),
    "lavaan": ("r", lambda *g: "g <- '" + "\n".join(formulas(*g)) + "'", R_PASTING),
    "vector": ("r", lambda *g: f"g = c({', '.join(map(repr, formulas(*g)))})", R_PASTING[1:3]),
    "psem": ("r", psem, R_UPDATING),
    "pgmpy": ("python", lambda n, d, b: f"e = {d}\ng = DAG(e)\ng.add_edges_from({b}, dir='both')", PGMPY_HIDING),
    "strings": ("python", lambda n, d, b: f"g = {[''.join(e) for e in marked(d, b, '->', '<->')]}", LIST_GROWING),
    "DOT": ("python", lambda *g: f'g = """{dot(*g)}"""', DOT_GROWING),
}


def as_file(language, statements, container):
    if container == "script":
        return "a.R" if language == "r" else "a.py", "\n".join(statements) + "\n"
    if container == "report":
        chunks = "".join(f"Next:\n\n```{{{language}}}\n{statement}\n```\n" for statement in statements)
        return "a.qmd", f"---\ntitle: It's A -> B\n---\n{chunks}"
    cells = [{"cell_type": "code", "source": statement.splitlines(True)} for statement in statements]
    return "a.ipynb", json.dumps({"cells": cells, "metadata": {"kernelspec": {"language": language}}})


@pytest.mark.parametrize("kind", KINDS)
def test_the_result_is_the_changed_graph_or_a_refusal_and_never_the_old_one(write, kind):
    language, make, changes = KINDS[kind]
    harmless, understood = R_HARMLESS if language == "r" else PYTHON_HARMLESS, 0

    def seen(statements, rng):
        name, text = as_file(language, statements, rng.choice(["script", "report", "notebook"]))
        text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
        diagram = read_diagram(write(name, text.encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"]))))
        diagram.treatment, diagram.outcome = ["first"], ["last"]
        return edges(mcid.Problem(diagram))

    for seed in range(4 * len(changes)):
        rng, (names, directed, bidirected) = random.Random(seed), random_graph(seed)
        names, directed = [*names, "first", "last", "H"], [*directed, ("first", "last"), ("H", "first"), ("H", "last")]
        before = [*rng.sample(harmless, 2), make(names, directed, bidirected), *rng.sample(harmless, 3)]
        old = sorted(f"{u}>{v}" for u, v in directed) + sorted("~".join(sorted(e)) for e in bidirected)
        assert seen(before, rng) == old
        change = changes[seed % len(changes)]
        try:
            new = seen([*before, change, *rng.sample(harmless, 2)], rng)
        except mcid.InputError as error:
            assert "line " in str(error)
            continue
        understood += 1
        assert {e for e in new if "H" not in e} == {e for e in old if "H" not in e} | {"first~last"}, change
    assert understood or kind == "psem"


@pytest.mark.parametrize("kind", KINDS)
def test_damage_gives_a_graph_or_a_message(kind):
    language, make, changes = KINDS[kind]
    rng, refused = random.Random(kind), 0
    for seed in range(300):
        harmless = R_HARMLESS if language == "r" else PYTHON_HARMLESS
        statements = [make(*random_graph(seed % 9)), rng.choice(changes + harmless), rng.choice(harmless)]
        name, text = as_file(language, statements, rng.choice(["script", "script", "report", "notebook"]))
        try:
            read_text(mutated(text, rng), name[1:].lower()).graph()
        except mcid.InputError:
            refused += 1
    assert 0 < refused < 300


@pytest.mark.parametrize(
    "text",
    [
        "dagify(Y ~ X + ~X, X ~ A, coords = time_ordered_coords(), labels = l)",
        "f <- Y ~ log(X)\nm <- lme(X ~ poly(A, 2), data = d)\npsem(glm(f, poisson, d), m, X %~~% Y, data = d)",
        "check_dag(Y ~ X + H, X ~ A + H, latent = ~H)",
        "a <- 'Y ~ X'\nb <- paste('X', c('~ A', '~~ Y'))\nfit <- lavaan::sem(data = d, model = c(a, b))\nsummary(fit)",
        'g <- dagitty(r"(dag { A -> X -> Y; X <-> Y })")\ncoordinates(g)$x["A"] <- 1\ng <- tidy_dagitty(g)',
        'Y | t1 + t2\nY ~ \'b # c\'*X\nX ~ c("u", "v")*A\nX ~~ Y',
        "import networkx as nx\nG = nx.DiGraph()\nfor e in [('A', 'X'), ('X', 'Y')]:\n    G.add_edge(*e)\n"
        "G.add_node('H', observed='no')\nG.add_edges_from(('H', v) for v in ['X', 'Y'])\nnx.draw(G, with_labels=True)",
        "def build(edges):\n    return BayesianNetwork(edges, latents={'H'})\n"
        "if __name__ == '__main__':\n    m = build([('A', 'X'), ('X', 'Y'), ('H', 'X'), ('H', 'Y')])\n    m.fit(df)",
        "g = ADMG(['A', 'X', 'Y'], [('A', 'X'), ('X', 'Y')], bi_edges=[('X', 'Y')])",
        "import graphviz\nd = graphviz.Digraph()\nd.edges(['AX', 'XY'])\nd.edge('X', 'Y', dir='both')\nd.render()",
        "import dowhy\ns = '''digraph {A -> X; X -> Y;\nX -> Y [dir=both]}'''\n"
        "m = dowhy.CausalModel(data=df, graph=s.replace('\\n', ' '), treatment='X', outcome='Y')",
        "---\nconfig:\n  theme: {a: b}\n---\ngraph\n  direction LR\n  A -- a > b --> X --> Y\n  X <--> Y",
        "# A\n```dot\ndigraph { A -> X -> Y; X -> Y [dir=both] }\n```\n```mermaid\npie\n'a': 1\n```\n```sh\nls\n```",
    ],
    ids=range(13),
)
def test_one_graph_in_more_kinds_of_script(text):
    assert edges(mcid.load(text, treatment="X", outcome="Y")) == ["A>X", "X>Y", "X~Y"]


def test_notes():
    assert mcid.load("dagify(y ~ x, coords = list(x = 1), labels = f(l), exposure = 'x', outcome = 'y')").notes == ()
    for text in ("psem(lmer(Y ~ X + (1 | site), d))", "psem(lme(Y ~ X, random = ~ 1 | site))"):
        problem = mcid.load(text, treatment="X", outcome="Y")
        assert (problem.variables, "random effect" in problem.notes[0]) == (["X", "Y"], True)
    bare = mcid.load("edges = [('H', 'X'), ('H', 'Y'), ('X', 'Y')]\nlatents = ['H']", treatment="X", outcome="Y")
    assert (edges(bare), "since latents lists them" in bare.notes[0]) == (["X>Y", "X~Y"], True)


def test_several_graphs_are_listed_and_chosen(run, write):
    path = write("a.R", "plain <- dagify(Y ~ X)\n\nm <- 'Y ~ X + A\n X ~~ Y'\nodd <- dagify(Y ~ X, latent = f())\n")
    listing = run("convert", path).err
    for words in ("1. plain, line 1; variables: 2, edges: 1", "2. m, line 3; variables: 3", "3. odd, line 5; not read"):
        assert words in listing
    assert run("convert", path, "--graph", "m").json == run("convert", path, "--graph", 2).json
    assert run("convert", path, "--graph", "m").json["bidirected"] == [["X", "Y"]]
    assert "did you mean 'plain'" in run("convert", path, "--graph", "plane").err
    assert "line 5: latent is computed" in run("convert", path, "--graph", "odd").err
    assert "no script" in run("convert", "drug", "--graph", 2).err
    two = "digraph a { X -> Y }\ndigraph b { X -> Y; X -> Y [dir=both] }"
    assert edges(mcid.load(two, graph="b", treatment="X", outcome="Y")) == ["X>Y", "X~Y"]


REFUSALS = [
    ("a.mmd", "flowchart LR\n" + "subgraph s\n" * 20_000, "line 102: subgraphs are nested more than 100"),
    ("a.mmd", "flowchart LR\nstyle A fill:#f9f X --> Y", "line 2"),
    ("a.R", "g <- dagify(" + "(" * 5000, "nested more than 100"),
    ("a.R", "m <- 'Y ~ X;'\n" + "m <- paste(m, m)\n" * 60, "the limit"),
    ("a.R", "library(x)\nd <- read.csv('a', 'b')", "no graph was found in this code"),
    ("a.txt", "fit(lm(a ~ b, d),\n  lm(c ~ a, d))", "does not look like"),
    ("a.py", 'g = "dag {\nbb="0,0,1,1"\nX -> Y }"', "double quotes"),
    ("a.py", "v = [1, 2, 3]\n" + "".join(" " * i + "for i in v:\n" for i in range(15)) + " " * 15 + "f(i)", "too long"),
    ("a.ipynb", as_file("python", ["g = DAG([('X', 'Y')])", "\nhide(g)"], "notebook")[1], "cell 2, line 2: hide()"),
    ("a.Rmd", "```{r}\ng <- dagify(Y ~ X)\n```\n```{r, eval=FALSE}\nlatents(g) <- 'X'\n```", "line 5: g is changed"),
    ("a.qmd", "```{tikz}\n\\begin{tikzpicture}\n```", "line 2: this is TikZ"),
]


@pytest.mark.parametrize(("name", "text", "words"), REFUSALS, ids=[words for *_, words in REFUSALS])
def test_refusals(run, write, name, text, words):
    ran = run("convert", write(name, text))
    assert (ran.code, words in ran.err) == (2, True), ran.err


@pytest.mark.parametrize("name", ["hidden trait", "hidden, it's $x", "-hidden"])
def test_a_hint_works_when_pasted(run, write, name):
    path = write("a.json", {"directed": [["X", "Y"], [name, "X"], [name, "Y"]], "treatment": "X", "outcome": "Y"})
    hint = run("solve", path).err.partition("give ")[2]
    assert run("solve", path, "--json", *shlex.split(hint)).json["experiments"] == [["X"]]


def test_no_exponent_is_written(tmp_path):
    instance = {"directed": [["X", "Y"]], "costs": {"X": 1e-7}, "positions": {"X": [1e-7, 1e22]}}
    mcid.convert(instance, tmp_path / "a.dagitty")
    assert 'X [cost="0.0000001",pos="0.0000001,10000000000000000000000"]' in (tmp_path / "a.dagitty").read_text()


def test_an_adjustment_in_the_script_is_not_passed_over_in_silence():
    problem = mcid.load("dagify(Y ~ X + Z) |> control_for('Z')", treatment="X", outcome="Y")
    assert "not run: control_for" in problem.notes[0]


def loaded(text, **options):
    return mcid.load(text, treatment="X", outcome="Y", **options)


def test_graphs_with_the_same_edges_are_one_only_if_nothing_disagrees():
    def two(first, second):
        return f"a <- dagify(Y ~ X + c, X ~ c{first})\nb <- dagify(Y ~ X + c, X ~ c{second})"

    assert loaded(two("", ", labels = c(c = 'Unmeasured frailty')")).doubtful == ["c"]
    assert loaded(two(", exposure = 'X'", ", labels = c(c = 'Unmeasured frailty')")).doubtful == ["c"]
    for text in (
        two(", labels = c(c = 'Age')", ", labels = c(c = 'Genes'), exposure = 'X'"),
        "dag { X -> Y [beta=.1] }\ndag { X -> Y [beta=.2] }",
        "digraph { X -> Y; X [label=Dose] }\ndigraph { X -> Y; X [label=Diet] }",
    ):
        with pytest.raises(mcid.InputError, match="holds 2 graphs"):
            loaded(text)


def test_the_hint_names_a_graph_that_can_be_read():
    with pytest.raises(mcid.InputError, match="as in --graph b:"):
        loaded("a <- dagify(Y ~ X)\nb <- dagify(Y ~ X + Z)\nc <- dagify(Y ~ X, latent = f())")
    with pytest.raises(mcid.InputError, match="as in --graph 2:"):
        loaded("a <- dagify(Y ~ X)\na <- dagify(Y ~ X + Z)")


@pytest.mark.parametrize(
    "text",
    [
        "g <- dagify(Y ~ X + H, X ~ A + H, latent = 'A')\ng <- setVariableStatus(value = 'H', g, 'latent')",
        "dagitty('dag { A -> X -> Y  H -> {X Y} }') |> setVariableStatus('latent', 'H')",
        "g <- dagify(Y ~ X + ~X, X ~ A)\nf <- 'Y ~ X + A'\nm <- matchit(f, data = d)\nh <- 'Y ~ poly(X, 2)'",
        "import bambi\ng = 'dag { A -> X -> Y  X <-> Y }'\nf = 'Y ~ X'\nfitter.fit(df, formula=f)",
        "from y0.dsl import *\nfrom y0.graph import NxMixedGraph as G\nfirst = Variable('A')\n"
        "g = G.from_edges(directed=[(first, X), (X, Y)])\ng.add_undirected_edge(X, Y)",
    ],
)
def test_more_calls_that_make_or_leave_one_graph(text):
    assert edges(loaded(text)) == ["A>X", "X>Y", "X~Y"]


def test_a_change_to_the_graph_inside_a_tidy_copy_is_still_refused():
    with pytest.raises(mcid.InputError, match="line 3"):
        loaded("g <- dagify(Y ~ X + Z)\npic <- tidy_dagitty(g)\nlatents(pic$dag) <- 'Z'")


def test_dowhy_draws_its_graph_from_roles():
    call = "import dowhy\nm = dowhy.CausalModel(df, 'X', 'Y', None, {}, instruments='Z', effect_modifiers=['E'])"
    problem = mcid.load(call.format("['A', 'B']"))
    assert edges(problem) == ["A>X", "A>Y", "B>X", "B>Y", "E>Y", "X>Y", "Z>X"]
    assert "no hidden confounder" in problem.notes[0]
    for causes in ("list(df.columns)", "['A'], missing_nodes_as_confounders=True"):
        with pytest.raises(mcid.InputError, match="common_causes is computed"):
            mcid.load(call.format(causes))


@pytest.mark.parametrize("style", ["style box stroke-dasharray: 5", "box:::latent", "class box unobserved"])
def test_a_subgraph_that_is_drawn_as_hidden_casts_doubt_on_what_it_holds(style):
    problem = loaded(f"flowchart LR\nsubgraph box[Background]\nZ\nend\n{style}\nZ --> X & Y\nX --> Y")
    assert (sorted(problem.variables), problem.doubtful) == (["X", "Y", "Z"], ["Z"])


def test_a_graph_that_is_replaced_by_something_unknown():
    draft = "g <- dagify(Y ~ X)\n"
    with pytest.raises(mcid.InputError, match="readRDS"):
        loaded(draft + "g <- readRDS('final.rds')")
    assert "g gets a new value" in loaded(draft + "g <- final()").notes[0]
    assert "g gets a new value" in loaded("import nx\ng = DAG([('X', 'Y')])\ng = final()").notes[0]
    assert "source() brings in" in loaded(draft + "walk(files, source)").notes[0]


def test_a_regression_is_never_the_graph():
    for text in ("library(a)\nf <- 'Y ~ X + age'\nlm(f, data = d)", "import smf\nf = 'Y ~ X + age'\nsmf.ols(f, df)"):
        with pytest.raises(mcid.InputError, match="no graph was found"):
            loaded(text)
    assert edges(loaded("g <- dagify(Y ~ X)\nforms <- c('Y ~ X', 'Y ~ X + age')")) == ["X>Y"]


@pytest.mark.parametrize("call", ["label(g) <- {}", "g |> tidy_dagitty() |> dag_label(labels = {})"])
def test_a_later_label_casts_doubt(call):
    assert loaded("g <- dagify(Y ~ X + c)\n" + call.format("c(c = 'Class (not measured)')")).doubtful == ["c"]
