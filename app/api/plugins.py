"""A user's own Python file, run for the solvers and constraints that it registers."""

import sys
from types import ModuleType

from mcid.graphs.errors import InputError, located
from mcid.instances.files import PathLike, decode, read_bytes


def plugin_source(path: PathLike) -> str:
    with located(path):
        return decode(read_bytes(path), [])


def run_plugin(name: str, source: str) -> None:
    module = ModuleType(f"mcid_plugin_{len(sys.modules)}")
    module.__file__ = name
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, name, "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise InputError(f"{name}: the plugin failed: {type(error).__name__}: {error}") from None
