"""bnlearn's model strings, such as [A][B][C|A:B]: alone, or in a network as it prints."""

import re

from mcid.graphs.errors import InputError, excerpt, line_at, shown
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.formats.parsing.tokens import has_header
from mcid.models.diagram import Diagram

_FAMILY = re.compile(r"\[([^\[\]]*+)\]")
# A long string is often pasted together from pieces.
_RUN = re.compile(r"""(?:^[ \t]*+|(?<=["']))(?:\[[^\[\]"']*+\](?:\s*+(?:["']\s*+,\s*+["'])?+(?=\[))?+)++""", re.M)


def _runs(text: str) -> list[re.Match[str]]:
    uncommented = re.sub(r"(?m)^[ \t]*+#.*", lambda match: " " * len(match[0]), text)
    return [run for run in _RUN.finditer(uncommented) if run[0].count("[") > 1 or "|" in run[0]]


def matches(text: str, suffix: str) -> bool:
    if not re.search(r"""\]\s*+\[|\[[^\[\]|]++\|""", text) or "->" in text or has_header(text):
        return False
    return bool(re.match(r"\s*\[[^\]\n]*+\]\s*\[", text) or any("|" in run[0] for run in _runs(text)))


def read(text: str) -> Diagram:
    runs = _runs(text)
    if re.match(r"\s*+\[(?!1\] )", text) and (rest := _FAMILY.sub("", text).strip()):
        raise InputError(f"{excerpt(rest)} stands outside the brackets of the model string")
    if len(runs) > 1:
        raise InputError(f"{line_at(text, runs[1].start())}: a second model string begins; keep the one that you mean")
    if not runs:
        raise InputError("a model string gives each variable with its parents, as in [A][B][C|A:B]")
    (run,) = runs
    builder = Builder()
    if not re.match(r"""[ \t]*+(?:["']|$)""", text[run.end() : run.end() + 200], re.MULTILINE):
        raise InputError(f"{line_at(text, run.end())}: the model string breaks off; is a bracket missing?")
    families: dict[str, list[str]] = {}
    for family in _FAMILY.findall(run[0]):
        child, bar, parents = (" ".join(piece.split()) for piece in family.partition("|"))
        names = [name.strip() for name in parents.split(":")] if bar else []
        if not all([child, *names]) or child in families:
            raise InputError(f"[{family}] must name one new variable, and after | its parents between colons")
        families[child] = names
        builder.add_node(child)
    for child, names in families.items():
        if missing := [name for name in names if name not in families]:
            raise InputError(f"the model string has no [{missing[0]}] for that parent of {shown(child)}")
        builder.add_edges(names, "->", [child])
    if re.search(r"\w\(|<-", _RUN.sub("", re.sub(r"(?m)^[ \t]*+[#>].*", "", text))):
        raise InputError("this model string stands among code that is not understood; give it alone")
    if re.search(r"undirected arcs:\s*+[1-9]", text):
        raise InputError("the network has arcs that its model string does not show; give modelstring() of the last one")
    return builder.finish()
