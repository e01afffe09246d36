"""The variables of a design as a constraint sees them, whatever the formulation and the solver."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from fractions import Fraction

from mcid.graphs.errors import InputError, excerpt
from mcid.models.amounts import Amount, read_amount
from mcid.models.translations.model import Model


class DesignVariables(ABC):
    """What `Constraint.encode` writes on. A literal is an integer, and its negative means "not"."""

    _model: Model
    _experiments: range

    @property
    def experiments(self) -> range:
        """The numbers of the experiments that a design may have. Any of them may stay empty."""
        return self._experiments

    @property
    @abstractmethod
    def variables(self) -> list[Hashable]:
        """The variables that an experiment may hold."""

    @abstractmethod
    def intervenes(self, experiment: int, variable: Hashable) -> int:
        """The literal "this experiment intervenes on this variable"."""

    @abstractmethod
    def anywhere(self, variable: Hashable) -> int:
        """The literal "some experiment intervenes on this variable"."""

    @abstractmethod
    def used(self, experiment: int) -> int:
        """The literal "this experiment is not empty"."""

    @abstractmethod
    def cost(self, experiment: int) -> list[tuple[Amount, int]]:
        """The experiment's cost, set-up included, as (amount, literal) terms."""

    @abstractmethod
    def bought(self, variable: Hashable) -> int:
        """The literal "this variable's price is paid". It is false for a variable with no price."""

    @abstractmethod
    def purchases(self) -> list[tuple[Amount, int]]:
        """What recording costs, as (amount, literal) terms."""

    def new_variable(self) -> int:
        """A fresh literal for the constraint's own use."""
        return self._model.new_variable()

    def add_clause(self, literals: Iterable[int]) -> None:
        """Require that at least one of the literals holds."""
        self._model.add_clause(map(self._checked, literals))

    def at_most(self, terms: Iterable[tuple[float | Fraction, int]], limit: float | Fraction) -> None:
        """Require that the weights of the true literals, of either sign, sum to at most `limit`."""
        self._model.at_most(*self._exact(terms, limit))

    def _exact(
        self, terms: Iterable[tuple[float | Fraction, int]], limit: float | Fraction
    ) -> tuple[list[tuple[Amount, int]], Amount]:
        return [(_signed(weight), self._checked(literal)) for weight, literal in terms], _signed(limit)

    def _checked(self, literal: int) -> int:
        if type(literal) is not int or not 0 < abs(literal) <= self._model.variable_count:
            raise InputError(f"{excerpt(literal)} is not a literal of this model; negate one with a minus sign")
        return literal


def _signed(number: float | Fraction) -> Amount:
    return -read_amount(-number) if number < 0 else read_amount(number)
