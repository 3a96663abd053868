"""A progress bar, in a notebook or on a terminal."""

import html
import sys
import time
from typing import Any

_PATIENCE = 2.0
"""In seconds. Shorter work shows no bar unless one is asked for."""
_WIDTH = 30
"""On a terminal, in characters."""


def in_notebook() -> bool:
    """Whether the program runs in a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def is_watched() -> bool:
    """Whether somebody sees the output as it comes."""
    return in_notebook() or (sys.stdout is not None and sys.stdout.isatty())


class Bar:
    """One that never goes back.

    Args:
        wanted: Whether to show it. By default it appears after a while, if `is_watched`.
    """

    def __init__(self, wanted: bool | None) -> None:
        self._is_wanted = is_watched() if wanted is None else wanted
        self._from = time.perf_counter() + (_PATIENCE if wanted is None else 0.0)
        self._share = 0.0
        self._handle: Any = None
        self._written = 0

    def show(self, share: float, text: str) -> None:
        """Some share of the work is done."""
        self._share = min(max(self._share, share), 1.0)
        if not self._is_wanted or time.perf_counter() < self._from:
            return
        if in_notebook():
            self._display(text)
        else:
            line = f"[{'#' * round(_WIDTH * self._share):{_WIDTH}}] {text}"
            print(f"\r{line:{self._written}}", end="", flush=True)
            self._written = len(line)

    def close(self, text: str, *, is_complete: bool) -> None:
        """The work has ended."""
        self.show(float(is_complete), text)
        if self._written:
            print()

    def _display(self, text: str) -> None:
        from IPython.display import display

        bar = f'<progress value="{self._share:.3f}"></progress> {html.escape(text)}'
        content = {"text/html": bar, "text/plain": text}
        if self._handle is None:
            self._handle = display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)
