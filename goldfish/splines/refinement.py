"""Refinement of a patch into a basis that suits a shell analysis."""

from dataclasses import dataclass

import numpy as np

from goldfish.splines.basis import basis_matrix, clamped_knots, subdivide
from goldfish.splines.fitting import change_of_basis, projection
from goldfish.splines.lines import Lines, angle_between, cartesian
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints, dots, norms

SMOOTH = np.radians(0.01)
"""Below this angle, a C0 knot is no kink."""

CREASE = np.radians(8.0)
"""Above this angle, a knot is a fold that was meant."""

_KINK = 50 * SMOOTH
"""Above this angle, half a degree, a fit takes a knot for the corner of a polyline."""
_LEAST_CREASE_SPACING = 1e-6
"""Of the patch's extent. Nearer folds are one, as doubled control points make them."""
_HIGHEST_DEGREE = 6
"""A patch of a higher degree is fitted, as the work on an element grows with its sixth power."""
_DENSE = 24
"""A patch with more elements along a parameter, and over twice those wanted, is fitted."""
_UNEVEN = 1e3
"""So is one whose elements differ more in length: bending stiffness goes with the cube of that."""
_MOST_ARCS = 8
"""A rational patch may keep so many C0 knots, each of which is coupled as a seam."""
_MOST_HALVINGS = 10
"""A fit that is still off with elements a thousand times shorter meets a kink, and gives up."""
_GRADING = 3.0
"""A fit's element is at most so many times as long as its neighbour; one halving apart passes."""
_EVEN_SPEED = 1.25
"""A fit keeps the old parameter if its speed varies by less; else it goes by arc length."""
_LEAST_CHORD = 1e-12
"""Of the extent. It keeps the arc length rising across an element that has no length."""
_SIZE_ROUND_OFF = 1e-6
"""Of the size. A span that is longer than some elements by no more gets no further one."""
_DIFFERENCE_STEP = 1e-6
"""In the parameter, for the central difference that gives the direction of a fit."""
_LEAST_TANGENT = 1e-14
"""Of the extent. A shorter difference is round-off, and has no direction."""
_SLOW, _STOPPED = 0.45, 0.02
"""Shares of a parameter's mean speed. A circular arc of up to 180° stays above the first."""
_UNEVEN_SPEED = 1.3
"""A speed that changes by more within one element costs its bending stress over 5%."""
_SAMPLES_OF_A_STALL = 1024
"""The table of lengths is linear between its samples, and its ripples would show in the stress."""
_NOSE = np.radians(10.0)
"""A slow element that turns by more is an airfoil's nose, where a slow parameter does good."""


@dataclass(frozen=True)
class Target:
    """What a refinement is to give along one parameter.

    Attributes:
        degree: The least degree; a fit has just this one.
        size: The longest that an element may be.
        count: In place of `size`: the number of elements.
        tolerance: A fit halves its elements until it is this close; `None` leaves them.
        always_fit: Fit even a patch that could be refined exactly.
    """

    degree: int
    size: float | None
    count: int | None
    tolerance: float | None
    always_fit: bool


def creases(patch: Patch, axis: int, least: float = 0.0) -> Floats:
    """The parameters at which a patch is folded, none within `least` of another or of an edge.

    Folds that close together count as one, by the angle between the surfaces on their two sides.
    """
    if patch.elements[axis] == 1:
        return np.zeros(0)
    lines = Lines(patch, axis)
    folds = np.flatnonzero(lines.angles > CREASE) + 1
    if not len(folds):
        return np.zeros(0)
    places = lines.length_to(lines.breaks[folds])
    least = max(least, _LEAST_CREASE_SPACING * lines.extent)
    starts = np.flatnonzero(np.diff(places) > least) + 1
    found = []
    for run, run_places in zip(np.split(folds, starts), np.split(places, starts), strict=True):
        if not len(run) or run_places[0] < least or run_places[-1] > lines.lengths[-1] - least:
            continue
        if len(run) == 1 or lines.turn(int(run[0]), int(run[-1])) > CREASE:
            found.append(lines.breaks[run[0]])
    return np.array(found)


def largest_kinks(patch: Patch, axis: int) -> Floats:
    """The parameters of the kinks that are at least half as sharp as the sharpest."""
    angles = Lines(patch, axis).angles
    return patch.breaks[axis][1:-1][angles > max(SMOOTH, angles.max(initial=0) / 2)]


def refine_patch(patch: Patch, targets: tuple[Target, Target]) -> tuple[Patch, list[float]]:
    """Refine a patch without creases; also return how far each parameter's fit moved it."""
    errors = [0.0, 0.0]
    for axis, target in enumerate(targets):
        lines = Lines(patch, axis)
        exact = None if target.always_fit else _exact(patch, axis, lines, target)
        if exact is not None and stalls(exact, axis):
            exact = None
            lines = Lines(patch, axis, _SAMPLES_OF_A_STALL)
        if exact is None:
            patch, errors[axis] = _fitted(patch, axis, lines, target)
        else:
            patch = exact
    return patch, errors


def stalls(patch: Patch, axis: int) -> bool:
    """Whether a parameter slows down too sharply for its elements, as at doubled control rows.

    The displacement is a polynomial of the parameter. Where the position grows with the square of
    that, no polynomial has a finite curvature but a flat one, and the element locks or hinges.
    """
    knots, degree = patch.knots[axis], patch.degree[axis]
    legs = norms(np.diff(patch.points, axis=axis)).mean(axis=1 - axis)
    net_length = legs.sum()
    # The control points of the derivative bound the speed, which settles most patches cheaply.
    net_speeds = legs * degree / (knots[degree + 1 : -1] - knots[1 : -degree - 1])
    if net_speeds.min() > _SLOW * net_length:
        return False
    lines = Lines(patch, axis)
    along = subdivide(lines.breaks, 4)
    # Five points of each element, all on its own side of its knots.
    at = np.column_stack([along[:-1].reshape(-1, 4), np.nextafter(along[4::4], 0)])
    slopes = lines.slopes(at.ravel()).reshape(*at.shape, -1, 3)
    speeds = np.linalg.norm(slopes, axis=3).mean(axis=2)
    slowest = speeds.min(axis=1).argmin()
    least, most = speeds[slowest].min(), speeds[slowest].max()
    if least > _SLOW * net_length or most < _UNEVEN_SPEED * least:
        return False
    turn = angle_between(slopes[slowest, 0], slopes[slowest, -1])
    return bool(least < _STOPPED * net_length or turn.max() < _NOSE)


def _exact(patch: Patch, axis: int, lines: Lines, target: Target) -> Patch | None:
    """The same surface in a finer basis; `None` if that basis would not suit an analysis."""
    degree = max(lines.degree, target.degree)
    if degree > max(_HIGHEST_DEGREE, target.degree) or (lines.angles > SMOOTH).any():
        return None
    widths = np.diff(lines.length_to(lines.breaks))
    wanted: float = len(widths)
    if target.count:
        wanted = target.count
    elif target.size:
        wanted = lines.lengths[-1] / target.size
    if len(widths) > max(_DENSE, 2 * wanted) or widths.max() > _UNEVEN * widths.min():
        return None
    breaks, repeats = np.unique(lines.knots, return_counts=True)
    # Degree elevation comes before knot insertion, so that the new knots are as smooth as can be:
    # the k-refinement of Hughes, Cottrell and Bazilevs, Comput. Methods Appl. Mech. Eng., 2005.
    elevated = clamped_knots(breaks, degree, repeats[1:-1] + degree - lines.degree)
    patch = _in_basis(patch, axis, elevated, degree)
    patch = _without_removable_joints(patch, axis, lines)
    # The arcs of a conic can only be exact with C0 knots between them, which are coupled as seams.
    if len(patch.joints(axis)) > (0 if patch.weights is None else _MOST_ARCS):
        return None
    new = np.setdiff1d(_divided(breaks, lines.samples, lines.lengths, target), breaks)
    return _in_basis(patch, axis, np.sort(np.append(patch.knots[axis], new)), degree)


def _in_basis(patch: Patch, axis: int, knots: Floats, degree: int) -> Patch:
    if np.array_equal(knots, patch.knots[axis]):
        return patch
    matrix = change_of_basis(patch.knots[axis], patch.degree[axis], knots, degree)
    return patch.rebased(axis, matrix, knots, degree)


def _without_removable_joints(patch: Patch, axis: int, lines: Lines) -> Patch:
    """Make the basis smooth at its C0 knots, if that leaves the surface as it is."""
    joints = patch.joints(axis)
    if not len(joints):
        return patch
    old, degree = patch.knots[axis], patch.degree[axis]
    breaks, repeats = np.unique(old, return_counts=True)
    for multiplicity in sorted({1, degree - 1}):
        fewer = np.where(np.isin(breaks, joints), multiplicity, repeats)
        knots = clamped_knots(breaks, degree, fewer[1:-1])
        smooth = patch.rebased(axis, projection(old, degree, knots, degree), knots, degree)
        if lines.coincide_with(Lines(smooth, axis)):
            return smooth
    return patch


def _divided(breaks: Floats, along: Floats, lengths: Floats, target: Target) -> Floats:
    """`breaks` and more: spans no longer than the size, or a count of equal ones.

    `along` and `lengths` are a table of parameters and of the arc lengths up to them.
    """
    measure = along if target.size is None else lengths
    marks = np.interp(breaks, along, measure)
    widths = np.diff(marks)
    parts: Ints = np.ones(len(widths), np.int64)
    if target.size is not None:
        parts = np.maximum(np.ceil(widths / target.size - _SIZE_ROUND_OFF).astype(np.int64), 1)
    for _ in range((target.count or 0) - parts.sum()):
        # Rounded, so that the first of equal spans is taken, whatever round-off says.
        shares = np.round(widths / parts / marks[-1], 9)
        parts[np.argmax(shares)] += 1
    steps = widths / parts
    inner = [marks[i] + k * steps[i] for i, count in enumerate(parts) for k in range(1, count)]
    return np.union1d(breaks, np.interp(inner, measure, along))


def _new_parameters(lines: Lines) -> Floats:
    """The new parameter at each of `lines.samples`: by length, unless the old one is about even.

    A smooth basis cannot follow jumps in the speed of the parameter without wiggling.
    """
    chords = lines.chords.mean(axis=1) + _LEAST_CHORD * lines.extent
    speed = chords / np.diff(lines.samples)
    if speed.max() < _EVEN_SPEED * speed.min():
        return lines.samples
    return np.append(0.0, np.cumsum(chords)) / chords.sum()


def _fitted(patch: Patch, axis: int, lines: Lines, target: Target) -> tuple[Patch, float]:
    """A smooth least-squares fit, whose elements are shortest where the surface curves most."""
    degree = target.degree
    parameters = _new_parameters(lines)
    old_breaks = np.interp(lines.breaks, lines.samples, parameters)
    if target.size is None and target.count is None:
        breaks: Floats = np.linspace(0, 1, min(len(old_breaks) - 1, _DENSE) + 1)
    else:
        breaks = _divided(np.array([0.0, 1.0]), parameters, lines.lengths, target)
    kinks = np.array([0.0, *old_breaks[1:-1][lines.angles > _KINK], 1.0])
    for halvings in range(_MOST_HALVINGS + 1):
        knots = clamped_knots(breaks, degree)
        matrix = projection(lines.knots, lines.degree, knots, degree, (parameters, lines.samples))
        errors = _errors(lines, parameters, knots, degree, matrix)
        halve = errors > (target.tolerance or np.inf)
        if len(kinks) > 2:
            # Elements shorter than the legs of a polyline would bring back the kinks between them.
            widths = np.diff(breaks)
            legs = np.diff(kinks)[np.searchsorted(kinks, breaks[:-1] + widths / 2) - 1]
            halve &= widths > np.minimum(legs, np.median(np.diff(old_breaks)))
        if not halve.any() or halvings == _MOST_HALVINGS:
            break
        breaks = _halved(breaks, halve)
    return patch.rebased(axis, matrix, knots, degree), float(errors.max())


def _halved(breaks: Floats, halve: np.ndarray) -> Floats:
    """The breaks with some elements halved, and as many more as keep the mesh graded."""
    while halve.any():
        middles = breaks[:-1] + np.diff(breaks) / 2
        breaks = np.union1d(breaks, middles[halve])
        widths = np.diff(breaks)
        shorter_neighbour = np.minimum(np.r_[widths[1:], 1], np.r_[1, widths[:-1]])
        halve = widths > _GRADING * shorter_neighbour
    return breaks


def _errors(lines: Lines, parameters: Floats, knots: Floats, degree: int, matrix: Floats) -> Floats:
    """How far a fit lies from the old lines in each of its elements; sliding along them is free."""
    breaks = np.unique(knots)
    net = np.tensordot(matrix, lines.net, 1)

    def fit(along: Floats) -> Floats:
        return cartesian(basis_matrix(knots, degree, along), net)

    # It is judged at six points of each new element, about four of each old one, and the old knots.
    stride = max(len(parameters) // (4 * len(lines.breaks)), 1)
    at = np.union1d(subdivide(breaks, 6), parameters[::stride])
    at = np.union1d(at, np.interp(lines.breaks, lines.samples, parameters))
    offset = fit(at) - lines.points(np.interp(at, parameters, lines.samples))
    tangent = fit(at + _DIFFERENCE_STEP) - fit(at - _DIFFERENCE_STEP)
    squares = dots(tangent, tangent) + (_LEAST_TANGENT * lines.extent) ** 2
    sliding = dots(offset, tangent) / squares
    distance = norms(offset - sliding[..., None] * tangent).max(axis=1)
    return np.maximum.reduceat(distance, np.searchsorted(at, breaks[:-1]))
