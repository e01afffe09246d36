"""The report's charts. Runs that did not finish stay in each of them, as slower than the limit."""

import io
import math
import statistics
from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colors, style
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from mcid.studies.summary import AXES, Summary, pooled

AXIS_TITLES = {"n": "variables", "m": "layers", "districts": "districts", "mean": "mean of the Poisson costs"}
COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f", "#6a3d9a",
    "#8c510a", "#a6a600",
)  # fmt: skip
MARKERS = "osDvPX*<>ph"
STYLE = {"text.parse_math": False, "svg.hashsalt": "mcid", "axes.spines.top": False, "axes.spines.right": False}
SHORTEST = 1e-5


class Chart(NamedTuple):
    title: str
    caption: str
    svg: bytes


def charts(summary: Summary) -> Iterator[Chart]:
    with style.context(["default", STYLE]):
        families = sorted({setting[0] for series in summary.seconds.values() for setting in series})
        for family in families:
            varied = [axis for axis in AXES if len(_values(summary, family, axis)) > 1]
            for axis in varied:
                if axis in AXIS_TITLES:
                    yield _times(summary, family, axis)
            if {"p", "q"} & set(varied) and _values(summary, family, "q"):
                yield _heat_maps(summary, family)
            if _values(summary, family, "n") and any(name in summary.ratios for name in summary.heuristics()):
                yield _ratios(summary, family)
        if families:
            yield _cactus(summary)


def _values(summary: Summary, family: str, axis: str) -> list[Any]:
    return sorted({key[0] for series in summary.seconds.values() for key, _ in pooled(series, family, (axis,))})


def _looks(summary: Summary) -> dict[str, dict[str, Any]]:
    styles = zip(sorted(summary.seconds), cycle(COLOURS), cycle(MARKERS))
    return {name: {"color": c, "marker": m, "markersize": 5, "label": f" {name}"} for name, c, m in styles}


def _plot(x_title: str, y_title: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(8.6, 3.9), layout="constrained")
    axes = figure.add_subplot(xlabel=x_title, ylabel=y_title)
    axes.grid(alpha=0.25)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return figure, axes


def _finished(figure: Figure, title: str, caption: str, legend: bool = True) -> Chart:
    if legend:
        figure.legend(loc="outside right upper", frameon=False)
    output = io.BytesIO()
    figure.savefig(output, format="svg", metadata={"Date": None})
    return Chart(title, caption, output.getvalue())


def median_band(values: list[float]) -> tuple[float, float, float]:
    """The median with a distribution-free 95% interval, from order statistics. It is right beside time-outs."""
    ordered = sorted(values)
    outer = max(0, math.floor((len(ordered) - 1.96 * math.sqrt(len(ordered))) / 2) - 1)
    return ordered[outer], statistics.median(ordered), ordered[-1 - outer]


def _plain_ticks(axis: Any) -> None:
    """Powers of ten are written as formulas by default, and formulas are off so that names stay text."""
    low, high = axis.get_view_interval()
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    axis.set_major_formatter(plain)
    axis.set_minor_formatter(plain if high < 10 * low else NullFormatter())


def _mark_limit(axes: Any, limit: float) -> None:
    axes.axhline(limit, color="#555555", linestyle=":", linewidth=1, label="time limit")
    axes.set_yscale("log")
    _plain_ticks(axes.yaxis)


def _times(summary: Summary, family: str, axis: str) -> Chart:
    figure, axes = _plot(AXIS_TITLES[axis], "seconds")
    limit = summary.limits["time_limit"]
    raised = 0
    for name, look in _looks(summary).items():
        groups = list(pooled(summary.seconds[name], family, (axis,)))
        if not groups:
            continue
        x = np.array([key[0] for key, _ in groups])
        low, middle, high = np.maximum(SHORTEST, [median_band(values) for _, values in groups]).T
        axes.plot(x, np.where(np.isfinite(middle), middle, np.nan), **look)
        axes.fill_between(
            x,
            np.minimum(low, limit),
            np.minimum(high, limit),
            color=look["color"],
            alpha=min(0.15, 0.5 / len(summary.seconds)),
            lw=0,
        )
        unfinished = [(at, v.count(math.inf), len(v)) for at, (_, v) in zip(x, groups, strict=True) if math.inf in v]
        for at, count, total in unfinished:
            place = {"xytext": (0, 4 + 10 * raised), "textcoords": "offset points", "ha": "center"}
            axes.annotate(f"▲{count}/{total}", (at, limit), color=look["color"], size=7.5, **place)
        raised += bool(unfinished)
    _mark_limit(axes, limit)
    caption = (
        "Median seconds with a 95% confidence band, over the seeds and all other parameters. ▲ counts the runs that "
        "did not finish; they rank as slowest, and where they are half or more there is no median to draw."
    )
    return _finished(figure, f"Time against {AXIS_TITLES[axis]} ({family})", caption)


def _heat_maps(summary: Summary, family: str) -> Chart:
    ps, qs = _values(summary, family, "p"), _values(summary, family, "q")
    cells = {name: dict(pooled(series, family, ("p", "q"))) for name, series in sorted(summary.seconds.items())}
    columns = min(3, len(cells))
    rows = math.ceil(len(cells) / columns)
    figure = Figure(figsize=(min(8.6, 1.4 + 3.4 * columns), 2.7 * rows + 0.3), layout="constrained")
    medians = [max(SHORTEST, statistics.median(values)) for own in cells.values() for values in own.values()]
    finite = [median for median in medians if median < math.inf] or [summary.limits["time_limit"]]
    norm = colors.LogNorm(min(finite), max(finite) * 1.01)
    for place, (name, own) in enumerate(cells.items(), 1):
        axes = figure.add_subplot(rows, columns, place, xlabel="p (directed)", ylabel="q (bidirected)")
        axes.set_title(name, size=10)
        axes.set_facecolor("#dddddd")
        grid = np.full((len(qs), len(ps)), np.nan)
        for (p, q), values in own.items():
            grid[qs.index(q), ps.index(p)] = max(SHORTEST, statistics.median(values))
            if math.inf in values:
                box = {"facecolor": "white", "pad": 1, "linewidth": 0}
                axes.text(
                    ps.index(p), qs.index(q), f"▲{values.count(math.inf)}", size=6.5, ha="center", va="center", bbox=box
                )
        image = axes.imshow(np.ma.masked_invalid(grid), norm=norm, origin="lower", aspect="auto")
        for ticks, values in ((axes.set_xticks, ps), (axes.set_yticks, qs)):
            step = math.ceil(len(values) / 6)
            ticks(range(0, len(values), step), [f"{value:g}" for value in values[::step]], size=8)
    _plain_ticks(figure.colorbar(image, ax=figure.axes, label="median seconds").ax.yaxis)
    caption = "▲ counts the runs that did not finish. A grey cell has no runs, or half or more did not finish."
    return _finished(figure, f"Time over the edge probabilities ({family})", caption, legend=False)


def _ratios(summary: Summary, family: str) -> Chart:
    figure, axes = _plot("variables", "cost over the optimum")
    for name in summary.heuristics():
        if groups := list(pooled(summary.ratios.get(name, {}), family, ("n",))):
            x = [key[0] for key, _ in groups]
            mean = np.array([np.mean(values) for _, values in groups])
            error = np.array([1.96 * np.std(v, ddof=1) / len(v) ** 0.5 if len(v) > 1 else 0 for _, v in groups])
            look = _looks(summary)[name]
            axes.plot(x, mean, fillstyle="none", **look)
            axes.fill_between(x, np.maximum(1, mean - error), mean + error, color=look["color"], alpha=0.12, lw=0)
    axes.axhline(1, color="#555555", linestyle=":", linewidth=1, label="optimum")
    caption = "Means with 95% confidence bands, over the instances whose optimum is proved and above zero."
    return _finished(figure, f"The heuristics' cost over the optimum ({family})", caption)


def _cactus(summary: Summary) -> Chart:
    figure, axes = _plot("instances finished", "seconds")
    for name, look in _looks(summary).items():
        times = np.sort(np.concatenate([np.frombuffer(values) for values in summary.seconds[name].values()]))
        done = np.maximum(SHORTEST, times[np.isfinite(times)])
        shown = np.unique(np.linspace(0, len(done) - 1, min(len(done), 300)).astype(int))
        look["label"] += f" ({len(done):,} of {len(times):,})"
        axes.plot(shown + 1, done[shown], markevery=max(1, len(shown) // 10), **look)
    _mark_limit(axes, summary.limits["time_limit"])
    caption = "How many instances each solver finishes within a given time. A heuristic finishes without a proof."
    return _finished(figure, "Cactus plot", caption)
