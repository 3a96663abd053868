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
from goldfish.values import Floats, Ints

_SAFETY = 0.002
"""How far to the safe side a calibrated aggregate stays, so that the true value ends feasible."""
_EXCESS = 0.01
"""How far to the safe side one that is not calibrated lies, at most."""
_INFINITE = 1e20
"""Stands for the least of no values, which optimizers cannot take."""
_LEAST_TERM = 1e-100
"""Smaller terms of a norm are taken as zero, which spares most of the powers."""
_NEGLIGIBLE_WEIGHT = 1e-9
"""A piece with less than this share of the weight changes no gradient's checked digits."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """The values to aggregate, and whatever their derivatives need.

    Attributes:
        found: What aggregates have worked out from the values. A search asks a dozen times.
    """

    values: Floats
    details: Any
    found: dict[object, float] = field(default_factory=dict)


class Grouped(NamedTuple):
    """Some groups of an aggregate's values, each with the p-norm of its own.

    Attributes:
        kept: The numbers of the groups.
        values: Their norms, times the aggregate's factor.
        shares: The derivative of the aggregate by each.
        slopes: The derivative of its group's value by each of the aggregate's values.
    """

    kept: Ints
    values: Floats
    shares: Floats
    slopes: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Aggregate(Measure):
    """``factor`` times a p-norm. A negative `power` makes it stand for the least value.

    The p-norm of n values is at most ``n ** (1 / p)`` times the largest. Until it is calibrated, p
    is so high that this is within `_EXCESS`, on any mesh and at any design.

    Attributes:
        full_power: The p at the `sharpness` one.
        key: Of its analysis. Calibrated copies share it, and so do the measures of several faces.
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

    @property
    def family(self) -> object:
        return self.key

    @property
    def part(self) -> object:
        """Tells apart the aggregates of a family that have different `own_values`."""
        return None

    def own_values(self, values: Floats) -> Floats:
        """Those that it aggregates, among all of its family's."""
        return values

    def values(self, statics: Statics, displacement: Floats) -> Floats:
        """Those at a state."""
        return self.own_values(self.analysis(statics, displacement).values)

    def _extreme(self, analysis: Analysis) -> float:
        if self.part not in analysis.found:
            values = self.own_values(analysis.values)
            extreme = values.max() if self.full_power > 0 else values.min(initial=np.inf)
            analysis.found[self.part] = float(extreme)
        return analysis.found[self.part]

    def exact(self, statics: Statics, displacement: Floats) -> float:
        return self._extreme(self.analysis(statics, displacement))

    def _terms(self, ratios: Floats) -> Floats:
        """The powers of the values over the extreme. None overflows, and none is subnormal."""
        least_ratio = _LEAST_TERM ** (1 / self.power)
        is_felt = ratios > least_ratio if self.power > 0 else ratios < least_ratio
        return np.power(ratios, self.power, out=np.zeros_like(ratios), where=is_felt)

    def value(self, statics: Statics, displacement: Floats) -> float:
        analysis = self.analysis(statics, displacement)
        extreme = self._extreme(analysis)
        if extreme in (0, np.inf):
            return min(extreme, _INFINITE)
        key = self.part, self.power
        if key not in analysis.found:
            terms = self._terms(self.own_values(analysis.values) / extreme)
            analysis.found[key] = float(terms.sum()) ** (1 / self.power)
        return self.factor * extreme * analysis.found[key]

    def grouped(
        self,
        statics: Statics,
        displacement: Floats,
        groups: Ints,
        reach: float,
        least_weight: float | None = None,
    ) -> Grouped:
        """The groups that have a weight, or lie within a `Detail.reach`.

        `groups` has the number of each value's group, from zero on.
        """
        analysis = self.analysis(statics, displacement)
        values = self.own_values(analysis.values)
        extreme = self._extreme(analysis)
        if extreme in (0, np.inf):
            return Grouped(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros_like(values))
        terms = self._terms(values / extreme)
        sums = np.bincount(groups.ravel(), terms.ravel())
        weights = sums / sums.sum()
        least = min(least_weight or _NEGLIGIBLE_WEIGHT, np.exp(-abs(self.power) * reach))
        kept = np.flatnonzero(weights > least)
        norms = np.zeros(len(sums))
        norms[kept] = self.factor * extreme * sums[kept] ** (1 / self.power)
        whole = self.factor * extreme * sums.sum() ** (1 / self.power)
        # A p-norm N of some v has the slopes (v / N)ᵖ N / v.
        slopes = np.zeros_like(values)
        np.divide(terms * norms[groups], sums[groups] * values, out=slopes, where=terms > 0)
        return Grouped(kept, norms[kept], weights[kept] * whole / norms[kept], slopes)

    def sharpened(self, sharpness: float) -> Self:
        """The plain p-norm of a sharpness."""
        return replace(self, sharpness=sharpness, factor=1.0)

    def calibrated(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        plain = self.sharpened(sharpness)
        wanted = plain.exact(statics, displacement) * (1 + _SAFETY * np.sign(self.power))
        if not 0 < wanted < np.inf:
            return plain
        return replace(plain, factor=wanted / plain.value(statics, displacement))
