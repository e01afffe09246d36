"""The instance JSON."""

import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any

from mcid.graphs.errors import InputError, excerpt
from mcid.instances.files import HEAD, MAX_NESTING
from mcid.models.diagram import Diagram


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries and entries[key] != value:
            raise InputError(f"the key {excerpt(key)} is given twice, with different values")
        entries[key] = value
    return entries


def parse(text: str) -> Any:
    """JSON with exact decimals, and no key given twice."""
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: broken JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"the JSON is nested more than {MAX_NESTING} deep, the limit") from None
    except InputError:
        raise
    except (ValueError, InvalidOperation):
        raise InputError("a number in the JSON has too many digits") from None


def matches(text: str, suffix: str) -> bool:
    if re.match(r"\s*\[\s*\[\s*-?[0-9]", text) or lists_edges(text):
        return False
    if re.match(r'\s*(\{\s*(\}|"(?:[^"\\]|\\.)*"\s*:)|\[\s*[\[{"\]])', text):
        return True
    return bool(re.match(r"\s*\{", text)) and not re.search(r"->|<-|--|[→←↔]", text[:HEAD])


def lists_edges(text: str) -> bool:
    """Whether it is another tool's JSON, with an object for each edge."""
    return bool(re.match(r'\s*\{\s*"', text) and re.search(r'"(?:edges|links)"\s*:\s*\[\s*[{\]]', text))


def read(text: str) -> Diagram:
    diagram = Diagram.from_dict(parse(text))
    diagram.labels = {}  # in a file, the name 1 and the name "1" are the same
    return diagram


def write(diagram: Diagram) -> str:
    """One key a line: short enough to read and edit, whatever the graph's size."""
    try:
        lines = [
            f"  {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in diagram.to_dict().items()
        ]
    except TypeError as error:
        raise InputError(f"a constraint's to_dict() is not JSON: {error}") from None
    return "{\n" + ",\n".join(lines) + "\n}\n"
