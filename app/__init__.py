"""The cheapest experiments that make a causal effect identifiable, with proof.

The names in `__all__` are the public interface. The modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcid.api.checking import Check, check, formula
from mcid.api.loading import load
from mcid.api.results import Adjustment, Result
from mcid.api.solving import adjust, compare, convert, draw, generate, solve
from mcid.designs.facts import Reason
from mcid.designs.formulas import Formula
from mcid.graphs.errors import InputError, VerificationError
from mcid.models.constraints.base import Constraint, register_constraint
from mcid.models.constraints.builtin import Budget, ForbiddenPair, MaxExperiments, MaxSize
from mcid.models.constraints.surface import DesignVariables
from mcid.models.problem import Problem
from mcid.solvers.crosscheck import Comparison
from mcid.solvers.registry import register_solver
from mcid.solvers.search import Search

if TYPE_CHECKING:
    from mcid.api.assumptions import Assumptions, assumptions
    from mcid.api.estimating import Estimate, estimate
    from mcid.api.exchange import NativeModel, decode, export
    from mcid.api.falsifying import Falsification, falsify
    from mcid.api.protocols import protocol
    from mcid.api.sizing import Sizing, simulate, size
    from mcid.models.formulations.mdp import HedgeEnv as HedgeEnv
    from mcid.models.formulations.submodular import SubmodularObjective
    from mcid.planning.facts import SizedPlan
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
    "formula", "generate", "load", "protocol", "register_constraint", "register_program", "register_solver", "report",
    "simulate", "size", "solve", "study",
]  # fmt: skip

_ON_FIRST_USE = {
    "HedgeEnv": "models.formulations.mdp",
    "SubmodularObjective": "models.formulations.submodular",
    "register_program": "solvers.programs",
    "protocol": "api.protocols",
    "report": "studies.report",
    "SizedPlan": "planning.facts",
    **dict.fromkeys(("Assumptions", "assumptions"), "api.assumptions"),
    **dict.fromkeys(("Estimate", "estimate"), "api.estimating"),
    **dict.fromkeys(("Falsification", "falsify"), "api.falsifying"),
    **dict.fromkeys(("Sizing", "simulate", "size"), "api.sizing"),
    **dict.fromkeys(("NativeModel", "decode", "export"), "api.exchange"),
    **dict.fromkeys(("StudyOutcome", "study"), "studies.coordinator"),
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'mcid' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mcid.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
