"""Supports, inertia and loads add up, on any mesh."""

import numpy as np
import pytest
from models import STEEL, cantilever, closed_box, stiffened_vault, strips

import goldfish as gf

FORCE, MOMENT, POINT = np.array([30.0, -20, 50]), np.array([4.0, 7, -5]), np.array([2.0, 0.3, 0.8])
MASSES = [gf.PointMass((1.2, 0, 1.2), 3), gf.AreaMass(2, [0])]
REGIONS = {
    "straight edge": gf.at(x=1),
    "oblique piece": gf.cut(x=0.77) & gf.box((0, 0.1, -1), (1, 0.62, 1)),
    "area": gf.box((0.5, 0.2, -1), (0.9, 0.45, 1)),
    "points": gf.at(0.5, 0.1, 0) | gf.at(0.9, 0.3, 0) | gf.at(0.6, 0.8, 0),
}


def totals(solution, about=(0, 0, 0)):
    supports = solution.shell.supports
    force = sum(map(solution.reaction_of, supports))
    return np.append(force, sum(solution.moment_of(support, about) for support in supports))


@pytest.mark.parametrize("region", REGIONS)
def test_a_remote_load_arrives_whole(region):
    load = gf.RemoteLoad(POINT, REGIONS[region], FORCE, MOMENT)
    found = cantilever(loads=[load]).solve()
    assert -totals(found, POINT) == pytest.approx([*FORCE, *MOMENT], abs=1e-6)


def test_a_remote_load_on_a_tip_bends_as_beam_theory_says():
    load = gf.RemoteLoad((1.5, 0.5, 0), gf.at(x=1), force=(0, 0, 1))
    found = cantilever(material=gf.Isotropic(12e6, 0), loads=[load]).solve()
    assert found.displacement_at((1, 0.2, 0))[2] == pytest.approx(1 / 3 + 0.5 / 2, rel=2e-3)


SHARING = [
    gf.Clamp(gf.at(x=0)),
    gf.Pin(gf.at(x=0), "z"),
    gf.Pin(gf.at(y=0), "yz"),
    gf.Roller(gf.cut(x=0.8), (1, 0, 2)),
    gf.Spring(gf.box((0.4, 0.4, -1), (0.9, 0.9, 1)), 1e6),
    gf.Spring(gf.at(0.9, 0.9, 0), 1e4, (0, 1, 1)),
    gf.Clamp(gf.at(y=1) & gf.box((0.1, 0, -1), (0.3, 2, 1))),
]


@pytest.mark.parametrize("nonlinear", [False, True])
def test_the_supports_add_up_where_they_share_edges(nonlinear):
    material = gf.Isotropic(2e11, 0.3, expansion=1e-5)
    loads = [
        gf.PointLoad((1, 0.7, 0), 100 * FORCE),
        gf.Temperature(2, 50),
        gf.EnforcedDisplacement(gf.cut(x=0.8), (0, 0, 1e-3)),
    ]
    found = gf.Shell(strips(3), material, 0.01, SHARING, loads, nonlinear).solve()
    about = (1, 0.7, 0) + nonlinear * found.displacement_at((1, 0.7, 0))
    assert -totals(found, about) == pytest.approx([*100 * FORCE, 0, 0, 0], abs=1e-2)
    assert found.reaction == pytest.approx(totals(found)[:3])
    assert found.displacement_at((0.8, 0.5, 0)) @ (1, 0, 2) == pytest.approx(2e-3, rel=1e-2)


def test_masses_have_weight_and_a_centre():
    masses = [gf.PointMass((1, 0, 0), 22), gf.AreaMass(200, region=gf.box((0, 0, 0), (0.5, 1, 0)))]
    loads = {"weight": [gf.Gravity((0, 0, -10))], "spin": [gf.Spin(2)]}
    shell = cantilever(loads=loads, masses=masses)
    centre = (78 * np.array([0.5, 0.5, 0]) + (22, 0, 0) + 100 * np.array([0.25, 0.5, 0])) / 200
    assert shell.mass == pytest.approx(200)
    assert shell.centre_of_mass == pytest.approx(centre)
    assert totals(shell.solve("weight"), centre) == pytest.approx([0, 0, 2000, 0, 0, 0], abs=1e-6)
    assert shell.solve("spin").reaction == pytest.approx(-200 * 4 * centre, abs=1e-6)
    problem = gf.Problem(shell, [gf.PatchThickness((1e-3, 1))], gf.Mass())
    assert problem.objective(problem.x0) == pytest.approx(78)
    assert shell.replace(thickness=0.02).mass == pytest.approx(278)


def in_flight(**options):
    loads = [
        gf.RemoteLoad(POINT, gf.edge(1, "v1"), FORCE, MOMENT),
        gf.LineMoment(gf.edge(2, "v1"), (2, 0, 0)),
        gf.Gravity((0, 0, -9.81)),
    ]
    return stiffened_vault(loads, masses=MASSES).replace(supports=[gf.InertiaRelief()], **options)


def test_loads_and_inertia_balance():
    shell = in_flight()
    found = shell.solve()
    assert found.acceleration == pytest.approx(FORCE / shell.mass - (0, 0, 9.81), rel=1e-10)
    # With the inertia as a load of the user's own, three pins carry nothing and change no stress.
    a, alpha = found.acceleration_at((0, 0, 0)), found.angular_acceleration
    at_point = -3 * found.acceleration_at(
        shell.geometry.nearest(np.array((1.2, 0, 1.2)))[0].positions(shell.geometry.atlas)[0]
    )
    inertia = [
        gf.CustomLoad(lambda p: -p.density * p.thickness * (a + np.cross(alpha, p.position))),
        gf.CustomLoad(lambda p: -2 * (a + np.cross(alpha, p.position)), [0]),
        gf.PointLoad((1.2, 0, 1.2), at_point),
    ]
    corners = [shell.geometry[k](*uv) for k, uv in ((0, (0, 0)), (1, (1, 1)), (2, (0, 1)))]
    pins = [gf.Pin(gf.at(*c), axes) for c, axes in zip(corners, ("xyz", "yz", "y"), strict=True)]
    pinned = shell.replace(supports=pins, loads=[*shell.loads, *inertia]).solve()
    assert max(abs(pinned.reaction_of(pin)).max() for pin in pins) < 1e-8 * abs(FORCE).max()
    assert pinned.max_von_mises == pytest.approx(found.max_von_mises, rel=1e-7)


def test_no_result_depends_on_how_the_rigid_motion_is_removed():
    """Patches in another order get other anchors."""
    loads = [gf.PointLoad((1, 0.3, 0.4), FORCE), gf.LineLoad(gf.at(x=0, y=0), (500, 0, 0))]
    found = []
    for patches in (closed_box(), closed_box()[::-1]):
        geometry = gf.Geometry(patches).refine(elements=4)
        shell = gf.Shell(geometry, STEEL, 0.01, [gf.InertiaRelief()], loads)
        solution = shell.solve()
        anchors = geometry.atlas.points[shell.model.relief.anchors // 3]
        numbers = [solution.max_von_mises, *solution.displacement_at((0.5, 0.5, 1))[[0, 2]]]
        found.append((anchors, [*numbers, *shell.buckling(2).factors, *shell.modes(7).frequencies]))
    assert not np.allclose(found[0][0], found[1][0])
    assert found[0][1] == pytest.approx(found[1][1], rel=1e-5)
    assert found[0][1][-7:-1] == [0] * 6


def test_half_a_free_strip_gives_the_whole():
    geometry, material = strips(2, (6, 1), 0.1), gf.Isotropic(1.2e8, 0, 1000)
    mirror = gf.Symmetry(gf.at(x=0), "x")
    loads = [gf.LineLoad(gf.at(x=0), (0, 0, 10))]
    found = gf.Shell(geometry, material, 0.01, [mirror, gf.InertiaRelief()], loads).solve()
    lead = found.displacement_at((0, 0, 0))[2] - found.displacement_at((1, 0, 0))[2]
    assert lead == pytest.approx(2 * 8 / 128, rel=2e-3)
    assert found.moment_of(mirror) == pytest.approx([0, -0.5, 0], abs=1e-7)
