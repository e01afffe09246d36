"""From the text of one graph to a diagram, whatever its notation."""

import importlib

from mcid.models.diagram import Diagram

# The first that matches reads the text. Each is imported only when it is asked.
FORMATS = (
    "instance_json", "node_link_json", "fusion", "graphml", "gml", "mermaid", "unsupported", "model_string", "tetrad",
    "bif", "dagitty_lines", "lavaan", "sif", "arrows", "edge_table",
)  # fmt: skip


def read_notation(text: str, suffix: str = "") -> Diagram:
    """The content decides the format; the extension only settles what it leaves open."""
    formats = (importlib.import_module(f"mcid.instances.formats.{name}") for name in FORMATS)
    diagram: Diagram = next(module for module in formats if module.matches(text, suffix)).read(text)
    return diagram
