"""Which formulas the tables allow: those that we derive, the user's own adjustment, or one among the treated."""

from mcid.data.tables import Tables
from mcid.designs.formulas import Formula
from mcid.designs.instruments import instrument_hint
from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import ADMG
from mcid.graphs.clock import start_clock
from mcid.graphs.errors import InputError, braced, flag, listed, located
from mcid.graphs.formulas.derivation import averaged, derive, exact_adjustment
from mcid.graphs.formulas.expressions import Probability
from mcid.graphs.identification import OBSERVATION, Effect, Query, Vertices
from mcid.models.problem import Problem
from mcid.solvers.driver import Driver


def as_recorded(problem: Problem, tables: Tables, own_set: list[str] | None) -> Problem:
    """A priced variable counts as bought if every table has its column; failing that, if any has."""
    held, names = problem.graph.vertices(frozenset(own_set or ()).union(*tables)), problem.graph.names
    for enough in (all, any):
        present = [v for v in problem.links if enough(table.has(names[v]) for table in tables.values())]
        seen = problem.recording(held.union(present))
        data = list(map(seen.graph.vertices, tables))
        lacking = [district for district, serving in seen.checker().servers(data) if next(serving, None) is None]
        if not lacking:
            return seen
    if own_set is not None:
        return seen  # the set is checked next, and the path that it leaves open says more than a hedge
    message = _what_is_missing(seen, data, lacking)
    if absent := problem.graph.named(problem.links.keys() - held.union(present)):
        message += f". No table has a column for {braced(absent)}"
    raise InputError(f"{message}. Or use --instrument, though {hint}" if (hint := instrument_hint(seen)) else message)


def _what_is_missing(problem: Problem, data: list[Vertices], lacking: list[Vertices]) -> str:
    checker = problem.checker()
    if OBSERVATION not in data and any(checker.serves(OBSERVATION, district) for district in lacking):
        return "the observational data is missing; give it with --data"
    wanted = [e for e in problem.available_design if any(checker.serves(e, district) for district in lacking)]
    richer = problem.under([])
    richer.available_design = data + wanted
    richer.vertex_costs = [1 if cost is None else cost for cost in problem.vertex_costs]
    wanted += Driver(richer, "auto", start_clock(5)).solve().choice().experiments
    flags = " ".join(flag("--experiment", problem.graph.named(e), "TABLE.csv") for e in wanted or [problem.treated])
    return (
        f"an experiment is missing: these tables leave a hedge for {braced(problem.graph.named(lacking[0]))}. "
        f"It would do to add {flags}"
    )


def derived_formulas(graph: ADMG, effect: Effect, tables: Tables) -> list[Formula]:
    """One for each table that could be preferred."""
    query, data = Query(graph, effect), list(map(graph.vertices, tables))
    candidates = (Formula(*derive(query, [first, *(e for e in data if e != first)])) for first in data)
    return list({formula.text: formula for formula in candidates}.values())


def own_adjustments(graph: ADMG, effect: Effect, tables: Tables, names: list[str]) -> list[Formula]:
    """The adjustment for this set in each table in which it is valid; first those that have its columns."""
    query, covariates = AdjustmentQuery(graph, effect), graph.vertices(names) - effect.given
    formulas, faults = [], []
    for source in sorted(tables, key=lambda source: not all(map(tables[source].has, names))):
        experiment = graph.vertices(source)
        fault = query.fault(experiment, covariates)
        # What else the experiment sets is held only if the set needs that, since holding it costs precision.
        others = experiment - query.treatment - covariates if fault else OBSERVATION
        if fault and (fault := query.fault(experiment, covariates | others)):
            faults.append(f"In {tables[source].title}, {fault}")
            continue
        expression = exact_adjustment(experiment, effect.outcome, query.treatment, covariates, effect.given | others)
        formulas.append(Formula(Query(graph, effect), expression))
    if not formulas:
        raise InputError(
            f"adjusting for {listed(names or ['nothing'])} does not give the effect. {'. '.join(faults[:3])}"
        )
    return formulas


def among_the_treated(
    graph: ADMG, effect: Effect, tables: Tables, names: list[str] | None
) -> tuple[Formula, dict[str, str]]:
    """The effect given a twin of each treatment, which stands for what was received; and whose twin each is."""
    query = AdjustmentQuery(graph, effect)
    with located("treated"):
        if frozenset() not in tables:
            raise InputError("the effect among the treated needs observational data; give it with --data")
        if idle := effect.treatment - query.treatment:
            raise InputError(f"{listed(graph.named(idle))} adds nothing to the effect; leave it out of the treatment")
        covariates = query.minimal_set(OBSERVATION) if names is None else graph.vertices(names) - effect.given
        if covariates is None:
            raise InputError("this is only for an adjustment in observation, and no set of covariates gives the effect")
        if fault := query.fault(OBSERVATION, covariates):
            raise InputError(f"adjusting for {listed(names or ['nothing'])} does not give the effect: {fault}")
    twins: dict[str, str] = {}
    for name in graph.named(effect.treatment):
        twin = f"{name} received"
        while twin in graph.index or twin in twins:
            twin += "*"
        twins[twin] = name
    wider = ADMG([*graph.names, *twins], graph.directed_edges(), graph.bidirected_edges(), graph.labels)
    given, conditions = effect.given | wider.vertices(twins), effect.treatment | covariates | effect.given
    within = Probability(OBSERVATION, effect.outcome, conditions, effect.outcome | conditions)
    return Formula(Query(wider, effect._replace(given=given)), averaged(within, covariates, given)), twins
