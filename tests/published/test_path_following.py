"""Paths through buckling, against closed forms and the roofs of Sze, Liu and Lo (2004)."""

import numpy as np
import pytest
from paths import CROWN, ROOF_PLY, arch_theory, column, hinged_roof, shallow_arch
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk

import goldfish as gf

ANY_THICKNESS = gf.PatchThickness((1e-4, 100), shared=True)


def sinking(path, point=CROWN):
    return -path.displacement_at(point)[:, 2]


def load_at(path, deflection):
    """On a path along which the crown only sinks."""
    return float(CubicSpline(sinking(path), path.factors)(deflection))


def logarithmic_slope(shell):
    """That of the limit load by the thickness."""
    problem = gf.Problem(shell, [ANY_THICKNESS], gf.LimitLoad())
    return problem.gradient(problem.x0)[0] * problem.x0[0] / problem.objective(problem.x0)


def test_the_thick_roof_snaps_through(verify):
    roof = hinged_roof(12.7, part="quarter")
    path = roof.path(max_displacement=30)
    most, least = path.critical_points
    assert (most.kind, least.kind) == ("limit point", "limit point")
    verify("Hinged roof, 12.7 mm: limit load", path.limit, 2225, "second solver", rel=5e-3)
    assert sinking(path)[[most.step, least.step]] == pytest.approx([10.7, 19.5], rel=0.01)
    assert least.factor == pytest.approx(511, rel=0.01)
    assert load_at(path, 25) == pytest.approx(1455, rel=0.01)
    for deflection, load in {1.638: 594, 4.477: 1406, 7.057: 1914, 10.358: 2224}.items():
        assert load_at(path, deflection) == pytest.approx(load, rel=0.025)
    steps = np.arange(len(path.factors))
    assert (path.stable == ((steps <= most.step) | (steps >= least.step))).all()
    assert logarithmic_slope(roof) == pytest.approx(1.893, rel=0.01)


def test_the_thin_roof_snaps_back(verify):
    roof = hinged_roof(6.35, part="quarter")
    path = roof.path(max_displacement=30)
    verify("Hinged roof, 6.35 mm: symmetric limit load", path.limit, 585, "second solver", rel=5e-3)
    assert path.factors.min() == pytest.approx(-386, rel=0.01)
    deflections = sinking(path)
    lengths = np.hypot(np.diff(deflections) / 30, np.diff(path.factors) / 1000)
    way = np.append(0, lengths.cumsum())
    curve = CubicSpline(way, deflections)
    turns = curve.derivative().roots(extrapolate=False)
    assert curve(turns) == pytest.approx([17.02, 14.45], rel=0.01)
    assert CubicSpline(way, path.factors)(turns) == pytest.approx([38, -335], abs=10)
    assert (deflections[-1], path.factors[-1]) == pytest.approx((30, 731), rel=0.01)
    assert "only symmetric modes" in path.message
    assert logarithmic_slope(roof) == pytest.approx(2.083, rel=0.01)


@pytest.mark.parametrize("part", ["whole", "non-matching"])
def test_the_whole_thin_roof_bifurcates_first(verify, part):
    path = hinged_roof(6.35, part=part, elements=16).path(max_displacement=14)
    assert path.kind == "bifurcation"
    verify(f"Hinged roof, 6.35 mm, {part}: bifurcation", path.limit, 523, "second solver", rel=5e-3)
    step = path.critical_points[0].step
    assert sinking(path)[step] == pytest.approx(9.7, rel=0.01)
    x, _, z = CROWN
    left, right = (sinking(path, (x, y, np.sqrt(z**2 - y**2))) for y in (-127, 127))
    assert abs(left - right)[:step].max() < 0.05
    assert abs(left - right)[-1] > 3
    assert not path.stable[step + 1]


def test_the_whole_thick_roof_bifurcates_only_past_its_limit():
    path = hinged_roof(12.7, part="non-matching").path(max_displacement=16)
    first, second = path.critical_points[:2]
    assert (first.kind, second.kind) == ("limit point", "bifurcation")
    assert first.factor == pytest.approx(2225, rel=5e-3)
    assert sinking(path)[second.step] == pytest.approx(14.7, rel=0.01)


@pytest.mark.parametrize(
    ("angles", "limit", "deflection", "published"),
    [
        ([0, 90, 0], 1082, 9.7, {4.548: 748, 7.961: 1038}),
        ([90, 0, 90], 1790, 13.8, {4.781: 1017, 9.545: 1601}),
    ],
)
def test_laminated_roofs(verify, angles, limit, deflection, published):
    laminate = gf.Laminate(ROOF_PLY, angles, direction="x")
    path = hinged_roof(12.7, laminate, part="quarter").path(max_displacement=15)
    verify(f"Hinged roof, {angles}: limit load", path.limit, limit, "second solver", rel=5e-3)
    assert sinking(path)[path.critical_points[0].step] == pytest.approx(deflection, rel=0.01)
    for sunk, load in published.items():
        assert load_at(path, sunk) == pytest.approx(load, rel=0.025)


@pytest.mark.parametrize("cuts", [(), (0.4,)], ids=["one patch", "non-matching"])
def test_the_elastica(verify, cuts):
    path = column(cuts=cuts).path(max_factor=1.8848)
    assert path.kind == "bifurcation"
    assert path.limit == pytest.approx(1, rel=5e-3)
    assert path.stable.all()
    buckled = path.factors > 1.01
    assert buckled.sum() > 5
    tips = path.displacement_at((1, 0.05, 0))
    for factor, tip in zip(path.factors[buckled], tips[buckled], strict=True):
        m = brentq(lambda m, factor=factor: (2 * ellipk(m) / np.pi) ** 2 - factor, 0, 0.99)
        along, across = 2 * ellipe(m) / ellipk(m) - 1, 2 * np.sqrt(m) / ellipk(m)
        assert (1 + tip[0], abs(tip[2])) == pytest.approx((along, across), abs=5e-3)
    name = f"Elastica at 120°, {len(cuts) + 1} patches: the tip, across"
    verify(name, abs(tips[-1, 2]), 0.80317, "theory", rel=5e-3)
    assert 1 + tips[-1, 0] == pytest.approx(0.12316, rel=5e-3)


@pytest.mark.parametrize("cuts", [(), (0.3, 0.55)], ids=["one patch", "non-matching"])
def test_the_shallow_arch(verify, cuts):
    arch = shallow_arch(cuts=cuts)
    path = arch.path(max_displacement=0.022)
    name = f"Shallow arch, {len(cuts) + 1} patches: limit load"
    verify(name, path.limit, 132.195, "theory", rel=5e-3)
    most, least = path.critical_points
    sunk = sinking(path, (0.5, 0.05, 0.01))
    assert (sunk[most.step], least.factor) == pytest.approx((0.005286, 30.153), rel=5e-3)
    radius = 0.01 / 12**0.5
    eta, rise = 0.01 / radius, (0.01 - sunk) / radius
    unit = np.pi**4 * 1e9 * 0.01**3 / 12 * radius
    theory = unit * (eta - rise + rise * (eta**2 - rise**2) / 4)
    assert path.factors == pytest.approx(theory, rel=5e-3, abs=1e-9)
    assert logarithmic_slope(arch) == pytest.approx(1.6492, rel=5e-3)


def test_the_limit_load_of_the_arch_by_its_rise():
    arch = shallow_arch()
    block = gf.FFDBlock.around(arch.geometry, 1, 1)
    problem = gf.Problem(arch, [gf.FFDShape(block, "z", align="xy")], gf.LimitLoad())
    # To scale the heights of the block is to scale the rise.
    slope = problem.gradient(problem.x0) @ problem.x0 / problem.objective(problem.x0)
    assert slope == pytest.approx(2.3508, rel=5e-3)


@pytest.mark.parametrize("rise", [0.007, 0.013, 0.0145, 0.02])
def test_a_higher_arch_bifurcates_before_its_limit_point(rise):
    load, kind = arch_theory(rise, 0.01)
    path = shallow_arch(rise).path()
    assert (path.limit, path.kind) == (pytest.approx(load, rel=5e-3), kind)


def test_a_ring_under_a_pressure_that_follows_it():
    """It buckles at 3D/R³; a dead pressure would give 4D/R³."""
    ring = gf.cylinder(1, 0.2, (0, 90), axis="z").refine(elements=(16, 1))
    supports = [gf.Symmetry(gf.at(x=0), "x"), gf.Symmetry(gf.at(y=0), "y"), gf.Pin(gf.at(z=0), "z")]
    shell = gf.Shell(ring, gf.Isotropic(1e9, 0), 0.01, supports, [gf.Pressure(-1)])
    path = shell.path(max_displacement=0.2)
    assert (path.limit, path.kind) == (pytest.approx(3e9 * 0.01**3 / 12, rel=5e-3), "bifurcation")
    assert path.factors[-1] > path.limit


def test_a_heated_strip_buckles_and_bows_at_a_constant_force():
    """With ΔT₀ = π²t²/12αL², its rise is t √((ΔT/ΔT₀ - 1)/3)."""
    strip = gf.plate(1, 0.1).refine((4, 2), elements=(10, 1))
    metal, ends = gf.Isotropic(70e9, 0, expansion=1e-5), gf.Pin(gf.at(x=0) | gf.at(x=1))
    critical = np.pi**2 * 0.002**2 / 12 / 1e-5
    shell = gf.Shell(strip, metal, 0.002, [ends], [gf.Temperature(critical)])
    path = shell.path(max_factor=4)
    assert (path.limit, path.kind) == (pytest.approx(1, rel=5e-3), "bifurcation")
    assert path.solutions[-1].max_displacement == pytest.approx(0.002, rel=0.03)


def test_koiters_law_for_an_imperfect_arch():
    """At a symmetric bifurcation, the load falls with the imperfection to the power of 2/3."""
    arch = shallow_arch(0.02)
    mode = next(
        s for s in arch.buckling(2).shapes if abs(s.displacement_at((0.5, 0, 0.02))[2]) < 1e-3
    )
    perfect = arch.path().limit
    paths = [arch.imperfect(mode, amplitude).path() for amplitude in (1e-5, 8e-5)]
    assert [path.kind for path in paths] == ["limit point"] * 2
    small, large = (perfect - path.limit for path in paths)
    assert large / small == pytest.approx(4, rel=0.03)
