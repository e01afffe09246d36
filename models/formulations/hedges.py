"""The `hedges` formulation: an experiment that serves a district hits each of its hedges. Rows come on demand."""

from collections.abc import Collection, Iterator
from itertools import islice

from mcid.graphs.bitsets import bits, union
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.hedges import Hull
from mcid.models.formulations.design import DesignModel, Origin
from mcid.models.formulations.districts import trespass_clauses
from mcid.models.part import Plan
from mcid.models.translations.model import FALSE, TRUE, Clause

HEDGES_A_ROUND = 200
HEDGES_A_PORT = 3


def hedge_clause(design: DesignModel, hull: int, hedge: int, slots: Collection[int]) -> Clause:
    """One of these slots hits the hedge or one of its links is bought, unless other data serves the district.

    With one slot this is the defining row. With all it says that the union of the experiments hits the hedge,
    which is what gives a strong bound.
    """
    purchasing, members = design.part.purchasing, bits(hedge & design.part.usable)
    servers = design.serves[hull].items()
    clause = [literal for k, literal in servers if k not in slots or (k < 0 and purchasing.at_hand[k] & hedge)]
    if purchasing.links:
        clause += [design.buys[link] for link in bits(hedge & purchasing.links)]
        # Holding a variable implies buying it, so where its link is in the row it adds nothing.
        members = [bit for bit in members if bit not in purchasing.link_of or not hedge >> purchasing.link_of[bit] & 1]
    for k in slots:
        holds = design.holds[k] if k >= 0 else {}
        clause += [holds[bit] for bit in members if bit in holds]
    clause = [TRUE] if TRUE in clause else clause or [FALSE]
    if design.origins is not None and clause != [TRUE]:
        design.origins[tuple(map(abs, clause))] = Origin(
            design.part.hulls[hull], hedge, None if len(slots) == len(servers) else tuple(slots)
        )
    return clause


def hedge_clauses(design: DesignModel, hull: int, hedge: int) -> list[Clause]:
    """All the rows of one hedge: for each slot, and for their union."""
    servers = design.serves[hull]
    rows = [hedge_clause(design, hull, hedge, [k]) for k in servers]
    return [*rows, hedge_clause(design, hull, hedge, servers)] if len(rows) > 1 else rows


def union_clause(design: DesignModel, hedge: int) -> Clause:
    """The row of a region's hedge that no available experiment hits. It holds whoever serves whom."""
    return hedge_clause(design, 0, hedge, design.serves[0])


def violated_clauses(design: DesignModel, plan: Plan, clock: Clock = UNLIMITED) -> list[Clause]:
    """Rows that the plan breaks; none exactly when it serves every district."""
    part = design.part
    clauses: list[Clause] = []

    def hedges(hull: Hull, data: int, most: int = HEDGES_A_ROUND) -> Iterator[int]:
        for hedge in islice(hull.varied(hull.members & ~data, part.usable), most):
            clock.tick()
            yield hedge

    for region in part.as_union().hulls if part.atomic else ():
        clauses += [union_clause(design, hedge) for hedge in hedges(region, union(plan.design))]
    if part.atomic and not clauses:
        clauses = trespass_clauses(design, plan)
    for i, (hull, k) in enumerate(zip(part.hulls, plan.servers, strict=True) if not clauses else ()):
        for hedge in hedges(hull, part.data(plan, k), HEDGES_A_PORT if part.atomic else HEDGES_A_ROUND):
            clauses += hedge_clauses(design, i, hedge)
    return clauses
