"""Finding every graph in a script, a report, a notebook or a text of several, and choosing one."""

import re
from bisect import bisect
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt, flag, listed, suggestion
from mcid.instances.files import MAX_NESTING
from mcid.instances.formats import mermaid, unsupported
from mcid.instances.scripts.documents import Document, language_of
from mcid.instances.scripts.findings import Findings
from mcid.instances.scripts.reports import DIAGRAM, PYTHON, UNSAID, Chunk, R, Runs
from mcid.instances.scripts.values import Text, graph_of_text, is_maybe_graph, is_surely_graph
from mcid.models.diagram import Diagram
from mcid.models.union import ALL, Wanted, union_of

MOST_LISTED = 20
MOST_BLOCKS_IN_TURN = 100
NO_GRAPH = "no graph was found in this code. It must be written out: as text, as a list of edges or as formulas"


class _Found(NamedTuple):
    names: list[str]
    line: int
    diagram: Diagram | None
    fault: str


def read_document(document: Document, wanted: Wanted) -> Diagram | None:
    """None if it holds no graph, and may be one itself."""
    chunks = [
        chunk._replace(language=language_of(chunk.text, "")[0] or UNSAID) if chunk.language == UNSAID else chunk
        for chunk in document.chunks
    ]
    try:
        findings = _found_in(chunks)
        if not findings.graphs and not document.is_code and not document.notes:
            return None
        if not findings.graphs:
            reason = unsupported.refusal("\n".join(chunk.text for chunk in chunks)) or NO_GRAPH
            raise InputError("; ".join([reason, *document.notes[:3]]))
        diagram = _chosen_or_in_turn(findings, chunks, wanted)
    except InputError as error:
        raise InputError(_in_cells(str(error), document.cell_starts)) from None
    except RecursionError:
        raise InputError(f"the code is nested more than {MAX_NESTING} deep, the limit") from None
    notes = dict.fromkeys([*diagram.notes, *findings.notes, *document.notes])
    diagram.notes = [_in_cells(note, document.cell_starts) for note in notes]
    return diagram


def _found_in(chunks: Sequence[Chunk]) -> Findings:
    """Code that is only shown cannot change a graph of the code that runs, but it may hold one of its own."""
    run = {_bare(chunk) for chunk in chunks if chunk.runs == Runs.SURELY}
    chunks = [chunk for chunk in chunks if chunk.runs == Runs.SURELY or _bare(chunk) not in run]  # a copy, for display
    shown = [chunk for chunk in chunks if chunk.runs == Runs.NEVER and chunk.language in (R, PYTHON)]
    findings = _followed([chunk for chunk in chunks if chunk.runs != Runs.NEVER or chunk.language not in (R, PYTHON)])
    names = {name for _, own in findings.graphs for name in own}
    for chunk in shown:
        if not names.isdisjoint([*re.findall(r"[\w.]+", chunk.text), *re.findall(r"\w+", chunk.text)]):
            findings.notes.append(f"line {chunk.line}: this code is only shown and not run, so it changes no graph")
    apart = _followed(shown)
    findings.notes += apart.notes
    # A change to a graph of the code that runs is seen here as a graph that cannot be read.
    findings.graphs += [(graph, own) for graph, own in apart.graphs if not (graph.fault and names.intersection(own))]
    return findings


def _bare(chunk: Chunk) -> str:
    return " ".join(re.sub(r"(?m)^[ \t]*+#.*", "", chunk.text).split())


def _chosen_or_in_turn(findings: Findings, chunks: Sequence[Chunk], wanted: Wanted) -> Diagram:
    """Where no block is run, they may be one script. That guess is made only if it costs no edge and no latent."""
    try:
        return _chosen(_built(findings), wanted)
    except InputError:
        code = [place for place, chunk in enumerate(chunks) if chunk.language in (R, PYTHON)]
        if not 1 < len(code) <= MOST_BLOCKS_IN_TURN or any(chunks[place].runs != Runs.NEVER for place in code):
            raise
        script = [chunk._replace(runs=Runs.SURELY) for chunk in chunks]
        last = _chosen(_built(_followed(script)), wanted)
        for place in code[1:]:
            if _cautions(script[:place], wanted) - _cautions_of(last):
                raise
    last.notes.append("no code block is marked to be run, so they are read in turn, as one script")
    return last


def _cautions(chunks: Sequence[Chunk], wanted: Wanted) -> set[object]:
    with suppress(InputError):
        return _cautions_of(_chosen(_built(_followed(chunks)), wanted))
    return set()


def _cautions_of(diagram: Diagram) -> set[object]:
    """All that makes an effect harder to identify."""
    return {*diagram.latent, *diagram.directed, *map(frozenset, diagram.bidirected)}


def _in_cells(message: str, starts: Sequence[int]) -> str:
    def place(match: re.Match[str]) -> str:
        cell = bisect(starts, int(match[1]))
        return f"cell {cell}, line {int(match[1]) - starts[cell - 1] + 1}"

    return re.sub(r"\bline ([1-9][0-9]*)", place, re.sub(r", at the lines .*?\.", ".", message)) if starts else message


def _followed(chunks: Sequence[Chunk]) -> Findings:
    findings = Findings()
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
    defaults = diagram.default_cost, diagram.default_measure_cost, diagram.experiment_cost, diagram.participant_cost
    return frozenset(diagram.names()), edges, frozenset(diagram.latent), amounts, defaults


def _joins(first: Diagram, other: Diagram) -> bool:
    """Whether they are one diagram. If so, the first takes over what only the other says of its variables."""
    if _structure(first) != _structure(other):
        return False
    for key in ("captions", "doubts", "coefficients", "spreads", "binary"):
        ours, theirs = getattr(first, key), getattr(other, key)
        if any(ours[each] != theirs[each] for each in ours.keys() & theirs.keys()):
            return False
    first.captions |= other.captions
    first.doubts |= other.doubts
    return True


def _query(diagram: Diagram) -> object:
    return tuple(frozenset(names) for effect in diagram.asked() for names in effect)


def _built(findings: Findings) -> list[_Found]:
    """In order of their lines. One that is written twice is one."""
    found: list[_Found] = []
    alike: dict[object, list[_Found]] = {}
    for graph, names in sorted(findings.graphs, key=lambda entry: entry[0].line):
        try:
            diagram, fault = graph.diagram(), ""
        except InputError as error:
            diagram, fault = None, str(error)
        if diagram and not diagram.names():
            continue
        earlier = alike.setdefault((_structure(diagram), _query(diagram)) if diagram else fault, [])
        first = next(
            (each for each in earlier if not (each.diagram and diagram) or _joins(each.diagram, diagram)), None
        )
        if first is None:
            earlier.append(first := _Found([], graph.line, diagram, fault))
            found.append(first)
        first.names.extend(name for name in names if name not in first.names)
    if not found:
        raise InputError("no graph was found: there are no variables")
    return found


def _chosen(found: list[_Found], wanted: Wanted) -> Diagram:
    """Several that are wanted give their union. One graph's own name comes before any other reading of the words."""
    if wanted is None or (isinstance(wanted, str) and any(wanted in each.names for each in found)):
        return _the_one(found, wanted)
    if wanted == ALL:
        choices: Sequence[str] = [_name_of(number, found) for number in range(1, len(found) + 1)]
    else:
        choices = [each.strip() for each in wanted.split(",")] if isinstance(wanted, str) else wanted
    return union_of([(each, _the_one(found, each)) for each in dict.fromkeys(choices)])


def _the_one(found: list[_Found], wanted: str | None) -> Diagram:
    fitting = found
    if wanted is not None:
        fitting = [each for each in found if wanted in each.names]
        fitting = fitting or [each for number, each in enumerate(found, 1) if str(number) == wanted]
        if not fitting:
            hint = suggestion(wanted, [name for each in found for name in each.names]) or "."
            raise InputError(f"graph: there is no {excerpt(wanted)}{hint} The text holds:{_listing(found)}")
    diagrams = [each.diagram for each in fitting if each.diagram]
    asking = [diagram for diagram in diagrams if diagram.in_effects()] or diagrams[:1]
    if len(fitting) > 1 and not (len(diagrams) == len(fitting) and all(_joins(asking[0], each) for each in diagrams)):
        if wanted is not None:
            raise InputError(f"graph: {excerpt(wanted)} holds several in turn; choose by number:{_listing(found)}")
        example = flag("--graph", [_example(found)])
        raise InputError(
            f"the text holds {len(found)} graphs, at the lines {listed([each.line for each in found], 6)}. Plan for "
            "them "
            f"all with --graph {ALL}, or choose one by its name or number, as in {example}:{_listing(found)}"
        )
    if not diagrams:
        raise InputError(fitting[0].fault)
    if len(asking) > 1:
        asking[0].treatment, asking[0].outcome, asking[0].given, asking[0].effects = [], [], [], []
        asking[0].notes.append("the graph is there with several queries, so none is taken; --graph chooses one")
    return asking[0]


def _example(found: list[_Found]) -> str:
    """What chooses the last graph that can be read."""
    return _name_of(max((number for number, each in enumerate(found, 1) if each.diagram), default=len(found)), found)


def _name_of(number: int, found: list[_Found]) -> str:
    own = (name for name in found[number - 1].names if sum(name in each.names for each in found) == 1)
    return next(own, str(number))


def _listing(found: list[_Found]) -> str:
    lines = []
    for number, (names, line, diagram, fault) in enumerate(found[:MOST_LISTED], 1):
        size = f"not read: {fault}"
        if diagram:
            size = f"variables: {len(diagram.names()):,}, edges: {len(diagram.directed) + len(diagram.bidirected):,}"
            size += f", latent: {listed(diagram.latent, 4)}" if diagram.latent else ""
        lines.append(f"\n  {number}. {listed(names, 3) or '(no name)'}, line {line}; {size}")
    if len(found) > MOST_LISTED:
        lines.append(f"\n  and {len(found) - MOST_LISTED:,} more")
    return "".join(lines)
