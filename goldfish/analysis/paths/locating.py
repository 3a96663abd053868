"""Finds the critical point within one step, and tells its kind."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PPoly

from goldfish.analysis.paths.corrector import Corrected
from goldfish.analysis.paths.critical import PERFECT, Critical, pinpointed
from goldfish.analysis.paths.equations import Equations, StepError
from goldfish.analysis.paths.points import Kind, Metric, Point
from goldfish.linalg.factorization import Factorization
from goldfish.values import Floats

MOST_CROSSINGS = 6
"""A step in which more eigenvalues change their signs is cut first."""
_TOGETHER = 2e-3
"""Of the load. Modes that bifurcate within this are treated as one group, as a cylinder's pairs."""
_BLOCKS = 14
"""Of the Krylov space. So many also find a local buckle among some tens of softer modes."""
_SPARE = 2
"""The width of a block beyond the number of modes that are sought."""
_SLACK = 0.02
"""Of a step. The signs at its ends may be those of states that are off by so much."""


def located(equations: Equations, metric: Metric, first: Corrected, second: Corrected) -> Critical:
    """The first critical point between two points, or a `StepError`.

    At a limit point the load turns, and one eigenvalue changes its sign. If only one of the two
    happens, it is a bifurcation: the load turns where a branch comes back to the path that it left.
    """
    start, end = first.point, second.point
    crossings = end.unstable - start.unstable
    cubic = metric.cubic(start, end)
    kind: Kind = "bifurcation"
    if start.direction[-1] * end.direction[-1] < 0 and abs(crossings) <= 1:
        kind = "limit point" if crossings else "bifurcation"
        turns = PPoly(cubic.c[..., -1], cubic.x).derivative().roots(extrapolate=False)
        share = turns[0]
        modes = cubic(share, 1)[:-1, None]
    elif 0 < abs(crossings) <= MOST_CROSSINGS:
        share, modes = _bifurcating_modes(equations, metric, first, second)
    else:
        raise StepError("several critical points lie together")
    length = metric.length(end.state - start.state)
    guess = Point(cubic(share), cubic(share, 1), start.unstable)
    found = classified(equations, metric, guess, kind, modes, length)
    is_reclassified = found.point.kind != kind
    share = metric.share(start, end, found.point.state)
    if not (is_reclassified or -_SLACK < share < 1 + _SLACK):
        raise StepError("a critical point could not be located")
    regained = modes.shape[1] if crossings < 0 else 0
    if crossings and found.point.unstable != start.unstable - regained:
        raise StepError("another critical point comes first")
    return found


def classified(
    equations: Equations, metric: Metric, guess: Point, kind: Kind, modes: Floats, reach: float
) -> Critical:
    """The critical point of a kind near a guess; but a limit point may be a bifurcation's.

    A bifurcation that is not `PERFECT` is none: the path turns before it.
    """
    found = pinpointed(equations, metric, guess, kind, modes, reach)
    if kind == "bifurcation":
        if found.imperfection > PERFECT:
            raise StepError("the step has passed a sharp turn of the path")
        return found
    if found.imperfection < 2 * PERFECT:
        rising = replace(found.point, direction=np.sign(found.point.factor) * found.vectors.slope)
        try:
            return classified(equations, metric, rising, "bifurcation", found.vectors.right, 1.0)
        except StepError:
            return found
    return found


def _bifurcating_modes(
    equations: Equations, metric: Metric, first: Corrected, second: Corrected
) -> tuple[float, Floats]:
    """About where in a step the first eigenvalues vanish, and their modes."""
    is_rising = second.point.unstable > first.point.unstable
    point, factors = second if is_rising else first
    values, modes = _negative_modes(equations, factors, point.unstable)
    chord = second.point.state - first.point.state
    along = metric.length(chord) * metric.unit(point.direction)
    rates = np.einsum("ik,ik->k", equations.free(equations.rate(point.state, along, modes)), modes)
    # Those that have crossed, or will, are on their way from zero, or to it.
    crossing = np.flatnonzero(rates < 0 if is_rising else rates > 0)
    crossing = crossing[abs(values / rates)[crossing].argsort()]
    crossing = crossing[: abs(second.point.unstable - first.point.unstable)]
    if not len(crossing):
        raise StepError("the mode of a critical point could not be found")
    shares = float(is_rising) - (values / rates)[crossing]
    is_together = (shares - shares.min()) * metric.length(chord) <= _TOGETHER
    return float(shares.min().clip(0, 1)), modes[:, crossing[is_together]]


def _negative_modes(
    equations: Equations, factors: Factorization, count: int
) -> tuple[Floats, Floats]:
    """The negative eigenvalues of a tangent against the areas, by the block Arnoldi method."""
    roots = np.sqrt(equations.areas)[:, None]
    width = min(count + _SPARE, len(roots))
    block = np.random.default_rng(0).standard_normal((len(roots), width))
    basis = np.zeros((len(roots), 0))
    images = basis
    for _ in range(min(_BLOCKS, len(roots) // width)):
        for _ in range(2):  # once more restores what round-off has taken from the orthogonality
            block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
        basis = np.hstack([basis, block])
        block = roots * factors.solve(roots * block)
        images = np.hstack([images, block])
    projected = basis.T @ images
    if factors.inertia is None:
        inverses, vectors = np.linalg.eig(projected)
    else:
        inverses, vectors = np.linalg.eigh((projected + projected.T) / 2)
    chosen = inverses.real.argsort()[: min(count, (inverses.real < 0).sum())]
    # A double eigenvalue of an unsymmetric matrix may come as a complex pair.
    real = np.where(inverses.imag[chosen] < 0, vectors[:, chosen].imag, vectors[:, chosen].real)
    modes = images @ real
    return 1 / inverses.real[chosen], modes / np.linalg.norm(modes, axis=0) / roots
