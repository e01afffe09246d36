"""How many experiments a model must have room for, where the constraints alone do not say.

A solver's proof holds for the designs that fit its model. Each further experiment costs something, so a design
that does not fit has a least cost too. The model is widened until that is no less than the best design's.
"""

import dataclasses
import math

from mcid.graphs.errors import located
from mcid.models.amounts import common_unit
from mcid.models.constraints.base import means
from mcid.models.constraints.builtin import MaxExperiments, is_budget_on_cost
from mcid.models.part import Part

MOST_SPARE = 32


def cost_beyond(part: Part, slots: int, base: float) -> float:
    """The least cost of a design that needs more slots. `base` is a bound for its experiments that serve a district."""
    if slots >= part.most_slots or not part.usable & ~part.purchasing.links:
        return math.inf
    least: float = (slots + 1) * part.cheapest_experiment(part.usable)
    if slots >= len(part.hulls) and part.wanted & ~part.purchasing.links:
        # An experiment that serves no district needs only variables that a constraint asks for.
        least = max(least, base + (slots + 1 - len(part.hulls)) * part.cheapest_experiment(part.wanted))
    for rule in part.problem.constraints:
        if means(rule, MaxExperiments) and rule.limit <= slots:
            return math.inf
        if is_budget_on_cost(rule) and rule.per == "study" and rule.limit < least * part.unit:
            return math.inf
    return least


def widened(part: Part, best: float, base: float) -> Part | None:
    """A part with room for any design cheaper than `best`, or a step toward that. None if no more is to be tried."""
    if cost_beyond(part, part.slots, base) >= best:
        return None
    most = int(part.most_slots) if part.most_slots < math.inf else len(part.hulls) + MOST_SPARE
    enough = next((n for n in range(part.slots, most + 1) if cost_beyond(part, n, base) >= best), None)
    if enough is None or best == math.inf:
        enough = min(enough or most, 2 * part.slots + 1)
    if enough <= part.slots:
        return None
    with located(part.problem.source):
        common_unit([*(cost * part.unit for cost in part.costs), part.setup * part.unit], "costs", enough)
    return dataclasses.replace(part, slots=enough)
