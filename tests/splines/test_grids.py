"""Evaluation on a grid, against evaluation point by point."""

import numpy as np
import pytest

import goldfish as gf
from goldfish.splines.basis import clamped_knots


@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("degree", [(1, 4), (3, 2)])
def test_a_grid_has_the_jets_of_its_points(degree, rational):
    random = np.random.default_rng(0)
    knots = [clamped_knots([0, 0.2, 0.7, 1], p, [1, p]) for p in degree]
    shape = [len(vector) - p - 1 for vector, p in zip(knots, degree, strict=True)]
    weights = random.uniform(0.5, 2, shape) if rational else None
    patch = gf.Patch(random.normal(size=(*shape, 3)), knots, degree, weights)
    u, v = np.array([0, 0.2, 0.5, 0.7, 1]), np.array([1, 0.7, 0.1])
    jets = patch.jet(u[:, None], v, rows=3)
    assert patch.on_grid(u, v) == pytest.approx(jets[:, :, 0], abs=1e-13)
    assert patch._grid_jets(u, v, rows=3) == pytest.approx(jets, abs=1e-12)
