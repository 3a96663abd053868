"""From the faces of a file to a repaired geometry."""

from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import TypeAlias

import numpy as np

from goldfish.cad.files import metres
from goldfish.cad.records import SAMPLED, FaceRecord, FileRecord, Spline
from goldfish.errors import CadError, ModelError, warn
from goldfish.geometry.patches.faces import Piece, describe
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.patches.repair import repaired
from goldfish.runtime.threads import serial_blas
from goldfish.splines.fitting import interpolating, interpolation_sites
from goldfish.splines.patch import Patch
from goldfish.values import listing, positive

Faces: TypeAlias = Iterable[int | str] | int | str | None


@serial_blas()
def geometry_of(
    record: FileRecord,
    file: Path,
    unit: str | None,
    faces: Faces,
    tolerance: float | None,
    skip_bad: bool = False,
) -> Geometry:
    """The repaired geometry of a file's record; the arguments are those of `read_cad`."""
    scale, notes = unit_scale(record, file, unit)
    notes += record.notes
    if tolerance is not None:
        positive(tolerance, "The tolerance")
    names = face_names(record)
    chosen = chosen_faces(faces, names, file)
    notes += face_notes(record, chosen, names)
    pieces: list[Piece] = []
    for number, index in enumerate(chosen):
        if record.faces[index].left_out:
            continue
        try:
            pieces += face_pieces(record.faces[index], number, names[index], scale)
        except ModelError as error:
            face = f"Face {describe(index, names[index])}"
            if not skip_bad:
                raise CadError(
                    f"{face} of {file} cannot be used. {error} To leave it out, give "
                    "skip_bad=True, or list the others in faces=."
                ) from None
            notes.append(f"{face} cannot be used, and is left out. {error}")
    if not pieces:
        raise CadError(f"No face that was read from {file} can be used. {' '.join(notes)}")
    try:
        geometry, repairs = repaired(
            Geometry.of_pieces(pieces, [names[i] for i in chosen], tolerance)
        )
    except ModelError:
        raise CadError(f"No face that was read from {file} has an area. Export surfaces.") from None
    notes += repairs
    for note in notes:
        warn(f"{file.name}: {note}")
    if cut := [
        k for k, piece in enumerate(geometry.pieces) if record.faces[chosen[piece.face]].loops
    ]:
        notes.append(
            f"Trimmed, and covered to within {geometry.deviation:.3g}: {geometry.label(*cut)}."
        )
    return geometry.derived(geometry.pieces, [*notes, *record.remarks])


def face_names(record: FileRecord) -> list[str]:
    """The name of each face of a file; one that has none is called after its position."""
    return [face.name or f"face {index}" for index, face in enumerate(record.faces)]


def unit_scale(record: FileRecord, file: Path, unit: str | None) -> tuple[float, list[str]]:
    """The metres in a length of the record, and a note if that is a guess."""
    if record.unlabelled:
        if unit is not None:
            return metres(unit), []
        if record.unknown_unit:
            raise CadError(
                f"{file} has the unit {record.unknown_unit!r}, which is unknown. Say what its "
                "numbers mean with unit=."
            )
        return 1e-3, ["It names no length unit, and is read in mm. If that is wrong, give unit=."]
    if unit is None:
        return 1e-3, []
    if not record.unit:
        raise CadError(
            f"{file} has no single length unit that unit={unit!r} could replace. Leave "
            "unit out, or export all parts in one unit."
        )
    return 1e-3 * (metres(unit) / record.unit), []


def face_notes(record: FileRecord, chosen: list[int], names: list[str]) -> list[str]:
    """One note for each reason to leave faces out, or to doubt them."""
    groups: dict[tuple[str, str], list[str]] = {}
    for index in chosen:
        face = record.faces[index]
        if face.left_out:
            key = ("cannot be used, being no part of the model", face.left_out)
        elif face.doubt and not face.fault:
            key = ("should be checked", face.doubt)
        else:
            continue
        groups.setdefault(key, []).append(describe(index, names[index]))
    notes = []
    for (verdict, reason), (first, *others) in groups.items():
        also = f" The same holds for {'face' if len(others) == 1 else 'faces'} "
        notes.append(
            f"Face {first} {verdict}. {reason}"
            + (f"{also}{listing(others, 99)}." if others else "")
        )
    return notes


def face_pieces(face: FaceRecord, number: int, name: str, scale: float) -> list[Piece]:
    """The patches that cover a face, in metres; a `ModelError` says why there are none."""
    if face.fault or face.left_out:
        raise ModelError(face.fault or face.left_out)
    if face.samples is not None:
        even, order = interpolation_sites(*SAMPLED)[0], SAMPLED[1]
        net = interpolating(face.samples, (even, even), order)
        spline = Spline(net, (even, even), (order, order), None)
    else:
        assert face.spline is not None
        spline = face.spline
    points, knots, degree, weights = spline
    if not abs(points).max() < 1e15 or (
        weights is not None and np.ptp(weights) > 1e8 * weights.min()
    ):
        raise ModelError("Its coordinates or weights are out of all range, so it is damaged.")
    patch = Patch(scale * points, knots, degree, weights, name, face=number)
    if not face.loops:
        return [Piece(patch.flipped() if face.reversed else patch, number)]
    # Shapely is loaded only for files that need it.
    from goldfish.geometry.trimming.loops import trimmed_by_edges

    pieces = trimmed_by_edges(patch, face.loops, number)
    return [piece.flipped() for piece in pieces] if face.reversed else pieces


def chosen_faces(faces: Faces, names: list[str], file: Path) -> list[int]:
    """The positions in the file that the `faces` of `read_cad` mean."""
    if faces is None:
        return list(range(len(names)))
    chosen = []
    for key in [faces] if isinstance(faces, str) or not isinstance(faces, Iterable) else faces:
        if isinstance(key, Integral) and -len(names) <= int(key) < len(names):
            chosen.append(int(key) % len(names))
        elif isinstance(key, str) and key in names:
            chosen += [index for index, name in enumerate(names) if name == key]
        else:
            raise CadError(
                f"{file} has no face {key!r}. Give a position from 0 to {len(names) - 1}, or one "
                f"of the names {listing(dict.fromkeys(map(repr, names)))}."
            )
    if not chosen:
        raise CadError("faces is empty. List the faces to read, or leave it out to read all.")
    return list(dict.fromkeys(chosen))
