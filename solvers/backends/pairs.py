"""A model whose rows each say "one of these two": the heaviest independent set, by branch and bound on bit sets.

The LP is at its weakest there. The bound here shares each variable's cost out among cliques, of which a set that
leaves out no row's two variables can have one member each.
"""

from mcid.graphs.clock import Clock
from mcid.models.translations.model import TRUE, Clause, Model, values_of
from mcid.solvers.backends.loop import Outcome

MOST_VARIABLES = 220  # past this the plain search loses to CP-SAT's learning
FEWEST_ROWS = 4  # for each variable; a sparser model has few cliques, and an LP that is nearly tight


def suits_pairs(model: Model, clauses: list[Clause]) -> bool:
    simple = all(len(clause) <= 2 and min(clause) > 0 for clause in (*model.clauses, *clauses))
    return simple and not model.inequalities and model.variable_count <= min(MOST_VARIABLES, len(clauses) / FEWEST_ROWS)


class Pairs:
    def __init__(self, model: Model, clock: Clock) -> None:
        self.model, self.clock = model, clock
        self.clauses = list(model.clauses)

    def add_clauses(self, clauses: list[Clause]) -> None:
        self.clauses += clauses

    def solve(self, best: float) -> Outcome:
        costs = self.model.objective
        certain = {clause[0] for clause in self.clauses if len(clause) == 1} | {TRUE}
        neighbours: dict[int, set[int]] = {}
        for u, v in (clause for clause in self.clauses if len(clause) == 2 and certain.isdisjoint(clause)):
            neighbours.setdefault(u, set()).add(v)
            neighbours.setdefault(v, set()).add(u)
        order = _worst_first(neighbours, costs)
        place = {v: bit for bit, v in enumerate(order)}
        total = sum(costs.get(v, 0) for v in (*certain, *order))
        adjacent = [sum(1 << place[u] for u in neighbours[v]) for v in order]
        found = _heaviest([costs.get(v, 0) for v in order], adjacent, max(total - best, -1), self.clock)
        if found is None:
            return Outcome(None, best)
        values = values_of([*certain, *(v for v in order if not found >> place[v] & 1)], self.model)
        return Outcome(values, self.model.cost(values))


def _worst_first(neighbours: dict[int, set[int]], costs: dict[int, int]) -> list[int]:
    """Take out the variable with the dearest neighbours, again and again."""
    loads = {v: sum(costs.get(u, 0) for u in near) for v, near in neighbours.items()}
    order = []
    while loads:
        order.append(worst := max(loads, key=loads.__getitem__))
        del loads[worst]
        for v in neighbours[worst] & loads.keys():
            loads[v] -= costs.get(worst, 0)
    return order


def _heaviest(weights: list[int], adjacent: list[int], to_beat: float, clock: Clock) -> int | None:
    """The heaviest independent set that weighs more than `to_beat`."""
    found = 0 if to_beat < 0 else None
    best = int(max(to_beat, 0))
    single = [1 << bit for bit in range(len(weights))]

    def extend(chosen: int, weight: int, candidates: int) -> None:
        nonlocal found, best
        if weight > best:
            found, best = chosen, weight
        if candidates.bit_count() > 25:
            clock.tick()
        # Cliques that fit in the room cannot improve on the best alone, so only the other variables are branched on.
        room, left, rest, branching = best - weight, weights.copy(), candidates, 0
        while rest:
            v = rest.bit_length() - 1
            rest ^= single[v]
            if (charge := left[v]) > room:
                branching |= single[v]
                continue
            room -= charge
            clique = rest & adjacent[v]
            while clique:
                u = clique.bit_length() - 1
                clique &= adjacent[u]
                if left[u] <= charge:
                    rest ^= single[u]
                else:
                    left[u] -= charge
        while branching:
            v = branching.bit_length() - 1
            extend(chosen | single[v], weight + weights[v], candidates & ~(adjacent[v] | branching))
            branching ^= single[v]

    extend(0, 0, (1 << len(weights)) - 1)
    return found
