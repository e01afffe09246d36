"""Whether a date confounds by a cycle, which no line or smooth curve in the date can follow."""

from collections.abc import Iterator

import numpy as np

from mcid.data.datasets import Dataset
from mcid.data.dates import HOURS, IN_DAYS, MONTHS
from mcid.data.kinds import Coded
from mcid.estimation.checks.independence import Tester, added_terms
from mcid.estimation.formula_data import FormulaData
from mcid.graphs.arrays import Array
from mcid.graphs.errors import shown

FALSE_ALARMS = 0.005


def _cycles(days: Array) -> Iterator[tuple[str, Array]]:
    """Those that the dates go through at least twice, each with every row's place in it."""
    whole, span = np.floor(days).astype(int), np.ptp(days)
    if span > 2:
        yield "time of day", ((days - whole) * HOURS).astype(int) // 3
    if span > 2 * 7:
        yield "day of the week", whole % 7
    if span > 2 * 360:
        yield "month", whole.astype("datetime64[D]").astype("datetime64[M]").astype(int) % MONTHS


def _holds_days(table: Dataset, name: str) -> bool:
    return table.is_quantity(name) and bool((dates := table.meaning(name).dates) and dates.reading.startswith(IN_DAYS))


def check_calendar(data: FormulaData) -> list[str]:
    warnings = []
    for leaf in (leaf for leaf in data.formula.leaves if not leaf.outcome.isdisjoint(data.outcome)):
        table, treatment = data.tables[leaf.experiment], data.formula.asked.treatment
        moved, others = (
            [data.names[v] for v in sorted(role) if table.has(data.names[v])]
            for role in ((leaf.given & treatment) - leaf.experiment, leaf.given - treatment)
        )
        for name in (name for name in others if moved and _holds_days(table, name)):
            tester = Tester(table, data.sampling[leaf.experiment])
            outcome = data.names[min(leaf.outcome & data.outcome)]
            warnings += [
                f"{table.title}: both the treatment and the outcome differ by the {words} of {shown(name)}. A date is "
                f"adjusted for only as a trend, so the estimate may be biased. Add the {words} as a column of "
                "categories, and as a confounder in the diagram"
                for words in _confounding_cycles(tester, name, moved, outcome, others)
            ]
    return warnings


def _confounding_cycles(tester: Tester, date: str, moved: list[str], outcome: str, others: list[str]) -> Iterator[str]:
    columns = {name: tester.column(name) for name in (*moved, outcome, *others)}
    rows = np.all([each.present() for each in columns.values()], axis=0)
    columns, sampling = {name: each.only(rows) for name, each in columns.items()}, tester.sampling.only(rows)

    def follows(name: str, marks: Array, given: list[str]) -> bool:
        own = columns[name].values if columns[name].levels is None else columns[name].indicators()
        found = added_terms(own, [marks], [], [columns[each] for each in given], sampling)[0] if own.size else None
        return bool(found and found.is_shown(FALSE_ALARMS))

    for words, places in _cycles(columns[date].values) if rows.any() else ():
        marks = Coded(words, places, []).indicators()
        if marks.size and any(follows(x, marks, others) for x in moved) and follows(outcome, marks, [*moved, *others]):
            yield words
