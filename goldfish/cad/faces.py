"""From the faces of a file to a repaired geometry."""

import numpy as np

from goldfish.cad.records import (
    LARGEST_COORDINATE,
    SAMPLED_DEGREE,
    SAMPLED_ELEMENTS,
    FaceRecord,
    Spline,
)
from goldfish.cad.selection import Selection
from goldfish.errors import CadError, ModelError, warn
from goldfish.geometry.patches.faces import Piece, describe
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.patches.repair import repaired
from goldfish.runtime.threads import serial_blas
from goldfish.splines.fitting import interpolating, interpolation_sites
from goldfish.splines.patch import Patch
from goldfish.values import positive

_WEIGHT_RANGE = 1e8
"""The largest range of a face's NURBS weights, relative to the least. More would cost its points
half of their digits."""


@serial_blas()
def selected_geometry(selection: Selection, tolerance: float | None, *, skip_bad: bool) -> Geometry:
    """The repaired geometry of the chosen faces, with a warning for each doubt and repair."""
    if tolerance is not None:
        positive(tolerance, "The tolerance")
    file = selection.file
    pieces, skipped = _usable_pieces(selection, skip_bad=skip_bad)
    notes = [*selection.notes, *skipped]
    if not pieces:
        raise CadError(f"No face that was read from {file} can be used. {' '.join(notes)}")
    names = [selection.names[index] for index in selection.chosen]
    try:
        geometry, repairs = repaired(Geometry.of_pieces(pieces, names, tolerance))
    except ModelError:
        raise CadError(f"No face that was read from {file} has an area. Export surfaces.") from None
    notes += repairs
    for note in notes:
        warn(f"{file.name}: {note}")
    faces = selection.faces
    trimmed = [k for k, piece in enumerate(geometry.pieces) if faces[piece.face].loops]
    if trimmed:
        notes.append(
            f"Trimmed, and covered to within {geometry.deviation:.3g}: {geometry.label(*trimmed)}."
        )
    return geometry.derived(geometry.pieces, [*notes, *selection.record.remarks])


def _usable_pieces(selection: Selection, *, skip_bad: bool) -> tuple[list[Piece], list[str]]:
    """The patches of the chosen faces, and a note for each bad face that is skipped."""
    pieces: list[Piece] = []
    skipped = []
    for number, index in enumerate(selection.chosen):
        face = selection.record.faces[index]
        name = selection.names[index]
        if face.left_out:
            continue
        try:
            pieces += face_pieces(face, number, name, selection.scale)
        except ModelError as error:
            subject = f"Face {describe(index, name)}"
            if not skip_bad:
                raise CadError(
                    f"{subject} of {selection.file} cannot be used. {error} To leave it out, give "
                    "skip_bad=True, or list the others in faces=."
                ) from None
            skipped.append(f"{subject} cannot be used, and is left out. {error}")
    return pieces, skipped


def face_pieces(face: FaceRecord, number: int, name: str, scale: float) -> list[Piece]:
    """The patches that cover a face, in metres; a `ModelError` says why there are none."""
    if face.fault or face.left_out:
        raise ModelError(face.fault or face.left_out)
    points, knots, degree, weights = _surface_of(face)
    points_in_range = abs(points).max() < LARGEST_COORDINATE
    extreme_weights = weights is not None and np.ptp(weights) > _WEIGHT_RANGE * weights.min()
    if extreme_weights or not points_in_range:
        raise ModelError("Its coordinates or weights are out of all range, so it is damaged.")
    patch = Patch(scale * points, knots, degree, weights, name, face=number)
    if not face.loops:
        return [Piece(patch.flipped() if face.reversed else patch, number)]
    # Shapely is loaded only for files that need it.
    from goldfish.geometry.trimming.loops import trimmed_by_edges

    pieces = trimmed_by_edges(patch, face.loops, number)
    return [piece.flipped() for piece in pieces] if face.reversed else pieces


def _surface_of(face: FaceRecord) -> Spline:
    """The spline of a face, or the one that interpolates its samples."""
    if face.samples is None:
        assert face.spline is not None
        return face.spline
    knots = interpolation_sites(SAMPLED_ELEMENTS, SAMPLED_DEGREE)[0]
    net = interpolating(face.samples, (knots, knots), SAMPLED_DEGREE)
    return Spline(net, (knots, knots), (SAMPLED_DEGREE, SAMPLED_DEGREE), None)
