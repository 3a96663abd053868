"""IGES as text: brings files that bend the standard into its form, and writes new ones."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from goldfish.errors import CadError
from goldfish.splines.patch import Patch

_LINE = re.compile(r"(.*)([SGDPT])([ \d]{6}\d)\s*", re.DOTALL)
_TEXT = re.compile(r"\s*(\d+)H")
_UNITS = {"inch": "1,4HINCH", "mm": "2,2HMM", "ft": "4,2HFT", "m": "6,1HM", "cm": "10,2HCM"}


@dataclass
class _Entity:
    """The 144 columns of a directory entry, and the parameters with the entity's type first."""

    directory: str
    parameters: list[str]


def standard_iges(data: bytes) -> bytes:
    """The same model, with each record in its columns. Raises `CadError` if it is not whole."""
    sections: dict[str, list[str]] = {letter: [] for letter in "SGDPT"}
    # Columns are counted from the right, where names in any encoding have not moved them.
    for number, line in enumerate(data.splitlines(), start=1):
        if match := _LINE.fullmatch(line.decode("latin-1")):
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
    header = "".join(sections["G"])
    marks = re.match(r"\s*(?:1H(.))?.\s*(?:1H(.))?", header)
    comma, end = (marks[1] or ",", marks[2] or ";") if marks else (",", ";")
    entities, lines = [], sections["D"]
    for k in range(0, len(lines), 2):
        try:
            directory = lines[k].rjust(72)[-72:] + lines[k + 1].rjust(72)[-72:]
            first, count = int(directory[8:16]), int(directory[96:104])
            rows = [row[:-7] for row in sections["P"][first - 1 : first - 1 + count]]
            # Column 65 should be blank; some programs run their data into it.
            parameters = _split("".join(row.removesuffix(" ") for row in rows), comma, end)
            if int(parameters[0]) != int(directory[:8]) and int(directory[:8]):
                raise ValueError
            entities.append(
                _Entity(
                    directory, _surface(parameters) if int(parameters[0]) == 128 else parameters
                )
            )
        except (ValueError, IndexError, OverflowError):
            raise CadError(f"the entity at directory line {k + 1} is damaged") from None
    return _text(["1H,", "1H;", *_split(header + end, comma, end)[2:]], entities)


def _split(text: str, comma: str, end: str) -> list[str]:
    """The parameters up to the end mark. A string of n characters is written nH..."""
    if "H" not in text:
        return "".join(text[: text.index(end)].split()).upper().replace("D", "E").split(comma)
    fields, at, stop = [], 0, re.compile(f"[{re.escape(comma + end)}]")
    while True:
        string = _TEXT.match(text, at)
        mark = stop.search(text, string.end() + int(string[1]) if string else at)
        if mark is None:
            raise ValueError
        if string:
            fields.append(text[string.start(1) : string.end() + int(string[1])])
        else:
            fields.append("".join(text[at : mark.start()].split()).upper().replace("D", "E"))
        if mark[0] == end:
            return fields
        at = mark.end()


def _surface(parameters: list[str]) -> list[str]:
    """A B-spline surface whose outermost knots and whose range do not reach past its domain."""
    last_u, last_v, p, q = map(int, parameters[1:5])
    starts = [10, 12 + last_u + p, 14 + last_u + p + last_v + q]
    size = starts[2] + 4 * (last_u + 1) * (last_v + 1)
    if not (0 < p <= last_u and 0 < q <= last_v and size + 4 <= len(parameters)):
        raise ValueError
    values = np.array([float(x or 0) for x in parameters[: size + 4]])
    if not abs(values).max() < 1e15:
        raise ValueError
    for axis, degree in enumerate((p, q)):
        knots = values[starts[axis] : starts[axis + 1]]
        knots[0], knots[-1] = knots[1], knots[-2]  # these two have no influence on the surface
        if (np.diff(knots) < 0).any():
            raise ValueError
        limits = values[size + 2 * axis :][:2]
        limits[:] = limits.clip(knots[degree], knots[-1 - degree])
    return [*parameters[:10], *_reals(values[10:]), *parameters[size + 4 :]]


def _reals(values: np.ndarray) -> list[str]:
    return [
        text if "e" not in text else f"{x:.16E}"
        for x in values.ravel().tolist()
        for text in [repr(x)]
    ]


def _string(text: str) -> str:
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


def _text(header: Sequence[str], entities: Iterable[_Entity]) -> bytes:
    sections: dict[str, list[str]] = {"S": [" " * 72], "G": _wrapped(header, 72), "D": [], "P": []}
    for entity in entities:
        lines, old = _wrapped(entity.parameters, 64), entity.directory
        first = f"{old[:8]}{len(sections['P']) + 1:8d}{old[16:72]}"
        sections["P"] += [f"{line} {len(sections['D']) + 1:7d}" for line in lines]
        sections["D"] += [first, f"{old[72:96]}{len(lines):8d}{old[104:]}"]
    sections["T"] = [
        "".join(f"{letter}{len(lines):7d}" for letter, lines in sections.items()).ljust(72)
    ]
    numbered = (
        f"{line}{letter}{k + 1:7d}\n"
        for letter, lines in sections.items()
        for k, line in enumerate(lines)
    )
    return "".join(numbered).encode("latin-1")


def iges_of(patches: Sequence[Patch], unit: str, scale: float, title: str) -> bytes:
    """A file of B-spline surfaces with their names, in which lengths are times `scale`."""

    def entity(kind: int, form: int, status: str, parameters: list[str]) -> _Entity:
        first, second = f"{kind:8d}{0:8d}" + f"{0:8d}" * 6 + status, f"{kind:8d}" + f"{0:8d}" * 3
        return _Entity(f"{first}{second}{form:8d}".ljust(144), [str(kind), *parameters])

    entities: list[_Entity] = []
    for patch in patches:
        shape = patch.points.shape[:2]
        weights = np.ones(shape) if patch.weights is None else patch.weights
        numbers = [
            shape[0] - 1,
            shape[1] - 1,
            *patch.degree,
            0,
            0,
            int(patch.weights is None),
            0,
            0,
        ]
        arrays = (
            *patch.knots,
            weights.T,
            scale * patch.points.swapaxes(0, 1),
            np.array([0.0, 1, 0, 1]),
        )
        fields = [*map(str, numbers), *(text for array in arrays for text in _reals(array))]
        named = ["0", "1", str(2 * len(entities) + 3)] if patch.name else []
        entities.append(entity(128, 0, "00000000", fields + named))
        if patch.name:
            entities.append(entity(406, 15, "00010000", ["1", _string(patch.name)]))
    largest = scale * max(abs(patch.points).max() for patch in patches)
    now, program = _string(datetime.now(UTC).strftime("%Y%m%d.%H%M%S")), _string("Goldfish")
    header = [
        "1H,",
        "1H;",
        _string(title),
        _string(title),
        program,
        program,
        "32",
        "38",
        "6",
        "308",
        "15",
    ]
    header += [_string(title), "1.0", *_UNITS[unit].split(","), "1", "0.01", now]
    return _text(
        [*header, *_reals(np.array([1e-9 * largest, largest])), "", "", "11", "0", now], entities
    )
