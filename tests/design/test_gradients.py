"""Every kind of variable against every response and load."""

import numpy as np
import pytest
from models import all_variables, perturbed, stiffened_vault

import goldfish as gf

LOADS = {
    "area": gf.AreaLoad((10, 20, -60)),
    "varying": gf.AreaLoad(lambda x, y, z: (0, 30 * x * z, -40 * np.cos(y)), patches=[1, 2]),
    "projected": gf.AreaLoad((0, 10, -80), patches=[0, 1], projected=True),
    "follower": gf.Pressure(50),
    "dead pressure": gf.Pressure(50, follower=False),
    "line": gf.LineLoad(gf.edge(1, "v1"), (5, 10, -20)),
    "point": gf.PointLoad((1.2, 0, 1.2), (3, 5, -20)),
    "weight": gf.Gravity((0, 3, -9.81)),
    "custom": gf.CustomLoad(
        lambda p: 1e3 * p.thickness * p.deformed_normal - 200 * p.displacement * p.position[0]
    ),
    "custom line": gf.CustomLoad(lambda p: 10 * p.deformed_normal, region=gf.edge(1, "u0")),
}

RESPONSES = [
    gf.InternalEnergy(),
    gf.Compliance(),
    gf.Volume(),
    gf.ShapeRegularization(0.1),
    gf.Integral(lambda p: p.thickness * (p.displacement @ p.normal) ** 2 * p.position[2]),
    gf.Integral(lambda p: p.von_mises(0.5) ** 2, patches=[0]),
]


@pytest.mark.parametrize("nonlinear", [False, True], ids=["linear", "nonlinear"])
@pytest.mark.parametrize("load", LOADS)
def test_gradients_match_central_differences(load, nonlinear):
    shell = stiffened_vault([LOADS[load]], nonlinear=nonlinear)
    limits = [response <= 1 for response in RESPONSES]
    problem = gf.Problem(shell, all_variables(shell.geometry), gf.InternalEnergy(), limits)
    x, random = perturbed(problem), np.random.default_rng(1)
    jacobian = problem.jacobian(x)
    for part in problem.space.slices:
        step = np.zeros(len(x))
        step[part] = 2e-6 * random.standard_normal(len(x))[part] * problem.space.scale[part]
        differences = (problem.constraints(x + step) - problem.constraints(x - step)) / 2
        assert jacobian @ step == pytest.approx(differences, rel=1e-5, abs=0)


def test_the_nonlinear_cases_are_not_nearly_linear():
    linear, nonlinear = (
        stiffened_vault([LOADS["follower"]], nonlinear=n).solve() for n in (False, True)
    )
    assert abs(nonlinear.internal_energy / linear.internal_energy - 1) > 0.01


def test_a_shape_gradient_repeats_after_another_design():
    shell = stiffened_vault([LOADS["area"]])
    problem = gf.Problem(shell, all_variables(shell.geometry), gf.Compliance())
    first = problem.gradient(perturbed(problem, 0))
    assert problem.check_derivatives(perturbed(problem, 1)).max_error < 1e-5
    assert problem.gradient(perturbed(problem, 0)) == pytest.approx(first, rel=1e-12)
