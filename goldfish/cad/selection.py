"""Which faces of a file are to be read, under what names, and in what unit."""

from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import NamedTuple, TypeAlias

from goldfish.cad.files import metres
from goldfish.cad.records import MILLIMETRE, FaceRecord, FileRecord
from goldfish.errors import CadError
from goldfish.geometry.patches.faces import describe
from goldfish.values import listing

Faces: TypeAlias = Iterable[int | str] | int | str | None

_MOST_LISTED = 99
"""The faces that one note names. They are many, as the user may have to copy them into faces=."""


class Selection(NamedTuple):
    """The record of a file, with the `unit` and the `faces` of `read_cad` resolved.

    Attributes:
        scale: The metres in a length of the record.
        names: Those of all faces of the file.
        chosen: The positions in the file of the faces that are read.
        notes: What the user is warned of, whatever is made of the faces.
    """

    record: FileRecord
    file: Path
    scale: float
    names: list[str]
    chosen: list[int]
    notes: list[str]

    @property
    def faces(self) -> list[FaceRecord]:
        """The faces that are read."""
        return [self.record.faces[index] for index in self.chosen]


def select(record: FileRecord, file: Path, unit: str | None, faces: Faces) -> Selection:
    """Resolve the `unit` and the `faces` of `read_cad` against the record of a file."""
    scale, unit_notes = _unit_scale(record, file, unit)
    names = _face_names(record)
    chosen = _chosen_faces(faces, names, file)
    notes = [*unit_notes, *record.notes, *_face_notes(record, chosen, names)]
    return Selection(record, file, scale, names, chosen, notes)


def _face_names(record: FileRecord) -> list[str]:
    """The name of each face of a file; one that has none is called after its position."""
    return [face.name or f"face {index}" for index, face in enumerate(record.faces)]


def _unit_scale(record: FileRecord, file: Path, unit: str | None) -> tuple[float, list[str]]:
    """The metres in a length of the record, and a note if that is a guess."""
    if record.unlabelled:
        if unit is not None:
            return metres(unit), []
        if record.unknown_unit:
            raise CadError(
                f"{file} has the unit {record.unknown_unit!r}, which is unknown. Say what its "
                "numbers mean with unit=."
            )
        return MILLIMETRE, [
            "It names no length unit, and is read in mm. If that is wrong, give unit=."
        ]
    if unit is None:
        return MILLIMETRE, []
    if not record.unit:
        raise CadError(
            f"{file} has no single length unit that unit={unit!r} could replace. Leave "
            "unit out, or export all parts in one unit."
        )
    return MILLIMETRE * (metres(unit) / record.unit), []


def _face_notes(record: FileRecord, chosen: list[int], names: list[str]) -> list[str]:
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
        note = f"Face {first} {verdict}. {reason}"
        if others:
            noun = "face" if len(others) == 1 else "faces"
            note += f" The same holds for {noun} {listing(others, _MOST_LISTED)}."
        notes.append(note)
    return notes


def _chosen_faces(faces: Faces, names: list[str], file: Path) -> list[int]:
    """The positions in the file that the `faces` of `read_cad` mean."""
    if faces is None:
        return list(range(len(names)))
    chosen = []
    keys = [faces] if isinstance(faces, str) or not isinstance(faces, Iterable) else faces
    for key in keys:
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
