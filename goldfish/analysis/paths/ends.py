"""Where a path ends: at a load factor, or at a displacement."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from goldfish.analysis.paths.corrector import Corrected, corrected
from goldfish.analysis.paths.equations import Equations
from goldfish.analysis.paths.points import Metric, Point
from goldfish.analysis.sampling import lagrange_sites
from goldfish.splines.atlas import collocation
from goldfish.values import Floats, norms

_LANDINGS = 4
"""The point that moves most may change with each correction, or turn. Two corrections are usual."""
_ON_THE_END = 1e-9
"""The share by which a state may miss it."""
_BESIDE_CRITICAL = 1e-4
"""So near a critical point, in the `Metric`, the cubic is better than a correction can be."""


@dataclass
class Ends:
    """The largest load `factor`, and the largest `displacement` of any Lagrange node."""

    equations: Equations
    factor: float
    displacement: float

    def __post_init__(self) -> None:
        geometry = self.equations.model.geometry
        sites = lagrange_sites(geometry)
        (self._at_nodes,) = collocation(geometry.atlas, sites.patch[:, 0], sites.uv[:, 0])

    def largest_displacement(self, state: Floats) -> float:
        """That of a state."""
        return float(norms(self._at_nodes @ self.equations.displacement(state)).max())

    def excess(self, state: Floats) -> float:
        """Positive beyond an end, as a share of that."""
        return (
            max(state[-1] / self.factor, self.largest_displacement(state) / self.displacement) - 1
        )

    def is_at_factor(self, state: Floats) -> bool:
        """Whether the nearer end is that of the load factor."""
        return bool(state[-1] / self.factor >= self.largest_displacement(state) / self.displacement)

    def gradient(self, state: Floats) -> Floats:
        """That of the `excess`."""
        if self.is_at_factor(state):
            return np.append(np.zeros(len(state) - 1), 1 / self.factor)
        motions = self._at_nodes @ self.equations.displacement(state)
        node = int(norms(motions).argmax())
        direction = motions[node] / (norms(motions[node]) * self.displacement)
        slopes = np.outer(self._at_nodes[node].toarray(), direction)
        by_factor = np.vdot(slopes, self.equations.residual.prescribed)
        return np.append(self.equations.free(slopes), by_factor)

    def landed(self, metric: Metric, first: Point, second: Point) -> Corrected:
        """The point at which the path between two others reaches an end."""
        cubic = metric.cubic(first, second)
        share = brentq(lambda share: self.excess(cubic(share)), 0, 1, xtol=_ON_THE_END)
        state, direction = cubic(share), cubic(share, 1)
        if second.kind is not None and metric.length(second.state - state) < _BESIDE_CRITICAL:
            return Corrected(Point(state, direction, first.unstable), self.equations.factors(state))
        reach = metric.length(second.state - first.state)
        for _ in range(_LANDINGS):
            normal = self.gradient(state)
            state = state - self.excess(state) / (normal @ direction) * direction
            found = corrected(self.equations, metric, state, normal, reach)
            state, direction = found.point.state, found.point.direction
            if abs(self.excess(state)) <= _ON_THE_END:
                break
        if self.is_at_factor(state):
            state[-1] = self.factor
        return found
