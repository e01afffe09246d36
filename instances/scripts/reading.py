"""Finding every graph in a script, a report, a notebook or a text of several, and choosing one."""

import re
from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt, flag, listed, suggestion
from mcid.instances.files import MAX_NESTING
from mcid.instances.formats import mermaid, unsupported
from mcid.instances.scripts.documents import DIAGRAM, PYTHON, UNSAID, Chunk, Document, R, language_of
from mcid.instances.scripts.findings import Findings
from mcid.instances.scripts.values import Text, graph_of_text, is_maybe_graph, is_surely_graph
from mcid.models.diagram import Diagram

MOST_LISTED = 20


class _Found(NamedTuple):
    names: list[str]
    line: int
    diagram: Diagram | None
    fault: str


def read_document(document: Document, wanted: str | None) -> Diagram | None:
    """None if it holds no graph, and may be one itself."""
    try:
        findings = _followed(document.chunks)
        if not findings.graphs and not document.is_code:
            return None
        if not findings.graphs:
            raise InputError(
                unsupported.refusal("\n".join(chunk.text for chunk in document.chunks))
                or "no graph was found in this code. It must be written out: as text, as a list of edges or as formulas"
            )
        diagram = _chosen(_built(findings), wanted)
    except InputError as error:
        raise InputError(_in_cells(str(error), document.cell_starts)) from None
    except RecursionError:
        raise InputError(f"the code is nested more than {MAX_NESTING} deep, the limit") from None
    diagram.notes = [_in_cells(note, document.cell_starts) for note in dict.fromkeys([*diagram.notes, *findings.notes])]
    return diagram


def _in_cells(message: str, starts: Sequence[int]) -> str:
    def place(match: re.Match[str]) -> str:
        cell = bisect(starts, int(match[1]))
        return f"cell {cell}, line {int(match[1]) - starts[cell - 1] + 1}"

    return re.sub(r"\bline ([1-9][0-9]*)", place, re.sub(r", at the lines .*?\.", ".", message)) if starts else message


def _followed(chunks: Sequence[Chunk]) -> Findings:
    findings = Findings()
    chunks = [c._replace(language=language_of(c.text, "")[0] or UNSAID) if c.language == UNSAID else c for c in chunks]
    if code := [chunk for chunk in chunks if chunk.language == R]:
        from mcid.instances.scripts.r_code import follow_r

        follow_r(code, findings)
    if code := [chunk for chunk in chunks if chunk.language == PYTHON]:
        from mcid.instances.scripts.python_code import follow_python

        follow_python(code, findings)
    for chunk in filter(_is_graph, chunks):
        findings.graphs.append((graph_of_text(Text(chunk.line, chunk.text)), [chunk.name] if chunk.name else []))
    return findings


def _is_graph(chunk: Chunk) -> bool:
    if chunk.language == UNSAID:
        return is_surely_graph(chunk.text) or is_maybe_graph(chunk.text)
    return chunk.language == DIAGRAM and not mermaid.is_other_kind(chunk.text)


def _structure(diagram: Diagram) -> object:
    edges = frozenset(diagram.directed), frozenset(map(frozenset, diagram.bidirected))
    amounts = frozenset(diagram.costs.items()), frozenset(diagram.measure_costs.items())
    return frozenset(diagram.names()), edges, frozenset(diagram.latent), amounts


def _query(diagram: Diagram) -> object:
    return tuple(frozenset(names) for effect in diagram.asked() for names in effect)


def _built(findings: Findings) -> list[_Found]:
    """In order of their lines. One that is written twice is one."""
    found: dict[object, _Found] = {}
    for graph, names in sorted(findings.graphs, key=lambda entry: entry[0].line):
        try:
            diagram, fault = graph.diagram(), ""
        except InputError as error:
            diagram, fault = None, str(error)
        if diagram is None or diagram.names():
            key = (_structure(diagram), _query(diagram)) if diagram else fault
            first = found.setdefault(key, _Found([], graph.line, diagram, fault))
            first.names.extend(name for name in names if name not in first.names)
    if not found:
        raise InputError("no graph was found: there are no variables")
    return list(found.values())


def _chosen(found: list[_Found], wanted: str | None) -> Diagram:
    fitting = found
    if wanted is not None:
        fitting = [each for each in found if wanted in each.names]
        fitting = fitting or [each for number, each in enumerate(found, 1) if str(number) == wanted]
        if not fitting:
            hint = suggestion(wanted, [name for each in found for name in each.names]) or "."
            raise InputError(f"graph: there is no {excerpt(wanted)}{hint} The text holds:{_listing(found)}")
    diagrams = [each.diagram for each in fitting if each.diagram]
    if len(fitting) > 1 and (len(diagrams) < len(fitting) or len(set(map(_structure, diagrams))) > 1):
        if wanted is not None:
            raise InputError(f"graph: {excerpt(wanted)} holds several in turn; choose by number:{_listing(found)}")
        example = flag("--graph", found[-1].names[:1] or [len(found)])
        raise InputError(
            f"the text holds {len(found)} graphs, at the lines {listed([each.line for each in found], 6)}. Choose one "
            f"by its name or number, as in {example}:{_listing(found)}"
        )
    if not diagrams:
        raise InputError(fitting[0].fault)
    asking = [diagram for diagram in diagrams if diagram.in_effects()] or diagrams[:1]
    if len(asking) > 1:
        asking[0].treatment, asking[0].outcome, asking[0].given, asking[0].effects = [], [], [], []
        asking[0].notes.append("the graph is there with several queries, so none is taken; --graph chooses one")
    return asking[0]


def _listing(found: list[_Found]) -> str:
    lines = []
    for number, (names, line, diagram, fault) in enumerate(found[:MOST_LISTED], 1):
        size = f"not read: {fault}"
        if diagram:
            size = f"variables: {len(diagram.names()):,}, edges: {len(diagram.directed) + len(diagram.bidirected):,}"
        lines.append(f"\n  {number}. {listed(names, 3) or '(no name)'}, line {line}; {size}")
    if len(found) > MOST_LISTED:
        lines.append(f"\n  and {len(found) - MOST_LISTED:,} more")
    return "".join(lines)
