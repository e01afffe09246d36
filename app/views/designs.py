"""A design, or the verdict on one, in plain words."""

import math
from collections.abc import Sequence

from mcid.designs.facts import (
    ASSUMED_COSTS,
    INSTRUMENTS_ASSUME,
    SOME_INSTRUMENTS,
    Computation,
    Details,
    NamedInstrument,
    Names,
    OwnCost,
    Reason,
    Verdict,
)
from mcid.graphs.errors import braced, counted, flag, joined, listed, plural, shown
from mcid.models.diagram import doubt
from mcid.models.problem import Problem
from mcid.solvers.result import Answer
from mcid.views.blocks import GAP, Block, Code, Hint, Items, Note
from mcid.views.text import amount, sentence

MOST_INSTRUMENTS = 3


def _the_effect(problem: Problem) -> str:
    return "the effect" if len(problem.asked) == 1 else "the effects"


def heading(problem: Problem) -> list[Block]:
    """The question and what was read, so that a misread diagram shows at once."""
    graph = problem.graph
    counts = [
        counted(len(graph), "variable"),
        counted(sum(map(len, graph.parents)), "cause"),
        counted(sum(map(len, graph.siblings)) // 2, "hidden confounder"),
    ]
    if problem.prices:
        counts.append(counted(len(problem.prices), "price"))
    latent = f", with the latent {listed(problem.latent, 6)} projected out" if problem.latent else ""
    effects = "; ".join(map(problem.title, problem.asked))
    lines = [f"{plural('Effect', len(problem.asked))}: {effects}", f"Read: {', '.join(counts)}{latent}."]
    if names := problem.version_names:
        lines.append(f"These are all the edges and latents of {len(names)} diagrams: {listed(names, 8)}.")
    if problem.doubtful:
        lines.append(f"Taken as observed: {doubt(problem.doubtful)}.")
    return [*lines, GAP]


def if_unconfounded(problem: Problem) -> list[Block]:
    if any(problem.graph.siblings) or problem.buyable_latent:
        return []
    return ["This rests on a diagram with no hidden confounder at all. If there is one, add A <-> B or give --latent."]


def describe_result(result: Answer, details: Details) -> list[Block]:
    problem = result.problem
    lines, notes = heading(problem), [*result.notes, *cut_off_notes(details)]
    if result.status == "infeasible":
        lines += why_infeasible(result) + _pricing_hint(result)
        step = "allow another intervention, price a latent variable or loosen a constraint, and solve again"
    elif result.cost is None:
        lines.append(f"No design was found{_stop(result)}. Any design costs at least {amount(result.lower_bound)}.")
        step = "solve again, with more time or another solver"
    else:
        lines += _design(result) + on_assumed_costs(result, details.without_experiments) + _pricing_hint(result)
        if no_effects := problem.no_effects():
            lines += map(sentence, no_effects)
            notes = [note for note in notes if note not in no_effects]
        elif details.idle_treatments:
            lines.append(f"Setting {listed(details.idle_treatments)} adds nothing to the other treatments' effect.")
        lines += _alternatives(result) + _views(problem, details, result.experiments)
        step = "`mcid assumptions` says what this rests on, and `mcid size` how many participants it takes"
    lines += _own_costs(result, details.own_costs)
    if instruments := details.instruments:
        lines += the_instruments(instruments.found)
        notes += [] if instruments.is_complete else [SOME_INSTRUMENTS]
    return [*lines, *_own_adjustment(problem), *map(Note, notes), GAP, Hint(step)]


def on_assumed_costs(result: Answer, other: Answer | None) -> list[Block]:
    if not (result.experiments and result.problem.default_is_assumed):
        return []
    lines: list[Block] = [f"{sentence(ASSUMED_COSTS)} Give --cost A=50, or --forbid A for what nobody can set."]
    if other and other.cost is not None:
        best = "best" if other.status == "optimal" else "best found"
        lines.append(f"With no experiment, the {best} is to record {joined(other.measure)}, for {amount(other.cost)}.")
    elif other:
        lines.append(f"No plan without an experiment {'exists' if other.status == 'infeasible' else 'was found'}.")
    return lines


def _own_costs(result: Answer, costs: Sequence[OwnCost]) -> list[Block]:
    if not costs:
        return []
    words = {
        "optimal": "{}",
        "feasible": "at most {}",
        "infeasible": "there is no plan",
        "unknown": "none was found in time",
    }
    items = [f"{shown(name)}: {words[status].format(amount(cost))}" for name, cost, status in costs]
    claim = (
        "This one analysis is right whichever diagram is true."
        if result.cost is not None
        else "Each may still have a plan."
    )
    caveat = "A cheaper study might serve each diagram with an analysis of its own."
    return [
        GAP,
        Items(f"{claim} If you knew which, the least cost would be:", items),
        *([caveat] if result.cost else []),
    ]


def the_instruments(found: list[NamedInstrument]) -> list[Block]:
    if not found:
        return []
    lines = [f"{each}: cost {amount(each.cost)}" for each in found[:MOST_INSTRUMENTS]]
    if rest := found[MOST_INSTRUMENTS:]:
        lines.append(f"{len(rest):,} more; --json has them all")
    step = "`mcid size --instruments` weighs that against the other plans, given its strength, as by --take-up."
    return [GAP, Items("If you can assume more, use an instrument:", lines), sentence(INSTRUMENTS_ASSUME), step]


def _own_adjustment(problem: Problem) -> list[Block]:
    if not problem.adjusted:
        return []
    fault = problem.fault_of_adjusted()
    verdict = f"does not give {_the_effect(problem)}: {fault}" if fault else f"gives {_the_effect(problem)}"
    return [GAP, f"The file adjusts for {joined(problem.adjusted)}. In observation, that {verdict}."]


def cut_off_notes(details: Details) -> list[str]:
    return [
        f"the time limit left no time for {flag}; `mcid check {flag}` gives it for this design"
        for flag in details.cut_off
    ]


def _stop(result: Answer) -> str:
    return {None: "", "time limit": " within the time limit", "interrupted": " before the interruption"}[result.stopped]


def _design(result: Answer) -> list[Block]:
    problem = result.problem
    lines = _purchases(result)
    if result.experiments:
        lines += _experiments(result)
    else:
        data = "and the available experiments identify" if problem.available_design else "identifies"
        lines += [
            f"No experiment is needed: observational data {data} {_the_effect(problem)}.",
            *if_unconfounded(problem),
        ]
    return lines + (the_total(result) if result.experiments or result.measure else [])


def _purchases(result: Answer) -> list[Block]:
    problem, graph = result.problem, result.problem.graph
    if not result.measure:
        return ["No priced variable needs recording."] if problem.prices else []
    free = ", beside those that are free" if len(problem.prices) < len(graph) else ""
    items = [f"{shown(name)}: cost {amount(problem.prices[graph.vertex(name)])}" for name in result.measure]
    return [Items(f"Record {counted(len(items), 'variable')}{free}:", items)]


def _pricing_hint(result: Answer) -> list[Block]:
    problem = result.problem
    if problem.prices or not problem.latent or not (result.experiments or result.status == "infeasible"):
        return []
    example = flag("--measure", problem.latent[:1], "30")
    return [f"If a latent variable could be recorded at a price, give it, as in {example}."]


def _experiments(result: Answer) -> list[Block]:
    problem, lines = result.problem, []
    for experiment in result.experiments:
        costs = [problem.vertex_costs[problem.graph.vertex(name)] for name in experiment]
        items = [f"{shown(name)} ({amount(cost)})" for name, cost in zip(experiment, costs, strict=True)]
        setup = f", set-up {amount(problem.experiment_cost)}" if problem.experiment_cost else ""
        names = ", ".join(items) if len(items) > 1 or setup else shown(experiment[0])
        lines.append(f"intervene on {names}{setup}: cost {amount(problem.cost(experiment))}")
    return [Items(f"Run {len(lines)} {plural('experiment', len(lines))}:", lines, "1.")]


def the_total(result: Answer, unit: str = "") -> list[Block]:
    problem = result.problem
    direct = problem.known_cost(list({effect.treatment for effect in problem.asked}), problem.always_bought)
    said = (
        "has no stated cost" if direct is None else "is impossible" if direct == math.inf else f"costs {amount(direct)}"
    )
    lines = [GAP, f"Total cost {amount(result.cost)}{unit}. Intervening on the treatments directly {said}."]
    if result.status == "optimal":
        return [*lines, "This is proved the cheapest design."]
    return [*lines, f"Not proved the cheapest{_stop(result)}: no design costs less than {amount(result.lower_bound)}."]


def why_infeasible(result: Answer) -> list[Block]:
    problem = result.problem
    failing = "; ".join(result.unidentifiable or ())
    if result.hedge:
        return [
            f"Infeasible: no possible experiment identifies {failing or _the_effect(problem)}.",
            f"The variables {braced(result.hedge)} form a hedge, a confounded group that an experiment must break,\n"
            "and each of them that could break it costs inf.",
        ]
    lines: list[Block] = [
        f"Infeasible: no design identifies {failing or _the_effect(problem)} and keeps the constraints."
    ]
    if result.conflict:
        stated = [(constraint.to_dict(), str(constraint)) for constraint in problem.constraints]
        rules = [next(words for data, words in stated if data == entry) for entry in result.conflict]
        lines.append(Items("These conflict:" if len(rules) > 1 else "This one cannot be kept:", rules))
        if result.stopped:
            lines.append(f"The list was not narrowed down fully{_stop(result)}.")
    if result.least_limit is not None:
        lines.append(f"The least limit that would do is {amount(result.least_limit)}.")
    return lines


def _alternatives(result: Answer) -> list[Block]:
    if not result.alternatives:
        return []
    lines = []
    for design in result.alternatives:
        experiments = " and ".join(map(braced, design.experiments)) or "no experiment"
        recording = f"record {listed(design.measure, None)}; " if design.measure else ""
        lines.append(f"cost {amount(design.cost)}: {recording}{experiments}")
    return [
        GAP,
        Items(f"The designs found{_stop(result)}:" if result.stopped else "The cheapest designs:", lines, "1."),
    ]


def the_sources(problem: Problem, details: Details) -> list[Block]:
    lines = []
    for effect, data in zip(problem.asked, details.sources, strict=True):
        names = [f"the experiment on {listed(experiment, 6)}" if experiment else "observation" for experiment in data]
        lines.append(f"{problem.title(effect)}: {' and '.join(names)}")
    return [GAP, Items("Which data answers which effect:", lines, "")]


def _views(problem: Problem, details: Details, experiments: list[Names]) -> list[Block]:
    lines = the_sources(problem, details) if details.sources else []
    lines += [] if details.serving is None else _why(problem, details, experiments)
    if not details.computations:
        return [*lines, GAP, "--formula prints what to compute afterwards."]
    return [*lines, GAP, Code([line for each in details.computations for line in computation_lines(each)], "Compute:")]


def computation_lines(found: Computation) -> list[str]:
    lines = []
    if adjusting := found.adjusting:
        data = f"the experiment on {joined(adjusting.adjust_in)}" if adjusting.adjust_in else "the observational data"
        alias = f" ({found.alias} below)" if found.alias else ""
        step = (
            f"Adjust for {joined(adjusting.adjust_for)}{alias}"
            if adjusting.adjust_for
            else "Compare the groups as they are"
        )
        lines.append(f"{step}, in {data}.")
    if found.text is None:
        return [*lines, f"A long formula in {joined(found.variables)}; --formula prints it."]
    lines += found.text.split("\n")
    if found.any_value:
        lines.append(f"{listed(found.any_value, None)} may be held at any value.")
    return lines


def _why(problem: Problem, details: Details, experiments: list[Names]) -> list[Block]:
    served: dict[int, tuple[Names | None, list[str]]] = {}  # the districts of one experiment share its list
    for district, server in details.serving or ():
        served.setdefault(id(server), (server, []))[1].append(braced(district))
    lines = []
    for experiment, districts in served.values():
        data = f"The experiment on {listed(experiment, None)}" if experiment else "Observation"
        lines.append(f"{data} serves the {plural('district', len(districts))} {', '.join(districts)}.")
    previous, within = None, ""
    for reason in details.reasons:
        if not reason.experiment:
            lines.append(f"{_purpose(problem, reason, experiments)}.")
            continue
        if len(experiments) > 1 and reason.experiment is not previous:
            previous = reason.experiment
            within = (
                f" in {braced(previous)}"
                if len(previous) <= 12
                else f" in experiment {experiments.index(previous) + 1}"
            )
        if reason.hedge:
            returns = f"the hedge {braced(reason.hedge)} returns for {braced(reason.district)}"
        else:
            returns = "no hedge returns"
        lines.append(f"Without {shown(reason.variable)}{within}, {returns}.")
    return [GAP, Items("Why:", lines, "")]


def _purpose(problem: Problem, purchase: Reason, experiments: list[Names]) -> str:
    name = shown(purchase.variable)
    if purchase.hedge:
        return f"Without a record of {name}, the hedge {braced(purchase.hedge)} returns for {braced(purchase.district)}"
    if problem.graph.vertex(purchase.variable) in problem.always_bought:
        return f"{name} is recorded because it is in an effect"
    if any(purchase.variable in experiment for experiment in experiments):
        return f"{name} is recorded because it is intervened on"
    return f"Without a record of {name}, no hedge returns"


def describe_check(check: Verdict, details: Details) -> list[Block]:
    lines = heading(check.problem)
    if check.identified:
        lines.append("Identified" + ("." if check.cost is None else f", at a cost of {amount(check.cost)}."))
        lines += [] if check.experiments else if_unconfounded(check.problem)
        lines += map(Note, check.problem.standing_notes())
    elif check.hedge is None:
        lines.append("Not identified by the plan's own tables.")
    else:
        if len(check.problem.asked) > 1:
            lines.append(f"This design fails for {'; '.join(check.unidentified)}.")
        lines.append(f"Not identified: the hedge {braced(check.hedge)} is left for {braced(check.district or ())}.")
        lines.append(
            "An experiment must intervene on one of the hedge's other variables, and on none of the district's."
        )
        if check.problem.links:
            lines.append("Or record more: --measured names what is bought.")
    lines += [f"Not allowed: {violation}." for violation in check.violations]
    lines += map(Note, check.notes)
    return lines + (_views(check.problem, details, check.experiments) if check.identified else [])
