"""The matrices behind the means on a junction, against NumPy's and SciPy's."""

import numpy as np
import pytest
from scipy import sparse

from goldfish.geometry.points.sites import _block_diagonal, _pseudo_inverses


@pytest.mark.parametrize("columns", [2, 3])
def test_pseudo_inverses_of_regular_and_degenerate_tangents(columns):
    pairs = np.random.default_rng(0).normal(size=(8, 2, columns))
    pairs[0, 0] = 0  # at a pole
    pairs[1] = 0
    pairs[2, 1] = 2 * pairs[2, 0]
    pairs[3, 1] = pairs[3, 0] + 1e-3 * pairs[3, 1]
    pairs[4, 1] *= 1e-17
    pairs[5] *= 1e-9
    assert _pseudo_inverses(pairs) == pytest.approx(np.linalg.pinv(pairs), rel=1e-10)


def test_blocks_stand_along_the_diagonal():
    blocks = [sparse.csr_matrix(np.eye(rows, 3, 1) * rows) for rows in (2, 4, 1)]
    assert np.array_equal(_block_diagonal(blocks).toarray(), sparse.block_diag(blocks).toarray())
