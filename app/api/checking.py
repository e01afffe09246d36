"""Whether a design identifies the effect, and what can be said of one that does."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mcid.api.arguments import Experiments, NameOrNames
from mcid.api.loading import require_problem, sized_analysis
from mcid.designs.facts import Details, Drawn, Reason, Verdict
from mcid.designs.formulas import Formula, as_recorded, computation, drawn, formulas_of, is_quick_to_derive
from mcid.designs.reasons import purchase_reasons, reasons, serving, sources, verdict_on
from mcid.graphs.clock import UNLIMITED, Clock, OutOfTimeError
from mcid.graphs.errors import InputError
from mcid.models.problem import Choice, Design, Problem
from mcid.solvers.result import as_texts
from mcid.views.blocks import Block, as_text
from mcid.views.designs import describe_check

if TYPE_CHECKING:
    from mcid.planning.analysis import Analysis
    from mcid.planning.plans import PlanLike


class DesignViews:
    """What can be said of any design that identifies the effect. Each is worked out on request."""

    problem: Problem
    experiments: list[list[Hashable]]
    measure: list[Hashable]

    @property
    def _identifies(self) -> bool:
        raise NotImplementedError

    @cached_property
    def formulas(self) -> list[Formula]:
        """One for each effect; none where there is no identifying design."""
        return self._derive(UNLIMITED) if self._identifies else []

    @property
    def formula(self) -> Formula | None:
        """None where there is no identifying design, and where there are several effects."""
        return self.formulas[0] if len(self.problem.asked) == 1 and self.formulas else None

    @cached_property
    def _choice(self) -> Choice:
        return Choice(self.problem.read_design(self.experiments), self.problem.read_purchases(self.measure))

    @cached_property
    def _seen(self) -> tuple[Problem, Design]:
        """The problem and the experiments in the graph of the recorded variables."""
        return as_recorded(self.problem, self._choice)

    def _derive(self, clock: Clock) -> list[Formula]:
        return formulas_of(*self._seen, clock)

    def serving(self) -> list[tuple[list[Hashable], list[Hashable] | None]]:
        """Each district with the experiment that serves it: [] for observation, and None if nothing does."""
        return serving(*self._seen)

    def why(self) -> list[Reason]:
        """For each chosen variable and each purchase, the hedge that would return without it."""
        return self._reasons(UNLIMITED)

    def _reasons(self, clock: Clock) -> list[Reason]:
        if not self._identifies:
            return []
        return purchase_reasons(self.problem, self._choice, clock) + reasons(*self._seen, clock)

    def _details(self, formula: bool, why: bool, clock: Clock = UNLIMITED, unasked: bool = True) -> Details:
        """The formula comes unasked where it is quick to derive and short. What the clock cuts off is named."""
        details = Details()
        if not (formula or why or (unasked and self._identifies)):
            return details
        problem, design = self._seen
        found: list[Formula] = []
        with suppress(OutOfTimeError):
            if self._identifies and (formula or (unasked and is_quick_to_derive(problem, design))):
                found = self._derive(clock)
                details = details._replace(
                    formulas=[each.to_dict() for each in found] if formula else (),
                    computations=[computation(each, in_full=formula) for each in found] if unasked else (),
                )
        with suppress(OutOfTimeError):
            if unasked and self._identifies and len(problem.asked) > 1:
                details = details._replace(sources=sources(problem, design, found, clock))
        with suppress(OutOfTimeError):
            if why:
                because = self._reasons(clock)
                details = details._replace(serving=serving(problem, design, clock), reasons=because)
        asked = {"--formula": formula and not details.formulas, "--why": why and details.serving is None}
        return details._replace(cut_off=[flag for flag, lacking in asked.items() if lacking and self._identifies])

    def _describe(self, details: Details) -> list[Block]:
        raise NotImplementedError

    def __str__(self) -> str:
        return as_text(self._describe(self._details(False, False)))

    def _drawn(self) -> Drawn:
        return drawn(self.problem, self._choice)

    def _repr_html_(self) -> str:
        from mcid.views.drawing import render
        from mcid.views.notebook import with_picture

        return with_picture(
            str(self), lambda: render(self.problem, self._drawn(), "svg")[0], "The graph and its design"
        )


@dataclass(frozen=True, kw_only=True)
class Check(Verdict, DesignViews):
    """True when the design identifies the effect, keeps the constraints, and can be run."""

    def __bool__(self) -> bool:
        return self.identified and not self.violations

    @property
    def _identifies(self) -> bool:
        return self.identified

    def to_dict(self) -> dict[str, Any]:
        several, priced = len(self.problem.asked) > 1, self.problem.prices
        return {
            "identified": self.identified,
            "valid": bool(self),
            "cost": self.cost,
            "experiments": as_texts(self.experiments),
            "district": self.district and list(map(str, self.district)),
            "hedge": self.hedge and list(map(str, self.hedge)),
            "violations": self.violations,
            **({"unidentified": self.unidentified} if several else {}),
            **({"measure": list(map(str, self.measure))} if priced else {}),
            **({"notes": self.notes} if self.notes else {}),
        }

    def _describe(self, details: Details) -> list[Block]:
        return describe_check(self, details)


@dataclass(frozen=True, kw_only=True)
class _SizedCheck(Check):
    """Its views are those of the plan's own records and formulas."""

    _analysis: "Analysis" = field(repr=False, compare=False)

    @cached_property
    def _seen(self) -> tuple[Problem, Design]:
        seen = self.problem.keeping(self._analysis.recorded)
        return seen, seen.renumbered(self.problem, filter(None, self._analysis.records))

    def _derive(self, clock: Clock) -> list[Formula]:
        return self._analysis.formulas

    def _details(self, formula: bool, why: bool, clock: Clock = UNLIMITED, unasked: bool = True) -> Details:
        details = super()._details(False, why, clock, unasked=False)
        computations = [computation(each, in_full=formula) for each in self.formulas]
        return details._replace(formulas=[each.to_dict() for each in self.formulas], computations=computations)

    def _drawn(self) -> Drawn:
        return self._analysis.drawn()


def check(
    problem: Problem,
    experiments: Experiments = (),
    measure: NameOrNames | None = None,
    *,
    plan: "PlanLike | None" = None,
) -> Check:
    """Whether a plan, with the data at hand, identifies the effects and keeps the constraints.

    Args:
        problem: from `load`.
        experiments: each as the variables that it intervenes on.
        measure: the priced variables that are recorded.
        plan: in place of those two, a sized plan, of which only its own tables and records count.

    >>> problem = mcid.load("tutoring")
    >>> bool(mcid.check(problem, [["voucher"]], "income")), mcid.check(problem, [], "income").hedge
    (True, ['grades', 'tutoring', 'voucher'])
    """
    require_problem(problem)
    if analysis := sized_analysis(problem, plan, experiments, measure):
        return _SizedCheck(**vars(analysis.verdict()), _analysis=analysis)
    choice = Choice(problem.read_design(experiments), problem.read_purchases(measure))
    return Check(**vars(verdict_on(problem, choice)))


def formula(problem: Problem, experiments: Experiments = (), measure: NameOrNames | None = None) -> Formula:
    """The effect from observation, the available experiments and a plan. InputError if they do not identify it.

    Args:
        problem: from `load`, with one effect.
        experiments, measure: the plan, as for `check`.

    >>> print(mcid.formula(mcid.load("front-door")))
    P(Y | do(X)) = Σ_{M} P(M | X) Σ_{X'} P(X') P(Y | M, X')
    """
    require_problem(problem)
    if len(problem.asked) > 1:
        raise InputError("the problem has several effects; mcid.check(problem, experiments).formulas has one for each")
    seen, design = as_recorded(problem, Choice(problem.read_design(experiments), problem.read_purchases(measure)))
    return formulas_of(seen, design)[0]
