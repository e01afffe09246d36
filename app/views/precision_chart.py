"""Precision against money, for the best few plans."""

import io
import textwrap
from itertools import cycle
from typing import Any

from mcid.planning.facts import SizingFacts
from mcid.views.drawing import NO_DATE, drawing_style
from mcid.views.sizes import summary

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
MOST_PLANS = 5


def render_chart(data: SizingFacts, kind: str) -> bytes:
    """There is a curve for each plan, and then one for the direct trial, if there is one."""
    plans, curves = data.plans, data._curves()
    entries = [(f"{n}. {summary(plan)}", plan, curves[n - 1]) for n, plan in enumerate(plans[:MOST_PLANS], 1)]
    if data.direct and data.direct not in plans[:MOST_PLANS]:
        entries.append((f"Direct trial: {summary(data.direct)}", data.direct, curves[-1]))
    with drawing_style():
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.6, 3.6 + 0.3 * len(entries)), layout="constrained")
        axes = figure.add_subplot(xlabel="total cost", ylabel="standard error")
        looks = zip(cycle(COLOURS), cycle(("-", "--", "-.", ":")), cycle("osD^vP"))
        for (words, plan, curve), (colour, dashes, marker) in zip(entries, looks, strict=False):
            label = textwrap.fill("".join(c if c.isprintable() else " " for c in words), 90, max_lines=2)
            style: dict[str, Any] = {"color": colour, "linestyle": dashes}
            axes.plot([cost for cost, _ in curve], [error for _, error in curve], **style)
            axes.plot(plan.cost, plan.error, marker=marker, label=label, **style)
        axes.set(xlim=(0, 1.6 * max(plan.cost for _, plan, _ in entries) or 1), ylim=(0, 2.5 * plans[0].error))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        figure.legend(loc="outside lower left", frameon=False, fontsize=8.5, handlelength=3.2)
        figure.savefig(output := io.BytesIO(), format=kind, dpi=200, metadata=NO_DATE[kind])
    return output.getvalue()
