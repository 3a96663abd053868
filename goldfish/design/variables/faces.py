"""What the variables share that have their numbers face by face."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.analysis.shell import Shell
from goldfish.design.responses.algebra import face_label
from goldfish.design.variables.base import nodal_areas
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import kept_selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.fields import Field
from goldfish.values import Floats

_UNIFORM = 1e-9
"""A field that varies by less than this share of its size does so by round-off."""


@dataclass(frozen=True)
class Unit:
    """Faces that have their numbers in common: one, or all those of a variable that is shared."""

    label: str
    patches: tuple[int, ...]

    def nodes(self, geometry: Geometry) -> np.ndarray:
        """Its control points. A face that is left out of the analysis has none."""
        return geometry.nodes(self.patches) if self.patches else np.zeros(0, int)

    def uniform(self, shell: Shell, field: Field) -> Floats | None:
        """A field's components, if they are the same all over it."""
        values = shell.design[field][self.nodes(shell.geometry)]
        return values[0] if (np.ptp(values, axis=0) <= _UNIFORM * abs(values).max()).all() else None


def check_options(variable: Any) -> None:
    """Check whether a variable is `shared`, and freeze its choice of patches."""
    object.__setattr__(variable, "patches", kept_selection(variable.patches))
    if not isinstance(variable.shared, bool | np.bool_):
        raise ModelError(f"shared= must be True or False, but is {variable.shared!r:.80}.")


def units_of(geometry: Geometry, faces: Mapping[int, Sequence[int]], *, shared: bool) -> list[Unit]:
    """Those of some faces, each with its patches."""
    if shared:
        patches = tuple(index for own in faces.values() for index in own)
        return [Unit(geometry.label(*patches), patches)]
    return [Unit(face_label(geometry, face), tuple(own)) for face, own in faces.items()]


def spread_over(geometry: Geometry, units: Sequence[Unit]) -> sparse.csr_matrix:
    """The matrix from a number for each unit to the coefficients of its patches."""
    nodes = [unit.nodes(geometry) for unit in units]
    rows = np.concatenate(nodes)
    columns = np.repeat(np.arange(len(nodes)), [len(group) for group in nodes])
    shape = (geometry.offsets[-1], len(nodes))
    return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape)


def steps_per_change(shell: Shell, units: Sequence[Unit]) -> Floats:
    """The scale of each unit's numbers, over a large change of them.

    It is as for a thickness, with the share of the area in place of that of the volume.
    """
    areas = spread_over(shell.geometry, units).T @ nodal_areas(shell)
    return np.asarray(1 / np.sqrt(2 * areas / areas.sum()))
