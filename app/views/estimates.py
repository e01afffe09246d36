"""An estimate in plain words and tables."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mcid.estimation.facts import QUANTITIES, EstimateFacts
from mcid.estimation.phrases import disagreement_in_words, number
from mcid.graphs.errors import assigned, shown
from mcid.views.blocks import GAP, Block, Code, Items, Note, Table
from mcid.views.text import sentence

MOST_DISAGREEMENTS = 4
MOST_SENSITIVITIES = 8
ROLES = ("effect", "treatment", "instrument", "of", "do", "against", "among", "given", "outcome")


def ends_of(interval: Sequence[float | None]) -> list[float]:
    """JSON has no infinity, so None stands for an unbounded end."""
    return [side * math.inf if end is None else end for side, end in zip((-1, 1), interval, strict=False)]


def _cell(role: str, value: str | Mapping[str, str]) -> str:
    if isinstance(value, str):
        return value if role == "effect" else shown(value)
    return assigned(value)


def _about(rows: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """The columns that say what each row is about, under their headings."""
    roles = [role for role in ROLES if any(row.get(role) for row in rows)]
    texts = [[row.get(role, {}) for role in roles] for row in rows]
    return [roles, *([_cell(*pair) for pair in zip(roles, row, strict=True)] for row in texts)]


def _table(rows: Sequence[Mapping[str, Any]], value: str, confidence: float | None) -> list[Block]:
    if not (rows := [row for row in rows if value in row]):
        return []
    show: Callable[[Any], str] = "{:.4f}".format if value == "probability" else number
    heading, *cells = _about(rows)
    text_columns = len(heading)
    heading.append(value)
    for row, line in zip(rows, cells, strict=True):
        line.append("-" if row[value] is None else show(row[value]))
        if confidence:
            ends = row.get("ratio_interval", ()) if value == "ratio" else ends_of(row.get("interval", ()))
            line.append(" to ".join(map(show, ends)))
        if confidence and value != "ratio":
            line.append(show(row["error"]) if "error" in row else "")
    if confidence:
        heading += [f"{confidence * 100:g}% interval", "error"]
    return [GAP, Table([heading[: len(cells[0])], *cells], text_columns)]


def _of_the_instrument(found: EstimateFacts) -> list[Block]:
    lines: list[Block] = []
    if found.first_stage:
        strengths = ["infinite" if row["f"] is None else f"{row['f']:,.1f}" for row in found.first_stage if "f" in row]
        strength = f" (F: {', '.join(strengths)})" if strengths else ""
        title = f"The first stage, which is how far the instrument moves the treatment{strength}:"
        lines += [GAP, title, *_table(found.first_stage, "slope", found.confidence)[1:]]
    if found.offer:
        title = "The effect of the instrument itself, as of an offer whether it is taken or not:"
        lines += [GAP, title, *_table(found.offer, "slope", found.confidence)[1:]]
    return lines


def _diagnostics(rows: Sequence[Mapping[str, Any]]) -> list[Block]:
    if not rows:
        return []
    heading, *cells = _about(rows)
    text_columns = len(heading)
    heading += ["rows", "effective", "low chance", "clipped", "imbalance", "once weighted"]
    for row, line in zip(rows, cells, strict=True):
        line += [f"{row['rows']:,}", f"{row['effective_rows']:,.0f}", f"{row['low_chance']:.1%}", f"{row['clipped']:,}"]
        line += [f"{row['imbalance_before']:.2f}", f"{row['imbalance_after']:.2f}"]
    return [GAP, "Overlap and balance:", Table([heading, *cells], text_columns)]


def _sensitivity(rows: Sequence[Mapping[str, Any]]) -> list[Block]:
    lines = []
    for row in rows:
        about = ", ".join(_cell(role, row[role]) for role in ROLES if row.get(role) and role != "against")
        if "robustness_value" in row:
            share = f"{row['robustness_value']:.1%} of the remaining variance of both treatment and outcome"
            lines.append(f"{about}: explain {share} (robustness value)")
        elif row.get("e_value"):
            lines.append(
                f"{about}: have a risk ratio of {row['e_value']:.2f} with both treatment and outcome (E-value)"
            )
    title = "To explain an estimate away, a missed confounder would have to:"
    return [GAP, Items(title, list(dict.fromkeys(lines[:MOST_SENSITIVITIES])), "")] if lines else []


def describe_estimate(found: EstimateFacts) -> list[Block]:
    lines: list[Block] = []
    if gaps := [sentence(disagreement_in_words(entry)) for entry in found.disagreements[:MOST_DISAGREEMENTS]]:
        title = "The data contradicts the diagram: estimates that it says are equal differ by more than chance."
        lines += [Items(title, gaps, ""), "Trust none of the figures below until the diagram is mended.", GAP]
    lines.append(Code([formula.text for formula in found.formulas]))
    for key, value in [*QUANTITIES.items(), ("contrasts", "ratio")]:
        lines += _table(getattr(found, key), value, found.confidence)
    lines += (
        _of_the_instrument(found) + _sensitivity([*found.slopes, *found.contrasts]) + _diagnostics(found.diagnostics)
    )
    lines += [GAP, f"Method: {'; '.join(method.summary for method in found._methods)}."]
    return [*lines, *(Note(note, "Warning" if note in found.warnings else "Note") for note in found.notes)]
