"""Closed forms of beam and plate theory, on patches that do not match. Moments are to 1%."""

import numpy as np
import pytest
from models import ALL_ROUND, disc_patch, quartered, strips

import goldfish as gf

E, T, RHO, ALPHA, WIDTH = 2e11, 0.01, 7800.0, 1.2e-5, 0.1
EI, MASS = E * WIDTH * T**3 / 12, RHO * T * WIDTH
BEAM = gf.Isotropic(E, 0, RHO, expansion=ALPHA)
STEEL = gf.Isotropic(E, 0.3, RHO, expansion=ALPHA)
D = E * T**3 / 12 / 0.91
STRIP = strips(3, (5, 1), WIDTH)
SQUARE = quartered(gf.plate()[0], 6)
ROOT, TIP, MIDDLE = gf.Clamp(gf.at(x=0)), gf.at(x=1), (0.5, 0.5, 0)
DETERMINATE = [
    gf.Pin(gf.at(0, 0, 0)),
    gf.Pin(gf.at(1, 0, 0), "yz"),
    gf.Pin(gf.at(0, 1, 0), "z"),
]
THEORY = "theory"


def on_axis(x):
    return (x, WIDTH / 2, 0)


def strip(supports, loads, **options):
    return gf.Shell(STRIP, BEAM, T, supports, loads, **options)


def square(supports, loads, **options):
    return gf.Shell(SQUARE, STEEL, T, supports, loads, **options)


def moment(solution, x):
    return solution.resultants_at(on_axis(x)).M[0] * WIDTH


def test_a_free_strip_under_a_force_in_its_middle(verify):
    found = strip([gf.InertiaRelief()], [gf.LineLoad(gf.cut(x=0.5), (0, 0, 1 / WIDTH))]).solve()
    lead = found.displacement_at(on_axis(0.5))[2] - found.displacement_at(on_axis(0))[2]
    ours = [found.acceleration[2] * MASS, moment(found, 0.5), lead * EI]
    verify(
        "Inertia relief: acceleration, moment, lead", ours, [1, 1 / 8, 1 / 128], THEORY, rel=5e-3
    )
    assert abs(found.reaction).max() < 1e-8


def test_a_free_strip_under_a_force_at_one_end():
    found = strip([gf.InertiaRelief()], [gf.LineLoad(gf.at(x=0), (0, 0, 1 / WIDTH))]).solve()
    ends = found.acceleration_at([on_axis(0), on_axis(1)])[:, 2]
    assert ends * MASS == pytest.approx([4, -2], rel=1e-9)
    assert abs(moment(found, 1 / 3)) == pytest.approx(4 / 27, rel=1e-2)


def test_a_cantilever_with_a_tip_mass(verify):
    hertz = strip([ROOT], [], masses=[gf.PointMass(on_axis(1), MASS)]).modes().frequencies[0]
    expected = 1.247917**2 * np.sqrt(EI / MASS) / (2 * np.pi)
    verify("Cantilever with a tip mass: frequency", hertz, expected, THEORY, rel=5e-3)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_warmed_plate(nonlinear):
    free = square(DETERMINATE, [gf.Temperature(5)], nonlinear=nonlinear).solve()
    held = square([gf.Clamp(ALL_ROUND)], [gf.Temperature(5)], nonlinear=nonlinear).solve()
    stress = -E * ALPHA * 5 / 0.7
    assert free.displacement_at((1, 1, 0)) == pytest.approx([6e-5, 6e-5, 0], abs=1e-8)
    assert free.max_von_mises < 1e-6 * abs(stress)
    assert free.internal_energy < 1e-12 * held.internal_energy
    assert (
        pytest.approx([stress, stress, 0], abs=1e-3 * -stress) == held.resultants_at(MIDDLE).N / T
    )
    assert held.internal_energy == pytest.approx(-stress * ALPHA * 5 * T, rel=1e-3)


def test_a_plate_that_is_warmer_on_top(verify):
    loads = [gf.Temperature(0, gradient=1 / T)]
    free, clamped = (square(s, loads).solve() for s in (DETERMINATE, [gf.Clamp(ALL_ROUND)]))
    stress = E * ALPHA / 2 / 0.7
    assert free.displacement_at(MIDDLE)[2] == pytest.approx(ALPHA / T / 4, rel=5e-3)
    assert free.max_von_mises < 1e-3 * stress
    assert clamped.max_displacement < 1e-3 * free.max_displacement
    assert clamped.resultants_at(MIDDLE).M[:2] * 6 / T**2 == pytest.approx([-stress] * 2, rel=5e-3)
    rise = square([gf.Pin(ALL_ROUND)], loads).solve().displacement_at(MIDDLE)[2]
    verify("Plate warmer on top: rise", rise, 0.073671 * 1.3 * ALPHA / T, THEORY, rel=5e-3)


def test_thermal_buckling(verify):
    factor = square([gf.Pin(ALL_ROUND)], [gf.Temperature(1)]).buckling().factors[0]
    verify("Thermal buckling of a plate", factor, 10.5444, THEORY, rel=5e-3)
    with pytest.raises(gf.ConvergenceError, match=r"load fraction of 0\.(5|499)"):
        square([gf.Pin(ALL_ROUND)], [gf.Temperature(2 * 10.5444)], nonlinear=True).solve()
    with pytest.raises(gf.ModelError, match="no buckling"):
        square(DETERMINATE, [gf.Temperature(1)]).buckling()


def test_an_edge_moment_closes_the_circle(verify):
    loads = [gf.LineMoment(TIP, (0, -2 * np.pi * EI / WIDTH, 0))]
    linear = strip([ROOT], loads).solve()
    assert linear.displacement_at(on_axis(1))[2] == pytest.approx(np.pi, rel=2e-3)
    rolled = gf.Shell(strips(3, (8, 1), WIDTH), BEAM, T, [ROOT], loads, nonlinear=True).solve()
    tip = rolled.displacement_at(on_axis(1))
    verify("Cantilever rolled into a circle: tip", tip[[0, 2]], [-1, 0], THEORY, abs=5e-3)
    assert rolled.moment_of(ROOT) == pytest.approx([0, 2 * np.pi * EI, 0], abs=1e-6 * EI)


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize(
    ("support", "tip"),
    [
        (gf.Pin(TIP, "z"), TIP),
        (gf.Roller(TIP, (0, 1e-6, 1)), TIP),
        (gf.Pin(gf.at(*on_axis(1)), "z"), gf.at(*on_axis(1))),
    ],
    ids=["edge", "roller", "point"],
)
def test_a_tip_that_is_moved(support, tip, nonlinear):
    loads = [gf.EnforcedDisplacement(tip, (0, 0, 1e-3))]
    found = strip([ROOT, support], loads, nonlinear=nonlinear).solve()
    assert found.reaction_of(support)[2] == pytest.approx(3e-3 * EI, rel=5e-3)
    assert found.reaction_of(ROOT)[2] == pytest.approx(-3e-3 * EI, rel=5e-3)
    assert found.displacement_at(on_axis(0.5))[2] == pytest.approx(5e-3 / 16, rel=5e-3)


def test_a_tip_spring():
    spring = gf.Spring(TIP, 2 * EI / WIDTH, "z")
    found = strip([ROOT, spring], [gf.LineLoad(TIP, (0, 0, 1 / WIDTH))]).solve()
    assert found.displacement_at(on_axis(1))[2] == pytest.approx(1 / (5 * EI), rel=5e-3)
    assert found.reaction_of(spring)[2] == pytest.approx(-2 / 5, rel=5e-3)


def test_a_propped_cantilever():
    prop = gf.Pin(TIP, "z")
    found = strip([ROOT, prop], [gf.Pressure(-1 / WIDTH)]).solve()
    ours = [found.reaction_of(ROOT)[2], found.reaction_of(prop)[2], found.moment_of(ROOT)[1]]
    assert ours == pytest.approx([5 / 8, 3 / 8, -1 / 8], rel=5e-3)


def test_two_spans_over_a_line_support(verify):
    supports = [gf.Pin(gf.at(x=0)), gf.Pin(gf.cut(x=0.5), "z"), gf.Pin(TIP, "z")]
    found = strip(supports, [gf.Pressure(-2 / WIDTH)]).solve()
    reactions = [found.reaction_of(support)[2] for support in supports]
    verify("Two spans: reactions", reactions, [3 / 8, 10 / 8, 3 / 8], THEORY, rel=5e-3)
    assert moment(found, 0.5) == pytest.approx(0.5 / 8, rel=1e-2)


def test_a_load_on_the_middle_of_a_plate(verify):
    load = gf.Pressure(1, region=gf.box((0.25, 0.25, -1), (0.75, 0.75, 1)))
    found = square([gf.Pin(ALL_ROUND)], [load]).solve()
    deflection = found.displacement_at(MIDDLE)[2] * D
    verify("Plate loaded in its middle: deflection", deflection, 0.00213218, "Navier", rel=5e-3)
    assert found.resultants_at(MIDDLE).M[:2] == pytest.approx([0.029436] * 2, rel=1e-2)


def test_a_spinning_disc(verify):
    disc = gf.Geometry([disc_patch()]).refine(elements=12)
    pins = [gf.Pin(gf.at(0, 0, 0)), gf.Pin(gf.at(1, 0, 0), "yz"), gf.Pin(gf.at(0, 1, 0), "z")]
    found = gf.Shell(disc, STEEL, T, pins, [gf.Spin(10)]).solve()
    ours = [
        found.stress_at((0, 0, 0)),
        found.resultants_at((1, 0, 0)).N[1] / T,
        found.displacement_at((1, 0, 0))[0] * E,
    ]
    ours = np.divide(ours, RHO * 100)
    verify(
        "Spinning disc: centre, rim, growth", ours, [3.3 / 8, 0.7 / 4, 0.7 / 4], THEORY, rel=5e-3
    )


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_spinning_blade_is_stiffened(nonlinear):
    """Wright, Smith, Thresher and Wang, J. Appl. Mech. 49, 1982: 4.7973 at the speed 3."""
    unit = np.sqrt(EI / MASS)
    blade = strip([ROOT], {"spin": [gf.Spin(3 * unit, origin=on_axis(0))]}, nonlinear=nonlinear)
    omega = 2 * np.pi * blade.modes(1, "spin").frequencies[0] / unit
    assert omega == pytest.approx(4.7973, rel=2e-3)
    # About y it bends in the plane of its rotation, where the spin also softens it.
    lead = blade.replace(loads=[gf.Spin(3 * unit, "y")]).modes(case="loads").frequencies[0]
    assert 2 * np.pi * lead / unit == pytest.approx(np.sqrt(4.7973**2 - 9), rel=3e-3)


def test_a_pushed_beam_vibrates_more_slowly_until_it_buckles():
    supports = [gf.Pin(gf.at(x=0)), gf.Pin(TIP, "z")]
    push = {
        share: [gf.LineLoad(TIP, (-float(share) * np.pi**2 * EI / WIDTH, 0, 0))]
        for share in ("0.75", "1.1")
    }
    beam = strip(supports, push)
    assert beam.modes(1, "0.75").frequencies == pytest.approx(
        beam.modes().frequencies / 2, rel=5e-3
    )
    with pytest.raises(gf.ModelError, match="buckles under them"):
        beam.modes(1, "1.1")


def test_a_free_column_buckles_at_eulers_load():
    ends = [gf.LineLoad(gf.at(x=x), (sign / WIDTH, 0, 0)) for x, sign in ((0, 1), (1, -1))]
    factor = strip([gf.InertiaRelief()], ends).buckling().factors[0]
    assert factor == pytest.approx(np.pi**2 * EI, rel=5e-3)
