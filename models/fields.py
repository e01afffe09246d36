"""Checks on the shape of JSON-like data."""

import unicodedata
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

from mcid.graphs.errors import InputError, excerpt, suggestion


def as_mapping(value: object) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected an object of keys and values, not {excerpt(value)}")
    return value


def as_list(value: object) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"expected a list, not {excerpt(value)}")
    return list(value)


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text, not {excerpt(value)}")
    return value


def as_choice(value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{excerpt(value)} is not one of {', '.join(choices)}{suggestion(value, choices)}")
    return value


def only_keys(data: Mapping[Any, Any], known: Collection[str]) -> None:
    for key in data:
        if key not in known:
            hint = suggestion(key, known) or f"; the keys are {', '.join(known)}"
            raise InputError(f"unknown key {excerpt(key)}{hint}")


def as_name(value: object) -> str:
    """The text of a variable's name."""
    if value is None or isinstance(value, bool) or not isinstance(value, Hashable):
        raise InputError(f"{excerpt(value)} cannot be a variable's name")
    name = str(value)
    if not name:
        raise InputError("a variable's name is empty")
    if not name.isascii():
        try:
            name.encode()
        except UnicodeEncodeError:
            raise InputError(f"the name {excerpt(name)} is not valid Unicode") from None
    return name


def as_names(value: object, known: Collection[str] = ()) -> list[str]:
    """One name or many, without repeats. A tuple is one name only if it is `known` as one."""
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    if single or (isinstance(value, tuple | frozenset) and str(value) in known):
        return [as_name(value)]
    names = list(dict.fromkeys(map(as_name, as_list(value))))
    return sorted(names) if isinstance(value, set | frozenset) else names


def as_cell(name: str) -> str:
    """A name that no spreadsheet takes for a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) or name.startswith(("\t", "\r")) else name


class Spellings:
    """Looks names up whatever their Unicode composition, in which macOS and Windows differ."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = names
        self._known = {_usual(name): name for name in names} | {name: name for name in names}
        self._known = {as_cell(name): name for name in names} | self._known

    def find(self, text: str) -> str | None:
        return self._known.get(text) or self._known.get(_usual(text))


def lookalikes(names: Collection[str]) -> list[str]:
    """The names that only composition, outer spaces or, in a word, letter case tell from an earlier one."""
    first: dict[str, str] = {}
    keys = (_usual(name).casefold() if len(name) > 2 else _usual(name) for name in names)
    return [name for name, key in zip(names, keys, strict=True) if first.setdefault(key, name) != name]


def _usual(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()
