"""The `rounds` formulation: pruning, unrolled into clauses. It is complete in one piece, so it is what gets exported.

Each district is encoded on its own hull, where m + 1 rounds suffice for m variables. A variable is alive in round 0
unless the serving experiment holds it; it stays alive in an odd round if it has a living child, and in an even
round if it has a living sibling. None may be alive at the end. The district itself is always alive.
With prices, a link starts alive unless it is bought, and the district is itself derived, from one of its ports.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from mcid.graphs.bitsets import bits
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.hedges import Hull
from mcid.graphs.recording import SplitHull
from mcid.models.formulations.design import DesignModel
from mcid.models.formulations.districts import forbid_trespass, held, spread
from mcid.models.part import Part
from mcid.models.translations.model import TRUE, Clause


def _rooted(hull: Hull) -> list[Hull]:
    """Pruning needs a root. A whole region is pruned once for each port."""
    return hull.ports() if isinstance(hull, SplitHull) and not hull.own else [hull]


def rounds_size(part: Part, most: float) -> int:
    """About how many clauses the formulation has, without building it. Counting stops once it is past `most`."""
    size = 0
    for hull in chain.from_iterable(map(_rooted, part.hulls)):
        size += _pruning_size(hull) + hull.members.bit_count() * part.slots
        if size > most:
            break
    return size


def _pruning_size(hull: Hull) -> int:
    graph, members = hull.graph, bits(hull.members)
    odd, even = (
        anchored.bit_count() + sum((neighbours[v] & hull.members).bit_count() for v in members)
        for neighbours, anchored in ((graph.children, hull.parents), (graph.siblings, hull.siblings))
    )
    rounds = len(members) + 1
    inside = (hull.region & hull.members).bit_count() if isinstance(hull, SplitHull) else 0
    return odd * ((rounds + 1) // 2) + even * (rounds // 2) + len(members) + inside * (rounds - 1)


def add_rounds(design: DesignModel, clock: Clock = UNLIMITED) -> None:
    forbid_trespass(design, clock)
    for whole, servers in zip(design.part.hulls, design.serves, strict=True):
        for hull in _rooted(whole):
            clock.tick()
            if members := bits(hull.members)[::-1]:
                start = _alive_at_first(design, members, servers)
                rooted = spread(design, hull, hull.region & ~hull.own) if isinstance(hull, SplitHull) else {}
                later = design.model.new_variables(len(members) * (len(members) + 1))
                design.model.add_family(_pruning_size(hull), partial(_pruning, hull, members, start, later, rooted))


def _alive_at_first(design: DesignModel, members: list[int], servers: dict[int, int]) -> list[int]:
    def removed(k: int, bit: int) -> int:
        return design.buys[bit] if bit in design.buys else held(design, k, bit)

    if servers == {0: TRUE}:
        return [-removed(0, bit) for bit in members]
    start = list(design.model.new_variables(len(members)))
    for k, serves in servers.items():
        for bit, alive in zip(members, start, strict=True):
            design.model.add_clause([-serves, removed(k, bit), alive])
    return start


def _pruning(
    hull: Hull, members: list[int], start: list[int], later: range, rooted: dict[int, int]
) -> Iterator[Clause]:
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
            if bit in rooted:
                yield [-rooted[bit], alive]
            if anchored >> bit & 1:
                yield [was_dead, alive]
            for other in supports[step % 2][i]:
                yield [was_dead, alive, dead[other]]
        before = after
    for bit, literal in zip(members, before, strict=True):
        if bit not in rooted:
            yield [-literal]
