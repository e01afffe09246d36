"""What an edge's mark and attributes say of its kind."""

import re
from collections.abc import Callable

from mcid.graphs.errors import InputError, excerpt
from mcid.instances.formats.parsing.attributes import (
    Attributes,
    is_broken_line,
    is_unset,
    key_word,
    says_no,
    truth,
    value_word,
)

_BOTH_WAYS = ("bidirected", "bi-directed", "bidirectional", "bi-directional", "confounded", "both")
ARROWS = {
    **dict.fromkeys(("->", "-->", "→", "⟶", "=>", "directed"), "->"),
    **dict.fromkeys(("<-", "<--", "←", "⟵"), "<-"),
    **dict.fromkeys(("<->", "<-->", "↔", "⟷", "<=>", *_BOTH_WAYS), "<->"),
}
UNDIRECTED = ("--", "---", "-", "—", "undirected")
CIRCLES = ("@->", "<-@", "@--", "--@", "@-@", "o->", "<-o", "o--", "--o", "o-o")
HALF = "U"  # igraph has no bidirected edge, so causaleffect writes one as two opposite edges with this description

CONFOUNDING = re.compile(r"confound|latent|hidden|unobs|unmeas|bi.?dir|correl|covar|common.cause|<-+>|↔|^u[0-9]*$")
_TYPE_KEYS = ("type", "edgetype", "kind", "relation", "relationship", "interaction", "direction", "mark", "class")
_TEXT_KEYS = ("label", "xlabel", "description", "name", "text", "comment", "tooltip")
_GML_ARROWS = {"both": "<->", "last": "->", "first": "<-", "none": "--"}

Remark = Callable[[str], None]


def edge_mark(attributes: Attributes, written: str, remark: Remark) -> str:
    """The mark of an edge, once its attributes have had their say. `remark` hears of what leaves a doubt."""
    # "none" is a real value for an arrowhead or a direction.
    found = {key_word(key): value for key, value in attributes.items() if value == "none" or not is_unset(value)}
    if not found or ARROWS.get(written) == "<->":
        return written
    if any(truth(key, found[key]) for key in ("bidirected", "bidirectional", "confounded") if key in found):
        return "<->"
    if found.get("description") == HALF:
        return HALF
    stated = {mark for mark in (*_typed(found, remark), _drawn(found, remark)) if mark and mark != "->"}
    if "<->" in stated:
        return "<->"
    if ARROWS.get(written) is None:
        return written
    if "directed" in found and says_no(found["directed"]):
        return "--"
    for key, value in found.items():
        if CONFOUNDING.search(key) and not says_no(value):
            raise _unclear(key if value is None else f"{key}={excerpt(value)}")
        if value is None:
            remark(f"the mark {excerpt(key)} is not known, and is not used for")
        elif key in _TEXT_KEYS and CONFOUNDING.search(value_word(value)):
            remark(f"read as directed, though its {key} is {excerpt(value)} (a hidden confounder is <->):")
        elif key in ("style", "linestyle", "linetype") and is_broken_line(value):
            remark("read as directed, though dashed (a hidden confounder is <->, or dir=both):")
    return min(stated, key=lambda mark: (mark in ARROWS, mark), default=written)


def _unclear(said: str) -> InputError:
    return InputError(
        f"{said} may mean a hidden confounder, or a cause that starts at one. Write type=bidirected or type=directed"
    )


def _typed(found: Attributes, remark: Remark) -> list[str]:
    marks = []
    for key in _TYPE_KEYS:
        if found.get(key) in (None, "none"):
            continue
        word = value_word(found[key])
        if word in ARROWS or word in UNDIRECTED or word in CIRCLES:
            marks.append(ARROWS.get(word, word))
        elif CONFOUNDING.search(word):
            raise _unclear(f"the {key} {excerpt(found[key])}")
        elif word not in ("causal", "cause", "causes", "forward", "line", "arc"):
            remark(f"the {key} {excerpt(found[key])} is not known, so these are read as directed:")
    return marks


def _drawn(found: Attributes, remark: Remark) -> str | None:
    """The mark that the arrowheads show, in the words of Graphviz, GML or yEd."""
    if "sourcearrow" in found or "targetarrow" in found:
        mark = _joined(_end(found.get("sourcearrow", "none"), "<"), _end(found.get("targetarrow", "none"), ">"))
        if mark == "<-":
            remark("read from target to source, where its only arrowhead is:")
        return mark
    if "arrow" in found:
        word = value_word(found["arrow"])
        if word in _GML_ARROWS or word in ARROWS:
            return _GML_ARROWS.get(word) or ARROWS[word]
        remark(f"the arrow {excerpt(found['arrow'])} is not known, so these are read as directed:")
    direction = value_word(found.get("dir", "forward"))
    if direction not in ("forward", "back", "both", "none"):
        raise InputError(f"dir={excerpt(direction)} is not one of forward, back, both and none")
    if "dir" not in found and found.get("arrowtail", "none") != "none":
        remark("read as directed, since arrowtail counts only with dir=both:")
    tail = _end(found.get("arrowtail", "normal"), "<") if direction in ("back", "both") else ""
    return _joined(tail, _end(found.get("arrowhead", "normal"), ">") if direction in ("forward", "both") else "")


def _end(shape: object, arrow: str) -> str:
    word = value_word(shape)
    return "" if word in ("none", "0") else "o" if word in ("odot", "dot") or "circle" in word else arrow


def _joined(tail: str, head: str) -> str:
    if not (tail or head):
        return "--"
    return f"{tail}-{head}" if {tail, head} & {"<", ">"} else f"{tail or '-'}-{head or '-'}"
