"""Large displacements, against Sze, Liu and Lo (2004) and closed forms."""

import numpy as np
import pytest
from models import (
    ARC,
    STEEL,
    cantilever,
    paper_problem,
    quartered,
    roof,
    roof_patch,
    spy_on,
    strips,
)

import goldfish as gf
from goldfish.analysis.statics.newton import Newton
from goldfish.linalg.solver import DirectSolver
from goldfish.mechanics.fields import DISPLACEMENT


def long_strip(load, elements=16, **options):
    geometry, material = gf.plate(10, 1).refine(elements=(elements, 1)), gf.Isotropic(1.2e6, 0)
    return cantilever(geometry, 0.1, material, [load], nonlinear=True, **options)


def test_cantilever_under_end_shear(verify):
    solution = long_strip(gf.LineLoad(gf.at(x=10), (0, 0, 4))).solve()
    x, y, z = solution.displacement_at((10, 0.5, 0))
    verify("Large deflection of a cantilever: tip", [-x, z], [3.286, 6.698], "Sze", rel=2e-3)
    assert y == pytest.approx(0, abs=1e-9)
    assert solution.reaction == pytest.approx([0, 0, -4], abs=1e-8)


def test_slit_annular_plate_on_patches_that_do_not_match(verify):
    quarter, weights = np.array([1, 1 + 1j, 1j]), [[1, 1], [0.5**0.5] * 2, [1, 1]]
    nets = [np.outer(quarter * 1j**k, [6, 10]) for k in range(4)]
    patches = [
        gf.Patch(np.dstack([z.real, z.imag, 0 * z.real]), (ARC, [0, 0, 1, 1]), (2, 1), weights)
        for z in nets
    ]
    ring = gf.Geometry(patches).unjoined(0, 3).refine(4, elements=[(9, 3), (8, 4), (9, 3), (8, 2)])
    supports, loads = [gf.Clamp(gf.edge(0, "u0"))], [gf.LineLoad(gf.edge(3, "u1"), (0, 0, 0.8))]
    solution = gf.Shell(ring, gf.Isotropic(21e6, 0), 0.03, supports, loads, nonlinear=True).solve()
    lift = [solution.displacement_at((r, 0, 0), patch=3)[2] for r in (6, 10)]
    assert len(ring.junctions) == 3
    verify("Slit annular plate on 4 patches: lift", lift, [13.891, 17.528], "Sze", rel=0.01)


def test_a_follower_pressure_inflates_a_tube_as_theory_says():
    quarter = gf.cylinder(1, 1, (0, 90)).refine(elements=(4, 1))
    supports = [gf.Symmetry(gf.at(**{axis: 0}), axis) for axis in "xyz"]
    material = gf.Isotropic(1e6, 0)
    for follower, power in ((True, 1), (False, 0)):
        shell = gf.Shell(
            quarter, material, 1e-3, supports, [gf.Pressure(220, follower=follower)], True
        )
        stretch = 1 + shell.solve().displacement_at((1, 0, 0.5))[0]
        assert 1e3 * stretch * (stretch**2 - 1) / 2 == pytest.approx(220 * stretch**power, rel=1e-5)


def test_the_follower_tangent_is_unsymmetric_and_exact():
    shell = long_strip(gf.Pressure(0.5), elements=4)
    model, design = shell.model, shell.design
    u = shell.solve().coefficients
    matrix = model.engine.matrix(model.stiffness(None), {**design, DISPLACEMENT: u})
    step = 1e-6 * np.random.default_rng(0).standard_normal(u.shape)
    ahead, behind = (
        model.forces(model.residual(None), {**design, DISPLACEMENT: u + s}) for s in (step, -step)
    )
    assert abs(matrix - matrix.T).max() > 0.01
    assert matrix @ step.ravel() == pytest.approx(
        (ahead - behind).ravel() / 2, abs=1e-8 * abs(ahead - behind).max()
    )


def test_small_loads_give_the_linear_result():
    shell = roof(quartered(roof_patch(), 3)).replace(loads=[gf.Pressure(1e-9)])
    energies = [shell.replace(nonlinear=flag).solve().internal_energy for flag in (False, True)]
    assert energies[1] == pytest.approx(energies[0], rel=1e-8, abs=0)


def test_a_large_rigid_rotation_stores_no_energy_across_a_gap():
    patches = [gf.plate(1, 1)[0], gf.plate(1, 1, origin=(0.4, 0, 0.005), plane="yz")[0]]
    shell = gf.Shell(
        gf.Geometry(patches, 0.01).refine(elements=[(3, 3), (4, 2)]), STEEL, 0.01, nonlinear=True
    )
    points = shell.geometry.atlas.points
    fields = {**shell.design, DISPLACEMENT: np.roll(points, 1, axis=1) - points}
    forces = shell.model.forces(shell.model.internal, fields)
    assert abs(forces).max() < 1e-14 * shell.stiffness().max()


def test_no_load_gives_no_displacement():
    assert cantilever(loads=[], nonlinear=True).solve().max_displacement == 0


def test_a_near_design_starts_from_the_baseline_or_if_asked_from_the_last(monkeypatch):
    problem = gf.Problem(
        long_strip(gf.LineLoad(gf.at(x=10), (0, 0, 4))),
        [gf.PatchThickness((0.01, 1))],
        gf.Compliance(),
    )
    calls = []
    spy_on(monkeypatch, DirectSolver, "factorize", calls.append)

    def factorizations(problem, thickness):
        calls.clear()
        problem.gradient([thickness])
        return len(calls)

    cold = factorizations(problem, 0.1)
    assert factorizations(problem, 0.1005) <= 6 < cold
    warm = problem.warm_started()
    assert factorizations(warm, 0.2) > factorizations(warm, 0.2005) <= 6
    assert warm.gradient([0.2005]) == pytest.approx(problem.gradient([0.2005]), rel=1e-8)


def column(load):
    return long_strip(gf.LineLoad(gf.at(x=10), (-load, 0, 0)), elements=8)


EULER = np.pi**2 * 100 / 400


def test_buckling_stops_newton_at_eulers_load():
    with pytest.raises(
        gf.ConvergenceError, match=r"load fraction of 0\.(5|499).* residual of .*unstable"
    ):
        column(2 * EULER).solve()


def test_a_snap_through_is_reported():
    arch = gf.cylinder(10, 1, (-10, 10), axis="y").refine(elements=(12, 1))
    pins, loads = [gf.Pin(gf.edge(0, "u0") | gf.edge(0, "u1"))], [gf.AreaLoad((0, 0, -3))]
    with pytest.raises(gf.ConvergenceError, match=r"load fraction of 0\..*residual"):
        gf.Shell(arch, gf.Isotropic(1e6, 0), 0.03, pins, loads, nonlinear=True).solve()


def test_the_optimizer_steps_back_where_newton_fails(monkeypatch):
    failures, solve = [], Newton.solve

    def watched(self, guess):
        failures.append(True)
        result = solve(self, guess)
        failures.pop()
        return result

    monkeypatch.setattr(Newton, "solve", watched)
    # The least thickness for this compliance is 0.09. Below 0.0794 the column buckles.
    load = EULER / 2
    limit = gf.Compliance() <= load**2 * 10 / (1.2e6 * 0.09)
    objective = gf.Integral(lambda p: p.thickness**4, positive=True)
    shell = column(load).replace(thickness=0.2)
    result = gf.Problem(shell, [gf.PatchThickness((0.01, 1))], objective, [limit]).optimize()
    assert failures
    assert result.success
    assert result.x == pytest.approx([0.09], rel=1e-3)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_load_of_the_users_own_can_be_a_foundation(nonlinear):
    loads = [gf.CustomLoad(lambda p: -50 * p.displacement), gf.AreaLoad((0, 0, -2))]
    solution = gf.Shell(strips(2), gf.Isotropic(1e6, 0.3), 0.01, [], loads, nonlinear).solve()
    assert solution.displacement_at((0.2, 0.7, 0)) == pytest.approx([0, 0, -0.04], abs=1e-10)


def test_the_tube_is_held_by_its_pressure_alone(cad):
    shell = paper_problem(cad, "tube").shell
    with pytest.raises(gf.ModelError, match=r"turn about the axis along z through \(1, 1"):
        shell.replace(nonlinear=False).solve()
    with pytest.warns(gf.GoldfishWarning, match="unstable"):
        shell.replace(loads=[gf.Pressure(1)]).solve()
