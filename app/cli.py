"""The `mcid` command: its arguments, and the turning of errors into messages and exit codes."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from mcid import __version__
from mcid.commands import answers, designs, files, studies
from mcid.commands.output import Exit, warn
from mcid.graphs.errors import InputError, VerificationError
from mcid.plugins import plugin_source, run_plugin


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mcid",
        description="The cheapest experiments that make a causal effect identifiable. Try: mcid solve drug",
        epilog="Exit codes: 0 done; 1 infeasible or not identified; 2 bad input; 3 stopped with no design; "
        "4 solvers disagree or a design fails verification; 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"mcid {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for group in (designs, answers, files, studies):
        group.add_commands(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not crash a narrow terminal
    options = _parser().parse_args(arguments)
    try:
        for path in options.plugin:
            run_plugin(path, plugin_source(path))
        code: int = options.run(options)
        sys.stdout.flush()
        return code
    except InputError as error:
        warn(f"error: {error}")
        return Exit.BAD_INPUT
    except VerificationError as error:
        warn(f"verification failed: {error}")
        return Exit.DISAGREEMENT
    except MemoryError:
        warn("error: out of memory")
        return Exit.NO_DESIGN
    except KeyboardInterrupt:
        warn("interrupted")
        return Exit.INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again on its way out
        return Exit.DONE
