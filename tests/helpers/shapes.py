"""CAD files that OpenCASCADE writes, so that the reader is not checked against our own writer.

Lengths are millimetres here.
"""

from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakePolygon,
    BRepBuilderAPI_MakeWire,
)
from OCP.BRepGProp import BRepGProp
from OCP.gp import gp_Ax2, gp_Circ, gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.IGESControl import IGESControl_Writer
from OCP.Interface import Interface_Static
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopoDS import TopoDS, TopoDS_Compound

from goldfish.cad.kernel.export import surface_of
from goldfish.cad.records import Spline


def save(shape, path, parameter_curves=True):
    """Write a shape as IGES or STEP."""
    if path.suffix == ".igs":
        writer = IGESControl_Writer("MM", 0)
        writer.AddShape(shape)
    else:
        writer = STEPControl_Writer()
        Interface_Static.SetIVal_s("write.surfacecurve.mode", int(parameter_curves))
        writer.Model(True)
        writer.Transfer(shape, STEPControl_AsIs)
    writer.Write(str(path))
    return path


def compound(shapes):
    result, builder = TopoDS_Compound(), BRep_Builder()
    builder.MakeCompound(result)
    for shape in shapes:
        builder.Add(result, shape)
    return result


def area_of(shape):
    properties = GProp_GProps()
    BRepGProp.SurfaceProperties_s(shape, properties, 1e-9)
    return properties.Mass()


def circle(radius):
    return BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(gp_Circ(gp_Ax2(), radius)).Edge()).Wire()


def polygon(corners):
    maker = BRepBuilderAPI_MakePolygon()
    for x, y in corners:
        maker.Add(gp_Pnt(x, y, 0))
    maker.Close()
    return maker.Wire()


def bounded_plane(outer, *holes):
    maker = BRepBuilderAPI_MakeFace(outer, True)
    for hole in holes:
        maker.Add(TopoDS.Wire(hole.Reversed()))
    return maker.Face()


def _surface(patch):
    return surface_of(Spline(1e3 * patch.points, patch.knots, patch.degree, patch.weights))


def spline_face(patch):
    return BRepBuilderAPI_MakeFace(_surface(patch), 1e-7).Face()


def wire_round(patch):
    """The edges of a patch as curves in space."""
    surface, maker = _surface(patch), BRepBuilderAPI_MakeWire()
    for curve in (surface.VIso(0), surface.UIso(1), surface.VIso(1), surface.UIso(0)):
        maker.Add(BRepBuilderAPI_MakeEdge(curve).Edge())
    return maker.Wire()
