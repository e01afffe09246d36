"""A whole problem as one model, for export."""

from fractions import Fraction

from mcid.graphs.errors import InputError
from mcid.models.amounts import MAX_SCALED_TOTAL, Amount
from mcid.models.formulations.design import DesignModel
from mcid.models.formulations.rounds import add_rounds, rounds_size
from mcid.models.presolve import find_needs, whole_part
from mcid.models.problem import Problem

MAX_ROWS = 10_000_000


def complete_model(problem: Problem, presolve: bool, max_rows: int) -> tuple[DesignModel, Amount]:
    """The `rounds` model with the side constraints, and the scale by which its optimum exceeds the cost."""
    part = whole_part(problem, find_needs(problem, problem.checker(), presolve), presolve)
    if (size := rounds_size(part)) > max_rows:
        raise InputError(
            f"the model would have about {size:,} rows, past the limit of {max_rows:,}; --max-rows raises it"
        )
    design = DesignModel(part)
    add_rounds(design)
    objective = design.model.objective
    # A whole-number scale is easier to use, where the weights can afford it.
    factor = part.unit.numerator if sum(objective.values()) * part.unit.numerator <= MAX_SCALED_TOTAL else 1
    design.model.objective = {variable: weight * factor for variable, weight in objective.items()}
    return design, Fraction(factor) / part.unit
