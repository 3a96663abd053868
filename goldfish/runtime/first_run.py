"""On a first run, has a second process compile the loops that this one will need next.

The two share only the cache. Neither waits for the other, and each compiles what it does not find.
"""

import atexit
import contextlib
import os
import subprocess
import sys
from functools import cache as once
from pathlib import Path

import numba
import numpy as np

from goldfish.runtime import cache
from goldfish.runtime.processes import launch
from goldfish.runtime.threads import thread_count

_COMPILER = "goldfish.precompile"
"""The module that the second process runs."""


def _mark() -> str:
    """The key in the cache that tells that the usual loops are there, for this installation."""
    installed = os.stat(__file__).st_mtime
    return cache.key_of(_COMPILER, installed, sys.version, numba.__version__, np.__version__)


def mark_as_done() -> None:
    """Tell later runs that they need no help."""
    cache.write(_mark(), b"")


@once
def ask_for_help() -> None:
    """Start the second process, if there is a core for it and its work would be of use."""
    if thread_count() == 1 or cache.read(_mark()) is not None or not cache.is_writable():
        return
    # Where Python is embedded in an application, this would start the application again.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return
    main = getattr(sys.modules.get("__main__"), "__spec__", None)
    if main is not None and main.name == _COMPILER:
        return
    with contextlib.suppress(OSError):
        atexit.register(_stop, launch(_COMPILER, subprocess.DEVNULL), os.getpid())


def _stop(process: subprocess.Popen[bytes], parent: int) -> None:
    """It ends with the process that has started it, and not with a fork of that."""
    if os.getpid() == parent:
        process.kill()
        process.wait()
