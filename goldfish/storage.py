"""Writes files so that a failure leaves the old one whole."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from goldfish.errors import GoldfishError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a temporary path to write to, which takes the place of `path` if all goes well."""
    target = Path(path)
    draft = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        yield draft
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
