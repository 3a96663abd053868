"""The order of elimination and the plan of the fronts, with METIS and without it."""

import sys
import types

import numpy as np
import pytest
from scipy import sparse

from goldfish.linalg.fronts import BORDER, FIRST, PIVOTS, ROWS, plan_fronts
from goldfish.linalg.ordering import fill_reducing_order


@pytest.fixture(params=["installed", "absent", "too old"], autouse=True)
def metis(request, monkeypatch):
    if request.param == "absent":
        monkeypatch.setitem(sys.modules, "pymetis", None)
    if request.param == "too old":
        monkeypatch.setitem(sys.modules, "pymetis", types.ModuleType("pymetis"))


def patch(count, degree):
    """The pattern of a patch with `count` x `count` control points."""
    line = sparse.csr_matrix(abs(np.subtract.outer(range(count), range(count))) <= degree)
    return sparse.kron(line, line, "csr").astype(float)


PATTERNS = {
    "one point": patch(1, 0),
    "no links": patch(3, 0),
    "one element": patch(3, 2),
    "a patch": patch(16, 3),
    "separate parts": sparse.block_diag([patch(9, 2), patch(1, 0), patch(3, 2)], "csr"),
}


def factor_pattern(graph, order):
    """By elimination on a dense matrix: a pivot links all its later neighbours."""
    filled = graph[order][:, order].toarray() != 0
    for pivot in range(len(order)):
        later = pivot + np.flatnonzero(filled[pivot, pivot:])
        filled[np.ix_(later, later)] = True
    return np.tril(filled)


@pytest.mark.parametrize("name", PATTERNS)
def test_the_fronts_hold_the_whole_factor(name):
    graph = PATTERNS[name].copy()
    graph.eliminate_zeros()
    plan, waves, _ = plan_fronts(graph.indptr, graph.indices)
    assert sorted(plan.order) == list(range(graph.shape[0]))
    assert len(plan.entries) == sparse.tril(graph).nnz
    scheduled = [front for wave in waves for task in wave for front in range(*task)]
    assert sorted(scheduled) == list(range(len(plan.table) - 1))

    held = np.zeros(graph.shape, bool)
    for front in plan.table[:-1]:
        pivots = np.arange(front[FIRST], front[FIRST] + front[PIVOTS])
        border = plan.rows[front[ROWS] : front[ROWS] + front[BORDER]]
        held[np.ix_(np.append(pivots, border), pivots)] = True
    assert held[factor_pattern(graph, plan.order)].all()


def test_a_grid_fills_less_than_its_band():
    """Row by row, an n x n grid fills n³ entries; a good order takes of the order of n² log n."""
    count = 48
    graph = patch(count, 1)
    graph.eliminate_zeros()
    assert factor_pattern(graph, fill_reducing_order(graph)).sum() < 0.7 * count**3
