"""Follows a shell's path to its end, or to its first critical point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from goldfish.analysis.paths.ends import Ends
from goldfish.analysis.paths.equations import Equations, StepError
from goldfish.analysis.paths.path import Path
from goldfish.analysis.paths.points import Point
from goldfish.analysis.paths.tracer import FOR_A_CURVE, FOR_THE_LIMIT, Resolution, Tracer
from goldfish.analysis.statics.residual import Residual
from goldfish.conveniences.bars import Bar
from goldfish.errors import ConvergenceError, warn
from goldfish.mechanics.supports import Symmetry
from goldfish.runtime.threads import serial_blas
from goldfish.values import positive

if TYPE_CHECKING:
    from goldfish.analysis.shell import Shell

_USUAL_MOTION = 0.25
"""Of the model's size: where a path ends for which no end is given. Few shells serve beyond it."""
_MOST_MOTION = 2.0
"""The same if only a factor is given. A shell cannot go further but by stretching."""
_MOST_FACTOR = 1e6
"""Times that at which the shell begins to be nonlinear, rounded up to a power of ten. It ends the
path of one that does not move, as a cooled plate that is held."""
_BEYOND_CRITICAL = 3.0
_BEYOND_IN_THICKNESSES = 5.0
"""Without a given end, a path goes on to so many times its displacement at the first critical
point, and by at least so many thicknesses. That shows a whole snap-through."""
_BEYOND_IN_LOAD = 2.0
"""Or else to so many times the critical factor, beyond which that would be lost in a picture."""
_MOST_CRITICAL = 8
"""Or else to just beyond so many critical points. A snap-back with a branch has six; a thin shell
may have hundreds, on unstable parts that no test would see."""

SYMMETRIC_ONLY = "With a Symmetry, only symmetric modes are seen: the whole may buckle earlier."


def _tracer(
    residual: Residual, resolution: Resolution, factor: float | None, displacement: float | None
) -> Tracer:
    size = residual.model.geometry.size
    usual = (_USUAL_MOTION if factor is None else _MOST_MOTION) * size
    tracer = Tracer(Ends(Equations(residual), np.inf, displacement or usual), resolution)
    tracer.ends.factor = factor or 10 ** np.ceil(np.log10(_MOST_FACTOR * tracer.typical_factor))
    return tracer


def end_of(tracer: Tracer) -> str:
    """Where a path has ended, in words."""
    last = tracer.points[-1]
    moved = tracer.ends.largest_displacement(last.state)
    return f"a factor of {last.factor:.6g} and a displacement of {moved:.4g}"


@serial_blas()
def to_first_critical_point(
    residual: Residual, max_factor: float | None, guide: Sequence[Point] | None
) -> Tracer:
    """The path up to that, or up to its end; perhaps along the `guide` of a like design."""
    tracer = _tracer(residual, FOR_THE_LIMIT, max_factor, None)
    if guide is not None:
        tracer.follow(guide)
    try:
        while tracer.first_critical is None and not tracer.has_ended:
            tracer.advance()
    except StepError as error:
        raise ConvergenceError(
            f"LimitLoad could not follow the path beyond {end_of(tracer)}: {error}. See "
            "shell.path(), and try a small imperfection or a finer mesh."
        ) from None
    return tracer


@serial_blas()
def path_of(
    shell: Shell,
    case: str | None,
    max_factor: float | None,
    max_displacement: float | None,
    progress: bool | None,
) -> Path:
    """See `Shell.path`."""
    factor = None if max_factor is None else positive(max_factor, "max_factor")
    motion = None if max_displacement is None else positive(max_displacement, "max_displacement")
    shell = shell.with_large_displacements("A path")
    residual = shell.statics.residual(shell.model.case(case))
    shell.model.audit_loads(residual.case, shell.geometry)
    tracer = _tracer(residual, FOR_A_CURVE, factor, motion)
    bar = Bar(progress)
    try:
        _trace(tracer, bar, has_given_end=bool(factor or motion))
        message = f"It ends at {end_of(tracer)}."
    except StepError as error:
        message = f"It could not be followed beyond {end_of(tracer)}: {error}."
        warn(f"The path is returned as far as it goes. {message} Try a small imperfection.")
    except KeyboardInterrupt:
        if shell.model.parallel:  # one rank that stopped by itself would leave the others waiting
            raise
        message = f"It was interrupted at {end_of(tracer)}."
        warn(f"The path is returned as far as it goes. {message}")
    bar.close(message, is_complete=tracer.has_ended)
    if tracer.has_ended and tracer.first_critical is None:
        message = f"It has no critical point up to its end, at {end_of(tracer)}."
    if any(isinstance(support, Symmetry) for support in shell.supports):
        message += f" {SYMMETRIC_ONLY}"
    return Path(shell, tracer.ends.equations, tracer.points, message)


def _trace(tracer: Tracer, bar: Bar, *, has_given_end: bool) -> None:
    ends = tracer.ends
    is_open = not has_given_end
    while not tracer.has_ended:
        tracer.advance()
        if tracer.first_critical is not None and is_open:
            _end_beyond(ends, tracer.first_critical.point, tracer.points[-1])
            is_open = False
        last = tracer.points[-1]
        critical = sum(point.kind is not None for point in tracer.points)
        if not has_given_end and critical >= _MOST_CRITICAL and last.kind is None:
            tracer.has_ended = True
        text = f"step {len(tracer.points) - 1}, factor {last.factor:.6g}"
        bar.show(1 + ends.excess(last.state), text)


def _end_beyond(ends: Ends, critical: Point, last: Point) -> None:
    """Put the ends well beyond a critical point, if the path has not gone so far already."""
    moved = ends.largest_displacement(critical.state)
    beyond = moved + _BEYOND_IN_THICKNESSES * ends.equations.thickness
    if ends.largest_displacement(last.state) < beyond:
        ends.displacement = max(_BEYOND_CRITICAL * moved, beyond)
    if last.factor < _BEYOND_IN_LOAD * critical.factor:
        ends.factor = _BEYOND_IN_LOAD * critical.factor
