"""The simple interaction format: on each line a source, a relation and its targets."""

from mcid.graphs.errors import InputError, excerpt, located
from mcid.instances.files import HEAD
from mcid.instances.formats.parsing.attributes import looks_like_name
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.formats.parsing.edge_marks import ARROWS, CIRCLES, UNDIRECTED
from mcid.instances.formats.parsing.tokens import has_header
from mcid.instances.numerals import looks_numeric
from mcid.models.diagram import Diagram

_CAUSAL = frozenset({
    "1", "+1", "-1", "+", "pd", "causes", "activates", "activation", "inhibits", "inhibition", "represses",
    "regulates", "increases", "decreases", "-|",
})  # fmt: skip
_SYMMETRIC = frozenset({"pp", "binds", "interacts", "interacts-with", "in-complex-with"})


def _lines(text: str) -> list[tuple[int, list[str]]]:
    """Tabs separate the fields if there are any, so that names may hold spaces."""
    separator = "\t" if "\t" in text.strip() else None
    lines = ((n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip() and not line.startswith("#"))
    return [(n, [word for word in map(str.strip, line.split(separator)) if word]) for n, line in lines]


def matches(text: str, suffix: str) -> bool:
    rows = [words for _, words in _lines(text[:HEAD])[:200]]
    full = [words for words in rows if len(words) > 2]
    if suffix == ".sif":
        return bool(full) and not has_header(text)
    if not all(looks_like_name(word) for words in rows for word in words if word not in ARROWS):
        return False
    named = [words for words in full if words[1].casefold() in _CAUSAL | _SYMMETRIC and not looks_numeric(words[2])]
    marked = [words for words in full if words[1] in ARROWS]
    return bool(named) and len(named) + len(marked) == len(full) and not any(len(words) == 2 for words in rows[:-1])


def read(text: str) -> Diagram:
    builder = Builder()
    for number, words in _lines(text):
        with located(f"line {number}"):
            if len(words) == 2 or (len(words) == 1 and len(words[0].split()) > 2):
                raise InputError(f"expected a source, a relation and a target, not {excerpt(words)}")
            builder.add_node(words[0])
            relation = "".join(words[1:2]).casefold()
            if relation in _SYMMETRIC or relation in ARROWS or relation in UNDIRECTED or relation in CIRCLES:
                builder.add_edges(words[:1], "--" if relation in _SYMMETRIC else relation, words[2:])
            else:
                builder.add_edges(words[:1], "->", words[2:], None if relation in _CAUSAL else {"relation": relation})
    return builder.finish()
