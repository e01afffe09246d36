"""The problem: a graph without latents, a query, costs and side constraints."""

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from mcid.graphs.admg import reach
from mcid.graphs.errors import InputError, listed, located
from mcid.graphs.identification import Query, Vertices
from mcid.graphs.projection import project
from mcid.models.amounts import Cost
from mcid.models.constraints.base import Constraint, read_constraint
from mcid.models.diagram import Diagram
from mcid.models.fields import as_list, as_names

Design = list[Vertices]


class Problem:
    """Build one with `mcid.load` or `Problem.from_dict`. It does not change afterwards."""

    def __init__(self, diagram: Diagram) -> None:
        with located(diagram.source):
            whole = diagram.graph()
            for role in ("treatment", "outcome"):
                if not getattr(diagram, role):
                    raise InputError(f"the {role} is empty: mark it in the file, or give --{role} NAME")
            self.graph = graph = project(whole, whole.vertices(diagram.latent))
        self.name = diagram.name
        self.description = diagram.description
        self.source = diagram.source
        self.doubtful = diagram.doubtful(graph.names)
        self.notes = tuple(diagram.all_notes(self.doubtful))
        self.latent = list(diagram.latent)
        self.constraints = tuple(diagram.constraints)
        self.experiment_cost = diagram.experiment_cost
        self.positions = {name: point for name, point in diagram.positions.items() if name in graph.index}
        self.treated = graph.vertices(diagram.treatment)
        self.measured = graph.vertices(diagram.outcome)
        self.available_design = [graph.vertices(experiment) for experiment in diagram.available]
        self._roles = (list(diagram.treatment), list(diagram.outcome))
        self._stated_costs = {name: cost for name, cost in diagram.costs.items() if name in graph.index}
        self._default_cost = 1 if diagram.default_cost is None and not diagram.costs else diagram.default_cost
        self.vertex_costs = [self._stated_costs.get(name, self._default_cost) for name in graph.names]

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        """The problem that an instance JSON describes."""
        return cls(Diagram.from_dict(data))

    def to_dict(self) -> dict[str, Any]:
        """The instance JSON, with the latents projected out."""
        graph = self.graph
        return Diagram(
            nodes=graph.names,
            directed=graph.directed_edges(),
            bidirected=graph.bidirected_edges(),
            treatment=self._roles[0],
            outcome=self._roles[1],
            costs=self._stated_costs,
            default_cost=self._default_cost,
            available=[graph.named(experiment) for experiment in self.available_design],
            experiment_cost=self.experiment_cost,
            constraints=list(self.constraints),
            positions=self.positions,
            name=self.name,
            description=self.description,
        ).to_dict()

    @property
    def variables(self) -> list[Hashable]:
        return self.graph.labelled(range(len(self.graph)))

    @property
    def treatment(self) -> list[Hashable]:
        return self.graph.labelled(self.treated)

    @property
    def outcome(self) -> list[Hashable]:
        return self.graph.labelled(self.measured)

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

    def query(self) -> Query:
        return Query(self.graph, self.treated, self.measured)

    def no_effect(self) -> str:
        """The words for a treatment that does not reach the outcome; empty if it does."""
        graph = self.graph
        direct = any(not graph.parents[v].isdisjoint(self.treated) for v in self.measured)
        if direct or not self.treated.isdisjoint(reach(self.measured, graph.parents)):
            return ""
        return (
            f"the diagram has no causal path from {listed(self.treatment, 6)} to {listed(self.outcome, 6)}, so there "
            "is no effect: any difference between the treated groups is confounding or chance"
        )

    def standing_notes(self) -> list[str]:
        """What any answer to this problem should say."""
        return list(filter(None, [self.no_effect()]))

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

    def design_cost(self, design: Iterable[Vertices]) -> Cost:
        return sum(self.experiment_cost + sum(self.costs_of(e).values()) for e in design if e)

    def known_cost(self, design: Sequence[Vertices]) -> Cost | None:
        """The design's cost, or None if one of its variables has none."""
        missing = any(self.vertex_costs[v] is None for experiment in design for v in experiment)
        return None if missing else self.design_cost(design)

    def broken_by(self, design: Iterable[Vertices]) -> list[Constraint]:
        """The constraints that a finished design fails."""
        if not self.constraints:
            return []
        experiments = [frozenset(self.graph.labelled(experiment)) for experiment in design if experiment]
        return [constraint for constraint in self.constraints if not constraint.check(experiments, self)]

    def __repr__(self) -> str:
        effect = f"P({listed(self.outcome, 4)} | do({listed(self.treatment, 4)}))"
        return f"<Problem {effect} on {len(self.graph)} variables>"
