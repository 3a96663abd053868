"""Specks, slivers and reversed faces do not stop a job, and a weak model says where it is weak."""

import re

import numpy as np
import pytest
from models import STEEL, cantilever, closed_box, polyline_sheet, refined, stiffest, strips

import goldfish as gf

BEAM = gf.Isotropic(2e11, 0)
LINEAR = ([0, 0, 1, 1], [0, 0, 1, 1])
formats = pytest.mark.parametrize("ending", ["igs", "step"])


def through_file(patches, path):
    gf.Geometry(patches).write(path)
    return gf.read_cad(path)


def test_the_speck(cad):
    with pytest.warns(gf.GoldfishWarning, match="specks.*faces 1"):
        geometry = gf.read_cad(cad / "faults/speck.igs")
    loads, material = [gf.Pressure(100)], gf.Isotropic(70e9, 0.3)
    shell = cantilever(geometry.refine(size=0.1), 0.02, material, loads)
    assert shell.solve().max_displacement == pytest.approx(0.004084, rel=1e-3)


@formats
def test_specks_and_slivers_go_and_keep_their_numbers(tmp_path, ending):
    faces = [
        gf.plate(2e-4, 3e-4, origin=(0.3, 0.3, 0.1)),
        gf.plate(0.5, 1),
        gf.plate(3e-5, 1, origin=(0.5, 0, 0)),
        gf.plate(0.5 - 3e-5, 1, origin=(0.5 + 3e-5, 0, 0)),
        gf.plate(0.4, 5e-4, origin=(0.2, 0.6, -0.1)),
    ]
    with pytest.warns(gf.GoldfishWarning, match="Dropped for being"):
        geometry = through_file([face[0] for face in faces], tmp_path / f"a.{ending}")
    assert [bool(face.patches) for face in geometry.faces] == [False, True, False, True, False]
    assert re.search(r"specks.*faces 0\..*narrower.*faces 2, 4\.", " ".join(geometry.notes))
    shell = cantilever(geometry.refine(size=0.25), [0.03, 0.01, 0.02, 0.01, 0.04], BEAM)
    assert shell.solve().max_displacement == pytest.approx(2e-3, rel=2e-3)
    problem = stiffest(shell, gf.PatchThickness((1e-3, 1)))
    assert problem.x0.tolist() == [0.03, 0.01, 0.02, 0.01, 0.04]


@pytest.mark.parametrize(
    ("points", "patches"),
    [
        ([(0, 0), (0.5, 0), (0.5, 0), (1, 0)], 1),
        ([(0, 0), (0.5, 0), (0.5, 1e-6), (1, 1e-6)], 1),
        ([(0, 0), (1, 0), (1, 1e-6)], 1),
        ([(0, 0), (0.99999, 0), (1, 1e-5), (1, 0.2)], 2),
    ],
)
def test_splitting_at_creases_makes_no_sliver(points, patches):
    geometry = gf.Geometry([polyline_sheet(points)]).refine(size=0.1)
    assert len(geometry) == patches
    tip = [gf.LineLoad(gf.at(x=1, z=0), (0, 0, -100))]
    sag = cantilever(geometry, material=BEAM, loads=tip).solve().displacement_at((1, 0.5, 0))[2]
    assert sag == pytest.approx(-2e-3, rel=3e-3)


def test_a_pointed_patch_does_not_meet_itself():
    needle = gf.Patch([[(0, 0, 0), (0, 0.01, 0)], [(1, 0, 0), (1, 0, 0)]], LINEAR, 1)
    geometry = gf.Geometry([needle, *gf.plate(1, 1, origin=(0, -1, 0))]).refine(size=0.1)
    assert geometry.near_misses == ()
    assert [junction.patches for junction in geometry.junctions] == [(0, 1)]


def net_force(geometry):
    loads = [gf.Pressure(1)]
    return cantilever(geometry.refine(elements=2), loads=loads).solve().reaction


def points_outward(patch):
    return bool(patch.normal(0.5, 0.5) @ (patch.centre - 0.5) > 0)


@formats
@pytest.mark.parametrize("outward", [True, False])
def test_a_closed_body_follows_its_larger_part(tmp_path, ending, outward):
    faces = list(gf.Geometry(closed_box()).oriented(outward))
    faces[0:1] = faces[0].split(u=[0.02, 0.6])
    as_drawn = through_file(faces, tmp_path / f"a.{ending}")
    with pytest.warns(gf.GoldfishWarning, match="agree with their closed body.*faces 0, 5"):
        mended = through_file(
            [p.flipped() if k in (0, 5) else p for k, p in enumerate(faces)],
            tmp_path / f"a.{ending}",
        )
    for geometry in (as_drawn, mended):
        assert [points_outward(patch) for patch in geometry] == [outward] * 8
        assert net_force(geometry) == pytest.approx(np.zeros(3), abs=1e-9)


def test_an_evenly_divided_body_points_outward_and_an_open_one_stays(tmp_path):
    with pytest.warns(gf.GoldfishWarning, match="closed body.*faces 0, 2, 4"):
        assert all(map(points_outward, through_file(closed_box(), tmp_path / "a.igs")))
    assert not through_file(closed_box()[1:], tmp_path / "a.igs").notes


def test_a_box_with_ribs_keeps_the_normals_that_scripts_rely_on(cad):
    skins = gf.read_cad(cad / "benchmarks/stw_wingbox.stp", "m").patches[:44]
    assert all(patch.normal(0.5, 0.5)[2] < 0 for patch in skins)


def failure(shell):
    with pytest.raises((gf.ConvergenceError, gf.ModelError)) as caught:
        shell.solve()
    return str(caught.value)


def test_a_loose_part_is_told_the_tolerance_that_joins_it():
    parts = [*strips(2), refined(gf.plate(1, 1, origin=(1.02, 0, 0))[0], 2)]
    message = failure(cantilever(gf.Geometry(parts)))
    assert re.search(
        "patch 2, joined to no other.*joined to patch 1, which lies 0.02 away", message
    )
    tolerance = float(re.search(r"tolerance=([\d.e-]+)", message)[1])
    assert cantilever(gf.Geometry(parts, tolerance), loads=[gf.Pressure(1)]).solve().reaction[2] < 0


def test_one_that_no_tolerance_joins_is_told_to_go(tmp_path):
    geometry = through_file([*strips(2), *gf.plate(0.1, 0.1, origin=(3, 0, 2))], tmp_path / "a.igs")
    assert "no tolerance would join it" in failure(cantilever(geometry.refine()))
    assert cantilever(gf.read_cad(tmp_path / "a.igs", faces=[0, 1]).refine()).solve()


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_part_that_is_barely_held_is_named_with_its_motion(nonlinear):
    materials = [STEEL, gf.Isotropic(1e-7, 0.3), STEEL, STEEL]
    shell = cantilever(strips(4), material=materials, nonlinear=nonlinear)
    message = failure(shell)
    assert re.search(
        r"Next to nothing resists this: patches (1, )?2, 3 can (slide|turn).*Add a support", message
    )
    held = shell.replace(supports=[*shell.supports, gf.Clamp(gf.at(x=0.5))], nonlinear=False)
    assert held.solve().reaction[2] == pytest.approx(100, rel=1e-4)


def test_a_penalty_that_drowns_the_shell_is_named():
    shell = cantilever(material=BEAM, penalty=1e17)
    assert re.search(
        r"patch.* can (bend|turn|slide).*penalty of 1e\+17.*penalty=1e3", failure(shell)
    )
    assert shell.replace(penalty=1e3).solve().max_displacement == pytest.approx(2e-3, rel=2e-3)


def test_so_is_a_tiny_element():
    knots = np.array([0, 0, 0, 0, 0.25, *(0.5 + 1e-8 * np.arange(5)), 0.75, 1, 1, 1, 1])
    x = np.convolve(knots[1:-1], np.ones(3) / 3, "valid")
    points = [[(a, y, 0) for y in np.linspace(0, 1, 4)] for a in x]
    geometry = gf.Geometry([gf.Patch(points, (knots, [0] * 4 + [1] * 4), 3)])
    message = failure(cantilever(geometry, material=BEAM))
    assert re.search(r"patch 0 can .*element of patch 0 is only 1e-08 long.*refit=True", message)
    even = cantilever(geometry.refine(size=0.2, refit=True), material=BEAM)
    assert even.solve().max_displacement == pytest.approx(2e-3, rel=2e-3)


def test_and_a_thickness_in_the_wrong_unit():
    turned = [
        p.replace(points=p.points @ [[1, 0, 0], [0, 0.6, 0.8], [0, -0.8, 0.6]]) for p in strips(3)
    ]
    with pytest.warns(gf.GoldfishWarning, match="less than a millionth"):
        shell = cantilever(gf.Geometry(turned), [0.01, 0.01, 1e-9])
    assert re.search("patch 2 can .*thickness of patch 2 is only 1e-09", failure(shell))
    assert shell.replace(thickness=0.01).solve().reaction[2] == pytest.approx(100)
