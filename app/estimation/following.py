"""An estimate that follows a sized plan: whether the tables and the method are the plan's."""

import math
from dataclasses import replace

import numpy as np

from mcid.data.datasets import Dataset
from mcid.data.structure import Structure
from mcid.data.tables import Tables, table_flags
from mcid.designs.formulas import Formula
from mcid.designs.instruments import InstrumentFormula
from mcid.estimation.collecting import collected
from mcid.estimation.estimate import check_against_data
from mcid.estimation.facts import EstimateFacts, Method
from mcid.estimation.instruments import instrument_estimate
from mcid.estimation.methods.choice import chosen_method, evaluated
from mcid.estimation.methods.linear import LINEAR
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.request import Request
from mcid.graphs.errors import InputError, listed, shown
from mcid.graphs.instruments import InstrumentQuery
from mcid.planning.facts import CLUSTER_COLUMN, ONLY_LINEAR
from mcid.planning.plans import StoredPlan, is_only_linear
from mcid.planning.scales import ASSUMED, Scale

SHORT_BY = 0.05  # the share of the planned rows that may be lacking without a warning
LEAST_SPREAD = 0.7  # of the planned one, at which half the variance is gone


def estimated_by_plan(plan: StoredPlan, tables: Tables, request: Request) -> EstimateFacts:
    notes, runs = plan.problem.no_effects(), []
    formulas = _planned_formulas(plan, tables, request.method or LINEAR)
    structure = replace(request.structure, drop_missing=request.structure.drop_missing or plan.conduct.dropout > 0)
    if plan.conduct.has_clusters:
        if structure.cluster is None:
            structure = replace(structure, cluster=[CLUSTER_COLUMN])
            notes.append(f"the plan has clusters, which are taken from the column {CLUSTER_COLUMN}")
        _require_clusters(plan, [tables[source] for formula in formulas for source in formula.sources], structure)
    request = _with_planned_values(replace(request, structure=structure), plan, tables)
    for formula in formulas:
        if plan.instrument:
            found = instrument_estimate(plan.problem, plan.instrument, tables, request)
        else:
            method = request.method or chosen_method(plan.methods()[formula.asked], None, None)
            found = evaluated(formula, tables, replace(request, method=method))
            check_against_data(found, formula, plan.problem, plan.problem, tables)
        found.warnings[:0] = _compared_with_plan(found, plan)
        runs.append(found)
    if (alpha := plan.alpha()) and not math.isclose(alpha, 1 - request.confidence):
        runs[0].warnings.append(
            f"{plan.title} is for a test at the level {alpha:g}, and these intervals are {request.confidence * 100:g}% "
            f"ones. For its test, give --confidence {1 - alpha:.12g}"
        )
    return collected(plan.problem, [[found] for found in runs], tables, notes)


def _with_planned_values(request: Request, plan: StoredPlan, tables: Tables) -> Request:
    """The values that were no and yes in the plan's pilot are so here too, or the sign would change."""
    problem, reference, event = plan.problem, dict[str, str](), dict[str, str]()
    compared = problem.treated | ({plan.instrument.vertex} if plan.instrument else set())
    for name, scale in (plan.model.scales if plan.model else {}).items():
        holding = [table for table in tables.values() if table.has(name)]
        levels = {level for table in holding if table.is_category(name) for level in table.some_levels(name)}
        if len(scale.values) == 2 and levels >= set(scale.values):
            if name in problem.graph.named(compared):
                reference[name] = scale.values[0]
            elif name in problem.graph.named(problem.measured):
                event[name] = scale.values[1]
    return replace(request, reference=reference | dict(request.reference), event=event | dict(request.event))


def _require_clusters(plan: StoredPlan, tables: list[Dataset], structure: Structure) -> None:
    for table in tables:
        if not structure.cluster_columns(table):
            raise InputError(
                f"{plan.title} is for clusters, and without them the interval would be far too narrow. {table.title} "
                f"has no column {listed(structure.cluster or ())}; name the one that holds them with --cluster"
            )


def _planned_formulas(plan: StoredPlan, tables: Tables, method: Method) -> list[Formula]:
    graph, effect = plan.problem.graph, plan.problem.asked[0]
    if plan.instrument and (fault := InstrumentQuery(graph, effect).fault(plan.instrument)):
        raise InputError(f"{plan.title}: its instrument is not valid on this diagram: {fault}")
    formulas: list[Formula] = (
        [InstrumentFormula(graph, effect, plan.instrument)] if plan.instrument else plan.formulas()
    )
    needed = dict.fromkeys(source for formula in formulas for source in formula.sources)
    if missing := [sorted(source) for source in needed if source not in tables]:
        wanted = table_flags(missing, ["TABLE.csv"] * len(missing))
        raise InputError(f"these are not the tables of {plan.title}: it needs {wanted}")
    for formula in formulas:
        if not method.gives_slopes and not plan.instrument and is_only_linear(formula):
            raise InputError(f"only the linear method can follow {plan.title}: {ONLY_LINEAR}")
        for leaf in formula.leaves:
            table = tables[frozenset(formula.graph.named(leaf.experiment))]
            if absent := [name for name in formula.graph.named(leaf.free) if not table.has(name)]:
                raise InputError(f"{table.title} is not the table of {plan.title}: it lacks {listed(absent)}")
    return formulas


def _compared_with_plan(found: FormulaValues, plan: StoredPlan) -> list[str]:
    """Gives the warnings, and adds the notes."""
    data, warnings = found.data, list[str]()
    for experiment, sampling in data.sampling.items():
        source, table = frozenset(data.formula.graph.named(experiment)), data.tables[experiment]
        planned, rows = plan.conduct.staying(plan.rows[source]), sampling.size
        if plan.conduct.dropout:
            rows = sampling.copies @ ~np.any([table.missing(name) for use in data.uses(experiment) for name in use], 0)
        words = (
            f"{table.title} has {rows:,.0f} rows{' to analyse' if plan.conduct.dropout else ''}, and the plan "
            f"{planned:,}"
        )
        by_chance = 2 * math.sqrt(planned * plan.conduct.dropout)
        if sampling.kind != "exact" and rows < (1 - SHORT_BY) * planned - by_chance:
            warnings.append(f"{words}, so the planned precision may not be reached")
        elif sampling.kind != "exact" and rows != planned:
            found.notes.append(words)
        if sampling.clusters is not None and plan.conduct.cluster_size:
            clusters = len(np.unique(sampling.clusters))
            wanted = math.ceil(plan.rows[source] / plan.conduct.cluster_size)
            if clusters < (1 - SHORT_BY) * wanted:
                warnings.append(
                    f"{table.title} has {clusters:,} clusters, and the plan {wanted:,}, so the planned precision may "
                    "not be reached"
                )
        for name in plan.must_vary[source]:
            if fault := _too_little_variation(table, name, plan):
                warnings.append(
                    f"{table.title}: the plan counts on {shown(name)} to vary, and {fault}. The estimate still holds, "
                    "but the planned precision may not be reached"
                )
    if not plan.instrument and is_only_linear(data.formula):
        found.notes.append(ONLY_LINEAR)
    return warnings


def _too_little_variation(table: Dataset, name: str, plan: StoredPlan) -> str | None:
    if not table.has(name):
        return "it has no column, as if it had been held fixed"
    if len(table.some_levels(name)) < 2:
        return "it was held fixed"
    scale = plan.model.scales.get(name) if plan.model else None
    if scale is None or scale.source == ASSUMED:
        return None  # its units are not known
    if scale.share is None and not table.is_category(name):
        found, planned = float(np.nanstd(table.numbers(name))), scale.spread
    else:
        codes = table.levels(name).codes
        found, planned = float(np.std(codes[codes >= 0] == 0)), Scale.yes_or_no(plan.conduct.yes_share, "").spread
    return f"its spread is {found:.3g}, not {planned:.3g}" if found < LEAST_SPREAD * planned else None
