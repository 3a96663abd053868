"""Has OpenCASCADE turn a file into faces, and checks that none was lost on the way."""

from collections.abc import Iterator
from typing import Any

from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESControl import IGESControl_Reader
from OCP.Interface import Interface_Static
from OCP.StepBasic import StepBasic_ConversionBasedUnit, StepBasic_SiUnitAndLengthUnit
from OCP.STEPConstruct import STEPConstruct_UnitContext
from OCP.STEPControl import STEPControl_Reader
from OCP.StepGeom import StepGeom_BoundedSurface, StepGeom_Surface
from OCP.StepShape import StepShape_FaceSurface
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from OCP.TopoDS import TopoDS

from goldfish.cad.kernel.faces import parts, record_of
from goldfish.cad.records import MOST_FACES, FileRecord
from goldfish.errors import CadError
from goldfish.values import listing

_IGES_FACES = {143, 144, 510}
_IGES_SURFACES = {114, 118, 120, 122, 128, 140}
_IGES_GROUPS = {308, 402}


def read_file(path: str, form: str) -> FileRecord:
    """Read all faces of an IGES or STEP file."""
    reader = IGESControl_Reader() if form == "IGES" else STEPControl_Reader()
    Interface_Static.SetIVal_s("read.iges.bspline.continuity", 0)
    if reader.ReadFile(path) != IFSelect_RetDone:
        raise CadError("it cannot be parsed")
    model = reader.Model()
    entities = [model.Value(number) for number in range(1, model.NbEntities() + 1)]
    _check_count(sum(_is_surface(entity, form) for entity in entities))
    reader.TransferRoots()
    shape = reader.OneShape()
    faces = [] if shape.IsNull() else [TopoDS.Face(face) for face in parts(shape, TopAbs_FACE)]
    if lost := [str(number) for number in _lost(reader, entities, form)]:
        raise CadError(f"{len(lost)} surfaces cannot be read (entities {listing(lost)}, from 1)")
    if len(faces) < (expected := sum(1 for _ in _face_entities(reader, entities, form))):
        raise CadError(f"only {len(faces)} of its {expected} faces can be read")
    if not faces:
        raise CadError("it holds no surfaces, only curves, points or meshes")
    _check_count(len(faces))
    unit = model.GlobalSection().UnitValue() / 1000 if form == "IGES" else _step_unit(entities)
    return FileRecord(
        [record_of(face, _name(reader, face, form)) for face in faces],
        unit,
        any(True for _ in parts(shape, TopAbs_SOLID)),
    )


def _check_count(faces: int) -> None:
    if faces > MOST_FACES:
        raise CadError(f"it has {faces} faces, and the limit is {MOST_FACES}")


def _is_surface(entity: Any, form: str) -> bool:
    return (
        entity.TypeNumber() in _IGES_SURFACES
        if form == "IGES"
        else isinstance(entity, StepGeom_Surface)
    )


def _lost(reader: Any, entities: list[Any], form: str) -> Iterator[int]:
    """The numbers, from 1, of the entities that should have become faces and did not."""
    # The bindings copy an entity that is passed back in, so entities are matched by identity here.
    process = reader.WS().TransferReader().TransientProcess()
    mapped = range(1, process.NbMapped() + 1)
    done = {id(process.Mapped(k)) for k in mapped if process.MapItem(k).HasResult()}
    return (k for k in _face_entities(reader, entities, form) if id(entities[k - 1]) not in done)


def _face_entities(reader: Any, entities: list[Any], form: str) -> Iterator[int]:
    """The numbers of the entities that stand for faces, and are no mere part of another."""
    if not entities:
        return
    sharing = reader.WS().Graph().SharingTable()
    for number, entity in enumerate(entities, start=1):
        if form == "IGES" and entity.TypeNumber() in _IGES_FACES | _IGES_SURFACES:
            if all(entities[k - 1].TypeNumber() in _IGES_GROUPS for k in sharing.Value(number)):
                yield number
        elif isinstance(entity, StepGeom_BoundedSurface):
            if any("Set" in type(entities[k - 1]).__name__ for k in sharing.Value(number)):
                yield number
        elif isinstance(entity, StepShape_FaceSurface):
            yield number


def _name(reader: Any, face: Any, form: str) -> str | None:
    results = reader.WS().TransferReader()
    entity = results.EntityFromShapeResult(face, 1) or results.EntityFromShapeResult(face, -1)
    if entity is None or (form == "IGES" and not entity.HasName()):
        return None
    text = entity.NameValue() if form == "IGES" else entity.Name()
    try:
        name = "" if text is None else text.ToCString().strip()
    except UnicodeDecodeError as error:
        name = error.object.decode("latin-1").strip()
    return None if name in ("", "NONE") else name


def _step_unit(entities: list[Any]) -> float | None:
    """The one length unit of a STEP file in metres; `None` if it has none or several."""

    def metres(unit: Any) -> float:
        if isinstance(unit, StepBasic_ConversionBasedUnit):
            factor = unit.ConversionFactor()
            return factor.ValueComponent() * metres(factor.UnitComponent().NamedUnit())
        if not isinstance(unit, StepBasic_SiUnitAndLengthUnit):
            return 0.0
        return STEPConstruct_UnitContext.ConvertSiPrefix_s(unit.Prefix()) if unit.HasPrefix() else 1

    contexts = [e for e in entities if hasattr(e, "NbUnits")]
    found = {metres(c.UnitsValue(k + 1)) for c in contexts for k in range(c.NbUnits())} - {0.0}
    return found.pop() if len(found) == 1 else None
