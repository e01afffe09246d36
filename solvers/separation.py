"""Finding hedges that a fractional point does not hit enough."""

from collections.abc import Iterator, Mapping
from itertools import islice

from mcid.graphs.bitsets import bits, mask_of
from mcid.graphs.clock import Clock
from mcid.graphs.hedges import Hull

EPSILON = 1e-6
MIN_VIOLATION = 0.02
HEDGES_A_ROUND = 30


def light_hedges(hull: Hull, usable: int, weights: Mapping[int, float], clock: Clock) -> Iterator[int]:
    """Hedges whose weights sum to less than one. Exact on whole-number weights; bits left out weigh nothing."""
    within = hull.members & ~mask_of(weights)
    found = False
    for hedge in islice(hull.varied(within, usable), HEDGES_A_ROUND):
        clock.tick()
        found = True
        yield hedge
    if found:
        return
    fractional = sorted((w, bit) for bit, w in weights.items() if w < 1 - MIN_VIOLATION and hull.members >> bit & 1)
    for _, bit in fractional:
        clock.tick()
        within |= 1 << bit
        hedge = hull.grow(bit, within)
        if not hedge:
            pruned = hull.prune(within, 1 << bit)
            hedge = pruned and hull.grow(bit, pruned)
        if hedge:
            hedge = hull.shrink(hedge, usable, lambda b: -weights.get(b, 0))
            if sum(weights.get(b, 0) for b in bits(hedge)) < 1 - MIN_VIOLATION:
                yield hedge
            within ^= 1 << bit
