"""Keys and values of attributes, however a tool spells them."""

import re
from collections.abc import Mapping

from mcid.graphs.errors import InputError, excerpt

Attributes = Mapping[str, object]  # a bare flag has the value None

_YES = ("1", "1.0", "true", "yes", "y", "t")
_NO = ("0", "0.0", "false", "no", "n", "f")
_UNSET = ("", "nan", "na", "none", "null")  # Graphviz writes the first, and igraph the others


def key_word(key: object) -> str:
    """`isLatent`, `is_latent` and `Latent` are one key, as are `edge_type` and `edgeType`."""
    return re.sub(r"^is(?=[A-Z_ .-])|[_ .-]", "", str(key)).casefold()


def value_word(value: object) -> str:
    return str(value).strip().casefold()


def is_unset(value: object) -> bool:
    return value is not None and value_word(value) in _UNSET


def says_no(value: object) -> bool:
    return is_unset(value) or value_word(value) in _NO


def truth(key: str, value: object) -> bool:
    if value is None or value_word(value) in _YES:
        return True
    if not says_no(value):
        raise InputError(f"{key}={excerpt(value)} is neither yes nor no")
    return False


def is_broken_line(style: object) -> bool:
    return "dash" in value_word(style) or "dot" in value_word(style)


def without_markup(label: str) -> str:
    """The text of a label, which yEd may hold as HTML."""
    if not re.match(r"\s*<html\b", label, re.IGNORECASE):
        return label.strip()
    import html

    text = re.sub(r"(?i)<(?:br|/p|/div)\b[^<>]*+>", " ", label)
    return " ".join(html.unescape(re.sub(r"<[^<>]*+>", "", text)).split())


def looks_like_name(text: str) -> bool:
    """For a file that only its shape makes a list of edges: whether a cell could be a name, and is not code."""
    words = re.sub(r"\([^()]*+\)|\[[^\[\]]*+\]", lambda group: group[0][1:-1], text)
    return len(text) <= 200 and not re.search(r"""[~(){}\[\]"`\\;]|<-|(?<![<>])=|^'|::|%>%""", words)
