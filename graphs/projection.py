"""Latent projection: hidden variables become directed and bidirected edges among the observed ones."""

from mcid.graphs.admg import ADMG, MAX_EDGES, reach
from mcid.graphs.errors import InputError


def project(graph: ADMG, latent: frozenset[int]) -> ADMG:
    if not latent:
        return graph
    observed = [v for v in range(len(graph)) if v not in latent]
    shadow = _shadows(graph, latent)

    def seen_as(v: int) -> set[int]:
        return shadow[v] if v in latent else {v}

    children: dict[int, set[int]] = {}
    siblings = {v: graph.siblings[v] - latent for v in observed}
    edges = 0
    for v in observed:
        children[v] = set().union(*map(seen_as, graph.children[v]))
        edges += len(children[v])
        _refuse_past_limit(edges)

    # A latent with a latent parent confounds only what that parent confounds already.
    sides = [(shadow[u], shadow[u]) for u in latent if not graph.parents[u] & latent]
    sides += [(shadow[u], seen_as(w)) for u in latent for w in graph.siblings[u]]
    ends = 0
    for left, right in {(id(left), id(right)): (left, right) for left, right in sides}.values():
        _refuse_past_limit(edges + len(left) * (len(right) - 1) // 2)
        for these, those in ((left, right), (right, left)):
            for v in these:
                before = len(siblings[v])
                siblings[v] |= those
                ends += len(siblings[v]) - before
        _refuse_past_limit(edges + ends // 2)

    names = graph.names
    return ADMG(
        (names[v] for v in observed),
        ((names[u], names[v]) for u in observed for v in children[u]),
        ((names[u], names[v]) for u in observed for v in siblings[u] if u < v),
        graph.labels,
    )


def _shadows(graph: ADMG, latent: frozenset[int]) -> dict[int, set[int]]:
    """The observed variables that latents reach along hidden directed paths, for the latents that edges start from."""
    entries = {u for u in latent if graph.siblings[u] or not graph.parents[u] or graph.parents[u] - latent}
    shadow: dict[int, set[int]] = {}
    onward: list[set[int]] = [set() for _ in graph.names]
    for u in latent - entries:
        onward[u] = graph.children[u]
    stored = 0
    for u in reversed(graph.order):
        if u in entries:
            # The walk stops at later entries, whose shadows are known, so a long hidden chain is walked once.
            met = reach(graph.children[u], onward)
            pieces = [shadow[w] for w in met & entries]
            direct = met - latent
            if len(pieces) == 1 and direct <= pieces[0]:
                shadow[u] = pieces[0]
            else:
                shadow[u] = direct.union(*pieces)
                stored += len(shadow[u])
                _refuse_past_limit(stored)
    return shadow


def _refuse_past_limit(edges: int) -> None:
    if edges > MAX_EDGES:
        raise InputError(f"projecting out the latent variables would give more than {MAX_EDGES:,} edges, the limit")
