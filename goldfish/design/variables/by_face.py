"""Variables with one number for each face: its thickness, or a design field of its section."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.analysis.shell import Shell
from goldfish.design.responses.algebra import Constraint, Response, StandsForResponse
from goldfish.design.responses.face_values import FaceValues, patches_with
from goldfish.design.variables.base import (
    LinearLimits,
    Parameters,
    Variable,
    checked_bounds,
    nodal_areas,
    thickness_bounds,
    thickness_scale,
)
from goldfish.design.variables.faces import (
    Unit,
    check_options,
    spread_over,
    steps_per_change,
    units_of,
)
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, by_face
from goldfish.geometry.patches.neighbours import edge_neighbours
from goldfish.mechanics.fields import THICKNESS, Field
from goldfish.values import Floats, positive


class _OnePerFace(Variable, StandsForResponse):
    """Base of those variables. In a formula, each stands for its `values`."""

    bounds: tuple[float, float]
    patches: Selection
    shared: bool
    max_step: float | None
    __array_ufunc__ = None  # so that a NumPy number on the left defers to the methods here

    @property
    @abstractmethod
    def values(self) -> FaceValues:
        """Its numbers, as a response."""

    def _check_options(self) -> None:
        check_options(self)
        if self.max_step is not None:
            object.__setattr__(self, "max_step", positive(self.max_step, "max_step"))

    def _parameters(
        self,
        shell: Shell,
        field: Field,
        faces: Mapping[int, Sequence[int]],
        start: Floats,
        scale: Floats,
        *,
        is_size: bool,
    ) -> Parameters:
        units = units_of(shell.geometry, faces, shared=self.shared)
        return Parameters(
            labels=[f"{field.name} of {unit.label}" for unit in units],
            start=start,
            lower=np.full(len(start), self.bounds[0]),
            upper=np.full(len(start), self.bounds[1]),
            scale=scale,
            field=field,
            patches=tuple(index for unit in units for index in unit.patches),
            baseline=shell.design[field],
            spread=spread_over(shell.geometry, units),
            limits=self._steps(shell, field, list(faces), start),
            is_size=is_size,
        )

    def _steps(
        self, shell: Shell, field: Field, faces: Sequence[int], start: Floats
    ) -> LinearLimits | None:
        """For each two of its faces that meet edge to edge, the room that is left either way."""
        if self.max_step is None or self.shared:
            return None
        columns = {face: k for k, face in enumerate(faces)}
        meeting = shell.model.derived.get(
            "edge neighbours", partial(edge_neighbours, shell.geometry)
        )
        pairs = [pair for pair in meeting if columns.keys() >= set(pair)]
        pairs += [(second, first) for first, second in pairs]
        units = sparse.identity(len(faces), format="csr")
        matrix = units[[columns[a] for a, _ in pairs]] - units[[columns[b] for _, b in pairs]]
        return LinearLimits(
            labels=[f"max_step of the {field.name} from patch {a} to {b}" for a, b in pairs],
            start=self.max_step + matrix @ start,
            matrix=matrix,
            sizes=np.full(len(pairs), self.max_step),
        )

    def __add__(self, other: Any) -> Response:
        return self.values + _as_operand(other)

    def __sub__(self, other: Any) -> Response:
        return self.values - _as_operand(other)

    def __rsub__(self, other: Any) -> Response:
        return -self.values + other

    def __mul__(self, other: Any) -> Response:
        return self.values * _as_operand(other)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> Response:
        return self.values / _as_operand(other)

    def __rtruediv__(self, other: Any) -> Response:
        return self.values**-1 * other

    def __pow__(self, exponent: float) -> Response:
        return self.values**exponent

    def __neg__(self) -> Response:
        return -self.values

    def __le__(self, limit: Any) -> Constraint:
        return self.values <= _as_operand(limit)

    def __ge__(self, limit: Any) -> Constraint:
        return self.values >= _as_operand(limit)

    def equals(self, value: Any) -> Constraint:
        """The constraint that each face's number has this value, or that of another variable."""
        return self.values.equals(_as_operand(value))


def _as_operand(other: Any) -> Any:
    return other.values if isinstance(other, _OnePerFace) else other


@dataclass(frozen=True)
class PatchThickness(_OnePerFace):
    """One thickness for each patch as it was given or read, however it has been split since.

    It compares with other such variables face by face, as in ``web <= 15 * thickness``.

    Attributes:
        bounds: The least and the greatest thickness.
        patches: Which patches, by index or name. Default: all.
        shared: Have one thickness for all of them.
        max_step: The most by which two of them may differ that meet edge to edge, at any angle.
    """

    bounds: tuple[float, float]
    patches: Selection = None
    shared: bool = False
    max_step: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bounds", thickness_bounds(self.bounds, "PatchThickness"))
        self._check_options()

    @property
    def values(self) -> FaceValues:
        return FaceValues(THICKNESS.name, self.patches, self.shared)

    def parameters(self, shell: Shell) -> Parameters:
        geometry = shell.geometry
        analysed = by_face(geometry.pieces, geometry.indices(self.patches))
        faces = {
            face: analysed.get(face, [])
            for face in geometry.face_numbers(self.patches)
            if face in analysed or face in shell.hairlines
        }
        units = units_of(geometry, faces, shared=self.shared)
        start = np.array(
            [
                self._start(shell, unit) if unit.patches else shell.hairlines[face]
                for unit, face in zip(units, faces, strict=False)
            ]
        )
        volumes = start * (spread_over(geometry, units).T @ nodal_areas(shell))
        scale = thickness_scale(start, volumes, shell)
        return self._parameters(shell, THICKNESS, faces, start, scale, is_size=True)

    def _start(self, shell: Shell, unit: Unit) -> float:
        values = unit.uniform(shell, THICKNESS)
        if values is None:
            remedy = "all of them, or leave shared= out" if self.shared else "that patch"
            raise ModelError(
                f"The thickness of {shell.geometry.label(*unit.patches)} varies, so PatchThickness "
                f"has no start there. Give the Shell one number for {remedy}, or use FFDThickness."
            )
        return float(values[0])


@dataclass(frozen=True)
class PatchProperty(_OnePerFace):
    """A `design_field` of the sections, with one value for each face.

    It compares with other such variables face by face, as in ``height <= 30 * web``.

    Attributes:
        name: Of the field: the ``"pitch"``, ``"height"`` or ``"web"`` of a `Stiffened` panel, the
            ``"turn"`` of a `Laminate`, or one of a section of your own.
        bounds: Its least and its greatest value.
        patches: Which patches, by index or name. Default: all whose section has that field.
        shared: Have one value for all of them.
        max_step: The most by which two of them may differ that meet edge to edge, at any angle.
    """

    name: str
    bounds: tuple[float, float]
    patches: Selection = None
    shared: bool = False
    max_step: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, "PatchProperty"))
        self._check_options()

    @property
    def values(self) -> FaceValues:
        return FaceValues(self.name, self.patches, self.shared)

    def parameters(self, shell: Shell) -> Parameters:
        field = Field(self.name)
        patches = patches_with(shell, self.name, self.patches)
        is_size = shell.model.sections.properties[field]
        self._check_bounds(shell, patches, is_size=is_size)
        faces = by_face(shell.geometry.pieces, patches)
        units = units_of(shell.geometry, faces, shared=self.shared)
        start = np.array([self._start(shell, unit) for unit in units])
        scale = self._large_change(start) * steps_per_change(shell, units)
        return self._parameters(shell, field, faces, start, scale, is_size=is_size)

    def _check_bounds(self, shell: Shell, patches: Sequence[int], *, is_size: bool) -> None:
        """Let each section refuse a bound, as it would refuse that value from the user."""
        sections = shell.material
        for bound in filter(np.isfinite, self.bounds):
            for index in patches:
                try:
                    sections[index].check_field(self.name, bound)
                except ModelError as error:
                    raise ModelError(f"PatchProperty cannot have this bound. {error}") from None
        if is_size and self.bounds[0] <= 0:
            raise ModelError(
                f"The {self.name} must stay positive. Give PatchProperty the least that can be "
                "made as its lower bound."
            )

    def _start(self, shell: Shell, unit: Unit) -> float:
        values = unit.uniform(shell, Field(self.name))
        if values is None:
            label = shell.geometry.label(*unit.patches)
            parts, remedy = "the pieces of ", "Give that face one section"
            if self.shared:
                parts, remedy = "", "Give them one value, or leave shared= out"
            raise ModelError(
                f"The {self.name} differs between {parts}{label}, so PatchProperty has no start "
                f"there. {remedy}."
            )
        return float(values[0])

    def _large_change(self, start: Floats) -> Floats:
        """A size's own value; for a number that may be zero, such as an angle, half its range."""
        low, high = self.bounds
        if low <= 0 and np.isfinite(high - low) and high > low:
            return np.full(len(start), (high - low) / 2)
        return np.where(start == 0, 1.0, abs(start))
