"""Thicknesses as CSV, to go beside a CAD file, which has no place for them."""

import csv
import itertools
from pathlib import Path
from typing import TypeAlias

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.errors import ModelError
from goldfish.files.storage import PathLike, write_file
from goldfish.output.section_columns import SectionColumns
from goldfish.output.thickness_rows import COLUMNS, Row, parse_rows
from goldfish.values import Floats

_Net: TypeAlias = dict[tuple[int, int] | None, Row]
"""The rows of one patch, by their control point."""


def write_thickness(shell: Shell, path: PathLike) -> None:
    """One row for a patch that is the same all over, and else one for each control point (i, j).

    Sections with plies, blades or design fields add their columns.
    """
    sections = SectionColumns(shell)
    rows: list[tuple[object, ...]] = [(*COLUMNS, *sections.names)]
    for index, (patch, values) in enumerate(zip(shell.geometry, shell.thickness, strict=True)):
        name = patch.name or ""
        # A spreadsheet would run a name that starts as a formula does.
        if name.lstrip().startswith(("=", "+", "-", "@")):
            name = "'" + name
        if isinstance(values, float) and not sections.varies(index):
            middle = patch(0.5, 0.5).tolist()
            rows.append((index, name, "", "", *middle, values, *sections.of_patch(index)))
        else:
            net = np.ndenumerate(np.broadcast_to(values, patch.points.shape[:2]))
            rows += [
                (index, name, *point, *patch.points[point].tolist(), float(value), *cells)
                for (point, value), cells in zip(net, sections.of_points(index), strict=True)
            ]

    def write(draft: Path) -> None:
        with draft.open("w", newline="", encoding="utf-8-sig") as file:
            csv.writer(file).writerows(rows)

    write_file(path, write)


def read_thickness(path: PathLike) -> list[float | Floats]:
    """The thickness of each patch, for a `Shell`, from the CSV file that `Shell.write` made."""
    try:
        rows = parse_rows(Path(path).read_bytes())
        return [_thickness(net) for net in _nets(rows)]
    except OSError as error:
        cause = f"{error.strerror}. Give the .csv file that Shell.write put beside the CAD file."
    except ModelError as error:
        cause = str(error)
    raise ModelError(f"{path} cannot be read as thicknesses: {cause}")


def _nets(rows: list[Row]) -> list[_Net]:
    """The rows of each patch, in the order of the patches."""
    nets: dict[int, _Net] = {}
    for row in rows:
        net = nets.setdefault(row.patch, {})
        earlier = net.get(row.point)
        if earlier is not None:
            place = f" at (i, j) = {row.point}" if row.point else ""
            raise ModelError(
                f"lines {earlier.line} and {row.line} both give the thickness of patch "
                f"{row.patch}{place}, as {earlier.written!r} and {row.written!r}. Delete one."
            )
        net[row.point] = row
    if not rows:
        raise ModelError("the row for 0 is missing, as is every other. Give each patch a row.")
    gap = next(index for index in itertools.count() if index not in nets)
    if gap < len(nets):
        last = max(rows, key=lambda row: row.patch)
        raise ModelError(
            f"the row for {gap} is missing, though line {last.line} has patch {last.patch}. "
            "Number the patches from 0, and give each a row."
        )
    return [nets[index] for index in range(len(nets))]


def _thickness(net: _Net) -> float | Floats:
    """One patch's thickness, or its coefficients ``(nu, nv)``."""
    points = [point for point in net if point is not None]
    if not points:
        return net[None].thickness
    first = net[points[0]]
    if None in net:
        raise ModelError(
            f"line {net[None].line} gives all of patch {first.patch} the thickness "
            f"{net[None].written!r}, and line {first.line} gives its point {first.point} "
            f"{first.written!r}. Keep either the single row or the rows with i and j."
        )
    # No patch has fewer than two control points either way.
    nu = max(2, 1 + max(i for i, _ in points))
    nv = max(2, 1 + max(j for _, j in points))
    if len(points) < nu * nv:
        gap = next((i, j) for i in range(nu) for j in range(nv) if (i, j) not in net)
        last = net[max(points)]
        raise ModelError(
            f"the row for (i, j) = {gap} of patch {first.patch} is missing; line {last.line} has "
            f"its last point, {last.point}. Give a row for each control point, counted from 0, "
            "or a single row with i and j empty."
        )
    return np.array([[net[i, j].thickness for j in range(nv)] for i in range(nu)])
