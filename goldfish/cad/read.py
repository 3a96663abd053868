"""Reads a CAD file. OpenCASCADE is started first, and loads while the rest of the library does."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from goldfish.cad.process import KERNEL
from goldfish.cad.reading import read_record
from goldfish.errors import CadError, warn

if TYPE_CHECKING:
    from goldfish.cad.selection import Faces
    from goldfish.files.storage import PathLike
    from goldfish.geometry.patches.geometry import Geometry


def read_cad(
    path: PathLike,
    unit: str | None = None,
    faces: Faces = None,
    tolerance: float | None = None,
    *,
    solids: str = "faces",
    skip_bad: bool = False,
) -> Geometry:
    """Read the faces of an IGES or STEP file as mid-surfaces, in metres.

    Faces without area and doubled faces are dropped, and normals are made to agree across smooth
    junctions. Each repair gets a warning, and is kept in `Geometry.notes`.

    Several threads may call it at once, and so may a forked process.

    Args:
        path: The file.
        unit: What the file's numbers mean, if its label is wrong: ``"m"``, ``"mm"``, ``"cm"``,
            ``"inch"`` or ``"ft"``.
        faces: The faces to take, by position in the file (from 0) or by name. Default: all.
            A face without a name is called ``"face 12"``, after that position.
        tolerance: The largest gap, in metres, across which faces are joined; see `Geometry`.
        solids: With ``"faces"``, each face of a solid is a shell. With ``"midsurface"``, thin
            solids become their joined mid-surfaces, and `Geometry.thickness` has a value for each.
        skip_bad: Go on without the faces that cannot be used, with a warning for each.
    """
    if solids not in ("faces", "midsurface"):
        raise CadError(f'solids must be "faces" or "midsurface", but is {solids!r}.')
    KERNEL.start()
    from goldfish.cad.files import metres

    if unit is not None:
        metres(unit)  # an unknown unit is refused before the file is read
    record = read_record(path)
    from goldfish.cad.faces import selected_geometry
    from goldfish.cad.selection import select
    from goldfish.cad.solids.finding import selected_solids

    selection = select(record, Path(path), unit, faces)
    if solids == "midsurface":
        from goldfish.cad.solids.midsurfaces import midsurfaces_of

        return midsurfaces_of(selected_solids(selection), tolerance)
    geometry = selected_geometry(selection, tolerance, skip_bad=skip_bad)
    survey = selected_solids(selection, quick=True)
    note = survey.advice(declared=selection.record.has_solids)
    if not note:
        return geometry
    warn(f"{Path(path).name}: {note}")
    return geometry.derived(geometry.pieces, [note])
