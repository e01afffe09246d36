"""Values that do not look meant: a number that stands for no answer, and a level that is a slip of the hand."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np

from mcid.graphs.arrays import Array

_USUAL_CODE = re.compile(r"-?(9+[5-9]?|8{2,}|7{2,}|6{3,})(\.9+)?|-[1-8]|[78]")
_USUAL_DATES = ("-01-01", "-12-30", "-12-31", "99-09-09")  # where a program's calendar begins or ends
_NO_ANSWER = re.compile(
    r"refus|declin|n.?t know|not (sure|known|asked|stated|ascertained|available|recorded|reported|in universe)|unknown"
    r"|unsure|missing|applicable|no (answer|response|data)|non.?response|prefer not|skipped|invalid|^(dk|n/?a|niu)\b"
    r"|keine angabe|wei(ß|ss) nicht|verweigert|ne sait pas|sans réponse|no sabe|no contesta|não sabe|non sa\b",
    re.IGNORECASE,
)
NINES = [10**digits - 1 for digits in range(3, 10)]
LARGEST_DIGIT = 9
MOST_CODES = 5  # at one end of a column, as in 995 to 999
APART = 0.5  # the least gap between a code and the other values, as a share of their range
STEEPER = 3  # and as a multiple of the gaps before it
RARE = 0.1  # of a slip's rows to those of the level that was meant
LIKENESS = 0.8  # one wrong letter in five
MOST_LEVELS_COMPARED = 30  # among more names, some are alike by chance


def says_no_answer(label: str) -> bool:
    return bool(_NO_ANSWER.search(label))


def no_answer_codes(values: Array, labels: Mapping[float, str], are_dates: bool) -> list[float]:
    """The values whose label says so, and those that could be codes and stand apart from the rest."""
    found = {value for value, label in labels.items() if says_no_answer(label)}

    def could_be_code(value: float) -> bool:
        if are_dates:
            return value.is_integer() and str(np.datetime64(int(value), "D")).endswith(_USUAL_DATES)
        is_lone_digit = 0 < value <= LARGEST_DIGIT and np.count_nonzero(values == value) == 1  # the tail of a count
        return value in labels or (not is_lone_digit and bool(_USUAL_CODE.fullmatch(f"{value:.15g}")))

    if could_be_code(np.fmin.reduce(values)) or could_be_code(np.fmax.reduce(values)):
        distinct = np.unique(values[~np.isnan(values)])
        for sign in (1, -1):
            rising = np.sort(sign * distinct)
            for count in range(1, min(MOST_CODES, len(rising) - 2) + 1):
                rest, codes = rising[:-count], (sign * rising[-count:]).tolist()
                if not all(map(could_be_code, codes)):
                    break
                if _is_apart(rising[-count], rest) or (not are_dates and _are_alone_below_zero(codes, sign * rest)):
                    found.update(codes)
    return sorted(found | _heaps_of_nines(values))


def _heaps_of_nines(values: Array) -> set[float]:
    """A long tail may reach past the code, which then shows only by how often it occurs."""
    nines = values[np.isin(values, NINES)] if np.fmax.reduce(values) >= NINES[0] else values[:0]
    if len(nines) < MOST_CODES:
        return set()
    distinct, counts = np.unique(values[values > 0], return_counts=True)
    is_code = np.isin(distinct, NINES)
    if np.count_nonzero(~is_code) < MOST_LEVELS_COMPARED:
        return set()
    return set(distinct[is_code & (counts >= max(MOST_CODES, STEEPER * np.quantile(counts[~is_code], 0.99)))].tolist())


def _is_apart(value: float, rest: Array) -> bool:
    """Whether it lies far above the rising values of `rest`. Doses that double are not apart."""
    gaps = np.diff(rest[-MOST_CODES:])
    return bool(value - rest[-1] >= max(APART * (rest[-1] - rest[len(rest) // MOST_CODES]), STEEPER * gaps.max()))


def _are_alone_below_zero(codes: list[float], rest: Array) -> bool:
    """As -1 and -9 are among ages. A scale that runs through zero reaches about as far to either side."""
    is_run = sorted(codes) == list(range(-len(codes), 0)) and len(codes) > 1 and rest.min() == 0
    is_scale = len(rest) > MOST_CODES or (len(rest) > 2 and rest.min() >= 1)
    return max(codes) < 0 <= rest.min() and is_scale and not is_run


def _bare(level: str) -> str:
    """Without case, spaces and punctuation, but for what stands in a number or is a sign."""
    return re.sub(
        r"[\s_'\"`´]|[.,;:!?*](?!\d)|(?<=[^\W\d])-(?=[^\W\d])", "", unicodedata.normalize("NFKC", level).casefold()
    )


def _is_mistyped(level: str, meant: str) -> bool:
    if re.findall(r"[\d<>+-]+", level) != re.findall(r"[\d<>+-]+", meant):
        return False
    words, meant_words = level.casefold().split(), meant.casefold().split()
    if len(words) != len(meant_words):
        return False
    # Word by word, or "dose A" would be a slip for "dose B". A prefix, as in "untreated", is meant too.
    return all(
        (len(a) > 2 and sorted(a) == sorted(b))
        or (abs(len(a) - len(b)) <= 1 and SequenceMatcher(None, a, b).ratio() >= LIKENESS)
        for a, b in zip(words, meant_words, strict=True)
    )


def alike_levels(counts: Mapping[str, int]) -> Iterator[tuple[str, str, bool]]:
    """Pairs that may be one level, the rarer first, and whether that is rare enough to be a slip."""
    commonest_first = sorted(counts, key=lambda level: -counts[level])
    spelled: dict[str, str] = {}
    for level in commonest_first:
        if (meant := spelled.setdefault(_bare(level), level)) != level:
            yield level, meant, counts[level] <= max(1, RARE * counts[meant])
    if len(spelled) <= MOST_LEVELS_COMPARED:
        for meant, level in combinations(spelled.values(), 2):
            if counts[level] <= RARE * counts[meant] and _is_mistyped(level, meant):
                yield level, meant, True
