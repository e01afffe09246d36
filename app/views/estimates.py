"""An estimate in plain words and tables."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mcid.graphs.errors import shown
from mcid.views.text import assigned, sentence, table

MOST_DISAGREEMENTS = 4
MOST_SENSITIVITIES = 8
ROLES = ("effect", "treatment", "of", "do", "against", "among", "given", "outcome")
QUANTITIES = {"effect": "probability", "means": "mean", "contrasts": "difference", "slopes": "slope"}
METHODS = {
    "strata": "frequencies in each stratum",
    "doubly robust": "doubly robust, with cross-fitted models of the outcome and the treatment",
    "linear": "regressions, which assume that each variable is a linear function of its causes plus an error",
}


def _number(value: float | None) -> str:
    if value is None:
        return "inf"
    if abs(value) >= 100:
        return f"{value:,.2f}"
    return f"{value:.3g}" if 0 < abs(value) < 1e-3 else f"{value:.4f}"


def _cell(role: str, value: str | Mapping[str, str]) -> str:
    if isinstance(value, str):
        return value if role == "effect" else shown(value)
    return assigned(value)


def _about(rows: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """The columns that say what each row is about, under their headings."""
    roles = [role for role in ROLES if any(row.get(role) for row in rows)]
    texts = [[row.get(role, {}) for role in roles] for row in rows]
    return [roles, *([_cell(*pair) for pair in zip(roles, row, strict=True)] for row in texts)]


def _table(rows: Sequence[Mapping[str, Any]], value: str, confidence: float | None) -> list[str]:
    if not (rows := [row for row in rows if value in row]):
        return []
    show: Callable[[Any], str] = "{:.4f}".format if value == "probability" else _number
    heading, *cells = _about(rows)
    text_columns = len(heading)
    heading.append(value)
    for row, line in zip(rows, cells, strict=True):
        line.append("-" if row[value] is None else show(row[value]))
        if confidence:
            line.append(" to ".join(map(show, row.get("ratio_interval" if value == "ratio" else "interval", ()))))
        if confidence and value != "ratio":
            line.append(show(row["error"]) if "error" in row else "")
    if confidence:
        heading += [f"{confidence * 100:g}% interval", "error"]
    return ["", *table([heading[: len(cells[0])], *cells], text_columns)]


def _diagnostics(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    if not rows:
        return []
    heading, *cells = _about(rows)
    text_columns = len(heading)
    heading += ["rows", "effective", "low chance", "clipped", "imbalance", "once weighted"]
    for row, line in zip(rows, cells, strict=True):
        line += [f"{row['rows']:,}", f"{row['effective_rows']:,.0f}", f"{row['low_chance']:.1%}", f"{row['clipped']:,}"]
        line += [f"{row['imbalance_before']:.2f}", f"{row['imbalance_after']:.2f}"]
    return ["", "Overlap and balance:", *table([heading, *cells], text_columns)]


def _sensitivity(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    lines = []
    for row in rows:
        about = ", ".join(_cell(role, row[role]) for role in ROLES if row.get(role) and role != "against")
        if "robustness_value" in row:
            share = f"{row['robustness_value']:.1%} of the remaining variance of both treatment and outcome"
            lines.append(f"  {about}: explain {share} (robustness value)")
        elif row.get("e_value"):
            lines.append(
                f"  {about}: have a risk ratio of {row['e_value']:.2f} with both treatment and outcome (E-value)"
            )
    title = "To explain an estimate away, a missed confounder would have to:"
    return ["", title, *dict.fromkeys(lines[:MOST_SENSITIVITIES])] if lines else []


def disagreement_in_words(entry: Mapping[str, Any]) -> str:
    conditions = ", ".join(filter(None, [f"do({assigned(entry['do'])})", assigned(entry.get("given", {}))]))
    if slope := entry.get("slope"):
        what = f"the slope of {shown(slope['outcome'])} on {assigned(entry['do']) or shown(slope['treatment'])}"
    elif "outcome" in entry:
        what = f"P({assigned(entry['outcome'])} | {conditions})"
    else:
        what = f"the mean under {conditions}"
    found = [f"{_number(each['value'])} from {' and '.join(each['tables'])}" for each in entry["estimates"]]
    return f"{what} is {', but '.join(found)}"


def describe_estimate(data: Mapping[str, Any]) -> str:
    """From the estimate's JSON."""
    lines = []
    if found := data["disagreements"]:
        lines += ["The data contradicts the diagram: estimates that it says are equal differ by more than chance."]
        lines += [f"  {sentence(disagreement_in_words(entry))}" for entry in found[:MOST_DISAGREEMENTS]]
        lines += ["Trust none of the figures below until the diagram is mended.", ""]
    lines += data["formulas"]
    for key, value in [*QUANTITIES.items(), ("contrasts", "ratio")]:
        lines += _table(data.get(key, ()), value, data["confidence"])
    lines += _sensitivity([*data.get("slopes", ()), *data.get("contrasts", ())])
    lines += _diagnostics(data.get("diagnostics", ()))
    lines += ["", f"Method: {'; '.join(METHODS[method] for method in data['method'].split(', '))}."]
    lines += [f"{'Warning' if note in data['warnings'] else 'Note'}: {note}." for note in data["notes"]]
    return "\n".join(lines)
