"""m-separation, in a graph on which an experiment was run."""

from collections.abc import Callable, Set

from mcid.graphs.admg import ADMG, reach
from mcid.graphs.errors import shown

Path = list[tuple[str, int]]  # each vertex, with the arrow that leads to it


def connected(
    graph: ADMG,
    start: Set[int],
    given: Set[int],
    experiment: Set[int],
    within: Callable[[int], bool],
    blocked_tails: Set[int] = frozenset(),
    blocked_heads: Set[int] = frozenset(),
    until: Set[int] = frozenset(),
) -> set[int]:
    """The vertices at the end of an open walk from `start`, members of `given` included.

    Arrowheads at `experiment` are cut, and so are the edges from `blocked_tails` into `blocked_heads`.
    `within` must hold for every ancestor of the vertices asked about; it only saves time. The search ends
    at the first vertex of `until`.
    """
    seen = {(v, False) for v in start}
    walks = list(seen)
    while walks:
        v, at_arrowhead = walks.pop()
        if v in until:
            break
        steps: list[tuple[int, bool]] = []
        if v not in given:
            children = graph.children[v] - blocked_heads if v in blocked_tails else graph.children[v]
            steps += [(w, True) for w in children - experiment]
        # A collider is passed when it is given; a walk reaches a given descendant and comes back up.
        if at_arrowhead == (v in given) and v not in experiment:
            parents = graph.parents[v] - blocked_tails if v in blocked_heads else graph.parents[v]
            steps += [(w, False) for w in parents]
            steps += [(w, True) for w in graph.siblings[v] - experiment]
        for step in steps:
            if step not in seen and within(step[0]):
                seen.add(step)
                walks.append(step)
    return {v for v, _ in seen}


def open_path(
    graph: ADMG,
    start: Set[int],
    ends: Set[int],
    given: Set[int],
    experiment: Set[int],
    blocked_tails: Set[int],
    blocked_heads: Set[int],
) -> Path | None:
    """A shortest open path. Edges are cut as for `connected`."""
    opened = reach(given - experiment, graph.parents, avoiding=experiment)  # the colliders that let a path through
    paths = {(v, False): [("", v)] for v in sorted(start)}
    queue = list(paths)
    for v, at_arrowhead in queue:
        if v in ends:
            return paths[v, at_arrowhead]
        steps: Path = []
        if v not in given:
            children = graph.children[v] - blocked_heads if v in blocked_tails else graph.children[v]
            steps += [("->", w) for w in sorted(children - experiment)]
        if (v in opened if at_arrowhead else v not in given) and v not in experiment:
            parents = graph.parents[v] - blocked_tails if v in blocked_heads else graph.parents[v]
            steps += [("<-", w) for w in sorted(parents)]
            steps += [("<->", w) for w in sorted(graph.siblings[v] - experiment)]
        for arrow, w in steps:
            if (state := (w, arrow != "<-")) not in paths and w not in start:
                paths[state] = [*paths[v, at_arrowhead], (arrow, w)]
                queue.append(state)
    return None


def causal_path(graph: ADMG, start: Set[int], ends: Set[int], avoiding: Set[int]) -> Path:
    """A shortest one; empty if there is none."""
    paths = {v: [("", v)] for v in sorted(start)}
    queue = list(paths)
    for v in queue:
        if v in ends:
            return paths[v]
        for w in sorted(graph.children[v] - avoiding - paths.keys()):
            paths[w] = [*paths[v], ("->", w)]
            queue.append(w)
    return []


def spelled(graph: ADMG, path: Path) -> str:
    return " ".join(f"{arrow} {shown(graph.names[v])}" for arrow, v in path).strip()
