"""Starts modules of this library in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path


def launch(module: str, streams: int) -> subprocess.Popen[bytes]:
    """Run a module in a new process, which finds the same packages as this one.

    Args:
        module: Its full name.
        streams: `subprocess.PIPE` or `subprocess.DEVNULL`, for its input and its output.
    """
    paths = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=streams,
        stdout=streams,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
    )
