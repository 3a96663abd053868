"""What `plot` returns."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from goldfish.errors import GoldfishError
from goldfish.output.figures import draw
from goldfish.output.scene import Scene
from goldfish.storage import PathLike, write_file


def picture(
    scenes: Sequence[Scene], path: PathLike | None, view: tuple[float, float] | None
) -> Figure:
    """A figure of scenes side by side, which is also saved if `path` is given."""
    figure = Figure(figsize=(4 + 6 * len(scenes), 7), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    places = figure.add_gridspec(1, len(scenes))
    for k, scene in enumerate(scenes):
        draw(scene, figure, places[k], view)
    if path is not None:
        if Path(path).suffix.lower()[1:] not in figure.canvas.get_supported_filetypes():
            raise GoldfishError(f"The ending of {path} names no picture format. Give .png or .pdf.")
        write_file(path, lambda draft: figure.savefig(draft, bbox_inches="tight"))
    return figure
