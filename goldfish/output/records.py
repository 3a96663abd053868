"""Supports, loads, materials and variables as plain data. Only the classes named here are made."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NoReturn

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.design.variables.base import PatchThickness, Variable
from goldfish.design.variables.block import FFDBlock
from goldfish.design.variables.ffd import FFDShape, FFDThickness
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import described_selection, selection_from
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.regions import Region, region_from
from goldfish.mechanics.loads import (
    AreaLoad,
    Gravity,
    LineLoad,
    Load,
    PointLoad,
    Pressure,
    UnsavedLoad,
)
from goldfish.mechanics.materials import Isotropic
from goldfish.mechanics.supports import Antisymmetry, Clamp, Pin, Symmetry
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


_STORABLE = (
    *(Isotropic, Clamp, Pin, Symmetry, Antisymmetry),
    *(AreaLoad, Gravity, LineLoad, PointLoad, Pressure, UnsavedLoad),
    *(FFDShape, FFDThickness, PatchThickness, UnsavedVariable),
)
_CLASSES: dict[str, Any] = {kind.__name__: kind for kind in _STORABLE}
"""By the name that a file gives. Nothing else is looked up, so a file cannot run code."""


def record_of(item: Any, geometry: Geometry) -> dict[str, Any]:
    """An object's class and arguments. A user's own code is replaced by a note of it."""
    is_own_code = type(item) not in _CLASSES.values() or callable(getattr(item, "vector", None))
    if is_own_code:
        item = _placeholder(item)
    record: dict[str, Any] = {"type": type(item).__name__}
    for field in fields(item):
        value = getattr(item, field.name)
        if field.name == "patches":
            record[field.name] = described_selection(value, geometry.patches)
        else:
            record[field.name] = _encoded(value, geometry)
    return record


def _placeholder(item: Any) -> UnsavedLoad | UnsavedVariable:
    """What stands for a user's own code in a file."""
    if isinstance(item, Load):
        return UnsavedLoad(call_of(item))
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
    return _CLASSES[record["type"]](**arguments)


def _decoded(data: Any, geometry: Geometry) -> Any:
    """The reverse of `_encoded`."""
    match data:
        case {"region": region}:
            return region_from(region, geometry)
        case {"block": arguments}:
            return FFDBlock(*arguments)
    return tuple(data) if isinstance(data, list) else data
