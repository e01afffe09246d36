"""A study's spec: which instances meet which solvers, and under what limits."""

import glob
import hashlib
import json
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from mcid.api.plugins import plugin_source, run_plugin
from mcid.graphs.errors import InputError, excerpt, located, suggestion
from mcid.instances import generators
from mcid.instances.files import MAX_NESTING, PathLike, decode, read_bytes
from mcid.instances.reading import example_names, read_diagram
from mcid.models.constraints.base import read_constraint
from mcid.models.fields import as_list, as_mapping, as_text, only_keys
from mcid.models.presolve import find_needs
from mcid.models.problem import Problem
from mcid.solvers.programs import program_solver
from mcid.solvers.registry import find_solver, options_in, register
from mcid.solvers.settings import Settings

SHIPPED = Path(__file__).with_name("specs")
KEYS = (
    "name",
    "solvers",
    "if_installed",
    "presolve",
    "time_limit",
    "memory_limit",
    "threads",
    "plugins",
    "programs",
    "instances",
)
DEFAULT_SECONDS, DEFAULT_MEGABYTES = 60, 4000
MAX_RUNS = 100_000_000
NO_PRESOLVE = " --no-presolve"


class Instance(NamedTuple):
    name: str
    family: str
    parameters: dict[str, Any]
    content: dict[str, Any] | None = None  # the file behind it, since a worker may not see our disk


class Contender(NamedTuple):
    solver: str
    presolve: bool

    def __str__(self) -> str:
        return self.solver if self.presolve else self.solver + NO_PRESOLVE


@dataclass
class Block:
    """One [[instances]] table: each variant meets each seed."""

    variants: list[Instance]
    seeds: Sequence[int] | None

    def instances(self) -> Iterator[Instance]:
        if self.seeds is None:
            yield from self.variants
            return
        # Seeds vary slowest, so that a study stopped early has seen every setting.
        for seed in self.seeds:
            for name, family, parameters, content in self.variants:
                yield Instance(f"{name}_seed{seed}", family, parameters | {"seed": seed}, content)


@dataclass
class Spec:
    name: str
    contenders: list[Contender]
    limits: dict[str, float]
    plugins: list[tuple[str, str]]  # name and source
    blocks: list[Block]

    @property
    def programs(self) -> dict[str, tuple[str, ...]]:
        solvers = (find_solver(contender.solver)[0] for contender in self.contenders)
        return {solver.name: solver.argv for solver in solvers if solver.argv}

    def instances(self) -> Iterator[Instance]:
        for block in self.blocks:
            yield from block.instances()


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def read_spec(source: PathLike, plugins: Sequence[PathLike] = (), remote: bool = False) -> Spec:
    """`remote` says that the runs take place on other machines, which may have programs that this one lacks."""
    path = Path(source)
    with located(source):
        if not path.is_file():
            if str(source) not in shipped_names():
                raise InputError(f"there is no such file or shipped spec{suggestion(source, shipped_names())}")
            path = SHIPPED / f"{source}.toml"
        try:
            data = tomllib.loads(decode(read_bytes(path), []))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"broken TOML: {error}") from None
        except RecursionError:
            raise InputError(f"the TOML is nested more than {MAX_NESTING} deep, the limit") from None
        only_keys(data, KEYS)
        with located("plugins"):
            paths = [*plugins, *(path.parent / as_text(name) for name in _one_or_many(data.get("plugins", ()), True))]
            sources = [(str(plugin), plugin_source(plugin)) for plugin in paths]
            for plugin in sources:
                run_plugin(*plugin)
        with located("programs"):
            for name, command in as_mapping(data.get("programs", {})).items():
                register(program_solver(name, command, path.parent))
        with located("name"):
            name = as_text(data.get("name", path.stem))
        limits = {
            "time_limit": _positive(data, "time_limit", DEFAULT_SECONDS),
            "memory_limit": _positive(data, "memory_limit", DEFAULT_MEGABYTES),
            "threads": Settings(threads=data.get("threads", 1)).threads or 1,
        }
        spec = Spec(name, _contenders(data, remote), limits, sources, [])
        with located("instances"):
            tables = _one_or_many(data.get("instances"))
        for number, table in enumerate(tables, 1):
            with located(f"instances {number}"):
                spec.blocks.append(_block(dict(as_mapping(table)), path.parent))
        count = sum(len(block.variants) * len(block.seeds or [0]) for block in spec.blocks) * len(spec.contenders)
        if count > MAX_RUNS:
            raise InputError(f"instances: the study has {count:,} runs; the limit is {MAX_RUNS:,}")
    return spec


def _one_or_many(value: object, may_be_empty: bool = False) -> list[Any]:
    values = [] if value is None else as_list(value) if isinstance(value, list | tuple) else [value]
    if not values and not may_be_empty:
        raise InputError("at least one is needed")
    return values


def _positive(data: Mapping[str, Any], key: str, default: float) -> float:
    value: float = data.get(key, default)
    if type(value) not in (int, float) or not 0 < value < 1e8:
        raise InputError(f"{key}: {excerpt(value)} is not a positive number")
    return value


def _contenders(data: Mapping[str, Any], remote: bool) -> list[Contender]:
    with located("presolve"):
        settings = _one_or_many(data.get("presolve", True))
        if any(type(setting) is not bool for setting in settings):
            raise InputError("expected true, false or a list of both")
    contenders = []
    for key in ("solvers", "if_installed"):
        with located(key):
            for entry in map(as_text, _one_or_many(data.get(key), key == "if_installed")):
                name = entry.replace(NO_PRESOLVE, "").strip()
                solver = find_solver(name)[0]
                if solver.missing() and key == "if_installed":
                    continue
                if not (remote and solver.argv):
                    solver.require_installed()
                solver.read_options(options_in(name))
                contenders += [Contender(name, setting and NO_PRESOLVE not in entry) for setting in settings]
    return list(dict.fromkeys(contenders))


def _block(table: dict[str, Any], folder: Path) -> Block:
    with located("constraints"):
        rules = [
            read_constraint(entry, number) for number, entry in enumerate(as_list(table.pop("constraints", [])), 1)
        ]
    block = _unconstrained_block(table, folder)
    if rules:
        stored = [rule.to_dict() for rule in rules]
        block.variants = [
            each._replace(
                name=_fingerprinted(f"{each.name}_rules", stored), parameters=each.parameters | {"constraints": stored}
            )
            for each in block.variants
        ]
    if any(rule.names() for rule in rules):  # a name that an instance lacks is refused now, and not in every run
        for instance in islice(block.instances(), len(block.variants)):
            with located(instance.name):
                build(instance)
    return block


def _unconstrained_block(table: dict[str, Any], folder: Path) -> Block:
    if "files" in table:
        only_keys(table, ["files"])
        with located("files"):
            return Block([_file_instance(name, folder) for name in _matching(table["files"], folder)], None)
    if "family" not in table:
        only_keys(table, ["family", "files", "seeds", *generators.PARAMETERS])
        raise InputError("family: give a family, or files")
    family = table.pop("family")
    if "seed" in table:
        raise InputError("unknown key 'seed'; did you mean 'seeds'?")
    with located("seeds"):
        seeds = table.pop("seeds", 1)
        if isinstance(seeds, list):
            seeds = list(map(generators.PARAMETERS["seed"], _one_or_many(seeds)))
        elif type(seeds) is int and 0 < seeds <= MAX_RUNS:
            seeds = range(1, seeds + 1)
        else:
            raise InputError(
                f"expected how many, from 1 to the limit of {MAX_RUNS:,}, or a list of seeds, not {excerpt(seeds)}"
            )
    choices = {}
    count = 1
    for key, value in table.items():
        with located(key):
            choices[key] = _matching(value, folder) if key == "file" else _one_or_many(value)
            if (count := count * len(choices[key])) > MAX_RUNS // 100:
                raise InputError(f"the lists cross to more than {MAX_RUNS // 100:,} settings, the limit")
    contents = {name: _content(name, folder) for name in choices.get("file", ())}
    variants = []
    for values in product(*choices.values()):
        parameters = generators.checked_parameters(family, dict(zip(choices, values, strict=True)) | {"seed": 0})
        if parameters.get("costs") != "poisson":
            parameters.pop("mean", None)
        content = contents.get(parameters.get("file"))
        variants.append(Instance(_name(family, parameters, content), family, parameters, content))
    return Block(variants, seeds)


def _name(family: str, parameters: Mapping[str, Any], content: object) -> str:
    """Defaults are left out, so that a parameter added in a later release renames nothing."""
    defaults = generators.defaults(family)
    words = [
        f"{key}{value}"
        for key, value in parameters.items()
        if key not in ("seed", "file") and value != defaults.get(key)
    ]
    return "_".join([family, *([_fingerprinted(parameters["file"], content)] if content else []), *words])


def _matching(patterns: object, folder: Path) -> list[str]:
    names = []
    for pattern in map(as_text, _one_or_many(patterns)):
        found = sorted(
            name for name in glob.glob(pattern, root_dir=folder, recursive=True) if (folder / name).is_file()
        )
        if not (found or pattern in example_names() or (folder / pattern).is_file()):
            raise InputError(f"no file matches {excerpt(pattern)}")
        names += found or [pattern]
    return names


def _content(name: str, folder: Path) -> dict[str, Any]:
    return read_diagram(folder / name if (folder / name).is_file() else name).to_dict()


def _fingerprinted(name: str, content: object) -> str:
    """An edited file is another instance."""
    return f"{name}@{hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:8]}"


def _file_instance(name: str, folder: Path) -> Instance:
    content = _content(name, folder)
    with located(name):
        problem = Problem.from_dict(content)
        find_needs(problem, problem.checker())  # a missing cost is refused now, and not in every run
    return Instance(_fingerprinted(name, content), "file", {"file": name}, content)


def build(instance: Instance) -> Problem:
    parameters = dict(instance.parameters)
    rules = parameters.pop("constraints", [])
    if instance.family == "file":
        return Problem.from_dict(instance.content or {}).with_constraints(*rules)
    return Problem(generators.generate(instance.family, parameters, instance.content)).with_constraints(*rules)
