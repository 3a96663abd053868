"""Sparse matrices of 3 x 3 blocks, with one row of blocks for each control point."""

import numpy as np
from scipy import sparse

from goldfish.values import Ints


def symmetric_part(matrix: sparse.bsr_matrix) -> sparse.bsr_matrix:
    """Of a matrix whose pattern is symmetric, in that same pattern."""
    mirrored = matrix.T.tobsr((3, 3))
    mirrored.sort_indices()
    mirrored.data = (mirrored.data + matrix.data) / 2
    return mirrored


def entry_places(matrix: sparse.bsr_matrix, free: Ints) -> sparse.csc_matrix:
    """The matrix on the free unknowns, with each entry replaced by its place in `matrix.data`."""
    numbers = np.arange(matrix.data.size, dtype=np.int32 if matrix.nnz < 2**31 else np.int64)
    stored = (numbers.reshape(matrix.data.shape), matrix.indices, matrix.indptr)
    return type(matrix)(stored, shape=matrix.shape).tocsr()[free][:, free].tocsc()
