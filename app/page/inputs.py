"""What a request holds, as the public functions take it. No text from the page is ever taken for a path."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import mcid
from mcid.graphs.errors import InputError, flag
from mcid.models.diagram import Diagram
from mcid.models.fields import as_list, as_mapping, as_names, only_keys
from mcid.page.placing import require_drawable
from mcid.planning.goals import SETTINGS

Request = Mapping[str, Any]
Reply = dict[str, Any]

SAVED_AS = "study.json"
# A pilot is not among them, since it is a path.
TARGET_KEYS = (
    *(each.name for settings in SETTINGS.values() for each in settings),
    "existing",
    "instruments",
    "take_up",
)


def diagram_in(request: Request) -> Diagram:
    diagram = Diagram.from_dict(request.get("instance"))
    require_drawable(diagram)
    return diagram


def require_question(diagram: Diagram) -> None:
    if not (diagram.effects or (diagram.treatment and diagram.outcome)):
        raise InputError("mark a treatment and an outcome: select a variable, and choose its role")


def problem_in(request: Request, to_size: bool = False) -> tuple[mcid.Problem, str]:
    """And its words on a command line. Forbidding a variable leaves the others at the cost of 1, as --forbid does."""
    diagram, words = diagram_in(request), SAVED_AS
    if not to_size and diagram.default_cost is None and set(diagram.costs.values()) == {math.inf}:
        forbidden, diagram.costs, words = list(diagram.costs), {}, f"{SAVED_AS} --default-cost 1"
        diagram.forbid(forbidden)
    diagram.graph()
    require_question(diagram)
    return mcid.Problem(diagram), words


def target_in(request: Request) -> dict[str, Any]:
    """The arguments of `size`. JSON has no list for a key, so rows by experiment come as pairs."""
    target = dict(as_mapping(request.get("target")))
    only_keys(target, TARGET_KEYS)
    if isinstance(target.get("existing"), list):
        target["existing"] = {tuple(as_names(names)): rows for names, rows in map(as_list, target["existing"])}
    return target


def as_flags(target: Mapping[str, Any]) -> Iterator[str]:
    for key, value in target.items():
        option = f"--{key.replace('_', '-')}"
        if value is True:
            yield option
        elif isinstance(value, Mapping):
            for names, each in value.items():
                yield flag(option, as_names(names), str(each)) if names else flag(option, [each])
        else:
            yield flag(option, [value])
