"""Turns one OpenCASCADE face into a NURBS patch."""

from typing import Any

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve2d
from OCP.BRepTools import BRepTools
from OCP.Geom import Geom_BSplineSurface, Geom_RectangularTrimmedSurface
from OCP.GeomConvert import GeomConvert
from OCP.TopAbs import TopAbs_EDGE, TopAbs_REVERSED
from OCP.TopoDS import TopoDS

from goldfish.cad.transfer import parts
from goldfish.errors import ModelError
from goldfish.splines.patch import Patch


def patch_of(face: Any, scale: float, name: str | None) -> Patch:
    """The face as a patch with the face's normal, and its lengths multiplied by `scale`."""
    bounds = BRepTools.UVBounds_s(face)
    if not np.all(np.abs(bounds) < 1e50):
        raise ModelError("It has no boundary. Export it as a bounded surface.")
    if _is_trimmed(face, np.reshape(bounds, (2, 2))):
        raise ModelError(
            "It is trimmed, and trimmed faces are not supported. Export it as untrimmed "
            "four-sided surfaces."
        )
    spline = _spline(BRep_Tool.Surface_s(face), bounds)
    rows, columns = range(1, spline.NbUPoles() + 1), range(1, spline.NbVPoles() + 1)
    points = np.array([[spline.Pole(i, j).Coord() for j in columns] for i in rows])
    rational = spline.IsURational() or spline.IsVRational()
    weights = [[spline.Weight(i, j) for j in columns] for i in rows] if rational else None
    knots = [list(spline.UKnotSequence()), list(spline.VKnotSequence())]
    patch = Patch(scale * points, knots, (spline.UDegree(), spline.VDegree()), weights, name)
    return patch.flipped() if face.Orientation() == TopAbs_REVERSED else patch


def _is_trimmed(face: Any, bounds: np.ndarray) -> bool:
    """Whether any edge leaves the outline of the face's rectangle of parameters."""
    for edge in parts(face, TopAbs_EDGE):
        curve = BRepAdaptor_Curve2d(TopoDS.Edge(edge), face)
        along = np.linspace(curve.FirstParameter(), curve.LastParameter(), 9)
        uv = np.array([curve.Value(s).Coord() for s in along])
        if (abs(uv[:, :, None] - bounds) / np.diff(bounds)).min(axis=(1, 2)).max() > 1e-4:
            return True
    return False


def _spline(surface: Any, bounds: tuple[float, ...]) -> Any:
    """The piece of a surface within `bounds`, as a B-spline surface that is not periodic."""
    if not isinstance(surface, Geom_BSplineSurface) or not np.allclose(
        bounds, surface.Bounds(), rtol=1e-12, atol=1e-12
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
    """The bounds, less the round-off by which they pass the surface's own."""
    own, periodic = surface.Bounds(), (surface.IsUPeriodic(), surface.IsVPeriodic())
    return [
        value if periodic[k // 2] else float(np.clip(value, *own[k - k % 2 :][:2]))
        for k, value in enumerate(bounds)
    ]
