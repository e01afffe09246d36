"""The one study that the page shows: its plan, its size, its risks, and the files that it is saved in."""

import base64
from collections.abc import Iterable, Sequence
from typing import Any

import mcid
from mcid.api.protocols import protocol_html
from mcid.designs.facts import Drawn
from mcid.graphs.errors import InputError, flag
from mcid.instances.writing import as_text, left_out_of
from mcid.models.fields import as_choice, as_mapping
from mcid.page.inputs import SAVED_AS, Reply, Request, as_flags, diagram_in, problem_in, target_in
from mcid.planning.analysis import Analysis
from mcid.planning.scales import stated_scales
from mcid.planning.take_up import TakeUp
from mcid.views import study
from mcid.views.blocks import Note, as_html
from mcid.views.drawing import render
from mcid.views.everyday import Everyday
from mcid.views.risks import SECTIONS, clauses, risk_groups

SECONDS = 5  # for each search
ALTERNATIVES = 3
SIZED_AS = "plan.json"
NOT_SIZED = Note(
    "part 3 has no size, and says why. This is the plan without one, which may be another study", "Warning"
)


def _shown(sections: Iterable[study.Section], problem: mcid.Problem) -> list[dict[str, str]]:
    everyday = Everyday(problem.whole.names)
    return [
        {"markup": markup, "look": look, "folded_under": title}
        for blocks, look, title in sections
        if (markup := "".join(as_html(map(everyday.block, blocks))))
    ]


def _marks(problem: mcid.Problem, drawn: Drawn) -> dict[str, Any]:
    """Without a size, what is free counts as measured, and only what is paid for is marked."""
    named, asked = problem.graph.named, problem.treated | problem.measured
    return {
        "experiments": sorted(map(named, drawn.choice.experiments)),
        "measured": named(drawn.recorded - asked if drawn.is_sized else drawn.choice.bought),
        "adjusted": named(drawn.adjusted),
        "instrument": named(drawn.instrument),
    }


def _solved(problem: mcid.Problem) -> mcid.Result:
    return mcid.solve(problem, time_limit=SECONDS, top=ALTERNATIVES)


def plan(request: Request) -> Reply:
    problem, source = problem_in(request)
    result = _solved(problem)
    details = result._details(False, False)._replace(
        without_experiments=result._without_experiments, instruments=result._instruments
    )
    sections = _shown(study.solved_plan(result, details), problem)
    reply: Reply = {"plan": {"sections": sections, "command": f"mcid solve {source} --top {ALTERNATIVES}"}}
    if result.cost is not None:
        reply["marks"] = _marks(problem, result._drawn())
        reply["design"] = {key: getattr(result, key) for key in ("experiments", "measure", "status")}
    return reply


def _sizing(request: Request) -> mcid.Sizing:
    return mcid.size(problem_in(request, to_size=True)[0], **target_in(request))


def size(request: Request) -> Reply:
    """The sized plan takes the place of the other, which stands only where there is none."""
    problem, target = problem_in(request, to_size=True)[0], target_in(request)
    try:
        sizing = mcid.size(problem, **target)
    except InputError as error:
        return _unsized(request) | {"size": {"error": Everyday(problem.whole.names).words(str(error))}}
    command = " ".join(["mcid size", SAVED_AS, *as_flags(target), "-o", SIZED_AS])
    reply: Reply = {"size": {"sections": _shown(study.the_size(sizing), problem), "command": command}}
    if target.get("take_up") is not None:  # for the page to keep, so that no edit hands it to another variable
        reply["take_up_of"] = TakeUp(problem, stated_scales(problem), target["take_up"]).instrument
    if not sizing.plans:
        return _unsized(request) | reply
    analysis = Analysis(problem, sizing)
    return reply | {
        "plan": {"sections": _shown(study.sized_plan(sizing), problem), "command": command},
        "marks": _marks(analysis.problem, analysis.drawn()),
        "sizing": sizing.to_dict(),
    }


def _unsized(request: Request) -> Reply:
    try:
        reply = plan(request)
        reply["plan"]["sections"][:0] = _shown([study.Section([NOT_SIZED], "lead")], problem_in(request)[0])
        return reply
    except InputError as error:
        return {"plan": {"error": Everyday(diagram_in(request).names()).words(str(error))}}


def chart(request: Request) -> Reply:
    """Asked for by itself, since it takes longer to draw than a small study takes to size."""
    return {"chart": _sizing(request).chart().decode()}


def _assumptions(request: Request) -> tuple[mcid.Assumptions, str]:
    """Of the very plan that the page shows, which need not be the only cheapest."""
    problem, source = problem_in(request, to_size="sizing" in request)
    if "sizing" in request:
        sizing = as_mapping(request["sizing"])  # a text would be taken for a path
        return mcid.assumptions(problem, plan=sizing, time_limit=SECONDS), f"{source} --plan {SIZED_AS}"
    design = as_mapping(request.get("design"))
    own = design.get("experiments"), design.get("measure")
    if design.get("status") == "optimal":  # knowing that, the repairs are found sooner
        found = mcid.assumptions(problem, time_limit=SECONDS)
        if found.identified and (found.experiments, found.measure) == own:
            return found, source
    found = mcid.assumptions(problem, *own, time_limit=SECONDS)
    flags = [flag("--experiment", each) for each in found.experiments]
    return found, " ".join([source, *flags, *(flag("--measured", [name]) for name in found.measure)])


def risks(request: Request) -> Reply:
    found, source = _assumptions(request)
    words = Everyday(found.problem.whole.names).words

    def group(title: str, repair: str, edges: Sequence[Sequence[str]]) -> dict[str, Any]:
        conditions = [words(str(each)) for each in clauses(edges)]
        return {"title": words(title), "repair": words(repair), "clauses": conditions, "edges": edges}

    groups = [group(SECTIONS[each.section], each.repair, each.edges) for each in risk_groups(found)]
    if found.changing:
        groups.append(group("The data would do, but the analysis might have to change:", "", found.changing))
    is_long = len(groups) > 2
    return {
        "before": _shown(study.risks_in_brief(found), found.problem),
        "foremost": [each["edge"] for each in found.foremost] if is_long else [],
        "groups": groups,
        "after": _shown(study.after_the_risks(found), found.problem),
        "command": f"mcid assumptions {source}",
    }


def _document(request: Request, kind: str) -> tuple[bytes, list[str]]:
    """The picture or the protocol. Without the size that was asked for, it would be of another study."""
    sized = None
    if request.get("target"):
        try:
            sized = _sizing(request)
            if not sized.plans:
                raise InputError(str(sized.reason))
        except InputError as error:
            reason = Everyday(diagram_in(request).names()).words(str(error))
            raise InputError(f"there is no size: {reason}. Mend that, or press “Do without a size”") from None
    problem = problem_in(request, bool(sized))[0]
    if kind == "html":
        page, notes = protocol_html(problem, sized, SECONDS)
        return page.encode(), notes
    analysis = sized and Analysis(problem, sized)
    marks = analysis.drawn() if analysis else _solved(problem)._drawn()
    return render(analysis.problem if analysis else problem, marks, kind)


def saved(request: Request) -> Reply:
    kind = as_choice(request.get("kind"), ("json", "dagitty", "svg", "png", "pdf", "html"))
    diagram = diagram_in(request)
    if kind in ("json", "dagitty"):
        content, notes = as_text(diagram, kind).encode(), left_out_of(diagram, kind, "the dagitty text")
    else:
        content, notes = _document(request, kind)
    return {"content": base64.b64encode(content).decode(), "notes": list(map(Everyday(diagram.names()).words, notes))}
