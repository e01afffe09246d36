"""A part whose hulls are regions, made ready for the choice of what to buy."""

from dataclasses import replace

from mcid.graphs.bitsets import mask_of, union
from mcid.graphs.hedges import Hull
from mcid.graphs.recording import SplitHull
from mcid.models.part import Part, Purchasing


def with_purchasing(part: Part, spare: float, presolve: bool) -> Part:
    problem, graph = part.problem, part.graph
    position = graph.position
    vertex_of = {position[link]: v for v, link in problem.links.items() if link in position}
    if not (links := mask_of(vertex_of)):
        return part
    link_of = {position[v]: link for link, v in vertex_of.items() if v in position}
    regions = [SplitHull(graph, hull.own, links, hull.members | hull.own) for hull in part.hulls]
    at_hand = {-1: 0}
    for data in problem.available_design:
        needed = [problem.links[v] for v in data if v in problem.links]
        at_hand[-1 - len(at_hand)] = graph.mask([*(data & position.keys()), *needed])
    part = replace(part, purchasing=Purchasing(links, vertex_of, link_of, regions, at_hand), leaders=0)

    holdable = part.usable & ~links
    inside = union(region.real for region in regions)
    one_will_do = not holdable or (part.mergeable and not holdable & inside)
    if presolve and one_will_do and part.monotone and len(at_hand) == 1:
        # Nothing keeps experiments apart, so their union is a design.
        return replace(part, hulls=list[Hull](regions), slots=1, most_slots=1, united=True)
    ports = [port for region in regions for port in region.ports()]
    most_slots = len(ports) + spare if holdable else 0
    if presolve and part.mergeable:
        most_slots = min(most_slots, 1 + sum(bool(atom & holdable) for region in regions for atom in region.atoms()))
    # Most designs need one experiment at most. The model is widened where their cost leaves room for more.
    return replace(part, hulls=ports, slots=int(min(most_slots, 1)), most_slots=most_slots)


def without_prices(part: Part, usable: int, paid: int) -> Part:
    """The presolved part that is left with the `usable` purchases. The constraints see only those that are `paid`."""
    plain = part.buying(usable)
    hulls = {
        (hull.own, hull.forced, hull.members): hull
        for hull in map(_with_forced, plain.hulls)
        if hull.forced or hull.members
    }
    kept: list[Hull] = []
    for hull in sorted(hulls.values(), key=lambda hull: (-part.weight(hull.forced), -hull.own.bit_count())):
        if not any(_implies(other, hull, plain.usable) for other in kept):
            kept.append(hull)
    leaders = slots = len(kept)
    if not part.monotone:
        slots += part.slots  # for the experiments that serve no district
    elif part.mergeable:
        kept.sort(key=lambda hull: not hull.own & plain.usable)
        leaders = sum(bool(hull.own & plain.usable) for hull in kept)
        slots = min(slots, leaders + 1)
    return replace(
        plain, hulls=kept, slots=slots, most_slots=slots, leaders=leaders, settled=part.choice([paid]).bought
    )


def _with_forced(hull: Hull) -> Hull:
    forced = hull.parents & hull.siblings
    return Hull(hull.graph, hull.own, hull.left_by(forced), forced)


def _implies(hull: Hull, other: Hull, usable: int) -> bool:
    """Whether each experiment that serves the first serves the other too."""
    return not (other.own & usable & ~hull.own or other.forced & ~hull.forced or other.left_by(hull.forced))
