"""Reading IGES and STEP: public files, and files that OpenCASCADE writes here."""

import numpy as np
import pytest
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
from OCP.gp import gp_Ax3, gp_Cylinder
from shapes import save

import goldfish as gf


@pytest.fixture(params=["igs", "step"])
def trough(request, tmp_path):
    """A file with a third of a cylinder of radius 200 mm and length 500 mm."""
    face = BRepBuilderAPI_MakeFace(gp_Cylinder(gp_Ax3(), 200.0), 0, 2 * np.pi / 3, 0, 500).Face()
    return save(face, tmp_path / f"trough.{request.param}")


@pytest.mark.parametrize(
    ("unit", "metres"),
    [(None, 1e-3), ("mm", 1e-3), ("cm", 1e-2), ("m", 1), ("inch", 0.0254), ("ft", 0.3048)],
)
def test_lengths_come_in_metres(trough, unit, metres):
    geometry = gf.read_cad(trough, unit=unit)
    assert geometry.area == pytest.approx(2 * np.pi / 3 * 200 * 500 * metres**2, rel=1e-8)
    radii = np.hypot(*geometry[0](np.linspace(0, 1, 9), 0.3).T[:2])
    assert radii == pytest.approx(200 * metres, rel=1e-8)
    assert geometry[0].normal(0.5, 0.5) @ geometry[0](0.5, 0.5) > 0


@pytest.mark.parametrize("share", [0.1, 0.3, 0.6, 0.97])
def test_a_cut_off_file_is_refused(trough, share):
    data = trough.read_bytes()
    trough.write_bytes(data[: int(share * len(data))])
    with pytest.raises(gf.CadError, match=f"{trough.name}.*cut off"):
        gf.read_cad(trough)


def test_a_file_with_lines_missing_is_refused(trough):
    lines = trough.read_bytes().splitlines(keepends=True)
    lost = next(
        k for k, line in enumerate(lines) if line.startswith(b"120,") or b"CYLINDRICAL" in line
    )
    trough.write_bytes(b"".join(lines[:lost] + lines[lost + 1 :]))
    with pytest.raises(gf.CadError, match=r"cut short|damaged"):
        gf.read_cad(trough)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"solid wing\nfacet normal 0 0 1\n", "neither an IGES nor a STEP"),
        (bytes(range(256)) * 9, "neither an IGES nor a STEP"),
        (b"ISO-10303-21;\nHEADER;\nENDSEC;\nDATA;\nENDSEC;\nEND-ISO-10303-21;", "surfaces|damaged"),
    ],
)
def test_what_is_no_cad_file_is_refused(tmp_path, content, message):
    path = tmp_path / "wing.igs"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(gf.CadError, match=message):
        gf.read_cad(path)


def test_bad_arguments_are_refused(trough):
    with pytest.raises(gf.CadError, match=r"'furlong' is unknown.*'inch'"):
        gf.read_cad(trough, unit="furlong")
    with pytest.raises(gf.CadError, match=r"no face 1\. Give a position from 0 to 0"):
        gf.read_cad(trough, faces=[1])
    with pytest.raises(gf.CadError, match="cannot be read"):
        gf.read_cad(trough.parent)


@pytest.mark.parametrize(
    ("name", "patches", "junctions", "dofs"),
    [("arch", 4, 3, 1086), ("tube", 4, 4, 1035), ("t_beam", 2, 1, 717), ("plate", 6, 5, 1449)],
)
def test_the_papers_models(cad, capfd, name, patches, junctions, dofs):
    geometry = gf.read_cad(cad / f"paper/{name}.igs", unit="m")
    assert (len(geometry), len(geometry.junctions)) == (patches, junctions)
    assert gf.Shell(geometry, gf.Isotropic(1, 0), 0.01).dofs == dofs
    assert capfd.readouterr() == ("", "")


def test_a_step_file_in_feet(cad):
    path = cad / "exporters/openvsp_unsplit_wing_thick_te.stp"
    assert gf.read_cad(path).area == pytest.approx(6.494109, rel=1e-4)
    assert gf.read_cad(path, unit="m").area == pytest.approx(6.494109 / 0.3048**2, rel=1e-4)


def test_faces_are_picked_by_position_or_name(cad):
    path = cad / "exporters/openvsp_fish.stp"
    whole = gf.read_cad(path)
    picked = gf.read_cad(path, faces=[whole[5].name])
    assert [patch.name for patch in picked] == [p.name for p in whole if p.name == whole[5].name]
    assert np.array_equal(gf.read_cad(path, faces=[5, 2])[1].points, whole[2].points)


def test_the_faces_may_be_an_iterator_which_can_be_read_only_once(tmp_path):
    gf.Geometry([*gf.plate(1, 1), *gf.plate(2, 3, origin=(5, 0, 0))]).write(tmp_path / "two.igs")
    assert gf.read_cad(tmp_path / "two.igs", faces=iter([1])).area == pytest.approx(6)
