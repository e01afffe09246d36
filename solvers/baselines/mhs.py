"""The minimal-hedge solver of Akbari et al. (2022): collect hedges, hit them all at least cost, and repeat."""

from collections.abc import Iterator

from mcid.graphs.clock import Clock
from mcid.graphs.hedges import Hull
from mcid.models.formulations.design import DesignModel
from mcid.models.formulations.hedges import hedge_clause
from mcid.solvers.backends.cpsat import CpSat
from mcid.solvers.baselines.grouping import best_partition
from mcid.solvers.search import Search


def run(search: Search) -> None:
    best_partition(search, _one_experiment)


def _one_experiment(search: Search) -> None:
    part = search.part
    design = DesignModel(part, search.clock)
    hitting_sets = CpSat(design.model, search)
    experiment, rows = part.forced, 0
    search.raise_bound(part.cost([experiment]))
    while True:
        clauses = []
        for i, hull in enumerate(part.hulls):
            for hedge, last in _hedges_until_served(hull, experiment, part.usable, search.clock):
                clauses.append(hedge_clause(design, i, hedge, [0]))
                experiment |= last
        search.offer([experiment])
        if search.solved:
            return
        rows += len(clauses)
        search.note_size(design.model, rows)
        hitting_sets.add_clauses(clauses)
        values, bound, *_ = hitting_sets.solve(search.cost)
        search.raise_bound(bound)
        if values is None or design.model.cost(values) > bound:
            search.clock.expire()
        search.clock.tick()
        assert values is not None
        experiment = design.plan(values).slots[0]


def _hedges_until_served(hull: Hull, experiment: int, usable: int, clock: Clock) -> Iterator[tuple[int, int]]:
    """Remove the cheapest variable and prune, until one more removal would leave nothing: that hedge, that variable."""
    while hedge := hull.left_by(experiment):
        while True:
            clock.tick()
            cheapest = hedge & usable & -(hedge & usable)
            if not (smaller := hull.prune(hedge ^ cheapest)):
                break
            hedge = smaller
        yield hedge, cheapest
        experiment |= cheapest
