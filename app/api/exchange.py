"""Working with outside solvers: model files and their maps, native model objects, and answers brought back."""

import json
import math
import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Any

from mcid.api.loading import require_problem
from mcid.api.results import Result
from mcid.graphs.clock import start_clock
from mcid.graphs.errors import InputError, VerificationError, excerpt, located
from mcid.instances import files
from mcid.instances.files import PathLike
from mcid.instances.formats import instance_json
from mcid.models.amounts import Cost, plain
from mcid.models.fields import as_choice, as_list, as_mapping
from mcid.models.formulations.complete import MAX_ROWS, rescale, rounds_model
from mcid.models.problem import Choice, Design, Problem
from mcid.models.translations.from_solutions import Solution, read_solution
from mcid.models.translations.linear import LinearForm
from mcid.models.translations.model import TRUE
from mcid.models.translations.to_files import lp_lines, mps_lines, wcnf_lines
from mcid.solvers.confirming import CONFIRM_SECONDS
from mcid.solvers.driver import Driver
from mcid.solvers.exporting import hedges_model, wide_enough
from mcid.solvers.registry import FORMULATIONS
from mcid.solvers.result import Answer, labelled, priced
from mcid.solvers.verification import verify
from mcid.views.text import amount

MAP_FORMAT = 1


class NativeModel:
    """A problem's complete model, to solve or extend by hand. Its optimum, over `scale`, is the cost.

    Variable v is the Boolean at index v in CP-SAT, `x[v]` in Pyomo and v in the WCNF. Variable 1 is always true.
    """

    def __init__(
        self, problem: Problem, *, presolve: bool = True, max_rows: int = MAX_ROWS, formulation: str = "rounds"
    ) -> None:
        require_problem(problem)
        self._problem = problem
        with located("formulation"):
            as_choice(formulation, FORMULATIONS)
        self._solved: Answer | None = None
        if formulation == "hedges":
            self._design, self._solved, self.notes = hedges_model(problem, presolve, max_rows)
        else:
            part, self.notes = wide_enough(problem, presolve)
            self._design = rounds_model(part, max_rows)
        part = self._design.part
        self.scale = plain(rescale(self._design))
        graph, vertices = problem.graph, part.graph.vertices
        self.experiments: list[dict[Hashable, int]] = [
            {graph.label(vertices[bit]): variable for bit, variable in holds.items()} for holds in self._design.holds
        ]
        """For each experiment, the model's variable for each variable that it may hold."""
        self.measure: dict[Hashable, int] = dict.fromkeys(graph.labelled(part.settled), TRUE) | {
            graph.label(part.purchasing.vertex_of[link]): variable for link, variable in self._design.buys.items()
        }
        """The model's variable for each purchase."""

    def cpsat(self) -> Any:
        from mcid.models.translations.to_cpsat import to_cpsat

        return to_cpsat(self._design.model)

    def pyomo(self) -> Any:
        from mcid.models.translations.to_pyomo import to_pyomo

        return to_pyomo(LinearForm(self._design.model))

    def wcnf(self) -> Any:
        from mcid.models.translations.to_wcnf import to_wcnf

        return to_wcnf(self._design.model)

    def design(self, true_variables: Iterable[int]) -> list[list[Hashable]]:
        """The experiments that a solution stands for. `mcid.check` verifies them."""
        return labelled(self._problem, _design_of(self._problem, self.experiments, set(true_variables)))


def _design_of(problem: Problem, experiments: Iterable[Any], true: set[int]) -> Design:
    return problem.read_design([name for name, v in holds.items() if v in true] for holds in experiments)


def export(
    problem: Problem,
    path: PathLike,
    *,
    presolve: bool = True,
    legacy: bool = False,
    max_rows: int = MAX_ROWS,
    formulation: str = "rounds",
) -> Path:
    """Write the model for an outside solver. Returns the path of the map file that `decode` needs.

    Args:
        problem: from `load`.
        path: ends in .lp, .mps or .wcnf.
        presolve: False models the whole hulls.
        legacy: the .wcnf dialect before 2022.
        max_rows: a larger model is refused.
        formulation: "rounds" is complete. "hedges" solves first, and has only the rows that prove the optimum.

    >>> mcid.export(mcid.load("drug"), "drug.lp").name
    'drug.lp.map.json'
    """
    suffix = Path(path).suffix.casefold()
    if suffix not in (".lp", ".mps", ".wcnf"):
        raise InputError(f"{path}: the output must end in .lp, .mps or .wcnf")
    if legacy and suffix != ".wcnf":
        raise InputError(f"{path}: only .wcnf has a legacy dialect")
    native = NativeModel(problem, presolve=presolve, max_rows=max_rows, formulation=formulation)
    model = native._design.model
    variable_map = {
        "format": MAP_FORMAT,
        "model": Path(path).name,
        "scale": native.scale,
        "experiments": [{str(name): v for name, v in holds.items()} for holds in native.experiments],
        **({"measure": {str(name): v for name, v in native.measure.items()}} if problem.prices else {}),
        **({"notes": native.notes} if native.notes else {}),
        **({"formulation": formulation, "design": _stored(native._solved)} if native._solved else {}),
        "instance": problem.to_dict(),
    }
    lines = wcnf_lines(model, legacy) if suffix == ".wcnf" else lp_lines(model) if suffix == ".lp" else mps_lines(model)
    map_path = Path(f"{path}.map.json")
    files.require_ours(map_path, re.compile(rb'\s*\{\s*"format": *[0-9]+,\s*"model"').match)
    with (
        files.inputs_kept(*problem.files),
        files.atomic_output(map_path) as map_file,
        files.atomic_output(path) as model_file,
    ):
        json.dump(variable_map, map_file, ensure_ascii=False, default=str)
        model_file.writelines(lines)
    return map_path


def _stored(answer: Answer) -> dict[str, Any]:
    data = answer.to_dict()
    return {key: data[key] for key in ("status", "cost", "experiments", "measure") if key in data}


def decode(map_path: PathLike, solution: PathLike, *, problem: Problem | None = None) -> Result:
    """An outside solver's answer, verified. Its claim of optimal or infeasible counts only if mcid can prove it too.

    Args:
        map_path: from `export`.
        solution: the path of MaxSAT output, or of a MIP solver's solution.
        problem: the exported one, if it has constraints whose kinds are not registered.

    >>> import highspy
    >>> map_path, solver = mcid.export(mcid.load("drug"), "drug.lp"), highspy.Highs()
    >>> _ = solver.silent(), solver.readModel("drug.lp"), solver.run(), solver.writeSolution("drug.sol", 0)
    >>> mcid.decode(map_path, "drug.sol").experiments
    [['X1']]
    """
    with located(files.source_name(map_path)):
        stored = as_mapping(instance_json.parse(files.decode(files.read_bytes(map_path), [])))
        if not {"format", "experiments", "instance"} <= stored.keys():
            raise InputError("this is not a map file; mcid export writes one beside the model, ending in .map.json")
        if stored["format"] != MAP_FORMAT:
            raise InputError(f"this release reads maps of format {MAP_FORMAT}, not {excerpt(stored['format'])}")
        problem = problem or Problem.from_dict(stored["instance"])
        experiments = [as_mapping(holds) for holds in as_list(stored["experiments"])]
        measure = as_mapping(stored.get("measure", {}))
        if any(type(v) is not int for holds in [*experiments, measure] for v in holds.values()):
            raise InputError("experiments: a model variable is not a whole number")
        kept = _kept_design(problem, stored["design"]) if "design" in stored else None
    with located(files.source_name(solution)):
        answer = read_solution(files.decode(files.read_bytes(solution), []))
    own = Driver(problem, "auto", start_clock(CONFIRM_SECONDS)).solve()
    found = Result.of(own, solver="external", route=[], model_size=None, build_seconds=0.0, stopped=None)
    if answer.true is None:
        return _without_design(found, answer)
    bought = problem.read_purchases([name for name, v in measure.items() if v in answer.true])
    choice = Choice(_design_of(problem, experiments, answer.true), bought)
    try:
        verify(problem, problem.checker(), *choice)
    except VerificationError as error:
        if kept and problem.design_cost(*choice) < math.inf and not problem.broken_by(*choice):
            return _beside_kept(found, answer, problem.design_cost(*choice), kept)
        raise VerificationError(f"{solution}: {error}. Is it a solution of {stored.get('model')}?") from None
    choice = _without_free_extras(problem, choice)
    cost = plain(problem.design_cost(*choice))
    if own.lower_bound is None or cost < own.lower_bound:
        raise VerificationError("the outside solver's design is valid, and cheaper than mcid's own bound")
    notes = problem.standing_notes()
    if own.cost is not None and own.cost < cost:
        notes.append(f"a design of cost {own.cost} exists, which mcid solve finds")
    elif answer.claims_optimal and cost > own.lower_bound:
        notes.append("the outside solver calls this optimal, which mcid has not proved")
    if kept and problem.design_cost(*kept) <= problem.design_cost(*choice) and answer.claims_optimal:
        return _beside_kept(found, answer, problem.design_cost(*choice), kept)
    status = "optimal" if cost == own.lower_bound else "feasible"
    return Result.of(found, status=status, notes=notes, **vars(priced(problem, choice)))


def _kept_design(problem: Problem, entry: object) -> Choice | None:
    with located("design"):
        fields = as_mapping(entry)
        if fields.get("cost") is None:
            return None
        choice = Choice(problem.read_design(fields.get("experiments")), problem.read_purchases(fields.get("measure")))
    verify(problem, problem.checker(), *choice)
    return choice


def _beside_kept(own: Result, answer: Solution, outside: Cost, kept: Choice) -> Result:
    """The small model lacks most hedges, so its optimum is a bound, and the design is the one that the map holds."""
    problem, cost = own.problem, own.problem.design_cost(*kept)
    if own.lower_bound is None or (own.cost is not None and own.cost < plain(cost)):
        raise VerificationError("the design in the map is not the cheapest; was the map changed?")
    theirs, ours = amount(outside), amount(cost)
    bound = own.lower_bound
    if not answer.claims_optimal:
        note = f"the outside solver's answer, of cost {theirs}, is not called optimal, so it confirms nothing"
    elif outside > cost:
        note = f"the outside solver calls {theirs} optimal, which does not meet the stored design: that costs {ours}"
    else:
        bound = max(bound, plain(outside))
        meets = "meets" if outside == cost else "does not meet"
        note = f"the outside optimum, {theirs}, is a lower bound, and {meets} the cost of the stored design, {ours}"
    status, notes = "optimal" if bound == plain(cost) else "feasible", [*problem.standing_notes(), note]
    return Result.of(own, status=status, lower_bound=bound, notes=notes, **vars(priced(problem, kept)))


def _without_design(own: Result, answer: Solution) -> Result:
    if answer.claims_infeasible and own.cost is not None:
        raise VerificationError(f"the outside solver says infeasible, but a design of cost {own.cost} exists")
    if own.status == "infeasible":
        return own
    note = "it says infeasible, which mcid has not proved" if answer.claims_infeasible else "it found no solution"
    return Result.of(
        own, status="unknown", cost=None, experiments=[], measure=[], notes=[f"the outside solver: {note}"]
    )


def _without_free_extras(problem: Problem, choice: Choice) -> Choice:
    """A solver has no reason to leave out what is free, or to merge experiments at no gain."""
    checker = problem.checker()
    while True:
        design, bought = choice
        smaller = [
            [*design[:k], *design[k + 1 :], experiment - {v}]
            for k, experiment in enumerate(design)
            for v in sorted(experiment)
            if problem.vertex_costs[v] == 0
        ]
        smaller += [[*(e for e in design if e is not a and e is not b), a | b] for a, b in combinations(design, 2)]
        candidates = [Choice(list(filter(None, each)), bought) for each in smaller]
        candidates += [Choice(design, bought - {v}) for v in sorted(bought) if not problem.prices[v]]
        for candidate in candidates:
            if problem.design_cost(*candidate) == problem.design_cost(*choice):
                with suppress(VerificationError):
                    verify(problem, checker, *candidate)
                    choice = candidate
                    break
        else:
            return choice
