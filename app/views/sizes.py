"""A sized study in plain words."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mcid.data.tables import table_flags
from mcid.designs.facts import INSTRUMENTS_ASSUME
from mcid.graphs.errors import counted, flag, joined, listed, shown
from mcid.models.effects import NamedEffect
from mcid.models.problem import Problem
from mcid.planning.facts import (
    USUAL_POWER,
    PlannedFormula,
    PlannedScale,
    PlannedSlope,
    PlannedTable,
    SizedPlan,
    SizingFacts,
)
from mcid.views.blocks import GAP, Block, Code, Hint, Items, Note
from mcid.views.designs import heading
from mcid.views.text import figure, money, percent, sentence

SOURCES = {
    "given": ", as given",
    "pilot": ", from the pilot",
    "take-up": ", to go with the take-up",
    "assumed": ", which is NOT given, and only assumed",
}
NEGLIGIBLE = 0.005  # a range that is no wider is not worth a sentence


def table_files(experiments: Iterable[Sequence[str]]) -> list[str]:
    """A file name for each table, safe on any system."""
    found: list[str] = []
    for names in experiments:
        stem = "do-" + re.sub(r"[^A-Za-z0-9_-]+", "_", "-".join(names))[:60] if names else "observation"
        while f"{stem}.csv".casefold() in map(str.casefold, found):
            stem += f"-{len(found) + 1}"
        found.append(f"{stem}.csv")
    return found


def people_in(plan: SizedPlan) -> int:
    return sum(table["rows"] for table in plan.tables)


def summary(plan: SizedPlan) -> str:
    """A plan in one line."""
    return "; ".join(
        f"{'assign ' + joined(table['experiment']) if table['experiment'] else 'observe'}, "
        f"{counted(table['rows'], 'row')} of {listed(table['record'], 8)}"
        for table in plan.tables
    ) + "".join(
        f", with {shown(each['instrument'])} as an instrument" for each in plan.formulas if "instrument" in each
    )


def target_in_words(target: Mapping[str, Any]) -> str:
    if "error" in target:
        return f"a standard error of {target['error']:g}"
    if "spend" in target:
        return f"the least error for {money(target['spend'])}"
    if "rows" in target:
        return f"the least error with {counted(target['rows'], 'participant')}"
    return f"{target['power'] * 100:g}% power, in a two-sided test at {target['alpha']:g}"


def _effect(data: SizingFacts, treatment: str, outcome: str, slope: float) -> str:
    """In the user's units."""
    x, y = data.scales[treatment], data.scales[outcome]
    step = f"when {shown(treatment)} is yes rather than no" if "share" in x else f"for each unit of {shown(treatment)}"
    if "share" not in y:
        spreads = abs(slope) / y["spread"] * (1 if "share" in x else x["spread"])
        per = "" if "share" in x else f" for each spread of {shown(treatment)}"
        return f"a change of {figure(slope, 4)} in {shown(outcome)} {step}, which is {spreads:.2g} of its spread{per}"
    if "share" in x:
        return f"a risk of {shown(outcome)} of {percent(y['share'] + slope)} in place of {percent(y['share'])} {step}"
    return f"a change of {slope * 100:.3g} points in the risk of {shown(outcome)} {step}"


def _scale(data: SizingFacts, name: str, scale: PlannedScale, source: str) -> str:
    if "share" not in scale:
        slopes = data.plans[0].slopes if data.plans else []
        has_effect = scale["source"] == "given" and any(
            each["outcome"] == name and each.get("slope") for each in slopes
        )
        whole = " That is its whole spread in observation, with what the treatment adds." if has_effect else ""
        return f"{shown(name)} has a spread of {figure(scale['spread'], 4)}{source}.{whole}"
    no, yes = scale.get("values", ("0", "1"))
    kind = "yes or no" if (no, yes) == ("0", "1") else f"yes ({shown(yes)}) or no ({shown(no)})"
    if data.plans and all(name in table["experiment"] for table in data.plans[0].tables):
        return f"{shown(name)} is {kind}."
    whom = " of the untreated" if data.problem.graph.index[name] in data.problem.measured else ""
    return f"{shown(name)} is {kind}: yes for {percent(scale['share'])}{whom}{source}."


def _strength(formula: PlannedFormula) -> str:
    z, x = shown(formula["instrument"]), shown(formula["treatment"][0])
    if "take_up" not in formula:
        return f"Each unit of the instrument {z} changes {x} by {formula['strength']:.3g}."
    without, offered = map(percent, formula["take_up"])
    return f"The instrument {z} takes the share with {x} from {without} to {offered}."


def sought_in_words(data: SizingFacts, slope: PlannedSlope) -> str | None:
    detect = data.target.get("detect")
    sought = detect.get(slope["outcome"]) if isinstance(detect, Mapping) else detect
    sought = slope.get("slope") if sought is None else sought
    return None if sought is None else _effect(data, slope["treatment"], slope["outcome"], sought)


def scales_in_words(data: SizingFacts, sources: Mapping[str, str] = SOURCES) -> list[str]:
    formulas = data.plans[0].formulas if data.plans else ()
    scales = [_scale(data, name, scale, sources[scale["source"]]) for name, scale in data.scales.items()]
    return scales + [_strength(each) for each in formulas if "strength" in each]


def _question(data: SizingFacts) -> list[Block]:
    """What is to be detected, and in what units, so that a misunderstanding shows before any number does."""
    sought = [sought_in_words(data, slope) for slope in (data.plans[0].slopes if data.plans else ())]
    lines = [*(f"To detect: {words}." for words in sought if words), *scales_in_words(data)]
    return [
        Items(f"Target: {target_in_words(data.target)}.", lines, ""),
        *(Note(each, "Warning") for each in data.warnings),
    ]


def people_in_words(plan: SizedPlan, table: PlannedTable) -> str:
    new = table["rows"] - table["existing"]
    people = [f"{counted(table['existing'], 'existing row')}"] if table["existing"] else []
    people += [counted(new, "new participant" if people else "participant")] if new else []
    clusters = ""
    if "clusters" in table:
        is_exact = table["clusters"] * table["cluster_size"] == table["rows"] and "cluster_cv" not in plan.conduct
        about = "" if is_exact else "about "
        clusters = f", in {counted(table['clusters'], 'cluster')} of {about}{table['cluster_size']:,}"
    left = f"; {table['analysed']:,} are expected to stay, and be analysed" if "analysed" in table else ""
    return " and ".join(people) + clusters + left


def arms_in_words(plan: SizedPlan, table: PlannedTable) -> str:
    size, scales = table.get("cluster_size"), plan.model["scales"] if plan.model else {}
    no, yes = (f"{rows:,} ({counted(-(-rows // size), 'cluster')})" if size else f"{rows:,}" for rows in table["arms"])
    factors = sum("share" in scales.get(name, {}) for name in table["experiment"])
    return f"{no} no, and {yes} yes" + (f", for each; crossed, in {2**factors} groups" if factors > 1 else "")


def variation(plan: SizedPlan, name: str) -> str:
    scale = plan.model["scales"].get(name) if plan.model else None
    return "between its arms" if scale and "share" in scale else "as much as it does by itself"


def _assignment(plan: SizedPlan, table: PlannedTable) -> Iterator[str]:
    if not table["experiment"]:
        yield "Assign: nothing, only observe"
        return
    yield f"Assign: {joined(table['experiment'])}, at random{' for whole clusters' if 'clusters' in table else ''}"
    if "arms" in table:
        yield f"Arms:   {arms_in_words(plan, table)}"
    for name in table.get("must_vary", ()):
        yield (
            f"Vary:   {shown(name)}, {variation(plan, name)}. Any one value would identify the effect, but less "
            "precisely"
        )


def table_in_words(problem: Problem, number: int, plan: SizedPlan) -> Items:
    table = plan.tables[number - 1]
    new = table["rows"] - table["existing"]
    lines = [*_assignment(plan, table), f"Record: {joined(table['record'])}"]
    cost = f"{money(table['cost_per_row'])} for each{' new one' if new and table['existing'] else ''}"
    if new and "cluster_cost" in plan.conduct:
        cost += f", {money(plan.conduct['cluster_cost'])} for each cluster"
    if new and table["experiment"] and problem.experiment_cost:
        cost += f", and {money(problem.experiment_cost)} to set up"
    lines += [f"Cost:   {cost}; {money(table['cost'])} in all"] if plan.cost else []
    return Items(f"Table {number}: {people_in_words(plan, table)}", lines, "")


def power_in_words(power: float) -> str:
    return percent(power) if power <= 0.999 else "over 99.9%"


def level_of(data: SizingFacts) -> str:
    return percent(data.target.get("power", USUAL_POWER))


def reach_in_words(data: SizingFacts, slope: PlannedSlope) -> str:
    power, level = f"power {power_in_words(slope['power'])}; " if "power" in slope else "", level_of(data)
    if slope["detectable"] is None:
        return f"{power}no effect in that direction has {level} power"
    return f"{power}the least effect with {level} power is {figure(slope['detectable'])}"


def _comparison(data: SizingFacts) -> list[Block]:
    (best, *others), direct = data.plans, data.direct
    has_costs = any(plan.cost for plan in (*data.plans, direct) if plan)

    def cost_and_error(plan: SizedPlan) -> str:
        people = counted(people_in(plan), "participant")
        return f"{money(plan.cost) if has_costs else people} for an error of {figure(plan.error)}"

    if direct is None:
        beside = "There is no direct trial to compare: it has no stated cost, or is out of reach."
    else:
        beside = "This is the direct trial." if direct == best else f"The direct trial takes {cost_and_error(direct)}."
    reach = [sentence(reach_in_words(data, slope)) for slope in best.slopes]
    if len(best.slopes) > 1:
        reach = [
            f"{s['effect']}, on {shown(s['treatment'])}: error {figure(s['error'])}; {reach_in_words(data, s)}"
            for s in best.slopes
        ]
    total = Items(f"Total{' cost' if has_costs else ':'} {cost_and_error(best)}. {beside}", reach, "")
    runners_up = [f"{cost_and_error(plan)}: {summary(plan)}" for plan in others]
    return [GAP, total, Items("The next best that were found:", runners_up, "1.", 2)] if others else [GAP, total]


def assumed(data: SizingFacts) -> Iterator[str]:
    best, conduct = data.plans[0], data.plans[0].conduct
    rows = "independent rows"
    if "icc" in conduct:
        sizes = (
            f"whose sizes vary by {percent(conduct['cluster_cv'])} of their mean"
            if "cluster_cv" in conduct
            else "of one size"
        )
        rows = f"an ICC of {conduct['icc']:.3g} in clusters {sizes}"
    yield f"the diagram is right, with straight-line relations and {rows}"
    for formula in (each for each in best.formulas if "explained" in each and each.get("adjust_for")):
        within = ", but none of what differs between clusters" if "icc" in conduct else ""
        yield (
            f"what is adjusted for explains {formula['explained']:.0%} of the variance of "
            f"{joined(formula['outcome'])}{within}"
        )
    for formula in (each for each in best.formulas if "unequal_errors" in each):
        how = "the errors are as unequal as"
        if "adjust_for" in formula:
            how = f"the spread of {joined(formula['outcome'])} changes with the treatment as it does"
        yield (
            f"{how} in the pilot, which takes {formula['unequal_errors']:.2f} times the people that one spread for all "
            "would"
        )
    if any(len(formula["treatment"]) > 1 for formula in best.formulas):
        yield "the treatments' effects add up, with no interaction"
    if any("arms" in table for table in best.tables) and all("adjust_for" in each for each in best.formulas):
        has_risk = any("share" in data.scales[slope["outcome"]] for slope in best.slopes)
        pooled = "; the size is also enough for the chi-square test, which pools them" if has_risk else ""
        one_icc = "; the size is for one ICC in both" if "icc" in conduct else ""
        yield f"the test lets each arm have its own variance, as Welch's does{one_icc}{pooled}"
    if "instrument" in best.formulas[0]:
        yield INSTRUMENTS_ASSUME
        if "icc" in conduct:
            yield (
                "the ICC is that of the outcome under the effect, so it must allow for clusters that differ in take-up"
            )
    if confounding := best.formulas[0].get("confounding"):
        yield (
            f"who takes the treatment goes with the rest of the outcome by a correlation of {confounding:.2g}, the "
            "way that harms"
        )
    if (best.range or best.pilot_rows) and any("adjust_for" not in each for each in best.formulas):
        yield (
            "a formula on mediators is not taken to need fewer people than a trial, unless the coefficients of the "
            "very effect are known"
        )
    if "dropout" in conduct:
        yield f"{percent(conduct['dropout'])} drop out, for reasons that have nothing to do with their outcome"
    scales = best.model["scales"] if best.model else {}
    if any("share" not in scales.get(name, {}) for table in best.tables for name in table["experiment"]):
        yield "an experiment assigns its numbers independently, with their usual spread"
    if best.approximate:
        yield (
            "there is no exact rule for this analysis, so the nearest one that does not understate is used: the size "
            "is approximate"
        )
    ((what, (low, high)),) = (best.range or {"rows": [0, 0]}).items()
    if high > low * (1 + NEGLIGIBLE):
        span = (
            f"it takes {low:,} rows if they explain little, and {high:,} if much"
            if what == "rows"
            else f"the error is {low:.3g} if they explain little, and {high:.3g} if much"
        )
        edges = ", ".join(map(str, data.key_coefficients))
        yield (
            "causes with no coefficient explain between none and half of each variable, and none of the outcome. The "
            f"plan is this precise in four draws of five: {span}. To narrow that, give --pilot, or --coefficient for "
            f"{edges}"
        )


def analyses(plan: SizedPlan) -> list[str]:
    """For the formulas that words can say."""
    lines = []
    for formula in plan.formulas:
        others = [*formula.get("adjust_for", ()), *formula["given"]]
        beside = f", adjusting for {joined(others)}" if others else ""
        errors = ", with errors by cluster" if "icc" in plan.conduct else ""
        if "instrument" in formula:
            lines.append(
                f"The slope of {joined(formula['outcome'])} on the instrument {shown(formula['instrument'])}, over "
                "that "
                f"of {joined(formula['treatment'])}{beside}{errors}; with Anderson and Rubin's test and interval. "
                "For an assigned instrument, also its own effect, by intention to treat."
            )
        elif "adjust_for" in formula:
            title = str(NamedEffect(formula["treatment"], formula["outcome"], formula["given"]))
            acting = [slope["treatment"] for slope in plan.slopes if slope["effect"] == title]
            analysis = (
                "regression of {} on {}"
                if formula.get("method") != "doubly robust"
                else "doubly robust difference in {} between the groups of {}"
            )
            lines.append(f"The {analysis.format(joined(formula['outcome']), joined(acting))}{beside}{errors}.")
    return lines


def _computation(plan: SizedPlan) -> Code:
    lines = analyses(plan)
    is_said = len(lines) == len(plan.formulas) and len(plan.tables) == 1
    return Code(lines if is_said else [*lines, *plan.formula.split("\n")], "Compute:")


def describe_sizing(data: SizingFacts, source: str = "FILE", saved_as: str | None = None) -> list[Block]:
    """`source` is the file and flags of the problem, for the command that comes next."""
    lines, notes = [*heading(data.problem), *_question(data), GAP], map(Note, data.notes)
    if not data.plans:
        return [*lines, f"No plan meets the target: {data.reason}.", *notes]
    best = data.plans[0]
    lines += [table_in_words(data.problem, number, best) for number in range(1, len(best.tables) + 1)]
    lines += [
        *_comparison(data),
        GAP,
        _computation(best),
        GAP,
        Items("The numbers assume:", list(map(sentence, assumed(data)))),
        GAP,
        sentence(data.searched),
        *notes,
    ]
    experiments = [table["experiment"] for table in best.tables]
    tables = table_flags(experiments, table_files(experiments))
    step = f"{'' if saved_as else 'save the plan with -o plan.json, '}collect the data, and run"
    return [*lines, GAP, Hint(step, f"mcid estimate {source} {flag('--plan', [saved_as or 'plan.json'])} {tables}")]
