"""Plies, blades and failure modes in pictures, VTK files, tables and the report."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from composites import ALUMINIUM, WING_PLY, WING_SKIN, edge_forces, held_at_corners, rotated
from matplotlib.colors import to_rgb
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import goldfish as gf
from goldfish.output.design_plots import shell_scene
from goldfish.output.failure import mode_colours

FIBRES, BLADES = np.array([0.8, 0.6, 0]), np.array([0, 1, 0])
LEFT, RIGHT = gf.plate()[0].split(u=[0.5])
HALVES = gf.Geometry([LEFT, rotated(RIGHT)]).refine(elements=2)
ONE_PLY = gf.Laminate(WING_PLY, [0], direction=(0.8, 0.6, 5))
PANEL = gf.Stiffened(ONE_PLY, 0.1, 0.04, 3e-3, direction=(0, 2, 1), side=(0, 0, -1))
FORCE, SKIN = 1e4, 1e-3


@pytest.fixture(scope="module")
def mixed():
    return gf.Shell(HALVES, [PANEL, ALUMINIUM], SKIN, held_at_corners(), edge_forces((FORCE, 0, 0)))


@pytest.fixture(scope="module")
def compressed():
    """A thin metal skin buckles between its blades, and a plain sheet can only yield."""
    metal = replace(ALUMINIUM, nu=0)
    panel = gf.Stiffened(metal, 0.1, 0.04, 3e-3, direction="x")
    loads = edge_forces((-FORCE, 0, 0))
    supports = [*held_at_corners(), gf.Clamp(gf.at(x=0))]
    return gf.Shell(HALVES, [panel, metal], SKIN, supports, loads).solve()


def grid_of(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def test_strokes_run_along_the_projected_directions(mixed):
    lines = {own.name: own.curves for own in shell_scene(mixed, None, 0.0).lines}
    for name, direction in (("fibres", FIBRES), ("stiffeners", BLADES)):
        points = np.vstack(lines[name])
        assert points[:, 0].max() < 0.5  # the metal has neither
        chords = np.vstack([np.diff(curve[:, :2], axis=0) for curve in lines[name]])
        assert np.linalg.norm(chords, axis=1).max() > 5e-3
        assert chords @ (direction[1], -direction[0]) == pytest.approx(0, abs=1e-9)
    heights = np.vstack(lines["stiffeners"])[:, 2]
    assert -heights.min() > 5 * heights.max()


def test_each_face_has_the_colour_of_its_mode(compressed):
    (image,) = compressed.plot(field="mode", view=(90, -90)).axes[0].images
    pixels = np.asarray(image.get_array())[..., :3].astype(float)
    height, width, _ = pixels.shape
    colours = mode_colours(["local buckling", "yield"])
    for share, colour in zip((0.25, 0.75), colours.values(), strict=True):
        found = pixels[height // 2, int(share * width)]
        expected = np.array(to_rgb(colour))
        assert found / found.max() == pytest.approx(expected / expected.max(), abs=0.03)


def test_an_unknown_field_is_answered_with_the_modes_and_sizes(compressed):
    compressed.plot(field="crippling")
    with pytest.raises(gf.GoldfishError, match=r"no field 'cripling'.*'failure'"):
        compressed.plot(field="cripling")


def test_vtk_has_the_directions_and_sizes(mixed, tmp_path):
    mixed.solve().write(tmp_path / "a.vtu")
    grid = grid_of(tmp_path / "a.vtu")
    x = vtk_to_numpy(grid.GetPoints().GetData())[:, 0]
    expected = {
        "fibre_direction": FIBRES,
        "stiffener_direction": BLADES,
        "stiffener_side": (0, 0, -1),
        "height": 0.04,
    }
    for name, value in expected.items():
        found = vtk_to_numpy(grid.GetPointData().GetArray(name))
        assert found[x < 0.49] - value == pytest.approx(0, abs=1e-9), name
        assert not np.nan_to_num(found[x > 0.51]).any(), name
    stress = vtk_to_numpy(grid.GetPointData().GetArray("von_mises"))
    assert np.isnan(stress[x < 0.49]).all()
    assert np.isfinite(stress[x > 0.51]).all()


def test_vtk_has_each_mode_and_the_one_that_governs(compressed, tmp_path):
    compressed.write(tmp_path / "a.vtu")
    grid = grid_of(tmp_path / "a.vtu")
    x = vtk_to_numpy(grid.GetPoints().GetData())[:, 0]
    for name in ("failure", "failure_yield"):
        found = vtk_to_numpy(grid.GetPointData().GetArray(name))
        assert found[x > 0.51].mean() == pytest.approx(FORCE / SKIN / 400e6, rel=0.02)
    names = ("mode_local_buckling", "mode_yield")
    numbers = np.array([grid.GetFieldData().GetArray(name).GetValue(0) for name in names])
    mode, patch = (vtk_to_numpy(grid.GetCellData().GetArray(name)) for name in ("mode", "patch"))
    assert mode.tolist() == numbers[patch].tolist()


def test_the_table_beside_a_cad_file_has_the_sections(tmp_path):
    panel = replace(PANEL, skin=replace(WING_SKIN, direction=(0.8, 0.6, 0)))
    shell = gf.Shell(HALVES, [panel, ALUMINIUM], [2e-3, 3e-3])
    shell.write(tmp_path / "a.step", unit="m")
    (table,) = tmp_path.glob("*.csv")
    first, second = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    expected = {
        "pitch_m": 0.1,
        "height_m": 0.04,
        "web_m": 3e-3,
        "length_m": 1,
        "side_z": -1,
        "direction_y": 0.6,
        "angle_1_deg": -45,
        "fraction_3": 0.1119,
    }
    assert {name: float(first[name]) for name in expected} == pytest.approx(expected)
    assert (first["section"], second["section"]) == ("Stiffened", "Isotropic")
    assert not any(second[name] for name in expected)
    assert gf.read_thickness(table) == [2e-3, 3e-3]


def test_many_rows_are_printed_and_reported_by_their_worst(tmp_path):
    count = 24
    strips = gf.Geometry(gf.plate(2.4, 0.2)[0].split(u=np.arange(1, count) / count)).refine(
        elements=1
    )
    loads = [gf.LineLoad(gf.at(x=2.4), (0, 0, -10))]
    shell = gf.Shell(strips, WING_SKIN, 0.01, [gf.Clamp(gf.at(x=0))], loads)
    variables = [gf.PatchThickness((1e-3, 0.1), shared=True)]
    result = gf.Problem(shell, variables, gf.Mass(), [gf.MaxFailure(each=True) <= 1]).optimize()
    check = result.check()
    assert (len(result.constraints), len(check.rows)) == (count, count + 1)
    for text in (str(result), str(check)):
        assert len(text.splitlines()) < 16
        assert "<= 1 on patch 0 " in text  # at the root
        assert "on patch 23" not in text
        assert "These have the least margin" in text
    assert "in ply strength of ply" in str(result)
    result.report(tmp_path / "a.html", check=check)
    page = (tmp_path / "a.html").read_text("utf-8")
    for words in ("on patch 23", "Directions of the fibres", "ply strength of"):
        assert words in page
