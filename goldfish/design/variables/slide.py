"""Faces that move over the others, as a rib does along its wing."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from goldfish.analysis.sampling import lagrange_sites
from goldfish.analysis.shell import Shell
from goldfish.design.adjoint.rigid_moves import RigidMove
from goldfish.design.variables.base import Parameters, Variable, checked_bounds, nodal_areas
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection, kept_selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.sliding.curves import Groups
from goldfish.geometry.sliding.sheets import sheets_of, units
from goldfish.mechanics.fields import POSITION
from goldfish.splines.atlas import interpolate
from goldfish.values import Floats, kept_direction, norms, show, unit_vector

_LEAST_SINE = np.sin(np.radians(2))
"""A direction at a smaller angle to a face lies in it."""
_LARGE_TURN = 15.0
"""In degrees. A rib that is turned so far has moved its ends by a good part of a bay."""


@dataclass(frozen=True)
class Slide(Variable):
    """For each face, its distance from where it is. The other faces stay, and its junctions slide.

    Its edges remain on the faces that they meet, so it shrinks or grows within its own surface.
    Supports and loads on it go with it. Faces that continue each other, as the panels of one spar
    do, move as one.

    Attributes:
        patches: Which patches, by index or name.
        along: The direction: a vector, or an axis's letter.
        bounds: The least and the greatest distance.
        turn: The least and the greatest angle in degrees, if each face may also turn about its
            centre. The angles follow all distances in the design vector.
        about: The axis of that turn. Default: the direction in which the face is narrowest, so that
            a rib or a web is swept and stays upright; its largest component is positive.
    """

    patches: Selection
    along: ArrayLike | str
    bounds: tuple[float, float]
    turn: tuple[float, float] | None = None
    _: KW_ONLY
    about: ArrayLike | str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "patches", kept_selection(self.patches))
        object.__setattr__(self, "along", kept_direction(self.along, "a Slide"))
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, "Slide"))
        if self.turn is not None:
            object.__setattr__(self, "turn", checked_bounds(self.turn, "the turn of a Slide"))
        if self.about is not None:
            if self.turn is None:
                raise ModelError("about= is the axis of a turn. Give Slide bounds for it as turn=.")
            object.__setattr__(self, "about", kept_direction(self.about, "the axis of a turn"))

    def sliding_groups(self, shell: Shell) -> Groups:
        geometry = shell.model.geometry
        chosen = shell.geometry.indices(self.patches)
        junctions = geometry.junctions
        among = [own for own in junctions if set(own.patches) <= set(chosen)]
        sheets = sheets_of(geometry, among).of_patch[list(chosen)]
        faces = np.array([geometry.pieces[index].face for index in chosen])
        is_linked = (sheets[:, None] == sheets) | (faces[:, None] == faces)
        count, labels = connected_components(is_linked, directed=False)
        groups = tuple(tuple(np.compress(labels == k, chosen).tolist()) for k in range(count))
        for group in groups:
            if not any((a in group) != (b in group) for a, b in (own.patches for own in junctions)):
                raise ModelError(
                    f"Slide cannot move {geometry.label(*group)}, which meets no other face that "
                    "it could slide on. Leave it out, or see geometry.plot() for the junctions."
                )
        return groups

    def parameters(self, shell: Shell) -> Parameters:
        geometry = shell.geometry
        groups = self.sliding_groups(shell)
        count = len(groups)
        areas = nodal_areas(shell)
        moves = [self._move(geometry, group, areas, k, count) for k, group in enumerate(groups)]
        # Among n faces, a move by one spacing changes about 1/n of the structure by much.
        spacing = float(np.ptp(geometry.atlas.points @ moves[0].along)) / (count + 1)
        kinds = [("distance", self.bounds, spacing)]
        if self.turn is not None:
            kinds.append(("turn", self.turn, _LARGE_TURN))
        lower, upper = np.repeat([bounds for _, bounds, _ in kinds], count, axis=0).T
        steps = [min(high - low, large * count**0.5) or large for _, (low, high), large in kinds]
        return Parameters(
            labels=[f"{name} of {geometry.label(*own)}" for name, _, _ in kinds for own in groups],
            start=np.zeros(len(lower)),
            lower=lower,
            upper=upper,
            scale=np.repeat(steps, count),
            field=POSITION,
            patches=tuple(index for group in groups for index in group),
            baseline=geometry.atlas.points,
            spread=sparse.csr_matrix((geometry.atlas.points.size, len(lower))),
            moves=moves,
            slides=True,
        )

    def _move(
        self, geometry: Geometry, patches: Sequence[int], areas: Floats, number: int, count: int
    ) -> RigidMove:
        along = unit_vector(self.along, "along")
        atlas = geometry.atlas
        sites = lagrange_sites(geometry, patches)
        jets = interpolate(atlas, atlas.points, sites.patch[:, 0], sites.uv[:, 0], 3)
        normals = units(np.cross(jets[:, 1], jets[:, 2]))
        if abs(normals @ along).max() < _LEAST_SINE:
            raise ModelError(
                f"Slide along {show(along)} would move {geometry.label(*patches)} within its own "
                "surface, to no effect. Give a direction across it, such as its normal."
            )
        nodes = geometry.nodes(patches)
        centre = np.average(atlas.points[nodes], axis=0, weights=areas[nodes])
        if self.about is None:
            arms = (atlas.points[nodes] - centre) * np.sqrt(areas[nodes, None])
            axis = np.linalg.svd(arms, full_matrices=False)[2][1]
            axis = axis * np.sign(axis[abs(axis).argmax()])
        else:
            axis = unit_vector(self.about, "about")
            if norms(np.cross(normals, axis)).max() < _LEAST_SINE:
                raise ModelError(
                    f"A turn about {show(axis)} would keep {geometry.label(*patches)} in its own "
                    "plane, to no effect. Give an axis in that plane as about=."
                )
        angle = None if self.turn is None else count + number
        return RigidMove(nodes, along, number, centre, axis, angle)
