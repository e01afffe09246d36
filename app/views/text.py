"""Amounts and sentences as text."""

from mcid.models.amounts import Cost, plain


def amount(value: Cost | None) -> str:
    return "-" if value is None else f"{plain(value):.15g}"


def money(value: Cost) -> str:
    return f"{plain(value):,.15g}" if value < 1 else f"{round(float(value), 2):,.15g}"


def sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def figure(value: float, digits: int = 3) -> str:
    """With so many digits, but a large number in full."""
    return f"{value:,.0f}" if 10**digits <= abs(value) + 0.5 < 1e15 else f"{value:.{digits}g}"


def percent(share: float) -> str:
    return f"{share * 100:.3g}%"
