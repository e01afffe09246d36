"""lavaan's model syntax."""

import re
from collections.abc import Iterator
from itertools import product

from mcid.graphs.errors import InputError, excerpt, located
from mcid.instances.files import COMBINING, HEAD
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.formats.parsing.tokens import has_header
from mcid.models.diagram import Diagram
from mcid.models.edges import Arrow

_NAME = rf"[^\W\d][\w.{COMBINING}]*+|\.[\w.]*+"
_NUMBER = r"-?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE]-?[0-9]++)?"
_TERM = rf"(?:efa\([^()]*+\)[ \t]*+\*[ \t]*+)?(?:{_NAME})"
_STATEMENT = re.compile(rf"(?:{_TERM})(?:[ \t]*+\+\s*+(?:{_TERM}))*+[ \t]*+(?:[=<]?~|\|[^\n|]*\bt[0-9])")
_OPERATOR = re.compile(r"=~|<~|~\*~|~\s*+~|~|:=|==|<|>|\|")
_COMMENT = re.compile(r"[#!][^\n]*+|^```.*", re.MULTILINE)
# A label in quotes, or the parameter in equal("y~x"), may hold anything.
_QUOTED = re.compile(r"""(?:"[^"\n]*+"|'[^'\n]*+')(?=[ \t]*+[*),])""")


def begins_model(text: str) -> bool:
    start = _COMMENT.sub("", text).lstrip(" \t\n'\"")
    return "~" in start and bool(_STATEMENT.match(start) or re.match(r"(?:group|level)\s*+:", start))


def matches(text: str, suffix: str) -> bool:
    if "~" not in text[:HEAD] or has_header(text) or suffix in (".csv", ".tsv"):
        return False
    return begins_model(text[:HEAD]) and not re.search(r"->|[→←↔]", _COMMENT.sub("", text[:HEAD]))


def read(text: str) -> Diagram:
    builder = Builder()
    if quoted := re.fullmatch(r"""(\s*+)(["'])(.*)\2\s*+""", text, re.DOTALL):
        text = quoted[1] + quoted[3]
    for line, statement in _statements(text):
        with located(f"line {line}"):
            _add_statement(builder, statement)
    diagram = builder.finish()
    causes, effects = ({edge[end] for edge in diagram.directed} for end in (0, 1))
    if len(causes - effects) > 1 or len(effects - causes) > 1:
        diagram.notes.append(
            "only the ~~ that are written are read as confounders; lavaan's sem() also lets the variables with no "
            "cause covary, and the final outcomes too"
        )
    return diagram


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """A line with no operator goes on from the one above it."""
    start = 0
    pieces: list[str] = []
    for number, line in enumerate(_COMMENT.sub("", _QUOTED.sub("label", text)).split("\n"), 1):
        for piece in filter(None, map(str.strip, line.split(";"))):
            if re.match(r"(?:group|level|block|class)\s*+:(?!=)[^~]*+$", piece):
                raise InputError(f"line {number}: a model for several groups or levels is not one graph; keep one")
            if pieces and _OPERATOR.search(piece):
                yield start, " ".join(pieces)
                pieces = []
            start = start if pieces else number
            pieces.append(piece)
    if pieces:
        yield start, " ".join(pieces)


def _add_statement(builder: Builder, statement: str) -> None:
    operator = _OPERATOR.search(statement)
    if operator is None or statement.startswith("<-", operator.start()):
        raise InputError(f"expected a formula, as in y ~ x + z, x ~~ y or f =~ a + b, not {excerpt(statement)}")
    kind = "".join(operator[0].split())
    if kind not in ("~", "~~", "=~", "<~"):
        builder.remark("definitions, thresholds and constraints on parameters are not used:", statement)
        return
    left, _, _ = _terms(statement[: operator.start()])
    right, absent, fixed = _terms(statement[operator.end() :].removesuffix(","))
    for name in left:
        builder.add_node(name, {"latent": None} if kind in ("=~", "<~") else None)
    for name in absent:
        builder.add_node(name)
    for name, (term, value) in product(left, fixed):
        _add_fixed_value(builder, name, kind, term, value)
    if kind == "~~":
        for name in left:  # with itself it is a variance
            builder.add_edges([name], "<->", [other for other in right if other != name])
        return
    builder.add_edges(left, "->" if kind == "=~" else "<-", right)
    if "efa(" in statement[: operator.start()]:  # the factors of an exploratory block covary
        for number, name in enumerate(left):
            builder.add_edges([name], "<->", left[:number])


def _add_fixed_value(builder: Builder, name: str, kind: str, term: list[str], value: str) -> None:
    if len(term) > 1 or term == [name] or (kind == "=~" and float(value) == 1):
        subject = f"{name} {kind} {value}*{':'.join(term)}"
        builder.remark("a fixed variance, interaction or scale of a factor is not used for sizing:", subject)
    else:
        builder.add_coefficient(Arrow.of(name, {"~~": "<->", "=~": "->"}.get(kind, "<-"), term[0]), value)


def _terms(side: str) -> tuple[list[str], list[str], list[tuple[list[str], str]]]:
    """The variables; apart from them those whose coefficient is fixed at zero; and each other fixed value."""
    fixed: list[tuple[list[str], str]] = []
    present: list[str] = []
    absent: list[str] = []
    side = re.sub(rf"(?<![\w.])\(\s*+({_NUMBER})\s*+\)", r"\1", re.sub(r"(?<=[0-9][eE])\+", "", side))
    without_calls = re.sub(r"\((?:[^()]|\([^()]*+\))*+\)", "()", side)
    for term in without_calls.split("+"):
        *modifiers, variable = (piece.strip() for piece in re.split(r"[*?]", term))
        names = [name.strip() for name in variable.split(":")]  # an interaction has both as causes
        known = all(re.fullmatch(r"-?\s*+[\w.-]*+(?:\(\))?", modifier) and modifier for modifier in modifiers)
        if not known or not (variable in ("0", "1") or all(re.fullmatch(_NAME, name) for name in names)):
            raise InputError(f"{excerpt(term.strip())} is not a variable, with or without a coefficient as in b*x")
        if variable not in ("0", "1"):
            zero = "?" not in term and any(re.fullmatch(r"-?0*+\.?0*+", modifier) for modifier in modifiers)
            (absent if zero else present).extend(names)
            values = [] if zero or "?" in term else ["".join(modifier.split()) for modifier in modifiers]
            fixed += [(names, value) for value in values if re.fullmatch(_NUMBER, value)]
    return present, absent, fixed
