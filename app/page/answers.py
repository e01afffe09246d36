"""What the page may ask, and how a failure is told."""

from collections.abc import Callable
from contextlib import suppress

from mcid.graphs.errors import InputError, SolverError, VerificationError
from mcid.instances.formats import instance_json
from mcid.models.fields import as_choice, as_mapping, as_names
from mcid.page import documents, paths, study
from mcid.page.inputs import Reply, Request
from mcid.views.everyday import Everyday, without_flags

READING: dict[str, Callable[[Request], Reply]] = {"open": documents.opened, "read": documents.read}
QUESTIONS = READING | {
    "text": documents.written, "arrange": documents.arranged, "paths": paths.marked,
    "plan": study.plan, "size": study.size, "chart": study.chart, "risks": study.risks, "save": study.saved,
}  # fmt: skip


def answer(question: str, body: bytes) -> Reply:
    request: Request = {}
    try:
        request = as_mapping(instance_json.parse(body.decode(errors="replace")))
        return QUESTIONS[as_choice(question, QUESTIONS)](request)
    except (InputError, SolverError, VerificationError) as error:
        reworded = without_flags if question in READING else Everyday(_names_in(request)).words
        return {"error": reworded(str(error))}
    except Exception as error:
        return {"error": f"mcid failed: {type(error).__name__}: {error}"}


def _names_in(request: Request) -> list[str]:
    with suppress(InputError):
        return as_names(as_mapping(request.get("instance")).get("nodes", []))
    return []
