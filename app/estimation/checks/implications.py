"""The diagram's independences, tested in the tables."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mcid.data.structure import Sampler, Structure, sampling_with_gaps
from mcid.data.tables import Source, Tables
from mcid.estimation.checks.gaps import causes_of_gaps
from mcid.estimation.checks.independence import TOO_FEW_ROWS, Dependence, Finding, Tester, Untested, is_suspect
from mcid.estimation.methods.intervals import quantile
from mcid.estimation.phrases import dependence_in_words
from mcid.graphs.absent_edges import AbsentEdge, AbsentEdges, Claim
from mcid.graphs.admg import ADMG, reach
from mcid.graphs.errors import InputError, flag, joined, shown
from mcid.graphs.independences import implied, separated, under
from mcid.graphs.projection import project
from mcid.planning.risks import MAX_VARIABLES, as_arrow

FALSE_ALARMS = 0.005
MOST_TESTS = 200  # beside an estimate


class Statement(NamedTuple):
    first: str
    second: str
    given: list[str]
    source: Source

    def direct_edges(self, graph: ADMG) -> list[AbsentEdge]:
        """Those that would make the two variables dependent in this table, whatever is given."""
        u, v = sorted((graph.index[self.first], graph.index[self.second]))
        cut = graph.vertices(self.source)
        causes = [(a, b) for a, b in ((u, v), (v, u)) if b not in cut and b not in reach([a], graph.parents)]
        confounders = [AbsentEdge(u, False, v)] if cut.isdisjoint((u, v)) else []
        return [AbsentEdge(a, True, b) for a, b in causes] + confounders


class Implications:
    def __init__(self, graph: ADMG, tables: Tables, structure: Structure) -> None:
        self.graph, self.sampler = graph, Sampler(structure, graph.names)
        self.whole, self.tables, self._testers = tables, dict(tables), dict[Source, Tester]()
        self._causes_of_gaps = functools.cache(self._find_causes_of_gaps)
        for source, table in tables.items():
            if structure.drop_missing and (gaps := table.gaps(structure.own_columns(table))):
                self.tables[source] = table.only(~np.any(list(gaps.values()), axis=0))

    def tester(self, source: Source) -> Tester:
        if source not in self._testers:
            self._testers[source] = Tester(self.tables[source], self.sampler.sampling(self.tables[source]))
        return self._testers[source]

    def statements(self, usable: Callable[[Source, str], bool]) -> Iterator[Statement]:
        """A variable with no usable column is latent in that table."""
        graph = self.graph
        for source in self.tables:
            absent = graph.vertices(name for name in graph.names if not usable(source, name))
            seen = project(under(graph, graph.vertices(source)), absent)
            for first, second, given in implied(seen):
                yield Statement(seen.names[first], seen.names[second], seen.named(given), source)

    def test(self, statement: Statement) -> Finding:
        found = self.tester(statement.source).test(statement.first, statement.second, statement.given)
        if isinstance(found, Dependence) and is_suspect(found) and (reason := self._selection(statement, found)):
            return Untested(reason)
        return found

    def _find_causes_of_gaps(self, source: Source, name: str) -> list[str]:
        table, tester = self.whole[source], self.tester(source)
        if table is not self.tables[source]:
            tester = Tester(table, sampling_with_gaps(table, self.sampler.structure, tester.sampling.kind))
        return causes_of_gaps(tester, name, self.graph.names)

    def _selection(self, statement: Statement, found: Dependence) -> str | None:
        """Keeping the complete rows conditions on being complete. The words, if that alone could tie the two sides."""
        first, second, given, source = statement
        table, graph = self.whole[source], under(self.graph, self.graph.vertices(source))
        gaps = table.gaps([first, second, *given, *self.sampler.structure.own_columns(table)])
        lost = float(np.any([np.zeros(len(table), bool), *gaps.values()], axis=0).mean())
        by_chance = quantile(1 - FALSE_ALARMS) / math.sqrt(len(table) * (1 - lost))
        # By Cauchy and Schwarz, no choice of so many rows to leave out makes a stronger correlation out of none.
        if found.strength > math.sqrt(lost) / (1 - lost) + by_chance:
            return None
        causes = {name: own for name in gaps if (own := self._causes_of_gaps(source, name))}
        if not causes:
            return None
        marks = {name: f"\0{name} is missing" for name in causes}
        arrows = [(cause, marks[name]) for name in causes for cause in causes[name]]
        wider = ADMG([*graph.names, *marks.values()], [*graph.directed_edges(), *arrows], graph.bidirected_edges())
        if separated(
            wider, wider.vertices([first]), wider.vertices([second]), wider.vertices([*given, *marks.values()])
        ):
            return None
        reasons = (f"whether {shown(name)} is missing depends on {joined(own)}" for name, own in causes.items())
        return f"{', and '.join(reasons)}, so the complete rows would show a dependence in any case"


def check_implications(graph: ADMG, claim: Claim, tables: Tables, structure: Structure) -> tuple[list[str], list[str]]:
    """Warnings and notes, from the independences whose failure could make this claim about the formula false."""
    if len(graph) > MAX_VARIABLES:
        return [], ["the diagram is too large for its independences to be tested"]
    implications, edges = Implications(graph, tables, structure), AbsentEdges(graph, graph.names)
    statements = list(implications.statements(lambda source, name: tables[source].has(name)))
    suspects = [each.direct_edges(graph) for each in statements]
    candidates = sorted({edge for own in suspects for edge in own})
    harmful = set(edges.breaking(claim, candidates)) if candidates else set()
    bearing = [(each, own) for each, own in zip(statements, suspects, strict=True) if harmful.intersection(own)]
    notes = []
    if len(bearing) > MOST_TESTS:
        notes.append(f"{MOST_TESTS} of {len(bearing):,} independences that bear on this were tested; falsify tests all")
    rejected, untested = [], list[str]()
    for statement, own in (bearing := bearing[:MOST_TESTS]):
        with suppress(InputError):  # a column that the formula does not read must not stop the estimate
            first, second, given, source = statement
            usable = all(map(implications.tester(source).can_test, (first, second, *given)))
            found = implications.test(statement) if usable else None
            if isinstance(found, Untested) and found is not TOO_FEW_ROWS:
                untested.append(
                    f"whether {joined([first, second])} are independent bears on this, and could not be tested: "
                    f"{found.reason}"
                )
            if isinstance(found, Dependence) and found.is_shown(FALSE_ALARMS / len(bearing)):
                rejected.append((found.strength, statement, as_arrow(graph, next(filter(harmful.__contains__, own)))))
    warnings = [
        f"the data contradicts the diagram: in {tables[source].title}, "
        f"{dependence_in_words([first, second], given, strength)}. An edge such as {arrow} would explain that, and "
        f"could make this formula wrong; try {flag('--edge', [' '.join(arrow)])}, or mcid falsify"
        for strength, (first, second, given, source), arrow in sorted(rejected, key=lambda each: -each[0])[:3]
    ]
    return warnings, notes + untested[:3]
