"""The CSDL operations, against the real CSDL_alpha."""

import numpy as np
import pytest
import stored
from models import (
    assert_arch,
    assert_plate,
    paper_problem,
    perturbed,
    shortening_plate,
    small_problem,
    stiffest,
)
from running import compared, run
from scipy.optimize import Bounds, minimize
from sliding import turning_plates

import goldfish as gf

csdl = pytest.importorskip("csdl_alpha", reason="CSDL_alpha is not installed; it is not on PyPI")
parts = pytest.importorskip("goldfish.csdl")
pytestmark = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) >= "2.4.0", reason="CSDL_alpha needs NumPy below 2.4"
)


@pytest.fixture
def recorder():
    recording = csdl.Recorder(inline=True)
    recording.start()
    yield recording
    if recording.active_graph is not None and csdl.manager.active_recorder is recording:
        recording.stop()


def optimum(problem, recorder):
    """Drive the declared model with SLSQP, through CSDL's simulator."""
    group, space = parts.declare(problem), problem.space
    recorder.stop()
    simulator = csdl.experimental.PySimulator(recorder)
    _, (scale, low, high, _), _ = simulator.get_optimization_metadata()

    def at(z, name):
        simulator.update_design_variables(z * space.scale)
        return simulator.compute_optimization_derivatives()[name]

    kind = "eq" if np.array_equal(low, high) else "ineq"
    limits = {
        "type": kind,
        "fun": lambda z: scale * (at(z, "c") - low),
        "jac": lambda z: scale[:, None] * at(z, "dc") * space.scale,
    }
    found = minimize(
        lambda z: (at(z, "f")[0], at(z, "df")[0] * space.scale),
        problem.x0 / space.scale,
        method="SLSQP",
        jac=True,
        bounds=Bounds(space.lower / space.scale, space.upper / space.scale),
        constraints=limits,
        tol=1e-9,
    )
    assert found.success
    assert group.objective.value == pytest.approx(problem.objective(group.x.value))
    return found.x * space.scale


def test_the_arch_reaches_its_optimum(cad, recorder):
    problem = paper_problem(cad, "arch")
    assert_arch(problem, optimum(problem, recorder))


def test_the_plate_reaches_its_optimum(paper_plate, recorder):
    problem = stiffest(paper_plate, gf.PatchThickness((4e-3, 0.05)))
    assert_plate(problem, optimum(problem, recorder))


@pytest.mark.parametrize("nonlinear", [False, True])
def test_check_totals_passes(recorder, nonlinear):
    problem = small_problem(nonlinear=nonlinear)
    x = csdl.Variable(value=perturbed(problem))
    group = parts.evaluate(problem, x)
    recorder.stop()
    simulator = csdl.experimental.PySimulator(recorder)
    found = simulator.check_totals([group.objective, *group.constraints], [x], 1e-8, False, True)
    assert len(found) == 2
    assert all(entry["rel_error"] < 1e-5 for entry in found.values())


def test_running_a_then_b_then_a_repeats(recorder):
    problem, seen = small_problem(), []
    x = csdl.Variable(value=problem.x0)
    objective = parts.evaluate(problem, x).objective
    gradient = csdl.derivative(objective, x)
    for seed in (0, 1, 0):
        x.value = perturbed(problem, seed)
        recorder.execute()
        seen.append(np.append(objective.value, gradient.value))
    assert seen[2] == pytest.approx(seen[0], rel=1e-12)
    assert seen[0][1:] == pytest.approx(problem.gradient(perturbed(problem)), rel=1e-9)
    assert not np.allclose(seen[0], seen[1])


def test_outside_forces_give_a_symmetric_flexibility(recorder):
    problem, points = small_problem(), [(0.9, 0.2, 0.1), (0.5, 1.1, 0)]
    state, loads = parts.displacement(problem, forces=True), csdl.Variable(value=np.zeros((2, 3)))
    design = {name: csdl.Variable(value=value) for name, value in problem.designs.ports.items()}
    forces = parts.forces_from_points(problem, points).evaluate(point_forces=loads)
    u = state.evaluate(forces=forces, **design)
    moved = parts.displacements_at_points(problem, points).evaluate(displacement=u)
    flexibility, before = csdl.derivative(moved, loads).value, moved.value.copy()
    loads.value = np.ones((2, 3))
    recorder.execute()
    assert flexibility == pytest.approx(flexibility.T, abs=1e-9 * flexibility.max())
    assert (moved.value - before).ravel() == pytest.approx(flexibility.sum(axis=1), rel=1e-7)


def test_a_wrong_shape_is_explained(recorder):
    with pytest.raises(gf.ModelError, match="takes inputs of the shapes"):
        parts.evaluate(small_problem(), csdl.Variable(value=np.zeros(2)))


def test_the_demo(tmp_path):
    result, reference = compared(run("csdl_arch", tmp_path))
    assert result == pytest.approx(reference, rel=1e-3)


@pytest.mark.parametrize("make", [stored.sliding, turning_plates], ids=["edges", "crossing"])
def test_the_derivatives_of_sliding_faces(make):
    problem = make()
    design = perturbed(problem)
    recorder = csdl.Recorder(inline=True)
    recorder.start()
    x = csdl.Variable(value=design)
    slopes = csdl.derivative(parts.evaluate(problem, x).objective, x).value
    recorder.stop()
    assert slopes[0] == pytest.approx(problem.gradient(design), rel=1e-5)


def test_modopt_steps_back_from_a_design_that_cannot_be_analysed(recorder, tmp_path, monkeypatch):
    modopt = pytest.importorskip("modopt", reason="LSDOlab's modOpt is not installed")
    monkeypatch.chdir(tmp_path)
    problem, length = shortening_plate()
    group = parts.declare(problem)
    recorder.stop()
    simulator = csdl.experimental.PySimulator(recorder)
    optimizer = modopt.SLSQP(modopt.CSDLAlphaProblem(problem_name="plate", simulator=simulator))
    with pytest.warns(gf.GoldfishWarning, match="step back.*folds patch"):
        optimizer.solve()
    assert problem.shell_at(group.x.value).volume / problem.shell.volume == pytest.approx(
        length, rel=1e-3
    )


def test_a_design_that_cannot_be_analysed_has_no_objective(recorder):
    group = parts.declare(shortening_plate()[0])
    recorder.stop()
    simulator = csdl.experimental.PySimulator(recorder)
    start = simulator.compute_optimization_derivatives()["f"].copy()
    simulator.update_design_variables(np.array([0.5, 0.2]))
    with pytest.warns(gf.GoldfishWarning, match="step back"):
        found = simulator.compute_optimization_derivatives()
    assert found["f"] > start + 100
    assert np.isfinite(found["df"]).all()
    assert np.isnan(group.objective.value)
