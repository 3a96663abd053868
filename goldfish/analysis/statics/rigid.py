"""Finds the parts of a structure that its supports leave free to move as rigid bodies.

Round-off lets a factorization pass over such a motion, so it is sought in the geometry.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from goldfish.analysis.holding import unheld_motions
from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.statics.motions import Part, in_words
from goldfish.analysis.statics.tangent import Tangent
from goldfish.errors import ModelError, warn
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.polylines import length
from goldfish.geometry.regions.edges import Edge
from goldfish.mechanics.fields import POSITION, Fields
from goldfish.mechanics.forms import Form
from goldfish.splines.patch import Patch
from goldfish.values import Floats

_NO_STIFFNESS = 1e-6
"""Loads do not hold a motion whose stiffness is below this share of the forces that they give."""
_MOST_NAMED = 3
"""A message describes so many free parts, and counts the rest."""
_EDGE_POINTS = 5
"""An edge's distance from other patches is measured at so many points; odd, to have a middle."""
_ALONGSIDE = 0.8
"""An edge lies along a patch if its projection onto that keeps this share of its length."""
_WIDEST_GAP = 1 / 4
"""Of an edge's length. A patch that lies further away was not meant to be joined to it."""
_TOLERANCE_MARGIN = 1.2
"""The advised tolerance over the gap, which is only sampled, and is rounded in the message."""
_MOST_PATCHES = 25
"""Of a loose part, whose edges are measured for a message. Each takes a tenth of a second."""


def not_held_by(
    model: Model, followers: Sequence[Form], design: Fields, part: Part, basis: Floats
) -> Floats:
    """The motions in `basis` that change none of the `followers`, as they would a foundation."""
    if not followers:
        return basis
    tangent = Tangent(model, followers, design)
    values, motions = _stiffness(model, tangent, design[POSITION], part, basis)
    return motions[:, abs(values) <= _NO_STIFFNESS]


def free_motions(model: Model, design: Fields) -> Iterator[tuple[Part, Floats]]:
    """Each part that the supports do not hold, with a basis ``(6, n)`` of its free motions."""
    return unheld_motions(model.geometry, model.restraints, model.fixed, design[POSITION])


def check_held(model: Model, design: Fields, case: Case) -> list[tuple[Part, Floats]]:
    """Raise a `ModelError` if a part can move without straining or changing a load.

    Returns the motions that only loads act on, as a foundation or a follower pressure can.
    """
    unsupported = list(free_motions(model, design))
    faults = []
    for part, basis in unsupported:
        free = not_held_by(model, model.cases[case].follower_loads(), design, part, basis)
        if free.size:
            faults.append((part, free))
    if faults:
        named = " ".join(_describe(model.geometry, *fault) for fault in faults[:_MOST_NAMED])
        unnamed = len(faults) - _MOST_NAMED
        more = f" {unnamed} more parts are free too." if unnamed > 0 else ""
        smallest = min((part for part, _ in faults), key=lambda part: part.size)
        raise ModelError(
            f"The structure is free to move: {named}{more} Add supports that stop this, such as a "
            f"Clamp on an edge, or give a body in flight InertiaRelief()."
            f"{_how_to_join(model.geometry, smallest)}"
        )
    return unsupported


def _how_to_join(geometry: Geometry, part: Part) -> str:
    """For a part that is not the whole: the tolerance that would join it, if any would."""
    others = [patch for index, patch in enumerate(geometry) if index not in part.patches]
    if not others:
        return ""
    largest = sorted(part.patches, key=lambda index: -geometry.patches[index].area)
    edges = [Edge(index, side) for index in largest[:_MOST_PATCHES] for side in range(4)]
    gaps = list(_gaps(geometry, edges, others))
    if not gaps:
        return (
            f" No edge of {geometry.label(*part.patches)} lies along another patch, so no "
            "tolerance would join it. If it is no part of the structure, leave it out of faces=."
        )
    gap, neighbour = min(gaps)
    tolerance = _TOLERANCE_MARGIN * gap
    return (
        f" If it should be joined to {geometry.label(neighbour)}, which lies {gap:.3g} away, give "
        f"the geometry tolerance={tolerance:.2g} in place of {geometry.tolerance:.3g}."
    )


def _gaps(
    geometry: Geometry, edges: Sequence[Edge], others: list[Patch]
) -> Iterator[tuple[float, int]]:
    """For each edge that lies along one of the `others`: its distance, and that patch's index."""
    for edge in edges:
        points = edge.curve(geometry, np.linspace(0, 1, _EDGE_POINTS))[0]
        nearest = [geometry.nearest(point, others) for point in points]
        projection = np.array([site.positions(geometry.atlas)[0] for site, _ in nearest])
        gap = max(distance for _, distance in nearest)
        if length(projection) > _ALONGSIDE * length(points) and gap < _WIDEST_GAP * length(points):
            middle, _ = nearest[_EDGE_POINTS // 2]
            yield gap, int(middle.patch[0, 0])


def warn_if_driven(
    model: Model, tangent: Tangent, points: Floats, part: Part, basis: Floats
) -> None:
    """Warn if, in equilibrium at `points`, the loads push a free motion on and not back."""
    values, motions = _stiffness(model, tangent, points, part, basis)
    if values[0] < 0:
        warn(
            "The equilibrium is unstable, as the loads drive a motion that the supports leave "
            f"free: {_describe(model.geometry, part, motions[:, values < 0])} Add a support, or "
            "check the sign of a pressure against the patch's normal."
        )


def _stiffness(
    model: Model, tangent: Tangent, points: Floats, part: Part, basis: Floats
) -> tuple[Floats, Floats]:
    """The relative principal stiffnesses ``(n,)`` of rigid motions, and directions ``(6, n)``."""
    motions = part.displacements(model.geometry, points)
    forces = np.array([tangent.product(motions[..., k], transposed=True) for k in range(6)])
    stiffness = basis.T @ np.einsum("knc,ncl->kl", forces, motions) @ basis
    values, vectors = np.linalg.eigh(stiffness + stiffness.T)
    scale = abs(forces).sum(axis=(1, 2)).max() or 1.0
    return values / scale, basis @ vectors


def _describe(geometry: Geometry, part: Part, basis: Floats) -> str:
    who = geometry.label(*part.patches)
    if len(part.patches) < len(geometry):
        who += ", joined to no other,"
    return f"{who} can {in_words(part, basis)}."
