"""The effect as numbers: the formula evaluated on data, with intervals, and checked against the other tables."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from mcid.estimation.checks.agreement import disagreements
from mcid.estimation.data.formula_data import Figures, Request, Sheet, UncarriedError
from mcid.estimation.data.tables import Tables, gather
from mcid.estimation.methods import doubly_robust
from mcid.estimation.methods.strata import by_strata
from mcid.formulas import Formula
from mcid.graphs.errors import InputError, shown
from mcid.graphs.formulas.derivation import derive
from mcid.graphs.identification import OBSERVATION, Effect, Query, Vertices
from mcid.loading import require_problem
from mcid.models.problem import Problem
from mcid.solvers.driver import Job, start_clock
from mcid.views.estimates import describe_estimate
from mcid.views.text import braced

Row = dict[str, Any]


@dataclass(frozen=True)
class Estimate:
    """`effect` has a row for each value of treatment and outcome. For a mean, `means` and `contrasts` have them."""

    effect: list[Row]
    formula: Formula  # of the first effect
    confidence: float | None  # None when there are no intervals
    notes: list[str]  # the warnings first
    formulas: list[Formula] = field(default_factory=list)
    means: list[Row] = field(default_factory=list)
    contrasts: list[Row] = field(default_factory=list)
    method: str = "strata"
    warnings: list[str] = field(default_factory=list)
    disagreements: list[Row] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return {
            "effect": self.effect,
            "formula": self.formula.text,
            "confidence": self.confidence,
            "notes": self.notes,
            "formulas": [formula.text for formula in self.formulas],
            **({"means": self.means, "contrasts": self.contrasts} if self.means else {}),
            "method": self.method,
            "warnings": self.warnings,
            "disagreements": self.disagreements,
        }

    def __str__(self) -> str:
        return describe_estimate(self.to_dict())


def estimate(
    problem: Problem,
    data: Any = None,
    experiments: Mapping[Any, Any] | None = None,
    *,
    weight: str | None = None,
    do: Mapping[Hashable, Any] | None = None,
    bootstrap: int = 500,
    confidence: float = 0.95,
    seed: int = 0,
    encoding: str | None = None,
    mean: bool = False,
    regimes: Iterable[str] = (),
    drop_missing: bool = False,
    outcome_model: Any = None,
    treatment_model: Any = None,
    progress: Callable[[str], None] = lambda step: None,
) -> Estimate:
    """Each effect from the observational table and one table for each experiment.

    `experiments` maps a name, or a tuple of names, to its table; `regimes` splits `data` instead, as in "INT=2:Mek".
    `do` keeps only some values of the treatments. The two models are scikit-learn's, for a doubly robust adjustment.
    """
    require_problem(problem)
    if type(bootstrap) is not int or type(seed) is not int or min(bootstrap, seed) < 0 or not 0 < confidence < 1:
        raise InputError("bootstrap and seed must be whole numbers, zero or more, and confidence between 0 and 1")
    for model, method in ((outcome_model, "predict"), (treatment_model, "predict_proba")):
        if model is not None and not all(hasattr(model, name) for name in ("fit", "get_params", method)):
            raise InputError(f"{type(model).__name__} is not a scikit-learn model with fit and {method}")
    if weight is not None and weight in problem.graph.index:
        raise InputError(f"the weight column {shown(weight)} is a variable of the graph")
    for name in do or ():
        if problem.graph.vertex(name) not in problem.treated | problem.conditioned:
            raise InputError(f"do: {shown(name)} is not a treatment")
    tables = gather(problem.graph, data, experiments or {}, regimes, encoding)
    problem = _as_recorded(problem, tables)
    values = {str(name): str(value) for name, value in (do or {}).items()}
    models = (outcome_model, treatment_model)
    request = Request(weight, values, bootstrap, confidence, seed, drop_missing, models, progress)
    notes: list[str] = []
    runs = [
        _estimates(problem, effect, tables, replace(request, mean=by_mean), notes)
        for effect, by_mean in _targets(problem, tables, mean)
    ]
    return _collected(problem, runs, tables, confidence, notes)


def _as_recorded(problem: Problem, tables: Tables) -> Problem:
    """A priced variable counts as bought if every table has its column; failing that, if any has."""
    held, names = problem.graph.vertices(frozenset().union(*tables)), problem.graph.names
    for enough in (all, any):
        present = [v for v in problem.links if enough(table.has(names[v]) for table in tables.values())]
        seen = problem.recording(held.union(present))
        data = list(map(seen.graph.vertices, tables))
        lacking = [district for district, serving in seen.checker().servers(data) if next(serving, None) is None]
        if not lacking:
            return seen
    absent = problem.graph.named(problem.links.keys() - held.union(present))
    raise InputError(
        _what_is_missing(seen, data, lacking) + f". No table has a column for {braced(absent)}" * bool(absent)
    )


def _what_is_missing(problem: Problem, data: list[Vertices], lacking: list[Vertices]) -> str:
    checker = problem.checker()
    if OBSERVATION not in data and any(checker.serves(OBSERVATION, district) for district in lacking):
        return "the observational data is missing; give it with --data"
    wanted = [e for e in problem.available_design if any(checker.serves(e, district) for district in lacking)]
    richer = problem.under([])
    richer.available_design = data + wanted
    richer.vertex_costs = [1 if cost is None else cost for cost in problem.vertex_costs]
    wanted += Job(richer, "auto", start_clock(5)).solve().choice().experiments or [problem.treated] * (not wanted)
    flags = " ".join(f"--experiment {','.join(problem.graph.named(e))}=TABLE.csv" for e in wanted)
    return (
        f"an experiment is missing: these tables leave a hedge for {braced(problem.graph.named(lacking[0]))}. "
        f"It would do to add {flags}"
    )


def _targets(problem: Problem, tables: Tables, mean: bool) -> Iterator[tuple[Effect, bool]]:
    """Each effect, and whether by its mean; that is taken for each outcome apart."""
    for effect in problem.asked:
        names = problem.graph.named(effect.outcome)
        if mean or any(table.has(name) and table.is_continuous(name) for name in names for table in tables.values()):
            yield from ((effect._replace(outcome=problem.graph.vertices([name])), True) for name in names)
        else:
            yield effect, False


def _estimates(problem: Problem, effect: Effect, tables: Tables, request: Request, notes: list[str]) -> list[Figures]:
    """The estimate to report, and then those that the other tables allow."""
    query, data = Query(problem.graph, effect), list(map(problem.graph.vertices, tables))
    candidates = (Formula(*derive(query, [first, *(e for e in data if e != first)])) for first in data)
    formulas = list({formula.text: formula for formula in candidates}.values())
    refusals: list[InputError] = []
    for formula in formulas:
        try:
            main = _figures(formula, tables, request)
            break
        except UncarriedError as error:
            refusals.append(error)
    else:
        raise refusals[0]
    notes += [f"another formula is used, since {error}" for error in refusals[:1]]
    found = [main]
    for formula in formulas:
        try:
            if formula is not main.formula:
                found.append(_figures(formula, tables, replace(request, beside=main.levels, models=(None, None))))
        except InputError as error:
            notes.append(f"a second estimate could not be made to check this one: {error}")
    return found


def _figures(formula: Formula, tables: Tables, request: Request) -> Figures:
    sheet = Sheet(formula, tables, request)
    covariates = doubly_robust.covariates(sheet)
    notes = []
    if any(model is not None for model in request.models):
        if not covariates:
            raise InputError(f"the models are for an adjustment, and the formula is {formula.text}")
        figures = doubly_robust.by_models(sheet, covariates)
    else:
        try:
            figures = by_strata(sheet)
        except UncarriedError as error:
            if covariates is None or not doubly_robust.can_borrow(sheet, covariates):
                advice = "Add data, group it into fewer levels, or choose values with --do"
                if covariates is None:
                    advice += ". Models stand in for strata only in an adjustment, which mcid adjust looks for"
                raise UncarriedError(f"{error}. {advice}") from None
            notes.append(f"models stand in for the strata, since {error}")
            sheet = Sheet(formula, tables, request)
            figures = doubly_robust.by_models(sheet, covariates)
    figures.notes += sheet.notes() + notes
    return figures


def _collected(
    problem: Problem, runs: list[list[Figures]], tables: Tables, confidence: float, notes: list[str]
) -> Estimate:
    mains = [main for main, *_ in runs]
    rows: dict[str, list[Row]] = {"effect": [], "means": [], "contrasts": []}
    for figures in mains:
        lowest: dict[object, int] = {}
        for number, key in enumerate(figures.keys):
            row: Row = {"do": dict(key.do)}
            row |= {"outcome": dict(key.outcome)} if key.outcome else {}
            row |= {"given": dict(key.given)} if problem.conditioned or len(problem.asked) > 1 else {}
            if key.outcome:
                rows["effect"].append(row | _value(figures, "probability", number))
                continue
            row |= {"of": figures.formula.graph.named(figures.formula.asked.outcome)[0]} if len(mains) > 1 else {}
            rows["means"].append(row | _value(figures, "mean", number))
            if (first := lowest.setdefault(key.given, number)) != number:
                against = {"against": dict(figures.keys[first].do)}
                rows["contrasts"].append(row | against | _value(figures, "difference", number, first))
    found = disagreements([(main, other) for main, *others in runs for other in others], tables)
    used, checked = ({source for each in group for source in each.formula.sources} for group in (mains, chain(*runs)))
    for source, table in tables.items():
        if source not in checked:
            notes.append(f"{table.title} is not needed, and was not used")
        elif source not in used and not found:
            notes.append(f"{table.title} gives a second estimate, which does not contradict this one")
    warnings = ["the data contradicts the diagram"] * bool(found) + [text for each in mains for text in each.warnings]
    return Estimate(
        formula=mains[0].formula,
        formulas=[each.formula for each in mains],
        confidence=confidence if any(each.interval for each in mains) else None,
        notes=list(dict.fromkeys(chain(warnings, *(each.notes for each in chain(*runs)), notes))),
        method=", ".join(dict.fromkeys(each.method for each in mains)),
        warnings=list(dict.fromkeys(warnings)),
        disagreements=found,
        effect=rows["effect"],
        means=rows["means"],
        contrasts=rows["contrasts"],
    )


def _value(figures: Figures, name: str, row: int, against: int | None = None) -> Row:
    value = float(figures.values[row] - (0 if against is None else figures.values[against]))
    return {name: value} | ({"interval": figures.interval(row, against)} if figures.interval else {})
