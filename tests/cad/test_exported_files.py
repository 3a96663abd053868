"""Files as CAD programs write them, and the paper's eVTOL wing."""

import re

import numpy as np
import pytest
from running import run

import goldfish as gf

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(Kept faces|Dropped|Reversed):goldfish.GoldfishWarning"
)

AREAS = {
    "openvsp_rectangular_wing.stp": 16.58379,
    "openvsp_fish.stp": 0.4677963,
    "gmsh_occ_fish_mm.stp": 0.4677963,
    "openvsp_unsplit_wing_thick_te.stp": 6.494109,
    "openvsp_777_aircraft.stp": 3469.982,
    "pygeo_c172_wing.igs": 17.016,
    "autodesk_torus_cm.igs": 0.001944588,
}


def read(cad, name):
    return gf.read_cad(cad / "exporters" / name, unit="m" if "c172" in name else None)


@pytest.mark.parametrize("name", AREAS)
def test_each_file_has_its_area_before_and_after_refinement(cad, capfd, name):
    geometry = read(cad, name)
    refined = geometry.refine(size=geometry.size / 30)
    assert (geometry.area, refined.area) == pytest.approx([AREAS[name]] * 2, rel=1e-3)
    assert max(max(patch.degree) for patch in refined) <= 6
    assert not refined.seams or "Given knot lines" in refined.notes[-1]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "span"),
    [
        ("openvsp_rectangular_wing.stp", "y"),
        ("openvsp_unsplit_wing_thick_te.stp", "y"),
        ("pygeo_c172_wing.igs", "z"),
    ],
)
def test_the_wings_solve_and_converge(cad, name, span):
    wing, lift = read(cad, name), gf.AreaLoad((0, 100, 0) if span == "z" else (0, 0, 100))
    found = []
    for size in (wing.size / 45, wing.size / 90):
        supports = [gf.Clamp(gf.at(**{span: 0}))]
        shell = gf.Shell(wing.refine(size=size), gf.Isotropic(70e9, 0.3), 3e-3, supports, [lift])
        found.append(shell.solve().max_displacement)
    assert found[0] == pytest.approx(found[1], rel=0.02)


def test_units_of_one_file_do_not_leak_into_the_next(cad):
    names = ["gmsh_occ_fish_mm.stp", "openvsp_unsplit_wing_thick_te.stp", "gmsh_occ_fish_mm.stp"]
    first, _, again = (read(cad, name).atlas.points for name in names)
    assert np.array_equal(first, again)


@pytest.fixture(scope="module")
def evtol(cad):
    return gf.read_cad(
        cad / "paper/evtol_aircraft.igs", "inch", faces=[*range(12, 18), *range(78, 93)]
    )


def test_the_evtol_wing(evtol, verify):
    wing = evtol.refine(size=0.08)
    verify("eVTOL: patches, area", (len(wing), wing.area), (21, 12.421), "CAD", rel=1e-3)
    joints = len(wing.junctions), len({j.patches for j in wing.junctions})
    verify("eVTOL: junctions, pairs of faces", joints, (87, 85), "CAD", abs=0)
    root, load = gf.Clamp(gf.where(lambda x, y, z: y < 0.54)), gf.AreaLoad((0, 0, 120))
    shell = gf.Shell(wing, gf.Isotropic(68e9, 0.35), 3e-3, [root], [load])
    soft, stiff = (shell.replace(penalty=penalty).solve() for penalty in (1e2, 1e4))
    verify("eVTOL: displacement", stiff.max_displacement, 0.0111, "second solver", rel=0.03)
    verify("eVTOL: energy", stiff.internal_energy, 2.91, "second solver", rel=0.04)
    assert soft.max_displacement == pytest.approx(stiff.max_displacement, rel=0.01)
    assert soft.internal_energy == pytest.approx(stiff.internal_energy, rel=0.01)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_a_dense_skin_is_fitted_to_the_tolerance_with_small_elements_at_its_nose(evtol, tolerance):
    fitted = evtol[1:2].refine(size=0.3, tolerance=tolerance)
    misses = [fitted.nearest(point)[1] for point in evtol[1](0.5, np.linspace(0, 1, 200))]
    lengths = np.linalg.norm(np.diff(fitted[0](0.5, fitted[0].breaks[1]), axis=0), axis=1)
    assert max(misses) <= 1.1 * fitted.deviation <= 1.1 * tolerance
    assert len(lengths) < 47
    assert lengths.min() < lengths.max() / 1.9
    assert f"within {fitted.deviation:.3g}" in fitted.notes[-1]


def savings(output):
    return [float(x) for x in re.findall(r"saves ([\d.]+)%$", output, re.MULTILINE)]


def demo_shell(wing, thickness):
    """The demo's analysis, stated anew."""
    root = gf.where(lambda x, y, z: y < wing.bounds[0, 1] + 0.02)
    material, lift = gf.Isotropic(68e9, 0.35), gf.AreaLoad((0, 0, 120))
    return gf.Shell(wing, material, thickness, [gf.Clamp(root)], [lift])


def written_design(stem):
    """A shell from the CAD file and the thickness table alone, with its junctions found anew."""
    return demo_shell(gf.read_cad(f"{stem}.igs"), gf.read_thickness(f"{stem}.csv"))


def sampled(shell, count=60):
    """Position, thickness and area of the cells of a grid on each patch, by the midpoint rule."""
    u = (np.arange(count) + 0.5) / count
    cells = []
    for patch, values in zip(shell.geometry.patches, shell.thickness, strict=True):
        field = patch.replace(points=np.ones_like(patch.points) * np.asarray(values)[..., None])
        jet = patch.jet(u[:, None], u, rows=3)
        area = np.linalg.norm(np.cross(jet[..., 1, :], jet[..., 2, :]), axis=-1) / count**2
        cells.append(np.dstack([jet[..., 0, :], field(u[:, None], u)[..., 0], area]))
    return np.reshape(cells, (-1, 5)).T


def root_depth(shell):
    _, y, z, _, _ = sampled(shell)
    return np.ptp(z[y < y.min() + 0.1])


def assert_sound(design, start, saving):
    """The design saves what was printed, and keeps the volume, the bounds and the planform."""
    share = design.solve().internal_energy / start.solve().internal_energy
    assert 100 * (1 - share) == pytest.approx(saving, abs=0.01)  # the last printed digit
    assert len(design.geometry.junctions) == len(start.geometry.junctions)
    assert design.geometry.gap < 3e-3  # the sheets' first thickness
    planform = start.geometry.atlas.points[:, :2]
    assert design.geometry.atlas.points[:, :2] == pytest.approx(planform, abs=1e-9)

    _, y, _, thickness, area = sampled(design)
    assert thickness @ area == pytest.approx(3e-3 * start.geometry.area, rel=1e-3)
    assert 1e-3 - 1e-12 < thickness.min() < thickness.max() < 0.05
    # As in the paper, material moves to the root, where the bending moment is largest.
    inboard = y < (y.min() + y.max()) / 2
    inner, outer = (np.average(thickness[half], weights=area[half]) for half in (inboard, ~inboard))
    assert inner > 3e-3 > outer


PAPER_SAVINGS = {1: 49.07, 1e-1: 51.58, 1e-2: 66.45, 1e-3: 83.23, 1e-4: 92.82}


def test_a_short_sweep_of_the_evtol_optimization(cad, evtol, tmp_path):
    options = ["--weights", "1e-2", "1e-4", "--size", "0.25", "--tolerance", "2e-2"]
    output = run("evtol_wing", tmp_path, "--cad", cad / "paper/evtol_aircraft.igs", *options)
    stiff, free = savings(output)
    assert output.count("642, from") == output.count("Success") == 2
    # A weight acts like one a hundred times larger in the paper's code, and elements of 0.25 m in
    # place of 0.1 m weaken it by up to six. So each lies between two of the paper's.
    assert PAPER_SAVINGS[1] < stiff < PAPER_SAVINGS[1e-1]
    assert PAPER_SAVINGS[1e-2] < free < PAPER_SAVINGS[1e-3]

    start = demo_shell(evtol.refine(size=0.25, knot_lines=False), 3e-3)
    assert start.solve().internal_energy == pytest.approx(2.91, rel=0.04)  # a second solver's
    kept, deepened = (written_design(tmp_path / f"wing_{weight}") for weight in (0.01, 0.0001))
    assert_sound(kept, start, stiff)
    assert_sound(deepened, start, free)
    # The paper's shape stays under a large weight; under a small one its root grows deeper.
    assert root_depth(kept) == pytest.approx(root_depth(start), rel=0.1)
    assert root_depth(deepened) > 1.1 * root_depth(kept)


def test_the_evtol_demo_builds_its_own_wing(tmp_path):
    output = run(
        "evtol_wing", tmp_path, "--weights", "1e-2", "--size", "0.3", "--tolerance", "5e-2"
    )
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".igs", ".npz", ".png"]
    start = gf.load_result(tmp_path / "wing_0.01.npz").initial_shell
    design = written_design(tmp_path / "wing_0.01")
    assert_sound(design, start, savings(output)[0])

    # No figure is published for this wing. But the optimum must beat any design that the variables
    # can give, such as this one: ribs and spars at 2 mm, and skins that thin linearly to 1 mm.
    wing = start.geometry
    root, tip = wing.bounds[:, 1]

    def tapered(extra):
        thickness = [
            1e-3 + extra * (tip - p.points[..., 1]) / (tip - root) if "skin" in p.name else 2e-3
            for p in wing.patches
        ]
        return demo_shell(wing, thickness)

    low, high = (tapered(extra).volume for extra in (0, 1e-3))
    by_hand = tapered(1e-3 * (start.volume - low) / (high - low))
    energies = [shell.solve().internal_energy for shell in (design, by_hand, start)]
    assert energies == sorted(energies)
