"""The sections of all patches, as one law with its numbers apart."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.constitutive import HAS_VON_MISES, STRETCH, THERMAL_STRAINS
from goldfish.mechanics.fields import Field, Fields
from goldfish.mechanics.forms import Form, Surface
from goldfish.mechanics.kinds import KIND, Constant, Kinds, Numbers, Varying, taken_apart
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value
from goldfish.mechanics.seats import Seat
from goldfish.mechanics.sections import Section
from goldfish.values import Floats, Ints

_UNIFORM = 1e-12
"""A field that varies by less than this share of its size does so by round-off."""


class SectionTable:
    """The section of each patch.

    Args:
        sections: One for each patch.
        geometry: Their patches.
        heated: Those that have a temperature in some load case.

    Attributes:
        placed: The sections as they are placed on their faces.
        seats: Those faces; a face has several if its patches differ in their sections.
        kind_of: The number of each patch's kind.
        law: What formulas ask.
        elastic_law: The same without the field `TEMPERATURE`, for the stiffness.
        data: The constants that it reads, one for each patch. A missing one is NaN.
        fields: The coefficients ``(nodes, components)`` of the sections' design fields.
        owners: For each of those, the patches whose sections have it.
        properties: The fields that are one number, each with whether it is a size.
    """

    def __init__(
        self, sections: Sequence[Section], geometry: Geometry, heated: Sequence[int]
    ) -> None:
        self._sections = tuple(sections)
        self._geometry = geometry
        self._place()
        parts = {id(section): taken_apart(section) for section in self.placed}
        kind_of = [parts[id(section)][0] for section in self.placed]
        self._numbers = [parts[id(section)][1] for section in self.placed]
        numbers = {kind: k for k, kind in enumerate(dict.fromkeys(kind_of))}
        self.kind_of: Ints = np.array([numbers[kind] for kind in kind_of])
        self._gather_constants()
        self._gather_fields()
        self.elastic_law = Kinds(tuple(enumerate(numbers)), tuple(self.fields))
        self.law = replace(self.elastic_law, feels_temperature=bool(heated))
        if heated:
            self._prepare_for_heat(heated)

    def _place(self) -> None:
        placed: dict[int, Section] = {}
        self.seats: list[Seat] = []
        for face in self._geometry.faces:
            for section in {
                id(self._sections[k]): self._sections[k] for k in face.patches
            }.values():
                own = [k for k in face.patches if self._sections[k] is section]
                seat = Seat(self._geometry, face.patches, own)
                placed |= dict.fromkeys(own, section.placed(seat))
                self.seats.append(seat)
        self.placed = tuple(placed[k] for k in range(len(self._sections)))

    def _gather_constants(self) -> None:
        columns: dict[str, dict[int, float]] = {}
        self._constants: dict[str, Constant] = {}
        for patch, (kind, numbers) in enumerate(zip(self.kind_of, self._numbers, strict=True)):
            for constant, value in numbers.constants.items():
                name = constant.datum(kind)
                columns.setdefault(name, {})[patch] = value
                self._constants[name] = constant
        count = len(self.placed)
        self.data = {name: _on_all_patches(column, count) for name, column in columns.items()}
        self.data[KIND] = self.kind_of.astype(float)
        self.data[STRETCH] = np.ones(count)
        self.data[HAS_VON_MISES] = np.where([s.has_von_mises for s in self.placed], 1.0, np.nan)

    def _gather_fields(self) -> None:
        columns: dict[str, dict[int, tuple[Varying, Floats]]] = {}
        for patch, numbers in enumerate(self._numbers):
            for placeholder, values in numbers.fields.items():
                columns.setdefault(placeholder.name, {})[patch] = placeholder, values
        self.fields: dict[Field, Floats] = {}
        self.owners: dict[Field, tuple[int, ...]] = {}
        self.properties: dict[Field, bool] = {}
        for name, column in columns.items():
            placeholders = [placeholder for placeholder, _ in column.values()]
            field = Field(name, max(placeholder.count or 1 for placeholder in placeholders))
            self.fields[field] = self._coefficients(field, column)
            self.owners[field] = tuple(column)
            if all(placeholder.count is None for placeholder in placeholders):
                self.properties[field] = all(placeholder.is_size for placeholder in placeholders)

    def _coefficients(self, field: Field, column: Mapping[int, tuple[Varying, Floats]]) -> Floats:
        """What no section sets is harmless: it is read only for answers that are not chosen."""
        geometry = self._geometry
        harmless = max(float(values.max()) for _, values in column.values())
        result = np.full((geometry.offsets[-1], field.components), harmless)
        for patch, (placeholder, values) in column.items():
            net = geometry.patches[patch].points.shape[:2]
            if placeholder.count is None and values.shape not in ((), net):
                raise ModelError(
                    f"The {field.name} of {geometry.label(patch)} has the shape {values.shape}, "
                    f"but its control points have {net}. Give one number, or one for each of "
                    "those; shell.replace(geometry=...) carries it over to another mesh."
                )
            count = placeholder.count or 1
            result[slice(*geometry.offsets[patch : patch + 2]), :count] = values.reshape(-1, count)
        return result

    def _prepare_for_heat(self, heated: Sequence[int]) -> None:
        """Refuse a heated patch that cannot expand. The others need not know how they would."""
        for index in heated:
            section = type(self.placed[index])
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

    def law_of(self, kind: int) -> Kinds:
        """The law of the patches of one kind."""
        return replace(self.law, numbered=(self.law.numbered[kind],))

    def field(self, name: str) -> Field | None:
        """The design field of this name, if a section has one."""
        return next((field for field in self.fields if field.name == name), None)

    def require(self, reads: Collection[object], patches: Sequence[int], what: str) -> None:
        """Raise a `ModelError` if `what` reads a constant that one of these patches lacks."""
        for name in (name for name in self.data if name in reads):
            missing = [i for i in patches if np.isnan(self.data[name][i])]
            if missing and name == HAS_VON_MISES:
                self._refuse_von_mises(missing, what)
            if missing:
                constant = self._constants[name]
                article = "an" if constant.name[0] in "aeiou" else "a"
                raise ModelError(
                    f"{what} needs {article} {constant.name}, but the material of "
                    f"{self._geometry.label(*missing)} has none. Give {constant.remedy}."
                )

    @property
    def has_von_mises(self) -> np.ndarray:
        """For each patch, `Section.has_von_mises`."""
        return np.asarray(~np.isnan(self.data[HAS_VON_MISES]))

    def require_von_mises(self, patches: Sequence[int], what: str) -> None:
        """Raise a `ModelError` if one of these patches has no such stress."""
        self.require([HAS_VON_MISES], patches, what)

    def _refuse_von_mises(self, patches: Sequence[int], what: str) -> NoReturn:
        raise ModelError(
            f"{what} takes the von Mises stress, which does not tell when "
            f"{self._geometry.label(*patches)} would fail, as the material is a "
            f"{type(self._sections[patches[0]]).__name__}. Use MaxFailure in a problem, and "
            "solution.max_failure, failure_at or plot(field='failure') to read a solution."
        )

    def uneven(self, design: Fields) -> list[Field]:
        """The fields of the sections that vary within some patch, as those of steered fibres do."""
        starts = self._geometry.offsets[:-1]

        def varies(values: Floats) -> bool:
            ranges = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
            return bool(ranges.max() > _UNIFORM * abs(values).max())

        return [field for field in self.properties if varies(design[field])]

    def at_design(self, design: Fields) -> tuple[Section, ...]:
        """The sections with the values that a design gives their fields, patch by patch."""
        changed = [f for f in self.fields if not np.array_equal(design[f], self.fields[f])]
        if not changed:
            return self._sections
        nets = {field.name: _by_patch(design[field], self._geometry) for field in changed}
        sections = []
        for patch, (section, numbers) in enumerate(zip(self._sections, self._numbers, strict=True)):
            values = _values(numbers, {name: own[patch] for name, own in nets.items()})
            sections.append(section.changed(values) if values else section)
        return tuple(sections)


def _by_patch(coefficients: Floats, geometry: Geometry) -> list[Floats]:
    parts = np.split(coefficients, geometry.offsets[1:-1])
    return [
        part.reshape(*patch.points.shape[:2], -1)
        for patch, part in zip(geometry, parts, strict=True)
    ]


def _values(numbers: Numbers, nets: Mapping[str, Floats]) -> dict[str, Any]:
    """A section's own fields among some, as its attributes hold them."""
    values: dict[str, Any] = {}
    for placeholder in (known for known in numbers.fields if known.name in nets):
        net = nets[placeholder.name]
        if placeholder.count is not None:
            values[placeholder.name] = tuple(net[0, 0, : placeholder.count].tolist())
        else:
            values[placeholder.name] = as_attribute(net[..., 0])
    return values


def as_attribute(net: Floats) -> float | tuple[tuple[float, ...], ...]:
    """Coefficients ``(nu, nv)`` as a frozen section holds them: one number if all are equal."""
    is_uniform = np.ptp(net) <= _UNIFORM * abs(net).max()
    return float(net.flat[0]) if is_uniform else tuple(map(tuple, net.tolist()))


def _any_thermal_strain(point: Point) -> Value:
    return sum(point.ask(THERMAL_STRAINS, 1.0, 1.0))


def _on_all_patches(column: dict[int, float], count: int) -> Floats:
    """A number of some patches. The rest get a harmless one, for an answer that is not chosen."""
    known = [value for value in column.values() if not np.isnan(value)]
    values = np.full(count, known[0] if known else 1.0)
    values[list(column)] = list(column.values())
    return values
