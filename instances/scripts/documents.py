"""Cutting a file into chunks of R, of Python and of diagram text."""

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt
from mcid.instances.files import HEAD
from mcid.instances.formats import mermaid
from mcid.instances.formats.parsing.tokens import HEADER
from mcid.instances.scripts.reports import (
    DIAGRAM,
    LANGUAGES,
    PYTHON,
    UNSAID,
    Chunk,
    R,
    Report,
    Runs,
    is_switched_off,
    options_of,
)

_SUFFIXES = {".r": R, ".py": PYTHON}
_PYTHON = r"(?m)^[ \t]*+(?:import \w[\w.]*+(?: as \w++)?[ \t]*+(?:#.*)?$|from [\w.]++ import |def \w++\()"
_R = r"(?m)^[ \t>]*+(?:library|require)\(|(?<!\w)(?:dagify|dagitty|psem|check_dag|grViz|model2network)\("
_STATEMENT = r"""(?m)^[ \t>]*+(?:[\w.]++[ \t]*+(?:<<?-|=)\s*+(?:[rf]?["']|[\[({]|[\w.:]++\()|[\w.:]++\(\s*+["'\[])"""
_LIST = r"""(?:\s++|#[^\n]*+)*+(?:[\[(]\s*+(?:#[^\n]*+\s*+)*+[\[(]?|\{\s*+\()\s*+["']"""
_OPENS_BLOCK = r"(?m)^[ \t>]*+(?:```|~~~[ {]*+[a-z]++\}?$)"


class Document(NamedTuple):
    chunks: Sequence[Chunk]
    is_code: bool = False  # surely, so that it is no graph as it stands
    cell_starts: Sequence[int] = ()  # of a notebook, whose lines are counted through all its cells
    notes: Sequence[str] = ()


def as_document(text: str, suffix: str) -> Document | None:
    """None if the text can only be one graph, in a notation of its own."""
    if '"cell_type"' in text[:HEAD] or suffix == ".ipynb":
        return _notebook(text)
    if suffix not in _SUFFIXES and ("```" in text or "~~~" in text) and re.search(_OPENS_BLOCK, text):
        report = Report(text)
        return Document(report.chunks, suffix in (".rmd", ".qmd"), notes=report.notes)
    language, sure = language_of(text, suffix)
    if language is not None:
        return Document(_spun(text) if language == R else [Chunk(language, text, 1)], sure)
    several = _diagrams(text) if sum(map(text.casefold().count, ("dag", "graph", "flowchart"))) > 1 else []
    return Document(several) if len(several) > 1 else None


def language_of(text: str, suffix: str) -> tuple[str | None, bool]:
    """The language if the text may be code, and whether it surely is."""
    head = text[:HEAD]
    header = HEADER.search(head) or mermaid.HEADER.search(head)
    above = re.sub(r"(?m)^[ \t]*+(?:#|//|%%).*", "", head[: header.start()]) if header else head
    if not re.search(r"""[("']""", above):
        return None, False
    if re.search(_PYTHON, above):
        return PYTHON, True
    if re.search(_R, above) and suffix != ".py":
        return R, True
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix], False
    if re.match(_LIST, head):
        return PYTHON, False
    if not re.search(_STATEMENT, above):
        return None, False
    # Arrows outside the strings make it a graph with a label, and not code.
    outside = re.sub(r"""(?s)\"{3}.*?\"{3}|"(?:[^"\\]++|\\.)*+"|'(?:[^'\\]++|\\.)*+'|#[^\n]*+""", "", text)
    if "->" in outside and not re.search(r"\w\(", outside):
        return None, False
    return R if re.search(r"<-|\bc\(|::|~|\bpaste0?\(", outside) else PYTHON, False


def _spun(text: str) -> list[Chunk]:
    """An R script, cut where a comment for knitr's `spin` switches a stretch of it off."""
    chunks, start, line = [], 0, 1
    for stretch in re.finditer(r"(?m)^#+[-+|](.*\beval\b.*)\n(?:(?!#+['+]|#+- ).*\n?)*+", text):
        if is_switched_off(options_of("", stretch[1])):
            for piece, runs in ((text[start : stretch.start()], Runs.SURELY), (stretch[0], Runs.PERHAPS)):
                chunks.append(Chunk(R, piece, line, runs=runs))
                line += piece.count("\n")
            start = stretch.end()
    return [*chunks, Chunk(R, text[start:], line)]


def _notebook(text: str) -> Document | None:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(data, dict) or "cells" not in data:
        return None
    chunks: list[Chunk] = []
    starts, notes = [1], []
    try:
        about = data.get("metadata", {})
        said = about.get("kernelspec", {}).get("language") or about.get("language_info", {}).get("name") or PYTHON
        for cell in data["cells"]:
            source = "".join(cell.get("source", "")).replace("\r\n", "\n")
            if cell["cell_type"] == "code":
                is_skipped = "skip-execution" in cell.get("metadata", {}).get("tags", ())
                runs = Runs.PERHAPS if is_skipped or is_switched_off(options_of(source)) else Runs.SURELY
                chunks += _code_cell(source, starts[-1], LANGUAGES.get(said.casefold()), runs)
                for line, magic in enumerate(source.split("\n"), starts[-1]):
                    if code := re.match(r"\s*+%R\s++(?:-\w\s++\w++\s++)*+(.*)", magic):
                        chunks.append(Chunk(R, code[1], line, runs=runs))
                    elif re.match(r"\s*+%(?:run|load|store)\s", magic):
                        notes.append(f"line {line}: what {excerpt(magic.strip())} brings in is not read")
            else:
                chunks += [each for each in Report(source, starts[-1]).chunks if each.language in (DIAGRAM, UNSAID)]
            starts.append(starts[-1] + source.count("\n") + 1)
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"cell {len(starts)}: this is not a notebook as Jupyter writes one") from None
    return Document(chunks, True, starts, notes)


def _code_cell(source: str, line: int, language: str | None, runs: Runs) -> list[Chunk]:
    if magic := re.match(r"\s*+%%(\w++).*", source):
        source, word = "\n" * magic[0].count("\n") + source[magic.end() :], magic[1].casefold()
        language = language if word in ("time", "timeit", "capture", "prun") else LANGUAGES.get(word)
    return [] if language is None else [Chunk(language, source, line, runs=runs)]


def _diagrams(text: str) -> list[Chunk]:
    """A text of several graphs in dagitty, DOT or Mermaid, cut at their headers."""
    bare = re.sub(r"(?s)/\*.*?(?:\*/|\Z)", lambda comment: re.sub(r"[^\n]", " ", comment[0]), text)
    headers = sorted([*HEADER.finditer(bare), *mermaid.HEADER.finditer(bare)], key=lambda header: header.start())
    headers = [header for header in headers if header[0].strip() != "graph"]  # alone on a line, it may be a name
    starts = [0, *(header.start() for header in headers[1:])]
    chunks, line = [], 1
    for header, start, end in zip(headers, starts, [*starts[1:], len(text)], strict=False):
        name = re.search(r"""(?:dag|graph)\s++["']?([^"'{]+?)["']?\s*+\{""", header[0])
        chunks.append(Chunk(DIAGRAM, text[start:end], line, name[1] if name else ""))
        line += text.count("\n", start, end)
    return chunks
