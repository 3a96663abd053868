"""What a buckling or a vibration analysis found."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from goldfish.analysis import spectrum
from goldfish.analysis.resolution import warn_of_hidden_buckles
from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.solution import Solution
from goldfish.errors import ModelError
from goldfish.showing import Angles, Showable
from goldfish.storage import PathLike
from goldfish.values import Floats, counts, frozen

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell
    from goldfish.output.picture import Picture


class _Shapes(Showable):
    shapes: tuple[Solution, ...]

    @abstractmethod
    def _titles(self) -> list[str]:
        """What belongs to each shape."""

    def plot(
        self, path: PathLike | None = None, *, mode: int | None = None, view: Angles = None
    ) -> Picture:
        """A picture of all shapes, or of the one that has the index `mode`."""
        from goldfish.output.plots import plot_modes

        return plot_modes(self.shapes, self._titles(), mode, view).saved(path)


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


def buckling_of(shell: Shell, count: int, case: str | None) -> Buckling:
    """See `Shell.buckling`."""
    count, case = _checked(count), shell.model.case(case)
    displacement = shell.statics.solve(case).displacement
    found = spectrum.buckling(shell.statics, case, displacement, count)
    shapes = _shapes(shell, found.modes, count)
    warn_of_hidden_buckles(shell.statics, displacement, found.values[0])
    return Buckling(frozen(found.values), shapes)


def modes_of(shell: Shell, count: int) -> Modes:
    """See `Shell.modes`."""
    found, rigid = spectrum.vibration(shell.statics, count := _checked(count))
    frequencies = np.append(np.zeros(len(rigid)), np.sqrt(found.values) / (2 * np.pi))[:count]
    return Modes(
        frozen(frequencies), _shapes(shell, np.concatenate([rigid, found.modes])[:count], count)
    )


def _checked(count: int) -> int:
    return counts(count, 1, "The number of modes")[0]


def _shapes(shell: Shell, modes: Floats, count: int) -> tuple[Solution, ...]:
    if len(modes) < count:
        raise ModelError(f"This mesh has only {len(modes)} modes. Ask for fewer, or refine it.")
    sites, case, shapes = lagrange_sites(shell.geometry), next(iter(shell.model.work)), []
    for mode in modes:
        values = field_at(shell.model, mode, sites)
        size = np.linalg.norm(values, axis=1).max() * np.sign(values.flat[abs(values).argmax()])
        shapes.append(Solution(shell, case, mode / size))
    return tuple(shapes)
