"""From a file or a text to the diagram that the page edits, and back to text."""

import base64
import binascii
import dataclasses
import re
from collections.abc import Callable
from pathlib import PurePath

from mcid.graphs.errors import InputError, listed, located
from mcid.instances.reading import EXAMPLES, diagram_from_bytes, example_names, read_diagram, read_text
from mcid.instances.writing import as_text
from mcid.models.diagram import Diagram
from mcid.models.fields import as_choice
from mcid.models.fields import as_text as text_of
from mcid.page.inputs import Reply, Request, diagram_in
from mcid.page.placing import Places, placed, require_drawable
from mcid.views.everyday import without_flags

_SEVERAL = re.compile(r"the text holds (\d+) graphs")
_LISTED = re.compile(r"^  \d+\. (.*)", re.MULTILINE)


def as_document(diagram: Diagram, positions: Places) -> Reply:
    """`positions` are those that the variables had before."""
    require_drawable(diagram)
    diagram.positions = placed(diagram, positions)
    notes = diagram.all_notes() + list(diagram.disputes.values())
    if names := [version.name for version in diagram.versions]:
        notes.append(f"these are all the edges and latents of {listed(names, 8)}, so the plan is right for each")
    return {"instance": diagram.to_dict(), "adjusted": diagram.adjusted, "notes": list(map(without_flags, notes))}


def _chosen(read: Callable[[str | None], Diagram], request: Request, positions: Places) -> Reply:
    """A choice of graph counts only where there are several, which are then listed."""
    try:
        return as_document(read(None), positions)
    except InputError as error:
        if not (several := _SEVERAL.match(str(error))):
            raise
        choices = {"graphs": _LISTED.findall(str(error)), "count": int(several[1])}
    if not request.get("graph"):
        return choices | {"error": f"there are {several[1]} graphs in this: choose one from the list, or all"}
    try:
        return choices | as_document(read(text_of(request["graph"])), positions)
    except InputError as error:
        return choices | {"error": without_flags(str(error))}


def opened(request: Request) -> Reply:
    if "example" in request:
        return as_document(read_diagram(EXAMPLES / f"{as_choice(request['example'], example_names())}.json"), {})
    name = text_of(request.get("name"))
    with located(name):
        try:
            content = base64.b64decode(text_of(request.get("content")), validate=True)
        except binascii.Error:
            raise InputError("the file did not arrive whole") from None
        suffix, encoding = PurePath(name).suffix, request.get("encoding")
        return _chosen(lambda graph: diagram_from_bytes(content, suffix, encoding, graph), request, {})


def read(request: Request) -> Reply:
    """Just what the text says. The instance only lends its positions."""
    text, positions = text_of(request.get("text")), diagram_in(request).positions
    return _chosen(lambda graph: read_text(text, graph=graph) if text.strip() else Diagram(), request, positions)


def written(request: Request) -> Reply:
    return {"text": as_text(dataclasses.replace(diagram_in(request), positions={}), "dagitty")}


def arranged(request: Request) -> Reply:
    return as_document(dataclasses.replace(diagram_in(request), positions={}), {})
