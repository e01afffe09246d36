"""Whether a regression in a formula is clearly curved, or has an interaction with the treatment.

Skewed hidden causes bend a regression even in a linear model, and do its slopes no harm. So only the terms are tested
that linearity rules out whatever the errors are: those in a regressor whose coefficient is causal.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from mcid.data.kinds import Coded
from mcid.estimation.checks.independence import MOST_ROWS, added_terms, some_rows
from mcid.estimation.formula_data import FormulaData
from mcid.graphs.admg import ADMG, reach
from mcid.graphs.arrays import Array
from mcid.graphs.errors import shown
from mcid.graphs.formulas.expressions import Probability
from mcid.graphs.separation import connected

FALSE_ALARMS = 0.005  # for each regression
MOST_LEVELS = 10  # of a category whose products are tried


def check_linearity(data: FormulaData, leaf: Probability, coded: Mapping[int, Coded]) -> list[str]:
    sampling, warnings = data.sampling[leaf.experiment], []
    given = sorted(leaf.given & coded.keys())
    rows = some_rows(sampling, MOST_ROWS)
    columns = {v: coded[v].only(rows) for v in (*given, *leaf.outcome)}
    complete = np.all([each.present() for each in columns.values()], axis=0)
    columns, sampling = {v: each.only(complete) for v, each in columns.items()}, sampling.only(rows).only(complete)
    for y in sorted(v for v in leaf.outcome if len(columns[v].levels or "ab") == 2):
        causal = _causal(data.formula.graph, leaf, y) & coded.keys()
        terms = list(_terms({v: columns[v] for v in given}, causal, data.formula.asked.treatment))
        straight, free = ([columns[v] for v in given if (v in causal) == side] for side in (True, False))
        found = added_terms(columns[y].values, [values for _, values in terms], straight, free, sampling)
        clear = [
            (each.strength, words)
            for each, (words, _) in zip(found, terms, strict=True)
            if each and each.is_shown(FALSE_ALARMS / len(terms))
        ]
        if clear:
            warnings.append(
                f"{data.tables[leaf.experiment].title}: the regression of {shown(data.names[y])} {max(clear)[1]}. "
                "The relations are not linear, so a slope is at best an average, and may be biased"
            )
    return warnings


def _causal(graph: ADMG, leaf: Probability, y: int) -> set[int]:
    """The regressors that could as well be set: no back door leads from them to y, and no other follows from them."""
    causal, everything = set(leaf.given), frozenset(range(len(graph)))
    while True:
        confounded = connected(graph, {y}, leaf.given, leaf.experiment, lambda v: True, causal, everything)
        others = leaf.given - (causal - confounded) - leaf.experiment
        fewer = causal - confounded - reach(others, graph.parents, avoiding=leaf.experiment)
        if fewer == causal:
            return causal
        causal = fewer


def _terms(columns: Mapping[int, Coded], causal: set[int], treatment: frozenset[int]) -> Iterator[tuple[str, Array]]:
    def pieces(column: Coded) -> list[Array]:
        if column.levels is not None:
            return list(column.indicators().T) if len(column.levels) <= MOST_LEVELS else []
        return [np.clip((column.values - column.values.mean()) / (column.values.std() or 1), -3, 3)]

    for v, column in columns.items():
        if v in causal and column.levels is None:
            (values,) = pieces(column)
            yield from ((f"is curved in {shown(column.name)}", values**power) for power in (2, 3))
        for x in treatment & columns.keys():
            if x != v and not (v in treatment and v > x) and causal & {x, v}:
                words = f"has an interaction of {shown(columns[x].name)} with {shown(column.name)}"
                yield from ((words, first * second) for first in pieces(columns[x]) for second in pieces(column))
