"""What the page asks, each answered by the public functions. No text from the page is ever taken for a path."""

import base64
import binascii
import dataclasses
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

import mcid
from mcid.api.protocols import protocol_html
from mcid.graphs.errors import InputError, SolverError, VerificationError, flag, located
from mcid.instances.formats import instance_json
from mcid.instances.reading import EXAMPLES, diagram_from_bytes, example_names, read_diagram, read_text
from mcid.instances.writing import as_text, left_out_of
from mcid.models.diagram import Diagram
from mcid.models.fields import as_choice, as_mapping, only_keys
from mcid.models.fields import as_text as text_of
from mcid.page.placing import placed, require_drawable
from mcid.planning.analysis import Analysis
from mcid.planning.goals import SETTINGS
from mcid.views.blocks import Hint, as_html
from mcid.views.drawing import render
from mcid.views.risks import SECTIONS, clauses, risk_groups
from mcid.views.sizes import describe_sizing

Request = Mapping[str, Any]
Reply = dict[str, Any]

SECONDS = 5  # for each search
ALTERNATIVES = 3
SAVED_AS = "study.json"
TARGET_KEYS = (*(setting.name for settings in SETTINGS.values() for setting in settings), "existing")


def answer(question: str, body: bytes) -> Reply:
    try:
        request = as_mapping(instance_json.parse(body.decode(errors="replace")))
        return QUESTIONS[as_choice(question, QUESTIONS)](request)
    except (InputError, SolverError, VerificationError) as error:
        return {"error": str(error)}
    except Exception as error:
        return {"error": f"mcid failed: {type(error).__name__}: {error}"}


def _diagram(request: Request) -> Diagram:
    diagram = Diagram.from_dict(request.get("instance"))
    require_drawable(diagram)
    return diagram


def _problem(request: Request) -> tuple[mcid.Problem, str]:
    """And its words on a command line. Forbidding a variable leaves the others at the cost of 1, as --forbid does."""
    diagram, words = _diagram(request), SAVED_AS
    if diagram.default_cost is None and set(diagram.costs.values()) == {float("inf")}:
        forbidden, diagram.costs, words = list(diagram.costs), {}, f"{SAVED_AS} --default-cost 1"
        diagram.forbid(forbidden)
    diagram.graph()
    if not (diagram.effects or (diagram.treatment and diagram.outcome)):
        raise InputError("mark a treatment and an outcome: select a variable, and choose its role")
    return mcid.Problem(diagram), words


def as_document(diagram: Diagram, positions: Mapping[str, tuple[float, float]]) -> Reply:
    """`positions` are those that the variables had before."""
    require_drawable(diagram)
    diagram.positions = placed(diagram, positions)
    return {"instance": diagram.to_dict(), "notes": diagram.all_notes()}


def _open(request: Request) -> Reply:
    if "example" in request:
        return as_document(read_diagram(EXAMPLES / f"{as_choice(request['example'], example_names())}.json"), {})
    name = text_of(request.get("name"))
    with located(name):
        try:
            content = base64.b64decode(text_of(request.get("content")), validate=True)
        except binascii.Error:
            raise InputError("the file did not arrive whole") from None
        diagram = diagram_from_bytes(content, PurePath(name).suffix, request.get("encoding"), request.get("graph"))
        return as_document(diagram, {})


def _read(request: Request) -> Reply:
    """Typed text replaces the diagram, but for what the text on the page cannot hold."""
    text, before = text_of(request.get("text")), _diagram(request)
    diagram = read_text(text, graph=request.get("graph")) if text.strip() else Diagram()
    names, lost = set(diagram.names()), []
    if not diagram.constraints:
        diagram.constraints = [rule for rule in before.constraints if names.issuperset(map(str, rule.names()))]
        lost += [str(rule) for rule in before.constraints if rule not in diagram.constraints]
    if not diagram.available:
        diagram.available = [each for each in before.available if names.issuperset(each)]
        lost += [f"the experiment on {', '.join(each)}" for each in before.available if each not in diagram.available]
    diagram.notes += [f"this names a variable that is gone, and is dropped: {words}" for words in lost]
    return as_document(diagram, before.positions)


def _text(request: Request) -> Reply:
    return {"text": as_text(dataclasses.replace(_diagram(request), positions={}), "dagitty")}


def _arrange(request: Request) -> Reply:
    return as_document(dataclasses.replace(_diagram(request), positions={}), {})


def _plan(request: Request) -> Reply:
    problem, source = _problem(request)
    result = mcid.solve(problem, time_limit=SECONDS, top=ALTERNATIVES)
    if len(result.alternatives or ()) < 2:
        result = dataclasses.replace(result, alternatives=None)
    return {
        "sections": as_html(each for each in result._describe(result._details(False, False)) if type(each) is not Hint),
        "result": result.to_dict(),
        "command": f"mcid solve {source} --top {ALTERNATIVES}",
    }


def _assumptions(result: mcid.Result) -> mcid.Assumptions:
    """Of the plan that the page shows, which need not be the only cheapest."""
    plan = (None, None) if result.status in ("optimal", "infeasible") else (result.experiments, result.measure)
    return mcid.assumptions(result.problem, *plan, time_limit=SECONDS)


def _risks(request: Request) -> Reply:
    problem, source = _problem(request)
    found = _assumptions(mcid.solve(problem, time_limit=SECONDS))
    groups = [
        {
            "title": SECTIONS[each.section],
            "repair": each.repair,
            "clauses": [*map(str, each.clauses)],
            "edges": each.edges,
        }
        for each in risk_groups(found)
    ]
    if found.changing:
        title, texts = "The data would do, but the formula might change:", [*map(str, clauses(found.changing))]
        groups.append({"title": title, "repair": "", "clauses": texts, "edges": found.changing})
    return {"groups": groups, "fatal": len(found.fatal), "notes": found.notes, "command": f"mcid assumptions {source}"}


def _sizing(request: Request) -> tuple[mcid.Sizing, str]:
    target = as_mapping(request.get("target"))
    only_keys(target, TARGET_KEYS)
    flags = " ".join(flag(f"--{key.replace('_', '-')}", [value]) for key, value in target.items())
    sizing = mcid.size(_problem(request)[0], **target)
    return sizing, f"mcid size {SAVED_AS} {flags} -o plan.json"


def _size(request: Request) -> Reply:
    sizing, command = _sizing(request)
    return {
        "sections": as_html(describe_sizing(sizing, SAVED_AS, "plan.json")),
        "chart": sizing.chart().decode() if sizing.plans else None,
        "plans": sizing.to_dict(),
        "command": command,
    }


def _save(request: Request) -> Reply:
    kind = as_choice(request.get("kind"), ("json", "dagitty", "svg", "html"))
    diagram = _diagram(request)
    if kind in ("json", "dagitty"):
        return {"content": as_text(diagram, kind), "notes": left_out_of(diagram, kind, "the dagitty text")}
    sizing = _sizing(request)[0] if request.get("target") else None
    problem, plan = _problem(request)[0], sizing if sizing and sizing.plans else None
    if kind == "html":
        page, notes = protocol_html(problem, plan, SECONDS)
    else:
        analysis = plan and Analysis(problem, plan)
        marks = analysis.drawn() if analysis else mcid.solve(problem, time_limit=SECONDS)._drawn()
        picture, notes = render(analysis.problem if analysis else problem, marks, "svg")
        page = picture.decode()
    return {"content": page, "notes": [*notes, *([f"it is not sized: {sizing.reason}"] if sizing and not plan else [])]}


QUESTIONS: dict[str, Callable[[Request], Reply]] = {
    "open": _open, "read": _read, "text": _text, "arrange": _arrange,
    "plan": _plan, "risks": _risks, "size": _size, "save": _save,
}  # fmt: skip
