"""What `plot` returns."""

import base64
import io
from collections.abc import Sequence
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
from goldfish.output.scene import COLOUR_MAP, Scene, camera
from goldfish.values import finite_array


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
    ) -> Self:
        """Scenes to one scale and on one colour bar, over a history.

        The view that turns shows one scene at a time, starting with number `first`.
        """
        if view is not None and finite_array(view, "The view").shape != (2,):
            raise GoldfishError(f"The view is (elevation, azimuth) in degrees, not {view!r}.")
        picture = cls(dpi=130, layout="constrained")
        FigureCanvasAgg(picture)
        picture.scenes, picture._history, picture._view, picture._first = (
            scenes,
            history,
            view,
            first,
        )
        picture._draw()
        return picture

    def _draw(self) -> None:
        count, heights, width = len(self.scenes), [], 11.0
        columns = 2 if count in (0, 2, 4) else min(count, 3)
        if count:
            boxes = np.array([scene.bounds for scene in self.scenes])
            bounds = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
            frame = camera(bounds, self._view)
            across, up = np.ptp(window(bounds, frame), axis=0)
            side = min(9.5 if count == 1 else 12 / columns, 7 * across / up)
            heights = [side * up / across + 0.4] * -(-count // columns)
            width = max(columns * side + 1.3, 10 if self._history else 6)
        heights += [3.2] * bool(self._history)
        self.set_size_inches(width, sum(heights))
        grid = self.add_gridspec(len(heights), columns, height_ratios=heights)
        panels = [self.add_subplot(grid[divmod(k, columns)]) for k in range(count)]
        for axes, scene in zip(panels, self.scenes, strict=True):
            draw_scene(axes, scene, frame, bounds)
        coloured = [scene for scene in self.scenes if scene.values is not None]
        if coloured:
            scene = coloured[0]
            scale = ScalarMappable(Normalize(*scene.colour_range), COLOUR_MAP)
            self.colorbar(scale, ax=panels, label=scene.legend, shrink=0.7, pad=0.02)
        if self._history:
            draw_history(
                self.add_subplot(grid[-1, 0]), self.add_subplot(grid[-1, 1]), self._history
            )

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
        self.savefig(file := io.BytesIO(), format="png", dpi=90)
        return base64.b64encode(file.getvalue()).decode()

    def bundle(self, caption: str = "") -> dict[str, Any]:
        """What a notebook is given. Where Plotly cannot draw, it shows the still picture."""
        return interactive.bundle(self.interactive(caption)) | {"image/png": self.png()}

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        return self.bundle()
