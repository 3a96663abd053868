"""Hairline faces, doubled control rows and shallow folds, against beam theory."""

import numpy as np
import pytest
from models import cantilever, polyline_sheet, refined, stiffest

import goldfish as gf

BEAM = gf.Isotropic(E=200e9, nu=0, density=7850)
SAG = 100 / 3 / (200e9 * 0.01**3 / 12)
HERTZ = 1.875104**2 / 2 / np.pi * (200e9 * 0.01**2 / 12 / 7850) ** 0.5
CUBIC = [0, 0, 0, 0, 1, 1, 1, 1]


def strip(*cuts, tolerance=None):
    ends = zip((0, *cuts), (*cuts, 1), strict=True)
    parts = [refined(gf.plate(b - a, 0.2, origin=(a, 0, 0))[0], (5, 2)) for a, b in ends]
    return gf.Geometry(parts, tolerance)


@pytest.mark.parametrize("width", [1e-8, 1e-6, 2e-5, 1.9e-4, 2.2e-4, 1e-3])
@pytest.mark.parametrize("tolerance", [None, 1e-9])
def test_a_hairline_face_changes_nothing(width, tolerance):
    geometry = strip(0.5, 0.5 + width, tolerance=tolerance)
    loads = {"bend": [gf.LineLoad(gf.at(x=1), (0, 0, -100))]}
    loads["push"] = [gf.LineLoad(gf.at(x=1), (-1, 0, 0))]
    shell = cantilever(geometry, [0.01] * 3, BEAM, loads)
    assert shell.solve("bend").max_displacement == pytest.approx(SAG, rel=2e-3)
    assert shell.solve("bend").max_von_mises == pytest.approx(6e6, rel=2e-3)
    assert shell.modes().frequencies == pytest.approx([HERTZ], rel=2e-3)
    euler = np.pi**2 / 4 * 200e9 * 0.01**3 / 12
    assert shell.buckling(1, "push").factors == pytest.approx([euler], rel=2e-3)


def test_the_edges_of_a_hairline_face_can_be_held_and_loaded(tmp_path):
    geometry = strip(1e-5, 2e-5, 1 - 1e-5)
    supports, loads = [gf.Clamp(gf.edge(0, "u0"))], [gf.LineLoad(gf.edge(3, "u1"), (0, 0, -100))]
    loads.append(gf.Pressure(0, patches=list(geometry)))
    shell = gf.Shell(geometry, BEAM, 0.01, supports, loads)
    assert shell.solve().max_displacement == pytest.approx(SAG, rel=2e-3)
    assert "Left out" in shell.geometry.notes[-1]
    stiffest(shell, gf.PatchThickness((1e-3, 1))).optimize().save(tmp_path / "result")
    loaded = gf.load_result(tmp_path / "result")
    assert len(loaded.x) == 4
    again = loaded.shell_after(0)
    assert again.solve().max_displacement == pytest.approx(SAG, rel=2e-3)


def test_a_tiny_element_leaves_no_wrong_frequency():
    plain = refined(gf.plate(1, 0.2)[0], (8, 1))
    knots = np.sort(np.append(plain.knots[0], 0.5 + 1.5e-5 * np.arange(1, 5)))
    x = np.convolve(knots[1:-1], np.ones(3) / 3, "valid")
    points = [[(a, y, 0) for y in np.linspace(0, 0.2, 4)] for a in x]
    shell = cantilever(gf.Geometry([gf.Patch(points, (knots, CUBIC), 3)]), material=BEAM)
    assert shell.modes().frequencies == pytest.approx([HERTZ], rel=3e-4)


def with_rows(rows):
    x, y = np.meshgrid(rows, np.linspace(0, 0.2, 4), indexing="ij")
    first = gf.Patch(np.dstack([x, y, 0 * x]), (CUBIC, CUBIC), 3)
    return gf.Geometry([first, *gf.plate(0.5, 0.2, origin=(0.5, 0, 0))])


@pytest.mark.parametrize("gap", [0, 1e-6, 1e-3, 0.01, 0.06])
@pytest.mark.parametrize("size", [0.2, 0.05])
def test_doubled_control_rows_at_a_junction_and_at_a_clamp(gap, size):
    for rows in ([0, 0.2, 0.5 - gap, 0.5], [0, gap, 0.3, 0.5], [0, gap, 0.5 - gap, 0.5]):
        solution = cantilever(with_rows(rows).refine(size=size), material=BEAM).solve()
        assert solution.max_displacement == pytest.approx(SAG, rel=2e-3)
        assert solution.max_von_mises == pytest.approx(6e6, rel=0.01)
        assert solution.stress_at((0.5, 0.1, 0)) == pytest.approx(3e6, rel=0.01)


def test_doubled_rows_that_were_not_refined_get_a_warning():
    first, second = with_rows([0, 0.2, 0.499, 0.5])
    with pytest.warns(gf.GoldfishWarning, match=r"nearly coincide in patch 0.*refine"):
        cantilever(gf.Geometry([first, refined(second, 2)]))


def folded(degrees):
    """A shallow zigzag, whose folds run along y."""
    rise = np.tan(np.radians(degrees / 2)) / 3
    return polyline_sheet([(0, 0), (1 / 3, rise), (2 / 3, 0), (1, rise)])


def sag(geometry, thickness):
    supports, loads = [gf.Clamp(gf.at(y=0))], [gf.AreaLoad((0, 0, -100))]
    return gf.Shell(geometry, BEAM, thickness, supports, loads).solve().max_displacement


@pytest.mark.parametrize("degrees", [1, 7.5])
@pytest.mark.parametrize("mesh", [{"size": 0.1}, {"elements": 6}])
def test_a_kink_that_cannot_be_smoothed_within_the_tolerance_is_split(degrees, mesh):
    one = gf.Geometry([folded(degrees)]).refine(**mesh, tolerance=1e-6)
    three = gf.Geometry(folded(degrees).split(u=[1 / 3, 2 / 3])).refine(**mesh)
    assert (len(one.faces), len(one), one.deviation <= 1e-6) == (1, 3, True)
    assert sag(one, 1e-3) == pytest.approx(sag(three, 1e-3), rel=1e-6)


def test_smoothing_by_more_than_half_the_thickness_gets_a_warning_whose_remedy_works():
    smoothed = gf.Geometry([folded(7.5)]).refine(size=0.1)
    assert sag(smoothed, 2.1 * smoothed.deviation) > 0
    for geometry in (smoothed, gf.Geometry(list(smoothed))):
        with pytest.warns(gf.GoldfishWarning, match="smoothed patch 0.*tolerance=2e-05"):
            sag(geometry, 2e-4)
    assert sag(gf.Geometry([folded(7.5)]).refine(size=0.1, tolerance=2e-5), 2e-4) > 0


def test_a_tolerance_that_is_missed_for_another_reason_gets_a_warning():
    net = [[(x, y, (-1) ** x) for y in (0, 1)] for x in range(4)]
    wave = gf.Patch(net, (CUBIC, [0, 0, 1, 1]), (3, 1))
    with pytest.warns(gf.GoldfishWarning, match="does not reach the tolerance of 1e-12"):
        gf.Geometry([wave]).refine(2, elements=1, tolerance=1e-12, refit=True)


def test_the_position_of_a_patch_is_not_taken_for_the_number_of_a_face():
    bent = polyline_sheet([(0, 0), (1, 0), (1, 1)])
    geometry = gf.Geometry([bent, *gf.plate(3, 1, origin=(1, 0, 1))]).refine(size=0.5)
    for number in (0, 1, -2):
        with pytest.warns(gf.GoldfishWarning, match=rf"geometry.face\({number}\)"):
            geometry[number]
    with pytest.warns(gf.GoldfishWarning, match="position of a patch"):
        geometry.indices(geometry.junctions[0].patches)
    assert [geometry.face(k).area for k in range(2)] == pytest.approx([2, 3])
    assert [geometry[k].area for k in (2, -1, *geometry.faces[0].patches)] == pytest.approx(
        [3, 3, 1, 1]
    )
