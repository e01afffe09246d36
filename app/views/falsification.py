"""The tests of a diagram in plain words."""

from collections.abc import Sequence

from mcid.estimation.facts import FalsificationFacts, IndependenceTest
from mcid.estimation.phrases import dependence_in_words
from mcid.graphs.errors import counted, flag, joined
from mcid.models.edges import Arrow
from mcid.views.blocks import GAP, Block, Hint, Items, Note
from mcid.views.risks import clauses, condition

MOST_REJECTIONS = 8


def _edge(edge: Sequence[str]) -> str:
    return str(Arrow(*edge))


def _rejection(test: IndependenceTest) -> str:
    where = f"In the experiment on {joined(test['experiment'])}, " if test["experiment"] else ""
    fates = {True: ", which the plan survives", False: ", which breaks the plan", None: ""}
    edges = [_edge(each["edge"]) + fates[each["survives"]] for each in test["explained_by"]]
    why = f"Explained by {'; or by '.join(edges)}." if edges else "No edge explains it: was the assignment random?"
    return f"{where}{dependence_in_words(test['between'], test['given'], test['strength'] or 0)}.\n    {why}"


def describe_falsification(data: FalsificationFacts) -> list[Block]:
    lines: list[Block]
    made = [test for test in data.tests if test["p"] is not None]
    rejected = sorted((test for test in made if test["rejected"]), key=lambda test: -(test["strength"] or 0))
    rule = f"at a level of {data.alpha:g} over all, and a strength of {data.min_strength:g} or more"
    if rejected:
        items = list(map(_rejection, rejected[:MOST_REJECTIONS]))
        if len(rejected) > MOST_REJECTIONS:
            items.append(f"{len(rejected) - MOST_REJECTIONS:,} more; --json has them all.")
        lines = [
            Items(f"Contradicted: {len(rejected):,} of {counted(len(made), 'independence')} rejected, {rule}.", items)
        ]
        if len(rejected) > 1 and data.explains_all:
            lines.append(f"One edge would explain them all: {' or '.join(map(_edge, data.explains_all[:4]))}.")
    elif made:
        lines = [f"Not contradicted: none of {counted(len(made), 'independence')} is rejected, {rule}."]
        lines.append("That does not confirm the diagram: a weak edge, or a small table, would pass too.")
    else:
        lines = ["Not contradicted, and not confirmed: these tables can test no independence of the diagram."]
    if data.untestable:
        words = condition(list(clauses(data.untestable)))
        lines += [GAP, f"The plan fails if {words}. No independence in these tables could reveal that."]
    if skipped := len(data.tests) - len(made):
        lines.append(Note(f"{counted(skipped, 'independence')} had too few rows, or too little variation, to test"))
    lines += map(Note, data.notes)
    if not rejected:
        return [*lines, Hint("`mcid estimate` gives the effect from the same tables")]
    edges = data.explains_all or [each["edge"] for test in rejected for each in test["explained_by"]]
    example = f", as in {flag('--edge', [' '.join(edges[0])])}," if edges else ""
    return [*lines, Hint(f"mend the diagram{example} and run `mcid solve` and this again")]
