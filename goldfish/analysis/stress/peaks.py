"""Where the largest stress or failure ratio lies, and whether it can converge there.

Thin-shell theory gives an infinite stress under a concentrated force (Timoshenko and
Woinowsky-Krieger, Theory of Plates and Shells, section 19), and may at a re-entrant corner or where
a support or a stiffener ends (Williams, J. Appl. Mech. 19, 1952). Each finer mesh then gives more.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.sampling import field_at
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.polylines import covered
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.edges import Edge
from goldfish.geometry.regions.regions import Selected
from goldfish.mechanics.sections import FailureRatio
from goldfish.splines.atlas import interpolate, span_widths
from goldfish.values import Floats, Memo, norms, show

_CORNER_COSINE = np.cos(np.radians(20))
"""Curves that turn by more make a corner. A smaller kink is too weakly singular to show."""
_RE_ENTRANT = np.radians(200)
"""A corner is re-entrant if the sheets around it fill more than this, but no whole turn."""
_WHOLE_TURN = 2 * np.pi - 0.1
"""Sheets that fill this angle surround the point; the margin allows for inexact tangents."""
_SAME_POINT = 2
"""In the geometry's reach. Two points that each lie within it of a third are this far apart."""
_BEYOND = 8
"""In the geometry's reach: a step past the end of a junction, well clear of `_SAME_POINT`."""
_INSIDE = 1e-6
"""This far inside a patch, in the parameter, a pole or a singular corner has tangents too."""


@dataclass(frozen=True)
class StressPeak:
    """The largest von Mises stress of a solution.

    Attributes:
        stress: Its value.
        point: Where it lies on the unloaded mid-surface.
        face: The number of the face there.
        surface: ``"top"`` or ``"bottom"``.
        singularity: What lies within an element of it, if that can make the theory's own stress
            infinite: such as ``"a point load"``. The value then grows on each finer mesh.
    """

    stress: float
    point: tuple[float, float, float]
    face: int
    surface: str
    singularity: str | None

    @property
    def place(self) -> str:
        """Where it lies, in words."""
        return f"at {show(self.point)} on patch {self.face}{_warning(self.singularity)}"

    def __str__(self) -> str:
        return f"{self.stress:.6g} {self.place}" if self.stress else "0"


@dataclass(frozen=True)
class FailurePeak:
    """Where a solution, or one of its faces, is nearest to failing, and in what way.

    Attributes:
        value: The load over that at which it fails there.
        point: On the unloaded mid-surface.
        face: The number of the face there.
        mode: Such as ``"ply strength"`` or ``"local buckling"``.
        ply: The number of the ply in its laminate, from the bottom and from zero; `None` in a mode
            that is of no single ply.
        angle: That ply's, in degrees, without the laminate's `turn`.
        where: The ply's surface, or the part of the blade.
        singularity: As in `StressPeak`.
    """

    value: float
    point: tuple[float, float, float]
    face: int
    mode: str
    ply: int | None
    angle: float | None
    where: str | None
    singularity: str | None

    @property
    def cause(self) -> str:
        """The mode and the ply, in words."""
        of_ply = "" if self.angle is None else f" of ply {self.ply} at {self.angle + 0:.4g}°"
        return self.mode + of_ply + ("" if self.where is None else f" ({self.where})")

    @property
    def place(self) -> str:
        """Where it lies and what fails, in words."""
        words = f"at {show(self.point)} on patch {self.face}, in {self.cause}"
        return words + _warning(self.singularity)

    def __str__(self) -> str:
        return f"{self.value:.6g} {self.place}" if self.value else "0"


def _warning(singularity: str | None) -> str:
    return "" if singularity is None else f", by {singularity}, where it may grow on any finer mesh"


class _Spot(NamedTuple):
    point: tuple[float, float, float]
    face: int
    singularity: str | None


def peak_of(model: Model, points: Floats, case: Case, sites: Sites, stresses: Floats) -> StressPeak:
    """The peak of the stresses ``(2, sites)`` on the top and bottom, with these control points."""
    surface, number = divmod(int(stresses.argmax()), len(sites))
    point, face, singularity = _spot(model, points, case, sites[np.array([number])])
    return StressPeak(float(stresses.max()), point, face, ("top", "bottom")[surface], singularity)


def failure_peak(
    model: Model, points: Floats, case: Case, site: Sites, ratio: FailureRatio
) -> FailurePeak:
    """That of a ratio at one site, with these control points."""
    point, face, singularity = _spot(model, points, case, site)
    mode, value, ply, angle, where = ratio
    return FailurePeak(value, point, face, mode, ply, angle, where, singularity)


def _spot(model: Model, points: Floats, case: Case, site: Sites) -> _Spot:
    x, y, z = field_at(model, points, site)[0].tolist()
    face = model.geometry.pieces[site.patch[0, 0]].face
    return _Spot((x, y, z), face, _singularity_near(model, case, site))


def _singularity_near(model: Model, case: Case, site: Sites) -> str | None:
    """The kind of singular point that lies within an element of a site, if one does."""
    atlas = model.geometry.atlas
    jet = interpolate(atlas, atlas.points, site.patch[:, 0], site.uv, 3)[0]
    sides = np.linalg.norm(jet[1:], axis=1) * span_widths(atlas, site.patch[:, 0], site.uv)[0]

    def is_near(point: Floats) -> bool:
        return bool(np.linalg.norm(point - jet[0]) <= sides.max())

    for what, sites in model.concentrated([case]):
        if any(map(is_near, sites.positions(atlas))):
            return what
    corners: _Corners = model.derived.get("corners", partial(_Corners, model))
    if any(map(is_near, corners.support_ends)):
        return "the end of a support"
    kinds = (corners.kind_at(p) for p in corners.of_patch(int(site.patch[0, 0])) if is_near(p))
    return next((kind for kind in kinds if kind is not None), None)


class _Curves:
    """Some polylines, with their `ends` ``(2 n, 3)`` and the `directions` in which they leave."""

    def __init__(self, lines: list[Floats]) -> None:
        self._lines = lines
        self.ends = np.reshape([line[[0, -1]] for line in lines], (-1, 3))
        chords = self.ends - np.reshape([line[[1, -2]] for line in lines], (-1, 3))
        self.directions = chords / (norms(chords)[:, None] + np.finfo(float).tiny)

    def cover(self, point: Floats, reach: float) -> bool:
        """Whether a point lies on one."""
        return bool(covered(point[None], self._lines, reach)[0])


class _Corners:
    """The points of a model at which its edges, supports and junctions end.

    Attributes:
        support_ends: Those of held lines, inside the shell.
    """

    def __init__(self, model: Model) -> None:
        geometry = model.geometry
        self._geometry = geometry
        rigid = [restraint.selected for restraint in model.restraints if not restraint.is_elastic]
        lines = [line for own in rigid for line in Selected(lines=own.lines).outline(geometry)]
        held = [edge.points(geometry) for own in rigid for edge in own.edges]
        self._held = _Curves(held + [line.positions(geometry.atlas) for line in lines])
        self._staying = model.junctions
        self._joined = _Curves([junction.curve for junction in geometry.junctions])
        self.support_ends = [e for line in lines for e in _inner_ends(geometry, line, self._held)]
        self._kinds: Memo[tuple[float, ...], str | None] = Memo()

    def of_patch(self, index: int) -> list[Floats]:
        """The ends of its junctions, and its own corners."""
        geometry = self._geometry
        own = [junction for junction in self._staying if index in junction.patches]
        ends = [point for junction in own for point in junction.curve[[0, -1]]]
        return [*ends, *geometry.patches[index].points[[0, 0, -1, -1], [0, -1, 0, -1]]]

    def kind_at(self, point: Floats) -> str | None:
        """What makes a corner singular, if anything. The faces that share it share the answer."""
        key = tuple(np.round(point / self._geometry.reach).tolist())
        find = partial(_corner_singularity, self._geometry, point, self._held, self._joined)
        return self._kinds.get(key, find)


def _inner_ends(geometry: Geometry, line: Sites, held: _Curves) -> Iterator[Floats]:
    """The ends of a held line that no other continues, and beyond which the shell goes on."""
    for end in line.positions(geometry.atlas)[[0, -1]]:
        for direction in _onward(held, end, geometry.reach):
            beyond = end + _BEYOND * geometry.reach * direction
            if geometry.sites_near(beyond, _SAME_POINT * geometry.reach):
                yield end


def _corner_singularity(
    geometry: Geometry, point: Floats, held: _Curves, joined: _Curves
) -> str | None:
    """What makes a corner singular, if anything, given the polylines of supports and junctions."""
    reach = geometry.reach
    sheets = _sheets_at(geometry, point)
    angle = sum(angle for angle, _ in sheets)
    if len(_onward(held, point, reach)):
        is_obtuse = angle > _RE_ENTRANT / 2
        if is_obtuse or _has_free_edge(geometry, point, (held, joined)):
            return "the end of a support"
        return None
    normals = [normal for _, normal in sheets]
    is_folded = any(abs(normal @ normals[0]) < _CORNER_COSINE for normal in normals)
    if is_folded:
        beyond = point + _BEYOND * reach * _onward(joined, point, reach)
        if any(geometry.sites_near(place, _SAME_POINT * reach) for place in beyond):
            return "the end of a junction"
        return None
    return "a re-entrant corner" if _RE_ENTRANT < angle < _WHOLE_TURN else None


def _onward(curves: _Curves, point: Floats, reach: float) -> Floats:
    """The directions ``(n, 3)`` of the curves that end at a point, and that no other continues."""
    is_near = norms(curves.ends - point) <= _SAME_POINT * reach
    onward = curves.directions[is_near]
    # A curve continues another if they reach the point from opposite directions.
    least_cosines = (onward @ onward.T).min(axis=1, initial=1)
    return onward[least_cosines > -_CORNER_COSINE]


def _has_free_edge(geometry: Geometry, point: Floats, bound: Sequence[_Curves]) -> bool:
    """Whether an edge that is on none of the `bound` curves ends at a point."""
    for site in geometry.sites_near(point, _SAME_POINT * geometry.reach):
        for side in range(4):
            line = Edge(int(site.patch[0, 0]), side).points(geometry)
            for end, inner in ((0, 1), (-1, -2)):
                ends_here = np.linalg.norm(line[end] - point) <= _SAME_POINT * geometry.reach
                if ends_here and not any(own.cover(line[inner], geometry.reach) for own in bound):
                    return True
    return False


def _sheets_at(geometry: Geometry, point: Floats) -> list[tuple[float, Floats]]:
    """For each patch at a point: the angle that it fills around it, and its normal."""
    sheets = []
    for site in geometry.sites_near(point, _SAME_POINT * geometry.reach):
        uv = site.uv[0, 0]
        patch = geometry.patches[site.patch[0, 0]]
        _, along_u, along_v = patch.jet(*uv.clip(_INSIDE, 1 - _INSIDE), 3)
        speeds = np.linalg.norm([along_u, along_v], axis=1)
        on_edge = np.minimum(uv, 1 - uv) * speeds <= _SAME_POINT * geometry.reach
        if on_edge.all():
            # The signs turn both tangents from the corner into the patch.
            cosine = np.prod(np.sign(0.5 - uv)) * (along_u @ along_v) / speeds.prod()
            angle = np.arccos(cosine.clip(-1, 1))
        elif on_edge.any():
            angle = np.pi
        else:
            angle = 2 * np.pi
        normal = np.cross(along_u, along_v)
        sheets.append((float(angle), normal / (np.linalg.norm(normal) or 1.0)))
    return sheets
