"""``Aᵀ K⁻¹ B`` for sparse A and B, from the fronts of ``K = L S Lᵀ``.

It is ``(L⁻¹ A)ᵀ S (L⁻¹ B)``, so no back substitution is needed. And a column that is not zero on
one face alone reaches only the fronts from that face to the root of the tree (Gilbert, Predicting
structure in sparse matrix computations, SIAM J. Matrix Anal. Appl. 15, 1994).
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtrsm

from goldfish.linalg.fronts import BORDER, CHILDREN, FIRST, PANEL, PIVOTS, ROWS, Plan
from goldfish.values import Floats, Ints


def inverse_product(
    plan: Plan, factor: Floats, signs: Floats, both: sparse.csr_matrix, count: int
) -> Floats:
    """The product, where `both` has the `count` columns of A and then those of B, by place."""
    table = plan.table.tolist()
    result = np.zeros((count, both.shape[1] - count))
    rows_of_entries = np.repeat(np.arange(both.shape[0]), np.diff(both.indptr))
    passed: dict[int, tuple[Ints, Floats]] = {}  # the columns of a front, and them on its border
    for front, (row, after) in enumerate(pairwise(table)):
        first, pivots = 3 * row[FIRST], 3 * row[PIVOTS]
        height = pivots + 3 * row[BORDER]
        own = slice(both.indptr[first], both.indptr[first + pivots])
        children = plan.children[row[CHILDREN] : after[CHILDREN]].tolist()
        updates = [(child, *passed.pop(child)) for child in children if child in passed]
        is_reached = np.zeros(both.shape[1], bool)
        is_reached[both.indices[own]] = True
        for _, columns, _ in updates:
            is_reached[columns] = True
        columns = np.flatnonzero(is_reached)
        if not len(columns):
            continue

        numbers = np.cumsum(is_reached) - 1
        values = np.zeros((len(columns), height))
        values[numbers[both.indices[own]], rows_of_entries[own] - first] = both.data[own]
        for child, its_columns, update in updates:
            nodes = plan.in_parent[table[child][ROWS] : table[child + 1][ROWS]]
            spread = np.zeros((len(its_columns), height // 3, 3))
            spread[:, nodes] = update.reshape(len(its_columns), -1, 3)
            values[numbers[its_columns]] += spread.reshape(len(its_columns), -1)

        # The panel's columns are the rows of this array.
        panel = factor[row[PANEL] : row[PANEL] + pivots * height].reshape(pivots, height)
        solved = dtrsm(1.0, panel[:, :pivots].T, values[:, :pivots].T, lower=True).T
        passed[front] = columns, values[:, pivots:] - solved @ panel[:, pivots:]
        split = np.searchsorted(columns, count)
        products = (solved[:split] * signs[first : first + pivots]) @ solved[split:].T
        result[np.ix_(columns[:split], columns[split:] - count)] += products
    return result
