"""What a file says, before it is a problem: latents are still there, and the query may be missing."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain, product
from typing import Any, NamedTuple

from mcid.graphs.admg import ADMG, MAX_EDGES, Edge, collector_paused, unknown_name
from mcid.graphs.errors import InputError, excerpt, flag, listed, located, shown
from mcid.graphs.projection import project
from mcid.models.amounts import Amount, Cost, read_amount, read_cost, written
from mcid.models.constraints.base import Constraint, read_constraint
from mcid.models.edges import CAUSE, CONFOUNDER, Arrow, read_arrow, read_coefficients
from mcid.models.effects import NamedEffect, read_effects
from mcid.models.fields import Spellings, as_list, as_mapping, as_name, as_names, as_text, only_keys

FORMAT = 1
KEYS = (
    "format", "name", "description", "nodes", "directed", "bidirected", "latent", "treatment", "outcome", "given",
    "effects", "costs", "default_cost", "measure_costs", "default_measure_cost", "available", "experiment_cost",
    "constraints", "positions", "coefficients", "spreads", "participant_cost", "binary",
)  # fmt: skip
NUMBERS_BY_VARIABLE = ("costs", "measure_costs", "spreads", "binary")
_HIDDEN = re.compile(
    r"un.?observ|unobs|un.?measur|un.?recorded|\bnot.?(?:measured|observed|recorded)|hidden|latent"
    r"|^u(?:[0-9₀-₉]*|_\w+)$",
    re.IGNORECASE,
)


def sounds_hidden(text: str) -> bool:
    return bool(_HIDDEN.search(text))


class Version(NamedTuple):
    """One of several diagrams, by how it differs from their union."""

    name: str
    lacks: set[Arrow]
    observes: set[str]  # of the union's latents
    omits: set[str]  # of its variables


@dataclass
class Diagram:
    nodes: list[str] = field(default_factory=list)
    directed: list[Edge] = field(default_factory=list)
    bidirected: list[Edge] = field(default_factory=list)
    latent: list[str] = field(default_factory=list)
    treatment: list[str] = field(default_factory=list)
    outcome: list[str] = field(default_factory=list)
    given: list[str] = field(default_factory=list)
    effects: list[NamedEffect] = field(default_factory=list)  # in place of the three above
    adjusted: list[str] = field(default_factory=list)  # what the file's author adjusts for
    costs: dict[str, Cost] = field(default_factory=dict)
    default_cost: Cost | None = None
    measure_costs: dict[str, Cost] = field(default_factory=dict)
    default_measure_cost: Cost | None = None
    available: list[list[str]] = field(default_factory=list)
    experiment_cost: Amount = 0
    constraints: list[Constraint] = field(default_factory=list)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    coefficients: dict[Arrow, float] = field(default_factory=dict)
    spreads: dict[str, Cost] = field(default_factory=dict)
    participant_cost: Amount | None = None
    binary: dict[str, Cost] = field(default_factory=dict)  # the yes-or-no variables, each with its share of yes
    halved: frozenset[str] = frozenset()  # those of them whose share was not given
    marks_treatments: bool = False  # whether they come from marks on variables, which do not say that they go together
    default_is_assumed: bool = False  # the default cost is the 1 that stands in where no cost is given at all
    name: str = ""
    description: str = ""
    labels: dict[str, Hashable] = field(default_factory=dict)  # the objects behind names that were not strings
    captions: dict[str, str] = field(default_factory=dict)  # what a drawing writes on a variable
    notes: list[str] = field(default_factory=list)  # what the reader saw and did not use
    doubts: dict[str, bool] = field(default_factory=dict)  # True: it may be latent; False: it is stated to be observed
    source: str = ""  # the file, for messages
    versions: list[Version] = field(default_factory=list)  # if it is the union of several
    disputes: dict[tuple[str, Any], str] = field(default_factory=dict)  # by field and entry, what those disagree on

    @classmethod
    def from_dict(cls, data: object) -> "Diagram":
        entries = as_mapping(data)
        version = entries.get("format", FORMAT)
        if version != FORMAT or isinstance(version, bool):
            raise InputError(f"format: this release reads format {FORMAT}, not {excerpt(version)}")
        only_keys(entries, KEYS)
        diagram = cls()
        for key in KEYS[1:]:
            if entries.get(key) is not None:
                diagram.set(key, entries[key])
        return diagram

    def set(self, key: str, value: object) -> None:
        """Replace one field by a value in the form of the instance JSON."""
        with located(key), collector_paused():
            setattr(self, key, self._read(key, value))
        if key == "default_cost":
            self.default_is_assumed = False
        self.disputes.pop((key, None), None)
        self.marks_treatments &= key != "treatment"
        for version in self.versions if key == "latent" else ():
            version.observes.difference_update(self.latent)
        if key == "binary":
            self.halved = (
                self.halved - self.binary.keys() if isinstance(value, Mapping) else self.halved | {*self.binary}
            )

    def add_edges(self, edges: object) -> None:
        """Between variables that the diagram has, so that a typo does not pass for a new one."""
        known = dict.fromkeys(self.names())
        with located("edges"):
            for entry in [edges] if isinstance(edges, str) else as_list(edges):
                tail, mark, head = read_arrow(entry, known)
                for name in (name for name in (tail, head) if name not in known):
                    raise unknown_name(name, known)
                same = self.directed if mark == CAUSE else self.bidirected
                if (tail, head) not in same and (mark == CAUSE or (head, tail) not in same):
                    same.append((tail, head))
                for version in self.versions:
                    version.lacks.discard(Arrow.of(tail, mark, head))

    def only(self, version: Version, with_all_variables: bool = True) -> "Diagram":
        """Its own edges and latents, with everything else that the union says."""
        return replace(
            self,
            nodes=[name for name in self.names() if with_all_variables or name not in version.omits],
            directed=[(u, v) for u, v in self.directed if Arrow(u, CAUSE, v) not in version.lacks],
            bidirected=[(u, v) for u, v in self.bidirected if Arrow.of(u, CONFOUNDER, v) not in version.lacks],
            latent=[name for name in self.latent if name not in version.observes],
            coefficients={edge: value for edge, value in self.coefficients.items() if edge not in version.lacks},
            versions=[],
        )

    def require_graph(self, title: str) -> None:
        """That its edges make one, whatever else it says."""
        with located(title):
            self._respell(ADMG(map(as_name, self.names()), self.directed, self.bidirected, self.labels))

    def _read(self, key: str, value: object) -> object:
        match key:
            case "name" | "description":
                return as_text(value)
            case "nodes":
                return [self._name(node) for node in as_list(value)]
            case "directed" | "bidirected":
                return self._edges(as_list(value))
            case "latent" | "treatment" | "outcome" | "given":
                return as_names(value, self.labels)
            case "effects":
                return read_effects(value, self.labels)
            case "binary" if not isinstance(value, Mapping):
                return dict.fromkeys(as_names(value, self.labels), Fraction(1, 2))
            case _ if key in NUMBERS_BY_VARIABLE:
                return {as_name(name): _cost_of(name, cost) for name, cost in as_mapping(value).items()}
            case "default_cost" | "default_measure_cost":
                return read_cost(value)
            case "experiment_cost" | "participant_cost":
                return read_amount(value)
            case "coefficients":
                return read_coefficients(value, set(self.names()))
            case "available":
                return [as_names(as_list(experiment)) for experiment in as_list(value)]
            case "constraints":
                return [read_constraint(entry, number) for number, entry in enumerate(as_list(value), 1)]
            case _:
                return {as_name(name): _position(name, point) for name, point in as_mapping(value).items()}

    def _name(self, node: Any) -> str:
        name = as_name(node)
        if not isinstance(node, str) and self.labels.setdefault(name, node) != node:
            raise InputError(f"two different variables are both written {shown(name)}")
        return name

    def _edges(self, entries: list[Any]) -> list[Edge]:
        edges: list[Edge] = []
        for entry in entries:
            if not isinstance(entry, list | tuple) or len(entry) != 2:
                raise InputError(f"edge {len(edges) + 1} must be a pair of names, not {excerpt(entry)}")
            tail, head = entry
            if not (type(tail) is type(head) is str):
                with located(f"edge {len(edges) + 1}"):
                    tail, head = self._name(tail), self._name(head)
            edges.append((tail, head))
        return edges

    def names(self) -> list[str]:
        """Every variable, in order of appearance."""
        return list(dict.fromkeys(chain(self.nodes, *map(chain.from_iterable, (self.directed, self.bidirected)))))

    def asked(self) -> list[NamedEffect]:
        return self.effects or [NamedEffect(self.treatment, self.outcome, self.given)]

    def in_effects(self) -> list[str]:
        return [name for effect in self.asked() for names in effect for name in names]

    def prices(self) -> dict[str, Cost]:
        """For each variable that is not recorded for free, what recording it costs; infinity if it cannot be."""
        prices: dict[str, Cost] = dict.fromkeys(self.latent, math.inf)
        if self.default_measure_cost is not None:
            asked = set(self.in_effects())
            prices = {name: self.default_measure_cost for name in self.names() if name not in asked} | prices
        return prices | self.measure_costs

    def doubtful(self, names: Iterable[str]) -> list[str]:
        """Those of these variables that are read as observed, though their name or their look says otherwise."""
        settled = {*self.latent, *self.in_effects(), *self.measure_costs}
        return [name for name in names if self.doubts.get(name, _HIDDEN.search(name)) and name not in settled]

    def all_notes(self, doubtful: list[str] | None = None) -> list[str]:
        notes = list(self.notes)
        if len(self.treatment) > 1 and self.marks_treatments:
            example = " ".join(
                flag("--effect", [NamedEffect([x], self.outcome or ["Y"], [])]) for x in self.treatment[:2]
            )
            notes.append(
                f"{listed(self.treatment, 6)} are all marked as treatments, and are taken as one joint intervention. "
                f"For the effect of each by itself, ask as in {example}"
            )
        if self.adjusted:
            notes.append(f"the mark 'adjusted' does not bind the plan: {listed(self.adjusted, 6)}")
        if doubtful := self.doubtful(self.names()) if doubtful is None else doubtful:
            notes.append(f"read as observed, though named, labelled or drawn as if hidden: {doubt(doubtful)}")
        return notes

    def graph(self) -> ADMG:
        """The graph with its latents, once it is known to be acyclic and to hold every name used elsewhere."""
        with located(self.source):
            return self._checked_graph()

    def recordable_graph(self) -> ADMG:
        """With what cannot be recorded projected out."""
        whole = self.graph()
        return project(whole, whole.vertices(name for name, price in self.prices().items() if price == math.inf))

    def _checked_graph(self) -> ADMG:
        if len(self.directed) + len(self.bidirected) > MAX_EDGES:
            raise InputError(f"the graph has more than {MAX_EDGES:,} edges, the limit")
        graph = ADMG(map(as_name, self.names()), self.directed, self.bidirected, self.labels)
        if not graph.names:
            raise InputError("no graph was found: there are no variables")
        self._respell(graph)
        for (key, entry), words in self.disputes.items():
            is_settled = self.in_effects() if key == "effects" else entry is not None and entry in getattr(self, key)
            if not is_settled:
                raise InputError(words)
        for version, name in product(self.versions, self.in_effects()):
            if name in version.omits:
                raise InputError(
                    f"{called(version.name)} has no {shown(name)}, which the effect is about. Spell it alike in all"
                )
        hidden = frozenset(name for name, price in self.prices().items() if price == math.inf)
        for name in self.in_effects():
            if self.measure_costs.get(name) == math.inf:
                raise InputError(f"measure_costs: {shown(name)} is in an effect, so it is recorded; it cannot be inf")
        for role in ("latent", "positions", *NUMBERS_BY_VARIABLE):
            _require_known(role, getattr(self, role), graph, frozenset())
        _require_edges(self.coefficients, graph)
        self._require_shares()
        if self.effects and (self.treatment or self.outcome or self.given):
            raise InputError("effects stands in place of treatment, outcome and given; give one or the other")
        for effect in self.asked():
            with located(effect if self.effects else ""):
                for role, names in effect._asdict().items():
                    _refuse_notation(role, names, graph)
                    _require_known(role, names, graph, hidden)
                effect.require_distinct_roles()
        _require_known("available", chain.from_iterable(self.available), graph, hidden.union(self.latent))
        for constraint in self.constraints:
            _require_known(f"constraint {constraint.kind}", map(str, constraint.names()), graph, hidden)
        return graph

    def _require_shares(self) -> None:
        for name, share in self.binary.items():
            with located(f"binary: {shown(name)}"):
                if not 1e-9 <= share <= 1 - 1e-9:
                    raise InputError(f"its share of yes must be above 0 and below 1, as in 0.3, not {written(share)}")
                spread = math.sqrt(share * (1 - share))
                if not math.isclose(self.spreads.get(name, spread), spread, rel_tol=0.02):
                    raise InputError(
                        f"with this share its spread is {spread:.3g}, and another is given. Leave that out"
                    )

    def _respell(self, graph: ADMG) -> None:
        """Write the query's and the costs' names as the graph does."""
        if all(name in graph.index for name in chain(self.latent, self.in_effects(), self.costs, self.measure_costs)):
            return
        find = Spellings(graph.names).find
        for role in (self.latent, *chain.from_iterable(self.asked())):
            role[:] = [find(name) or name for name in role]
        self.costs = {find(name) or name: cost for name, cost in self.costs.items()}
        self.measure_costs = {find(name) or name: cost for name, cost in self.measure_costs.items()}

    def forbid(self, names: Iterable[str]) -> None:
        """Make intervening impossible, and leave the other costs as they are."""
        names = list(names)
        if names and not self.costs and self.default_cost is None:
            self.default_cost, self.default_is_assumed = 1, True
        self.costs.update(dict.fromkeys(names, math.inf))

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {"format": FORMAT} | {key: getattr(self, key) for key in KEYS[1:]}
        data |= {"nodes": self.names(), "experiment_cost": self.experiment_cost or None}
        data["coefficients"] = [[*arrow, value] for arrow, value in self.coefficients.items()]
        data["effects"], data["constraints"] = ([e.to_dict() for e in data[key]] for key in ("effects", "constraints"))
        for key in NUMBERS_BY_VARIABLE:
            data[key] = {name: written(amount) for name, amount in data[key].items()}
        for key in ("default_cost", "default_measure_cost", "experiment_cost", "participant_cost"):
            data[key] = None if data[key] is None else written(data[key])
        for key in ("directed", "bidirected", "available"):
            data[key] = list(map(list, data[key]))
        data["positions"] = {name: list(point) for name, point in self.positions.items()}
        always = ("nodes", "directed", "bidirected")
        return {key: copy(value) for key, value in data.items() if key in always or value not in (None, "", [], {})}


def called(version: str) -> str:
    return f"diagram {version}" if version.isdigit() else shown(version)


def doubt(names: list[str]) -> str:
    return f"{listed(names, 6)}. If not recorded, give {flag('--latent', names[:1])}"


def _cost_of(name: object, value: object) -> Cost:
    try:
        return read_cost(value)
    except InputError as error:
        raise InputError(f"{shown(name)}: {error}") from None


def _position(name: object, point: object) -> tuple[float, float]:
    try:
        x, y = map(float, as_list(point))
    except (TypeError, ValueError, OverflowError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise InputError(f"{shown(name)}: expected two numbers, not {excerpt(point)}")
    return x, y


def _refuse_notation(role: str, names: list[str], graph: ADMG) -> None:
    for name in names:
        if name not in graph.index and re.search(r"\||\bgiven\b|\bdo\(", name):
            raise InputError(
                f"{role}: {excerpt(name)} is not a variable of the graph. Name what is conditioned on with --given, "
                'or write the whole effect, as in --effect "P(Y | do(X), Z)"'
            )


def _require_edges(arrows: Iterable[Arrow], graph: ADMG) -> None:
    with located("coefficients"):
        for arrow in arrows:
            neighbours = graph.children if arrow.mark == CAUSE else graph.siblings
            if graph.vertex(arrow.head) not in neighbours[graph.vertex(arrow.tail)]:
                raise InputError(f"the diagram has no edge {arrow}; {flag('--edge', [' '.join(arrow)])} adds it")


def _require_known(role: str, names: Iterable[str], graph: ADMG, hidden: frozenset[str]) -> None:
    with located(role):
        for name in names:
            if name not in graph.index:
                raise unknown_name(name, graph.names)
            if name in hidden:
                raise InputError(f"{shown(name)} is latent, so it can be neither measured nor intervened on")
