"""Putting the designs of independent parts together, in as few experiments as come easily."""

from collections.abc import Sequence

from mcid.graphs.clock import Clock
from mcid.graphs.identification import Vertices
from mcid.models.amounts import Cost
from mcid.models.constraints.builtin import is_cap
from mcid.models.problem import Design, Problem


class _Bin:
    def __init__(self, room: list[Cost]) -> None:
        self.room = room
        self.members: set[int] = set()
        self.last_part = -1


def merged(problem: Problem, designs: Sequence[Design], clock: Clock) -> Design:
    """First fit. The parts share no variable and no set-up cost, so only a constraint keeps two experiments apart."""
    if len(designs) == 1:
        return designs[0]
    caps = [rule for rule in problem.constraints if is_cap(rule)]
    others = problem.under(rule for rule in problem.constraints if not is_cap(rule))

    def uses(experiment: Vertices) -> list[Cost]:
        return [cap.use(problem.planned([experiment]), problem) for cap in caps]

    items = [(number, e, uses(e)) for number, design in enumerate(designs) for e in design]
    least = [min(column) for column in zip(*(use for _, _, use in items), strict=True)]
    bins: list[_Bin] = []
    with_room: list[_Bin] = []
    for number, experiment, use in items:
        for chosen in clock.ticking(with_room):
            fits = chosen.last_part != number and all(u <= room for u, room in zip(use, chosen.room, strict=True))
            if fits and not (others.constraints and others.broken_by([experiment | chosen.members])):
                break
        else:
            bins.append(chosen := _Bin([cap.limit for cap in caps]))
            with_room.append(chosen)
        chosen.members |= experiment
        chosen.last_part = number
        chosen.room = [room - u for u, room in zip(use, chosen.room, strict=True)]
        if any(room < u for u, room in zip(least, chosen.room, strict=True)):
            with_room = [other for other in with_room if other is not chosen]
    return [frozenset(each.members) for each in bins]
