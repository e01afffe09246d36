"""A part whose hulls are regions, made ready for the choice of what to buy."""

from dataclasses import replace

from mcid.graphs.bitsets import mask_of, union
from mcid.graphs.hedges import Hull
from mcid.graphs.recording import SplitHull
from mcid.models.part import Market, Part


def with_market(part: Part, spare: float, presolve: bool) -> Part:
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
    part = replace(part, market=Market(links, vertex_of, link_of, regions, at_hand), leaders=0)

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
