"""The translation to a Pyomo ILP. Variable v of the model is `x[v]`."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from mcid.models.translations.linear import LinearForm, Row
from mcid.models.translations.model import TRUE


def to_pyomo(form: LinearForm) -> Any:
    native = without_rows(form.model.objective or {TRUE: 0})
    add_rows(native, form, form.rows())
    return native


def without_rows(objective: Mapping[int, float]) -> Any:
    native = pyo.ConcreteModel("mcid")
    native.x = pyo.Var(pyo.PositiveIntegers, domain=pyo.Binary, dense=False)
    native.rows = pyo.ConstraintList()
    native.cost = pyo.Objective(expr=_sum(native, objective, objective.values()), sense=pyo.minimize)
    return native


def add_rows(native: Any, form: LinearForm, rows: Iterable[Row]) -> list[Any]:
    for carry, most in form.carries.items():
        native.x[carry].domain = pyo.NonNegativeIntegers
        native.x[carry].setub(most)
    return [native.rows.add(_sum(native, row.columns, row.coefficients) >= row.lower) for row in rows]


def _sum(native: Any, columns: Iterable[int], coefficients: Iterable[float]) -> Any:
    terms = zip(coefficients, columns, strict=True)
    return LinearExpression([MonomialTermExpression((c, native.x[column])) for c, column in terms])
