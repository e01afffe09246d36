"""The cheapest experiments that make a causal effect identifiable, with proof.

The names in `__all__` are the public interface. The modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcid.api import adjust, compare, convert, draw, generate, solve
from mcid.checking import Check, check
from mcid.formulas import Formula, formula
from mcid.graphs.errors import InputError, VerificationError
from mcid.loading import load
from mcid.models.constraints.base import Constraint, register_constraint
from mcid.models.constraints.builtin import Budget, ForbiddenPair, MaxExperiments, MaxSize
from mcid.models.constraints.surface import DesignVariables
from mcid.models.problem import Problem
from mcid.results import Adjustment, Result
from mcid.solvers.crosscheck import Comparison
from mcid.solvers.registry import register_solver
from mcid.solvers.search import Search
from mcid.views.facts import Reason

if TYPE_CHECKING:
    from mcid.estimation.estimate import estimate
    from mcid.estimation.falsification import Falsification, falsify
    from mcid.estimation.result import Estimate
    from mcid.exchange import NativeModel, decode, export
    from mcid.models.formulations.mdp import HedgeEnv as HedgeEnv
    from mcid.models.formulations.submodular import SubmodularObjective
    from mcid.planning.assumptions import Assumptions, assumptions
    from mcid.planning.plans import SizedPlan
    from mcid.planning.simulation import simulate
    from mcid.planning.sizing import Sizing, size
    from mcid.solvers.programs import register_program
    from mcid.studies.coordinator import StudyOutcome, study
    from mcid.studies.report import report

__version__ = "0.1.0"

# HedgeEnv is public too. It is left out so that `from mcid import *` works without Gymnasium.
__all__ = [
    "Adjustment", "Assumptions", "Budget", "Check", "Comparison", "Constraint", "DesignVariables", "Estimate",
    "Falsification", "ForbiddenPair", "Formula", "InputError", "MaxExperiments", "MaxSize", "NativeModel", "Problem",
    "Reason", "Result", "Search", "SizedPlan", "Sizing", "StudyOutcome", "SubmodularObjective", "VerificationError",
    "adjust", "assumptions", "check", "compare", "convert", "decode", "draw", "estimate", "export", "falsify",
    "formula", "generate", "load", "register_constraint", "register_program", "register_solver", "report", "simulate",
    "size", "solve", "study",
]  # fmt: skip

_ON_FIRST_USE = {
    "HedgeEnv": "models.formulations.mdp",
    "SubmodularObjective": "models.formulations.submodular",
    "register_program": "solvers.programs",
    "report": "studies.report",
    "estimate": "estimation.estimate",
    "Estimate": "estimation.result",
    **dict.fromkeys(("Assumptions", "assumptions"), "planning.assumptions"),
    **dict.fromkeys(("Falsification", "falsify"), "estimation.falsification"),
    "SizedPlan": "planning.plans",
    "simulate": "planning.simulation",
    **dict.fromkeys(("Sizing", "size"), "planning.sizing"),
    **dict.fromkeys(("NativeModel", "decode", "export"), "exchange"),
    **dict.fromkeys(("StudyOutcome", "study"), "studies.coordinator"),
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'mcid' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mcid.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
