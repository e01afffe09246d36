"""Rows for a list of alternatives. They rule out a design that was found, or untidy ones, and no other."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

from mcid.graphs.bitsets import bits, union
from mcid.graphs.clock import Clock
from mcid.graphs.hedges import Hull
from mcid.models.formulations.design import DesignModel
from mcid.models.part import Plan
from mcid.models.tidy import least
from mcid.models.translations.model import FALSE, TRUE, Clause, simplified


def without(design: DesignModel, slots: Sequence[int], served: Sequence[int], bought: int) -> Clause:
    """No design has these purchases and slots in it, unless a slot then intervenes in what it `served`."""
    clause = [-design.buys[link] for link in bits(bought)]
    for holds, experiment, districts in zip(design.holds, slots, served, strict=True):
        clause += [-holds[bit] for bit in bits(experiment)]
        clause += [holds[bit] for bit in bits(districts) if bit in holds]
    return simplified(clause) or [TRUE]


def require_more_than(design: DesignModel, experiments: int) -> None:
    unused = [(1, -design.used(k)) for k in design.experiments]
    design.model.at_most(unused, len(unused) - experiments - 1)


def forbid_needless_splits(design: DesignModel, clock: Clock) -> None:
    """Of two experiments that cannot be merged, one intervenes inside a district that the other serves."""
    if design.part.atomic:
        _forbid_splits_outside_regions(design)
        return
    model = design.model
    for first, second in combinations(design.experiments, 2):
        clock.tick()
        reasons = []
        for k, other in ((first, design.holds[second]), (second, design.holds[first])):
            for hull, servers in zip(design.part.hulls, design.serves, strict=True):
                inside = [other[bit] for bit in bits(hull.own) if bit in other]
                if inside and k in servers:
                    reasons.append(reason := model.new_variable())
                    model.add_clause([-reason, servers[k]])
                    model.add_clause([-reason, *inside])
        model.add_clause([-design.used(first), -design.used(second), *reasons])


def _forbid_splits_outside_regions(design: DesignModel) -> None:
    """With prices the districts are not known, but each lies in a region."""
    model = design.model
    regions = bits(union(region.real for region in design.part.purchasing.regions))
    inside = model.new_variables(design.part.slots)
    for k, holds in enumerate(design.holds):
        model.add_clause([-inside[k], *(holds[bit] for bit in regions if bit in holds)])
        model.add_clause([-design.used(k), *(servers[k] for servers in design.serves)])
        for other in range(k):
            model.add_clause([-design.used(k), -design.used(other), inside[k], inside[other]])


def tidiness_clauses(design: DesignModel, plan: Plan, clock: Clock) -> list[Clause]:
    """What made this plan untidy, said of every slot, so that it does not come back in another order.

    They need monotone constraints. More variables and more purchases never bring a hedge back.
    """
    clauses = (*_needless_variables(design, plan, clock), *_late_servers(design, plan, clock))
    return [clause for clause in map(simplified, clauses) if clause]


def _needless_variables(design: DesignModel, plan: Plan, clock: Clock) -> Iterator[Clause]:
    """A slot that has enough for the districts that it serves holds nothing more."""
    part = design.part
    for k, experiment in enumerate(plan.slots):
        clients = [hull for hull, server in zip(part.hulls, plan.servers, strict=True) if server == k]
        enough = least(experiment | plan.bought, experiment, partial(_hits, clients), clock)
        if not (needless := experiment & ~enough):
            continue
        enough = least(enough, plan.bought, partial(_hits, clients), clock)
        others = [servers for hull, servers in zip(part.hulls, design.serves, strict=True) if not _hits([hull], enough)]
        for j, holds in enumerate(design.holds):
            excuses = [*_lacks(design, j, enough), *(servers.get(j, FALSE) for servers in others)]
            yield from ([*excuses, -holds[bit]] for bit in bits(needless) if bit in holds)


def _late_servers(design: DesignModel, plan: Plan, clock: Clock) -> Iterator[Clause]:
    """A district takes the first server that suits it, and the data at hand before any slot."""
    part = design.part
    for hull, servers, chosen in zip(part.hulls, design.serves, plan.servers, strict=True):
        for k in (k for k in servers if k < chosen and chosen >= 0):
            data = part.data(plan, k)
            if data & part.purchasing.links & ~plan.bought or not hull.served_by(data):
                continue
            if k < 0:
                enough = least(data, plan.bought & ~part.purchasing.at_hand[k], hull.served_by, clock)
                yield [*_lacks(design, 0, enough & part.purchasing.links), *(servers[j] for j in servers if j < 0)]
                break
            data = least(data, plan.bought, hull.served_by, clock)
            enough, district = least(data, plan.slots[k], hull.served_by, clock), bits(hull.district(data))
            for j in (j for j in servers if j >= 0):
                inside = (design.holds[j].get(bit, FALSE) for bit in district)
                yield [*_lacks(design, j, enough), *inside, *(servers[i] for i in servers if i <= j)]
            break


def _hits(hulls: Sequence[Hull], data: int) -> bool:
    return not any(hull.forced & ~data or hull.left_by(data) for hull in hulls)


def _lacks(design: DesignModel, slot: int, data: int) -> Clause:
    """Literals that say that one of these variables is not in the slot, or one of these links not bought."""
    return [-(design.buys.get(bit) or design.holds[slot].get(bit, FALSE)) for bit in bits(data)]
