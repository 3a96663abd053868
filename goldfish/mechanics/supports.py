"""Supports: which displacements are zero, and which rotations are held by a penalty."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.edges import Edge
from goldfish.geometry.regions.regions import Region, Selected, checked_region
from goldfish.mechanics.forms import Form, vector_data
from goldfish.mechanics.penalties import clamp_energy, pin_energy, symmetry_energy
from goldfish.values import Ints, Portable, axes

_OUT_OF_PLANE = 10
"""In the geometry's reach: how far an edge on a mirror plane may stray, as CAD edges do. One on
a plane of another normal strays by a good part of its length."""
_AT_A_CORNER = 1e-7
"""Of the model's size. A pin this near a corner fixes its control point, and needs no penalty."""


@dataclass(frozen=True)
class Restraint:
    """What a support comes to on one geometry.

    Attributes:
        components: The axes along which it holds.
        nodes: The control points that it fixes.
        point_penalties: Penalties at held points that are no control points.
        rotation_penalties: Penalties on the rotation about edges.
        edges: The edges that it holds.
        points: The points that it holds.
    """

    components: tuple[int, ...]
    nodes: Ints
    point_penalties: tuple[Form, ...] = ()
    rotation_penalties: tuple[Form, ...] = ()
    edges: tuple[Edge, ...] = ()
    points: tuple[Sites, ...] = ()


@dataclass(frozen=True)
class Support(Portable, ABC):
    """Base of the supports."""

    region: Region

    def __post_init__(self) -> None:
        checked_region(self.region, type(self).__name__)

    @abstractmethod
    def restraint(self, geometry: Geometry) -> Restraint:
        """The support on a geometry."""


@dataclass(frozen=True)
class Clamp(Support):
    """Holds edges in position and rotation. The shell may still stretch next to them."""

    def restraint(self, geometry: Geometry) -> Restraint:
        selected = self.region.audited(geometry)
        rotation = Form(clamp_energy, selected.curve(geometry, "Clamp"))
        return Restraint(
            components=(0, 1, 2),
            nodes=_edge_nodes(selected, geometry),
            rotation_penalties=(rotation,),
            edges=selected.edges,
        )


@dataclass(frozen=True)
class Pin(Support):
    """Holds edges or points along the axes in `components`, and leaves them free to turn."""

    components: str = "xyz"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not axes(self.components, "The components of a Pin"):
            raise ModelError("A Pin must hold at least one of the components x, y and z.")

    def restraint(self, geometry: Geometry) -> Restraint:
        selected = self.region.audited(geometry)
        held = axes(self.components, "components")
        nodes = [_edge_nodes(selected, geometry)]
        point_penalties = []
        for point in selected.points:
            corner_nodes = _corner_nodes(point, geometry)
            nodes.append(corner_nodes)
            if not len(corner_nodes):
                mask = np.isin(range(3), held).astype(float)
                point_penalties.append(Form(pin_energy, point, vector_data("held", mask)))
        return Restraint(
            components=held,
            nodes=np.concatenate(nodes),
            point_penalties=tuple(point_penalties),
            edges=selected.edges,
            points=selected.points,
        )


@dataclass(frozen=True)
class _Mirror(Support):
    """Base of the supports on a mirror plane."""

    normal: str = "x"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.normal, str) or self.normal not in ("x", "y", "z"):
            name = "an Antisymmetry" if isinstance(self, Antisymmetry) else "a Symmetry"
            raise ModelError(f"The normal of {name} is 'x', 'y' or 'z', not {self.normal!r}.")

    def _in_plane(self, geometry: Geometry) -> tuple[Selected, Sites, int]:
        """The edges, quadrature points on them, and the axis of the plane's normal."""
        name = type(self).__name__
        axis = "xyz".index(self.normal)
        selected = self.region.audited(geometry)
        curve = selected.curve(geometry, name)
        for edge in selected.edges:
            if np.ptp(edge.points(geometry)[:, axis]) > _OUT_OF_PLANE * geometry.reach:
                raise ModelError(
                    f"{name} needs edges in a plane of constant {self.normal}, but "
                    f"{edge.describe(geometry)}, is not. Set normal= to the plane's axis."
                )
        return selected, curve, axis


@dataclass(frozen=True)
class Symmetry(_Mirror):
    """Edges on a mirror plane, whose `normal` is ``"x"``, ``"y"`` or ``"z"``."""

    def restraint(self, geometry: Geometry) -> Restraint:
        selected, curve, axis = self._in_plane(geometry)
        rotation = Form(symmetry_energy, curve, vector_data("plane", np.eye(3)[axis]))
        nodes = _edge_nodes(selected, geometry)
        return Restraint((axis,), nodes, rotation_penalties=(rotation,), edges=selected.edges)


@dataclass(frozen=True)
class Antisymmetry(_Mirror):
    """Edges on a mirror plane beyond which the displacement is the reverse of the mirror image.

    They may move along the `normal` and turn about themselves. In buckling, only the modes are
    antisymmetric: the prestress is found with a `Symmetry` in this one's place.
    """

    def restraint(self, geometry: Geometry) -> Restraint:
        # An edge that is held within the plane cannot turn about the plane's normal either.
        selected, _, axis = self._in_plane(geometry)
        within = tuple(k for k in range(3) if k != axis)
        return Restraint(within, _edge_nodes(selected, geometry), edges=selected.edges)


def _edge_nodes(selected: Selected, geometry: Geometry) -> Ints:
    """The control points of the selected edges, which may be none."""
    nodes = [edge.nodes(geometry) for edge in selected.edges]
    return np.concatenate([np.zeros(0, np.int64), *nodes])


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
