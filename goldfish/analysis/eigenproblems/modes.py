"""What a buckling or a vibration analysis found."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from goldfish.analysis.eigenproblems import spectrum
from goldfish.analysis.eigenproblems.mirrors import buckling_pair, warn_of_hidden_modes
from goldfish.analysis.eigenproblems.resolution import warn_of_hidden_buckles
from goldfish.analysis.model import Case
from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.solution import Solution
from goldfish.analysis.statics.rigid import check_held
from goldfish.conveniences import door
from goldfish.conveniences.showing import Angles, Showable
from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.values import Floats, frozen

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell


class _Shapes(Showable):
    shapes: tuple[Solution, ...]

    @abstractmethod
    def _titles(self) -> list[str]:
        """What belongs to each shape."""

    def plot(
        self, path: PathLike | None = None, *, mode: int | None = None, view: Angles = None
    ) -> door.Picture:
        """A picture of all shapes, or of the one that has the index `mode`."""

        return door.plot_modes(self.shapes, self._titles(), mode, view).saved(path)


@dataclass(frozen=True, repr=False, eq=False)
class Buckling(_Shapes):
    """The `factors` on the loads at which the shell buckles, rising, and the `shapes` it takes.

    Each shape is a `Solution` whose largest displacement is about one.
    """

    factors: Floats
    shapes: tuple[Solution, ...]

    def __repr__(self) -> str:
        return f"<Buckling at factors {', '.join(f'{x:.6g}' for x in self.factors)}>"

    def _titles(self) -> list[str]:
        return [f"factor {x:.4g}" for x in self.factors]


@dataclass(frozen=True, repr=False, eq=False)
class Modes(_Shapes):
    """The natural `frequencies` in hertz, rising, and their `shapes`; rigid motions have zero.

    Each shape is a `Solution` whose largest displacement is about one.
    """

    frequencies: Floats
    shapes: tuple[Solution, ...]

    def __repr__(self) -> str:
        return f"<Modes at {', '.join(f'{x:.6g}' for x in self.frequencies)} Hz>"

    def _titles(self) -> list[str]:
        return [f"{x:.4g} Hz" for x in self.frequencies]


class _ModeShape(Solution):
    """A mode. No load acts on it but its own inertia, or the prestress that it releases."""

    def __init__(
        self, shell: Shell, case: Case, mode: Floats, found: spectrum.Spectrum, value: float
    ) -> None:
        self._found, self._value = found, value
        values = field_at(shell.model, mode, lagrange_sites(shell.geometry))
        size = np.linalg.norm(values, axis=1).max() * np.sign(values.flat[abs(values).argmax()])
        super().__init__(shell, case, mode / size)

    def _unbalanced(self) -> Floats:
        found = self._found
        forms = [*found.stiffness, *(form.scaled(-self._value) for form in found.other)]
        fields = {**found.fields, "u": self.coefficients}
        return self._model.engine.gradient(forms, fields, ["v"])["v"]


def buckling_of(shell: Shell, count: int, case: str | None) -> Buckling:
    """See `Shell.buckling`."""
    count = spectrum.checked_count(shell.model, count)
    case = shell.model.case(case)
    shell.model.require_loads(case)
    loaded, buckled = buckling_pair(shell, case)
    displacement = loaded.solve(case).coefficients
    check_held(buckled.model, buckled.statics.design, case)
    found = spectrum.buckling(buckled.statics, case, displacement, count)
    shapes = _shapes(buckled, case, found, np.zeros((0, *displacement.shape)), count)
    warn_of_hidden_buckles(loaded.statics, displacement, found.values[0])
    warn_of_hidden_modes(shell, "This buckling analysis")
    spectrum.warn_of_own_followers(shell.model, case)
    return Buckling(frozen(found.values), shapes)


def modes_of(shell: Shell, count: int) -> Modes:
    """See `Shell.modes`."""
    count = spectrum.checked_count(shell.model, count)
    found, rigid = spectrum.vibration(shell.statics, spectrum.foundations(shell.statics), count)
    shapes = _shapes(shell, None, found, rigid, count)
    warn_of_hidden_modes(shell, "This vibration analysis")
    frequencies = np.append(np.zeros(len(rigid)), np.sqrt(found.values) / (2 * np.pi))
    return Modes(frozen(frequencies[:count]), shapes)


def _shapes(
    shell: Shell, case: Case, found: spectrum.Spectrum, rigid: Floats, count: int
) -> tuple[Solution, ...]:
    pairs = [*((motion, 0.0) for motion in rigid), *zip(found.modes, found.values, strict=True)]
    if len(pairs) < count:
        raise ModelError(f"This mesh has only {len(pairs)} modes. Ask for fewer, or refine it.")
    return tuple(_ModeShape(shell, case, mode, found, value) for mode, value in pairs[:count])
