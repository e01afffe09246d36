"""An estimate by an instrument: the table and covariates with which it is valid, and the effect of the offer itself."""

from contextlib import suppress
from dataclasses import replace

from mcid.data.datasets import Dataset
from mcid.data.kinds import level_for_no
from mcid.data.tables import Tables
from mcid.designs.formulas import Formula
from mcid.designs.instruments import InstrumentFormula
from mcid.estimation.checks.assignment import check_assignment
from mcid.estimation.checks.gaps import check_gaps
from mcid.estimation.checks.implications import check_implications
from mcid.estimation.facts import InstrumentRow
from mcid.estimation.methods.choice import evaluated
from mcid.estimation.methods.linear import LINEAR
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.request import Request
from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import reach
from mcid.graphs.errors import InputError, flag, listed, shown
from mcid.graphs.formulas.derivation import exact_adjustment
from mcid.graphs.identification import OBSERVATION, Effect, Query
from mcid.graphs.instruments import ONLY_ONE_EFFECT, Instrument, InstrumentQuery, takes_instruments
from mcid.models.problem import Problem


def chosen_instrument(problem: Problem, tables: Tables, name: str, own_set: list[str] | None) -> Instrument:
    """In the first table in which it is valid; one in which it was assigned comes first."""
    if not takes_instruments(problem.asked):
        raise InputError(ONLY_ONE_EFFECT)
    if not tables:
        raise InputError(f"there is no table; give --data, or {flag('--experiment', [name], 'TABLE.csv')}")
    graph, faults = problem.graph, []
    query, z = InstrumentQuery(graph, problem.asked[0]), graph.index[name]
    for source in sorted(tables, key=lambda source: (not tables[source].has(name), name not in source)):
        table, experiment = tables[source], graph.vertices(source)
        unrecorded = graph.vertices(each for each in graph.names if not table.has(each)) - experiment
        if own_set is None:
            found = query.nearest(z, experiment, unrecorded) or query.with_all_covariates(z, experiment, unrecorded)
        else:
            found = Instrument(z, graph.vertices(own_set), experiment)
        if (fault := query.fault(found)) is None:
            return found
        faults.append(f"In {table.title}, {fault}{_remedy(query, found, tables)}")
    given = f", adjusting for {listed(own_set)}," if own_set else ""
    raise InputError(f"{shown(name)}{given} is not a valid instrument. {'. '.join(faults[:3])}")


def _remedy(query: InstrumentQuery, tried: Instrument, tables: Tables) -> str:
    (z, _, experiment), graph = tried, query.graph
    if mended := query.nearest(z, experiment):
        names, table = graph.named(mended.adjust_for), tables[frozenset(graph.named(experiment))]
        absent = [name for name in names if not table.has(name)]
        lack = f", but there is no column for {listed(absent)}" if absent else ""
        return f". Adjusting for {listed(names or ['nothing'])} would do{lack}"
    if not experiment and query.nearest(z, frozenset([z])):
        return (
            f". If it was assigned at random, give the table as {flag('--experiment', graph.named([z]), 'TABLE.csv')}"
        )
    return ""


def instrument_estimate(problem: Problem, instrument: Instrument, tables: Tables, request: Request) -> FormulaValues:
    if request.method not in (None, LINEAR) or request.do:
        raise InputError(
            "an instrument gives a slope, by regressions, so it takes no other method, no models and no do"
        )
    graph, effect = problem.graph, problem.asked[0]
    table = tables[frozenset(graph.named(instrument.experiment))]
    for name in graph.named([instrument.vertex, *(instrument.adjust_for - instrument.experiment)]):
        table.require(name)
    categories = [name for name in graph.named({instrument.vertex, *effect.treatment}) if _has_words(table, name)]
    nos = {name: no for name in categories if (no := level_for_no(table.some_levels(name)))}
    request = replace(request, method=LINEAR, mean=True, reference=nos | dict(request.reference))
    found = evaluated(InstrumentFormula(graph, effect, instrument), tables, request)
    with suppress(InputError):  # it is an extra, and must not stop the estimate
        found.offer = _offer(problem, instrument, tables, request)
    request.progress("checking the data")
    found.add_remarks(*check_gaps(found.data, graph.names))
    found.warnings += check_assignment(found.data, graph)
    warnings, notes = check_implications(
        graph, lambda wider: InstrumentQuery(wider, effect).is_valid(instrument), tables, request.structure
    )
    found.add_remarks(warnings, notes)
    return found


def _has_words(table: Dataset, name: str) -> bool:
    return table.has(name) and table.is_category(name)


def _offer(problem: Problem, instrument: Instrument, tables: Tables, request: Request) -> list[InstrumentRow]:
    """The instrument's whole effect on the outcome, where the diagram gives it: in a trial, by intention to treat."""
    (z, covariates, experiment), graph = instrument, problem.graph
    effect = Effect(frozenset([z]), problem.measured, OBSERVATION)
    covariates -= reach([z], graph.children, avoiding=experiment)  # these would hide a part of it
    query = AdjustmentQuery(graph, effect)
    if not query.treatment or query.fault(experiment, covariates):
        return []
    expression = exact_adjustment(experiment, effect.outcome, effect.treatment, covariates, OBSERVATION)
    found = evaluated(Formula(Query(graph, effect), expression), tables, replace(request, beside={}))
    name, rows = graph.names[z], []
    for place, key in enumerate(found.keys):
        row = InstrumentRow(instrument=name, outcome=dict(key.slope)["outcome"], slope=float(found.values[place]))
        if key.do:
            row["do"], row["against"] = dict(key.do), {name: found.references[name]}
        if found.uncertainty:
            row["error"] = found.uncertainty.spread(place, None).error
            row["interval"] = found.uncertainty.interval(place, None)
        rows.append(row)
    return rows
