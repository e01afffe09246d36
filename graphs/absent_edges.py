"""The edges that a diagram leaves out, and which of them would break a claim about the recorded variables.

A claim that holds with some edges added holds with fewer. So edges are tried in groups, and only a group that fails is
halved. Each is tried as what it adds to the projected graph, in which many edges at latents come to the same.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, product
from typing import NamedTuple

from mcid.graphs.admg import ADMG, reach
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.identification import Vertices
from mcid.graphs.projection import project

FEW = 4  # edges, which are tried one by one


class AbsentEdge(NamedTuple):
    tail: int
    is_cause: bool
    head: int


Claim = Callable[[ADMG], bool]
Additions = frozenset[AbsentEdge]


class AbsentEdges:
    """Edges have the vertices of `whole`. Claims are asked of graphs with the vertices of `seen`."""

    def __init__(self, whole: ADMG, recorded: Iterable[str]) -> None:
        self.whole = whole
        self.hidden = frozenset(range(len(whole))) - whole.vertices(recorded)
        self.seen = project(whole, self.hidden)
        self._shadow = functools.cache(self._find_shadow)
        self._origins = functools.cache(self._find_origins)

    def __iter__(self) -> Iterator[AbsentEdge]:
        """All that close no cycle."""
        whole = self.whole
        for u in range(len(whole)):
            barred = reach([u], whole.parents) | whole.children[u]
            yield from (AbsentEdge(u, True, v) for v in range(len(whole)) if v not in barred)
            yield from (AbsentEdge(u, False, v) for v in range(u + 1, len(whole)) if v not in whole.siblings[u])

    def _as_seen(self, vertices: Iterable[int]) -> Vertices:
        return self.seen.vertices(self.whole.names[v] for v in vertices)

    def _through_hidden(self, v: int, neighbours: list[set[int]]) -> set[int]:
        """`v`, and what it reaches by going on only from hidden variables."""
        reached, frontier = {v}, [v]
        for u in filter(self.hidden.__contains__, frontier):
            frontier += neighbours[u] - reached
            reached |= neighbours[u]
        return reached

    def _find_shadow(self, v: int) -> Vertices:
        """The recorded variables at which an arrowhead into this one shows."""
        return self._as_seen(self._through_hidden(v, self.whole.children) - self.hidden)

    def _find_origins(self, v: int) -> tuple[Vertices, Vertices]:
        """The recorded variables that would cause, and those that would be confounded with, a new child of this one."""
        above = self._through_hidden(v, self.whole.parents)
        sharing = {w for u in above & self.hidden for w in (u, *self.whole.siblings[u])}
        return self._as_seen(above - self.hidden), frozenset[int]().union(*map(self._shadow, sharing))

    def additions(self, edge: AbsentEdge) -> Additions:
        """What the edge adds to the projected graph."""
        seen, heads = self.seen, self._shadow(edge.head)
        causes, confounded = self._origins(edge.tail) if edge.is_cause else ((), self._shadow(edge.tail))
        found = [AbsentEdge(u, True, v) for u, v in product(causes, heads) if v not in seen.children[u]]
        pairs = ((u, v) for u, v in product(confounded, heads) if u != v and v not in seen.siblings[u])
        return frozenset([*found, *(AbsentEdge(min(pair), False, max(pair)) for pair in pairs)])

    def graph_with(self, additions: Additions) -> ADMG:
        return self.seen.with_edges(
            [(u, v) for u, is_cause, v in additions if is_cause],
            [(u, v) for u, is_cause, v in additions if not is_cause],
        )

    def breaking(self, claim: Claim, edges: Iterable[AbsentEdge], clock: Clock = UNLIMITED) -> Iterator[AbsentEdge]:
        """Those with which the claim fails. It must hold as the diagram stands."""
        verdicts: dict[Additions, bool] = {frozenset(): True}

        def settle(group: list[Additions]) -> None:
            clock.tick()
            if group and claim(self.graph_with(frozenset().union(*group))):
                verdicts.update(dict.fromkeys(group, True))
            elif len(group) == 1:
                verdicts[group[0]] = False
            elif group:
                step = 1 if len(group) <= FEW else (len(group) + 1) // 2
                for start in range(0, len(group), step):
                    settle(group[start : start + step])

        for _, alike in groupby(edges, lambda edge: edge[:2]):  # causes with one tail close no cycle together
            added = {edge: self.additions(edge) for edge in alike}
            settle([each for each in dict.fromkeys(added.values()) if each not in verdicts])
            yield from (edge for edge, additions in added.items() if not verdicts[additions])
