"""Defects that the tests put into files of their own, and the way back into CAD."""

import contextlib
import re
import warnings

import numpy as np
import pytest
from models import (
    STEEL,
    all_variables,
    cantilever,
    closed_tube,
    octant,
    perturbed,
    polyline_sheet,
    stiffened_vault,
    strips,
)
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge, BRepBuilderAPI_MakeFace
from OCP.BRepPrimAPI import BRepPrimAPI_MakeRevol
from OCP.gp import gp_Ax1, gp_Ax3, gp_Pnt, gp_Sphere, gp_Torus, gp_Trsf, gp_Vec
from OCP.TopLoc import TopLoc_Location
from shapes import compound, save

import goldfish as gf
from goldfish.cad import files, process

formats = pytest.mark.parametrize("ending", ["igs", "step"])
NAMED = gf.Geometry(
    [octant(1.5).replace(name="Flügel 'A', 1;2"), *gf.plate(1, 2, origin=(5, 0, 0))]
)


def through_file(patches, path, **options):
    gf.Geometry(patches).write(path)
    return gf.read_cad(path, **options)


@formats
@pytest.mark.parametrize("unit", ["mm", "m", "inch", "cm", "ft"])
def test_what_is_written_reads_back(tmp_path, ending, unit):
    original = gf.Geometry([*NAMED, closed_tube(0.3, 1).replace(name="tube"), *gf.wing_box(ribs=1)])
    original.write(tmp_path / f"all.{ending}", unit)
    again = gf.read_cad(tmp_path / f"all.{ending}")
    u = np.linspace(0, 1, 7)
    for k, (old, new) in enumerate(zip(original, again, strict=True)):
        assert new(u[:, None], u) == pytest.approx(old(u[:, None], u), abs=1e-9)
        assert new.name == (old.name or f"face {k}")


@formats
def test_a_design_goes_back_into_cad_with_its_thickness(tmp_path, ending):
    shell = stiffened_vault([gf.AreaLoad((0, 0, -60))])
    problem = gf.Problem(shell, all_variables(shell.geometry), gf.InternalEnergy())
    design = problem.shell_at(perturbed(problem))
    design.write(tmp_path / f"design.{ending}")
    geometry = gf.read_cad(tmp_path / f"design.{ending}", tolerance=0.005)
    held = design.replace(supports=[gf.Clamp(gf.edge(0, "v0"))])
    again = held.replace(geometry=geometry, thickness=gf.read_thickness(tmp_path / "design.csv"))
    assert geometry.atlas.points == pytest.approx(design.geometry.atlas.points, abs=1e-9)
    assert again.solve().internal_energy == pytest.approx(held.solve().internal_energy, rel=1e-4)


def test_names_stay_text_in_the_thickness_file(tmp_path):
    named = gf.Geometry(
        p.replace(name=n) for p, n in zip(strips(2), ["=1+1", 'a,"b"\nc'], strict=True)
    )
    cantilever(named, [0.01, 0.02]).write(tmp_path / "a.igs")
    assert ",'=1+1," in (tmp_path / "a.csv").read_text()
    assert gf.read_thickness(tmp_path / "a.csv") == [0.01, 0.02]


def test_a_thickness_file_from_a_spreadsheet(tmp_path):
    file, header = tmp_path / "a.csv", "Patch ;I;J;Thickness_m\r\n"
    file.write_text(header + "0;;;0,01\r\n;;;\r\n1;;;0,02\r\n", "utf-16")
    assert gf.read_thickness(file) == [0.01, 0.02]
    for text, cause in {
        "": "names no column 'patch'",
        header: "the row for 0 is missing",
        header + "0;;;thin": "line 2 has .*'thin'",
    }.items():
        file.write_text(text)
        with pytest.raises(gf.GoldfishError, match=cause):
            gf.read_thickness(file)


def into_column_65(data):
    def shift(match):
        return match[1].rstrip().rjust(65) + match[2] if b"H" not in match[1] else match[0]

    return re.sub(rb"(?m)^(.{64}) ([ \d]{7}P)", shift, data)


def d_exponents(data):
    return data.replace(b"1500.0,", b"1.5D+3,").replace(b"1.5E+03", b"1.5D+03")


def last_knot_too_high(data):
    return data.replace(
        b"0.0,0.0,1.0,1.0,0.0,0.0,1.0,1.0,", b"0.0,0.0,1.0,2.0,0.0,0.0,1.0,2.0,"
    ).replace(b"0.0,1.0,0.0,1.0;", b"0.0,2.0,0.0,2.0;")


BENDS = {
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "byte-order mark": lambda data: b"\xef\xbb\xbf" + data,
    "blank lines": lambda data: data + b"\n\n  \n",
    "Latin-1": lambda data: (
        data.decode()
        .replace("Flügel", "Flügel " if b"406," in data else "Flügel")
        .encode("latin-1")
    ),
    "D exponents": d_exponents,
    "colour codes": lambda data: b"\x1b[32m" + data.replace(b"\n", b"\x1b[0m\n"),
}


@pytest.mark.parametrize(
    ("ending", "bend"),
    [
        *((e, b) for e in ("igs", "step") for b in BENDS),
        ("step", lambda data: data.replace(b" = ", "\xa0=\xa0".encode())),
        ("igs", lambda data: data.replace(b"G      1\n", "G      1 geprüft\n".encode())),
        ("igs", into_column_65),
        ("igs", last_knot_too_high),
    ],
)
def test_files_that_bend_the_standard(tmp_path, ending, bend):
    path = tmp_path / f"plain.{ending}"
    NAMED.write(path)
    # Other programs write names without escapes.
    plain = (
        path.read_bytes()
        .replace(b"\\X2\\00FC\\X0\\", "ü".encode())
        .replace(b"\\X2\\0027\\X0\\", b"''")
    )
    bent = BENDS.get(bend, bend)(plain)
    assert bent != plain
    path = tmp_path / f"Prüfung 翼.{ending.upper()}"
    path.write_bytes(bent)
    geometry = gf.read_cad(path)
    assert geometry.atlas.points == pytest.approx(NAMED.atlas.points, abs=1e-9)
    assert geometry[0].name.replace(" ", "") == "Flügel'A',1;2"


@formats
def test_faces_keep_their_numbers_through_drops_and_splits(tmp_path, ending):
    bracket = polyline_sheet([(0, 0), (1, 0), (1, 1)]).replace(name="bracket")
    shelf = gf.plate(1, 1, origin=(1, 0, 1))[0].replace(name="shelf")
    sliver = shelf.replace(points=shelf.points * [1, 1e-9, 1], name="sliver")
    with pytest.warns(
        gf.GoldfishWarning, match=r"no area: faces 0|face 3 \('shelf'\), which doubles face 2"
    ):
        geometry = through_file([sliver, bracket, shelf, shelf.flipped()], tmp_path / f"a.{ending}")
    geometry = geometry.refine(elements=4)
    assert [(p.face, p.name) for p in geometry] == [(1, "bracket"), (1, "bracket"), (2, "shelf")]
    assert len(geometry.notes) == 3
    loads = [
        gf.AreaLoad((0, 0, 1), [1]),
        gf.AreaLoad((0, 3, 0), "shelf"),
        gf.LineLoad(gf.edge(1, "v0"), (5, 0, 0)),
    ]
    shell = gf.Shell(
        geometry, STEEL, [1, 0.01, 0.02, 1], [gf.Clamp(gf.edge("bracket", "u0"))], loads
    )
    assert shell.thickness == (0.01, 0.01, 0.02)
    assert shell.solve().reaction == pytest.approx([-10, -3, -2])
    assert gf.Problem(shell, [gf.PatchThickness((1e-3, 1))], gf.Volume()).x0.tolist() == [
        0.01,
        0.02,
    ]
    with pytest.raises(gf.ModelError, match="was dropped"):
        shell.replace(loads=[gf.Pressure(1, patches=[0])])


def test_normals_that_disagree_do_not_turn_a_pressure(tmp_path):
    a, b, c = strips(3)
    with pytest.warns(gf.GoldfishWarning, match="pressure changes sides between patches 0, 1"):
        cantilever(gf.Geometry([a, b.flipped(), c]), loads=[gf.Pressure(1)])
    with pytest.warns(gf.GoldfishWarning, match="Reversed.*faces 1"):
        mended = through_file([a, b.flipped(), c], tmp_path / "a.step")
    assert cantilever(mended, loads=[gf.Pressure(1)]).solve().reaction == pytest.approx([0, 0, -1])


def test_a_closed_tube_grows_as_four_patches_do(tmp_path):
    def growth(geometry):
        supports = [gf.Clamp(gf.at(z=0))]
        shell = gf.Shell(geometry.refine(size=0.15), STEEL, 0.01, supports, [gf.Pressure(1e5)])
        return np.linalg.norm(shell.solve().displacement_at((0.6, 0.8, 1.8))[:2])

    tube = closed_tube(1, 2)
    closed, four = (
        through_file([tube], tmp_path / "a.igs"),
        gf.Geometry(tube.split(u=[0.25, 0.5, 0.75])),
    )
    assert [growth(closed), growth(four)] == pytest.approx([1e5 / (200e9 * 0.01)] * 2, rel=1e-3)


@formats
def test_analytic_faces_in_an_assembly(tmp_path, ending):
    generator = BRepBuilderAPI_MakeEdge(gp_Pnt(100, 0, 0), gp_Pnt(400, 0, 400)).Edge()
    cone = BRepPrimAPI_MakeRevol(generator, gp_Ax1()).Shape()
    sphere, torus = (
        BRepBuilderAPI_MakeFace(s).Face()
        for s in (gp_Sphere(gp_Ax3(), 200), gp_Torus(gp_Ax3(), 300, 50))
    )
    moves = [gp_Trsf() for _ in range(4)]
    for k, move in enumerate(moves):
        move.SetTranslation(gp_Vec(0, 1000 * k, 0))
    assembly = compound(
        s.Moved(TopLoc_Location(m))
        for s, m in zip((cone, sphere, torus, sphere), moves, strict=True)
    )
    geometry = gf.read_cad(save(assembly, tmp_path / f"a.{ending}")).refine(size=0.1)
    assert [p.area for p in geometry] == pytest.approx(
        np.pi * np.array([0.25, 0.16, 0.06 * np.pi, 0.16]), rel=1e-5
    )
    assert [p.centre[1] for p in geometry] == pytest.approx([0, 1, 2, 3], abs=1e-5)
    assert [j.patches for j in geometry.junctions] == [(0, 0), (1, 1), (2, 2), (2, 2), (3, 3)]


def test_limits_are_refused_quickly(tmp_path):
    with (tmp_path / "huge.step").open("wb") as file:
        file.truncate(files.MOST_BYTES + 1)
    with pytest.raises(gf.CadError, match="limit is 256 MB"):
        gf.read_cad(tmp_path / "huge.step")
    with pytest.raises(gf.CadError, match="20001 faces, and the limit is 20000"):
        through_file([gf.plate()[0]] * 20_001, tmp_path / "many.igs")
    with pytest.raises(gf.ModelError, match="unknowns, and the limit"):
        gf.plate().refine(elements=10**6)


def test_a_kernel_that_hangs_or_dies_is_replaced(tmp_path):
    NAMED.write(tmp_path / "a.step")
    with pytest.raises(gf.CadError, match=r"did not finish|crashed"):
        process.KERNEL.call("read", ("/dev/stdin", "STEP"), 0.2)
    assert len(gf.read_cad(tmp_path / "a.step")) == 2


@formats
def test_cut_and_corrupted_files_give_an_error_or_a_valid_model(tmp_path, ending):
    path, random = tmp_path / f"a.{ending}", np.random.default_rng(0)
    NAMED.write(path)
    whole, refused = path.read_bytes(), 0
    for trial in range(60):
        data, at = bytearray(whole), int(random.integers(len(whole)))
        if trial % 3 == 0:
            del data[at : at + int(random.choice([3, 81, len(whole)]))]
        for place in random.integers(len(data), size=trial % 3):
            data[place] = random.choice(list(b"0123456789-.,#E(\0\xff"))
        path.write_bytes(data)
        refused += 1
        with contextlib.suppress(gf.CadError), warnings.catch_warnings():
            warnings.simplefilter("ignore", gf.GoldfishWarning)
            geometry = gf.read_cad(path)
            assert len(geometry.faces) == 2
            assert 0 < geometry.area < np.inf
            refused -= 1
    assert 10 < refused < 60
