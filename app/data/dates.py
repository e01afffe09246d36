"""Dates, times of day and durations as numbers.

The order of day, month and year is settled once for a whole column. pandas and dateutil settle it by the first cell or
by each, and do not say when another order would fit as well.
"""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array

EPOCH = date(1970, 1, 1)
HOURS, SECONDS = 24, 86_400  # of a day
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
IN_DAYS = "dates, and is counted in days"
MONTHS = 12
FEW_DATES = 12  # among so many, some day is past the twelfth, and no other numbers all look like dates
LATEST_SHORT_YEAR = 68  # 2068, as in POSIX
CLEARLY = 2  # times as long, or as uneven
MOST_SLIPS = 0.1  # the share of the dates that may be mistyped

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"  # juin or juillet
}
_UNITS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "minute": 60, "hour": 3600}
_UNITS |= {"day": SECONDS, "week": 7 * SECONDS}
_DURATION = re.compile(rf"(-?\d+(?:\.\d+)?) ({'|'.join(_UNITS)})s?")
_CLOCK = re.compile(
    r"(?:^|[ t_:,]+\+?)(?:at )?(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_FILLERS = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")
_YEAR_MONTH_DAY = re.compile(r"(\d{4})[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)[.日일]?(?:/\d{4}-\d\d-\d\d)?")
_COMPACT = re.compile(r"((?:18|19|20)\d\d)(\d\d)(\d\d)(?:\.0)?")
_YEAR_MONTH = re.compile(r"(?P<year>\d{4})(?:[-/年]|-?m)(?P<part>\d\d?)月?")
_MONTH_YEAR = re.compile(r"(?P<part>\d\d?)[-/](?P<year>\d{4})")
_YEAR_QUARTER = re.compile(r"(?P<year>\d{4})[- ]?q(?P<part>[1-4])")
_QUARTER_YEAR = re.compile(r"q(?P<part>[1-4])[-/ ](?P<year>\d{4})")
_MONTHS_IN_PART = {_YEAR_MONTH: 1, _MONTH_YEAR: 1, _YEAR_QUARTER: 3, _QUARTER_YEAR: 3}
_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)")
_ANY_ORDER = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?")

Day = tuple[str, int, int]  # the year as it is written, the month and the day


class Dates(NamedTuple):
    values: Array  # for each cell; NaN where it is no date
    reading: str  # in words, with the unit
    doubt: str = ""  # where another reading would fit too


class _Cell(NamedTuple):
    days: dict[str, Day]  # by the order in which it is read; under "" if it can have only one
    time: float  # in days
    is_clock: bool = False  # a time of day and no more


def _split_off_time(text: str) -> tuple[str, float]:
    if not (clock := _CLOCK.search(text)):
        return text, 0
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups("")
    hour = float(hours)
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    if sign:
        hour -= float(f"{sign}1") * (int(zone_hours) + int(zone_minutes or 0) / 60)
    return text[: clock.start()], (3600 * hour + 60 * int(minutes) + float(seconds.replace(",", ".") or 0)) / SECONDS


def _with_named_month(text: str) -> Day | None:
    bare = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    words, numbers = re.findall(r"[a-z]+", bare), re.findall(r"\d+", bare)
    if len(words) != 1 or words[0] not in _MONTHS or len(numbers) not in (1, 2):
        return None
    if len(numbers) == 1:
        # "4 Mar" and "Mar 14" have no year, but a spreadsheet writes March 2014 as "Mar-14".
        has_year = len(numbers[0]) == 4 or re.fullmatch(r"[a-z]+(?:-|\.? ?')\d\d", bare)
        return (numbers[0], _MONTHS[words[0]], 1) if has_year else None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return (year, _MONTHS[words[0]], int(day)) if len(year) in (2, 4) and len(day) <= 2 else None


def _day(text: str) -> Day | None:
    """Of a spelling that leaves no doubt about the order."""
    if found := _YEAR_MONTH_DAY.fullmatch(text) or _COMPACT.fullmatch(text):
        return found[1], int(found[2]), int(found[3])
    for pattern, months in _MONTHS_IN_PART.items():
        if found := pattern.fullmatch(text):
            return found["year"], months * (int(found["part"]) - 1) + 1, 1
    if found := _WEEK.fullmatch(text):
        with suppress(ValueError):
            monday = date.fromisocalendar(int(found[1]), int(found[2]), 1)
            return str(monday.year), monday.month, monday.day
    return _with_named_month(text)


def _parsed(cell: str) -> _Cell | None:
    text, time = _split_off_time(" ".join(cell.casefold().split()))
    if not text:
        return _Cell({}, time, is_clock=True) if cell.strip() else None
    if found := _DURATION.fullmatch(text):
        return _Cell({}, float(found[1]) * _UNITS[found[2]] / SECONDS + time)
    text = _FILLERS.sub("", text)
    if found := _ANY_ORDER.fullmatch(text):
        first, second, last = found.groups()
        days = {DAY_FIRST: (last, int(second), int(first)), MONTH_FIRST: (last, int(first), int(second))}
        if len(first) == len(last) == 2:
            days[YEAR_FIRST] = (first, int(second), int(last))
        return _Cell(days, time)
    return _Cell({"": day}, time) if (day := _day(text)) else None


def _full_years(written: set[str]) -> dict[str, int]:
    """Years of two digits begin after the longest stretch without any, so that 65 and 72 are of one century."""
    years = {year: int(year) for year in written}
    if short := sorted(int(year) for year in written if len(year) == 2):
        latest = short[int(np.argmax(np.diff([*short, short[0] + 100])))]
        last_year = latest + (2000 if latest <= LATEST_SHORT_YEAR else 1900)
        years |= {year: last_year - (latest - int(year)) % 100 for year in written if len(year) == 2}
    return years


def _in_days(cells: Sequence[_Cell | None], order: str) -> Array:
    days = [cell and (cell.days.get(order) or cell.days.get("")) for cell in cells]
    years, values = _full_years({day[0] for day in days if day}), np.full(len(cells), np.nan)
    for place, (cell, day) in enumerate(zip(cells, days, strict=True)):
        if cell and day:
            with suppress(ValueError):
                values[place] = (date(years[day[0]], *day[1:]) - EPOCH).days + cell.time
    return values


def _span(values: Array) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values))


def _unevenness(values: Array) -> float:
    """Dates that are read in the wrong order fall into clumps."""
    gaps = np.diff(np.unique(np.floor(values[~np.isnan(values)])))
    return float(np.mean(gaps**2) / np.mean(gaps) ** 2) if len(gaps) else 1.0


def _calendar_dates(texts: Sequence[str], cells: Sequence[_Cell | None]) -> Dates:
    open_places = [place for place, cell in enumerate(cells) if cell and DAY_FIRST in cell.days]
    if not open_places:
        return Dates(_in_days(cells, ""), IN_DAYS)
    readings = {order: _in_days(cells, order) for order in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)}
    failures = {order: np.isnan(values).sum() for order, values in readings.items()}
    usual = (DAY_FIRST, MONTH_FIRST)
    fitting = [order for order in usual if failures[order] == min(map(failures.__getitem__, usual))]
    best = min(fitting, key=lambda order: _unevenness(readings[order]))
    # Nearly any 14/03/21 can be read with the year first, so that order needs more than to fit.
    spared, by_year = failures[best] - failures[YEAR_FIRST], readings[YEAR_FIRST]
    is_shorter = spared >= 0 and CLEARLY * _span(by_year) < _span(readings[best])
    if is_shorter:
        fitting.append(YEAR_FIRST)
    is_as_even = _unevenness(by_year) < CLEARLY * _unevenness(readings[best])
    if spared > MOST_SLIPS * len(open_places) or (is_shorter and is_as_even):
        best = YEAR_FIRST
    values = readings[best]

    def example(place: int) -> str:
        return f"{texts[place]} is {EPOCH + timedelta(int(np.nan_to_num(np.floor(values[place]))))}"

    reading = f"{IN_DAYS} (with the {best}, so {example(open_places[0])})"
    for rival in fitting:
        if len(differing := np.flatnonzero(abs(readings[rival] - values) > 0)):
            swapped = "day and year" if YEAR_FIRST in (best, rival) else "day and month"
            doubt = f"{swapped} could be swapped. They were read with the {best}, so {example(differing[0])}"
            return Dates(values, reading, doubt)
    if _is_half_converted(cells, open_places):
        doubt = (
            "day and month could be swapped in the cells that a spreadsheet made dates of: it left the others as text"
        )
        return Dates(values, reading, doubt)
    return Dates(values, reading)


def _is_half_converted(cells: Sequence[_Cell | None], open_places: list[int]) -> bool:
    """A spreadsheet that expects the other order converts just the dates whose day could be a month."""
    settled = [cell.days[""] for cell in cells if cell and "" in cell.days]
    left = (max(cell.days[DAY_FIRST][1:]) for place in open_places if (cell := cells[place]))
    return len(settled) > 1 and all(day <= MONTHS for _, _, day in settled) and all(most > MONTHS for most in left)


def are_packed_dates(values: Array) -> bool:
    """Whole numbers such as 14072020 or 71420, which end in the year and so do not rise with time."""
    if not 10_000 < np.fmin.reduce(values) <= np.fmax.reduce(values) < 31_130_000:
        return False
    distinct = np.unique(values[~np.isnan(values)])
    is_long = distinct[0] > 1_000_000
    front, years = np.divmod(distinct, 10_000 if is_long else 100)
    if (distinct != distinct.round()).any() or (is_long and not 1900 <= years.min() <= years.max() <= 2100):
        return False
    return len(np.unique(front)) >= FEW_DATES and any(
        ((days >= 1) & (days <= 31) & (months >= 1) & (months <= MONTHS)).all() and np.ptp(months) > 0
        for days, months in (np.divmod(front, 100), np.divmod(front, 100)[::-1])
    )


def are_mostly_dates(texts: Sequence[str]) -> bool:
    return 2 * sum(_parsed(text) is not None for text in texts) > len(texts)


def read_dates(texts: Sequence[str]) -> Dates:
    cells = list(map(_parsed, texts))
    found = [cell for cell in cells if cell]
    if 2 * sum(bool(cell.days) for cell in found) > len(found):
        return _calendar_dates(texts, cells)
    times = np.array([cell.time if cell and not cell.days else np.nan for cell in cells])
    if all(cell.is_clock for cell in found):
        return Dates(HOURS * times, "hours and minutes, and is counted in hours")
    return Dates(times, "durations, and is counted in days")
