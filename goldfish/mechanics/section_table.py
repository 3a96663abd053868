"""The sections of all patches, as one law with its numbers apart.

A section is taken apart into its *kind*, which is its class with a placeholder for each number,
and those numbers. A kernel is compiled for a set of kinds, and reads the numbers as data or as
design fields. So a new value needs no new kernel, and no engine knows any section.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import MISSING, dataclass, fields, is_dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.constitutive import PRESENT_THERMAL_STRAINS, THERMAL_STRAINS, Question
from goldfish.mechanics.fields import POSITION, THICKNESS, Field, Fields
from goldfish.mechanics.forms import Form, Surface
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, apply, as_vector
from goldfish.mechanics.sections import DESIGN_FIELD, Section
from goldfish.values import Floats, number

_KIND = "kind of section"
"""The datum that tells which of several kinds a patch has."""
_RESERVED = (POSITION.name, THICKNESS.name, "displacement", "forces", "x", "objective", "spacing")
"""A design field's name is also that of an operation's output, where these are taken."""


@dataclass(frozen=True)
class _Constant:
    """The placeholder of a number that no variable changes; `path` leads to it."""

    path: str


@dataclass(frozen=True)
class _Record:
    """A dataclass, with placeholders in its attributes."""

    cls: type
    attributes: tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class _Items:
    """A tuple, a list or an array, with placeholders in its items."""

    items: tuple[Any, ...]


def _taken_apart(value: Any, path: str, numbers: dict[_Constant | Field, float]) -> Any:
    """A value with placeholders. The numbers that they stand for are added to `numbers`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or (isinstance(value, Real) and not isinstance(value, bool)):
        numbers[_Constant(path)] = np.nan if value is None else float(value)
        return _Constant(path)
    if isinstance(value, tuple | list):
        parts = (_taken_apart(item, f"{path}[{k}]", numbers) for k, item in enumerate(value))
        return _Items(tuple(parts))
    if is_dataclass(value):
        return _Record(type(value), tuple(_attributes_of(value, path, numbers)))
    return value


def _attributes_of(
    record: Any, path: str, numbers: dict[_Constant | Field, float]
) -> Iterator[tuple[str, Any]]:
    for attribute in fields(record):
        name = attribute.name
        value = getattr(record, name)
        if not attribute.metadata.get(DESIGN_FIELD):
            yield name, _taken_apart(value, f"{path}.{name}", numbers)
            continue
        what = f"The design field {name} of {type(record).__name__}"
        if name in _RESERVED or Field(name) in numbers:
            raise ModelError(f"{what} has a name that is taken. Give it another.")
        numbers[Field(name)] = number(value, what)
        yield name, Field(name)


def _put_together(kind: Any, value_of: Callable[[_Constant | Field], Value]) -> Any:
    """The reverse of `_taken_apart`. The constructor is passed over, as it checks numbers."""
    if isinstance(kind, _Constant | Field):
        return value_of(kind)
    if isinstance(kind, _Items):
        return as_vector(*(_put_together(item, value_of) for item in kind.items))
    if isinstance(kind, _Record):
        record: Any = object.__new__(kind.cls)
        for name, part in kind.attributes:
            object.__setattr__(record, name, _put_together(part, value_of))
        return record
    return kind


def _datum_name(kind_number: int, constant: _Constant) -> str:
    return f"section {kind_number}{constant.path}"


@dataclass(frozen=True)
class _Kinds:
    """A `Law`. With several kinds, each answers everywhere, and the patch's own is chosen.

    Only one that `feels_temperature` spends any work on that field.
    """

    kinds: tuple[_Record, ...]
    feels_temperature: bool = False

    def ask(self, question: Question, point: Point, *numbers: Value) -> Vector:
        if question == PRESENT_THERMAL_STRAINS and not self.feels_temperature:
            return as_vector(*[0.0] * question.size)
        chosen = as_vector(*question.answer(self._section(0, point), point, *numbers))
        for k in range(1, len(self.kinds)):
            answer = as_vector(*question.answer(self._section(k, point), point, *numbers))
            chosen = apply("where", point.datum(_KIND) > k - 0.5, answer, chosen)
        return chosen

    def _section(self, kind_number: int, point: Point) -> Section:
        """A section whose numbers are those at a point."""

        def value_of(placeholder: _Constant | Field) -> Value:
            if isinstance(placeholder, Field):
                return point.jet(placeholder)[0][0]
            return point.datum(_datum_name(kind_number, placeholder))

        section: Section = _put_together(self.kinds[kind_number], value_of)
        return section


class SectionTable:
    """The section of each patch.

    Args:
        sections: One for each patch.
        geometry: Their patches.
        heated: Those that have a temperature in some load case.

    Attributes:
        law: What formulas ask.
        elastic_law: The same without the field `TEMPERATURE`, for the stiffness.
        data: The constants that it reads, one for each patch. A missing one is NaN.
        fields: The coefficients ``(nodes, 1)`` of the sections' design fields.
        owners: For each of those, the patches whose sections have it.
    """

    def __init__(
        self, sections: Sequence[Section], geometry: Geometry, heated: Sequence[int]
    ) -> None:
        self._sections = tuple(sections)
        self._geometry = geometry
        numbers: list[dict[_Constant | Field, float]] = [{} for _ in sections]
        kind_of = [_kind(section, own) for section, own in zip(sections, numbers, strict=True)]
        kinds = tuple(dict.fromkeys(kind_of))
        self.law = _Kinds(kinds, feels_temperature=bool(heated))
        self.elastic_law = _Kinds(kinds)
        self.data: dict[str, Floats] = {_KIND: np.array(list(map(kinds.index, kind_of)), float)}
        columns: dict[str | Field, dict[int, float]] = {}
        for patch, own in enumerate(numbers):
            for key, value in own.items():
                name = (
                    key if isinstance(key, Field) else _datum_name(kinds.index(kind_of[patch]), key)
                )
                columns.setdefault(name, {})[patch] = value
        self.fields: dict[Field, Floats] = {}
        self.owners: dict[Field, tuple[int, ...]] = {}
        for name, column in columns.items():
            values = _on_all_patches(column, len(sections))
            if isinstance(name, Field):
                self.fields[name] = np.repeat(values, np.diff(geometry.offsets))[:, None]
                self.owners[name] = tuple(column)
            else:
                self.data[name] = values

        if heated:
            self._prepare_for_heat(heated)

    def _prepare_for_heat(self, heated: Sequence[int]) -> None:
        """Refuse a heated patch that cannot expand. The others need not know how they would."""
        for index in heated:
            section = type(self._sections[index])
            if section.thermal_strains is Section.thermal_strains:
                raise ModelError(
                    f"Temperature needs an expansion, but the section of "
                    f"{self._geometry.label(index)} has none. Give {section.__name__} the method "
                    "thermal_strains()."
                )
        reads = Form(_any_thermal_strain, Surface(tuple(heated)), law=self.law).reads()
        self.require(reads, heated, "Temperature")
        for name in self.data.keys() & reads:
            self.data[str(name)] = np.nan_to_num(self.data[str(name)])

    def require(self, reads: Collection[object], patches: Sequence[int], what: str) -> None:
        """Raise a `ModelError` if `what` reads a constant that one of these patches lacks."""
        for name, values in self.data.items():
            missing = [i for i in patches if np.isnan(values[i])] if name in reads else []
            if missing:
                constant = name.rpartition(".")[2]
                article = "an" if constant[0] in "aeiou" else "a"
                raise ModelError(
                    f"{what} needs {article} {constant}, but the material of "
                    f"{self._geometry.label(*missing)} has none. Give "
                    f"{_call_with(self._sections[missing[0]], constant)}."
                )

    def at_design(self, design: Fields) -> tuple[Section, ...]:
        """The sections with the values that a design gives their fields, patch by patch."""
        if not self.fields:
            return self._sections
        first_nodes = self._geometry.offsets[:-1]
        return tuple(
            with_values(section, {field.name: design[field][node, 0] for field in self.fields})
            for section, node in zip(self._sections, first_nodes, strict=True)
        )


def _any_thermal_strain(point: Point) -> Value:
    return sum(point.ask(THERMAL_STRAINS, 1.0, 1.0))


def _kind(section: Section, numbers: dict[_Constant | Field, float]) -> _Record:
    name = type(section).__name__
    if not is_dataclass(section):
        raise ModelError(f"The section {name} is no dataclass. Give it @dataclass(frozen=True).")
    kind: _Record = _taken_apart(section, "", numbers)
    try:
        hash(kind)
    except TypeError:
        raise ModelError(
            f"The section {name} holds something that can change, such as a dict. Make it of "
            "numbers, texts, tuples and frozen dataclasses."
        ) from None
    return kind


def _on_all_patches(column: dict[int, float], count: int) -> Floats:
    """A number of some patches. The rest get a harmless one, for an answer that is not chosen."""
    known = [value for value in column.values() if not np.isnan(value)]
    values = np.full(count, known[0] if known else 1.0)
    values[list(column)] = list(column.values())
    return values


def with_values(record: Any, values: dict[str, float]) -> Any:
    """A section with other values of its design fields, however deep in it they lie."""
    if isinstance(record, tuple | list):
        return type(record)(with_values(item, values) for item in record)
    if not is_dataclass(record) or isinstance(record, type):
        return record
    changes: dict[str, Any] = {}
    for attribute in fields(record):
        name = attribute.name
        if attribute.metadata.get(DESIGN_FIELD):
            changes[name] = float(values.get(name, getattr(record, name)))
        elif attribute.init:
            changes[name] = with_values(getattr(record, name), values)
    return replace(record, **changes)


def _call_with(section: Any, constant: str) -> str:
    """How to give a section a constant, as in ``Isotropic(E, nu, density=...)``."""
    needed = [f.name for f in fields(section) if f.default is MISSING and f.name != constant]
    return f"{type(section).__name__}({', '.join([*needed, constant])}=...)"
