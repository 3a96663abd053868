"""Writes files so that a failure leaves the old one whole."""

import os
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from goldfish.errors import GoldfishError
from goldfish.runtime.ranks import is_first

PathLike: TypeAlias = str | os.PathLike[str]


def write_file(path: PathLike, write: Callable[[Path], object]) -> None:
    """Have `write` fill a temporary file, which takes the place of `path` if all goes well.

    Under MPI, only rank 0 does so.
    """
    if not is_first():
        return
    target = Path(path)
    # A rename is atomic only within one file system, and writers may go by the file's ending.
    draft = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        write(draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise GoldfishError(
            f"{target} cannot be written: {error.strerror or error}. Check that the folder "
            "exists, is writable and has room. An earlier file of this name is unchanged."
        ) from error
    finally:
        if draft.exists():
            draft.unlink()


def make_folder(path: Path) -> None:
    """Make a folder, unless it exists."""
    try:
        if is_first():
            path.mkdir(exist_ok=True)
    except OSError as error:
        raise GoldfishError(
            f"The folder {path} cannot be made: {error.strerror}. Choose another place or name."
        ) from error
