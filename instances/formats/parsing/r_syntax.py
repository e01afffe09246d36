"""Enough of R's syntax to find a call among other code and to split its arguments. Nothing is run."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt, line_at, listed
from mcid.instances.files import COMBINING, unescaped

STRING = r"""(?:"{3}(?s:.*?)"{3}|"(?:[^"\\]++|\\(?s:.))*+"|'(?:[^'\\]++|\\(?s:.))*+')"""
_TOKEN = re.compile(
    rf"(?P<skip>\s++|\#[^\n]*+)|(?P<text>{STRING}|“[^”]*+”)|(?P<name>[\w.{COMBINING}]++|`[^`]++`)|(?P<sign>[^\"'`“])"
)
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")


class Token(NamedTuple):
    kind: str  # text, name, or the sign itself
    text: str
    offset: int


class Argument(NamedTuple):
    key: str  # empty if it has none
    tokens: list[Token]


def content(string: str) -> str:
    quotes = 3 if string.startswith('"""') else 1
    return unescaped(string[quotes:-quotes])


def tokens(text: str, at: int) -> Iterator[Token]:
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None:
            raise InputError(f"{line_at(text, at)}: the quote in {excerpt(text[at : at + 30])} is never closed")
        if match["text"]:
            yield Token("text", content(match[0]), at)
        elif match["name"]:
            yield Token("name", match[0].strip("`"), at)
        elif match["sign"]:
            yield Token(match[0], match[0], at)
        at = match.end()


def in_code(pattern: str, text: str) -> Iterator[re.Match[str]]:
    """The matches that are not in a comment."""
    for match in re.finditer(rf"(?:\#|(?<!:)//)[^\n]*+|\"[^\"\n]*+\"|'[^'\n]*+'|(?P<code>{pattern})", text):
        if match["code"]:
            yield match


def arguments(text: str, after_bracket: int) -> list[Argument]:
    found: list[list[Token]] = [[]]
    depth = 0
    for token in tokens(text, after_bracket):
        depth += (token.kind in _OPENING) - (token.kind in _CLOSING)
        if depth < 0:
            return [_argument(piece) for piece in found if piece]
        if token.kind == "," and not depth:
            found.append([])
        elif found[-1] or token.kind != "+":  # the console begins a continued line with +
            found[-1].append(token)
    raise InputError(f"{line_at(text, after_bracket)}: this ( is never closed; is the text cut short?")


def _argument(piece: list[Token]) -> Argument:
    named = len(piece) > 2 and piece[1].kind == "="
    return Argument(piece[0].text, piece[2:]) if named else Argument("", piece)


def strings(text: str, offset: int, follow: bool = True) -> list[Argument] | None:
    """What the expression at `offset` holds: a string, a vector of them, or a variable set once to either."""
    stream = tokens(text, offset)
    first = next(stream, None)
    if first is None or first.kind == "text":
        return first and [Argument("", [first])]
    if first.kind != "name":
        return None
    if first.text == "NULL":
        return []
    if (second := next(stream, None)) and second.kind == "(":
        items = arguments(text, second.offset + 1)
        items = [item for item in items if item.key not in ("sep", "collapse")]
        plain = all([token.kind for token in item.tokens] == ["text"] for item in items)
        return items if plain and first.text in ("c", "list", "paste", "paste0") else None
    settings = list(in_code(rf"(?m:(?:^|;)[ \t>]*+){re.escape(first.text)}\s*+(?:<-|=)", text[:offset]))
    return strings(text, settings[0].end(), follow=False) if follow and len(settings) == 1 else None


def only_one(text: str, offsets: list[int]) -> None:
    if len(offsets) > 1:
        lines = listed([line_at(text, offset).removeprefix("line ") for offset in offsets[:6]])
        raise InputError(f"the text holds {len(offsets)} graphs, at the lines {lines}; keep the one that you mean")


def in_place(text: str, token: Token) -> str:
    """A string's content, below as many line ends as stand above it, so that messages name the right line."""
    return "\n" * text.count("\n", 0, token.offset) + token.text
