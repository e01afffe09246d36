"""JSON with an object for each node and edge, as causalfusion and networkx write it."""

from collections.abc import Mapping
from typing import Any

from mcid.graphs.errors import InputError, excerpt, located
from mcid.instances.formats import fusion, instance_json
from mcid.instances.formats.parsing.builder import Builder
from mcid.models.diagram import Diagram
from mcid.models.fields import as_list, as_mapping, as_name, as_names

_ENDS = (("from", "to"), ("from_", "to_"), ("source", "target"))
_UNDERSTOOD = ("nodes", "edges", "links", "name", "task", "graph", "directed", "multigraph")


def matches(text: str, suffix: str) -> bool:
    return instance_json.lists_edges(text)


def read(text: str) -> Diagram:
    whole = as_mapping(instance_json.parse(text))
    inner = whole.get("graph")
    data = {**whole, **inner} if isinstance(inner, Mapping) and "edges" in inner else whole
    builder = Builder(y_up=False)
    identifiers = ("name", "id") if _by_name(data) else ("id", "name")
    for number, entry in enumerate(_listed(data, "nodes"), 1):
        with located(f"node {number}"):
            attributes = _flat(entry) if isinstance(entry, Mapping) else {"name": entry}
            name = as_name(attributes.pop(next((key for key in identifiers if key in attributes), ""), None))
            fusion.add_node(builder, name, attributes)
    declared = bool(builder.nodes)
    if type(data.get("directed", True)) is not bool:
        raise InputError("directed: edges are listed both here and under 'edges'; keep one list")
    for number, entry in enumerate(_listed(data, "edges") + _listed(data, "links"), 1):
        with located(f"edge {number}"):
            attributes = _flat(as_mapping(entry))
            keys = next((pair for pair in _ENDS if set(pair) <= attributes.keys()), None)
            if keys is None:
                raise InputError(f"expected from and to, or source and target, in {excerpt(entry)}")
            tail, head = (as_name(attributes.pop(key)) for key in keys)
            builder.require_nodes([tail, head] if declared else [])
            builder.add_edges([tail], "->" if data.get("directed", True) else "--", [head], attributes)
    with located("task"):
        for key, names in as_mapping(data.get("task") or {}).items():
            fusion.add_task(builder, key, as_names(names or []))
    for key in data:
        if key not in _UNDERSTOOD and data[key]:
            if key in ("bidirected", "latent", "latents"):
                raise InputError(f"{key}: beside a list of 'edges', say this in the type of each edge or node")
            builder.remark("these keys are not used:", key)
    builder.diagram.name = str(data.get("name") or "")
    return builder.finish()


def _by_name(data: Mapping[str, Any]) -> bool:
    """causalfusion's edges hold the nodes' names, and networkx's their ids."""
    edges = _listed(data, "edges")
    return bool(edges) and isinstance(edges[0], Mapping) and "source" not in edges[0]


def _listed(data: Mapping[str, Any], key: str) -> list[Any]:
    with located(key):
        return as_list(data.get(key) or [])


def _flat(entry: Mapping[str, Any]) -> dict[str, Any]:
    nested = {k: v for inner in entry.values() if isinstance(inner, Mapping) for k, v in inner.items()}
    return {key.replace("type_", "type"): v for key, v in (nested | dict(entry)).items() if v is not None}
