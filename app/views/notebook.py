"""An answer in a notebook: its words and its picture."""

import base64
import html
from collections.abc import Callable
from contextlib import suppress

from mcid.graphs.errors import InputError


def with_picture(words: str, svg: Callable[[], bytes], caption: str) -> str:
    # The classes keep MathJax away from names such as $x$.
    page = f'<div class="tex2jax_ignore mathjax_ignore"><pre>{html.escape(words)}</pre>'
    with suppress(InputError):  # without matplotlib there are only the words
        page += f'<img alt="{caption}" src="data:image/svg+xml;base64,{base64.b64encode(svg()).decode()}">'
    return page + "</div>"
