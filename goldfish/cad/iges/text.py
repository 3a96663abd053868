"""IGES as text: parses files, even those that bend the standard, and writes them in its form."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from goldfish.cad.iges.entities import (
    LINE_COUNT_FIELD,
    LINE_WIDTH,
    PARAMETER_POINTER_FIELD,
    SECOND_TYPE_FIELD,
    TYPE_FIELD,
    Entity,
    Model,
    reals,
    with_field,
)
from goldfish.cad.iges.kinds import Kind
from goldfish.cad.iges.nets import SURFACE_KNOTS, SurfaceLayout
from goldfish.cad.records import LARGEST_COORDINATE
from goldfish.errors import CadError

_LINE = re.compile(r"(.*)([SGDPT])([ \d]{6}\d)\s*", re.DOTALL)
"""A record: its data, its section letter and its sequence number."""

_ANNOTATED = re.compile(r"(.{72})([SGDPT])([ \d]{6}\d)\D.{0,70}", re.DOTALL)
"""A whole record with a remark after column 80, too short to be a second record."""

_HOLLERITH = re.compile(r"\s*(\d+)H")
"""The start of a Hollerith string: its length and an H."""

_PARAMETER_WIDTH = 64
"""The columns of a parameter line that hold data. The pointer to its entity follows."""


def parse(data: bytes) -> Model:
    """The header and the entities of a file. Raises `CadError` if it is not whole."""
    sections = _sections(data)
    header = "".join(sections["G"])
    comma, end = _delimiters(header)
    entities = []
    lines = sections["D"]
    for k in range(0, len(lines), 2):
        try:
            directory = lines[k].rjust(LINE_WIDTH)[-LINE_WIDTH:] + _second_line(lines[k + 1])
            entities.append(_entity(directory, sections["P"], comma, end)._replace(line=k + 1))
        except (ValueError, IndexError, OverflowError):
            raise CadError(f"the entity at directory line {k + 1} is damaged") from None
    return Model(["1H,", "1H;", *_split(header + end, comma, end)[2:]], entities)


def _sections(data: bytes) -> dict[str, list[str]]:
    """The lines of the Start, Global, Directory, Parameter and Terminate sections."""
    sections: dict[str, list[str]] = {letter: [] for letter in "SGDPT"}
    # Columns are counted from the right, where names in any encoding have not moved them.
    for number, line in enumerate(data.splitlines(), start=1):
        text = line.decode("latin-1")
        match = _LINE.fullmatch(text) or _ANNOTATED.fullmatch(text)
        if match:
            sections[match[2]].append(match[1])
        elif line.strip():
            raise CadError(f"it is cut off or damaged in line {number}")
    if not sections["T"]:
        raise CadError("it is cut off: its last line is missing")
    for letter, count in re.findall(r"([DP]) *(\d+)", sections["T"][0]):
        if len(sections[letter]) < int(count):
            raise CadError(
                f"it is cut short: section {letter} lacks some of its {int(count)} lines"
            )
    return sections


def _delimiters(header: str) -> tuple[str, str]:
    """The marks after a parameter and after a record: global parameters 1 and 2."""
    marks = re.match(r"\s*(?:1H(.))?.\s*(?:1H(.))?", header)
    if marks is None:
        return ",", ";"
    return marks[1] or ",", marks[2] or ";"


def _second_line(line: str) -> str:
    """The second line of a directory entry, whose label another encoding may have resized."""
    if line.isascii() or len(line) == LINE_WIDTH:
        return line.rjust(LINE_WIDTH)[-LINE_WIDTH:]
    # Seven fields of eight columns come before the label, and one after it.
    label = _decoded(line[56:-8]).strip().encode("latin-1", "replace").decode("latin-1")
    return line[:56] + label[:8].rjust(8) + line[-8:]


def _entity(directory: str, lines: Sequence[str], comma: str, end: str) -> Entity:
    """An entity, which has no parameters if they are damaged."""
    first = int(directory[PARAMETER_POINTER_FIELD])
    count = int(directory[LINE_COUNT_FIELD])
    # Column 65 should be blank; some programs run their data into it.
    text = "".join(row[:-7].removesuffix(" ") for row in lines[first - 1 : first - 1 + count])
    entity = Entity.of(directory)
    if not entity.kind:
        # A first line that has lost some columns begins with blanks, and is no null entity.
        if not directory[TYPE_FIELD].strip() and directory[SECOND_TYPE_FIELD].strip(" 0"):
            raise ValueError
        return entity
    if int(text.replace(end, comma).partition(comma)[0]) != entity.kind:
        raise ValueError
    try:
        parameters = _split(text, comma, end)
        if entity.kind == Kind.BSPLINE_SURFACE:
            parameters = _clamped_surface(parameters)
        return entity._replace(parameters=parameters)
    except (ValueError, IndexError, OverflowError):
        return entity


def _split(text: str, comma: str, end: str) -> list[str]:
    """The parameters up to the end mark. A string of n characters is written nH..."""
    if "H" not in text:
        return _plain_numbers(text[: text.index(end)]).split(comma)
    fields = []
    at = 0
    stop = re.compile(f"[{re.escape(comma + end)}]")
    while True:
        string = _HOLLERITH.match(text, at)
        if string:
            stored = _stored(text, string.end(), int(string[1]), comma + end)
            at = string.end() + len(stored)
        mark = stop.search(text, at)
        if mark is None:
            raise ValueError
        if string:
            fields.append(hollerith(_decoded(stored)))
        else:
            fields.append(_plain_numbers(text[at : mark.start()]))
        if mark[0] == end:
            return fields
        at = mark.end()


def _plain_numbers(text: str) -> str:
    """Numbers without blanks, and with E for the D of a double precision exponent."""
    return "".join(text.split()).upper().replace("D", "E")


def _stored(text: str, start: int, count: int, marks: str) -> str:
    """The bytes of a string, whose count may be from before an editor changed the encoding.

    Of the readings that a delimiter follows, the shortest is taken, as a longer one has
    swallowed a delimiter.
    """
    plain = text[start : start + count]
    if plain.isascii():
        return plain
    # No character takes over four bytes.
    for size in range(1, 4 * count + 1):
        stored = text[start : start + size]
        if text[start + size : start + size + 80].lstrip()[:1] in marks:
            meant = _decoded(stored)
            if count in (size, len(meant), len(meant.encode())):
                return stored
    return plain


def _decoded(stored: str) -> str:
    """The text of bytes that are held as Latin-1: UTF-8, or else Windows' Western code page."""
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return stored.encode("latin-1").decode(encoding)
    return stored


def _clamped_surface(parameters: list[str]) -> list[str]:
    """A B-spline surface whose outermost knots and whose range do not reach past its domain."""
    last_u, last_v, degree_u, degree_v = map(int, parameters[1:5])
    layout = SurfaceLayout.of(last_u, last_v, degree_u, degree_v)
    end = layout.limits + 4
    if not (0 < degree_u <= last_u and 0 < degree_v <= last_v and end <= len(parameters)):
        raise ValueError
    values = np.array([float(text or 0) for text in parameters[:end]])
    if not abs(values).max() < LARGEST_COORDINATE:
        raise ValueError
    for axis, degree in enumerate(layout.degrees):
        # The knots and the limits are views, through which `values` is changed.
        knots = values[layout.knots[axis] :][: layout.shape[axis] + degree + 1]
        # The outermost two have no influence on the surface.
        knots[0] = knots[1]
        knots[-1] = knots[-2]
        if (np.diff(knots) < 0).any():
            raise ValueError
        limits = values[layout.limits + 2 * axis :][:2]
        limits[:] = limits.clip(knots[degree], knots[-1 - degree])
    return [*parameters[:SURFACE_KNOTS], *reals(values[SURFACE_KNOTS:]), *parameters[end:]]


def hollerith(text: str) -> str:
    """A string as a parameter, in UTF-8 and on one line."""
    stored = " ".join(text.splitlines()).encode().decode("latin-1")
    return f"{len(stored)}H{stored}"


def _wrapped(fields: Sequence[str], width: int) -> list[str]:
    """Parameters in lines; only a string may run on from one line to the next."""
    lines = [""]
    for field in (*(text + "," for text in fields[:-1]), fields[-1] + ";"):
        if len(lines[-1]) + len(field) > width:
            lines += [field[k : k + width] for k in range(0, len(field), width)]
        else:
            lines[-1] += field
    return [line.ljust(width) for line in lines if line]


def text_of(header: Sequence[str], entities: Iterable[Entity]) -> bytes:
    """A file with each record in its columns. A damaged entity becomes a null one (4.2)."""
    sections: dict[str, list[str]] = {
        "S": [" " * LINE_WIDTH],
        "G": _wrapped(header, LINE_WIDTH),
        "D": [],
        "P": [],
    }
    for entity in entities:
        written = entity if entity.parameters else Entity.new(0, [])
        lines = _wrapped(written.parameters, _PARAMETER_WIDTH)
        directory = with_field(written.directory, PARAMETER_POINTER_FIELD, len(sections["P"]) + 1)
        directory = with_field(directory, LINE_COUNT_FIELD, len(lines))
        sections["P"] += [f"{line} {len(sections['D']) + 1:7d}" for line in lines]
        sections["D"] += [directory[:LINE_WIDTH], directory[LINE_WIDTH:]]
    sections["T"] = [
        "".join(f"{letter}{len(lines):7d}" for letter, lines in sections.items()).ljust(LINE_WIDTH)
    ]
    numbered = (
        f"{line}{letter}{k + 1:7d}\n"
        for letter, lines in sections.items()
        for k, line in enumerate(lines)
    )
    return "".join(numbered).encode("latin-1", "replace")
