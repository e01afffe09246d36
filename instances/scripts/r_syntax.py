"""R's grammar. Every operator becomes a call, as in R itself, and a pipe becomes the call that it stands for."""

import re
from bisect import bisect
from collections.abc import Iterator
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt
from mcid.instances.files import COMBINING, MAX_NESTING, unescaped

_TOKEN = re.compile(
    rf"""(?P<skip>[^\S\n]++|\#[^\n]*+)|(?P<newline>\n)
    |(?P<raw>[rR](?P<quote>["'])(?P<dashes>-*+)[(\[{{](?P<inside>.*?)[)\]}}](?P=dashes)(?P=quote))
    |(?P<text>"(?:[^"\\]++|\\.)*+"|'(?:[^'\\]++|\\.)*+'|“[^”]*+”)
    |(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?[Li]?(?![\w.]))
    |(?P<name>[\w.{COMBINING}]++|`[^`]++`)
    |(?P<sign><<-|->>|:::?|%[^%\n]*+%|<-|->|:=|\|>|[<>=!]=|&&|\|\||\*\*|[^"'`“])""",
    re.VERBOSE | re.DOTALL,
)
_LEVELS = (
    "?", "=", "<- <<- :=", "-> ->>", "~", "| ||", "& &&", "!", "== != < > <= >=", "+ -", "* /", "%% |>", ":", "sign",
    "^ **",
)  # fmt: skip
_STRENGTH = {sign: strength for strength, signs in enumerate(_LEVELS, 1) for sign in signs.split()}
_RIGHT_TO_LEFT = ("=", "<-", "<<-", ":=", "^", "**")
_PIPES = ("|>", "%>%", "%T>%", "%<>%", "%!>%")
_CLOSING = {"(": ")", "[": "]"}


class Token(NamedTuple):
    kind: str  # text, number, name, newline, end, or the sign itself
    text: str
    start: int
    end: int


class Node(NamedTuple):
    kind: str  # text, number, name or call
    text: str  # for a call the function, without its package; empty if that is computed, and then the first argument
    line: int
    arguments: list[tuple[str, "Node"]] = []  # noqa: RUF012

    @property
    def operands(self) -> list["Node"]:
        return [node for _, node in self.arguments]

    def calls(self, *functions: str) -> bool:
        return self.kind == "call" and self.text in functions

    def walk(self) -> Iterator["Node"]:
        queue = [self]
        for node in queue:
            yield node
            queue += node.operands


class Unparsed(NamedTuple):
    code: str
    line: int
    fault: str


def _call(function: str, line: int, *operands: Node) -> Node:
    return Node("call", function, line, [("", node) for node in operands])


def statements(code: str, first_line: int) -> Iterator[Node | Unparsed]:
    """After a statement that cannot be parsed, it goes on with the next line."""
    parser = _Parser(code, first_line)
    while True:
        start = parser.at
        try:
            if (node := parser.statement()) is None:
                return
            yield node
        except InputError as error:
            end = code.find("\n", max(parser.at, start)) + 1 or len(code)
            start += len(code[start:end]) - len(code[start:end].lstrip())
            yield Unparsed(code[start:end], parser.line(start), str(error))
            parser.at, parser.depth, parser.ahead = end, 0, None


class _Parser:
    def __init__(self, code: str, first_line: int) -> None:
        self.code, self.first_line = code, first_line
        self.breaks = [match.start() for match in re.finditer("\n", code)]
        self.at = self.depth = 0
        self.ahead: Token | None = None

    def line(self, offset: int) -> int:
        return self.first_line + bisect(self.breaks, offset - 1)

    def fail(self, token: Token, message: str) -> InputError:
        return InputError(f"line {self.line(token.start)}: {message}")

    def peek(self, past_newlines: bool = False) -> Token:
        while self.ahead is None or (past_newlines and self.ahead.kind == "newline"):
            self.at = self.ahead.end if self.ahead else self.at
            self.ahead = self._scan()
        return self.ahead

    def _scan(self) -> Token:
        while (match := _TOKEN.match(self.code, self.at)) and match["skip"]:
            self.at = match.end()
        if match is None:
            token = Token("end", "the end of the text", self.at, self.at)
            if self.at < len(self.code):
                raise self.fail(token, f"the quote in {excerpt(self.code[self.at : self.at + 30])} is never closed")
            return token
        kind, text = match.lastgroup or "", match[0]
        if kind in ("raw", "text"):
            kind, text = "text", match["inside"] if kind == "raw" else unescaped(text[1:-1])
        return Token(text if kind == "sign" else kind, text.strip("`") if kind == "name" else text, *match.span())

    def take(self) -> Token:
        token = self.peek(True)
        self.at, self.ahead = token.end, None
        return token

    def expect(self, kind: str, opening: Token) -> None:
        token = self.peek(True)
        if token.kind == "end":
            raise self.fail(opening, f"this {opening.text} is never closed; is the text cut short?")
        if token.kind != kind:
            raise self.fail(token, f"expected {kind}, not {excerpt(token.text)}")
        self.take()

    def statement(self, closing: str = "end") -> Node | None:
        while self.peek(True).kind == ";":
            self.take()
        if self.peek().kind in (closing, "end"):
            return None
        node = self.expression(0, False)
        if (token := self.peek()).kind not in ("newline", ";", "end", closing):
            raise self.fail(token, f"unexpected {excerpt(token.text)}")
        return node

    def expression(self, weakest: int, bracketed: bool) -> Node:
        """Inside brackets, a line's end does not end it."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.fail(self.peek(), f"the code is nested more than {MAX_NESTING} deep, the limit")
        left = self._operand(bracketed)
        while True:
            sign = self.peek(bracketed).kind
            strength = _STRENGTH.get("%%" if len(sign) > 1 and sign.startswith("%") else sign, 0)
            if sign in ("(", "[", "$", "@", "::", ":::"):
                left = self._suffixed(left, self.take())
            elif strength > weakest and sign != "!":
                self.take()
                left = _combined(sign, left, self.expression(strength - (sign in _RIGHT_TO_LEFT), bracketed))
            else:
                self.depth -= 1
                return left

    def _suffixed(self, left: Node, token: Token) -> Node:
        if token.kind in _CLOSING:
            if token.kind == "[" and self.peek().kind == "[":
                arguments = self._arguments(self.take())
                self.expect("]", token)
            else:
                arguments = self._arguments(token)
            if token.kind == "(" and left.kind in ("name", "text"):
                return Node("call", left.text, left.line, arguments)
            return Node("call", "[" if token.kind == "[" else "", left.line, [("", left), *arguments])
        if (member := self.take()).kind not in ("name", "text"):
            raise self.fail(member, f"expected a name after {token.text}")
        if token.kind in ("$", "@"):
            return _call("[", left.line, left, Node("text", member.text, left.line))
        return Node("name", member.text, left.line)

    def _arguments(self, opening: Token) -> list[tuple[str, Node]]:
        closing, found = _CLOSING[opening.kind], []
        while (first := self.peek(True)).kind not in (closing, "end"):
            if first.kind == ",":
                self.take()
                continue
            key, node = "", self.expression(_STRENGTH["="], True)
            if self.peek(True).kind == "=":
                self.take()
                empty = self.peek(True).kind in (",", closing)
                key, node = node.text, Node("name", "NULL", node.line) if empty else self.expression(0, True)
            found.append((key, node))
            if self.peek(True).kind != ",":
                break
        self.expect(closing, opening)
        return found

    def _operand(self, bracketed: bool) -> Node:
        token = self.peek(True)
        if token.kind not in ("name", "text", "number", "(", "{", "\\", "-", "+", "!", "~", "?"):
            raise self.fail(token, f"unexpected {excerpt(token.text)}")
        self.take()
        line, word = self.line(token.start), self.code[token.start : token.end] if token.kind != "text" else ""
        if word in ("function", "\\", "if", "for", "while", "repeat"):
            return self._control(token, line, bracketed)
        if token.kind in ("name", "text", "number"):
            return Node(token.kind, token.text, line)
        if token.kind == "(":
            inner = self.expression(0, True)
            self.expect(")", token)
            return _call("(", line, inner)
        if token.kind == "{":
            body = list(iter(lambda: self.statement("}"), None))
            self.expect("}", token)
            return _call("{", line, *body)
        strength = _STRENGTH["sign" if token.kind in "+-" else token.kind]
        return _call(token.kind, line, self.expression(strength, bracketed))

    def _control(self, token: Token, line: int, bracketed: bool) -> Node:
        word, head = "function" if token.text == "\\" else token.text, []
        if word != "repeat":
            opening = self.peek(True)
            self.expect("(", token)
            if word == "for":
                head.append((self.take().text, Node("name", "NULL", line)))
                self.take()
            head += self._arguments(opening)
        node = Node("call", word, line, [*head, ("", self.expression(0, bracketed))])
        place = self.at, self.ahead
        if word == "if" and self.peek(True)[:2] == ("name", "else"):
            self.take()
            node.arguments.append(("", self.expression(0, bracketed)))
        else:
            self.at, self.ahead = place
        return node


def _combined(sign: str, left: Node, right: Node) -> Node:
    if sign in _PIPES:
        placed = [(key, left if node[:2] in (("name", "."), ("name", "_")) else node) for key, node in right.arguments]
        if not any(node is left for _, node in placed):
            placed.insert(0, ("", left))
        piped = Node("call", "" if right.calls("{", "(") else right.text, right.line, placed)
        return _call("<-", left.line, left, piped) if sign == "%<>%" else piped
    if sign in ("->", "->>"):
        return _call("<-" if sign == "->" else "<<-", right.line, right, left)
    if sign == "+" and left.calls("+") and len(left.arguments) > 1:  # a long sum stays flat
        left.arguments.append(("", right))
        return left
    return _call("<-" if sign == "=" else sign, left.line, left, right)
