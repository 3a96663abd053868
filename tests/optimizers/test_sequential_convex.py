"""The large-scale method, against closed forms, the paper and the other optimizers."""

import numpy as np
import pytest
from models import (
    assert_arch,
    assert_plate,
    cantilever,
    paper_problem,
    reduction,
    start_on_first_patch,
    stiffest,
    strips,
)
from scipy.optimize import Bounds, LinearConstraint, minimize

import goldfish as gf
from goldfish.design.measures import eigenvalues
from goldfish.optimizers import quadratic, run
from goldfish.optimizers.quadratic import Hessian, Limits, minimum

THICKNESS = gf.PatchThickness((1e-3, 0.1))


@pytest.mark.parametrize("way", ["sparse", "dense", "condensed"])
def test_a_quadratic_program_is_solved_as_slsqp_solves_it(way, monkeypatch):
    monkeypatch.setattr(quadratic, "_DENSE_SPEED", 0 if way == "sparse" else np.inf)
    monkeypatch.setattr(quadratic, "_LEAST_CONDENSED", 0)
    random = np.random.default_rng(0)
    raising = 2 * random.standard_normal((12, 3))
    # The lowering is far more than the diagonal, and only the raising makes up for it.
    hessian = Hessian(random.uniform(1, 2, 12), raising, 0.9 * raising[:, :2])
    gradient, rows = random.standard_normal(13), random.standard_normal((5, 13))
    limits = Limits(np.array([0.1, -np.inf, -0.05, -0.1, -1]), np.array([0.1, 0, np.inf, 0.1, 1]))
    bounds = Limits(np.full(13, -0.3), np.full(13, 0.4))
    if way == "condensed":
        bounds.lower[1:12], bounds.upper[1:12] = -np.inf, np.inf
    found = minimum(hessian, gradient, rows, limits, bounds)
    matrix = np.pad(hessian.dense(), (0, 1))
    expected = minimize(
        lambda x: (gradient @ x + x @ matrix @ x / 2, gradient + matrix @ x),
        np.zeros(13),
        jac=True,
        method="SLSQP",
        bounds=Bounds(*bounds),
        constraints=[LinearConstraint(rows[[k]], limits[0][k], limits[1][k]) for k in range(5)],
        tol=1e-14,
    ).x
    assert found.x == pytest.approx(expected, abs=1e-6)
    is_free = (found.x > bounds.lower + 0.01) & (found.x < bounds.upper - 0.01)
    unbalanced = gradient + matrix @ found.x + found.multipliers @ rows
    assert unbalanced[is_free] == pytest.approx(0, abs=1e-7)


def test_the_papers_arch_plate_and_web(cad, paper_plate):
    plate = stiffest(paper_plate, gf.PatchThickness((4e-3, 0.05)))
    for problem, check in ((paper_problem(cad, "arch"), assert_arch), (plate, assert_plate)):
        result = problem.optimize("scp")
        assert result.success
        check(problem, result.x)
    web = paper_problem(cad, "t_beam").optimize("scp")  # its volume has no gradient at the start
    assert web.success
    assert web.shell.geometry[1:].bounds[:, 0] == pytest.approx(0, abs=0.01)


def test_auto_leaves_small_smooth_problems_and_options_to_slsqp(monkeypatch):
    used = []
    monkeypatch.setattr(run, "run_with_restarts", lambda method, *_: used.append(method.__name__))
    shell = cantilever(gf.plate().refine(elements=14))
    many = gf.FFDThickness(gf.FFDBlock.around(shell.geometry, 12, 2), (1e-3, 0.1), align="z")
    stiffest(shell, THICKNESS).optimize()
    stiffest(shell, many).optimize()
    stiffest(shell, many).optimize(options={"disp": False})
    gf.Problem(shell, [THICKNESS], gf.Mass(), [gf.MaxStress() <= 1e6]).optimize()
    assert used == ["slsqp", "sequential_convex", "slsqp", "sequential_convex"]
    with pytest.raises(gf.ModelError, match="'scp' has no options"):
        stiffest(shell, THICKNESS).optimize("scp", options={"ftol": 1e-3})


def test_it_steps_back_from_a_fold():
    shell = cantilever()
    shape = gf.FFDShape(gf.FFDBlock.around(shell.geometry, (2, 1, 1), 2), "x", ["x0"], "yz")
    result = gf.Problem(shell, [shape], gf.InternalEnergy()).optimize("scp", max_iterations=8)
    assert "folds patch" in result.message
    assert reduction(result) > 50


def test_a_thousand_linear_constraints_of_which_hundreds_bind():
    """The least area draws the rows of control points together until all spacings are used up."""
    plate = gf.plate(2, 1).refine(degree=2, elements=(40, 24))
    block = gf.FFDBlock.around(plate, (40, 24, 1), 1)
    shape = gf.FFDShape(block, "x", ["x0"], "z", min_spacing=0.04)
    result = gf.Problem(cantilever(plate, loads=[]), [shape], gf.Volume()).optimize()
    assert (result.success, len(result.x)) == (True, 1000)
    assert result.objective == pytest.approx(0.01 * 40 * 0.04, rel=1e-5)


def test_a_beam_of_many_faces_is_fully_stressed_in_few_steps():
    shell = cantilever(strips(40, (1, 1), 0.1), material=gf.Isotropic(2e11, 0, 7800))
    for each in (True, False):
        problem = gf.Problem(shell, [THICKNESS], gf.Mass(), [gf.MaxStress(each=each) <= 1e7])
        result = problem.optimize()
        assert (result.success, result.iterations <= 10) == (True, True)
        ideal = np.sqrt(6e-5 * np.linspace(1, 0, 41)[:-1])
        assert result.x == pytest.approx(ideal, rel=3e-3 if each else 0.03)


def ribbed_panel(bays):
    """Its bays buckle together, and hand their modes to one another through the thin ribs."""
    skins = [gf.plate(origin=(k, 0, 0))[0] for k in range(bays)]
    ribs = [gf.plate(1, 0.4, origin=(k + 1, 0, 0), plane="yz")[0] for k in range(bays)]
    geometry = gf.Geometry(skins + ribs).refine(degree=2, elements=4)
    on_skins, on_ribs = list(range(bays)), list(range(bays, 2 * bays))
    held = gf.edge(on_skins, "v0") | gf.edge(on_skins, "v1") | gf.edge(on_ribs, "v1")
    loads = [gf.AreaLoad((-1e3, 0, -100), patches=on_skins)]
    supports = [gf.Pin(gf.at(x=0)), gf.Pin(held, "z")]
    shell = gf.Shell(geometry, gf.Isotropic(7e10, 0.3, 2700), 4e-3, supports, loads)
    limits = [gf.BucklingFactor() >= 1.5, gf.MaxStress() <= 3e7]
    return gf.Problem(shell, [gf.PatchThickness((1e-3, 0.05))], gf.Mass(), limits)


def test_crowded_modes_take_few_steps_to_the_optimum_of_ipopt():
    problem = ribbed_panel(6)
    result, other = problem.optimize(tolerance=1e-3), problem.optimize("ipopt", 1e-3)
    assert (result.success, other.success, result.iterations <= 10) == (True, True, True)
    assert result.objective == pytest.approx(other.objective, rel=3e-3)
    assert 1.5 * (1 - 1e-4) <= result.shell.buckling().factors[0] <= 1.5 * 1.005


def test_a_mode_that_the_steps_never_see_is_found_before_success(monkeypatch):
    """Two separate columns. The search has only the first one's modes, and no shift fails."""
    search = eigenvalues.buckling_spectrum

    def blinded(statics, case, displacement, demand, _start):
        start = start_on_first_patch(statics.model, np.inf)
        return search(statics, case, displacement, demand, start)

    monkeypatch.setattr(eigenvalues, "buckling_spectrum", blinded)
    columns = gf.Geometry([gf.plate(1, 0.1, origin=(0, 0, z))[0] for z in (0, 1)])
    supports = [gf.Pin(gf.at(x=0)), gf.Pin(gf.at(x=1), "z")]
    loads = [gf.LineLoad(gf.at(x=1), (-1, 0, 0))]
    euler = (12 / np.pi**2 / 1e6) ** (1 / 3)
    start = [euler, 4 * euler]
    shell = gf.Shell(
        columns.refine(elements=(8, 1)), gf.Isotropic(1e6, 0, 1), start, supports, loads
    )
    variables = [gf.PatchThickness((0.99 * euler, 1))]
    result = gf.Problem(shell, variables, gf.Mass(), [gf.BucklingFactor(count=2) >= 1]).optimize()
    assert result.success
    assert result.x == pytest.approx([euler, euler], rel=3e-3)
    assert result.constraints[0].value >= 1 - 1e-4


def test_shape_and_thickness_together_meet_the_closed_form():
    """A cantilever strip may change its width. For a given stress the narrowest is lightest."""
    strip = gf.plate(1, 0.2).refine(elements=(4, 1))
    loads = [gf.RemoteLoad((1, 0.1, 0), gf.at(x=1), (0, 0, -20))]
    shell = cantilever(strip, material=gf.Isotropic(2e11, 0, 1), loads=loads)
    width = gf.FFDShape(gf.FFDBlock.around(strip, 1, 1), "y", ["y0"], "xz", min_spacing=0.1)
    moment = gf.Problem(shell, [THICKNESS, width], gf.Mass(), [gf.MaxStress(average=1e-3) <= 1e7])
    result = moment.optimize()
    assert result.success
    assert result.shell.geometry.bounds[1, 1] == pytest.approx(0.1, rel=1e-3)
    assert result.objective == pytest.approx(0.1 * np.sqrt(6 * 20 / 0.1 / 1e7), rel=0.03)


def test_the_largest_stress_is_minimized_for_a_given_mass():
    shell = cantilever(strips(4), material=gf.Isotropic(2e11, 0, 1))
    result = gf.Problem(shell, [THICKNESS], gf.MaxStress(), [gf.Mass().unchanged()]).optimize()
    roots = np.sqrt([1, 0.75, 0.5, 0.25])
    assert result.success
    assert result.x == pytest.approx(0.01 * roots / roots.mean(), rel=0.01)


def test_the_strongest_panel_of_a_mass_is_the_lightest_of_that_strength():
    lightest = ribbed_panel(6).optimize(tolerance=1e-3)
    mass = gf.Mass().equals(lightest.objective)
    start = lightest.initial_shell
    problem = gf.Problem(start, lightest.variables, None, [mass], maximize=gf.BucklingFactor())
    result = problem.optimize(tolerance=1e-3)
    assert (result.success, result.iterations <= 15) == (True, True)
    assert result.objective == pytest.approx(lightest.constraints[0].value, rel=5e-3)
