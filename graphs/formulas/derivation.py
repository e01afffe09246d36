"""The effect as an expression: by adjustment where one data set allows it, else district by district (Tian 2002)."""

from collections.abc import Sequence

from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import ADMG, reach, reach_within
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.errors import InputError, listed
from mcid.graphs.formulas.expressions import Algebra, Expression, Probability, Quotient, Total, bottom_up, free_in
from mcid.graphs.identification import OBSERVATION, Effect, Query, Vertices, neighbours_of
from mcid.graphs.projection import project

MOST_TRIED = 100  # variables of a formula, each of which costs a projection to try


def derive(query: Query, data: Sequence[Vertices], clock: Clock = UNLIMITED) -> tuple[Query, Expression]:
    """`data` lists the experiments at hand in order of preference; the empty one is observation.

    An adjustment stands. Any other formula is derived again without each variable that it can do without, so the
    query that is returned may be on a smaller graph.
    """
    expression, adjusts = _derive(query, data, clock)
    leaves = [part for part in bottom_up(expression) if isinstance(part, Probability)]
    experiments = {leaf.experiment for leaf in leaves}
    needed = OBSERVATION.union(*query.asked, *experiments)
    optional = free_in(leaves) - needed
    if adjusts or not optional or len(optional) > MOST_TRIED:
        return query, expression
    graph = query.graph

    def on(smaller: ADMG) -> tuple[Query, list[Vertices]]:
        sets = [smaller.vertices(graph.named(each)) for each in (*query.asked, *filter(experiments.__contains__, data))]
        return Query(smaller, Effect(*sets[:3])), sets[3:]

    lean = margin = project(graph, frozenset(range(len(graph))) - needed - optional)
    for name in [graph.names[v] for v in graph.order if v in optional]:
        clock.tick()
        trial, usable = on(project(lean, lean.vertices([name])))
        if all(next(serving, None) is not None for _, serving in trial.servers(usable)):
            lean = trial.graph
    if lean is margin:
        return query, expression
    query, usable = on(lean)
    return query, _derive(query, usable, clock)[0]


def by_districts(query: Query, data: Sequence[Vertices]) -> Expression:
    """With every variable that bears on the effect, even where an adjustment would do: it may be more precise."""
    return _derive(query, data, UNLIMITED, adjusting=False)[0]


def _derive(query: Query, data: Sequence[Vertices], clock: Clock, adjusting: bool = True) -> tuple[Expression, bool]:
    """The expression, and whether it is an adjustment."""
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
        if adjusting and (found := _by_adjustment(algebra, effect, candidates)):
            return found, True
    factors = [_district_factor(algebra, district, server) for district, server in servers.items()]
    joint = algebra.total(query.relevant - query.outcome, algebra.quotient(factors))
    if not query.given:
        return joint, False
    joints = [joint, _by_adjustment(algebra, Effect(query.treatment, query.outcome), candidates)]
    ratios = [algebra.conditioned(each, outcome) for each in joints if each]
    return min(ratios, key=lambda each: len(bottom_up(each))), False


def _by_adjustment(algebra: Algebra, effect: Effect, data: Sequence[Vertices]) -> Expression | None:
    adjustment = AdjustmentQuery(algebra.graph, effect)
    for experiment in data:
        algebra.clock.tick()
        if (adjust_for := adjustment.minimal_set(experiment)) is not None:
            return adjustment_formula(adjustment, experiment, adjust_for, algebra.clock)
    return None


def adjustment_formula(
    query: AdjustmentQuery, experiment: Vertices, adjust_for: Vertices, clock: Clock = UNLIMITED
) -> Expression:
    algebra = Algebra(query.graph, clock)
    effect = algebra.probability(experiment, query.outcome, query.treatment | adjust_for | query.given)
    weights = algebra.probability(experiment, adjust_for, query.given)
    body = algebra.quotient([effect, weights])
    if len(adjust_for) > MOST_TRIED:  # trying to sum each one out would take a walk over the graph
        return Total(adjust_for, body, body.free - adjust_for)
    return algebra.total(adjust_for, body)


def exact_adjustment(
    experiment: Vertices, outcome: Vertices, treatment: Vertices, adjust_for: Vertices, given: Vertices
) -> Expression:
    """An adjustment for just this set, even for members that the diagram says make no difference."""
    conditions = treatment | adjust_for | given
    effect = Probability(experiment, outcome, conditions, outcome | conditions)
    return averaged(effect, adjust_for, given)


def averaged(effect: Probability, over: Vertices, within: Vertices) -> Expression:
    """A probability, averaged over some of its conditions as they are distributed within the values of others."""
    if not over:
        return effect
    weights = Probability(effect.experiment, over, within, over | within)
    free = effect.free | weights.free
    return Total(over, Quotient((effect, weights), (), free), free - over)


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
