"""The findings that are named both in a warning and in the body of an answer."""

from collections.abc import Mapping, Sequence
from typing import Any

from mcid.graphs.errors import assigned, joined, shown


def number(value: float | None) -> str:
    if value is None:
        return "inf"
    if abs(value) >= 100:
        return f"{value:,.2f}"
    return f"{value:.3g}" if 0 < abs(value) < 1e-3 else f"{value:.4f}"


def disagreement_in_words(entry: Mapping[str, Any]) -> str:
    conditions = ", ".join(filter(None, [f"do({assigned(entry['do'])})", assigned(entry.get("given", {}))]))
    if slope := entry.get("slope"):
        what = f"the slope of {shown(slope['outcome'])} on {assigned(entry['do']) or shown(slope['treatment'])}"
    elif "outcome" in entry:
        what = f"P({assigned(entry['outcome'])} | {conditions})"
    else:
        what = f"the mean under {conditions}"
    found = [f"{number(each['value'])} from {' and '.join(each['tables'])}" for each in entry["estimates"]]
    return f"{what} is {', but '.join(found)}"


def dependence_in_words(between: Sequence[str], given: Sequence[str], strength: float) -> str:
    conditions = f" given {joined(given)}" if given else ""
    return f"{joined(between)} are dependent{conditions} (strength {strength:.2f})"
