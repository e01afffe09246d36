"""Exhaustive search over every set of purchases, each on the true projection."""

import functools
import random
from itertools import combinations

from truth import Exhaustive, both_ways, closure, exact, instance_that_splits, nodes, subsets


def projected(instance, hidden):
    kept = [v for v in nodes(instance) if v not in hidden]
    above = {v: closure([v], instance["directed"], hidden) for v in kept}  # v and its hidden ancestry

    def confounded(u, v):
        joined = any(a in above[u] and b in above[v] for a, b in both_ways(instance))
        return joined or bool(above[u] & above[v])

    return instance | {
        "nodes": kept,
        "directed": [
            [u, v] for u in kept for v in kept if any(a == u and b in above[v] for a, b in instance["directed"])
        ],
        "bidirected": [[u, v] for u, v in combinations(kept, 2) if confounded(u, v)],
        "available": [e for e in instance.get("available", []) if hidden.isdisjoint(e)],
        "costs": instance["costs"] | dict.fromkeys(instance.get("latent", []), "inf"),
    }


class Shopping:
    """Every plan of an instance whose priced variables, and latents, are all in `measure_costs`."""

    def __init__(self, instance):
        self.instance = instance
        self.prices = {v: exact(price) for v, price in instance["measure_costs"].items()}
        asked = {v for e in instance.get("effects", [instance]) for r in ("treatment", "outcome") for v in e[r]}
        self.always = frozenset(asked & self.prices.keys())
        self.after = functools.cache(self._after)

    def _after(self, bought):
        paid = sum(map(self.prices.get, bought))
        rules = [
            rule | {"limit": str(exact(rule["limit"]) - paid)} if rule["type"] == "budget" and len(rule) == 2 else rule
            for rule in self.instance.get("constraints", [])
        ]
        return Exhaustive(projected(self.instance, self.prices.keys() - bought) | {"constraints": rules})

    def cost(self, design, bought):
        return sum(map(self.prices.get, bought)) + self.after(frozenset(bought)).cost(design)

    def valid(self, design, bought):
        recorded = self.prices.keys() & set().union(self.always, *design) <= set(bought)
        return recorded and self.after(frozenset(bought)).valid(design)

    def is_tidy(self, design, bought):
        needed = not any(self.valid(design, set(bought) - {v}) for v in bought)
        return needed and self.after(frozenset(bought)).is_tidy(design)

    def purchases(self):
        return [self.always | more for more in subsets(self.prices.keys() - self.always)]

    @functools.cache  # noqa: B019 (the instances live as long as the tests)
    def optimum(self):
        best = ((next(self.after(bought).designs(), None), bought) for bought in self.purchases())
        return min((self.cost(*plan) for plan in best if plan[0] is not None), default=None)

    def tidy_costs(self):
        plans = ((design, bought) for bought in self.purchases() for design in self.after(bought).designs())
        return sorted(self.cost(*plan) for plan in plans if self.is_tidy(*plan))


@functools.cache
def priced_instance(seed):
    """One in three grows from an instance that needs two experiments."""
    rng = random.Random(seed)
    if seed % 3 == 0:
        instance = dict(instance_that_splits(seed // 3 % 12))
        (u, v), *rest = rng.sample(instance["bidirected"], len(instance["bidirected"]))
        instance |= {"bidirected": rest, "directed": [*instance["directed"], ["u", u], ["u", v]], "latent": ["u"]}
        return instance | {"measure_costs": {"u": rng.choice([1, 5, 40]), rng.choice(instance["nodes"]): 1}}
    names = [f"v{i}" for i in range(rng.randint(5, 6))]
    effects = []
    for _ in range(rng.choice([1, 1, 2])):
        y = rng.randrange(len(names) - 2, len(names))
        effects.append({"treatment": rng.sample(names[:y], rng.randint(1, 2)), "outcome": [names[y]]})
    free = [v for v in names if not any(v in e["treatment"] + e["outcome"] for e in effects)]
    rules = [
        {"type": "budget", "limit": rng.randint(3, 20)},
        {"type": "max_size", "limit": 1},
        {"type": "max_experiments", "limit": rng.randint(0, 1)},
        {"type": "forbidden_pair", "variables": rng.sample(names, 2), "per": rng.choice(["study", "experiment"])},
    ]
    latent = rng.sample(free, min(len(free), rng.randint(0, 1)))
    return {
        "nodes": names,
        "directed": [list(e) for e in combinations(names, 2) if rng.random() < 0.55],
        "bidirected": [list(e) for e in combinations(names, 2) if rng.random() < 0.2],
        "effects": effects,
        "latent": latent,
        "costs": {v: rng.choice([0, 1, 2, 3] if v in free else [2, 9, 20, "inf"]) for v in names},
        "measure_costs": {v: rng.choice([0, 0.5, 1, 4, 9]) for v in names if rng.random() < 0.9 * (v in free) + 0.1},
        "experiment_cost": rng.choice([0, 0, 1]),
        "constraints": rng.sample(rules, rng.choice([0, 0, 1, 2])),
        "available": [rng.sample(sorted(set(names) - set(latent)), 1)] * (rng.random() < 0.25),
    }


def joined_instance(seed):
    """Districts that are best served apart. The cheap outcomes are confounded only through parents with a price."""
    rng = random.Random(seed)
    instance = instance_that_splits(seed % 12)
    parent = {y: f"u{y}" for y in instance["outcome"] if y != "v5"}
    return instance | {
        "nodes": [*parent.values(), *instance["nodes"]],
        "directed": [*instance["directed"], *([u, y] for y, u in parent.items())],
        "bidirected": [[parent.get(v, v) for v in edge] for edge in instance["bidirected"]],
        "latent": list(parent.values()),
        "measure_costs": {u: rng.choice([1, 10, 40]) for u in parent.values()},
        "available": [rng.sample(instance["nodes"], rng.randint(1, 2))] * (rng.random() < 0.5),
    }
