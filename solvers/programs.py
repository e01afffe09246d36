"""A user's own MaxSAT or MIP program as a solver, by its command line."""

import functools
import os
import re
import shlex
from collections.abc import Sequence

from mcid.graphs.errors import InputError, excerpt, located, suggestion
from mcid.solvers.registry import FORMULATIONS, Solver, register
from mcid.solvers.search import Search

MODELS = ("{wcnf}", "{legacy-wcnf}", "{lp}", "{mps}")
PLACEHOLDERS = (*MODELS, "{solution}", "{seconds}")


def register_program(name: str, argv: Sequence[str | os.PathLike[str]] | str) -> None:
    """Make a MaxSAT or MIP program a solver.

    Args:
        name: by which `solve` and `compare` then know it.
        argv: its command. One argument holds {wcnf}, {legacy-wcnf}, {lp} or {mps}. Text is split as by a shell.

    >>> import sys
    >>> mcid.register_program("outside", [sys.executable, "-m", "pysat.examples.rc2", "-vv", "{wcnf}"])
    """
    register(program_solver(name, argv, os.curdir))


def program_solver(name: str, argv: object, folder: str | os.PathLike[str]) -> Solver:
    """The program runs in a temporary folder, so the files that it names are looked up in `folder` now."""
    with located(f"the program {name}"):
        words = _words(argv)
        for word in re.findall(r"\{[a-zA-Z_-]+\}", " ".join(words)):
            if word not in PLACEHOLDERS and (hint := suggestion(word, PLACEHOLDERS, 0.7)):
                raise InputError(f"{word} is not a placeholder{hint}")
        if sum(any(model in word for word in words[1:]) for model in MODELS) != 1:
            raise InputError(f"its command needs exactly one of {', '.join(MODELS)}")

    def anchored(word: str) -> str:
        path = os.path.join(folder, word)
        return os.path.abspath(path) if re.search(r"[./\\]", word) and os.path.isfile(path) else word

    words = tuple(map(anchored, words))
    run = functools.partial(_run, words)
    return Solver(
        name, run, True, True, "a program of yours", (), FORMULATIONS, True,
        executable=words[0], install="check its name and PATH", argv=words,
    )  # fmt: skip


def _words(argv: object) -> tuple[str, ...]:
    try:
        if isinstance(argv, str):
            argv = shlex.split(argv.replace("\\", "\\\\") if os.name == "nt" else argv)
        words = tuple(map(os.fspath, argv)) if isinstance(argv, list | tuple) else ()
    except (ValueError, TypeError) as error:
        raise InputError(f"its command cannot be split into words: {error}") from None
    if not words or not all(isinstance(word, str) and "\0" not in word for word in words):
        raise InputError(f"expected a command, or a list of its words, not {excerpt(argv)}")
    return words


def _run(argv: tuple[str, ...], search: Search) -> None:
    from mcid.solvers.backends.program import run_program

    run_program(argv, search)
