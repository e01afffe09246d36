"""From any source, and the options that add to it, to a problem."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from mcid.api.arguments import (
    Amounts,
    EdgeLike,
    EffectLike,
    GraphChoice,
    GraphObject,
    Name,
    NameOrNames,
    Number,
    Source,
)
from mcid.graphs.errors import InputError, excerpt, located
from mcid.instances.files import PathLike
from mcid.instances.reading import is_pasted, read_diagram, read_text, require_only_graph
from mcid.models.constraints.base import Constraint
from mcid.models.diagram import Diagram
from mcid.models.fields import as_names
from mcid.models.problem import Problem
from mcid.models.union import ALL, union_of

if TYPE_CHECKING:
    from mcid.planning.analysis import Analysis


def load(
    source: Source,
    *,
    treatment: NameOrNames | None = None,
    outcome: NameOrNames | None = None,
    given: NameOrNames | None = None,
    effects: EffectLike | Iterable[EffectLike] | None = None,
    latent: NameOrNames | None = None,
    bidirected: GraphObject | Iterable[Iterable[Name]] | None = None,
    costs: Amounts | PathLike | None = None,
    default_cost: Number | None = None,
    measure_costs: Amounts | PathLike | None = None,
    default_measure_cost: Number | None = None,
    forbid: NameOrNames | None = None,
    available: Iterable[Iterable[Name]] | None = None,
    experiment_cost: Number | None = None,
    constraints: Iterable[Constraint | Mapping[str, object]] | None = None,
    encoding: str | None = None,
    graph: GraphChoice = None,
    also: Iterable[Source] = (),
    edges: Iterable[EdgeLike] | None = None,
    coefficients: Iterable[EdgeLike] | Mapping[Any, Number] | None = None,
    spreads: Amounts | None = None,
    participant_cost: Number | None = None,
    binary: Amounts | NameOrNames | None = None,
) -> Problem:
    """Read a problem: a diagram, the effects that are wanted, and what things cost.

    The query and the single amounts replace what the source says. The lists and mappings add to it.

    Args:
        source: a path, an example's name, a graph's text, an instance dictionary, a graph object or another problem.
        treatment, outcome: the X and Y of P(Y | do(X)); each is a name, or several.
        given: what the effect is conditioned on.
        effects: in place of those three, one or several, as in "P(Y | do(X), Z)".
        latent: variables that are not observed.
        bidirected: for a graph object, its hidden confounders: a second graph, or pairs.
        costs: of intervening on each variable, or the path of a table of them. "inf" is impossible.
        default_cost: for the other variables. With no costs at all it is 1.
        measure_costs: the prices of variables that are recorded only if bought, or the path of a table of them.
        default_measure_cost: for the others that are neither latent nor in an effect.
        forbid: variables that cannot be intervened on.
        available: experiments that were already run.
        experiment_cost: the set-up cost of each new experiment.
        constraints: such as `Budget(100)`, or their JSON.
        encoding: the code page of files that are not Unicode.
        graph: one of a file's several graphs, by its variable or its number from 1; or a list of them, or "all".
        also: more diagrams. Several are taken as one with all their edges and latents, so a plan is right for each.
        edges: to add, as in "A <-> B".
        coefficients: for `size`, standardised, as in "X -> Y=0.3" or ["X", "->", "Y", 0.3].
        spreads: for `size`, standard deviations.
        participant_cost: for `size`, what any new row costs.
        binary: for `size`, the yes-or-no variables, each with its share of yes; a name alone means a half.

    >>> mcid.load("Z -> X -> Y  Z <-> Y", treatment="X", outcome="Y", costs={"Z": 1, "X": 5})
    <Problem P(Y | do(X)) on 3 variables>
    """
    diagram = with_others(diagram_of(source, bidirected, encoding, graph), also, encoding, graph)
    if edges:
        diagram.add_edges(edges)
    amend(diagram, coefficients=coefficients, spreads=spreads, participant_cost=participant_cost, binary=binary)
    add_costs(diagram, costs, encoding)
    add_costs(diagram, measure_costs, encoding, "measure_costs")
    ask(diagram, effects, treatment=treatment, outcome=outcome, given=given)
    amend(diagram, latent=latent, default_cost=default_cost, default_measure_cost=default_measure_cost)
    amend(diagram, available=available, experiment_cost=experiment_cost, constraints=constraints)
    if forbid is not None:
        diagram.forbid(as_names(forbid, diagram.labels))
    return Problem(diagram)


def diagram_of(source: Any, bidirected: Any = None, encoding: str | None = None, graph: GraphChoice = None) -> Diagram:
    if isinstance(source, Diagram):
        return source
    wanted = None if graph is None else [*map(str, graph)] if isinstance(graph, list | tuple) else str(graph)
    if wanted == []:
        raise InputError("graph: the list is empty")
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
        diagram.halved = source.stated.halved
        return diagram
    if isinstance(source, Mapping):
        return Diagram.from_dict(source)
    if isinstance(source, str) and is_pasted(source):
        return read_text(source.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff"), graph=wanted)
    if isinstance(source, str | os.PathLike):
        return read_diagram(source, encoding, wanted)
    raise InputError(f"expected a path, text, a dictionary or a graph object, not {excerpt(source)}")


def with_others(diagram: Diagram, sources: Any, encoding: str | None, graph: GraphChoice) -> Diagram:
    """Each is named by its file, or else by its place. Of the choices among graphs, only all holds for them too."""
    is_one = isinstance(sources, str | os.PathLike | Mapping | Problem)
    chosen = ALL if graph == ALL else None
    others = [diagram_of(source, None, encoding, chosen) for source in ([sources] if is_one else sources or ())]
    named: dict[str, Diagram] = {}
    for whole in [diagram, *others] if others else ():
        parts = [(version.name, whole.only(version, with_all_variables=False)) for version in whole.versions]
        for name, own in parts or [(whole.source or whole.name, whole)]:
            named[name if name and name not in named else str(len(named) + 1)] = own
    union = union_of(list(named.items())) if others else diagram
    for whole in (diagram, *others):
        union.disputes |= whole.disputes
    return union


def amend(diagram: Diagram, **fields: Any) -> None:
    """Apply options in the form of the instance JSON. None changes nothing."""
    for key, value in fields.items():
        if value is not None:
            before = getattr(diagram, key)
            diagram.set(key, value)
            after = getattr(diagram, key)
            if isinstance(before, dict):
                setattr(diagram, key, before | after)
            elif key in ("latent", "available", "constraints"):
                setattr(diagram, key, list(dict.fromkeys(before + after)) if key == "latent" else before + after)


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


def sized_analysis(problem: Problem, plan: Any, experiments: object, measure: object) -> "Analysis | None":
    """None if there is no sized plan."""
    if plan is None:
        return None
    if experiments or measure:
        raise InputError("give a sized plan (--plan), or experiments and purchases of your own, and not both")
    from mcid.planning.analysis import Analysis

    return Analysis(problem, plan)
