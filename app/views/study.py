"""One study as the page tells it: the plan, its size and its risks, with the terminal's sentences where they serve."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mcid.designs.facts import INSTRUMENTS_ASSUME, SOME_INSTRUMENTS, Details
from mcid.graphs.errors import counted, joined, listed, shown
from mcid.models.problem import Problem
from mcid.planning.facts import AssumptionFacts, PlannedTable, SizedPlan, SizingFacts
from mcid.solvers.result import Answer
from mcid.views import designs, risks, sizes
from mcid.views.blocks import Block, Code, Items, Note, Table
from mcid.views.protocol import questions
from mcid.views.text import amount, figure, money, sentence

SOURCES = sizes.SOURCES | {"assumed": ", which is not given, and only assumed"}


class Section(NamedTuple):
    blocks: Sequence[Block]
    look: str = ""  # "lead" for the answer itself, "note" for small print, or "warning"
    folded_under: str = ""


def _question(problem: Problem) -> list[Section]:
    _, *read = designs.heading(problem)
    return [Section([*questions(problem)], "question"), Section(read, "note")]


def _notes(notes: Iterable[str]) -> Section:
    return Section([*map(Note, notes)])


def solved_plan(result: Answer, details: Details) -> list[Section]:
    problem, no_effects = result.problem, result.problem.no_effects()
    notes = [note for note in result.notes if note not in no_effects]
    instruments = details.instruments
    notes += [SOME_INSTRUMENTS] if instruments and not instruments.is_complete else []
    hint, by_instrument = _pricing_hint(result), designs.the_instruments(instruments.found if instruments else [])
    if result.cost is None:
        late = f"No plan was found in the page's time. Any plan costs at least {amount(result.lower_bound)}."
        lead = designs.why_infeasible(result) if result.status == "infeasible" else [late]
        return [*_question(problem), Section(lead, "lead"), Section([*hint, *by_instrument]), _notes(notes)]
    words, formulas = _analysis(problem, details)
    return [
        *_question(problem),
        Section([*_steps(result), *map(sentence, no_effects)], "lead"),
        Section([*_total(result), *designs.on_assumed_costs(result, details.without_experiments), *words]),
        Section(hint),
        _notes(notes),
        Section(formulas, folded_under="The formula"),
        Section(_alternatives(result), folded_under="Other plans"),
        Section(by_instrument, folded_under="Instruments, if you can assume more"),
    ]


def _steps(result: Answer) -> list[Block]:
    problem, graph = result.problem, result.problem.graph
    rows = []
    for number, experiment in enumerate(result.experiments, 1):
        which = f", in experiment {number}" if len(result.experiments) > 1 else ""
        cost = problem.cost(experiment) - problem.experiment_cost
        rows.append([f"Randomise {joined(experiment)}{which}", amount(cost)])
    rows += [[f"Measure {shown(name)}", amount(problem.prices[graph.vertex(name)])] for name in result.measure]
    table: list[Block] = [Table([["What to do", "Cost for each participant"], *rows], 1)] if rows else []
    if result.experiments:
        set_up = f", at {amount(problem.experiment_cost)} to set up each" if problem.experiment_cost else ""
        return [f"Run {counted(len(result.experiments), 'experiment')}{set_up}.", *table]
    earlier = ", with the experiments that were already run" if problem.available_design else ""
    return [f"No experiment is needed: observation will do{earlier}.", *table, *designs.if_unconfounded(problem)]


def _total(result: Answer) -> list[Block]:
    if not (result.experiments or result.measure):
        return []
    unit = " for each participant"
    if len(result.experiments) > 1 or (result.experiments and result.problem.experiment_cost):
        unit = ", for one participant in each experiment" + (", with set-up" if result.problem.experiment_cost else "")
    return [" ".join(filter(None, map(str, designs.the_total(result, unit))))]


def _pricing_hint(result: Answer) -> list[Block]:
    problem = result.problem
    if problem.prices or not problem.latent or not (result.experiments or result.status == "infeasible"):
        return []
    return [f"If a latent variable such as {shown(problem.latent[0])} could be measured, give what that would cost."]


def _analysis(problem: Problem, details: Details) -> tuple[list[Block], list[Block]]:
    """What words can say of it, and the formulas."""
    words, formulas = list[Block](), list[Block]()
    for effect, found in zip(problem.named_effects, details.computations, strict=False):
        lines = designs.computation_lines(found)
        step = lines.pop(0) if found.adjusting else f"The analysis is a formula in {joined(found.variables)}."
        which = f"For the effect of {joined(effect.treatment)} on {joined(effect.outcome)}: {step[0].lower()}"
        words.append(which + step[1:] if len(problem.asked) > 1 else step)
        if found.text is None:
            formulas.append("It is too long to show here, and the protocol has it.")
        else:
            formulas += [Code([line.strip()]) if line in found.text.split("\n") else line for line in lines]
    formulas += designs.the_sources(problem, details) if details.sources else []
    return words or ["The protocol has the formula to compute afterwards."], formulas


def _alternatives(result: Answer) -> list[Block]:
    if len(result.alternatives or ()) < 2:
        return []
    plans = [
        f"cost {amount(each.cost)}: {risks.plan_in_words(each.measure, each.experiments)}"
        for each in result.alternatives or ()
    ]
    return [Items("Those found in the page's time:" if result.stopped else "The cheapest, in order:", plans, "1.")]


def sized_plan(data: SizingFacts) -> list[Section]:
    plan = data.plans[0]
    steps = [_sample(data.problem, plan, table) for table in plan.tables]
    caution = f" Mind the {counted(len(data.warnings), 'warning')} there." if data.warnings else ""
    analyses = sizes.analyses(plan)
    others = ["The analysis is the formula below."] if len(analyses) < len(plan.formulas) else []
    return [
        *_question(data.problem),
        Section(steps, "lead"),
        Section([f"This is the best plan found for the target in part 3.{caution}"]),
        Section([*(f"Analysis: {each[0].lower()}{each[1:]}" for each in analyses), *others]),
        Section([Code([line.strip()]) for line in plan.formula.split("\n")], folded_under="The formula"),
        Section(_rivals(data), folded_under="Other plans"),
    ]


def _sample(problem: Problem, plan: SizedPlan, table: PlannedTable) -> Items:
    new, lines = table["rows"] - table["existing"], []
    if table["experiment"] and new:
        arms = f": {sizes.arms_in_words(plan, table)}" if "arms" in table else ""
        lines.append(f"Randomise {joined(table['experiment'])}{', by cluster' if 'clusters' in table else ''}{arms}.")
    lines += [f"Let {shown(name)} vary {sizes.variation(plan, name)}." for name in table.get("must_vary", ())]
    lines.append(f"Measure {joined(table['record'])}.")
    if plan.cost:
        costs = [f"{money(table['cost_per_row'])} for each {'new ' if new and table['existing'] else ''}participant"]
        if new and "cluster_cost" in plan.conduct:
            costs.append(f"{money(plan.conduct['cluster_cost'])} for each cluster")
        if new and table["experiment"] and problem.experiment_cost:
            costs.append(f"{money(problem.experiment_cost)} to set up")
        lines.append(f"It costs {', '.join(costs)}, and {money(table['cost'])} in all.")
    start = "Run an experiment with" if new else f"Use the experiment on {joined(table['experiment'])}, with"
    return Items(f"{start if table['experiment'] else 'Observe'} {sizes.people_in_words(plan, table)}.", lines)


def _rivals(data: SizingFacts) -> list[Block]:
    plans = [*data.plans, *([data.direct] if data.direct and data.direct not in data.plans else [])]
    rows = [["Plan", "Participants", "Total cost", "Standard error"]]
    for plan in plans:
        samples = (
            f"{'randomise ' + joined(each['experiment']) if each['experiment'] else 'observe'}, "
            f"and measure {listed(each['record'], 8)}"
            for each in plan.tables
        )
        instrument = "".join(f"; {shown(f['instrument'])} is an instrument" for f in plan.formulas if "instrument" in f)
        words = sentence("; ".join(samples) + instrument)
        rows.append([words, f"{sizes.people_in(plan):,}", money(plan.cost), figure(plan.error)])
    return [Table(rows, 1)] if len(plans) > 1 else []


def _reach(data: SizingFacts) -> Iterator[str]:
    for slope in data.plans[0].slopes:
        effect = f"the effect of {shown(slope['treatment'])} on {shown(slope['outcome'])}"
        yield f"The standard error of {effect} is {figure(slope['error'])}; {sizes.reach_in_words(data, slope)}."
        if sought := sizes.sought_in_words(data, slope):
            yield f"The effect to detect is {sought}."


def the_size(data: SizingFacts) -> list[Section]:
    warnings = Section([Note(each, "Warning") for each in data.warnings], "warning")
    if not data.plans:
        lead = f"No plan meets the target: {data.reason}. So the plan above has no size."
        return [Section([lead], "lead"), warnings, _notes(data.notes)]
    plan, direct = data.plans[0], data.direct
    total = [f"The total cost is {money(plan.cost)}."] if plan.cost else []
    if at_hand := sum(table["existing"] for table in plan.tables):
        total.insert(0, f"That includes the {at_hand:,} at hand.")
    if direct and direct != plan:
        cost = f", and cost {money(direct.cost)}" if direct.cost else ""
        precision = f", for a standard error of {figure(direct.error)}" if {"spend", "rows"} & {*data.target} else ""
        total.append(f"A trial of the treatment itself would take {sizes.people_in(direct):,} people{cost}{precision}.")
    assumed = [*sizes.scales_in_words(data, SOURCES), *map(sentence, sizes.assumed(data))]
    return [
        Section([counted(sizes.people_in(plan), "participant")], "lead headline"),
        Section([" ".join(total), " ".join(_reach(data))]),
        warnings,
        Section([Items(f"The size is for {sizes.target_in_words(data.target)}, and takes it that:", assumed)]),
        _notes(data.notes),
        Section([sentence(data.searched)], folded_under="What was searched"),
    ]


def risks_in_brief(data: AssumptionFacts) -> list[Section]:
    if not data.identified:
        return []
    count = f"Absent edges that would break the plan: {'at least ' if data.stopped else ''}{len(data.fatal):,}."
    hint = " Point at one to see it, and click to plan for it." if data.fatal or data.changing else ""
    return [Section([count + hint, *([sentence(INSTRUMENTS_ASSUME)] if data.instrument else [])])]


def after_the_risks(data: AssumptionFacts) -> list[Section]:
    one_at_a_time = [risks.ONE_AT_A_TIME] if data.fatal or data.changing else []
    return [
        Section([*risks.the_cover(data), *risks.the_instruments(data)]),
        Section(one_at_a_time, "note"),
        _notes(data.notes),
    ]


def verdict_on_set(adjusted: Sequence[str], effects: int, fault: str | None, latent: Sequence[str]) -> str:
    start = f"In observation, adjusting for {joined(adjusted)}"
    effect = "the effect" if effects == 1 else "every effect"
    if fault:
        return f"{start} does not give {effect}: {fault}."
    if latent:
        return f"{start} would give {effect}, but only if the latent {joined(latent)} can be measured."
    return f"{start} gives {effect}: no path that biases is open."
