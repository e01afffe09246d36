"""Which data serves which district: for each hull, a literal for each slot that may."""

from mcid.graphs.bitsets import bits
from mcid.graphs.clock import Clock
from mcid.models.part import Part
from mcid.models.translations.model import FALSE, TRUE, Model

Servers = dict[int, int]
ELSEWHERE = 1


def assign(part: Part, model: Model, buys: dict[int, int], clock: Clock) -> list[Servers]:
    if part.united:
        return [{0: TRUE} for _ in part.hulls]
    if part.elective:
        return [_one_of(model, [0, ELSEWHERE]) for _ in part.hulls]
    return _ports(part, model, buys, clock) if part.purchasing.links else _districts(part, model, clock)


def _one_of(model: Model, choices: list[int]) -> Servers:
    servers = dict(zip(choices, model.new_variables(len(choices)) if len(choices) > 1 else [TRUE], strict=True))
    model.add_clause(servers.values())
    model.at_most([(1, literal) for literal in servers.values()], 1)
    return servers


def _districts(part: Part, model: Model, clock: Clock) -> list[Servers]:
    """To break symmetry, a slot is known by the first hull that it serves."""
    serves: list[Servers] = []
    for i in range(len(part.hulls)):
        clock.tick()
        serves.append(_one_of(model, list(range(min(i, part.leaders) + 1))))
        for k in range(min(i, part.leaders)):
            model.add_clause([-serves[i][k], serves[k][k]])
    return serves


def _ports(part: Part, model: Model, buys: dict[int, int], clock: Clock) -> list[Servers]:
    """The data at hand serves too."""
    purchasing = part.purchasing
    serves: list[Servers] = []
    opened = [FALSE] * part.slots  # an earlier port has this slot; the slots are first used in order
    for hull in part.hulls:
        clock.tick()
        at_hand = [k for k, data in purchasing.at_hand.items() if not data & hull.own]
        serves.append(servers := _one_of(model, [*at_hand, *range(part.slots)]))
        for k in at_hand:
            for link in bits(purchasing.at_hand[k] & purchasing.links):
                model.add_clause([-servers[k], buys[link]])
        for k in reversed(range(part.slots - 1)):
            model.add_clause([-servers[k + 1], opened[k]])
            before, opened[k] = opened[k], model.new_variable()
            model.add_clause([-opened[k], before, servers[k]])
    return serves
