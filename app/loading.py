"""From any source, and the options that add to it, to a problem."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from mcid.graphs.errors import InputError, excerpt, located
from mcid.instances.files import PathLike
from mcid.instances.reading import is_pasted, read_diagram, read_text, require_only_graph
from mcid.models.constraints.base import Constraint
from mcid.models.diagram import Diagram
from mcid.models.fields import as_names
from mcid.models.problem import Problem


def load(
    source: Any,
    *,
    treatment: Any = None,
    outcome: Any = None,
    given: Any = None,
    effects: Any = None,
    latent: Any = None,
    bidirected: Any = None,
    costs: Mapping[Any, Any] | PathLike | None = None,
    default_cost: Any = None,
    measure_costs: Mapping[Any, Any] | PathLike | None = None,
    default_measure_cost: Any = None,
    forbid: Any = None,
    available: Iterable[Iterable[Any]] | None = None,
    experiment_cost: Any = None,
    constraints: Iterable[Constraint | Mapping[str, Any]] | None = None,
    encoding: str | None = None,
    graph: str | int | None = None,
    edges: Iterable[Any] | None = None,
    coefficients: Iterable[Any] | None = None,
    spreads: Mapping[Any, Any] | None = None,
    participant_cost: Any = None,
) -> Problem:
    """Read a problem from a file, an example's name, a graph's text, an instance dictionary or a graph object.

    The query, the defaults and `experiment_cost` replace what the source says; the others add to it.
    `costs` and `measure_costs` are mappings or tables' paths. `bidirected` goes with networkx: a graph, or pairs.
    """
    diagram = diagram_of(source, bidirected, encoding, graph)
    diagram.add_edges(edges or ())
    amend(diagram, coefficients=coefficients, spreads=spreads, participant_cost=participant_cost)
    add_costs(diagram, costs, encoding)
    add_costs(diagram, measure_costs, encoding, "measure_costs")
    ask(diagram, effects, treatment=treatment, outcome=outcome, given=given)
    amend(diagram, latent=latent, default_cost=default_cost, default_measure_cost=default_measure_cost)
    amend(diagram, available=available, experiment_cost=experiment_cost, constraints=constraints)
    if forbid is not None:
        diagram.forbid(as_names(forbid, diagram.labels))
    return Problem(diagram)


def diagram_of(
    source: Any, bidirected: Any = None, encoding: str | None = None, graph: str | int | None = None
) -> Diagram:
    wanted = None if graph is None else str(graph)
    if not isinstance(source, str | os.PathLike):
        require_only_graph(wanted)
    if not isinstance(source, str | os.PathLike | Problem | dict):
        from mcid.instances.graph_objects import read_object

        if diagram := read_object(source, bidirected):
            return diagram
    if bidirected is not None:
        raise InputError("bidirected goes only with a graph object, such as networkx's")
    if isinstance(source, Problem):
        diagram = Diagram.from_dict(source.under([]).to_dict())
        diagram.constraints, diagram.labels = list(source.constraints), dict(source.graph.labels)
        diagram.default_is_assumed = source.default_is_assumed
        return diagram
    if isinstance(source, Mapping):
        return Diagram.from_dict(source)
    if isinstance(source, str) and is_pasted(source):
        return read_text(source.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff"), graph=wanted)
    if isinstance(source, str | os.PathLike):
        return read_diagram(source, encoding, wanted)
    raise InputError(f"expected a path, text, a dictionary or a graph object, not {excerpt(source)}")


def amend(diagram: Diagram, **fields: Any) -> None:
    """Apply options in the form of the instance JSON. None changes nothing."""
    for key, value in fields.items():
        if value is not None:
            before = getattr(diagram, key)
            diagram.set(key, value)
            if key == "latent":
                diagram.latent = list(dict.fromkeys(before + diagram.latent))
            elif key in ("costs", "measure_costs", "coefficients", "spreads"):
                setattr(diagram, key, before | getattr(diagram, key))
            elif key in ("available", "constraints"):
                setattr(diagram, key, before + getattr(diagram, key))


def ask(diagram: Diagram, effects: Any, **roles: Any) -> None:
    """Either form of the query takes the place of the other."""
    stated = [role for role, names in roles.items() if names is not None]
    if effects is not None and stated:
        raise InputError(f"give effects (--effect) or {stated[0]} (--{stated[0]}), not both")
    if effects is not None:
        diagram.treatment, diagram.outcome, diagram.given = [], [], []
    elif stated and len(diagram.effects) == 1:
        diagram.treatment, diagram.outcome, diagram.given = diagram.effects.pop()
    elif stated and diagram.effects:
        if not {"treatment", "outcome"} <= set(stated):
            raise InputError(
                "the file lists several effects; replace them with --effect, or with --treatment and --outcome"
            )
        diagram.effects = []
    amend(diagram, effects=effects, **roles)


def add_costs(
    diagram: Diagram, costs: Mapping[Any, Any] | PathLike | None, encoding: str | None, key: str = "costs"
) -> None:
    if isinstance(costs, str | os.PathLike):
        from mcid.instances.cost_table import read_costs

        for kind, amounts in read_costs(costs, diagram.names(), diagram.notes, encoding, key).items():
            getattr(diagram, kind).update(amounts)
    else:
        with located(diagram.source):
            amend(diagram, **{key: costs})


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {excerpt(problem)}; make one with mcid.load")
