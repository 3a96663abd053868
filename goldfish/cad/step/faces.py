"""The faces that a STEP file declares, their loops, and what is wrong with them (ISO 10303-42)."""

import numpy as np

from goldfish.cad.loops import extent_of, is_closed
from goldfish.cad.records import LARGEST_REAL
from goldfish.cad.step.text import Instances
from goldfish.values import Floats

SHELLS = "(OPEN|CLOSED)_SHELL|CONNECTED_FACE_SET"
_BOUNDED = (
    "B_SPLINE_SURFACE.*|BEZIER_SURFACE|(QUASI_)?UNIFORM_SURFACE|BOUNDED_SURFACE|"
    "CURVE_BOUNDED_SURFACE|RECTANGULAR_(TRIMMED|COMPOSITE)_SURFACE"
)
"""Patterns for `Instances.of_kind`: the sets of faces, and the surfaces that have an outline."""

_ROUNDING = 1e-5
"""Relative to a coordinate: six digits are the fewest that programs write."""


def faces_of(instances: Instances) -> list[int]:
    """The faces, and the bounded surfaces that a set holds as if they were faces."""
    held = _in_sets(instances)
    surfaces = [number for number in instances.of_kind(_BOUNDED) if number in held]
    return instances.of_kind("ADVANCED_FACE|FACE_SURFACE") + surfaces


def _in_sets(instances: Instances) -> set[int]:
    sets = instances.of_kind("GEOMETRIC_(CURVE_)?SET")
    return {item for number in sets for item in instances.references(number)}


def loops_of(instances: Instances, face: int) -> tuple[list[Floats], str]:
    """The vertices of each loop of a face, and its fault if a loop is broken."""
    if not instances.is_a(face, "ADVANCED_FACE", "FACE_SURFACE"):
        return [], ""
    loops = []
    for bound in instances.references(face)[:-1]:  # the last is its surface
        try:
            (loop,) = instances.references(bound)
            if instances.is_a(loop, "VERTEX_LOOP"):
                continue
            if instances.is_a(loop, "POLY_LOOP"):
                loops.append(np.array([_point(instances, k) for k in instances.references(loop)]))
                continue
            ends = np.vstack([_ends(instances, edge) for edge in instances.references(loop)])
        except (ValueError, IndexError):
            return [], f"Its loop #{bound} is damaged. Mend the face, or export it again."
        if not is_closed(ends, extent_of(ends)) and not _is_one_closed_edge(instances, loop, ends):
            return [], f"Its loop #{bound} is not closed. Mend the face, or export it again."
        loops.append(ends[::2])
    return loops, ""


def _is_one_closed_edge(instances: Instances, loop: int, ends: Floats) -> bool:
    """Whether a loop is one edge whose two vertices differ by round-off alone."""
    single = len(instances.references(loop)) == 1
    return single and extent_of(ends) <= _ROUNDING * abs(ends).max()


def _ends(instances: Instances, oriented: int) -> Floats:
    """The start and the end of an oriented edge."""
    edge = instances.references(oriented)[-1]
    if instances.is_a(edge, "ORIENTED_EDGE"):
        edge = instances.references(edge)[-1]
    start, end, _ = instances.references(edge)
    ends = np.array([_point(instances, instances.references(k)[0]) for k in (start, end)])
    return ends[::-1] if ".F." in instances.without_strings(oriented).upper() else ends


def _point(instances: Instances, number: int) -> list[float]:
    coordinates = instances.reals(number)
    if len(coordinates) != 3 or not max(map(abs, coordinates)) < LARGEST_REAL:
        raise ValueError
    return coordinates


def supplemental(instances: Instances, faces: set[int]) -> set[int]:
    """The faces that are given as construction geometry, which is no part of a shape."""
    holders = instances.of_kind("CONSTRUCTIVE_GEOMETRY_REPRESENTATION")
    return instances.below(holders, faces) & faces


def invisible(instances: Instances, faces: set[int]) -> set[int]:
    """The faces that an invisibility hides, by their style or their layer."""
    return instances.below(instances.of_kind("INVISIBILITY"), faces) & faces
