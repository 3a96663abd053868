"""A section, taken apart into its *kind* and its numbers.

The kind is its class with a placeholder for each number. A kernel is compiled for a set of kinds,
and reads the numbers as data or as design fields. So a new value needs no new kernel, and no engine
knows any section.
"""

from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from numbers import Real
from typing import Any

import numpy as np

from goldfish.errors import ModelError
from goldfish.mechanics.constitutive import OF_THE_TEMPERATURE, Question
from goldfish.mechanics.fields import POSITION, THICKNESS, Field
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, apply, as_vector
from goldfish.mechanics.sections import DESIGN_FIELD, SIZE, STRUCTURE, Section
from goldfish.values import Floats, finite_array

KIND = "kind of section"
"""The datum that tells which of several kinds a patch has."""
_RESERVED = (POSITION.name, THICKNESS.name, "displacement", "forces", "x", "objective", "spacing")
"""A design field's name is also that of an operation's output, where these are taken."""


@dataclass(frozen=True)
class Constant:
    """The placeholder of a number that no variable changes.

    Attributes:
        path: Leads to it.
        name: Of the attribute that holds it.
        owner: The dataclass of that attribute.
    """

    path: str
    name: str
    owner: Any

    def datum(self, kind_number: int) -> str:
        """Its name among the data of forms."""
        return f"section {kind_number}{self.path}"

    @property
    def remedy(self) -> str:
        """How to give it, as in ``Isotropic(E, nu, density=...)``."""
        needed = [f.name for f in fields(self.owner) if f.default is MISSING]
        arguments = [*(name for name in needed if name != self.name), self.name]
        return f"{self.owner.__name__}({', '.join(arguments)}=...)"


@dataclass(frozen=True)
class Varying:
    """The placeholder of a design field: one number, or a `count` of them, as a laminate's angles.

    A single number may be given as coefficients ``(nu, nv)`` on a patch's control points.
    """

    name: str
    count: int | None
    is_size: bool


@dataclass(frozen=True)
class Kind:
    """A dataclass, with placeholders in its attributes."""

    cls: type
    attributes: tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class _Items:
    """A tuple, a list or an array, with placeholders in its items."""

    items: tuple[Any, ...]


@dataclass
class Numbers:
    """What the placeholders of one section stand for. A missing constant is NaN."""

    constants: dict[Constant, float] = field(default_factory=dict)
    fields: dict[Varying, Floats] = field(default_factory=dict)


def taken_apart(section: Section) -> tuple[Kind, Numbers]:
    """Of a section that has been placed."""
    name = type(section).__name__
    if not is_dataclass(section):
        raise ModelError(f"The section {name} is no dataclass. Give it @dataclass(frozen=True).")
    numbers = Numbers()
    kind = Kind(type(section), tuple(_attributes_of(section, "", numbers)))
    try:
        hash(kind)
    except TypeError:
        raise ModelError(
            f"The section {name} holds something that can change, such as a dict. Make it of "
            "numbers, texts, tuples and frozen dataclasses."
        ) from None
    return kind, numbers


def _with_placeholders(value: Any, place: Constant, numbers: Numbers) -> Any:
    """The numbers that they stand for are added to `numbers`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or (isinstance(value, Real) and not isinstance(value, bool)):
        numbers.constants[place] = np.nan if value is None else float(value)
        return place
    if isinstance(value, tuple | list):
        places = (
            Constant(f"{place.path}[{k}]", place.name, place.owner) for k in range(len(value))
        )
        return _Items(tuple(map(_with_placeholders, value, places, [numbers] * len(value))))
    if is_dataclass(value):
        return Kind(type(value), tuple(_attributes_of(value, place.path, numbers)))
    return value


def _attributes_of(record: Any, path: str, numbers: Numbers) -> Iterator[tuple[str, Any]]:
    for attribute in fields(record):
        name = attribute.name
        value = getattr(record, name)
        if attribute.metadata.get(STRUCTURE):
            yield name, value
        elif attribute.metadata.get(DESIGN_FIELD):
            what = f"The design field {name} of {type(record).__name__}"
            if name in _RESERVED or name in (known.name for known in numbers.fields):
                raise ModelError(f"{what} has a name that is taken. Give it another.")
            values = finite_array(value, what)
            count = len(values) if values.ndim == 1 else None
            placeholder = Varying(name, count, bool(attribute.metadata.get(SIZE)))
            numbers.fields[placeholder] = values
            yield name, placeholder
        else:
            place = Constant(f"{path}.{name}", name, type(record))
            yield name, _with_placeholders(value, place, numbers)


def _put_together(kind: Any, value_of: Callable[[Constant | Varying], Any]) -> Any:
    """The reverse of `taken_apart`. The constructor is passed over, as it checks numbers."""
    if isinstance(kind, Constant | Varying):
        return value_of(kind)
    if isinstance(kind, _Items):
        return as_vector(*(_put_together(item, value_of) for item in kind.items))
    if isinstance(kind, Kind):
        record: Any = object.__new__(kind.cls)
        for name, part in kind.attributes:
            object.__setattr__(record, name, _put_together(part, value_of))
        return record
    return kind


@dataclass(frozen=True)
class Kinds:
    """A `Law`. With several kinds, each answers everywhere, and the patch's own is chosen.

    Attributes:
        numbered: Each kind, after its number in the shell.
        fields: The design fields of all sections.
        feels_temperature: Only then is any work spent on that field.
    """

    numbered: tuple[tuple[int, Kind], ...]
    fields: tuple[Field, ...]
    feels_temperature: bool = False

    def ask(self, question: Question, point: Point, *numbers: Value) -> Vector:
        if question in OF_THE_TEMPERATURE and not self.feels_temperature:
            return as_vector(*[0.0] * question.size)
        chosen = as_vector(*question.answer(self.section(point), point, *numbers))
        for k, (number, _) in enumerate(self.numbered[1:], 1):
            answer = as_vector(*question.answer(self.section(point, k), point, *numbers))
            chosen = apply("where", point.datum(KIND) > number - 0.5, answer, chosen)
        return chosen

    def section(self, point: Point, place: int = 0) -> Section:
        """That of the kind at a `place` among these, whose numbers are those at a point."""
        number, kind = self.numbered[place]

        def value_of(placeholder: Constant | Varying) -> Any:
            if isinstance(placeholder, Constant):
                return point.datum(placeholder.datum(number))
            values = point.jet(next(f for f in self.fields if f.name == placeholder.name))[0]
            return values[0] if placeholder.count is None else values[: placeholder.count]

        section: Section = _put_together(kind, value_of)
        return section
