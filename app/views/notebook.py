"""A design in a notebook: its words, its formula and its picture."""

import base64
import html
from contextlib import suppress

from mcid.graphs.errors import InputError
from mcid.models.problem import Choice, Problem
from mcid.views.drawing import render


def as_html(words: str, problem: Problem, choice: Choice) -> str:
    # The classes keep MathJax away from names such as $x$.
    page = f'<div class="tex2jax_ignore mathjax_ignore"><pre>{html.escape(words)}</pre>'
    with suppress(InputError):  # without matplotlib there are only the words
        picture = base64.b64encode(render(problem, choice, "svg")[0])
        page += f'<img alt="The graph and its design" src="data:image/svg+xml;base64,{picture.decode()}">'
    return page + "</div>"
