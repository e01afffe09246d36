"""From each formula's values to the rows of an estimate, with what should be known about them."""

import math
from collections import Counter
from itertools import chain
from typing import Any, cast

from mcid.data.tables import Tables
from mcid.estimation.checks.agreement import disagreements
from mcid.estimation.facts import (
    QUANTITIES,
    Disagreement,
    EstimateFacts,
    OverlapRow,
)
from mcid.estimation.methods.risks import ratio
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.sensitivity import e_value, e_value_of_interval
from mcid.models.effects import NamedEffect
from mcid.models.problem import Problem

Row = dict[str, Any]


def collected(problem: Problem, runs: list[list[FormulaValues]], tables: Tables, notes: list[str]) -> EstimateFacts:
    """Each run is the estimate to report, and then those that check it."""
    mains = [main for main, *_ in runs]
    rows: dict[str, list[Any]] = {key: [] for key in QUANTITIES}
    for main in mains:
        if main.method.gives_slopes:
            _add_slopes(rows, main, main, _effect(main, problem), len(mains) > 1)
        else:
            _add_rows(rows, main, bool(problem.conditioned) or len(problem.asked) > 1, len(mains) > 1)
    for main in mains:
        for subgroup in main.subgroups:
            _add_slopes(rows, subgroup, main, _effect(main, problem), len(mains) > 1)
    found = disagreements([(main, other) for main, *others in runs for other in others])
    used = {source for each in mains for source in each.data.formula.sources}
    checked = {source for each in chain(*runs) for source in each.data.formula.sources}
    for source, table in tables.items():
        if source not in checked:
            notes.append(f"{table.title} is not needed, and was not used")
        elif source not in used and not found:
            notes.append(f"{table.title} gives a second estimate, which does not contradict this one")
    warnings = ["the data contradicts the diagram"] if found else []
    warnings += [text for each in chain(*runs) for text in each.data.table_warnings()]
    warnings += [text for each in mains for text in each.warnings]
    own_notes = [text for each in chain(*runs) for text in each.notes]
    methods = list(dict.fromkeys(each.method for each in mains))
    return EstimateFacts(
        formula=mains[0].data.formula,
        formulas=[each.data.formula for each in mains],
        confidence=mains[0].data.request.confidence if any(each.uncertainty for each in mains) else None,
        notes=list(dict.fromkeys([*warnings, *own_notes, *notes])),
        method=", ".join(method.name for method in methods),
        _methods=methods,
        warnings=list(dict.fromkeys(warnings)),
        disagreements=cast(list[Disagreement], found),
        diagnostics=[cast(OverlapRow, entry) for each in mains for entry in each.diagnostics],
        first_stage=mains[0].first_stage,
        offer=mains[0].offer,
        **rows,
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


def _effect(found: FormulaValues, problem: Problem) -> Row:
    """Its name, if there are several."""
    formula = found.data.formula
    return {"effect": str(NamedEffect(*map(formula.graph.named, formula.asked)))} if len(problem.asked) > 1 else {}


def _add_slopes(
    rows: dict[str, list[Row]], found: FormulaValues, pooled: FormulaValues, effect: Row, with_name: bool
) -> None:
    """A category gives contrasts, and one of two levels a slope as well. `found` is `pooled`, or a subgroup of it."""
    columns = Counter(key.slope for key in pooled.keys)
    for number, key in enumerate(found.keys):
        about = dict(key.slope)
        given = {"given": dict(key.given)} if key.given else {}
        if columns[key.slope] == 1:
            rows["slopes"].append(effect | about | given | _value(found, "slope", number))
        if key.do:
            row: Row = effect | ({"of": about["outcome"]} if with_name else {})
            row |= {"instrument": about["instrument"]} if "instrument" in about else {}
            row |= {"do": dict(key.do), "against": {about["treatment"]: found.references[about["treatment"]]}}
            rows["contrasts"].append(row | given | _value(found, "difference", number))


def _value(found: FormulaValues, name: str, row: int, against: int | None = None) -> Row:
    entry: Row = {name: found.difference(row, against)}
    if row in found.robustness:
        entry["robustness_value"] = found.robustness[row]
    if row in found.excluded:
        entry["excluded"] = list(found.excluded[row])
    if found.uncertainty:
        spread, interval = found.uncertainty
        ends = [None if math.isinf(end) else float(end) for end in interval(row, against)]
        entry |= {"error": spread(row, against).error, "interval": ends}
    return entry
