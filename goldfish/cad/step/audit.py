"""What is damaged or doubtful in a STEP file, and what OpenCASCADE has passed over in silence.

Shapes are those of ISO 10303-42, their placements of part 43, and assemblies of part 44.
"""

import re

import numpy as np

from goldfish.cad.records import FaceRecord
from goldfish.cad.step.faces import SHELLS, invisible
from goldfish.cad.step.text import Instances
from goldfish.errors import CadError
from goldfish.values import listing

_PLACING = (
    "ITEM_DEFINED_TRANSFORMATION|MAPPED_ITEM|REPRESENTATION_MAP|"
    "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION"
)
"""The entities that place a part. This and the next are patterns for `Instances.of_kind`."""

_HOLDING = f"{SHELLS}|SHELL_BASED_SURFACE_MODEL|MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP"
"""Those that hold faces."""

SHAPES = "(?!CONTEXT_DEPENDENT).*SHAPE_REPRESENTATION"
"""Those that are the shape of a part."""

_LINKS = (
    "CONTEXT_DEPENDENT_SHAPE_REPRESENTATION|SHAPE_REPRESENTATION_RELATIONSHIP|"
    "SHAPE_DEFINITION_REPRESENTATION|NEXT_ASSEMBLY_USAGE_OCCURRENCE|GEOMETRIC_SET|"
    "APPLIED_DOCUMENT_REFERENCE"
)
"""Those that tie shapes to parts, and parts to assemblies."""


def check_doubles(instances: Instances) -> None:
    """Refuse a file that gives one number to two instances, if anything refers to it."""
    numbers, counts = np.unique(instances.order, return_counts=True)
    used = [f"#{number}" for number in numbers[counts > 1] if number in instances.users]
    if used:
        raise CadError(f"it defines {listing(used)} more than once")


def dangling_references(
    instances: Instances, faces: set[int], faults: dict[int, str]
) -> tuple[list[FaceRecord], list[str]]:
    """Account for references to no instance: in `faults`, as faces that are gone, and in notes."""
    placeholders = []
    notes = []
    missing = sorted(set(instances.users) - set(instances.bodies))
    holding = set(instances.of_kind(_HOLDING))
    placing = set(instances.of_kind(_PLACING))
    shaping = set(instances.of_kind(f"{SHAPES}|{_LINKS}"))
    # OpenCASCADE does without a curve in a surface's parameters.
    spare = set(instances.of_kind("PCURVE"))
    for number in missing:
        users = instances.above(number, faces | holding | placing | shaping | spare)
        cause = f"refers to #{number}, which the file does not have"
        for face in users & faces:
            faults[face] = f"It is damaged: it {cause}. Mend the face, or export it again."
        for holder in sorted(users & holding):
            fault = f"It stands for what is gone: #{holder} {cause}. Export the model again."
            placeholders.append(FaceRecord(None, None, fault=fault))
            _unlist(instances, holder, {number})
        if users & placing:
            raise CadError(f"the placement #{min(users & placing)} {cause}")
        if users & shaping:
            shape = min(users & shaping)
            notes.append(f"A part may be missing: the shape #{shape} {cause}. Export it again.")
    return placeholders, notes


def non_faces(instances: Instances) -> list[FaceRecord]:
    """A face with a fault for each thing that a shell lists, and that is no face."""
    kinds = ("ADVANCED_FACE", "FACE_SURFACE", "ORIENTED_FACE")
    placeholders = []
    for shell in instances.of_kind(SHELLS):
        listed = [k for k in instances.references(shell) if k in instances.bodies]
        for number in (k for k in listed if not instances.is_a(k, *kinds)):
            fault = f"It is #{number}, which is no face with a surface. Export the model again."
            placeholders.append(FaceRecord(None, None, fault=fault))
            _unlist(instances, shell, {number})
    return placeholders


def set_aside(instances: Instances, faulty: set[int]) -> None:
    """Take damaged faces out of their shells, since OpenCASCADE gives up a shell for one."""
    shells = set(instances.of_kind(SHELLS))
    for shell in {user for face in faulty for user in instances.users.get(face, ())} & shells:
        _unlist(instances, shell, faulty)


def _unlist(instances: Instances, holder: int, numbers: set[int]) -> None:
    """Take instances out of the list of a shell or a surface model, unless that empties it."""
    kind = instances.kinds(holder)[0]
    kept = [f"#{number}" for number in instances.references(holder) if number not in numbers]
    if kept and re.fullmatch(f"{SHELLS}|SHELL_BASED_SURFACE_MODEL", kind):
        instances.replace(holder, f"{kind}('',({','.join(kept)}))")


def distortions(instances: Instances) -> list[str]:
    """Notes on the operators that scale or mirror, of which OpenCASCADE takes only the motion."""
    notes = []
    for operator in instances.of_kind("CARTESIAN_TRANSFORMATION_OPERATOR_3D"):
        directions = (k for k in instances.references(operator) if instances.is_a(k, "DIRECTION"))
        axes = [axis for axis in map(instances.reals, directions) if len(axis) == 3]
        mirrored = len(axes) == 3 and np.linalg.det(axes) < 0
        if mirrored or instances.reals(operator) not in ([], [1]):
            notes.append(
                f"The placement #{operator} scales or mirrors, and that may not have been applied. "
                "Check the part, or export it in its place."
            )
    return notes


def misplaced_parts(instances: Instances, failures: dict[int, str]) -> list[str]:
    """Notes on the instances of parts that have no placement, or whose placement has failed."""
    notes = [
        f"A part may be missing or misplaced: OpenCASCADE has failed on #{k} ({failures[k]})."
        for k in instances.of_kind(f"{_PLACING}|{_LINKS}")
        if k in failures
    ]
    placed = set()
    for link in instances.of_kind(".*(DEPENDENT_SHAPE|SHAPE_DEFINITION)_REPRESENTATION"):
        for shape in instances.references(link):
            if instances.is_a(shape, "PRODUCT_DEFINITION_SHAPE"):
                placed.update(instances.references(shape))
    usages = instances.of_kind("NEXT_ASSEMBLY_USAGE_OCCURRENCE")
    bare = [f"#{k}" for k in usages if k not in placed]
    # Mapped items place parts without naming their usage.
    if bare and not instances.of_kind("MAPPED_ITEM"):
        notes.append(f"Parts may be missing or misplaced: the uses {listing(bare)} have no place.")
    return notes


def doubted_faces(
    instances: Instances, faces: set[int], failures: dict[int, str]
) -> dict[int, str]:
    """What the user should check about each face that is hidden, or was rebuilt."""
    doubts = dict.fromkeys(
        invisible(instances, faces),
        "The file marks it as invisible, but it is read. If it is not meant, omit it from faces=.",
    )
    for number, text in failures.items():
        for face in instances.above(number, faces) & faces:
            doubts[face] = f"OpenCASCADE has rebuilt it without #{number} ({text}). Check its area."
    return doubts


def missing_face(instances: Instances, face: int, fault: str, *, construction: bool) -> FaceRecord:
    """The record of a face that OpenCASCADE has not returned."""
    name = "".join(instances.strings(face)[:1]).strip()
    record = FaceRecord(None if name in ("", "NONE") else name, None)
    if construction:
        return record._replace(
            left_out="The file gives it as supplemental (construction) geometry."
        )
    if not any(re.fullmatch(SHAPES, instances.kinds(k)[0]) for k in instances.above(face, set())):
        fault = fault or f"It is #{face}, which no shape of the file holds. Export it again."
    return record._replace(
        fault=fault or f"OpenCASCADE makes no face of #{face}. Mend it, or export it again."
    )


def insert_missing(
    instances: Instances, found: list[tuple[int, FaceRecord]], face: int, record: FaceRecord
) -> None:
    """Put a missing face where it would have been: beside a neighbour in its shell's list."""
    present = {number for number, _ in found}
    siblings = []
    for user in instances.users.get(face, ()):
        if record.fault and re.fullmatch(SHELLS, instances.kinds(user)[0]):
            listed = instances.original_references(user)
            siblings += [number for number in listed if number in present or number == face]
    if len(set(siblings)) < 2:
        found.append((face, record))
        return
    position = siblings.index(face)
    neighbour = siblings[position - 1 if position else 1]
    # A part that is placed several times has the neighbour as often.
    places = [k for k, (number, _) in enumerate(found) if number == neighbour]
    for index in reversed(places):
        found.insert(index + 1 if position else index, (face, record))
