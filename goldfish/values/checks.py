"""The checks that turn a user's argument into a clean value."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from goldfish.errors import ModelError
from goldfish.values.arrays import Floats, frozen

_MOST_QUOTED = 6
"""A message quotes an array of up to this many numbers, which still fit on a line."""


def finite_array(values: Any, what: str) -> Floats:
    """`values` as a read-only array, or a `ModelError` about `what`."""
    try:
        array = frozen(values)
    except (TypeError, ValueError):
        raise ModelError(f"{what} must be made of numbers, but is {values!r:.80}.") from None
    if not np.isfinite(array).all():
        shown = f"is {values!r}" if array.size <= _MOST_QUOTED else "holds NaN or infinity"
        raise ModelError(f"{what} must be finite, but {shown}. Check how it was computed.")
    return array


def number(value: Any, what: str) -> float:
    """One finite number."""
    array = finite_array(value, what)
    if array.ndim:
        raise ModelError(f"{what} must be one number, but is {value!r:.80}.")
    return float(array)


def positive(value: Any, what: str) -> float:
    """One finite number above zero."""
    result = number(value, what)
    if result <= 0:
        raise ModelError(f"{what} must be positive, but is {result:g}. Give a value above zero.")
    return result


def vector(value: Any, what: str) -> Floats:
    """Three finite numbers."""
    array = finite_array(value, what)
    if array.shape != (3,):
        raise ModelError(f"{what} must be three numbers (x, y, z), but is {value!r:.80}.")
    return array


def counts(
    value: Any, length: int, what: str, least: int = 1, most: int | None = None
) -> tuple[int, ...]:
    """`length` whole numbers from `least` to `most`; a single one stands for all."""
    items = list(value) if isinstance(value, Iterable) else [value] * length
    are_counts = all(isinstance(n, Integral) and int(n) >= least for n in items)
    if len(items) != length or not are_counts:
        many = f", or {length} of them" if length > 1 else ""
        raise ModelError(f"{what} must be a whole number from {least} up{many}, but is {value!r}.")
    if most is not None and max(items) > most:
        raise ModelError(f"{what} is {value!r}, and the limit is {most:,}. Give a smaller number.")
    return tuple(int(n) for n in items)


def axes(letters: Any, what: str) -> tuple[int, ...]:
    """The axis numbers of a string such as ``"xz"``."""
    if not isinstance(letters, Iterable) or not all(c in ("x", "y", "z") for c in letters):
        raise ModelError(f"{what} must be made of the letters x, y and z, but is {letters!r}.")
    return tuple(sorted({"xyz".index(c) for c in letters}))
