"""Mid-surfaces of thin solids. Expected values come from their dimensions and from beam theory."""

import warnings

import numpy as np
import pytest
from iges_files import BLANKED, INDEPENDENT, Iges
from reading import read, spans
from shapes import bounded_plane, compound, polygon, save
from solid_shapes import THIN, box, fused, prism, rod, stepped, tee, tube, turned

import goldfish as gf
from goldfish.cad.read import read_record
from goldfish.cad.selection import select
from goldfish.cad.solids import joints
from goldfish.cad.solids.finding import selected_solids

E = 70e9


def everything_in(path):
    return select(read_record(path), path, None, None)


def midsurfaces(shape, path, **options):
    return gf.read_cad(save(shape, path), solids="midsurface", **options)


def solved(geometry, thickness, clamp, load, size, nu=0.0):
    mesh = geometry.refine(degree=3, size=size)
    return gf.Shell(mesh, gf.Isotropic(E, nu), thickness, [gf.Clamp(clamp)], [load]).solve()


def volume(geometry):
    return sum(t * geometry.face(k).area for k, t in enumerate(geometry.thickness))


@pytest.mark.parametrize("name", THIN)
def test_areas_and_thicknesses(name, tmp_path):
    build, expected = THIN[name]
    # Every other one is turned and shifted, and written as loose faces.
    loose = list(THIN).index(name) % 2
    shape, file = (turned(build()), "a.igs") if loose else (build(), "a.stp")
    geometry = midsurfaces(shape, tmp_path / file)
    areas = {}
    for face, thickness in enumerate(geometry.thickness):
        key = round(1e3 * thickness, 3)
        areas[key] = areas.get(key, 0) + 1e6 * geometry.face(face).area
    assert areas == pytest.approx(expected, rel=1e-3)
    assert not geometry.near_misses
    assert selected_solids(everything_in(tmp_path / file), quick=True).thin


def test_the_gap_of_an_open_corner_stays_open(tmp_path):
    geometry = midsurfaces(THIN["open corner"][0](), tmp_path / "a.stp")
    assert geometry.nearest(np.array([0.0017, 0.001, 0.02]))[1] == pytest.approx(0.0007)


def test_a_tee_bends_as_a_beam(tmp_path):
    geometry = midsurfaces(tee(), tmp_path / "a.stp")
    load = gf.AreaLoad((0, 0, 1000))
    solution = solved(geometry, geometry.thickness, gf.at(y=0), load, 0.015)
    # A flange of 40 x 2 and a web of 28 x 1, whose centres are 15 apart.
    inertia = 1e-12 * (40 * 8 / 12 + 28**3 / 12 + 80 * 28 / 108 * 15**2)
    line_load, length = 1000 * 0.069, 0.4
    bending = line_load * length**4 / (8 * E * inertia)
    shear = line_load * length**2 / (2 * E / 2 * 5 / 6 * 30e-6)
    tip = solution.displacement_at((0, 0.4, 0.001))[2]
    assert tip == pytest.approx(bending + shear, rel=0.02)


def test_a_tube_stretches_as_a_bar(tmp_path):
    geometry = midsurfaces(tube(21, 19, 400), tmp_path / "a.igs")
    solution = solved(geometry, geometry.thickness, gf.at(y=0), gf.AreaLoad((0, 1e5, 0)), 0.02)
    assert solution.max_displacement == pytest.approx(1e5 * 0.4**2 / (2 * E * 0.002), rel=1e-3)


def test_a_step_passes_on_the_moment(tmp_path):
    geometry = midsurfaces(stepped(), tmp_path / "a.igs")
    load = gf.PointLoad((0.01, 0.2, 0.001), (0, 0, 1))
    solution = solved(geometry, geometry.thickness, gf.at(y=0), load, 0.01)
    thick, thin = (E * 0.02 * t**3 / 12 for t in (0.004, 0.002))
    tip = (0.2**3 - 0.1**3) / (3 * thick) + 0.1**3 / (3 * thin)
    assert solution.max_displacement == pytest.approx(tip, rel=0.02)


@pytest.mark.parametrize(
    "build",
    [
        lambda: box(10, 10, 10),
        lambda: box(100, 50, 20),
        lambda: box(10, 300, 8),
        lambda: rod(5, 200),
        lambda: tube(20, 11, 300),
        lambda: fused(box(30, 30, 30), box(200, 30, 2)),
        lambda: prism([(0, 0), (100, 0), (100, 2), (0, 4)], 50),
    ],
    ids=["cube", "block", "bar", "rod", "thick tube", "block with a fin", "wedge"],
)
def test_what_is_not_thin_is_refused(build, tmp_path):
    with pytest.raises(gf.CadError, match=r'faces 0.* is not thin.*solids="faces"'):
        midsurfaces(build(), tmp_path / "a.igs")
    assert gf.read_cad(tmp_path / "a.igs", solids="faces").thickness is None


def test_the_thin_solid_can_be_read_without_the_thick_one(tmp_path):
    shape = compound([box(10, 10, 10, (0, 0, 50)), box(200, 50, 2)])
    with pytest.raises(gf.CadError, match=r"faces 0 to 5 of .* not thin.*faces="):
        midsurfaces(shape, tmp_path / "a.stp")
    with pytest.warns(gf.GoldfishWarning, match=r"faces 6 to 11, about 0.002 thick.*faces="):
        gf.read_cad(tmp_path / "a.stp")
    plate = gf.read_cad(tmp_path / "a.stp", "cm", range(6, 12), solids="midsurface")
    assert plate.area == pytest.approx(1.0)
    assert plate.thickness == pytest.approx([0.02])
    assert plate.faces[0].name == "wall 10/11"


def test_open_surfaces_are_named(tmp_path):
    sheet = bounded_plane(polygon([(0, 0), (90, 0), (90, 80), (0, 80)]))
    shape = compound([box(200, 50, 2, (0, 0, 20)), sheet])
    with pytest.warns(gf.GoldfishWarning, match="Left out.*face 6"):
        geometry = midsurfaces(shape, tmp_path / "a.igs")
    assert any("face 6" in note for note in geometry.notes)
    with pytest.raises(gf.CadError, match=r'no closed solid.*solids="faces"'):
        gf.read_cad(tmp_path / "a.igs", faces=6, solids="midsurface")
    assert gf.read_cad(tmp_path / "a.igs", faces=6).area == pytest.approx(0.0072)


def test_solids_that_touch_are_named_and_join_when_united(tmp_path):
    solids = [box(100, 60, 2), box(2, 40, 30, (40, 10, 2))]
    with pytest.warns(gf.GoldfishWarning, match="faces 0 to 5 and of faces 6 to 11 touch.*unite"):
        midsurfaces(compound(solids), tmp_path / "a.stp")
    assert len(midsurfaces(fused(*solids), tmp_path / "b.stp").face_junctions) == 1


def test_an_uneven_wall_is_named(tmp_path):
    with pytest.warns(gf.GoldfishWarning, match="thickness between faces 0, 2 varies"):
        wedge = midsurfaces(prism([(0, 0), (100, 0), (100, 2), (0, 2.2)], 50), tmp_path / "a.stp")
    assert wedge.thickness == pytest.approx([0.0021], rel=1e-3)


def test_lost_volume_is_named(tmp_path):
    post = rod(4, 30, (30, 30, 0), (0, 0, 1))
    share = 12000 / (12000 + np.pi * 16 * 28)
    with pytest.warns(gf.GoldfishWarning, match=f"have {share:.0%} of its volume"):
        midsurfaces(fused(box(100, 60, 2), post), tmp_path / "a.stp")


def test_a_solid_that_falls_apart_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(joints, "_moved", lambda before, run, after: run.line)
    with pytest.warns(gf.GoldfishWarning, match="in 3 parts.*wall"):
        midsurfaces(tee(), tmp_path / "a.stp")


def test_an_unknown_option_is_refused():
    with pytest.raises(gf.CadError, match='"faces" or "midsurface"'):
        gf.read_cad("a.stp", solids="mid")


@pytest.mark.parametrize("ending", ["igs", "stp"])
@pytest.mark.parametrize("name", ["plate", "bracket"])
def test_solids_deflect_as_their_surfaces(cad, name, ending):
    path = cad / "faults" / f"solid_{name}.{ending}"
    with pytest.warns(gf.GoldfishWarning, match=r'about 0.002 thick.*solids="midsurface"'):
        gf.read_cad(path)
    geometry = gf.read_cad(path, solids="midsurface")
    drawn, clamp = DRAWN[name]()
    assert geometry.area == pytest.approx(drawn.area, rel=1e-6)
    assert geometry.thickness == pytest.approx([0.002] * len(drawn))
    load = gf.AreaLoad((300, 200, 1000))
    ours = solved(geometry, geometry.thickness, clamp, load, 0.01, 0.3)
    theirs = solved(drawn, 0.002, clamp, load, 0.01, 0.3)
    assert ours.max_displacement == pytest.approx(theirs.max_displacement, rel=1e-3)


def _drawn_bracket():
    foot = gf.plate(0.059, 0.1, origin=(0.001, 0, 0.001))
    leg = gf.plate(0.039, 0.1, origin=(0.001, 0, 0.001), plane="zy")
    return gf.Geometry([*foot, *leg]), gf.at(x=0.06)


DRAWN = {
    "plate": lambda: (gf.plate(0.2, 0.05, origin=(0, 0, 0.001)), gf.at(x=0)),
    "bracket": _drawn_bracket,
}


def test_a_machined_bracket(cad):
    geometry = gf.read_cad(cad / "exporters" / "rapidform_bracket_solid.iges", solids="midsurface")
    assert volume(geometry) == pytest.approx(2.131e-5, rel=0.1)
    load = gf.AreaLoad((0, 1000, 0))
    solution = solved(geometry, geometry.thickness, gf.at(x=-0.03), load, 0.008, 0.3)
    assert abs(solution.reaction[1]) == pytest.approx(1000 * geometry.area, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["tigl_d150_wing.igs", "openvsp_fish.stp", "openvsp_rectangular_wing.stp"]
)
def test_a_closed_skin_is_no_thin_solid(cad, name):
    path = cad / "exporters" / name
    assert not selected_solids(everything_in(path)).thin
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gf.read_cad(path)
    assert not any("midsurface" in str(warning.message) for warning in caught)


def _add_slab(file, height, **entry):
    """Six loose faces round 2 x 1 x 0.05, from that height up."""
    upright = {1.0: [[0, 0, 1], [1, 0, 0], [0, 1, 0]], 2.0: [[1, 0, 0], [0, 0, -1], [0, 1, 0]]}
    for z in (height, height + 0.05):
        file.sheet(z=z, **entry)
    for length, shift in ((1.0, (0, 0)), (1.0, (2, 0)), (2.0, (0, 0)), (2.0, (0, 1))):
        file.sheet(length, 0.05, matrix=file.matrix(upright[length], (*shift, height)), **entry)


@pytest.mark.parametrize("hidden_at", [0.0, 3.0])
def test_a_hidden_solid_gets_no_mid_surface(tmp_path, hidden_at):
    file = Iges()
    _add_slab(file, hidden_at, status=BLANKED)
    _add_slab(file, 0.0, status=INDEPENDENT)
    geometry = read(file.save(tmp_path), "no part of the model", solids="midsurface")
    assert spans(geometry, 2.0, (0, 0, 0.025), (2, 1, 0.025))


def test_mid_surfaces_take_the_unit_that_the_file_lacks(tmp_path):
    file = Iges(unit="3,5HCUBIT")
    _add_slab(file, 0.0, status=INDEPENDENT)
    path = file.save(tmp_path)
    with pytest.raises(gf.CadError, match="CUBIT"):
        gf.read_cad(path, solids="midsurface")
    geometry = gf.read_cad(path, "cm", solids="midsurface")
    assert geometry.area == pytest.approx(2e-4)
    assert geometry.thickness == pytest.approx([5e-4])
