"""Draws scenes and histories with Plotly, for notebooks and web pages."""

import html
import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import plotly.io
from plotly.subplots import make_subplots

from goldfish.conveniences.showing import Angles
from goldfish.optimizers.history import Iteration
from goldfish.output.figures import history_curves
from goldfish.output.scene import COLOUR_MAP, FACE_COLOURS, Scene, camera, joined
from goldfish.values import Floats

_MIME = "application/vnd.plotly.v1+json"
SETTINGS = {"displaylogo": False, "responsive": True, "showSendToCloud": False}
"""Without the last, each view would have a button that uploads the user's design."""

_LIGHTING = {"ambient": 0.8, "diffuse": 0.25, "specular": 0.0, "fresnel": 0.0}


def _text(name: str) -> str:
    """A name that stays text. Plotly reads tags, and in a notebook formulas between dollars."""
    return html.escape(name, quote=False).replace("$", "&#36;").replace("\n", "<br>")


def _xyz(points: Floats, precision: type) -> dict[str, Floats]:
    return dict(zip("xyz", points.T.astype(precision), strict=True))


def _traces(scene: Scene) -> Iterator[Any]:
    bounds = scene.bounds
    # Single precision halves the page, but will not do for a model far from the origin.
    near = abs(bounds).max() < 100 * np.ptp(bounds, axis=0).max()
    precision = np.float32 if near else np.float64
    if len(scene.points):
        corners = scene.triangles.T.astype(np.min_scalar_type(len(scene.points)))
        count = len(FACE_COLOURS)
        colours = {"intensity": (scene.face % count).astype(np.uint8), "cmin": 0, "cmax": count - 1}
        colours |= {"colorscale": FACE_COLOURS, "showscale": False}
        hover = "face %{customdata}"
        if scene.values is not None:
            low, high = scene.colour_range
            bar = {
                "title": {"text": scene.legend, "side": "right"},
                "len": 0.7,
                "exponentformat": "e",
            }
            colours = {"intensity": scene.values.astype(np.float32), "cmin": low, "cmax": high}
            colours |= {"colorscale": COLOUR_MAP, "colorbar": bar}
            hover += f"<br>{scene.legend} %{{intensity:.4g}}"
        yield go.Mesh3d(
            **_xyz(scene.points, precision),
            **dict(zip("ijk", corners, strict=True)),
            **colours,
            customdata=scene.face.astype(np.uint16),
            hovertemplate=hover + "<extra></extra>",
            lighting=_LIGHTING,
        )
    for number, lines in enumerate(scene.lines):
        listed = bool(lines.name)
        for mode in ("lines", "markers"):
            if curves := [c for c in lines.curves if (len(c) == 1) == (mode == "markers")]:
                yield go.Scatter3d(
                    **_xyz(joined(curves), precision),
                    mode=mode,
                    line={"color": lines.colour, "width": 1 + 2 * lines.width},
                    marker={"color": lines.colour, "size": 2 + lines.width},
                    name=_text(lines.name),
                    legendgroup=str(number),
                    showlegend=listed,
                    hoverinfo="skip",
                )
                listed = False
    if scene.labels:
        texts, places = zip(*scene.labels, strict=True)
        yield go.Scatter3d(
            **_xyz(np.array(places), precision),
            mode="text",
            text=texts,
            name="face numbers",
            textfont={"color": "black", "size": 11},
            hovertext=[_text(scene.names[int(text)]) for text in texts],
            hoverinfo="text",
        )


def _space(scene: Scene, frame: Floats) -> dict[str, Any]:
    """Axes in true proportions; a flat scene gets some depth."""
    bounds = scene.bounds
    sides = 1.02 * np.ptp(bounds, axis=0)
    sides = np.maximum(sides, sides.max() / 20)
    across, up = abs(frame[:2]) @ sides
    zoom = min(2.9 / across, 1.55 / up)  # the view is two units high
    settings: dict[str, Any] = {}
    for name, middle, side in zip("xyz", bounds.mean(axis=0), sides, strict=True):
        settings[f"scene.{name}axis.range"] = [middle - side / 2, middle + side / 2]
        settings[f"scene.{name}axis.nticks"] = int(8 * side / sides.max()) + 2
        settings[f"scene.aspectratio.{name}"] = zoom * side
    return settings | {"title.text": _text(scene.title)}


def scene_figure(scenes: Sequence[Scene], view: Angles, first: int = 0, caption: str = "") -> Any:
    """One view that can be turned, with a menu if there are several scenes for it."""
    groups = [list(_traces(scene)) for scene in scenes]
    owners = [k for k, group in enumerate(groups) for _ in group]
    figure = go.Figure(
        [t.update(visible=k == first) for k, group in enumerate(groups) for t in group]
    )
    below = 18 * len(caption.splitlines()) if "\n" in caption else 0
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
    figure.update_layout(_space(scenes[first], frame))
    if len(scenes) > 1:
        buttons = [
            {
                "label": _text(scene.title.partition(";")[0]),
                "method": "update",
                "args": [{"visible": [owner == k for owner in owners]}, _space(scene, frame)],
            }
            for k, scene in enumerate(scenes)
        ]
        menu = {"buttons": buttons, "active": first, "x": 0, "xanchor": "left", "y": 0.99}
        figure.update_layout(updatemenus=[menu])
    if below:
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
    return figure


def history_figure(history: Sequence[Iteration]) -> Any:
    """The objective, and how far each design is from optimal and from feasible."""
    objective, logarithmic, errors = history_curves(history)
    figure = make_subplots(1, 2, horizontal_spacing=0.12)
    for name, values in {"objective": objective, **errors}.items():
        column = 1 if name == "objective" else 2
        figure.add_scatter(y=values, name=name, mode="lines+markers", row=1, col=column)
    figure.update_xaxes(title="iteration", dtick=1 if len(history) < 12 else None)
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
    return own | {_MIME: own.get(_MIME) or json.loads(figure.to_json()) | {"config": SETTINGS}}
