"""Which method evaluates a formula."""

from mcid.estimation.data.formula_data import FormulaData, UnsuitableDataError
from mcid.estimation.data.tables import Tables
from mcid.estimation.methods.doubly_robust import by_models, can_borrow
from mcid.estimation.methods.linear import by_covariances
from mcid.estimation.methods.resampling import by_strata
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.request import DOUBLY_ROBUST, LINEAR, Request
from mcid.formulas import Formula
from mcid.graphs.formulas.shapes import AdjustmentShape


def evaluated(formula: Formula, tables: Tables, request: Request) -> FormulaValues:
    found = _by_method(FormulaData(formula, tables, request))
    found.notes = found.data.notes() + found.notes
    found.warnings = found.data.sampler.warnings + found.warnings
    return found


def _by_method(data: FormulaData) -> FormulaValues:
    request = data.request
    if request.method == LINEAR:
        return by_covariances(data)
    if request.method == DOUBLY_ROBUST:
        if (shape := data.shape) is None:
            raise UnsuitableDataError(f"the models are for an adjustment, and the formula is {data.formula.text}")
        return by_models(data, shape)
    try:
        return by_strata(data)
    except UnsuitableDataError as error:
        shape = data.shape
        if request.method or shape is None or not can_borrow(data, shape) or data.continuous(data.held):
            raise UnsuitableDataError(f"{error}. {_advice(data, shape)}") from None
        found = by_models(data, shape)
        found.notes.append(f"models stand in for the strata, since {error}")
        return found


def _advice(data: FormulaData, shape: AdjustmentShape | None) -> str:
    """Never to group a variable: its groups would leave the confounding or the mediation in part."""
    columns = frozenset(v for own in data.columns.values() for v in own)
    if shape is not None and data.request.method and can_borrow(data, shape) and not data.continuous(data.held):
        return "--method doubly-robust fits models in place of the strata"
    if not data.continuous(columns - data.outcome if data.request.mean else columns):
        return "Add data, or choose values with --do"
    return "If the relations are linear, --method linear takes any formula on any numbers"
