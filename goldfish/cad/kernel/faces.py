"""Turns one OpenCASCADE face into plain data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve2d
from OCP.BRepTools import BRepTools
from OCP.Geom import Geom_BSplineSurface, Geom_Plane, Geom_RectangularTrimmedSurface
from OCP.GeomConvert import GeomConvert
from OCP.TopAbs import TopAbs_EDGE, TopAbs_REVERSED, TopAbs_WIRE
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS

from goldfish.cad.kernel.trims import edges_of
from goldfish.cad.records import SAMPLED_DEGREE, SAMPLED_ELEMENTS, FaceRecord, Spline
from goldfish.values import Floats

_UNBOUNDED = 1e50
"""A parameter beyond this is OpenCASCADE's stand-in for infinity, which is 2e100."""

_EDGE_PROBES = 9
_ON_OUTLINE = 1e-4
"""A face is untrimmed if so many points of each edge are on the outline of its parameters, to
this share of their range. That allows for curves which are written with few digits."""

_SAME_BOUNDS = 1e-12
"""Bounds that differ from those of the surface by this much do so by round-off."""

_WHOLE_PERIOD = 1 - 1e-8
"""A face that spans this share of a period goes all the way round."""


def parts(shape: Any, kind: Any) -> Iterator[Any]:
    """The sub-shapes of one kind."""
    explorer = TopExp_Explorer(shape, kind)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def record_of(face: Any, name: str | None) -> FaceRecord:
    """A face as plain data. One that cannot be used says why, for it may not be asked for."""
    try:
        bounds = BRepTools.UVBounds_s(face)
        if not np.all(np.abs(bounds) < _UNBOUNDED):
            return FaceRecord(name, None, fault="It has no boundary. Export a bounded surface.")
        surface = BRep_Tool.Surface_s(face)
        flipped = face.Orientation() == TopAbs_REVERSED
        if not _is_trimmed(face, np.reshape(bounds, (2, 2))):
            return FaceRecord(name, _arrays(_spline(surface, bounds)), flipped)
        return _trimmed_record(face, surface, bounds)._replace(name=name, reversed=flipped)
    except Exception as error:  # OpenCASCADE's errors share no other base class
        return FaceRecord(name, None, fault=f"OpenCASCADE says {error!r}.")


def _trimmed_record(face: Any, surface: Any, bounds: tuple[float, ...]) -> FaceRecord:
    """The surface keeps the parameters of its loops, which a conversion to NURBS would change."""
    low, high = np.reshape(bounds, (2, 2)).T
    periodic = surface.IsUPeriodic() or surface.IsVPeriodic()
    if isinstance(surface, Geom_Plane) or (
        isinstance(surface, Geom_BSplineSurface) and not periodic
    ):
        spline = _arrays(_spline(surface, bounds))
        samples = None
        low, high = _domain(spline)
        net = spline.points
    else:
        spline = None
        samples = _samples(surface, low, high)
        net = samples
    lengths = [np.linalg.norm(np.diff(net, axis=k), axis=2).sum(axis=k).mean() for k in range(2)]
    wires = [edges_of(wire, face, lengths / (high - low)) for wire in parts(face, TopAbs_WIRE)]
    if sum(map(len, wires)) < sum(1 for _ in parts(face, TopAbs_EDGE)):
        return FaceRecord(None, None, fault="Its edges do not join up into loops. Mend them.")
    loops = [[(edge - low) / (high - low) for edge in edges] for edges in wires if edges]
    return FaceRecord(None, spline, loops=loops, samples=samples)


def _domain(spline: Spline) -> Floats:
    """The lowest and the highest parameters ``(2, 2)`` of a spline, each as (u, v)."""
    directions = zip(spline.knots, spline.degree, strict=True)
    return np.array([knots[[degree, -1 - degree]] for knots, degree in directions]).T


def _samples(surface: Any, low: Floats, high: Floats) -> Floats:
    """Points ``(n, n, 3)`` of a surface, at the Greville abscissae of uniform knots."""
    # Each is the mean of as many knots as the degree. This process does without the spline code.
    knots = np.pad(np.linspace(0, 1, SAMPLED_ELEMENTS + 1), SAMPLED_DEGREE - 1, "edge")
    abscissae = np.convolve(knots, np.ones(SAMPLED_DEGREE), "valid") / SAMPLED_DEGREE
    u_sites, v_sites = (low + abscissae[:, None] * (high - low)).T.tolist()
    return np.array([[surface.Value(u, v).Coord() for v in v_sites] for u in u_sites])


def _arrays(spline: Any) -> Spline:
    """An OpenCASCADE B-spline surface as plain data."""
    rows = range(1, spline.NbUPoles() + 1)
    columns = range(1, spline.NbVPoles() + 1)
    points = np.array([[spline.Pole(i, j).Coord() for j in columns] for i in rows])
    rational = spline.IsURational() or spline.IsVRational()
    weights = np.array([[spline.Weight(i, j) for j in columns] for i in rows]) if rational else None
    knots = (_numbers(spline.UKnotSequence()), _numbers(spline.VKnotSequence()))
    return Spline(points, knots, (spline.UDegree(), spline.VDegree()), weights)


def _numbers(array: Any) -> Floats:
    """An OpenCASCADE array, by index. Its iterator ends with a C++ exception, which is slow."""
    return np.array([array.Value(k) for k in range(array.Lower(), array.Upper() + 1)])


def _is_trimmed(face: Any, bounds: np.ndarray) -> bool:
    """Whether any edge leaves the outline of the face's rectangle of parameters."""
    if sum(1 for _ in parts(face, TopAbs_WIRE)) > 1:
        return True
    for edge in parts(face, TopAbs_EDGE):
        curve = BRepAdaptor_Curve2d(TopoDS.Edge(edge), face)
        along = np.linspace(curve.FirstParameter(), curve.LastParameter(), _EDGE_PROBES)
        uv = np.array([curve.Value(s).Coord() for s in along.tolist()])
        off_outline = (abs(uv[:, :, None] - bounds) / np.diff(bounds)).min(axis=(1, 2))
        if off_outline.max() > _ON_OUTLINE:
            return True
    return False


def _spline(surface: Any, bounds: tuple[float, ...]) -> Any:
    """The piece of a surface within `bounds`, as a B-spline surface that is not periodic."""
    if not isinstance(surface, Geom_BSplineSurface) or not np.allclose(
        bounds, surface.Bounds(), rtol=_SAME_BOUNDS, atol=_SAME_BOUNDS
    ):
        piece = Geom_RectangularTrimmedSurface(surface, *_within(surface, bounds), True, True)
        surface = GeomConvert.SurfaceToBSplineSurface_s(piece)
    spline = surface.Copy()
    if spline.IsUPeriodic():
        spline.SetUNotPeriodic()
    if spline.IsVPeriodic():
        spline.SetVNotPeriodic()
    return spline


def _within(surface: Any, bounds: tuple[float, ...]) -> list[float]:
    """The bounds, less the round-off by which they pass the surface's own or its period."""
    result = []
    periodic = (surface.IsUPeriodic(), surface.IsVPeriodic())
    for (low, high), (first, last), wraps in zip(
        np.reshape(bounds, (2, 2)), np.reshape(surface.Bounds(), (2, 2)), periodic, strict=True
    ):
        if not wraps:
            result += [max(low, first), min(high, last)]
        elif high - low < _WHOLE_PERIOD * (last - first):
            result += [low, high]
        else:
            result += [first, last]
    return result
