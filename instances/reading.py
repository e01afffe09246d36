"""From a file, standard input, pasted text or an example's name to a diagram, whatever its format."""

import os
import re
from pathlib import Path

from mcid.graphs.admg import collector_paused
from mcid.graphs.errors import InputError, excerpt, listed, located, suggestion
from mcid.instances.embedded import extracted
from mcid.instances.files import PathLike, decode, is_workbook, read_bytes, source_name, unescaped
from mcid.instances.formats.notations import read_notation
from mcid.models.diagram import Diagram
from mcid.models.fields import lookalikes
from mcid.models.union import ALL, Wanted

EXAMPLES = Path(__file__).with_name("examples")


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.json"))


def read_diagram(path: PathLike, encoding: str | None = "", graph: Wanted = None) -> Diagram:
    """A file wins over a shipped example of the same name."""
    source = source_name(path)
    with located(source):
        if path != "-" and not os.path.exists(path):
            if source not in example_names():
                hint = suggestion(source, example_names()) if source.replace("-", "").isalnum() else ""
                raise InputError(f"there is no such file or example{hint}")
            path = EXAMPLES / f"{source}.json"
        diagram = diagram_from_bytes(read_bytes(path), Path(path).suffix, encoding, graph)
    diagram.source = source
    return diagram


def diagram_from_bytes(data: bytes, suffix: str, encoding: str | None, graph: Wanted) -> Diagram:
    notes: list[str] = []
    if is_workbook(data):
        from mcid.instances.formats.edge_table import read_rows
        from mcid.instances.tables import workbook_table

        require_only_graph(graph)
        diagram = read_rows(workbook_table(data, notes))
    else:
        diagram = read_text(decode(data, notes, encoding), suffix.casefold(), graph)
    diagram.notes[:0] = notes
    return diagram


def is_pasted(source: str) -> bool:
    """Whether a string is a graph's text and not a file's name."""
    marks = r"\n|\{|\[|->|<-|[→←↔]|dagify\(|~~|=~|\w ~|^\w+~[^\d/\\]"
    return bool(re.search(marks, source)) and not os.path.exists(source.replace("\0", ""))


def require_only_graph(graph: Wanted) -> None:
    if graph not in (None, "1", ALL, ["1"]):
        raise InputError(f"graph: there is no {excerpt(graph)}, since this is one graph and no script")


def read_text(text: str, suffix: str = "", graph: Wanted = None) -> Diagram:
    """`graph` chooses among several, by the variable that holds it or by its number."""
    if instance := extracted("instance", text):
        held = read_text(instance, graph=graph)
        if extracted("plan", text):
            held.notes.append("a protocol's plan counts only with --plan, and size needs its target and settings again")
        return held
    text = _without_escapes(_without_fence(text))
    if not text.strip():
        raise InputError("the file is empty")
    with collector_paused():
        diagram = _from_script(text, suffix, graph)
        if diagram is None:
            diagram = read_notation(text, suffix)
            require_only_graph(graph)
        diagram.marks_treatments = len(diagram.treatment) > 1 and not _is_json(text)
        if alike := lookalikes(diagram.names()):
            diagram.notes.append(f"read as variables of their own, though others look much the same: {listed(alike)}")
    return diagram


def _is_json(text: str) -> bool:
    """But no notebook."""
    return bool(re.match(r'\s*+\{\s*+"', text)) and '"cells"' not in text


def _from_script(text: str, suffix: str, graph: Wanted) -> Diagram | None:
    if _is_json(text):
        return None  # an instance's JSON need not wait for these imports
    from mcid.instances.scripts.documents import as_document

    if (document := as_document(text, suffix)) is None:
        return None
    from mcid.instances.scripts.reading import read_document

    return read_document(document, graph)


def _without_fence(text: str) -> str:
    """A Markdown code block, with its lines where they were."""
    if text.count("```") == 2 and (fenced := re.fullmatch(r"(\s*+)```[^\n]*+(\n.*)```\s*+", text, re.DOTALL)):
        return fenced[1] + fenced[2]
    return text


def _without_escapes(text: str) -> str:
    """One line copied from R or Python may still be a string as they print it, with a literal \\n for each break."""
    line = text.strip()
    if "\\n" not in line or "\n" in line or line.startswith(("<?", "<g")):
        return text
    if quoted := re.fullmatch(r"""(?:\[1\] ++)?(["'])((?:(?!\1)[^\\]|\\.)*+)\1""", line):
        return unescaped(quoted[2])
    outside_quotes = re.sub(r"""(\\.)|"(?:[^"\\]|\\.)*+"?|'[^']*+'?""", r"\1", line)
    return unescaped(line) if "\\n" in outside_quotes else text
