"""The structure of a Bayesian network in BIF. The probabilities are not read."""

import re

from mcid.graphs.admg import unknown_name
from mcid.graphs.errors import InputError, excerpt, line_at, listed
from mcid.instances.files import HEAD
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.formats.parsing.tokens import has_header
from mcid.models.diagram import Diagram

_START = re.compile(r"^[ \t]*+(network|variable)[ \t]++[^\n{<>]{1,200}+\s*+\{", re.MULTILINE)
_NOISE = re.compile(r'("[^"\n]*+")|//[^\n]*+|/\*.*?(?:\*/|\Z)', re.DOTALL)
_BLOCK = re.compile(r'"[^"\n]*+"|[{}]')
_HEAD = re.compile(r"(network|variable|probability)\b\s*(.*)", re.DOTALL)
_WORD = re.compile(r'"([^"]*)"|([^\s,|()"]+)')


def matches(text: str, suffix: str) -> bool:
    return bool(_START.search(text[:HEAD])) and not has_header(text)


def read(text: str) -> Diagram:
    text = _NOISE.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    builder = Builder()
    families: list[tuple[int, list[str]]] = []
    depth = start = 0
    for brace in _BLOCK.finditer(text):
        if brace[0] == "{" and not depth:
            head = text[start : brace.start()].strip()
            match = _HEAD.fullmatch(head)
            words = [quoted or bare for quoted, bare in _WORD.findall(match[2])] if match else []
            if not match or not (words or match[1] == "network"):
                place = line_at(text, brace.start())
                raise InputError(f"{place}: expected a variable or a probability block, not {excerpt(head)}")
            if match[1] == "variable":
                builder.add_node(" ".join(words))
            elif match[1] == "probability":
                families.append((brace.start(), words))
        depth += {"{": 1, "}": -1}.get(brace[0], 0)
        if brace[0] == "}":
            start = brace.end()
    if depth or text[start:].strip():
        raise InputError(f"{line_at(text, len(text))}: the braces do not match; is the file cut short?")
    for offset, family in families:
        for name in family:
            if name not in builder.nodes:
                raise InputError(f"{line_at(text, offset)}: {unknown_name(name, builder.nodes)}")
        builder.add_edges(family[1:], "->", family[:1])
    if bare := sorted(builder.nodes.keys() - {family[0] for _, family in families}):
        raise InputError(f"no probability block gives the parents of {listed(bare)}; is the file cut short?")
    return builder.finish()
