"""The one place where bytes are read, decoded and written."""

import codecs
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

from mcid.graphs.errors import InputError, excerpt

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 200_000_000
MAX_NESTING = 100
UNCOMPUTED = "(a formula with no stored value)"  # stands in a workbook's cell, and fails wherever it is used
# Accents and vowel signs, which belong to a name though \w does not match them.
COMBINING = r"\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0eff\u3099\u309a"
HEAD = 100_000  # characters in which a format must show itself

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_READ: ContextVar[set[tuple[int, int]] | None] = ContextVar("files read", default=None)
_ARCHIVES = {b"\x1f\x8b": "gzip", b"\xd0\xcf\x11\xe0": "old Excel (.xls)", b"%PDF": "PDF", b"\x89PNG": "PNG"}


def source_name(path: PathLike) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def _identity(file: PathLike | int) -> tuple[int, int]:
    status = os.stat(file)
    return status.st_dev, status.st_ino


def _note_read(file: PathLike | int) -> None:
    if (read := _READ.get()) is not None:
        read.add(_identity(file))


@contextmanager
def inputs_kept(*also: PathLike) -> Iterator[None]:
    """Inside, no output replaces a file that was read or one of these, by whatever name or link it is reached."""
    token = _READ.set(set(_READ.get() or ()))
    try:
        for path in also:
            with suppress(OSError, ValueError):
                _note_read(path)
        yield
    finally:
        _READ.reset(token)


def require_ours(path: Path, is_ours: Callable[[bytes], object]) -> None:
    """Refuse to go on if a file whose name we chose is there already, and its beginning is not what we write."""
    with suppress(OSError):
        if path.is_file():
            _require_unread(path)
            with open(path, "rb") as file:
                if (head := file.read(HEAD)) and not is_ours(head):
                    raise InputError(f"{path}: mcid did not write this file, and will not replace it; move it away")


def _require_unread(path: PathLike) -> None:
    if os.path.isfile(path) and _identity(path) in (_READ.get() or ()):
        raise InputError(f"{path}: this file is also an input, and would be lost; give the output another name")


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, or of standard input for `-`."""
    too_large = InputError(f"the file is larger than {MAX_FILE_BYTES // 10**6} MB, the limit")
    try:
        if path == "-":
            with suppress(OSError, ValueError):
                _note_read(sys.stdin.fileno())
            data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        elif (size := os.path.getsize(path)) > MAX_FILE_BYTES:
            raise too_large
        else:
            _note_read(path)
            with open(path, "rb") as file:
                data = file.read(size or MAX_FILE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise too_large
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that the bytes themselves give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"""<\?xml[^>]{0,100}encoding=["'](?!(?i:utf))([\w-]+)""", head)
    return declared[1].decode() if declared else None


def decode(data: bytes, notes: list[str], encoding: str | None = "") -> str:
    """Text with plain line ends. A legacy code page is taken for Windows-1252 only if it then reads as Western text.

    `encoding` is None if the user could have named one, and empty if they could not.
    """
    can_name = encoding != ""
    for mark, kind in _ARCHIVES.items():
        if data.startswith(mark):
            raise InputError(f"this is a {kind} file, which is not read; save or unpack it as text")
    chosen = marked_encoding(data) or encoding
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"{excerpt(chosen)} is not a known encoding") from None
    except UnicodeError as error:
        text = data.decode("cp1252", "replace")
        if chosen or not _looks_western(text):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"line {line}: the text is not in the encoding {(chosen or 'utf-8').upper()}. Save it as UTF-8"
                + (", or name its code page, as in --encoding cp1251" if can_name else "")
            ) from None
        notes.append(
            "the text is not UTF-8 and was read as Windows-1252"
            + ("; --encoding names another code page" if can_name else "")
        )
    if "\0" in text:
        raise InputError(f"line {text.count(chr(10), 0, text.index(chr(0))) + 1}: a NUL byte; this is not a text file")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _looks_western(text: str) -> bool:
    """Other code pages, read as this one, give long runs of accents, or symbols and rare letters inside words."""
    foreign = r"[^\x00-\x7f]"
    usual = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜßàáâãäåæçèéêëìíîïñòóôõöøùúûüœ€£°µ²–—‘’“”«»…\xa0"
    alone = rf"(?<![A-Za-z]){foreign}{{2}}(?![A-Za-z])"
    return not re.search(rf"{foreign}{{4}}|{alone}|[^\x00-\x7f{usual}]|[A-Za-z][€£°…“‘«][A-Za-z]", text)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def unescaped(text: str) -> str:
    """The content of a string of R or Python."""
    meanings = {"n": "\n", "t": "\t", "r": "", '"': '"', "'": "'", "\\": "\\"}
    return re.sub(r"\\(.)", lambda match: meanings.get(match[1], match[0]), text)


@contextmanager
def atomic_output(path: PathLike, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only once it is complete."""
    _require_unread(path)
    target = Path(path)
    in_place = target.exists() and not target.is_file()  # a device or a pipe must not be replaced
    target = target if in_place else target.resolve()
    partial = target if in_place else target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.partial")
    try:
        with open(partial, "wb") if binary else open(partial, "w", encoding="utf-8", newline="") as file:
            yield file
        if not in_place:
            if target.exists():
                partial.chmod(target.stat().st_mode)
            partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        if not in_place:
            with suppress(OSError):
                partial.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic_output(path) as file:
        file.write(text)
