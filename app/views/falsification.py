"""The tests of a diagram in plain words, from their JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

from mcid.graphs.errors import flag
from mcid.models.edges import Arrow
from mcid.views.risks import clauses, condition
from mcid.views.text import counted, joined

MOST_REJECTIONS = 8


def dependence_in_words(between: Sequence[str], given: Sequence[str], strength: float) -> str:
    conditions = f" given {joined(given)}" if given else ""
    return f"{joined(between)} are dependent{conditions} (strength {strength:.2f})"


def _edge(edge: Sequence[str]) -> str:
    return str(Arrow(*edge))


def _rejection(test: Mapping[str, Any]) -> list[str]:
    where = f"In the experiment on {joined(test['experiment'])}, " if test["experiment"] else ""
    fates = {True: ", which the plan survives", False: ", which breaks the plan", None: ""}
    edges = [_edge(each["edge"]) + fates[each["survives"]] for each in test["explained_by"]]
    why = f"Explained by {'; or by '.join(edges)}." if edges else "No edge explains it: was the assignment random?"
    return [f"  - {where}{dependence_in_words(test['between'], test['given'], test['strength'])}.", f"    {why}"]


def describe_falsification(data: Mapping[str, Any]) -> str:
    made = [test for test in data["tests"] if test["p"] is not None]
    rejected = sorted((test for test in made if test["rejected"]), key=lambda test: -test["strength"])
    rule = f"at a level of {data['alpha']:g} over all, and a strength of {data['min_strength']:g} or more"
    if rejected:
        lines = [f"Contradicted: {len(rejected):,} of {counted(len(made), 'independence')} rejected, {rule}."]
        lines += [line for test in rejected[:MOST_REJECTIONS] for line in _rejection(test)]
        if len(rejected) > MOST_REJECTIONS:
            lines.append(f"  - {len(rejected) - MOST_REJECTIONS:,} more; --json has them all.")
        if len(rejected) > 1 and data["explains_all"]:
            lines.append(f"One edge would explain them all: {' or '.join(map(_edge, data['explains_all'][:4]))}.")
    elif made:
        lines = [f"Not contradicted: none of {counted(len(made), 'independence')} is rejected, {rule}."]
        lines.append("That does not confirm the diagram: a weak edge, or a small table, would pass too.")
    else:
        lines = ["Not contradicted, and not confirmed: these tables can test no independence of the diagram."]
    if data["untestable"]:
        words = condition(list(clauses(data["untestable"])))
        lines += ["", f"The plan fails if {words}. No independence in these tables could reveal that."]
    if skipped := len(data["tests"]) - len(made):
        lines.append(f"Note: {counted(skipped, 'independence')} had too few rows, or too little variation, to test.")
    lines += [f"Note: {note}." for note in data["notes"]]
    if not rejected:
        return "\n".join([*lines, "Next: `mcid estimate` gives the effect from the same tables."])
    edges = data["explains_all"] or [each["edge"] for test in rejected for each in test["explained_by"]]
    example = f", as in {flag('--edge', [' '.join(edges[0])])}," if edges else ""
    return "\n".join([*lines, f"Next: mend the diagram{example} and run `mcid solve` and this again."])
