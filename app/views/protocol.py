"""A study's protocol: one page of HTML that prints well, for a grant or a registration."""

import base64
import html
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mcid.designs.facts import ASSUMED_COSTS, Computation, OwnCost
from mcid.graphs.errors import counted, joined, shown
from mcid.models.problem import Problem
from mcid.planning.facts import AssumptionFacts, PlannedTable, SizedPlan, SizingFacts
from mcid.solvers.result import Answer
from mcid.views import risks, sizes
from mcid.views.blocks import GAP, Block, Code, Items, Note, Table, as_html
from mcid.views.designs import computation_lines
from mcid.views.text import amount, figure, money, sentence

MOST_LISTED = 12  # coefficients in the paragraph, past which they get a table
MOST_EDGES = 60
SOURCES = {"given": "", "pilot": ", as in a pilot", "take-up": "", "assumed": ", for lack of any other figure"}
ARROWS = {"->": "→", "<->": "↔"}
STYLE = """
@page { margin: 20mm }
body { font: 11pt/1.45 Georgia, "Times New Roman", serif; color: #111 }
body { max-width: 44rem; margin: 2rem auto; padding: 0 1rem }
h1, h2, th { font-family: system-ui, sans-serif }
h1 { font-size: 18pt; line-height: 1.2; margin-bottom: .2em }
h2 { font-size: 12.5pt; margin: 1.5em 0 .4em; padding-bottom: .15em; border-bottom: 1px solid #bbb; break-after: avoid }
p, li, td, h1 { overflow-wrap: anywhere }
p { margin: .5em 0; white-space: pre-wrap; orphans: 3; widows: 3 }
p:has(+ ul) { break-after: avoid }
ul { margin: .3em 0; padding-left: 1.3em }
p:not(.note), li, table, figure { break-inside: avoid }
table { border-collapse: collapse; margin: .7em 0; font-size: 10pt; font-variant-numeric: tabular-nums }
th, td { padding: .25em .7em; border-bottom: 1px solid #ccc; text-align: right }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
th { font-size: 9pt; border-bottom-color: #111 }
figure { margin: .8em 0; text-align: center }
img { max-width: 100%; max-height: 120mm }
.formula { white-space: pre-wrap; font-size: 10pt }
.note, footer { font-size: 9.5pt; color: #444 }
footer { margin-top: 2em; border-top: 1px solid #bbb; padding-top: .4em }
@media print { body { margin: 0; padding: 0; max-width: none } }
"""


class ProtocolFacts(NamedTuple):
    problem: Problem
    solved: Answer | None  # the cheapest design, with no regard to people
    sizing: SizingFacts | None  # whose first plan is the study
    computations: Sequence[Computation]
    assumptions: AssumptionFacts
    own_costs: Sequence[OwnCost]
    remarks: Sequence[str]
    picture: bytes | None


def _for_a_reader(words: str) -> str:
    """Without the sentences that say what to type."""
    first, *others = re.split(r"(?<=\w)\. (?=[A-Z-])", words.removesuffix("."))
    return sentence(". ".join([first, *(each for each in others if not re.search(r"(^| )--\w|\bmcid ", each))]))


def questions(problem: Problem) -> Iterator[str]:
    for treatment, outcome, given in problem.named_effects:
        together = " together" if len(treatment) > 1 else ""
        within = f", among those who are alike in {joined(given)}" if given else ""
        yield f"What is the effect of {joined(treatment)}{together} on {joined(outcome)}{within}?"


def _question(problem: Problem) -> list[Block]:
    asked = [
        f"{words} In symbols, {problem.title(effect)}."
        for words, effect in zip(questions(problem), problem.asked, strict=True)
    ]
    return [*filter(None, [problem.description]), *asked]


def _diagram(facts: ProtocolFacts) -> list[Block]:
    problem, whole = facts.problem, facts.problem.whole
    lines: list[Block] = ["An arrow is a cause that may exist, and a missing arrow is an assumption."]
    if problem.version_names:
        lines.append(
            f"The diagram has the edges and latents of {len(problem.version_names)} that are each thought possible "
            f"({joined(problem.version_names)}), so one analysis is right whichever of them is true."
        )
    edges = [f"{shown(u)} → {shown(v)}" for u, v in whole.directed_edges()]
    edges += [f"{shown(u)} ↔ {shown(v)}" for u, v in whole.bidirected_edges()]
    if facts.picture is None or len(whole) > MOST_EDGES / 2 or len(edges) > MOST_EDGES:
        lines.append(
            Note("; ".join(edges[: 10 * MOST_EDGES]) + ("; …" if len(edges) > 10 * MOST_EDGES else ""), "Edges")
        )
    return [
        *lines,
        *([Note(joined(problem.doubtful), "Taken as observed, despite their names")] if problem.doubtful else []),
    ]


def _step(plan: SizedPlan, table: PlannedTable) -> str:
    record = f"We will record {joined(table['record'])}."
    if not table["experiment"]:
        return f"Nothing will be assigned. {record}"
    whom = "whole clusters" if "clusters" in table else "participants"
    arms = f": {sizes.arms_in_words(plan, table)}" if "arms" in table else ""
    vary = "".join(f" {shown(name)} must vary {sizes.variation(plan, name)}." for name in table.get("must_vary", ()))
    return f"We will assign {joined(table['experiment'])} to {whom} at random{arms}.{vary} {record}"


def _design(facts: ProtocolFacts) -> list[Block]:
    solved, lines = facts.solved, list[Block]()
    if facts.sizing:
        plan = facts.sizing.plans[0]
        lines += [sizes.table_in_words(facts.problem, number, plan) for number in range(1, len(plan.tables) + 1)]
    elif solved:
        lines += [
            f"We will assign {joined(each)} at random, in experiment {k}."
            for k, each in enumerate(solved.experiments, 1)
        ]
        lines += [] if solved.experiments else ["No new experiment is needed."]
        lines.append(f"We will record {joined(dict.fromkeys([*facts.assumptions.uses, *map(str, solved.measure)]))}.")
    if solved and solved.cost:
        proof = "which is proved the least" if solved.status == "optimal" else "which is not proved the least"
        aside = "For a single participant, the" if facts.sizing else "The"
        counted_in = " for that one's interventions and records, and any set-up" if facts.sizing else ""
        plan_words = risks.plan_in_words(solved.measure, solved.experiments)
        alone = " from the diagram alone" if facts.assumptions.instrument else ""
        lines.append(
            f"{aside} cheapest way to identify the effect{alone} is to {plan_words}. Total cost "
            f"{amount(solved.cost)}{counted_in}, "
            f"{proof}."
        )
        lines += [sentence(ASSUMED_COSTS)] if solved.experiments and facts.problem.default_is_assumed else []
    if known := [f"{shown(name)}, {amount(cost)}" for name, cost, status in facts.own_costs if status == "optimal"]:
        lines.append(f"Were it known which diagram is true, that least cost would be: {'; '.join(known)}.")
    return lines


def _size_table(plan: SizedPlan) -> Table:
    tables: Sequence[Mapping[str, Any]] = plan.tables
    columns = {"rows": "Participants", "existing": "Already there", "clusters": "Clusters", "analysed": "To analyse"}
    columns |= {"cost_per_row": "Cost of each", "cost": "Cost"}
    keys = [key for key in columns if any(table.get(key) for table in tables)]
    rows = [["Table", *(columns[key] for key in keys)]]
    for number, table in enumerate(tables, 1):
        kind = f"Experiment on {joined(table['experiment'])}" if table["experiment"] else "Observation"
        rows.append([f"{number}. {kind}", *(money(table.get(key, 0)) for key in keys)])
    if len(tables) > 1:
        totals = {key: sum(table.get(key, 0) for table in tables) for key in keys if key != "cost_per_row"}
        rows.append(["In all", *(money(totals[key]) if key in totals else "" for key in keys)])
    return Table(rows, 1)


def _size(facts: ProtocolFacts) -> list[Block]:
    if facts.sizing is None:
        return ["The number of participants has not been worked out."]
    plan, direct = facts.sizing.plans[0], facts.sizing.direct
    lines: list[Block] = [_size_table(plan)]
    if cluster_cost := plan.conduct.get("cluster_cost"):
        lines.append(f"The cost includes {money(cluster_cost)} for each new cluster.")
    if facts.problem.experiment_cost and any(table["experiment"] for table in plan.tables):
        lines.append("The cost of a new experiment includes its set-up.")
    rows = [["Effect", "Standard error", "Power", f"Least effect with {sizes.level_of(facts.sizing)} power"]]
    for slope in plan.slopes:
        power, least = slope.get("power"), slope.get("detectable")
        cells = (
            figure(slope["error"]),
            "–" if power is None else sizes.power_in_words(power),
            "–" if least is None else figure(least),
        )
        rows.append([f"{shown(slope['treatment'])} on {shown(slope['outcome'])}", *cells])
    filled = [column for column in zip(*rows, strict=True) if set(column[1:]) != {"–"}]
    lines.append(Table(list(zip(*filled, strict=True)), 1))
    if direct and direct.tables != plan.tables and direct.cost:
        people = counted(sizes.people_in(direct), "participant")
        lines.append(f"A trial that assigns the treatment itself would take {people}, and cost {money(direct.cost)}.")
    return lines


def _coefficients(plan: SizedPlan) -> list[tuple[str, str]]:
    stated = plan.model["stated"] if plan.model else []
    carried = {
        (slope["treatment"], "->", slope["outcome"], 0) for slope in plan.slopes
    }  # only stands in for the effect
    stated = [each for each in stated if tuple(each) not in carried]
    return [(f"{shown(tail)} {ARROWS[mark]} {shown(head)}", f"{value:.3g}") for tail, mark, head, value in stated]


def _aim(sizing: SizingFacts) -> Iterator[str]:
    plan, alpha = sizing.plans[0], sizing.target.get("alpha", 0.05)
    for slope in plan.slopes:
        error = (
            f"a standard error of {figure(slope['error'])} for the effect of {shown(slope['treatment'])} on "
            f"{shown(slope['outcome'])}"
        )
        if (sought := sizes.sought_in_words(sizing, slope)) and "power" in slope:
            power = sizes.power_in_words(slope["power"])
            yield f"This gives {power} power, in a two-sided test at {alpha:g}, to detect {sought}; and {error}."
        else:
            yield f"This gives {error}."


def _methods(sizing: SizingFacts) -> list[Block]:
    """With every number that the size rests on."""
    plan, words = sizing.plans[0], []
    for number, table in enumerate(plan.tables, 1):
        part = "The study" if len(plan.tables) == 1 else f"Part {number} of the study"
        words += [f"{part} will have {sizes.people_in_words(plan, table)}.", _step(plan, table)]
    if instrument := plan.formulas[0].get("instrument"):
        words.append(
            f"The effect will be estimated by two-stage least squares, with {shown(instrument)} as the instrument, and "
            "tested by Anderson and Rubin's test, which is that of the instrument's own slope on the outcome."
        )
    if "spend" in sizing.target:
        words.append(f"The design was chosen for {sizes.target_in_words(sizing.target)}.")
    scales = [each for each in sizes.scales_in_words(sizing, SOURCES) if not each.endswith(" is yes or no.")]
    words += [*_aim(sizing), "The calculation rests on the following.", *scales]
    words += (
        ["A spread is a standard deviation."] if any("share" not in each for each in sizing.scales.values()) else []
    )
    if plan.pilot_rows:
        words.append(
            f"The pilot had {plan.pilot_rows:,} participants, and each of its variances is taken at its upper 80% "
            "limit."
        )
    coefficients = _coefficients(plan)
    if 0 < len(coefficients) <= MOST_LISTED:
        listed = "; ".join(f"{value} for {edge}" for edge, value in coefficients)
        words.append(f"The standardised coefficients are taken to be {listed}.")
    elif coefficients:
        words.append("The standardised coefficients are those of the table below.")
    words += [*map(_for_a_reader, sizes.assumed(sizing))]
    table_below = [Table([["Edge", "Coefficient"], *coefficients], 1)] if len(coefficients) > MOST_LISTED else []
    return [" ".join(words), *table_below]


def _analysis(facts: ProtocolFacts) -> list[Block]:
    if facts.sizing:
        plan = facts.sizing.plans[0]
        words, formulas = sizes.analyses(plan), plan.formula.split("\n")
        if len(words) < len(plan.formulas):
            words.append(
                "Each term of the formula is a linear regression. The slope that it gives is tested by its robust "
                "error."
            )
        return [*words, Code(formulas)] if len(plan.formula) < 1500 else [*words, "The formula is too long to print."]
    lines = (line for each in facts.computations for line in computation_lines(each))
    return [Code([line]) if " = " in line else line for line in lines]


def _assumptions(facts: ProtocolFacts) -> list[Block]:
    found = facts.assumptions
    lines = [
        *risks.the_analysis(found),
        *risks.by_other_formulas(found),
        *risks.the_repairs(found, most=3),
        *risks.the_cover(found),
    ]
    lines += [risks.ONE_AT_A_TIME] if found.fatal or found.changing else []
    lines += (
        [sentence(ASSUMED_COSTS)] if found.fatal and not found.is_sized and facts.problem.default_is_assumed else []
    )
    if tests := [each for each in found.implied if set(found.uses) >= {*each["between"], *each["given"]}]:
        lines.append(f"The data will allow {counted(len(tests), 'test')} of the diagram itself.")
    warnings = [_for_a_reader(each) for each in (*(facts.sizing.warnings if facts.sizing else ()), *facts.remarks)]
    return [*lines, GAP, *([Items("Cautions:", warnings)] if warnings else [])]


def _section(title: str, blocks: Iterable[Block], before: str = "") -> str:
    return f"<h2>{title}</h2>\n{before}" + "\n".join(as_html(blocks))


def _appendix(found: AssumptionFacts) -> list[str]:
    edges = [*(each["edge"] for each in found.fatal), *found.changing]
    if len(edges) <= len(found.foremost):
        return []
    words = "; ".join(
        f"{shown(tail)} {ARROWS[mark]} {shown(head)}" for tail, mark, head in sorted(edges)[: 5 * MOST_EDGES]
    )
    more = f"; and {len(edges) - 5 * MOST_EDGES:,} more" if len(edges) > 5 * MOST_EDGES else ""
    return [
        _section(
            "Appendix: the edges that are assumed absent",
            [Note(words + more, "→ is a cause, and ↔ a hidden common cause")],
        )
    ]


def protocol_page(facts: ProtocolFacts, footer: str, hidden: str) -> str:
    """`hidden` is HTML that is not shown."""
    problem, picture = facts.problem, ""
    if facts.picture:
        source = f"data:image/svg+xml;base64,{base64.b64encode(facts.picture).decode()}"
        picture = f'<figure><img alt="The diagram and the plan" src="{source}"></figure>\n'
    sections = [
        _section("Question", _question(problem)),
        _section("Diagram", _diagram(facts), picture),
        _section("Design", _design(facts)),
        _section("Size and cost", _size(facts)),
        *([_section("For the methods section", _methods(facts.sizing))] if facts.sizing else []),
        _section("Analysis", _analysis(facts)),
        _section("Assumptions", _assumptions(facts)),
        *_appendix(facts.assumptions),
    ]
    subject = (
        f"the effect of {joined(problem.graph.named(problem.treated))} on "
        f"{joined(problem.graph.named(problem.measured))}"
    )
    title = html.escape(f"Study protocol: {subject}")
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title>'
    body = "\n".join([f"<h1>{title}</h1>", *sections, f"<footer>{html.escape(footer)}</footer>", hidden])
    page = f"<head>{head}<style>{STYLE}</style></head>\n<body>\n{body}\n</body>"
    return f'<!doctype html>\n<html lang="en">\n{page}\n</html>\n'
