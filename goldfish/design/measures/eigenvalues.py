"""The lowest buckling factor and the lowest frequency, smooth where modes cross."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from goldfish.analysis.eigenproblems.buckling import NoBucklingError, buckling_spectrum
from goldfish.analysis.eigenproblems.pencil import Spectrum
from goldfish.analysis.eigenproblems.resolution import warn_of_hidden_buckles
from goldfish.analysis.eigenproblems.vibration import prestressed_spectrum, vibration_spectrum
from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.statics.equilibrium import Key, Statics
from goldfish.analysis.statics.newton import Equilibrium
from goldfish.analysis.statics.rigid import check_held
from goldfish.design.measures.aggregates import Aggregate, Analysis
from goldfish.mechanics.fields import DISPLACEMENT, PRESTRESS, TEST, Field
from goldfish.mechanics.forms import Form
from goldfish.values import Floats

_POWER = -40.0
"""The p of a search's last stage. A higher one gains little mass, and takes many more steps."""
USUAL_MODES = 8
"""Enough for the pairs and near pairs of a design that has not been optimized."""
_MOST_MODES = 48
"""An optimum has a mode for each panel at its limit, but the cost grows faster than the count."""
_LAST_WEIGHT = 1e-2
"""A last mode with more weight in the norm shows that the next, which is missing, has some too."""
_NO_WEIGHT = 1e-4
"""Modes with less may be dropped: that moves the norm by far less than a search's tolerance."""
_SPARE_MODES = 4
"""So many more are kept, as a step brings other modes down."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LowestEigenvalue(Aggregate):
    """Of the lowest `count` modes of a model, which `may_grow` if they crowd together."""

    model: Model
    count: int
    may_grow: bool
    full_power: float = _POWER

    @property
    def most_values(self) -> int:
        return self.count

    def sharpened(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        """Take more modes for as long as the last of them has a weight, or else perhaps fewer."""
        result = super().sharpened(statics, displacement, sharpness)
        if not self.may_grow:
            return result
        weights = result._weights(statics, displacement)
        while len(weights) == result.count < _MOST_MODES and weights[-1] >= _LAST_WEIGHT:
            result = result._with_count(min(2 * result.count, _MOST_MODES))
            weights = result._weights(statics, displacement)
        needed = max(int(np.sum(weights > _NO_WEIGHT)) + _SPARE_MODES, USUAL_MODES)
        return result._with_count(needed) if needed < result.count / 2 else result

    def _weights(self, statics: Statics, displacement: Floats) -> Floats:
        """That of each mode in the norm, against the first's."""
        values = self.analysis(statics, displacement).values
        return (values / values[:1]) ** self.power

    def _with_count(self, count: int) -> Self:
        return replace(self, count=count, key=Key())


@dataclass(frozen=True, eq=False, kw_only=True)
class LowestFrequency(LowestEigenvalue):
    """In hertz."""

    foundations: Sequence[Form]

    def analyse(self, statics: Statics, displacement: Floats) -> Analysis:
        found, _ = vibration_spectrum(self.model, statics.design, self.foundations, self.count)
        return Analysis(_in_hertz(found.values)[0], found)

    def partials(
        self, statics: Statics, displacement: Floats, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        found = self.analysis(statics, displacement).details
        weights = self.slopes(statics, displacement) * _in_hertz(found.values)[1]
        return dict(found.gradient(self.model, weights, by))


class _Prestressed(NamedTuple):
    """The modes, if there are any; and the equilibrium of the prestress, if it is not the state."""

    modes: Spectrum | None
    own_prestress: Equilibrium | None


@dataclass(frozen=True, eq=False, kw_only=True)
class _UnderLoad(LowestEigenvalue):
    """With an `Antisymmetry`, the prestress is that of a second model, which is `mirrored`."""

    case: Case
    mirrored: Model | None

    @abstractmethod
    def _spectrum(self, statics: Statics, displacement: Floats) -> Spectrum:
        """That about a displacement."""

    @abstractmethod
    def _values(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        """The values to aggregate, and the derivative of each by its eigenvalue."""

    def analyse(self, statics: Statics, displacement: Floats) -> Analysis:
        prestress = None
        if self.mirrored is not None:
            prestress = Statics(self.mirrored, statics.design).solve(self.case)
            displacement = prestress.displacement
            statics = Statics(self.model, statics.design)
            check_held(self.model, statics.design, self.case)
        try:
            found = self._spectrum(statics, displacement)
        except NoBucklingError:
            return Analysis(np.zeros(0), _Prestressed(None, prestress))
        return Analysis(self._values(found.values)[0], _Prestressed(found, prestress))

    def partials(
        self, statics: Statics, displacement: Floats, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        found, prestress = self.analysis(statics, displacement).details
        if found is None:
            return {field: np.zeros((len(displacement), field.components)) for field in by}
        design = [field for field in by if field != DISPLACEMENT]
        weights = self.slopes(statics, displacement) * self._values(found.values)[1]
        parts = found.gradient(self.model, weights, [*design, PRESTRESS])
        parts[DISPLACEMENT] = parts.pop(PRESTRESS)
        if self.mirrored is None:
            return {field: parts[field] for field in by}
        # The problem's own adjoint does not know this prestress, so it gets one here.
        (adjoint,) = prestress.tangent.solve_all([parts[DISPLACEMENT]], transposed=True)
        fields = {**statics.design, DISPLACEMENT: prestress.displacement, TEST: adjoint}
        through = self.mirrored.engine.gradient(self.mirrored.residual(self.case), fields, design)
        return {field: parts[field] - through[field] for field in design}


@dataclass(frozen=True, eq=False, kw_only=True)
class LowestBucklingFactor(_UnderLoad):
    """That of a case which cannot buckle is infinite."""

    def _spectrum(self, statics: Statics, displacement: Floats) -> Spectrum:
        return buckling_spectrum(statics, self.case, displacement, self.count)

    def _values(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        return eigenvalues, np.ones_like(eigenvalues)

    def audit(self, statics: Statics, displacement: Floats) -> None:
        found = self.analysis(statics, displacement).details.modes
        if found is not None:
            warn_of_hidden_buckles(statics, self.case, found.fields[PRESTRESS], found.values[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class LowestPrestressedFrequency(_UnderLoad):
    """In hertz."""

    def _spectrum(self, statics: Statics, displacement: Floats) -> Spectrum:
        return prestressed_spectrum(statics, self.case, displacement, self.count)

    def _values(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        return _in_hertz(eigenvalues)


def _in_hertz(eigenvalues: Floats) -> tuple[Floats, Floats]:
    """The frequencies of some ω², and their derivatives by those."""
    hertz = np.sqrt(eigenvalues) / (2 * np.pi)
    return hertz, hertz / (2 * eigenvalues)
