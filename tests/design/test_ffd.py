"""Blocks, extraction, and the maps from a block to the patches."""

import numpy as np
import pytest
from models import cantilever, octant, quartered, refined, roof, roof_patch, stiffest, strips
from scipy.interpolate import BarycentricInterpolator

import goldfish as gf
from goldfish.splines.extraction import extraction_matrix, lagrange_grid

BOUNDS = (1e-3, 0.1)


def shaping(shell, *variables):
    return gf.Problem(shell, variables, gf.InternalEnergy())


@pytest.mark.parametrize("degree", [1, 2, 3, 5, (4, 1, 2)])
def test_a_block_is_the_identity(degree):
    block = gf.FFDBlock([(-1, 2, 0), (3, 2.5, 7)], (3, 1, 2), degree)
    points = np.random.default_rng(0).uniform(*block.bounds, (50, 3))
    assert block.shape == tuple(np.add((3, 1, 2), degree))
    assert block.basis(points) @ block.points.reshape(-1, 3) == pytest.approx(points, abs=1e-13)


def test_a_block_lies_around_the_surface_with_its_margin():
    block = gf.FFDBlock.around(gf.cylinder(2, 10, (0, 180)), 1, 2, ((0, 0.5), (0.1, 0), (0, 0)))
    assert block.bounds == pytest.approx(np.array([(-2, -0.2, 0), (4, 2, 10)]), abs=1e-9)


def test_extraction_gives_the_splines_in_the_lagrange_basis():
    patch = refined(roof_patch().replace(weights=None), (3, 2))
    grid = lagrange_grid(patch)
    nodal = (extraction_matrix(patch) @ patch.points.reshape(-1, 3)).reshape(*grid.shape[:2], 3)
    along_u = BarycentricInterpolator(grid[3:7, 0, 0], nodal[3:7, :4])(0.4)
    assert BarycentricInterpolator(grid[0, :4, 1], along_u)(0.3) == pytest.approx(patch(0.4, 0.3))


@pytest.mark.parametrize(
    "geometry",
    [quartered(roof_patch(), 3), strips(3), gf.Geometry([refined(octant(2), 4)])],
    ids=["rational", "flat", "collapsed"],
)
def test_no_change_and_affine_changes_are_exact(geometry):
    block = gf.FFDBlock.around(geometry, (2, 1, 3), 3)
    shell = gf.Shell(geometry, gf.Isotropic(1, 0), 0.01)
    problem = gf.Problem(shell, [gf.FFDShape(block, "xyz")], gf.Volume())
    assert np.array_equal(problem.shell_at(problem.x0).geometry.atlas.points, geometry.atlas.points)
    matrix = np.eye(3) + 0.2 * np.random.default_rng(0).random((3, 3))
    moved = problem.shell_at((matrix @ problem.x0.reshape(3, -1) + 1).ravel()).geometry
    assert moved.atlas.points == pytest.approx(geometry.atlas.points @ matrix.T + 1, abs=1e-10)


def test_a_deformed_roof_stays_joined_and_its_gap_falls_under_refinement():
    def gap(elements):
        geometry = quartered(roof_patch(), elements)
        problem = shaping(roof(geometry), gf.FFDShape(gf.FFDBlock.around(geometry, 2, 3), "xyz"))
        noise = np.random.default_rng(0).uniform(-1, 1, len(problem.x0))
        moved = problem.shell_at(problem.x0 + noise).geometry
        assert abs(moved.atlas.points - geometry.atlas.points).max() > 0.5
        found_anew = gf.Geometry(moved).junctions
        assert [j.patches for j in found_anew] == [j.patches for j in geometry.junctions]
        return moved.gap

    coarse, fine = gap(4), gap(16)
    assert coarse < 0.25 / 10
    assert fine < coarse / 16


def test_pins_and_alignment_remove_variables():
    shell = cantilever()
    block = gf.FFDBlock.around(shell.geometry, (4, 1, 1), 2)
    problem = shaping(shell, gf.FFDShape(block, "yz", pin=["x0", "x1"], align="yz"))
    assert len(problem.x0) == 2 * 4
    assert not problem.subject_to
    moved = problem.shell_at(problem.x0 + 0.1 * np.eye(8)[5]).geometry[1]
    assert moved(0.5, 0)[2] == pytest.approx(moved(0.5, 1)[2], abs=1e-12)
    assert moved(0.5, 0)[2] == pytest.approx(0.05, rel=0.02)
    assert len(shaping(shell, gf.FFDThickness(block, BOUNDS, align="y")).x0) == 6 * 3


def test_bounds_and_spacing_hold_at_the_optimum():
    shell = cantilever(strips(2))
    block = gf.FFDBlock.around(shell.geometry, (2, 1, 1), 2)
    shape = gf.FFDShape(block, "x", pin=["x0"], align="yz", bounds=(0.15, 2), min_spacing=0.1)
    result = shaping(shell, shape).optimize()
    assert result.success
    assert result.x == pytest.approx([0.15, 0.25, 0.35], abs=1e-6)


def test_a_block_may_move_some_patches_if_their_junction_stays():
    shell = cantilever()
    block = gf.FFDBlock.around(shell.geometry[1:], (2, 1, 1), 2)
    problem = shaping(shell, gf.FFDShape(block, pin=["x0"], align="yz"))
    moved = problem.shell_at(problem.x0 + 0.02).geometry
    assert np.array_equal(moved[0].points, shell.geometry[0].points)
    assert moved[2](1, 0.5)[2] == pytest.approx(0.02)
    assert moved.gap < 1e-9


def test_block_thickness_is_continuous_and_can_be_resumed():
    shell = cantilever()
    variable = gf.FFDThickness(gf.FFDBlock.around(shell.geometry, 1, 2), BOUNDS, align="yz")
    varied = shaping(shell, variable).shell_at([0.03, 0.02, 0.01])
    for x in (0.2, 1 / 3, 0.9):
        assert varied.thickness_at((x, 0.4, 0)) == pytest.approx(0.03 - 0.02 * x)
    assert shaping(varied, variable).x0 == pytest.approx([0.03, 0.02, 0.01])
    assert varied.replace(penalty=1e3).solve().internal_energy == pytest.approx(
        varied.solve().internal_energy
    )


def test_a_block_says_if_it_cannot_start_from_the_given_thickness():
    shell = cantilever(thickness=[0.02, 0.01, 0.02])
    with pytest.warns(gf.GoldfishWarning, match="cannot follow the thickness"):
        shaping(shell, gf.FFDThickness(gf.FFDBlock.around(shell.geometry, 1, 1), BOUNDS))


def test_regularization_follows_the_papers_formula():
    shell = cantilever(strips(1, (4, 5)), 0.02, gf.Isotropic(3e6, 0.3))
    block = gf.FFDBlock.around(shell.geometry, 1, 1)
    problem = gf.Problem(shell, [gf.FFDShape(block)], gf.ShapeRegularization(0.7))
    slope = 0.4
    factor = 0.7 * 3e6 * 0.02**3 / (12 * (1 / 20) * (1 - 0.3**2))
    tilted = problem.x0 + slope * block.points[..., 0].ravel()
    assert problem.objective(problem.x0) == 0
    assert problem.objective(tilted) == pytest.approx(factor * slope**2 / np.hypot(1, slope))


def test_an_integral_of_the_users_own():
    shell = cantilever(material=gf.Isotropic(1e11, 0, density=5), penalty=1e6)
    cases = [
        (gf.Integral(lambda p: p.density * p.thickness * p.position[0], patches=[0]), 0.05 / 18),
        (gf.Integral(lambda p: p.displacement[2], region=gf.at(x=1)), -4e-3),
        (gf.Integral(lambda p: p.displacement[2], region=gf.at(1, 0.5, 0)), -4e-3),
        (gf.Integral(lambda p: p.von_mises(0.5) ** 2), 6e6**2 / 3),
    ]
    for response, exact in cases:
        problem = gf.Problem(shell, [gf.PatchThickness(BOUNDS)], response)
        assert problem.objective(problem.x0) == pytest.approx(exact, rel=1e-5)


def test_the_optimizer_steps_back_from_a_fold():
    shell, seen = cantilever(strips(2)), []
    block = gf.FFDBlock.around(shell.geometry, (2, 1, 1), 2)
    problem = shaping(shell, gf.FFDShape(block, "x", pin=["x0"], align="yz"))
    with pytest.raises(gf.ModelError, match="folds patch 1"):
        problem.objective([0.25, 0.75, 0.4])
    result = problem.optimize(max_iterations=10, progress=seen.append)
    assert result.objective < 0.5 * result.initial_objective
    assert not result.success
    assert "folds patch" in result.message
    assert all(problem.objective(record.x) > 0 for record in seen)


def test_a_gap_that_outgrows_the_thickness_is_reported():
    geometry = gf.Geometry(gf.plate()[0].split(u=[0.5])).refine(elements=[(2, 1), (2, 6)])
    shell = cantilever(geometry, 0.001)
    wave = gf.Integral(lambda p: (p.position[2] - 0.05 * np.sin(9 * p.position[1])) ** 2)
    shape = gf.FFDShape(gf.FFDBlock.around(geometry, (1, 6, 1), (1, 3, 1)), align="xz")
    with pytest.warns(gf.GoldfishWarning, match="gap between patches 0, 1 has grown"):
        result = gf.Problem(shell, [shape], wave).optimize(max_iterations=10)
    assert result.initial_gap < 1e-12
    assert result.gap > 0.001
    assert "largest gap" in str(result)


def around(*patches, **options):
    return gf.FFDBlock.around(strips(3)[list(patches)], 1, 2, **options)


MISTAKES = {
    r"patch 2 lie up to 0.3333 outside the block": lambda: [gf.FFDThickness(around(0, 1), BOUNDS)],
    r"patch 1 lie up to 0.1667 outside.*tear": lambda: [gf.FFDShape(around(0, margin=0.5))],
    r"tear the junction between patch 1, which moves, and patch 2": lambda: [
        gf.FFDShape(around(0, 1))
    ],
    r"tear the junction.*patch 1, which is left out": lambda: [
        gf.FFDShape(around(0, 2), patches=[0])
    ],
    r"patch 1 is claimed twice, by FFDThickness \(variable 0\) and by PatchThickness": lambda: [
        gf.FFDThickness(around(0, 1), BOUNDS, patches=[0, 1]),
        gf.PatchThickness(BOUNDS, patches=[1, 2]),
    ],
    r"x of block point \(2, 0, 0\) starts at 1, outside": lambda: [
        gf.FFDShape(around(0, 2), "x", bounds=(0, 0.9))
    ],
    r"has no variables": lambda: [gf.FFDShape(around(0, 2), pin=["y0"], align="y")],
    r"pin takes faces": lambda: [gf.FFDShape(around(0, 2), pin=["left"])],
    r"margin must be": lambda: [around(0, margin=-1)],
    r"needs a block": lambda: [gf.FFDShape(strips(3))],
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_explained(message):
    with pytest.raises(gf.ModelError, match=message):
        stiffest(cantilever(), *MISTAKES[message]())
