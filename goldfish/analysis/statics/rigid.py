"""Finds the parts of a structure that its supports leave free to move as rigid bodies.

Round-off lets a factorization pass over such a motion, so it is sought in the geometry.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.statics.motions import Part, in_words
from goldfish.analysis.statics.tangent import Tangent
from goldfish.errors import ModelError, warn
from goldfish.geometry.junctions.groups import joined_groups
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.polylines import length
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.edges import Edge
from goldfish.mechanics.fields import (
    POSITION,
    Fields,
)
from goldfish.mechanics.forms import Form
from goldfish.splines.atlas import Atlas
from goldfish.values import Floats

# A motion is free if the supports move by less than this share of what the part does.
_SLACK = 1e-5
_MOST_PATCHES = 25
"""Of a loose part, whose edges are measured for a message. Each takes a tenth of a second."""


def not_held_by(
    model: Model, followers: Sequence[Form], design: Fields, part: Part, basis: Floats
) -> Floats:
    """The motions in `basis` that change none of the `followers`, as they would a foundation."""
    if not followers:
        return basis
    values, motions = _stiffness(
        model, Tangent(model, followers, design), design[POSITION], part, basis
    )
    return motions[:, abs(values) <= 1e-6]


def free_motions(model: Model, design: Fields) -> Iterator[tuple[Part, Floats]]:
    """Each part that the supports do not hold, with a basis ``(6, n)`` of its free motions."""
    atlas = model.geometry.atlas._replace(points=np.array(design[POSITION]))
    for patches in joined_groups(model.geometry):
        part = Part.of(patches, atlas.points[model.geometry.nodes(patches)])
        rows = np.vstack([np.zeros((6, 6)), *_held(model, atlas, part)])
        _, sizes, vectors = np.linalg.svd(rows, full_matrices=False)
        if (free := sizes <= _SLACK * sizes[0]).any():
            yield part, vectors[free].T


def _held(model: Model, atlas: Atlas, part: Part) -> Iterator[Floats]:
    """Rows that give what the supports hold at zero, for each of the six motions."""

    def on_part(domain: object) -> Sites:
        assert isinstance(domain, Sites)
        return domain[np.flatnonzero(np.isin(domain.patch[:, 0], part.patches))]

    nodes = model.geometry.nodes(part.patches)
    nodes = nodes[model.fixed[nodes].any(axis=1)]
    yield part.motions(atlas.points[nodes])[model.fixed[nodes]]
    for restraint in model.restraints:
        for penalty in restraint.point_penalties:
            motions = part.motions(on_part(penalty.domain).positions(atlas))
            yield motions[:, restraint.components].reshape(-1, 6)
        for penalty in restraint.rotation_penalties:
            tangents = on_part(penalty.domain).tangents(atlas)
            yield np.hstack([0 * tangents, tangents / np.linalg.norm(tangents, axis=1)[:, None]])


def check_held(model: Model, design: Fields, case: Case) -> list[tuple[Part, Floats]]:
    """Raise a `ModelError` if a part can move without straining or changing a load.

    Returns the motions that only loads act on, as a foundation or a follower pressure can.
    """
    faults, loaded = [], []
    for part, basis in free_motions(model, design):
        loaded.append((part, basis))
        if (
            free := not_held_by(model, model.cases[case].follower_loads(), design, part, basis)
        ).size:
            faults.append((part, free))
    if faults:
        named = " ".join(_describe(model.geometry, *fault) for fault in faults[:3])
        more = f" {len(faults) - 3} more parts are free too." if len(faults) > 3 else ""
        smallest = min((part for part, _ in faults), key=lambda part: part.size)
        raise ModelError(
            f"The structure is free to move: {named}{more} Add supports that stop this, such as a "
            f"Clamp on an edge.{_how_to_join(model.geometry, smallest)}"
        )
    return loaded


def _how_to_join(geometry: Geometry, part: Part) -> str:
    """For a part that is not the whole: the tolerance that would join it, if any would."""
    others = [patch for index, patch in enumerate(geometry) if index not in part.patches]
    if not others:
        return ""
    gaps = []
    largest = sorted(part.patches, key=lambda index: -geometry.patches[index].area)
    for edge in (Edge(index, side) for index in largest[:_MOST_PATCHES] for side in range(4)):
        points = edge.curve(geometry, np.linspace(0, 1, 5))[0]
        feet = [geometry.nearest(point, others) for point in points]
        # An edge lies along another sheet if its feet are as far apart as its own points.
        places = np.array([site.positions(geometry.atlas)[0] for site, _ in feet])
        gap = max(distance for _, distance in feet)
        if length(places) > 0.8 * length(points) and gap < length(points) / 4:
            gaps.append((gap, feet[2][0].patch[0, 0]))
    if not gaps:
        return (
            f" No edge of {geometry.label(*part.patches)} lies along another patch, so no "
            "tolerance would join it. If it is no part of the structure, leave it out of faces=."
        )
    gap, neighbour = min(gaps)
    return (
        f" If it should be joined to {geometry.label(neighbour)}, which lies {gap:.3g} away, give "
        f"the geometry tolerance={1.2 * gap:.2g} in place of {geometry.tolerance:.3g}."
    )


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
    """The relative principal stiffnesses of some rigid motions, and their directions."""
    motions = part.displacements(model.geometry, points)
    forces = np.array([tangent.product(motions[..., k], transposed=True) for k in range(6)])
    stiffness = basis.T @ np.einsum("knc,ncl->kl", forces, motions) @ basis
    values, vectors = np.linalg.eigh(stiffness + stiffness.T)
    return values / (abs(forces).sum(axis=(1, 2)).max() or 1.0), basis @ vectors


def _describe(geometry: Geometry, part: Part, basis: Floats) -> str:
    who = geometry.label(*part.patches)
    if len(part.patches) < len(geometry):
        who += ", joined to no other,"
    return f"{who} can {in_words(part, basis)}."
