"""A sparse matrix without the zeros that its pattern stores, for products with many columns."""

import numpy as np
from numba import uint64
from scipy import sparse

from goldfish.linalg.tall import slabs
from goldfish.runtime.jit import jit
from goldfish.runtime.lanes import LANES, fma, load, splat, store
from goldfish.runtime.threads import each
from goldfish.values import Floats, Ints

_HELD = -1
"""The number among the free unknowns of one that is not."""


class LeanMatrix:
    """The entries of a matrix of 3 x 3 blocks that couple free unknowns, and are not zero.

    A mass or a geometric stiffness couples neither across junctions nor different components. That
    leaves about a sixth of the stiffness's pattern.

    Attributes:
        places: Where each entry stands in the flat data of the matrix.
        values: The entries.
    """

    def __init__(self, matrix: sparse.bsr_matrix, free: Ints) -> None:
        numbers = np.full(matrix.shape[0], _HELD)
        numbers[free] = np.arange(len(free))
        data = matrix.data.ravel()
        room = np.count_nonzero(data)
        self._starts = np.zeros(len(free) + 1, np.int64)
        self._columns = np.empty(room, np.int32)
        places = np.empty(room, np.int64)
        pattern = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
        _find_entries(*pattern, data, numbers, self._starts, self._columns, places)
        self.places = places[: self._starts[-1]]
        self.values = data[self.places]

    def __matmul__(self, columns: Floats) -> Floats:
        """The product with columns ``(free unknowns, count)``."""
        size, count = columns.shape
        # Whole vectors are read and written, so each row is filled up to a multiple of them.
        spare = -count % LANES
        padded = np.ascontiguousarray(np.pad(columns, ((0, 0), (0, spare))) if spare else columns)
        result = np.empty(padded.shape)
        arrays = (self._starts, self._columns, self.values, padded, result)
        each(lambda rows: _multiply(rows.start, rows.stop, *arrays), slabs(size))
        return result[:, :count]


@jit()
def _find_entries(
    indptr: Ints,
    indices: Ints,
    data: Floats,
    numbers: Ints,
    starts: Ints,
    columns: np.ndarray,
    places: Ints,
) -> None:
    """Write the compressed rows `starts` and `columns`, and each entry's place in `data`."""
    count = 0
    for unknown in range(len(numbers)):
        if numbers[unknown] == _HELD:
            continue
        node = unknown // 3
        for block in range(indptr[node], indptr[node + 1]):
            for component in range(3):
                place = 9 * block + 3 * (unknown % 3) + component
                if data[uint64(place)] != 0:
                    column = numbers[3 * indices[block] + component]
                    if column != _HELD:
                        columns[count] = column
                        places[count] = place
                        count += 1
        starts[numbers[unknown] + 1] = count


@jit()
def _multiply(
    first: int, last: int, starts: Ints, columns: np.ndarray, values: Floats, x: Floats, out: Floats
) -> None:
    """Write some rows of the product with `x`, whose width is a multiple of `LANES`."""
    width = x.shape[1]
    for row in range(first, last):
        end = starts[row + 1]
        for lane in range(0, width, LANES):
            # Two sums, so that one need not wait for the other.
            even = splat(0.0)
            odd = splat(0.0)
            entry = starts[row]
            while entry + 1 < end:
                at = columns[uint64(entry)] * width + lane
                even = fma(splat(values[uint64(entry)]), load(x, at), even)
                at = columns[uint64(entry + 1)] * width + lane
                odd = fma(splat(values[uint64(entry + 1)]), load(x, at), odd)
                entry += 2
            if entry < end:
                at = columns[uint64(entry)] * width + lane
                even = fma(splat(values[uint64(entry)]), load(x, at), even)
            store(out, row * width + lane, fma(splat(1.0), even, odd))
