"""From a geometry to a CAD file."""

import re
import tempfile
from pathlib import Path

from goldfish.cad.files import metres
from goldfish.cad.iges.text import iges_of
from goldfish.cad.process import KERNEL
from goldfish.cad.records import Spline
from goldfish.errors import CadError
from goldfish.files.storage import PathLike, write_file
from goldfish.geometry.patches.geometry import Geometry


def write_cad(geometry: Geometry, path: PathLike, unit: str) -> None:
    """See `Geometry.write`."""
    file, scale = Path(path), 1 / metres(unit)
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
    splines = [Spline(1e3 * p.points, p.knots, p.degree, p.weights) for p in geometry]
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "model"
        try:
            KERNEL.call("write", (str(plain), splines, unit), 60 + geometry.offsets[-1] / 1e3)
        except CadError as error:
            raise CadError(f"The STEP file cannot be written: {error}. Try IGES.") from None
        text = plain.read_text("latin-1")
    names = (_step_string(patch.name or "") for patch in geometry)
    draft.write_text(re.sub(r"ADVANCED_FACE\(''", lambda _: f"ADVANCED_FACE('{next(names)}'", text))


def _step_string(text: str) -> str:
    """Text with all but plain ASCII written as the standard's escapes."""
    return re.sub(
        r"[^ -&(-\[\]-~]+",
        lambda match: "\\X2\\" + match[0].encode("utf-16-be").hex().upper() + "\\X0\\",
        " ".join(text.splitlines()),
    )
