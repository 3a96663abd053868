"""What can be read from a displacement: values at points, and their extremes."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.stress.gauges import HEIGHTS, StressField, stress_field, von_mises
from goldfish.analysis.stress.peaks import StressPeak, peak_of
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import Fields
from goldfish.values import Floats

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell

_SEARCH_POINTS = 9
"""Along each side of the grid on which the largest displacement is sought."""
_SEARCH_SHRINKAGE = 3
"""Each grid is this many times smaller than the last, and so still covers a step of that."""
_SEARCH_LEVELS = 8
"""The last grid's step is 4e-5 elements. At a smooth peak the error is of its square's order."""


class Readings:
    """The part of a `Solution` that needs neither the loads nor the other ranks."""

    shell: Shell
    case: Case
    coefficients: Floats
    _model: Model
    _fields: Fields

    @cached_property
    def _lagrange_sites(self) -> Sites:
        return lagrange_sites(self.shell.geometry)

    @cached_property
    def max_displacement(self) -> float:
        """The largest length of the displacement."""
        lengths = np.linalg.norm(self.displacements(self._lagrange_sites), axis=1)
        best = self._lagrange_sites[np.array([lengths.argmax()])]
        # The peak lies between the nodes: close in on it with ever smaller grids.
        patch = self.shell.geometry.patches[best.patch[0, 0]]
        element_widths = np.array([np.diff(breaks).max() for breaks in patch.breaks])
        steps = np.linspace(-1, 1, _SEARCH_POINTS)
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 1, 2)
        for level in range(1, _SEARCH_LEVELS + 1):
            uv = np.clip(best.uv + grid * element_widths / _SEARCH_SHRINKAGE**level, 0, 1)
            near = Sites(np.repeat(best.patch, len(uv), axis=0), uv)
            lengths = np.linalg.norm(self.displacements(near), axis=1)
            best = near[np.array([lengths.argmax()])]
        return float(lengths.max())

    @property
    def max_von_mises(self) -> float:
        """The largest von Mises stress on the top and bottom surfaces; `peak` says where."""
        return self.peak.stress

    @cached_property
    def peak(self) -> StressPeak:
        """Where the largest stress lies, and whether the theory's own stress is infinite there."""
        gauges = self._stress_field.gauges_on(range(len(self.shell.geometry)))
        stresses = von_mises(gauges.read(self._model, self._fields), HEIGHTS[None])
        return peak_of(self.shell.geometry, self._model, self.case, gauges.sites, stresses)

    @property
    def _stress_field(self) -> StressField:
        return stress_field(self._model)

    def displacement_at(self, point: ArrayLike, patch: Selection = None) -> Floats:
        """The displacement ``(3,)`` of a point of the mid-surface, on any or the given patch."""
        return self.displacements(self.shell.geometry.locate(point, "The point", patches=patch))[0]

    def stress_at(
        self, point: ArrayLike, surface: str | None = None, patch: Selection = None
    ) -> float:
        """The von Mises stress at a point of the mid-surface: the larger of top and bottom.

        `surface` picks ``"top"`` (where the normal points), ``"middle"`` or ``"bottom"``.
        On a junction it is that of the worse side, unless `patch` picks one.
        """
        sides = self.shell.geometry.locate_all(point, "The point", patches=patch)
        return float(self.stresses(sides, surface).max())

    def displacements(self, sites: Sites) -> Floats:
        """The displacements ``(points, 3)`` at points given by patch and parameters."""
        return field_at(self._model, self.coefficients, sites)

    def stresses(self, sites: Sites, surface: str | None = None) -> Floats:
        """What `stress_at` gives, at points given by patch and parameters."""
        if surface not in HEIGHTS:
            raise ModelError(f"The surface is 'top', 'middle' or 'bottom', not {surface!r}.")
        gauges = self._stress_field.gauges_at(sites)
        values = von_mises(gauges.read(self._model, self._fields), HEIGHTS[surface]).max(axis=0)
        worst = np.zeros(len(sites))
        np.maximum.at(worst, gauges.owner, values)
        return worst
