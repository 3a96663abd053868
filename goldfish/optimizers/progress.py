"""Shows how an optimization is going."""

import sys
import time
from collections.abc import Callable

from goldfish.optimizers.result import Iteration

Report = Callable[[Iteration], None]


def reporter(progress: bool | Report | None) -> Report:
    """The function that is told of each iteration."""
    if callable(progress):
        return progress
    if not (sys.stdout is not None and sys.stdout.isatty() if progress is None else progress):
        return lambda _: None
    began = time.perf_counter()

    def show(record: Iteration) -> None:
        if record.iteration == 0:
            print("iteration      objective   violation  optimality   seconds")
        print(
            f"{record.iteration:9d} {record.objective:14.7g} {record.violation:11.1e} "
            f"{record.optimality:11.1e} {time.perf_counter() - began:9.1f}",
            flush=True,
        )

    return show
