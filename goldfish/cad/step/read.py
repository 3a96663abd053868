"""Reads a STEP file, and holds what OpenCASCADE returns against what the file declares."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from goldfish.cad.records import MILLIMETRE, Answer, FaceRecord, FileRecord, Request, check_count
from goldfish.cad.step.audit import (
    SHAPES,
    check_doubles,
    dangling_references,
    distortions,
    doubted_faces,
    insert_missing,
    misplaced_parts,
    missing_face,
    non_faces,
    set_aside,
)
from goldfish.cad.step.external import frame_of, stand_ins
from goldfish.cad.step.faces import faces_of, loops_of, supplemental
from goldfish.cad.step.text import Instances
from goldfish.cad.step.units import unit_of
from goldfish.errors import CadError
from goldfish.values import Floats

_SAME_UNIT = 1e-9
"""Units that differ by this share are one, reached by different conversions."""


class _Transferred(NamedTuple):
    """The `Answer` of OpenCASCADE, with instances by the numbers after their ``#``."""

    faces: list[tuple[int, FaceRecord]]
    lost: set[int]
    failures: dict[int, str]
    is_solid: bool


def read_step(
    data: bytes,
    transfer: Callable[[bytes, Request], Answer],
    external: Callable[[str], FileRecord],
) -> FileRecord:
    """The record of a file's content.

    Args:
        data: The content, in UTF-8.
        transfer: Has OpenCASCADE read a file.
        external: Gives the record of a file that this one names.
    """
    instances = Instances(data.decode())
    if len(instances.bodies) < len(instances.order):
        check_doubles(instances)
    declared = faces_of(instances)
    check_count(len(declared))
    faces = set(declared)
    loops: dict[int, list[Floats]] = {}
    faults: dict[int, str] = {}
    for face in declared:
        loops[face], faults[face] = loops_of(instances, face)
    placeholders, notes = dangling_references(instances, faces, faults)
    placeholders += non_faces(instances)
    files, unplaced = stand_ins(instances, faces)
    notes += [f"It names the file {name!r}, but places no part from it." for name in unplaced]
    notes += distortions(instances)
    faces |= set(files)
    units = _units(instances, faces)
    set_aside(instances, {face for face in declared if faults[face]})

    expected = {face: [] if faults.get(face) else loops.get(face, []) for face in faces}
    found, lost, failures, is_solid = _transferred(instances, expected, units, transfer)

    doubts = doubted_faces(instances, faces, failures)
    notes += misplaced_parts(instances, failures)
    labels = {unit for unit in units.values() if unit}
    if labels:
        doubts |= {
            face: "Its part names no length unit, though others do. Check its size."
            for face, unit in units.items()
            if not unit
        }
    own = []
    for number, read in found:
        if number not in files:
            fault = faults.get(number) or read.fault
            own.append((number, read._replace(fault=fault, doubt=doubts.get(number, ""))))
    construction = supplemental(instances, faces)
    for face in declared:
        if face in lost:
            missing = missing_face(instances, face, faults[face], construction=face in construction)
            insert_missing(instances, own, face, missing)
    notes += [f"The part in the file {files[k]!r} has no place in it." for k in files if k in lost]
    record = FileRecord(
        [face for _, face in own] + placeholders,
        _single(labels),
        is_solid,
        notes,
        unlabelled=not labels,
    )
    parts = [(files[number], frame_of(square)) for number, square in found if number in files]
    return _with_parts(record, parts, external)


def _transferred(
    instances: Instances,
    loops: dict[int, list[Floats]],
    units: dict[int, float | None],
    transfer: Callable[[bytes, Request], Answer],
) -> _Transferred:
    """Have OpenCASCADE read the instances, and check each face against its `loops`."""
    # OpenCASCADE knows an instance by its position in the file.
    positions = {number: k for k, number in enumerate(instances.order, start=1)}
    request = Request(
        None,
        {positions[face]: points for face, points in loops.items()},
        [1e3 * (unit or MILLIMETRE) for unit in {*units.values(), None}],
    )
    answer = transfer(instances.text().encode(), request)
    if answer.entities != len(instances.order):
        raise CadError("some of its instances cannot be parsed")
    numbers = dict(enumerate([0, *instances.order]))
    body = answer.bodies[0]
    return _Transferred(
        faces=[(numbers.get(k, 0), record) for k, record in body.faces],
        lost={numbers[k] for k in answer.lost},
        failures={numbers.get(k, 0): text for k, text in answer.failures.items()},
        is_solid=body.is_solid,
    )


def _single(units: set[float]) -> float | None:
    """The one unit that all these are, but for round-off."""
    return (
        max(units)
        if units and np.isclose(min(units), max(units), rtol=_SAME_UNIT, atol=0)
        else None
    )


def _units(instances: Instances, faces: set[int]) -> dict[int, float | None]:
    """The unit of each face that is in a representation."""
    units: dict[int, float | None] = {}
    # A mapped representation has its own context.
    ends = faces | set(instances.of_kind("REPRESENTATION_MAP"))
    for shape in instances.of_kind(SHAPES):
        unit = unit_of(instances, shape)
        for face in instances.below([shape], ends) & faces:
            units[face] = units.get(face) or unit
    return units


def _with_parts(
    record: FileRecord, parts: list[tuple[str, Floats]], external: Callable[[str], FileRecord]
) -> FileRecord:
    """A record with the faces of other files after its own, each file in a frame."""
    if not parts:
        return record
    faces = list(record.faces)
    notes = list(record.notes)
    units = [record.unit]
    has_solids = record.has_solids
    for name, frame in parts:
        try:
            part = external(name)
        except CadError as error:
            fault = f"It stands for the part in the file {name!r}. {error}"
            faces.append(FaceRecord(name, None, fault=fault))
            continue
        faces += [face.moved(frame) for face in part.faces]
        check_count(len(faces))
        notes += [f"In {name!r}: {note}" for note in part.notes]
        if part.unlabelled != record.unlabelled:
            notes.append(
                f"Only one of it and {name!r} names a length unit; the other is read in mm."
            )
        record = record._replace(unlabelled=record.unlabelled and part.unlabelled)
        units.append(part.unit)
        has_solids |= part.has_solids
    unit = None if None in units else _single({unit for unit in units if unit})
    notes = list(dict.fromkeys(notes))
    return record._replace(faces=faces, unit=unit, has_solids=has_solids, notes=notes)
