"""Solids that OpenCASCADE builds, in millimetres. Profiles lie in x and z, and run along y."""

import numpy as np
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakePolygon,
    BRepBuilderAPI_Transform,
)
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakePrism,
    BRepPrimAPI_MakeSphere,
)
from OCP.gp import gp_Ax1, gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.ShapeUpgrade import ShapeUpgrade_UnifySameDomain
from OCP.TopAbs import TopAbs_EDGE
from OCP.TopoDS import TopoDS

from goldfish.cad.kernel.faces import parts


def box(x, y, z, at=(0, 0, 0)):
    return BRepPrimAPI_MakeBox(gp_Pnt(*at), x, y, z).Shape()


def rod(radius, length, at=(0, 0, 0), axis=(0, 1, 0), seam=None):
    frame = gp_Ax2(gp_Pnt(*at), gp_Dir(*axis))
    if seam:
        frame.SetXDirection(gp_Dir(*seam))
    return BRepPrimAPI_MakeCylinder(frame, radius, length).Shape()


def ball(radius):
    return BRepPrimAPI_MakeSphere(radius).Shape()


def cut(shape, *tools):
    for tool in tools:
        shape = BRepAlgoAPI_Cut(shape, tool).Shape()
    return shape


def fused(shape, *others):
    for other in others:
        shape = BRepAlgoAPI_Fuse(shape, other).Shape()
    merger = ShapeUpgrade_UnifySameDomain(shape)
    merger.Build()
    return merger.Shape()


def prism(corners, length):
    outline = BRepBuilderAPI_MakePolygon()
    for x, z in corners:
        outline.Add(gp_Pnt(x, 0, z))
    outline.Close()
    face = BRepBuilderAPI_MakeFace(outline.Wire(), True).Face()
    return BRepPrimAPI_MakePrism(face, gp_Vec(0, length, 0)).Shape()


def turned(shape):
    motion = gp_Trsf()
    motion.SetRotation(gp_Ax1(gp_Pnt(300, -200, 50), gp_Dir(1, 2, 3)), 1.1)
    return BRepBuilderAPI_Transform(shape, motion, True).Shape()


def rounded(shape, radius):
    maker = BRepFilletAPI_MakeFillet(shape)
    for edge in parts(shape, TopAbs_EDGE):
        maker.Add(radius, TopoDS.Edge(edge))
    return maker.Shape()


def tube(outer, inner, length, **place):
    return cut(rod(outer, length, **place), rod(inner, length, **place))


def bent(radius, thickness=2):
    """An L of 60 x 40 outside and 100 long, with this inner radius."""

    def quadrant(r, inset):
        legs = (
            box(100, 100, 100, (inset + r, 0, inset)),
            box(100, 100, 100, (inset, 0, inset + r)),
        )
        return fused(rod(r, 100, (inset + r, 0, inset + r)), *legs)

    sheet = cut(quadrant(radius + thickness, 0), quadrant(radius, thickness))
    return cut(sheet, box(200, 100, 200, (60, 0, -9)), box(200, 100, 200, (-9, 0, 40)))


def tee():
    return fused(box(40, 400, 2, (-20, 0, 0)), box(1, 400, 30, (-0.5, 0, 0)))


def stepped():
    return fused(box(20, 100, 4), box(20, 200, 2))


def vee(degrees):
    """Two legs whose mid-lines are 50 long, 2 thick, with a sharp fold."""
    angle = np.radians(degrees)
    end, normal = 50 * np.array([np.cos(angle), np.sin(angle)]), (-np.sin(angle), np.cos(angle))
    mitre = np.array([-np.tan(angle / 2), 1])
    return prism([(-50, 1), mitre, end + normal, end - normal, -mitre, (-50, -1)], 80)


PI = np.pi

# Each has its builder, and the area of its mid-surfaces for each thickness.
THIN = {
    "plate": (lambda: box(200, 50, 2), {2: 10000}),
    "foil": (lambda: box(1000, 800, 0.3), {0.3: 8e5}),
    "bend with holes": (
        lambda: cut(
            bent(3), rod(6, 9, (30, 50, -3), (0, 0, 1)), rod(4, 9, (-3, 30, 22), (1, 0, 0))
        ),
        {2: 100 * (55 + 35 + 2 * PI) - 52 * PI},
    ),
    "tight bend": (lambda: bent(0.5), {2: 100 * (57.5 + 37.5 + 0.75 * PI)}),
    "fold with a round outside": (
        lambda: cut(
            fused(rod(4, 100, (4, 0, 4)), box(56, 100, 4, (4, 0, 0)), box(4, 100, 36, (0, 0, 4))),
            box(99, 100, 99, (2, 0, 2)),
        ),
        {2: 9800},
    ),
    "open corner": (
        lambda: fused(box(60, 60, 2), box(57.5, 2, 30, (2.5, 0, 0)), box(2, 60, 30)),
        {2: 59 * 59 + 0.5 + 29 * (57.5 + 60)},
    ),
    "shallow fold": (lambda: vee(12), {2: 8000}),
    "sharp fold": (lambda: vee(130), {2: 8000}),
    "T": (tee, {2: 16000, 1: 29 * 400}),
    "filleted T": (
        lambda: cut(
            fused(
                box(80, 100, 2, (-40, 0, 0)),
                box(2, 100, 50, (-1, 0, 0)),
                box(8, 100, 5, (-4, 0, 0)),
            ),
            rod(3, 100, (4, 0, 5)),
            rod(3, 100, (-4, 0, 5)),
        ),
        {2: 8000 + 4900},
    ),
    "I": (
        lambda: fused(box(40, 200, 3), box(40, 200, 3, (0, 0, 57)), box(2, 200, 60, (19, 0, 0))),
        {3: 16000, 2: 57 * 200},
    ),
    "cross": (
        lambda: fused(box(60, 100, 2, (-30, 0, -1)), box(2, 100, 60, (-1, 0, -30))),
        {2: 12000},
    ),
    "box section": (lambda: cut(box(40, 200, 30), box(36, 200, 26, (2, 0, 2))), {2: 132 * 200}),
    "tray with a divider": (
        lambda: cut(box(100, 60, 30), box(47, 56, 30, (2, 2, 2)), box(47, 56, 30, (51, 2, 2))),
        {2: 98 * 58 + 29 * (2 * 98 + 3 * 58)},
    ),
    "hollow box": (
        lambda: cut(box(100, 60, 40), box(96, 56, 36, (2, 2, 2))),
        {2: 2 * (98 * 58 + 98 * 38 + 58 * 38)},
    ),
    "short rib": (
        lambda: fused(box(100, 60, 2), box(50, 3, 20, (20, 30, 0))),
        {2: 6000, 3: 50 * 19},
    ),
    "gusset": (
        lambda: fused(
            box(60, 80, 2),
            box(2, 80, 60),
            cut(prism([(2, 2), (42, 2), (2, 42)], 41), box(99, 40, 99)),
        ),
        {2: 118 * 80, 1: 42**2 / 2},
    ),
    "tube": (lambda: tube(21, 19, 400), {2: 40 * PI * 400}),
    "tube with two seams": (
        lambda: cut(rod(200.2, 300), rod(199.8, 300, seam=(1, 0, 2))),
        {0.4: 400 * PI * 300},
    ),
    "tube with a hole": (
        lambda: cut(tube(31, 29, 100), rod(5, 40, (0, 50, 0), (1, 0, 0))),
        {2: 6000 * PI - 25 * PI},
    ),
    "half pipe": (lambda: cut(tube(31, 29, 100), box(80, 100, 40, (-40, 0, 0))), {2: 3000 * PI}),
    "cup": (lambda: cut(rod(31, 60), rod(29, 60, (0, 3, 0))), {2: 60 * PI * 58.5, 3: 900 * PI}),
    "flanged tube": (
        lambda: fused(tube(21, 19, 80), tube(45, 19, 3)),
        {2: 40 * PI * 78.5, 3: PI * (45**2 - 20**2)},
    ),
    "dome": (lambda: cut(ball(51), ball(49), box(200, 200, 99, (-99, -99, -99))), {2: 5000 * PI}),
    "drawn tray": (
        lambda: cut(
            rounded(box(100, 60, 60), 8),
            rounded(box(96, 56, 56, (2, 2, 2)), 6),
            box(200, 200, 60, (-9, -9, 30)),
        ),
        {2: 84 * 44 + 256 * 22 + (256 + 88) * 3.5 * PI + 2 * PI * 49},
    ),
    "small boss": (lambda: fused(box(100, 60, 2), rod(3, 12, (30, 30, 0), (0, 0, 1))), {2: 6000}),
    # A step's riser has the thinner wall's thickness.
    "step": (stepped, {4: 2000, 2: 2000 + 20}),
    "even step": (lambda: fused(box(40, 100, 4), box(40, 200, 2, (0, 0, 1))), {4: 4000, 2: 4000}),
    "stepped tube": (
        lambda: fused(tube(32, 29, 50), tube(31, 29, 100)),
        {3: 61 * PI * 50, 2: 60 * PI * 50 + PI * (30.5**2 - 30**2)},
    ),
    "pocket": (
        lambda: cut(box(120, 80, 4), box(60, 40, 4, (20, 20, 2))),
        {4: 9600 - 2400, 2: 2400 + 200},
    ),
}
