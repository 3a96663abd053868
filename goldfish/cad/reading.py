"""From a path to the record of all that the file holds.

The modules that do the work are imported late, so that OpenCASCADE loads and reads meanwhile.
"""

from __future__ import annotations

import importlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from goldfish.cad.process import KERNEL
from goldfish.conveniences import door
from goldfish.errors import CadError
from goldfish.runtime.collector import collector_paused

if TYPE_CHECKING:
    from goldfish.cad.records import Answer, FileRecord, Request
    from goldfish.files.storage import PathLike

_BASE_SECONDS = 15
_SECONDS_PER_MEGABYTE = 6
"""The time that OpenCASCADE gets for a file, after which it is taken to hang."""


def read_record(path: PathLike) -> FileRecord:
    """All that a file holds, with each face that it declares accounted for."""
    KERNEL.start()
    with collector_paused():
        return _record(Path(path), (), {})


def _loading_ahead() -> Iterator[None]:
    """Load what comes after the reading, step by step in the order of its use."""
    for module in ("goldfish.cad.faces", "goldfish.cad.solids.finding"):
        yield
        importlib.import_module(module)
    yield
    yield from door.load_usual_code()


def _record(path: Path, parents: tuple[Path, ...], known: dict[Path, FileRecord]) -> FileRecord:
    """The record of a file that `parents` refer to. `known` has the files that were read."""
    from goldfish.cad.files import load
    from goldfish.cad.records import check_count

    form, data = load(path)

    def transfer(content: bytes, request: Request) -> Answer:
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / "model"
            copy.write_bytes(content)
            seconds = _BASE_SECONDS + _SECONDS_PER_MEGABYTE * len(content) / 2**20
            arguments = (str(copy), form, request)
            answer: Answer = KERNEL.call("read", arguments, seconds, _loading_ahead())
        return answer

    def external(name: str) -> FileRecord:
        from goldfish.cad.step.external import located

        chain = (*parents, path.resolve())
        file = located(name, path.parent, chain)
        if file not in known:
            known[file] = _record(file, chain, known)
        return known[file]

    try:
        if form == "IGES":
            from goldfish.cad.iges.read import read_iges

            record = read_iges(data, transfer)
        else:
            from goldfish.cad.step.read import read_step

            record = read_step(data, transfer, external)
        if not record.faces:
            raise CadError("it holds no surfaces, only curves, points or meshes")
        check_count(len(record.faces))
    except CadError as error:
        raise CadError(
            f"The {form} file {path} is damaged or unusable: {error}. Export the surfaces "
            "again, or in the other of IGES and STEP."
        ) from None
    return record
