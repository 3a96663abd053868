"""The stress where a smooth basis or a parametrization would falsify it, against statics."""

import numpy as np
import pytest
from models import STEEL, cantilever, closed_tube, disc_patch, octant, refined, strips

import goldfish as gf

BEAM = gf.Isotropic(E=200e9, nu=0, density=7800)
LINEAR = ([0, 0, 1, 1], [0, 0, 1, 1])
THICKNESS = gf.PatchThickness((1e-3, 0.1))


def flange(slant=0.0):
    """A slanted tip turns the parameter lines against a web, and changes no stress before that."""
    return gf.Patch([[(0, 0, 0), (0, 0.5, 0)], [(1, 0, 0), (1 + slant, 0.5, 0)]], LINEAR, 1)


def web(x):
    return gf.plate(0.5, 0.1, origin=(x, 0, -0.1), plane="yz")[0]


def pulled(geometry, x, **options):
    """The web puts 100 N m/m and 1 kN/m into the flange: 6 M / t² + N / t = 6.1 MPa."""
    load = gf.LineLoad(gf.at(x=x, z=-0.1), (1e3, 0, 0))
    return cantilever(geometry, [0.01, 0.02], BEAM, [load], **options)


@pytest.mark.parametrize("x", [0.03, 0.47, 0.5, 0.5004, 0.52])
@pytest.mark.parametrize("mesh", [{"elements": 1}, {"size": 0.25}, {"size": 0.05, "degree": 2}])
def test_beside_a_web_on_any_mesh(x, mesh):
    solution = pulled(gf.Geometry([flange(), web(x)]).refine(**mesh), x).solve()
    assert solution.max_von_mises == pytest.approx(6.1e6, rel=2e-3)
    assert solution.stress_at((x, 0.2, 0), patch=0) == pytest.approx(6.1e6, rel=2e-3)
    assert solution.stress_at((x + 0.01, 0.2, 0)) < 2e-3 * 6.1e6
    assert solution.peak.singularity != "the end of a junction"


def test_knot_lines_leave_the_surface_as_it_is_and_stay_single():
    vault = gf.cylinder(1, 1, (30, 150), axis="x")[0]
    fin = gf.plate(1, 0.2, origin=(0, 0.5, 0.75**0.5), plane="xz")[0]
    once = gf.Geometry([vault, fin]).refine(size=0.2)
    grid = np.linspace(0, 1, 23)
    assert once[0](grid[:, None], grid) == pytest.approx(vault(grid[:, None], grid), abs=1e-12)
    assert [len(g.seams) for g in (once, once.refine(size=0.1))] == [1, 1]


@pytest.mark.parametrize(("slant", "within"), [(0, 0.01), (0.2, 0.02), (0.6, 0.02), (1.5, 0.03)])
@pytest.mark.parametrize("size", [0.1, 0.05])
def test_beside_a_web_that_runs_through_the_elements(slant, within, size):
    geometry = gf.Geometry(
        gf.Geometry([p]).refine(size=size)[0] for p in (flange(slant), web(0.47))
    )
    solution = pulled(geometry, 0.47).solve()
    assert not geometry.seams
    assert solution.max_von_mises == pytest.approx(6.1e6, rel=within)
    # A single point on the junction scatters more than the largest of them does.
    assert solution.stress_at((0.47, 0.3, 0), patch=0) == pytest.approx(6.1e6, rel=2 * within)


@pytest.mark.parametrize("slant", [0, 0.6])
def test_an_optimizer_sizes_to_that_stress(slant):
    shell = pulled(gf.Geometry([flange(slant), web(0.47)]).refine(size=0.1), 0.47)
    variables = [gf.PatchThickness((1e-3, 0.1), [0])]
    result = gf.Problem(shell, variables, gf.Mass(), [gf.MaxStress(patches=0) <= 6.1e6]).optimize()
    assert result.x == pytest.approx([0.01], rel=0.01)


@pytest.mark.parametrize("source", ["load", "thickness"])
def test_the_recovery_smooths_no_true_peak_away(source):
    """Beside a web that carries nothing, the peak is that of the flange without the web."""
    sheet = gf.Geometry([flange(0.3)]).refine(size=0.06)[0]
    x, y, _ = np.moveaxis(sheet.points, 2, 0)
    thickness = np.full(x.shape, 0.01)
    load = gf.AreaLoad(lambda x, y, z: (0, 0, np.hypot(x - 0.33, y - 0.25) < 0.04), patches=0)
    if source == "thickness":
        thickness.flat[np.hypot(x - 0.33, y - 0.25).argmin()] = 1e-3
        load = gf.Pressure(1, patches=0)
    rim = [gf.Pin(gf.edge(0, "outer"))]
    alone = gf.Shell(gf.Geometry([sheet]), BEAM, [thickness], rim, [load]).solve()
    both = gf.Geometry([sheet, refined(web(0.47), (8, 2))])
    limp = gf.Shell(both, [BEAM, gf.Isotropic(2e4, 0)], [thickness, 0.01], rim, [load]).solve()
    assert limp.max_von_mises == pytest.approx(alone.max_von_mises, rel=0.1)


def test_a_recovered_stress_has_exact_gradients():
    shell = pulled(gf.Geometry([flange(0.6), web(0.47)]).refine(size=0.12), 0.47)
    variables = [THICKNESS, gf.FFDShape(gf.FFDBlock.around(shell.geometry, 1, 1), "xz")]
    problem = gf.Problem(shell, variables, gf.MaxStress(patches=0))
    softer = problem.calibrated(problem.x0)
    assert softer.check_derivatives(step=1e-6).max_error < 1e-5


@pytest.mark.parametrize("order", [1, -1])
def test_a_junction_gives_its_worse_and_its_thinner_side(order):
    geometry = gf.Geometry(strips(2).patches[::order])
    shell = cantilever(geometry, [0.02, 0.01][::order], BEAM)
    assert shell.solve().stress_at((0.5, 0.3, 0)) == pytest.approx(3e6, rel=1e-3)
    assert shell.solve().stress_at((0.499, 0.3, 0)) == pytest.approx(0.75e6, rel=3e-3)
    assert shell.thickness_at((0.5, 0.3, 0)) == pytest.approx(0.01)


@pytest.mark.parametrize(("elements", "within"), [(16, 0.01), (32, 0.005)])
def test_at_the_singular_corners_of_a_disc(elements, within):
    geometry = gf.Geometry([disc_patch()]).refine(elements=elements)
    shell = gf.Shell(geometry, STEEL, 0.01, [gf.Clamp(gf.edge(0, "outer"))], [gf.Pressure(1e3)])
    rim, solution = 7.5e6 * 0.79**0.5, shell.solve()
    assert solution.max_von_mises == pytest.approx(rim, rel=within)
    assert solution.stress_at(geometry[0](0, 0)) == pytest.approx(rim, rel=within)
    assert gf.Problem(shell, [THICKNESS], gf.MaxStress()).true_values([0.01]) == pytest.approx(
        [solution.max_von_mises]
    )


def test_at_a_pole():
    tube = closed_tube(1, 1)
    polar = gf.Geometry([tube.replace(points=tube.points * [[0, 0, 0], [1, 1, 0]])])
    shell = gf.Shell(
        polar.refine(elements=(16, 6)), STEEL, 0.01, [gf.Pin(gf.edge(0, "v1"))], [gf.Pressure(1e3)]
    )
    assert shell.solve().max_von_mises == pytest.approx(3 * 3.3 / 8 * 1e7, rel=0.01)
    mirrors = [gf.Symmetry(gf.at(**{axis: 0}), axis) for axis in "xyz"]
    ball = gf.Shell(gf.Geometry([refined(octant(1), 4)]), STEEL, 1e-3, mirrors, [gf.Pressure(1e3)])
    assert ball.solve().stress_at((0, 0, 1)) == pytest.approx(5e5, rel=2e-3)


def test_a_junction_between_tapered_patches_passes_a_uniform_moment():
    cut = [(0.1, 0, 0), (0.9, 1, 0)]
    halves = [[(0, 0, 0), (0, 1, 0)], cut], [cut, [(1, 0, 0), (1, 1, 0)]]
    arm = gf.plate(1, 0.1, origin=(1, 0, -0.1), plane="yz")
    geometry = gf.Geometry([*(gf.Patch(h, LINEAR, 1) for h in halves), *arm]).refine(elements=3)
    load = gf.LineLoad(gf.at(z=-0.1), (1e3, 0, 0))
    solution = cantilever(geometry, [0.01, 0.01, 0.05], BEAM, [load], penalty=1e5).solve()
    stresses = [solution.stress_at((0.1 + 0.8 * y, y, 0)) for y in np.linspace(0, 1, 9)]
    assert stresses == pytest.approx([6.1e6] * 9, rel=1e-3)


def angle():
    parts = [gf.plate(1, 0.5), gf.plate(0.5, 0.5, origin=(0, 0.5, 0))]
    return gf.Geometry(part[0] for part in parts).refine(size=0.1)


def stub():
    post = gf.plate(0.3, 0.2, origin=(0.5, 0.35, 0), plane="yz")
    return gf.Geometry([*gf.plate(), *post]).refine(size=0.1)


PEAKS = {
    "a point load": lambda: gf.Shell(
        strips(2),
        STEEL,
        0.01,
        [gf.Pin(gf.at(x=0) | gf.at(x=1))],
        [gf.PointLoad((0.5, 0.5, 0), (0, 0, 1))],
    ),
    "a re-entrant corner": lambda: gf.Shell(
        angle(), BEAM, 0.01, [gf.Clamp(gf.at(y=1))], [gf.LineLoad(gf.at(x=1), (0, 1, 0))]
    ),
    "the end of a support": lambda: cantilever(loads=[gf.LineLoad(gf.at(x=1), (0, 1, 0))]),
    "the end of a junction": lambda: gf.Shell(
        stub(),
        STEEL,
        [0.01, 0.04],
        [gf.Pin(gf.at(x=0) | gf.at(x=1))],
        [gf.LineLoad(gf.at(z=0.2), (0, 1, 0))],
    ),
}


@pytest.mark.parametrize("cause", PEAKS)
def test_a_peak_that_cannot_converge_says_so(cause):
    solution = PEAKS[cause]().solve()
    assert solution.peak.singularity == cause
    assert solution.stress_at(solution.peak.point) == pytest.approx(solution.max_von_mises)
    assert f"by {cause}, where it may grow" in str(solution)


def test_a_peak_that_converges_has_only_its_place(tmp_path):
    rim = gf.at(x=0) | gf.at(x=1) | gf.at(y=0) | gf.at(y=1)
    shell = gf.Shell(strips(2, (3, 6)), STEEL, 0.01, [gf.Clamp(rim)], [gf.Pressure(1e3)])
    peak = shell.solve().peak
    assert sorted(abs(np.subtract(peak.point[:2], 0.5))) == pytest.approx([0, 0.5], abs=0.06)
    assert peak.singularity is None
    result = gf.Problem(shell, [THICKNESS], gf.Mass(), [gf.MaxStress() <= 5e6]).optimize()
    assert f"largest {result.solution.peak.place}" in str(result)
    result.save(tmp_path / "result")
    assert gf.load_result(tmp_path / "result").constraints == result.constraints


@pytest.mark.parametrize("size", [0.2, 0.02])
@pytest.mark.parametrize(("force", "exact"), [((0, 0, -100), 6e6), ((1e4, 0, 0), 1e6)])
def test_max_stress_is_within_a_percent_outside_optimize(size, force, exact):
    geometry = gf.plate(1, 0.2).refine(size=size)
    shell = cantilever(geometry, material=BEAM, loads=[gf.LineLoad(gf.at(x=1), force)])
    problem = gf.Problem(shell, [THICKNESS], gf.MaxStress())
    assert 1 - 1e-6 <= problem.objective([0.01]) / exact <= 1.01 + 1e-6
    assert problem.calibrated([0.01]).objective([0.01]) == pytest.approx(1.002 * exact, rel=1e-5)
