"""The effect as an expression: by adjustment where one data set allows it, else district by district (Tian 2002)."""

from collections.abc import Sequence

from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import reach, reach_within
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.errors import InputError, listed
from mcid.graphs.formulas.expressions import Algebra, Expression, bottom_up
from mcid.graphs.identification import Effect, Query, Vertices, neighbours_of


def derive(query: Query, data: Sequence[Vertices], clock: Clock = UNLIMITED) -> Expression:
    """`data` lists the experiments at hand in order of preference; the empty one is observation."""
    algebra = Algebra(query.graph, clock)
    servers = {}
    for district, serving in query.servers(data):
        clock.tick()
        if (server := next(serving, None)) is None:
            names = listed(query.graph.named(district))
            raise InputError(f"these experiments do not identify the effect: they leave a hedge for {names}")
        servers[district] = server
    candidates = [
        experiment
        for experiment in clock.ticking(filter(set(servers.values()).__contains__, data))
        if all(server == experiment or query.serves(experiment, district) for district, server in servers.items())
    ]
    outcome = query.asked.outcome
    for effect in dict.fromkeys([Effect(query.treatment, outcome, query.given), query.asked]):
        if found := _by_adjustment(algebra, effect, candidates):
            return found
    factors = [_district_factor(algebra, district, server) for district, server in servers.items()]
    joint = algebra.total(query.relevant - query.outcome, algebra.quotient(factors))
    if not query.given:
        return joint
    joints = [joint, _by_adjustment(algebra, Effect(query.treatment, query.outcome), candidates)]
    return min((algebra.conditioned(each, outcome) for each in joints if each), key=lambda each: len(bottom_up(each)))


def _by_adjustment(algebra: Algebra, effect: Effect, data: Sequence[Vertices]) -> Expression | None:
    adjustment = AdjustmentQuery(algebra.graph, effect)
    for experiment in data:
        algebra.clock.tick()
        if (adjust_for := adjustment.minimal_set(experiment)) is not None:
            return adjustment_formula(adjustment, experiment, adjust_for)
    return None


def adjustment_formula(query: AdjustmentQuery, experiment: Vertices, adjust_for: Vertices) -> Expression:
    algebra = Algebra(query.graph)
    effect = algebra.probability(experiment, query.outcome, query.treatment | adjust_for | query.given)
    weights = algebra.probability(experiment, adjust_for, query.given)
    return algebra.total(adjust_for, algebra.quotient([effect, weights]))


def _district_factor(algebra: Algebra, district: Vertices, experiment: Vertices) -> Expression:
    """Q[district]: follow the pruning, summing out what is no ancestor and dividing out the other districts."""
    graph = algebra.graph
    current = set(district)
    if neighbours_of(district, graph.siblings) - experiment:
        current = reach_within(district, graph.siblings, reach(district, graph.parents, avoiding=experiment))
    factor = _observed_factor(algebra, current, experiment)
    while len(current) > len(district):
        ancestors = reach_within(district, graph.parents, current)
        factor = algebra.total(current - ancestors, factor)
        current = reach_within(district, graph.siblings, ancestors)
        factor = _component_factor(algebra, factor, ancestors, current)
    return factor


def _observed_factor(algebra: Algebra, component: set[int], experiment: Vertices) -> Expression:
    """Each variable given its district among the earlier ones, and that district's parents."""
    graph = algebra.graph
    earlier: set[int] = set()
    factors = []
    for v in sorted(component, key=algebra.rank.__getitem__):
        earlier.add(v)
        joined = reach_within({v}, graph.siblings, earlier)
        given = frozenset(joined | neighbours_of(joined, graph.parents)) - {v}
        factors.append(algebra.probability(experiment, frozenset([v]), given))
    return algebra.quotient(factors)


def _component_factor(algebra: Algebra, whole: Expression, members: set[int], component: set[int]) -> Expression:
    """Q[component] from Q[members]: the product of its variables' conditionals, of which neighbours cancel."""
    order = sorted(members, key=algebra.rank.__getitem__)
    above, below = [], []
    for i, v in enumerate(order):
        if v in component:
            if i + 1 == len(order) or order[i + 1] not in component:
                above.append(algebra.total(order[i + 1 :], whole))
            if i and order[i - 1] not in component:
                below.append(algebra.total(order[i:], whole))
    return algebra.quotient(above, below)
