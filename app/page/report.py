"""A study's protocol as one HTML file: the plan, its assumptions and its sizes."""

import html

from mcid.api.assumptions import Assumptions
from mcid.api.results import Result
from mcid.api.sizing import Sizing
from mcid.views.notebook import with_picture

STYLE = (
    "body{font:16px/1.5 system-ui,sans-serif;max-width:52rem;margin:2rem auto;padding:0 1rem}"
    "pre{white-space:pre-wrap;font-size:14px}img{max-width:100%}"
)


def report(result: Result, picture: bytes, assumptions: Assumptions, sizing: Sizing | str, instance: str) -> str:
    """In place of the sizing there may be the reason why there is none."""
    sections = {
        "The plan": with_picture(str(result), lambda: picture, "The diagram and its plan"),
        "What it rests on": f"<pre>{html.escape(str(assumptions))}</pre>",
        "How many participants": f"<p>{html.escape(sizing)}</p>" if isinstance(sizing, str) else sizing._repr_html_(),
        "The instance": f"<pre>{html.escape(instance)}</pre>",
    }
    title = html.escape("Protocol: " + "; ".join(map(result.problem.title, result.problem.asked)))
    body = "".join(f"<h2>{heading}</h2>\n{content}\n" for heading, content in sections.items())
    head = f'<meta charset="utf-8"><title>{title}</title><style>{STYLE}</style>'
    return f'<!doctype html>\n<html lang="en">{head}\n<h1>{title}</h1>\n{body}</html>\n'
