"""Wing boxes with kinks and tabulated airfoils, against plane geometry and a CAD file."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from running import ROOT

import goldfish as gf

SLAB = [(1, 0), (0.9, 0.05), (0.1, 0.05), (0, 0), (0.1, -0.05), (0.9, -0.05), (1, 0)]
KINKED = np.array([(1, 0.5, 4, 0), (4, 2, 2, 0.3), (7, 2.5, 2, 0.3), (11, 5, 1, 1.5)])

# Two parabolas, which the cubics of a skin hold exactly.
X = np.linspace(0, 1, 51)
UPPER = np.column_stack([X, 0.3 * X * (1 - X)])
LOWER = np.column_stack([X, -0.1 * X * (1 - X)])
SELIG = np.vstack([UPPER[::-1], LOWER[1:]])
LEDNICER = np.vstack([UPPER, LOWER])
CHORD_ERROR = 0.6 * 0.02**2 / 8
"""Of straight lines between the points: z'' h² / 8."""


def samples(patch):
    return patch(*np.meshgrid(*[np.linspace(0, 1, 7)] * 2)).reshape(-1, 3)


def in_section(points, planform):
    """Chord fractions, and heights over the chord."""
    x, y, z = points.T
    nose, chord, height = (np.interp(y, planform[:, 0], planform[:, k]) for k in (1, 2, 3))
    return (x - nose) / chord, (z - height) / chord


def assert_parabolic_skins(wing, planform):
    for name, factor in (("upper skin", 0.3), ("lower skin", -0.1)):
        for patch in wing[[name]]:
            x, z = in_section(samples(patch), planform)
            assert z == pytest.approx(factor * x * (1 - x), abs=CHORD_ERROR)


def assert_parabolic_airfoil(airfoil):
    planform = np.array([(0, 0, 2, 0), (5, 1, 1, 0)])
    assert_parabolic_skins(gf.wing_box(planform=planform, airfoil=airfoil, ribs=1), planform)


def test_two_rows_are_a_trapezoid():
    rows = gf.wing_box(planform=[(0, 0, 2), (8, 8, 0.5)])
    for ours, other in zip(rows, gf.wing_box(8, 2, taper=0.25, sweep=45), strict=True):
        assert ours.points == pytest.approx(other.points)


def test_kinks_need_no_ribs():
    wing = gf.wing_box(planform=KINKED, airfoil=SELIG, ribs=[0, 0.5, 1])
    assert [rib(0, 0)[1] for rib in wing["rib"]] == pytest.approx([1, 6, 11])
    assert [skin(0, 1)[1] for skin in wing["upper skin"]] == pytest.approx([4, 6, 7, 11])
    assert_parabolic_skins(wing, KINKED)
    for name, fraction in (("front spar", 0.15), ("rear spar", 0.65)):
        for patch in wing[name]:
            assert in_section(samples(patch), KINKED)[0] == pytest.approx(fraction)
    # 4 corners in each bay, 4 edges across each of 3 inner ends, and 4 on each side of a rib.
    assert len(wing.junctions) == 4 * 4 + 3 * 4 + 4 * 4


def test_a_cranked_slab_has_the_area_of_its_parallelograms():
    planform = [(0, 0, 1), (4, 0, 1), (8, 3, 1)]
    wing = gf.wing_box(planform=planform, airfoil=SLAB, ribs=3)
    assert wing.area == pytest.approx(2 * 0.5 * 8 + 2 * 0.1 * (4 + 5) + 3 * 0.05)


def test_a_rib_that_all_but_meets_a_kink_leaves_no_sliver():
    wing = gf.wing_box(planform=[(0, 0, 2), (3, 0, 2), (9, 2, 1)], ribs=[0.333, 1])
    assert len(wing.faces) == 2 * 4 + 2
    assert wing["rib"][0](0, 0)[1] == pytest.approx(3)


@pytest.mark.parametrize("holes", [0, 1])
def test_spars_are_straight_while_the_skins_follow_the_airfoil(holes):
    planform = KINKED[:2]
    spars = np.array([(0.45, 0.55, 0.75), (0.15, 0.4, 0.75)])
    wing = gf.wing_box(planform=planform, airfoil=SELIG, spars=spars, ribs=[0.8], holes=holes)
    assert_parabolic_skins(wing, planform)
    ends = planform[:, [1]] + planform[:, [2]] * spars
    for name, (root, tip) in zip(("front", "middle", "rear"), ends.T, strict=True):
        for patch in wing[f"{name} spar"]:
            x, y, _ = samples(patch).T
            assert x == pytest.approx(root + (tip - root) * (y - 1) / 3)
    at_rib = ends[0] + 0.8 * (ends[1] - ends[0])
    assert wing[["rib"]].bounds[:, 0] == pytest.approx(at_rib[[0, -1]], abs=1e-4)
    assert not wing.near_misses


TABLES = {
    "Selig": SELIG,
    "lower side first": SELIG[::-1],
    "repeated points": np.repeat(SELIG, 2, axis=0),
    "open edge": np.vstack([(1, 0.002), SELIG[1:-1], (1, -0.002)]),
    "closed blunt edge": np.vstack([(0.999, 0.002), SELIG[1:-1], (1, -0.002), (0.999, 0.002)]),
    "percent, with 100 points after (100, 0)": 100 * SELIG,
    "millimetres, shifted": 350 * SELIG + (40, 0),
    "Lednicer": LEDNICER,
    "Lednicer with its counts": np.vstack([(51, 51), LEDNICER]),
    "each side forward": LEDNICER[::-1],
    "from the nose and back": np.vstack([UPPER, LOWER[::-1]]),
}


@pytest.mark.parametrize("name", TABLES)
def test_airfoil_points_are_taken_as_people_have_them(name):
    assert_parabolic_airfoil(TABLES[name])


def test_airfoil_files(tmp_path):
    def lines(points, between):
        return "".join(f" {x:.6f}{between}{z:.6f}\n" for x, z in points)

    files = {
        "selig.dat": "NACA 0012 IT IS NOT\n" + lines(SELIG, "\t") + "\nA note.\n",
        "lednicer": f"Title\n 51. 51.\n\n{lines(UPPER, ' ')}\n# lower\n{lines(LOWER, ' ')}",
        "table.csv": "\ufeff" + lines(SELIG, ","),
    }
    for name, text in files.items():
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        assert_parabolic_airfoil(path)
        assert_parabolic_airfoil(str(path))
    for text, message in (("1 0\n0.5 O.1\n0 0\n", "Line 2 of"), ("Title\n", "has no points")):
        path.write_text(text)
        with pytest.raises(gf.ModelError, match=message):
            gf.wing_box(airfoil=path)


REFUSED = {
    "place of span, sweep": {"planform": KINKED, "span": 10, "sweep": 0},
    r"shape \(1, 4\)": {"planform": KINKED[:1]},
    r"shape \(4, 2\)": {"planform": KINKED[:, :2]},
    "all of one length": {"planform": [(0, 0, 2), (5, 1, 1, 0)]},
    "y must rise, but 4 follows 4": {"planform": KINKED[[0, 1, 1, 2]]},
    "chord at y = 5 must be positive": {"planform": [(0, 0, 2), (5, 1, 0)]},
    "sweep or dihedral of 89.7°": {"planform": [(0, 0, 2), (5, 1000, 1)]},
    "the limit is 20,000": {"planform": [(y, 0, 1) for y in range(5000)]},
    "spars need 4 rows": {"planform": KINKED, "spars": [(0.2, 0.6)] * 2},
    "spars must be rising": {"spars": [(0.2, 0.6), (0.6, 0.2)]},
    r"shape \(2, 101\)": {"airfoil": SELIG.T},
    "no chord": {"airfoil": SELIG * (0, 1)},
    "runs only from": {"airfoil": UPPER},
    "turns back at 0.42": {"airfoil": SELIG[[*range(29), 30, 29, *range(31, 101)]]},
    "absent.dat cannot be read": {"airfoil": "absent.dat"},
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_refused_with_its_cause(message):
    with pytest.raises(gf.ModelError, match=message):
        gf.wing_box(**REFUSED[message])


@pytest.fixture(scope="module")
def transonic():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "demos/transonic_box.py")))


@pytest.fixture(scope="module")
def transonic_file(transonic, cad):
    return transonic.from_file(cad / "benchmarks/stw_wingbox.stp")


def test_the_built_transonic_box_has_the_benchmarks_panels(transonic):
    box = transonic.built()
    parts = transonic.parts(box)
    assert [len(faces) for faces in parts.values()] == [22, 22, 44, 23]
    for part, name in (("upper skin", "upper skin"), ("lower skin", "lower skin"), ("ribs", "rib")):
        assert tuple(parts[part]) == box.face_numbers(name)
    assert box.bounds[:, :2] == pytest.approx(np.array([(1.497, 0.001), (8.475, 13.999)]), abs=1e-3)


def test_the_built_transonic_box_lies_on_the_files(transonic, transonic_file):
    assert transonic.parts(transonic_file) == {
        "upper skin": list(range(0, 44, 2)),
        "lower skin": list(range(1, 44, 2)),
        "spars": list(range(44, 88)),
        "ribs": list(range(88, 111)),
    }
    box = transonic.built()
    assert box.area == pytest.approx(transonic_file.area, rel=5e-3)
    # A millimetre is a sixth of the benchmark's skin.
    for patch in transonic_file:
        assert box.nearest(patch(0.3, 0.6))[1] < 1e-3


def test_the_built_transonic_box_is_as_stiff_as_the_files(transonic, transonic_file):
    def compliance(box):
        supports = [gf.Symmetry(gf.at(y=0.001), "y"), gf.Pin(gf.at(y=1.5), "xz")]
        # The lower skin's normal points down in both.
        loads = [gf.Pressure(-30e3, patches=transonic.parts(box)["lower skin"])]
        mesh = box.refine(elements=2, refit=True)
        shell = gf.Shell(mesh, gf.Isotropic(E=70e9, nu=0.3), 10e-3, supports, loads)
        return 2 * shell.solve().internal_energy

    expected = compliance(transonic_file)
    assert compliance(transonic.built()) == pytest.approx(expected, rel=0.02)
