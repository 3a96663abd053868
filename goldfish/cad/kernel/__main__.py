"""Answers requests from standard input until that is closed."""

import gc
import os
import pickle
import signal
import sys
from typing import Any


def main() -> None:
    """Each request is a task's name with its arguments; each answer a result or an error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # an interrupt is for the parent to handle
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever OpenCASCADE prints must not mix with the answers

    def answer(value: Any) -> None:
        pickle.dump(value, answers)
        answers.flush()

    from goldfish.errors import CadError, MissingDependencyError
    from goldfish.runtime.collector import collector_paused

    try:
        with collector_paused():
            from goldfish.cad.kernel.export import write_step
            from goldfish.cad.kernel.transfer import read_file

            gc.freeze()  # OpenCASCADE's classes stay for good, so no search need pass over them
    except ImportError as error:
        answer(
            MissingDependencyError(
                f"CAD needs OpenCASCADE ({error}). Run: pip install cadquery-ocp-novtk"
            )
        )
        return
    answer(None)  # ready
    tasks: dict[str, Any] = {"read": read_file, "write": write_step}
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        task, arguments = pickle.load(sys.stdin.buffer)
        try:
            with collector_paused():
                answer(tasks[task](*arguments))
        except CadError as error:
            answer(error)
        except Exception as error:  # OpenCASCADE's errors share no other base class
            answer(CadError(f"OpenCASCADE says {error!r}"))


main()
os._exit(0)
