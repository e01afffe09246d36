"""What a plan rests on, in plain words."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mcid.graphs.errors import counted, flag, joined, listed, shown
from mcid.planning.facts import AssumptionFacts, FatalEdge
from mcid.views.blocks import GAP, Block, Hint, Items, Note
from mcid.views.designs import heading
from mcid.views.text import amount

MOST_REPAIRS, MOST_CLAUSES, MOST_NAMES = 8, 4, 10
SECTIONS = {
    "recording": "Risks that a change in what is recorded would cover, which is cheap now and impossible afterwards:",
    "experiment": "Risks for which the cheapest cover is an experiment:",
    "infeasible": "Risks that nothing would cover:",
    "unknown": "Risks whose cover was not worked out:",
}


class Clause(NamedTuple):
    """An edge from any of the tails to any of the heads."""

    tails: list[str]
    mark: str
    heads: list[str]

    def __str__(self) -> str:
        verb = "causes" if self.mark == "->" else "shares a hidden cause with"
        return f"{_any_of(self.tails)} {verb} {_any_of(self.heads)}"


class RiskGroup(NamedTuple):
    section: str
    repair: str
    clauses: list[Clause]
    edges: list[Sequence[str]]


def _any_of(names: Sequence[str]) -> str:
    return " or ".join(map(shown, names)) if len(names) < 3 else f"any of {{{listed(names, MOST_NAMES)}}}"


def clauses(edges: Iterable[Sequence[str]]) -> Iterator[Clause]:
    """A few products of sets that cover just these edges, the largest first."""
    ahead: dict[tuple[str, str], set[str]] = {}
    for tail, mark, head in edges:
        ahead.setdefault((mark, tail), set()).add(head)
        if mark == "<->":
            ahead.setdefault((mark, head), set()).add(tail)
    left = {key: set(heads) for key, heads in ahead.items()}
    while any(left.values()):
        mark, first = max(sorted(left), key=lambda key: len(left[key]))
        heads = set(left[mark, first])
        tails = [
            tail for (kind, tail), own in left.items() if kind == mark and own & heads and heads <= ahead[kind, tail]
        ]
        for tail in tails:
            left[mark, tail] -= heads
        for head in heads if mark == "<->" else ():
            left[mark, head].difference_update(tails)
        yield Clause(sorted(tails), mark, sorted(heads))


def _experiments(experiments: Iterable[Sequence[str]]) -> str:
    return ", and separately on ".join(map(joined, experiments))


def plan_in_words(measure: Sequence[str], experiments: Sequence[Sequence[str]]) -> str:
    steps = [f"record {joined(measure)}"] if measure else []
    steps += [f"intervene on {_experiments(experiments)}" if experiments else "run no experiment"]
    return ", and ".join(steps)


def _change(plan: AssumptionFacts, risk: FatalEdge) -> str:
    added = [name for name in risk["measure"] if name not in plan.measure]
    dropped = [name for name in plan.measure if name not in risk["measure"]]
    new = [each for each in risk["experiments"] if each not in plan.experiments]
    if dropped or any(each not in risk["experiments"] for each in plan.experiments):
        words = f"instead {plan_in_words(risk['measure'], risk['experiments'])}"
    else:
        steps = [f"record {joined(added)}"] if added else []
        steps += [f"intervene on {_experiments(new)}"] if new else []
        words = "also " + ", and ".join(steps)
    if plan.cost is None:
        return f"{words}, for {amount(risk['cost'])} in all"
    gap = round((risk["cost"] or 0) - plan.cost, 10)
    price = "at no more cost" if not gap else f"for {amount(abs(gap))} {'more' if gap > 0 else 'less'}"
    return f"{words}, {price}" + ("" if risk["status"] == "optimal" else ", which is not proved the cheapest")


def risk_groups(data: AssumptionFacts) -> list[RiskGroup]:
    """The fatal edges by their repair, in the order of the sections and then cheapest first."""
    edges: dict[tuple[str, str], list[Sequence[str]]] = {}
    for risk in data.fatal:
        if risk["cost"] is None:
            key = risk["status"], ""
        else:
            is_new = any(each not in data.experiments for each in risk["experiments"])
            key = "experiment" if is_new else "recording", _change(data, risk)
        edges.setdefault(key, []).append(risk["edge"])
    groups = [RiskGroup(*key, list(clauses(own)), own) for key, own in edges.items()]
    return sorted(groups, key=lambda group: list(SECTIONS).index(group.section))


def condition(found: Sequence[Clause]) -> str:
    """A line for each clause."""
    texts = list(map(str, found))
    if len(texts) > MOST_CLAUSES + 1:
        texts[MOST_CLAUSES:] = [f"one of {len(texts) - MOST_CLAUSES:,} more such things holds"]
    return ",\n    or ".join(texts)


def describe_assumptions(data: AssumptionFacts) -> list[Block]:
    lines, notes = heading(data.problem), list(map(Note, data.notes))
    if not data.identified:
        return [*lines, *notes]
    lines.append(
        f"Plan: {plan_in_words(data.measure, data.experiments)}"
        + ("." if data.cost is None else f". Cost {amount(data.cost)}.")
    )
    if data.fatal:
        lines.append(f"It rests on the absence of {counted(len(data.fatal), 'edge')}. Any one would break it.")
    elif not data.stopped:
        lines.append("No single edge more would break it.")
    groups = risk_groups(data)
    for section, title in SECTIONS.items():
        own, items = [group for group in groups if group.section == section], []
        for group in own[:MOST_REPAIRS]:
            gap = "\n    then " if len(group.clauses) > 1 else " "
            items.append(f"If {condition(group.clauses)}" + (f",{gap}{group.repair}." if group.repair else "."))
        if rest := own[MOST_REPAIRS:]:
            items.append(f"{sum(len(group.edges) for group in rest):,} more edges; --json has them all.")
        lines += [GAP, Items(title, items)] if items else []
    if data.changing:
        words = condition(list(clauses(data.changing)))
        lines += [GAP, f"The data would do, but the formula might change, if {words}."]
    tests = counted(len(data.implied), "independence") if data.implied else "no independence"
    example = flag("--edge", [" ".join(data.fatal[0]["edge"])]) if data.fatal else "--edge"
    step = f"plan for an edge that you fear, as in {example}; then `mcid size` says how many participants"
    return [*lines, GAP, f"With `mcid falsify`, the plan's tables can test {tests} of the diagram.", *notes, Hint(step)]
