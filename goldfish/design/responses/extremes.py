"""The largest stress and the lowest eigenvalue, each with a smooth aggregate to stand for it."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from goldfish.analysis.eigenproblems import spectrum
from goldfish.analysis.eigenproblems.mirrors import buckling_pair, warn_of_hidden_modes
from goldfish.analysis.eigenproblems.resolution import warn_of_hidden_buckles
from goldfish.analysis.model import Case, Model
from goldfish.analysis.shell import Shell
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.analysis.statics.newton import Equilibrium
from goldfish.analysis.statics.rigid import check_held
from goldfish.analysis.stress.gauges import (
    HEIGHTS,
    Gauges,
    stress_field,
    von_mises,
    von_mises_slopes,
)
from goldfish.analysis.stress.peaks import peak_of
from goldfish.design.measures.base import Measure
from goldfish.design.responses.algebra import Quantity
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, kept_selection
from goldfish.mechanics.forms import Form
from goldfish.values import Floats, counts

_SAFETY = 0.002
"""How far to the safe side a calibrated aggregate stays, so that the true value ends feasible."""
_EXCESS = 0.01
"""How far to the safe side one that is not calibrated lies, at most."""
_STRESS_POWER, _EIGENVALUE_POWER = 80.0, -40.0
"""The p of a search's last stage. A higher one gains little mass, and takes many more steps."""
_MODES, _MOST_MODES = 8, 48
_NO_BUCKLING = 1e20
"""Stands for an infinite factor, which optimizers cannot take."""


@dataclass
class _Aggregate(Measure):
    """``factor`` times a p-norm. A negative `power` makes it stand for the least value.

    The p-norm of n values is at most ``n ** (1 / p)`` times the largest. Until it is calibrated, p
    is so high that this is within `_EXCESS`, on any mesh and at any design.
    """

    cases: tuple[Case, ...] = field()
    full_power: float
    sharpness: float | None = None
    factor: float = 1.0
    _latest: tuple[Statics, Floats, Any] | None = field(default=None, init=False)
    is_aggregate = True

    @property
    @abstractmethod
    def _count(self) -> int:
        """How many values it has, at most."""

    @property
    def power(self) -> float:
        """The p of the norm."""
        if self.sharpness is None:
            return float(np.sign(self.full_power) * np.log(1 + self._count) / np.log1p(_EXCESS))
        return self.full_power * self.sharpness

    @abstractmethod
    def _analyse(self, statics: Statics, displacement: Floats) -> tuple[Floats, Any]:
        """The values to aggregate, and what their derivatives need."""

    def _analysis(self, statics: Statics, displacement: Floats) -> tuple[Floats, Any]:
        known = self._latest
        if known is None or known[0] is not statics or not np.array_equal(known[1], displacement):
            known = statics, displacement.copy(), self._analyse(statics, displacement)
            self._latest = known
        return known[2]

    def exact(self, statics: Statics, displacement: Floats) -> float:
        values = self._analysis(statics, displacement)[0]
        return float(values.max() if self.power > 0 else values.min(initial=np.inf))

    def value(self, statics: Statics, displacement: Floats) -> float:
        peak, values = self.exact(statics, displacement), self._analysis(statics, displacement)[0]
        if peak in (0, np.inf):
            return min(peak, _NO_BUCKLING)
        return self.factor * peak * float(np.sum((values / peak) ** self.power)) ** (1 / self.power)

    def _slopes(self, statics: Statics, displacement: Floats) -> Floats:
        """The derivative of `value` by each of the values."""
        values = self._analysis(statics, displacement)[0]
        norm = self.value(statics, displacement) / self.factor or 1.0
        return self.factor * (values / norm) ** (self.power - 1)

    def _sharpened(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        result = replace(self, sharpness=sharpness, factor=1.0)
        result._latest = self._latest
        return result

    def calibrated(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        result = self._sharpened(statics, displacement, sharpness)
        wanted = result.exact(statics, displacement) * (1 + _SAFETY * np.sign(self.power))
        if 0 < wanted < np.inf:
            result.factor = wanted / result.value(statics, displacement)
        return result


@dataclass(kw_only=True)
class _Stress(_Aggregate):
    gauges: Gauges

    @property
    def _count(self) -> int:
        return len(HEIGHTS[None]) * len(self.gauges.sites)

    def _analyse(self, statics: Statics, displacement: Floats) -> tuple[Floats, Any]:
        parts = self.gauges.read(statics.model, {**statics.design, "u": displacement})
        return von_mises(parts, HEIGHTS[None]), parts

    def place(self, statics: Statics, displacement: Floats) -> str | None:
        model, stresses = statics.model, self._analysis(statics, displacement)[0]
        geometry = model.geometry.moved(statics.design["X"])
        return peak_of(geometry, model, self.cases[0], self.gauges.sites, stresses).place

    def partials(
        self, statics: Statics, displacement: Floats, names: Sequence[str]
    ) -> dict[str, Floats]:
        parts = self._analysis(statics, displacement)[1]
        factors = von_mises_slopes(parts, HEIGHTS[None], self._slopes(statics, displacement))
        form = self.gauges.form(statics.model, factors)
        return statics.model.engine.gradient([form], {**statics.design, "u": displacement}, names)


@dataclass(kw_only=True)
class _Eigenvalues(_Aggregate):
    """The lowest `count` of a model, which `may_grow` if they crowd together."""

    model: Model
    count: int
    may_grow: bool

    @property
    def _count(self) -> int:
        return self.count

    def _sharpened(self, statics: Statics, displacement: Floats, sharpness: float) -> Self:
        """Take more modes for as long as the last of them has a weight, or else perhaps fewer."""
        result = super()._sharpened(statics, displacement, sharpness)
        while self.may_grow and result.count < _MOST_MODES:
            values = result._analysis(statics, displacement)[0]
            if len(values) < result.count or (values[-1] / values[0]) ** result.power < 1e-2:
                break
            result = replace(result, count=min(2 * result.count, _MOST_MODES))
        values = result._analysis(statics, displacement)[0]
        needed = max(int(np.sum((values / values[:1]) ** result.power > 1e-4)) + 4, _MODES)
        if self.may_grow and needed < result.count / 2:
            return replace(result, count=needed)
        return result


@dataclass(kw_only=True)
class _Frequencies(_Eigenvalues):
    foundations: Sequence[Form]

    def _analyse(self, statics: Statics, displacement: Floats) -> tuple[Floats, Any]:
        linear = Statics(self.model, statics.design)
        found = spectrum.vibration(linear, self.foundations, self.count)[0]
        return np.sqrt(found.values) / (2 * np.pi), found

    def partials(
        self, statics: Statics, displacement: Floats, names: Sequence[str]
    ) -> dict[str, Floats]:
        hertz, found = self._analysis(statics, displacement)
        weights = self._slopes(statics, displacement) * hertz / (2 * found.values)
        return dict(found.gradient(self.model, weights, names))


class _Buckled(NamedTuple):
    """The modes, if there are any; and the equilibrium of the prestress, if it is not the state."""

    modes: spectrum.Spectrum | None
    own_prestress: Equilibrium | None


@dataclass(kw_only=True)
class _BucklingFactors(_Eigenvalues):
    """With an `Antisymmetry`, the prestress is that of a second model, which is `mirrored`."""

    case: Case
    mirrored: Model | None

    def _analyse(self, statics: Statics, displacement: Floats) -> tuple[Floats, Any]:
        prestress = None
        if self.mirrored is not None:
            prestress = Statics(self.mirrored, statics.design).solve(self.case)
            statics, displacement = Statics(self.model, statics.design), prestress.displacement
            check_held(self.model, statics.design, self.case)
        try:
            found = spectrum.buckling(statics, self.case, displacement, self.count)
        except spectrum.NoBucklingError:
            return np.zeros(0), _Buckled(None, prestress)
        return found.values, _Buckled(found, prestress)

    def audit(self, statics: Statics, displacement: Floats) -> None:
        found = self._analysis(statics, displacement)[1].modes
        if found is not None:
            warn_of_hidden_buckles(statics, found.fields["before"], found.values[0])

    def partials(
        self, statics: Statics, displacement: Floats, names: Sequence[str]
    ) -> dict[str, Floats]:
        found, prestress = self._analysis(statics, displacement)[1]
        if found is None:
            return {name: 0 * {**statics.design, "u": displacement}[name] for name in names}
        design = [name for name in names if name != "u"]
        parts = found.gradient(self.model, self._slopes(statics, displacement), [*design, "before"])
        by_prestress = parts.pop("before")
        if self.mirrored is None:
            return {name: parts.get(name, by_prestress) for name in names}
        # The problem's own adjoint does not know this prestress, so it gets one here.
        adjoint = prestress.tangent.solve_all([by_prestress], True, enough=2e-7)[0]
        fields = {**statics.design, "u": prestress.displacement, "v": adjoint}
        through = self.mirrored.engine.gradient(self.mirrored.residual(self.case), fields, design)
        return {name: parts[name] - through[name] for name in design}


@dataclass(frozen=True, repr=False)
class MaxStress(Quantity):
    """The largest von Mises stress on the top and bottom surfaces.

    Its value and gradient are those of a smooth aggregate, which lies at most 1% above it.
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
        gauges = stress_field(shell.model).gauges_on(shell.geometry.indices(self.patches))
        return _Stress((shell.model.case(self.case),), _STRESS_POWER, gauges=gauges)


def _modes(count: int | None) -> dict[str, Any]:
    """The arguments of `_Eigenvalues` that a user's count stands for."""
    if count is None:
        return {"count": _MODES, "may_grow": True}
    modes = counts(count, 1, "The number of modes", most=spectrum.MOST_MODES)[0]
    return {"count": modes, "may_grow": False}


@dataclass(frozen=True, repr=False)
class BucklingFactor(Quantity):
    """The least factor on the loads of a case at which the shell buckles, by linear theory.

    The lowest modes are aggregated, at most 1% below it, so that it stays smooth where they cross.
    `Problem.optimize` corrects that, so that a limit holds for the true factor. That of a case
    which cannot buckle is infinite, and its aggregate is 1e20.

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
        case, modes = shell.model.case(self.case), _modes(self.count)
        warn_of_hidden_modes(shell, repr(self))
        spectrum.warn_of_own_followers(shell.model, case)
        loaded, buckled = buckling_pair(shell, case)
        mirrored = None if loaded is shell else loaded.model
        cases = (case,) if mirrored is None else ()
        return _BucklingFactors(
            cases, _EIGENVALUE_POWER, model=buckled.model, case=case, mirrored=mirrored, **modes
        )


@dataclass(frozen=True, repr=False)
class Frequency(Quantity):
    """The lowest natural frequency in hertz, of the unloaded shell and apart from rigid motions.

    It is aggregated over `count` modes, as `BucklingFactor` is.
    """

    count: int | None = None

    def measure(self, shell: Shell) -> Measure:
        shell.model.require_density(shell.model.surface.patches, "Frequency")
        modes, linear = _modes(self.count), shell.linear
        warn_of_hidden_modes(shell, repr(self))
        foundations = spectrum.foundations(linear.statics)
        return _Frequencies(
            (), _EIGENVALUE_POWER, model=linear.model, foundations=foundations, **modes
        )
