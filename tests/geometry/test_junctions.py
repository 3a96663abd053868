"""The search for junctions, against curves of known length."""

import numpy as np
import pytest
from models import closed_tube, octant, quartered, refined, roof_patch, transformed
from scipy.spatial.transform import Rotation

import goldfish as gf
from goldfish.geometry.junctions.tiles import overlapping

BASE = gf.plate(2, 1)[0]

CASES = {
    "edge to edge": (gf.plate(1, 1, origin=(2, 0, 0)), [1]),
    "at an angle": (gf.plate(1, 1, origin=(2, 0, 0), plane="yz"), [1]),
    "edge on face": (gf.plate(0.5, 1, origin=(0.7, 0.2, 0), plane="yz"), [0.5]),
    "edge over face": (gf.plate(9, 1, origin=(0.7, -3, 0), plane="yz"), [1]),
    "part of an edge": (gf.plate(1, 0.3, origin=(2, 0.25, 0)), [0.3]),
    "staggered edges": (gf.plate(1, 1, origin=(2, 0.97, 0)), [0.03]),
    "crossing": (gf.plate(1, 1, origin=(0.7, 0, -0.4), plane="yz"), [1]),
    "crossing inside": (gf.plate(0.05, 1, origin=(0.7, 0.31, -0.4), plane="yz"), [0.05]),
    "crossing in part": (gf.plate(1, 1, origin=(0.7, 0.6, -0.4), plane="yz"), [0.4]),
    "corner to corner": (gf.plate(1, 1, origin=(2, 1, 0)), []),
    "edge across edge": (gf.plate(1, 1, origin=(2, 0.5, -0.5), plane="xz"), []),
    "apart": (gf.plate(1, 1, origin=(2.01, 0, 0)), []),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", range(3))
def test_each_kind_of_junction_is_found_once(case, seed):
    other, lengths = CASES[case]
    patches = [BASE, other[0]] if seed == 0 else [refined(other[0], (3, 4)), refined(BASE, 5)]
    turn = Rotation.random(rng=seed).as_matrix() if seed else np.eye(3)
    geometry = transformed(patches, lambda points: 10.0**seed * (points @ turn + 3))
    found = [j.length / 10**seed for j in geometry.junctions]
    assert found == pytest.approx(lengths, abs=1e-6)
    assert all(j.patches == (0, 1) and j.gap < 1e-7 * 10**seed for j in geometry.junctions)


@pytest.mark.parametrize("gap", [0, 1e-9, 4e-3, 1e-2])
@pytest.mark.parametrize(("origin", "plane"), [((2, 0, 0), "xy"), ((0.7, 0, 0), "zy")])
def test_gaps_up_to_the_tolerance_are_joined(gap, origin, plane):
    shift = gap * np.eye(3)["xyz".index(plane[0])]
    other = gf.plate(1, 1, origin=origin + shift, plane=plane)[0]
    (junction,) = gf.Geometry([BASE, other], tolerance=1e-2).junctions
    assert (junction.length, junction.gap) == pytest.approx((1, gap), abs=1e-8)


def test_a_near_miss_is_listed_in_a_warning():
    geometry = gf.Geometry([BASE, *gf.plate(1, 1, origin=(0.7, 0, 0.0101), plane="zy")], 0.01)
    with pytest.warns(gf.GoldfishWarning, match=r"nearly meet.*patches 0, 1 by 0\.0101"):
        assert not geometry.junctions


def test_a_rib_finds_both_skins_wherever_it_stands():
    wing = gf.wing_box(4, 1, ribs=[0.5]).refine(elements=(5, 4))
    skins = [*wing["upper skin"], *wing["lower skin"]]
    # Every sixth station is on a knot, and the middle one on the seam between two bays.
    for station in [*np.arange(1, 49) / 48, 0.5 + 1e-7, 0.25 - 1e-4]:
        rib = gf.wing_box(4, 1, ribs=[station])["rib"]
        found = [j for j in gf.Geometry([*skins, rib]).junctions if j.patches[1] == 4]
        assert {j.patches[0] // 2 for j in found} == {0, 1}
        for junction in found:
            ends = rib([0, 1], junction.patches[0] // 2)
            assert junction.length == pytest.approx(np.linalg.norm(ends[1] - ends[0]), rel=0.02)


def test_curved_patches_that_do_not_match():
    junctions = quartered(roof_patch(), 4).junctions
    assert [j.patches for j in junctions] == [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
    assert sum(j.length for j in junctions) == pytest.approx(50 + 25 * np.radians(80), rel=1e-8)


def test_a_closed_patch_meets_itself_and_a_plane_through_it():
    plane = gf.plate(4, 4, origin=(-2, -2, 1.3))[0]
    geometry = gf.Geometry([closed_tube(1, 2), plane]).refine(size=0.4)
    lengths = dict.fromkeys([(0, 0), (0, 1)], 0)
    for junction in geometry.junctions:
        lengths[junction.patches] += junction.length
    assert list(lengths.values()) == pytest.approx([2, 2 * np.pi], rel=1e-6)


def test_a_closed_curve_inside_two_faces():
    ball, centre = octant(1.0), np.ones(3) / 3**0.5
    turn = Rotation.align_vectors([centre], [(0, 0, 1)])[0].as_matrix()
    plane = transformed(gf.plate(2, 2, origin=(-1, -1, 0.95)), lambda points: points @ turn.T)
    (junction,) = gf.Geometry([ball, *plane]).junctions
    assert junction.length == pytest.approx(2 * np.pi * (1 - 0.95**2) ** 0.5, rel=1e-3)


def test_an_edge_that_leaves_a_face_at_a_slant_only_touches_it():
    points = [[(0.2, 0.5, 0), (0.2, 0.5, 1)], [(1.2, 0.5, 0.1), (1.2, 0.5, 1)]]
    assert not gf.Geometry([BASE, BASE.replace(points=points)]).junctions


def test_the_spatial_index_finds_what_all_pairs_would():
    random = np.random.default_rng(0)
    low = random.random((300, 3))
    high = low + random.random((300, 3)) ** 6
    touch = ((low[:, None] <= high) & (low <= high[:, None])).all(axis=2)
    found = overlapping(np.stack([low, high], axis=1))
    assert np.array_equal(found, np.argwhere(np.triu(touch, 1)))


def test_wing_box_has_its_shape_and_all_its_junctions():
    wing = gf.wing_box(
        8, 2, airfoil="NACA 0012", taper=0.5, sweep=45, spars=(0.2, 0.3, 0.7), ribs=3
    )
    assert len(wing) == 3 * 5 + 3
    # Each bay has 6 spar edges; 5 patches meet each side of a rib, and each other across it.
    assert len(wing.junctions) == 3 * 6 + 5 * 5 + 2 * 5
    assert wing.bounds == pytest.approx(np.array([[0.4, 0, -0.12], [8.7, 8, 0.12]]), abs=2e-4)
    outward = {"upper skin": (0, 0, 1), "lower skin": (0, 0, -1), "front spar": (-1, 0, 0)}
    for name, direction in (outward | {"rear spar": (1, 0, 0)}).items():
        assert all(patch.normal(0.5, 0.5) @ direction > 0.7 for patch in wing[name])


def test_wing_box_takes_airfoil_points_and_rib_stations():
    diamond = [(1, 0), (0.9, 0.05), (0.1, 0.05), (0, 0), (0.1, -0.05), (0.9, -0.05), (1, 0)]
    wing = gf.wing_box(4, 1, airfoil=diamond, taper=1, sweep=0, spars=(0.2, 0.7), ribs=[0.3, 1])
    assert wing.area == pytest.approx(4 * 1.2 + 2 * 0.05)
    assert [rib(0, 0)[1] for rib in wing["rib"]] == pytest.approx([1.2, 4])
