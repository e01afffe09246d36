"""Independent truth, sharing no code with the package: exhaustive search, and exact causal models."""

import functools
import json
import math
import random
from fractions import Fraction
from itertools import chain, combinations, product
from pathlib import Path

import numpy as np

CASES = Path(__file__).with_name("cases")


def cases(name):
    return json.loads((CASES / f"{name}.json").read_text(encoding="utf-8"))


def subsets(items):
    items = sorted(items)
    return [frozenset(c) for size in range(len(items) + 1) for c in combinations(items, size)]


def closure(start, edges, within):
    """What is reached from `start` against the edges, inside `within`."""
    found = set(start)
    while more := {u for u, v in edges if v in found and u in within} - found:
        found |= more
    return found


def both_ways(instance):
    return [pair for u, v in instance.get("bidirected", []) for pair in ((u, v), (v, u))]


def nodes(instance):
    edges = instance.get("directed", []) + instance.get("bidirected", [])
    return sorted({*instance.get("nodes", []), *chain.from_iterable(edges)})


def separated(instance, a, b, given):
    """By the moral graph of the ancestors, with a hidden parent for each bidirected edge."""
    edges = [*instance["directed"], *((tuple(pair), v) for pair in instance.get("bidirected", []) for v in pair)]
    kept = closure({*a, *b, *given}, edges, {u for u, _ in edges})
    families = [{v, *(u for u, child in edges if child == v)} for v in kept]
    links = [(u, v) for family in families for u in family for v in family]
    return closure(a, links, kept - set(given)).isdisjoint(b)


def unconditional(instance, effect):
    treatment, given = set(effect["treatment"]), set(effect.get("given", []))
    for z in sorted(given):
        cut = {
            "directed": [(u, v) for u, v in instance["directed"] if v not in treatment and u != z],
            "bidirected": [pair for pair in instance.get("bidirected", []) if treatment.isdisjoint(pair)],
        }
        if separated(cut, {z}, effect["outcome"], treatment | given - {z}):
            return unconditional(instance, effect | {"treatment": treatment | {z}, "given": given - {z}})
    return treatment, given.union(effect["outcome"])


def districts(instance):
    found = set()
    for effect in instance.get("effects", [instance]):
        treatment, outcome = unconditional(instance, effect)
        relevant = closure(outcome, instance["directed"], set(nodes(instance)) - treatment)
        found |= {frozenset(closure([v], both_ways(instance), relevant)) for v in relevant}
    return found


def is_hedge(instance, district, members):
    members = set(members)
    ancestral = closure(district, instance["directed"], members) == members
    return members > district and ancestral and closure(district, both_ways(instance), members) == members


def hedges(instance, district):
    """Every hedge by its definition, without the district's own variables."""
    return [
        extra for extra in subsets(set(nodes(instance)) - district) if is_hedge(instance, district, district | extra)
    ]


@functools.cache
def exact(number):
    return math.inf if number == "inf" else Fraction(str(number))


def price(instance, experiment):
    costs = instance.get("costs", {})
    own = sum(exact(costs.get(v, instance.get("default_cost", 1))) for v in experiment)
    return own + exact(instance.get("experiment_cost", 0))


def keeps(instance, design, rule):
    if callable(rule):
        return rule(design)
    per_study = rule.get("per", "study" if rule["type"] == "budget" else "experiment") == "study"
    if rule["type"] == "budget":
        weights = rule.get("weights")
        uses = [price(instance, e) if weights is None else sum(exact(weights.get(v, 0)) for v in e) for e in design]
        return (sum(uses) if per_study else max(uses, default=0)) <= exact(rule["limit"])
    if rule["type"] == "forbidden_pair":
        return not any(set(rule["variables"]) <= e for e in ([set().union(*design)] if per_study else design))
    return (len(design) if rule["type"] == "max_experiments" else max(map(len, design), default=0)) <= rule["limit"]


class Exhaustive:
    """Every design of an instance. `rules` are more constraints, as functions of a design."""

    def __init__(self, instance, rules=(), spare=0):
        self.instance = instance
        self.rules = [*instance.get("constraints", []), *rules]
        self.spare = spare
        self.hedges = {district: hedges(instance, district) for district in districts(instance)}
        at_hand = [frozenset(), *map(frozenset, instance.get("available", []))]
        self.needy = [d for d in self.hedges if not any(self.serves(e, d) for e in at_hand)]
        self.price = functools.cache(lambda experiment: price(instance, experiment))
        self.possible = [v for v in nodes(instance) if price(instance, [v]) < math.inf]

    def serves(self, experiment, district):
        return not experiment & district and all(experiment & hedge for hedge in self.hedges[district])

    def valid(self, design):
        design = [frozenset(e) for e in design if e]
        served = all(any(self.serves(e, district) for e in design) for district in self.needy)
        return (
            served and all(keeps(self.instance, design, rule) for rule in self.rules) and self.cost(design) < math.inf
        )

    def cost(self, design):
        return sum(self.price(frozenset(e)) for e in design if e)

    @functools.cached_property
    def identifying(self):
        """Cheapest first."""
        everything = subsets(self.possible)
        choices = [[e for e in everything if self.serves(e, district)] for district in self.needy]
        found = dict.fromkeys(frozenset(filter(None, pick)) for pick in product(*choices, *[everything] * self.spare))
        return sorted(found, key=self.cost)

    def designs(self):
        return (d for d in self.identifying if all(keeps(self.instance, d, rule) for rule in self.rules))

    def optimum(self):
        return next(map(self.cost, self.designs()), None)

    def is_tidy(self, design):
        design = list(map(frozenset, design))
        for i, experiment in enumerate(design):
            rest = design[:i] + design[i + 1 :]
            if self.valid(rest) or any(self.valid([*rest, experiment - {v}]) for v in experiment):
                return False
            if any(self.valid([*rest[:j], other | experiment, *rest[j + 1 :]]) for j, other in enumerate(rest)):
                return False
        return True


COST_STYLES = (
    [1],
    range(1, 10),
    [0, 0, 1, 2, 5],
    [0.1, 0.2, 0.3, 2.5],
    [0.001, 1, 10**7, 10**7 + 0.001],
    [1, 3, "inf", 4],
)


def random_instance(seed, sizes=(4, 7), most_districts=3):
    """A small instance that needs an experiment. The outcomes are often cheap, which makes splitting pay."""
    rng = random.Random(seed)
    while True:
        names = [f"v{i}" for i in range(rng.randint(*sizes))]
        outcome = rng.sample(names[1:], rng.randint(1, 3))
        others = [v for v in names if v not in outcome]
        p, q, style = rng.uniform(0.3, 0.7), rng.uniform(0.3, 0.7), list(rng.choice(COST_STYLES))
        instance = {
            "nodes": names,
            "directed": [list(e) for e in combinations(names, 2) if rng.random() < p],
            "bidirected": [list(e) for e in combinations(names, 2) if rng.random() < q and not set(e) <= set(outcome)],
            "treatment": rng.sample(others, rng.randint(max(1, len(others) - 2), len(others))),
            "outcome": outcome,
            "costs": {v: style[0] if v in outcome and rng.random() < 0.7 else rng.choice(style) for v in names},
        }
        if 0 < len(Exhaustive(instance).needy) <= most_districts:
            return instance


@functools.cache
def instance_with_effects(seed):
    """Two or three effects, some conditional, of which two districts that need an experiment overlap or nest."""
    rng = random.Random(seed)
    while True:
        instance = random_instance(rng.random(), (5, 6))
        del instance["treatment"], instance["outcome"]
        instance["effects"] = []
        for _ in range(rng.randint(2, 3)):
            *others, outcome = sorted(rng.sample(instance["nodes"], rng.randint(2, 4)))
            rng.shuffle(others)
            cut = rng.randint(1, len(others))
            instance["effects"].append({"treatment": others[:cut], "outcome": [outcome], "given": others[cut:]})
        needy = Exhaustive(instance).needy
        if len(needy) <= 3 and any(a & b for a, b in combinations(needy, 2)):
            return instance


@functools.cache
def instance_that_splits(seed):
    """An instance in which an experiment for each district beats any single one."""
    rng = random.Random(seed)
    names = [f"v{i}" for i in range(6)]
    while True:
        outcome = [*rng.sample(names[2:5], rng.randint(1, 2)), "v5"]
        instance = {
            "nodes": names,
            "directed": [list(e) for e in combinations(names, 2) if rng.random() < 0.45],
            "bidirected": [
                list(e) for e in combinations(names, 2) if rng.random() < 0.55 and not set(e) <= set(outcome)
            ],
            "treatment": [v for v in names if v not in outcome],
            "outcome": outcome,
            "costs": {v: rng.randint(0, 2) if v in outcome else rng.choice([3, 4.5, 8, 20, "inf"]) for v in names},
        }
        truth = Exhaustive(instance)

        def cheapest(group, truth=truth):
            serving = (e for e in subsets(truth.possible) if all(truth.serves(e, district) for district in group))
            return min(map(truth.price, serving), default=math.inf)

        if len(truth.needy) > 1 and sum(cheapest([district]) for district in truth.needy) < cheapest(truth.needy):
            return instance


def instances_that_split(count):
    return [instance_that_splits(seed) for seed in range(count)]


def binding_instance(seed):
    """Random constraints that change the optimum; one time in five they may rule every design out."""
    rng = random.Random(seed)
    while True:
        splits = rng.random() < 0.15
        instance = dict(instance_that_splits(rng.randrange(6)) if splits else random_instance(rng.random(), (5, 6), 2))
        if rng.random() < 0.3:
            instance["experiment_cost"] = rng.choice([0.5, 2])
        if rng.random() < 0.2:
            instance["available"] = [rng.sample(instance["nodes"], 2)]
        truth = Exhaustive(instance)
        free = truth.optimum()
        for _ in range(5 if free else 0):
            truth.rules = rng.sample(random_constraints(rng, instance["nodes"], free), rng.randint(1, 3))
            bound = truth.optimum()
            if bound != free and (bound is not None or seed % 5 == 0):
                return instance | {"constraints": truth.rules}


def random_constraints(rng, names, optimum):
    per = rng.choice(["study", "experiment"])
    scale = rng.choice([1, 1, 0.5, 10**9 + 1])
    return [
        {"type": "budget", "limit": round(float(optimum) * rng.uniform(0.5, 1.3), 3), "per": per},
        {"type": "budget", "limit": 4 * scale, "per": per, "weights": {v: rng.randint(0, 4) * scale for v in names}},
        {"type": "budget", "limit": 2 * 10**9, "weights": {v: 10**9 + rng.randint(-1, 1) for v in names}},
        {"type": "forbidden_pair", "variables": rng.sample(names, 2), "per": per},
        {"type": "forbidden_pair", "variables": rng.sample(names, 2)},
        {"type": "max_size", "limit": rng.randint(1, 2)},
        {"type": "max_experiments", "limit": 1},
    ]


class CausalModel:
    """A random binary model with one hidden variable for each bidirected edge, computed exactly."""

    def __init__(self, instance, seed):
        rng = np.random.default_rng(seed)
        self.names = nodes(instance)
        index = {name: i for i, name in enumerate(self.names)}
        self.tables = {}
        causes = {name: [index[u] for u, v in instance["directed"] if v == name] for name in self.names}
        for hidden, pair in enumerate(instance.get("bidirected", []), len(self.names)):
            self.tables[hidden] = (rng.dirichlet([3, 3]), [hidden])
            for name in pair:
                causes[name].append(hidden)
        for name, i in index.items():
            one = rng.uniform(0.05, 0.95, [2] * len(causes[name]))
            self.tables[i] = (np.stack([1 - one, one], axis=-1), [*causes[name], i])

    def joint(self, experiment=()):
        """The distribution with the experiment's variables set by fair coins."""
        tables = self.tables | {i: (np.full(2, 0.5), [i]) for i, name in enumerate(self.names) if name in experiment}
        return np.einsum(*chain.from_iterable(tables.values()), list(range(len(self.names))), optimize="greedy")

    def records(self, experiment=()):
        cells = np.ndenumerate(self.joint(experiment))
        return [dict(zip(self.names, cell, strict=True), weight=float(p)) for cell, p in cells]

    def probability(self, event, given=None, experiment=()):
        joint = self.joint(experiment)

        def mass(values):
            return joint[tuple(int(values[name]) if name in values else slice(None) for name in self.names)].sum()

        return mass(event | (given or {})) / mass(given or {})

    def effect(self, outcome, do, given=None):
        return self.probability(outcome, do | (given or {}), experiment=do)
