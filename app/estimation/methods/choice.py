"""The table of methods, and which of them evaluates a formula. A new one is a module and an entry here."""

from typing import Any

from mcid.data.tables import Tables
from mcid.designs.formulas import Formula
from mcid.designs.instruments import InstrumentFormula
from mcid.estimation.checks.few_rows import check_few_rows
from mcid.estimation.facts import Method
from mcid.estimation.formula_data import FormulaData, UnsuitableDataError
from mcid.estimation.methods.doubly_robust import DOUBLY_ROBUST, by_models, can_borrow
from mcid.estimation.methods.instrumental import by_instrument
from mcid.estimation.methods.linear import LINEAR, by_covariances
from mcid.estimation.methods.resampling import STRATA, by_strata
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.request import Request
from mcid.graphs.errors import InputError, located
from mcid.graphs.formulas.shapes import AdjustmentShape
from mcid.models.fields import as_choice

EVALUATORS = {STRATA: by_strata, DOUBLY_ROBUST: by_models, LINEAR: by_covariances}
METHODS = {method.name.replace(" ", "-"): method for method in EVALUATORS}  # by the name that the user gives


def chosen_method(name: str | None, outcome_model: Any, treatment_model: Any) -> Method | None:
    """None leaves the choice to the data. A model of the user's own chooses the method that uses it."""
    with located("method"):
        method = None if name is None else METHODS[as_choice(str(name).replace(" ", "-"), METHODS)]
    for model, predicts in ((outcome_model, "predict"), (treatment_model, "predict_proba")):
        if model is None:
            continue
        if not all(hasattr(model, each) for each in ("fit", "get_params", predicts)):
            raise InputError(f"{type(model).__name__} is not a scikit-learn model with fit and {predicts}")
        if method and not method.takes_models:
            raise InputError(f"the method {method.name} takes no models; doubly-robust does")
        method = method or DOUBLY_ROBUST
    return method


def evaluated(formula: Formula, tables: Tables, request: Request) -> FormulaValues:
    found = _by_method(FormulaData(formula, tables, request))
    found.notes = found.data.notes() + found.notes
    found.warnings = found.data.sampler.warnings + found.warnings
    if request.beside is None:
        found.warnings += check_few_rows(found)
    return found


def _by_method(data: FormulaData) -> FormulaValues:
    request = data.request
    if isinstance(data.formula, InstrumentFormula):
        return by_instrument(data, data.formula)
    if request.method and request.method != STRATA:
        return EVALUATORS[request.method](data)
    try:
        return by_strata(data)
    except UnsuitableDataError as error:
        shape = data.shape
        if request.method or shape is None or not can_borrow(data, shape) or data.continuous(data.held):
            raise UnsuitableDataError(f"{error}. {_advice(data, shape)}") from None
        found = by_models(data)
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
