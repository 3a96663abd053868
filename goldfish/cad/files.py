"""Tells IGES from STEP by content, refuses what is not whole, and brings the rest into form."""

import re
from pathlib import Path
from typing import Literal

from goldfish.errors import CadError

Format = Literal["IGES", "STEP"]

UNITS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "inch": 0.0254, "ft": 0.3048}
"""The units that a user can name, in metres."""

MOST_BYTES = 256 * 2**20
"""The size of the largest file. Its text is held in memory, several times over."""

_AGAIN = "Copy or export it again."

_STEP_START = re.compile(rb"\s*(/\*.*?\*/\s*)*ISO-10303-21", re.DOTALL)
_STEP_START_BYTES = 4096
"""The keyword that opens a STEP file, and room for comments before it."""

_IGES_START = re.compile(rb"\s*[^\r\n]{0,160}[SG][ 0]{6}1\s")
_IGES_START_BYTES = 400
"""Line 1 of the Start or the Global section, and room for another encoding to have widened it."""

_COLOUR_CODE = re.compile(rb"\x1b\[[\d;]*[mK]")


def metres(unit: str) -> float:
    """The length of a unit."""
    if unit not in UNITS:
        raise CadError(f"The unit {unit!r} is unknown. Give one of {', '.join(map(repr, UNITS))}.")
    return UNITS[unit]


def load(path: Path) -> tuple[Format, bytes]:
    """The format of a CAD file, and its content; STEP is brought into the form of ISO 10303-21.

    OpenCASCADE reads a cut-off file in part, or an irregular one not at all, and reports success.
    """
    data = _content(path)
    if _STEP_START.match(data[:_STEP_START_BYTES]):
        if b"END-ISO-10303-21" not in data:
            raise CadError(f"The STEP file {path} is cut off: its last line is missing. {_AGAIN}")
        return "STEP", _standard_step(data)
    if _IGES_START.match(data[:_IGES_START_BYTES] + b"\n"):
        return "IGES", data
    raise CadError(
        f"{path} is neither an IGES nor a STEP file, or is cut off in its first line. Export the "
        "surfaces as IGES (.igs) or STEP (.stp); meshes and native CAD formats cannot be read."
    )


def _content(path: Path) -> bytes:
    """The bytes of a file, without byte order mark and padding; UTF-16 becomes UTF-8."""
    try:
        if path.exists() and not path.is_file():
            raise CadError(f"{path} cannot be read: it is no file. Give a CAD file's path.")
        size = path.stat().st_size
        if size > MOST_BYTES:
            raise CadError(
                f"{path} has {size / 2**20:.0f} MB, and the limit is {MOST_BYTES / 2**20:.0f} MB. "
                "Export only the surfaces of the structure."
            )
        data = path.read_bytes()
    except FileNotFoundError:
        raise CadError(f"The file {path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise CadError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        data = data.decode("utf-16", "replace").encode()
    # Text that was captured from a terminal has its colour codes.
    data = _COLOUR_CODE.sub(b"", data)
    data = data.removeprefix(b"\xef\xbb\xbf").rstrip(b" \t\r\n\0\x1a")
    if not data:
        raise CadError(f"The file {path} is empty. {_AGAIN}")
    return data


def _standard_step(data: bytes) -> bytes:
    """UTF-8 text with E exponents and escaped apostrophes."""
    try:
        data.decode()
    except UnicodeDecodeError:
        data = data.decode("cp1252", "replace").encode()
    # Each pattern matches strings and comments too, so as to pass over them unchanged.
    if b"\xc2\xa0" in data:
        # Text that has passed through a web page or a mail has no-break spaces.
        spaces = re.compile(rb"('[^']*'|/\*.*?\*/)|\xc2\xa0", re.DOTALL)
        data = spaces.sub(lambda match: match[1] or b" ", data)
    # The searches start with their rarest character, which makes them several times as fast.
    if re.search(rb"[dDe](?<=[\d.].)[-+]?\d", data):
        exponent = re.compile(rb"('[^']*'|/\*.*?\*/)|(\d\.\d*)[dDe](?=[-+]?\d)", re.DOTALL)
        data = exponent.sub(lambda match: match[1] or match[2] + b"E", data)
    if re.search(rb"''(?:(?<=[^(,\s]'')|[^),\s])", data):
        # OpenCASCADE takes a doubled apostrophe for the end of a string if a comma follows it.
        strings = re.compile(rb"/\*.*?\*/|'((?:[^']|'')*+)'", re.DOTALL)
        data = strings.sub(_with_escaped_apostrophes, data)
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + b"\n"


def _with_escaped_apostrophes(match: re.Match[bytes]) -> bytes:
    """A string with the code of each apostrophe in its place; a comment as it is."""
    if not match[1]:
        return match[0]
    return b"'%s'" % match[1].replace(b"''", rb"\X\27")
