"""From a CAD file to a geometry."""

from collections.abc import Iterable
from numbers import Integral
from os import PathLike
from pathlib import Path

from goldfish.cad.files import identify
from goldfish.errors import CadError, GoldfishError, MissingDependencyError
from goldfish.geometry.geometry import Geometry
from goldfish.values import listing

UNITS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "inch": 0.0254, "ft": 0.3048}


def read_cad(
    path: str | PathLike[str],
    unit: str | None = None,
    faces: Iterable[int | str] | int | str | None = None,
    tolerance: float | None = None,
) -> Geometry:
    """Read the faces of an IGES or STEP file as mid-surfaces, in metres.

    Args:
        path: The file.
        unit: What the file's numbers mean, if its label is wrong: ``"m"``, ``"mm"``, ``"cm"``,
            ``"inch"`` or ``"ft"``.
        faces: The faces to take, by position in the file (from 0) or by name. Default: all.
        tolerance: The largest gap, in metres, across which faces are joined; see `Geometry`.
    """
    if unit is not None and unit not in UNITS:
        raise CadError(f"The unit {unit!r} is unknown. Give one of {listing(map(repr, UNITS))}.")
    file = Path(path)
    form = identify(file)
    try:
        from goldfish.cad.faces import patch_of
        from goldfish.cad.transfer import quiet, transfer
    except ImportError as error:
        raise MissingDependencyError(
            f"Reading CAD needs OpenCASCADE ({error}). Run: pip install cadquery-ocp-novtk"
        ) from error

    with quiet():
        read = transfer(file, form)
        scale = 1e-3
        if unit is not None:
            if read.unit is None:
                raise CadError(
                    f"{file} has no single length unit that unit={unit!r} could replace. Leave "
                    "unit out, or export all parts in one unit."
                )
            scale *= UNITS[unit] / read.unit
        patches = []
        for index in _chosen(faces, read.names, file):
            name = read.names[index]
            try:
                patches.append(patch_of(read.faces[index], scale, name))
            except Exception as error:  # OpenCASCADE's errors share no other base class
                cause = (
                    error if isinstance(error, GoldfishError) else f"OpenCASCADE says {error!r}."
                )
                raise CadError(
                    f"Face {index}{f' ({name!r})' if name else ''} of {file} cannot be used. "
                    f"{cause} To leave it out, list the others in faces=."
                ) from error
    return Geometry(patches, tolerance)


def _chosen(
    faces: Iterable[int | str] | int | str | None, names: list[str | None], file: Path
) -> list[int]:
    if faces is None:
        return list(range(len(names)))
    chosen = []
    for key in [faces] if isinstance(faces, str) or not isinstance(faces, Iterable) else faces:
        if isinstance(key, Integral) and -len(names) <= int(key) < len(names):
            chosen.append(int(key) % len(names))
        elif isinstance(key, str) and key in names:
            chosen += [index for index, name in enumerate(names) if name == key]
        else:
            known = listing(dict.fromkeys(repr(name) for name in names if name))
            raise CadError(
                f"{file} has no face {key!r}. Give a position from 0 to {len(names) - 1}"
                + (f", or one of the names {known}." if known else "; its faces have no names.")
            )
    if not chosen:
        raise CadError("faces is empty. List the faces to read, or leave it out to read all.")
    return list(dict.fromkeys(chosen))
