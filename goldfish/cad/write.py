"""From a geometry to a CAD file."""

import re
import tempfile
from pathlib import Path

from goldfish.cad.files import metres
from goldfish.cad.iges.write import iges_of
from goldfish.cad.process import KERNEL
from goldfish.cad.records import Spline
from goldfish.errors import CadError
from goldfish.files.storage import PathLike, write_file
from goldfish.geometry.patches.geometry import Geometry

_BASE_SECONDS = 60
_POINTS_PER_SECOND = 1e3
"""The time that OpenCASCADE gets, by the control points, after which it is taken to hang."""

_NEEDS_ESCAPE = re.compile(r"[^ -&(-\[\]-~]+")
"""All but printable ASCII, and also the apostrophe and the backslash."""


def write_cad(geometry: Geometry, path: PathLike, unit: str) -> None:
    """See `Geometry.write`."""
    file = Path(path)
    scale = 1 / metres(unit)
    if file.suffix.lower() in (".igs", ".iges"):
        write_file(
            file, lambda draft: draft.write_bytes(iges_of(geometry.patches, unit, scale, file.name))
        )
    elif file.suffix.lower() in (".stp", ".step"):
        write_file(file, lambda draft: _write_step(geometry, draft, unit))
    else:
        raise CadError(
            f"The ending of {file} names no CAD format. Give .step, .stp, .iges or .igs."
        )


def _write_step(geometry: Geometry, draft: Path, unit: str) -> None:
    """OpenCASCADE writes the faces without names, which are then put into its text."""
    splines = [Spline(1e3 * p.points, p.knots, p.degree, p.weights) for p in geometry]
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "model"
        seconds = _BASE_SECONDS + geometry.offsets[-1] / _POINTS_PER_SECOND
        try:
            KERNEL.call("write", (str(plain), splines, unit), seconds)
        except CadError as error:
            raise CadError(f"The STEP file cannot be written: {error}. Try IGES.") from None
        text = plain.read_text("latin-1")
    names = (_step_string(patch.name or "") for patch in geometry)
    draft.write_text(re.sub(r"ADVANCED_FACE\(''", lambda _: f"ADVANCED_FACE('{next(names)}'", text))


def _step_string(text: str) -> str:
    """Text with all but plain ASCII written as the escapes of ISO 10303-21."""
    return _NEEDS_ESCAPE.sub(
        lambda match: "\\X2\\" + match[0].encode("utf-16-be").hex().upper() + "\\X0\\",
        " ".join(text.splitlines()),
    )
