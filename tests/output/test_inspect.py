"""The command ``goldfish inspect``: what it marks, and that the line it ends with works."""

import pytest
from models import STEEL, strips

import goldfish as gf
from goldfish.cli import main

pytestmark = pytest.mark.filterwarnings(r"ignore:\w+\.\w+. :goldfish.GoldfishWarning")


@pytest.fixture
def inspect(tmp_path, capsys, monkeypatch):
    """What the command prints for a file, and what its last line reads."""
    monkeypatch.chdir(tmp_path)

    def run(file, *options):
        assert main(["inspect", str(file), *options]) == 0
        assert (tmp_path / f"{file.stem}.png").read_bytes().startswith(b"\x89PNG")
        output = capsys.readouterr().out
        return output, eval(output.splitlines()[-1], {"gf": gf})

    return run


def test_it_reports_what_a_file_holds(cad, inspect):
    options = "--unit", "inch", "--faces", "0,12-17,78-92"
    output, geometry = inspect(cad / "paper/evtol_aircraft.igs", *options)
    expected = [
        "Labelled unit: m, read as inch",
        "Faces: 22",
        "Fitted anew",
        "Junctions: 87",
        "gap",
    ]
    assert all(text in output for text in [*expected, "Loose parts: 1\n  patch 0\n"])
    assert geometry[1:].area == pytest.approx(12.421, rel=1e-3)


def test_it_marks_a_bad_face_and_goes_on(cad, inspect):
    output, geometry = inspect(cad / "faults/unbounded_plane.igs")
    rows = output.split("Faces: ")[1].split("\n\n")[0].splitlines()[1:]
    assert ["BAD" in row for row in rows] == [k == 1 for k in range(len(geometry.faces))]
    assert "skip_bad=True" in output.splitlines()[-1]


@pytest.mark.parametrize("ending", ["igs", "stp"])
def test_it_points_a_thin_solid_to_its_midsurfaces(cad, inspect, ending):
    output, geometry = inspect(cad / f"faults/solid_bracket.{ending}")
    assert "thin, about 0.002 m" in output
    assert (geometry.area, *geometry.thickness) == pytest.approx([0.0098, 0.002, 0.002], rel=0.01)


def test_it_shows_repairs_and_closes_a_gap_that_cuts_a_part_off(tmp_path, inspect):
    a, b, c = strips(3)
    more = [gf.plate(1, 1, origin=(1.002, 0, 0))[0], gf.plate(1e-4, 1e-4, origin=(0, 0, 0.2))[0]]
    gf.Geometry([a, b.flipped(), c, *more]).write(tmp_path / "a.step")
    output, geometry = inspect(tmp_path / "a.step")
    assert all(
        text in output for text in (", reversed", "specks", "Near misses: 1", "Loose parts: 1")
    )
    shell = gf.Shell(geometry.refine(), STEEL, 0.01, [gf.Clamp(gf.at(x=0))], [gf.Pressure(1)])
    assert shell.solve().reaction[2] == pytest.approx(-2)


def test_it_explains_a_bad_file(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "none.igs")]) == 1
    assert "does not exist" in capsys.readouterr().err
