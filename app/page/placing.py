"""A place on the page, in pixels, for each variable."""

from itertools import combinations, count

from mcid.graphs.admg import ADMG
from mcid.graphs.errors import InputError
from mcid.models.diagram import Diagram
from mcid.views.layout import layered, scaled

MAX_VARIABLES, MAX_EDGES = 150, 600
LETTER, PADDING, NARROWEST, HEIGHT, LONGEST = 7.6, 26, 80, 42, 26  # of a variable's box, as the page draws it
FARTHEST = 5000

Places = dict[str, tuple[float, float]]


def require_drawable(diagram: Diagram) -> None:
    if len(diagram.names()) > MAX_VARIABLES or len(diagram.directed) + len(diagram.bidirected) > MAX_EDGES:
        raise InputError(f"the page takes {MAX_VARIABLES} variables and {MAX_EDGES} edges; the commands take more")


def _size(name: str) -> tuple[float, float]:
    return max(NARROWEST, PADDING + LETTER * min(len(name), LONGEST)), HEIGHT


def _overlap(first: str, second: str, places: Places) -> bool:
    sides = zip(places[first], places[second], _size(first), _size(second), strict=True)
    return all(abs(a - b) < (room + other) / 2 for a, b, room, other in sides)


def placed(diagram: Diagram, before: Places) -> Places:
    """The file's own places; or else those from before, if most variables have one; or else causes above effects."""
    names, own = diagram.names(), diagram.positions
    sizes = {v: _size(name) for v, name in enumerate(names)}
    if len(names) > 1 and all(name in own for name in names):
        clashes = sum(_overlap(*pair, own) for pair in combinations(names, 2))
        if clashes <= len(names) // 4 and max(abs(end) for point in own.values() for end in point) < FARTHEST:
            return own
        if centres := scaled({v: own[name] for v, name in enumerate(names)}, sizes):
            return {names[v]: (round(x), round(y)) for v, (x, y) in centres.items()}
    kept = {name: before[name] for name in names if name in before}
    if 2 * len(kept) <= len(names) and names:
        try:
            graph = ADMG(names, diagram.directed, diagram.bidirected)
        except InputError:  # a cycle is shown, with its message, so that it can be mended
            return _beside(names, kept)
        edges = (graph.directed_edges(), graph.bidirected_edges())
        directed, bidirected = ([(graph.index[u], graph.index[v]) for u, v in each] for each in edges)
        centres = layered(graph.order, sizes, directed, bidirected)
        return {names[v]: (round(1.25 * x), round(y)) for v, (x, y) in centres.items()}
    return _beside(names, kept)


def _beside(names: list[str], places: Places) -> Places:
    """Each new variable in the first free cell of a grid."""
    left, top = (min((point[axis] for point in places.values()), default=0) for axis in (0, 1))
    for name in (name for name in names if name not in places):
        for cell in count():
            places[name] = left + 170 * (cell % 4), top + 85 * (cell // 4)
            if not any(_overlap(name, other, places) for other in places if other != name):
                break
    return places
