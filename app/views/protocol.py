"""A sized study in plain words, from its JSON."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mcid.graphs.errors import flag, listed, shown
from mcid.models.edges import Arrow
from mcid.models.effects import NamedEffect
from mcid.models.problem import Problem
from mcid.views.text import counted, joined, money, sentence
from mcid.views.wording import heading

Data = Mapping[str, Any]

ONLY_LINEAR = (
    "the plan assigns a cause of the outcome that the effect leaves to nature. That changes no slope of a linear "
    "model, but the formula gives nothing else, and nothing at all if that cause alters the effect"
)


def table_files(experiments: Iterable[Sequence[str]]) -> list[str]:
    """A file name for each table, safe on any system."""
    found: list[str] = []
    for names in experiments:
        stem = "do-" + re.sub(r"[^A-Za-z0-9_-]+", "_", "-".join(names))[:60] if names else "observation"
        while f"{stem}.csv".casefold() in map(str.casefold, found):
            stem += f"-{len(found) + 1}"
        found.append(f"{stem}.csv")
    return found


def table_flags(experiments: Iterable[Sequence[str]], paths: Iterable[str]) -> str:
    pairs = zip(experiments, paths, strict=True)
    return " ".join(flag("--experiment", names, path) if names else flag("--data", [path]) for names, path in pairs)


def summary(plan: Data) -> str:
    """A plan in one line."""
    return "; ".join(
        f"{'assign ' + joined(table['experiment']) if table['experiment'] else 'observe'}, "
        f"{counted(table['rows'], 'row')} of {listed(table['record'], 8)}"
        for table in plan["tables"]
    )


def _target(target: Data) -> str:
    if "error" in target:
        return f"a standard error of {target['error']:g}"
    if "spend" in target:
        return f"the least error for {money(target['spend'])}"
    sought = f"a slope of {target['detect']:g}" if "detect" in target else "the model's slope"
    return f"{target['power'] * 100:g}% power to detect {sought}, two-sided at {target['alpha']:g}"


def _table(problem: Problem, number: int, table: Data) -> list[str]:
    new, assigned = table["rows"] - table["existing"], table["experiment"]
    people = [f"{counted(table['existing'], 'existing row')}"] if table["existing"] else []
    people += [counted(new, "new participant" if people else "participant")] if new else []
    cost = f"{money(table['cost_per_row'])} for each{' new one' if new and table['existing'] else ''}"
    if new and assigned and problem.experiment_cost:
        cost += f", and {money(problem.experiment_cost)} to set up"
    return [
        f"Table {number}: {' and '.join(people)}",
        f"  Assign: {f'{joined(assigned)}, at random' if assigned else 'nothing, only observe'}",
        f"  Record: {joined(table['record'])}",
        f"  Cost:   {cost}; {money(table['cost'])} in all",
    ]


def _comparison(data: Data) -> list[str]:
    (best, *others), direct = data["plans"], data["direct"]

    def cost_and_error(plan: Data) -> str:
        return f"{money(plan['cost'])} for an error of {plan['error']:.3g}"

    if direct is None:
        beside = "There is no direct trial to compare: it has no stated cost, or is out of reach."
    else:
        beside = "This is the direct trial." if direct == best else f"The direct trial takes {cost_and_error(direct)}."
    lines = ["", f"Total cost {cost_and_error(best)}. {beside}"]
    if len(best["slopes"]) > 1:
        lines += [f"  {s['effect']}, on {shown(s['treatment'])}: error {s['error']:.3g}" for s in best["slopes"]]
    if others:
        lines += ["The next best that were found:"]
        lines += [f"  {number}. {cost_and_error(plan)}: {summary(plan)}" for number, plan in enumerate(others, 2)]
    return lines


def _assumed(data: Data) -> list[str]:
    best = data["plans"][0]
    items = ["the diagram is right, the relations are linear, the errors normal and the rows independent"]
    if any(table["experiment"] for table in best["tables"]):
        items.append("an experiment assigns its variables independently, with their usual spread")
    if best["only_linear"]:
        items.append(ONLY_LINEAR)
    if best["range"]:
        ((what, (low, high)),) = best["range"].items()
        span = f"{low:,} to {high:,} rows would do" if what == "rows" else f"the error is {low:.3g} to {high:.3g}"
        items.append(
            f"values were drawn for {counted(data['drawn'], 'missing coefficient')}, and the plan is this precise in "
            f"four draws of five. Over the middle 80% of the draws, {span}"
        )
    if edges := [str(Arrow(*edge)) for edge in data["key_coefficients"]]:
        items[-1] += f". To narrow that, give --coefficient for {', '.join(edges)}"
    return ["", "The numbers assume:", *(f"  - {sentence(item)}" for item in items)]


def describe_sizing(problem: Problem, data: Data, source: str = "FILE", saved_as: str | None = None) -> str:
    """`source` is the file and flags of the problem, for the command that comes next."""
    lines = [*heading(problem)[:-1], f"Target: {_target(data['target'])}.", ""]
    notes = [f"Note: {note}." for note in data["notes"] if note != data["reason"]]
    if not data["plans"]:
        return "\n".join([*lines, f"No plan meets the target: {data['reason']}.", *notes])
    best = data["plans"][0]
    for number, table in enumerate(best["tables"], 1):
        lines += _table(problem, number, table)
    lines += [*_comparison(data), "", "Compute:"]
    for formula in best["formulas"]:
        if "adjust_for" in formula:
            others = [*formula["adjust_for"], *formula["given"]]
            beside = f", adjusting for {joined(others)}" if others else ""
            title = str(NamedEffect(formula["treatment"], formula["outcome"], formula["given"]))
            acting = [slope["treatment"] for slope in best["slopes"] if slope["effect"] == title]
            lines.append(f"  The regression of {joined(formula['outcome'])} on {joined(acting)}{beside}.")
    if not all("adjust_for" in formula for formula in best["formulas"]) or len(best["tables"]) > 1:
        lines += [f"  {line}" for line in best["formula"].split("\n")]
    experiments = [table["experiment"] for table in best["tables"]]
    command = f"mcid estimate {source} {flag('--plan', [saved_as or 'plan.json'])}"
    return "\n".join(
        [
            *lines,
            *_assumed(data),
            "",
            sentence(data["searched"]),
            *notes,
            "",
            f"Next: {'' if saved_as else 'save the plan with -o plan.json, '}collect the data, and run",
            f"  {command} {table_flags(experiments, table_files(experiments))}",
        ]
    )
