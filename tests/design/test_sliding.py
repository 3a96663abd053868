"""Faces that slide: where they go, what they give, and how smoothly."""

import pickle

import numpy as np
import pytest
from composites import WING_PLY
from sliding import ALUMINIUM, energy_problem, strip_on_ribs, t_beam, wing

import goldfish as gf
from goldfish.analysis.reshaping import stretches_of
from goldfish.mechanics.fields import POSITION
from goldfish.optimizers.diagnosis import warn_of_gaps

STATIONS = np.array([1.0, 2.0, 3.0])
OUTLINE = [(0, 0), (0.5, 0), (1, 0), (1, 1), (0.5, 1), (0, 1), (0, 0)]


def sliding_wing(turn=None, **options):
    shell, ribs = wing(**options)
    return energy_problem(shell, gf.Slide(ribs, "y", (-0.95, 0.95), turn)), ribs


def points_of(shell, face):
    grid = np.linspace(0, 1, 5)
    return np.vstack([p(grid[:, None], grid).reshape(-1, 3) for p in shell.geometry.face(face)])


@pytest.mark.parametrize(
    "shifts",
    [(0, 0, 0), (0.3, -0.25, 0.05), (-0.6, 0.01, 0.7), (0.9, 0.6, 0.3), (-0.02, -0.8, -0.95)],
)
def test_a_slid_rib_gives_what_one_built_there_gives(shifts):
    problem, ribs = sliding_wing(size=0.125)
    slid = problem.shell_at(shifts)
    built, _ = wing(STATIONS + shifts, size=0.125)

    def values(shell):
        solution = shell.solve()
        static = solution.internal_energy, solution.max_displacement
        return [shell.mass, *static, shell.buckling().factors[0], shell.modes().frequencies[0]]

    assert values(slid) == pytest.approx(values(built), rel=0.01)
    for rib in ribs:
        assert slid.geometry.face(rib).bounds == pytest.approx(
            built.geometry.face(rib).bounds, abs=1e-4
        )
    skins = slice(0, slid.geometry.offsets[ribs[0]])
    assert np.array_equal(slid.design[POSITION][skins], problem.shell.design[POSITION][skins])


@pytest.mark.parametrize(
    "options", [{"spars": (0.15, 0.4, 0.65)}, {"holes": 1}], ids=["across a spar", "with holes"]
)
def test_a_turned_rib_stays_flat_and_joined(options):
    problem, ribs = sliding_wing((-20, 20), **options)
    x = np.array([0.3, -0.2, 0.1, 10, -15, 0])
    slid = problem.shell_at(x)
    for rib, angle in zip(ribs, np.radians(x[3:]), strict=True):
        across = points_of(slid, rib) @ (-np.sin(angle), np.cos(angle), 0)
        assert np.ptp(across) < 1e-3
    assert slid.geometry.gap < problem.shell.geometry.gap + 1e-4
    # A new shell seeks its junctions by itself, and holds them fixed.
    assert slid.replace().solve().internal_energy == pytest.approx(problem.objective(x), rel=2e-3)
    assert problem.check_derivatives(x, step=1e-5).max_error < 1e-5


def test_spars_and_ribs_slide_on_each_other():
    shell, ribs = wing(spars=(0.15, 0.4, 0.65))
    spars = [gf.Slide(name, "x", (-0.2, 0.2)) for name in ("front spar", "middle spar")]
    problem = energy_problem(shell, *spars, gf.Slide(ribs, "y", (-0.5, 0.5)))
    x = np.array([0.1, -0.05, 0.3, -0.2, 0.1])
    slid = problem.shell_at(x)
    assert slid.replace().solve().internal_energy == pytest.approx(problem.objective(x), rel=2e-3)
    front = slid.geometry["front spar"].bounds[0, 0]
    assert front == pytest.approx(0.15 * 2 + 0.1, abs=2e-3)
    assert problem.check_derivatives(x, step=1e-5).max_error < 1e-5


@pytest.mark.parametrize("offset", [0, 1e-6, -1e-3, 0.02])
@pytest.mark.parametrize("place", ["a knot", "a C0 knot", "a seam between patches"])
def test_the_gradient_holds_beside(place, offset):
    if place == "a seam between patches":
        problem, _ = sliding_wing()
        x = np.array([offset, 0, 0])
    else:
        problem = energy_problem(t_beam(0.5, 0.3), gf.Slide(1, "x", (-1.4, 0.4)))
        x = np.array([offset - (1 / 3 if place == "a knot" else 0)])
        assert min(abs(2 * problem.shell.geometry[0].breaks[0] - 1.5 - x + offset)) < 1e-9
    assert problem.check_derivatives(x, step=1e-5).max_error < 1e-5


def test_the_energy_has_no_jump_on_the_way_to_the_next_panel():
    """Each change of it is the integral of its slope, by Simpson's rule."""
    problem, _ = sliding_wing()
    ys, step = np.linspace(-0.08, 0.08, 65, retstep=True)
    energies, slopes = np.array(
        [(problem.objective([y, 0, 0]), problem.gradient([y, 0, 0])[0]) for y in ys]
    ).T
    integrals = step / 3 * (slopes[:-2] + 4 * slopes[1:-1] + slopes[2:])
    assert energies[2:] - energies[:-2] == pytest.approx(integrals, abs=1e-7 * energies[0])


def test_supports_and_loads_go_with_a_rib():
    shell = strip_on_ribs(0.3, 0.7)
    shell = shell.replace(loads=[gf.AreaLoad((0, 0, -50), patches=1)])
    solution = energy_problem(shell, gf.Slide(1, "x", (-0.2, 0.2))).shell_at([-0.13]).solve()
    feet = shell.supports[0]
    assert solution.reaction == pytest.approx([0, 0, 50 * 0.2 * 0.1], abs=1e-9)
    assert solution.moment_of(feet, about=(0.17, 0.1, 0)) == pytest.approx([0, 0, 0], abs=1e-9)
    assert solution.displacement_at((0.17, 0.1, -0.1)) == pytest.approx([0, 0, 0], abs=1e-18)


def test_a_rib_with_free_ends_shrinks_with_a_tapered_plate():
    net = [[(0, -0.3, 0), (0, 0.3, 0)], [(1, -0.1, 0), (1, 0.1, 0)]]
    plate = gf.Patch(net, ([0, 0, 1, 1], [0, 0, 1, 1]), (1, 1))
    rib = gf.plate(0.5, 0.05, origin=(0.25, -0.25, -0.05), plane="yz")[0]
    mesh = gf.Geometry([plate, rib]).refine(size=0.15)
    shell = gf.Shell(mesh, ALUMINIUM, 0.01, [gf.Clamp(gf.at(x=0))], [gf.Pressure(1, 0)])
    problem = energy_problem(shell, gf.Slide(1, "x", (-0.2, 0.7)))
    bounds = problem.shell_at([0.5]).geometry.face(1).bounds
    assert bounds == pytest.approx(np.array([[0.75, -0.15, -0.05], [0.75, 0.15, 0]]), abs=1e-5)
    assert problem.check_derivatives([0.5]).max_error < 1e-5


def test_a_frame_slides_along_a_closed_tube():
    frame = gf.plate(2.4, 2.4, origin=(1.5, -1.2, -1.2), plane="yz")[0]
    mesh = gf.Geometry([gf.cylinder(1, 4, (0, 360), axis="x")[0], frame]).refine(size=0.4)
    shell = gf.Shell(mesh, ALUMINIUM, 0.02, [gf.Clamp(gf.at(x=0))], [gf.AreaLoad((0, 0, 100))])
    problem = energy_problem(shell, gf.Slide(1, "x", (-1, 1), turn=(-9, 9)))
    x = [0.8, 6]
    again = problem.shell_at(x).replace()
    assert problem.objective(x) == pytest.approx(again.solve().internal_energy, rel=2e-3)
    assert problem.check_derivatives(x, step=1e-5).max_error < 1e-5


def test_a_panel_is_as_long_as_its_ribs_are_apart():
    skin = gf.Laminate(WING_PLY, [0, 45, -45, 90], direction="y", smeared=True)
    box = gf.wing_box(3, 2, taper=1, sweep=0, ribs=3)
    panel = gf.Stiffened(skin, 0.15, 0.03, 3e-3)
    material = [panel if "skin" in face.name else ALUMINIUM for face in box.faces]
    shell = gf.Shell(
        box.refine(size=0.5), material, 4e-3, [gf.Clamp(gf.at(y=0))], [gf.Gravity((0, 0, 9))]
    )
    slide = gf.Slide(box.face_numbers("rib")[:2], "y", (-0.4, 0.4))
    problem = gf.Problem(shell, [slide], gf.MaxFailure(patches="upper skin"))
    slid = problem.shell_at([-0.2, 0.1])
    stretches = stretches_of(slid.model).at(slid.design[POSITION])
    assert stretches[list(box.indices("upper skin"))] == pytest.approx([0.8, 1.3, 0.9], rel=1e-3)
    assert problem.check_derivatives([-0.2, 0.1], step=1e-5).max_error < 1e-4


@pytest.mark.parametrize("shared", [True, False], ids=["direct", "adjoint"])
def test_many_rows_have_exact_gradients(shared):
    shell, ribs = wing(size=0.5)
    variables = [gf.Slide(ribs, "y", (-0.5, 0.5)), gf.PatchThickness((1e-3, 0.1), shared=shared)]
    problem = gf.Problem(shell, variables, gf.Mass(), [gf.MaxStress(each=True) <= 1e8])
    x = problem.x0
    x[:3] = 0.3, -0.2, 0.1
    step = 1e-6 * np.cos(np.arange(len(x))) * problem.space.scale
    differences = (problem.constraints(x + step) - problem.constraints(x - step)) / 2
    assert problem.jacobian(x) @ step == pytest.approx(differences, rel=1e-4)


def test_a_second_problem_goes_on_from_a_slid_shell():
    first, ribs = sliding_wing()
    slid = first.shell_at([0.3, -0.2, 0.1])
    second = energy_problem(slid, gf.Slide(ribs[:2], "y", (-0.5, 0.5)))
    assert second.objective([0, 0]) == pytest.approx(first.objective([0.3, -0.2, 0.1]), rel=1e-9)
    assert second.objective([0.1, 0.3]) == pytest.approx(first.objective([0.4, 0.1, 0.1]), rel=1e-5)
    sizing = energy_problem(slid, gf.PatchThickness((1e-3, 0.1)))
    assert sizing.objective(sizing.x0) == pytest.approx(second.objective([0, 0]), rel=1e-9)


def test_earlier_designs_and_a_pickle_change_no_bit():
    problem, _ = sliding_wing()
    x = np.array([0.3, -0.2, 0.1])
    first = problem.objective(x), *problem.gradient(x)
    problem.gradient(-x)
    copy = pickle.loads(pickle.dumps(problem))
    assert (problem.objective(x), *problem.gradient(x)) == first
    assert (copy.objective(x), *copy.gradient(x)) == first


def test_the_result_is_saved_checked_shown_and_exported(tmp_path):
    problem, ribs = sliding_wing((-10, 10), stations=(0.5, 1.2, 3.5), size=0.25)
    result = problem.optimize(max_iterations=2)
    assert abs(result.x).max() > 0.05
    result.save(tmp_path / "slid.npz")
    loaded = gf.load_result(tmp_path / "slid.npz")
    assert loaded.variables == result.variables
    assert loaded.shell.statics.solve(None).displacement == pytest.approx(
        result.solution.coefficients, rel=1e-6, abs=1e-12
    )
    first = result.history[1].objective
    assert loaded.shell_after(1).solve().internal_energy == pytest.approx(first, rel=1e-8)
    fine = problem.shell_at(result.x).geometry.refine(size=0.125)
    expected = result.shell.replace(geometry=fine).solve().internal_energy
    assert loaded.check().rows[0].fine == pytest.approx(expected, rel=0.02)
    loaded.report(tmp_path / "report.html")
    assert "sliding junctions" in (tmp_path / "report.html").read_text("utf-8")
    loaded.write_history(tmp_path / "history.pvd")

    result.shell.write(tmp_path / "slid.step")
    again = gf.read_cad(tmp_path / "slid.step")
    for rib in ribs:
        joined = sum(j.length for j in again.junctions if rib in j.patches)
        outline = result.shell.geometry[rib](*np.array(OUTLINE).T)
        assert joined >= 0.999 * np.linalg.norm(np.diff(outline, axis=0), axis=1).sum()


@pytest.mark.parametrize("turn", [None, (-10, 10)])
def test_a_tip_rib_that_would_go_outward_does_not_hold_up_the_others(turn):
    """A rib is the lighter the further out it stands."""
    shell, _ = wing(size=0.5)
    result = gf.Problem(shell, [gf.Slide("rib", "y", (-0.3, 0.3), turn)], gf.Mass()).optimize()
    assert result.success
    assert result.x[:3] == pytest.approx([0.3, 0.3, 0.3], abs=1e-4)
    assert result.shell.geometry.face(19).bounds[1, 1] == pytest.approx(4, abs=1e-3)
    assert "ends at an edge" in result.message
    assert "19 ('rib')" in result.message


def test_a_second_meeting_of_two_faces_gets_a_warning():
    wall = gf.plate(1, 1.2, origin=(0.3, 0, -0.3), plane="yz")
    mesh = gf.Geometry([*gf.plate(), *wall]).refine(size=0.1)
    shell = gf.Shell(mesh, ALUMINIUM, 0.01, [gf.Clamp(gf.at(x=0))], [gf.Pressure(1)])
    block = gf.FFDBlock.around(wall, 1, (1, 1, 2))
    problem = energy_problem(shell, gf.FFDShape(block, "xz", "z0", "xy", patches=1, sliding=True))
    x = problem.x0 + np.array([0, 0.6, 0.6, -1.1])  # its top bends over, and back through the plate
    with pytest.warns(gf.GoldfishWarning, match="meet in a new place"):
        warn_of_gaps(problem.shell, problem.shell_at(x))
