"""A stored plan's numbers, as `size` gave them. Those that a plan from an earlier release lacks are left out."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from mcid.graphs.errors import InputError, excerpt, located
from mcid.models.fields import as_list, as_mapping, as_names, as_text
from mcid.planning.facts import SizedPlan, SizingFacts
from mcid.planning.goals import Goal
from mcid.planning.plans import StoredPlan
from mcid.planning.saved_model import planned_scale
from mcid.planning.scales import Scale, stated_scales

# By list, the keys that each entry must have as numbers, and those that it may.
NUMBERS = {
    "tables": (("rows", "existing", "cost_per_row", "cost"), ("arms", "clusters", "cluster_size", "analysed")),
    "slopes": (("error",), ("slope", "detectable", "power")),
    "formulas": ((), ("explained", "unequal_errors", "strength", "confounding", "take_up")),
}
PAIRS = ("arms", "take_up")


def _require_numbers(entry: Mapping[str, Any], needed: Iterable[str], optional: Iterable[str] = ()) -> None:
    for key in (*needed, *(key for key in optional if entry.get(key) is not None)):
        values = entry.get(key) if key in PAIRS else [entry.get(key)] * 2
        if not (isinstance(values, list) and len(values) == 2 and all(type(each) in (int, float) for each in values)):
            raise InputError(
                f"{key}: expected {'two numbers' if key in PAIRS else 'a number'}, not {excerpt(entry.get(key))}"
            )


def _sized_plan(data: Mapping[str, Any], stored: StoredPlan) -> SizedPlan:
    _require_numbers(data, ("cost", "error"), ["pilot_rows"])
    for key, (needed, optional) in NUMBERS.items():
        with located(key):
            for entry in as_list(data.get(key)):
                _require_numbers(as_mapping(entry), needed, optional)
    with located("slopes"):
        for slope in data["slopes"]:
            stored.problem.graph.vertices(as_names([slope.get("treatment"), slope.get("outcome")]))
            as_text(slope.get("effect"))
    with located("range"):
        for ends in as_mapping(data.get("range") or {}).values():
            _require_numbers({"arms": ends}, ["arms"])
    with located("formula"):
        as_text(data.get("formula"))
    known: dict[str, Any] = {"only_linear": False, "range": None}
    return SizedPlan(**known | {field.name: data[field.name] for field in fields(SizedPlan) if field.name in data})


def sizing_of(stored: StoredPlan) -> SizingFacts:
    with located(stored.title):
        plan, whole = _sized_plan(stored.data, stored), stored.whole
        with located("direct"):
            direct = _sized_plan(as_mapping(whole["direct"]), stored) if whole.get("direct") else None
        with located("target"):
            target = as_mapping(plan.target or whole.get("target") or {})
            target = (
                Goal.read(**target).to_dict()
                if target.keys() <= {each.name for each in fields(Goal)} and target
                else {}
            )
        with located("warnings"):
            warnings = list(map(as_text, as_list(plan.warnings)))
    names = [name for slope in plan.slopes for name in (slope["outcome"], slope["treatment"])]
    names += [each["instrument"] for each in plan.formulas if "instrument" in each]
    scales = stored.model.scales if stored.model else stated_scales(stored.problem)
    return SizingFacts(
        problem=stored.problem,
        target=target,
        plans=[plan],
        direct=direct,
        warnings=warnings,
        scales={name: planned_scale(scales.get(name, Scale())) for name in names},
    )
