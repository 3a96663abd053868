"""The stretches that lines share, and the points at which they only meet."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.lines import Line
from goldfish.geometry.points.polylines import feet_on, length
from goldfish.geometry.points.sites import Sites
from goldfish.splines.atlas import Atlas, interpolate
from goldfish.splines.roundoff import SAME_PARAMETER
from goldfish.values import Floats

Interval = tuple[float, float]
"""From one value of a line's own parameter to another."""

_PARALLEL = np.cos(np.radians(10))
"""Lines that meet at a larger angle cross or touch, as they do for the junction search."""
_BISECTIONS = 40
"""They find the end of a shared stretch to 1e-12 of the spacing of the samples."""
_SAME_CURVE = 1e-6
"""In the parameters. Two fits of one curve lie ten times nearer to each other."""
_PROJECTIONS = 30
"""To and fro between two lines. At 45°, they find the crossing to 1e-9 of a sample's spacing."""


class Course:
    """A line in space; or without an atlas, in the parameters of its patch.

    Attributes:
        points: Those at the line's samples.
    """

    def __init__(self, line: Line, atlas: Atlas | None = None) -> None:
        self.line = line
        self._atlas = atlas
        self.points = self.curve(line.samples)[0]
        # A curve bulges past its samples by far less than their spacing.
        room = np.linalg.norm(np.diff(self.points, axis=0), axis=1).max() / 4
        self._low = self.points.min(axis=0) - room
        self._high = self.points.max(axis=0) + room

    def curve(self, along: Floats) -> tuple[Floats, Floats]:
        """The points and the tangents at values of the line's parameter."""
        uv, slopes = self.line.at(along)
        if self._atlas is None:
            return uv, slopes
        jets = interpolate(self._atlas, self._atlas.points, self.line.patch, uv, 3)
        return jets[:, 0], np.einsum("qa,qac->qc", slopes, jets[:, 1:])

    def feet(self, points: Floats) -> Floats:
        """The line's parameter where it is nearest to some points."""
        return feet_on(self.curve, self.line.samples, self.points, points)

    def may_meet(self, other: "Course", gap: float) -> bool:
        """Whether the boxes around two courses come within a gap."""
        return bool(np.maximum(self._low - other._high, other._low - self._high).max() <= gap)

    def passes(self, points: Floats, gap: float) -> np.ndarray:
        """Which points lie within a gap of it."""
        near = ((points >= self._low - gap) & (points <= self._high + gap)).all(axis=1)
        if near.any():
            feet, _ = self.curve(self.feet(points[near]))
            near[near] = np.linalg.norm(points[near] - feet, axis=1) <= gap
        return near


def counted_once(geometry: Geometry, lines: Sequence[Line]) -> list[list[Interval]]:
    """For each line, the stretches on which it does not repeat another that it is joined to.

    The longer line keeps a stretch that two share, and the first among equals.
    """
    courses = [Course(line, geometry.atlas) for line in lines]
    joined = {junction.patches for junction in geometry.junctions}
    gap = 2 * geometry.reach
    lengths = [round(length(course.points) / geometry.reach) for course in courses]
    earlier: list[Course] = []
    kept: list[list[Interval]] = [[] for _ in lines]
    for number in sorted(range(len(lines)), key=lambda k: -lengths[k]):
        course = courses[number]
        rivals = [
            other
            for other in earlier
            if tuple(sorted((course.line.patch, other.line.patch))) in joined
            and course.may_meet(other, gap)
        ]
        kept[number] = _stretches(course, rivals, gap, shared=False)
        earlier.append(course)
    return kept


def without_repeats(lines: Sequence[Line], given: Sequence[Line] = ()) -> list[Line]:
    """Some lines, less the stretches that repeat a `given` or an earlier one on the same patch."""
    earlier: dict[tuple[int, int | None], list[Course]] = {}
    for line in given:
        earlier.setdefault((line.patch, line.side), []).append(Course(line))
    kept = []
    for line in lines:
        course = Course(line)
        others = earlier.setdefault((line.patch, line.side), [])
        rivals = [other for other in others if course.may_meet(other, _SAME_CURVE)]
        kept += [line.part(*ends) for ends in _stretches(course, rivals, _SAME_CURVE, shared=False)]
        others.append(course)
    return kept


def common_parts(
    geometry: Geometry, first: Sequence[Line], second: Sequence[Line]
) -> tuple[list[Line], list[Sites]]:
    """The stretches of each set of lines that lie on the other, and points where they meet."""
    gap = 2 * geometry.reach
    sets = [[Course(line, geometry.atlas) for line in lines] for lines in (first, second)]
    parts = []
    for own, others in (sets, sets[::-1]):
        for course in own:
            rivals = [other for other in others if course.may_meet(other, gap)]
            for ends in _stretches(course, rivals, gap, shared=True):
                part = course.line.part(*ends)
                if length(Course(part, geometry.atlas).points) >= geometry.reach:
                    parts.append(part)
    pairs = [(a, b) for a in sets[0] for b in sets[1] if a.may_meet(b, gap)]
    return parts, [point for pair in pairs for point in _meetings(*pair, geometry.reach)]


def _meetings(first: Course, second: Course, gap: float) -> list[Sites]:
    """The points of one course at which another comes nearest, if within a gap."""
    feet, _ = second.curve(second.feet(first.points))
    distances = np.linalg.norm(first.points - feet, axis=1)
    around = np.pad(distances, 1, constant_values=np.inf)
    spacing = np.linalg.norm(np.diff(first.points, axis=0), axis=1).max()
    is_least = (distances <= around[:-2]) & (distances <= around[2:])
    along = first.line.samples[is_least & (distances <= spacing + gap)]
    for _ in range(_PROJECTIONS if len(along) else 0):
        feet, _ = second.curve(second.feet(first.curve(along)[0]))
        previous = along
        along = first.feet(feet)
        if abs(along - previous).max() <= SAME_PARAMETER:
            break
    along = along[second.passes(first.curve(along)[0], gap)]
    return [first.line.sites(along[k : k + 1]) for k in range(len(along))]


def _stretches(
    course: Course, rivals: Sequence[Course], gap: float, *, shared: bool
) -> list[Interval]:
    """The intervals of a course that lie on one of its rivals, or else those that lie on none."""
    if not rivals:
        return [] if shared else [(0.0, 1.0)]
    is_shared = partial(_lies_on, course, rivals, gap)
    # A shared stretch, however short, mostly ends where a rival does.
    ends = course.feet(np.vstack([rival.points[[0, -1]] for rival in rivals]))
    marks = np.union1d(course.line.samples, ends)
    middles = ((marks[1:] + marks[:-1]) / 2)[np.diff(marks) > SAME_PARAMETER]
    verdicts = is_shared(middles)
    changes = np.flatnonzero(verdicts[1:] != verdicts[:-1])
    before = middles[changes]
    after = middles[changes + 1]
    is_between = (ends > before[:, None]) & (ends < after[:, None])
    at_an_end = is_between.any(axis=1)
    for _ in range(0 if at_an_end.all() else _BISECTIONS):
        trial = (before + after) / 2
        unchanged = is_shared(trial) == verdicts[changes]
        before = np.where(unchanged, trial, before)
        after = np.where(unchanged, after, trial)
    limits = [0.0, *np.where(at_an_end, ends[is_between.argmax(axis=1)], after).tolist(), 1.0]
    # The two kinds of interval alternate.
    first = 0 if verdicts[0] == shared else 1
    return [(limits[k], limits[k + 1]) for k in range(first, len(limits) - 1, 2)]


def _lies_on(course: Course, rivals: Sequence[Course], gap: float, along: Floats) -> np.ndarray:
    """Which points of a course run alongside one of its rivals, within a gap."""
    points, tangents = course.curve(along)
    result = np.zeros(len(along), bool)
    for rival in rivals:
        parameters = rival.feet(points)
        feet, directions = rival.curve(parameters)
        near = np.linalg.norm(points - feet, axis=1) <= gap
        speeds = np.linalg.norm(tangents, axis=1) * np.linalg.norm(directions, axis=1)
        parallel = abs((tangents * directions).sum(axis=1)) >= _PARALLEL * speeds
        result |= near & parallel & (parameters > 0) & (parameters < 1)
    return result
