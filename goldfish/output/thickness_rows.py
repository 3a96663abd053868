"""Parses the rows of a thickness table, in any dialect of CSV that a spreadsheet may save."""

import csv
import io
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from goldfish.errors import ModelError

COLUMNS = ("patch", "name", "i", "j", "x_m", "y_m", "z_m", "thickness_m")
_NEEDED = ("patch", "i", "j", "thickness_m")
_CODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx or .ods, and .xls begin
# The byte-order mark, the zero-width space, and the end-of-file mark of DOS.
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b\x1a")
_SEPARATORS = ",;\t|"
_BLANKS = ("", "nan", "na", "n/a", "#n/a", "null", "none")  # as programs write an empty cell
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class _Header(NamedTuple):
    """The line that names the columns, and what separates its cells."""

    line: int
    names: list[str]
    separator: str


class Row(NamedTuple):
    """One thickness, also as it was `written`. A `point` of None means the whole patch."""

    line: int
    patch: int
    point: tuple[int, int] | None
    thickness: float
    written: str


def parse_rows(data: bytes) -> list[Row]:
    """The rows of a file. Raises `ModelError`, with the line, where a meaning is in doubt."""
    rows = list(_rows(_lines(data)))
    _check_decimal_marks(rows)
    return rows


def _lines(data: bytes) -> list[str]:
    """The lines of a file, in the coding in which its header is legible.

    Only ASCII cells are used, so UTF-8 with replacement also serves for the legacy code pages.
    """
    if data.startswith(_WORKBOOK_MARKS):
        raise ModelError("it is a workbook, not text. Save the sheet as CSV.")
    texts = (data.decode(coding, "replace") for coding in _CODINGS)
    text = next((text for text in texts if "patch" in text.lower()), "")
    text = text.translate(_INVISIBLE)
    # Unlike str.splitlines, this ends a line only where an editor does.
    return io.StringIO(text, newline="").readlines()


def _cells(line: str, separator: str) -> list[str]:
    """The cells of a single line; none if it is no CSV."""
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _names(cells: list[str]) -> list[str]:
    """Cells as names of columns, in which "Thickness (m)" is thickness_m."""
    return [re.sub(r"[\s_()\[\]]+", "_", cell.lower()).strip("_") for cell in cells]


def _header(lines: list[str]) -> _Header:
    """The first line that names all needed columns. Titles and Excel's ``sep=`` may precede it."""
    separators = _SEPARATORS
    nearest = _Header(1, [], ",")
    lacking = list(_NEEDED)
    for line, text in enumerate(lines, start=1):
        declared = re.match(r'\s*"?sep=([^"\r\n])', text, re.IGNORECASE)
        if declared:
            separators = declared[1] + _SEPARATORS
        for separator in separators:
            header = _Header(line, _names(_cells(text, separator)), separator)
            missing = [name for name in _NEEDED if name not in header.names]
            if not missing:
                return header
            if len(missing) < len(lacking):
                nearest = header
                lacking = missing
    where = f"line {nearest.line} has {nearest.names!r:.200}, and" if nearest.names else "it"
    raise ModelError(
        f"{where} names no column {lacking[0]!r}. Give the table a header with patch, i, j and "
        "thickness_m, separated by commas, semicolons or tabs; the thickness is in metres."
    )


def _rows(lines: list[str]) -> Iterator[Row]:
    """The rows below the header, as any spreadsheet may have saved them."""
    header = _header(lines)
    _check_titles(lines[: header.line - 1], header)
    table = csv.reader(lines[header.line :], delimiter=header.separator, skipinitialspace=True)
    line = header.line + 1
    try:
        for record in table:
            cells = [cell.strip() for cell in record]
            _check_quotes(line, cells, header)
            if not _is_filler(cells, header):
                _check_for_shift(line, cells, header)
                yield _row(line, cells, header)
            line = header.line + table.line_num + 1  # a quoted name may span several lines
    except csv.Error as error:
        raise ModelError(f"line {line} is no CSV ({error}). Check its quotation marks.") from None


def _is_filler(cells: list[str], header: _Header) -> bool:
    """Whether a row is empty, the header again, a row of units in metres, or a Markdown fence."""
    if not "".join(cells).strip("`"):
        return True
    names = _names(cells)
    is_units = dict(zip(header.names, names, strict=False)).get("thickness_m") == "m"
    return names == header.names or (is_units and not any(map(_is_number, cells)))


def _check_titles(titles: list[str], header: _Header) -> None:
    """Refuse a row above the header, where sorting may put it, as it would be passed over."""
    for line, text in enumerate(titles, start=1):
        cells = dict(zip(header.names, _cells(text, header.separator), strict=False))
        if _is_number(cells.get("patch", "")) and _is_number(cells.get("thickness_m", "")):
            raise ModelError(
                f"line {line} has the row {text.strip()!r:.200}, above the header in line "
                f"{header.line}. Move the header to the top."
            )


def _check_quotes(line: int, cells: list[str], header: _Header) -> None:
    """Refuse a quotation mark that is left open, so that its cell takes in the next row."""
    needed = max(header.names.index(name) for name in _NEEDED)  # separators in the shortest row
    for cell in cells:
        first, *others = cell.splitlines() or [""]
        # A name may span lines too, but it has not the separators of a whole row.
        if others and cell.count(header.separator) >= needed:
            raise ModelError(
                f"line {line} has a quotation mark before {first!r:.80} that is not closed, "
                "so that its cell takes in the next row. Close it, or remove it."
            )


def _check_for_shift(line: int, cells: list[str], header: _Header) -> None:
    """Refuse a row in which a separator inside a cell may have moved the thickness."""
    column = header.names.index("thickness_m")
    if len(cells) <= column + 1:
        return
    # A number after the thickness is to be expected only in one of the table's own columns.
    is_expected = column + 1 < len(header.names) and header.names[column + 1] in COLUMNS
    following = "" if is_expected else cells[column + 1]
    surplus = cells[len(header.names) :]
    if surplus and any(_is_number(cell) for cell in (following, *surplus)):
        raise ModelError(
            f"line {line} has {header.separator.join(cells)!r:.200}, which is {len(cells)} cells "
            f"for {len(header.names)} columns. Write decimals with a point, quote any cell that "
            f"holds {header.separator!r}, and give every column a name."
        )
    joined = f"{cells[column]},{following}"
    if header.separator == "," and following[:1].isdigit() and _is_number(joined):
        raise ModelError(
            f"line {line} has {joined!r} at thickness_m, which may be one number or two cells. "
            f"Write the thickness with a point: {cells[column]}.{following} or {cells[column]}.0."
        )


def _row(line: int, cells: list[str], header: _Header) -> Row:
    """The meaning of one row's cells."""
    patch, i, j, written = (_cell(line, cells, header, name) for name in _NEEDED)
    index = _index(line, patch, "patch")
    point = None
    if i.lower() not in _BLANKS or j.lower() not in _BLANKS:
        point = (_index(line, i, "i"), _index(line, j, "j"))
    thickness = _number(written)
    if not math.isfinite(thickness):
        raise ModelError(
            f"line {line} has {written!r:.80} for thickness_m. Give a finite number in metres, "
            "such as 0.0125 or 1.25E-02, with no unit and no thousands separator."
        )
    # A single coefficient may be negative where the field is not; `Shell` checks the field.
    if point is None and thickness <= 0:
        raise ModelError(f"line {line} has {written!r} for thickness_m. Give a value above zero.")
    return Row(line, index, point, thickness, written)


def _cell(line: int, cells: list[str], header: _Header, name: str) -> str:
    """The cell in a named column. Columns of the same name must agree."""
    given = [cell for title, cell in zip(header.names, cells, strict=False) if title == name]
    for other in given[1:]:
        if other != given[0] and _number(other) != _number(given[0]):
            raise ModelError(
                f"line {line} has both {given[0]!r:.80} and {other!r:.80} for {name}, as line "
                f"{header.line} gives that name to several columns. Rename or delete all but one."
            )
    return given[0] if given else ""


def _number(cell: str) -> float:
    """A number with a decimal point or comma; NaN for anything else."""
    plain = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    return float(plain) if _NUMBER.fullmatch(plain) else math.nan


def _is_number(cell: str) -> bool:
    return not math.isnan(_number(cell))


def _index(line: int, cell: str, name: str) -> int:
    """A patch number, i or j. It may be written as 0.0, as pandas does in a column with gaps."""
    value = _number(cell)
    if not (value >= 0 and value.is_integer()):
        other = "" if name == "patch" else ", or leave both i and j empty for one thickness"
        raise ModelError(
            f"line {line} has {cell!r:.80} for {name}. Give a whole number from 0 up{other}."
        )
    return int(value)


def _check_decimal_marks(rows: list[Row]) -> None:
    """Refuse 1,250 where other rows have a decimal point, and 1.250 where they have a comma."""
    for mark, other in (",.", ".,"):
        doubtful = [r for r in rows if mark in r.written and _THOUSANDS.fullmatch(r.written)]
        unlike = [r for r in rows if other in r.written]
        if doubtful and unlike:
            raise ModelError(
                f"line {doubtful[0].line} has {doubtful[0].written!r} for thickness_m, where "
                f"{mark!r} may mark thousands, as line {unlike[0].line} has {unlike[0].written!r}. "
                "Use one decimal mark throughout, and no thousands separator."
            )
