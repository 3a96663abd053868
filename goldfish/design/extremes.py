"""The largest stress and the lowest eigenvalue, each with a smooth aggregate to stand for it."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from goldfish.analysis import spectrum
from goldfish.analysis.equilibrium import Statics
from goldfish.analysis.model import Case, Model
from goldfish.analysis.resolution import warn_of_hidden_buckles
from goldfish.analysis.sampling import lagrange_sites, off_poles, sample
from goldfish.analysis.shell import Shell
from goldfish.design.measures import Measure
from goldfish.design.responses import Quantity
from goldfish.errors import ModelError
from goldfish.geometry.faces import Selection, kept_selection
from goldfish.geometry.sites import Sites
from goldfish.mechanics.energies import stress_power
from goldfish.mechanics.forms import Form
from goldfish.values import Floats, counts

_SAFETY = 0.002
"""How far to the safe side a calibrated aggregate stays, so that the true value ends feasible."""

_MODES, _MOST_MODES = 8, 48


@dataclass
class _Aggregate(Measure):
    """``factor`` times a p-norm. A negative `power` makes it stand for the least value."""

    cases: tuple[Case, ...] = field()
    full_power: float
    sharpness: float = 1.0
    factor: float = 1.0
    _latest: tuple[Statics, Floats, Any] | None = field(default=None, init=False)

    is_aggregate = True

    @property
    def power(self) -> float:
        """The p of the norm."""
        return self.full_power * self.sharpness

    @abstractmethod
    def _analyse(self, statics: Statics, displacement: Floats) -> tuple[Floats, Any]:
        """The values to aggregate, and what their derivatives need."""

    def _analysis(self, statics: Statics, displacement: Floats) -> tuple[Floats, Any]:
        known = self._latest
        if known is None or known[0] is not statics or not np.array_equal(known[1], displacement):
            self._latest = known = (
                statics,
                displacement.copy(),
                self._analyse(statics, displacement),
            )
        return known[2]

    def exact(self, statics: Statics, displacement: Floats) -> float:
        values = self._analysis(statics, displacement)[0]
        return float(values.max() if self.power > 0 else values.min())

    def value(self, statics: Statics, displacement: Floats) -> float:
        peak, values = self.exact(statics, displacement), self._analysis(statics, displacement)[0]
        return self.factor * peak * float(np.sum((values / peak) ** self.power)) ** (1 / self.power)

    def _sharpened(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        result = replace(self, sharpness=sharpness, factor=1.0)
        result._latest = self._latest
        return result

    def calibrated(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        result = self._sharpened(statics, displacement, sharpness)
        wanted = result.exact(statics, displacement) * (1 + _SAFETY * np.sign(self.power))
        result.factor = wanted / result.value(statics, displacement)
        return result


@dataclass(kw_only=True)
class _Stress(_Aggregate):
    sites: Sites

    def _analyse(self, statics: Statics, displacement: Floats) -> tuple[Floats, Any]:
        fields = {**statics.design, "u": displacement}
        heights = (0.5, -0.5)
        return sample(
            statics.model, fields, self.sites, lambda p: [*map(p.von_mises, heights)]
        ), None

    def partials(
        self, statics: Statics, displacement: Floats, names: Sequence[str]
    ) -> dict[str, Floats]:
        norm = self.value(statics, displacement) / self.factor
        data = {"power": self.power, "stress": norm}
        form = statics.model.adopt(Form(stress_power, self.sites, data)).scaled(
            self.factor * norm / self.power
        )
        return statics.model.engine.gradient([form], {**statics.design, "u": displacement}, names)


@dataclass(kw_only=True)
class _Eigenvalue(_Aggregate):
    """Of buckling if there is a load case, and else of vibration in hertz."""

    model: Model
    count: int
    may_grow: bool

    def _analyse(self, statics: Statics, displacement: Floats) -> tuple[Floats, Any]:
        if self.cases:
            found = spectrum.buckling(statics, self.cases[0], displacement, self.count)
            return found.values, found
        found = spectrum.vibration(Statics(self.model, statics.design), self.count)[0]
        return np.sqrt(found.values) / (2 * np.pi), found

    def audit(self, statics: Statics, displacement: Floats) -> None:
        if self.cases:
            warn_of_hidden_buckles(statics, displacement, self.exact(statics, displacement))

    def _sharpened(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        """Take more modes for as long as the last of them has a weight, or else perhaps fewer."""
        result = super()._sharpened(statics, displacement, sharpness)
        while self.may_grow and result.count < _MOST_MODES:
            values = result._analysis(statics, displacement)[0]
            if len(values) < result.count or (values[-1] / values[0]) ** result.power < 1e-2:
                break
            result = replace(result, count=min(2 * result.count, _MOST_MODES))
        values = result._analysis(statics, displacement)[0]
        needed = max(int(np.sum((values / values[0]) ** result.power > 1e-4)) + 4, _MODES)
        if self.may_grow and needed < result.count / 2:
            return replace(result, count=needed)
        return result

    def partials(
        self, statics: Statics, displacement: Floats, names: Sequence[str]
    ) -> dict[str, Floats]:
        values, found = self._analysis(statics, displacement)
        norm = self.value(statics, displacement) / self.factor
        weights = self.factor * (values / norm) ** self.power * norm / found.values
        fields = ["before" if name == "u" else name for name in names]
        parts = found.gradient(self.model, weights / (1 if self.cases else 2), fields)
        return dict(zip(names, parts.values(), strict=True))


@dataclass(frozen=True, repr=False)
class MaxStress(Quantity):
    """The largest von Mises stress on the top and bottom surfaces.

    Its value and gradient are those of a smooth aggregate that lies a few percent above it.
    `Problem.optimize` corrects that, so that a limit holds for the true stress.

    Attributes:
        case: The load case.
        patches: A group of patches, by index or name. Default: all.
    """

    case: str | None = None
    patches: Selection = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "patches", kept_selection(self.patches))

    def measure(self, shell: Shell) -> Measure:
        geometry = shell.geometry
        sites = off_poles(geometry, lagrange_sites(geometry, geometry.indices(self.patches)))
        return _Stress((shell.model.case(self.case),), 80.0, sites=replace(sites, rows=6))


def _eigenvalue(model: Model, cases: tuple[Case, ...], count: int | None) -> Measure:
    modes = _MODES if count is None else counts(count, 1, "The number of modes")[0]
    return _Eigenvalue(cases, -40.0, model=model, count=modes, may_grow=count is None)


@dataclass(frozen=True, repr=False)
class BucklingFactor(Quantity):
    """The least factor on the loads of a case at which the shell buckles, by linear theory.

    The lowest modes are aggregated, a little below it, so that it stays smooth where they cross.
    `Problem.optimize` corrects that, so that a limit holds for the true factor.

    Attributes:
        case: The load case.
        count: How many modes. By default 8, and more during a search if they crowd together.
    """

    case: str | None = None
    count: int | None = None

    def measure(self, shell: Shell) -> Measure:
        if shell.nonlinear:
            raise ModelError(
                "BucklingFactor is of the linear theory. Give the Shell nonlinear=False."
            )
        return _eigenvalue(shell.model, (shell.model.case(self.case),), self.count)


@dataclass(frozen=True, repr=False)
class Frequency(Quantity):
    """The lowest natural frequency in hertz, of the unloaded shell and apart from rigid motions.

    It is aggregated over `count` modes, as `BucklingFactor` is.
    """

    count: int | None = None

    def measure(self, shell: Shell) -> Measure:
        shell.model.require_density(shell.model.surface.patches, "Frequency")
        return _eigenvalue(shell.linear.model, (), self.count)
