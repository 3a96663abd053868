"""What a support comes to on one geometry: fixed control points, and penalties.

A whole edge or a corner is held exactly, by its control points. Any other line is held by a penalty
on the means that junctions use, since one at Gauss points would lock an oblique line.
"""

from dataclasses import dataclass, field

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.edges import Edge
from goldfish.geometry.regions.regions import Selected
from goldfish.mechanics.forms import Data, Domain, Form, vector_data
from goldfish.mechanics.penalties import ALONG_A_LINE, AT_A_POINT, Tie
from goldfish.values import Floats, Ints

_AT_A_CORNER = 1e-7
"""Of the model's size. A pin this near a corner fixes its control point, and needs no penalty."""


@dataclass(frozen=True, eq=False)
class Hold:
    """A `Tie` on a domain, along some orthonormal `directions` ``(n, 3)``."""

    tie: Tie
    domain: Domain
    directions: Floats
    data: Data = field(default_factory=dict)

    @property
    def energy(self) -> Form:
        """What it stores."""
        return Form(self.tie.energy, self.domain, self._all_data())

    def ground_work(self, ground: Data) -> Form:
        """The virtual work that it does when the ground moves."""
        return Form(self.tie.ground_work, self.domain, {**self._all_data(), **ground})

    def _all_data(self) -> Data:
        data = dict(self.data)
        for axis, row in zip("xyz", self.directions.T @ self.directions, strict=True):
            data |= vector_data(f"held_{axis}", row)
        return data


@dataclass(frozen=True, eq=False)
class Restraint:
    """One support on one geometry.

    Attributes:
        selected: What it holds.
        components: The axes along which it fixes control points.
        nodes: Those control points.
        holds: The penalties and springs on the displacement of all else.
        rotation_penalties: Those on the rotation about lines.
        is_elastic: Whether it is a spring.
    """

    selected: Selected = field(default_factory=Selected)
    components: tuple[int, ...] = ()
    nodes: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    holds: tuple[Hold, ...] = ()
    rotation_penalties: tuple[Form, ...] = ()
    is_elastic: bool = False


def rigid_restraint(
    selected: Selected, geometry: Geometry, directions: Floats, rotation: tuple[Form, ...] = ()
) -> Restraint:
    """Hold the edges, lines and points of a selection along orthonormal `directions` ``(n, 3)``."""
    # Only a direction along an axis is one of a control point's own unknowns.
    is_exact = bool((np.count_nonzero(directions, axis=1) == 1).all())
    nodes = [np.zeros(0, np.int64)]
    holds = []
    if is_exact:
        nodes += [edge.nodes(geometry) for edge in selected.edges]
    means = selected.means(geometry, whole_edges=not is_exact)
    if means is not None:
        holds.append(Hold(ALONG_A_LINE, means, directions))
    for point in selected.points:
        corner_nodes = _corner_nodes(point, geometry) if is_exact else nodes[0]
        nodes.append(corner_nodes)
        if not len(corner_nodes):
            holds.append(Hold(AT_A_POINT, point, directions))
    components = tuple(np.flatnonzero(directions.any(axis=0)).tolist())
    return Restraint(selected, components, np.concatenate(nodes), tuple(holds), rotation)


def _corner_nodes(point: Sites, geometry: Geometry) -> Ints:
    """The control points of the corner or the collapsed edge that lies at a point, if one does."""
    position = point.positions(geometry.atlas)[0]
    found = []
    for side in range(4):
        edge = Edge(int(point.patch[0, 0]), side)
        nodes = edge.nodes(geometry)
        if not edge.is_collapsed(geometry):
            nodes = nodes[[0, -1]]
        distance = np.linalg.norm(geometry.atlas.points[nodes] - position, axis=1)
        found.append(nodes[distance <= _AT_A_CORNER * geometry.size])
    return np.concatenate(found)
