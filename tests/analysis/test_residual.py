"""The residual as a function of the load factor, and the inertia of its tangent."""

import numpy as np
import pytest
from models import column_inertias, stiffened_vault

import goldfish as gf


def test_the_inertia_counts_the_euler_loads_that_are_passed():
    assert column_inertias() == [0, 1, 1, 2, 2, 3]


def test_the_load_vector_is_the_derivative_by_the_load_factor():
    foundation = gf.CustomLoad(lambda p: -200 * p.displacement)
    shell = stiffened_vault([gf.Pressure(50), gf.AreaLoad((1, 2, 3)), foundation], nonlinear=True)
    u, residual = shell.solve().coefficients, shell.statics.residual(None)
    loads = residual.load_vector(u) * ~shell.model.fixed
    assert abs(residual(u, 1.0)).max() < 1e-8 * abs(loads).max()
    assert residual(u, 0.3) - residual(u, 1.3) == pytest.approx(loads, abs=1e-10)
    assert residual.tangent(u, 1.0).inertia is None
    assert not np.allclose(loads, residual.load_vector(0 * u) * ~shell.model.fixed)
