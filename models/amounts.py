"""Exact amounts: reading them, scaling them to integers, and writing them back."""

import math
import numbers
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from mcid.graphs.errors import InputError, excerpt

Amount = int | Fraction
Cost = int | Fraction | float  # the only float is infinity

# Sums up to here are exact in the floating point numbers in which solvers report.
MAX_SCALED_TOTAL = 10**15
MAX_DIGITS = 100

INFINITY_WORDS = frozenset({"inf", "infinity", "infinite", "infty", ".inf", "∞", "impossible", "forbidden"})
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,9})?")
_RATIO = re.compile(r"[0-9]{1,100}/0{0,9}[1-9][0-9]{0,100}")


def read_cost(value: object) -> Cost:
    """A non-negative exact number or infinity. A float counts as the decimal that it prints as."""
    if type(value) is int and 0 <= value < 10**MAX_DIGITS:
        return value
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        raise InputError(f"{excerpt(value)} is not a number")
    exact = Fraction(value) if isinstance(value, numbers.Rational) else _read_text(str(value).strip())
    if not isinstance(exact, Fraction):
        return exact
    if max(abs(exact.numerator), exact.denominator) >= 10 ** (2 * MAX_DIGITS):
        raise InputError(f"the number has more than {MAX_DIGITS} digits")
    if exact < 0:
        raise InputError(f"{excerpt(value)} is negative; amounts must be zero or more")
    return int(exact) if exact.denominator == 1 else exact


def _read_text(text: str) -> Fraction | float:
    word = text.casefold()
    if word.removeprefix("+") in INFINITY_WORDS:
        return math.inf
    if word.removeprefix("-") in INFINITY_WORDS:
        raise InputError(f"{text} is negative; amounts must be zero or more")
    if _RATIO.fullmatch(text):
        return Fraction(text)
    if word == "nan":
        raise InputError("NaN is not a number")
    if not _DECIMAL.fullmatch(text):
        raise InputError(f"{excerpt(text)} is not a number")
    number = Decimal(text)
    if len(text) > MAX_DIGITS + 10 or abs(number.adjusted()) > MAX_DIGITS:
        raise InputError(f"{excerpt(text)} has more than {MAX_DIGITS} digits")
    return Fraction(number)


def read_amount(value: object) -> Amount:
    amount = read_cost(value)
    if isinstance(amount, float):
        raise InputError("must be a finite number")
    return amount


def read_count(value: object) -> int:
    count = read_amount(value)
    if not isinstance(count, int):
        raise InputError(f"{excerpt(value)} is not a whole number")
    return count


def common_unit(amounts: Iterable[Amount], what: str, repeats: int = 1) -> Amount:
    """The largest unit of which every amount is a whole multiple. Each amount may be summed `repeats` times."""
    amounts = list(amounts)
    numerator = math.gcd(*(amount.numerator for amount in amounts)) or 1
    denominator = math.lcm(*(amount.denominator for amount in amounts))
    unit = numerator if denominator == 1 else Fraction(numerator, denominator)
    if sum(amounts) * repeats > unit * MAX_SCALED_TOTAL:
        raise InputError(
            f"the {what} cannot be scaled to integers safely: they reach {float(max(amounts)):g} in steps of "
            f"{float(unit):g}, which adds up to more than 10^15 steps. Round them to fewer digits, "
            'and write "inf" for what is impossible'
        )
    return unit


def plain(amount: Cost) -> int | float:
    """The nearest built-in number."""
    return int(amount) if not isinstance(amount, float) and amount.denominator == 1 else float(amount)


def written(amount: Cost) -> int | float | str:
    """A JSON value that reads back as exactly this amount."""
    if isinstance(amount, float):
        return "inf"
    nearest = plain(amount)
    return nearest if Fraction(str(nearest)) == amount else str(amount)
