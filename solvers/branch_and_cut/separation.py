"""Finding hedges that a fractional point does not hit enough."""

from collections.abc import Iterator, Mapping

from mcid.graphs.bitsets import bits, mask_of
from mcid.graphs.clock import Clock
from mcid.graphs.hedges import Hull

EPSILON = 1e-6
MIN_VIOLATION = 0.02
# A round ends once it has this many hedges and this many variables in them: short rows are cheap, so more are taken.
HEDGES_A_ROUND, TERMS_A_ROUND = 10, 600


def light_hedges(hull: Hull, usable: int, weights: Mapping[int, float], clock: Clock) -> Iterator[int]:
    """Hedges whose weights sum to less than one. Exact on whole-number weights; bits left out weigh nothing."""
    support = mask_of(weights)
    within = hull.members & ~support
    hedges = terms = 0
    for hedge in hull.varied(within, usable):
        clock.tick()
        yield hedge
        hedges, terms = hedges + 1, terms + (hedge & usable).bit_count()
        if hedges >= HEDGES_A_ROUND and terms >= TERMS_A_ROUND:
            break
    if hedges:
        return
    # Let the fractional variables in, lightest first. One that makes a hedge goes out again, so `within` never has one.
    for _, bit in sorted((w, bit) for bit, w in weights.items() if w < 1 - MIN_VIOLATION and hull.members >> bit & 1):
        clock.tick()
        pruned = hull.prune(within | 1 << bit, required=1 << bit)
        if not pruned:
            within |= 1 << bit
            continue
        hedge = hull.shrink(hull.grow(bit, pruned), support, lambda b: -weights[b], needed=1 << bit)
        if sum(weights[b] for b in bits(hedge & support)) < 1 - MIN_VIOLATION:
            yield hull.shrink(hedge, usable, needed=hedge & support)
