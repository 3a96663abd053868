"""Shows how an optimization is going: as lines on a terminal, and as a bar in a notebook."""

import html
import sys
import time
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from goldfish.optimizers.history import Iteration

Report: TypeAlias = Callable[[Iteration], None]

_MOST_UNFINISHED = 0.95
"""The bar is full only on success, as more stages may follow one that has converged."""


class Progress:
    """Is told of each iteration, and passes it to the user's function if there is one."""

    def __init__(self, report: Report | None = None) -> None:
        self._report = report
        self._began = time.perf_counter()

    def show(self, record: Iteration, goal: float) -> None:
        """An iteration has ended; the search will end at the optimality `goal`."""
        if self._report is not None:
            self._report(record)

    def close(self, verdict: str) -> None:
        """The search has ended."""


class _Lines(Progress):
    """A table with a row for each iteration."""

    _headed = False

    def show(self, record: Iteration, goal: float) -> None:
        if not self._headed:
            print("iteration      objective   violation  optimality   seconds")
            self._headed = True
        print(
            f"{record.iteration:9d} {record.objective:14.7g} {record.violation:11.1e} "
            f"{record.optimality:11.1e} {time.perf_counter() - self._began:9.1f}",
            flush=True,
        )


class _Bar(Progress):
    """It fills as the logarithm of the optimality nears its goal."""

    _handle: Any = None
    _worst = 0.0
    _share = 0.0
    _text = ""

    def show(self, record: Iteration, goal: float) -> None:
        self._worst = max(self._worst, record.optimality, 2 * goal)
        left = np.log(max(record.optimality, goal) / goal) / np.log(self._worst / goal)
        self._share = max(self._share, min(1 - left, _MOST_UNFINISHED))
        self._text = (
            f"iteration {record.iteration}, objective {record.objective:.6g}, violation "
            f"{record.violation:.0e}, {time.perf_counter() - self._began:.0f} s"
        )
        self._draw()

    def close(self, verdict: str) -> None:
        if verdict == "converged":
            self._share = 1.0
        self._text = f"{verdict}: {self._text}"
        self._draw()

    def _draw(self) -> None:
        from IPython.display import display

        bar = f'<progress value="{self._share:.3f}"></progress> {html.escape(self._text)}'
        content = {"text/html": bar, "text/plain": self._text}
        if self._handle is None:
            self._handle = display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)


def progress_of(wanted: bool | Report | None) -> Progress:
    """The display that the argument `progress` asks for."""
    if callable(wanted):
        return Progress(wanted)
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    if wanted is None:
        on_terminal = sys.stdout is not None and sys.stdout.isatty()
        wanted = in_notebook or on_terminal
    if not wanted:
        return Progress()
    return _Bar() if in_notebook else _Lines()
