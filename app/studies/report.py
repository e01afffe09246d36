"""A study's report: one self-contained HTML page and a CSV, from the results file alone."""

import base64
import csv
import json
import math
import statistics
from collections.abc import Iterable
from html import escape
from pathlib import Path
from string import Template

from mcid.instances.files import PathLike, atomic_output, write_text
from mcid.instances.generators import PARAMETERS
from mcid.models.fields import as_cell
from mcid.studies.store import LIMITS, PAGE, TABLE, read_rows, read_settings, require_own_outputs
from mcid.studies.summary import OUTCOMES, Summary
from mcid.views.blocks import Table, as_html

COLUMNS = (
    "instance", "family", *PARAMETERS, "solver", "presolve", "status", "stopped", "failure", "cost", "lower_bound",
    "seconds", "build_seconds", "solve_seconds", "variables", "rows", "peak_memory_mb", *LIMITS, "reason",
)  # fmt: skip
MOST_DISAGREEMENTS = 200


def report(folder: PathLike) -> Path:
    """Rebuild report.html and results.csv, also while the study runs. Returns the page's path.

    Args:
        folder: a study's.

    >>> with open("tiny.toml", "w") as spec:
    ...     print('solvers = ["auto", "greedy"]', 'instances = [{family = "layers", m = 2}]', sep="\\n", file=spec)
    >>> _ = mcid.study("tiny.toml", "results", workers=1)
    >>> mcid.report("results").name
    'report.html'
    """
    return write_report(Path(folder), Summary(Path(folder)))


def write_report(folder: Path, summary: Summary) -> Path:
    require_own_outputs(folder)
    title = read_settings(folder).get("name", folder.resolve().name)
    with atomic_output(folder / TABLE) as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for row in read_rows(folder):
            row |= row.get("model_size") or {}
            writer.writerow([as_cell(value) if isinstance(value, str) else value for value in map(row.get, COLUMNS)])
    body = [_overview(summary), _counts(summary), _disagreements(summary), *_charts(summary), _machines(summary)]
    template = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    write_text(folder / PAGE, template.substitute(title=escape(str(title)), body="\n".join(body)))
    return folder / PAGE


def _overview(summary: Summary) -> str:
    if not summary.runs:
        return "<p>No run is recorded yet.</p>"
    limits = {key: escape(str(value)) for key, value in summary.limits.items()}
    return (
        f"<p>{summary.runs:,} runs, each limited to {limits['time_limit']} s, {limits['memory_limit']} MB and "
        f"{limits['threads']} {'thread' if limits['threads'] == '1' else 'threads'}. "
        "Times include building the model, and leave out start-up and imports.</p>"
    )


def _counts(summary: Summary) -> str:
    shown = [o for o in OUTCOMES if o in ("proved", "time-out") or any(c[o] for c in summary.outcomes.values())]
    rows = []
    for name, counts in sorted(summary.outcomes.items()):
        median = statistics.median(value for values in summary.seconds[name].values() for value in values)
        ratios = [value for values in summary.ratios.get(name, {}).values() for value in values]
        tallies = [counts.total(), *(counts[outcome] for outcome in shown), summary.disputes[name]]
        rows.append(
            [
                name,
                *(f"{count:,}" for count in tallies),
                f"{median:.3g}" if median < math.inf else "unfinished",
                f"{statistics.fmean(ratios):.3f}" if ratios else "",
            ]
        )
    header = ["solver", "runs", *shown, "refuted", "median seconds", "mean cost / optimum"]
    return f'<h2>Solved counts</h2><div class="scroll">{as_html([Table([header, *rows], 1)])[0]}</div>'


def _disagreements(summary: Summary) -> str:
    found = summary.disagreements()
    if not found:
        return "<h2>Disagreements</h2><p>None: no bound passes another solver's cost, and no design failed.</p>"
    items = "".join(f"<li>{escape(text)}</li>" for text in found[:MOST_DISAGREEMENTS])
    lead = f"{len(summary.disputed):,} instances have answers that cannot all be true."
    return f'<h2>Disagreements</h2><p class="alarm">{lead} They are saved under disagreements/.</p><ul>{items}</ul>'


def _charts(summary: Summary) -> Iterable[str]:
    try:
        from mcid.studies.charts import charts
    except ModuleNotFoundError:
        return [
            "<p>The charts need matplotlib: <code>pip install 'mcid[draw]'</code>, then <code>mcid report</code>.</p>"
        ]
    return [
        f'<h2>{escape(title)}</h2><figure><img alt="{escape(title)}" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
        for title, caption, svg in charts(summary)
    ]


def _machines(summary: Summary) -> str:
    items = [
        "<li>"
        + "<br>".join(escape(", ".join(f"{k} {v}" for k, v in part.items())) for part in json.loads(text))
        + "</li>"
        for text in sorted(summary.environments)
    ]
    mixed = '<p class="alarm">The runs come from different machines or versions, and their times are pooled.</p>'
    return f"<h2>Machines and versions</h2>{mixed if len(items) > 1 else ''}<ul>{''.join(items)}</ul>"
