"""Products, low-rank updates and eigenvalues in blocks, against dense LAPACK."""

from itertools import islice

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import eigh

from goldfish.linalg.davidson import Pair, iterations
from goldfish.linalg.lean import LeanMatrix
from goldfish.linalg.multifrontal import Multifrontal
from goldfish.linalg.tall import combinations, inner_products
from goldfish.linalg.updated import LowRank, UpdatedFactors

RANDOM = np.random.default_rng(0)


def in_blocks(matrix):
    blocks = sparse.bsr_matrix(matrix, blocksize=(3, 3))
    blocks.sort_indices()
    return blocks


def string(size):
    return sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(size, size)).toarray()


def factors_of(matrix):
    blocks = in_blocks(matrix)
    return Multifrontal(blocks, np.arange(len(matrix))).factorize(blocks)


@pytest.mark.parametrize("count", [1, 8, 13])
def test_a_lean_matrix_multiplies_as_the_whole_one_does(count):
    matrix = sparse.random(90, 90, 0.1, random_state=1).toarray()
    free = np.flatnonzero(np.arange(90) % 7)
    columns = RANDOM.standard_normal((len(free), count))
    lean = LeanMatrix(in_blocks(matrix), free)
    assert lean @ columns == pytest.approx(matrix[np.ix_(free, free)] @ columns, abs=1e-13)
    assert len(lean.values) == np.count_nonzero(matrix[np.ix_(free, free)])


def test_tall_products_span_several_slabs():
    blocks = [RANDOM.standard_normal((5000, width)) for width in (3, 1, 4)]
    other, mixture = RANDOM.standard_normal((5000, 2)), RANDOM.standard_normal((8, 5))
    assert inner_products(blocks, other) == pytest.approx(np.hstack(blocks).T @ other)
    assert combinations(blocks, mixture) == pytest.approx(np.hstack(blocks) @ mixture)


@pytest.mark.parametrize("shift", [0, 0.5, 3.1])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_an_updated_matrix_is_solved_and_counted(shift, unit):
    matrix = string(30) - shift * np.eye(30)
    columns = RANDOM.standard_normal((30, 4)) * [unit, 1, 1 / unit, 1]
    core = np.kron([[0.3 / unit**2, -1], [-1, 0]], np.diag([1.0, unit**2]))
    core[1, 1], core[1, 3], core[3, 1] = 0.3, -1, -1
    whole = matrix + columns @ core @ columns.T
    updated = UpdatedFactors(factors_of(matrix), LowRank(columns, core))
    right = RANDOM.standard_normal((30, 2))
    assert updated.solve(right) == pytest.approx(np.linalg.solve(whole, right), rel=1e-7)
    assert updated.inertia.negative == (np.linalg.eigvalsh(whole) < 0).sum()


def davidson(a, b, start, count):
    steps = iterations(Pair(b.__matmul__, factors_of(a)), start, lambda _: np.full(count, 1e-7))
    states = list(islice(steps, 300))
    assert not states[-1].is_open.any()
    return states[-1], len(states)


@pytest.mark.parametrize("size", [9, 300])
def test_the_largest_eigenvalues_of_an_indefinite_pair(size):
    """The negative ones are the larger in size, and a third of all are zero."""
    a, b = string(size), np.diag(np.resize([1.0, -3.0, 0.0], size) * np.linspace(1, 2, size))
    found, _ = davidson(a, b, RANDOM.standard_normal((size, 6)), 3)
    assert found.values[:3] == pytest.approx(eigh(b, a)[0][:-4:-1], rel=1e-10)
    vectors = found.vectors[:, :3]
    assert b @ vectors == pytest.approx(a @ vectors * found.values[:3], abs=1e-5)
    assert vectors.T @ a @ vectors == pytest.approx(np.eye(3), abs=1e-8)


def test_the_modes_of_a_like_pair_save_steps():
    a, b = string(600), np.eye(600)
    first, cold_steps = davidson(a, b, RANDOM.standard_normal((600, 11)), 8)
    assert 1 / first.values[:8] == pytest.approx(4 * np.sin(np.arange(1, 9) * np.pi / 1202) ** 2)
    b = np.diag(np.linspace(1, 1.0001, 600))
    second, warm_steps = davidson(a, b, first.vectors, 8)
    assert second.values[:8] == pytest.approx(eigh(b, a)[0][:-9:-1], rel=1e-9)
    assert warm_steps <= 0.6 * cold_steps
