"""Shape and thickness optimization of thin shells, straight from CAD.

The public names are listed in ``__init__.pyi``. Each is imported when it is first used.
"""

import lazy_loader

from goldfish.runtime.collector import collector_paused as _collector_paused

__version__ = "0.1.0"

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    with _collector_paused():
        return _load(name)
