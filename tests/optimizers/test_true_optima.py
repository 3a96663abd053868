"""`success` means a minimum, bounds hold on the shell, and a design can be checked on any mesh."""

import numpy as np
import pytest
from models import ALL_ROUND, STEEL, cantilever, quartered, stiffest, strips

import goldfish as gf

BEAM = gf.Isotropic(1e11, 0, 1000)


def flat_plate():
    shell = gf.Shell(
        gf.plate().refine(size=0.2), STEEL, 2e-3, [gf.Pin(ALL_ROUND)], [gf.AreaLoad((0, 0, -100))]
    )
    return shell, gf.FFDBlock(((0, 0, -0.1), (1, 1, 0.1)), (2, 2, 1), 2)


@pytest.mark.parametrize("optimizer", ["slsqp", "ipopt"])
@pytest.mark.parametrize("bounds", [(-0.3, 0.3), (-0.1, 0.3)])
def test_a_flat_plate_is_left_for_a_bulge(optimizer, bounds):
    shell, block = flat_plate()
    shape = gf.FFDShape(block, "z", ["x0", "x1", "y0", "y1"], "z", bounds)
    result = gf.Problem(shell, [shape], gf.InternalEnergy()).optimize(optimizer)
    assert result.success
    assert result.objective < 0.01 * result.initial_objective


@pytest.mark.parametrize("response", ["energy", "stress"])
def test_so_it_is_when_the_thickness_moves_first(response):
    shell, block = flat_plate()
    variables = [
        gf.FFDShape(block, "z", ["x0", "x1", "y0", "y1"], "z", (-0.3, 0.3)),
        gf.PatchThickness((1e-4, 0.01)),
    ]
    # Flat, the stress at the corners is 0.337 q a² / t², so that 10 MPa takes 1.8 mm.
    limit = gf.MaxStress() <= 10e6 if response == "stress" else gf.InternalEnergy() <= 1e-3
    result = gf.Problem(shell, variables, gf.Mass(), [limit]).optimize(tolerance=1e-3)
    assert result.success
    assert result.x[-1] < 0.5e-3


def twin_strips():
    """Two like strips share a load. Their stiffness goes with t³, so it pays to favour one."""
    pair = [gf.plate(1, 0.1, origin=(0, 0, z))[0] for z in (0, 0.1)]
    tie = gf.plate(0.1, 0.1, origin=(1, 0, 0), plane="yz")[0]
    geometry = gf.Geometry([*pair, tie]).refine(elements=(3, 1))
    shell = cantilever(geometry, [0.01, 0.01, 0.02], BEAM, [gf.AreaLoad((0, 0, -1), patches=2)])
    return stiffest(shell, gf.PatchThickness((2e-3, 0.018), [0, 1]))


def test_equal_thicknesses_are_left_where_they_are_the_worst():
    result = twin_strips().optimize()
    assert result.success
    assert sorted(result.x) == pytest.approx([2e-3, 0.018], rel=1e-3)


def test_without_iterations_to_leave_it_a_saddle_is_no_success():
    result = twin_strips().optimize(max_iterations=0)
    assert not result.success
    assert "no slope, but a better one lies near" in result.message


def test_a_point_of_inflection_is_left():
    cubic = gf.Integral(lambda p: 1 + (100 * p.thickness - 1) ** 3)
    problem = gf.Problem(cantilever(strips(1)), [gf.PatchThickness((5e-3, 0.02))], cubic)
    assert problem.optimize().x == pytest.approx([5e-3])


def test_a_start_that_is_a_minimum_stays():
    pull = [gf.LineLoad(gf.at(x=1), (1, 0, 0))]
    result = stiffest(
        cantilever(strips(4), material=BEAM, loads=pull), gf.PatchThickness((1e-3, 1))
    ).optimize()
    assert (result.success, result.iterations) == (True, 0)


@pytest.mark.parametrize("elements", [(12, 1, 1), (3, 2, 1), (7, 7, 1)])
@pytest.mark.parametrize("degree", [1, 3])
def test_any_design_within_the_bounds_gives_a_shell_within_them(elements, degree):
    geometry = quartered(gf.cylinder(1, 1, (50, 130), axis="x")[0], 2)
    block = gf.FFDBlock.around(geometry, elements, degree)
    problem = stiffest(cantilever(geometry), gf.FFDThickness(block, (8e-3, 0.011)))
    assert problem.shell_at(problem.x0).volume == pytest.approx(0.01 * geometry.area, rel=1e-7)
    for seed in range(5):
        x = np.random.default_rng(seed).choice([8e-3, 0.011], len(problem.x0))
        coefficients = np.hstack([np.ravel(t) for t in problem.shell_at(x).thickness])
        assert 8e-3 - 1e-12 <= coefficients.min() < coefficients.max() <= 0.011 + 1e-12
    assert problem.check_derivatives().max_error < 1e-5


def test_the_optimum_reaches_both_bounds():
    shell = cantilever(gf.plate(1, 0.2).refine(size=0.34), material=BEAM)
    profile = gf.FFDThickness(
        gf.FFDBlock.around(shell.geometry, (12, 1, 1), 1), (8e-3, 0.011), align="yz"
    )
    best = stiffest(shell, profile).optimize().shell
    ends = [best.thickness_at((x, 0.1, 0)) for x in (0, 1)]
    assert ends == pytest.approx([0.011, 8e-3], rel=1e-6)


@pytest.mark.parametrize("shaped", [False, True])
def test_a_varying_thickness_carries_over_to_other_meshes(shaped):
    plate = gf.plate(holes=[(0.5, 0.5, 0.2)])
    shell = cantilever(plate.refine(size=0.3))
    block = gf.FFDBlock.around(plate, 1, 1)
    variables = [
        gf.FFDThickness(block, (1e-3, 1), align="yz"),
        gf.FFDShape(block, "z", ["x0"], "yz"),
    ]
    problem = gf.Problem(shell, variables, gf.Volume())
    design = problem.shell_at([0.02, 0.01, problem.x0[2] + 0.3 * shaped])
    for geometry in (design.geometry.refine(size=0.1), design.geometry.refine(4, size=0.2)):
        finer = design.replace(geometry=geometry)
        assert finer.volume == pytest.approx(design.volume, rel=1e-6)
        assert finer.thickness_at((0.9, 0.5, 0.27 * shaped)) == pytest.approx(0.011, rel=1e-6)
    unmoved = design.replace(geometry=plate.refine(size=0.1))
    assert unmoved.thickness_at((0.1, 0.3, 0)) == pytest.approx(0.019, rel=1e-6)
    with pytest.raises(gf.ModelError, match="cannot be carried over"):
        design.replace(geometry=gf.plate(origin=(0, 0, 1)).refine())
