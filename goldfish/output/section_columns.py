"""The columns that sections add to a thickness table. docs/files.md lists them."""

from typing import TypeAlias

import numpy as np

from goldfish.analysis.reshaping import stretches_of
from goldfish.analysis.shell import Shell
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.composites.laminates import Laminate
from goldfish.mechanics.composites.stiffened import Stiffened
from goldfish.mechanics.fields import POSITION, THICKNESS
from goldfish.mechanics.section_table import as_attribute
from goldfish.mechanics.sections import Section
from goldfish.output.sections import TURN, Directions, laminate_in, panel_in, section_fields
from goldfish.output.thickness_rows import COLUMNS
from goldfish.values import Floats

_Cells: TypeAlias = dict[str, object]

_WITH_UNITS = {"pitch": "pitch_m", "height": "height_m", "web": "web_m", TURN: "turn_deg"}
_OF_PLIES = ("angles", "fractions")
"""The fields that hold groups of plies. The table gives each ply instead."""
_VECTOR_DECIMALS = 12
"""Further digits of a unit vector are round-off, which would write a zero as 1e-17."""


class SectionColumns:
    """The cells that follow the thickness. A cell that a section has no number for is empty.

    Attributes:
        names: Of the columns; there are none if no section has plies, blades or design fields.
    """

    def __init__(self, shell: Shell) -> None:
        self._shell = shell
        self._materials = shell.material
        self._directions = Directions(shell)
        self._stretches = stretches_of(shell.model).at(shell.design[POSITION])
        left_out = (THICKNESS.name, *(_OF_PLIES if any(map(laminate_in, self._materials)) else ()))
        self._fields = {
            name: own
            for name, own in section_fields(shell).items()
            if own.field.name not in left_out
        }
        self.names: list[str] = []
        if self._fields or self._directions.fibres.any():
            middle = np.full((1, 2), 0.5)
            self._middles = [self._rows(k, middle)[0] for k in range(len(shell.geometry))]
            # The fullest row sets the order, so that the plies of all rows stand together.
            rows = sorted(self._middles, key=len, reverse=True)
            self.names = list(dict.fromkeys(name for row in rows for name in row))

    def varies(self, patch: int) -> bool:
        """Whether a field differs between the control points of a patch."""
        return any(isinstance(as_attribute(own), tuple) for own in self._nets(patch).values())

    def of_patch(self, patch: int) -> list[object]:
        """The cells of a patch's only row, whose vectors are those in its middle."""
        return [self._middles[patch].get(name, "") for name in self.names]

    def of_points(self, patch: int) -> list[list[object]]:
        """Those of each control point, whose vectors are those at its Greville point."""
        surface = self._shell.geometry.patches[patch]
        lines = [
            np.convolve(knots[1:-1], np.ones(degree) / degree, "valid").clip(0, 1)
            for knots, degree in zip(surface.knots, surface.degree, strict=True)
        ]
        uv = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
        rows = self._rows(patch, uv) if self.names else [{}] * len(uv)
        return [[row.get(name, "") for name in self.names] for row in rows]

    def _nets(self, patch: int) -> dict[str, Floats]:
        """The coefficients ``(nu, nv)`` of a patch's fields, by their columns."""
        geometry = self._shell.geometry
        nodes = slice(*geometry.offsets[patch : patch + 2])
        shape = geometry.patches[patch].points.shape[:2]
        placed = self._shell.model.sections.placed[patch]
        is_composite = laminate_in(self._materials[patch]) or panel_in(placed)
        units = _WITH_UNITS if is_composite else {}
        return {
            units.get(name, _free_name(name)): own.coefficients(self._shell)[nodes].reshape(shape)
            for name, own in self._fields.items()
            if own.is_owner[patch]
        }

    def _rows(self, patch: int, uv: Floats) -> list[_Cells]:
        """One for the first control point or for each, with the vectors at these parameters."""
        bearings = self._directions.at(Sites(np.full((len(uv), 1), patch), uv[:, None]))
        nets = self._nets(patch)
        constants = self._constants(patch)
        # The reader takes a number right after the thickness for a sign of a stray separator.
        first: _Cells = {"section": type(self._materials[patch]).__name__}
        return [
            first
            | {name: float(net.flat[k]) for name, net in nets.items()}
            | _vector("normal", bearings.normals[k])
            | _vector("side", bearings.sides[k])
            | constants
            for k in range(len(uv))
        ]

    def _constants(self, patch: int) -> _Cells:
        """What is the same all over a patch."""
        section = self._materials[patch]
        cells: _Cells = {}
        panel = panel_in(self._shell.model.sections.placed[patch])
        if panel is not None:
            assert panel.length is not None
            cells["flange"] = float(panel.flange)
            cells["length_m"] = float(panel.length * self._stretches[patch])
            cells |= _vector("stiffener_direction", self._directions.blades[patch])
        cells |= _vector("direction", self._directions.fibres[patch])
        laminate = laminate_in(section)
        if laminate is not None:
            cells["smeared"] = int(laminate.smeared)
            cells |= _plies(laminate)
        of_blades = _blade_laminate(section)
        if of_blades is not None:
            cells |= {f"stiffener_{name}": value for name, value in _plies(of_blades).items()}
        return cells


def _free_name(name: str) -> str:
    """The column of a user's field, which the reader must not take for one of its own."""
    return f"section_{name}" if name.lower().strip("_") in (*COLUMNS, "section") else name


def _vector(name: str, vector: Floats) -> _Cells:
    if not vector.any():
        return {}
    parts = vector.round(_VECTOR_DECIMALS) + 0  # adding zero turns -0.0 into 0.0
    return {f"{name}_{axis}": part for axis, part in zip("xyz", parts.tolist(), strict=True)}


def _plies(laminate: Laminate) -> _Cells:
    """A column for each number, as a spreadsheet would take a list such as 0/45/90 for a date."""
    cells: _Cells = {}
    for k, (angle, part) in enumerate(zip(laminate.angles, laminate.parts, strict=True)):
        cells[f"angle_{k}_deg"] = float(angle) + 0
        cells[f"fraction_{k}"] = float(part)
    return cells


def _blade_laminate(section: Section) -> Laminate | None:
    if not isinstance(section, Stiffened):
        return None
    return laminate_in(section.skin if section.stiffener is None else section.stiffener)
