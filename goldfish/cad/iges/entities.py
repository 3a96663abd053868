"""The entities of an IGES file, and the pointers between them. Clauses are those of IGES 5.3."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from goldfish.cad.iges.kinds import (
    DEFINITIONS,
    INSTANCES,
    SURFACES,
    TRIMMED,
    Dependence,
    Form,
    Kind,
)
from goldfish.cad.records import LARGEST_REAL
from goldfish.values import Floats

LINE_WIDTH = 72
"""The columns of a line before its section letter and sequence number."""

FIELD_WIDTH = 8
"""The columns of one field of a directory entry."""

# The fields of a directory entry (2.2.4.4), as columns of its two lines put end to end.
TYPE_FIELD = slice(0, 8)
PARAMETER_POINTER_FIELD = slice(8, 16)
MATRIX_FIELD = slice(48, 56)
STATUS_FIELD = slice(64, 72)
SECOND_TYPE_FIELD = slice(72, 80)
LINE_COUNT_FIELD = slice(96, 104)
FORM_FIELD = slice(104, 112)
LABEL_FIELD = slice(128, 136)
SUBSCRIPT_FIELD = slice(136, 144)

INDEPENDENT = "00000000"
_DEPENDENT = "00010000"
"""The status numbers of visible geometry that stands alone, and that is part of another entity."""

_BASE_SURFACE_INDEX = {
    Kind.OFFSET_SURFACE: 5,
    Kind.BOUNDARY: 3,
    Kind.CURVE_ON_SURFACE: 2,
    Kind.BOUNDED_SURFACE: 2,
}
"""The parameter that points to the surface on which an entity is defined."""


class DamageError(Exception):
    """A fault of some entities, which the rest of the file does not share."""


def reals(values: Floats) -> list[str]:
    """Numbers as parameters, to the last digit."""
    texts = []
    for value in values.ravel().tolist():
        text = repr(value)
        texts.append(f"{value:.16E}" if "e" in text else text)
    return texts


def with_field(directory: str, field: slice, value: int) -> str:
    """A directory entry with another number in one field."""
    return f"{directory[: field.start]}{value:{FIELD_WIDTH}d}{directory[field.stop :]}"


def _number(field: str) -> int:
    """The number in a field, which is 0 if that is blank."""
    return int(field.strip() or 0)


class Entity(NamedTuple):
    """A directory entry (2.2.4.4) with its parameters.

    Attributes:
        directory: The 144 columns of the entry.
        parameters: The type is the first, so that they have the standard's indices. There are
            none if they are damaged.
        kind: The entity type number; see `Kind`.
        matrix: The pointer to its transformation matrix, or 0.
        blanked, subordinate, use, hierarchy: The four parts of its status number (2.2.4.4.9).
        line: The directory line at which the file has it, or the entity that it restates.
    """

    directory: str
    parameters: Sequence[str]
    kind: int
    form: int
    matrix: int
    blanked: bool
    subordinate: int
    use: int
    hierarchy: int
    line: int = 0

    @staticmethod
    def of(directory: str, parameters: Sequence[str] = ()) -> "Entity":
        """The entity of a directory entry."""
        status = directory[STATUS_FIELD]
        blank, subordinate, use, hierarchy = (_number(status[k : k + 2]) for k in (0, 2, 4, 6))
        return Entity(
            directory,
            parameters,
            kind=_number(directory[TYPE_FIELD]),
            form=_number(directory[FORM_FIELD]),
            matrix=_number(directory[MATRIX_FIELD]),
            blanked=blank == 1,
            subordinate=subordinate,
            use=use,
            hierarchy=hierarchy,
        )

    @staticmethod
    def new(
        kind: int, parameters: Sequence[str], *, form: int = 0, status: str = _DEPENDENT
    ) -> "Entity":
        """An entity without attributes."""
        first = f"{kind:8d}" + f"{0:8d}" * 7 + status
        second = f"{kind:8d}" + f"{0:8d}" * 3 + f"{form:8d}"
        return Entity.of((first + second).ljust(2 * LINE_WIDTH), [str(kind), *parameters])

    @property
    def is_group(self) -> bool:
        """Whether it is a group associativity."""
        return self.kind == Kind.ASSOCIATIVITY and self.form in Form.GROUPS

    @property
    def is_perforated_plane(self) -> bool:
        """Whether it is a single parent associativity, which makes a plane with holes."""
        return self.kind == Kind.ASSOCIATIVITY and self.form == Form.SINGLE_PARENT

    @property
    def is_face(self) -> bool:
        """Whether it can be a face."""
        return self.kind in SURFACES or self.kind in TRIMMED or self.is_perforated_plane

    @property
    def is_physically_dependent(self) -> bool:
        """Whether it is marked as existing only as a part of its parent."""
        return bool(self.subordinate & Dependence.PHYSICAL)

    def real(self, index: int, default: float = 0.0) -> float:
        """A parameter, which has its default if it is empty or the record ends before it."""
        text = self.parameters[index] if index < len(self.parameters) else ""
        value = float(text) if text else default
        if not abs(value) < LARGEST_REAL:
            raise ValueError
        return value

    def integer(self, index: int) -> int:
        """A parameter that is a count, a flag or a pointer."""
        return int(self.real(index))

    def span(self, start: int, count: int, step: int = 1) -> range:
        """The indices of a list of parameters, which must all be there."""
        indices = range(start, start + count * step, step)
        if count < 0 or (count and indices[-1] >= len(self.parameters)):
            raise ValueError
        return indices

    def array(self, start: int, count: int) -> Floats:
        """Some parameters in a row."""
        return np.array([self.real(k) for k in self.span(start, count)])

    def changed(self, values: Mapping[int, float], matrix: int = 0) -> "Entity":
        """A copy with other values of some parameters, and another matrix."""
        missing = max(values, default=0) + 1 - len(self.parameters)
        parameters = [*self.parameters, *[""] * missing]
        for index, value in values.items():
            parameters[index] = str(value) if isinstance(value, int) else reals(np.array(value))[0]
        directory = with_field(self.directory, MATRIX_FIELD, matrix)
        return self._replace(directory=directory, parameters=parameters, matrix=matrix)

    def children(self) -> list[int]:
        """The pointers to the surfaces, faces and structures that it holds or refers to."""
        if self.kind == Kind.BOOLEAN_TREE:
            # Operands are negated pointers, and operations are positive codes.
            items = [self.integer(k) for k in self.span(2, self.integer(1))]
            return [-item for item in items if item < 0]
        pointers = [self.integer(k) for k in self._child_indices()]
        if self.is_group or self.kind in DEFINITIONS:
            # A list of members may have empty places.
            return [pointer for pointer in pointers if pointer]
        return pointers

    def _child_indices(self) -> Sequence[int]:
        """The parameters that point to its children, as section 4 lists them for each type."""
        kind = self.kind
        if self.is_group:
            return self.span(2, self.integer(1))
        if self.is_perforated_plane:
            return self.span(3, self.integer(2) + 1)
        if kind == Kind.ASSOCIATIVITY and self.form == Form.PLANAR:
            return self.span(4, self.integer(2))
        if kind in DEFINITIONS:
            return self.span(4, self.integer(3))
        if kind == Kind.SOLID_ASSEMBLY:
            return self.span(2, self.integer(1))
        if kind == Kind.SHELL:
            return self.span(2, self.integer(1), 2)
        if kind == Kind.MANIFOLD_SOLID:
            return [1, *self.span(4, self.integer(3), 2)]
        if kind == Kind.DRAWING:
            # The annotations follow the views, each of which has an origin and perhaps an angle.
            after = 2 + self.integer(1) * (4 if self.form else 3)
            return self.span(after + 1, self.integer(after))
        if kind == Kind.VIEW and not self.form:
            return range(3, 9)  # the six clipping planes
        if kind in INSTANCES or kind in (Kind.TRIMMED_SURFACE, Kind.FACE):
            return [1]
        if kind in _BASE_SURFACE_INDEX:
            return [_BASE_SURFACE_INDEX[kind]]
        return ()

    def loops(self) -> list[int]:
        """The pointers to the loops of a face."""
        if self.kind not in TRIMMED:
            return []
        first, count_index = {
            Kind.BOUNDED_SURFACE: (4, 3),
            Kind.TRIMMED_SURFACE: (5, 3),
            Kind.FACE: (4, 2),
        }[self.kind]
        outer = [self.integer(4)] if self.kind == Kind.TRIMMED_SURFACE and self.integer(4) else []
        return outer + [self.integer(k) for k in self.span(first, self.integer(count_index))]


class Model(NamedTuple):
    """The global parameters and the entities. A pointer is the line of a directory entry."""

    header: list[str]
    entities: list[Entity]

    def pointers(self) -> range:
        """The pointers to all entities."""
        return range(1, 2 * len(self.entities), 2)

    def peek(self, pointer: int) -> Entity:
        """An entity, sound or not; a null one if there is none."""
        return self.entities[pointer // 2] if pointer in self.pointers() else Entity.new(0, [])

    def label(self, pointer: int) -> str:
        """An entity in the words of a message."""
        entity = self.peek(pointer)
        place = f" at directory line {entity.line}" if entity.line else ""
        return f"the entity of type {entity.kind}{place}"

    def add(self, entity: Entity) -> int:
        """Append an entity, and give the pointer to it."""
        self.entities.append(entity)
        return 2 * len(self.entities) - 1

    @contextmanager
    def reading(self, pointer: int, kinds: set[int] | None = None) -> Iterator[Entity]:
        """An entity of one of these kinds. Parameters that make no sense are its damage."""
        if pointer not in self.pointers():
            raise DamageError(f"a pointer leads to directory line {pointer}, where no entity is")
        entity = self.peek(pointer)
        if kinds is not None and entity.kind not in kinds:
            raise DamageError(f"a pointer leads to {self.label(pointer)}, which is of a wrong type")
        try:
            if not entity.parameters:
                raise ValueError
            yield entity
        except (ValueError, IndexError, OverflowError, ZeroDivisionError):
            raise DamageError(f"{self.label(pointer)} is damaged") from None
        except RecursionError:
            raise DamageError(f"{self.label(pointer)} contains itself") from None
