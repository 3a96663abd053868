"""The zeros of polynomials on rectangles, as graphs of smooth functions.

A rectangle is divided until each polynomial is monotone along one parameter, the height. Its zeros
are then a graph over the other one, the base, between the places where they leave through the top
or the bottom (Saye, SIAM Journal on Scientific Computing 37, 2015).
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from goldfish.geometry.points import bezier
from goldfish.geometry.points.cells import CURVE_DEGREE
from goldfish.values import Floats, Ints

SLIVER = 1e-11
"""Of a tile's side. A narrower strip is round-off."""

_EVEN = 0.1
"""The least slope along the height over the greatest. With less, the graph is hard to fit."""
_UPRIGHT = 1e-7
"""Zeros that lean less against the height are a side of strips, and need not be a graph."""
_ALSO_DIVIDED = 0.25
"""A tile is divided along both parameters, unless one changes the values by less than this share
of what the other does. Then long, narrow tiles follow a feature with far fewer."""
_MOST_DIVISIONS = 40
"""They bring a tile down to round-off."""
_MOST_TILES = 20_000
"""In one round of division. Only a slanted line of tangency takes more, and they lie within 1e-3 of
an element of it by then."""
_FIT = 1e-7
"""The error of a graph, over its extent. That of its slope is some thirty times larger."""
_MOST_HALVINGS = 10
"""Of a strip. Each cuts the error of a smooth graph to a thirtieth or less."""


@dataclass(frozen=True, eq=False)
class Tiles:
    """Rectangles in elements, each with some polynomials.

    Attributes:
        element: The number of the element of each.
        low: The least of its two parameters, ``(tiles, 2)``.
        high: The greatest.
        values: The Bernstein coefficients, ``(tiles, polynomials, degree + 1, degree + 1)``.
        is_turned: Whether its parameters are v and u, in place of u and v.
    """

    element: Ints
    low: Floats
    high: Floats
    values: Floats
    is_turned: np.ndarray

    def __len__(self) -> int:
        return len(self.element)

    def __getitem__(self, chosen: np.ndarray) -> "Tiles":
        return Tiles(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @staticmethod
    def whole(low: Floats, high: Floats, values: Floats) -> "Tiles":
        """One for each element."""
        return Tiles(np.arange(len(low)), low, high, values, np.zeros(len(low), bool))

    @staticmethod
    def join(parts: Sequence["Tiles"]) -> "Tiles":
        """All tiles of one or more sets."""
        names = [field.name for field in fields(Tiles)]
        return Tiles(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def turned(self) -> "Tiles":
        """The same tiles, with their parameters in the other order."""
        values = self.values.swapaxes(2, 3)
        return Tiles(self.element, self.low[:, ::-1], self.high[:, ::-1], values, ~self.is_turned)

    def between(self, start: Floats, end: Floats) -> "Tiles":
        """The part of each between two shares of its first parameter."""
        width = self.high[:, 0] - self.low[:, 0]
        low = self.low.copy()
        high = self.high.copy()
        low[:, 0] += start * width
        high[:, 0] -= (1 - end) * width
        values = bezier.restricted(self.values.swapaxes(2, 3), start, end).swapaxes(2, 3)
        return Tiles(self.element, low, high, values, self.is_turned)

    def divided(self, chosen: np.ndarray) -> "Tiles":
        """The tiles, with the `chosen` ones in two parts along their first parameter."""
        parents = self[chosen]
        middle = np.full(len(parents), bezier.OFF_CENTRE)
        before = parents.between(np.zeros_like(middle), middle)
        return Tiles.join([self[~chosen], before, parents.between(middle, np.ones_like(middle))])

    def curves(self, heights: Floats) -> Floats:
        """The graphs ``(tiles, CURVE_DEGREE + 1)`` as segments in u and v, like `Line`'s."""
        base = np.broadcast_to(np.linspace(0, 1, CURVE_DEGREE + 1), heights.shape)
        shares = np.stack([base, heights], axis=1)
        low = self.low[..., None]
        high = self.high[..., None]
        curves = np.where(shares == 1, high, low + shares * (high - low))
        return np.where(self.is_turned[:, None, None], curves[:, ::-1], curves)


def deflated(values: Floats, noise: float) -> tuple[Floats, np.ndarray]:
    """Polynomials ``(n, degree + 1, degree + 1)`` without their zeros along whole sides.

    Such a zero, as on a knot line or at a pole, is a factor, and is divided out. The signs stay.
    Also returns which of the `SIDES` had one, ``(n, 4)``.
    """
    result = values.copy()
    across_u = result.swapaxes(1, 2)
    views = across_u, across_u[..., ::-1], result, result[..., ::-1]
    sides = np.column_stack([abs(view[..., 0]).max(axis=1) <= noise for view in views])
    degree = values.shape[-1] - 1
    for view, on_side in zip(views, sides.T, strict=True):
        rows = np.flatnonzero(on_side)
        for _ in range(degree):
            # B(k, degree) / x = degree / k B(k - 1, degree - 1)
            view[rows] = bezier.elevated(view[rows, :, 1:] * degree / np.arange(1, degree + 1))
            rows = rows[abs(view[rows, :, 0]).max(axis=1) <= noise]
    return result, sides


def monotone(tiles: Tiles, floor: Floats, *, steep: bool) -> Tiles:
    """The tiles in parts, in which all polynomials are monotone along the second parameter.

    Args:
        tiles: Those of whole elements.
        floor: For each element, the size of values below which a tile is not divided further.
        steep: Keep only tiles with zeros, and make none of these nearly upright.
    """
    finished = []
    for depth in range(_MOST_DIVISIONS + 1):
        has_zeros = (tiles.values.min(axis=(2, 3)) < 0) & (tiles.values.max(axis=(2, 3)) > 0)
        tiles = replace(tiles, values=np.where(has_zeros[..., None, None], tiles.values, 1.0))
        if steep:
            tiles = tiles[has_zeros.any(axis=1)]
        # The height is the parameter that changes the values more, if it will do.
        first, second = _changes(tiles)
        tiles = Tiles.join([tiles[first <= second], tiles[first > second].turned()])
        is_done = _has_graphs(tiles, floor)
        finished.append(tiles[is_done])
        tiles = tiles[~is_done]
        if not steep:
            is_done = _has_graphs(tiles.turned(), floor)
            finished.append(tiles[is_done].turned())
            tiles = tiles[~is_done]
        if not 0 < len(tiles) <= _MOST_TILES or depth == _MOST_DIVISIONS:
            break
        first, second = _changes(tiles)
        tiles = tiles.divided(first >= _ALSO_DIVIDED * second).turned()
        tiles = tiles.divided(np.ones(len(tiles), bool))
    return Tiles.join([*finished, tiles])


def _changes(tiles: Tiles) -> tuple[Floats, Floats]:
    """How much each parameter changes the polynomials, each as a share of its own change."""
    steps = np.stack([abs(np.diff(tiles.values, axis=axis)).max(axis=(2, 3)) for axis in (2, 3)])
    first, second = (steps / (steps.sum(axis=0) + np.finfo(float).tiny)).max(axis=2)
    return first, second


def _has_graphs(tiles: Tiles, floor: Floats) -> np.ndarray:
    """Which tiles need no more division, with their second parameter as the height."""
    rises = np.diff(tiles.values, axis=3)
    greatest = abs(rises).max(axis=(2, 3))
    is_even = _least_magnitude(rises) >= _EVEN * greatest
    is_upright = greatest <= _UPRIGHT * _least_magnitude(np.diff(tiles.values, axis=2))
    is_flat = abs(tiles.values).max(axis=(2, 3)) <= floor[tiles.element, None]
    return ((is_even & (greatest > 0)) | is_upright | is_flat).all(axis=1)


def _least_magnitude(values: Floats) -> Floats:
    """A lower bound on the magnitude of each polynomial: zero if it may change sign."""
    return np.maximum(values.min(axis=(2, 3)), -values.max(axis=(2, 3))).clip(min=0)


def graphs(tiles: Tiles) -> tuple[Tiles, Floats, np.ndarray]:
    """Strips of `monotone` tiles, which a polynomial's zeros cross wholly or not at all.

    Returns:
        The strips; the heights of the zeros as polynomials, in shares of the strip, ``(strips,
        polynomials, CURVE_DEGREE + 1)``; and whether there are any, ``(strips, polynomials)``.
    """
    count, _, order, _ = tiles.values.shape
    rims = tiles.values[..., [0, -1]].swapaxes(2, 3)
    row, cuts = bezier.roots(rims.reshape(-1, order))
    row, start, end = bezier.intervals(count, row // (2 * rims.shape[1]), cuts, SLIVER)
    strips = tiles[row].between(start, end)
    aspect = end - start
    fitted = []
    for halvings in range(_MOST_HALVINGS + 1):
        heights, exists, error = _fitted(strips)
        extent = aspect[:, None] + np.ptp(heights, axis=2)
        is_good = (error <= _FIT * extent + SLIVER).all(axis=1) | (halvings == _MOST_HALVINGS)
        fitted.append((strips[is_good], heights[is_good], exists[is_good]))
        if is_good.all():
            break
        strips = strips[~is_good]
        strips = strips.divided(np.ones(len(strips), bool))
        aspect = np.tile(aspect[~is_good] / 2, 2)
    parts, all_heights, all_exist = zip(*fitted, strict=True)
    return Tiles.join(parts), np.concatenate(all_heights), np.concatenate(all_exist)


def _fitted(strips: Tiles) -> tuple[Floats, np.ndarray, Floats]:
    """Polynomials through the heights of the zeros, whether there are zeros, and the errors."""
    # Every other node serves the fit, and those between them test it.
    base = bezier.nodes(2 * CURVE_DEGREE)
    columns = bezier.basis(strips.values.shape[2] - 1, base) @ strips.values
    # The mean of the bottom or the top has its sign, even if a zero touches it.
    is_positive = columns[..., [0, -1]].mean(axis=2) > 0
    exists = is_positive[..., 0] != is_positive[..., 1]
    found = np.zeros(columns.shape[:3])
    found[exists] = bezier.bisected(columns[exists], is_positive[exists, 1:])
    heights = bezier.through(found[..., ::2])
    error = abs(bezier.values_at(heights, base[1::2]) - found[..., 1::2]).max(axis=2)
    return heights, exists, error
