"""What `plot` returns."""

import base64
import io
import math
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, Self

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from goldfish.conveniences.showing import Angles
from goldfish.errors import GoldfishError
from goldfish.files.storage import PathLike, write_file
from goldfish.optimizers.history import Iteration
from goldfish.output import interactive
from goldfish.output.figures import draw_history, draw_scene, window
from goldfish.output.pages import chart, write_page
from goldfish.output.scene import Scene, camera
from goldfish.values import Floats, finite_array

_DPI = 130
_PREVIEW_DPI = 90
"""That of the copy which a notebook or a report embeds, and which should be small."""
# The layout, in inches.
_SINGLE_PANEL_WIDTH = 9.5
_ROW_WIDTH = 12
_MOST_PANEL_HEIGHT = 7
_TITLE_HEIGHT = 0.4
_COLOUR_BAR_WIDTH = 1.3
_HISTORY_HEIGHT = 3.2
_HISTORY_WIDTH = 11.0
_LEAST_WIDTH_WITH_HISTORY = 10
_LEAST_WIDTH = 6


class Picture(Figure):
    """A Matplotlib figure. In a notebook, or saved as ``.html``, it can be turned."""

    scenes: Sequence[Scene]
    _history: Sequence[Iteration]
    _view: Angles
    _first: int

    @classmethod
    def of(
        cls,
        scenes: Sequence[Scene],
        view: Angles,
        history: Sequence[Iteration] = (),
        first: int = 0,
        columns: int | None = None,
    ) -> Self:
        """Scenes to one scale, with a colour bar for each field, over a history.

        The view that turns shows one scene at a time, starting with number `first`.
        """
        if view is not None and finite_array(view, "The view").shape != (2,):
            raise GoldfishError(f"The view is (elevation, azimuth) in degrees, not {view!r}.")
        picture = cls(dpi=_DPI, layout="constrained")
        # With a canvas of its own, the figure needs none of pyplot's global state.
        FigureCanvasAgg(picture)
        picture.scenes = scenes
        picture._history = history
        picture._view = view
        picture._first = first
        picture._draw(columns or (2 if len(scenes) in (0, 2, 4) else min(len(scenes), 3)))
        return picture

    def _draw(self, columns: int) -> None:
        count = len(self.scenes)
        width = _HISTORY_WIDTH
        heights = []
        if count:
            boxes = np.array([scene.bounds for scene in self.scenes])
            bounds = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
            frame = camera(bounds, self._view)
            panel_width, panel_height = _panel_size(window(bounds, frame), columns)
            heights = [panel_height] * math.ceil(count / columns)
            least_width = _LEAST_WIDTH_WITH_HISTORY if self._history else _LEAST_WIDTH
            width = max(columns * panel_width + _COLOUR_BAR_WIDTH, least_width)
        if self._history:
            heights.append(_HISTORY_HEIGHT)
        self.set_size_inches(width, sum(heights))
        grid = self.add_gridspec(len(heights), columns, height_ratios=heights)
        panels = [self.add_subplot(grid[divmod(k, columns)]) for k in range(count)]
        for axes, scene in zip(panels, self.scenes, strict=True):
            draw_scene(axes, scene, frame, bounds)
        self._draw_colour_bars(panels)
        if self._history:
            left = self.add_subplot(grid[-1, 0])
            right = self.add_subplot(grid[-1, 1])
            draw_history(left, right, self._history)

    def _draw_colour_bars(self, panels: list[Any]) -> None:
        """One for each field, beside its scenes."""
        coloured = [k for k, scene in enumerate(self.scenes) if scene.has_colour_bar]
        for legend, group in groupby(coloured, lambda k: self.scenes[k].legend):
            numbers = list(group)
            scene = self.scenes[numbers[0]]
            scale = ScalarMappable(Normalize(*scene.colour_range), scene.colour_map)
            beside = [panels[k] for k in numbers]
            self.colorbar(scale, ax=beside, label=legend, shrink=0.7, pad=0.02)

    def interactive(self, caption: str = "") -> Any:
        """The picture as a Plotly figure."""
        if not self.scenes:
            return interactive.history_figure(self._history)
        return interactive.scene_figure(self.scenes, self._view, self._first, caption)

    def show(self, warn: bool = True) -> None:
        """Open the view that can be turned: in the notebook, or else in a browser."""
        self.interactive().show(config=interactive.SETTINGS)

    def saved(self, path: PathLike | None) -> Self:
        """The picture, after it is written to `path` if that is given."""
        if path is None:
            return self
        ending = Path(path).suffix.lower()[1:]
        if ending in ("html", "htm"):
            write_page(path, Path(path).stem, chart(self.interactive(), "view"))
        elif ending in self.canvas.get_supported_filetypes():
            write_file(path, self.savefig)
        else:
            raise GoldfishError(
                f"plot takes a file first, but {str(path)!r} names no picture format. "
                "Give .png, .pdf, .svg or .html; and other choices by name, as field=."
            )
        return self

    def png(self) -> str:
        """A small copy, in base64."""
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=_PREVIEW_DPI)
        return base64.b64encode(file.getvalue()).decode()

    def bundle(self, caption: str = "") -> dict[str, Any]:
        """What a notebook is given. Where Plotly cannot draw, it shows the still picture."""
        return interactive.bundle(self.interactive(caption)) | {"image/png": self.png()}

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        return self.bundle()


def _panel_size(corners: Floats, columns: int) -> tuple[float, float]:
    """The width and height in inches of a panel, with its title, that shows a `window`."""
    across, up = np.ptp(corners, axis=0)
    available = _SINGLE_PANEL_WIDTH if columns == 1 else _ROW_WIDTH / columns
    width = min(available, _MOST_PANEL_HEIGHT * across / up)
    return width, width * up / across + _TITLE_HEIGHT
