"""Foundations, half models and cases that cannot buckle, against plate theory."""

import numpy as np
import pytest
from models import ALL_ROUND, cantilever, strips

import goldfish as gf

PLASTIC = gf.Isotropic(1e6, 0.3, 1)
RIGIDITY = 1 / (12 * 0.91)
THICKNESS = gf.PatchThickness((1e-3, 0.1))
SQUARE = gf.plate().refine(size=0.125)


def bed(stiffness=9):
    return gf.CustomLoad(lambda p: (0, 0, -stiffness * p.displacement[2]))


def plate(loads):
    return gf.Shell(SQUARE, PLASTIC, 0.01, [gf.Pin(ALL_ROUND)], loads)


def hertz(stiffness):
    return np.sqrt((4 * np.pi**4 * RIGIDITY + stiffness) / 0.01) / (2 * np.pi)


def test_a_foundation_counts_whatever_the_number_of_cases():
    shell = plate({"up": [bed(), gf.Pressure(1)], "down": [gf.Pressure(-1), bed()], "no": [bed()]})
    assert shell.modes().frequencies == pytest.approx([hertz(9)], rel=1e-4)
    problem = gf.Problem(shell, [THICKNESS], gf.Frequency())
    assert problem.true_values([0.01]) == pytest.approx([hertz(9)], rel=1e-4)


def test_a_foundation_of_some_cases_only_gets_a_warning():
    shell = plate({"dry": [bed(), bed(20)], "wet": [bed()]})
    with pytest.warns(gf.GoldfishWarning, match="in some load cases only"):
        assert shell.modes().frequencies == pytest.approx([hertz(9)], rel=1e-4)
    alone = shell.replace(loads=shell.loads["dry"])
    assert alone.modes().frequencies == pytest.approx([hertz(29)], rel=1e-4)


def half(mirror, loads=None, more=()):
    """Half of a plate of 2 x 1, which buckles at k = 4 in two half-waves, and at 4.694 in three."""
    rim = gf.at(x=0) | gf.at(y=0) | gf.at(y=1)
    supports = [gf.Pin(rim, "z"), gf.Pin(gf.at(y=0), "y"), mirror(gf.at(x=1), "x"), *more]
    loads = loads or [gf.LineLoad(gf.at(x=0), (np.pi**2 * RIGIDITY, 0, 0))]
    return gf.Shell(SQUARE, PLASTIC, 0.01, supports, loads)


def test_a_half_model_says_that_it_hides_modes():
    shell = half(gf.Symmetry)
    for analysis in (
        shell.buckling,
        shell.modes,
        lambda: gf.Problem(shell, [THICKNESS], gf.Mass(), [gf.BucklingFactor() >= 1]),
        lambda: gf.Problem(shell, [THICKNESS], -gf.Frequency()),
    ):
        with pytest.warns(gf.GoldfishWarning, match=r"symmetric about .*x=1.*Antisymmetry"):
            analysis()


def test_antisymmetry_finds_them():
    assert half(gf.Antisymmetry).buckling(2).factors == pytest.approx([4, 6.25], rel=1e-3)
    assert half(gf.Antisymmetry).modes(2).frequencies == pytest.approx([0, hertz(0)], rel=1e-4)


def test_the_other_halfs_force_may_be_given_by_hand():
    push = [gf.LineLoad(gf.at(x=1), (-(np.pi**2) / 12, 0, 0))]
    shell = half(gf.Antisymmetry, push, [gf.Pin(gf.at(x=0), "x")])
    assert shell.replace(material=gf.Isotropic(1e6, 0)).buckling().factors == pytest.approx(
        [4], rel=1e-3
    )


def test_a_hinged_arch_buckles_antisymmetrically():
    """Timoshenko and Gere, section 7.6: q = (D / R³) (π² / α² - 1), for the half angle α."""
    arc = gf.cylinder(1, 0.1, (0, 60)).refine(4, elements=(12, 1))
    supports = [gf.Antisymmetry(gf.at(y=0), "y"), gf.Pin(gf.edge(0, "u1"))]
    shell = gf.Shell(arc, gf.Isotropic(1.2e7, 0), 0.01, supports, [gf.Pressure(-1)])
    assert shell.buckling().factors == pytest.approx([8], rel=5e-3)


def test_an_antisymmetric_factor_has_exact_gradients_and_is_saved(tmp_path):
    shell = half(gf.Antisymmetry)
    block = gf.FFDBlock.around(SQUARE, 1, 1)
    variables = [gf.FFDThickness(block, (1e-3, 1), align="z"), gf.FFDShape(block, "y", align="z")]
    problem = gf.Problem(shell, variables, gf.BucklingFactor())
    assert problem.check_derivatives(problem.x0 * np.linspace(1, 1.2, 8)).max_error < 1e-5
    result = gf.Problem(shell, [THICKNESS], gf.Mass(), [gf.BucklingFactor() >= 32]).optimize()
    assert result.x == pytest.approx([0.02], rel=2e-3)
    result.save(tmp_path / "result")
    assert gf.load_result(tmp_path / "result").shell.supports == shell.supports


def test_an_antisymmetric_load_on_half_a_beam():
    """Opposite loads on its halves leave each a simply supported span: 5 q L⁴ / 384 D."""
    supports = [gf.Pin(gf.at(x=0)), gf.Antisymmetry(gf.at(x=1), "x")]
    shell = gf.Shell(SQUARE, gf.Isotropic(1.2e7, 0), 0.01, supports, [gf.Pressure(1)])
    assert shell.solve().max_displacement == pytest.approx(5 / 384, rel=1e-4)
    with pytest.raises(gf.ModelError, match="Antisymmetry has no meaning in a nonlinear"):
        shell.replace(nonlinear=True)


def test_mode_shapes_carry_their_own_case_and_reactions():
    tip = gf.at(x=1)
    loads = {"bend": [gf.LineLoad(tip, (0, 0, -100))], "push": [gf.LineLoad(tip, (-1, 0, 0))]}
    shell = cantilever(strips(2, (4, 2)), material=gf.Isotropic(1.2e7, 0, 1), loads=loads)
    buckle, (swing,) = shell.buckling(1, "push").shapes[0], shell.modes().shapes
    assert (buckle.case, swing.case) == ("push", None)
    assert buckle.reaction == pytest.approx(np.zeros(3), abs=1e-6)
    # The root's shear balances the inertia: ω² m times the mode's mean, which is 0.39150.
    assert swing.reaction[2] == pytest.approx(-(1.875104**4) * 0.39150, rel=1e-3)


@pytest.mark.parametrize("optimizer", ["slsqp", "ipopt"])
@pytest.mark.parametrize("force", [(5e5, 0, 0), (0, 0, 1e4 / 12)])
def test_a_case_that_cannot_buckle_meets_a_buckling_limit(optimizer, force, tmp_path):
    loads = [gf.LineLoad(gf.at(x=1), np.divide(force, 1 if force[0] else 2))]
    shell = cantilever(strips(1), material=gf.Isotropic(2e11, 0, 1), loads=loads)
    limits = [gf.MaxStress() <= 100e6, gf.BucklingFactor() >= 1.5]
    problem = gf.Problem(shell, [THICKNESS], gf.Mass(), limits)
    for _ in range(2):
        result = problem.optimize(optimizer, checkpoint=tmp_path / "run")
    assert (result.success, result.x[0]) == (True, pytest.approx(5e-3, rel=3e-3))
    result.save(tmp_path / "result")
    result.report(tmp_path / "report.html")
    state = gf.load_result(tmp_path / "result").constraints[1]
    assert (state.value, state.margin, state.active) == (np.inf, np.inf, False)
    with pytest.raises(gf.ModelError, match="is infinite, as the loads cause no buckling"):
        gf.Problem(shell, [THICKNESS], -gf.BucklingFactor()).optimize()


def test_a_follower_of_the_users_own_gets_a_warning_in_buckling():
    arc = gf.cylinder(1, 0.1, (0, 60)).refine(elements=(8, 1))
    loads = [gf.CustomLoad(lambda p: -p.deformed_normal)]
    shell = gf.Shell(arc, PLASTIC, 0.01, [gf.Pin(gf.edge(0, "u0") | gf.edge(0, "u1"))], loads)
    with pytest.raises((gf.GoldfishWarning, gf.ModelError), match=r"use Pressure|unsymmetric"):
        shell.buckling()
