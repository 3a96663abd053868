"""Has OpenCASCADE turn a file into faces, and checks that none was lost on the way."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESControl import IGESControl_Reader
from OCP.Interface import Interface_Static
from OCP.Message import Message
from OCP.StepBasic import StepBasic_ConversionBasedUnit, StepBasic_SiUnitAndLengthUnit
from OCP.STEPConstruct import STEPConstruct_UnitContext
from OCP.STEPControl import STEPControl_Reader
from OCP.StepGeom import StepGeom_BoundedSurface
from OCP.StepShape import StepShape_FaceSurface
from OCP.TopAbs import TopAbs_FACE, TopAbs_ShapeEnum
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS

from goldfish.cad.files import Format
from goldfish.errors import CadError
from goldfish.values import listing

_IGES_FACES = {143, 144, 510}
_IGES_SURFACES = {114, 118, 120, 122, 128, 140}
_IGES_GROUPS = {308, 402}


@dataclass(frozen=True)
class Transfer:
    """The faces of a file, in millimetres by its own label; and that label in metres."""

    faces: list[Any]
    names: list[str | None]
    unit: float | None


@contextmanager
def quiet() -> Iterator[None]:
    """Keep OpenCASCADE from printing, and leave its printers as they were."""
    messenger = Message.DefaultMessenger_s()
    printers = list(messenger.Printers())
    messenger.ChangePrinters().Clear()
    try:
        yield
    finally:
        for printer in printers:
            messenger.AddPrinter(printer)


def parts(shape: Any, kind: TopAbs_ShapeEnum) -> Iterator[Any]:
    """The sub-shapes of one kind."""
    explorer = TopExp_Explorer(shape, kind)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def transfer(path: Path, form: Format) -> Transfer:
    """Read all faces of a file."""
    reader = IGESControl_Reader() if form == "IGES" else STEPControl_Reader()
    # OpenCASCADE keeps these for the whole process, where other code may have changed them.
    Interface_Static.SetCVal_s("xstep.cascade.unit", "MM")
    Interface_Static.SetIVal_s("read.iges.bspline.continuity", 0)
    if reader.ReadFile(str(path)) != IFSelect_RetDone:
        raise CadError(f"The {form} file {path} is damaged and cannot be parsed. Export it again.")
    reader.TransferRoots()
    shape = reader.OneShape()
    faces = [] if shape.IsNull() else [TopoDS.Face(face) for face in parts(shape, TopAbs_FACE)]
    model = reader.Model()
    entities = [model.Value(number) for number in range(1, model.NbEntities() + 1)]
    lost = [str(number) for number in _lost(reader, entities, form)]
    if lost:
        raise CadError(
            f"{len(lost)} surfaces of {path} are damaged and cannot be read: "
            f"entities {listing(lost)}, counted from 1. Export the file again, or in the other "
            "of IGES and STEP."
        )
    if not faces:
        raise CadError(
            f"{path} holds no surfaces. Export faces, not only curves, points or meshes."
        )
    unit = model.GlobalSection().UnitValue() / 1000 if form == "IGES" else _step_unit(entities)
    return Transfer(faces, [_name(reader, face, form) for face in faces], unit)


def _lost(reader: Any, entities: list[Any], form: Format) -> Iterator[int]:
    """The numbers, from 1, of the entities that should have become faces and did not."""
    # The bindings copy an entity that is passed back in, so entities are matched by identity here.
    if not entities:
        return
    process = reader.WS().TransferReader().TransientProcess()
    mapped = range(1, process.NbMapped() + 1)
    done = {id(process.Mapped(k)) for k in mapped if process.MapItem(k).HasResult()}
    sharing = reader.WS().Graph().SharingTable()
    for number, entity in enumerate(entities, start=1):
        if id(entity) in done:
            continue
        if form == "IGES" and entity.TypeNumber() in _IGES_FACES | _IGES_SURFACES:
            if all(entities[k - 1].TypeNumber() in _IGES_GROUPS for k in sharing.Value(number)):
                yield number
        elif isinstance(entity, StepGeom_BoundedSurface):
            if any("Set" in type(entities[k - 1]).__name__ for k in sharing.Value(number)):
                yield number
        elif isinstance(entity, StepShape_FaceSurface):
            yield number


def _name(reader: Any, face: Any, form: Format) -> str | None:
    results = reader.WS().TransferReader()
    entity = results.EntityFromShapeResult(face, 1) or results.EntityFromShapeResult(face, -1)
    if entity is None or (form == "IGES" and not entity.HasName()):
        return None
    text = entity.NameValue() if form == "IGES" else entity.Name()
    name = "" if text is None else text.ToCString().strip()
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
