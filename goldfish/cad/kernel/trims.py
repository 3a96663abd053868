"""The boundary of a trimmed face, as polylines in its surface's parameters."""

from typing import Any

import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Curve2d
from OCP.BRepTools import BRepTools_WireExplorer
from OCP.TopAbs import TopAbs_REVERSED
from OCP.TopoDS import TopoDS

from goldfish.values import Floats

_TURN = np.radians(0.8)


def edges_of(wire: Any, face: Any, scale: Floats) -> list[Floats]:
    """The edges of a loop in their order and direction; `scale` is the length per parameter."""
    explorer, edges = BRepTools_WireExplorer(TopoDS.Wire(wire), face), []
    while explorer.More():
        line = _polyline(BRepAdaptor_Curve2d(explorer.Current(), face), scale)
        edges.append(line[::-1] if explorer.Current().Orientation() == TopAbs_REVERSED else line)
        explorer.Next()
    return edges


def _polyline(curve: Any, scale: Floats) -> Floats:
    """Points on a curve, so many that it turns by under a degree at each but at its corners."""
    at = np.linspace(curve.FirstParameter(), curve.LastParameter(), 17)
    points = np.array([curve.Value(s).Coord() for s in at])
    for _ in range(14):
        chords = np.diff(points * scale, axis=0) @ (1, 1j)
        turning = abs(np.angle(chords[1:] * chords[:-1].conj())) > _TURN
        halve = (np.r_[turning, False] | np.r_[False, turning]) & (
            abs(chords) > 2e-5 * abs(chords).sum()
        )
        if not halve.any():
            break
        new, places = ((at[1:] + at[:-1]) / 2)[halve], np.flatnonzero(halve) + 1
        at, points = (
            np.insert(at, places, new),
            np.insert(points, places, [curve.Value(s).Coord() for s in new], axis=0),
        )
    return points
