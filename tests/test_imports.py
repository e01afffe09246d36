"""Who may import whom. Imports inside functions, for types only and by name through the registry all count."""

import ast

import networkx as nx
import pytest
from support import ROOT

MAY_IMPORT = {
    "graphs": {"graphs"},
    "models": {"graphs", "models"},
    "solvers": {"graphs", "models", "solvers"},
    "instances": {"graphs", "models", "instances"},
}


def sources():
    found = {}
    for folder in ("app", *MAY_IMPORT):
        for path in (ROOT / folder).rglob("*.py"):
            parts = [part for part in path.relative_to(ROOT).with_suffix("").parts if part not in ("app", "__init__")]
            found[".".join(["mcid", *parts])] = path.read_text(encoding="utf-8")
    return found


def import_graph(modules):
    graph = nx.DiGraph()
    graph.add_nodes_from(modules)
    for module, source in modules.items():
        for node in ast.walk(ast.parse(source)):
            used = []
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, module
                inner = [f"{node.module}.{alias.name}" for alias in node.names]
                used = [name if name in modules else node.module for name in inner]
            elif isinstance(node, ast.Import):
                used = [alias.name for alias in node.names]
            graph.add_edges_from((module, name) for name in used if name in modules)
    return graph


@pytest.fixture(scope="module")
def imports():
    from mcid.solvers.registry import SOLVERS

    graph = import_graph(sources())
    graph.add_edges_from(("mcid.solvers.registry", s.entry) for s in SOLVERS.values() if isinstance(s.entry, str))
    return graph


def circles(graph):
    return [sorted(group) for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_there_is_no_circle(imports):
    assert circles(imports) == []


def test_a_circle_hidden_in_a_function_is_found():
    modules = {"mcid.a": "from mcid import b", "mcid.b": "def f():\n    from mcid.a import g"}
    assert circles(import_graph(modules)) == [["mcid.a", "mcid.b"]]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_import_directions(imports, folder):
    used = {f"{head}.".split(".")[1] for tail, head in imports.edges if tail.startswith(f"mcid.{folder}")}
    assert used == MAY_IMPORT[folder]


FLOORS = [["data"], ["designs"], ["planning"], ["estimation"], ["views"], ["api"], ["page", "studies"], ["commands"]]
FLOOR_OF = {folder: height for height, folders in enumerate(FLOORS) for folder in folders}


def folder_of(module):
    return f"{module}.".split(".")[1]


def test_each_file_of_the_app_is_on_a_floor():
    names = {path.name for path in (ROOT / "app").iterdir() if path.suffix == ".py" or any(path.glob("*.py"))}
    assert names == {*FLOOR_OF, "__init__.py", "__main__.py", "cli.py"}


@pytest.mark.parametrize("folder", FLOOR_OF)
def test_a_floor_imports_only_from_below(imports, folder):
    used = {folder_of(head) for tail, head in imports.edges if folder_of(tail) == folder} - {folder, *MAY_IMPORT}
    if FLOOR_OF[folder] > FLOOR_OF["api"]:
        used.discard("")  # the package itself, which is the public names
    assert [name for name in used if FLOOR_OF.get(name, len(FLOORS)) >= FLOOR_OF[folder]] == []


def test_views_are_handed_facts_and_never_solve(imports):
    reached = set().union(*(nx.descendants(imports, module) for module in imports if folder_of(module) == "views"))
    computing = {module for module in reached if folder_of(module) in ("solvers", "planning", "estimation")}
    assert {module.rpartition(".")[2] for module in computing} == {"result", "facts", "phrases"}
