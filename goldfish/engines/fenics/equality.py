"""Compares UFL expressions in a time that grows with their distinct nodes.

UFL's own comparison walks an expression as a tree, and so visits a shared part once for each way
that leads to it. For the derivatives of a laminate's energy that takes many minutes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ufl.core.expr import Expr


def _equal(first: Any, second: Any) -> bool:
    """The answer of UFL's ``==``. As there, equal expressions share their operands afterwards."""
    if type(first) is not type(second) or hash(first) != hash(second):
        return False
    compared = {}
    waiting = [(first, second)]
    while waiting:
        a, b = waiting.pop()
        if a is b or (id(a), id(b)) in compared:
            continue
        if a._ufl_typecode_ != b._ufl_typecode_ or len(a.ufl_operands) != len(b.ufl_operands):
            return False
        if a._ufl_is_terminal_:
            if not a == b:  # noqa: SIM201 (UFL's != builds a condition)
                return False
        elif a.ufl_operands is not b.ufl_operands:
            compared[id(a), id(b)] = a, b
            waiting.extend(zip(a.ufl_operands, b.ufl_operands, strict=True))
    for a, b in compared.values():
        a.ufl_operands = b.ufl_operands
    return True


@contextmanager
def fast_equality() -> Iterator[None]:
    """Within this, UFL compares in that way."""
    usual = Expr.__eq__
    Expr.__eq__ = _equal
    try:
        yield
    finally:
        Expr.__eq__ = usual
