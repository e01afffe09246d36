"""A graph with confounders, written in each notation that is read. The benchmark of reading uses these too."""

import json
import random
from itertools import combinations, pairwise


def random_graph(seed):
    rng = random.Random(seed)
    pool = ["age", "BMI", "x1", "dose_2", "Größe", "pain.score", "o", "x", "rain", "Z9"]
    names = rng.sample(pool, rng.randint(3, 8))
    pairs = list(combinations(names, 2))
    directed = sorted({*pairwise(names), *(pair for pair in pairs if rng.random() < 0.3)})
    return names, directed, rng.sample(pairs, rng.randint(1, 3))


def parents_of(names, directed):
    parents = {name: [] for name in names}
    for u, v in directed:
        parents[v].append(u)
    return parents


def with_latents(names, directed, bidirected):
    """For notations with no bidirected edge. The names that begin with `c_` are then to be hidden."""
    hidden = [f"c_{i}" for i in range(len(bidirected))]
    return names + hidden, directed + [(c, v) for c, pair in zip(hidden, bidirected, strict=True) for v in pair]


def formulas(names, directed, bidirected):
    lines = [f"{v} ~ {' + '.join(parents)}" for v, parents in parents_of(names, directed).items() if parents]
    return lines + [f"{u} ~~ {v}" for u, v in bidirected]


def marked(directed, bidirected, one, two):
    return [(u, one, v) for u, v in directed] + [(u, two, v) for u, v in bidirected]


def lines(edges, pattern="{} {} {}\n"):
    return "".join(pattern.format(*edge) for edge in edges)


def model_string(*graph):
    parents = parents_of(*with_latents(*graph))
    return "".join(f"[{v}{'|' * bool(us)}{':'.join(us)}]" for v, us in parents.items()) + "\n"


def fusion_json(names, directed, bidirected):
    edges = [{"from": u, "to": v, "type": t} for u, t, v in marked(directed, bidirected, "directed", "bidirected")]
    return json.dumps({"nodes": [{"name": name, "type": "basic"} for name in names], "edges": edges}, indent=1)


def igraph(names, directed, bidirected):
    number = {name: i for i, name in enumerate(names)}
    edges = marked(directed, bidirected + [pair[::-1] for pair in bidirected], "NA", "U")
    return list(enumerate(names)), [(number[u], number[v], mark) for u, mark, v in edges]


def igraph_dot(*graph):
    nodes, edges = igraph(*graph)
    body = lines(nodes, '{} [ name="{}" cost=NaN ];\n') + lines(edges, "{} -> {} [ description={} ];\n")
    return f"/* Created by igraph */\ndigraph {{\n{body}}}\n"


def igraph_gml(*graph):
    nodes, edges = igraph(*graph)
    body = lines(nodes, 'node [ id {} name "{}" cost Inf ]\n')
    body += lines(edges, 'edge [ source {} target {} description "{}" ]\n')
    return f'Creator "igraph"\ngraph\n[\ndirected 1\n{body}]\n'


def yed(names, directed, bidirected):
    number = {name: i for i, name in enumerate(names)}
    label = '<node id="n{}"><data key="g"><y:NodeLabel>&lt;html&gt;&lt;b&gt;{}&lt;/b&gt;</y:NodeLabel></data></node>\n'
    arrow = '<edge source="n{}" target="n{}"><data key="g"><y:Arrows source="{}" target="standard"/></data></edge>\n'
    edges = [(number[u], number[v], mark) for u, mark, v in marked(directed, bidirected, "none", "standard")]
    body = lines(enumerate(names), label) + lines(edges, arrow)
    return f'<graphml xmlns:y="y"><key id="g"/><graph edgedefault="directed">\n{body}</graph></graphml>\n'


def matrix(*graph):
    names, directed = with_latents(*graph)
    rows = [[f"row {i}", u, *("01"[(u, v) in directed] for v in names), "seen"] for i, u in enumerate(names)]
    return "".join(",".join(row) + "\n" for row in [["id", "variable", *names, "remarks"], *rows])


def tetrad(names, directed, bidirected):
    edges = lines(marked(directed, bidirected, "-->", "<->"), "1. {} {} {}\n")
    triples = f"Underline triples:\n<{', '.join(names[:3])}>\n"
    return f"Graph Nodes:\n{';'.join(names)}\n\nGraph Edges:\n{edges}\n{triples}"


WRITERS = {
    "dagify": lambda *g: (
        "library(ggdag)\ng <- dagify(\n  " + ",\n  ".join(formulas(*g)) + "\n)\nggdag(g) # it's done\n"
    ),
    "lavaan": lambda *g: "\n".join(formulas(*g)) + "\n",
    "lavaan in R": lambda *g: "model <- '\n" + "\n".join(formulas(*g)) + "\n'\nfit <- sem(model, data = d)\n",
    "dagitty in R": lambda n, d, b: f'g <- dagitty("dag {{\n{lines(marked(d, b, "->", "<->"))}}}")\nplot(g)\n',
    "vector in R": lambda *g: f"m <- c({', '.join(map(repr, formulas(*g)))})\nfit <- sem(m, d)\n",
    "networkx": lambda n, d, b: (
        "import networkx as nx\ng = nx.MultiDiGraph()\n"
        + lines(marked(d, b, "forward", "both"), "g.add_edge('{0}', '{2}', dir='{1}')\n")
    ),
    "list in Python": lambda n, d, b: "edges = [\n" + lines(marked(d, b, "->", "<->"), "'{}{}{}',\n") + "]\n",
    "escaped": lambda n, d, b: "[1] " + json.dumps(f"dag {{\n{lines(marked(d, b, '->', '<->'))}}}", ensure_ascii=False),
    "model string": model_string,
    "fusion": lambda n, d, b: "<NODES>\n" + "\n".join(n) + "\n\n<EDGES>\n" + lines(marked(d, b, "->", "--")),
    "fusion JSON": fusion_json,
    "mermaid": lambda n, d, b: "flowchart LR\n" + lines(marked(d, b, "-->", "<-.->"), "  {} {} {}\n"),
    "tight mermaid": lambda n, d, b: "graph TD;" + lines(marked(d, b, "-.->", "<-->"), "{0}[A {0}]{1}{2};"),
    "sif": lambda n, d, b: lines(marked(d, b, "activates", "bidirected"), "{}\t{}\t{}\n"),
    "igraph DOT": igraph_dot,
    "igraph GML": igraph_gml,
    "yEd": yed,
    "tetrad": tetrad,
    "matrix": matrix,
}
