"""Whether what "may be held at any value" really makes no difference."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from mcid.data.datasets import Dataset
from mcid.data.kinds import coded
from mcid.data.tables import Source, Tables
from mcid.designs.formulas import Formula
from mcid.estimation.checks.agreement import EXACT_TOLERANCE, disagreements, explained_by_chance, scale_of
from mcid.estimation.methods.choice import evaluated
from mcid.estimation.methods.resampling import STRATA
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.phrases import disagreement_in_words
from mcid.estimation.request import Request
from mcid.graphs.errors import InputError, shown
from mcid.graphs.formulas.gaussian import summed_anywhere
from mcid.graphs.identification import Query

MOST_VARIABLES, MOST_ARMS = 4, 4
LEAST_ROWS = 30  # of an arm, below which its own error cannot be trusted


def check_any_value(found: FormulaValues, tables: Tables) -> list[str]:
    data, warnings = found.data, []
    formula = data.formula
    free = formula.graph.vertices(formula.any_value) - summed_anywhere(formula.expression) - data.held
    levels = {data.names[v]: each for v, each in data.levels.items() if v in data.held | data.outcome}
    request = replace(data.request, beside=levels, method=found.method)
    for v in sorted(free)[:MOST_VARIABLES]:
        name = data.names[v]
        sources = [source for source in formula.sources if name in source and tables[source].has(name)]
        with suppress(InputError):  # where a value has too little data, there is nothing to compare
            if sources:
                words = _between_arms(formula, tables, sources[0], name, request)
            else:
                words = _between_values(found, tables, v, request) if v in data.idle else None
            if words:
                warnings.append(
                    f"the data contradicts the diagram, by which {shown(name)} may be held at any value: {words}. "
                    "The estimate pools what differs"
                )
    return warnings


def _arms(table: Dataset, name: str) -> Iterator[Dataset]:
    column = coded(table, name)
    if column.levels is None:
        middle = np.nanmedian(column.values)
        arms = {f"<={middle:.4g}": column.values <= middle, f">{middle:.4g}": column.values > middle}
    else:
        arms = {f"={shown(level)}": column.values == k for k, level in enumerate(column.levels)}
    for words in sorted(arms, key=lambda words: -arms[words].sum())[:MOST_ARMS]:
        if arms[words].any() and not arms[words].all():
            yield table.only(arms[words], f"{table.title} ({shown(name)}{words})")


def _between_arms(formula: Formula, tables: Tables, source: Source, name: str, request: Request) -> str | None:
    """Each arm is an experiment by itself."""
    estimates = []
    for arm in _arms(tables[source], name):
        with suppress(InputError):
            each = evaluated(formula, tables | {source: arm}, request)
            if all(own.kind == "exact" or own.size >= LEAST_ROWS for own in each.data.sampling.values()):
                estimates.append(each)
    found = disagreements(list(combinations(estimates, 2)))
    return disagreement_in_words(found[0]) if found else None


def _between_values(found: FormulaValues, tables: Tables, v: int, request: Request) -> str | None:
    """The same formula, with the variable asked about: as a treatment for a slope, and else as a condition."""
    formula, name = found.data.formula, found.data.names[v]
    asked = formula.asked
    if found.method.gives_slopes:
        again = Formula(Query(formula.graph, asked._replace(treatment=asked.treatment | {v})), formula.expression)
        each = evaluated(again, tables, request)
        rows = [(row, None) for row, key in enumerate(each.keys) if dict(key.slope)["treatment"] == name]
        return _largest_gap(each, rows, "the formula's slope on it is")
    if found.method != STRATA:
        return None
    again = Formula(Query(formula.graph, asked._replace(given=asked.given | {v})), formula.expression)
    each = evaluated(again, tables, request)
    alike: dict[object, list[int]] = {}
    for row, key in enumerate(each.keys):
        if not np.isnan(each.values[row]):
            alike.setdefault(key._replace(given=tuple(pair for pair in key.given if pair[0] != name)), []).append(row)
    pairs = [pair for rows in alike.values() for pair in combinations(rows, 2)]
    return _largest_gap(each, pairs, "two of its values give estimates that differ by")


def _largest_gap(found: FormulaValues, pairs: Sequence[tuple[int, int | None]], words: str) -> str | None:
    scale, gaps = scale_of(found), []
    for row, other in pairs:
        spreads = [found.cautious_spread(each) for each in (row, other) if each is not None]
        limit = explained_by_chance(spreads, False, len(pairs), scale)
        if (gap := abs(found.difference(row, other))) > max(limit, EXACT_TOLERANCE * scale):
            gaps.append(gap)
    return f"{words} {max(gaps):.3g}" if gaps else None
