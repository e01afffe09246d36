"""The errors of the package, and the wording of names in messages."""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager


class InputError(ValueError):
    """The input is wrong, or past a stated limit."""


class TooLargeError(InputError):
    """A model is past the size that a solver can build."""


class UnavailableError(InputError):
    """A solver is not installed, or its licence refuses the work."""


class SolverError(RuntimeError):
    """A solver crashed, or its answer cannot be read."""


class VerificationError(RuntimeError):
    """A solver's answer failed an independent check, and is withheld."""


def shown(name: object) -> str:
    """A name as safe terminal text: quoted when it could be taken for punctuation or an escape code."""
    text = str(name)
    plain = text.isprintable() and text == text.strip() and text and not any(mark in text for mark in ",(){}|")
    return text if plain else repr(text)


def excerpt(value: object) -> str:
    """Any value, quoted and cut short for a message."""
    text = repr(value) if isinstance(value, str | list | tuple | dict) else str(value)
    return text if len(text) <= 70 else text[:67] + "..."


def listed(names: Iterable[object], most: int | None = 12) -> str:
    texts = [shown(name) for name in names]
    if most is not None and len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"
    return ", ".join(texts)


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def joined(names: Iterable[Hashable]) -> str:
    """A, B and C."""
    *others, last = list(map(shown, names)) or ["nothing"]
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def braced(names: Iterable[Hashable]) -> str:
    return f"{{{listed(names, None)}}}"


def assigned(values: Mapping[str, str]) -> str:
    return ", ".join(f"{shown(name)}={shown(value)}" for name, value in values.items())


def flag(option: str, names: Iterable[object], value: str = "") -> str:
    """An option with these names, and perhaps a value for them, as it can be pasted into a shell."""
    texts = [str(name) if str(name).isprintable() else repr(name) for name in names]
    if len(texts) > 1 or value:
        texts = ['"' + text.replace('"', '""') + '"' if {",", '"'} & set(text) else text for text in texts]
    word = ",".join(texts) + (f"={value}" if value else "")
    return option + ("=" if word.startswith("-") else " ") + shell_word(word)


def shell_word(text: str) -> str:
    """In double quotes wherever those serve, since Windows' cmd knows no others."""
    import shlex

    quoted = shlex.quote(text)
    return quoted if quoted == text or not set(text).isdisjoint('"$`\\!') else f'"{text}"'


def line_at(text: str, offset: int) -> str:
    return f"line {text.count(chr(10), 0, offset) + 1}"


def suggestion(word: object, known: Iterable[str], likeness: float = 0.5) -> str:
    """A clause that proposes the nearest known word, or nothing."""
    import difflib

    by_folded = {name.casefold()[:80]: name for name in itertools.islice(known, 20_000)}
    close = difflib.get_close_matches(str(word).casefold()[:80], by_folded, n=1, cutoff=likeness)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if not place or str(error).startswith(f"{place}: "):
            raise
        raise InputError(f"{place}: {error}") from None
