"""What pictures and files tell of the sections: their fields, and their directions in space."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np

from goldfish.analysis.sampling import field_at
from goldfish.analysis.shell import Shell
from goldfish.analysis.stress.resultants import normals_at, tangential, unit
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.composites.laminates import Laminate
from goldfish.mechanics.composites.layups import Layup
from goldfish.mechanics.composites.panels import Panel
from goldfish.mechanics.composites.plies import Ply
from goldfish.mechanics.fields import THICKNESS, Field
from goldfish.mechanics.kinds import taken_apart
from goldfish.mechanics.sections import Section
from goldfish.values import Floats

TURN = "turn"


class SectionField(NamedTuple):
    """One `component` of a design field, and for each patch whether its section has that."""

    field: Field
    component: int
    is_owner: np.ndarray

    def coefficients(self, shell: Shell) -> Floats:
        """Its number at each control point, whether or not the section there has it."""
        return shell.design[self.field][:, self.component]

    def at(self, shell: Shell, sites: Sites) -> Floats:
        """Its values at some points; NaN where the section has none."""
        values = field_at(shell.model, shell.design[self.field], sites)[:, self.component]
        return np.where(self.is_owner[sites.patch[:, 0]], values, np.nan)


def section_fields(shell: Shell) -> dict[str, SectionField]:
    """The thickness and the design fields by name, as ``"height"`` or ``"angles[1]"``."""
    table = shell.model.sections
    count = len(table.placed)
    by_name = {field.name: field for field in table.fields}
    found = {THICKNESS.name: SectionField(THICKNESS, 0, np.ones(count, bool))}
    for patch, section in enumerate(table.placed):
        for own in taken_apart(section)[1].fields:
            for component in range(own.count or 1):
                name = own.name if own.count is None else f"{own.name}[{component}]"
                if name not in found:
                    found[name] = SectionField(by_name[own.name], component, np.zeros(count, bool))
                found[name].is_owner[patch] = True
    return found


def scalar_fields(shell: Shell) -> dict[str, SectionField]:
    """Those of the sections that are one number, and no list."""
    properties = shell.model.sections.properties
    return {name: own for name, own in section_fields(shell).items() if own.field in properties}


def _parts(record: Any) -> Iterator[Any]:
    """A section and all that it is made of, outermost first."""
    yield record
    if isinstance(record, tuple | list):
        for item in record:
            yield from _parts(item)
    elif is_dataclass(record):
        for attribute in fields(record):
            yield from _parts(getattr(record, attribute.name))


def laminate_in(section: Section) -> Laminate | None:
    """The plies of a section as the user gives it, or those of its skin."""
    for part in _parts(getattr(section, "skin", section)):
        if isinstance(part, Ply):
            return Laminate(part, [0])
        if isinstance(part, Laminate):
            return part
    return None


def panel_in(placed: Section) -> Panel | None:
    """The stiffened panel that a placed section is, or holds."""
    return next((part for part in _parts(placed) if isinstance(part, Panel)), None)


class Bearings(NamedTuple):
    """Unit vectors ``(points, 3)`` on the unloaded surface; zero where a section has none.

    Attributes:
        fibres: The 0° of the plies, with their turn.
        blades: The direction in which the stiffeners run.
        sides: That in which they stand off the skin.
    """

    normals: Floats
    fibres: Floats
    blades: Floats
    sides: Floats


class Directions:
    """The vectors in space that a shell's sections project on its surface.

    Attributes:
        fibres: For each patch, ``(patches, 3)``; zero if it has none.
        blades: Likewise.
    """

    def __init__(self, shell: Shell) -> None:
        self._shell = shell
        placed = shell.model.sections.placed
        self.fibres = np.zeros((len(placed), 3))
        self.blades = np.zeros((len(placed), 3))
        self._sides = np.zeros((len(placed), 1))
        for patch, section in enumerate(placed):
            layup = next((part for part in _parts(section) if isinstance(part, Layup)), None)
            if layup is not None and not layup.is_isotropic:
                self.fibres[patch] = layup.direction
            panel = panel_in(section)
            if panel is not None:
                self.blades[patch] = panel.direction
                self._sides[patch] = panel.side
        self._turn = section_fields(shell).get(TURN)

    def at(self, sites: Sites) -> Bearings:
        """Those at some points of the shell's present shape."""
        patch = sites.patch[:, 0]
        normals = normals_at(self._shell.geometry, sites)
        fibres = unit(tangential(self.fibres[patch], normals))
        if self._turn is not None:
            fibres = turned(fibres, normals, np.nan_to_num(self._turn.at(self._shell, sites)))
        blades = unit(tangential(self.blades[patch], normals))
        return Bearings(normals, fibres, blades, self._sides[patch] * normals)


def turned(tangents: Floats, normals: Floats, degrees: Floats) -> Floats:
    """Vectors in the surface, each turned counter-clockwise about its normal."""
    angles = np.radians(degrees)[:, None]
    return np.cos(angles) * tangents + np.sin(angles) * np.cross(normals, tangents)
