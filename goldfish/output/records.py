"""Supports, loads, sections, variables and responses as plain data.

A file names a class, and holds no code. Only the library's public classes are made from it, and
the sections that the user's own program has defined.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, NoReturn

import numpy as np

import goldfish
from goldfish.analysis.shell import Shell
from goldfish.design.responses.algebra import Product, Response, Sum
from goldfish.design.responses.face_values import FaceValues
from goldfish.design.responses.unsaved import UnsavedResponse
from goldfish.design.variables.base import Variable
from goldfish.design.variables.block import FFDBlock
from goldfish.errors import ModelError
from goldfish.files.archive import NeedsCodeError
from goldfish.geometry.patches.faces import described_selection, selection_from
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.regions import Region, region_from
from goldfish.mechanics.loads import Load, UnsavedLoad
from goldfish.mechanics.sections import Section
from goldfish.splines.patch import Patch
from goldfish.values import call_of


@dataclass(frozen=True)
class UnsavedVariable(Variable):
    """Stands for a variable of a user's own class."""

    text: str

    def parameters(self, shell: Shell) -> NoReturn:
        raise ModelError(
            f"The variable {self.text} is your own code, which a saved result does not hold. Use "
            "problem.shell_at(result.history[k].x) for the designs on the way."
        )


_INTERNAL = {
    cls.__name__: cls
    for cls in (FaceValues, Product, Sum, UnsavedLoad, UnsavedResponse, UnsavedVariable)
}
"""The classes that a file may name besides the public ones."""


def _library_class(name: str) -> Any:
    """The dataclass of this name that a file may name, if there is one."""
    found = getattr(goldfish, name) if name in goldfish.__all__ else None
    found = _INTERNAL.get(name, found)
    return found if is_dataclass(found) else None


def _sections(base: Any = Section) -> Iterator[type]:
    for derived in base.__subclasses__():
        yield derived
        yield from _sections(derived)


def _class_named(name: str) -> Any:
    """The library's, or else the last section that was defined under this name."""
    own = [section for section in _sections() if section.__name__ == name]
    if _library_class(name) is None and not own:
        raise NeedsCodeError(
            f"holds a {name}, which this program does not know. If that is a section of your "
            "own, define or import it before load_result."
        )
    return _library_class(name) or own[-1]


def _is_storable(item: Any) -> bool:
    in_library = _library_class(type(item).__name__)
    if type(item) is not in_library and not (in_library is None and isinstance(item, Section)):
        return False
    arguments = (getattr(item, field.name) for field in fields(item))
    # A patch is callable, but is no code.
    return not any(callable(value) and not isinstance(value, Patch) for value in arguments)


def record_of(item: Any, geometry: Geometry) -> dict[str, Any]:
    """An object's class and arguments. A user's own code is replaced by a note of it."""
    if not _is_storable(item):
        item = _placeholder(item)
    record: dict[str, Any] = {"type": type(item).__name__}
    for field in (field for field in fields(item) if field.init):
        value = getattr(item, field.name)
        if field.name == "patches":
            record[field.name] = described_selection(value, geometry.patches)
        else:
            record[field.name] = _encoded(value, geometry)
    return record


def _placeholder(item: Any) -> UnsavedLoad | UnsavedResponse | UnsavedVariable:
    """What stands for a user's own code in a file."""
    if isinstance(item, Load):
        return UnsavedLoad(call_of(item))
    if isinstance(item, Response):
        return UnsavedResponse(call_of(item))
    if isinstance(item, Variable):
        return UnsavedVariable(call_of(item))
    raise ModelError(
        f"{call_of(item)} is of your own class, which a file cannot hold. Keep result.x "
        "with np.save, and get its shell from problem.shell_at(x)."
    )


def _encoded(value: Any, geometry: Geometry) -> Any:
    """An argument in the types of JSON."""
    if isinstance(value, Region):
        return {"region": value.described(geometry)}
    if isinstance(value, FFDBlock):
        return {"block": [value.bounds.tolist(), value.elements, value.degree]}
    if is_dataclass(value) or isinstance(value, Response):
        return {"record": record_of(value, geometry)}
    if isinstance(value, Mapping):
        return {key: _encoded(part, geometry) for key, part in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, tuple | list | set | frozenset):
        return [_encoded(part, geometry) for part in value]
    return None if value in (np.inf, -np.inf) else value  # only a bound can be infinite


def object_from(record: Mapping[str, Any], geometry: Geometry) -> Any:
    """The reverse of `record_of`."""
    arguments: dict[str, Any] = {}
    for name, data in record.items():
        if name == "patches":
            arguments[name] = selection_from(data, geometry.patches)
        elif name != "type":
            arguments[name] = _decoded(data, geometry)
    return _class_named(record["type"])(**arguments)


def _decoded(data: Any, geometry: Geometry) -> Any:
    """The reverse of `_encoded`."""
    match data:
        case {"region": region}:
            return region_from(region, geometry)
        case {"block": arguments}:
            return FFDBlock(*arguments)
        case {"record": record}:
            return object_from(record, geometry)
        case list():
            return tuple(_decoded(part, geometry) for part in data)
    return data
