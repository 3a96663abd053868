"""One number of a response as a formula of its measures, with its derivatives by them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from goldfish.errors import ModelError
from goldfish.values import Floats


class Formula(ABC):
    """A function of the values ``(measures,)`` of all measures, which may be infinite."""

    @property
    @abstractmethod
    def measures(self) -> list[int]:
        """The numbers of those that it reads."""

    @abstractmethod
    def value(self, measured: Floats) -> float:
        """The number."""

    @abstractmethod
    def slopes(self, measured: Floats) -> Floats:
        """Its derivatives ``(measures,)``."""


@dataclass(frozen=True)
class Measured(Formula):
    """The measure of this number."""

    number: int

    @property
    def measures(self) -> list[int]:
        return [self.number]

    def value(self, measured: Floats) -> float:
        return float(measured[self.number])

    def slopes(self, measured: Floats) -> Floats:
        slopes = np.zeros(len(measured))
        slopes[self.number] = 1.0
        return slopes


@dataclass(frozen=True)
class WeightedSum(Formula):
    """A constant, plus some formulas, each weighted."""

    terms: tuple[tuple[float, Formula], ...]
    constant: float

    @property
    def measures(self) -> list[int]:
        return [number for _, term in self.terms for number in term.measures]

    @property
    def is_linear(self) -> bool:
        """Whether each term is a plain measure."""
        return all(isinstance(term, Measured) for _, term in self.terms)

    def parts(self, measured: Floats) -> list[float]:
        """Each term with its weight. One without weight is left out, as it may be infinite."""
        return [weight * term.value(measured) for weight, term in self.terms if weight]

    def value(self, measured: Floats) -> float:
        return sum(self.parts(measured)) + self.constant

    def slopes(self, measured: Floats) -> Floats:
        slopes = np.zeros(len(measured))
        for weight, term in self.terms:
            if weight:
                slopes += weight * term.slopes(measured)
        return slopes


class Power(NamedTuple):
    """A formula to a constant power. Errors call the base by its `name`."""

    base: Formula
    exponent: float
    name: str

    def value(self, measured: Floats) -> float:
        """The power."""
        base = self.base.value(measured)
        if base == 0 and self.exponent < 0:
            raise ModelError(
                f"A response divides by {self.name}, which is zero in this design. Add a constant "
                "to it, or in a constraint multiply both sides by it."
            )
        if base < 0 and not self.exponent.is_integer():
            raise ModelError(
                f"{self.name} is {base:.6g} in this design, and a negative number has no power "
                f"{self.exponent:g}. Change its sign, or square it first."
            )
        return _power(base, self.exponent)

    def slope(self, measured: Floats) -> float:
        """The derivative of the power by its base."""
        if self.exponent == 0:
            return 0.0
        base = self.base.value(measured)
        if base == 0 and self.exponent < 1:
            raise ModelError(
                f"{self.name} is zero in this design, where its power {self.exponent:g} has no "
                "derivative. Add a small constant to it, or leave the root out."
            )
        return self.exponent * _power(base, self.exponent - 1)


def _power(base: float, exponent: float) -> float:
    """It overflows to infinity, where Python's own raises an error."""
    with np.errstate(over="ignore"):
        return float(np.float64(base) ** exponent)


@dataclass(frozen=True)
class ProductOfPowers(Formula):
    """Some powers, multiplied."""

    factors: tuple[Power, ...]

    @property
    def measures(self) -> list[int]:
        return [number for factor in self.factors for number in factor.base.measures]

    def value(self, measured: Floats) -> float:
        return math.prod(factor.value(measured) for factor in self.factors)

    def slopes(self, measured: Floats) -> Floats:
        slopes = np.zeros(len(measured))
        if any(math.isinf(factor.base.value(measured)) for factor in self.factors):
            return slopes  # the product is zero or infinite, whatever the others are
        values = [factor.value(measured) for factor in self.factors]
        for k, factor in enumerate(self.factors):
            others = math.prod(values[:k] + values[k + 1 :])
            slopes += others * factor.slope(measured) * factor.base.slopes(measured)
        return slopes
