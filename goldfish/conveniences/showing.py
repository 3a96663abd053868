"""Lets an object show itself in a notebook."""

import sys
from abc import ABC, abstractmethod
from typing import Any, TypeAlias

Angles: TypeAlias = tuple[float, float] | None
"""From where a picture looks: the elevation and the azimuth in degrees."""


class Showable(ABC):
    """In a notebook, it appears as its `plot`."""

    @abstractmethod
    def plot(self) -> Any:
        """A picture of it."""

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        """IPython's hook for rich display: the picture and the text, by their MIME types."""
        ipython = sys.modules.get("IPython")
        shell = ipython.get_ipython() if ipython else None
        if shell is not None and "image/png" not in shell.display_formatter.active_types:
            return {}  # IPython on a terminal shows only text
        text = repr(self)
        return {**self.plot().bundle(text), "text/plain": text}
