"""Optimization of one thickness for each patch."""

import numpy as np
import pytest
from models import PLATE_STRIPS, STEEL, cantilever, reduction, stiffest, strips, transformed

import goldfish as gf

THICKNESS = gf.PatchThickness(bounds=(1e-3, 0.1))


def test_pegasus_analysis(pegasus, verify):
    wing, solution = pegasus.geometry, pegasus.solve()
    verify(
        "PEGASUS: patches, junctions", (len(wing), len(wing.junctions)), (90, 280), "paper", abs=0
    )
    sizes = wing.area, np.ptp(wing.bounds[:, 1])
    verify("PEGASUS: area, span", sizes, (33.971, 12.216), "CAD", rel=1e-4)
    assert pegasus.dofs == pytest.approx(19500, rel=0.05)
    verify("PEGASUS: displacement", solution.max_displacement, 0.06662, "paper", rel=5e-3)
    verify("PEGASUS: energy", solution.internal_energy, 46.54, "original", rel=5e-3)
    assert solution.reaction == pytest.approx([0, 0, -132.5 * wing.area], abs=1e-5)


def test_pegasus_optimum(pegasus, verify):
    result = stiffest(pegasus, THICKNESS).optimize()
    assert result.success
    assert result.iterations <= 30
    verify(
        "PEGASUS, 90 thicknesses: % of energy saved", reduction(result), 38.17, "paper", abs=0.15
    )
    assert result.shell.volume == pytest.approx(pegasus.volume, rel=1e-6)
    assert result.solution.internal_energy == pytest.approx(result.objective, rel=1e-10)


def test_plate_optimum(paper_plate, verify):
    problem = stiffest(paper_plate, gf.PatchThickness((4e-3, 0.05)))
    result = problem.optimize()
    assert (paper_plate.dofs, len(paper_plate.geometry.junctions)) == (1449, 5)
    assert result.success
    verify("Plate: first energy", result.initial_objective, 0.2702, "original", rel=5e-3)
    verify("Plate, 6 strips: % of energy saved", reduction(result), 37.17, "paper", abs=0.15)
    verify("Plate, 6 strips: mm", 1e3 * result.x, PLATE_STRIPS, "second solver", abs=0.02)


def test_least_volume_for_a_given_compliance():
    shell = cantilever(strips(4), material=gf.Isotropic(1e11, 0), penalty=1e5)
    result = gf.Problem(shell, [THICKNESS], gf.Volume(), [gf.Compliance() <= 0.2]).optimize()
    # For a beam the compliance is the sum of c / t³, so that t is proportional to c ** (1/4).
    c = 12 * 100**2 / 1e11 * -np.diff((1 - np.linspace(0, 1, 5)) ** 3) / 3
    assert result.success
    assert result.x == pytest.approx(c**0.25 * (np.sum(c**0.25) / 0.2) ** (1 / 3), rel=1e-3)


@pytest.mark.parametrize(("length", "modulus"), [(1e3, 1e-6), (1, 1e6)])
def test_the_design_does_not_depend_on_units(length, modulus):
    def design(length, modulus):
        wing = transformed(gf.wing_box(6, 2, ribs=2), lambda points: length * points)
        shell = gf.Shell(
            wing.refine(size=0.5 * length),
            gf.Isotropic(68e9 * modulus, 0.35),
            5e-3 * length,
            [gf.Clamp(gf.at(y=0))],
            [gf.AreaLoad((0, 0, 100 / length**2))],
        )
        result = stiffest(shell, gf.PatchThickness((1e-3 * length, 0.1 * length))).optimize()
        assert result.success
        return result.x / length

    assert design(length, modulus) == pytest.approx(design(1, 1), rel=1e-6)


@pytest.fixture(scope="module")
def wing():
    loads = [gf.AreaLoad((5, 0, 100)), gf.Gravity((0, 0, -9.81)), gf.Pressure(50, "upper skin")]
    supports = [gf.Clamp(gf.at(y=0)), gf.Pin(gf.at(*gf.wing_box(6, 2, ribs=2)[0](0.4, 0.5)), "x")]
    # A soft penalty has a large share in the gradient.
    return gf.Shell(
        gf.wing_box(6, 2, ribs=2).refine(size=0.6), STEEL, 5e-3, supports, loads, penalty=3
    )


@pytest.mark.parametrize(
    "response",
    [
        gf.InternalEnergy(),
        gf.Compliance(),
        gf.Volume(),
        2 * gf.Compliance() - gf.Volume() / 0.1 + 1,
    ],
    ids=repr,
)
def test_gradients_match_central_differences(wing, response):
    problem = gf.Problem(wing, [THICKNESS], response)
    x = problem.x0 * np.random.default_rng(1).uniform(0.5, 2, len(problem.x0))
    steps = np.diag(1e-4 * x)
    differences = [
        (problem.objective(x + h) - problem.objective(x - h)) / (2 * h.sum()) for h in steps
    ]
    assert problem.gradient(x) == pytest.approx(differences, rel=1e-5)
    assert problem.check_derivatives(x).max_error < 1e-5


def test_the_derivative_check_sees_a_wrong_gradient(wing, monkeypatch):
    problem = gf.Problem(wing, [THICKNESS], gf.InternalEnergy())
    true = problem.objective
    monkeypatch.setattr(problem, "objective", lambda x: 1.001 * true(x))
    assert problem.check_derivatives().max_error == pytest.approx(1e-3, rel=0.01)


def test_the_gradient_repeats_after_another_design(wing):
    problem = stiffest(wing, THICKNESS)
    a, b = problem.x0, problem.x0 * np.linspace(0.5, 2, len(problem.x0))
    first, other = problem.gradient(a), problem.gradient(b)
    assert not np.allclose(first, other)
    problem.objective(a)
    problem.shell.solve()
    problem.shell_at(2 * a).solve()
    assert np.array_equal(problem.gradient(a), first)


def test_a_design_vector_that_is_changed_in_place_is_seen(wing):
    problem = gf.Problem(wing, [THICKNESS], gf.Volume())
    x = problem.x0
    before = problem.objective(x)
    x *= 2
    assert problem.objective(x) == pytest.approx(2 * before)
    assert problem.shell_at(x).volume == pytest.approx(2 * before)


def test_other_patches_keep_their_thickness():
    result = stiffest(cantilever(), gf.PatchThickness((1e-3, 0.1), patches=[2, 0])).optimize()
    assert result.shell.thickness == (result.x[1], 0.01, result.x[0])


@pytest.mark.parametrize(
    "constraints",
    [[gf.Volume() <= 5e-4], [gf.Volume() <= 0.008, gf.Volume() >= 0.012], [gf.Volume().equals(1)]],
    ids=repr,
)
def test_constraints_that_conflict_are_named(constraints):
    result = gf.Problem(cantilever(), [THICKNESS], gf.InternalEnergy(), constraints).optimize()
    assert not result.success
    assert any(f"violates {constraint!r}" in result.message for constraint in constraints)
    assert str(result).startswith("FAILED")


def test_running_out_of_iterations_is_no_success():
    result = stiffest(cantilever(), THICKNESS).optimize(max_iterations=2)
    assert (result.success, result.iterations) == (False, 2)
    assert "max_iterations" in result.message
    assert result.objective == min(record.objective for record in result.history)


def test_a_start_at_the_optimum_needs_no_step():
    result = gf.Problem(cantilever(), [gf.PatchThickness((0.01, 0.1))], gf.Volume()).optimize()
    assert (result.success, result.iterations) == (True, 0)


def test_progress_is_shown_on_a_terminal_only(capsys, monkeypatch):
    problem = stiffest(cantilever(), THICKNESS)
    problem.optimize()
    assert capsys.readouterr().out == ""
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    result = problem.optimize()
    assert len(capsys.readouterr().out.splitlines()) == result.iterations + 2
    seen = []
    assert problem.optimize(progress=seen.append).history == tuple(seen)
