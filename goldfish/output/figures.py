"""Draws scenes with Matplotlib, which needs no display."""

from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from goldfish.output.scene import Scene

_LIGHT = np.array([-0.3, -0.4, 0.87])


def draw(
    scene: Scene, figure: Figure, place: Any = 111, view: tuple[float, float] | None = None
) -> None:
    """Draw a scene in true proportions. `view` is the elevation and the azimuth in degrees."""
    axes: Any = figure.add_subplot(place, projection="3d", proj_type="ortho", computed_zorder=False)
    corners = scene.points[scene.cells]
    if scene.values is None:
        colours = colormaps["Pastel1"](scene.face[scene.cells[:, 0]] % 7)
    else:
        low, high = scene.values.min(), scene.values.max()
        room = 0.05 * abs(high) + 1e-300 if high - low <= 1e-9 * abs(high) else 0.0
        scale = ScalarMappable(Normalize(low - room, high + room), "viridis")
        colours = scale.to_rgba(scene.values[scene.cells].mean(axis=1))
        figure.colorbar(scale, ax=axes, label=scene.legend, shrink=0.6, pad=0.04)
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    light = abs(normals @ _LIGHT) / (np.linalg.norm(normals, axis=1) + 1e-300)
    colours[:, :3] *= (0.7 + 0.3 * light if scene.values is None else 0.9 + 0.1 * light)[:, None]
    axes.add_collection3d(
        Poly3DCollection(corners, facecolors=colours, edgecolors=colours, linewidths=0.2, zorder=1)
    )
    for lines in (lines for lines in scene.lines if lines.curves):
        path = np.vstack([np.vstack([curve, np.full(3, np.nan)]) for curve in lines.curves])
        marker = "o" if len(lines.curves[0]) == 1 else ""
        axes.plot(
            *path.T,
            color=lines.colour,
            lw=lines.width,
            marker=marker,
            label=lines.name or None,
            zorder=2,
        )
    halo = [patheffects.withStroke(linewidth=2, foreground="white")]
    for text, at in scene.labels:
        axes.text(*at, text, size=7, ha="center", va="center", path_effects=halo, zorder=3)
    if any(lines.name and lines.curves for lines in scene.lines):
        axes.legend(loc="lower left", frameon=False)
    axes.set_title(scene.title, parse_math=False)
    _frame(axes, scene.bounds, view)


def _frame(axes: Any, bounds: np.ndarray, view: tuple[float, float] | None) -> None:
    extent = np.ptp(bounds, axis=0)
    sides = np.maximum(extent, extent.max() / 25)
    for axis, name, middle, side in zip(
        (axes.xaxis, axes.yaxis, axes.zaxis), "xyz", bounds.mean(axis=0), sides, strict=True
    ):
        axes.set(**{f"{name}lim": (middle - side / 2, middle + side / 2), f"{name}label": name})
        axes.locator_params(name, nbins=max(round(6 * side / extent.max()), 1), min_n_ticks=1)
        axis.pane.set_visible(False)
    axes.set_box_aspect(sides, zoom=1.05)
    axes.tick_params(labelsize=8)
    axes.grid(False)
    axes.view_init(*(view or (28, -35 if extent[1] > extent[0] else -60)))
