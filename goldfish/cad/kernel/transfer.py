"""Has OpenCASCADE turn a file into faces, and tells which entity each of them came from."""

from collections.abc import Iterator
from typing import Any

from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESControl import IGESControl_Reader
from OCP.Interface import Interface_Static
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS

from goldfish.cad.kernel.audit import lost_loop
from goldfish.cad.kernel.faces import parts, record_of
from goldfish.cad.records import Answer, Body, FaceRecord, Request, check_count
from goldfish.errors import CadError

_WHOLE = Request(None, {}, ())


def read_file(path: str, form: str, request: Request = _WHOLE) -> Answer:
    """Read faces of an IGES or STEP file."""
    reader = IGESControl_Reader() if form == "IGES" else STEPControl_Reader()
    # With 0, a spline is taken as it is, and not split where it is only C0.
    Interface_Static.SetIVal_s("read.iges.bspline.continuity", 0)
    if reader.ReadFile(path) != IFSelect_RetDone:
        raise CadError("it cannot be parsed")
    shapes = list(_transferred(reader, request))
    faces = [_faces(shape) for shape in shapes]
    check_count(sum(map(len, faces)))

    # The bindings copy an entity that is passed back in, so entities are matched by identity here.
    model = reader.Model()
    entities = [model.Value(number) for number in range(1, model.NbEntities() + 1)]
    numbers = {id(entity): number for number, entity in enumerate(entities, start=1)}
    done, failures = _outcomes(reader, numbers)

    bodies = []
    for shape, own, root in zip(shapes, faces, request.bodies or [0], strict=True):
        origins = [_origin(reader, face) for face in own]
        if root in request.loops:
            sources = [root] * len(own)
        else:
            traced = [numbers.get(id(origin), 0) for origin in origins]
            sources = [number if number in request.loops else 0 for number in traced]
        records = [
            record_of(face, _name(origin, form)) for face, origin in zip(own, origins, strict=True)
        ]
        # The loops of a STEP face are written in the frame of its part.
        local = own if form == "IGES" else [_unplaced(face) for face in own]
        records = _audited(local, sources, records, request, failed=bool(failures))
        is_solid = bool(own) and any(True for _ in parts(shape, TopAbs_SOLID))
        bodies.append(Body(list(zip(sources, records, strict=True)), is_solid))
    return Answer(bodies, _lost(bodies, set(request.loops), done), failures, len(entities))


def _audited(
    faces: list[Any],
    sources: list[int],
    records: list[FaceRecord],
    request: Request,
    *,
    failed: bool,
) -> list[FaceRecord]:
    """The records, with a fault for each face that lacks a loop."""
    # An entity may be split into several faces, and each of those be placed several times.
    made: dict[int, dict[Any, Any]] = {}
    for face, number in zip(faces, sources, strict=True):
        made.setdefault(number, {})[face.TShape()] = face
    faults: dict[int, str] = {0: ""}
    for number, record in zip(sources, records, strict=True):
        if number not in faults and not record.fault:
            own = list(made[number].values())
            suspect = failed or not record.loops
            faults[number] = lost_loop(own, request.loops[number], request.units, suspect=suspect)
    return [
        FaceRecord(record.name, None, fault=faults[number]) if faults.get(number) else record
        for number, record in zip(sources, records, strict=True)
    ]


def _lost(bodies: list[Body], declared: set[int], done: set[int]) -> set[int]:
    """The declared faces that are in no body."""
    sources = [number for body in bodies for number, _ in body.faces]
    unseen = declared - set(sources)
    # Healing can leave a face without a trace of its entity.
    untraced = sources.count(0)
    if not untraced:
        return unseen
    if len(unseen & done) > untraced:
        raise CadError(f"only {len(sources)} of its {len(declared)} faces can be read")
    return unseen - done


def _transferred(reader: Any, request: Request) -> Iterator[Any]:
    """The shape of each body; `None` where there is none."""
    if request.bodies is None:
        reader.TransferRoots()
        yield reader.OneShape()
        return
    for number in request.bodies:
        before = reader.NbShapes()
        reader.TransferOne(number)
        yield reader.Shape(before + 1) if reader.NbShapes() > before else None


def _unplaced(face: Any) -> Any:
    return TopoDS.Face(face.Located(TopLoc_Location()))


def _faces(shape: Any) -> list[Any]:
    if shape is None or shape.IsNull():
        return []
    return [TopoDS.Face(face) for face in parts(shape, TopAbs_FACE)]


def _outcomes(reader: Any, numbers: dict[int, int]) -> tuple[set[int], dict[int, str]]:
    """The entities that have a result, and the first failure of each that has one."""
    process = reader.WS().TransferReader().TransientProcess()
    if process is None:
        return set(), {}
    done = set()
    failures = {}
    for k in range(1, process.NbMapped() + 1):
        number = numbers.get(id(process.Mapped(k)), 0)
        binder = process.MapItem(k)
        if binder is not None and binder.HasResult():
            done.add(number)
        if binder is not None and binder.Check().HasFailed():
            failures[number] = binder.Check().CFail(1).strip()
    return done, failures


def _origin(reader: Any, face: Any) -> Any:
    """The entity that a face came from, if that is known."""
    results = reader.WS().TransferReader()
    return results.EntityFromShapeResult(face, 1) or results.EntityFromShapeResult(face, -1)


def _name(entity: Any, form: str) -> str | None:
    """The name of an entity, unless it is blank or the placeholder NONE."""
    has_name = entity.HasName() if entity and form == "IGES" else hasattr(entity, "Name")
    if not has_name:
        return None
    text = entity.NameValue() if form == "IGES" else entity.Name()
    try:
        name = "" if text is None else text.ToCString().strip()
    except UnicodeDecodeError as error:
        name = error.object.decode("latin-1").strip()
    return None if name in ("", "NONE") else name
