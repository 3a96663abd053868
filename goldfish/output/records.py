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


_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for group in (
        (Isotropic, Clamp, Pin, Symmetry, Antisymmetry),
        (AreaLoad, Gravity, LineLoad, PointLoad, Pressure, UnsavedLoad),
        (FFDShape, FFDThickness, PatchThickness, UnsavedVariable),
    )
    for kind in group
}


def record_of(item: Any, geometry: Geometry) -> dict[str, Any]:
    """An object's class and arguments. A user's own code is replaced by a note of it."""
    known = type(item) in _CLASSES.values()
    if not known or callable(getattr(item, "vector", None)):
        if not isinstance(item, Load | Variable):
            raise ModelError(
                f"{call_of(item)} is of your own class, which a file cannot hold. Keep result.x "
                "with np.save, and get its shell from problem.shell_at(x)."
            )
        item = (UnsavedLoad if isinstance(item, Load) else UnsavedVariable)(call_of(item))
    arguments = {f.name: getattr(item, f.name) for f in fields(item)}
    return {"type": type(item).__name__} | {
        name: described_selection(value, geometry.patches)
        if name == "patches"
        else _plain(value, geometry)
        for name, value in arguments.items()
    }


def _plain(value: Any, geometry: Geometry) -> Any:
    if isinstance(value, Region):
        return {"region": value.described(geometry)}
    if isinstance(value, FFDBlock):
        return {"block": [value.bounds.tolist(), value.elements, value.degree]}
    if isinstance(value, Mapping):
        return {key: _plain(part, geometry) for key, part in value.items()}
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, tuple | list | set | frozenset):
        return [_plain(part, geometry) for part in value]
    return None if value in (np.inf, -np.inf) else value  # only a bound can be infinite


def object_from(record: Mapping[str, Any], geometry: Geometry) -> Any:
    """The reverse of `record_of`."""
    arguments = {
        name: selection_from(data, geometry.patches)
        if name == "patches"
        else _value(data, geometry)
        for name, data in record.items()
        if name != "type"
    }
    return _CLASSES[record["type"]](**arguments)


def _value(data: Any, geometry: Geometry) -> Any:
    match data:
        case {"region": region}:
            return region_from(region, geometry)
        case {"block": arguments}:
            return FFDBlock(*arguments)
    return tuple(data) if isinstance(data, list) else data
