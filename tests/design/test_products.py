"""Products, ratios and powers of responses, and `maximize`."""

import pickle

import numpy as np
import pytest
from catalogue import assert_exact_gradients
from models import all_variables, cantilever, perturbed, stiffened_vault, strips

import goldfish as gf

THICKNESS = gf.PatchThickness((1e-3, 0.1))
BEAM = gf.Isotropic(2e11, 0, 7800)
MASS, ENERGY, STRESS = gf.Mass(), gf.InternalEnergy(), gf.MaxStress()
TIP = gf.Displacement((1, 0.5, 0), "z")
# Beam theory, for the thickness 0.01.
TIP_VALUE, ROOT_STRESS, EULER_FACTOR = -2e-3, 6e6, np.pi**2 * 2e11 * 1e-6 / 12 / 4 / 1e4
CASES = {
    "bend": [gf.LineLoad(gf.at(x=1), (0, 0, -100))],
    "push": [gf.LineLoad(gf.at(x=1), (-1e4, 0, 0))],
    "pull": [gf.LineLoad(gf.at(x=1), (1e4, 0, 0))],
}


def beam(faces=1, loads=None):
    return cantilever(strips(faces, (4, 1)), material=BEAM, loads=loads)


def limiting(shell, *responses):
    return gf.Problem(shell, [THICKNESS], MASS, [response <= 1 for response in responses])


@pytest.mark.parametrize(
    "text",
    [
        "m * v",
        "m / v",
        "1 / m",
        "3 / m * v",
        "2 * m * v + 1",
        "m ** 0.5",
        "m ** -2 * v",
        "(m + v) * m",
        "m / (v * m)",
        "m / (2 * v)",
        "(m * v) ** 2",
        "(m ** 2) ** 0.5",
        "(-1 * m) ** 2",
        "m - 2 / (v + 1)",
        "2 * m - 1 * v + 3",
    ],
)
def test_a_formula_prints_as_it_is_written_and_has_its_value(text):
    response = pickle.loads(pickle.dumps(eval(text, {"m": MASS, "v": gf.Volume()})))
    assert repr(response) == text.replace("m", "Mass()").replace("v", "Volume()")
    problem = limiting(beam(), response)
    assert problem.constraints(problem.x0) == pytest.approx([eval(text, {"m": 78, "v": 0.01})])


def test_products_join_load_cases_vectors_and_true_values():
    stresses = gf.MaxStress("bend", each=True)
    problem = limiting(beam(2, CASES), stresses**2 / gf.BucklingFactor("push"))
    expected = (ROOT_STRESS * np.array([1, 0.5])) ** 2 / EULER_FACTOR
    assert problem.true_values(problem.x0)[1:] == pytest.approx(expected, rel=2e-3)


@pytest.mark.filterwarnings("ignore:.*only the modes that are symmetric")
def test_gradients_of_products_and_of_a_maximum_are_exact():
    shell = stiffened_vault({"a": [gf.Pressure(-20)], "b": [gf.AreaLoad((3, 0, -5))]})
    a, b = gf.Compliance("a"), gf.InternalEnergy("b")
    responses = [
        a * b / MASS**1.5,
        (a + 2 * MASS) ** 0.5 * a - 3 / (b + 1),
        gf.MaxStress("a", each=True) ** 2 / gf.MaxStress("b"),
        gf.Frequency() / gf.BucklingFactor("a"),
    ]
    limits = [response <= 1 for response in responses]
    problem = gf.Problem(shell, all_variables(shell.geometry), subject_to=limits, maximize=MASS / a)
    assert_exact_gradients(problem)
    calibrated = problem.calibrated(problem.x0)
    assert_exact_gradients(calibrated)
    x = perturbed(problem)
    step = 1e-5 * (x - problem.x0)
    difference = (problem.objective(x + step) - problem.objective(x - step)) / 2
    assert problem.gradient(x) @ step == pytest.approx(difference, rel=1e-4)


@pytest.mark.parametrize(
    "limit",
    [STRESS**4 <= 1e28, 1e7 / STRESS >= 1, STRESS**-0.5 >= 1e7**-0.5, STRESS.equals(1e7)],
    ids=repr,
)
def test_a_limit_on_any_power_of_the_stress_ends_on_its_safe_side(limit):
    result = gf.Problem(beam(), [THICKNESS], MASS, [limit]).optimize()
    assert result.success
    assert result.x == pytest.approx([6e-5**0.5], rel=2e-3)
    assert -1e-4 <= result.constraints[0].margin < 0.003


def test_a_stress_in_a_divisor_keeps_its_reserve_below():
    limits = [1e7 / STRESS <= 1]
    result = gf.Problem(beam(), [THICKNESS], subject_to=limits, maximize=MASS).optimize()
    assert result.success
    assert result.x == pytest.approx([6e-5**0.5], rel=2e-3)
    assert result.constraints[0].margin > 0


def test_a_squared_difference_is_brought_to_zero():
    result = gf.Problem(beam(), [THICKNESS], (TIP - TIP_VALUE / 8) ** 2).optimize(tolerance=1e-12)
    assert result.success
    assert result.x == pytest.approx([0.02], rel=2e-3)
    assert (MASS / ENERGY**0.5).is_positive
    assert not (MASS * TIP).is_positive


def test_a_case_that_cannot_buckle_gives_the_limits_of_its_formulas():
    shell, factor = beam(1, CASES), gf.BucklingFactor("pull")
    problem = limiting(shell, MASS / factor, factor**-0.1, MASS * factor, MASS + 0 * factor)
    assert problem.true_values(problem.x0)[1:] == pytest.approx([0, 0, np.inf, 78])
    assert problem.constraints(problem.x0) == pytest.approx([0, 0, 1e20, 78])
    assert problem.jacobian(problem.x0)[:, 0] == pytest.approx([0, 0, 0, 7800])
    with pytest.raises(gf.ModelError, match="has no value: a buckling factor in it is infinite"):
        limiting(shell, factor / factor).constraints([0.01])


def test_formulas_without_a_value_are_refused_by_name():
    smoothness = gf.ShapeRegularization(1)
    with pytest.raises(gf.ModelError, match=r"divides by ShapeRegularization\(weight=1\)"):
        limiting(beam(), MASS / smoothness).constraints([0.01])
    with pytest.raises(gf.ModelError, match=r"Displacement.* is -0.002.* no power 0.5"):
        limiting(beam(), TIP**0.5).constraints([0.01])
    with pytest.raises(gf.ModelError, match="has no derivative"):
        limiting(beam(), smoothness**0.5).jacobian([0.01])
    with pytest.raises(gf.ModelError, match="divided by zero"):
        MASS / 0
    with pytest.raises(gf.ModelError, match="The exponent of Mass"):
        MASS**ENERGY


def test_a_maximum_is_shown_with_its_own_sign(tmp_path):
    """Under a limit on its mass, the stiffest beam of two parts has thicknesses as 7^(1/4) to 1."""
    problem = gf.Problem(beam(2), [THICKNESS], subject_to=[MASS <= 78], maximize=1 / ENERGY)
    assert problem.objective(problem.x0) == pytest.approx(-10, rel=1e-3)
    assert problem.true_values(problem.x0)[0] == problem.objective(problem.x0)
    assert "maximize 1 / InternalEnergy()" in repr(problem)
    path = tmp_path / "run.npz"
    problem.optimize(max_iterations=1, checkpoint=path)
    assert np.load(path)["history/objective"].min() > 0
    seen = []
    problem.optimize(checkpoint=path, progress=seen.append).save(tmp_path / "result.npz")
    result = gf.load_result(tmp_path / "result.npz")
    ratio = 7**0.25
    best = 10 * 8 / ((1 + ratio) / 2) ** 3 / (7 / ratio**3 + 1)
    assert result.success
    assert (result.initial_objective, result.objective) == pytest.approx((10, best), rel=1e-3)
    assert seen[-1].objective == result.history[-1].objective == pytest.approx(best, rel=1e-3)
    assert result.setup["objective"] == ["maximize 1 / InternalEnergy()"]
    with pytest.raises(gf.ModelError, match="different problem"):
        gf.Problem(beam(2), [THICKNESS], -1 / ENERGY, [MASS <= 78]).optimize(checkpoint=path)


def test_openmdao_minimizes_the_negative_logarithm_of_a_maximum():
    from goldfish.openmdao import build_problem

    limits = [MASS**2 <= 156**2]
    study = build_problem(
        gf.Problem(beam(), [THICKNESS], subject_to=limits, maximize=MASS / ENERGY)
    )
    study.run_driver()
    assert study["x"] == pytest.approx([0.02], rel=1e-5)
    assert study["scaled_objective"] == pytest.approx([-4 * np.log(2)], rel=1e-3)


@pytest.mark.parametrize("goals", [{}, {"minimize": MASS, "maximize": MASS}])
def test_exactly_one_goal_is_needed(goals):
    with pytest.raises(gf.ModelError, match="exactly one of minimize= and maximize="):
        gf.Problem(beam(), [THICKNESS], **goals)
