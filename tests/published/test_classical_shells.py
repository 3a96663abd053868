"""Linear shells against published values and closed forms."""

import numpy as np
import pytest
from models import (
    ALL_ROUND,
    cantilever,
    closed_tube,
    octant,
    polyline_sheet,
    quartered,
    refined,
    roof,
    roof_patch,
    strips,
)

import goldfish as gf

ROOF = 0.30059246


def roof_sag(geometry):
    return -roof(geometry).solve().displacement_at(roof_patch()(0, 0.5))[2]


def test_scordelis_lo_roof(verify):
    sag = roof_sag(gf.Geometry([refined(roof_patch(), 32)]))
    verify("Scordelis-Lo roof: sag", sag, ROOF, "suites", rel=1e-5)


def test_scordelis_lo_roof_on_patches_that_do_not_match(verify):
    sag = roof_sag(quartered(roof_patch(), 10))
    verify("The same on 4 patches", sag, ROOF, "suites", rel=5e-4)


def test_pinched_cylinder(verify):
    eighth = gf.cylinder(300, 300, (0, 90)).refine(degree=4, elements=48)
    supports = [gf.Symmetry(gf.at(**{axis: 0}), axis) for axis in "xyz"]
    supports.append(gf.Pin(gf.at(z=300), "xy"))
    load = gf.PointLoad((300, 0, 0), (-1 / 4, 0, 0))
    solution = gf.Shell(eighth, gf.Isotropic(3e6, 0.3), 3, supports, [load]).solve()
    dent = -solution.displacement_at((300, 0, 0))[0]
    verify("Pinched cylinder: dent", dent, 1.8249e-5, "suites", rel=5e-3)


def test_pinched_hemisphere(verify):
    quarter = gf.Geometry([octant(10)]).refine(degree=4, elements=20)
    supports = [gf.Symmetry(gf.at(x=0), "x"), gf.Symmetry(gf.at(y=0), "y")]
    supports.append(gf.Pin(gf.at(0, 0, 10), "z"))
    loads = [gf.PointLoad((10, 0, 0), (1, 0, 0)), gf.PointLoad((0, 10, 0), (0, -1, 0))]
    solution = gf.Shell(quarter, gf.Isotropic(6.825e7, 0.3), 0.04, supports, loads).solve()
    bulge = solution.displacement_at((10, 0, 0))[0]
    verify("Pinched hemisphere: bulge", bulge, 0.0924, "suites", rel=2e-3)
    assert np.isfinite(solution.max_von_mises)


def sine_plate(degree, elements):
    def load(x, y, z):
        return 0, 0, np.sin(np.pi * x / 12) * np.sin(np.pi * y / 12)

    rim = gf.Pin(gf.at(x=0) | gf.at(x=12) | gf.at(y=0) | gf.at(y=12))
    plate = gf.plate(12, 12).refine(degree=degree, elements=elements)
    return gf.Shell(plate, gf.Isotropic(4.8e5, 0.38), 0.375, [rim], [gf.AreaLoad(load)]).solve()


def test_simply_supported_plate(verify):
    solution = sine_plate(4, 15)
    sag = solution.displacement_at((6, 6, 0))[2]
    verify("Simply supported plate: sag", sag, 0.02158651, "theory", rel=1e-6)
    assert solution.max_displacement == pytest.approx(0.02158651, rel=1e-6)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_the_energy_converges_at_the_rate_of_theory(degree):
    rigidity = 4.8e5 * 0.375**3 / (12 * (1 - 0.38**2))
    exact = 12**4 / (4 * np.pi**4 * rigidity) * 12**2 / 8
    coarse, fine = (exact - sine_plate(degree, n).internal_energy for n in (8, 16))
    assert np.log2(coarse / fine) == pytest.approx(2 * (degree - 1), abs=0.15)


@pytest.mark.parametrize("thickness", [1e-2, 1e-3, 1e-4])
def test_one_penalty_serves_thick_and_thin_plates(thickness):
    material, load = gf.Isotropic(1e9, 0.3), [gf.AreaLoad((0, 0, 1))]
    rigidity = 1e9 * thickness**3 / (12 * 0.91)
    for support, timoshenko in ((gf.Pin, 0.00406235), (gf.Clamp, 0.00126532)):
        shell = gf.Shell(
            quartered(gf.plate()[0], 14), material, thickness, [support(ALL_ROUND)], load
        )
        assert shell.solve().max_displacement == pytest.approx(timoshenko / rigidity, rel=1e-3)
    # Junctions that lock show most in the stress.
    moment = shell.solve().stress_at((0.5, 0.5, 0)) * thickness**2 / 6
    assert moment == pytest.approx(0.022905, rel=5e-3)


@pytest.mark.parametrize("pull", [(1, 0, 0), (0, 0, 1)])
def test_uniform_forces_cross_junctions_without_ripples(pull):
    loads = [gf.LineLoad(gf.at(x=1), pull)]
    solution = cantilever(quartered(gf.plate()[0], 5), 0.01, gf.Isotropic(1e9, 0), loads).solve()
    for x, y in np.random.default_rng(0).permutation(
        np.mgrid[0.4:0.5:11j, 0:1:21j].reshape(2, -1).T
    )[:40]:
        exact = 100 * pull[0] + 6e4 * (1 - x) * pull[2]
        assert solution.stress_at((x, y, 0)) == pytest.approx(exact, rel=1e-3)


def test_cantilever_strip_deflection_and_stress():
    solution = cantilever(strips(3, (4, 2)), material=gf.Isotropic(1e9, 0), penalty=1e5).solve()
    assert solution.displacement_at((1, 0.3, 0))[2] == pytest.approx(-100 * 4 / 1e3, rel=1e-3)
    assert solution.stress_at((0.5, 0.5, 0)) == pytest.approx(6 * 50 / 0.01**2, rel=1e-4)
    assert solution.stress_at((0.5, 0.5, 0), "middle") == pytest.approx(0, abs=1e-3)
    assert solution.max_von_mises == pytest.approx(6 * 100 / 0.01**2, rel=1e-4)


def test_a_clamp_does_not_hold_the_membrane_strain():
    loads = [gf.LineLoad(gf.at(x=1), (100, 0, 0))]
    solution = cantilever(strips(1), material=gf.Isotropic(1e9, 0), loads=loads).solve()
    assert solution.max_displacement == pytest.approx(100 / (1e9 * 0.01), rel=1e-10)


@pytest.mark.parametrize("tube", [gf.Geometry([closed_tube(1, 2)]), gf.cylinder(1, 2)])
def test_a_tube_under_pressure(tube):
    supports = [gf.Symmetry(gf.at(z=0), "z"), gf.Pin(gf.at(1, 0, 0), "y")]
    supports += [gf.Pin(gf.at(-1, 0, 0), "y"), gf.Pin(gf.at(0, 1, 0), "x")]
    shell = gf.Shell(
        tube.refine(size=0.2), gf.Isotropic(1e9, 0.3), 0.01, supports, [gf.Pressure(1e3)]
    )
    solution = shell.solve()
    assert solution.displacement_at((0, -1, 1))[1] == pytest.approx(-1e3 / 1e7, rel=1e-3)
    assert solution.stress_at((0.6, 0.8, 1), "middle") == pytest.approx(1e3 / 0.01, rel=1e-3)


def test_a_crease_inside_a_patch_is_no_hinge():
    bracket = gf.Geometry([polyline_sheet([(0, 0), (1, 0), (1, 1)])]).refine(elements=(12, 2))
    loads = [gf.LineLoad(gf.at(z=1), (1, 0, 0))]
    solution = cantilever(bracket, material=gf.Isotropic(1e9, 0), loads=loads).solve()
    bending, stretching = (1 + 1 / 3) * 12 / (1e9 * 0.01**3), 1 / (1e9 * 0.01)
    assert solution.displacement_at((1, 0, 1))[0] == pytest.approx(bending + stretching, rel=1e-3)


def test_crossing_patches_carry_load_together():
    flange, web = (
        gf.plate(1, 0.1, origin=(0, -0.05, 0)),
        gf.plate(1, 0.1, origin=(0, 0, -0.05), plane="xz"),
    )
    cross = gf.Geometry([refined(flange[0], (12, 5)), refined(web[0], (15, 4))])
    pull = gf.LineLoad(gf.edge(1, "u1"), (1e4, 0, 0))
    solution = cantilever(cross, 0.002, gf.Isotropic(1e9, 0), [pull]).solve()
    assert solution.stress_at((0.3, 0.04, 0)) == pytest.approx(1e4 / 2 / 0.002, rel=1e-3)
