"""An expression as plain data: a list of steps, each of which names variables, or earlier steps by their place."""

from typing import Any

from mcid.graphs.admg import ADMG
from mcid.graphs.errors import InputError, excerpt, located
from mcid.graphs.formulas.expressions import Expression, Probability, Quotient, Total, bottom_up, free_in
from mcid.graphs.identification import Vertices

Step = dict[str, Any]


def as_steps(root: Expression, graph: ADMG) -> list[Step]:
    places = {part: place for place, part in enumerate(bottom_up(root))}

    def step(part: Expression) -> Step:
        if isinstance(part, Probability):
            roles = {"probability": part.outcome, "given": part.given, "experiment": part.experiment}
            return {role: graph.named(variables) for role, variables in roles.items()}
        if isinstance(part, Total):
            return {"sum": places[part.body], "over": graph.named(part.over)}
        return {"product": [places[each] for each in part.above], "divisor": [places[each] for each in part.below]}

    return list(map(step, places))


def from_steps(steps: object, graph: ADMG) -> Expression:
    if not (isinstance(steps, list) and steps):
        raise InputError(f"expected a list of steps, not {excerpt(steps)}")
    parts: list[Expression] = []
    for place, step in enumerate(steps):
        with located(f"step {place}"):
            parts.append(_part(step, parts, graph))
    return parts[-1]


def _part(step: Any, earlier: list[Expression], graph: ADMG) -> Expression:
    def entries(value: object, kind: type) -> list[Any]:
        if not (isinstance(value, list) and all(type(each) is kind for each in value)):
            raise InputError(f"{excerpt(value)} is not a list of {'names' if kind is str else 'places'}")
        return value

    def variables(key: str) -> Vertices:
        return graph.vertices(entries(step[key], str))

    def parts(places: object) -> tuple[Expression, ...]:
        if not all(0 <= place < len(earlier) for place in entries(places, int)):
            raise InputError(f"{excerpt(places)} are not all earlier steps")
        return tuple(earlier[place] for place in entries(places, int))

    keys = set(step) if isinstance(step, dict) else set()
    if keys == {"probability", "given", "experiment"}:
        outcome, given = variables("probability"), variables("given")
        return Probability(variables("experiment"), outcome, given, outcome | given)
    if keys == {"sum", "over"}:
        (body,) = parts([step["sum"]])
        return Total(variables("over"), body, body.free - variables("over"))
    if keys == {"product", "divisor"}:
        above, below = parts(step["product"]), parts(step["divisor"])
        return Quotient(above, below, free_in(above + below))
    raise InputError(f"{excerpt(step)} is not a probability, a sum or a product")
