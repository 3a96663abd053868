"""The parts of a STEP assembly that are kept in other files.

Each gets a unit square as a stand-in. OpenCASCADE places that like any face, and so tells the
frame of each occurrence of the part.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from goldfish.cad.records import FaceRecord
from goldfish.cad.step.text import Instances
from goldfish.errors import CadError
from goldfish.values import Floats

_CAD_ENDINGS = (".stp", ".step", ".p21", ".stpz", ".igs", ".iges")

_DEEPEST = 30
"""Levels of files within files: more than any assembly has, and within Python's recursion."""


def stand_ins(instances: Instances, faces: set[int]) -> tuple[dict[int, str], list[str]]:
    """Add the stand-ins. Gives the file of each, and the CAD files that have no place."""
    files = {}
    unplaced = []
    for document in instances.of_kind("DOCUMENT_FILE"):
        name = _file_name(instances, document)
        shapes = list(dict.fromkeys(_shapes(instances, document)))
        if not shapes and name.lower().endswith(_CAD_ENDINGS):
            unplaced.append(name)
        for shape in shapes:
            # A document of a part that has its own shape, such as a drawing, adds nothing to it.
            defines = name.lower().endswith(_CAD_ENDINGS) or not _has_children(instances, shape)
            if defines and not _has_faces(instances, shape, faces):
                files[_add_square(instances, shape)] = name
    return files, unplaced


def _file_name(instances: Instances, document: int) -> str:
    """The name that an identification gives to a document, or else its own."""
    names = [
        name
        for user in instances.users.get(document, ())
        if instances.is_a(user, "APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT")
        for name in instances.strings(user)[:1]
    ]
    names += instances.strings(document)[:2]
    return next((name for name in names if name.strip()), "")


def _users(instances: Instances, number: int, pattern: str) -> Iterator[int]:
    """The instances that refer to one, and whose entity matches a pattern."""
    for user in instances.users.get(number, ()):
        if any(re.fullmatch(pattern, kind) for kind in instances.kinds(user)):
            yield user


def _shapes(instances: Instances, document: int) -> Iterator[int]:
    """The shape representations that a document defines, by itself or through its product."""
    owners = [document]
    linked = [document]
    # ISO 10303-214 and -242 may name the file through a document product.
    for link in _users(instances, document, "DOCUMENT_PRODUCT_EQUIVALENCE"):
        linked += instances.references(link)[:1]
    for number in linked:
        for reference in _users(instances, number, "APPLIED_DOCUMENT_REFERENCE"):
            owners += instances.references(reference)[1:]
    owners += _users(instances, document, "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS")
    for owner in owners:
        for definition in _users(instances, owner, "PROPERTY_DEFINITION|PRODUCT_DEFINITION_SHAPE"):
            for link in _users(instances, definition, "(PROPERTY|SHAPE)_DEFINITION_REPRESENTATION"):
                shape = instances.references(link)[-1]
                if instances.kinds(shape)[0].endswith("SHAPE_REPRESENTATION"):
                    yield shape


def _has_faces(instances: Instances, shape: int, faces: set[int]) -> bool:
    """Whether a representation, or one that is tied to it without a placement, has faces."""
    tied = [shape]
    for link in _users(instances, shape, "SHAPE_REPRESENTATION_RELATIONSHIP"):
        if len(instances.references(link)) == 2:
            tied += instances.references(link)
    return bool(instances.below(tied, faces) & faces)


def _has_children(instances: Instances, shape: int) -> bool:
    """Whether a representation is that of an assembly."""
    for link in _users(instances, shape, "SHAPE_DEFINITION_REPRESENTATION"):
        for product in instances.references(instances.references(link)[0]):
            for usage in _users(instances, product, "NEXT_ASSEMBLY_USAGE_OCCURRENCE"):
                if instances.references(usage)[0] == product:
                    return True
    return False


def _add_square(instances: Instances, shape: int) -> int:
    """Add the unit square to the items of a shape representation, and give its number."""
    *items, context = instances.references(shape) or [0]
    corners = [
        [instances.add(f"CARTESIAN_POINT('',({x}.,{y}.,0.))") for y in (0, 1)] for x in (0, 1)
    ]
    net = ",".join(f"(#{first},#{second})" for first, second in corners)
    square = instances.add(
        f"B_SPLINE_SURFACE_WITH_KNOTS('',1,1,({net}),.UNSPECIFIED.,.F.,.F.,.F.,"
        "(2,2),(2,2),(0.,1.),(0.,1.),.UNSPECIFIED.)"
    )
    items.append(instances.add(f"GEOMETRIC_SET('',(#{square}))"))
    listed = ",".join(f"#{item}" for item in items)
    instances.replace(shape, f"SHAPE_REPRESENTATION('',({listed}),#{context})")
    return square


def frame_of(square: FaceRecord) -> Floats:
    """The rigid map ``(4, 4)`` that has placed a stand-in."""
    if square.spline is None:
        raise CadError("a part in another file cannot be placed")
    net = square.spline.points
    axes = np.array([net[1, 0], net[0, 1]]) - net[0, 0]
    axes /= np.linalg.norm(axes, axis=1)[:, None]
    frame = np.eye(4)
    frame[:3] = np.c_[axes.T, np.cross(*axes), net[0, 0]]
    return frame


def located(name: str, folder: Path, chain: Sequence[Path]) -> Path:
    """The file that the last of a chain of files refers to. It must be in `folder` or below."""
    written = PureWindowsPath(name)
    home = folder.resolve()
    try:
        file = home.joinpath(*written.parts).resolve()
        # A whole path is that of the exporter's machine, and the files have been moved together.
        if written.anchor and not (file.is_relative_to(home) and file.is_file()):
            inside = Path(name).is_relative_to(home)
            file = (Path(name) if inside else home / written.name).resolve()
        if not file.is_relative_to(home):
            raise CadError(
                "That is outside the assembly's folder, and is not opened. Export the assembly "
                "as one file, or with its parts in that folder."
            )
        if not file.exists():
            raise CadError(f"That is not in {home}. Put it there, under just that name.")
    except (OSError, ValueError, RuntimeError):
        raise CadError("That is no usable path. Export the assembly as one file.") from None
    if file in chain or len(chain) > _DEEPEST:
        raise CadError("The files refer to each other in a circle. Export them as one file.")
    return file
