"""Writes surfaces as the faces of a STEP file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
from OCP.collections import Array1_double, Array1_int, Array2_double, Array2_gp_Pnt
from OCP.Geom import Geom_BSplineSurface
from OCP.gp import gp_Pnt
from OCP.IFSelect import IFSelect_RetDone
from OCP.Interface import Interface_Static
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopoDS import TopoDS_Shell

from goldfish.cad.records import Spline
from goldfish.errors import CadError

_DEGENERATE_EDGE = 1e-7
"""In millimetres: an edge shorter than this is a pole. It is OpenCASCADE's own precision."""


def write_step(path: str, splines: Sequence[Spline], unit: str) -> None:
    """Write surfaces that are given in millimetres, as one open shell labelled with `unit`."""
    writer = STEPControl_Writer()  # it defines the setting of the unit
    builder = BRep_Builder()
    shell = TopoDS_Shell()
    builder.MakeShell(shell)
    for spline in splines:
        builder.Add(shell, BRepBuilderAPI_MakeFace(surface_of(spline), _DEGENERATE_EDGE).Face())
    Interface_Static.SetCVal_s("write.step.unit", unit.upper())
    writer.Model(True)  # a new model takes up the unit
    writer.Transfer(shell, STEPControl_AsIs)
    if writer.Write(path) != IFSelect_RetDone:
        raise CadError("OpenCASCADE could not write it")


def _array(kind: Any, values: np.ndarray) -> Any:
    """An OpenCASCADE array, indexed from 1, of numbers, or of points ``(nu, nv, 3)``."""
    array = kind(*(bound for size in values.shape[:2] for bound in (1, size)))
    for index in np.ndindex(values.shape[:2]):
        value = values[index]
        array.SetValue(*(k + 1 for k in index), gp_Pnt(*value) if value.ndim else value.item())
    return array


def surface_of(spline: Spline) -> Any:
    """The OpenCASCADE surface of a spline."""
    u_knots, u_multiplicities = np.unique(spline.knots[0], return_counts=True)
    v_knots, v_multiplicities = np.unique(spline.knots[1], return_counts=True)
    weights = [] if spline.weights is None else [_array(Array2_double, spline.weights)]
    knots = [
        _array(Array1_double, u_knots),
        _array(Array1_double, v_knots),
        _array(Array1_int, u_multiplicities),
        _array(Array1_int, v_multiplicities),
    ]
    return Geom_BSplineSurface(
        _array(Array2_gp_Pnt, spline.points), *weights, *knots, *spline.degree
    )
