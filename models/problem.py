"""The problem: a graph without latents, a query, costs and side constraints."""

import copy
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from mcid.graphs.admg import ADMG
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.errors import InputError, flag, listed, located
from mcid.graphs.identification import OBSERVATION, Checker, Effect, Query, Vertices, all_districts, without_causal_path
from mcid.graphs.paths import Paths
from mcid.graphs.projection import project
from mcid.graphs.recording import with_links
from mcid.models.amounts import Amount, Cost
from mcid.models.constraints.base import Constraint, Planned, read_constraint
from mcid.models.diagram import NUMBERS_BY_VARIABLE, Diagram
from mcid.models.edges import CAUSE, CONFOUNDER, Arrow
from mcid.models.effects import NamedEffect
from mcid.models.fields import as_list, as_names

Design = list[Vertices]


class Choice(NamedTuple):
    """A whole plan: what to run, and which priced variables to record."""

    experiments: Design
    bought: Vertices = OBSERVATION


class Problem:
    """Build one with `mcid.load` or `Problem.from_dict`. It does not change afterwards."""

    def __init__(self, diagram: Diagram) -> None:
        with located(diagram.source):
            self.whole = whole = diagram.graph()  # with the latents
            for role in ("treatment", "outcome"):
                if not (diagram.effects or getattr(diagram, role)):
                    raise InputError(f"the {role} is empty: mark it in the file, or give --{role} NAME")
            prices = diagram.prices()
            self.latent = [name for name, price in prices.items() if price == math.inf]
            self.graph = graph = project(whole, whole.vertices(self.latent))
        self.name, self.description, self.source = diagram.name, diagram.description, diagram.source
        self.doubtful = diagram.doubtful(graph.names)
        self.notes = tuple(diagram.all_notes(self.doubtful))
        self.constraints = tuple(diagram.constraints)
        self.experiment_cost = diagram.experiment_cost
        self.coefficients, self.spreads = dict(diagram.coefficients), dict(diagram.spreads)
        self.participant_cost = diagram.participant_cost
        self.adjusted = list(diagram.adjusted)
        self.doubted_edges = set[Arrow]().union(*(version.lacks for version in diagram.versions))
        self._versions = [(version.name, diagram.only(version)) for version in diagram.versions]
        self.stated = stated = replace(diagram, nodes=[], directed=[], bidirected=[])  # all else that the source says
        for key in ("costs", "measure_costs", "positions"):
            setattr(stated, key, {name: each for name, each in getattr(diagram, key).items() if name in graph.index})
        if stated.default_measure_cost == math.inf:  # those variables are projected out
            stated.default_measure_cost = None
        self.positions = dict(diagram.positions)
        self._ask(diagram.asked())
        self.available_design = [graph.vertices(experiment) for experiment in diagram.available]
        self.default_is_assumed = not diagram.costs if diagram.default_cost is None else diagram.default_is_assumed
        default_cost = 1 if self.default_is_assumed else diagram.default_cost
        self.vertex_costs = [stated.costs.get(name, default_cost) for name in graph.names]
        self.prices = {graph.index[name]: price for name, price in prices.items() if not isinstance(price, float)}
        self.buyable_latent = [name for name in diagram.latent if name in graph.index]
        for name in self.buyable_latent:
            self.vertex_costs[graph.index[name]] = math.inf
        self._sort_purchases()

    def _sort_purchases(self) -> None:
        self.always_bought = frozenset(self.prices.keys() & (self.treated | self.measured | self.conditioned))
        optional = sorted(self.prices.keys() - self.always_bought)
        self.links = {v: link for link, v in enumerate(optional, len(self.graph))}
        self.__dict__.pop("linked_graph", None)

    def _ask(self, effects: list[NamedEffect]) -> None:
        self.named_effects = [NamedEffect(*map(list, effect)) for effect in effects]
        self.asked = [Effect(*map(self.graph.vertices, effect)) for effect in effects]
        self.treated, self.measured, self.conditioned = (
            OBSERVATION.union(*role) for role in zip(*self.asked, strict=True)
        )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        """The problem that an instance JSON describes."""
        return cls(Diagram.from_dict(data))

    def to_dict(self) -> dict[str, Any]:
        """The instance JSON. The latents are projected out, unless there are coefficients, which need them."""
        return self._as_diagram(self.whole if self.coefficients else self.graph).to_dict()

    def with_latents(self) -> Diagram:
        """All that was read, to repeat the work from."""
        diagram = replace(self._as_diagram(self.whole), positions=self.positions)
        return replace(diagram, default_cost=None) if self.default_is_assumed and not diagram.costs else diagram

    def _as_diagram(self, graph: ADMG) -> Diagram:
        said = copy.copy(self.stated)
        said.nodes, said.directed, said.bidirected = graph.names, graph.directed_edges(), graph.bidirected_edges()
        said.latent = [*self.buyable_latent, *(name for name in self.latent if name in graph.index)]
        for key in NUMBERS_BY_VARIABLE:
            setattr(said, key, {name: amount for name, amount in getattr(said, key).items() if name in graph.index})
        said.constraints = list(self.constraints)
        is_sized = self.coefficients or self.participant_cost is not None
        if self.default_is_assumed:  # a file cannot say that it was only assumed, and sizing would take it as stated
            said.default_cost = None if is_sized and not said.costs else 1
        return said

    @property
    def variables(self) -> list[Hashable]:
        return self.graph.labelled(range(len(self.graph)))

    @property
    def treatment(self) -> list[Hashable]:
        return self.graph.labelled(self.treated)

    @property
    def outcome(self) -> list[Hashable]:
        return self.graph.labelled(self.measured)

    @property
    def given(self) -> list[Hashable]:
        return self.graph.labelled(self.conditioned)

    @property
    def effects(self) -> list[dict[str, list[Hashable]]]:
        return [dict(zip(Effect._fields, map(self.graph.labelled, effect), strict=True)) for effect in self.asked]

    @property
    def version_names(self) -> list[str]:
        """Of the diagrams of which this is the union, if it is one."""
        return [name for name, _ in self._versions]

    @property
    def files(self) -> list[str]:
        """That it may have been read from."""
        return [self.source, *self.version_names]

    def versions(self) -> list[tuple[str, "Problem"]]:
        return [(name, Problem(diagram).under(self.constraints)) for name, diagram in self._versions]

    def title(self, effect: Effect) -> str:
        return str(NamedEffect(*map(self.graph.named, effect)))

    def cost(self, experiment: Iterable[Hashable]) -> Cost:
        """The exact cost of one experiment, set-up included."""
        return self.design_cost([self.graph.vertices(as_names(experiment, self.graph.labels))])

    def with_constraints(self, *constraints: Constraint | Mapping[str, Any]) -> "Problem":
        """A copy with more side constraints."""
        added = [read_constraint(entry, number) for number, entry in enumerate(constraints, 1)]
        for constraint in added:
            with located(f"constraint {constraint.kind}"):
                self.graph.vertices(constraint.names())
        return self.under([*self.constraints, *added])

    def under(self, constraints: Iterable[Constraint]) -> "Problem":
        other = copy.copy(self)
        other.constraints = tuple(constraints)
        return other

    def with_edges(self, arrows: Iterable[Arrow]) -> "Problem":
        """A copy with more edges, between any of the diagram's variables. Its vertices have the same numbers."""
        other, whole = copy.copy(self), self.whole
        edges: dict[str, list[tuple[int, int]]] = {CAUSE: [], CONFOUNDER: []}
        for tail, mark, head in arrows:
            edges[mark].append((whole.index[tail], whole.index[head]))
        other.whole = whole.with_edges(edges[CAUSE], edges[CONFOUNDER])
        other.graph = project(other.whole, whole.vertices(self.latent))
        other._sort_purchases()
        return other

    def with_stated_costs(self) -> "Problem":
        """A copy in which only what has a stated cost can be intervened on."""
        other = copy.copy(self)
        unstated = self.without_stated_cost()
        other.vertex_costs = [math.inf if v in unstated else cost for v, cost in enumerate(self.vertex_costs)]
        return other

    def without_stated_cost(self) -> Vertices:
        return frozenset(
            v
            for v, (name, cost) in enumerate(zip(self.graph.names, self.vertex_costs, strict=True))
            if cost is None or (self.default_is_assumed and name not in self.stated.costs and cost != math.inf)
        )

    def rules_of_each_experiment(self) -> "Problem":
        return self.under(rule for rule in self.constraints if rule._per_experiment)

    def costing(self, weights: Mapping[str, Amount]) -> "Problem":
        """A copy in which the only cost is this use of a resource by the experiments."""
        other = copy.copy(self)
        costs = zip(self.graph.names, self.vertex_costs, strict=True)
        other.vertex_costs = [cost if cost in (None, math.inf) else weights.get(name, 0) for name, cost in costs]
        other.experiment_cost, other.prices = 0, dict.fromkeys(self.prices, 0)
        return other

    def only(self, number: int) -> "Problem":
        """A copy that asks for one of the effects."""
        other = copy.copy(self)
        other._ask([self.named_effects[number]])
        other._sort_purchases()  # what only the other effects name need not be recorded
        return other

    def recording(self, bought: Vertices) -> "Problem":
        """The problem with no prices that these purchases leave: the other priced variables are projected out."""
        return self.keeping(frozenset(range(len(self.graph))) - (self.links.keys() - bought)) if self.prices else self

    def keeping(self, recorded: Vertices) -> "Problem":
        """A copy with no prices or rules, in which the other variables are projected out."""
        other, left_out = self.under([]), frozenset(range(len(self.graph))) - recorded
        other.graph = project(self.graph, left_out)
        other._ask(self.named_effects)
        other.available_design = other.renumbered(self, (e for e in self.available_design if e.isdisjoint(left_out)))
        other.vertex_costs = [self.vertex_costs[self.graph.index[name]] for name in other.graph.names]
        other.prices = {}
        other._sort_purchases()
        return other

    def renumbered(self, source: "Problem", design: Iterable[Vertices]) -> Design:
        """Another problem's experiments, in this one's graph."""
        return [e if source is self else self.graph.vertices(source.graph.named(e)) for e in design]

    @cached_property
    def linked_graph(self) -> ADMG:
        """The graph while nothing is bought."""
        return with_links(self.graph, self.links) if self.links else self.graph

    def queries(self) -> list[Query]:
        return [Query(self.graph, effect) for effect in self.asked]

    def checker(self, clock: Clock = UNLIMITED) -> Checker:
        """For the districts of all the effects."""
        return Checker(self.graph, all_districts(self.graph, self.asked, clock))

    def no_effects(self) -> list[str]:
        """The words for each effect whose treatment reaches none of its other variables."""
        graph = self.graph
        return [
            f"the diagram has no causal path from {listed(graph.named(treatment), 6)} to "
            f"{listed(graph.named(outcome), 6)}, so there is no effect: any difference between the treated groups is "
            "confounding or chance"
            for treatment, outcome, _ in without_causal_path(graph, self.asked)
        ]

    def fault_of_adjusted(self) -> str | None:
        """Why the variables that the file marks as adjusted do not give the effects in observation; None if they do."""
        if hidden := [name for name in self.adjusted if name not in self.graph.index]:
            return f"{listed(hidden)} is latent"
        covariates = self.graph.vertices(self.adjusted)
        faults = (Paths(self.graph, e, covariates).fault(OBSERVATION, covariates - e.given) for e in self.asked)
        return next(filter(None, faults), None)

    def standing_notes(self) -> list[str]:
        """What any answer to this problem should say."""
        if not (self.links and self.available_design):
            return self.no_effects()
        return [*self.no_effects(), "the available experiments are taken to have recorded whatever is bought"]

    def read_purchases(self, names: object) -> Vertices:
        """What a user buys, with what must be. A variable that is recorded anyway may be named too."""
        with located("measure"):
            named = [] if names is None else as_names(names, self.graph.labels)
            if hidden := [name for name in named if name in self.latent]:
                example = flag("--measure", hidden[:1], "10")
                raise InputError(f"{listed(hidden)} is latent and has no price; give one, as in {example}")
            return self.always_bought | (self.graph.vertices(named) & self.prices.keys())

    def read_design(self, experiments: object) -> Design:
        """The non-empty experiments of a user's design."""
        with located("experiments"):
            design = [self.graph.vertices(as_names(names, self.graph.labels)) for names in as_list(experiments)]
        return [experiment for experiment in design if experiment]

    def costs_of(self, vertices: Iterable[int]) -> dict[int, Cost]:
        costs = {v: self.vertex_costs[v] for v in vertices}
        known = {v: cost for v, cost in costs.items() if cost is not None}
        if len(known) < len(costs):
            with located(self.source):
                raise InputError(
                    f"no cost is given for {listed(self.graph.named(costs.keys() - known.keys()))}, "
                    "which could matter. Add the missing costs, or set default_cost (--default-cost)"
                )
        return known

    def price(self, bought: Iterable[int]) -> Amount:
        return sum(map(self.prices.__getitem__, bought))

    def design_cost(self, design: Iterable[Vertices], bought: Vertices = OBSERVATION) -> Cost:
        return self.price(bought) + sum(self.experiment_cost + sum(self.costs_of(e).values()) for e in design if e)

    def known_cost(self, design: Sequence[Vertices], bought: Vertices = OBSERVATION) -> Cost | None:
        """The design's cost, or None if one of its variables has none."""
        missing = any(self.vertex_costs[v] is None for experiment in design for v in experiment)
        return None if missing else self.design_cost(design, bought)

    def planned(self, design: Iterable[Vertices], bought: Vertices = OBSERVATION) -> Planned:
        """A design as a constraint sees it."""
        label = self.graph.label
        experiments = Planned(frozenset(map(label, experiment)) for experiment in design if experiment)
        experiments.bought = frozenset(map(label, bought))
        return experiments

    def broken_by(self, design: Iterable[Vertices], bought: Vertices = OBSERVATION) -> list[Constraint]:
        """The constraints that a finished design fails."""
        if not self.constraints:
            return []
        experiments = self.planned(design, bought)
        return [constraint for constraint in self.constraints if not constraint.check(experiments, self)]

    def __repr__(self) -> str:
        return f"<Problem {', '.join(map(self.title, self.asked[:3]))} on {len(self.graph)} variables>"
