"""Readings at many points, the resultants, and the load at first failure."""

import numpy as np
import pytest
from models import ALL_ROUND, cantilever, closed_tube, disc_patch, octant, quartered, strips

import goldfish as gf
from goldfish.analysis.readings import thickness_at
from goldfish.analysis.stress.recovery import cut_curves
from goldfish.geometry.patches.locating import locate_each, locate_sides

MATERIAL = gf.Isotropic(1e9, 0.3, strength=5e6)
PLAIN = gf.Isotropic(1e9, 0, strength=5e6)
RIGIDITY = 1e9 * 0.01**3 / 12 / (1 - 0.3**2)
CENTRE = (0.5, 0.5, 0)
LINE = [0, 0, 1, 1]


def unlike_quarters():
    """A unit square of four patches, each of whose parameters run another way."""
    parts = quartered(gf.plate()[0], 14)
    turned = []
    for turns, patch in enumerate(parts):
        knots = patch.knots[::-1] if turns % 2 else patch.knots
        turned.append(gf.Patch(np.rot90(patch.points, turns), knots, patch.degree))
    return gf.Geometry(turned)


@pytest.fixture(scope="module")
def supported():
    loads = [gf.AreaLoad((0, 0, 1))]
    return gf.Shell(unlike_quarters(), MATERIAL, 0.01, [gf.Pin(ALL_ROUND)], loads).solve()


@pytest.fixture(scope="module")
def webbed():
    """A tapering plate with a web that runs askew through its elements."""
    web = gf.Patch([[(0.2, 0, 0), (0.2, 0, 0.1)], [(0.7, 1, 0), (0.7, 1, 0.1)]], (LINE, LINE), 1)
    geometry = gf.Geometry([*gf.plate(), web]).refine(elements=[(10, 9), (7, 2)])
    thickness = [0.02 - 0.01 * geometry.patches[0].points[..., 1], 0.03]
    loads = [gf.AreaLoad((0, 0, -100))]
    return gf.Shell(geometry, MATERIAL, thickness, [gf.Clamp(gf.at(y=0))], loads).solve()


def test_a_simply_supported_plate_has_naviers_moments(supported):
    assert supported.displacement_at(CENTRE)[2] == pytest.approx(0.00406235 / RIGIDITY, rel=5e-3)
    forces, moments = supported.resultants_at(CENTRE)
    assert moments == pytest.approx([0.047886, 0.047886, 0], abs=2.4e-4)
    assert forces == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("degrees", [0, 30])
def test_the_moments_turn_with_the_direction_and_not_with_the_parameters(supported, degrees):
    x, y = np.array([(0.2, 0.15), (0.25, 0.8), (0.85, 0.3), (0.7, 0.9)]).T
    m, n = np.pi * np.mgrid[1:200:2, 1:200:2].reshape(2, -1, 1)
    amplitudes = 16 / (m * n * (m**2 + n**2) ** 2)
    waves = amplitudes * np.sin(m * x) * np.sin(n * y)
    xx = ((m**2 + 0.3 * n**2) * waves).sum(axis=0)
    yy = ((n**2 + 0.3 * m**2) * waves).sum(axis=0)
    xy = -0.7 * (amplitudes * m * n * np.cos(m * x) * np.cos(n * y)).sum(axis=0)
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turning = [
        [c * c, s * s, 2 * c * s],
        [s * s, c * c, -2 * c * s],
        [-c * s, c * s, c * c - s * s],
    ]
    found = supported.resultants_at(np.column_stack([x, y, 0 * x]), (2 * c, 2 * s, 5)).M
    assert pytest.approx(np.dot(turning, [xx, yy, xy]).T, abs=2.4e-4) == found


def test_a_clamped_plate_has_the_moments_of_the_series():
    loads = [gf.AreaLoad((0, 0, 1))]
    solution = gf.Shell(unlike_quarters(), MATERIAL, 0.01, [gf.Clamp(ALL_ROUND)], loads).solve()
    centre, edge = solution.resultants_at([CENTRE, (0, 0.5, 0)]).M
    assert solution.displacement_at(CENTRE)[2] == pytest.approx(0.00126532 / RIGIDITY, rel=5e-3)
    assert centre[:2] == pytest.approx(0.022905, rel=5e-3)
    assert edge[0] == pytest.approx(-0.051334, rel=5e-3)


def test_a_plate_that_is_loaded_in_the_middle_has_naviers_moment():
    parts = gf.plate()[0].split(u=[0.25, 0.75], v=[0.25, 0.75])
    geometry = gf.Geometry(parts).refine(elements=[(6 + k % 2, 6 + k % 3) for k in range(9)])
    loads = [gf.AreaLoad((0, 0, 1), patches=[4])]
    solution = gf.Shell(geometry, MATERIAL, 0.01, [gf.Pin(ALL_ROUND)], loads).solve()
    assert solution.displacement_at(CENTRE)[2] == pytest.approx(0.00213218 / RIGIDITY, rel=5e-3)
    assert solution.resultants_at(CENTRE).M[:2] == pytest.approx(0.029436, rel=5e-3)


def test_a_sphere_under_pressure_is_in_tension_up_to_its_pole():
    geometry = gf.Geometry([octant(2)]).refine(elements=8)
    supports = [gf.Symmetry(gf.at(**{axis: 0}), axis) for axis in "xyz"]
    solution = gf.Shell(geometry, MATERIAL, 0.01, supports, [gf.Pressure(10)]).solve()
    forces = solution.resultants_at([(0, 0, 2), (0, 1.2, 1.6), [2 / 3**0.5] * 3]).N
    assert forces == pytest.approx(np.tile([10, 10, 0], (3, 1)), abs=0.05)
    with pytest.raises(gf.ModelError, match=r"Point 1 at \(0, 0, 2\) .* Give a direction="):
        solution.resultants_at([(0, 1.2, 1.6), (0, 0, 2)], (0, 0, 1))


def test_many_points_give_what_each_gives(webbed):
    random = np.random.default_rng(0)
    on_junction = [(0.45, 0.5, 0), (0.2, 0, 0)]
    plate, web = (patch(*random.random((2, 4))) for patch in webbed.shell.geometry)
    points = np.vstack([plate, on_junction, web])
    readings = [
        webbed.displacement_at,
        webbed.stress_at,
        lambda at: webbed.stress_at(at, "bottom"),
        lambda at: webbed.resultants_at(at).N,
        lambda at: webbed.resultants_at(at, (0, 1, 0)).M,
        lambda at: thickness_at(webbed.shell, at),
    ]
    for read in readings:
        each = np.array([read(point) for point in points])
        assert read(points) == pytest.approx(each, rel=1e-9)
        for count in (0, 1):
            assert read(points[:count]).shape == each[:count].shape
    assert isinstance(webbed.stress_at(points[0]), float)
    assert thickness_at(webbed.shell, on_junction) == pytest.approx([0.015, 0.02])


def test_the_resultants_are_those_of_the_recovered_stress(webbed):
    points = np.array([(0.45, 0.5, 0), (0.43, 0.5, 0), (0.5, 0.5, 0), (0.9, 0.1, 0)])
    t = 0.02 - 0.01 * points[:, 1:2]
    forces, moments = webbed.resultants_at(points, (1, 2, 0), patch=0)
    xx, yy, xy = np.transpose([forces / t + side * 6 * moments / t**2 for side in (1, -1)])
    stresses = np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2).max(axis=1)
    assert stresses == pytest.approx(webbed.stress_at(points, patch=0), rel=1e-9)
    assert webbed.max_failure == pytest.approx(webbed.max_von_mises / 5e6, rel=1e-9)


def test_a_junction_gives_its_worse_side_that_has_the_direction():
    wall = gf.plate(origin=(1, 0, 0), plane="yz")
    geometry = gf.Geometry([*gf.plate(), *wall]).refine(elements=3)
    loads = [gf.LineLoad(gf.at(z=1), (1, 0, 0))]
    solution = cantilever(geometry, [0.02, 0.01], PLAIN, loads).solve()
    corner = (1, 0.5, 0)
    assert solution.stress_at([corner]) == pytest.approx([6e4], rel=1e-3)
    # The floor is pulled, and the wall, which has the larger stress, only bent.
    assert solution.resultants_at(corner, (1, 0, 1)).N[0] == pytest.approx(0, abs=1e-3)
    assert solution.resultants_at(corner, (1, 0, 1), 0).N[0] == pytest.approx(1, rel=1e-3)
    assert solution.resultants_at(corner).N[0] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([CENTRE, (0.5, 0.5, 1), (2, 0, 0)], r"Point 1 at \(0.5, 0.5, 1\) is not on .* 2 of 3"),
        (np.zeros((3, 5)), r"shape \(3, 5\). Give each point a row"),
        ([CENTRE, (0, np.nan, 0)], "must be finite"),
    ],
)
def test_bad_points_are_named(supported, points, message):
    for read in (supported.displacement_at, supported.stress_at, supported.resultants_at):
        with pytest.raises(gf.ModelError, match=message):
            read(points)


def test_a_direction_needs_a_length(supported):
    with pytest.raises(gf.ModelError, match="direction is zero"):
        supported.resultants_at(CENTRE, (0, 0, 0))


def hairpin():
    """One cubic element, whose two skins lie 1/500 of their length apart."""
    section = [(1, 1e-3), (-0.3, 1e-3), (-0.3, -1e-3), (0.9, -1e-3)]
    net = [[(x + 0.5 * y, y, z + 0.1 * y) for y in (0, 1)] for x, z in section]
    return [gf.Patch(net, ([0] * 4 + [1] * 4, LINE), (3, 1))]


@pytest.mark.parametrize(
    "make",
    [
        hairpin,
        lambda: [closed_tube(1, 3)],
        lambda: [octant(1), octant(1.001)],
        lambda: [disc_patch()],
        lambda: gf.wing_box(4, 1, ribs=3),
    ],
)
def test_each_point_is_found_on_its_own_sheet(make):
    geometry = gf.Geometry(make())
    uv = np.random.default_rng(0).random((2, 500))
    uv[:, :100] = uv[:, :100].round(1)
    uv[1, 100:150] = 1 - 1e-3 * uv[1, 100:150]
    points = np.vstack([patch(*uv) for patch in geometry])
    found = locate_each(geometry, points).positions(geometry.atlas)
    assert abs(found - points).max() < 1e-7


def test_a_point_off_a_sphere_is_taken_to_its_foot():
    geometry = gf.Geometry([octant(1)])
    feet = geometry.patches[0](*np.random.default_rng(0).random((2, 300)))
    for factor in (0.995, 1.005):
        found = locate_each(geometry, factor * feet).positions(geometry.atlas)
        assert abs(found - feet).max() < 1e-6


def test_sheets_meet_across_a_gap_only_if_they_are_joined():
    web = gf.plate(1, 0.3, origin=(0, 0.5, 0.002), plane="xz")
    joined = gf.Geometry([*gf.plate(), *web], 0.005)
    points = np.array([CENTRE, (0.5, 0.4, 0)])
    assert sorted(locate_sides(joined, points)[1]) == [0, 0, 1]
    assert sorted(locate_sides(joined.unjoined(0, 1), points)[1]) == [0, 1]


def test_the_weakest_face_fails_first():
    materials = [PLAIN, gf.Isotropic(1e9, 0, strength=1e6)]
    solution = cantilever(strips(2), material=materials, penalty=1e6).solve()
    assert solution.max_failure == pytest.approx(6 * 50 / 0.01**2 / 1e6, rel=1e-4)


def test_a_missing_strength_is_named():
    solution = cantilever(strips(2), material=[PLAIN, gf.Isotropic(1e9, 0)]).solve()
    with pytest.raises(gf.ModelError, match=r"max_failure needs a strength.*patch 1 has none"):
        _ = solution.max_failure


def test_a_line_of_support_is_a_curve_unless_it_is_one_already(webbed):
    geometry = webbed.shell.geometry
    across = np.array([(0, 0.33), (1, 0.33)])
    under_web = np.array([(0.7, 1), (0.45, 0.5), (0.45, 0.5), (0.2, 0)])
    on_edge = np.array([(1.0, 0), (1, 1)])
    half = np.array([(0, 0.33), (0.5, 0.33)])
    junction, line = cut_curves(geometry, {0: [half, across, under_web, on_edge, half]})[0]
    assert junction == pytest.approx(cut_curves(geometry)[0][0])
    assert line[[0, -1]] == pytest.approx(across)


def test_the_kink_under_a_line_inside_a_face_is_recovered(monkeypatch):
    """Two forces stand for a line load across a narrow strip. The moment is Pa(L - a)/L."""
    a = 0.475
    line = np.array([(a, 0), (a, 1)])
    forces = [gf.PointLoad((a, y, 0), (0, 0, 0.5)) for y in (0, 0.002)]
    geometry = gf.plate(1, 0.002).refine(elements=(20, 1))
    shell = gf.Shell(geometry, PLAIN, 1e-3, [gf.Pin(gf.at(x=0) | gf.at(x=1))], forces)
    monkeypatch.setattr(shell.model, "inner_curves", lambda: {0: [line]}, raising=False)
    monkeypatch.setattr(shell.model, "concentrated", lambda cases: [])
    moment = shell.solve().resultants_at((a, 0.001, 0)).M[0]
    assert moment == pytest.approx(a * (1 - a) / 0.002, rel=2e-3)
