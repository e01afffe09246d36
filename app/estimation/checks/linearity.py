"""Whether a regression in a formula is clearly curved, or has an interaction with the treatment.

Skewed hidden causes bend a regression even in a linear model, and do its slopes no harm. So only the terms are tested
that linearity rules out whatever the errors are: those in a regressor whose coefficient is causal.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from mcid.data.kinds import Coded
from mcid.data.structure import Sampling
from mcid.estimation.checks.independence import added_terms, some_rows
from mcid.estimation.formula_data import FormulaData
from mcid.graphs.admg import ADMG, reach
from mcid.graphs.arrays import Array
from mcid.graphs.errors import shown
from mcid.graphs.formulas.expressions import Probability
from mcid.graphs.separation import connected

FALSE_ALARMS = 0.005  # for each regression
MOST_LEVELS = 10  # of a category whose products are tried one by one
MOST_TOGETHER = 100  # of the commonest levels of a larger one, whose products are tried all at once
MOST_CODED = 10  # columns of whole numbers that are also tried as codes


def check_linearity(data: FormulaData, leaf: Probability, coded: Mapping[int, Coded]) -> list[str]:
    sampling, warnings = data.sampling[leaf.experiment], []
    given = sorted(leaf.given & coded.keys())
    rows = some_rows(sampling)
    columns = {v: coded[v].only(rows) for v in (*given, *leaf.outcome)}
    complete = np.all([each.present() for each in columns.values()], axis=0)
    columns, sampling = {v: each.only(complete) for v, each in columns.items()}, sampling.only(rows).only(complete)
    for y in sorted(v for v in leaf.outcome if len(columns[v].levels or "ab") == 2):
        causal = _causal(data.formula.graph, leaf, y) & coded.keys()
        terms = list(_terms({v: columns[v] for v in given}, causal, data.formula.asked.treatment, sampling.weights))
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


def check_instrument_covariates(
    title: str, instrument: Coded, covariates: list[Coded], rest: Array, outcome: Array, sampling: Sampling
) -> list[str]:
    """Straight lines in the covariates do no harm if the instrument is independent of them. Else two things do.

    `rest` is the outcome less the treatment's part.
    """
    rows = some_rows(sampling)
    columns, sampling = dict(enumerate(each.only(rows) for each in covariates)), sampling.only(rows)
    instrument, straight, warnings = instrument.only(rows), list(columns.values()), []
    own = instrument.values if instrument.levels is None else instrument.indicators()

    def shown_in(values: Array, terms: list[tuple[str, Array]], beside: list[Coded]) -> dict[str, float]:
        found = added_terms(values, [term for _, term in terms], beside, [], sampling)
        pairs = zip(terms, found, strict=True)
        return {words: each.strength for (words, _), each in pairs if each and each.is_shown(FALSE_ALARMS / len(terms))}

    curves = list(_terms(columns, set(columns), frozenset(range(MOST_CODED)), sampling.weights))
    in_instrument = shown_in(own, curves, straight)
    if in_instrument and (both := in_instrument.keys() & shown_in(rest[rows], curves, straight)):
        warnings.append(
            f"{title}: the regression of the instrument, like that of the outcome, "
            f"{max(both, key=in_instrument.__getitem__)}. Straight lines then leave some confounding, and the slope "
            "may be biased. Add that term as a column, and as a variable of the diagram"
        )
    plain = [(each.name, each.values if each.levels is None else each.indicators()) for each in straight]
    if in_instrument or shown_in(own, [(name, values) for name, values in plain if values.size], []):
        place = len(columns)
        products = list(_terms(columns | {place: instrument}, {place}, frozenset([place]), sampling.weights))
        products = [(words, term) for words, term in products if "interaction" in words]
        beside = [*straight, instrument]
        if differing := shown_in(outcome[rows], products, beside) | shown_in(rest[rows], products, beside):
            warnings.append(
                f"{title}: the regression of the outcome {max(differing, key=differing.__getitem__)}, and the "
                "instrument depends on its covariates. The slope and the instrument's own effect then count most the "
                "rows in which it varies most, and may be far from the average over all. Estimate within each stratum, "
                "or give a --weight of 1 over each row's chance of its arm"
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


def _terms(
    columns: Mapping[int, Coded], causal: set[int], treatment: frozenset[int], weights: Array
) -> Iterator[tuple[str, Array]]:
    def pieces(column: Coded) -> list[Array]:
        if column.levels is not None:
            return list(column.indicators().T) if len(column.levels) <= MOST_LEVELS else []
        return [np.clip((column.values - column.values.mean()) / (column.values.std() or 1), -3, 3)]

    codes = [v for v, column in columns.items() if _could_be_codes(column)][:MOST_CODED]
    for v, column in columns.items():
        if v in causal and column.levels is None:
            (values,) = pieces(column)
            yield from ((f"is curved in {shown(column.name)}", values**power) for power in (2, 3))
        for x in treatment & columns.keys():
            if x == v or not causal & {x, v}:
                continue
            words = f"has an interaction of {shown(columns[x].name)} with {shown(column.name)}"
            if not (v in treatment and v > x):
                yield from ((words, first * second) for first in pieces(columns[x]) for second in pieces(column))
            for own, other in ((columns[x], column), (column, columns[x])):
                if len(other.levels or ()) > MOST_LEVELS or (other is column and v in codes):
                    yield from ((words, each) for piece in pieces(own) for each in _by_level(piece, other, weights))


def _could_be_codes(column: Coded) -> bool:
    is_whole = column.levels is None and (column.values == column.values.round()).all()
    return bool(is_whole and 2 < len(np.unique(column.values)) <= MOST_TOGETHER)


def _by_level(values: Array, category: Coded, weights: Array) -> Iterator[Array]:
    """A slope for each level; and one that grows with the level's spread, which is how a pooled slope is biased."""
    levels = np.unique(category.values, return_inverse=True)[1]
    masses = np.bincount(levels, weights)
    within = values - (np.bincount(levels, weights * values) / masses)[levels]
    squares = np.bincount(levels, weights * within**2)
    yield within[:, None] * (levels[:, None] == np.argsort(-squares, kind="stable")[:MOST_TOGETHER])
    yield within * (squares / masses)[levels]
