"""Whether the data refutes the diagram."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from mcid.api.arguments import EdgeLike, GraphChoice, GraphObject, Name, NameOrNames, Source
from mcid.api.loading import amend, diagram_of, with_others
from mcid.data.structure import Structure
from mcid.data.tables import Table, TableOfEach, gather
from mcid.estimation.checks.independence import LEAST_STRENGTH
from mcid.estimation.facts import FalsificationFacts
from mcid.estimation.falsification import tested
from mcid.models.problem import Problem
from mcid.views.blocks import as_text
from mcid.views.falsification import describe_falsification


class Falsification(FalsificationFacts):
    """Whether the diagram is `contradicted`, by which `tests`, and the fatal edges that are `untestable`.

    >>> problem = mcid.load("front-door")
    >>> mcid.falsify(problem, mcid.simulate(problem, rows=100)[()]).untestable
    [['X', '->', 'Y'], ['M', '<->', 'X'], ['M', '<->', 'Y']]
    """

    def __str__(self) -> str:
        return as_text(describe_falsification(self))


def falsify(
    problem: Source,
    data: "Table | None" = None,
    experiments: "TableOfEach | None" = None,
    *,
    alpha: float = 0.01,
    min_strength: float = LEAST_STRENGTH,
    regimes: Iterable[str] = (),
    weight: str | None = None,
    weight_kind: str | None = None,
    cluster: NameOrNames | None = None,
    categorical: NameOrNames = (),
    numeric: NameOrNames = (),
    drop_missing: bool = False,
    encoding: str | None = None,
    progress: Callable[[str], None] = lambda step: None,
    graph: GraphChoice = None,
    missing: Mapping[Any, object] | None = None,
    latent: NameOrNames | None = None,
    bidirected: GraphObject | Iterable[Iterable[Name]] | None = None,
    edges: Iterable[EdgeLike] | None = None,
    also: Iterable[Source] = (),
) -> Falsification:
    """Test the independences that the diagram implies among the columns of each table.

    Args:
        problem: from `load`, or anything that `load` reads. That needs no effect.
        graph, latent, bidirected, edges, also: these shape the diagram, as for `load`.
        data, experiments, regimes, encoding: the tables, as for `estimate`.
        alpha: the chance that any test rejects a true diagram.
        min_strength: the least partial correlation, or its like for categories, that is rejected.
        weight, weight_kind, cluster, categorical, numeric, missing: what the rows and columns are, as for `estimate`.
        drop_missing: leave out rows with no weight or cluster. Each test always takes the rows that have its columns.
        progress: is told of each step, in words.

    >>> truth = mcid.load("Z -> X -> Y  Z -> Y", treatment="X", outcome="Y", coefficients=["Z -> Y=0.4"])
    >>> drawn = mcid.load("Z -> X -> Y", treatment="X", outcome="Y")
    >>> mcid.falsify(drawn, mcid.simulate(truth, rows=1000)[()]).contradicted
    True
    """
    notes: list[str] = []
    asking: Problem | None
    if isinstance(problem, Problem) and not also and all(each is None for each in (graph, latent, bidirected, edges)):
        asking, recordable = problem, problem.graph
    else:
        diagram = with_others(diagram_of(problem, bidirected, encoding, graph), also, encoding, graph)
        if edges:
            diagram.add_edges(edges)
        amend(diagram, latent=latent)
        asking = Problem(diagram) if diagram.effects or (diagram.treatment and diagram.outcome) else None
        recordable = asking.graph if asking else diagram.recordable_graph()
        notes = [] if diagram is problem else diagram.all_notes()
    structure = Structure.declared(weight, weight_kind, cluster, categorical, numeric, drop_missing, missing)
    tables = gather(recordable, data, experiments or {}, regimes, encoding, structure)
    found = tested(recordable, asking, tables, structure, alpha, min_strength, progress)
    found.notes[:0] = notes
    return Falsification(**vars(found))
