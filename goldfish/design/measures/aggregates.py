"""A p-norm as the smooth stand-in for a largest or a least value.

It is scaled to meet the true value at chosen designs (Le, Norato, Bruns, Ha and Tortorelli,
Stress-based topology optimization for continua, SMO 41, 2010).
"""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.statics.equilibrium import Key, Statics
from goldfish.design.measures.base import Measure
from goldfish.values import Floats

_SAFETY = 0.002
"""How far to the safe side a calibrated aggregate stays, so that the true value ends feasible."""
_EXCESS = 0.01
"""How far to the safe side one that is not calibrated lies, at most."""
_INFINITE = 1e20
"""Stands for the least of no values, which optimizers cannot take."""


class Analysis(NamedTuple):
    """The values to aggregate, and whatever their derivatives need."""

    values: Floats
    details: Any


@dataclass(frozen=True, eq=False, kw_only=True)
class Aggregate(Measure):
    """``factor`` times a p-norm. A negative `power` makes it stand for the least value.

    The p-norm of n values is at most ``n ** (1 / p)`` times the largest. Until it is calibrated, p
    is so high that this is within `_EXCESS`, on any mesh and at any design.

    Attributes:
        full_power: The p at the `sharpness` one.
        key: Of its analysis. Calibrated copies share it, as they aggregate the same values.
    """

    cases: tuple[Case, ...] = field()
    full_power: float
    sharpness: float | None = None
    factor: float = 1.0
    key: Key = field(default_factory=Key)
    is_aggregate = True

    @property
    @abstractmethod
    def most_values(self) -> int:
        """How many values it has, at most."""

    @abstractmethod
    def analyse(self, statics: Statics, displacement: Floats) -> Analysis:
        """Find the values."""

    @property
    def power(self) -> float:
        """The p of the norm."""
        if self.sharpness is not None:
            return self.full_power * self.sharpness
        return float(np.sign(self.full_power) * np.log(1 + self.most_values) / np.log1p(_EXCESS))

    def analysis(self, statics: Statics, displacement: Floats) -> Analysis:
        """What `analyse` gives, found once for each state."""
        return statics.kept(self.key, displacement, lambda: self.analyse(statics, displacement))

    def exact(self, statics: Statics, displacement: Floats) -> float:
        values = self.analysis(statics, displacement).values
        return float(values.max() if self.power > 0 else values.min(initial=np.inf))

    def value(self, statics: Statics, displacement: Floats) -> float:
        extreme = self.exact(statics, displacement)
        if extreme in (0, np.inf):
            return min(extreme, _INFINITE)
        ratios = self.analysis(statics, displacement).values / extreme  # no power overflows
        return self.factor * extreme * float(np.sum(ratios**self.power)) ** (1 / self.power)

    def slopes(self, statics: Statics, displacement: Floats) -> Floats:
        """The derivative of `value` by each of the values."""
        values = self.analysis(statics, displacement).values
        norm = self.value(statics, displacement) / self.factor or 1.0
        return self.factor * (values / norm) ** (self.power - 1)

    def sharpened(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        """The plain p-norm of a sharpness."""
        return replace(self, sharpness=sharpness, factor=1.0)

    def calibrated(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        plain = self.sharpened(statics, displacement, sharpness)
        wanted = plain.exact(statics, displacement) * (1 + _SAFETY * np.sign(self.power))
        if not 0 < wanted < np.inf:
            return plain
        return replace(plain, factor=wanted / plain.value(statics, displacement))
