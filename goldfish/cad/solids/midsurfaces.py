"""From thin solids to one geometry of joined mid-surfaces, which is checked against them."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from goldfish.cad.loops import extent_of
from goldfish.cad.solids.finding import Solid, Survey
from goldfish.cad.solids.joints import extended, riser
from goldfish.cad.solids.marching import REACH
from goldfish.cad.solids.sheets import Sheet
from goldfish.errors import CadError, ModelError, warn
from goldfish.geometry.junctions.groups import joined_groups
from goldfish.geometry.patches.faces import Piece
from goldfish.geometry.patches.geometry import DEFAULT_GAP, Geometry
from goldfish.geometry.patches.repair import repaired
from goldfish.geometry.trimming.faces import trimmed
from goldfish.runtime.threads import serial_blas
from goldfish.values import listing, positive

_VOLUME_WARNING = 0.05
"""The walls of a T overlap, and fillets are lost; in thin parts, both by less than this share."""
_VOLUME_ERROR = 0.25
"""Beyond this share, the mid-surfaces are not those of the solid."""
_UNEVEN = 0.03
"""A thickness that varies by this share changes the bending stiffness by a tenth."""
_GAPS_PER_WALL = 10
"""The default tolerance is at most the thinnest wall over this: mid-surfaces that are a thickness
apart belong to different walls."""
_BY_HAND = "Make its mid-surfaces in the CAD program, or leave it out of faces=."


class _Face(NamedTuple):
    """A face of the result; `solid` is the position in `Survey.solids` of that which it is of."""

    name: str
    thickness: float
    pieces: list[Piece]
    solid: int


@serial_blas()
def midsurfaces_of(survey: Survey, tolerance: float | None = None) -> Geometry:
    """The mid-surfaces of all solids, with their thickness. What is amiss gets a warning."""
    _refuse_unless_thin(survey)
    if tolerance is None:
        tolerance = _default_tolerance(survey.solids)
    tolerance = positive(tolerance, "The tolerance")
    faces = [face for k in range(len(survey.solids)) for face in _faces(survey, k, tolerance)]
    pieces = [
        piece._replace(patch=piece.patch.replace(name=face.name, face=number), face=number)
        for number, face in enumerate(faces)
        for piece in face.pieces
    ]
    geometry = Geometry.of_pieces(pieces, [face.name for face in faces], tolerance)
    # The sense of a mid-surface's normal is ours to choose, so turning one is no repair.
    geometry = repaired(geometry)[0].with_thickness([face.thickness for face in faces])
    notes = []
    doubts = list(survey.doubts)
    if survey.others:
        doubts.append(
            f"Left out for being part of no closed solid: {survey.label(survey.others)}. Read "
            'open surfaces in a call of their own, with faces= and solids="faces".'
        )
    for number, solid in enumerate(survey.solids):
        own = [k for k, face in enumerate(faces) if face.solid == number]
        volume = sum(
            faces[k].thickness * piece.patch.area for k in own for piece in faces[k].pieces
        )
        notes.append(
            f"The solid of the file's {survey.label(solid.faces)} became mid-surfaces "
            f"{listing(map(str, own))}, which have {volume / solid.volume:.1%} of its volume."
        )
        doubts += _doubts(survey, solid, volume, _parts(geometry, own))
    doubts += _contacts(survey)
    for doubt in doubts:
        warn(f"{survey.file.name}: {doubt}")
    return geometry.derived(geometry.pieces, notes + doubts)


def _default_tolerance(solids: list[Solid]) -> float:
    """That of any geometry of this size, unless the walls are too thin for it."""
    corners = np.vstack([solid.body.box for solid in solids])
    thinnest = min(wall.thickness for solid in solids for wall in solid.walls)
    return min(DEFAULT_GAP * extent_of(corners), thinnest / _GAPS_PER_WALL)


def _refuse_unless_thin(survey: Survey) -> None:
    if not survey.solids:
        raise CadError(
            f"{survey.file} has no closed solid among {survey.label(survey.others)}. If they are "
            'mid-surfaces already, give solids="faces". If they bound a solid, read all its '
            "faces, mend its gaps, and unite it with any solid that shares a face with it."
            + "".join(f" {doubt}" for doubt in survey.doubts)
        )
    faults = [
        f"The solid of {survey.label(solid.faces)} of {survey.file} is not thin: {solid.fault}."
        for solid in survey.solids
        if solid.fault
    ]
    if faults:
        raise CadError(
            f"{listing(faults, 5, ' ')} If such faces are the skin of a hollow body, give "
            'solids="faces". Else list only the faces of thin solids in faces=.'
        )


def _faces(survey: Survey, number: int, tolerance: float) -> Iterator[_Face]:
    """One face for each wall of a solid, and then one for each step between two."""
    solid = survey.solids[number]
    thickest = max(wall.thickness for wall in solid.walls)
    sheets = [Sheet(wall, REACH * (wall.thickness + thickest)) for wall in solid.walls]
    sheets = [sheet for sheet in sheets if not sheet.core.is_empty]
    names = [_name(survey, sheet) for sheet in sheets]
    risers: dict[tuple[int, int], list[Piece]] = {}
    for own, sheet in enumerate(sheets):
        try:
            region, steps = extended(solid.body, sheets, own)
            pieces = trimmed(sheet.surface, shapely.transform(region, sheet.parameters), 0)
        except (ModelError, shapely.errors.GEOSException) as error:
            raise CadError(
                f"The mid-surface {names[own]!r} of the solid of {survey.label(solid.faces)} of "
                f"{survey.file} cannot be made. {error} {_BY_HAND}"
            ) from None
        if sheet.wall.base.sign < 0:
            pieces = [piece.flipped() for piece in pieces]
        yield _Face(names[own], sheet.thickness, pieces, number)
        for other, edge in steps:
            patch = riser(sheet, sheets[other], edge, tolerance)
            if patch is not None:
                risers.setdefault((own, other), []).append(Piece(patch, 0))
    for (own, other), pieces in risers.items():
        name = f"step from {names[own]} to {names[other]}"
        yield _Face(name, sheets[own].thickness, pieces, number)


def _name(survey: Survey, sheet: Sheet) -> str:
    """After the faces of the file between which it lies."""
    sides = (sheet.wall.base, *sheet.wall.partners)
    return "wall " + "/".join(map(str, sorted(survey.chosen[side.number] for side in sides)))


def _parts(geometry: Geometry, faces: list[int]) -> list[str]:
    """A name for each connected part of some faces."""
    own = [index for face in faces for index in geometry.faces[face].patches]
    parts = ([index for index in own if index in group] for group in joined_groups(geometry))
    return [geometry.label(*part) for part in parts if part]


def _contacts(survey: Survey) -> Iterator[str]:
    """A doubt for each two solids that touch."""
    for first, second in combinations(survey.solids, 2):
        if first.body.touches(second.body) or second.body.touches(first.body):
            yield (
                f"The solids of {survey.label(first.faces)} and of {survey.label(second.faces)} "
                "touch, but their mid-surfaces are not extended to each other. If they are bonded, "
                "unite them in the CAD program."
            )


def _doubts(survey: Survey, solid: Solid, volume: float, parts: list[str]) -> Iterator[str]:
    """How a solid's mid-surfaces fall short of it."""
    subject = f"The mid-surfaces of the solid of {survey.label(solid.faces)}"
    miss = abs(volume / solid.volume - 1)
    if miss > _VOLUME_WARNING:
        text = (
            f"{subject} have {volume / solid.volume:.0%} of its volume, as it has thick joints or "
            f"parts that are no walls of even thickness. {_BY_HAND}"
        )
        if miss > _VOLUME_ERROR:
            raise CadError(f"{survey.file}: {text}")
        yield text
    if len(parts) > 1:
        yield (
            f"{subject} are in {len(parts)} parts, though it is one piece: "
            f"{listing(parts, 10, '; ')}. {_BY_HAND}"
        )
    for wall in solid.walls:
        faces = [survey.chosen[side.number] for side in (wall.base, *wall.partners)]
        if wall.is_lump and wall.area * wall.thickness > _VOLUME_WARNING * solid.volume:
            yield (
                f"The part between {survey.label(sorted(faces))} is {wall.thickness:.3g} thick and "
                f"hardly wider, so a shell is a poor model of it. {_BY_HAND}"
            )
        if wall.spread > _UNEVEN * wall.thickness:
            yield (
                f"The thickness between {survey.label(sorted(faces))} varies by "
                f"{wall.spread:.3g} or more. Its mean, {wall.thickness:.3g}, is taken."
            )
