"""The factorizations against SciPy's and NumPy's."""

import numpy as np
import pytest
from models import STEEL
from scipy import sparse
from scipy.sparse.linalg import spsolve

import goldfish as gf
from goldfish.linalg import solver
from goldfish.linalg.factorization import SingularError
from goldfish.linalg.multifrontal import Multifrontal


def random_system(seed, nodes):
    """A definite matrix of blocks on scattered points, in several parts, and its free unknowns."""
    random = np.random.default_rng(seed)
    points = random.uniform(size=(nodes, 2)) + 5 * random.integers(3, size=(nodes, 1))
    near = np.linalg.norm(points[:, None] - points, axis=2) < 4 / np.sqrt(nodes)
    values = np.kron(near, np.ones((3, 3))) * random.uniform(-1, 1, (3 * nodes,) * 2)
    values += values.T
    values += np.diag(abs(values).sum(axis=1) + 1)
    matrix = sparse.bsr_matrix(values, blocksize=(3, 3))
    matrix.sort_indices()
    return matrix, np.flatnonzero(random.uniform(size=3 * nodes) < 0.9)


@pytest.mark.parametrize("nodes", [2, 9, 150, 700])
@pytest.mark.parametrize("columns", [(), (1,), (5,), (19,)])
def test_the_multifrontal_factors_solve(nodes, columns):
    matrix, free = random_system(nodes, nodes)
    right = np.random.default_rng(1).standard_normal((len(free), *columns))
    method = Multifrontal(matrix, free)
    both = {scale: method.cholesky(scale * matrix) for scale in (1.0, 3.0)}
    for scale, factors in both.items():  # the second has not taken the first one's place
        expected = np.linalg.solve(scale * matrix.toarray()[np.ix_(free, free)], right)
        assert factors.solve(right) == pytest.approx(expected, abs=1e-12)


def shifted(matrix, shift):
    result = (matrix - shift * sparse.identity(matrix.shape[0])).tobsr((3, 3))
    result.sort_indices()
    return result


@pytest.mark.parametrize("cholmod", [False, True])
@pytest.mark.parametrize("negative", [0, 1, 2, 40, 400])
def test_an_indefinite_matrix_gives_its_inertia_and_is_solved(negative, cholmod):
    matrix, free = random_system(0, 300)
    values = np.append(0, np.linalg.eigvalsh(matrix.toarray()[np.ix_(free, free)]))
    matrix = shifted(matrix, values[negative : negative + 2].mean())
    direct, right = solver.DirectSolver(free, prefer_cholmod=cholmod), np.ones(len(free))
    factors = direct.factorize(matrix, symmetric=True)
    assert factors.inertia == (negative, len(free) - negative)
    assert factors.is_stable() == (negative == 0) == (direct.cholesky(matrix) is not None)
    assert factors.solve(right) == pytest.approx(spsolve(matrix.tocsr()[free][:, free], right))


def test_a_singular_matrix_is_refused():
    matrix, free = random_system(0, 9)
    with pytest.raises(SingularError):
        solver.DirectSolver(free).factorize(0 * matrix, symmetric=True)


def test_all_solvers_agree_on_a_wing(monkeypatch):
    wing = gf.wing_box(6, 2, ribs=3).refine(size=0.3)
    shell = gf.Shell(wing, STEEL, 5e-3, [gf.Clamp(gf.at(y=0))], [gf.AreaLoad((0, 0, 1))])

    def results(shell):
        return [
            shell.solve().internal_energy,
            *shell.buckling(4).factors,
            *shell.modes(4).frequencies,
        ]

    own = results(shell)
    assert results(shell.replace(solver="cholmod")) == pytest.approx(own, rel=1e-7)
    monkeypatch.setattr(solver, "cholmod_package", lambda: None)
    assert results(shell.replace(solver="cholmod")) == own
