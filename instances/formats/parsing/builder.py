"""Nodes and edges as a reader meets them, gathered into a diagram."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, product
from urllib.parse import unquote

from mcid.graphs.admg import MAX_EDGES, Edge, unknown_name
from mcid.graphs.errors import InputError, listed, located, shown
from mcid.instances.formats.parsing.attributes import Attributes, is_unset, key_word
from mcid.instances.formats.parsing.edge_marks import ARROWS, CIRCLES, CONFOUNDING, HALF, UNDIRECTED, edge_mark
from mcid.instances.formats.parsing.node_marks import AMOUNTS, ROLES, NodeMarks
from mcid.models.diagram import Diagram
from mcid.models.edges import Arrow, read_number

GRAPH_OPTIONS = ("default_cost", "default_measure_cost", "experiment_cost", "participant_cost")
AS_STANDARDISED = "for sizing, these coefficients are taken as standardised, with each variable of variance 1:"


class Builder:
    def __init__(self, dagitty: bool = False, y_up: bool = True) -> None:
        self.nodes: dict[str, None] = {}
        self.marks = NodeMarks(dagitty, y_up)
        self.diagram = self.marks.diagram
        self._directed: list[tuple[Sequence[str], Sequence[str]]] = []
        self._bidirected: list[tuple[Sequence[str], Sequence[str]]] = []
        self._halves: dict[Edge, None] = {}
        self._expanded = 0
        self._coefficients: dict[Arrow, set[float]] = {}
        self._remarks: dict[str, dict[str | Edge, None]] = {}

    def remark(self, sentence: str, subject: str | Edge) -> None:
        """Note something once, for all the subjects that it is true of."""
        self._remarks.setdefault(sentence, {})[subject] = None

    def add_edges(
        self, tails: Sequence[str], mark: str, heads: Sequence[str], attributes: Attributes | None = None
    ) -> None:
        if not (tails and heads):
            return
        if attributes:
            ends = (heads[0], tails[0]) if ARROWS.get(mark) == "<-" else (tails[0], heads[0])
            mark = edge_mark(attributes, mark, lambda sentence: self.remark(sentence, ends))
        kind = HALF if attributes and mark == HALF else ARROWS.get(mark)
        if kind is None:
            raise _not_an_admg_edge(f"{shown(tails[0])} {mark} {shown(heads[0])}", mark)
        self._expanded += len(tails) * len(heads)
        if self._expanded > MAX_EDGES:
            raise InputError(f"the graph expands to more than {MAX_EDGES:,} edges, the limit")
        self.nodes.update(dict.fromkeys((*tails, *heads)))
        if kind == HALF:
            self._halves.update(dict.fromkeys((u, v) for u in tails for v in heads))
        elif attributes and not is_unset(beta := attributes.get("beta", "")):
            for tail, head in product(tails, heads):
                self.add_coefficient(Arrow.of(tail, kind, head), beta)
        # Groups are joined only at the end, so that a file past the limit is refused at once.
        (self._bidirected if kind in ("<->", HALF) else self._directed).append(
            (heads, tails) if kind == "<-" else (tails, heads)
        )

    def add_coefficient(self, arrow: Arrow, value: object) -> None:
        try:
            number = read_number(value)
        except InputError:
            self.remark("the coefficient is not a number, and is not used for", (arrow.tail, arrow.head))
        else:
            self._coefficients.setdefault(arrow, set()).add(number)

    def remove_edge(self, ends: Sequence[str]) -> None:
        """A directed edge that was added once and on its own."""
        kept = [(tails, heads) for tails, heads in self._directed if [*tails, *heads] != list(ends)]
        if len(kept) != len(self._directed) - 1 or any({*u, *v} == set(ends) for u, v in self._bidirected):
            raise InputError(f"there is not just one edge {' -> '.join(map(shown, ends))} to remove")
        self._directed = kept
        self._coefficients.pop(Arrow(ends[0], "->", ends[1]), None)

    def add_node(self, name: str, attributes: Attributes | None = None, default: bool = False) -> None:
        """`default` attributes give way to the node's own."""
        self.nodes[name] = None
        if attributes:
            with located(shown(name)):
                for key, value in attributes.items():
                    self.marks.apply(name, str(key), value, default)

    def require_nodes(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.nodes:
                raise unknown_name(name, self.nodes)

    def give_role(self, names: Sequence[str], role: str) -> None:
        with located(role):
            self.require_nodes(names)
        for name in names:
            self.add_node(name, {role: None})

    def set_options(self, options: Attributes) -> None:
        """Attributes of the whole graph."""
        for key, value in options.items():
            word = key_word(key)
            if key in GRAPH_OPTIONS:
                self.diagram.set(key, value)
            elif key == "effects":
                self.diagram.set(key, str(value).split(";"))
                for names in chain.from_iterable(self.diagram.effects):
                    names[:] = map(unquote, names)
            elif word in ROLES or "cost" in word or CONFOUNDING.search(word):
                self.remark("these count on a node or an edge, and are not used on the whole graph:", str(key))

    def finish(self, renamed: Mapping[str, str] | None = None) -> Diagram:
        """The diagram, with its nodes renamed from the file's identifiers."""
        name_of = {node: renamed.get(node, node) for node in self.nodes} if renamed else None
        if name_of:
            seen: dict[str, str] = {}
            for node, name in name_of.items():
                if seen.setdefault(name, node) != node:
                    raise InputError(f"two nodes are both named {shown(name)}")
        named = name_of.__getitem__ if name_of else str
        for u, v in self._halves:
            if (v, u) not in self._halves:
                raise InputError(
                    f"the edge {shown(named(u))} -> {shown(named(v))} has the description U, which stands for a "
                    "hidden confounder only together with the opposite edge"
                )
        diagram, roles = self.diagram, self.marks.roles
        diagram.nodes = list(map(named, self.nodes))

        def edges(groups: list[tuple[Sequence[str], Sequence[str]]]) -> Iterator[Edge]:
            return ((named(u), named(v)) for tails, heads in groups for u in tails for v in heads)

        diagram.directed = list(dict.fromkeys(edges(self._directed)))
        diagram.bidirected = list({min(edge, edge[::-1]): edge for edge in edges(self._bidirected)}.values())
        for role in ("treatment", "outcome", "given", "latent", "adjusted"):
            setattr(diagram, role, list(map(named, roles[role])))
        for field in (*AMOUNTS.values(), "positions", "doubts", "captions"):
            setattr(diagram, field, {named(node): value for node, value in getattr(diagram, field).items()})
        for (tail, mark, head), values in self._coefficients.items():
            arrow = Arrow.of(named(tail), mark, named(head))
            if len(values) == 1:
                (diagram.coefficients[arrow],) = values
            sentence = AS_STANDARDISED if len(values) == 1 else "different coefficients are given, and not used, for"
            self.remark(sentence, "".join(arrow))
        for sentence, nodes in self.marks.remarks.items():
            diagram.notes.append(f"{sentence} {listed(map(named, nodes), 6)}")
        for sentence, subjects in self._remarks.items():
            texts = (subject if isinstance(subject, str) else "->".join(map(named, subject)) for subject in subjects)
            diagram.notes.append(f"{sentence} {listed(texts, 6)}")
        return diagram


def _not_an_admg_edge(edge: str, mark: str) -> InputError:
    if mark in UNDIRECTED:
        return InputError(
            f"the edge {edge} is undirected; an ADMG has only -> and <->, so give it a direction, "
            "or two arrowheads if it stands for a hidden confounder"
        )
    if mark in CIRCLES:
        return InputError(f"the edge {edge} has a circle mark: this is a PAG, and an ADMG has only -> and <->")
    return InputError(f"the edge {edge} is of an unknown type; write -> or <->")


def many_graphs(kind: str) -> InputError:
    return InputError(
        f"a {kind.upper()} stands for many causal graphs and is not an ADMG. "
        "If the edges are meant as they are drawn, write them as a dag"
    )
