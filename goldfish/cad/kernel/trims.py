"""The boundary of a trimmed face, as polylines in its surface's parameters."""

from typing import Any

import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Curve2d
from OCP.BRepTools import BRepTools_WireExplorer
from OCP.TopAbs import TopAbs_REVERSED
from OCP.TopoDS import TopoDS

from goldfish.values import Floats

_TURN = np.radians(0.8)
"""The largest turn at a vertex. A chord then misses a circle by 1/40,000 of its radius."""

_FIRST_POINTS = 17
"""The points to begin with: enough for a curve that winds to turn at some of them."""

_MOST_HALVINGS = 14
_SHORTEST_CHORD = 2e-5
"""Relative to the curve's length. These end the halving at a corner, whose turn never shrinks."""


def edges_of(wire: Any, face: Any, scale: Floats) -> list[Floats]:
    """The edges of a loop in their order and direction; `scale` is the length per parameter."""
    explorer = BRepTools_WireExplorer(TopoDS.Wire(wire), face)
    edges = []
    while explorer.More():
        line = _polyline(BRepAdaptor_Curve2d(explorer.Current(), face), scale)
        edges.append(line[::-1] if explorer.Current().Orientation() == TopAbs_REVERSED else line)
        explorer.Next()
    return edges


def _polyline(curve: Any, scale: Floats) -> Floats:
    """Points on a curve, so many that it turns by under a degree at each but at its corners."""
    parameters = np.linspace(curve.FirstParameter(), curve.LastParameter(), _FIRST_POINTS)
    points = np.array([curve.Value(s).Coord() for s in parameters.tolist()])
    for _ in range(_MOST_HALVINGS):
        # As complex numbers, the angle from chord a to chord b is that of b conj(a).
        chords = np.diff(points * scale, axis=0) @ (1, 1j)
        turning = abs(np.angle(chords[1:] * chords[:-1].conj())) > _TURN
        beside_turn = np.zeros(len(chords), bool)
        beside_turn[:-1] = turning
        beside_turn[1:] |= turning
        halve = beside_turn & (abs(chords) > _SHORTEST_CHORD * abs(chords).sum())
        if not halve.any():
            break
        middles = ((parameters[1:] + parameters[:-1]) / 2)[halve]
        places = np.flatnonzero(halve) + 1
        parameters = np.insert(parameters, places, middles)
        points = np.insert(
            points, places, [curve.Value(s).Coord() for s in middles.tolist()], axis=0
        )
    return points
