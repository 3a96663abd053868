"""The LU factors of an unsymmetric matrix, by SuperLU (Demmel and others, SIMAX 20, 1999)."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from goldfish.linalg.factorization import ROUND_OFF_PIVOT, Factorization, SingularError
from goldfish.values import Floats


class LUFactors(Factorization):
    """Those of a matrix whose `entry_places` are given."""

    def __init__(self, matrix: sparse.spmatrix, places: sparse.csc_matrix) -> None:
        values = matrix.data.ravel()[places.data]
        reduced = sparse.csc_matrix((values, places.indices, places.indptr))
        self._diagonal = reduced.diagonal()
        try:
            # Diagonal pivots keep the fill low and show the signs; refinement does the rest.
            self._lu = splu(
                reduced, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise SingularError from error

    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        return np.asarray(self._lu.solve(right, "T" if transposed else "N"))

    @property
    def inertia(self) -> None:
        return None

    @property
    def negative_pivots(self) -> int:
        return int((self._lu.U.diagonal() < 0).sum())

    def is_stable(self) -> bool:
        pivots = self._lu.U.diagonal()[self._lu.perm_c]
        return bool((pivots > -ROUND_OFF_PIVOT * abs(self._diagonal)).all())
