"""Many seeds, or many changes, of one array: a matrix ``(its size, count)``, dense or sparse."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from goldfish.values import Floats

Columns: TypeAlias = Floats | sparse.csc_matrix
NamedColumns: TypeAlias = Mapping[str, Columns]


def dense(columns: Columns) -> Floats:
    """Them as an array."""
    return columns if isinstance(columns, np.ndarray) else columns.toarray(order="C")


def stack_of(columns: Columns, shape: tuple[int, ...]) -> Floats:
    """Them as arrays of a shape, along one more axis."""
    return dense(columns).reshape(*shape, columns.shape[1])


def columns_of(stack: Floats) -> Floats:
    """The reverse of `stack_of`."""
    return stack.reshape(int(np.prod(stack.shape[:-1])), stack.shape[-1])


def side_by_side(parts: Sequence[Columns]) -> Columns:
    """They stay sparse if all are."""
    if len(parts) == 1:
        return parts[0]
    if any(isinstance(part, np.ndarray) for part in parts):
        return np.hstack([dense(part) for part in parts])
    return sparse.hstack(parts, format="csc")


def summed(first: Columns, second: Columns) -> Columns:
    """It is sparse if both are."""
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return dense(first) + dense(second)
    return first + second


def product(left: Columns, right: Columns) -> Columns:
    """The matrix product, which is sparse if both factors are."""
    result = left @ right
    return np.asarray(result) if isinstance(result, np.ndarray) else sparse.csc_matrix(result)


def width(columns: NamedColumns) -> int:
    """How many each name has."""
    return int(next(iter(columns.values())).shape[1])


def column_by_column(
    function: Callable[[dict[str, Floats]], Mapping[str, Floats]],
    columns: NamedColumns,
    shapes: Mapping[str, tuple[int, ...]],
) -> dict[str, Columns]:
    """Apply a function of named arrays, which have some `shapes`, to each column in turn."""
    stacks = {name: stack_of(part, shapes[name]) for name, part in columns.items()}
    found = [
        function({name: stack[..., k].copy() for name, stack in stacks.items()})
        for k in range(width(columns))
    ]
    return {name: np.column_stack([part[name].ravel() for part in found]) for name in found[0]}
