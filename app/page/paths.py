"""The paths that the picture marks, and the verdict on an adjustment set of the user's own."""

from collections.abc import Iterable

from mcid.graphs.errors import joined
from mcid.graphs.identification import OBSERVATION, Effect
from mcid.graphs.paths import Link, Paths
from mcid.models.fields import as_names
from mcid.page.inputs import Reply, Request, diagram_in, require_question
from mcid.views.everyday import Everyday
from mcid.views.study import verdict_on_set


def marked(request: Request) -> Reply:
    diagram = diagram_in(request)
    graph, names = diagram.graph(), as_names(request.get("adjusted", []))
    require_question(diagram)
    adjusted = graph.vertices(names)
    found = [Paths(graph, Effect(*map(graph.vertices, effect)), adjusted) for effect in diagram.asked()]

    def named(links: Iterable[Link]) -> list[list[str]]:
        return [[graph.names[u], mark, graph.names[v]] for u, mark, v in sorted(links)]

    failing = next((each for each in found if each.fault(OBSERVATION, adjusted)), None)
    fault = failing.fault(OBSERVATION, adjusted) if failing else None
    if failing and len(found) > 1:
        fault = f"for that on {joined(graph.named(failing.outcome))}, {fault}"
    verdict = verdict_on_set(names, len(found), fault, [name for name in names if name in diagram.latent])
    return {
        "causal": named({link for each in found for link in each.causal()}),
        "biasing": named({link for each in found for link in each.biasing()}),
        "is_complete": all(each.is_complete for each in found),
        "at_fault": named(failing.at_fault() if failing else []),
        "verdict": Everyday(graph.names).words(verdict),
    }
