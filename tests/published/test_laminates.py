"""Classical lamination theory, on patches that share no knots and no parametrization.

Plates are scaled as in Reddy, Mechanics of Laminated Composite Plates and Shells.
"""

from dataclasses import replace

import numpy as np
import pytest
from composites import (
    M25,
    WING_PLY,
    edge_forces,
    held_at_corners,
    on_unlike,
    ply_stiffness,
    stack_stiffness,
    tsai_wu,
    unlike,
)

import goldfish as gf

H = 1e-3
SQUARE = unlike(gf.plate()[0], 4, degree=4)
COARSE = unlike(gf.plate()[0], 2, degree=4)
MIDDLE = (0.5, 0.5, 0)
ONE_ON_EACH = np.array([(0.2, 0.2, 0), (0.2, 0.7, 0), (0.7, 0.2, 0), (0.7, 0.8, 0)])
X_EDGES, Y_EDGES = gf.at(x=0) | gf.at(x=1), gf.at(y=0) | gf.at(y=1)
SS1 = [gf.Pin(X_EDGES, "yz"), gf.Pin(Y_EDGES, "xz")]
SS2 = [gf.Pin(X_EDGES, "xz"), gf.Pin(Y_EDGES, "yz")]
NAVIER, THEORY = "Navier series", "theory"


def cross_ply(ply):
    """[0/90] from below to above, on each patch."""
    return on_unlike(gf.Laminate(ply, [0, 90]), gf.Laminate(ply, [90, 0]))


# Seen from below, both the order and the sense of the angles are reversed.
PLATES = {
    "[0/90/90/0]": (gf.Laminate(M25, [0, 90, 90, 0]), SS1, [0.43125, 0.67967, 15.2278]),
    "[0/90]": (cross_ply(M25), SS1, [1.06358, 1.69547, 9.6965]),
    "[45/-45]": (gf.Laminate(replace(M25, E1=40e9), [45, -45]), SS2, [0.46673, 0.73217, 14.6376]),
}


@pytest.mark.parametrize("name", PLATES)
def test_a_simply_supported_plate(verify, name):
    material, supports, expected = PLATES[name]
    loads = {
        "sine": [gf.AreaLoad(lambda x, y, z: (0, 0, np.sin(np.pi * x) * np.sin(np.pi * y)))],
        "even": [gf.AreaLoad((0, 0, 1))],
    }
    shell = gf.Shell(SQUARE, material, H, supports, loads)
    ours = [100 * shell.solve(case).displacement_at(MIDDLE)[2] * M25.E2 * H**3 for case in loads]
    ours.append(2 * np.pi * shell.modes(1).frequencies[0] * np.sqrt(M25.density / M25.E2) / H)
    verify(f"{name} plate: two deflections, frequency", ours, expected, NAVIER, rel=1e-3)


def compressed(geometry, material, length=1.0):
    """A plate whose buckling factor is N̄."""
    edges = gf.Pin(gf.at(x=0) | gf.at(x=length) | Y_EDGES, "z")
    supports = [edges, gf.Pin(gf.at(0, 0, 0), "xy"), gf.Pin(gf.at(length, 0, 0), "y")]
    return gf.Shell(geometry, material, H, supports, edge_forces((-M25.E2 * H**3, 0, 0), length))


def test_a_cross_ply_plate_buckles(verify):
    factor = compressed(SQUARE, PLATES["[0/90/90/0]"][0]).buckling().factors[0]
    verify("[0/90/90/0] plate: buckling load", factor, 23.4949, NAVIER, rel=1e-3)


@pytest.mark.parametrize(
    ("length", "angle", "load"), [(1, 45, 42.8755), (0.8, 37.819, 45.1969), (1.25, 49.203, 45.006)]
)
def test_the_best_angle_against_buckling(verify, length, angle, load):
    laminate = gf.Laminate(M25, [25, -25], smeared=True)
    shell = compressed(unlike(gf.plate(length)[0], 4, degree=4), laminate, length)
    angles = gf.PlyAngles((0, 90), shared=True)
    result = gf.Problem(shell, [angles], maximize=gf.BucklingFactor()).optimize()
    assert result.success
    verify(f"Best ±θ for buckling, a/b = {length}", result.x[0], angle, THEORY, abs=0.1)
    verify("Its buckling load", result.shell.buckling().factors[0], load, THEORY, rel=1e-3)


def test_the_nafems_strip(verify):
    """R0031/1, in N and mm. Its published deflection of 1.06 includes transverse shear."""
    ply = gf.Ply(100e3, 5e3, 3e3, 0.4, strength=WING_PLY.strength)
    laminate = gf.Laminate(ply, [0, 90, 0, 90, 0, 90, 0], [0.1, 0.1, 0.1, 0.4, 0.1, 0.1, 0.1])
    halves = [unlike(gf.plate(25, 10, origin=(x, 0, 0))[0], 3, degree=4) for x in (0, 25)]
    supports = [
        gf.Pin(gf.cut(x=10) | gf.cut(x=40), "z"),
        gf.Pin(gf.at(0, 0, 0), "xy"),
        gf.Pin(gf.at(50, 0, 0), "y"),
    ]
    loads = [gf.LineLoad(gf.at(x=25), (0, 0, -10))]
    shell = gf.Shell(gf.Geometry([*halves[0], *halves[1]]), laminate, 1.0, supports, loads)
    centre = (25, 5, 0)
    # The patch that has this small square has its normal down, and x as its second axis.
    square = gf.box((25 - 2e-2, 5 - 1e-2, -1), (25, 5 + 1e-2, 1))
    stress = gf.Integral(lambda p: p.stress(0.5)[2], region=square)
    mean = stress / gf.Integral(lambda p: 1.0, region=square)
    problem = gf.Problem(shell, [gf.PatchThickness((0.5, 2))], mean)
    verify("NAFEMS laminated strip: stress", problem.objective(problem.x0), 684, "NAFEMS", rel=1e-2)
    deflection = -shell.solve().displacement_at(centre)[2]
    verify("NAFEMS laminated strip: deflection", deflection, 1.018, "PL³/48D", rel=1e-2)


@pytest.fixture(scope="module")
def cooled():
    loads = [gf.Temperature(-100)]
    return gf.Shell(COARSE, cross_ply(WING_PLY), H, held_at_corners(), loads).solve()


def test_a_cooled_cross_ply_becomes_a_saddle(verify, cooled):
    along_x = cooled.displacement_at([(x, 0.5, 0) for x in (0, 0.5, 1)])
    along_y = cooled.displacement_at([(0.5, y, 0) for y in (0, 0.5, 1)])
    curvatures = [line[:, 2] @ (-4, 8, -4) for line in (along_x, along_y)]
    strains = [along_x[2, 0] - along_x[0, 0], along_y[2, 1] - along_y[0, 1]]
    verify("Cooled [0/90]: curvatures", curvatures, [-2.73337, 2.73337], THEORY, rel=1e-3)
    verify("Cooled [0/90]: strains", strains, [-8.4249e-4] * 2, THEORY, rel=1e-3)


def test_the_plies_of_a_free_laminate_stress_each_other_as_it_cools(verify, cooled):
    strains = [-8.4249e-4 + z * np.array([-2.73337, 2.73337]) for z in (-H / 2, 0)]
    stresses = [ply_stiffness(WING_PLY) @ (x, y + 100 * 30e-6, 0) for x, y in strains]
    expected = [max(map(tsai_wu, stresses))] * 4  # the upper ply is the lower one's image
    verify("Cooled [0/90]: failure", cooled.failure_at(ONE_ON_EACH), expected, THEORY, rel=1e-3)
    assert abs(cooled.resultants_at(ONE_ON_EACH).N).max() < 1e-3 * H * abs(stresses[0]).max()


@pytest.mark.parametrize(
    ("force", "angle", "plies"), [(310.44e3, 90, (3, 4)), (-415.25e3, 0, (0, 7))]
)
def test_the_first_ply_to_fail(verify, force, angle, plies):
    # A symmetric, balanced laminate stretches alike from either side.
    laminate = gf.Laminate(WING_PLY, [0, 45, -45, 90, 90, -45, 45, 0])
    loads = edge_forces((np.sign(force) * 1e3, 0, 0))
    found = gf.Shell(COARSE, laminate, H, held_at_corners(), loads).solve()
    ours = np.sign(force) * 1e3 / found.max_failure
    verify(f"[0/45/-45/90]s: force that fails the {angle}° ply", ours, force, THEORY, rel=1e-3)
    peak = found.failure_peak
    assert (peak.mode, peak.angle) == ("ply strength", angle)
    assert peak.ply in plies


def test_a_cross_ply_strip_is_rolled_into_a_half_circle(verify):
    """Without Poisson's effect, its curvature is the moment over D - B²/A."""
    ply = replace(M25, nu12=0)
    compliance = np.linalg.inv(stack_stiffness(ply, [0, 90], H))
    loads = [gf.LineMoment(gf.at(x=1), (0, -np.pi / compliance[3, 3], 0))]
    strip = unlike(gf.plate(1, 0.1)[0], 1).refine(4, elements=[(6, 1), (1, 7), (1, 7), (8, 1)])
    shell = gf.Shell(strip, cross_ply(ply), H, [gf.Clamp(gf.at(x=0))], loads, nonlinear=True)
    tip = shell.solve().displacement_at((1, 0.05, 0))
    verify("[0/90] strip rolled up: tip", tip[[0, 2]], [-1, 2 / np.pi], THEORY, rel=5e-3)
