"""The problems of Zhao, Hwang and Chen (arXiv 2407.00185), and a strip with a closed form."""

import numpy as np
import pytest
from sliding import crossing_plates, energy_problem, strip_on_ribs, t_beam

import goldfish as gf

REMESHED = "meshed anew"
FLANGES = {
    "T-beam": (0.0, 0.05808, 0.1187, 0.02785),
    "Curved flange": (0.3, 0.05455, 0.0703, 0.03237),
}


@pytest.mark.parametrize("name", FLANGES)
def test_the_first_energy_and_its_slope(verify, name):
    rise, energy, slope, _ = FLANGES[name]
    problem = energy_problem(t_beam(0.5, rise), gf.Slide(1, "x", (-1.4, 0.4)))
    verify(f"{name}, sliding: first energy", problem.objective([0]), energy, REMESHED, rel=5e-3)
    verify(f"{name}, sliding: its slope", problem.gradient([0])[0], slope, REMESHED, rel=0.01)


@pytest.mark.parametrize("start", [0.5, -0.8])
@pytest.mark.parametrize("name", FLANGES)
def test_a_web_slides_to_the_middle(verify, name, start):
    rise, _, _, least = FLANGES[name]
    slide = gf.Slide(1, "x", (-0.9 - start, 0.9 - start))
    result = energy_problem(t_beam(start, rise), slide).optimize()
    assert result.success
    verify(f"{name}, from {start}: web's x", start + result.x[0], 0, "symmetry", abs=0.01)
    verify(f"{name}, from {start}: least energy", result.objective, least, REMESHED, rel=5e-3)
    web = result.shell.geometry[1]
    assert web.area == pytest.approx(20, rel=1e-6)
    assert web(0.5, 1)[2] == pytest.approx(rise, abs=1e-4)


@pytest.mark.parametrize("start", [0.5, -0.8])
def test_a_web_that_may_bend_ends_upright(start):
    shell = t_beam(start, 0.3)
    block = gf.FFDBlock.around(shell.geometry[[1]], 1, (1, 1, 3), margin=0.01)
    shape = gf.FFDShape(block, "x", align="xy", sliding=True)
    result = energy_problem(shell, shape, subject_to=[gf.Volume().unchanged()]).optimize()
    assert result.success
    assert abs(result.shell.geometry[1].points[..., 0]).max() < 0.01
    assert result.objective == pytest.approx(FLANGES["Curved flange"][3], rel=5e-3)


@pytest.mark.parametrize("start", [(0.1, 0.7), (0.35, 0.9)])
def test_two_ribs_level_a_strip(verify, start):
    result = energy_problem(strip_on_ribs(*start), gf.Slide([1, 2], "x", (-0.3, 0.3))).optimize()
    assert result.success
    a = (6**0.5 - 2) / 2
    rigidity = 1.2e10 * 1e-9 / 12
    energy = 0.2 * (a**5 / 10 + (1 - 2 * a) ** 5 / 720) / (2 * rigidity)
    verify(f"Strip, from {start}: ribs' x", list(start + result.x), [a, 1 - a], "theory", abs=1e-3)
    verify(f"Strip, from {start}: least energy", result.objective, energy, "theory", rel=5e-3)


@pytest.mark.parametrize("end", [(0.6, 0.5), (0.7, 0.55)])
def test_two_crossing_plates_become_a_round_tube(verify, end):
    """Each coordinate keeps its order along a plate.

    Otherwise the overhangs hook back and leave a slit, on which no pressure acts. That shape has a
    fifth less energy than the circle.
    """
    shell = crossing_plates(end)
    blocks = [gf.FFDBlock.around(shell.geometry[[k]], (2, 2, 1), 3) for k in range(2)]
    moves = [(0, "x", "x0", "yz"), (0, "y", "y1", "xz"), (1, "x", "x1", "yz"), (1, "y", "y0", "xz")]
    shapes = [
        gf.FFDShape(blocks[k], axis, pin, align, min_spacing=0, patches=k, sliding=True)
        for k, axis, pin, align in moves
    ]
    result = energy_problem(shell, *shapes).optimize(tolerance=1e-4)
    if end == (0.6, 0.5):
        verify(
            "Crossing plates: first energy", result.initial_objective, 9.34e-5, "theory", rel=0.02
        )
    assert result.success
    assert "ends at an edge" in result.message
    u = np.linspace(0, 1, 21)
    radii = np.array([np.hypot(*patch(u, 0.5).T[:2]) for patch in result.shell.geometry])
    name = f"Crossing plates, from {end}"
    verify(f"{name}: radii", [radii.min(), radii.max()], [1, 1], "theory", rel=0.01)
    verify(f"{name}: least energy", result.objective, np.pi / 2e7, "theory", rel=0.01)


def test_the_ribs_and_spars_of_the_evtol_wing_slide_inside_its_skins(cad):
    faces = [*range(12, 18), 78, 79, 80, 83, 85, 87, 89, 91]
    wing = gf.read_cad(cad / "paper/evtol_aircraft.igs", "inch", faces=faces).refine(size=0.2)
    root = gf.Clamp(gf.where(lambda x, y, z: y < 0.54))
    lift = gf.AreaLoad((0, 0, 500), ["face 12", "face 14"])
    shell = gf.Shell(wing, gf.Isotropic(68e9, 0.35), 3e-3, [root], [lift])
    slides = gf.Slide([6, 7], "x", (-0.1, 0.1)), gf.Slide(range(8, 14), "y", (-0.2, 0.2))
    problem = energy_problem(shell, *slides)
    result = problem.optimize(tolerance=1e-4)
    assert result.success
    assert result.objective < 0.98 * result.initial_objective
    assert len(result.shell.geometry.junctions) == len(wing.junctions)
    assert result.gap < result.initial_gap + 1e-4
    x = result.x / 2
    step = 1e-5 * np.arange(1, 9)
    difference = (problem.objective(x + step) - problem.objective(x - step)) / 2
    assert problem.gradient(x) @ step == pytest.approx(difference, rel=1e-4)
