"""A whole problem as one model, for export."""

from fractions import Fraction

from mcid.graphs.errors import InputError
from mcid.models.amounts import MAX_SCALED_TOTAL, Amount
from mcid.models.formulations.design import DesignModel
from mcid.models.formulations.rounds import add_rounds, rounds_size
from mcid.models.part import Part
from mcid.models.translations.model import TRUE

MAX_ROWS = 10_000_000

COUNTED_PAST = 100  # times the limit, so that the message says what limit would do


def require_rows(size: int, max_rows: int, advice: str = "") -> None:
    if size > max_rows:
        raise InputError(
            f"the model would have about {size:,} rows or more, past the limit of {max_rows:,}; "
            f"--max-rows raises it{advice}"
        )


def rounds_model(part: Part, max_rows: int) -> DesignModel:
    require_rows(
        rounds_size(part, COUNTED_PAST * max_rows),
        max_rows,
        ", and --formulation hedges writes a small model with the same optimum",
    )
    design = DesignModel(part)
    add_rounds(design)
    return design


def rescale(design: DesignModel) -> Amount:
    """Make the objective the whole cost, and return the scale by which it exceeds that."""
    part, model = design.part, design.model
    model.add_cost(part.problem.price(part.settled) // part.unit, TRUE)
    # A whole-number scale is easier to use, where the weights can afford it.
    factor = part.unit.numerator if sum(model.objective.values()) * part.unit.numerator <= MAX_SCALED_TOTAL else 1
    model.objective = {variable: weight * factor for variable, weight in model.objective.items()}
    return Fraction(factor) / part.unit
