"""A response that is a vector: one constraint for each number, and one block of adjoints."""

import numpy as np
import pytest
from models import cantilever, perturbed, spy_on, strips

import goldfish as gf
from goldfish.analysis.statics.tangent import Tangent
from goldfish.design.adjoint import graph
from goldfish.linalg.multifrontal import _Factors

THICKNESS = gf.PatchThickness((1e-3, 0.1))
BEAM = gf.Isotropic(2e11, 0, 7800)


def sized(*limits):
    return gf.Problem(cantilever(strips(4), material=BEAM), [THICKNESS], gf.Mass(), limits)


def test_each_face_has_its_own_stress_and_all_adjoints_are_one_block(monkeypatch):
    problem = sized(gf.Mass() <= 1e3, gf.MaxStress(each=True) <= 1e7)
    stresses = 6 * 100 * np.array([1, 0.75, 0.5, 0.25]) / 0.01**2
    assert problem.true_values(problem.x0)[2:] == pytest.approx(stresses, rel=1e-3)
    assert problem.limits[:, 1].tolist() == [1e3, 1e7, 1e7, 1e7, 1e7]
    widths = []
    spy_on(monkeypatch, _Factors, "solve", lambda right: widths.append(right.shape[1:]))
    assert problem.jacobian(problem.x0).shape == (5, 4)
    assert widths == [(4,)]


@pytest.mark.parametrize("optimizer", ["slsqp", "ipopt"])
def test_a_beam_is_fully_stressed_face_by_face(optimizer, tmp_path):
    result = sized(gf.MaxStress(each=True) <= 1e7).optimize(optimizer, checkpoint=tmp_path / "c")
    assert result.success
    assert result.x == pytest.approx(np.sqrt(6e-5 * np.array([1, 0.75, 0.5, 0.25])), rel=3e-3)
    assert result.constraints[2].name == "MaxStress(each=True) <= 1e+07 on patch 2"
    assert "on patch 2" in result.constraints[2].place


def test_openmdao_takes_the_vector():
    from goldfish.openmdao import build_problem

    problem = sized(gf.MaxStress(each=True) <= 1e7)
    study = build_problem(problem)
    study.run_driver()
    assert problem.constraints(study["x"]) == pytest.approx([1e7] * 4, rel=1e-4)


def test_a_vector_cannot_be_minimized_or_joined_to_another():
    with pytest.raises(gf.ModelError, match="only one number can be minimized"):
        gf.Problem(cantilever(), [THICKNESS], gf.MaxStress(each=True))
    with pytest.raises(gf.ModelError, match="vectors of different faces"):
        sized(gf.MaxStress(each=True) <= gf.MaxStress(patches=[0], each=True))


@pytest.mark.parametrize(
    ("variable", "solved"),
    [
        ("two faces", 2),  # fewer variables than rows: the direct method
        ("block", 2),
        ("all faces", 12),  # the adjoints, with the faces' own pseudo-loads
        ("fine block", 12),
    ],
)
def test_the_cheaper_of_direct_and_adjoint_gradients_is_taken(variable, solved, monkeypatch):
    shell = cantilever(strips(12, (2, 1)), material=BEAM)
    coarse, fine = (gf.FFDBlock.around(shell.geometry, (n, 1, 1), 1) for n in (1, 15))
    variables = {
        "two faces": gf.PatchThickness((1e-3, 0.1), [0, 5]),
        "block": gf.FFDThickness(coarse, (1e-3, 0.1), align="yz"),
        "all faces": THICKNESS,
        "fine block": gf.FFDThickness(fine, (1e-3, 0.1), align="yz"),
    }
    shell = shell.replace(supports=[*shell.supports, gf.Spring(gf.at(x=1), 5e4, "z")])
    problem = gf.Problem(shell, [variables[variable]], gf.Mass(), [gf.MaxStress(each=True) <= 1])
    problem.constraints(problem.x0)
    # The product of two sparse blocks would take the place of either solve.
    monkeypatch.setattr(Tangent, "inverse_product", lambda *_: None)
    widths = []
    spy_on(monkeypatch, _Factors, "solve", lambda right: widths.append(right.shape[1]))
    problem.jacobian(problem.x0)
    assert widths[0] == solved
    assert problem.check_derivatives(step=1e-6).max_error < 1e-5


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("most_numbers", [1, 2**24], ids=["in batches", "at once"])
@pytest.mark.parametrize("elements", [1, 12], ids=["direct", "adjoint"])
def test_many_rows_have_exact_gradients_by_the_shape(
    elements, most_numbers, nonlinear, monkeypatch
):
    monkeypatch.setattr(graph, "_MOST_NUMBERS", most_numbers)
    monkeypatch.setattr(graph, "_LEAST_WIDTH", 3)
    loads = {"down": [gf.Pressure(-300)], "own": [gf.Gravity((3, 0, -1))]}
    shell = cantilever(strips(10, (1, 1)), material=BEAM, loads=loads, nonlinear=nonlinear)
    # On a prop, each stress depends on every variable.
    shell = shell.replace(supports=[*shell.supports, gf.Pin(gf.at(x=1), "z")])
    shape = gf.FFDShape(gf.FFDBlock.around(shell.geometry, (elements, 1, 1), 2), "z", align="yz")
    limits = [gf.MaxStress(case, each=True) <= 1 for case in loads]
    variables = [shape, gf.PatchThickness((1e-3, 0.1), [3])]
    problem = gf.Problem(shell, variables, gf.Mass(), limits)
    assert problem.check_derivatives(perturbed(problem), step=1e-5).max_error < 1e-5
