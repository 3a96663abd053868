"""What can be read from a displacement: values at points, and their extremes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.stress.failure import FailureGauges
from goldfish.analysis.stress.gauges import HEIGHTS, Gauges, StressField, stress_field, von_mises
from goldfish.analysis.stress.peaks import FailurePeak, StressPeak, failure_peak, peak_of
from goldfish.analysis.stress.resultants import (
    LEAST_SINE,
    Resultants,
    SurfaceTensors,
    normals_at,
    sines,
    tensors_at,
    unit,
)
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.patches.locating import as_points, locate_each, locate_sides, point_name
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import POSITION, THICKNESS, Fields
from goldfish.values import Floats, Ints, listing, show, vector

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell

_SEARCH_POINTS = 9
"""Along each side of the grid on which the largest displacement is sought."""
_SEARCH_SHRINKAGE = 3
"""Each grid is this many times smaller than the last, and so still covers a step of that."""
_SEARCH_LEVELS = 8
"""The last grid's step is 4e-5 elements. At a smooth peak the error is of its square's order."""
_EQUAL_STRESS = 1e-9
"""Of sides whose stresses differ by a smaller share, the first is taken, not round-off's choice."""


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
        self._model.sections.require_von_mises(range(len(self.shell.geometry)), "max_von_mises")
        gauges = self._all_gauges
        stresses = von_mises(gauges.read(self._model, self._fields), HEIGHTS[None])
        return peak_of(self._model, self._fields[POSITION], self.case, gauges.sites, stresses)

    @property
    def max_failure(self) -> float:
        """The load over the load at which a section first fails, so that one is the limit.

        For `Isotropic` it is the von Mises stress over the `strength`. It is read at the same
        places as `max_von_mises`, and so grows with refinement where its peak is singular.
        """
        return float(self._all_failures[1].max())

    @cached_property
    def failure_peak(self) -> FailurePeak:
        """The face, the ply and the mode of `max_failure`."""
        return self._failure_peak_among(np.arange(len(self._all_gauges.sites)))

    @cached_property
    def failure_peaks(self) -> Mapping[int, FailurePeak]:
        """The same for each face, by its number."""
        faces = np.array([piece.face for piece in self.shell.geometry.pieces])
        of_places = faces[self._all_gauges.sites.patch[:, 0]]
        return {
            face: self._failure_peak_among(np.flatnonzero(of_places == face))
            for face in np.unique(faces).tolist()
        }

    @cached_property
    def _all_failures(self) -> tuple[FailureGauges, Floats]:
        gauges = FailureGauges(self._model, self._all_gauges, "max_failure")
        return gauges, gauges.read(self._fields).ratios

    def _failure_peak_among(self, places: Ints) -> FailurePeak:
        gauges, ratios = self._all_failures
        row, number = divmod(int(ratios[:, places].argmax()), len(places))
        place = int(places[number])
        ratio = gauges.describe(self._fields, row, place, float(ratios[row, place]))
        site = gauges.gauges.sites[np.array([place])]
        return failure_peak(self._model, self._fields[POSITION], self.case, site, ratio)

    @property
    def _stress_field(self) -> StressField:
        return stress_field(self._model)

    @property
    def _all_gauges(self) -> Gauges:
        return self._stress_field.gauges_on(range(len(self.shell.geometry)))

    def displacement_at(self, point: ArrayLike, patch: Selection = None) -> Floats:
        """The displacement ``(3,)`` of a point of the mid-surface, on any or the given patch.

        Points ``(n, 3)`` give ``(n, 3)``.
        """
        points = as_points(point)
        sites = locate_each(self.shell.geometry, points, patch)
        return self.displacements(sites).reshape(points.shape)

    def stress_at(
        self, point: ArrayLike, surface: str | None = None, patch: Selection = None
    ) -> Any:
        """The von Mises stress at a point of the mid-surface: the larger of top and bottom.

        `surface` picks ``"top"`` (where the normal points), ``"middle"`` or ``"bottom"``.
        On a junction it is that of the worse side, unless `patch` picks one.
        One point gives a float, and points ``(n, 3)`` give ``(n,)``.
        """
        points = as_points(point)
        sides, owner = locate_sides(self.shell.geometry, points, patch)
        return _as_asked(_largest(self.stresses(sides, surface), owner), points)

    def failure_at(self, point: ArrayLike, mode: str | None = None, patch: Selection = None) -> Any:
        """The load over that at which the section at a point fails: in any mode, or in one.

        Junctions and several points are as for `stress_at`.
        """
        points = as_points(point)
        sides, owner = locate_sides(self.shell.geometry, points, patch)
        return _as_asked(_largest(self.failures(sides, mode), owner), points)

    def resultants_at(
        self, point: ArrayLike, direction: ArrayLike = (1, 0, 0), patch: Selection = None
    ) -> Resultants:
        """The forces N and the moments M per length, at a point or at points ``(n, 3)``.

        Each is (xx, yy, xy), where x is `direction` projected on the unloaded surface and z is the
        patch's normal. On a junction or a jump they are those of the side with the larger von Mises
        stress, unless `patch` picks one. A side to which `direction` is normal, as a rib is to the
        span, is passed over.
        """
        geometry = self.shell.geometry
        points = as_points(point)
        axis = checked_direction(direction)
        sides, owner = locate_sides(geometry, points, patch)
        has_frame = sines(axis, normals_at(geometry, sides)) >= LEAST_SINE
        refused = np.setdiff1d(owner, owner[has_frame])
        if len(refused):
            k = refused[0]
            raise ModelError(
                f"{point_name(points, k)} {show(points.reshape(-1, 3)[k])} lies on "
                f"{geometry.label(*sides.patch[owner == k, 0])}, whose normal there is along the "
                f"direction {show(axis)}, so that gives no x axis. Give a direction= that lies in "
                "the surface."
            )
        usable = np.flatnonzero(has_frame)
        forces, moments = self._worst_tensors(sides[usable], owner[usable]).along(axis)
        return Resultants(forces.reshape(points.shape), moments.reshape(points.shape))

    def displacements(self, sites: Sites) -> Floats:
        """The displacements ``(points, 3)`` at points given by patch and parameters."""
        return field_at(self._model, self.coefficients, sites)

    def stresses(self, sites: Sites, surface: str | None = None) -> Floats:
        """What `stress_at` gives, at points given by patch and parameters."""
        if surface not in HEIGHTS:
            raise ModelError(f"The surface is 'top', 'middle' or 'bottom', not {surface!r}.")
        self._model.sections.require_von_mises(np.unique(sites.patch).tolist(), "The stress")
        gauges = self._stress_field.gauges_at(sites)
        values = von_mises(gauges.read(self._model, self._fields), HEIGHTS[surface]).max(axis=0)
        return _largest(values, gauges.owner)

    def resultant_tensors(self, sites: Sites) -> SurfaceTensors:
        """What `resultants_at` gives, in global axes, at points given by patch and parameters."""
        return self._worst_tensors(sites, np.arange(len(sites)))

    def failures(self, sites: Sites, mode: str | None = None) -> Floats:
        """What `failure_at` gives, at points given by patch and parameters."""
        by_mode = self.failures_by_mode(sites)
        if mode is None:
            return np.asarray(np.max([np.zeros(len(sites)), *by_mode.values()], axis=0))
        if mode not in by_mode:
            raise ModelError(
                f"No section there fails in the mode {mode!r}. Give one of "
                f"{listing(map(repr, by_mode))}."
            )
        return by_mode[mode]

    def failures_by_mode(self, sites: Sites) -> dict[str, Floats]:
        """The same for each mode. It is zero where the section has no such mode."""
        gauges = FailureGauges(self._model, self._stress_field.gauges_at(sites), "Failure")
        ratios = gauges.read(self._fields).ratios
        return {
            mode: _largest((ratios * (gauges.mode_of == k)).max(axis=0), gauges.gauges.owner)
            for k, mode in enumerate(gauges.modes)
        }

    def _worst_tensors(self, sides: Sites, owner: Ints) -> SurfaceTensors:
        """The resultants of each owner, on that of its sides which has the largest stress."""
        gauges = self._stress_field.gauges_at(sides)
        places = np.flatnonzero(~gauges.is_floor)
        owners = owner[gauges.owner[places]]
        parts = gauges.read(self._model, self._fields)[:, places]
        stresses = von_mises(parts, HEIGHTS[None]).max(axis=0)
        is_lower = stresses < (1 - _EQUAL_STRESS) * _largest(stresses, owners)[owners]
        _, firsts = np.unique(owners[~is_lower], return_index=True)
        chosen = places[~is_lower][firsts]
        return tensors_at(self.shell.geometry, self._model, self._fields, gauges, chosen)


def thickness_at(shell: Shell, points: ArrayLike) -> Any:
    """The thickness at a point, or at points ``(n, 3)``; on a junction, of the thinner side."""
    asked = as_points(points)
    sides, owner = locate_sides(shell.geometry, asked)
    values = field_at(shell.model, shell.design[THICKNESS], sides)[:, 0]
    return _as_asked(-_largest(-values, owner), asked)


def checked_direction(direction: ArrayLike) -> Floats:
    """A user's direction for the x axis of the resultants, as a unit vector."""
    given = vector(direction, "The direction")
    if not given.any():
        raise ModelError("The direction is zero. Give a vector that lies in the surface.")
    return unit(given / abs(given).max())


def _largest(values: Floats, owner: Ints) -> Floats:
    """The largest value of each owner. They are numbered from zero, and each has some."""
    largest = np.full(owner.max(initial=-1) + 1, -np.inf)
    np.maximum.at(largest, owner, values)
    return largest


def _as_asked(values: Floats, points: Floats) -> float | Floats:
    """One number for a single point, and else all."""
    return float(values[0]) if points.ndim == 1 else values
