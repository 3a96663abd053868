"""Compares a problem's gradients with central differences."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from goldfish.design.variables.space import DesignSpace
from goldfish.values import Floats

_MOST_SINGLE = 6
_RANDOM = 2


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
        cells += [
            (r.response, r.direction, f"{r.adjoint: .8e}", f"{r.difference: .8e}", f"{r.error:.1e}")
            for r in self.rows
        ]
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
    steepest = np.linalg.norm(gradients * space.scale, axis=1)
    # A response that does not change has only round-off to compare.
    floor = 1e-4 * abs(values(x)) + np.finfo(float).tiny
    rows = []
    for label, direction in _directions(space, gradients[0]):
        near, far = (
            values(x + h * direction) - values(x - h * direction) for h in (step, 2 * step)
        )
        differences, adjoints = (8 * near - far) / (12 * step), gradients @ direction
        sizes = np.maximum.reduce([abs(differences), steepest / np.sqrt(len(x)), floor])
        errors = abs(differences - adjoints) / sizes
        numbers = np.column_stack([adjoints, differences, errors]).tolist()
        rows += [Comparison(name, label, *row) for name, row in zip(names, numbers, strict=True)]
    return DerivativeCheck(tuple(sorted(rows, key=lambda row: names.index(row.response))))


def _directions(space: DesignSpace, slopes: Floats) -> Iterator[tuple[str, Floats]]:
    """Each number of a small variable; for a large one, the weightiest and random mixtures."""
    random = np.random.default_rng(0)
    for k, part in enumerate(space.slices):
        own = np.arange(part.start, part.stop)
        few = len(own) <= _MOST_SINGLE
        for index in own if few else own[[abs(slopes * space.scale)[own].argmax()]]:
            yield space.labels[index], space.scale * (np.arange(len(slopes)) == index)
        for _ in range(0 if few else _RANDOM):
            mixture = np.zeros(len(slopes))
            mixture[own] = random.standard_normal(len(own))
            yield f"random mixture of variable {k}", space.scale * mixture / np.linalg.norm(mixture)
