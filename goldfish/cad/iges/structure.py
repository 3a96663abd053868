"""Finds which faces an IGES file places where, and which it leaves out of the model."""

from contextlib import suppress
from typing import NamedTuple

from goldfish.cad.iges.entities import DamageError, Entity, Model
from goldfish.cad.iges.kinds import (
    CONSTRUCTIVE,
    DEFINITIONS,
    INSTANCES,
    SHELLS,
    SURFACES,
    TRIMMED,
    Dependence,
    Form,
    Hierarchy,
    Kind,
    Use,
)
from goldfish.cad.iges.placements import IDENTITY, is_identity, matrix_at, members
from goldfish.cad.records import MOST_FACES
from goldfish.errors import CadError
from goldfish.values import Floats, listing

_STRUCTURES = SHELLS | DEFINITIONS | INSTANCES
_DRAWINGS = {Kind.DRAWING, Kind.VIEW}
_UNREAD_USES = {Use.ANNOTATION: "annotation", Use.CONSTRUCTION: "construction geometry"}
"""The uses that put an entity outside the model, in the words of a message."""

_AGAIN = "Export the model again."

_MOST_VISITS = 25 * MOST_FACES
"""Ends the walk through instances that multiply without faces. It leaves room for 25 levels."""


class Occurrence(NamedTuple):
    """One place at which the file has a face or a shell.

    Attributes:
        pointer: The entity.
        placement: The map of all that holds it, without its own matrix.
        late: Whether it is numbered after the others: all that is not reached from an entity
            without parents through groups and single instances alone.
        blanked: The blank status that a parent imposes, if one does.
        left_out, fault, doubt: As in `FaceRecord`.
    """

    pointer: int
    placement: Floats = IDENTITY
    late: bool = False
    blanked: bool | None = None
    left_out: str = ""
    fault: str = ""
    doubt: str = ""


class Structure:
    """The `occurrences` of a model in the order of their numbers, and `notes` on the rest."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._parents: dict[int, list[Entity]] = {}
        self._visits = 0
        self._reached: set[int] = set()
        self._grouped: set[int] = set()  # what a group has placed already
        self.occurrences: list[Occurrence] = []
        self.notes: list[str] = []
        self._loops: set[int] = set()  # the loops of all faces
        self._damaged_kinds: set[int] = set()
        for pointer in model.pointers():
            self._link(pointer)
        shapes = [pointer for pointer in model.pointers() if _has_shape(model.peek(pointer))]
        for pointer in shapes:
            if pointer not in self._parents:
                self._visit(self._orphan(pointer), ())
        self._visit_referenced(shapes)
        self._note_bases(shapes)

    def _link(self, pointer: int) -> None:
        """Enter an entity as the parent of its children, or note that it is damaged."""
        entity = self._model.peek(pointer)
        if not entity.kind:
            return
        try:
            with self._model.reading(pointer):
                children = entity.children()
                self._loops.update(entity.loops())
        except DamageError as error:
            if _has_shape(entity):
                self._damaged_kinds.add(entity.kind)
            else:
                self.notes.append(f"Passed over what cannot be read: {error}.")
            return
        for child in children:
            self._parents.setdefault(child, []).append(entity)
            if _has_shape(entity) and child not in self._model.pointers():
                self._damaged_kinds.add(entity.kind)

    def _orphan(self, pointer: int) -> Occurrence:
        """The occurrence of an entity that no other refers to."""
        entity = self._model.peek(pointer)
        if entity.kind in DEFINITIONS:
            reason = f"No instance places its subfigure, {self._model.label(pointer)}."
            return Occurrence(pointer, left_out=f"{reason} To have it, place the subfigure.")
        reason = "It is marked as part of another entity, but none refers to it."
        if entity.is_physically_dependent and self._damaged_kinds & (DEFINITIONS | INSTANCES):
            return Occurrence(pointer, left_out=f"{reason} {_AGAIN}")
        # Shells and faces are often called dependent for no reason, but bare surfaces are not.
        if entity.is_physically_dependent and entity.kind in SURFACES:
            if self._damaged_kinds & TRIMMED:
                return Occurrence(pointer, late=True, left_out=f"{reason} {_AGAIN}")
            return Occurrence(pointer, doubt=f"{reason} If it is not meant, omit it from faces=.")
        return Occurrence(pointer)

    def _visit_referenced(self, shapes: list[int]) -> None:
        """Visit what is only referred to, as a surface is by a curve on it."""
        for pointer in shapes:
            parents = self._parents.get(pointer, [])
            if pointer in self._reached or any(
                _owns(parent) or parent.is_group for parent in parents
            ):
                continue
            if any(parent.line in self._loops for parent in parents):
                continue  # it is a copy of a face's base surface, which a loop of that face names
            if not self._model.peek(pointer).is_physically_dependent:
                self._visit(self._orphan(pointer)._replace(late=True), ())
            elif not any(parent.kind == Kind.OFFSET_SURFACE for parent in parents):
                reason = "It is marked as part of another entity, and no face is made of it."
                self._visit(Occurrence(pointer, late=True, left_out=reason), ())
        # What is still not reached is held by a ring of structures, or by a damaged one.
        for pointer in shapes:
            entity = self._model.peek(pointer)
            if pointer not in self._reached and (entity.kind in INSTANCES or entity.is_group):
                parents = self._parents.get(pointer, [])
                if not any(
                    parent.kind in _DRAWINGS or parent.kind in CONSTRUCTIVE for parent in parents
                ):
                    reason = "What holds it has no place in the model."
                    self._visit(Occurrence(pointer, late=True, left_out=reason), ())

    def _note_bases(self, shapes: list[int]) -> None:
        """Note the surfaces that are marked as independent, but are read only as trimmed."""
        bases = []
        for pointer in shapes:
            entity = self._model.peek(pointer)
            if entity.kind not in SURFACES or pointer in self._reached:
                continue
            if entity.subordinate or entity.blanked or entity.use:
                continue
            parents = self._parents[pointer]
            if any(parent.kind in TRIMMED or parent.line in self._loops for parent in parents):
                bases.append(str(pointer))
        if bases:
            self.notes.append(
                f"The surfaces at directory lines {listing(bases)} are marked as independent, but "
                "faces are trimmed from them. Only the trimmed faces are read."
            )

    def _visit(self, occurrence: Occurrence, path: tuple[int, ...]) -> None:
        """Walk depth first from an entity, which is reached through the pointers in `path`."""
        self._visits += 1
        if self._visits > _MOST_VISITS:
            raise CadError(f"its instances multiply, and the limit is {MOST_FACES} faces")
        self._reached.add(occurrence.pointer)
        known = self._model.peek(occurrence.pointer)
        if known.kind and not _has_shape(known):
            return
        try:
            if occurrence.pointer in path:
                raise DamageError(f"{self._model.label(occurrence.pointer)} contains itself")
            if occurrence.pointer in self._model.pointers() and not known.kind:
                return  # a null entity stands for one that was deleted (4.2)
            if not known.is_group:
                occurrence = self._with_status(occurrence, known)
            with self._model.reading(occurrence.pointer) as entity:
                self._expand(occurrence, entity, (*path, occurrence.pointer))
        except DamageError as error:
            late = occurrence.late or not known.is_face
            fault = f"Its data are lost: {error}. {_AGAIN}"
            self.occurrences.append(occurrence._replace(late=late, fault=fault))

    def _with_status(self, occurrence: Occurrence, entity: Entity) -> Occurrence:
        """An occurrence with what the entity's status number says (2.2.4.4.9)."""
        if occurrence.left_out:
            return occurrence
        if entity.use in _UNREAD_USES:
            reason = f"The file marks it as {_UNREAD_USES[entity.use]}."
            return occurrence._replace(
                left_out=f"{reason} To have it, export it as ordinary geometry."
            )
        # A definition is never shown itself, so its own status says nothing.
        if entity.blanked and entity.kind not in DEFINITIONS:
            if occurrence.blanked is None:
                reason = "The file marks it as blanked (hidden). To have it, show it, and export."
                return occurrence._replace(left_out=reason)
            return occurrence._replace(
                doubt="It is blanked, but read, as the status of its visible parent holds for it. "
                "If it is not meant, omit it from faces=."
            )
        if entity.kind in DEFINITIONS:
            return occurrence._replace(blanked=None) if self._defers(entity) else occurrence
        if entity.kind in INSTANCES and occurrence.blanked is None and not self._defers(entity):
            return occurrence._replace(blanked=False)
        return occurrence

    def _defers(self, entity: Entity) -> bool:
        """Whether an entity leaves the blank status to its children (2.2.4.4.9.4, 4.106)."""
        if entity.hierarchy == Hierarchy.BY_PROPERTY:
            for index in range(len(entity.parameters) - 1, 0, -1):
                with suppress(ValueError):
                    hierarchy = self._model.peek(entity.integer(index))
                    if (hierarchy.kind, hierarchy.form) == (Kind.PROPERTY, Form.HIERARCHY):
                        return hierarchy.integer(5) == Hierarchy.DEFER  # for the blank status
        return entity.hierarchy == Hierarchy.DEFER

    def _expand(self, occurrence: Occurrence, entity: Entity, path: tuple[int, ...]) -> None:
        """Record an entity that is a face or stands for one, or else visit its members."""
        label = self._model.label(occurrence.pointer)
        if entity.is_face or entity.kind in SHELLS:
            self.occurrences.append(occurrence)
        elif entity.kind in CONSTRUCTIVE:
            fault = f"It stands for {label}, a solid without faces. Export it as a B-rep."
            self.occurrences.append(occurrence._replace(late=True, fault=fault))
        elif entity.kind == Kind.EXTERNAL_REFERENCE:
            names = listing(
                repr(text.partition("H")[2]) for text in entity.parameters if "H" in text
            )
            fault = f"It stands for a part in another file, {names}. Export all as one file."
            self.occurrences.append(occurrence._replace(late=True, fault=fault))
        elif entity.is_group:
            self._expand_group(occurrence, entity, path)
        else:
            occurrence = occurrence._replace(
                late=occurrence.late
                or entity.kind not in (Kind.SUBFIGURE_DEFINITION, Kind.SUBFIGURE_INSTANCE)
            )
            if entity.kind == Kind.CIRCULAR_ARRAY:
                occurrence = occurrence._replace(
                    doubt=f"It is a copy in a circular array, {label}. The copies are shifted and "
                    "not turned. If they should turn, export them as single instances."
                )
            for child, matrix in list(members(self._model, entity)):
                self._visit(
                    occurrence._replace(pointer=child, placement=occurrence.placement @ matrix),
                    path,
                )

    def _expand_group(self, occurrence: Occurrence, group: Entity, path: tuple[int, ...]) -> None:
        """A group moves and hides only what is physically its own (2.2.4.4.9.2)."""
        label = self._model.label(occurrence.pointer)
        matrix = matrix_at(self._model, group.matrix)
        placed = any(not self._model.peek(pointer).is_group for pointer in path)
        for child in group.children():
            entity = self._model.peek(child)
            member = occurrence._replace(pointer=child)
            if not entity.subordinate & Dependence.LOGICAL:
                member = member._replace(placement=occurrence.placement @ matrix)
            elif not is_identity(matrix):
                member = member._replace(
                    doubt=f"The matrix of its group, {label}, does not move it, as it is only "
                    "logically dependent on the group."
                )
            if entity.subordinate == Dependence.PHYSICAL or group.use == Use.CONSTRUCTION:
                member = self._with_status(member, group)
            elif group.blanked:
                member = member._replace(
                    doubt="Its group is blanked, but it is not, and so is read. If it is not "
                    "meant, omit it from faces=."
                )
            if not placed and not member.left_out and not entity.is_group:
                owned = any(_owns(parent) for parent in self._parents[child])
                independent_base = entity.kind in SURFACES and not entity.subordinate
                if (owned and not independent_base) or child in self._grouped:
                    reason = "It is only a group's mention of what the file places elsewhere."
                    member = member._replace(left_out=reason)
                self._grouped.add(child)
            self._visit(member, path)


def _has_shape(entity: Entity) -> bool:
    """Whether an entity is a face, or may stand for faces."""
    if entity.kind == Kind.EXTERNAL_REFERENCE:
        return entity.form != Form.LOGICAL_REFERENCE  # 4.138
    return (
        entity.is_face
        or entity.is_group
        or entity.kind in _STRUCTURES
        or entity.kind in CONSTRUCTIVE
    )


def _owns(parent: Entity) -> bool:
    """Whether the children of an entity are in the model through it, or not at all."""
    kinds = (_STRUCTURES, TRIMMED, _DRAWINGS, CONSTRUCTIVE)
    return any(parent.kind in some for some in kinds) or parent.is_perforated_plane
