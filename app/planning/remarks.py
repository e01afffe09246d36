"""What must be said beside a size: what it took for granted, how far the search got, or why there is no plan."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcid.designs.facts import SOME_INSTRUMENTS, WEAK
from mcid.designs.instruments import instrument_hint
from mcid.graphs.admg import reach
from mcid.graphs.errors import braced, flag, joined, listed, shown
from mcid.models.edges import CAUSE, Arrow
from mcid.models.problem import Problem
from mcid.planning.allocation import Study, allocate
from mcid.planning.goals import ROWS_LOST_TO_CHANCE, SPARE_ROWS, Goal
from mcid.planning.instrument_errors import InstrumentRecipe
from mcid.planning.pilot import CONFIDENCE, Pilot
from mcid.planning.premises import SAME_SLOPE, Premises, acting, one_outcome_each
from mcid.planning.questions import DOUBLY_ROBUST, Question, Recipe
from mcid.planning.row_costs import ASK_FOR_COST, RowCosts
from mcid.planning.scales import ASSUMED, TAKE_UP, Scale
from mcid.planning.search import StudySearch
from mcid.planning.unstated import causal_edges, causes_of

IDLE_EXPERIMENTS = "a constraint may ask for an experiment that gives no slope, and no plan with one was weighed"
EXAMPLE_SHARE = 0.25  # of the outcome, to show what stating its causes could save
POOR_OVERLAP = 4  # times the rows of a trial
FEW_EVENTS = 5
HUGE_EFFECT = 3  # spreads
SLIGHT = 0.2  # a standardised effect that explains too little to matter
MOST_KEY_COEFFICIENTS = 3
ROWS_FOR_A_TERM = 10  # of the rarer value, in a logistic regression (Peduzzi et al. 1996)
ROWS_PER_ROBUST_FREEDOM = 3  # the kurtosis of a normal treatment
NOTICEABLE = 0.05  # a share of the people, worth about two points of power


def notes_on_costs(stated: Problem, costs: RowCosts) -> Iterator[str]:
    graph = stated.graph
    if not costs.also and (unstated := stated.without_stated_cost() - stated.measured):
        names = graph.named(unstated & stated.treated) + graph.named(unstated - stated.treated)
        example = flag("--cost", names[:1], "50")
        yield f"an intervention with no stated cost is not considered: {listed(names, 6)}. Give one as in {example}"
    if costs.is_free:
        yield (
            "a participant has no cost, so plans are ranked by their people; --participant-cost and --cost rank them "
            "by money"
        )
    elif stated.participant_cost is None:
        yield "no --participant-cost is given, so a row costs only its interventions and prices"
    if len(costs.problem.constraints) < len(stated.constraints):
        yield "a budget on cost is left out, since costs are now paid for each row; --spend caps the total"
    for names in (graph.named(each) for each in stated.available_design if each not in costs.existing):
        example = flag("--existing", names, "300")
        yield f"the available experiment on {braced(names)} counts only with its rows, as in {example}"


def notes_on_slopes(problem: Problem) -> Iterator[str]:
    graph = problem.graph
    for effect in one_outcome_each(problem):
        for name in (name for name in graph.named(effect.treatment) if name not in acting(graph, effect)):
            yield f"the diagram fixes the slope of {listed(graph.named(effect.outcome))} on {shown(name)} at zero"


def warnings_on_units(premises: Premises, questions: list[Question]) -> Iterator[str]:
    goal, lacking = premises.goal, dict[str, None]()
    for question in questions:
        if goal.error or goal.detect_for(question.outcome) is not None:
            lacking |= {name: None for name in (question.outcome, *question.acting) if premises.scale(name) == Scale()}
        steps = [
            1 if share else premises.scale(x).spread for x, share in zip(question.acting, question.shares, strict=True)
        ]
        spreads = np.nan_to_num(abs(question.sought) * steps).max() / premises.scale(question.outcome).spread
        if spreads > HUGE_EFFECT and not (lacking or question.risk):
            yield f"the effect to detect is {spreads:.3g} spreads of {shown(question.outcome)}. Are the units the same?"
    if premises.replaced:
        yield (
            f"the coefficients give another effect than --detect, so that of {', '.join(map(str, premises.replaced))} "
            "is set aside"
        )
    for name in lacking:
        other = "twice" if premises.problem.graph.index[name] in premises.problem.measured else "half"
        yield (
            f"the spread of {shown(name)} is not given, so it is taken to be 1. Unless {shown(name)} is counted in "
            f"standard deviations the answer is wrong: {other} that spread takes four times the people. Give "
            f"{flag('--spread', [name], 'S')}, or {flag('--binary', [name])} if it is yes or no"
        )
    if (goal.error or goal.spend) and len({premises.unit_of(question.outcome) for question in questions}) > 1:
        yield (
            "the outcomes have different units, and their errors are compared as plain numbers. --power with a "
            "--detect for each avoids that"
        )


def warnings_on_plan(premises: Premises, study: Study, costs: RowCosts) -> Iterator[str]:
    graph = premises.problem.graph
    if assumed := graph.named(costs.also & frozenset[int]().union(*study.records)):
        yield (
            f"observation cannot give the effect, so the plan assigns {joined(assumed)}, though no cost says that this "
            f"can be done. If it cannot, give {flag('--forbid', assumed[:1])}"
        )
    assigned = graph.named(frozenset[int]().union(*study.records))
    if premises.conduct.allocation and not any(premises.scale(name).share for name in assigned):
        yield (
            "the plan assigns no yes or no, so --allocation is not used. If only a trial will do, say why in the "
            "diagram, with a hidden cause of the treatment and the outcome"
        )
    for recipe in study.recipes:
        question, people = recipe.question, sum(study.rows) * (1 - premises.conduct.dropout)
        yield from _warnings_on_what_is_taken(recipe, assigned)
        if recipe.is_fragile:
            yield (
                f"a few extreme rows of the pilot decide the error for {shown(question.outcome)}, so the size is a "
                "rough guide. Look at those rows, and consider logarithms"
            )
        if recipe.method == DOUBLY_ROBUST and premises.pilot:
            yield from _warnings_on_a_small_group(recipe, premises.pilot)
        if _asks_for_power(premises.goal):
            if recipe.method == DOUBLY_ROBUST and premises.conduct.has_clusters:
                yield (
                    "a cohort of clusters has had about five points less power in simulations than its size says, so "
                    "ask for that much more than you need"
                )
            yield from _remarks_on_a_small_study(recipe, study)
        if isinstance(recipe, InstrumentRecipe):
            yield from _warnings_on_instrument(recipe, people)
        tested = recipe.tested
        for name, arms, sought in zip(tested.acting, recipe.arms, np.nan_to_num(tested.sought), strict=True):
            if arms and arms.inflation > POOR_OVERLAP:
                yield (
                    f"poor overlap: the covariates nearly decide {shown(name)}, so this takes {arms.inflation:.0f} "
                    "times "
                    "the people of a trial, and the estimate leans on the few who went against their odds. Take the "
                    "size as a rough guide, and consider leaving out those who have no real chance of either group"
                )
            if arms and question.risk:
                risks = np.array([question.risk, question.risk + sought])
                events = people * np.array([1 - arms.share, arms.share]) * np.minimum(risks, 1 - risks)
                if events.min() < FEW_EVENTS:
                    yield (
                        f"one group of {shown(name)} can expect only {events.min():.1f} people with the rarer value of "
                        f"{shown(question.outcome)}, so the power is approximate. Rehearse it with mcid simulate"
                    )
        if question.risk and np.isnan(question.sought).any() and any(question.shares):
            yield (
                f"the risk of {shown(question.outcome)} is taken to be the same with treatment as without. With "
                "--detect, the error is that for the effect"
            )


def _warnings_on_what_is_taken(recipe: Recipe, assigned: list[str]) -> Iterator[str]:
    question, premises = recipe.question, recipe.question.premises
    for name in (question.outcome, *recipe.tested.acting):
        scale, example = premises.scale(name), flag("--binary", [name], "0.2")
        if scale.share == 0.5 and scale.source in (ASSUMED, TAKE_UP) and name not in assigned:
            yield f"no share is given for {shown(name)}, so it is taken to be a half. Give it, as in {example}"
    if given := question.graph.named(question.effect.given):
        yield (
            f"the size is for one slope that all values of {joined(given)} share. To have the power within a subgroup, "
            "that subgroup alone takes about so many people"
        )
    stated, sought = abs(question.slopes), abs(question.sought)
    if premises.is_textbook and recipe.adjust_for is None and not np.allclose(sought, stated, SAME_SLOPE, 0):
        yield (
            "the precision of this formula depends on the effect itself, and the coefficients give another one "
            "than --detect. The size is for theirs: make them agree, or leave out one on the causal path"
        )
    elif premises.is_textbook and (stated > np.maximum((1 + SAME_SLOPE) * sought, SLIGHT * question.units)).any():
        yield (
            "the coefficients give a larger effect than --detect, and the size is for the noise that theirs leaves in "
            f"{shown(question.outcome)}. Make them agree, or leave out the effect's own"
        )
    if recipe.adjust_for is None and not question.is_settled and len(recipe.steps) > 1:
        treatments = question.graph.named(question.effect.treatment)
        paths = causal_edges(premises.graph, treatments, question.acting[0], question.outcome)
        first = [edge for edge in paths if edge.tail in treatments and edge.head != question.outcome]
        if unknown := [str(edge) for edge in first if not premises.knows(edge)]:
            yield (
                "this formula takes many more people if the treatment nearly decides what lies between it and the "
                f"outcome, and nothing says that it does not. Give --pilot, or --coefficient for {', '.join(unknown)}"
            )


def _asks_for_power(goal: Goal) -> bool:
    """Or for the least effect, which is the answer to a given size or budget."""
    return bool(goal.detect or not goal.error)


def _remarks_on_a_small_study(recipe: Recipe, study: Study) -> Iterator[str]:
    """A t test costs z²/2 degrees of freedom, and a robust one spends more rows on each. Arms are sized for that."""
    premises = recipe.question.premises
    numbers = [name for name, arms in zip(recipe.tested.acting, recipe.arms, strict=True) if not arms]
    has_clusters = premises.conduct.has_clusters  # whose size has paid for one of those already
    more = (ROWS_PER_ROBUST_FREEDOM - has_clusters) * premises.goal.critical**2 / 2
    more = math.ceil(more if has_clusters else more / (1 - premises.conduct.dropout))
    if numbers and more > NOTICEABLE * min(study.rows) / study.cluster_size:
        yield (
            "the power is that of the classical t test. The estimate's interval lets the outcome's spread "
            f"change with {joined(numbers)}, and in so small a study that costs power. To keep it, enrol {more} more "
            f"{'clusters' if has_clusters else 'participants'}{' in each table' if len(study.rows) > 1 else ''}"
        )


def _warnings_on_a_small_group(recipe: Recipe, pilot: Pilot) -> Iterator[str]:
    for name in (name for name in recipe.question.acting if name in pilot.columns):
        yes = int(np.count_nonzero(pilot.columns[name]))
        if (fewer := min(yes, len(pilot.columns[name]) - yes)) < ROWS_FOR_A_TERM * max(recipe.terms.values()):
            yield (
                f"the pilot's smaller group of {shown(name)} has {fewer:,} rows, too few to show how far the two "
                "groups overlap. Another such pilot could give half the size or twice, so it is a rough guide"
            )


def _warnings_on_instrument(recipe: InstrumentRecipe, people: float) -> Iterator[str]:
    name, strength = shown(recipe.tested.acting[0]), recipe.strength
    if strength.score**2 < WEAK:
        yield (
            f"the pilot hardly shows that {name} moves the treatment (F = {strength.score**2:.2g}), so the size is a "
            "rough guide"
        )
    if (expected := people * strength.slope**2 / max(1 - strength.slope**2, 1e-9)) < WEAK:
        yield (
            f"{name} will be weak in so few rows (an F of about {1 + expected:.2g}). The test holds, but the interval "
            "will often be far wider than the error suggests"
        )


def notes_on_instruments(search: StudySearch, studies: list[Study]) -> Iterator[str]:
    """Those that were not weighed. Unasked, one is named only where no stated cost gives a plan."""
    graph, plans = search.costs.problem.graph, search.instruments
    if plans is None:
        if (search.costs.also or not studies) and (hint := instrument_hint(search.costs.problem)):
            yield f"{hint}. --instruments weighs it"
        return
    weighed = {recipe.tested.acting[0] for _, recipe in search.books[0].found.values()}
    unknown, useless = (
        [name for name in graph.named({each.vertex for each in found}) if name not in weighed]
        for found in (plans.of_unknown_strength, plans.without_strength)
    )
    if (offered := search.books[0].question.premises.take_up.instrument) in unknown:
        unknown.remove(offered)
        yield (
            f"{shown(offered)} is not weighed: --take-up is its whole rise, and what must be adjusted for hides a part "
            "of that. In its place, give a --pilot, or a --coefficient for each edge on the paths to the treatment"
        )
        weighed.add(offered)
    if unknown:
        yield (
            f"the strength of an instrument decides the size, and is never guessed, so {listed(unknown, 6)} "
            f"{'is' if len(unknown) == 1 else 'are'} not weighed. Give --take-up, a --pilot with the treatment, or a "
            "--coefficient for each edge on the paths between the two"
        )
    if useless:
        yield f"nothing shows that {listed(useless, 6)} would move the treatment at all"
    if not (unknown or useless or weighed - {search.books[0].question.acting[0]}):
        yield "no instrument was found, in observation or at a stated cost"
    if not plans.search.is_complete:
        yield SOME_INSTRUMENTS
    if studies and search.costs.met_free_rows:
        yield f"a plan whose rows cost nothing was left out, {ASK_FOR_COST}"


def unstated_causes(recipe: Recipe) -> list[Arrow]:
    """The edges into the outcome that a record could gain from, were their coefficients known."""
    question, premises = recipe.question, recipe.question.premises
    graph = premises.graph
    affected = graph.named(reach(graph.vertices(question.graph.named(question.effect.treatment)), graph.children))
    edges = (each for each in causes_of(graph, question.outcome) if each.mark == CAUSE and not premises.knows(each))
    return [each for each in edges if each.tail in question.graph.index and each.tail not in affected]


def notes_on_plan(premises: Premises, study: Study, costs: RowCosts) -> Iterator[str]:
    pilot, recipe, goal = premises.pilot, study.recipes[0], premises.goal
    if pilot and (guard := max(pilot.guard(each.question.outcome) for each in study.recipes)) > 1.005:
        yield (
            f"a pilot's variances are noisy, so each is taken at its upper {CONFIDENCE:.0%} limit. That adds "
            f"{guard - 1:.0%} or more to the size"
        )
    if not _asks_for_power(goal):
        yield from dict.fromkeys(words for each in study.recipes for words in _remarks_on_a_small_study(each, study))
    if len(study.recipes) > 1 or recipe.adjust_for is None or not (causes := unstated_causes(recipe)):
        return
    left = 1 - EXAMPLE_SHARE
    sharper = replace(
        recipe, variances={e: v * left for e, v in recipe.variances.items()}, unadjusted=recipe.unadjusted / left
    )
    if other := allocate([sharper], costs, goal, cluster_size=study.cluster_size):
        gain = f"the error would be {other.error:.3g}" if goal.spend else f"about {sum(other.rows):,} people would do"
        yield (
            f"no coefficient is given for what {listed([each.tail for each in causes], 6)} "
            f"{'does' if len(causes) == 1 else 'do'} to {shown(recipe.question.outcome)}, so that is taken to be "
            "nothing. "
            f"If recording that explained a quarter of it, {gain}. Give {'it' if pilot else '--pilot, or'} as in "
            f"{flag('--coefficient', [f'{causes[0].tail} -> {causes[0].head}=0.5'])}"
        )


def key_coefficients(premises: Premises, study: Study) -> list[Arrow]:
    """Those that the size hangs on: what carries the effect, confounds a treatment or explains the outcome."""
    graph, found = premises.graph, list[Arrow]()
    for recipe in study.recipes if np.ptp(study.shortfalls) > 1e-9 else ():
        question = recipe.question
        recorded = question.graph.named(frozenset[int]().union(*recipe.records.values()))
        for name in recipe.tested.acting:
            found += sorted(causes_of(graph, name), key=lambda each: each.tail not in recorded)
            among = (each for v in recorded if v != question.outcome for each in causes_of(graph, v))
            found += [each for each in among if each.tail in recorded]
            if recipe.adjust_for is None:
                found[:0] = causal_edges(graph, question.graph.named(question.effect.treatment), name, question.outcome)
    found += [edge for recipe in study.recipes for edge in unstated_causes(recipe)]
    return [each for each in dict.fromkeys(found) if not premises.knows(each)][:MOST_KEY_COEFFICIENTS]


def nothing_to_size(questions: list[Question]) -> str | None:
    if not questions:
        return "the diagram has the outcome as a cause of the treatment, so there is no effect to measure"
    for question in questions:
        for name, sought, unit in zip(question.acting, question.sought, question.units, strict=True):
            if question.premises.goal.tolerance(sought) / unit < 1e-12:
                return (
                    f"the slope of {shown(question.outcome)} on {shown(name)} would have to be told from zero exactly, "
                    "which no number of rows can do. For --power, give the slope to detect with --detect"
                )
    return None


def lack_of_overlap(search: StudySearch) -> str | None:
    """Where that ruled out every adjustment in observation."""
    for book in search.books:
        observed = [
            recipe
            for _, recipe in book.found.values()
            if recipe.adjust_for is not None
            and recipe.steps
            and any(each and not each.is_assigned for each in recipe.arms)
        ]
        if observed and all(any(each and each.is_apart for each in recipe.arms) for recipe in observed):
            return (
                "there is hardly any overlap: what must be adjusted for nearly decides "
                f"{joined(book.question.acting)}, "
                "so many people have almost no chance of one of its groups, and no size can be trusted. "
                "Study those who could be in either group, or assign it. If coefficients are missing, --pilot may show "
                "that it is not so bad"
            )
    return None


def why_no_plan(search: StudySearch, stopped: str | None) -> str:
    goal = search.goal
    if stopped:
        return f"none was found before the search was stopped ({stopped})"
    if search.is_infeasible and not search.books[0].found:
        if search.instruments and search.instruments.of_unknown_strength:
            return "only an instrument gives the effect, and its strength is not known; the note says how to give it"
        problem = search.books[0].question.premises.problem
        unpriced = problem.graph.named(problem.without_stated_cost() & problem.treated - search.costs.also)
        trial = (
            f". For a trial, give what it costs, if only as in {flag('--cost', unpriced[:1], '0')}" if unpriced else ""
        )
        return (
            "no design identifies the effect within the constraints and with interventions that have a stated "
            f"cost{trial}"
        )
    if reason := lack_of_overlap(search):
        return reason
    if search.costs.met_free_rows:
        return f"a row of one of the tables costs nothing, {ASK_FOR_COST}"
    fewest = ROWS_LOST_TO_CHANCE + SPARE_ROWS
    floor = ""
    if search.costs.conduct.has_clusters:
        floor = f"; no table has fewer than {fewest} clusters, and unequal arms or sizes take more"
    if goal.rows:
        return f"{goal.rows:,} rows are too few for any plan found, or are in tables that do not give the effect{floor}"
    if goal.spend:
        return f"{goal.spend:g} does not pay for the fewest rows that any plan found needs{floor}"
    if search.costs.existing:
        return "the existing rows are too few for the target, and their experiments cannot be added to"
    if search.costs.rules.may_ask_for_idle_experiments:
        return f"none that was found keeps the constraints; {IDLE_EXPERIMENTS}"
    return "none that was found keeps the constraints"


def how_far_searched(search: StudySearch, premises: Premises, stopped: str | None) -> str:
    largest, rules = min(book.searched_up_to for book in search.books), search.costs.rules
    if stopped or not all(book.adjustments.is_exhaustive for book in search.books):
        cause = f"the search was stopped ({stopped})" if stopped else "the diagram is large"
        words = f"The adjustments were searched only in part, since {cause}"
    elif not rules.tried_all_purchases:
        words = "The adjustments were searched only in part, since the constraints may ask for too many sets of records"
    elif largest == math.inf:
        words = "Every adjustment was weighed, in observation and in every possible experiment"
    else:
        words = f"Every adjustment was weighed in observation and in experiments on up to {largest} variables"
        words += ", but only some in larger ones; with --time-limit the search goes on for that long"
    if not premises.is_plain:
        words += ". That was by a quick rule, and the best were then sized in full"
    if len(search.books) > 1:
        words += ". That was for each outcome alone; of the ways to combine them, only the likeliest were tried"
    if rules.may_ask_for_idle_experiments:
        words += f". {IDLE_EXPERIMENTS[0].upper()}{IDLE_EXPERIMENTS[1:]}"
    return f"{words}. Other formulas, from the cheapest designs, were improved locally, so a better one may exist"
