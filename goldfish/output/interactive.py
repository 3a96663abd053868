"""Draws scenes and histories with Plotly, for notebooks and web pages."""

import html
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go
import plotly.io
from plotly.subplots import make_subplots

from goldfish.conveniences.showing import Angles
from goldfish.optimizers.history import Iteration
from goldfish.output.figures import history_curves
from goldfish.output.scene import FACE_COLOURS, Lines, Scene, camera, joined
from goldfish.values import Floats

_MIME = "application/vnd.plotly.v1+json"
SETTINGS = {"displaylogo": False, "responsive": True, "showSendToCloud": False}
"""Without the last, each view would have a button that uploads the user's design."""

_LIGHTING = {"ambient": 0.8, "diffuse": 0.25, "specular": 0.0, "fresnel": 0.0}
"""Mostly ambient, since shade falsifies a field's colours."""
_NEAR_ORIGIN = 100
"""Within so many of its sizes from the origin, single precision leaves a model five digits."""
_BOX_MARGIN = 1.02
"""Keeps the axes' box from clipping the surfaces that touch it."""
_MOST_SLENDERNESS = 20
"""Of that box, so that a flat scene gets some depth."""
_FILLED_WIDTH = 2.9
_FILLED_HEIGHT = 1.55
"""How much of the view the box may fill. The view is two units high, and wider than that."""
_HALF_FILLED_WIDTH = 1.9
"""The same for a view that shares its width with a chart."""
_CAPTION_LINE = 18
"""The height of a line of the caption, in pixels."""
_MOST_NUMBERED = 12
"""A shorter history gets a tick at each iteration, where Plotly might put some at fractions."""


def _text(name: str) -> str:
    """A name that stays text. Plotly reads tags, and in a notebook formulas between dollars."""
    return html.escape(name, quote=False).replace("$", "&#36;").replace("\n", "<br>")


def _xyz(points: Floats, precision: type) -> dict[str, Floats]:
    return dict(zip("xyz", points.T.astype(precision), strict=True))


def _traces(scene: Scene) -> Iterator[Any]:
    bounds = scene.bounds
    # Single precision halves the page, but will not do for a model far from the origin.
    near = abs(bounds).max() < _NEAR_ORIGIN * np.ptp(bounds, axis=0).max()
    precision = np.float32 if near else np.float64
    if len(scene.points):
        yield from _surface_traces(scene, precision)
    for number, lines in enumerate(scene.lines):
        yield from _line_traces(lines, str(number), precision)
    if scene.labels:
        yield _label_trace(scene, precision)


def _surface_traces(scene: Scene, precision: type) -> Iterator[Any]:
    """A mesh for each plain part, and one for the rest."""
    is_left = np.ones(len(scene.points), bool)
    for name, colour, is_own in scene.plain_parts:
        is_left &= ~is_own
        style: dict[str, Any] = {"color": colour, "name": _text(name), "showlegend": True}
        yield _mesh(scene, is_own, precision, "<br>%{fullData.name}", style)
    if is_left.any():
        hover = "" if scene.values is None else f"<br>{scene.legend} %{{intensity:.4g}}"
        style = _colouring(scene)
        style["intensity"] = style["intensity"][is_left]
        yield _mesh(scene, is_left, precision, hover, style)


def _mesh(
    scene: Scene, is_own: np.ndarray, precision: type, hover: str, style: dict[str, Any]
) -> Any:
    """The faces of some points."""
    numbers = np.cumsum(is_own) - 1
    triangles = scene.triangles[is_own[scene.triangles[:, 0]]]
    corners = numbers[triangles].T.astype(np.min_scalar_type(len(scene.points)))
    return go.Mesh3d(
        **_xyz(scene.points[is_own], precision),
        **dict(zip("ijk", corners, strict=True)),
        **style,
        customdata=scene.face[is_own].astype(np.uint16),
        hovertemplate="face %{customdata}" + hover + "<extra></extra>",
        lighting=_LIGHTING,
    )


def _colouring(scene: Scene) -> dict[str, Any]:
    """A mesh's colours: of its field if it has one, and else one for each face."""
    if scene.values is None:
        return {
            "intensity": (scene.face % len(FACE_COLOURS)).astype(np.uint8),
            "cmin": 0,
            "cmax": len(FACE_COLOURS) - 1,
            "colorscale": FACE_COLOURS,
            "showscale": False,
        }
    low, high = scene.colour_range
    title = {"text": scene.legend, "side": "right"}
    return {
        "intensity": scene.values.astype(np.float32),
        "cmin": low,
        "cmax": high,
        "colorscale": scene.colour_map,
        "colorbar": {"title": title, "len": 0.7, "exponentformat": "e"},
    }


def _line_traces(lines: Lines, legend_group: str, precision: type) -> Iterator[Any]:
    """The strokes and the dots, which share one entry in the legend."""
    listed = bool(lines.name)
    for mode, curves in (("lines", lines.strokes), ("markers", lines.dots)):
        if not curves:
            continue
        yield go.Scatter3d(
            **_xyz(joined(curves), precision),
            mode=mode,
            line={"color": lines.colour, "width": 1 + 2 * lines.width},
            marker={"color": lines.colour, "size": 2 + lines.width},
            name=_text(lines.name),
            legendgroup=legend_group,
            showlegend=listed,
            hoverinfo="skip",
        )
        listed = False


def _label_trace(scene: Scene, precision: type) -> Any:
    texts, places = zip(*scene.labels, strict=True)
    return go.Scatter3d(
        **_xyz(np.array(places), precision),
        mode="text",
        text=texts,
        name="face numbers",
        textfont={"color": "black", "size": 11},
        hovertext=[_text(scene.names[int(text)]) for text in texts],
        hoverinfo="text",
    )


def _axes_layout(scene: Scene, frame: Floats, width: float = _FILLED_WIDTH) -> dict[str, Any]:
    """Axes in true proportions, and the title."""
    bounds = scene.bounds
    sides = _BOX_MARGIN * np.ptp(bounds, axis=0)
    sides = np.maximum(sides, sides.max() / _MOST_SLENDERNESS)
    across, up = abs(frame[:2]) @ sides
    zoom = min(width / across, _FILLED_HEIGHT / up)
    settings: dict[str, Any] = {}
    for name, middle, side in zip("xyz", bounds.mean(axis=0), sides, strict=True):
        settings[f"scene.{name}axis.range"] = [middle - side / 2, middle + side / 2]
        settings[f"scene.{name}axis.nticks"] = int(8 * side / sides.max()) + 2
        settings[f"scene.aspectratio.{name}"] = zoom * side
    return settings | {"title.text": _text(scene.title)}


def scene_figure(scenes: Sequence[Scene], view: Angles, first: int = 0, caption: str = "") -> Any:
    """One view that can be turned, with a menu if there are several scenes for it."""
    traces = []
    owners = []
    for number, scene in enumerate(scenes):
        for trace in _traces(scene):
            traces.append(trace.update(visible=number == first))
            owners.append(number)
    figure = go.Figure(traces)
    below = _CAPTION_LINE * len(caption.splitlines()) if "\n" in caption else 0
    frame = camera(scenes[first].bounds, view)
    eye = dict(zip("xyz", 3 * frame[2], strict=True))
    figure.update_layout(
        template="plotly_white",
        height=560 + below,
        margin={"l": 0, "r": 0, "t": 40, "b": below},
        legend={"x": 0, "y": 0, "yanchor": "bottom"},
        title={"x": 0.5, "font": {"size": 15}},
        scene={
            "aspectmode": "manual",
            "camera": {"eye": eye, "projection": {"type": "orthographic"}},
        },
    )
    figure.update_layout(_axes_layout(scenes[first], frame))
    if len(scenes) > 1:
        figure.update_layout(updatemenus=[_menu(scenes, owners, frame, first)])
    if below:
        _add_caption(figure, caption)
    return figure


def slider_figure(
    curves: Sequence[dict[str, Any]],
    labels: tuple[str, str],
    stops: Sequence[tuple[float, float]],
    scenes: Sequence[Scene],
    view: Angles,
) -> Any:
    """A chart beside a view, and a slider that shows each scene with its stop on the chart."""
    figure = go.Figure()
    for curve in curves:
        figure.add_scatter(**curve | {"name": _text(curve["name"])})
    owners = [-1] * len(curves)
    last = len(scenes) - 1
    for number, (scene, (x, y)) in enumerate(zip(scenes, stops, strict=True)):
        stop = go.Scatter(x=[x], y=[y], marker={"color": "#e8262d", "size": 11}, showlegend=False)
        for trace in (stop, *_traces(scene)):
            figure.add_trace(trace.update(visible=number == last))
            owners.append(number)
    # One box holds all shapes, so that the view keeps still.
    whole = replace(scenes[last], points=np.vstack([scene.points for scene in scenes]))
    frame = camera(whole.bounds, view)
    eye = dict(zip("xyz", 3 * frame[2], strict=True))
    steps = [
        {
            "label": f"{y:.4g}",
            "method": "update",
            "args": [{"visible": [own in (-1, k) for own in owners]}, {"title.text": scene.title}],
        }
        for k, (scene, (_, y)) in enumerate(zip(scenes, stops, strict=True))
    ]
    figure.update_layout(
        template="plotly_white",
        height=560,
        margin={"l": 10, "r": 0, "t": 40, "b": 10},
        legend={"x": 0.01, "y": 0.99},
        title={"x": 0.5, "font": {"size": 15}},
        xaxis={"domain": [0, 0.42], "title": _text(labels[0])},
        yaxis={"title": labels[1], "exponentformat": "e"},
        scene={
            "domain": {"x": [0.45, 1]},
            "aspectmode": "manual",
            "camera": {"eye": eye, "projection": {"type": "orthographic"}},
        },
        sliders=[
            {
                "steps": steps,
                "active": last,
                "pad": {"t": 40},
                "currentvalue": {"prefix": f"{labels[1]} "},
            }
        ],
    )
    return figure.update_layout(_axes_layout(whole, frame, _HALF_FILLED_WIDTH))


def _menu(
    scenes: Sequence[Scene], owners: Sequence[int], frame: Floats, first: int
) -> dict[str, Any]:
    """A button for each scene. `owners` gives the scene of each trace."""
    buttons = []
    for number, scene in enumerate(scenes):
        visible = [owner == number for owner in owners]
        label = _text(scene.title.partition(";")[0])
        changes = [{"visible": visible}, _axes_layout(scene, frame)]
        buttons.append({"label": label, "method": "update", "args": changes})
    return {"buttons": buttons, "active": first, "x": 0, "xanchor": "left", "y": 0.99}


def _add_caption(figure: Any, caption: str) -> None:
    """Put text below the view, with its columns kept in line."""
    figure.add_annotation(
        text=_text(caption).replace(" ", "&nbsp;"),
        font={"family": "monospace"},
        x=0,
        y=0,
        xref="paper",
        yref="paper",
        xanchor="left",
        yanchor="top",
        align="left",
        showarrow=False,
    )


def history_figure(history: Sequence[Iteration]) -> Any:
    """The objective, and how far each design is from optimal and from feasible."""
    objective, logarithmic, errors = history_curves(history)
    figure = make_subplots(1, 2, horizontal_spacing=0.12)
    for name, values in {"objective": objective, **errors}.items():
        column = 1 if name == "objective" else 2
        figure.add_scatter(y=values, name=name, mode="lines+markers", row=1, col=column)
    figure.update_xaxes(title="iteration", dtick=1 if len(history) < _MOST_NUMBERED else None)
    figure.update_yaxes(exponentformat="e")
    return figure.update_layout(
        template="plotly_white",
        height=340,
        margin={"l": 10, "r": 10, "t": 20, "b": 10},
        yaxis={"title": "objective", "type": "log" if logarithmic else "linear"},
        yaxis2={"title": "scaled error", "type": "log"},
    )


def bundle(figure: Any) -> dict[str, Any]:
    """A figure for Jupyter and VS Code, and for whatever else Plotly is set to draw on."""
    own = figure._repr_mimebundle_(config=SETTINGS) if plotly.io.renderers.default else {}
    data = own.get(_MIME)
    if not data:
        data = json.loads(figure.to_json()) | {"config": SETTINGS}
    return own | {_MIME: data}
