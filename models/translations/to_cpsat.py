"""The translation to a CP-SAT model. Variable v of the model is the Boolean at index v."""

from collections.abc import Iterable

from ortools.sat.python import cp_model

from mcid.graphs.clock import UNLIMITED, Clock
from mcid.models.translations.linear import inequality_row
from mcid.models.translations.model import Clause, Model


def to_cpsat(model: Model, clock: Clock = UNLIMITED) -> cp_model.CpModel:
    native = cp_model.CpModel()
    proto = native.proto
    proto.variables.add().domain.extend((0, 0))
    for _ in clock.ticking(range(model.variable_count)):
        proto.variables.add().domain.extend((0, 1))
    add_clauses(native, model.all_clauses(clock))
    for inequality in model.inequalities:
        row = inequality_row(inequality)
        linear = proto.constraints.add().linear
        linear.vars.extend(row.columns)
        linear.coeffs.extend(row.coefficients)
        linear.domain.extend((row.lower, cp_model.INT_MAX))
    if model.objective:
        proto.objective.vars.extend(list(model.objective))
        proto.objective.coeffs.extend(list(model.objective.values()))
    return native


def add_clauses(native: cp_model.CpModel, clauses: Iterable[Clause]) -> None:
    constraints = native.proto.constraints
    for clause in clauses:
        # CP-SAT writes "not v" as -v - 1.
        constraints.add().bool_or.literals.extend([literal if literal > 0 else literal - 1 for literal in clause])
