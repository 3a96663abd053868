"""Thicknesses as CSV, to go beside a CAD file, which has no place for them."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.errors import GoldfishError
from goldfish.storage import PathLike, write_file
from goldfish.values import Floats

_COLUMNS = ("patch", "name", "i", "j", "x_m", "y_m", "z_m", "thickness_m")
_NEEDED = ("patch", "i", "j", "thickness_m")


def write_thickness(shell: Shell, path: PathLike) -> None:
    """One row for a patch of one thickness, and else one for each control point (i, j)."""
    rows: list[tuple[object, ...]] = [_COLUMNS]
    for index, (patch, values) in enumerate(zip(shell.geometry, shell.thickness, strict=True)):
        name = patch.name or ""
        # A spreadsheet would run a name that starts as a formula does.
        name = "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name
        if isinstance(values, float):
            rows.append((index, name, "", "", *patch(0.5, 0.5).tolist(), values))
        else:
            rows += [
                (index, name, *at, *patch.points[at].tolist(), float(t))
                for at, t in np.ndenumerate(values)
            ]

    def write(draft: Path) -> None:
        with draft.open("w", newline="", encoding="utf-8-sig") as file:
            csv.writer(file).writerows(rows)

    write_file(path, write)


def read_thickness(path: PathLike) -> list[float | Floats]:
    """The thickness of each patch, for a `Shell`, from the CSV file that `Shell.write` made."""
    found: dict[int, dict[tuple[int, int] | None, float]] = {}
    try:
        for line, (patch, i, j, thickness) in _rows(Path(path).read_bytes()):
            try:
                at = (int(i), int(j)) if i else None
                found.setdefault(int(patch), {})[at] = float(thickness.replace(",", "."))
            except ValueError:
                raise ValueError(f"line {line} has {[patch, i, j, thickness]}") from None
        return [_values(found[index]) for index in range(max(found, default=0) + 1)]
    except (OSError, ValueError, KeyError, csv.Error) as error:
        cause = f"the row for {error} is missing" if isinstance(error, KeyError) else error
        raise GoldfishError(
            f"{path} cannot be read as thicknesses: {cause}. It needs numbers in the columns "
            "patch, i, j and thickness_m, with all the rows that Shell.write made."
        ) from None


def _rows(data: bytes) -> Iterator[tuple[int, list[str]]]:
    """The line number and the needed cells of each row, as any spreadsheet may have saved them."""
    coding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = data.decode(coding, "replace").strip().splitlines(keepends=True) or [""]
    table = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count), skipinitialspace=True)
    header = [name.strip().lower() for name in next(table)]
    if missing := [name for name in _NEEDED if name not in header]:
        raise ValueError(f"its first line names no column {missing[0]!r}")
    for row in table:
        cells = {name: cell.strip() for name, cell in zip(header, row, strict=False)}
        if any(cells.values()):
            yield table.line_num, [cells.get(name, "") for name in _NEEDED]


def _values(given: dict[tuple[int, int] | None, float]) -> float | Floats:
    if None in given:
        return given[None]
    rows, columns = np.max([at for at in given if at], axis=0) + 1
    return np.array([[given[i, j] for j in range(columns)] for i in range(rows)])
