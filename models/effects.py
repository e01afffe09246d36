"""Effects by name: as an instance file gives them, and as people write them."""

import re
from collections.abc import Hashable, Iterator, MutableMapping
from itertools import combinations
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt, listed, located
from mcid.models.fields import as_list, as_mapping, as_names, only_keys

ROLES = ("treatment", "outcome", "given")
_PIECE = r"""(?s)"[^"]*+"|(?<![^\s,(|])'[^']*+'|."""


class NamedEffect(NamedTuple):
    treatment: list[str]
    outcome: list[str]
    given: list[str]

    def __str__(self) -> str:
        given = f", {listed(self.given, 6)}" if self.given else ""
        return f"P({listed(self.outcome, 6)} | do({listed(self.treatment, 6)}){given})"

    def to_dict(self) -> dict[str, list[str]]:
        return {role: list(names) for role, names in self._asdict().items() if names}

    def require_distinct_roles(self) -> None:
        for (role, these), (other, those) in combinations(self._asdict().items(), 2):
            if both := sorted(set(these).intersection(those)):
                raise InputError(f"{role} and {other} overlap: {listed(both)} cannot be both")


def read_effects(value: object, labels: MutableMapping[str, Hashable]) -> list[NamedEffect]:
    entries = [value] if isinstance(value, str | dict) else as_list(value)
    if not entries:
        raise InputError("the list is empty; give at least one effect")
    effects = []
    for number, entry in enumerate(entries, 1):
        with located(f"effect {number}" if len(entries) > 1 else ""):
            fields = _parsed(entry) if isinstance(entry, str) else as_mapping(entry)
            only_keys(fields, ROLES)
            effect = NamedEffect(
                *([] if fields.get(role) is None else as_names(fields[role], labels) for role in ROLES)
            )
            for role in ROLES[:2]:
                if not getattr(effect, role):
                    raise InputError(f"the {role} is empty")
            effects.append(effect)
    return effects


def _parsed(text: str) -> dict[str, list[str]]:
    try:
        sides = list(_split(text, "|"))
        if len(sides) == 1 and (wrapped := re.fullmatch(r"(?:[PpE]r?|ℙ)\s*[(\[](.*)[)\]]", sides[0], re.DOTALL)):
            sides = list(_split(wrapped[1], "|"))
        if len(sides) != 2:
            raise InputError("it needs one |")
        fields = {"outcome": _names(sides[0]), "treatment": [], "given": []}
        for item in _split(sides[1], ","):
            action = re.fullmatch(r"do\s*\((.*)\)", item, re.DOTALL | re.IGNORECASE)
            fields["treatment" if action else "given"] += _names(action[1] if action else item)
        if not fields["treatment"]:
            raise InputError("it has no do( )")
    except InputError as error:
        raise InputError(f"{excerpt(text)} is not an effect such as P(Y | do(X), Z): {error}") from None
    return fields


def _names(text: str) -> list[str]:
    names = [name[1:-1] if re.fullmatch(r"""(["']).*\1""", name, re.DOTALL) else name for name in _split(text, ",")]
    if not all(names):
        raise InputError("a name is missing")
    return names


def _split(text: str, mark: str) -> Iterator[str]:
    """At the marks outside brackets and quotes."""
    depth = start = 0
    for piece in re.finditer(_PIECE, text):
        depth += (piece[0] in ("(", "[")) - (piece[0] in (")", "]"))
        if depth < 0:
            break
        if piece[0] == mark and not depth:
            yield text[start : piece.start()].strip()
            start = piece.end()
    if depth:
        raise InputError("its brackets do not match")
    yield text[start:].strip()
