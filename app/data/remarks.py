"""What a user should hear about a column once it is read as levels, or as numbers."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from mcid.data.columns import FEW_LEVELS, Levels, canonical_level, is_missing
from mcid.data.dates import are_packed_dates
from mcid.data.meanings import Meaning
from mcid.data.suspects import alike_levels, no_answer_codes, says_no_answer
from mcid.graphs.arrays import Array
from mcid.graphs.errors import counted, flag, listed, shown

MOST_NAMED = 4


class Remark(NamedTuple):
    words: str
    is_warning: bool = False


def on_levels(name: str, meaning: Meaning, levels: Levels) -> Iterator[Remark]:
    if meaning.remark:
        yield Remark(f"{shown(name)} {meaning.remark}")
    if len(levels.names) > FEW_LEVELS and meaning.is_only_nominal:
        yield Remark(
            f'{shown(name)} is taken as a category, since SPSS calls it "nominal". If it is a quantity, give '
            f"{flag('--numeric', [name])}"
        )
    for level in filter(is_missing, levels.names):
        yield Remark(
            f"{level!r} is a level of the category {shown(name)}. If it stands for no value, give "
            f"{flag('--missing', [name], level)}"
        )
    # Of two levels, "refused" is the thing that is counted. A covariate's level is only one more stratum.
    if meaning.is_measured and len(levels.names) > 2:
        for level in islice((each for each in levels.names if says_no_answer(each)), MOST_NAMED):
            yield Remark(
                f"the level {level!r} of {shown(name)} looks like a code for no answer. It was taken as an answer, so "
                f"its rows lower the share of every other. If it is one, give {flag('--missing', [name], level)} "
                "--drop-missing",
                is_warning=True,
            )
    if meaning.held_as_numbers is not None:
        return
    counts = dict(zip(levels.names, np.bincount(levels.codes[levels.codes >= 0]).tolist(), strict=True))
    for level, meant, is_slip in islice(alike_levels(counts), MOST_NAMED):
        if is_slip:
            yield Remark(
                f"the level {level!r} of {shown(name)}, in {counted(counts[level], 'row')}, looks like a slip for "
                f"{meant!r}. It is kept apart; correct it, or give {flag('--missing', [name], level)}",
                is_warning=True,
            )
        else:
            yield Remark(
                f"{shown(name)} has levels that differ only in case or punctuation, and are kept apart: "
                f"{listed([meant, level])}"
            )


def on_numbers(name: str, meaning: Meaning, values: Array, cell_of_row: Callable[[int], str]) -> Iterator[Remark]:
    if dates := meaning.dates:
        yield Remark(f"{shown(name)} holds {dates.reading}")
        if dates.doubt:
            advice = "If that is wrong, write the dates as 2021-12-31"
            yield Remark(f"in {shown(name)}, {dates.doubt}. {advice}", is_warning=True)
    elif meaning.declared_category is None and are_packed_dates(values):
        yield Remark(
            f"{shown(name)} looks like dates without separators, and was taken as plain numbers, which may not rise "
            "with time. If they are dates, write them as 2021-12-31",
            is_warning=True,
        )
    labels: dict[float, str] = {}
    for level, label in meaning.labels.items():
        with suppress(ValueError):  # a label may be that of a text
            if (values == float(level)).any():
                labels[float(level)] = label
    codes = no_answer_codes(values, labels, are_dates=bool(dates))
    if codes:
        cells = {code: canonical_level(cell_of_row(int((values == code).argmax()))) for code in codes}
        words = [f"{cell} = {labels[code]}" if code in labels else cell for code, cell in cells.items()]
        rows = counted(int(np.isin(values, codes).sum()), "row")
        yield Remark(
            f"{shown(name)} has {listed(words, MOST_NAMED)} in {rows}. That looks like a code for no answer, and was "
            "taken as a number, which can put every figure far off. If it is one, give "
            f"{flag('--missing', [name], ','.join(cells.values()))} --drop-missing",
            is_warning=meaning.declared_category is None or not labels.keys().isdisjoint(codes),
        )
    others = [f"{value:.15g} = {label}" for value, label in sorted(labels.items()) if value not in codes]
    if others and len(meaning.present()) > 2:
        yield Remark(f"the labelled values of {shown(name)} count as numbers too ({listed(others)})")
