"""What a buckling or a vibration analysis found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from goldfish.analysis import spectrum
from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.solution import Solution
from goldfish.errors import ModelError
from goldfish.values import Floats, counts, frozen

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell


@dataclass(frozen=True, repr=False, eq=False)
class Buckling:
    """The `factors` on the loads at which the shell buckles, rising, and the `shapes` it takes.

    Each shape is a `Solution` whose largest displacement is about one.
    """

    factors: Floats
    shapes: tuple[Solution, ...]

    def __repr__(self) -> str:
        return f"<Buckling at factors {', '.join(f'{x:.6g}' for x in self.factors)}>"


@dataclass(frozen=True, repr=False, eq=False)
class Modes:
    """The natural `frequencies` in hertz, rising, and their `shapes`; rigid motions have zero.

    Each shape is a `Solution` whose largest displacement is about one.
    """

    frequencies: Floats
    shapes: tuple[Solution, ...]

    def __repr__(self) -> str:
        return f"<Modes at {', '.join(f'{x:.6g}' for x in self.frequencies)} Hz>"


def buckling_of(shell: Shell, count: int, case: str | None) -> Buckling:
    """See `Shell.buckling`."""
    count, case = _checked(count), shell.model.case(case)
    found = spectrum.buckling(shell.statics, case, shell.statics.solve(case).displacement, count)
    return Buckling(frozen(found.values), _shapes(shell, found.modes, count))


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
