"""An estimate that follows a sized plan: whether the tables and the method are the plan's."""

from dataclasses import replace

from mcid.data.tables import Tables, table_flags
from mcid.designs.formulas import Formula
from mcid.estimation.collecting import collected
from mcid.estimation.estimate import check_against_data
from mcid.estimation.facts import EstimateFacts
from mcid.estimation.methods.choice import evaluated
from mcid.estimation.methods.linear import LINEAR
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.request import Request
from mcid.graphs.errors import InputError, listed
from mcid.planning.facts import ONLY_LINEAR
from mcid.planning.plans import StoredPlan, is_only_linear

SHORT_BY = 0.05  # the share of the planned rows that may be lacking without a warning


def estimated_by_plan(plan: StoredPlan, tables: Tables, request: Request) -> EstimateFacts:
    request = replace(request, method=request.method or LINEAR)
    runs = [evaluated(formula, tables, request) for formula in _planned_formulas(plan, tables, request)]
    for found in runs:
        _compare_with_plan(found, plan)
        check_against_data(found, found.data.formula, plan.problem, plan.problem, tables)
    return collected(plan.problem, [[found] for found in runs], tables, plan.problem.no_effects())


def _planned_formulas(plan: StoredPlan, tables: Tables, request: Request) -> list[Formula]:
    formulas = plan.formulas()
    needed = dict.fromkeys(source for formula in formulas for source in formula.sources)
    if missing := [sorted(source) for source in needed if source not in tables]:
        wanted = table_flags(missing, ["TABLE.csv"] * len(missing))
        raise InputError(f"these are not the tables of {plan.title}: it needs {wanted}")
    for formula in formulas:
        if not request.wants_slopes and is_only_linear(formula):
            raise InputError(f"only the linear method can follow {plan.title}: {ONLY_LINEAR}")
        for leaf in formula.leaves:
            table = tables[frozenset(formula.graph.named(leaf.experiment))]
            if absent := [name for name in formula.graph.named(leaf.free) if not table.has(name)]:
                raise InputError(f"{table.title} is not the table of {plan.title}: it lacks {listed(absent)}")
    return formulas


def _compare_with_plan(found: FormulaValues, plan: StoredPlan) -> None:
    data = found.data
    for experiment, sampling in data.sampling.items():
        planned = plan.rows[frozenset(data.formula.graph.named(experiment))]
        words = f"{data.tables[experiment].title} has {sampling.size:,.0f} rows, and the plan {planned:,}"
        if sampling.kind != "exact" and sampling.size < (1 - SHORT_BY) * planned:
            found.warnings.append(f"{words}, so the planned precision may not be reached")
        elif sampling.kind != "exact" and sampling.size != planned:
            found.notes.append(words)
    if is_only_linear(data.formula):
        found.notes.append(ONLY_LINEAR)
