"""Whether the data refutes the diagram."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any

from mcid.data.structure import Structure
from mcid.data.tables import Tables
from mcid.estimation.checks.implications import Implications, Statement
from mcid.estimation.checks.independence import Dependence, Untested
from mcid.estimation.choosing import derived_formulas
from mcid.estimation.facts import Explanation, FalsificationFacts, IndependenceTest
from mcid.graphs.absent_edges import AbsentEdge, AbsentEdges, Claim
from mcid.graphs.admg import ADMG
from mcid.graphs.errors import InputError, listed, located
from mcid.graphs.identification import Effect
from mcid.graphs.independences import separated
from mcid.models.edges import read_number
from mcid.models.problem import Problem
from mcid.planning.risks import Risks, as_arrow, formulas_hold, require_small

MOST_SUSPECTS = 60  # edges that are tried as the one explanation of all


def tested(
    graph: ADMG,
    problem: Problem | None,
    tables: Tables,
    structure: Structure,
    alpha: float,
    min_strength: float,
    progress: Callable[[str], None],
) -> FalsificationFacts:
    """A diagram can be tested with no effect in mind; `problem` is then None."""
    with located("alpha and min_strength"):
        if not (0 < read_number(alpha) < 1 and 0 <= read_number(min_strength) <= 1):
            raise InputError("each must be between 0 and 1")
    if not tables:
        raise InputError("there is no table to test; give --data TABLE or --experiment A=TABLE")
    require_small(problem.whole if problem else graph)
    implications = Implications(graph, tables, structure)
    usable = {source: list(filter(implications.tester(source).can_test, graph.names)) for source in tables}
    notes = _notes_on_columns(implications, usable, problem)
    statements, results = list(implications.statements(lambda source, name: name in usable[source])), []
    for number, statement in enumerate(statements):
        progress(f"test {number + 1:,} of {len(statements):,}")
        results.append(implications.test(statement))
    made = [statement for statement, found in zip(statements, results, strict=True) if isinstance(found, Dependence)]
    risks = _risks(problem, set(chain(*usable.values())), tables) if problem else None
    tests, rejected = [], []
    for statement, found in zip(statements, results, strict=True):
        strength, p = found if isinstance(found, Dependence) else (None, None)
        is_rejected = found.is_shown(alpha / max(len(made), 1), min_strength)
        first, second, given, source = statement
        test = IndependenceTest(
            between=[first, second],
            given=given,
            experiment=sorted(source),
            strength=strength,
            p=p,
            rejected=is_rejected,
        )
        if isinstance(found, Untested):
            test["untested_because"] = found.reason
        if is_rejected:
            rejected.append((test, statement))
            test["explained_by"] = _explanations(problem.whole if problem else graph, statement, risks)
        tests.append(test)
    if problem and not risks:
        notes.append("these tables do not identify the effect, so there is no plan to weigh the findings against")
    if problem and risks:
        for (test, _), matters in zip(
            rejected, _which_matter(problem, risks, tables, [s for _, s in rejected]), strict=True
        ):
            test["matters"] = matters
    read = [table for source in tables for table in (implications.tester(source).table, implications.tables[source])]
    notes[:0] = dict.fromkeys(f"{table.title}: {words}" for table in read for words in table.warnings)
    notes += dict.fromkeys(f"{table.title}: {words}" for table in read for words in table.notes)
    rejected.sort(key=lambda pair: pair[0]["strength"] or 0, reverse=True)
    return FalsificationFacts(
        contradicted=bool(rejected),
        matters=any(test["matters"] for test, _ in rejected) if risks else None,
        tests=tests,
        alpha=alpha,
        min_strength=min_strength,
        explains_all=_explaining_all(graph, [statement for _, statement in rejected]),
        untestable=_untestable(risks, made) if risks else None,
        notes=implications.sampler.warnings + notes,
    )


def _notes_on_columns(
    implications: Implications, usable: Mapping[Any, list[str]], problem: Problem | None
) -> list[str]:
    graph, notes = implications.graph, []
    optional = problem.graph.named(problem.links) if problem else []
    for source, table in implications.tables.items():
        if all(len(names) < 2 for names in usable.values()):
            raise InputError(f"{table.title}: fewer than two of its columns are variables of the diagram")
        if lacking := [name for name in graph.names if name not in usable[source] and name not in optional]:
            notes.append(f"{table.title} has no usable column for {listed(lacking, 6)}, so that is taken as latent")
        if gaps := table.gaps(usable[source]):
            notes.append(f"{table.title} lacks values of {listed(gaps, 6)}; each test takes the rows that have its own")
    return notes


def _risks(problem: Problem, columns: set[str], tables: Tables) -> Risks | None:
    risks = Risks(problem, columns.union(*tables, *(role for each in problem.named_effects for role in each)), tables)
    return risks if risks.identifies(risks.edges.seen) else None


def _explanations(graph: ADMG, statement: Statement, risks: Risks | None) -> list[Explanation]:
    return [
        Explanation(edge=list(as_arrow(graph, edge)), survives=risks.survives(edge) if risks else None)
        for edge in statement.direct_edges(graph)
    ]


def _which_matter(problem: Problem, risks: Risks, tables: Tables, rejected: list[Statement]) -> list[bool]:
    """A rejection is harmless only if the plan's formulas hold with any edge that would explain it, and with all."""
    if not rejected:
        return []
    edges, seen = risks.edges, risks.edges.seen
    effects = [Effect(*map(seen.vertices, effect)) for effect in problem.named_effects]
    claim = formulas_hold(seen, [derived_formulas(seen, effect, tables)[0] for effect in effects])
    suspects = [each.direct_edges(edges.whole) for each in rejected]
    harmful = set(edges.breaking(claim, sorted(set(chain(*suspects)))))
    matter = [not own or not harmful.isdisjoint(own) for own in suspects]
    places = {v: place for place, v in enumerate(edges.whole.order)}
    harmless = [edge for own, matters in zip(suspects, matter, strict=True) if not matters for edge in own]
    acyclic = [edge for edge in harmless if not edge.is_cause or places[edge.tail] < places[edge.head]]
    if not claim(edges.graph_with(frozenset().union(*map(edges.additions, acyclic)))):
        return [True] * len(rejected)
    return matter


def _all_hold(seen: ADMG, statements: Sequence[Statement]) -> Claim:
    grouped: dict[tuple[frozenset[int], ...], set[int]] = {}  # one walk serves all that differ only in the first
    for first, second, given, source in statements:
        key = seen.vertices([second]), seen.vertices(given), seen.vertices(source)
        grouped.setdefault(key, set()).add(seen.index[first])
    return lambda graph: all(separated(graph, one, others, *rest) for (one, *rest), others in grouped.items())


def _explaining_all(graph: ADMG, rejected: list[Statement]) -> list[list[str]]:
    edges = AbsentEdges(graph, graph.names)
    own = (each.direct_edges(graph) for each in rejected[:MOST_SUSPECTS])
    suspects: list[AbsentEdge] = list(dict.fromkeys(edge for each in own for edge in each))[:MOST_SUSPECTS]
    claims = [_all_hold(graph, [each]) for each in rejected]
    widened = {edge: edges.graph_with(edges.additions(edge)) for edge in suspects}
    return [list(as_arrow(graph, edge)) for edge, wider in widened.items() if not any(each(wider) for each in claims)]


def _untestable(risks: Risks, made: list[Statement]) -> list[list[str]]:
    edges, fatal = risks.edges, list(risks.fatal())
    revealed = set(edges.breaking(_all_hold(edges.seen, made), fatal))
    return [list(as_arrow(edges.whole, edge)) for edge in fatal if edge not in revealed]
