"""A graph among R code: ggdag's dagify(), or dagitty or DOT text in a string."""

import re
from itertools import pairwise

from mcid.graphs.errors import InputError, excerpt, line_at, located, suggestion
from mcid.instances.formats import arrows
from mcid.instances.formats.parsing import r_syntax
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.formats.parsing.r_syntax import Token
from mcid.instances.formats.parsing.tokens import HEADER
from mcid.models.diagram import Diagram

_CALL = r"(?<![\w])(?:dagify|dagitty|grViz)\s*+\("
_ASSIGNED = rf"(?m:^)[ \t>]*+[\w.]++[ \t]*+(?:<-|=)[ \t]*+(?=(?P<string>{r_syntax.STRING}))"
_SETTER = r"\b(?P<role>latents|exposures|outcomes|adjustedNodes)\s*+\([^()]*+\)\s*+(?:<-|=)"
_ROLES = {"exposure": "treatment", "outcome": "outcome", "latent": "latent"}


def _graphs(text: str) -> list[re.Match[str]]:
    calls = list(r_syntax.in_code(_CALL, text)) if re.search("dagify|dagitty|grViz", text) else []
    if calls or not re.search(r"""(?:<-|=)[ \t]*+["']""", text):
        return calls
    assigned = [match for match in r_syntax.in_code(_ASSIGNED, text) if "->" in match["string"]]
    # Arrows outside the strings make it a graph with a label, and not code.
    return assigned if sum(match["string"].count("->") for match in assigned) == text.count("->") else []


def matches(text: str, suffix: str) -> bool:
    header = HEADER.search(text)
    if header and not re.search(r"""[("']""", text[: header.start()]):
        return False
    return any(not header or graph.start() < header.start() for graph in _graphs(text)[:1])


def read(text: str) -> Diagram:
    graphs = _graphs(text)
    r_syntax.only_one(text, [graph.start() for graph in graphs])
    (graph,) = graphs
    if graph[0].startswith("dagify"):
        diagram = _dagify(text, graph.end())
    else:
        given = r_syntax.arguments(text, graph.end()) if graph[0].endswith("(") else None
        pieces = _strings(text, given[0].tokens[0].offset if given else graph.end(), "the graph")
        whole = "\n".join(piece.text for piece in pieces)
        diagram = arrows.read(r_syntax.in_place(text, Token("text", whole, pieces[0].offset if pieces else 0)))
    for setter in r_syntax.in_code(_SETTER, text):
        names = [token.text for token in _strings(text, setter.end(), setter["role"])]
        if role := _ROLES.get(setter["role"].removesuffix("s")):
            diagram.set(role, names)
        else:
            diagram.notes.append("adjustedNodes is not used (the formula says what to adjust for)")
    calls = dict.fromkeys(match[0] for match in r_syntax.in_code(r"(?<![\w.])[\w.]++(?=\()", text))
    understood = ("dagify", "dagitty", "grViz", "library", "require", "c", "list", "latents", "exposures", "outcomes")
    if others := [call for call in calls if call not in understood]:
        diagram.notes.append(f"only the graph is read; the other code is not run: {', '.join(others[:6])}")
    return diagram


def _strings(text: str, offset: int, what: str) -> list[Token]:
    found = r_syntax.strings(text, offset)
    if found is None:
        raise InputError(f"{line_at(text, offset)}: {what} is computed, and code is not run; write it out in quotes")
    return [item.tokens[0] for item in found]


def _dagify(text: str, after_bracket: int) -> Diagram:
    builder = Builder()
    settings = []
    for argument in r_syntax.arguments(text, after_bracket):
        if argument.key and not any(token.kind == "~" for token in argument.tokens[:3]):
            settings.append(argument)
            continue
        try:
            _add_formula(builder, argument.tokens)
        except InputError as error:
            raise InputError(f"{line_at(text, argument.tokens[0].offset)}: {error}") from None
    for key, (first, *rest) in settings:
        place = line_at(text, first.offset)
        if key in _ROLES:
            if rest and (rest[0].kind != "(" or _closes_early(rest)):
                raise InputError(f"{place}: {key} is computed, and code is not run; write it out in quotes")
            names = [token.text for token in _strings(text, first.offset, key)]
            with located(place):
                builder.give_role(names, _ROLES[key])
        elif key == "labels" and (labels := r_syntax.strings(text, first.offset)) is not None:
            for name, (label,) in labels:
                if name in builder.nodes:
                    builder.add_node(name, {"text": label.text})
        elif key in ("labels", "coords"):
            builder.remark("these arguments of dagify are not used:", key)
        else:
            hint = suggestion(key, [*_ROLES, "labels", "coords"])
            raise InputError(f"{place}: dagify has no argument {excerpt(key)}{hint}")
    return builder.finish()


def _closes_early(tokens: list[Token]) -> bool:
    return any(token.kind == ")" for token in tokens[:-1])


def _add_formula(builder: Builder, tokens: list[Token]) -> None:
    shape = "".join("n" if token.kind in ("name", "text") else token.kind for token in tokens)
    match = re.fullmatch(r"(n(?:\++n)*+)(~~?)\+*+n(?:\++n)*+", shape)
    if not match:
        written = "".join(
            token.text + " " * (token.kind != "~" or after.kind != "~") for token, after in pairwise(tokens)
        )
        raise InputError(f"expected a formula, as in y ~ x + z or x ~~ y, not {excerpt(written + tokens[-1].text)}")
    left, right = (
        [token.text for token in side if token.kind in ("name", "text") and token.text not in ("0", "1")]
        for side in (tokens[: match.end(1)], tokens[match.end(2) :])
    )
    for name in left:
        builder.add_node(name)
    builder.add_edges(right, "->" if match[2] == "~" else "<->", left)
