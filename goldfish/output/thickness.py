"""Thicknesses as CSV, to go beside a CAD file, which has no place for them."""

import csv
from pathlib import Path

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.errors import GoldfishError
from goldfish.storage import PathLike, write_file
from goldfish.values import Floats

_COLUMNS = ("patch", "name", "i", "j", "x_m", "y_m", "z_m", "thickness_m")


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
        data = Path(path).read_bytes()
        text = data.decode(
            "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"
        )
        lines = text.strip().splitlines(keepends=True)
        mark = max(",;\t", key=lines[0].count)
        for row in csv.DictReader(lines, delimiter=mark, skipinitialspace=True):
            if any(row.values()):
                at = (int(row["i"]), int(row["j"])) if row["i"].strip() else None
                found.setdefault(int(row["patch"]), {})[at] = float(
                    row["thickness_m"].replace(",", ".")
                )
        return [_values(found[index]) for index in range(len(found))]
    except (OSError, ValueError, LookupError, AttributeError, TypeError, csv.Error) as error:
        raise GoldfishError(
            f"{path} cannot be read as thicknesses ({error!r}). It needs the columns patch, i, j "
            "and thickness_m, with all the rows that Shell.write made."
        ) from None


def _values(given: dict[tuple[int, int] | None, float]) -> float | Floats:
    if None in given:
        return given[None]
    rows, columns = np.max([at for at in given if at], axis=0) + 1
    return np.array([[given[i, j] for j in range(columns)] for i in range(rows)])
