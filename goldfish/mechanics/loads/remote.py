"""A force and a moment at a point in space, which a region of the shell carries."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.regions import Region, checked_region
from goldfish.mechanics.balance import Balance, RigidMotions
from goldfish.mechanics.curves import rotation_of
from goldfish.mechanics.fields import DISPLACEMENT, RIGID_MOTION, TEST
from goldfish.mechanics.forms import Form
from goldfish.mechanics.functions import extent_of
from goldfish.mechanics.loads.base import Load, work_of
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value
from goldfish.values import Floats, frozen

_LEVER = 0.01
"""Of a line's size. Forces cannot turn a straight line about itself, so a line also takes moments,
weighted as forces on this lever. On a line that encloses something, they carry about 0.1%."""
_COLLINEAR = 1e-3
"""Points that lie this near to one line, against their spread, would need unbounded forces."""


def _spread_work(point: Point) -> Value:
    return work_of(point.jet(RIGID_MOTION)[0], point)


def _spread_work_on_line(point: Point) -> Value:
    unloaded = point.under(DISPLACEMENT, "linear")
    twists = rotation_of(unloaded, RIGID_MOTION)[0] * rotation_of(unloaded, TEST)[0]
    return _spread_work(point) + point.datum("lever") ** 2 * twists


@dataclass(frozen=True)
class RemoteLoad(Load):
    """A force and a moment at a `point`, spread over a `region`, which they do not stiffen.

    The spread force varies linearly in space, and keeps its direction as the shell deforms.

    Attributes:
        point: Anywhere in space. It stays there as the shape changes.
        region: An area, lines, or at least three points.
        force: Three numbers.
        moment: Three numbers, about `point`.
    """

    point: ArrayLike
    region: Region
    force: ArrayLike = (0.0, 0.0, 0.0)
    moment: ArrayLike = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        checked_region(self.region, "RemoteLoad")
        for name in ("point", "force", "moment"):
            self._keep_three(name)

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        sites = extent_of(geometry, None, self.region, "RemoteLoad").domain
        assert isinstance(sites, Sites)
        weight = Form(_spread_work, sites)
        positions = sites.positions(geometry.atlas)
        centre = positions.mean(axis=0)
        size = float(np.linalg.norm(np.ptp(positions, axis=0)))
        if weight.kind == "point":
            self._require_spread(positions - centre)
        if weight.kind == "edge":
            weight = Form(_spread_work_on_line, weight.domain, {"lever": _LEVER * size})
        # Rotations are divided by the size, so that all six motions are of one order.
        basis = np.diag(np.repeat([1.0, 1 / size], 3))
        motions = RigidMotions(np.ones((geometry.offsets[-1], 1)), centre, basis)
        force = frozen(self.force)
        moment = frozen(self.moment) + np.cross(frozen(self.point) - centre, force)
        return replace(
            weight, balance=Balance((weight,), motions, np.append(force, moment) @ basis)
        )

    def _require_spread(self, arms: Floats) -> None:
        spreads = np.linalg.svd(arms, compute_uv=False)
        if len(arms) < 3 or spreads[1] <= _COLLINEAR * spreads[0]:
            raise ModelError(
                f"RemoteLoad cannot put a moment into {self.region!r}, whose points lie on one "
                "line. Give it an edge, an area or a third point; or use PointLoad."
            )
