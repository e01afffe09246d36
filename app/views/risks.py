"""What a plan rests on, in plain words."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from mcid.designs.facts import INSTRUMENTS_ASSUME, NamedInstrument
from mcid.graphs.errors import counted, flag, joined, listed, shown
from mcid.planning.facts import AssumptionFacts, FatalEdge, Rescue
from mcid.views.blocks import GAP, Block, Hint, Items, Note
from mcid.views.designs import heading
from mcid.views.text import amount, money, sentence

MOST_REPAIRS, MOST_CLAUSES, MOST_NAMES = 8, 4, 10
ONE_AT_A_TIME = "Edges are tried one at a time: two that are each harmless, or each covered, may together break a plan."
SECTIONS = {
    "recording": "Risks that a change in what is recorded would cover, which is cheap now and impossible afterwards:",
    "experiment": "Risks for which the cheapest cover is an experiment:",
    "study": "Risks that only another study would cover:",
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


def _experiments(experiments: Iterable[Sequence[Hashable]]) -> str:
    return ", and separately on ".join(map(joined, experiments))


def plan_in_words(measure: Sequence[Hashable], experiments: Sequence[Sequence[Hashable]]) -> str:
    steps = [f"record {joined(measure)}"] if measure else []
    steps += [f"intervene on {_experiments(experiments)}" if experiments else "run no experiment"]
    return ", and ".join(steps)


def _change(plan: AssumptionFacts, risk: FatalEdge) -> str:
    if plan.is_sized:  # another plan needs its own size
        return f"instead {plan_in_words(risk['measure'], risk['experiments'])}"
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


def _more_records(plan: AssumptionFacts, names: Sequence[str]) -> str:
    graph, prices = plan.problem.graph, plan.problem.prices
    price = sum(prices.get(graph.index[name], 0) for name in names)
    return f"also record {joined(names)}" + (f", for {amount(price)} more for each participant" if price else "")


def risk_groups(data: AssumptionFacts) -> list[RiskGroup]:
    """The fatal edges by their repair, in the order of the sections and then cheapest first."""
    edges: dict[tuple[str, str], list[Sequence[str]]] = {}
    for risk in data.fatal:
        if risk.get("record"):
            key = "recording", _more_records(data, risk["record"] or [])
        elif risk["cost"] is None:
            key = risk["status"], ""
        else:
            is_new = any(each not in data.experiments for each in risk["experiments"])
            key = "study" if data.is_sized else "experiment" if is_new else "recording", _change(data, risk)
        edges.setdefault(key, []).append(risk["edge"])
    groups = [RiskGroup(*key, own) for key, own in edges.items()]
    return sorted(groups, key=lambda group: list(SECTIONS).index(group.section))


def condition(found: Sequence[Clause]) -> str:
    """A line for each clause."""
    return ",\n    or ".join(map(str, found))


def _is_short(found: Sequence[Clause]) -> bool:
    return len(found) <= MOST_CLAUSES and sum(len(each.tails + each.heads) for each in found) <= MOST_NAMES


def _group(edges: Sequence[Sequence[str]], remedy: str) -> str:
    """Many edges are counted, and only their commonest ends are named."""
    if _is_short(found := list(clauses(edges))):
        gap = "\n    then " if len(found) > 1 else " "
        return f"If {condition(found)}" + (f",{gap}{remedy}." if remedy else ".")
    left, ends = list(edges), list[str]()
    while left and len(ends) < MOST_CLAUSES - 1:
        ((end, _),) = Counter(name for tail, _, head in left for name in (tail, head)).most_common(1)
        left, ends = [edge for edge in left if end not in edge[::2]], [*ends, end]
    which = f"{len(edges):,} edges, {'among them those' if left else 'all'} at {' or '.join(map(shown, ends))}"
    return f"For {which}: {remedy}." if remedy else f"{which}."


def _rescue(rescue: Rescue) -> str:
    (tail, mark, head), more = rescue["edge"], rescue["record"]
    if more is None:
        remedy = "no further record would help"
    else:
        remedy = (
            f"it takes another analysis, {f'and a record such as {joined(more)}' if more else 'on the same records'}"
        )
    return f"If {Clause([tail], mark, [head])}, {remedy}."


def the_analysis(data: AssumptionFacts) -> list[Block]:
    """What would break the analysis as it is printed, whatever else is recorded."""
    edges = len(data.fatal) + len(data.changing)
    if not edges:
        return [] if data.stopped or data.problem.no_effects() else ["No single edge more would break it."]
    subject = f"The instrument {shown(data.instrument)}" if data.instrument else "The analysis"
    uses = "" if data.is_sized or not data.uses else f" uses {listed(data.uses, MOST_NAMES)}, and"
    words = f"{subject}{uses} rests on the absence of {counted(edges, 'edge')}."
    words += " Any one would break it." if edges > 1 else ""
    if not data.foremost:
        return [words]
    return [
        Items(words + (" These matter most:" if edges > len(data.foremost) else ""), [*map(_rescue, data.foremost)])
    ]


def by_other_formulas(data: AssumptionFacts) -> list[Block]:
    if not data.changing or (data.is_sized and len(data.fatal) + len(data.changing) <= len(data.foremost)):
        return []
    graph, priced = data.problem.graph, data.problem.graph.named(data.problem.prices)
    others = [
        name for name in sorted(graph.names) if name not in data.uses and (name not in priced or name in data.measure)
    ]
    records = "the same records" if data.is_sized or not others else f"a record of {listed(others, MOST_NAMES)} too"
    found = list(clauses(data.changing))
    which = f": if {condition(found)}" if _is_short(found) else ""
    words = (
        f"With {records}, the data would do under {len(data.changing):,} of them, but the formula might change{which}."
    )
    left = f"That leaves {counted(len(data.fatal), 'edge')} that would break the plan itself." if data.fatal else ""
    return [GAP, words, *filter(None, [left])]


def the_repairs(data: AssumptionFacts, most: int = MOST_REPAIRS) -> list[Block]:
    lines, groups = list[Block](), risk_groups(data)
    for section, title in SECTIONS.items():
        own = [group for group in groups if group.section == section]
        items = [_group(group.edges, group.repair) for group in own[:most]]
        if rest := own[most:]:
            items.append(f"And {counted(sum(len(group.edges) for group in rest), 'more edge')}.")
        lines += [GAP, Items(title, items)] if items else []
    return lines


def the_cover(data: AssumptionFacts) -> list[Block]:
    if not (data.cover and data.coverable):
        return []
    cover = data.cover
    more = cover.get("record") or [name for name in cover["measure"] if name not in data.measure]
    total = cover.get("total", cover["cost"])
    price = ""
    if total and cover["measure"] != data.measure:
        price = f" The total is then {money(total)}{', at the same size' if data.is_sized else ''}."
    which = "the one edge" if data.coverable == 1 else f"all {data.coverable:,} edges"
    return [GAP, f"To cover {which} that recording can, also record {joined(more)}.{price}"]


def the_instruments(data: AssumptionFacts) -> list[Block]:
    edges: dict[str, list[list[str]]] = {}
    for each in data.instruments:
        named = NamedInstrument(each["instrument"], [*each["adjust_for"]], [*each["experiment"]], 0)
        edges.setdefault(str(named), []).append(each["edge"])
    items = [_group(own, f"use {name}") for name, own in edges.items()]
    title = "Of these, an instrument would cover some, or cover them more cheaply:"
    return [GAP, Items(title, items[:MOST_CLAUSES]), sentence(INSTRUMENTS_ASSUME)] if items else []


def describe_assumptions(data: AssumptionFacts) -> list[Block]:
    lines, notes = heading(data.problem), list(map(Note, data.notes))
    if not data.identified:
        return [*lines, *notes]
    plan = plan_in_words(data.uses if data.is_sized else data.measure, data.experiments)
    lines.append(f"Plan: {plan}." + ("" if data.cost is None or data.is_sized else f" Cost {amount(data.cost)}."))
    lines += [sentence(INSTRUMENTS_ASSUME)] if data.instrument else []
    lines += [
        *the_analysis(data),
        *by_other_formulas(data),
        *the_repairs(data),
        *the_cover(data),
        *the_instruments(data),
    ]
    tests = counted(len(data.implied), "independence") if data.implied else "no independence"
    edges = [each["edge"] for each in (*data.foremost, *data.fatal)]
    steps = [f"plan for an edge that you fear, as in {flag('--edge', [' '.join(edges[0])])}"] if edges else []
    steps.append("`mcid protocol` writes it all down" if data.is_sized else "`mcid size` says how many participants")
    testable = f"With `mcid falsify`, the plan's tables can test {tests} of the diagram. --json lists every edge."
    return [*lines, GAP, ONE_AT_A_TIME, testable, *notes, Hint("; then ".join(steps))]
