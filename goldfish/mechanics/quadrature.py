"""Adaptive quadrature, for a user's function that jumps or peaks inside an element.

The cells with the largest errors are halved until the sum of the errors is small (Berntsen,
Espelid and Genz, ACM TOMS 17, 1991). Two Gauss rules estimate the error where the function is
smooth. Interval arithmetic finds the jumps and the narrow peaks, which both rules can miss.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from goldfish.errors import warn
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import Cells
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.fields import POSITION, Field
from goldfish.mechanics.forms import Form
from goldfish.mechanics.intervals import INTERVALS, Interval, interval
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import NUMPY, Scalar, Value, Vector, as_vector, raw
from goldfish.splines.atlas import interpolate
from goldfish.values import Floats, Ints, show

# Errors are relative to the integral of the function's magnitude.
_GOALS = ((1e-6, 500), (2e-4, 20_000))
"""The error to reach, and the most cells to add for it. A jump along a parameter line meets the
first goal with few cells. A slanted one needs a thousand times more, and gets the second."""
_NEGLIGIBLE = 1e-4
"""The elements' own Gauss points are kept if they are this close."""
_DOUBTFUL = 5e-3
"""An error above this, the accuracy to which results are verified, gets a warning."""
_ON_A_JUMP = 0.05
"""A Gauss rule's mean error on a jump that lies anywhere in its cell, over height times area."""
_HIDDEN_PEAK = 4.0
"""Bounds are loose. One that is this many times the largest sample may still hide a peak."""
_MOST_HALVINGS = 80
"""Forty each way bring a cell down to round-off."""
_SMALL_CELL = 1 / 8
"""On this share of an element's sides the basis is so nearly linear that two points do."""
_WORST_SHARE = 1 / 4
"""Cells with this share of the largest error are halved together. Halving a cell about halves its
error, so they would all be next in turn."""
_PROBE_RANGE = (1e-3, 2e-3)
"""Of the model's size: the values of all fields but the position, small as displacements are."""
_PROBE_DATUM = 0.3
"""The value of every datum. Any will do that is also a Poisson's ratio."""


def resolved(form: Form, geometry: Geometry, what: str) -> Form:
    """The form on quadrature points that resolve its formula; `what` names it in a warning."""
    if form.cells is None:
        return form
    integrand = _Integrand(form, geometry)
    plain = integrand.estimate(form.cells, np.arange(len(form.cells)))
    fine = integrand.adapted(plain)
    size = fine.magnitude.sum()
    if size > 0 and fine.error.sum() > _DOUBTFUL * size:
        worst = fine.cells[np.array([fine.error.argmax()])].gauss_points(1)
        warn(
            f"The quadrature does not resolve the function of {what} near "
            f"{show(worst.positions(geometry.atlas)[0])}, so its total is uncertain by about "
            f"{fine.error.sum() / size:.1%}. Smooth the function, or give a box() as the region."
        )
    by_element = np.bincount(fine.element, fine.integral)
    if abs(by_element - plain.integral).sum() <= _NEGLIGIBLE * size:
        return form
    return replace(form, domain=_points_of(fine, form.cells, integrand))


def warn_if_unresolved(form: Form, geometry: Geometry, what: str) -> None:
    """Warn if a change of shape has moved a formula's jumps away from its quadrature points."""
    if form.cells is None:
        return
    integrand = _Integrand(form, geometry)
    fine = integrand.adapted(integrand.estimate(form.cells, np.arange(len(form.cells))))
    points = form.domain
    if not isinstance(points, Sites):
        points = form.cells.gauss_points(integrand.order)
    values, measures = integrand.at(points)
    error = abs(values @ measures - fine.integral.sum())
    size = fine.magnitude.sum()
    if size > 0 and error > _DOUBTFUL * size:
        warn(
            f"The quadrature does not resolve the function of {what} on the changed shape: its "
            f"total is {error / size:.1%} off. The function jumps at fixed places "
            "in space, and the surface has moved past them. Smooth it, or select with patches=."
        )


@dataclass(frozen=True)
class _Estimates:
    """For each cell: the element that it lies in, its integral, that of |f|, and its error."""

    cells: Cells
    element: Ints
    integral: Floats
    magnitude: Floats
    error: Floats

    def with_halves(self, halved: np.ndarray, halves: "_Estimates") -> "_Estimates":
        """These cells, with the `halved` ones replaced."""
        columns = (
            np.concatenate([getattr(self, name)[~halved], getattr(halves, name)])
            for name in ("element", "integral", "magnitude", "error")
        )
        return _Estimates(Cells.join([self.cells[~halved], halves.cells]), *columns)


class _Integrand:
    """A form's formula as a function of the place alone."""

    def __init__(self, form: Form, geometry: Geometry) -> None:
        self._form = form
        self._atlas = geometry.atlas
        self._size = geometry.size
        self.order = 1 + max(max(geometry.patches[index].degree) for index in form.patches)

    def _evaluate(self, position: Sequence[Vector], constant: Callable[[float], Scalar]) -> Value:
        source = _Probe(position, self._size, constant)
        with np.errstate(all="ignore"):
            return raw(self._form.formula(Point(source, self._form.kinematics, self._form.law)))

    def _jets(self, sites: Sites) -> Floats:
        atlas = self._atlas
        return interpolate(atlas, atlas.points, sites.patch[:, 0], sites.uv, self._form.rows)

    def at(self, sites: Sites) -> tuple[Floats, Floats]:
        """The values at quadrature points, and the area or length that each stands for."""
        jets = self._jets(sites)
        rows = [as_vector(*(Scalar(c, NUMPY) for c in row)) for row in jets.transpose(1, 2, 0)]
        values = np.broadcast_to(self._evaluate(rows, _as_number), len(sites))
        if sites.area is None:
            measures = np.linalg.norm(sites.tangents(self._atlas), axis=1)
        else:
            measures = sites.area * np.linalg.norm(np.cross(jets[:, 1], jets[:, 2]), axis=1)
        # The engine reports a function that is not finite.
        return np.where(np.isfinite(values), values, 0.0), measures

    def _bounds(self, cells: Cells) -> tuple[Floats, Floats, np.ndarray]:
        """The range of values in each cell, the largest magnitude, and whether it may jump."""
        boxes = cells.extents(self._atlas)[0]
        # The position ranges over the cell's box; its derivatives are those at the centre.
        centres = self._jets(cells.gauss_points(1)).transpose(1, 2, 0)
        rows = [[Interval(c, c) for c in row] for row in centres]
        rows[0] = [Interval(*ends) for ends in boxes.transpose(2, 1, 0)]
        position = [as_vector(*(Scalar(c, INTERVALS) for c in row)) for row in rows]
        found = interval(self._evaluate(position, _as_interval))
        low, high, jumps, _ = np.broadcast_arrays(found.low, found.high, found.jumps, cells.patch)
        bounded = np.isfinite(low) & np.isfinite(high)
        low = np.where(bounded, low, 0.0)
        high = np.where(bounded, high, 0.0)
        return high - low, np.maximum(abs(low), abs(high)), jumps

    def _moments(self, cells: Cells, count: int) -> tuple[Floats, Floats, Floats]:
        """The integrals of f, f u and f v in each cell's own frame; and what `at` gives."""
        points = cells.gauss_points(count)
        values, measures = (a.reshape(len(cells), -1) for a in self.at(points))
        offsets = cells.gauss_shares(count) - 0.5
        weights = np.column_stack([np.ones(len(offsets)), offsets])
        if cells.are_segments:
            weights = weights[:, :2]
        return (values * measures) @ weights, values, measures

    def integrals(self, cells: Cells, count: int) -> Floats:
        """That over each cell, by so many Gauss points each way."""
        return self._moments(cells, count)[0][:, 0]

    def estimate(self, cells: Cells, element: Ints) -> _Estimates:
        """Integrate over each cell. Two rules may agree by chance, but hardly in three moments."""
        moments, values, measures = self._moments(cells, self.order)
        finer_moments, _, _ = self._moments(cells, self.order + 1)
        error = abs(finer_moments - moments).sum(axis=1)
        spread, peak, jumps = self._bounds(cells)
        unseen = jumps | (peak > _HIDDEN_PEAK * abs(values).max(axis=1))
        jump_error = _ON_A_JUMP * spread * measures.sum(axis=1)
        error = np.maximum(error, np.where(unseen, jump_error, 0.0))
        magnitude = (abs(values) * measures).sum(axis=1)
        return _Estimates(cells, element, moments[:, 0], magnitude, error)

    def _best_axis(self, cells: Cells) -> Ints:
        """The parameter to halve: that which confines a jump to one half, or else the longer."""
        if cells.are_segments:
            return cells.widths.argmax(axis=1)
        longer = cells.extents(self._atlas)[1].argmax(axis=1)
        shorter = 1 - longer
        confines = self._halves_with_jumps(cells, shorter) < self._halves_with_jumps(cells, longer)
        return np.where(confines, shorter, longer)

    def _halves_with_jumps(self, cells: Cells, axis: Ints) -> Ints:
        """For each cell, how many of its two halves along its `axis` may hold a jump."""
        _, _, jumps = self._bounds(cells.halves(axis))
        return jumps.reshape(2, -1).sum(axis=0)

    def adapted(self, found: _Estimates) -> _Estimates:
        """Halve the worst cells until one of the `_GOALS` is met, or its cells are used up."""
        elements = len(found.cells)
        for _ in range(_MOST_HALVINGS):
            added = len(found.cells) - elements
            goal = next((error for error, most in _GOALS if added < most), None)
            if goal is None or found.error.sum() <= goal * found.magnitude.sum():
                break
            halved = found.error >= _WORST_SHARE * found.error.max()
            halves = found.cells[halved].halves(self._best_axis(found.cells[halved]))
            estimates = self.estimate(halves, np.tile(found.element[halved], 2))
            found = found.with_halves(halved, estimates)
        return found


def _as_number(value: float) -> Scalar:
    return Scalar(np.float64(value), NUMPY)


def _as_interval(value: float) -> Scalar:
    return Scalar(interval(value), INTERVALS)


@dataclass(frozen=True)
class _Probe:
    """A `Source` with the true position, and with arbitrary small constants for all other fields.

    The constants have no simple ratios, so that no term of a formula cancels by chance. `constant`
    makes them numbers of the same kind as the position's.
    """

    position: Sequence[Vector]
    size: float
    constant: Callable[[float], Scalar]

    def jet(self, field: Field) -> Sequence[Vector]:
        if field in (POSITION, POSITION.baseline):
            return self.position
        shape = (len(self.position), field.components)
        values = np.random.default_rng(0).uniform(*_PROBE_RANGE, shape) * self.size
        return [as_vector(*map(self.constant, row)) for row in values]

    def datum(self, name: str) -> Value:
        return self.constant(_PROBE_DATUM)


def _points_of(fine: _Estimates, elements: Cells, integrand: _Integrand) -> Sites:
    """Gauss points in all cells, element after element."""
    small = (fine.cells.widths - _SMALL_CELL * elements.widths[fine.element]).max(axis=1) <= 0
    # The function may still vary too much for two points, however plain the basis is.
    allowed = fine.error + _GOALS[0][0] * fine.magnitude
    small &= abs(integrand.integrals(fine.cells, 2) - fine.integral) <= allowed
    parts = []
    owners = []
    for chosen, count in ((~small, integrand.order), (small, 2)):
        if chosen.any():
            parts.append(fine.cells[chosen].gauss_points(count))
            owners.append(np.repeat(fine.element[chosen], len(parts[-1]) // chosen.sum()))
    return Sites.join(parts)[np.argsort(np.concatenate(owners), kind="stable")]
