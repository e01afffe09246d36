"""Seeded families of instances.

A seed must give the same instance in every release, so the order of the draws here never changes, and they use only
`random()` and `getrandbits()`, the two methods whose streams do not depend on the version of Python.
"""

import inspect
import math
import os
import random
from collections.abc import Callable, Mapping
from itertools import combinations, pairwise
from typing import Any

from mcid.graphs.admg import MAX_EDGES, reach
from mcid.graphs.errors import InputError, excerpt, located
from mcid.instances.reading import read_diagram
from mcid.models.amounts import Cost
from mcid.models.diagram import Diagram
from mcid.models.effects import NamedEffect
from mcid.models.fields import as_choice, as_text, only_keys

COST_KINDS = ("uniform", "unit", "poisson")
MAX_PAIRS = 200_000_000
MAX_VARIABLES = 1_000_000


class Draws(random.Random):
    def between(self, low: int, high: int) -> int:
        count = high - low + 1
        while (drawn := self.getrandbits(count.bit_length())) >= count:
            pass
        return low + drawn

    def poisson(self, mean: float) -> int:
        """Count the arrivals in stretches short enough for exp(-stretch) to stay far from zero."""
        arrivals = 0
        while mean > 0:
            floor, product = math.exp(-min(mean, 100)), self.random()
            while product > floor:
                arrivals += 1
                product *= self.random()
            mean -= 100
        return arrivals

    def some(self, items: list[str], count: int) -> list[str]:
        items = items.copy()
        for i in range(count):
            j = self.between(i, len(items) - 1)
            items[i], items[j] = items[j], items[i]
        return items[:count]

    def sample_of(self, items: list[str], count: int) -> list[str]:
        """The draws of Python 3.11's `sample`, which the portfolio instances were first made with."""
        if len(items) <= 21 + (4 ** math.ceil(math.log(3 * count, 4)) if count > 5 else 0):
            pool, drawn = items.copy(), []
            for left in range(len(items), len(items) - count, -1):
                drawn.append(pool[i := self.between(0, left - 1)])
                pool[i] = pool[left - 1]
            return drawn
        chosen: dict[int, None] = {}
        while len(chosen) < count:
            chosen[self.between(0, len(items) - 1)] = None
        return [items[i] for i in chosen]

    def costs(self, names: list[str], kind: str, mean: float) -> dict[str, Cost]:
        if kind == "uniform":
            return {name: self.between(1, len(names)) for name in names}
        return {name: self.poisson(mean) if kind == "poisson" else 1 for name in names}


def _all_others_treated(diagram: Diagram, costs: dict[str, Cost], outcome: list[str]) -> Diagram:
    measured = set(outcome)
    diagram.nodes, diagram.costs, diagram.outcome = list(costs), costs, outcome
    diagram.treatment = [name for name in costs if name not in measured]
    return diagram


def _priced(diagram: Diagram, draws: Draws, most: int) -> Diagram:
    """Prices from 1 to `most` for the variables outside the effect, the latent ones included."""
    if most:
        optional = sorted(set(diagram.names()) - set(diagram.in_effects()))
        diagram.measure_costs = {name: draws.between(1, most) for name in optional}
    return diagram


def er(
    n: int, p: float, q: float, districts: int = 1, costs: str = "uniform", mean: float = 10, treatments: int = 0,
    prices: int = 0, *, seed: int,
) -> Diagram:  # fmt: skip
    """Erdos-Renyi: directed edges with probability p, bidirected with q; the last variables are the districts."""
    draws = Draws(seed)
    names = [f"v{i}" for i in range(n)]
    outcome = names[n - districts :]
    measured = set(outcome)
    directed = [pair for pair in combinations(names, 2) if draws.random() < p]
    bidirected = [pair for pair in combinations(names, 2) if draws.random() < q and pair[0] not in measured]
    diagram = Diagram(directed=directed, bidirected=bidirected)
    _all_others_treated(diagram, draws.costs(names, costs, mean), outcome)
    # A treatment is always recorded, so prices need variables that are not treated.
    if count := treatments or (2 if prices else 0):
        diagram.treatment = draws.some(diagram.treatment, min(count, len(diagram.treatment)))
    return _priced(diagram, draws, prices)


def layers(m: int, width: int = 2, *, seed: int) -> Diagram:
    """m layers, each fully joined to the next by both kinds of edge: width**m minimal hedges."""
    draws = Draws(seed)
    rows = [[f"l{i}_{j}" for j in range(width)] for i in range(m)]
    joins = [(u, v) for upper, lower in pairwise(rows) for u in upper for v in lower]
    costs: dict[str, Cost] = {name: draws.between(1, 1000) for row in rows for name in row}
    diagram = Diagram(directed=joins + [(v, "y") for v in rows[-1]], bidirected=joins + [(v, "y") for v in rows[0]])
    return _all_others_treated(diagram, costs | {"y": 1}, ["y"])


def cover(n: int, p: float, *, seed: int) -> Diagram:
    """Weighted vertex cover of a random graph, as an instance with the same optimum."""
    draws = Draws(seed)
    names = [f"v{i}" for i in range(n)]
    costs: dict[str, Cost] = {name: draws.between(50, 100) for name in names}
    costs["y"] = 1
    diagram = Diagram()
    for u, v in combinations(names, 2):
        if draws.random() < p:
            top, bottom = f"t_{u}_{v}", f"b_{u}_{v}"
            costs[top] = costs[bottom] = math.inf
            diagram.directed += pairwise((top, u, v, bottom, "y"))
            diagram.bidirected += [(top, other) for other in (u, v, bottom, "y")]
    return _all_others_treated(diagram, costs, ["y"])


def wide(n: int, *, seed: int) -> Diagram:
    """A sparse DAG of n variables above one confounded core of 60."""
    diagram = er(60, 0.2, 0.2, seed=seed)
    draws = Draws(seed)
    diagram.nodes = names = [f"w{i}" for i in range(n)] + diagram.nodes
    diagram.default_cost = 1
    for i in range(n):
        heads = {draws.between(i + 1, min(i + 50, n + 40)) for _ in range(3)}
        diagram.directed += [(names[i], names[j]) for j in sorted(heads)]
        if i and draws.random() < 0.5:
            diagram.bidirected.append((names[draws.between(max(0, i - 50), i - 1)], names[i]))
    return diagram


def portfolio(n: int, effects: int = 4, *, seed: int) -> Diagram:
    """Several effects on one graph, a price on each other variable, and two experiments already run."""
    if n < 11 or math.comb(n, 2) > MAX_PAIRS:
        raise InputError(f"n: a portfolio has at least 11 variables, and at most {MAX_PAIRS:,} pairs")
    draws = Draws(seed)
    names = [f"v{i}" for i in range(n)]
    late, pool = names[-7:], draws.sample_of(names[:-7], n // 3)
    diagram = Diagram(nodes=names, experiment_cost=1)
    for _ in range(effects):
        outcome = draws.sample_of(late, draws.between(2, 3))
        treatment = [name for name in pool + late if name not in outcome and draws.random() < 0.65]
        diagram.effects.append(NamedEffect(treatment or pool[:1], outcome, []))
    diagram.directed = [pair for pair in combinations(names, 2) if draws.random() < 8 / n]
    diagram.bidirected = [pair for pair in combinations(names, 2) if draws.random() < 2.7 / n]
    diagram.costs = {name: draws.between(1, 9) for name in names}
    diagram.measure_costs = {name: draws.between(3, 9) for name in names if name not in pool + late}
    diagram.available = [draws.sample_of(names, n // 3), draws.sample_of(names, 3)]
    return diagram


def hidden(
    file: Diagram, share: float = 0.3, treatments: int = 2, outcomes: int = 2, costs: str = "uniform", mean: float = 10,
    prices: int = 0, *, seed: int,
) -> Diagram:  # fmt: skip
    """A DAG file with a share of its variables hidden. Its own query is kept; failing that, one is drawn."""
    draws = Draws(seed)
    diagram = file
    graph = diagram.graph()
    visible = sorted(set(graph.names) - set(diagram.latent))
    if not (diagram.outcome or diagram.effects):
        caused = [v for v in visible if graph.parents[graph.index[v]] and v not in diagram.in_effects()]
        diagram.outcome = draws.some(caused, min(outcomes, len(caused)))
    if not (diagram.treatment or diagram.effects):
        above = set(graph.named(reach(graph.vertices(diagram.outcome), graph.parents))) - set(diagram.outcome)
        causes = [name for name in visible if name in above and name not in diagram.given]
        diagram.treatment = draws.some(causes, min(treatments, len(causes)))
    if not (diagram.effects or (diagram.treatment and diagram.outcome)):
        raise InputError(f"{diagram.source or 'file'}: the graph has too few edges to draw a query from")
    needed = {*diagram.in_effects(), *(name for names in diagram.available for name in names)}
    needed.update(str(name) for constraint in diagram.constraints for name in constraint.names())
    spare = [name for name in visible if name not in needed]
    diagram.latent += sorted(draws.some(spare, min(len(spare), round(share * len(visible)))))
    diagram.costs = draws.costs(sorted(set(visible) - set(diagram.latent)), costs, mean)
    return _priced(diagram, draws, prices)


FAMILIES: dict[str, Callable[..., Diagram]] = {f.__name__: f for f in (er, layers, cover, wide, hidden, portfolio)} | {
    "multi": er
}


def _number(low: float, high: float, kinds: tuple[type, ...]) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if type(value) not in kinds or not low <= value <= high:
            what = "a number" if float in kinds else "a whole number"
            raise InputError(f"{excerpt(value)} is not {what} from {low:,} to {high:,}")
        return int(value) if value == int(value) else value

    return check


PARAMETERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("n", "m", "width", "districts"), _number(1, MAX_VARIABLES, (int,))),
    "treatments": _number(0, MAX_VARIABLES, (int,)),
    "effects": _number(1, 1000, (int,)),
    "outcomes": _number(1, MAX_VARIABLES, (int,)),
    **dict.fromkeys(("p", "q", "share"), _number(0, 1, (int, float))),
    "mean": _number(0, 10_000, (int, float)),
    "costs": lambda value: as_choice(value, COST_KINDS),
    "file": lambda value: as_text(os.fspath(value) if isinstance(value, os.PathLike) else value),
    "seed": _number(0, 2**63, (int,)),
    "prices": _number(0, 10**9, (int,)),
}


def checked_parameters(family: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter of the family, defaults included, each within its range."""
    with located("family"):
        signature = inspect.signature(FAMILIES[as_choice(family, FAMILIES)]).parameters
    only_keys(given, signature)
    values = {}
    for key, parameter in signature.items():
        with located(key):
            if key not in given and parameter.default is parameter.empty:
                raise InputError(f"the family {family} needs it")
            values[key] = PARAMETERS[key](given.get(key, parameter.default))
    if "districts" in values and values["districts"] >= values["n"]:
        raise InputError(f"districts: {values['districts']} leaves no treatment among n = {values['n']} variables")
    pairs = math.comb(values["n"], 2) if "p" in values else 0
    edges = pairs * (values.get("p", 0) * (8 if family == "cover" else 1) + values.get("q", 0))
    if pairs > MAX_PAIRS or edges + 2 * values.get("m", 0) * values.get("width", 0) ** 2 > MAX_EDGES:
        key = "n" if pairs else "m"
        raise InputError(f"{key}: the instance would pass the limit of {MAX_EDGES:,} edges or {MAX_PAIRS:,} pairs")
    return values


def defaults(family: str) -> dict[str, Any]:
    parameters = inspect.signature(FAMILIES[family]).parameters
    return {key: parameter.default for key, parameter in parameters.items() if parameter.default is not parameter.empty}


def generate(family: str, parameters: Mapping[str, Any], file_content: object = None) -> Diagram:
    """`file_content` is the instance JSON of the parameter `file`, where that has been read already."""
    values = checked_parameters(family, parameters)
    if "file" in values:
        values["file"] = Diagram.from_dict(file_content) if file_content else read_diagram(values["file"])
    return FAMILIES[family](**values)
