"""Tells IGES from STEP by content, and refuses files that are not whole."""

import re
from pathlib import Path
from typing import Literal

from goldfish.errors import CadError

Format = Literal["IGES", "STEP"]

_AGAIN = "Copy or export it again."


def identify(path: Path) -> Format:
    """The format of a CAD file. OpenCASCADE reads a cut-off file in part and reports success."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise CadError(f"The file {path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise CadError(
            f"{path} cannot be read: {error.strerror}. Give a CAD file's path."
        ) from None
    data = data.removeprefix(b"\xef\xbb\xbf").rstrip(b" \t\r\n\0\x1a")
    if not data:
        raise CadError(f"The file {path} is empty. {_AGAIN}")
    if re.match(rb"\s*(/\*.*?\*/\s*)*ISO-10303-21", data[:4096], re.DOTALL):
        if b"END-ISO-10303-21" not in data:
            raise CadError(f"The STEP file {path} is cut off: its last line is missing. {_AGAIN}")
        return "STEP"
    if re.match(rb".{72}[SG] *0*1\s", data[:82] + b"\n"):
        _check_iges(path, data.splitlines())
        return "IGES"
    raise CadError(
        f"{path} is neither an IGES nor a STEP file, or is cut off in its first line. Export the "
        "surfaces as IGES (.igs) or STEP (.stp); meshes and native CAD formats cannot be read."
    )


def _check_iges(path: Path, lines: list[bytes]) -> None:
    """Compare the sections with the counts in the terminate line."""
    if lines[-1][72:73] != b"T":
        raise CadError(f"The IGES file {path} is cut off: its last line is missing. {_AGAIN}")
    for section, count in re.findall(rb"([DP]) *(\d+)", lines[-1][:32]):
        found = sum(line[72:73] == section for line in lines)
        if found < int(count):
            raise CadError(
                f"The IGES file {path} is cut short: section {section.decode()} has {found} of "
                f"its {int(count)} lines. {_AGAIN}"
            )
