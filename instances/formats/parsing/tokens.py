"""The words of dagitty and DOT text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt, line_at
from mcid.instances.files import HEAD

HEADER = re.compile(
    r"""^[^\S\n]*+(?:strict\s++)?(?P<type>dag|pdag|mag|pag|graph|digraph)
    (?:\s++(?:"(?:[^"\\\n]|\\.){0,500}+"|'[^'\n]{0,500}+'|\w[\w.-]{0,500}+))?\s*+\{""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_LETTER = r"(?:[0-9A-Za-z_.]|[^\x00-\x7f\s→←↔⟶⟵⟷“”‘’—–\ufeff\u200b])"
_TOKEN = re.compile(
    rf"""
    (?P<newline>\n|\\n)
  | (?P<skip>[^\S\n]++|[\ufeff\u200b]|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)
  | (?P<arrow><-->|<->|<=>|-->|<--(?!\d)|@->|<-@|@--|--@|@-@|---|->|=>|[→←↔⟶⟵⟷]
      |(?<=[\w"'][ ])(?:o->|o--|o-o|<-o|--o)(?=[ ][\w"'])|<-|--)
  | (?P<bare>-?{_LETTER}++(?:-{_LETTER}++)*+)
  | (?P<quoted>"(?:[^"\\]++|\\.)*+")
  | (?P<fancy>'[^'\n]*+'|(?:(?<==)|(?<==[ ]))'[^']*+'|“[^”\n]*+”|‘[^’\n]*+’)
  | (?P<mark>[{{}}\[\]=;,:+])
    """,
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ANGLE = re.compile(r"[<>]")


class Token(NamedTuple):
    kind: str  # bare, quoted, arrow, end, or the punctuation mark itself
    text: str
    offset: int
    starts_line: bool


def has_header(text: str) -> bool:
    return bool(HEADER.search(text[:HEAD]))


def tokens(text: str, start: int = 0) -> Iterator[Token]:
    at, starts_line = start, True
    match_at = _TOKEN.match
    while at < len(text):
        match = match_at(text, at)
        if match is None:
            end = _end_of_html(text, at)
            yield Token("quoted", text[at + 1 : end - 1], at, starts_line)
            at, starts_line = end, False
            continue
        kind, word = match.lastgroup or "", match[0]
        if kind == "newline":
            starts_line = True
        elif kind != "skip":
            if kind == "bare" and word[-1] == "." and word.rstrip(".").endswith("-"):
                raise InputError(
                    f"{line_at(text, at)}: -.-> is Mermaid's arrow; begin the text with the line 'flowchart LR'"
                )
            if kind == "quoted":
                word = _ESCAPE.sub(lambda m: {'"': '"', "\n": ""}.get(m[1], m[0]), word[1:-1])
            elif kind == "fancy":
                kind, word = "quoted", word[1:-1]
            yield Token(word if kind == "mark" else kind, word, at, starts_line)
            starts_line = False
        at = match.end()
    while True:
        yield Token("end", "the end of the text", len(text), True)


def _end_of_html(text: str, start: int) -> int:
    """DOT's <...> string, as a value; anything else that no token matches is an error."""
    if text[start] == "<" and text[max(0, start - 20) : start].rstrip().endswith("="):
        depth = 0
        for angle in _ANGLE.finditer(text, start):
            depth += 1 if angle[0] == "<" else -1
            if not depth:
                return angle.end()
    rest = text[start : start + 30].partition("\n")[0]
    if rest[0] in "\"'“‘" or rest.startswith("/*"):
        raise InputError(f"{line_at(text, start)}: {excerpt(rest)} is never closed")
    raise InputError(f"{line_at(text, start)}: unexpected {excerpt(rest)}; a name with such signs needs quotes")
