"""Points, lists and objects as they stand in messages."""

from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_ROUND_OFF = 1e-9
"""A coordinate below this share of the largest is shown as zero."""

_MOST_ITEMS = 6
"""How many items of an argument `call_of` shows. Stored summaries depend on it."""


def show(point: Any) -> str:
    """A point or direction for a message, without round-off digits."""
    values = np.asarray(point, dtype=float)
    is_round_off = abs(values) < _ROUND_OFF * abs(values).max()
    values = np.where(is_round_off, 0.0, values) + 0.0  # the sum turns -0 into 0
    return "(" + ", ".join(f"{x:.5g}" for x in values) + ")"


def listing(items: Iterable[str], most: int = 8, between: str = ", ") -> str:
    """Items separated by commas, cut short after `most`."""
    names = list(items)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return between.join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A number with its noun, as in "1 patch" and "2 patches"."""
    if count == 1:
        return f"{count} {noun}"
    ending = "es" if noun.endswith("ch") else "s"
    return f"{count} {noun}{ending}"


def call_of(item: Any) -> str:
    """A dataclass as the call that makes it: short, without defaults, and the same in each run."""
    if not is_dataclass(item):
        return type(item).__name__
    shown = []
    for field in fields(item):
        value = getattr(item, field.name)
        is_default = type(value) is type(field.default) and value == field.default
        if not is_default:
            shown.append(f"{field.name}={_shown(value)}")
    return f"{type(item).__name__}({', '.join(shown)})"


def _shown(value: object) -> str:
    """An argument in short, and without an address in memory."""
    if isinstance(value, tuple) and len(value) == 3 and all(isinstance(x, float) for x in value):
        return show(value)
    if isinstance(value, tuple | list):
        items = listing(map(_shown, value), most=_MOST_ITEMS)
        return f"({items},)" if len(value) == 1 else f"({items})"
    if isinstance(value, float):
        return f"{value:g}"
    text = getattr(value, "__name__", None) or repr(value)
    return type(value).__name__ if " at 0x" in text else text
