"""The edges of an effect's causal paths, and of the paths that bias it in observation."""

from collections.abc import Iterator, Set
from itertools import pairwise

from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import ADMG, reach
from mcid.graphs.identification import OBSERVATION, Effect, Vertices
from mcid.graphs.separation import Path, causal_path, open_path

MOST_SEARCHES = 6000  # which take about a second in the largest diagram that the page draws

Link = tuple[int, str, int]  # as it is drawn: a cause first, and a confounder's lower vertex


def links_of(path: Path) -> list[Link]:
    return [_link(u, arrow, v) for (_, u), (arrow, v) in pairwise(path)]


def _link(u: int, arrow: str, v: int) -> Link:
    if arrow == "<->":
        return min(u, v), arrow, max(u, v)
    return (u, "->", v) if arrow == "->" else (v, "->", u)


class Paths(AdjustmentQuery):
    """With these variables adjusted for."""

    def __init__(self, graph: ADMG, effect: Effect, adjusted: Vertices) -> None:
        super().__init__(graph, effect)
        self.treatment = self.treatment or effect.treatment  # one with no effect can still be confounded
        self.held = adjusted | self.given
        self.is_complete, self._searches = True, 0
        self._opened = reach(self.held, graph.parents)
        self._within = self.ancestors(more=self.held)

    def causal(self) -> set[Link]:
        return {(u, "->", v) for v in self.mediators for u in self.graph.parents[v] & (self.treatment | self.mediators)}

    def at_fault(self) -> list[Link]:
        """The path that `fault` speaks of."""
        if wrong := self.held & self.forbidden():
            return links_of(causal_path(self.graph, self.effect.treatment, {min(wrong)}, OBSERVATION))
        cut = self.treatment, self.relevant
        return links_of(open_path(self.graph, self.treatment, self.outcome, self.held, OBSERVATION, *cut) or [])

    def biasing(self) -> set[Link]:
        """The edges of the open paths that do not start as a causal one. A walk that doubles back is no path."""
        found = set[Link]()
        for u in sorted(self._within):
            for arrow, v in self._edges_at(u):
                if _link(u, arrow, v) not in found:
                    found.update(self._path_through(u, arrow, v))
        return found

    def _edges_at(self, u: int) -> Iterator[tuple[str, int]]:
        graph = self.graph
        children = graph.children[u] - self.relevant if u in self.treatment else graph.children[u]
        parents = graph.parents[u] - self.treatment if u in self.relevant else graph.parents[u]
        for arrow, others in (("->", children), ("<-", parents), ("<->", graph.siblings[u])):
            yield from ((arrow, v) for v in others if v in self._within)

    def _path_through(self, u: int, arrow: str, v: int) -> list[Link]:
        """Back from u to the treatment, and on from v. Where the two halves meet, one or the other must go round."""
        if u in self.outcome or v in self.treatment:
            return []
        attempts = [(self.outcome | {v}, self.treatment | {u})]
        while attempts:
            if self._searches >= MOST_SEARCHES:
                self.is_complete = False
                break
            not_back, not_on = attempts.pop()
            back = self._half(u, arrow.startswith("<"), self.treatment, not_back)
            onward = back and self._half(v, arrow.endswith(">"), self.outcome, not_on)
            if not (back and onward):
                continue
            if not (shared := {w for _, w in back} & {w for _, w in onward}):
                return [*links_of(back), _link(u, arrow, v), *links_of(onward)]
            attempts += [(not_back | {min(shared)}, not_on), (not_back, not_on | {min(shared)})]
        return []

    def _half(self, start: int, at_arrowhead: bool, ends: Set[int], avoiding: Set[int]) -> Path | None:
        self._searches += 1
        paths = {(start, at_arrowhead): [("", start)]}
        queue = list(paths)
        for u, is_entered in queue:
            if u in ends:
                return paths[u, is_entered]
            for arrow, v in self._edges_at(u):
                is_open = u in self._opened if is_entered and arrow != "->" else u not in self.held
                if is_open and v != start and v not in avoiding and (state := (v, arrow != "<-")) not in paths:
                    paths[state] = [*paths[u, is_entered], (arrow, v)]
                    queue.append(state)
        return None
