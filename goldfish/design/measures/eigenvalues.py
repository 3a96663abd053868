"""The lowest buckling factor and the lowest frequency, smooth where modes cross."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from goldfish.analysis.eigenproblems.buckling import NoBucklingError, buckling_spectrum
from goldfish.analysis.eigenproblems.resolution import warn_of_hidden_buckles
from goldfish.analysis.eigenproblems.search import PRECISE, Demand
from goldfish.analysis.eigenproblems.spectrum import ModeStart, Spectrum
from goldfish.analysis.eigenproblems.vibration import prestressed_spectrum, vibration_spectrum
from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.statics.equilibrium import Key, Statics
from goldfish.analysis.statics.newton import Equilibrium
from goldfish.analysis.statics.rigid import check_held
from goldfish.design.adjoint.columns import columns_of
from goldfish.design.measures.aggregates import Aggregate, Analysis
from goldfish.design.measures.base import Detail, Measure, Pieces
from goldfish.mechanics.fields import DISPLACEMENT, PRESTRESS, TEST, Field
from goldfish.mechanics.forms import Form
from goldfish.values import Floats, Ints

_POWER = -40.0
"""The p of a search's last stage. A higher one gains little mass, and takes many more steps."""
_USUAL_MODES = 8
"""Enough for the pairs and near pairs of a design that has not been optimized."""
_FORESEEN_MODES = 16
"""A search takes at least so many, to see the panels that its next step may bring down."""
_MOST_MODES = 64
"""An optimum has a mode for each panel at its limit, but the cost grows faster than the count."""
_NO_WEIGHT = 1e-4
"""Modes with less weight in the norm are left out: that moves it by far less than a tolerance."""
_ROUGH = 0.1
"""The error that a search allows a mode without weight. Its eigenvalue is then right to 1%."""


class LatestModes:
    """The modes of the design before, from which the next search starts. A copy has none."""

    def __init__(self) -> None:
        self.start: ModeStart | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return LatestModes, ()


class _Found(NamedTuple):
    """The modes, if there are any; and the equilibrium of the prestress, if it is not the state."""

    modes: Spectrum | None
    own_prestress: Equilibrium | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class LowestEigenvalue(Aggregate):
    """Of the lowest modes of a model, each of which is a piece.

    Attributes:
        count: How many modes. Without one, a calibrated norm takes all that have a weight in it.
        is_counted: As in a `Demand`.
        latest: The modes to start from, if it is warm-started.
    """

    model: Model
    count: int | None
    mode_error: float = PRECISE
    is_counted: bool = True
    latest: LatestModes | None = None
    full_power: float = _POWER
    reads_junctions = True

    @abstractmethod
    def _modes(self, statics: Statics, displacement: Floats, start: ModeStart | None) -> _Found:
        """Those that meet the `demand`."""

    @abstractmethod
    def _converted(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        """The values to aggregate, and the derivative of each by its eigenvalue."""

    @abstractmethod
    def _gradients(
        self, statics: Statics, found: _Found, chosen: Ints, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        """The partial derivatives ``(nodes, components, chosen)`` of some eigenvalues."""

    @property
    def most_values(self) -> int:
        return self.count or _USUAL_MODES

    @property
    def demand(self) -> Demand:
        """The modes that it aggregates."""
        if self.count is not None or self.sharpness is None:
            return Demand(self.most_values, tolerance=self.mode_error, is_counted=self.is_counted)
        value, slope = self._converted(np.ones(1))  # the values are a power of the eigenvalues
        reach = _NO_WEIGHT ** (value[0] / slope[0] / self.power)
        rough = _ROUGH if self.mode_error > PRECISE else 0.0
        return Demand(
            _FORESEEN_MODES, _MOST_MODES, float(reach), self.mode_error, rough, self.is_counted
        )

    @property
    def _skipped(self) -> float:
        """The error that `Spectrum.gradients` may add to that of the modes."""
        return self.mode_error if self.mode_error > PRECISE else 0.0

    def sharpened(self, sharpness: float) -> Self:
        result = super().sharpened(sharpness)
        return result if result.demand == self.demand else replace(result, key=Key())

    def warm_started(self) -> Self:
        return replace(self, latest=LatestModes(), key=Key())

    def within(self, error: float, *, proven: bool) -> Self:
        return replace(self, mode_error=max(error, PRECISE), is_counted=proven, key=Key())

    def analyse(self, statics: Statics, displacement: Floats) -> Analysis:
        start = None if self.latest is None else self.latest.start
        found = self._modes(statics, displacement, start)
        if found.modes is None:
            return Analysis(np.zeros(0), found)
        if self.latest is not None:
            self.latest.start = found.modes.warm_start
        return Analysis(self._converted(found.modes.values)[0], found)

    def pieces(
        self,
        members: Sequence[Measure],
        statics: Statics,
        displacement: Floats,
        by: Sequence[Field],
        detail: Detail,
    ) -> Pieces:
        found = self.analysis(statics, displacement).details
        if found.modes is None:
            nothing = {f: np.zeros((statics.design.get(f, displacement).size, 0)) for f in by}
            return Pieces(np.zeros(0, int), np.zeros(0), np.zeros(0), nothing)
        modes = np.arange(len(found.modes.values))
        least_weight = _NO_WEIGHT if self.mode_error > PRECISE else None
        kept, values, shares, _ = self.grouped(
            statics, displacement, modes, detail.reach[0], least_weight
        )
        slopes = self.factor * self._converted(found.modes.values[kept])[1]
        gradients = self._gradients(statics, found, kept, by)
        partials = {field: columns_of(gradients[field] * slopes) for field in gradients}
        return Pieces(
            np.zeros(len(kept), int), values, shares, partials, found.modes.modes[..., kept]
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class LowestFrequency(LowestEigenvalue):
    """In hertz."""

    foundations: Sequence[Form]

    def _modes(self, statics: Statics, displacement: Floats, start: ModeStart | None) -> _Found:
        design = statics.design
        modes, _ = vibration_spectrum(self.model, design, self.foundations, self.demand, start)
        return _Found(modes)

    def _converted(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        return _in_hertz(eigenvalues)

    def _gradients(
        self, statics: Statics, found: _Found, chosen: Ints, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        assert found.modes is not None
        return found.modes.gradients(self.model, chosen, by, self._skipped)


@dataclass(frozen=True, eq=False, kw_only=True)
class _UnderLoad(LowestEigenvalue):
    """With an `Antisymmetry`, the prestress is that of a second model, which is `mirrored`."""

    case: Case
    mirrored: Model | None

    @property
    def has_own_analysis(self) -> bool:
        return self.mirrored is not None

    @abstractmethod
    def _spectrum(
        self, statics: Statics, displacement: Floats, start: ModeStart | None
    ) -> Spectrum:
        """That about a displacement."""

    def _modes(self, statics: Statics, displacement: Floats, start: ModeStart | None) -> _Found:
        prestress = None
        if self.mirrored is not None:
            prestress = Statics(self.mirrored, statics.design).solve(self.case)
            displacement = prestress.displacement
            statics = Statics(self.model, statics.design)
            check_held(self.model, statics.design, self.case)
        try:
            return _Found(self._spectrum(statics, displacement, start), prestress)
        except NoBucklingError:
            return _Found(None, prestress)

    def _gradients(
        self, statics: Statics, found: _Found, chosen: Ints, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        modes, prestress = found
        assert modes is not None
        design = [field for field in by if field != DISPLACEMENT]
        parts = modes.gradients(self.model, chosen, [*design, PRESTRESS], self._skipped)
        parts[DISPLACEMENT] = parts.pop(PRESTRESS)
        if self.mirrored is None or prestress is None:
            return {field: parts[field] for field in by}
        # The problem's own adjoint does not know this prestress, so it gets one here.
        adjoints = prestress.tangent.solve_all(parts[DISPLACEMENT], transposed=True)
        fields = {**statics.design, DISPLACEMENT: prestress.displacement}
        forms = self.mirrored.residual(self.case)
        through = self.mirrored.engine.gradients(forms, fields, design, {TEST: adjoints})
        return {field: parts[field] - through[field] for field in design}


@dataclass(frozen=True, eq=False, kw_only=True)
class LowestBucklingFactor(_UnderLoad):
    """That of a case which cannot buckle is infinite."""

    def _spectrum(
        self, statics: Statics, displacement: Floats, start: ModeStart | None
    ) -> Spectrum:
        return buckling_spectrum(statics, self.case, displacement, self.demand, start)

    def _converted(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        return eigenvalues, np.ones_like(eigenvalues)

    def audit(self, statics: Statics, displacement: Floats) -> None:
        found = self.analysis(statics, displacement).details.modes
        if found is not None:
            warn_of_hidden_buckles(statics, self.case, found.fields[PRESTRESS], found.values[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class LowestPrestressedFrequency(_UnderLoad):
    """In hertz."""

    def _spectrum(
        self, statics: Statics, displacement: Floats, start: ModeStart | None
    ) -> Spectrum:
        return prestressed_spectrum(statics, self.case, displacement, self.demand, start)

    def _converted(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        return _in_hertz(eigenvalues)


def _in_hertz(eigenvalues: Floats) -> tuple[Floats, Floats]:
    """The frequencies of some ω², and their derivatives by those."""
    hertz = np.sqrt(eigenvalues) / (2 * np.pi)
    return hertz, hertz / (2 * eigenvalues)
