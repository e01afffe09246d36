"""A proof that a solver claims and that does not count by itself, put to `auto`."""

import copy
import math
from contextlib import suppress

from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.solvers.registry import SOLVERS
from mcid.solvers.search import Search
from mcid.solvers.settings import Settings

CONFIRM_SECONDS = 5


def confirming_clock(clock: Clock) -> Clock:
    return Clock(min(CONFIRM_SECONDS, clock.left() + 0.2))


def confirm(search: Search) -> str | None:
    """Raise the search's bound if the claim holds, and say what came of it. Its design stays the solver's own."""
    own = copy.copy(search)
    own.clock, own.settings, own.route = confirming_clock(search.clock), Settings(), []
    own.on_change = lambda: None
    claim = "that there is no design" if search.cost == math.inf else "that nothing is cheaper"
    with suppress(OutOfTimeError):
        SOLVERS["auto"].load()(own)
    if search.listing and own.solved:
        search.raise_bound(own.bound)
        return "auto checked its list, and added what it lacked"
    if own.solved and len(search.part.apart(own.best.experiments)[0]) > search.part.slots:
        # The optimum does not fit the solver's model. That will be widened, and its next claim is the one that counts.
        search.raise_bound(search.cost)
        return None
    if own.cost < search.cost:
        return f"it claimed {claim}, which auto refutes"
    if not own.solved:
        return f"it claimed {claim}, which auto could not confirm in the time that it had"
    search.raise_bound(own.bound)
    return f"it claimed {claim}, which auto confirms"
