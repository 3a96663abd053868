"""All supports of a shell together: what they fix, what they leave free, and how they are moved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from goldfish.analysis.statics.motions import Part
from goldfish.errors import ModelError
from goldfish.geometry.junctions.groups import joined_groups
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Means, Sites
from goldfish.geometry.regions.regions import Selected
from goldfish.mechanics.forms import AtSites, Domain, Form
from goldfish.mechanics.loads.imposed import EnforcedDisplacement
from goldfish.mechanics.restraint import Hold, Restraint
from goldfish.splines.atlas import Atlas
from goldfish.splines.basis import greville
from goldfish.values import Floats, Ints, frozen, show

_SLACK = 1e-5
"""A motion is free if the supports move by less than this share of what the part does."""
_MOSTLY_INSIDE = 0.5
"""A mean along a line moves if more than this share of its weight lies in the region."""
_NO_MOTION = 1e-9
"""Of an enforced vector. A held part of it that is shorter is round-off."""


def fixed_by(restraint: Restraint, geometry: Geometry) -> np.ndarray:
    """Which displacement coefficients ``(nodes, 3)`` a support fixes."""
    fixed = np.zeros((geometry.offsets[-1], 3), bool)
    fixed[np.ix_(restraint.nodes, np.array(restraint.components, int))] = True
    return fixed


def unheld_motions(
    geometry: Geometry, restraints: Sequence[Restraint], fixed: np.ndarray, points: Floats
) -> Iterator[tuple[Part, Floats]]:
    """Each part that is not held, with a basis ``(6, n)`` of its free motions."""
    atlas = geometry.atlas._replace(points=np.array(points))
    for patches in joined_groups(geometry):
        nodes = geometry.nodes(patches)
        part = Part.of(patches, points[nodes])
        nodes = nodes[fixed[nodes].any(axis=1)]
        # The free motions are the null space of the constraints. Zeros make up six rows at least.
        rows = [np.zeros((6, 6)), part.motions(points[nodes])[fixed[nodes]]]
        for restraint in restraints:
            rows += _penalized(restraint, atlas, part)
        _, singular_values, vectors = np.linalg.svd(np.vstack(rows), full_matrices=False)
        is_free = singular_values <= _SLACK * singular_values[0]
        if is_free.any():
            yield part, vectors[is_free].T


def _penalized(restraint: Restraint, atlas: Atlas, part: Part) -> Iterator[Floats]:
    """Rows ``(n, 6)`` that give what a support's penalties hold, for each of the six motions."""

    def on_part(domain: Domain) -> Sites:
        sites = _sites_of(domain)
        return sites[np.flatnonzero(np.isin(sites.patch[:, 0], part.patches))]

    for hold in restraint.holds:
        motions = part.motions(on_part(hold.domain).positions(atlas))
        yield (hold.directions @ motions).reshape(-1, 6)
    for penalty in restraint.rotation_penalties:
        tangents = on_part(penalty.domain).tangents(atlas)
        axes = tangents / np.linalg.norm(tangents, axis=1)[:, None]
        yield np.hstack([np.zeros_like(axes), axes])


def _sites_of(domain: Domain) -> Sites:
    assert isinstance(domain, Sites | Means)
    return domain.sites if isinstance(domain, Means) else domain


class SupportMotion(NamedTuple):
    """How the enforced displacements of one load case move the supports.

    Attributes:
        prescribed: The values ``(nodes, 3)`` of the fixed coefficients.
        ground_work: For each support, the virtual work that its penalties and springs do.
    """

    prescribed: Floats
    ground_work: list[list[Form]]


def support_motion(
    geometry: Geometry,
    restraints: Sequence[Restraint],
    loads: Sequence[EnforcedDisplacement],
) -> SupportMotion:
    """That of some loads, or a `ModelError` if one of them moves nothing."""
    holds = [hold for restraint in restraints for hold in restraint.holds]
    prescribed = np.zeros((geometry.offsets[-1], 3))
    grounds = {hold: np.zeros((len(_sites_of(hold.domain)), 3)) for hold in holds if loads}
    for load in loads:
        vector = frozen(load.vector)
        selected = load.region.audited(geometry)
        fixed = np.zeros(prescribed.shape, bool)
        for restraint in restraints:
            inside = _nodes_within(selected, restraint, geometry)
            fixed |= fixed_by(replace(restraint, nodes=inside), geometry)
        held: list[Floats] = [np.eye(3)[fixed.any(axis=0)]]
        prescribed = _joined(prescribed, vector * fixed, load)
        for hold, ground in grounds.items():
            moved = selected.contains(geometry, _sites_of(hold.domain).positions(geometry.atlas))
            moved &= _is_mostly_moved(hold, moved)
            ground[moved] = _joined(ground[moved], vector, load)
            held += [hold.directions] if moved.any() else []
        _require_motion(load, np.vstack(held))
    work = [
        [_ground_work(hold, grounds[hold]) for hold in restraint.holds if hold in grounds]
        for restraint in restraints
    ]
    return SupportMotion(prescribed, work)


def _nodes_within(region: Selected, restraint: Restraint, geometry: Geometry) -> Ints:
    """The control points that a support fixes in a region; none of an edge that only ends there."""
    nodes = restraint.nodes
    if not len(nodes):
        return nodes
    inside = nodes[region.contains(geometry, _greville_points(geometry)[nodes])]
    edges = [edge.nodes(geometry) for edge in restraint.selected.edges]
    on_edges = [own[np.isin(own, inside)] for own in edges]
    at_corners = np.setdiff1d(inside, np.concatenate([nodes[:0], *edges]))
    return np.concatenate([at_corners, *(own for own in on_edges if len(own) > 1)])


def _greville_points(geometry: Geometry) -> Floats:
    """The point of the surface that each control point belongs to most."""
    grids = []
    for patch in geometry:
        u, v = map(greville, patch.knots, patch.degree)
        grids.append(patch(u[:, None], v).reshape(-1, 3))
    return np.concatenate(grids)


def _is_mostly_moved(hold: Hold, moved: np.ndarray) -> np.ndarray:
    """Leaves out the few points at which a line only ends in the region, or crosses it."""
    if not isinstance(hold.domain, Means):
        return moved
    nodes = hold.domain.weights @ moved > _MOSTLY_INSIDE
    return np.asarray(nodes @ hold.domain.weights > 0)


def _joined(old: Floats, new: Floats, load: EnforcedDisplacement) -> Floats:
    """Where two regions overlap, as at a corner, a component is moved once and not twice."""
    if ((old != 0) & (new != 0) & (old != new)).any():
        raise ModelError(
            f"Two enforced displacements move the same support by different amounts where "
            f"{load.region!r} meets the other's region. Give them the same, or keep them apart."
        )
    return np.where(new != 0, new, old)


def _require_motion(load: EnforcedDisplacement, held: Floats) -> None:
    vector = frozen(load.vector)
    if not len(held):
        raise ModelError(
            f"EnforcedDisplacement moves supports, but nothing holds {load.region!r}. Add a "
            "support there, such as a Pin of the components that are to move."
        )
    if abs(held @ vector).max() < _NO_MOTION * np.linalg.norm(vector):
        raise ModelError(
            f"EnforcedDisplacement moves supports, but nothing holds {load.region!r} along "
            f"{show(vector)}. Add a support of that direction there."
        )


def _ground_work(hold: Hold, ground: Floats) -> Form:
    if isinstance(hold.domain, Means):
        ground = hold.domain.weights @ ground
    columns = zip("xyz", np.ascontiguousarray(ground.T), strict=True)
    return hold.ground_work({f"ground_{axis}": AtSites(column) for axis, column in columns})
