"""Whether a design will do, why it needs each of its variables, and which data serves each district."""

import dataclasses
import functools
import math
from collections.abc import Hashable, Sequence
from typing import Any

from mcid.designs.facts import Names, Reason, Serving, Verdict
from mcid.designs.formulas import Formula, as_recorded, data_at_hand
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.errors import shown
from mcid.graphs.hedges import witness
from mcid.graphs.identification import OBSERVATION, Query, Vertices
from mcid.models.amounts import plain
from mcid.models.problem import Choice, Design, Problem
from mcid.solvers.result import labelled

# Each entry of the JSON names its experiment in full, until that would repeat so many names.
MOST_REPEATED_NAMES = 250_000
ABRIDGED = "in `why` and `serving`, `experiment` holds only the variables that bear on the entry; `number` names it"


def serving(problem: Problem, design: Design, clock: Clock = UNLIMITED) -> Serving:
    named = functools.cache(problem.graph.labelled)
    servers = dict(clock.ticking(problem.checker(clock).first_servers([*problem.available_design, *design])))
    return [
        (named(district), None if (server := servers[district]) is None else named(server))
        for district in sorted(servers, key=problem.graph.named)
    ]


def sources(problem: Problem, design: Design, formulas: Sequence[Formula], clock: Clock) -> list[list[Names]]:
    """For each effect the data that answers it: what its formula reads, or failing one, what serves its districts."""
    data = [*problem.available_design, *design]
    used = [set(map(problem.graph.vertices, formula.sources)) for formula in formulas]
    for effect in () if formulas else problem.asked:
        clock.tick()
        used.append({server or OBSERVATION for _, server in Query(problem.graph, effect).first_servers(data)})
    return [[problem.graph.labelled(e) for e in dict.fromkeys([OBSERVATION, *data]) if e in each] for each in used]


def reasons(problem: Problem, design: Design, clock: Clock = UNLIMITED) -> list[Reason]:
    checker, graph = problem.checker(clock), problem.graph
    # By experiment and variable: the districts that depend on it, each with the part of the experiment in its hull.
    dependent: dict[tuple[Vertices, int], list[tuple[Vertices, Vertices]]] = {}
    for district, servers in checker.servers([OBSERVATION, *problem.available_design, *design]):
        clock.tick()
        if (only := next(servers, None)) and next(servers, None) is None:
            near = only & checker.hull(district)
            for v in near:
                dependent.setdefault((only, v), []).append((district, near))
    found = []
    for experiment in design:
        names = graph.labelled(experiment)
        for v in sorted(experiment, key=graph.names.__getitem__):
            clock.tick()
            hedges = ((d, witness(checker, d, near - {v})) for d, near in dependent.get((experiment, v), ()))
            district, hedge = next((pair for pair in hedges if pair[1]), (OBSERVATION, OBSERVATION))
            found.append(Reason(names, graph.label(v), graph.labelled(district), graph.labelled(hedge)))
    return found


def purchase_reasons(problem: Problem, choice: Choice, clock: Clock = UNLIMITED) -> list[Reason]:
    found = []
    held = problem.always_bought.union(*choice.experiments)
    for v in sorted(choice.bought, key=problem.graph.names.__getitem__):
        clock.tick()
        district = hedge = OBSERVATION
        seen = problem
        if v not in held:
            seen, design = as_recorded(problem, choice._replace(bought=choice.bought - {v}))
            district, hedge = hedge_left(seen, design)
        named = seen.graph.labelled
        found.append(Reason([], problem.graph.label(v), named(district), named(hedge)))
    return found


def hedge_left(problem: Problem, design: Design) -> tuple[Vertices, Vertices]:
    """The first district that nothing serves, and a hedge left by the data that comes nearest; both empty if none."""
    checker = problem.checker()
    for district in checker.unserved([*problem.available_design, *design]):
        outside = [data for data in reversed(data_at_hand(problem, design)) if data.isdisjoint(district)]
        return district, witness(checker, district, min(outside, key=lambda data: len(checker.hull(district, data))))
    return OBSERVATION, OBSERVATION


def verdict_on(problem: Problem, choice: Choice) -> Verdict:
    design, bought = choice
    seen, seen_design = as_recorded(problem, choice)
    district, hedge = hedge_left(seen, seen_design)
    data = [*seen.available_design, *seen_design]
    failing = [seen.title(query.asked) for query in seen.queries() if query.unserved(data)] if district else []
    new = [experiment for experiment in design if experiment not in problem.available_design]
    impossible = problem.graph.named({v for each in new for v in each if problem.vertex_costs[v] == math.inf})
    unbought = problem.graph.named(set().union(*design) & problem.links.keys() - bought)
    cost = problem.known_cost(new, bought)
    violations = [f"{shown(name)} cannot be intervened on: its cost is inf" for name in impossible]
    violations += [f"{shown(name)} is intervened on, so it must be bought: add it to --measured" for name in unbought]
    violations += [f"it breaks the constraint: {constraint}" for constraint in problem.broken_by(new, bought)]
    return Verdict(
        problem=problem,
        experiments=labelled(problem, design),
        measure=problem.graph.labelled(bought),
        identified=not district,
        cost=None if cost is None or impossible else plain(cost),
        district=seen.graph.labelled(district) or None,
        hedge=seen.graph.labelled(hedge) or None,
        unidentified=failing,
        violations=violations,
    )


def as_json(
    problem: Problem, experiments: list[list[Hashable]], served: Serving, because: Sequence[Reason]
) -> dict[str, Any]:
    lists = [reason.experiment for reason in because] + [server for _, server in served if server]
    abridged = sum(map(len, lists)) > MOST_REPEATED_NAMES
    places = {tuple(experiment): k for k, experiment in enumerate(experiments, 1)}
    distinct = {id(names): names for names in lists}  # the entries of one experiment share one list
    numbers = {key: places.get(tuple(names)) for key, names in distinct.items()}
    members = {key: problem.graph.vertices(names) for key, names in distinct.items()}
    checker, graph = problem.checker(), problem.graph

    def why(reason: Reason) -> dict[str, Any]:
        shown = dataclasses.replace(reason, experiment=[reason.variable]) if abridged and reason.experiment else reason
        return shown.to_dict() | {"number": numbers[id(reason.experiment)]}

    def serves(district: list[Hashable], server: list[Hashable] | None) -> dict[str, Any]:
        number = numbers.get(id(server))
        if abridged and server:
            server = graph.labelled(members[id(server)] & checker.hull(graph.vertices(district)))
        return {"district": district, "experiment": server, "number": number}

    views = {"why": list(map(why, because)), "serving": [serves(*pair) for pair in served]}
    return views | ({"notes": [ABRIDGED]} if abridged else {})
