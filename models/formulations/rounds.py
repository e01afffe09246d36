"""The `rounds` formulation: pruning, unrolled into clauses. It is complete in one piece, so it is what gets exported.

Each district is encoded on its own hull, where m + 1 rounds suffice for m variables. A variable is alive in round 0
unless the serving experiment holds it; it stays alive in an odd round if it has a living child, and in an even
round if it has a living sibling. None may be alive at the end. The district itself is always alive.
"""

from collections.abc import Iterator
from functools import partial

from mcid.graphs.bitsets import bits
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.hedges import Hull
from mcid.models.formulations.design import DesignModel
from mcid.models.part import Part
from mcid.models.translations.model import FALSE, TRUE, Clause


def rounds_size(part: Part) -> int:
    """About how many clauses the formulation has, without building it."""
    return sum(_pruning_size(hull) + hull.members.bit_count() * part.slots for hull in part.hulls)


def _pruning_size(hull: Hull) -> int:
    graph, members = hull.graph, bits(hull.members)
    odd, even = (
        anchored.bit_count() + sum((neighbours[v] & hull.members).bit_count() for v in members)
        for neighbours, anchored in ((graph.children, hull.parents), (graph.siblings, hull.siblings))
    )
    rounds = len(members) + 1
    return odd * ((rounds + 1) // 2) + even * (rounds // 2) + len(members)


def add_rounds(design: DesignModel, clock: Clock = UNLIMITED) -> None:
    model = design.model
    for hull, servers in zip(design.part.hulls, design.serves, strict=True):
        clock.tick()
        members = bits(hull.members)[::-1]
        if not members:
            continue
        if servers == {0: TRUE}:
            start = [-design.holds[0].get(bit, FALSE) for bit in members]
        else:
            start = list(model.new_variables(len(members)))
            for k, serves in servers.items():
                for bit, alive in zip(members, start, strict=True):
                    model.add_clause([-serves, design.holds[k].get(bit, FALSE), alive])
        later = model.new_variables(len(members) * (len(members) + 1))
        model.add_family(_pruning_size(hull), partial(_pruning, hull, members, start, later))


def _pruning(hull: Hull, members: list[int], start: list[int], later: range) -> Iterator[Clause]:
    graph, count = hull.graph, len(members)
    place = {bit: i for i, bit in enumerate(members)}
    kinds = [(graph.children, hull.parents), (graph.siblings, hull.siblings)]
    supports: list[list[list[int]]] = [[], []]
    before = start
    for step in range(count + 1):
        neighbours, anchored = kinds[step % 2]
        after = list(later[step * count : (step + 1) * count])
        dead = [-literal for literal in after]
        for i, bit in enumerate(members):
            if step < 2:
                supports[step].append([place[other] for other in bits(neighbours[bit] & hull.members)])
            was_dead, alive = -before[i], after[i]
            if anchored >> bit & 1:
                yield [was_dead, alive]
            for other in supports[step % 2][i]:
                yield [was_dead, alive, dead[other]]
        before = after
    for literal in before:
        yield [-literal]
