"""Compares a problem's gradients with central differences."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from goldfish.design.variables.space import DesignSpace
from goldfish.values import Floats

_MOST_SINGLE = 6
"""A variable of up to so many numbers is checked in each. A direction costs four analyses."""

_MIXTURES = 2
"""Random directions for a larger variable. An error in any of its numbers shows in each."""

_LEAST_SLOPE = 1e-4
"""The least slope that an error is relative to, as a share of the response's value.

A response that does not change has only round-off to compare.
"""


@dataclass(frozen=True)
class Comparison:
    """One response's slope in one direction; `error` is relative to its steepest slope."""

    response: str
    direction: str
    adjoint: float
    difference: float
    error: float


@dataclass(frozen=True, repr=False)
class DerivativeCheck:
    """A table of `Comparison`s. Print it."""

    rows: tuple[Comparison, ...]

    @property
    def max_error(self) -> float:
        """The largest relative error."""
        return float(np.max([row.error for row in self.rows]))

    def __repr__(self) -> str:
        cells = [("response", "direction", "adjoint", "difference", "error")]
        for row in self.rows:
            numbers = (f"{row.adjoint: .8e}", f"{row.difference: .8e}", f"{row.error:.1e}")
            cells.append((row.response, row.direction, *numbers))
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([*lines, f"largest error {self.max_error:.1e}"])


def compare(
    values: Callable[[Floats], Floats],
    gradients: Floats,
    names: Sequence[str],
    space: DesignSpace,
    x: Floats,
    step: float,
) -> DerivativeCheck:
    """Check `gradients` ``(responses, x)`` of the function `values` at `x`."""
    typical_slopes = np.linalg.norm(gradients * space.scale, axis=1) / np.sqrt(len(x))
    least_slopes = _LEAST_SLOPE * abs(values(x)) + np.finfo(float).tiny
    rows = []
    for label, direction in _directions(space, gradients[0]):
        differences = _central_difference(values, x, direction, step)
        adjoints = gradients @ direction
        sizes = np.maximum.reduce([abs(differences), typical_slopes, least_slopes])
        errors = abs(differences - adjoints) / sizes
        numbers = np.column_stack([adjoints, differences, errors]).tolist()
        rows += [Comparison(name, label, *row) for name, row in zip(names, numbers, strict=True)]
    return DerivativeCheck(tuple(sorted(rows, key=lambda row: names.index(row.response))))


def _central_difference(
    values: Callable[[Floats], Floats], x: Floats, direction: Floats, step: float
) -> Floats:
    """The slopes along a direction by the five-point stencil, whose error is of fourth order."""
    near = values(x + step * direction) - values(x - step * direction)
    far = values(x + 2 * step * direction) - values(x - 2 * step * direction)
    return (8 * near - far) / (12 * step)


def _directions(space: DesignSpace, slopes: Floats) -> Iterator[tuple[str, Floats]]:
    """Each number of a small variable; for a large one, the steepest and random mixtures."""

    def single(index: int) -> tuple[str, Floats]:
        direction = np.zeros(len(slopes))
        direction[index] = space.scale[index]
        return space.labels[index], direction

    random = np.random.default_rng(0)
    steepness = abs(slopes * space.scale)
    for k, part in enumerate(space.slices):
        indices = range(part.start, part.stop)
        if len(indices) <= _MOST_SINGLE:
            yield from map(single, indices)
            continue
        yield single(indices[steepness[part].argmax()])
        for _ in range(_MIXTURES):
            mixture = np.zeros(len(slopes))
            mixture[part] = random.standard_normal(len(indices))
            yield f"random mixture of variable {k}", space.scale * mixture / np.linalg.norm(mixture)
