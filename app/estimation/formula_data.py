"""The rows and columns that one formula reads, with the levels numbered alike in all its tables."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import product

import numpy as np

from mcid.data.columns import Levels, canonical_level
from mcid.data.datasets import Dataset
from mcid.data.kinds import in_order, renumbered, require_variable
from mcid.data.structure import Sampler, usable_rows
from mcid.data.tables import Tables
from mcid.designs.formulas import Formula
from mcid.estimation.request import Request
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, excerpt, flag, shown, suggestion
from mcid.graphs.formulas.shapes import AdjustmentShape, as_adjustment
from mcid.graphs.identification import Vertices

MAX_ROWS = 1_000_000
NO_AND_YES = ({"0", "1"}, {"False", "True"})

Setting = dict[int, int]  # a level for each of some variables
Values = tuple[tuple[str, str], ...]  # names and levels


class UnsuitableDataError(InputError):
    """The strata cannot carry the formula: a column is continuous, or a stratum is empty."""


class FormulaData:
    def __init__(self, formula: Formula, tables: Tables, request: Request) -> None:
        self.formula, self.request = formula, request
        graph = formula.graph
        self.names = [request.received.get(name, name) for name in graph.names]  # of the columns
        self.received = {graph.index[name]: graph.index[treatment] for name, treatment in request.received.items()}
        treatment, self.outcome, given = formula.asked
        self.held = treatment | given
        self.idle = formula.expression.free - self.held - self.outcome  # what may be held at any value
        self.whole = {leaf.experiment: tables[frozenset(graph.named(leaf.experiment))] for leaf in formula.leaves}
        self.columns = {experiment: self._columns(experiment, table) for experiment, table in self.whole.items()}
        self.tables = {
            experiment: usable_rows(table, self.uses(experiment), request.structure)
            for experiment, table in self.whole.items()
        }
        self.sampler = Sampler(request.structure, graph.names)
        self.sampling = {experiment: self.sampler.sampling(table) for experiment, table in self.tables.items()}
        for experiment, own in self.columns.items():
            if self.sampling[experiment].kind != "exact":
                for v in set(own) - self.outcome - treatment - self.received.keys():
                    require_variable(self.tables[experiment], self.names[v], self.sampling[experiment].size)
        self.levels: dict[int, list[str]] = {}
        self._written: dict[int, dict[str, str]] = {}
        self._found: dict[tuple[Vertices, int], Levels] = {}

    def _columns(self, experiment: Vertices, table: Dataset) -> list[int]:
        own: dict[int, None] = {}
        for v in (v for leaf in self.formula.leaves if leaf.experiment == experiment for v in sorted(leaf.free)):
            name = self.names[v]
            if v in self.idle & experiment and not table.has(name):
                continue  # it was held at one value, which does not matter
            optional = v not in self.held | self.outcome | experiment
            table.require(name, f"If it was not recorded, give {flag('--latent', [name])}" if optional else "")
            own[v] = None
        without_effect = sorted(self.held - self.formula.expression.free - own.keys())
        return [*own, *(v for v in without_effect if table.has(self.names[v]))]

    def uses(self, experiment: Vertices) -> list[list[str]]:
        """For each probability in this table, the columns that it needs."""
        leaves = [leaf for leaf in self.formula.leaves if leaf.experiment == experiment]
        return [[self.names[v] for v in self.columns[experiment] if v in leaf.free] for leaf in leaves]

    @cached_property
    def shape(self) -> AdjustmentShape | None:
        """None if the formula is no adjustment."""
        return as_adjustment(self.formula.graph, self.formula.asked, self.formula.expression)

    def adjusted_treatments(self) -> Vertices:
        """If the formula is an adjustment, the treatments that were not assigned, and so could be confounded."""
        shape = self.shape
        return frozenset() if shape is None else shape.acting & self.formula.asked.treatment - shape.experiment

    def notes(self) -> list[str]:
        return [f"{table.title}: {note}" for table in self.tables.values() for note in table.notes]

    def table_warnings(self) -> list[str]:
        return [f"{table.title}: {words}" for table in self.tables.values() for words in table.warnings]

    def continuous(self, among: Vertices) -> str | None:
        """The words for the first of these variables that has too many levels."""
        found = ((self.tables[e], self.names[v]) for e, own in self.columns.items() for v in own if v in among)
        return next((table.too_many_levels(name) for table, name in found if table.is_continuous(name)), None)

    def find_levels(self, among: Vertices) -> None:
        ranks: dict[int, dict[str, int]] = {}
        for experiment, own in self.columns.items():
            for v in filter(among.__contains__, own):
                found = self._found[experiment, v] = self.tables[experiment].levels(self.names[v])
                self._written.setdefault(v, {}).update(found.written)
                ranks.setdefault(v, {}).update(found.ranks)
        for v, order in ranks.items():
            written = self._written[v]
            unseen = list((self.request.beside or {}).get(self.names[v], ()))
            if v in self.outcome and self.request.mean:  # an event that never happened still has a risk
                unseen += [x for pair in NO_AND_YES if set(written.values()) < pair for x in pair - {*written.values()}]
                unseen += [x for x in order if x == self.request.event.get(self.names[v])]
            written.update({x: x for x in unseen if x not in written})
            self.levels[v] = in_order(Levels([], np.empty(0), written, order))

    def codes(self, experiment: Vertices, v: int) -> Array:
        """Each row's level, and -1 where it has none."""
        return renumbered(self._found[experiment, v], self.levels[v])

    def level(self, v: int, value: str, flag: str) -> int:
        """The place of a value that the user names, by its label or by the number behind that."""
        level, levels = canonical_level(value), self.levels[v]
        if level not in levels:
            level = {number: name for name, number in self._written[v].items()}.get(level, level)
        if level not in levels:
            raise InputError(f"{flag}: {shown(self.names[v])} is never {excerpt(level)}{suggestion(level, levels)}")
        return levels.index(level)

    def has_two_values(self, v: int) -> bool:
        tables = (self.tables[experiment] for experiment, own in self.columns.items() if v in own)
        return len({level for table in tables for level in table.some_levels(self.names[v])}) <= 2

    def scores(self) -> Array:
        """For a mean, the number that each level of the outcome stands for."""
        (y,) = self.outcome
        levels, name = self.levels[y], self.names[y]
        if name in self.request.event:
            return np.asarray(np.arange(len(levels)) == self.level(y, self.request.event[name], "event"), float)
        scores = np.array([float(level in ("1", "True")) for level in levels])  # for a level that is in no row
        for experiment in (experiment for experiment, own in self.columns.items() if y in own):
            codes, table = self.codes(experiment, y), self.tables[experiment]
            try:
                scores[codes[codes >= 0]] = table.numbers(name)[codes >= 0]
            except InputError as error:
                example = flag("--event", [name], levels[-1])
                raise InputError(f"{error}. For the risk of one value, give {example}") from None
        return scores

    def reference(self) -> Setting:
        """What the contrasts are against: the levels that were named, and else the lowest that is asked for."""
        request, found = self.request, {}
        for v in self.levels:
            name = self.names[v]
            if name in request.reference and v not in self.received:
                found[v] = self.level(v, request.reference[name], "reference")
            elif v not in self.formula.asked.treatment:
                continue
            elif name in request.do and not self.received:
                found[v] = self.level(v, request.do[name], "do")
            else:
                found[v] = 0
        return found

    def settings(self) -> list[Setting]:
        """Each combination of levels of the treatments, the conditions and, unless for a mean, the outcomes."""
        treatment, outcome, given = self.formula.asked
        roles = (treatment & self.levels.keys(), given & self.levels.keys(), () if self.request.mean else outcome)
        choices = {v: [*range(len(self.levels[v]))] for role in roles for v in sorted(role, key=self.names.__getitem__)}
        reference = self.reference()
        for v in self.held & choices.keys():
            if (value := self.request.do.get(self.names[v])) is not None:
                level = self.level(v, value, "do")
                choices[v] = sorted({level, reference.get(v, level)})
        if math.prod(map(len, choices.values())) > MAX_ROWS:
            raise InputError(f"the effect has more than {MAX_ROWS:,} rows, the limit; fix some treatments with --do")
        settings = [dict(zip(choices, levels, strict=True)) for levels in product(*choices.values())]
        if not self.received:
            return settings

        def is_compared(setting: Setting) -> bool:
            got = {v: setting[twin] for twin, v in self.received.items()}
            return got != reference and {v: setting[v] for v in got} in (got, reference)

        if not (settings := list(filter(is_compared, settings))):
            raise InputError("treated: there is no treatment but the reference, so there is nothing to compare")
        return settings

    def named(self, setting: Mapping[int, int], among: Vertices) -> Values:
        return tuple((self.names[v], self.levels[v][level]) for v, level in setting.items() if v in among)
