"""The framework-free operations: their products, outside forces, and the map to points."""

import numpy as np
import pytest
from catalogue import problem_of
from models import (
    all_variables,
    cantilever,
    perturbed,
    quartered,
    roof,
    roof_patch,
    stiffened_vault,
    stiffest,
)

import goldfish as gf
from goldfish.design import submodels
from goldfish.design.adjoint.operations import Implicit

THICKNESS = gf.PatchThickness((1e-3, 1))


@pytest.mark.parametrize(
    "name", ["follower, linear", "follower, nonlinear", "prestressed", "in flight"]
)
def test_forward_and_reverse_products_of_every_operation(name):
    shell = problem_of(name).shell
    problem = stiffest(shell, *all_variables(shell.geometry))
    evaluation, random = problem.evaluation(perturbed(problem)), np.random.default_rng(0)
    for operation in problem.operations:
        implicit = isinstance(operation, Implicit)
        function = operation.residual if implicit else operation.compute
        values = {
            name: evaluation[name] for name in [*operation.inputs, *[operation.output] * implicit]
        }
        seed = random.standard_normal(operation.shape)
        for name, value in values.items():
            step = 1e-6 * abs(value).max() * random.standard_normal(value.shape)
            difference = (
                function({**values, name: value + step}) - function({**values, name: value - step})
            ) / 2
            forward = operation.forward(values, {name: step})
            assert np.linalg.norm(forward - difference) <= 1e-6 * np.linalg.norm(difference)
            reverse = operation.reverse(values, seed, [name])[name]
            assert np.vdot(reverse, step) == pytest.approx(np.vdot(seed, forward), rel=1e-8, abs=0)
        if implicit:
            (change,) = operation.inverse(values, [seed], False)
            assert operation.forward(values, {operation.output: change}) == pytest.approx(
                seed, abs=1e-6
            )
            (back,) = operation.inverse(values, [seed], True)
            assert operation.reverse(values, back, [operation.output])[
                operation.output
            ] == pytest.approx(seed, abs=1e-6)


def test_the_sub_models_are_the_problems_own_pieces():
    shell = stiffened_vault([gf.Pressure(50)])
    problem = stiffest(shell, *all_variables(shell.geometry))
    names = ["variables_to_block", "block_to_lagrange", "lagrange_to_nurbs", "patch_thickness"]
    names += ["block_to_lagrange_thickness", "lagrange_to_nurbs_thickness"]
    assert all(getattr(submodels, name)(problem) in problem.operations for name in names)
    with pytest.raises(gf.ModelError, match="needs a min_spacing"):
        submodels.linear_constraints(problem)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_outside_forces_act_as_point_loads_do(nonlinear):
    place, force = (0.9, 0.2, 0), (0, 500, -8e3)
    expected = cantilever(loads=[gf.PointLoad(place, force)], nonlinear=nonlinear).solve()
    problem = gf.Problem(cantilever(loads=[], nonlinear=nonlinear), [THICKNESS], gf.Volume())
    state = submodels.displacement(problem, forces=True)
    forces = submodels.forces_from_points(problem, [place]).compute(
        {"point_forces": np.array([force])}
    )
    assert not state.compute(state.inputs).any()
    found = state.compute({**state.inputs, "forces": forces})
    assert found == pytest.approx(expected.coefficients, abs=1e-9 * expected.max_displacement)


def test_the_map_to_points_conserves_work_force_and_moment():
    problem, random = (
        gf.Problem(roof(quartered(roof_patch(), 3)), [THICKNESS], gf.Volume()),
        np.random.default_rng(0),
    )
    nodes = problem.shell.geometry.atlas.points
    points, loads = (
        random.uniform((-3, -19, 18), (53, 19, 28), (40, 3)),
        random.standard_normal((40, 3)),
    )
    outward = submodels.displacements_at_points(problem, points)
    forces = submodels.forces_from_points(problem, points).compute({"point_forces": loads})
    u = random.standard_normal(nodes.shape)
    assert np.vdot(forces, u) == pytest.approx(np.vdot(loads, outward.compute({"displacement": u})))
    assert forces.sum(axis=0) == pytest.approx(loads.sum(axis=0))
    assert np.cross(nodes, forces).sum(axis=0) == pytest.approx(np.cross(points, loads).sum(axis=0))
    with pytest.raises(gf.ModelError, match="same unit"):
        submodels.forces_from_points(problem, 1e3 * points)
