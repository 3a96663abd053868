"""The picture of a path: the load against a displacement, beside the shapes that it has."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from numpy.typing import ArrayLike

from goldfish.analysis.inputs import same_nets
from goldfish.analysis.paths.path import Path
from goldfish.conveniences.showing import Angles
from goldfish.errors import GoldfishError
from goldfish.geometry.points.sites import Sites
from goldfish.output import interactive
from goldfish.output.figures import draw_scene
from goldfish.output.picture import Picture
from goldfish.output.scene import Lines, Scene, camera
from goldfish.output.surfaces import Surfaces
from goldfish.values import Floats, norms, show, unit_vector

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""Those of Okabe and Ito, which the colour-blind can tell apart."""
_MARKERS = {"limit point": ("o", "circle"), "bifurcation": ("D", "diamond")}
"""For each kind of critical point: its symbol in Matplotlib, and in Plotly."""
_SIZE = (12.0, 4.6)
"""In inches."""
_MOST_SHAPES = 40
"""On the slider, besides those at critical points. Each adds its mesh to the page."""
_VISIBLE = 20
"""A displacement below the model's size over this is drawn larger."""
_DIGITS = 4
"""Of the model's size, to which the label gives the point."""


class _Curve(NamedTuple):
    """One path as it is drawn."""

    name: str
    colour: str
    path: Path
    displacements: Floats

    def runs(self) -> Iterator[tuple[bool, Floats]]:
        """Its stable and its unstable parts, each as points ``(n, 2)``."""
        points = np.column_stack([self.displacements, self.path.factors])
        is_stable = self.path.stable[1:] & self.path.stable[:-1]
        for stable, steps in groupby(range(len(is_stable)), is_stable.__getitem__):
            own = list(steps)
            yield bool(stable), points[own[0] : own[-1] + 2]

    def critical(self, kind: str) -> Floats:
        """Its critical points ``(n, 2)`` of one kind."""
        steps = [own.step for own in self.path.critical_points if own.kind == kind]
        return np.column_stack([self.displacements[steps], self.path.factors[steps]])


class PathPicture(Picture):
    """A `Picture` of some curves, and of the shapes of the first."""

    _curves: Sequence[_Curve]
    _axis_label: str
    _site: Sites

    def _draw(self, columns: int) -> None:
        self.set_size_inches(*_SIZE)

    def draw_curves(self, curves: Sequence[_Curve], site: Sites, axis_label: str) -> None:
        """Fill the empty picture."""
        self._curves = curves
        self._site = site
        self._axis_label = axis_label
        chart, shape = self.subplots(1, 2)
        chart.axhline(0, color="#bbbbbb", linewidth=0.6)
        for curve in curves:
            for stable, points in curve.runs():
                chart.plot(*points.T, color=curve.colour, linestyle="-" if stable else "--")
            for kind, (marker, _) in _MARKERS.items():
                chart.plot(*curve.critical(kind).T, marker, color=curve.colour, markersize=6)
        self._draw_key(chart)
        chart.set(xlabel=axis_label, ylabel="load factor")
        chart.set_title(_verdict(curves[0].path) if len(curves) == 1 else "", size=11)
        self.scenes = self._shapes([len(curves[0].path.factors) - 1])
        (scene,) = self.scenes
        draw_scene(shape, scene, camera(scene.bounds, self._view), scene.bounds)
        scale = ScalarMappable(Normalize(*scene.colour_range), scene.colour_map)
        self.colorbar(scale, ax=shape, label=scene.legend, shrink=0.7, pad=0.02)

    def _draw_key(self, chart: Any) -> None:
        curves = self._curves
        for curve in curves if len(curves) > 1 else ():
            chart.plot([], [], color=curve.colour, label=f"{curve.name}: {_verdict(curve.path)}")
        grey = "#555555" if len(curves) > 1 else curves[0].colour
        if not all(curve.path.stable.all() for curve in curves):
            chart.plot([], [], "--", color=grey, label="unstable")
        for kind, (marker, _) in _MARKERS.items():
            if any(len(curve.critical(kind)) for curve in curves):
                chart.plot([], [], marker, color=grey, label=kind)
        if chart.get_legend_handles_labels()[0]:
            for text in chart.legend(frameon=False, fontsize=9).get_texts():
                text.set_parse_math(False)

    def _shapes(self, steps: Sequence[int]) -> list[Scene]:
        """Those at some steps, to one scale and with one range of colours."""
        path = self._curves[0].path
        geometry = path.shell.geometry
        surfaces = Surfaces(geometry)
        motions = [path.solutions[step].displacements(surfaces.sites) for step in steps]
        largest = max(float(norms(motion).max()) for motion in motions)
        scale = max(float(f"{geometry.size / _VISIBLE / largest:.1g}"), 1.0) if largest else 1.0
        scenes = []
        for step, motion in zip(steps, motions, strict=True):
            moved = scale * path.solutions[step].displacements(self._site)
            dot = Lines([self._site.positions(geometry.atlas) + moved], "#e8262d", width=4)
            title = f"At a factor of {path.factors[step]:.4g}"
            title += "" if scale == 1 else f"; deformation drawn x {scale:g}"
            colours = {"values": norms(motion), "legend": "displacement", "limits": (0, largest)}
            scenes.append(surfaces.scene(title, scale * motion, [dot], **colours))
        return scenes

    def interactive(self, caption: str = "") -> Any:
        """The picture as a Plotly figure, with a slider through the shapes."""
        first = self._curves[0]
        count = len(first.path.factors)
        even = np.linspace(0, count - 1, min(count, _MOST_SHAPES)).round().astype(int).tolist()
        steps = sorted({*even, *(own.step for own in first.path.critical_points)})
        stops = [(first.displacements[step], first.path.factors[step]) for step in steps]
        traces = [trace for curve in self._curves for trace in _traces(curve)]
        return interactive.slider_figure(
            traces, (self._axis_label, "load factor"), stops, self._shapes(steps), self._view
        )


def _traces(curve: _Curve) -> Iterator[dict[str, Any]]:
    """The arguments of Plotly's lines and markers."""
    for number, (stable, points) in enumerate(curve.runs()):
        line = {"color": curve.colour, "dash": "solid" if stable else "dash"}
        shown = {"name": curve.name, "showlegend": bool(curve.name) and not number}
        yield {"x": points[:, 0], "y": points[:, 1], "mode": "lines", "line": line, **shown}
    for kind, (_, symbol) in _MARKERS.items():
        x, y = curve.critical(kind).T
        marker = {"color": curve.colour, "symbol": symbol, "size": 9}
        if len(x):
            yield {"x": x, "y": y, "mode": "markers", "marker": marker, "name": kind}


def _verdict(path: Path) -> str:
    return "no critical point" if path.limit is None else f"{path.kind} at {path.limit:.4g}"


def plot_paths(
    paths: Sequence[tuple[str, Path]],
    point: ArrayLike | None,
    direction: ArrayLike | str | None,
    view: Angles,
) -> Picture:
    """See `Path.plot`."""
    for name, path in paths:
        if not isinstance(path, Path):
            raise GoldfishError(f"others= takes paths by name, but {name!r} is {path!r:.60}.")
    first = paths[0][1]
    geometry = first.shell.geometry
    last = first.solutions[-1]
    if point is None:
        sites = Surfaces(geometry).sites
        site = sites[np.array([norms(last.displacements(sites)).argmax()])]
    else:
        site = geometry.locate(point, "The point")
    motion = last.displacements(site)[0]
    if direction is None:
        direction = motion if motion.any() else "z"
    along = unit_vector(direction, "The direction")
    position = site.positions(geometry.atlas)[0]
    curves = []
    for number, (name, path) in enumerate(paths):
        other = path.shell.geometry
        own = site if same_nets(geometry, other) else other.nearest(position)[0]
        values = np.array([solution.displacements(own)[0] @ along for solution in path.solutions])
        label = name or ("path" if len(paths) > 1 else "")
        curves.append(_Curve(label, _COLOURS[number % len(_COLOURS)], path, values))
    picture = PathPicture.of([], view)
    place = position.round(_DIGITS - int(np.ceil(np.log10(geometry.size))))
    picture.draw_curves(curves, site, f"displacement of {show(place)} along {show(along.round(2))}")
    return picture
