"""Reading is linear: `mcid.load` at 3,000 and 30,000 variables. python benchmarks/reading.py"""

import functools
import runpy
import tempfile
from pathlib import Path

import networkx as nx
from measure import heading, row, timed

import mcid

WRITERS = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "notations.py"))["WRITERS"]
NOTATIONS = ("dagify", "lavaan", "model string", "fusion", "fusion JSON", "mermaid", "sif", "escaped")
NOTATIONS += ("dagitty in R", "vector in R", "networkx", "list in Python")


def write_all(n, folder):
    problem = mcid.generate("wide", n=n)
    data = problem.to_dict()
    edges = [(u, "-->", v) for u, v in data["directed"]] + [(u, "<->", v) for u, v in data["bidirected"]]
    for suffix in ("json", "dagitty", "dot"):
        mcid.convert(problem, folder / f"g.{suffix}")
    graph = nx.MultiDiGraph()
    graph.add_edges_from((u, v, key, {"type": mark}) for key, (u, mark, v) in enumerate(edges))
    nx.write_gml(graph, folder / "g.gml")
    nx.write_graphml(graph, folder / "g.graphml")
    parents = nx.DiGraph(data["directed"]).pred
    texts = {
        "csv": ["from,type,to", *map(",".join, edges)],
        "tetrad": ["Graph Nodes:", ";".join(data["nodes"]), "Graph Edges:", *(f"1. {' '.join(e)}" for e in edges)],
        "bif": [f"variable {v} {{}}\nprobability ({v} | {', '.join(parents[v])}) {{}}" for v in parents],
        "costs": ["name,cost", *(f"{name},1.5" for name in data["nodes"])],
    }
    for suffix, lines in texts.items():
        (folder / f"g.{suffix}").write_text("\n".join(lines))
    for notation in NOTATIONS:
        text = WRITERS[notation](data["nodes"], *(list(map(tuple, data[kind])) for kind in ("directed", "bidirected")))
        (folder / f"g.{notation}").write_text(text)
    return data["nodes"][:n:3]


def seconds_by_format(n):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        latent = write_all(n, folder)
        load = functools.partial(mcid.load, treatment="v0", outcome="v59")
        kinds = ("json", "dagitty", "dot", "gml", "graphml", "tetrad", "bif", "csv", *NOTATIONS)
        loads = {kind: functools.partial(load, folder / f"g.{kind}") for kind in kinds}
        loads["json and a cost table"] = functools.partial(loads["json"], costs=folder / "g.costs")
        loads["json, a ninth latent"] = functools.partial(loads["json"], latent=latent[::3])
        return {kind: timed(work, 3)[1] for kind, work in loads.items()}


if __name__ == "__main__":
    small, large = seconds_by_format(3_000), seconds_by_format(30_000)
    heading("Reading", "format", "3,000 variables (s)", "30,000 (s)", "ratio")
    for kind in small:
        row(kind, small[kind], large[kind], large[kind] / small[kind])
