"""Bases that make an object a value: it does not change, and it can be pickled and copied."""

from collections.abc import Mapping
from functools import partial
from types import FunctionType, MappingProxyType, MethodType
from typing import Any

import numpy as np


class Portable:
    """Pickles with all its attributes: lambdas, read-only mappings and read-only arrays too."""

    def __getstate__(self) -> dict[str, Any]:
        attributes = vars(self).copy()  # another thread may be filling a cached property
        return {name: _packed(value) for name, value in attributes.items()}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        for name, value in state.items():
            vars(self)[name] = value.unpacked() if isinstance(value, _Packed) else value


class Immutable(Portable):
    """Lets each public attribute be set once, so that cached results cannot go stale."""

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and name in self.__dict__:
            kind = type(self).__name__
            raise AttributeError(f"{kind}.{name} cannot be changed; make a new {kind} instead.")
        super().__setattr__(name, value)


class _Packed:
    """An attribute that `pickle` would refuse, or would change."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def unpacked(self) -> Any:
        """The attribute again."""
        return self.value


class _ReadOnlyArray(_Packed):
    def unpacked(self) -> Any:
        self.value.flags.writeable = False
        return self.value


class _ReadOnlyMapping(_Packed):
    def unpacked(self) -> Any:
        return MappingProxyType(self.value)


class _Function(_Packed):
    """`pickle` stores only a function's name, which finds no lambda. cloudpickle stores code."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return cloudpickle.loads, (cloudpickle.dumps(self.value),)

    def __deepcopy__(self, copies: dict[int, Any]) -> "_Function":
        return self


def _packed(value: Any) -> Any:
    if isinstance(value, np.ndarray) and not value.flags.writeable:
        return _ReadOnlyArray(value)
    if isinstance(value, MappingProxyType):
        return _ReadOnlyMapping(dict(value))
    if isinstance(value, FunctionType | MethodType | partial):
        return _Function(value)
    return value
