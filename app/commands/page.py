"""The command that serves the page."""

import os
from argparse import Namespace
from pathlib import PurePath
from typing import Any

from mcid.api.loading import diagram_of, with_others
from mcid.commands import options as flags
from mcid.commands.output import Exit
from mcid.graphs.errors import InputError, located
from mcid.instances.reading import example_names

PORT = 8765


def add_commands(commands: Any) -> None:
    parser = flags.add_command(commands, "serve", _serve, "plan a study in a page on this machine", plugins=False)
    parser.add_argument("file", metavar="FILE", nargs="?", help="the diagram to start from")
    parser.add_argument("--graph", metavar="NAME", help="one of the file's graphs; or A,B or all")
    flags.repeatable(parser, "--also", "FILE", "another diagram, whose edges and latents are added")
    parser.add_argument("--port", type=int, default=PORT, metavar="N", help=f"0 takes any that is free ({PORT})")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _serve(options: Namespace) -> int:
    try:
        from mcid.page.server import serve
    except ModuleNotFoundError:
        raise InputError("the page needs Tornado: pip install 'mcid[page]'") from None
    from mcid.page.documents import as_document

    if not 0 <= options.port < 2**16:
        raise InputError(f"--port: {options.port} is not from 0 to 65535")
    start: dict[str, Any] = {"examples": example_names()}
    if options.file is not None:
        diagram = with_others(diagram_of(options.file, graph=options.graph), options.also, None, options.graph)
        with located(diagram.source):
            # By `run` a tab knows a new start from a reload.
            start["file"] = as_document(diagram, {}) | {"name": PurePath(options.file).name, "run": os.urandom(8).hex()}
    serve(start, options.port, not options.no_browser)
    return Exit.DONE
