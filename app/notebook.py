"""A design in a notebook: its words, its formula and its picture."""

import base64
import html
from contextlib import suppress

from mcid.checking import DesignViews
from mcid.graphs.errors import InputError


def as_html(design: DesignViews) -> str:
    from mcid.drawing import render

    # The classes keep MathJax away from names such as $x$.
    page = f'<div class="tex2jax_ignore mathjax_ignore"><pre>{html.escape(str(design))}</pre>'
    with suppress(InputError):  # without matplotlib there are only the words
        picture = base64.b64encode(render(design.problem, design.problem.read_design(design.experiments), "svg")[0])
        page += f'<img alt="The graph and its design" src="data:image/svg+xml;base64,{picture.decode()}">'
    return page + "</div>"
