"""The terminal's sentences for a reader with a form: a field for each flag, and an epidemiologist's words."""

import re
from collections.abc import Callable, Iterable

from mcid.graphs.errors import shown
from mcid.views.blocks import Block, Code, Hint, Items, Note, Table

# By flag, the label of the field that takes its place; and the flag of each key that is not spelled like it.
FIELDS = {
    "cost": "Cost to randomise", "forbid": "Forbidden", "measure": "Cost to measure", "spread": "Spread",
    "binary": "Share of yes", "coefficient": "Standardised coefficient", "default-cost": "Any other intervention",
    "default-measure-cost": "Any other measurement", "experiment-cost": "Set-up of an experiment",
    "participant-cost": "Cost of a participant", "error": "Standard error", "power": "Power", "spend": "Money to spend",
    "rows": "Number of participants", "detect": "Effect to detect", "alpha": "Significance level",
    "existing": "Participants at hand", "allocation": "Share randomised to yes", "dropout": "Share who drop out",
    "cluster-size": "People in a cluster", "icc": "ICC", "cluster-cost": "Cost of a cluster",
    "cluster-cv": "Variation in size", "instruments": "Consider instruments", "take-up": "Take-up",
    "encoding": "Code page",
}  # fmt: skip
FLAG_OF_KEY = {"costs": "cost", "measure_costs": "measure", "spreads": "spread", "coefficients": "coefficient"}

_QUOTED = r"""(?:"[^"]*"|'(?:[^']|'"'"')*')"""
_NAME = rf"(?:{_QUOTED}|\S*[^\s,.])"
_VALUE = rf"(?:[ =](?:{_QUOTED}|\S+=[\w.]*\w|[A-Z]\b|[\d.]*\d|cp\d+))?"
_FLAG = re.compile(
    rf"(?P<example>,? (?:if only )?as in )?--(?:(?P<of_a_name>binary|forbid) {_NAME}|"
    rf"(?P<flag>{'|'.join(FIELDS)})(?![\w-]){_VALUE})"
)
# What a field's label alone would not mend.
ADVICE = [
    (r"Give --pilot, or as in --coefficient .*", "Give it under Edges"),
    (r"(?:--pilot, or |a )?--coefficient for", "a coefficient, under Edges, for"),
    (r", a --pilot with the treatment,|, or a pilot with their column, named by --cluster", ""),
    (r"--pilot may", "they may"),
    (r"--power needs --detect(?: \S+=D)?, the effect to detect", "a target of power needs the effect to detect"),
    (r"no cost is given for (?!interventions)", "no cost to randomise is given for "),
    (r"say which is meant, as in --take-up \S+", "say which is meant under “Of the instrument”"),
    (r"than --detect", "than the one to detect"),
    (r"is --binary too", "is yes or no too"),
    (r"(\d,\d{3}') is not a (?:finite )?number", r"\1 could be thousands or a decimal, so write it with no comma"),
    (r"give one target: .*", "give the target a value"),
    (r"Give (?=--spread .*, or --binary)", "Give its "),
    (r"Give --cost A=50, or (?=--forbid)", "Give each a --cost, or tick "),
    (r"If it cannot, give (?=--forbid)", "If it cannot, tick "),
    (r"or set default_cost \(--default-cost\)", "tick Forbidden, or fill in --default-cost under Budget and limits"),
    (r"add A <-> B or give --latent", "draw it"),
    (rf"give --latent {_NAME}", "give it the role latent"),
    (r"here that needs --latent", "here it must be given that role"),
    (r"ask as in --effect .*", 'list them in the text, as in effects="Y | do(X); Y | do(Z)"'),
    (r"Name what is conditioned on with --given, .*", "Give what is conditioned on the role given"),
    (r", or say which holds with --.*", ", or type the one that holds; until then it is left out"),
    (r"(?<=^the mark 'adjusted' does not bind the plan):", ", but “Try adjusting” starts from it:"),
    (r"--graph chooses one", "choose one, or give the roles yourself"),
    (r", or --costs\)", ")"),
    (r"; (?:with --time-limit the search goes on for that long|(?:--json|mcid \w+) (?:says why|has them all))", ""),
    (r"\. Rehearse it with mcid simulate|, as `mcid size` does", ""),
    (r"--plan, or --edge with that edge,", "sizing it, or drawing that edge,"),
    (r", as by --take-up", ""),
    (r"`mcid size --instruments` weighs", "In part 3, --instruments weighs"),
    (r"(?:the plan of )?`mcid solve`", "the plan without a size"),
    (r"A kind of your own must be registered first: .*", "The page runs no rule of your own"),
]  # fmt: skip
_ENDINGS = {"": "e", "s": "es", "ed": "ed", "ing": "ing"}
WORDS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"\b([Ii])nterven(e|ed|es|ing) on\b", lambda word: _like(word[1], f"randomis{word[2]}")),
    (r"\b([Aa])ssign(|s|ed|ing)\b(?! its numbers)", lambda word: _like(word[1], f"randomis{_ENDINGS[word[2]]}")),
    (r"\b(a|further|same) record(s?)\b", r"\1 measurement\2"),
    (r"\b([Rr])ecord(|s|ed|ing)\b", lambda word: _like(word[1], f"measur{_ENDINGS[word[2]]}")),
    (r"\bexisting row(s?)\b", r"participant\1 at hand"),
    (r"\brow(s?)\b", r"participant\1"),
    (r"\btable(s?)\b", r"sample\1"),
    (r"\bcosts inf\b", "cannot be randomised"),
    (r"^Infeasible:", "There is no plan:"),
    (r"\{([^{}]*)\}", r"\1"),
    (r" <-> ", " ↔ "), (r" -> ", " → "), (r" <- ", " ← "),
    (r"\s*\n\s*", " "),
]  # fmt: skip
_STAND_IN = "\ue000"  # no name is shown with it, since it is not printable


def _like(initial: str, word: str) -> str:
    return word.capitalize() if initial.isupper() else word


def _field(flag: re.Match[str]) -> str:
    return f"{' under ' if flag['example'] else ''}“{FIELDS[flag['flag'] or flag['of_a_name']]}”"


def without_flags(words: str) -> str:
    """Enough for a message about a text, whose braces and arrows are meant."""
    key, colon, rest = words.partition(": ")
    if colon and (label := FIELDS.get(FLAG_OF_KEY.get(key, key.replace("_", "-")))):
        words = f"“{label}”: {rest}"
    for pattern, advice in ADVICE:
        words = re.sub(pattern, advice, words)
    return _FLAG.sub(_field, words)


def _reworded(words: str) -> str:
    for pattern, replacement in WORDS:
        words = re.sub(pattern, replacement, words)
    return words


def _could_be_reworded(name: str) -> bool:
    uses = f"{name}: {name} on"
    return bool(re.search(r"[^\w .]", name)) or _reworded(without_flags(uses)) != uses


class Everyday:
    """Leaves the user's names as they are, even one such as `record` or `--power`."""

    def __init__(self, names: Iterable[str]) -> None:
        at_risk = filter(_could_be_reworded, names)
        self._kept = sorted({form(name) for name in at_risk for form in (shown, repr)}, key=len, reverse=True)

    def words(self, words: str) -> str:
        if self._kept:
            anywhere = rf"(?<![\w-])(?:{'|'.join(map(re.escape, self._kept))})(?!\w)"
            words = re.sub(anywhere, lambda name: f"{_STAND_IN}{self._kept.index(name[0])}{_STAND_IN}", words)
        words = _reworded(without_flags(words))
        return re.sub(rf"{_STAND_IN}(\d+){_STAND_IN}", lambda number: self._kept[int(number[1])], words)

    def block(self, block: Block) -> Block:
        match block:
            case Items(title, items):
                return block._replace(title=self.words(title), items=list(map(self.words, items)))
            case Table(rows):
                return block._replace(rows=[list(map(self.words, row)) for row in rows])
            case Note(sentence):
                return block._replace(sentence=self.words(sentence))
            case Code() | Hint():
                return block
        return self.words(block)
