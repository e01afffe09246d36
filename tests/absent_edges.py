"""Each edge that an instance leaves out."""

from itertools import permutations

from truth import closure

import mcid


def key(edge):
    return tuple(edge) if edge[1] == "->" else (min(edge[::2]), "<->", max(edge[::2]))


def widened(instance):
    """The instance with each absent edge in turn."""
    names = mcid.load(instance).whole.names
    for u, v in permutations(names, 2):
        if [u, v] not in instance["directed"] and v not in closure({u}, instance["directed"], set(names)):
            yield (u, "->", v), instance | {"directed": [*instance["directed"], [u, v]]}
        if u < v and {u, v} not in map(set, instance["bidirected"]):
            yield (u, "<->", v), instance | {"bidirected": [*instance["bidirected"], [u, v]]}
