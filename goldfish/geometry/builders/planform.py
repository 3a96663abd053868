"""A wing seen from above: where its sections and its spars lie along the span."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import DEFAULT_GAP
from goldfish.values import Floats, finite_array, number, positive

_STEEPEST = 85
"""In degrees. The slope of a sweep or a dihedral grows without bound towards 90°."""


@dataclass(frozen=True)
class Planform:
    """Trapezoidal panels, end to end. A station is a fraction of the span, from the root.

    Attributes:
        span: From the root to the tip, along y.
        stations: Of the root, the kinks and the tip.
        noses: The leading edge ``(panels, 3)`` at the inner end of each panel.
        chords: The chord there.
        tapers: Each panel's outer chord over its inner one.
        slopes: The rates ``(panels, 3)`` at which the leading edge moves with y.
    """

    span: float
    stations: Floats
    noses: Floats
    chords: Floats
    tapers: Floats
    slopes: Floats

    def placed(self, points: Floats, station: float) -> Floats:
        """Points of a section with a chord of one, scaled and moved to a station."""
        panel, share = self._panel(station)
        chord = self.chords[panel] * (1 + (self.tapers[panel] - 1) * share)
        distance = self.span * (station - self.stations[panel])
        return chord * points + (self.noses[panel] + distance * self.slopes[panel])

    def chord_fractions(self, spars: Floats, station: float) -> Floats:
        """Those of straight spars at a station, from their rows at the root, kinks and tip."""
        panel, share = self._panel(station)
        taper = self.tapers[panel]
        # It is x that is linear in y, so each end counts in proportion to its chord.
        weight = share * taper / (1 + (taper - 1) * share)
        return spars[panel] + weight * (spars[panel + 1] - spars[panel])

    def snapped(self, ribs: Floats) -> Floats:
        """The ribs' stations, with one that all but meets a kink moved onto it.

        The bay between the two would be narrower than the gaps across which faces are joined.
        """
        result = np.array(ribs)
        for kink in self.stations[1:-1]:
            distances = abs(result - kink)
            if (distances < DEFAULT_GAP).any():
                result[distances.argmin()] = kink
        return result

    def _panel(self, station: float) -> tuple[int, float]:
        """The panel that has a station, and the share of its width that lies inboard of it."""
        panel = int(np.searchsorted(self.stations[1:-1], station, side="right"))
        inner, outer = self.stations[panel : panel + 2]
        return panel, (station - inner) / (outer - inner)


def trapezoid(
    span: float = 10.0,
    root_chord: float = 2.5,
    taper: float = 0.5,
    sweep: float = 10.0,
    dihedral: float = 0.0,
) -> Planform:
    """One panel, whose leading edge starts at the origin."""
    return Planform(
        span=positive(span, "The span"),
        stations=np.array([0.0, 1.0]),
        noses=np.zeros((1, 3)),
        chords=np.array([positive(root_chord, "The root chord")]),
        tapers=np.array([positive(taper, "The taper")]),
        slopes=np.array([[_slope(sweep, "The sweep"), 1.0, _slope(dihedral, "The dihedral")]]),
    )


def kinked(rows: ArrayLike) -> Planform:
    """The panels between rows (y, leading edge x, chord), which may have z as a fourth number."""
    table = finite_array(rows, "The planform's rows, all of one length,")
    if table.ndim != 2 or len(table) < 2 or table.shape[1] not in (3, 4):
        raise ModelError(
            f"The planform has the shape {table.shape}. Give two or more rows (y, leading edge x, "
            "chord), or (y, leading edge x, chord, z), from the root to the tip."
        )
    y, x, chords = table.T[:3]
    z = table[:, 3] if table.shape[1] == 4 else np.zeros_like(y)
    widths = np.diff(y)
    if (widths <= 0).any():
        row = widths.argmin()
        raise ModelError(
            f"The planform's y must rise, but {y[row + 1]:g} follows {y[row]:g}. Give rows "
            "(y, leading edge x, chord) from the root to the tip, each y once."
        )
    positive(chords.min(), f"The planform's chord at y = {y[chords.argmin()]:g}")
    noses = np.column_stack([x, y, z])
    slopes = np.diff(noses, axis=0) / widths[:, None]
    angles = np.degrees(np.arctan(abs(slopes).max(axis=1)))
    if angles.max() >= _STEEPEST:
        row = angles.argmax()
        raise ModelError(
            f"The planform has a sweep or dihedral of {angles[row]:.3g}° from y = {y[row]:g} to "
            f"{y[row + 1]:g}. Keep it below {_STEEPEST}°, and give all columns in one unit."
        )
    span = float(y[-1] - y[0])
    tapers = chords[1:] / chords[:-1]
    return Planform(span, (y - y[0]) / span, noses[:-1], chords[:-1], tapers, slopes)


def _slope(angle: float, what: str) -> float:
    if abs(number(angle, what)) >= _STEEPEST:
        raise ModelError(f"{what} must lie between -85° and 85°, but is {angle:g}°.")
    return float(np.tan(np.radians(angle)))
