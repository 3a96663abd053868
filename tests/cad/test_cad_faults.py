"""The shared files that each hold one thing which OpenCASCADE drops or misplaces."""

import numpy as np
import pytest
from reading import read, spans
from shapes import bounded_plane, polygon

import goldfish as gf
from goldfish.cad.kernel.audit import lost_loop

ROOT_HALF = np.sqrt(0.5)


@pytest.mark.parametrize(
    ("name", "area", "low", "high"),
    [
        ("scaled_instance.igs", 4, (3, 0, 0), (5, 2, 0)),
        ("array.igs", 7, (0, 0, 0), (5, 3, 1)),
        ("referenced_surface.igs", 3, (0, 0, 0), (2, 1, 1)),
        ("chained_matrices.igs", 2, (0, 0, 5), (1, 0, 7)),
        ("rounded_rotation.igs", 2, (0, 0, 5), (2, ROOT_HALF, 5 + ROOT_HALF)),
        ("moved_trimmed_face.igs", 1, (0, 0, 5), (1, 1, 5)),
        ("parameter_range.igs", 3, (0, 0, 0), (2, 1, 1)),
        ("model_scale.igs", 8, (0, 0, 0), (4, 2, 0)),
        ("unit_yard.igs", 2 * 0.9144**2, (0, 0, 0), (1.8288, 0.9144, 0)),
        ("cp1252_name.igs", 2, (0, 0, 0), (2, 1, 0)),
        ("cp1252_title.igs", 2, (0, 0, 0), (2, 1, 0)),
        ("external_only.stp", 4, (0, 0, 0), (2, 1, 1)),
        ("external_mixed.stp", 3, (0, 0, 0), (2, 1, 1)),
    ],
)
def test_read_rightly_and_without_a_warning(cad, name, area, low, high):
    assert spans(gf.read_cad(cad / "faults" / name), area, low, high)


@pytest.mark.parametrize(
    ("name", "kept", "words"),
    [
        ("unplaced_subfigure.igs", [True, False], "Face 1 cannot be used.*No instance"),
        ("hidden_surfaces.igs", [True, False, False], "Face 1.*blanked.*Face 2.*construction"),
        ("datum_face.stp", [True, False], r"Face 1 \('datum 0'\).*supplemental"),
    ],
)
def test_what_is_no_part_of_the_model_keeps_its_number(cad, name, kept, words):
    geometry = read(cad / "faults" / name, words)
    assert geometry.area == pytest.approx(2)
    assert [bool(face.patches) for face in geometry.faces] == kept
    with pytest.raises(gf.CadError, match=r"No face.*can be used.*no part of the model"):
        gf.read_cad(cad / "faults" / name, faces=1)


def test_a_name_in_another_encoding(cad):
    assert gf.read_cad(cad / "faults/cp1252_name.igs").faces[0].name == "Flügel"


def test_a_damaged_hole_is_refused(cad):
    with pytest.raises(gf.CadError, match=r"Face 0 .* line 999"):
        gf.read_cad(cad / "faults/damaged_hole.igs")


def test_both_remedies_for_a_bad_face_work(cad):
    path = cad / "faults/unbounded_plane.igs"
    with pytest.raises(gf.CadError, match=r"Face 1 .*no boundary.*skip_bad=True.*faces="):
        gf.read_cad(path)
    assert gf.read_cad(path, faces=[0]).area == pytest.approx(2)
    assert read(path, "Face 1 cannot be used", skip_bad=True).area == pytest.approx(2)


def test_a_file_without_a_unit(cad):
    assert gf.read_cad(cad / "faults/no_unit.stp", unit="m").area == pytest.approx(2)
    assert read(cad / "faults/no_unit.stp", "no length unit.*unit=").area == pytest.approx(2e-6)


@pytest.mark.parametrize("ending", ["igs", "step"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_an_editor_may_change_the_encoding(tmp_path, ending, encoding):
    names = ["Flügel,", "€ 5; größer,, ü", "é" * 20]
    patches = [gf.plate(origin=(0, 0, k))[0].replace(name=name) for k, name in enumerate(names)]
    path = tmp_path / f"Träger.{ending}"
    gf.Geometry(patches).write(path, "m")
    path.write_text(path.read_text("utf-8"), encoding)
    geometry = gf.read_cad(path)
    assert [face.name for face in geometry.faces] == names
    assert geometry.area == pytest.approx(3)


def test_a_face_is_held_against_its_declared_loops():
    outline = [(0, 0), (40, 0), (40, 40), (0, 40)]
    outer = np.c_[outline, np.zeros(4)] / 10
    inner = outer / 4 + (1, 1, 0)
    faces = [bounded_plane(polygon(outline))]
    assert not lost_loop(faces, [outer], [10], suspect=True)
    assert "Only 1 of its 2 loops" in lost_loop(faces, [outer, inner], [10], suspect=False)
    assert "loop 1 of 1" in lost_loop(faces, [inner], [10], suspect=True)
