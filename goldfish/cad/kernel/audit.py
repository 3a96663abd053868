"""Checks that a face has each loop that its file declares: OpenCASCADE drops those that fail."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeVertex
from OCP.BRepExtrema import BRepExtrema_DistShapeShape
from OCP.gp import gp_Pnt
from OCP.TopAbs import TopAbs_WIRE
from OCP.TopoDS import TopoDS_Compound

from goldfish.cad.kernel.faces import parts
from goldfish.cad.loops import extent_of
from goldfish.values import Floats

_LOOP_TOLERANCE = 0.02
_FACE_TOLERANCE = 2e-3
"""How far a loop's point may be from the face's edges, relative to the loop's or the face's extent.
Healing moves edges by the exporter's inaccuracy, which is less; a lost loop is about its own
size away."""

_PROBES = 4
"""The points that are tried of each loop: with four, a quadrilateral cannot pass for another."""


def lost_loop(
    faces: Sequence[Any], loops: Sequence[Floats], units: Sequence[float], *, suspect: bool
) -> str:
    """The fault of the faces of one entity, if they lack one of its loops.

    Args:
        faces: What the entity has become.
        loops: Points of each loop, as written.
        units: The millimetres that a written length may stand for.
        suspect: Whether to look for each loop even if their number is right, as it is where the
            surface's own outline has taken the place of the outer loop.
    """
    if not loops:
        return ""
    wires = [wire for face in faces for wire in parts(face, TopAbs_WIRE)]
    missing = len(loops) - len(wires)
    if missing > 0:
        surface = BRep_Tool.Surface_s(faces[0])
        # A seam unites the loops at both ends of a closed surface, and any that it runs through.
        closed = surface.IsUClosed() or surface.IsVClosed()
        if not closed or missing > max(1, sum(len(loop) > 0 for loop in loops)):
            return f"Only {len(wires)} of its {len(loops)} loops can be built. Mend its edges."
    elif not suspect:
        return ""
    outline = _compound(wires)
    box = Bnd_Box()
    BRepBndLib.Add_s(outline, box)
    tolerance = _FACE_TOLERANCE * np.sqrt(box.SquareExtent())
    for number, loop in enumerate(loops, start=1):
        if len(loop) and not any(_lies_on(unit * loop, outline, tolerance) for unit in units):
            return f"Its loop {number} of {len(loops)} cannot be built on it. Mend its edges."
    return ""


def _compound(shapes: Sequence[Any]) -> Any:
    compound = TopoDS_Compound()
    builder = BRep_Builder()
    builder.MakeCompound(compound)
    for shape in shapes:
        builder.Add(compound, shape)
    return compound


def _lies_on(points: Floats, outline: Any, tolerance: float) -> bool:
    """Whether a few of the points ``(n, 3)`` of a loop, evenly spread, are on an outline."""
    tolerance = max(tolerance, _LOOP_TOLERANCE * extent_of(points))
    stride = math.ceil(len(points) / _PROBES)
    for point in points[::stride]:
        vertex = BRepBuilderAPI_MakeVertex(gp_Pnt(*point)).Vertex()
        distance = BRepExtrema_DistShapeShape(vertex, outline)
        if distance.IsDone() and distance.Value() > tolerance:
            return False
    return True
