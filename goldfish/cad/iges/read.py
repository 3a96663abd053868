"""Reads an IGES file: OpenCASCADE builds each body in its own frame, and it is placed here."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from goldfish.cad.iges.bodies import Bodies, Body, Face
from goldfish.cad.iges.entities import LABEL_FIELD, SUBSCRIPT_FIELD, Model
from goldfish.cad.iges.kinds import CURVES, Form, Kind
from goldfish.cad.iges.placements import IDENTITY, affine, is_identity, mirrors
from goldfish.cad.iges.structure import Occurrence, Structure
from goldfish.cad.iges.text import parse, text_of
from goldfish.cad.iges.units import Units, units_of
from goldfish.cad.records import MILLIMETRE, Answer, FaceRecord, FileRecord, Request, check_count
from goldfish.errors import CadError
from goldfish.values import Floats, listing

_NUMBERED_IN_PLACE = {
    Kind.PARAMETRIC_SPLINE_SURFACE,
    Kind.RULED_SURFACE,
    Kind.SURFACE_OF_REVOLUTION,
    Kind.TABULATED_CYLINDER,
    Kind.BSPLINE_SURFACE,
    Kind.OFFSET_SURFACE,
    Kind.BOUNDED_SURFACE,
    Kind.TRIMMED_SURFACE,
    Kind.FACE,
}
"""The faces that keep their place in the order even if OpenCASCADE makes nothing of them."""

_OUTLINES = CURVES | {Kind.BOUNDARY, Kind.CURVE_ON_SURFACE, Kind.EDGE_LIST, Kind.LOOP}
"""The entities of which the boundaries of faces are made."""


def read_iges(data: bytes, transfer: Callable[[bytes, Request], Answer]) -> FileRecord:
    """The record of a file's content; `transfer` has OpenCASCADE read a file."""
    try:
        model = parse(data)
    except ValueError:
        raise CadError("its header is damaged") from None
    units = units_of(model.header)
    structure = Structure(model)
    check_count(len(structure.occurrences))
    maker = Bodies(model)
    pointers = dict.fromkeys(
        occurrence.pointer for occurrence in structure.occurrences if not occurrence.fault
    )
    bodies = {pointer: maker.body(pointer) for pointer in pointers}
    check_count(
        sum(
            len(bodies[occurrence.pointer].faces)
            for occurrence in structure.occurrences
            if not occurrence.fault
        )
    )

    sound = [body for body in bodies.values() if any(face.pointer for face in body.faces)]
    answer = Answer([], set(), {})
    if sound:
        answer = transfer(text_of(units.header, model.entities), _request(sound, units))
    built = {body.pointer: result for body, result in zip(sound, answer.bodies, strict=True)}

    to_file = affine(1 / units.millimetres)
    to_record = affine(1e3 * (units.metres or MILLIMETRE) / units.scale)
    faces: list[FaceRecord] = []
    late: list[FaceRecord] = []
    has_solids = False
    for occurrence in structure.occurrences:
        faulty = Body(0, [Face(occurrence.pointer, 0, fault=occurrence.fault)])
        body = faulty if occurrence.fault else bodies[occurrence.pointer]
        result = built.get(body.pointer)
        has_solids |= result is not None and result.is_solid and not occurrence.left_out
        outer = to_record @ occurrence.placement @ body.frame
        for record, frame, is_late in _records(model, body, result.faces if result else [], answer):
            placed = _placed(record, occurrence, outer, frame @ to_file)
            if occurrence.late or is_late:
                late.append(placed)
            else:
                faces.append(placed)
    remarks = [f"Its model scale is {units.scale:g}, so its lengths are divided by that."]
    return FileRecord(
        faces + late,
        units.metres,
        has_solids,
        units.notes + structure.notes + _failures(model, answer),
        remarks if units.scale != 1 else [],
        unlabelled=units.metres is None,
        unknown_unit=units.label if units.metres is None else "",
    )


def _request(bodies: list[Body], units: Units) -> Request:
    """The request for some bodies, with the loops that their faces must have."""
    faces = [face for body in bodies for face in body.faces if face.pointer]
    loops = {_number(face.pointer): face.loops for face in faces}
    return Request([_number(body.pointer) for body in bodies], loops, [units.millimetres])


def _failures(model: Model, answer: Answer) -> list[str]:
    """A note on the curves and loops that OpenCASCADE has done without."""
    failed = [
        f"{model.label(_pointer(number))} ({text})"
        for number, text in answer.failures.items()
        if model.peek(_pointer(number)).kind in _OUTLINES
    ]
    note = f"OpenCASCADE has failed on {listing(failed, 3)}. Check the outlines of the faces."
    return [note] if failed else []


def _number(pointer: int) -> int:
    """OpenCASCADE counts entities, and a pointer counts lines, of which each entity has two."""
    return (pointer + 1) // 2


def _pointer(number: int) -> int:
    """The inverse of `_number`."""
    return 2 * number - 1


def _records(
    model: Model, body: Body, built: list[tuple[int, FaceRecord]], answer: Answer
) -> Iterator[tuple[FaceRecord, Floats, bool]]:
    """Each face of a body, its frame, and whether it is numbered after the file's others."""
    frames = {_number(face.pointer): face.frame for face in body.faces if face.pointer}
    moved = not all(map(is_identity, frames.values()))
    found = []
    for number, read in built:
        record = _audited(model, number, read, answer) if number else read
        if len(body.faces) == 1:
            found.append((record, body.faces[0].frame, False))
        elif number in frames or not moved:
            found.append((record, frames.get(number, IDENTITY), False))
        else:
            fault = "Its matrix cannot be told from its neighbours'. Export it without matrices."
            found.append((FaceRecord(record.name, None, fault=fault), IDENTITY, False))
    for position, face in enumerate(body.faces):
        number = _number(face.pointer)
        if face.fault:
            record = FaceRecord(_name(model, face.source), None, fault=face.fault)
            found.insert(position, (record, IDENTITY, False))
        elif not built or (number in answer.lost and len(body.faces) > 1):
            cause = f" ({answer.failures[number]})" if number in answer.failures else ""
            fault = (
                f"OpenCASCADE makes no face of {model.label(face.source)}{cause}. Export it as a "
                "bounded B-spline surface."
            )
            alone = body.pointer == face.pointer
            in_place = alone and model.peek(face.source).kind in _NUMBERED_IN_PLACE
            record = FaceRecord(_name(model, face.source), None, fault=fault)
            found.append((record, IDENTITY, not in_place))
    yield from found


def _audited(model: Model, number: int, record: FaceRecord, answer: Answer) -> FaceRecord:
    """A face with a fault, if OpenCASCADE has given up one of its loops."""
    for pointer in model.peek(_pointer(number)).loops():
        if "skipped" in answer.failures.get(_number(pointer), ""):
            fault = f"Its loop, {model.label(pointer)}, cannot be built. Mend its edges."
            return FaceRecord(record.name, None, fault=fault)
    return record


def _placed(record: FaceRecord, occurrence: Occurrence, outer: Floats, inner: Floats) -> FaceRecord:
    """A face in its place. The mirror image of a part keeps its outside out."""
    if occurrence.left_out:
        return FaceRecord(record.name, None, left_out=occurrence.left_out)
    if not is_identity(outer @ inner):
        record = record.moved(outer @ inner)
    return record._replace(reversed=record.reversed != mirrors(outer), doubt=occurrence.doubt)


def _name(model: Model, pointer: int) -> str | None:
    """The name of a face that OpenCASCADE has not built: its name property, or else its label."""
    entity = model.peek(pointer)
    with suppress(ValueError, IndexError):
        # The properties end the record, after their count (2.2.4.5.2).
        for count in range(1, len(entity.parameters) - 1):
            first = len(entity.parameters) - count
            held = model.peek(entity.integer(first))
            if (held.kind, held.form) == (Kind.PROPERTY, Form.NAME):
                return held.parameters[2].partition("H")[2].encode("latin-1").decode().strip()
            if held.kind != Kind.PROPERTY:
                break
    label = entity.directory[LABEL_FIELD].strip()
    subscript = entity.directory[SUBSCRIPT_FIELD].strip()
    if label and subscript:
        return f"{label}({subscript})"
    return label or None
