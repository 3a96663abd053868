"""Shows how an optimization is going: as lines on a terminal, and as a bar in a notebook."""

import time
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from goldfish.conveniences.bars import Bar, in_notebook, is_watched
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

    def __init__(self) -> None:
        super().__init__()
        self._bar = Bar(wanted=True)
        self._worst = 0.0
        self._text = ""

    def show(self, record: Iteration, goal: float) -> None:
        self._worst = max(self._worst, record.optimality, 2 * goal)
        left = np.log(max(record.optimality, goal) / goal) / np.log(self._worst / goal)
        self._text = (
            f"iteration {record.iteration}, objective {record.objective:.6g}, violation "
            f"{record.violation:.0e}, {time.perf_counter() - self._began:.0f} s"
        )
        self._bar.show(min(1 - left, _MOST_UNFINISHED), self._text)

    def close(self, verdict: str) -> None:
        self._bar.close(f"{verdict}: {self._text}", is_complete=verdict == "converged")


def progress_of(wanted: bool | Report | None) -> Progress:
    """The display that the argument `progress` asks for."""
    if callable(wanted):
        return Progress(wanted)
    if not (is_watched() if wanted is None else wanted):
        return Progress()
    return _Bar() if in_notebook() else _Lines()
