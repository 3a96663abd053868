"""No overload takes a nonlinear solve beyond a snap-through unannounced."""

import re

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

import goldfish as gf

MATERIAL, THICKNESS = gf.Isotropic(1e9, 0), 0.01
GYRATION = THICKNESS / 12**0.5
UNIT_LOAD = np.pi**4 * 1e9 * THICKNESS**3 / 12 * GYRATION


def arch_patch(rise, y=0.0):
    """A sinusoidal strip; `rise` is in radii of gyration."""
    x = np.linspace(0, 1, 12)
    curve = make_interp_spline(x, np.column_stack([x, 0 * x, rise * GYRATION * np.sin(np.pi * x)]))
    return gf.Patch(
        curve.c[:, None] + [(0, y, 0), (0, y + 0.1, 0)], (curve.t, [0, 0, 1, 1]), (3, 1)
    )


def limit_load(rise):
    """Of a shallow arch with pinned ends, as long as it does not bifurcate first."""
    return UNIT_LOAD * (rise + (rise**2 - 4) ** 1.5 / (6 * 3**0.5))


def arch(rise, load, **options):
    loads = [gf.AreaLoad(lambda x, y, z: (0, 0, -load * np.sin(np.pi * x)))]
    geometry, supports = gf.Geometry([arch_patch(rise)]).refine(), [gf.Pin(gf.at(x=0) | gf.at(x=1))]
    return gf.Shell(geometry, MATERIAL, THICKNESS, supports, loads, True, **options)


def reached(shell):
    with pytest.raises(gf.ConvergenceError, match="snaps through") as caught:
        shell.solve()
    return float(re.search(r"fraction of ([\d.e-]+),", str(caught.value))[1])


@pytest.mark.parametrize("rise", [2.1, 3.0, 4.5])
@pytest.mark.parametrize("overload", [1.02, 1.5, 4, 13, 50, 1e3])
def test_any_overload_stops_at_the_limit_point(rise, overload):
    assert overload * reached(arch(rise, overload * limit_load(rise))) == pytest.approx(1, rel=5e-3)


@pytest.mark.parametrize(("rise", "left"), [(1.9, -3.0), (4.0, 2.2), (4.0, 3.5)])
def test_a_path_without_a_snap_is_followed(rise, left):
    load = UNIT_LOAD * (rise - left + left * (rise**2 - left**2) / 4)
    sag = -arch(rise, load).solve().displacement_at((0.5, 0.05, rise * GYRATION))[2]
    assert sag == pytest.approx((rise - left) * GYRATION, rel=0.01)


@pytest.mark.parametrize("overload", [3, 30])
def test_the_snap_of_a_small_part_does_not_hide_behind_a_large_deflection(overload):
    load = overload * limit_load(3)
    geometry = gf.Geometry([arch_patch(3), *gf.plate(3, 1, origin=(0, 1, 0))]).refine(size=0.3)
    supports = [gf.Pin(gf.edge(0, "u0") | gf.edge(0, "u1")), gf.Clamp(gf.edge(1, "u0"))]
    loads = [gf.AreaLoad(lambda x, y, z: (0, 0, -load * np.sin(np.pi * x)), 0), gf.Pressure(3, 1)]
    shell = gf.Shell(geometry, MATERIAL, THICKNESS, supports, loads, True)
    assert overload * reached(shell) == pytest.approx(1, rel=5e-3)


@pytest.mark.parametrize("overload", [2, 20, 500])
def test_nor_does_one_under_a_follower_pressure(overload):
    # The first harmonic of a uniform load is 4 / π of it.
    shell = arch(3, 0).replace(loads=[gf.Pressure(-overload * limit_load(3) * np.pi / 4)])
    with pytest.raises((gf.ConvergenceError, gf.GoldfishWarning), match="snaps through"):
        shell.solve()


def test_a_foundation_is_whole_from_the_start():
    # It adds its own stiffness k to the arch's: q = k w + q0 (η - a + a (η² - a²) / 4).
    spring = gf.CustomLoad(lambda p: (0, 0, -0.5 * UNIT_LOAD / GYRATION * p.displacement[2]))
    left = np.linspace(0, 3, 301)
    limit = UNIT_LOAD * (1.5 * (3 - left) + left * (9 - left**2) / 4).max(
        where=left > 0.5, initial=0
    )
    shell = arch(3, 10 * limit)
    assert reached(shell.replace(loads=[*shell.loads, spring])) == pytest.approx(0.1, rel=5e-3)


def test_a_design_gives_the_same_answer_whatever_came_before():
    sag = gf.Displacement((0.5, 0.05, 3 * GYRATION), "z")
    problem = gf.Problem(arch(3, 0.5 * limit_load(3)), [gf.PatchThickness((1e-3, 1))], sag)
    first = problem.objective([0.02])
    for thickness in (0.012, 0.01, 0.009):
        problem.objective([thickness])
    for thickness in (0.005, 0.002):
        with pytest.raises(gf.ConvergenceError):
            problem.objective([thickness])
    assert problem.objective([0.02]) == pytest.approx(first, rel=1e-8)
