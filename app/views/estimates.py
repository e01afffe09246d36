"""An estimate in plain words and tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from mcid.graphs.errors import shown
from mcid.views.text import assigned, table

MOST_DISAGREEMENTS = 4
METHODS = {
    "strata": "frequencies in each stratum",
    "doubly robust": "doubly robust, with cross-fitted models of the outcome and the treatment",
}


def _number(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.4f}" if not 0 < abs(value) < 1e-3 else f"{value:.3g}"


def _table(rows: Sequence[Mapping[str, Any]], value: str, confidence: float | None) -> list[str]:
    if not rows:
        return []
    show = "{:.4f}".format if value == "probability" else _number
    roles = [role for role in ("of", "do", "against", "given", "outcome") if any(row.get(role) for row in rows)]
    cells = [[*roles, value, f"{confidence * 100:g}% interval" if confidence else ""]]
    for row in rows:
        texts = [shown(row[role]) if role == "of" else assigned(row.get(role, {})) for role in roles]
        cells.append([*texts, show(row[value]), " to ".join(map(show, row.get("interval", ())))])
    return ["", *table(cells, len(roles))]


def _disagreement(entry: Mapping[str, Any]) -> str:
    conditions = ", ".join(filter(None, [f"do({assigned(entry['do'])})", assigned(entry.get("given", {}))]))
    what = f"P({assigned(entry['outcome'])} | {conditions})" if "outcome" in entry else f"The mean under {conditions}"
    found = [f"{_number(each['value'])} from {' and '.join(each['tables'])}" for each in entry["estimates"]]
    return f"  {what} is {', but '.join(found)}."


def describe_estimate(data: Mapping[str, Any]) -> str:
    """From the estimate's JSON."""
    lines = []
    if found := data["disagreements"]:
        lines += ["The data contradicts the diagram: estimates that it says are equal differ by more than chance."]
        lines += map(_disagreement, found[:MOST_DISAGREEMENTS])
        lines += ["Trust none of the figures below until the diagram is mended.", ""]
    lines += data["formulas"]
    for key, value in (("effect", "probability"), ("means", "mean"), ("contrasts", "difference")):
        lines += _table(data.get(key, ()), value, data["confidence"])
    lines += ["", f"Method: {'; '.join(METHODS[method] for method in data['method'].split(', '))}."]
    lines += [f"{'Warning' if note in data['warnings'] else 'Note'}: {note}." for note in data["notes"]]
    return "\n".join(lines)
