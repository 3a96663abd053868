"""Points, lists and objects as they stand in messages."""

from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def show(point: Any) -> str:
    """A point or direction for a message, without round-off digits."""
    values = np.asarray(point, dtype=float)
    values = np.where(abs(values) < 1e-9 * abs(values).max(), 0.0, values) + 0.0
    return "(" + ", ".join(f"{x:.5g}" for x in values) + ")"


def listing(items: Iterable[str], most: int = 8, between: str = ", ") -> str:
    """Items separated by commas, cut short after `most`."""
    names = list(items)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return between.join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A number with its noun, as in "1 patch" and "2 patches"."""
    return f"{count} {noun}{'' if count == 1 else 'es' if noun.endswith('ch') else 's'}"


def call_of(item: Any) -> str:
    """A dataclass as the call that makes it: short, without defaults, and the same in each run."""
    if not is_dataclass(item):
        return type(item).__name__
    given = [(f.name, getattr(item, f.name), f.default) for f in fields(item)]
    shown = [
        f"{name}={_shown(value)}"
        for name, value, default in given
        if not (type(value) is type(default) and value == default)
    ]
    return f"{type(item).__name__}({', '.join(shown)})"


def _shown(value: object) -> str:
    if isinstance(value, tuple) and len(value) == 3 and all(isinstance(x, float) for x in value):
        return show(value)
    if isinstance(value, tuple | list):
        return f"({listing(map(_shown, value), 6)}{',' * (len(value) == 1)})"
    if isinstance(value, float):
        return f"{value:g}"
    text = getattr(value, "__name__", None) or repr(value)
    return type(value).__name__ if " at 0x" in text else text
