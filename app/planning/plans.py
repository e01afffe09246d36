"""A sized plan in its stored form."""

import os
from collections.abc import Mapping
from dataclasses import fields
from decimal import Decimal
from typing import Any, Protocol

from mcid.designs.formulas import Formula
from mcid.graphs.errors import InputError, excerpt, located
from mcid.graphs.formulas.steps import from_steps
from mcid.graphs.identification import Effect, Query
from mcid.graphs.instruments import Instrument
from mcid.instances.embedded import extracted
from mcid.instances.files import PathLike, decode, read_bytes, source_name
from mcid.instances.formats import instance_json
from mcid.models.amounts import read_amount, read_count
from mcid.models.edges import read_number
from mcid.models.fields import as_choice, as_list, as_mapping, as_name, as_names, only_keys
from mcid.models.problem import Problem
from mcid.planning.facts import FORMAT
from mcid.planning.formula_errors import gives_the_slopes
from mcid.planning.goals import Conduct
from mcid.planning.premises import acting, one_outcome_each
from mcid.planning.questions import DOUBLY_ROBUST, LINEAR
from mcid.planning.saved_model import SavedModel


class _HasJson(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


PlanLike = PathLike | Mapping[str, object] | _HasJson  # the last is a `Sizing` or a `SizedPlan`


def is_only_linear(formula: Formula) -> bool:
    """Whether its one table sets a cause of the outcome that the effect leaves to nature."""
    experiments = {leaf.experiment for leaf in formula.leaves}
    return len(experiments) == 1 and not Query(formula.graph, formula.asked).relevant.isdisjoint(*experiments)


class StoredPlan:
    """A plan from a file, a dictionary or a result of `size`, checked against the problem.

    A pipe can be read only once, so a second reader takes the first one's `StoredPlan` as its source.
    """

    def __init__(self, source: Any, problem: Problem) -> None:
        self.problem, is_file = problem, isinstance(source, str | os.PathLike)
        self.title: str = source_name(source) if is_file else source.title if type(source) is StoredPlan else "plan"
        with located(self.title):
            if is_file:
                text = decode(read_bytes(source), [])
                source = instance_json.parse(extracted("plan", text) or text)
            self.whole = _in_floats(as_mapping(source.to_dict() if hasattr(source, "to_dict") else source))
            self.data = _first_plan(self.whole)
            self.records: dict[frozenset[str], list[str]] = {}
            self.rows: dict[frozenset[str], int] = {}
            self.at_hand = set[frozenset[str]]()  # the tables that get no new row
            self.must_vary: dict[frozenset[str], list[str]] = {}
            for number, table in enumerate(_entries(self.data, "tables"), 1):
                with located(f"table {number}"):
                    experiment = frozenset(self._names(table, "experiment"))
                    self.records[experiment] = self._names(table, "record")
                    self.rows[experiment] = read_count(table.get("rows"))
                    if read_count(table.get("existing", 0)) == self.rows[experiment]:
                        self.at_hand.add(experiment)
                    self.must_vary[experiment] = self._names({"must_vary": []} | dict(table), "must_vary")
            with located("cost"):
                self.cost = read_amount(self.data.get("cost", 0))
            with located("conduct"):
                settings = as_mapping(self.data.get("conduct") or {})
                only_keys(settings, [setting.name for setting in fields(Conduct)])
                self.conduct = Conduct.read(**settings)
            with located("model"):
                self.model = None if self.data.get("model") is None else SavedModel.read(self.data["model"])
            self.instrument = self._instrument()

    def to_dict(self) -> dict[str, Any]:
        return dict(self.whole)

    def _instrument(self) -> Instrument | None:
        entries, graph = _entries(self.data, "formulas"), self.problem.graph
        if not any("instrument" in entry for entry in entries):
            return None
        if [self._effect(entry) for entry in entries] != self.problem.asked or len(self.rows) > 1:
            raise InputError("its tables and formulas are not those of this question")
        with located("instrument"):
            z = graph.vertex(as_name(entries[0]["instrument"]))
        return Instrument(z, graph.vertices(self._names(entries[0], "adjust_for")), graph.vertices(*self.rows))

    def _names(self, entry: Mapping[str, Any], key: str) -> list[str]:
        with located(key):
            return self.problem.graph.named(self.problem.graph.vertices(as_names(as_list(entry.get(key)))))

    def methods(self) -> dict[Effect, str]:
        """The analysis that each formula is sized for. A plan that does not say is from before there was a choice."""
        with located(self.title):
            entries = _entries(self.data, "formulas")
            return {
                self._effect(each): as_choice(each.get("method", LINEAR), (LINEAR, DOUBLY_ROBUST)) for each in entries
            }

    def alpha(self) -> float | None:
        """The level of the test that it is sized for, if it is for one."""
        with located(self.title), located("target"):
            alpha = as_mapping(self.data.get("target") or self.whole.get("target") or {}).get("alpha")
            return None if alpha is None else read_number(alpha)

    def _effect(self, entry: Mapping[str, Any]) -> Effect:
        return Effect(*(self.problem.graph.vertices(self._names(entry, role)) for role in Effect._fields))

    def adjusted(self) -> list[str]:
        with located(self.title):
            entries = [each for each in _entries(self.data, "formulas") if "adjust_for" in each]
            return [name for each in entries for name in self._names(each, "adjust_for")]

    def formulas(self) -> list[Formula]:
        if (formulas := self.formulas_if_right()) is None:
            effects = "; ".join(map(self.problem.title, self.problem.asked))
            raise InputError(f"{self.title}: its formula does not give {effects} on this diagram")
        return formulas

    def formulas_if_right(self) -> list[Formula] | None:
        """One for each outcome of each effect. None is trusted: the diagram may have changed since."""
        graph, found = self.problem.graph, {}
        with located(self.title):
            for number, entry in enumerate(_entries(self.data, "formulas"), 1):
                with located(f"formula {number}"):
                    found[self._effect(entry)] = from_steps(entry.get("steps"), graph)
            for effect in one_outcome_each(self.problem):
                if effect not in found and acting(graph, effect):
                    raise InputError(f"it has no formula for {self.problem.title(effect)}; it is for another question")
                if effect in found and not gives_the_slopes(graph, effect, found[effect]):
                    return None
            formulas = [Formula(Query(graph, e), found[e]) for e in one_outcome_each(self.problem) if e in found]
            if not formulas or any(source not in self.rows for each in formulas for source in each.sources):
                raise InputError("its tables and formulas are not those of this question")
        return formulas


def _in_floats(value: Any) -> Any:
    """Our reader keeps a decimal number exact, which a plan's never were."""
    if isinstance(value, Mapping):
        return {key: _in_floats(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_in_floats, value))
    return float(value) if isinstance(value, Decimal | float) else value


def _entries(plan: Mapping[str, Any], key: str) -> list[Mapping[str, Any]]:
    if not plan.get(key):
        raise InputError(f"this is not a plan from mcid size: it has no {key}")
    with located(key):
        return list(map(as_mapping, as_list(plan[key])))


def _first_plan(data: Mapping[str, Any]) -> Mapping[str, Any]:
    if (version := data.get("format", FORMAT)) != FORMAT or isinstance(version, bool):
        raise InputError(f"format: this release reads format {FORMAT}, not {excerpt(version)}")
    return _entries(data, "plans")[0] if "plans" in data else data
