"""The picture of a graph and its design. Every mark can be told apart without colour."""

import io
import math
import textwrap
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mcid.designs.facts import Drawn
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError
from mcid.instances.files import PathLike
from mcid.models.edges import CONFOUNDER, Arrow
from mcid.models.problem import Problem
from mcid.views.excerpts import is_small, worth_drawing
from mcid.views.layout import ROUNDING, layered, scaled, with_room
from mcid.views.text import amount

INK, FAINT, CHOSEN, ARC = "#1a1a1a", "#555555", "#ffdf9e", "#2b5d9b"
RISK, MOST_RISKS = "#c2410c", 30
FILLS = {"given": "#cfcfcf", "bought": "#cfe9d4", "adjusted": "#dbe7f6"}
USES = {"adjusted": "adjusted for", "instrument": "instrument"}
NAME_SIZE, SMALL_SIZE = 10, 7.5
MARGIN = 14
BADGE = 14  # the width that an experiment's number takes in a node
FALLBACK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "PingFang SC", "Microsoft YaHei", "Arial Unicode MS")
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "mcid", "pdf.fonttype": 42, "text.parse_math": False}
NO_DATE: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def picture_kind(path: PathLike) -> str:
    kind = Path(path).suffix.casefold()[1:]
    if kind not in NO_DATE:
        raise InputError(f"{path}: the output must end in .svg, .png or .pdf")
    return kind


@contextmanager
def drawing_style() -> Iterator[list[warnings.WarningMessage]]:
    """Ours, whatever the user's settings. Gives the warnings, which are not printed."""
    try:
        from matplotlib import font_manager, style
    except ModuleNotFoundError:
        raise InputError("drawing needs matplotlib: pip install 'mcid[draw]'") from None
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in FALLBACK_FONTS if name in installed), "sans-serif"]
    with style.context(["default", STYLE | {"font.family": fonts}]), warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        yield warned


def render(problem: Problem, marks: Drawn, kind: str, risks: Sequence[Arrow] = ()) -> tuple[bytes, list[str]]:
    with drawing_style() as warned:
        picture = _Picture(problem, marks, risks)
        output = io.BytesIO()
        picture.figure.savefig(output, format=kind, dpi=200, metadata=NO_DATE[kind])
    if kind != "svg" and any("missing from" in str(warning.message) for warning in warned):
        picture.notes.append("no installed font has all the names' characters; an SVG leaves the font to the viewer")
    return output.getvalue(), picture.notes


class _Picture:
    def __init__(self, problem: Problem, marks: Drawn, risks: Sequence[Arrow]) -> None:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        self.problem, self.marks = problem, marks
        # A latent is a variable like any other, unless that makes the picture too large.
        self.graph = graph = problem.whole if is_small(problem.whole) else problem.graph
        self.own = {graph.index[name]: v for v, name in enumerate(problem.graph.names)}  # to the problem's vertices
        self.design = [self._drawn(experiment) for experiment in marks.choice.experiments]
        self.roles = {
            role: self._drawn(members)
            for role, members in {
                "treatment": problem.treated,
                "outcome": problem.measured,
                "given": problem.conditioned,
                "bought": marks.choice.bought,
                "adjusted": marks.adjusted,
                "instrument": marks.instrument,
            }.items()
        }
        self.roles["left out"] = frozenset(range(len(graph))) - self._drawn(marks.recorded)
        self.figure = Figure(dpi=72)
        self.renderer = FigureCanvasAgg(self.figure).get_renderer()
        self.axes: Any = self.figure.add_axes((0, 0, 1, 1))
        self.axes.set_axis_off()
        self.notes: list[str] = []
        shown = set(range(len(graph)) if is_small(graph) else worth_drawing(problem, marks.choice))
        order = [v for v in graph.order if v in shown]
        # A sized plan does not count on the 1 that stands in where no cost is given.
        self.has_costs = not (marks.is_sized and problem.default_is_assumed)
        costs = problem.vertex_costs
        self.priced = any(cost not in (1, math.inf) for cost in costs) or 2 * costs.count(math.inf) > len(costs)
        labels = {v: self._labels(v) for v in order}
        sizes = {v: self._box_size(texts, len(self._numbers(v))) for v, texts in labels.items()}
        directed = [(u, v) for u in order for v in sorted(graph.children[u] & shown)]
        bidirected = [(u, v) for u in order for v in sorted(graph.siblings[u] & shown) if u < v]
        centres = None
        if len(shown) == len(graph) and problem.positions.keys() >= graph.index.keys():
            centres = scaled({v: problem.positions[graph.names[v]] for v in order}, sizes)
            if centres is None:
                self.notes.append("the file's positions are too close together, so a layered layout is used")
        centres = centres or layered(order, sizes, directed, bidirected)
        edges = [(u, v, False) for u, v in directed] + [(u, v, True) for u, v in bidirected]
        self.risks = self._drawable(risks, shown)
        centres, curves, is_clear = with_room(edges + self.risks, centres, sizes, square=self.roles["treatment"])
        if not is_clear:
            self.notes.append("the picture is so crowded that an edge runs behind a box, or along another edge")
        for number, (curve, (_, _, arc)) in enumerate(zip(curves, edges + self.risks, strict=True)):
            self._edge(curve, arc, is_risk=number >= len(edges))
        for v in order:
            self._node(v, centres[v], sizes[v], labels[v])
        corners = [centres[v] + sign * (np.array(sizes[v]) / 2 + 6) for v in order for sign in (1, -1)]
        self._frame(np.vstack([*corners, *curves]), shown, bool(bidirected))

    def _drawn(self, vertices: Iterable[int]) -> frozenset[int]:
        return self.graph.vertices(self.problem.graph.named(vertices))

    def _drawable(self, risks: Sequence[Arrow], shown: set[int]) -> list[tuple[int, int, bool]]:
        index = self.graph.index
        ends = [(index.get(tail, -1), index.get(head, -1), mark == CONFOUNDER) for tail, mark, head in risks]
        drawn = [edge for edge in ends if edge[0] in shown and edge[1] in shown][:MOST_RISKS]
        if len(drawn) < len(risks):
            self.notes.append(
                f"{len(drawn)} of the {len(risks):,} fatal edges are drawn; mcid assumptions has them all"
            )
        return drawn

    def _text(self, text: str, size: float, at: Any = (0, 0), **style: Any) -> Any:
        return self.axes.text(
            *at, text, **{"size": size, "ha": "center", "va": "center", "color": INK} | style, zorder=4
        )

    def _extent(self, text: Any) -> tuple[float, float]:
        box = text.get_window_extent(self.renderer)
        return box.width, box.height

    def _labels(self, v: int) -> list[Any]:
        name = "".join(c if c.isprintable() else " " for c in self.graph.names[v])
        lines = textwrap.wrap(name, 20, max_lines=4, placeholder=" …", break_long_words=len(name) > 32)
        texts = [self._text("\n".join(lines), NAME_SIZE, color=FAINT if v in self.roles["left out"] else INK)]
        for words, is_chosen in self._remarks(v):
            texts.append(self._text(words, SMALL_SIZE, **({"weight": "bold"} if is_chosen else {"color": FAINT})))
        return texts

    def _remarks(self, v: int) -> Iterator[tuple[str, bool]]:
        """The small lines in a box, each with whether the plan chooses that."""
        if v not in self.own:
            yield "latent", False
            return
        cost, price = self.problem.vertex_costs[self.own[v]], self.problem.prices.get(self.own[v])
        if self.priced and cost not in (None, math.inf):
            yield f"cost {amount(cost)}", False
        elif not self.priced and cost == math.inf:
            yield "cannot be set", False
        if price is not None:
            is_bought = v in self.roles["bought"]
            yield f"{'record,' if is_bought else 'price'} {amount(price)}", is_bought
        yield from ((words, True) for role, words in USES.items() if v in self.roles[role])

    def _numbers(self, v: int) -> list[int]:
        return [k for k, experiment in enumerate(self.design, 1) if v in experiment]

    def _box_size(self, texts: list[Any], badges: int) -> tuple[float, float]:
        widths, heights = zip(*map(self._extent, texts), strict=True)
        return max(14, *widths) + 16 + BADGE * badges, sum(heights) + len(heights) + 13

    def _box(self, centre: Any, size: tuple[float, float], roles: Collection[str], chosen: bool = False) -> None:
        from matplotlib.patches import FancyBboxPatch

        fills = [CHOSEN] if chosen else [FILLS[role] for role in roles if role in FILLS]
        for inset in (0, 2.2) if "outcome" in roles else (0,):
            width, height = size[0] - 2 * inset, size[1] - 2 * inset
            rounding = 0 if "treatment" in roles else min(size[1] / 2, ROUNDING) - inset
            self.axes.add_patch(
                FancyBboxPatch(
                    (centre[0] - width / 2, centre[1] - height / 2),
                    width,
                    height,
                    f"round,pad=0,rounding_size={rounding}",
                    facecolor=fills[0] if fills else "white",
                    edgecolor=FAINT if "left out" in roles else INK,
                    linestyle=(0, (1, 2)) if "left out" in roles else "-",
                    linewidth=1.9 if "treatment" in roles and not inset else 0.8,
                    joinstyle="miter",
                    zorder=3,
                )
            )

    def _badge(self, at: Any, number: int) -> None:
        from matplotlib.patches import Circle

        self.axes.add_patch(Circle(at, 5.5, facecolor=INK, linewidth=0, zorder=3.5))
        self._text(str(number), SMALL_SIZE, (at[0], at[1] + 0.5), color="white", weight="bold")

    def _node(self, v: int, centre: Array, size: tuple[float, float], texts: list[Any]) -> None:
        numbers = self._numbers(v)
        self._box(centre, size, [role for role, members in self.roles.items() if v in members], bool(numbers))
        top = centre[1] - size[1] / 2 + 7
        for text in texts:
            height = self._extent(text)[1] + 1
            text.set_position((centre[0] + BADGE * len(numbers) / 2, top + height / 2))
            top += height
        for i, number in enumerate(numbers):
            self._badge((centre[0] - size[0] / 2 + 11.5 + BADGE * i, centre[1]), number)

    def _edge(self, curve: Array, arc: bool, is_risk: bool = False) -> None:
        from matplotlib.patches import Polygon

        colour, dashes = (RISK, (0, (1, 1.8))) if is_risk else (ARC, (0, (4, 2.5))) if arc else (INK, "-")
        for _ in range(2 if arc else 1):  # a head at each end
            tip = curve[-1]
            shaft = curve[np.hypot(*(curve - tip).T) > 6]
            shaft = shaft if len(shaft) else curve[:1]
            along = (tip - shaft[-1]) / max(float(np.hypot(*(tip - shaft[-1]))), 1e-9)
            base, across = tip - 6.5 * along, 2.4 * np.array([-along[1], along[0]])
            self.axes.add_patch(Polygon([tip, base + across, base - across], color=colour, linewidth=0, zorder=2))
            curve = np.vstack([shaft, base])[::-1]
        self.axes.plot(*curve.T, color=colour, linewidth=0.9, linestyle=dashes, zorder=1)

    def _frame(self, points: Array, shown: set[int], has_arcs: bool) -> None:
        """Add the legend to the right, and fit the page."""
        problem = self.problem
        (left, top), (right, bottom) = points.min(0), points.max(0)
        x, y = right + 34, top + 8
        marks: list[tuple[Any, str, object]] = [  # each with whether the picture has it
            ("treatment", "treatment", True),
            ("outcome", "outcome", True),
            ("given", "given", problem.conditioned),
            (False, "cause", True),
            (True, "hidden confounder", has_arcs),
            ("risk", "absent edge that\nwould break the plan", self.risks),
            ("bought", f"recorded, cost {amount(problem.price(self.marks.choice.bought))}", self.roles["bought"]),
            ("left out", "not recorded", self.roles["left out"]),
        ]
        entries = [(mark, words) for mark, words, is_drawn in marks if is_drawn]
        for k, experiment in enumerate(self.design[:12], 1):
            cost = problem.known_cost([frozenset(map(self.own.__getitem__, experiment))])
            words = f"experiment {k}" + ("" if cost is None or not self.has_costs else f", cost {amount(cost)}")
            if hidden := len(experiment - shown):
                words += f"\n({hidden} of its {len(experiment)} not shown)"
            entries.append((k, words))
        if not self.marks.gives_the_effects:
            words = "The effect is not identified." if len(problem.asked) == 1 else "Not every effect is identified."
            entries.append((None, "This plan does not give the effect." if self.marks.is_sized else words))
        elif not self.design:
            entries.append((None, "No experiment is needed."))
        if len(problem.asked) > 1:
            entries += [(None, textwrap.fill(problem.title(effect), 40)) for effect in problem.asked[:8]]
        if self.priced and math.inf in problem.vertex_costs:
            entries.append((None, "Only what has a cost\ncan be intervened on."))
        elif not self.priced and self.has_costs and (self.design or not problem.default_is_assumed):
            entries.append((None, "Each intervention costs 1." if problem.prices else "Each variable costs 1."))
        if len(shown) < len(problem.graph):
            self.notes.append(f"only the {len(shown)} of {len(problem.graph):,} variables that matter most are drawn")
            entries.append((None, f"Only {len(shown)} of {len(problem.graph):,} variables\nare shown."))
        for mark, words in entries:
            if isinstance(mark, bool) or mark == "risk":
                self._edge(np.linspace((x - 2, y), (x + 28, y), 30), mark is True, is_risk=mark == "risk")
            elif isinstance(mark, int):
                self._box((x + 13, y), (26, 16), (), chosen=True)
                self._badge((x + 13, y), mark)
            elif mark:
                self._box((x + 13, y), (24, 13), [mark])
            indent = 0 if mark is None else 37
            width, height = self._extent(self._text(words, 8.5, (x + indent, y - 4), ha="left", va="top"))
            right, y = max(right, x + indent + width), y + height + 11
        left, top, right, bottom = left - MARGIN, top - MARGIN, right + MARGIN, max(bottom + MARGIN, y)
        self.axes.set(xlim=(left, right), ylim=(bottom, top))
        self.figure.set_size_inches((right - left) / 72, (bottom - top) / 72)
