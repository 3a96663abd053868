"""Runs OpenCASCADE in a process of its own.

A damaged file can crash or hang it, and it prints, and keeps settings for the whole process. Kept
apart, none of that reaches the user's session. The process is started once and then reused.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from goldfish.errors import CadError, GoldfishError

_START_SECONDS = 120


class _Kernel:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._ready, self._owner, self._lock = False, os.getpid(), threading.Lock()
        atexit.register(self.stop)

    def start(self) -> subprocess.Popen[bytes]:
        """Start the process, if it is not running. It loads while the caller goes on."""
        if self._process is None or self._owner != os.getpid() or self._process.poll() is not None:
            paths = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "goldfish.cad.kernel"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            )
            self._ready, self._owner = False, os.getpid()
        return self._process

    def stop(self) -> None:
        """End the process."""
        if self._process is not None and self._owner == os.getpid():
            self._process.kill()
            self._process.communicate()
        self._process = None

    def call(self, task: str, arguments: tuple[Any, ...], seconds: float) -> Any:
        """The result of a task, or a `CadError` whose text says what happened to OpenCASCADE."""
        with self._lock:
            try:
                process = self.start()
                if not self._ready and (greeting := _ask(process, None, _START_SECONDS)):
                    raise greeting
                self._ready = True
                answer = _ask(process, (task, arguments), seconds)
            except BaseException:
                self.stop()  # its answer, should one still come, belongs to no later request
                raise
        if isinstance(answer, GoldfishError):
            raise answer
        return answer


def _ask(process: subprocess.Popen[bytes], request: Any, seconds: float) -> Any:
    assert process.stdin is not None
    assert process.stdout is not None
    watchdog = threading.Timer(seconds, process.kill)
    watchdog.start()
    try:
        if request is not None:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
        return pickle.load(process.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        late = watchdog.finished.wait(0.1)
        raise CadError(
            f"OpenCASCADE {f'did not finish in {seconds:.0f} s' if late else 'crashed'}"
        ) from None
    finally:
        watchdog.cancel()


KERNEL = _Kernel()
