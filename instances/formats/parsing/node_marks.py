"""What a node's attributes say of its role, its cost and its place."""

import math
import re

from mcid.graphs.errors import InputError, excerpt, located, suggestion
from mcid.instances.formats.parsing.attributes import is_broken_line, is_unset, key_word, says_no, truth, value_word
from mcid.models.amounts import read_cost
from mcid.models.diagram import Diagram, sounds_hidden

ROLES = {
    **dict.fromkeys(("exposure", "exposures", "treatment", "treatments", "source"), "treatment"),
    **dict.fromkeys(("outcome", "outcomes", "target"), "outcome"),
    "given": "given",
    **dict.fromkeys(("latent", "latents", "unobserved", "unobservable", "hidden", "unmeasured"), "latent"),
    **dict.fromkeys(("adjusted", "adjustment"), "adjusted"),
    **dict.fromkeys(("selected", "selection", "selectionbias"), "selected"),
}
SHORT_ROLES = {"e": "treatment", "o": "outcome", "l": "latent", "u": "latent", "a": "adjusted", "s": "selected"}
# By attribute, the diagram's field.
AMOUNTS = {"cost": "costs", "measurecost": "measure_costs", "spread": "spreads", "shareofyes": "binary"}
_ROLE_KEYS = ("status", "role", "roles", "type", "nodetype")
_COSTLIKE = re.compile(r"^weight$|cost|price")
_MISSPELT = re.compile(r"lat[a-z]{2,4}|un[a-z]*(?:serv|sur)[a-z]*|ob[a-z]*v[a-z]*d|hid+[a-z]?n")


class NodeMarks:
    """`dagitty` counts the short marks and an empty value as that program does; `y_up` is for positions."""

    def __init__(self, dagitty: bool = False, y_up: bool = True) -> None:
        self.dagitty = dagitty
        self.y_up = y_up
        self.diagram = Diagram()
        self.roles: dict[str, dict[str, None]] = {role: {} for role in ROLES.values()}
        self.remarks: dict[str, dict[str, None]] = {}  # by sentence, the nodes that it is true of
        self._stated: set[tuple[str, str]] = set()

    def _remark(self, sentence: str, name: str) -> None:
        self.remarks.setdefault(sentence, {})[name] = None

    def suspect(self, name: str) -> None:
        """Something hints that the variable is not observed, and does not say so."""
        self.diagram.doubts.setdefault(name, True)

    def apply(self, name: str, key: str, value: object, default: bool = False) -> None:
        word = key_word(key)
        # DOT uses `target` for links, so outside dagitty that and the short marks count only as bare flags.
        if value is None or self.dagitty:
            role = SHORT_ROLES.get(word) or ROLES.get(word)
        else:
            role = None if word in ("source", "target") else ROLES.get(word)
        if word in ("observed", "observable", "measured"):
            self._mark(name, "latent", not (is_unset(value) or truth(key, value)), sure=not is_unset(value))
        elif role:
            holds = (self.dagitty and value == "") or truth(key, value)
            self._mark(name, role, holds, sure=not is_unset(value))
            if self.dagitty and not holds:
                self._remark(f"{word}={value} is read as 'not {word}' (dagitty itself ignores the value) for", name)
        elif word in AMOUNTS:
            with located(key):
                self._amount(name, word, value, default)
        elif value is None:
            if hint := suggestion(word, ROLES):
                raise InputError(f"unknown mark {excerpt(key)}{hint}")
            self._remark(f"the mark {excerpt(key)} is not known, and is not used for", name)
        elif not is_unset(value):
            self._describe(name, word, value)

    def _describe(self, name: str, word: str, value: object) -> None:
        if word in ("label", "text", "xlabel"):
            self.diagram.captions[name] = " ".join(str(value).split())
        if word == "pos":
            self._place(name, value)
        elif word == "label" and value == "Unobserved Confounders":
            self._mark(name, "latent", True)
            self._remark("DoWhy's label 'Unobserved Confounders' is read as latent for", name)
        elif _COSTLIKE.search(word):
            self._remark(f"a node's {word} is not its cost (that is cost=, or --costs), and is not used for", name)
        elif word in _ROLE_KEYS:
            # pgmpy holds a set of roles, which a file holds as text.
            said = re.findall(r"[a-z_]+", value_word(value)) if word == "roles" else [value_word(value)]
            for role in map(key_word, said):
                if role in ROLES:
                    self._mark(name, ROLES[role], True)
                elif sounds_hidden(role):
                    self.suspect(name)
        elif ((word in ("u", "l") or _MISSPELT.fullmatch(word) or sounds_hidden(word)) and not says_no(value)) or (
            isinstance(value, str) and (is_broken_line(value) if word == "style" else sounds_hidden(value))
        ):
            self.suspect(name)

    def _amount(self, name: str, word: str, value: object, default: bool) -> None:
        amounts = getattr(self.diagram, AMOUNTS[word])
        if (name, word) not in self._stated:
            amounts.pop(name, None)
        if is_unset(value):
            return
        amount = read_cost("" if value is None else value)
        if amounts.setdefault(name, amount) != amount:
            what = {"spread": "spreads", "shareofyes": "shares"}.get(word, "costs")
            raise InputError(f"two different {what} are given")
        if not default:
            self._stated.add((name, word))

    def _mark(self, name: str, role: str, holds: bool, sure: bool = True) -> None:
        if not holds:
            self.roles[role].pop(name, None)
            if role == "latent" and sure:
                self.diagram.doubts[name] = False
        elif role == "selected":
            raise InputError("this is a selection node; identification under selection bias is not supported")
        else:
            self.roles[role][name] = None

    def _place(self, name: str, value: object) -> None:
        try:
            x, y = map(float, value if isinstance(value, list | tuple) else str(value).rstrip("!").split(","))
        except (TypeError, ValueError):
            x = y = math.nan
        if math.isfinite(x + y):
            self.diagram.positions[name] = (x, -y if self.y_up else y)
        else:
            self._remark("the position is not two numbers, and is not used for", name)
