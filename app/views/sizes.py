"""A sized study in plain words."""

import re
from collections.abc import Iterable, Mapping, Sequence

from mcid.data.tables import table_flags
from mcid.graphs.errors import counted, flag, joined, listed, shown
from mcid.models.effects import NamedEffect
from mcid.models.problem import Problem
from mcid.planning.facts import ONLY_LINEAR, PlannedTable, SizedPlan, SizingFacts
from mcid.views.blocks import GAP, Block, Code, Hint, Items, Note
from mcid.views.designs import heading
from mcid.views.text import money, sentence


def table_files(experiments: Iterable[Sequence[str]]) -> list[str]:
    """A file name for each table, safe on any system."""
    found: list[str] = []
    for names in experiments:
        stem = "do-" + re.sub(r"[^A-Za-z0-9_-]+", "_", "-".join(names))[:60] if names else "observation"
        while f"{stem}.csv".casefold() in map(str.casefold, found):
            stem += f"-{len(found) + 1}"
        found.append(f"{stem}.csv")
    return found


def summary(plan: SizedPlan) -> str:
    """A plan in one line."""
    return "; ".join(
        f"{'assign ' + joined(table['experiment']) if table['experiment'] else 'observe'}, "
        f"{counted(table['rows'], 'row')} of {listed(table['record'], 8)}"
        for table in plan.tables
    )


def _target(target: Mapping[str, float]) -> str:
    if "error" in target:
        return f"a standard error of {target['error']:g}"
    if "spend" in target:
        return f"the least error for {money(target['spend'])}"
    sought = f"a slope of {target['detect']:g}" if "detect" in target else "the model's slope"
    return f"{target['power'] * 100:g}% power to detect {sought}, two-sided at {target['alpha']:g}"


def _table(problem: Problem, number: int, table: PlannedTable) -> Items:
    new, assigned = table["rows"] - table["existing"], table["experiment"]
    people = [f"{counted(table['existing'], 'existing row')}"] if table["existing"] else []
    people += [counted(new, "new participant" if people else "participant")] if new else []
    cost = f"{money(table['cost_per_row'])} for each{' new one' if new and table['existing'] else ''}"
    if new and assigned and problem.experiment_cost:
        cost += f", and {money(problem.experiment_cost)} to set up"
    lines = [
        f"Assign: {f'{joined(assigned)}, at random' if assigned else 'nothing, only observe'}",
        f"Record: {joined(table['record'])}",
        f"Cost:   {cost}; {money(table['cost'])} in all",
    ]
    return Items(f"Table {number}: {' and '.join(people)}", lines, "")


def _comparison(data: SizingFacts) -> list[Block]:
    (best, *others), direct = data.plans, data.direct

    def cost_and_error(plan: SizedPlan) -> str:
        return f"{money(plan.cost)} for an error of {plan.error:.3g}"

    if direct is None:
        beside = "There is no direct trial to compare: it has no stated cost, or is out of reach."
    else:
        beside = "This is the direct trial." if direct == best else f"The direct trial takes {cost_and_error(direct)}."
    errors = [f"{s['effect']}, on {shown(s['treatment'])}: error {s['error']:.3g}" for s in best.slopes]
    total = Items(f"Total cost {cost_and_error(best)}. {beside}", errors if len(errors) > 1 else [], "")
    runners_up = [f"{cost_and_error(plan)}: {summary(plan)}" for plan in others]
    return [GAP, total, Items("The next best that were found:", runners_up, "1.", 2)] if others else [GAP, total]


def _assumed(data: SizingFacts) -> list[Block]:
    best = data.plans[0]
    items = ["the diagram is right, the relations are linear, the errors normal and the rows independent"]
    if any(table["experiment"] for table in best.tables):
        items.append("an experiment assigns its variables independently, with their usual spread")
    if best.only_linear:
        items.append(ONLY_LINEAR)
    if best.range:
        ((what, (low, high)),) = best.range.items()
        span = f"{low:,} to {high:,} rows would do" if what == "rows" else f"the error is {low:.3g} to {high:.3g}"
        items.append(
            f"values were drawn for {counted(data.drawn, 'missing coefficient')}, and the plan is this precise in "
            f"four draws of five. Over the middle 80% of the draws, {span}"
        )
    if edges := list(map(str, data.key_coefficients)):
        items[-1] += f". To narrow that, give --coefficient for {', '.join(edges)}"
    return [GAP, Items("The numbers assume:", list(map(sentence, items)))]


def _computation(plan: SizedPlan) -> Code:
    lines = []
    for formula in plan.formulas:
        if "adjust_for" in formula:
            others = [*formula["adjust_for"], *formula["given"]]
            beside = f", adjusting for {joined(others)}" if others else ""
            title = str(NamedEffect(formula["treatment"], formula["outcome"], formula["given"]))
            acting = [slope["treatment"] for slope in plan.slopes if slope["effect"] == title]
            lines.append(f"The regression of {joined(formula['outcome'])} on {joined(acting)}{beside}.")
    if len(lines) < len(plan.formulas) or len(plan.tables) > 1:
        lines += plan.formula.split("\n")
    return Code(lines, "Compute:")


def describe_sizing(data: SizingFacts, source: str = "FILE", saved_as: str | None = None) -> list[Block]:
    """`source` is the file and flags of the problem, for the command that comes next."""
    lines, notes = [*heading(data.problem)[:-1], f"Target: {_target(data.target)}.", GAP], map(Note, data.notes)
    if not data.plans:
        return [*lines, f"No plan meets the target: {data.reason}.", *notes]
    best = data.plans[0]
    lines += [_table(data.problem, number, table) for number, table in enumerate(best.tables, 1)]
    lines += [*_comparison(data), GAP, _computation(best), *_assumed(data), GAP, sentence(data.searched), *notes]
    experiments = [table["experiment"] for table in best.tables]
    tables = table_flags(experiments, table_files(experiments))
    step = f"{'' if saved_as else 'save the plan with -o plan.json, '}collect the data, and run"
    return [*lines, GAP, Hint(step, f"mcid estimate {source} {flag('--plan', [saved_as or 'plan.json'])} {tables}")]
