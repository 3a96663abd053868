"""Fields: the quantities that have a coefficient at each control point.

The set is open. A section may read fields of its own, and engines integrate and differentiate
whichever a formula asks for.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from goldfish.values import Floats, frozen


@dataclass(frozen=True, order=True)
class Field:
    """A spline on the basis of the patches, with so many numbers at each point."""

    name: str
    components: int = 1

    @property
    def direction(self) -> "Field":
        """The field that holds a direction in which this one is differentiated."""
        return Field(f"direction of {self.name}", self.components)

    @property
    def baseline(self) -> "Field":
        """The field that holds this one's values in the design from which a problem starts."""
        return Field(f"baseline of {self.name}", self.components)


POSITION = Field("points", 3)
"""The unloaded mid-surface. Its coefficients are the control points."""
THICKNESS = Field("thickness")
JUNCTIONS = Field("junctions", 3)
"""The places of sliding junctions. It alone is no spline: it has a row for each of their marks."""
DISPLACEMENT = Field("displacement", 3)
TEST = Field("test function", 3)
"""The virtual displacement; in a sensitivity analysis, the adjoint."""
PRESTRESS = Field("displacement of the prestress", 3)
"""The static displacement about which a shell buckles or vibrates."""
TEMPERATURE = Field("temperature", 2)
"""Its change at the mid-surface, and its gradient along the normal."""
RIGID_MOTION = Field("rigid motion", 3)
"""The one to which a force is in proportion that is spread over a region or over the mass."""
STEP_START = Field("displacement before a step", 3)
NEWTON_STEP = Field("last Newton step", 3)
PREDICTOR = Field("first Newton step of a load step", 3)
STEP_END = Field("displacement after a load step", 3)

Fields: TypeAlias = Mapping[Field, Floats]
"""The coefficients ``(nodes, components)`` of some fields. A missing one is zero."""


class Design(Mapping[Field, Floats]):
    """The fields that describe one structure: its position, its thickness and its sections' own.

    As a mapping it also has the `Field.baseline` of each.

    Args:
        current: The coefficients of each field.
        baseline: Those of the design that this one is a change of. Default: the same.
    """

    def __init__(self, current: Fields, baseline: Fields | None = None) -> None:
        self.current = {field: _read_only(values) for field, values in current.items()}
        self._baseline = dict(self.current if baseline is None else baseline)
        self._all = dict(self.current)
        for field, values in self._baseline.items():
            self._all[field.baseline] = _read_only(values)

    def __getitem__(self, field: Field) -> Floats:
        return self._all[field]

    def __iter__(self) -> Iterator[Field]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __reduce__(self) -> tuple[type, tuple[Fields, Fields]]:
        return Design, (self.current, self._baseline)

    @property
    def splines(self) -> dict[Field, Floats]:
        """The `current` fields without `JUNCTIONS`, which follow from the position."""
        return {field: values for field, values in self.current.items() if field != JUNCTIONS}

    def changed(self, changes: Fields) -> "Design":
        """The design with some fields replaced. This one is its baseline."""
        return Design({**self.current, **changes}, self.current)


def same_fields(first: Fields, second: Fields) -> bool:
    """Whether two sets of fields are equal to the last bit."""
    if first.keys() != second.keys():
        return False
    return all(first[f] is second[f] or np.array_equal(first[f], second[f]) for f in first)


def _read_only(values: Floats) -> Floats:
    """An array that nobody can change. One that already is such is not copied."""
    is_safe = isinstance(values, np.ndarray) and values.flags.owndata and not values.flags.writeable
    return values if is_safe else frozen(values)
