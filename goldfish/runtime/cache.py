"""Machine code on disk. A file is either whole and right, or is ignored."""

import contextlib
import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
from platformdirs import user_cache_path

_CHECKSUM_BYTES = hashlib.sha256().digest_size
"""A file holds a checksum of this length, and then the code."""


def cache_directory() -> Path:
    """Where code is kept: ``GOLDFISH_CACHE``, or else the user's cache folder."""
    return Path(os.environ.get("GOLDFISH_CACHE") or user_cache_path("goldfish"))


@cache
def processor() -> tuple[str, str]:
    """The name and the features of this machine's processor."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def key_of(*causes: object) -> str:
    """The name of the code that these causes give with this processor and compiler."""
    everything = (*processor(), llvm.get_process_triple(), llvmlite.__version__, *causes)
    return hashlib.sha256(repr(everything).encode()).hexdigest()


def _checksum(key: str, code: bytes) -> bytes:
    """It covers the key too, so that a file under another name counts as damaged."""
    return hashlib.sha256(key.encode() + code).digest()


def read(key: str) -> bytes | None:
    """The stored code, unless it is missing or damaged."""
    try:
        stored = (cache_directory() / f"{key}.kernel").read_bytes()
    except OSError:
        return None
    checksum = stored[:_CHECKSUM_BYTES]
    code = stored[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(key, code) else None


def write(key: str, code: bytes) -> None:
    """Store the code atomically. Where that is not allowed, the next run compiles it again."""
    with contextlib.suppress(OSError):
        folder = cache_directory()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(_checksum(key, code) + code)
        os.replace(file.name, folder / f"{key}.kernel")


def is_writable() -> bool:
    """Whether code can be stored."""
    try:
        cache_directory().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_directory()).close()
    except OSError:
        return False
    return True
