"""What the graph formats share: the meaning of edge marks and of node attributes."""

import math
from collections.abc import Mapping, Sequence

from mcid.graphs.admg import MAX_EDGES
from mcid.graphs.errors import InputError, excerpt, listed, located, shown, suggestion
from mcid.models.amounts import read_cost
from mcid.models.diagram import Diagram

Attributes = Mapping[str, object]  # a bare flag has the value None

ARROWS = {
    **dict.fromkeys(("->", "-->", "→", "⟶", "=>", "directed"), "->"),
    **dict.fromkeys(("<-", "<--", "←", "⟵"), "<-"),
    **dict.fromkeys(("<->", "<-->", "↔", "⟷", "<=>", "bidirected", "bi-directed", "confounded", "both"), "<->"),
}
UNDIRECTED = ("--", "---", "-", "—", "undirected")
CIRCLES = ("@->", "<-@", "@--", "--@", "@-@", "o->", "<-o", "o--", "--o", "o-o")

ROLES = {
    **dict.fromkeys(("exposure", "treatment", "source"), "treatment"),
    **dict.fromkeys(("outcome", "target"), "outcome"),
    **dict.fromkeys(("latent", "unobserved", "hidden", "unmeasured"), "latent"),
    "adjusted": "adjusted",
    "selected": "selected",
    "selection": "selected",
}
SHORT_ROLES = {"e": "treatment", "o": "outcome", "l": "latent", "u": "latent", "a": "adjusted", "s": "selected"}
_YES = ("", "1", "1.0", "true", "yes", "y", "t")
_NO = ("0", "0.0", "false", "no", "n", "f")


def truth(key: str, value: object) -> bool:
    word = "" if value is None else str(value).strip().casefold()
    if word not in _YES + _NO:
        raise InputError(f"{key}={excerpt(value)} is neither yes nor no")
    return word in _YES


def edge_mark(attributes: Attributes, written: str = "->") -> str:
    """The mark of an edge, once its attributes have had their say."""
    if not attributes or written != "->":
        return written
    found = {str(key).casefold(): value for key, value in attributes.items()}
    if any(truth(key, found[key]) for key in ("bidirected", "confounded") if key in found):
        return "<->"
    for key in ("type", "edge_type", "edgetype", "kind"):
        word = str(found.get(key, "")).strip().casefold()
        if word in ARROWS or word in UNDIRECTED or word in CIRCLES:
            return ARROWS.get(word, word)
    direction = str(found.get("dir", "forward")).casefold()
    if direction not in ("forward", "back", "both", "none"):
        raise InputError(f"dir={excerpt(direction)} is not one of forward, back, both and none")
    tail = _end(found.get("arrowtail"), "<") if direction in ("back", "both") else ""
    head = _end(found.get("arrowhead"), ">") if direction in ("forward", "both") else ""
    if not (tail or head):
        return "--"
    return f"{tail}-{head}" if {tail, head} & {"<", ">"} else f"{tail or '-'}-{head or '-'}"


def _end(shape: object, arrow: str) -> str:
    return "" if shape == "none" else "o" if shape in ("odot", "dot") else arrow


class Builder:
    def __init__(self) -> None:
        self.nodes: dict[str, None] = {}
        self._directed: list[tuple[Sequence[str], Sequence[str]]] = []
        self._bidirected: list[tuple[Sequence[str], Sequence[str]]] = []
        self.roles: dict[str, dict[str, None]] = {role: {} for role in ROLES.values()}
        self.diagram = Diagram()
        self._expanded = 0
        self._remarks: dict[str, dict[str, None]] = {}

    def remark(self, sentence: str, subject: str) -> None:
        """Note something once, for all the subjects that it is true of."""
        self._remarks.setdefault(sentence, {})[subject] = None

    def add_edges(self, tails: Sequence[str], mark: str, heads: Sequence[str]) -> None:
        kind = ARROWS.get(mark)
        if not (tails and heads):
            return
        if kind is None:
            edge = f"{shown(tails[0])} {mark} {shown(heads[0])}"
            if mark in UNDIRECTED:
                raise InputError(f"the edge {edge} is undirected; an ADMG has only -> and <->, so give it a direction")
            if mark in CIRCLES:
                raise InputError(f"the edge {edge} has a circle mark: this is a PAG, and an ADMG has only -> and <->")
            raise InputError(f"the edge {edge} is of an unknown type; write -> or <->")
        self._expanded += len(tails) * len(heads)
        if self._expanded > MAX_EDGES:
            raise InputError(f"the graph expands to more than {MAX_EDGES:,} edges, the limit")
        self.nodes.update(dict.fromkeys((*tails, *heads)))
        # Groups are joined only at the end, so that a file past the limit is refused at once.
        (self._bidirected if kind == "<->" else self._directed).append(
            (heads, tails) if kind == "<-" else (tails, heads)
        )

    def add_node(self, name: str, attributes: Attributes | None = None, y_up: bool = False) -> None:
        self.nodes[name] = None
        if attributes:
            with located(shown(name)):
                for key, value in attributes.items():
                    self._apply(name, str(key), value, y_up)

    def _apply(self, name: str, key: str, value: object, y_up: bool) -> None:
        word = key.casefold()
        # DOT uses `target` for links, so that and the short marks count only as bare flags.
        role = SHORT_ROLES.get(word) if value is None else None
        role = role or (ROLES.get(word) if value is None or word not in ("source", "target") else None)
        if word in ("status", "role", "type") and str(value).casefold() in ROLES:
            role, value = ROLES[str(value).casefold()], None
        if word in ("observed", "measured"):
            self._mark(name, "latent", not truth(key, value))
        elif role:
            self._mark(name, role, truth(key, value))
            if isinstance(value, str) and not y_up and not truth(key, value):
                self.remark(f"{word}={value} is read as 'not {word}' (dagitty itself ignores the value) for", name)
        elif word == "cost":
            with located("cost"):
                cost = read_cost("" if value is None else value)
            if self.diagram.costs.setdefault(name, cost) != cost:
                raise InputError("two different costs are given")
        elif word == "pos":
            self._place(name, value, y_up)
        elif word == "label" and value == "Unobserved Confounders":
            self._mark(name, "latent", True)
            self.remark("DoWhy's label 'Unobserved Confounders' is read as latent for", name)
        elif value is None:
            if hint := suggestion(word, ROLES):
                raise InputError(f"unknown mark {excerpt(key)}{hint}")
            self.remark(f"the mark {excerpt(key)} is not known, and is not used for", name)

    def _mark(self, name: str, role: str, holds: bool) -> None:
        if not holds:
            self.roles[role].pop(name, None)
        elif role == "selected":
            raise InputError("this is a selection node; identification under selection bias is not supported")
        else:
            self.roles[role][name] = None

    def _place(self, name: str, value: object, y_up: bool) -> None:
        try:
            x, y = map(float, value if isinstance(value, list | tuple) else str(value).rstrip("!").split(","))
        except (TypeError, ValueError):
            x = y = math.nan
        if math.isfinite(x + y):
            self.diagram.positions[name] = (x, -y if y_up else y)
        else:
            self.remark("the position is not two numbers, and is not used for", name)

    def finish(self, renamed: Mapping[str, str] | None = None) -> Diagram:
        """The diagram, with its nodes renamed from the file's identifiers."""
        name_of = {node: renamed.get(node, node) for node in self.nodes} if renamed else None
        if name_of:
            seen: dict[str, str] = {}
            for node, name in name_of.items():
                if seen.setdefault(name, node) != node:
                    raise InputError(f"two nodes are both named {shown(name)}")
        named = name_of.__getitem__ if name_of else str
        for name in self.roles["adjusted"]:
            self.remark("the mark 'adjusted' is not used (the formula says what to adjust for):", name)
        diagram = self.diagram
        diagram.nodes = list(map(named, self.nodes))
        directed, bidirected = (
            ((named(u), named(v)) for tails, heads in groups for u in tails for v in heads)
            for groups in (self._directed, self._bidirected)
        )
        diagram.directed = list(dict.fromkeys(directed))
        diagram.bidirected = list({min(edge, edge[::-1]): edge for edge in bidirected}.values())
        diagram.treatment, diagram.outcome, diagram.latent = (
            list(map(named, self.roles[role])) for role in ("treatment", "outcome", "latent")
        )
        diagram.costs = {named(node): cost for node, cost in diagram.costs.items()}
        diagram.positions = {named(node): point for node, point in diagram.positions.items()}
        diagram.notes += [f"{sentence} {listed(subjects, 6)}" for sentence, subjects in self._remarks.items()]
        return diagram
