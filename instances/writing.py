"""Writing a diagram as JSON, dagitty or DOT, so that it reads back the same."""

import re
from decimal import Decimal
from pathlib import Path
from urllib.parse import quote

from mcid.graphs.errors import InputError
from mcid.instances.files import PathLike, write_text
from mcid.instances.formats import instance_json
from mcid.instances.formats.arrows import EXACT_NAME
from mcid.instances.formats.parsing.builder import GRAPH_OPTIONS
from mcid.models.amounts import written
from mcid.models.diagram import Diagram
from mcid.models.edges import CAUSE, CONFOUNDER, Arrow
from mcid.models.effects import NamedEffect

SUFFIXES = {".json": "json", ".dagitty": "dagitty", ".txt": "dagitty", ".dot": "dot", ".gv": "dot"}


def write_diagram(diagram: Diagram, path: PathLike) -> list[str]:
    """Write the file, and return notes on what its format cannot hold."""
    kind = SUFFIXES.get(Path(path).suffix.casefold())
    if kind is None:
        raise InputError(f"{path}: the output must end in .json, .dagitty or .dot")
    write_text(path, as_text(diagram, kind))
    return left_out_of(diagram, kind, str(path))


def left_out_of(diagram: Diagram, kind: str, title: str) -> list[str]:
    lost = [key for key in ("available", "constraints", "name", "description") if getattr(diagram, key)]
    if kind == "json" or not lost:
        return []
    return [f"{title} cannot hold these, so they are left out: {', '.join(lost)}. JSON holds everything"]


def as_text(diagram: Diagram, kind: str) -> str:
    if kind == "json":
        return instance_json.write(diagram)
    dot = kind == "dot"
    identifiers = _identifiers(diagram.names())
    lines = ["digraph {" if dot else "dag {"]
    data = Diagram(**{key: getattr(diagram, key) for key in GRAPH_OPTIONS}).to_dict()
    lines += [f'{key}="{_spelled(data[key])}"' for key in GRAPH_OPTIONS if key in data]
    if diagram.effects:
        lines.append(f'effects="{"; ".join(map(_effect_text, diagram.effects))}"')
    roles = [
        (set(diagram.treatment), "exposure=true" if dot else "exposure"),
        (set(diagram.outcome), "outcome=true" if dot else "outcome"),
        (set(diagram.given), "given=true" if dot else "given"),
        (set(diagram.latent), 'observed="no"' if dot else "latent"),
    ]
    for name, identifier in identifiers.items():
        attributes = [mark for members, mark in roles if name in members]
        for mark, amounts in (
            ("cost", diagram.costs),
            ("measure_cost", diagram.measure_costs),
            ("spread", diagram.spreads),
            ("share_of_yes", diagram.binary),
        ):
            attributes += [f'{mark}="{_spelled(written(amounts[name]))}"'] if name in amounts else []
        if name in diagram.positions:
            x, y = diagram.positions[name]
            attributes.append(f'pos="{_spelled(x)},{_spelled(-y if dot else y)}"')
        if _needs_a_stand_in(name):
            attributes.append(f'{EXACT_NAME}="{quote(name, safe="")}"')
        lines.append(identifier + (f" [{','.join(attributes)}]" if attributes else ""))
    for mark, edges in ((CAUSE, diagram.directed), (CONFOUNDER, diagram.bidirected)):
        for u, v in edges:
            attributes = ["dir=both,style=dashed"] if dot and mark == CONFOUNDER else []
            if diagram.coefficients and (value := diagram.coefficients.get(Arrow.of(u, mark, v))) is not None:
                attributes.append(f'beta="{_spelled(value)}"')
            edge = f"{identifiers[u]} {CAUSE if dot else mark} {identifiers[v]}"
            lines.append(f"{edge} [{','.join(attributes)}]" if attributes else edge)
    return "\n".join(lines) + "\n}\n"


def _spelled(number: float | str) -> str:
    """With no exponent, since dagitty would read 1e-07 as -7."""
    return f"{Decimal(repr(number)):f}" if isinstance(number, float) else str(number)


def _effect_text(effect: NamedEffect) -> str:
    treatment, outcome, given = (", ".join(quote(name, safe="") for name in names) for names in effect)
    return f"P({outcome} | do({treatment}), {given})" if given else f"P({outcome} | do({treatment}))"


def _needs_a_stand_in(name: str) -> bool:
    """Neither grammar can quote a control character or every backslash, and dagitty forbids two words."""
    return not name.isprintable() or "\\" in name or name in ("graph", "node")


def _identifiers(names: list[str]) -> dict[str, str]:
    taken = set(names)
    identifiers: dict[str, str] = {}
    for name in names:
        text = name
        if _needs_a_stand_in(name):
            text = re.sub(r"[^\w ]", "_", name, flags=re.ASCII) + "_"
            while text in taken:
                text += str(len(identifiers))
            taken.add(text)
        keyword = text.casefold() in ("edge", "node", "graph", "digraph", "subgraph", "strict", "o")
        plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", text) and not keyword
        identifiers[name] = text if plain else '"' + text.replace('"', '\\"') + '"'
    return identifiers
