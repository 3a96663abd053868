"""Variables with one number for each face: its thickness, or a design field of its section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from goldfish.analysis.shell import Shell
from goldfish.design.variables.base import (
    Parameters,
    Variable,
    checked_bounds,
    nodal_areas,
    thickness_bounds,
    thickness_scale,
)
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, describe, kept_selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.fields import THICKNESS, Field
from goldfish.mechanics.section_table import with_values
from goldfish.values import Floats, listing

_UNIFORM = 1e-9
"""A field that varies by less than this share of its size does so by round-off."""


@dataclass(frozen=True)
class PatchThickness(Variable):
    """One thickness for each patch as it was given or read, however it has been split since.

    Attributes:
        bounds: The least and the greatest thickness.
        patches: Which patches, by index or name. Default: all.
    """

    bounds: tuple[float, float]
    patches: Selection = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bounds", thickness_bounds(self.bounds, "PatchThickness"))
        object.__setattr__(self, "patches", kept_selection(self.patches))

    def parameters(self, shell: Shell) -> Parameters:
        geometry = shell.geometry
        patches = geometry.indices(self.patches)
        analysed = _by_face(geometry, patches)
        faces = {
            face: analysed.get(face, [])
            for face in geometry.face_numbers(self.patches)
            if face in analysed or face in shell.hairlines
        }
        start = np.array([self._start(shell, face, own) for face, own in faces.items()])
        spread = _spread(geometry, faces)
        volumes = start * (spread.T @ nodal_areas(shell))
        scale = thickness_scale(start, volumes, shell)
        return _parameters(shell, THICKNESS, faces, start, self.bounds, scale)

    @staticmethod
    def _start(shell: Shell, face: int, patches: Sequence[int]) -> float:
        if not patches:
            return shell.hairlines[face]
        values = shell.design[THICKNESS][shell.geometry.nodes(patches)]
        if np.ptp(values) > _UNIFORM * values.max():
            raise ModelError(
                f"The thickness of {shell.geometry.label(*patches)} varies, so PatchThickness "
                "has no start there. Give the Shell one number for that patch, or use "
                "FFDThickness."
            )
        return float(values[0, 0])


@dataclass(frozen=True)
class PatchProperty(Variable):
    """A `design_field` of the sections, with one value for each face.

    Attributes:
        name: Of the field.
        bounds: Its least and its greatest value.
        patches: Which patches, by index or name. Default: all whose section has that field.
    """

    name: str
    bounds: tuple[float, float]
    patches: Selection = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, "PatchProperty"))
        object.__setattr__(self, "patches", kept_selection(self.patches))

    def parameters(self, shell: Shell) -> Parameters:
        geometry = shell.geometry
        field = Field(self.name)
        patches = self._patches(shell)
        self._check_bounds(shell, patches)
        faces = _by_face(geometry, patches)
        start = np.array([self._start(shell, own) for own in faces.values()])
        areas = _spread(geometry, faces).T @ nodal_areas(shell)
        # As for a thickness, with the face's share of the area in place of that of the volume.
        scale = self._large_change(start) / np.sqrt(2 * areas / areas.sum())
        return _parameters(shell, field, faces, start, self.bounds, scale)

    def _patches(self, shell: Shell) -> tuple[int, ...]:
        owners = shell.model.sections.owners
        if Field(self.name) not in owners:
            known = listing(repr(field.name) for field in owners)
            remedy = f"Give one of {known}" if owners else "They have none"
            raise ModelError(
                f"No section of this shell has the design field {self.name!r}. {remedy}; for the "
                "thickness, use PatchThickness."
            )
        if self.patches is None:
            return owners[Field(self.name)]
        patches = shell.geometry.indices(self.patches)
        lacking = [index for index in patches if index not in owners[Field(self.name)]]
        if lacking:
            raise ModelError(
                f"The section of {shell.geometry.label(*lacking)} has no design field "
                f"{self.name!r}. Leave such faces out of patches=."
            )
        return patches

    def _check_bounds(self, shell: Shell, patches: Sequence[int]) -> None:
        """Let each section refuse a bound, as it would refuse that value from the user."""
        sections = shell.material
        for bound in filter(np.isfinite, self.bounds):
            for index in patches:
                try:
                    with_values(sections[index], {self.name: bound})
                except ModelError as error:
                    raise ModelError(f"PatchProperty cannot have this bound. {error}") from None

    def _start(self, shell: Shell, patches: Sequence[int]) -> float:
        values = shell.design[Field(self.name)][shell.geometry.nodes(patches)]
        if np.ptp(values) > _UNIFORM * abs(values).max():
            raise ModelError(
                f"The {self.name} differs between the pieces of {shell.geometry.label(*patches)}, "
                "so PatchProperty has no start there. Give that face one section."
            )
        return float(values[0, 0])

    def _large_change(self, start: Floats) -> Floats:
        """A size's own value; for a number that may be zero, such as an angle, half its range."""
        low, high = self.bounds
        if low <= 0 and np.isfinite(high - low) and high > low:
            return np.full(len(start), (high - low) / 2)
        return np.where(start == 0, 1.0, abs(start))


def _by_face(geometry: Geometry, patches: Sequence[int]) -> dict[int, list[int]]:
    faces: dict[int, list[int]] = {}
    for index in patches:
        faces.setdefault(geometry.pieces[index].face, []).append(index)
    return faces


def _spread(geometry: Geometry, faces: Mapping[int, Sequence[int]]) -> sparse.csr_matrix:
    """The matrix from a number for each face to the coefficients of its patches."""
    nodes = [geometry.nodes(own) if own else np.zeros(0, int) for own in faces.values()]
    rows = np.concatenate(nodes)
    columns = np.repeat(np.arange(len(nodes)), [len(group) for group in nodes])
    shape = (geometry.offsets[-1], len(nodes))
    return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape)


def _parameters(
    shell: Shell,
    field: Field,
    faces: Mapping[int, Sequence[int]],
    start: Floats,
    bounds: tuple[float, float],
    scale: Floats,
) -> Parameters:
    geometry = shell.geometry
    return Parameters(
        labels=[f"{field.name} of patch {describe(k, geometry.faces[k].name)}" for k in faces],
        start=start,
        lower=np.full(len(start), bounds[0]),
        upper=np.full(len(start), bounds[1]),
        scale=scale,
        field=field,
        patches=tuple(index for own in faces.values() for index in own),
        baseline=shell.design[field],
        spread=_spread(geometry, faces),
    )
