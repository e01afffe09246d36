"""From a file, standard input, pasted text or an example's name to a diagram, whatever its format."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from mcid.graphs.admg import collector_paused
from mcid.graphs.errors import InputError, listed, located, suggestion
from mcid.instances.files import PathLike, decode, read_bytes, source_name
from mcid.instances.formats import arrows, bif, dagitty_lines, edge_table, instance_json, networkx_graph, tetrad
from mcid.instances.tables import is_workbook, text_table, workbook_table
from mcid.models.diagram import Diagram
from mcid.models.fields import lookalikes

EXAMPLES = Path(__file__).with_name("examples")
_ARROW = r"(?:<-+>|-+>|<-+|--+|[@o]-[@o]|[→←↔⟶⟵⟷])"


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.json"))


def read_diagram(path: PathLike, encoding: str | None = None) -> Diagram:
    """A file wins over a shipped example of the same name."""
    source = source_name(path)
    with located(source):
        if path != "-" and not os.path.exists(path):
            if source not in example_names():
                hint = suggestion(source, example_names()) if source.replace("-", "").isalnum() else ""
                raise InputError(f"there is no such file or example{hint}")
            path = EXAMPLES / f"{source}.json"
        data = read_bytes(path)
        notes: list[str] = []
        if is_workbook(data):
            diagram = edge_table.read(workbook_table(data, notes))
        else:
            diagram = read_text(decode(data, notes, encoding), Path(path).suffix.casefold())
    diagram.source = source
    diagram.notes[:0] = notes
    return diagram


def is_pasted(source: str) -> bool:
    """Whether a string is a graph's text and not a file's name."""
    return bool(re.search(r"\n|\{|\[|->|<-", source)) and not os.path.exists(source.replace("\0", ""))


def read_text(text: str, suffix: str = "") -> Diagram:
    if not text.strip():
        raise InputError("the file is empty")
    with collector_paused():
        diagram = _reader(text, suffix)(text)
        if alike := lookalikes(diagram.names()):
            diagram.notes.append(f"read as variables of their own, though others look much the same: {listed(alike)}")
    return diagram


def _reader(text: str, suffix: str) -> Callable[[str], Diagram]:
    """The content decides; the extension only settles what it leaves open."""
    head = text[:100_000]
    if instance_json.matches(head):
        return instance_json.read
    if re.match(r"\s*<[?!a-zA-Z]", head) and (suffix not in (".csv", ".tsv")):
        from mcid.instances.formats import graphml

        return graphml.read
    if networkx_graph.GML_START.match(head):
        return networkx_graph.read_gml
    if arrows.HEADER.search(head):
        return arrows.read
    if tetrad.START.search(head):
        return tetrad.read
    if bif.START.search(head):
        return bif.read
    if dagitty_lines.matches(head):
        return dagitty_lines.read
    arrow_in_a_cell = re.search(rf'"{_ARROW}"|[,;\t|] ?[@o]?{_ARROW}[@o]? ?(?:[,;\t|]|$)', head, re.MULTILINE)
    tabular = suffix in (".csv", ".tsv", ".tab") and re.search(r'[,;\t"]', head)
    if re.search(_ARROW, head) and not (arrow_in_a_cell or tabular):
        return arrows.read
    by_suffix = {".json": instance_json.read, ".gml": networkx_graph.read_gml, ".bif": bif.read}
    by_suffix |= dict.fromkeys((".dagitty", ".dot", ".gv"), arrows.read)
    if suffix in by_suffix and not arrow_in_a_cell and not re.match(r"\s*+[^\n{\[]*,", head):
        return by_suffix[suffix]
    if re.match(r"\s*\{", head):
        return instance_json.read
    return lambda text: edge_table.read(text_table(text))
