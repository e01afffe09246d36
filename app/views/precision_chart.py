"""Precision and power against money or people, for the best few plans."""

import io
import textwrap
from itertools import cycle
from typing import Any

from mcid.planning.facts import SizingFacts
from mcid.views.drawing import NO_DATE, drawing_style
from mcid.views.sizes import people_in, summary

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
MOST_PLANS = 5


def render_chart(data: SizingFacts, kind: str) -> bytes:
    """There is a curve for each plan, and then one for the direct trial, if there is one."""
    plans, curves = data.plans, data._curves()
    entries = [(f"{n}. {summary(plan)}", plan, curves[n - 1]) for n, plan in enumerate(plans[:MOST_PLANS], 1)]
    if data.direct and data.direct not in plans[:MOST_PLANS]:
        entries.append((f"Direct trial: {summary(data.direct)}", data.direct, curves[-1]))
    has_costs = any(plan.cost for _, plan, _ in entries) and "rows" not in data.target
    has_power = all("power" in slope for slope in plans[0].slopes)
    has_several = len(plans[0].slopes) > 1
    error = "largest standard error" if has_several else "standard error"

    def effort(cost: float, rows: int) -> float:
        return cost if has_costs else rows

    with drawing_style():
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.6, (5.6 if has_power else 3.6) + 0.3 * len(entries)), layout="constrained")
        panels = figure.subplots(2 if has_power else 1, sharex=True, squeeze=False)[:, 0]
        looks = zip(cycle(COLOURS), cycle(("-", "--", "-.", ":")), cycle("osD^vP"))
        sizes = [effort(plan.cost, people_in(plan)) for _, plan, _ in entries]
        for (words, plan, curve), size, (colour, dashes, marker) in zip(entries, sizes, looks, strict=False):
            label = textwrap.fill("".join(c if c.isprintable() else " " for c in words), 90, max_lines=2)
            style: dict[str, Any] = {"color": colour, "linestyle": dashes}
            efforts = [effort(point.cost, point.rows) for point in curve]
            panels[-1].plot(efforts, [point.error for point in curve], **style)
            panels[-1].plot(size, plan.error, marker=marker, label=label, **style)
            if has_power:
                panels[0].plot(efforts, [point.power for point in curve], **style)
                panels[0].plot(size, min(slope["power"] for slope in plan.slopes), marker=marker, **style)
        if has_power:
            panels[0].set(
                ylabel=f"{'least ' if has_several else ''}power, at {data.target.get('alpha', 0.05):g}", ylim=(0, 1.02)
            )
            panels[0].yaxis.set_major_formatter("{x:.0%}")
        panels[-1].set(xlabel="total cost" if has_costs else "participants", ylabel=error)
        panels[-1].set(xlim=(0, 1.6 * max(sizes) or 1), ylim=(0, 2.5 * plans[0].error))
        panels[-1].xaxis.set_major_formatter("{x:,.10g}")
        for axes in panels:
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
        figure.legend(loc="outside lower left", frameon=False, fontsize=8.5, handlelength=3.2)
        figure.savefig(output := io.BytesIO(), format=kind, dpi=200, metadata=NO_DATE[kind])
    return output.getvalue()
