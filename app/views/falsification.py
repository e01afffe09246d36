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


def _where(test: IndependenceTest) -> str:
    return f"In the experiment on {joined(test['experiment'])}, " if test["experiment"] else ""


def _rejection(test: IndependenceTest) -> str:
    fates = {True: ", which the plan survives", False: ", which breaks the plan", None: ""}
    edges = [_edge(each["edge"]) + fates[each["survives"]] for each in test["explained_by"]]
    why = f"Explained by {'; or by '.join(edges)}." if edges else "No edge explains it: was the assignment random?"
    lines = [f"{_where(test)}{dependence_in_words(test['between'], test['given'], test['strength'] or 0)}.", why]
    if test.get("matters") and edges and all(each["survives"] for each in test["explained_by"]):
        lines.append("The tables would still do, but the formula may be wrong until the diagram is mended.")
    return "\n    ".join(lines)


def _verdict(data: FalsificationFacts, rejected: Sequence[IndependenceTest]) -> str:
    if data.matters is None:
        return "Contradicted"
    if not data.matters:
        return "Contradicted, but in nothing that matters to this plan"
    count = sum(test["matters"] for test in rejected)
    which = "it matters" if count == len(rejected) else f"the first {counted(count, 'finding')} below may matter"
    return f"Contradicted, and {which} to this plan"


def _untested(tests: Sequence[IndependenceTest]) -> list[Block]:
    items = []
    for test in tests[:MOST_REJECTIONS]:
        given = f" given {joined(test['given'])}" if test["given"] else ""
        items.append(f"{_where(test)}{joined(test['between'])}{given}: {test['untested_because']}.")
    title = f"{counted(len(tests), 'independence')} could not be tested:"
    return [GAP, Items(title, items + _more(tests))] if tests else []


def _more(tests: Sequence[IndependenceTest]) -> list[str]:
    return [f"{len(tests) - MOST_REJECTIONS:,} more; --json has them all."] if len(tests) > MOST_REJECTIONS else []


def describe_falsification(data: FalsificationFacts) -> list[Block]:
    lines: list[Block]
    made = [test for test in data.tests if test["p"] is not None]
    rejected = [test for test in made if test["rejected"]]
    rejected.sort(key=lambda test: (test.get("matters", False), test["strength"] or 0), reverse=True)
    rule = f"at a level of {data.alpha:g} over all, and a strength of {data.min_strength:g} or more"
    if rejected:
        title = (
            f"{_verdict(data, rejected)}: {len(rejected):,} of {counted(len(made), 'independence')} rejected, {rule}."
        )
        lines = [Items(title, [*map(_rejection, rejected[:MOST_REJECTIONS]), *_more(rejected)])]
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
    lines += _untested([test for test in data.tests if test["p"] is None])
    lines += map(Note, data.notes)
    if not rejected or data.matters is False:
        return [*lines, Hint("`mcid estimate` gives the effect from the same tables")]
    edges = data.explains_all or [each["edge"] for test in rejected for each in test["explained_by"]]
    example = f", as in {flag('--edge', [' '.join(edges[0])])}," if edges else ""
    return [*lines, Hint(f"mend the diagram{example} and run `mcid solve` and this again")]
