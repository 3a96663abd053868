"""Draws scenes and histories with Matplotlib, which needs no display."""

from collections.abc import Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from matplotlib import patheffects
from matplotlib.ticker import MaxNLocator

from goldfish.optimizers.history import Iteration
from goldfish.output.raster import Raster
from goldfish.output.scene import Lines, Scene, joined
from goldfish.values import Floats

Axes: TypeAlias = Any

_GREY = "#777777"


def window(bounds: Floats, frame: Floats) -> Floats:
    """The lower left and the upper right corner of a view that holds a box with its scales."""
    corners = np.array(list(product(*bounds.T))) @ frame[:2].T
    room = 0.09 * np.ptp(corners, axis=0).max()
    return np.array([corners.min(axis=0) - room, corners.max(axis=0) + room / 4])


def draw_scene(axes: Axes, scene: Scene, frame: Floats, bounds: Floats) -> None:
    """Draw a scene in parallel projection, and so in true proportions, with scales along a box."""
    raster = Raster(scene, frame)
    axes.imshow(raster.image, origin="lower", extent=raster.extent, zorder=1)
    for lines in scene.lines:
        _draw_lines(axes, lines, frame, raster)
    halo = [patheffects.withStroke(linewidth=2, foreground="white", alpha=0.8)]
    for text, point in scene.labels:
        seen = frame @ point
        front = bool(raster.shows(seen[None])[0])
        style = {"color": "black", "zorder": 5} if front else {"color": _GREY, "style": "italic"}
        axes.text(
            *seen[:2],
            text,
            size=7 if front else 6,
            ha="center",
            va="center",
            path_effects=halo,
            **style,
        )
    _draw_scales(axes, bounds, frame)
    if named := [line for line in axes.lines if line.get_gid()]:
        legend = axes.legend(
            named,
            [str(line.get_gid()) for line in named],
            loc="best",
            frameon=False,
            fontsize=9,
        )
        for label in legend.get_texts():
            label.set_parse_math(False)
    low, high = window(bounds, frame)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_title(scene.title, parse_math=False, size=11)
    axes.set_axis_off()


def _draw_lines(axes: Axes, lines: Lines, frame: Floats, raster: Raster) -> None:
    name = lines.name or None
    for dots in (False, True):
        curves = [curve for curve in lines.curves if (len(curve) == 1) == dots]
        if not curves:
            continue
        seen = joined([_dense(curve, 4 * raster.pixel) for curve in curves]) @ frame.T
        style = {"color": lines.colour, "lw": lines.width, "solid_capstyle": "round"}
        if dots:
            style |= {"marker": "o", "ms": 2 + 2 * lines.width, "mew": 0, "ls": ""}
        if lines.name:
            axes.plot(*seen.T[:2], alpha=0.2, zorder=2, **style)
        axes.plot(*np.where(raster.shows(seen), seen.T[:2], np.nan), gid=name, zorder=2.5, **style)
        name = None


def _dense(curve: Floats, step: float) -> Floats:
    """A polyline with more points, so that a part of a long stretch can be hidden."""
    marks = np.append(0, np.cumsum(np.linalg.norm(np.diff(curve, axis=0), axis=1)))
    along = np.union1d(marks, np.arange(0, marks[-1], step))
    return np.column_stack([np.interp(along, marks, column) for column in curve.T])


def _draw_scales(axes: Axes, bounds: Floats, frame: Floats) -> None:
    """Ticks on the outermost edge of the box along each axis: below it, or to its left."""
    corners = np.array(list(product(*bounds.T)))
    lengths = np.ptp(bounds, axis=0) * np.linalg.norm(frame[:2], axis=0)
    size = np.ptp(corners @ frame[:2].T, axis=0).max()
    for axis in np.flatnonzero(lengths > size / 50):
        along = frame[:2, axis] / np.linalg.norm(frame[:2, axis])
        out = np.array([along[1], -along[0]])
        out *= -np.sign(out @ (0.01, 1))
        low, high = bounds[:, axis]
        corner = corners[(corners @ frame[:2].T @ out).argmax()]
        origin = frame[:2] @ corner - corner[axis] * frame[:2, axis]
        ends = origin + np.outer((low, high), frame[:2, axis])
        axes.plot(*ends.T, color=_GREY, lw=0.6, zorder=0)
        centred = {"ha": "center", "va": "center", "color": _GREY}
        axes.text(*ends.mean(axis=0) + 0.07 * size * out, "xyz"[axis], size=10, **centred)
        locator = MaxNLocator(
            int(9 * lengths[axis] / size) + 1,
            steps=[1, 2, 5],
            min_n_ticks=1 + (lengths[axis] > size / 7),
        )
        for tick in locator.tick_values(low, high):
            if abs(tick - (low + high) / 2) <= 0.501 * (high - low):
                at = origin + tick * frame[:2, axis]
                axes.plot(*np.array([at, at + 0.008 * size * out]).T, color=_GREY, lw=0.6, zorder=0)
                axes.text(*at + 0.03 * size * out, f"{tick + 0:g}", size=7, **centred)


def history_curves(history: Sequence[Iteration]) -> tuple[Floats, bool, dict[str, Floats]]:
    """The objective, whether it wants a logarithmic scale, and the errors above round-off."""
    objective, optimality, violation = np.array(
        [(step.objective, step.optimality, step.violation) for step in history]
    ).T
    errors = {"optimality": optimality, "constraint violation": violation}
    errors = {name: np.where(e > 1e-12, e, np.nan) for name, e in errors.items() if e.max() > 1e-12}
    return objective, bool(0 < 10 * objective.min() < objective.max()), errors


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
