"""The points of a path, the distances between them, and the cubic through two."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from goldfish.analysis.paths.equations import Equations
from goldfish.values import Floats

Kind: TypeAlias = Literal["limit point", "bifurcation"]

_LEAST_MOTION = 0.1
"""Of the thickness. A shell that has moved less, as a flat plate before it buckles, counts as
having moved so far."""
_LOCAL = 0.05
"""The least weight, in all, of the part that moves most for its thickness. So the snap of one small
panel is no sharp corner of the path, while a shell that moves as a whole is not affected."""


@dataclass(frozen=True, eq=False)
class Point:
    """An equilibrium.

    Attributes:
        direction: The change of the state along the path, of any length.
        unstable: The number of negative eigenvalues of its tangent. Zero ones do not count.
        kind: That of a critical point.
        modes: At a critical point: columns whose first is the right null vector of the tangent. The
            others are null or nearly so.
    """

    state: Floats
    direction: Floats
    unstable: int
    kind: Kind | None = None
    modes: Floats | None = None

    @property
    def factor(self) -> float:
        """On the loads."""
        return float(self.state[-1])


class Metric:
    """Measures displacements and load factors against the largest that the path has had.

    So no step depends on the units, or on the size of the reference load.
    """

    def __init__(self, equations: Equations, typical: Floats) -> None:
        self._areas = equations.areas
        self._motion = _LEAST_MOTION * equations.thickness
        self._own_motions = equations.thicknesses
        self.factor = 0.0
        self.include(typical, typical)

    def include(self, state: Floats, direction: Floats) -> None:
        """Take note of a state, and of the path's direction there."""
        self._motion = max(self._motion, float(np.sqrt(self._areas @ state[:-1] ** 2)))
        self._own_motions = np.maximum(self._own_motions, abs(state[:-1]))
        self.factor = max(self.factor, abs(float(state[-1])))
        activity = (direction[:-1] / self._own_motions) ** 2
        local = _LOCAL * activity / (activity.sum() or 1.0) / self._own_motions**2
        overall = self._areas / self._motion**2
        self.weights = np.append(np.maximum(overall, local), 1 / self.factor**2)

    def length(self, change: Floats) -> float:
        """That of a change of the state."""
        return float(np.sqrt(self.weights @ change**2))

    def unit(self, change: Floats) -> Floats:
        """It over its length."""
        return change / self.length(change)

    def angle(self, first: Floats, second: Floats) -> float:
        """That between two changes, in radians."""
        return 2 * float(np.arcsin(min(self.length(self.unit(first) - self.unit(second)) / 2, 1)))

    def share(self, first: Point, second: Point, state: Floats) -> float:
        """How far a state lies along the chord between two points."""
        chord = second.state - first.state
        return float(self.weights @ (chord * (state - first.state))) / self.length(chord) ** 2

    def cubic(self, first: Point, second: Point) -> CubicHermiteSpline:
        """The path between two points, over a parameter from 0 to 1."""
        length = self.length(second.state - first.state)
        slopes = [length * self.unit(point.direction) for point in (first, second)]
        return CubicHermiteSpline([0, 1], [first.state, second.state], slopes)
