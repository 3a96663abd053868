"""Draws scenes and histories with Matplotlib, which needs no display."""

from collections.abc import Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from matplotlib import patheffects
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from goldfish.optimizers.history import Iteration
from goldfish.output.raster import Raster
from goldfish.output.scene import Lines, Scene, joined
from goldfish.values import Floats

Axes: TypeAlias = Any

_GREY = "#777777"
_SAMPLE_PIXELS = 4
"""A line is tested for being hidden at points so many pixels apart."""
# Lengths of the scales are shares of the picture's size.
_MARGIN = 0.09
"""The room for scales, on the left and below. The other sides get a quarter of it."""
_TICK_LENGTH = 0.008
_NUMBER_OFFSET = 0.03
_LETTER_OFFSET = 0.07
"""From a scale to the name of its axis: beyond its numbers, and inside the margin."""
_SHORTEST_SCALE = 1 / 50
"""An axis that is seen shorter has no room for a number."""
_TWO_TICKS = 1 / 7
"""One that is seen longer has room for two."""
_MOST_INTERVALS = 9
"""Between the ticks of a scale as long as the picture, so that the numbers do not touch."""
_DOWNWARD = (-0.01, -1)
"""The side on which scales stand. The slant puts that of an upright axis on the left."""
_ROUND_OFF = 1e-12
"""Smaller errors would only stretch the logarithmic axis."""
_LOGARITHMIC_SPAN = 10
"""An objective that changes by more than this factor gets a logarithmic axis."""


def window(bounds: Floats, frame: Floats) -> Floats:
    """The lower left and the upper right corner of a view that holds a box with its scales."""
    corners = np.array(list(product(*bounds.T))) @ frame[:2].T
    room = _MARGIN * np.ptp(corners, axis=0).max()
    return np.array([corners.min(axis=0) - room, corners.max(axis=0) + room / 4])


def draw_scene(axes: Axes, scene: Scene, frame: Floats, bounds: Floats) -> None:
    """Draw a scene in parallel projection, and so in true proportions, with scales along a box.

    `frame` ``(3, 3)`` is that of `camera`, and `bounds` ``(2, 3)`` has the box's extreme corners.
    """
    raster = Raster(scene, frame)
    axes.imshow(raster.image, origin="lower", extent=raster.extent, zorder=1)
    for lines in scene.lines:
        _draw_lines(axes, lines, frame, raster)
    _draw_labels(axes, scene, frame, raster)
    for axis in range(3):
        _draw_scale(axes, bounds, frame, axis)
    _draw_legend(axes, scene)
    low, high = window(bounds, frame)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_title(scene.title, parse_math=False, size=11)
    axes.set_axis_off()


def _draw_labels(axes: Axes, scene: Scene, frame: Floats, raster: Raster) -> None:
    """Labels that a surface hides are drawn small and grey."""
    halo = [patheffects.withStroke(linewidth=2, foreground="white", alpha=0.8)]
    for text, point in scene.labels:
        seen = frame @ point
        if raster.shows(seen[None])[0]:
            style = {"color": "black", "size": 7, "zorder": 5}
        else:
            style = {"color": _GREY, "size": 6, "style": "italic"}
        axes.text(*seen[:2], text, ha="center", va="center", path_effects=halo, **style)


def _draw_legend(axes: Axes, scene: Scene) -> None:
    """Lists the plain parts, and the lines that `_draw_lines` has named.

    A dollar in a name starts no formula.
    """
    named: list[Any] = [Patch(color=colour, gid=name) for name, colour, _ in scene.plain_parts]
    named += [line for line in axes.lines if line.get_gid()]
    if not named:
        return
    names = [str(line.get_gid()) for line in named]
    legend = axes.legend(named, names, loc="best", frameon=False, fontsize=9)
    # A legend keeps clear of lines but not of an image, and may come to lie on a dark one.
    if scene.values is not None:
        legend.set_frame_on(True)
        legend.get_frame().set_linewidth(0)
    for label in legend.get_texts():
        label.set_parse_math(False)


def _draw_lines(axes: Axes, lines: Lines, frame: Floats, raster: Raster) -> None:
    name = lines.name or None
    line_style = {"color": lines.colour, "lw": lines.width, "solid_capstyle": "round"}
    dot_style = line_style | {"marker": "o", "ms": 2 + 2 * lines.width, "mew": 0, "ls": ""}
    spacing = _SAMPLE_PIXELS * raster.pixel
    for curves, style in ((lines.strokes, line_style), (lines.dots, dot_style)):
        if not curves:
            continue
        seen = joined([_subdivided(curve, spacing) for curve in curves]) @ frame.T
        if lines.name and lines.shows_through:
            axes.plot(*seen.T[:2], alpha=0.2, zorder=2, **style)
        visible = np.where(raster.shows(seen), seen.T[:2], np.nan)
        axes.plot(*visible, gid=name, zorder=2.5, **style)
        name = None  # one entry in the legend serves both


def _subdivided(curve: Floats, step: float) -> Floats:
    """A polyline with more points, so that a part of a long stretch can be hidden."""
    arc_lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(curve, axis=0), axis=1)))
    along = np.union1d(arc_lengths, np.arange(0, arc_lengths[-1], step))
    return np.column_stack([np.interp(along, arc_lengths, column) for column in curve.T])


def _draw_scale(axes: Axes, bounds: Floats, frame: Floats, axis: int) -> None:
    """Ticks on the outermost edge of the box along one axis: below it, or to its left."""
    corners = np.array(list(product(*bounds.T)))
    projected = corners @ frame[:2].T
    size = np.ptp(projected, axis=0).max()
    direction = frame[:2, axis]
    low, high = bounds[:, axis]
    length = (high - low) * np.linalg.norm(direction)
    if length <= _SHORTEST_SCALE * size:
        return
    along = direction / np.linalg.norm(direction)
    outward = np.array([along[1], -along[0]])
    outward *= np.sign(outward @ _DOWNWARD)
    corner = corners[(projected @ outward).argmax()]
    origin = frame[:2] @ corner - corner[axis] * direction
    ends = origin + np.outer((low, high), direction)
    line_style = {"color": _GREY, "lw": 0.6, "zorder": 0}
    text_style = {"ha": "center", "va": "center", "color": _GREY}
    axes.plot(*ends.T, **line_style)
    letter_place = ends.mean(axis=0) + _LETTER_OFFSET * size * outward
    axes.text(*letter_place, "xyz"[axis], size=10, **text_style)
    for tick in _ticks(low, high, length / size):
        foot = origin + tick * direction
        axes.plot(*np.array([foot, foot + _TICK_LENGTH * size * outward]).T, **line_style)
        number = f"{tick + 0:g}"  # adding zero turns -0.0 into 0.0
        axes.text(*foot + _NUMBER_OFFSET * size * outward, number, size=7, **text_style)


def _ticks(low: float, high: float, share: float) -> list[float]:
    """Round numbers in a range that takes up a `share` of the picture."""
    fewest = 2 if share > _TWO_TICKS else 1
    locator = MaxNLocator(int(_MOST_INTERVALS * share) + 1, steps=[1, 2, 5], min_n_ticks=fewest)
    reach = 0.501 * (high - low)  # a little over half, so that round-off drops no tick at an end
    return [
        tick for tick in locator.tick_values(low, high) if abs(tick - (low + high) / 2) <= reach
    ]


def history_curves(history: Sequence[Iteration]) -> tuple[Floats, bool, dict[str, Floats]]:
    """The objective, whether it wants a logarithmic scale, and the errors above round-off."""
    objective, optimality, violation = np.array(
        [(step.objective, step.optimality, step.violation) for step in history]
    ).T
    errors = {}
    for name, values in (("optimality", optimality), ("constraint violation", violation)):
        if values.max() > _ROUND_OFF:
            errors[name] = np.where(values > _ROUND_OFF, values, np.nan)
    logarithmic = bool(0 < _LOGARITHMIC_SPAN * objective.min() < objective.max())
    return objective, logarithmic, errors


def draw_history(left: Axes, right: Axes, history: Sequence[Iteration]) -> None:
    """Draw the objective, and beside it how far each design is from optimal and from feasible."""
    objective, logarithmic, errors = history_curves(history)
    left.plot(objective, ".-")
    left.set(ylabel="objective", yscale="log" if logarithmic else "linear")
    for name, values in errors.items():
        right.semilogy(values, ".-", label=name)
    right.set(ylabel="scaled error", xlim=left.get_xlim())
    if errors:
        right.legend(frameon=False)
    for axes in (left, right):
        axes.set_xlabel("iteration")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.grid(alpha=0.3)
