"""The search for modes misses none, wherever it starts, and a warm start changes only its speed."""

import numpy as np
import pytest
from models import spy_on, start_on_first_patch

import goldfish as gf
from goldfish.analysis.eigenproblems.buckling import buckling_spectrum
from goldfish.analysis.eigenproblems.search import Demand
from goldfish.analysis.eigenproblems.vibration import vibration_spectrum
from goldfish.linalg.multifrontal import _Factors

PLASTIC = gf.Isotropic(1e6, 0.3, 1)
THICKNESS = gf.PatchThickness((1e-3, 0.1))
FACTOR = 3.615240
"""Of a square plate of 0.01, under a unit force. It goes with the cube of the thickness."""
HERTZ = np.pi * np.sqrt(1e6 * 0.01**2 / 10.92)
"""Its frequency, which goes with the thickness."""


def separate_plates(thickness):
    """They share no unknown, so no iteration on one plate's modes ever finds another's."""
    plates = [gf.plate(origin=(0, 0, k))[0] for k in range(len(thickness))]
    rim = gf.at(x=0) | gf.at(x=1) | gf.at(y=0) | gf.at(y=1)
    supports = [gf.Pin(rim, "z"), gf.Pin(gf.at(x=0), "x"), gf.Pin(gf.at(y=0), "y")]
    loads = [gf.LineLoad(gf.at(x=1), (-1, 0, 0))]
    return gf.Shell(gf.Geometry(plates).refine(elements=6), PLASTIC, thickness, supports, loads)


def test_every_twin_of_a_repeated_eigenvalue_is_found():
    shell = separate_plates([0.01] * 13)
    assert shell.buckling(14).factors == pytest.approx([FACTOR] * 13 + [5.648812], rel=2e-3)
    assert shell.modes(14).frequencies == pytest.approx([HERTZ] * 13 + [2.5 * HERTZ], rel=2e-3)


def test_the_count_finds_a_lower_mode_that_the_start_has_nothing_of():
    # The second plate is so little weaker that no shift fails on it.
    shell = separate_plates([0.01, 0.0099])
    start = start_on_first_patch(shell.model, FACTOR)
    state = (shell.statics, None, shell.solve().coefficients)
    blind = buckling_spectrum(*state, Demand(1, is_counted=False), start)
    assert blind.values == pytest.approx([FACTOR], rel=2e-3)
    counted = buckling_spectrum(*state, Demand(1), start)
    assert counted.values == pytest.approx([FACTOR * 0.99**3], rel=2e-3)
    modes, _ = vibration_spectrum(shell.model, shell.design, [], Demand(3), start)
    expected = HERTZ * np.array([0.99, 1, 2.5 * 0.99])
    assert np.sqrt(modes.values) / (2 * np.pi) == pytest.approx(expected, rel=2e-3)


def box(**options):
    wing = gf.wing_box(3, 1, ribs=3).refine(size=0.5, min_elements=2)
    loads = [gf.AreaLoad((0, 0, 1e3), patches="upper skin")]
    return gf.Shell(wing, gf.Isotropic(7e10, 0.3, 2700), 4e-3, loads=loads, **options)


@pytest.mark.parametrize("support", [gf.Clamp(gf.at(y=0)), gf.InertiaRelief()], ids=repr)
def test_a_warm_start_saves_solves_and_changes_no_result(support, monkeypatch):
    limits = [gf.BucklingFactor() >= 1, gf.Frequency() >= 1]
    cold = gf.Problem(box(supports=[support]), [THICKNESS], gf.Mass(), limits)
    warm = cold.warm_started()
    warm.constraints(cold.x0)
    widths = []
    spy_on(monkeypatch, _Factors, "solve", lambda right: widths.append(right[0].size))
    random = np.random.default_rng(0)
    for change in (0.01, 0.6):
        x = cold.x0 * (1 + change * random.uniform(-1, 1, len(cold.x0)))
        cold.shell_at(x).solve()
        solved = []
        for problem in (warm, cold):
            widths.clear()
            problem.constraints(x)
            solved.append(sum(widths))
        assert solved[0] < solved[1] or change > 0.1
        assert warm.constraints(x) == pytest.approx(cold.constraints(x), rel=1e-8)
        jacobian = cold.jacobian(x)
        assert warm.jacobian(x) == pytest.approx(jacobian, abs=1e-5 * abs(jacobian).max())


def test_a_warm_start_sees_that_a_case_no_longer_buckles():
    """A pull, against a push from the plate's own weight that goes with its thickness."""
    shell = separate_plates([0.02])
    loads = [gf.Gravity((-100, 0, 0)), gf.LineLoad(gf.at(x=1), (1, 0, 0))]
    shell = shell.replace(material=gf.Isotropic(1e6, 0, 1), loads=loads)
    problem = gf.Problem(shell, [THICKNESS], gf.BucklingFactor()).warm_started()
    assert problem.true_values([0.02])[0] == pytest.approx(shell.buckling().factors[0])
    assert problem.true_values([0.005])[0] == np.inf
