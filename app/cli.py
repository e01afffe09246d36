"""The `mcid` command: its arguments, and the turning of errors into messages and exit codes."""

import argparse
import codecs
import io
import os
import sys
from collections.abc import Sequence

from mcid import __version__
from mcid.api.plugins import plugin_source, run_plugin
from mcid.commands import data, designs, files, page, pictures, planning, studies
from mcid.commands.options import Command
from mcid.commands.output import Exit, warn
from mcid.graphs.errors import InputError, SolverError, VerificationError, excerpt
from mcid.instances.files import inputs_kept


def _parser() -> argparse.ArgumentParser:
    parser = Command(
        prog="mcid",
        description="The cheapest experiments that make a causal effect identifiable. Try: mcid solve drug",
        epilog="Exit codes: 0 done; 1 infeasible or not identified; 2 bad input; 3 stopped with no design; "
        "4 solvers disagree or a design fails verification; 5 a failure of mcid or the system; 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"mcid {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for group in (designs, planning, data, page, pictures, files, studies):
        group.add_commands(commands)
    return parser


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """For a terminal that lacks a character: our own sign in words, and a name's as an escape."""
    assert isinstance(error, UnicodeEncodeError)
    text, at = error.object, error.start
    return "sum" if text.startswith("Σ_{", at) else text[at].encode("ascii", "backslashreplace").decode(), at + 1


def _register_program(text: str) -> None:
    from mcid.solvers.programs import register_program

    name, equals, command = text.partition("=")
    if not equals or " " in name.strip():
        raise InputError(f"--program: expected NAME=COMMAND, not {excerpt(text)}")
    register_program(name.strip(), command)


def _run(arguments: Sequence[str] | None) -> int:
    if sys.stdout is None:
        raise OSError("standard output is closed")
    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error("mcid", _spelled_out)
        sys.stdout.reconfigure(errors="mcid", write_through=False)
    try:
        options = _parser().parse_args(arguments)
        with inputs_kept():
            for path in options.plugin:
                run_plugin(path, plugin_source(path))
            for text in getattr(options, "program", ()):
                _register_program(text)
            code: int = options.run(options)
        return code
    finally:
        sys.stdout.flush()


def _drop_unwritten_output() -> None:
    """Or Python would try again on its way out, and complain."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return _run(arguments)
    except InputError as error:
        warn(f"error: {error}")
        return Exit.BAD_INPUT
    except VerificationError as error:
        warn(f"verification failed: {error}")
        return Exit.DISAGREEMENT
    except SolverError as error:
        warn(f"failed: {error}")
        return Exit.FAILURE
    except MemoryError:
        warn("error: out of memory")
        return Exit.NO_DESIGN
    except KeyboardInterrupt:
        warn("interrupted")
        return Exit.INTERRUPTED
    except BrokenPipeError:
        return Exit.OUTPUT_CLOSED
    except Exception as error:
        if os.environ.get("MCID_TRACEBACK"):
            sys.excepthook(type(error), error, error.__traceback__)
        elif isinstance(error, OSError):
            warn(f"failed: {error.filename or 'input or output'}: {error.strerror or error}")
        else:
            warn(f"failed: {type(error).__name__}: {error}. MCID_TRACEBACK=1 shows where")
        return Exit.FAILURE
    finally:
        _drop_unwritten_output()
