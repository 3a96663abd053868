"""A uniform pressure on a closed body has no resultant, and one on an open body that of its lid."""

import numpy as np
import pytest
from models import STEEL, closed_box, disc_patch

import goldfish as gf


def resultant(geometry, patches=None, root=None):
    supports, loads = [gf.Clamp(root or gf.at(x=0))], [gf.Pressure(1, patches)]
    return -gf.Shell(geometry, STEEL, 0.01, supports, loads).solve().reaction


@pytest.mark.parametrize("seed", range(4))
def test_a_closed_box_is_oriented_however_it_was_drawn(seed):
    random = np.random.default_rng(seed)
    parts = [part for face in closed_box(2) for part in face.split(u=[random.uniform(0.3, 0.7)])]
    parts = [part.flipped() if random.uniform() < 0.5 else part for part in parts]
    geometry = gf.Geometry(parts[k] for k in random.permutation(12)).refine(elements=2)
    with pytest.warns(gf.GoldfishWarning, match=r"normals of patch.*geometry.oriented\(\)"):
        resultant(geometry)
    assert resultant(geometry.oriented()) == pytest.approx(np.zeros(3), abs=1e-9)
    for outward in (True, False):
        for patch in geometry.oriented(outward):
            assert (patch.normal(0.5, 0.5) @ (patch.centre - (1, 0.5, 0.5)) > 0) == outward


def test_the_warning_names_the_faces_that_point_inward():
    with pytest.warns(gf.GoldfishWarning, match="normals of patches 0, 2, 4 are"):
        resultant(gf.Geometry(closed_box()).refine())


def test_a_bulkhead_takes_no_part():
    halves = [part for face in closed_box(2)[4:] for part in face.split(u=[0.5])]
    bulkhead = gf.plate(origin=(1, 0, 0), plane="yz")[0]
    geometry = gf.Geometry([bulkhead, *closed_box(2)[:4], *halves]).refine(elements=2).oriented()
    assert resultant(geometry) == pytest.approx([1, 0, 0], abs=1e-9)


def test_a_cup():
    cup = gf.Geometry([*gf.cylinder(1, 1), disc_patch()]).refine(elements=4)
    with pytest.warns(gf.GoldfishWarning, match="normals of patch 3 are"):
        resultant(cup, root=gf.at(z=1))
    assert resultant(cup.oriented(), root=gf.at(z=1)) == pytest.approx([0, 0, -np.pi], abs=1e-5)


def test_an_angle_section_and_separate_pressures_get_no_warning():
    geometry = gf.Geometry(closed_box()).refine()
    assert resultant(gf.Geometry([geometry[2], geometry[4].flipped()])) == pytest.approx([0, 1, -1])
    assert resultant(gf.Geometry([geometry[2], geometry[4]])) == pytest.approx([0, 1, 1])
    assert resultant(geometry, patches=[4, 5]) == pytest.approx([0, 0, 2])


def test_edges_keep_their_names_and_a_wing_box_its_normals():
    geometry = gf.Geometry(closed_box()).refine()
    before, after = (
        gf.edge(4, "u0").select(g).edges[0].points(g) for g in (geometry, geometry.oriented())
    )
    assert before == pytest.approx(after)
    wing = gf.wing_box(ribs=3, spars=(0.2, 0.4, 0.6))
    for old, new in zip(wing, wing.oriented(), strict=True):
        assert old.name in ("rib", "middle spar") or old is new
