"""An estimate as users get it: rows of values, with what should be known about them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, Any, cast

from mcid.estimation.checks.agreement import disagreements
from mcid.estimation.data.tables import Tables
from mcid.estimation.methods.risks import ratio
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.request import LINEAR
from mcid.estimation.rows import ContrastRow, Disagreement, MeanRow, OverlapRow, ProbabilityRow, SlopeRow
from mcid.estimation.sensitivity import e_value, e_value_of_interval
from mcid.formulas import Formula
from mcid.models.effects import NamedEffect
from mcid.models.problem import Problem
from mcid.views.estimates import QUANTITIES, ROLES, describe_estimate
from mcid.views.text import assigned

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]


@dataclass(frozen=True)
class Estimate:
    """`effect` has a row for each value of treatment and outcome. For a mean, `means` and `contrasts` have them."""

    effect: list[ProbabilityRow]
    formula: Formula  # of the first effect
    confidence: float | None  # None when there are no intervals
    notes: list[str]  # the warnings first
    formulas: list[Formula] = field(default_factory=list)
    means: list[MeanRow] = field(default_factory=list)
    contrasts: list[ContrastRow] = field(default_factory=list)
    method: str = "strata"
    warnings: list[str] = field(default_factory=list)
    disagreements: list[Disagreement] = field(default_factory=list)
    diagnostics: list[OverlapRow] = field(default_factory=list)  # overlap, balance and clipping, for each treatment
    slopes: list[SlopeRow] = field(default_factory=list)  # from the linear method

    def to_dict(self) -> dict[str, Any]:
        return {
            "effect": self.effect,
            "formula": self.formula.text,
            "confidence": self.confidence,
            "notes": self.notes,
            "formulas": [formula.text for formula in self.formulas],
            **({"means": self.means, "contrasts": self.contrasts} if self.means or self.contrasts else {}),
            **({"slopes": self.slopes} if LINEAR in self.method else {}),
            "method": self.method,
            "warnings": self.warnings,
            "disagreements": self.disagreements,
            **({"diagnostics": self.diagnostics} if self.diagnostics else {}),
        }

    def to_frame(self) -> "DataFrame":
        """A row for each figure: its `quantity`, what it is about, and `estimate`, `error`, `low` and `high`."""
        from pandas import DataFrame

        records = []
        for key, quantity in QUANTITIES.items():
            for row in getattr(self, key):
                about = {role: _as_text(row[role]) for role in ROLES if row.get(role)}
                records.append(_record(quantity, about, row[quantity], row.get("error"), row.get("interval")))
                if "ratio" in row:
                    records.append(_record("ratio", about, row["ratio"], None, row.get("ratio_interval")))
        roles = [role for role in ROLES if any(role in record for record in records)]
        numbers = ["estimate", "error", "low", "high"]
        return DataFrame(records, columns=["quantity", *roles, *numbers]).astype(dict.fromkeys(numbers, float))

    def __str__(self) -> str:
        return describe_estimate(self.to_dict())


def _as_text(role: str | Mapping[str, str]) -> str:
    return role if isinstance(role, str) else assigned(role)


def _record(quantity: str, about: Row, value: float | None, error: float | None, interval: list[float] | None) -> Row:
    low, high = interval or (None, None)
    return {"quantity": quantity, **about, "estimate": value, "error": error, "low": low, "high": high}


def collected(problem: Problem, runs: list[list[FormulaValues]], tables: Tables, notes: list[str]) -> Estimate:
    """Each run is the estimate to report, and then those that check it."""
    mains = [main for main, *_ in runs]
    rows: dict[str, list[Any]] = {key: [] for key in QUANTITIES}
    for main in mains:
        if main.method == LINEAR:
            _add_slopes(rows, main, len(problem.asked) > 1, len(mains) > 1)
        else:
            _add_rows(rows, main, bool(problem.conditioned) or len(problem.asked) > 1, len(mains) > 1)
    found = disagreements([(main, other) for main, *others in runs for other in others])
    used = {source for each in mains for source in each.data.formula.sources}
    checked = {source for each in chain(*runs) for source in each.data.formula.sources}
    for source, table in tables.items():
        if source not in checked:
            notes.append(f"{table.title} is not needed, and was not used")
        elif source not in used and not found:
            notes.append(f"{table.title} gives a second estimate, which does not contradict this one")
    warnings = ["the data contradicts the diagram"] if found else []
    warnings += [text for each in mains for text in each.warnings]
    own_notes = [text for each in chain(*runs) for text in each.notes]
    return Estimate(
        formula=mains[0].data.formula,
        formulas=[each.data.formula for each in mains],
        confidence=mains[0].data.request.confidence if any(each.uncertainty for each in mains) else None,
        notes=list(dict.fromkeys([*warnings, *own_notes, *notes])),
        method=", ".join(dict.fromkeys(each.method for each in mains)),
        warnings=list(dict.fromkeys(warnings)),
        disagreements=cast(list[Disagreement], found),
        diagnostics=[cast(OverlapRow, entry) for each in mains for entry in each.diagnostics],
        effect=rows["effect"],
        means=rows["means"],
        contrasts=rows["contrasts"],
        slopes=rows["slopes"],
    )


def _add_rows(rows: dict[str, list[Row]], found: FormulaValues, with_given: bool, with_name: bool) -> None:
    for number, key in enumerate(found.keys):
        row: Row = {"do": dict(key.do)}
        if key.outcome:
            row["outcome"] = dict(key.outcome)
        if with_given:
            row["given"] = dict(key.given)
        if key.among:
            row["among"] = dict(key.among)
        if key.outcome:
            rows["effect"].append(row | _value(found, "probability", number))
            continue
        if with_name:
            row["of"] = found.data.names[min(found.data.outcome)]
        rows["means"].append(row | _value(found, "mean", number))
        if (against := found.against.get(number)) is not None:
            contrast = row | {"against": dict(found.keys[against].do)} | _value(found, "difference", number, against)
            rows["contrasts"].append(contrast | _ratio(found, number, against) if found.is_risk else contrast)


def _ratio(found: FormulaValues, row: int, against: int) -> Row:
    entry: Row = ratio(found, row, against)
    if found.data.adjusted_treatments():
        entry["e_value"] = e_value(entry["ratio"])
        if "ratio_interval" in entry:
            entry["e_value_of_interval"] = e_value_of_interval(*entry["ratio_interval"])
    return entry


def _add_slopes(rows: dict[str, list[Row]], found: FormulaValues, with_effect: bool, with_name: bool) -> None:
    """A category gives contrasts, and one of two levels a slope as well."""
    formula = found.data.formula
    effect = {"effect": str(NamedEffect(*map(formula.graph.named, formula.asked)))} if with_effect else {}
    columns = Counter(key.slope for key in found.keys)
    for number, key in enumerate(found.keys):
        about = dict(key.slope)
        if columns[key.slope] == 1:
            rows["slopes"].append(effect | about | _value(found, "slope", number))
        if key.do:
            row: Row = effect | ({"of": about["outcome"]} if with_name else {})
            row |= {"do": dict(key.do), "against": {about["treatment"]: found.references[about["treatment"]]}}
            rows["contrasts"].append(row | _value(found, "difference", number))


def _value(found: FormulaValues, name: str, row: int, against: int | None = None) -> Row:
    entry: Row = {name: found.difference(row, against)}
    if row in found.robustness:
        entry["robustness_value"] = found.robustness[row]
    if found.uncertainty:
        entry |= {"error": found.uncertainty.error(row, against), "interval": found.uncertainty.interval(row, against)}
    return entry
