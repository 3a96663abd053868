"""Arc-length continuation with automatic steps, from rest through the critical points.

See Crisfield, Non-linear Finite Element Analysis of Solids and Structures, 1991, chapters 9 and 21.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from goldfish.analysis.paths.corrector import Corrected, corrected, exactly
from goldfish.analysis.paths.critical import Critical
from goldfish.analysis.paths.ends import Ends
from goldfish.analysis.paths.equations import Equations, StepError
from goldfish.analysis.paths.locating import classified, located
from goldfish.analysis.paths.points import Metric, Point
from goldfish.analysis.paths.start import start_of
from goldfish.values import Floats


class Resolution(NamedTuple):
    """The most that a step should have, in the `Metric`.

    Attributes:
        turn: Of the path's direction, in radians.
        sag: The distance of the path from its chord.
    """

    length: float
    turn: float
    sag: float


FOR_A_CURVE = Resolution(length=0.4, turn=0.3, sag=1e-3)
"""Straight lines between such points draw the path to a thousandth."""
FOR_THE_LIMIT = Resolution(length=1.0, turn=0.4, sag=np.inf)
"""Where only the first critical point is wanted."""

_DEFECT = 0.025
"""Of the thickness: by how much a step should miss the trapezoidal rule at any control point. A
snap moves a sheet by its thickness or more, so even that of one small panel fails this."""
_ALLOWED = 2.0
"""A step is kept if it is at most so many times too long."""
_GROWTH = 2.5
"""The most by which a step grows."""
_FIRST_STEP = 0.3
"""Of the way to where the tangent would become singular, by a linear estimate."""
_LEAST_STEP = 1e-7
"""The digits of a direct solve."""
_MOST_STEPS = 1500
"""Only a guard. Those that fail count too."""
_SAME_POINT = 1e-4
"""Two critical points within this distance are one. They are located far better."""
_FIRST_BUCKLE = 0.3
"""Of the thickness: the first trial of the amplitude on a new branch."""
_FELT = 1e-3
"""That amplitude should change the load by this share, or the signs there would be round-off."""
_LARGEST_BUCKLE = 0.03
"""Of the model's size. But it is never larger."""
_BRANCH_TRIALS = 6
"""Of that amplitude. Two are usual."""
_GUIDE_EXCESS = 1.6
"""That of a guide's steps. It leaves room below `_ALLOWED` for the change of the design."""


class Tracer:
    """Follows one path.

    Attributes:
        points: Those so far, with the critical ones.
        first_critical: The first of those.
        last: The last regular one, with its factors.
        has_ended: Whether the last lies on one of the `ends`.
    """

    def __init__(self, ends: Ends, resolution: Resolution) -> None:
        equations = ends.equations
        self._equations: Equations = equations
        self._resolution = resolution
        self.ends = ends
        self.last, self.typical_factor = start_of(equations)
        self.metric = Metric(equations, self.typical_factor * self.last.point.direction)
        self.points = [self.last.point]
        self.first_critical: Critical | None = None
        self.has_ended = False
        self._length = _FIRST_STEP
        self._steps = 0
        self._junction: Critical | None = None  # the bifurcation at which the path is to turn
        self._takes_mode = True

    def advance(self) -> None:
        """Add one point or more, or raise a `StepError`."""
        while True:
            self._steps += 1
            if self._steps > _MOST_STEPS:
                raise StepError(f"it has taken {_MOST_STEPS} steps")
            try:
                return self._step() if self._junction is None else self._turn_off(self._junction)
            except StepError:
                self._length /= 2
                if self._length < _LEAST_STEP:
                    raise

    def excess(self, first: Point, second: Point) -> float:
        """How many times longer a step is than it should be."""
        metric, wanted = self.metric, self._resolution
        chord = second.state - first.state
        length = metric.length(chord)
        turn = 2 * max(metric.angle(chord, point.direction) for point in (first, second))
        mean = (metric.unit(first.direction) + metric.unit(second.direction)) / 2
        defect = chord - length * metric.unit(mean)
        local = float((abs(defect[:-1]) / self._equations.thicknesses).max())
        sag = turn * length / 8
        return max(turn / wanted.turn, (sag / wanted.sag) ** (1 / 2), (local / _DEFECT) ** (1 / 3))

    def _predicted(self) -> tuple[Floats, Floats, Floats | None]:
        """The next state's guess, the direction there, and the start of a straight predictor."""
        metric, point = self.metric, self.points[-1]
        before = self.points[-2] if len(self.points) > 1 else None
        if before is not None and before.kind != "bifurcation":
            share = self._length / metric.length(point.state - before.state)
            if share <= 2 * _GROWTH:
                cubic = metric.cubic(before, point)
                return cubic(1 + share), cubic(1 + share, 1), None
        return (
            point.state + self._length * metric.unit(point.direction),
            point.direction,
            point.state,
        )

    def _step(self) -> None:
        metric, start = self.metric, self.last.point
        guess, direction, before = self._predicted()
        normal = metric.weights * direction
        found = corrected(self._equations, metric, guess, normal, self._length, before)
        excess = self.excess(start, found.point)
        if excess > _ALLOWED:
            raise StepError("the path turns too sharply")
        if found.point.unstable != start.unstable:
            found = exactly(self._equations, found.point.state, normal)
        crossings = found.point.unstable - start.unstable
        has_turned = start.direction[-1] * found.point.direction[-1] < 0
        if crossings or has_turned:
            critical = located(self._equations, metric, self.last, found)
            is_bifurcation = critical.point.kind == "bifurcation"
            turns_off = is_bifurcation and crossings >= 0
            if not turns_off and abs(crossings) > critical.vectors.right.shape[1]:
                raise StepError("several critical points lie together")
            self._add_critical(critical)
            if turns_off:
                self._junction = critical
                self._takes_mode = crossings > 0
                return
        self._add(found)
        self._length = min(self._length / max(excess, 1 / _GROWTH), self._resolution.length)

    def _add(self, found: Corrected) -> None:
        if not self._ends_before(found.point):
            self.points.append(found.point)
            self.metric.include(found.point.state, found.point.direction)
            self.last = found

    def _add_critical(self, critical: Critical) -> None:
        if self._visits(critical.point) > 1:  # a branch may well come back to its start once
            self._length = 0.0
            raise StepError("it closes on itself")
        if not self._ends_before(critical.point):
            self.points.append(critical.point)
            self.metric.include(critical.point.state, critical.point.direction)
            self.first_critical = self.first_critical or critical

    def _visits(self, point: Point) -> int:
        """How often the path has been at a critical point."""
        earlier = (own.state for own in self.points if own.kind)
        return sum(self.metric.length(state - point.state) < _SAME_POINT for state in earlier)

    def _ends_before(self, point: Point) -> bool:
        """End the path if a point lies beyond its ends."""
        if not self.has_ended and self.ends.excess(point.state) >= 0:
            self.last = self.ends.landed(self.metric, self.points[-1], point)
            self.points.append(self.last.point)
            self.has_ended = True
        return self.has_ended

    def _turn_off(self, critical: Critical) -> None:
        """Take the first step on the branch that crosses the path at a bifurcation."""
        if self._takes_mode:
            found, direction = self._buckled(critical)
        else:
            # The load has turned, where a branch rejoins its path. That goes on as the loads do
            # work.
            slope = critical.vectors.slope
            direction = slope * np.sign(self._equations.loads(critical.point.state) @ slope[:-1])
            found = self._from(critical, self._length * self.metric.unit(direction))
        self.points[-1] = replace(critical.point, direction=direction)
        self._add(found)
        self._junction = None
        self._length = min(
            self.metric.length(found.point.state - critical.point.state), self._resolution.length
        )

    def _from(self, critical: Critical, step: Floats) -> Corrected:
        state = critical.point.state
        normal = self.metric.weights * step
        reach = max(self.metric.length(step), self._length)
        found = corrected(self._equations, self.metric, state + step, normal, reach, state)
        return exactly(self._equations, found.point.state, normal)

    def _buckled(self, critical: Critical) -> tuple[Corrected, Floats]:
        """A point on the branch of a mode, at an amplitude that the load feels; and that mode."""
        equations = self._equations
        mode = critical.vectors.right[:, 0]
        direction = np.append(critical.side * mode / abs(mode).max(), 0.0)
        largest = _LARGEST_BUCKLE * equations.model.geometry.size
        amplitude = min(_FIRST_BUCKLE * np.average(equations.thicknesses, weights=mode**2), largest)
        found = None
        for _ in range(_BRANCH_TRIALS):
            try:
                found = self._from(critical, amplitude * direction)
            except StepError:
                if found is not None:
                    break
                amplitude /= 4
                continue
            change = abs(found.point.factor - critical.point.factor) / self.metric.factor
            if _FELT / 10 < change < 10 * _FELT or (change < _FELT and amplitude == largest):
                break
            # The change goes with the square of the amplitude, or else with that itself.
            amplitude = min(amplitude * np.sqrt(_FELT / max(change, _FELT**2)), largest)
        if found is None:
            self._length = 0.0
            raise StepError("the buckled branch could not be found")
        return found, direction

    def follow(self, guide: Sequence[Point]) -> None:
        """From rest, go along the stable path of a like design to its critical point.

        Each point is found from the guide's, and must pass the tests of any step. So no earlier
        critical point is missed that `advance` would find, which goes on wherever this stops.
        """
        metric = self.metric
        drift = np.zeros(len(guide[0].state))
        way = 0.0
        try:
            for before, old in pairwise(guide):
                length = metric.length(old.state - before.state)
                guess = old.state + drift * (1 + length / way if way else 1.0)
                way += length
                if old.kind is not None and old.modes is not None:
                    near = replace(old, state=guess)
                    critical = classified(self._equations, metric, near, old.kind, old.modes, 1.0)
                    if self._continues(critical.point):
                        self._add_critical(critical)
                    return
                normal = metric.weights * old.direction
                found = corrected(self._equations, metric, guess, normal, length)
                if not (self._continues(found.point) and found.point.direction[-1] > 0):
                    return
                self._add(found)
                if self.has_ended:
                    return
                self._length = min(length, self._resolution.length)
                drift = found.point.state - old.state
        except StepError:
            return

    def _continues(self, point: Point) -> bool:
        return point.unstable == 0 and self.excess(self.points[-1], point) <= _ALLOWED

    def guide(self) -> list[Point]:
        """The fewest points up to the first critical one that `follow` needs."""
        count = next((k + 1 for k, own in enumerate(self.points) if own.kind), len(self.points))
        kept = [self.points[0]]
        for point, following in zip(self.points[1:count], self.points[2:count], strict=False):
            if self.excess(kept[-1], following) > _GUIDE_EXCESS:
                kept.append(point)
        return [*kept, self.points[count - 1]]
