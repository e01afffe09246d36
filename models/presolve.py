"""From a problem to its parts: drop the served districts, fix the forced variables, and split what is independent."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.errors import InputError, located, shown
from mcid.graphs.hedges import BitGraph, Hull, witness
from mcid.graphs.identification import OBSERVATION, Checker, Vertices, all_districts, unconditional
from mcid.models.amounts import common_unit
from mcid.models.constraints.base import means
from mcid.models.constraints.builtin import MaxExperiments
from mcid.models.constraints.footprint import footprint
from mcid.models.part import Part
from mcid.models.problem import Design, Problem
from mcid.models.purchases import with_purchasing

FIRST_SPARE = 2  # where a rule may need any number of experiments, the first model has so many more than districts


class Need(NamedTuple):
    """A district that no data at hand serves."""

    district: Vertices
    forced: Vertices
    members: set[int]  # the hull once the forced variables are gone, without the district


def find_needs(problem: Problem, checker: Checker, presolve: bool = True, clock: Clock = UNLIMITED) -> list[Need]:
    """With prices, these are the regions: the districts that need something while nothing is bought."""
    available = problem.available_design
    if problem.links:
        effects = (unconditional(problem.graph, effect, clock) for effect in problem.asked)
        checker = Checker(problem.linked_graph, all_districts(problem.linked_graph, effects, clock))
        available = [experiment for experiment in available if experiment.isdisjoint(problem.links)]
    needs = _unserved(checker, available, presolve and not problem.links, clock)
    problem.costs_of(set().union(*(_candidates(problem, need) for need in needs)))
    return needs


def _unserved(checker: Checker, available: Design, presolve: bool, clock: Clock) -> list[Need]:
    needs = []
    for district in checker.districts:
        clock.tick()
        forced = checker.forced(district) if presolve else OBSERVATION
        members = checker.hull(district, forced) - district
        if (forced or members) and not any(checker.serves(data, district) for data in available):
            needs.append(Need(district, forced, members))
    return needs


def _candidates(problem: Problem, need: Need) -> set[int]:
    """The variables on which an experiment may help. In a region, one atom's may be in a hedge of another."""
    if not problem.links:
        return need.members | need.forced
    graph, whole = problem.graph, need.members | need.district
    return {v for v in whole if v < len(graph) and not graph.children[v].isdisjoint(whole)}


def unhittable_hedge(problem: Problem, checker: Checker, needs: list[Need], clock: Clock = UNLIMITED) -> Vertices:
    """A hedge with only impossible variables outside its district, whatever is bought; empty if there is none."""
    if problem.links:
        needs = _unserved(checker, problem.available_design, True, clock)
    for need in needs:
        clock.tick()
        candidates = need.forced | need.members
        possible = frozenset(v for v in candidates if problem.vertex_costs[v] != math.inf)
        if len(possible) < len(candidates) and (hedge := witness(checker, need.district, possible)):
            return hedge
    return frozenset()


def split(problem: Problem, needs: list[Need], presolve: bool = True, clock: Clock = UNLIMITED) -> list[Part]:
    """Parts whose cheapest designs, put together, are a cheapest design."""
    if not all(constraint._per_experiment for constraint in problem.constraints):
        return [whole_part(problem, needs, presolve)]
    if not needs:
        return []
    shared_cost = problem.experiment_cost or any(not e.isdisjoint(problem.links) for e in problem.available_design)
    groups = _overlapping(needs) if presolve and not shared_cost else [needs]
    parts = []
    # Small parts first, so that a time limit is not all spent on one hard part.
    for group in sorted(groups, key=lambda group: sum(len(need.members) for need in group)):
        clock.tick()
        parts.append(whole_part(problem, group, presolve))
    return parts


def _overlapping(needs: list[Need]) -> list[list[Need]]:
    """Group the districts whose hulls meet, directly or through others."""
    leader = list(range(len(needs)))

    def find(i: int) -> int:
        while leader[i] != i:
            leader[i] = leader[leader[i]]
            i = leader[i]
        return i

    first_holder: dict[int, int] = {}
    for i, need in enumerate(needs):
        for j in {first_holder.setdefault(v, i) for v in (*need.district, *need.forced, *need.members)}:
            leader[find(j)] = find(i)
    groups: dict[int, list[Need]] = {}
    for i, need in enumerate(needs):
        groups.setdefault(find(i), []).append(need)
    return list(groups.values())


def _undominated(needs: list[Need], usable: Vertices) -> list[Need]:
    """Drop a district that needs only forced variables, if whatever serves some other district serves it too."""
    kept: dict[int, Need] = {}
    by_forced: dict[int, list[Need]] = {}
    ranks = [(len(need.forced), len(need.district & usable), len(need.members)) for need in needs]
    for i in sorted(range(len(needs)), key=ranks.__getitem__, reverse=True):
        need = needs[i]
        rivals = [] if need.members else min((by_forced.get(v, []) for v in need.forced), key=len)
        if not any(need.forced <= rival.forced and need.district & usable <= rival.district for rival in rivals):
            kept[i] = need
            for v in need.forced:
                by_forced.setdefault(v, []).append(need)
    return [kept[i] for i in sorted(kept)]


def whole_part(problem: Problem, needs: list[Need], presolve: bool = True) -> Part:
    """One part for all these districts."""
    wanted, spare = footprint(problem)
    owned: set[int] = set().union(*(need.district for need in needs))
    members: set[int] = set().union(*(need.members for need in needs))
    variables = {v for v in wanted if v < len(problem.graph)}.union(*(_candidates(problem, need) for need in needs))
    costs = {v: cost for v, cost in problem.costs_of(variables).items() if not isinstance(cost, float)}
    candidates = members | variables
    if problem.links:
        if any(means(rule, MaxExperiments) and not rule.limit for rule in problem.constraints):
            costs = {}
        near = set().union(costs, *problem.available_design), candidates | owned | wanted
        costs |= {link: problem.prices[v] for v, link in problem.links.items() if v in near[0] or link in near[1]}
        candidates |= costs.keys()

    if presolve and not problem.links and all(rule.monotone for rule in problem.constraints):
        needs = _undominated(needs, frozenset(costs))
    # The heaviest districts come first, where the symmetry breaking and the branching settle most.
    needs = sorted(needs, key=lambda need: -sum(costs.get(v, 0) for v in need.forced))
    mergeable = all(constraint.survives_merging for constraint in problem.constraints)
    spare = 0 if wanted.isdisjoint(costs) else min(spare, 1) if mergeable else spare
    leaders, most_slots = len(needs), len(needs) + spare
    if presolve and mergeable:
        # Experiments that serve only districts in which nobody may intervene can all be one.
        needs.sort(key=lambda need: costs.keys().isdisjoint(need.district))
        leaders = sum(not costs.keys().isdisjoint(need.district) for need in needs)
        most_slots = min(most_slots, leaders + 1)
    slots = len(needs) + FIRST_SPARE if most_slots == math.inf else int(most_slots)
    with located(problem.source):
        unit = common_unit(
            [*costs.values(), problem.experiment_cost, problem.price(problem.always_bought)], "costs", slots
        )

    # Impossible variables come last, so that the hedge search prefers them: they shorten the rows.
    order = sorted(sorted(costs), key=costs.__getitem__) + sorted((candidates | owned) - costs.keys())
    graph = BitGraph(problem.linked_graph, order, members | owned)
    usable = (1 << len(costs)) - 1
    part = Part(
        problem,
        graph,
        [Hull(graph, graph.mask(need.district), graph.mask(need.members), graph.mask(need.forced)) for need in needs],
        [costs.get(v, 0) // unit for v in order],
        unit,
        problem.experiment_cost // unit,
        usable,
        slots,
        most_slots,
        leaders,
        graph.mask(wanted) & usable,
        settled=problem.always_bought,
    )
    return with_purchasing(part, spare, presolve) if problem.links else part


def one_experiment_part(problem: Problem, district: Hashable | None = None) -> Part:
    """The paper's setting: whole hulls and one experiment, for all districts or for the one that holds a variable."""
    if problem.constraints or problem.links:
        raise InputError("side constraints and prices are not part of this formulation")
    checker = problem.checker()
    needs = find_needs(problem, checker, presolve=False)
    if district is not None:
        v = problem.graph.vertex(district)
        if not any(v in each for each in checker.districts):
            raise InputError(f"{shown(district)} is in none of the query's districts")
        needs = [need for need in needs if v in need.district]
    part = whole_part(problem, needs, presolve=False)
    return part.together(part.hulls)
