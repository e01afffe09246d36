"""With prices, a port's server must keep out of a district that the purchases decide: lazily, or all at once."""

from collections.abc import Iterator

from mcid.graphs.bitsets import bits
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.recording import SplitHull
from mcid.models.formulations.design import DesignModel
from mcid.models.part import Plan
from mcid.models.translations.model import FALSE, TRUE, Clause, simplified


def _ports(design: DesignModel) -> Iterator[tuple[int, SplitHull]]:
    return ((i, hull) for i, hull in enumerate(design.part.hulls) if isinstance(hull, SplitHull) and hull.own)


def held(design: DesignModel, server: int, bit: int) -> int:
    """The literal "this slot, or this data at hand, holds the bit"."""
    if server >= 0:
        return design.holds[server].get(bit, FALSE)
    return TRUE if design.part.purchasing.at_hand[server] >> bit & 1 else FALSE


def trespass_clauses(design: DesignModel, plan: Plan) -> list[Clause]:
    """For each variable that a server holds in its district: not both, unless a link between them is bought."""
    clauses = []
    for i, port in _ports(design):
        for bit, links in port.links_to(design.part.data(plan, plan.servers[i])):
            cut = [design.buys[link] for link in bits(links)]
            for k, serves in design.serves[i].items():
                if clause := simplified([-serves, -held(design, k, bit), *cut]):
                    clauses.append(clause)
    return clauses


def forbid_trespass(design: DesignModel, clock: Clock = UNLIMITED) -> None:
    """All those rows in few: serving spreads from each port over the links that are not bought."""
    part, model = design.part, design.model
    for region in part.purchasing.regions if part.atomic else ():
        ports = [(port, design.serves[i]) for i, port in _ports(design) if port.region == region.region]
        for k in [*part.purchasing.at_hand, *design.experiments]:
            clock.tick()
            barred = {bit: holds for bit in bits(region.real) if (holds := held(design, k, bit)) != FALSE}
            if not barred:
                continue
            served = spread(design, region, region.region)
            for port, servers in ports:
                model.add_clause([-servers.get(k, FALSE), served[port.own.bit_length() - 1]])
            for bit, holds in barred.items():
                model.add_clause([-served[bit], -holds])


def spread(design: DesignModel, region: SplitHull, over: int) -> dict[int, int]:
    """A literal for each of these bits of the region, which a true sibling makes true unless the bit is bought.

    The rest of the region counts as true.
    """
    members = bits(over)
    reached = dict(zip(members, design.model.new_variables(len(members)), strict=True))
    for bit, literal in reached.items():
        for sibling in bits(region.graph.siblings[bit] & region.region):
            design.model.add_clause([-reached.get(sibling, TRUE), design.buys.get(bit, FALSE), literal])
    return reached
