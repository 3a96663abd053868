"""What a buckling or a vibration analysis found."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from goldfish.analysis.eigenproblems.buckling import buckling_spectrum, warn_of_own_followers
from goldfish.analysis.eigenproblems.mirrors import buckling_pair, warn_of_hidden_modes
from goldfish.analysis.eigenproblems.resolution import warn_of_hidden_buckles
from goldfish.analysis.eigenproblems.search import Demand
from goldfish.analysis.eigenproblems.spectrum import Spectrum
from goldfish.analysis.eigenproblems.vibration import (
    common_foundations,
    prestressed_spectrum,
    vibration_spectrum,
)
from goldfish.analysis.load_cases import Case
from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.solution import Solution, State
from goldfish.analysis.statics.rigid import check_held
from goldfish.analysis.statics.tangent import Tangent
from goldfish.conveniences import door
from goldfish.conveniences.showing import Angles, Showable
from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.mechanics.fields import DISPLACEMENT, TEMPERATURE, Fields
from goldfish.mechanics.forms import Form
from goldfish.mechanics.supports import InertiaRelief
from goldfish.values import Floats, Portable, counts, frozen

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell


MOST_MODES = 1000
"""The work grows with the square of the count. A modal basis seldom has over a few hundred."""


class _Shapes(Portable, Showable):
    """What the results of buckling and vibration share: mode shapes, and a picture of them."""

    shapes: tuple[Solution, ...]

    @abstractmethod
    def _titles(self) -> list[str]:
        """The caption of each shape in a picture."""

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
        self, shell: Shell, case: Case, mode: Floats, shifted_forms: Sequence[Form], fields: Fields
    ) -> None:
        self._shifted_forms = shifted_forms
        self._about = fields
        values = field_at(shell.model, mode, lagrange_sites(shell.geometry))
        size = np.linalg.norm(values, axis=1).max()
        sign = np.sign(values.flat[abs(values).argmax()])
        accelerations = np.zeros((2, 3))
        super().__init__(shell, case, State(mode / (size * sign), accelerations=accelerations))

    def _state_fields(self) -> Fields:
        no_temperature = np.zeros((len(self.coefficients), TEMPERATURE.components))
        return {**self.shell.design, DISPLACEMENT: self.coefficients, TEMPERATURE: no_temperature}

    def _unbalanced(self) -> Floats:
        return Tangent(self._model, self._shifted_forms, self._about).product(self.coefficients)

    def _penalty_forces(self, support: int) -> Floats:
        return -self._model.forces(self._model.support_penalties[support], self._fields)


def buckling_of(shell: Shell, count: int, case: str | None) -> Buckling:
    """See `Shell.buckling`."""
    count = _checked_count(shell, count)
    case = shell.model.case(case)
    shell.model.cases[case].require_all()
    prestressed, buckled = buckling_pair(shell, case)
    displacement = prestressed.solve(case).coefficients
    check_held(buckled.model, buckled.design, case)
    spectrum = buckling_spectrum(buckled.statics, case, displacement, Demand(count))
    shapes = _shapes(buckled, case, spectrum, [], count)
    warn_of_hidden_buckles(prestressed.statics, case, displacement, spectrum.values[0])
    warn_of_hidden_modes(shell, "This buckling analysis")
    warn_of_own_followers(shell.model, case)
    return Buckling(frozen(spectrum.values), shapes)


def modes_of(shell: Shell, count: int, case: str | None) -> Modes:
    """See `Shell.modes`."""
    count = _checked_count(shell, count)
    rigid: Sequence[Floats] = []
    if case is None:
        vibrating = unloaded(shell)
        foundations = common_foundations(vibrating.model, vibrating.design)
        found, motions = vibration_spectrum(
            vibrating.model, vibrating.design, foundations, Demand(count)
        )
        rigid = list(motions)
    else:
        case = prestress_case(shell, case)
        loaded, vibrating = buckling_pair(shell, case)
        displacement = loaded.solve(case).coefficients
        check_held(vibrating.model, vibrating.design, case)
        found = prestressed_spectrum(vibrating.statics, case, displacement, Demand(count))
    shapes = _shapes(vibrating.linear, case, found, rigid, count)
    warn_of_hidden_modes(shell, "This vibration analysis")
    frequencies = np.append(np.zeros(len(rigid)), np.sqrt(found.values) / (2 * np.pi))
    return Modes(frozen(frequencies[:count]), shapes)


def unloaded(shell: Shell) -> Shell:
    """The shell that vibrates without a load: linear, and free in place of its inertia relief."""
    if shell.model.relief is None:
        return shell.linear
    return shell.restated(supports=[s for s in shell.supports if not isinstance(s, InertiaRelief)])


def prestress_case(shell: Shell, name: str) -> Case:
    """The load case under which a shell is to vibrate."""
    if shell.model.relief is not None:
        raise ModelError(
            "Frequencies under a load case have no meaning with InertiaRelief, as the load would "
            "stiffen or drive the body's free rotations. Leave case out, or hold the body."
        )
    case = shell.model.case(name)
    shell.model.cases[case].require_all()
    return case


def _checked_count(shell: Shell, count: int) -> int:
    """A number of modes that the mesh has, and that can be found."""
    count = counts(count, 1, "The number of modes", most=MOST_MODES)[0]
    _require_modes(len(shell.model.free), count)
    return count


def _require_modes(found: int, wanted: int) -> None:
    if found < wanted:
        raise ModelError(f"This mesh has only {found} modes. Ask for fewer, or refine it.")


def _shapes(
    shell: Shell, case: Case, spectrum: Spectrum, rigid: Sequence[Floats], count: int
) -> tuple[Solution, ...]:
    """The rigid motions, and then the modes."""
    pairs = [(motion, 0.0) for motion in rigid]
    pairs.extend(zip(np.moveaxis(spectrum.modes, 2, 0).copy(), spectrum.values, strict=True))
    _require_modes(len(pairs), count)
    return tuple(
        _ModeShape(shell, case, mode, spectrum.shifted_forms(value), spectrum.fields)
        for mode, value in pairs[:count]
    )
