"""Runs OpenCASCADE in a process of its own.

A damaged file can crash or hang it, and it prints, and keeps settings for the whole process. Kept
apart, none of that reaches the user's session. The process is started once and then reused.
"""

import atexit
import os
import pickle
import subprocess
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from goldfish.errors import CadError
from goldfish.runtime.processes import launch

_START_SECONDS = 120
"""The time allowed for loading OpenCASCADE. It is generous, as it only has to end a hang."""

_WATCHDOG_SECONDS = 0.1
"""The time that the watchdog gets, once the process has died, to tell that it was the cause."""


class _Kernel:
    """The process of OpenCASCADE. Threads take turns with it; a forked child starts its own."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._loaded: subprocess.Popen[bytes] | None = None  # the last that has said it is ready
        # These are no `values.Lock`, whose package would load NumPy before the process starts.
        self._request_lock = threading.Lock()
        self._process_lock = threading.RLock()
        atexit.register(self.stop)
        if hasattr(os, "register_at_fork"):
            # A fork waits for a launch, since it could not close pipes that are still being made.
            os.register_at_fork(
                before=lambda: self._process_lock.acquire(),
                after_in_parent=lambda: self._process_lock.release(),
                after_in_child=self._disown,
            )

    def start(self) -> subprocess.Popen[bytes]:
        """Start the process, if it is not running. It loads while the caller goes on."""
        with self._process_lock:
            if self._process is None or self._process.poll() is not None:
                self._process = launch("goldfish.cad.kernel", subprocess.PIPE)
            return self._process

    def stop(self) -> None:
        """End the process."""
        with self._process_lock:
            if self._process is not None:
                self._process.kill()
                self._process.wait()
                _close_pipes(self._process)
            self._process = None

    def call(
        self, task: str, arguments: tuple[Any, ...], seconds: float, meanwhile: Iterable[None] = ()
    ) -> Any:
        """The result of a task, or a `CadError` whose text says what happened to OpenCASCADE.

        Until the answer is there, the caller takes the steps of the generator `meanwhile`.
        """
        with self._request_lock:
            answers: list[Any] = []
            request = (task, arguments)
            process = self.start()
            waiter = threading.Thread(
                target=self._exchange, args=(process, request, seconds, answers), daemon=True
            )
            try:
                waiter.start()
                for _ in meanwhile:
                    if answers:
                        break
                while waiter.is_alive():
                    waiter.join(_WATCHDOG_SECONDS)  # Windows cannot interrupt an endless wait
            except BaseException:
                self.stop()  # its answer, should one still come, belongs to no later request
                raise
        if isinstance(answers[0], Exception):
            raise answers[0]
        return answers[0]

    def _exchange(
        self, process: subprocess.Popen[bytes], request: Any, seconds: float, answers: list[Any]
    ) -> None:
        """Append the answer to a request, or else the error for which the process was ended."""
        try:
            self._wait_until_loaded(process)
            answers.append(_ask(process, request, seconds))
        except Exception as error:
            with self._process_lock:
                if process is self._process:
                    self.stop()
            answers.append(error)

    def _wait_until_loaded(self, process: subprocess.Popen[bytes]) -> None:
        """A new process first sends `None`, or the error that keeps it from working."""
        if process is self._loaded:
            return
        error = _ask(process, None, _START_SECONDS)
        if error is not None:
            raise error
        self._loaded = process

    def _disown(self) -> None:
        """In a forked child: leave the process to the parent, and free the locks of its threads."""
        self._request_lock = threading.Lock()
        self._process_lock = threading.RLock()
        if self._process is not None:
            pipes: list[Any] = [self._process.stdin, self._process.stdout]
            for pipe in pipes:
                # Closing the buffer would wait for its lock, and send half a request again.
                pipe.raw.close()
            self._process.returncode = 0  # it is not for this process to wait for it
        self._process = None


def _close_pipes(process: subprocess.Popen[bytes]) -> None:
    """Close those of a process that has ended. A request may be left half sent."""
    pipes: list[Any] = [process.stdin, process.stdout]
    for pipe in pipes:
        with suppress(OSError):
            pipe.close()


def _ask(process: subprocess.Popen[bytes], request: Any, seconds: float) -> Any:
    """Send a request, if there is one, and wait for the answer. A late process is killed."""
    assert process.stdin is not None
    assert process.stdout is not None
    watchdog = threading.Timer(seconds, process.kill)
    watchdog.daemon = True
    watchdog.start()
    try:
        if request is not None:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
        return pickle.load(process.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        timed_out = watchdog.finished.wait(_WATCHDOG_SECONDS)
        outcome = f"did not finish in {seconds:.0f} s" if timed_out else "crashed"
        raise CadError(f"OpenCASCADE {outcome}") from None
    finally:
        watchdog.cancel()


KERNEL = _Kernel()
