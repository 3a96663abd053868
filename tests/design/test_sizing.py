"""Buckling, vibration, stress limits and load cases."""

import numpy as np
import pytest
from models import (
    ALL_ROUND,
    STEEL,
    all_variables,
    cantilever,
    perturbed,
    quartered,
    refined,
    spy_on,
    stiffened_vault,
    strips,
)

import goldfish as gf
from goldfish.linalg.multifrontal import _Factors
from goldfish.linalg.solver import DirectSolver
from goldfish.values import counted

meshes = pytest.mark.parametrize("patches", [1, 4])
THICKNESS = gf.PatchThickness((1e-4, 0.1))


def square(patches, side=1, elements=12):
    patch = gf.plate(side, side)[0]
    return (
        gf.Geometry([refined(patch, elements)]) if patches == 1 else quartered(patch, elements // 2)
    )


def compressed(geometry, x=1.0, y=0.0, material=None):
    supports = [gf.Pin(ALL_ROUND, "z"), gf.Pin(gf.at(x=0), "x"), gf.Pin(gf.at(y=0), "y")]
    loads = [gf.LineLoad(gf.at(x=1), (-x, 0, 0)), gf.LineLoad(gf.at(y=1), (0, -y, 0))]
    return gf.Shell(geometry, material or gf.Isotropic(1e6, 0.3, 1), 0.01, supports, loads)


@meshes
def test_plate_buckling(patches, verify):
    one_way, both = (compressed(square(patches), y=y).buckling(3) for y in (0, 1))
    name = f"Plate buckling, {counted(patches, 'patch')}"
    verify(f"{name}: one way", one_way.factors, [3.615240, 5.648812, 10.042333], "theory", rel=2e-3)
    verify(f"{name}: both ways", both.factors, [1.807620, 4.519050, 4.519050], "theory", rel=2e-3)
    assert one_way.shapes[0].displacement_at((0.25, 0.5, 0))[2] == pytest.approx(0.5**0.5, rel=5e-3)


@meshes
def test_plate_vibration(patches, verify):
    shell = gf.Shell(square(patches), gf.Isotropic(1e5, 0.3, 1), 0.01, [gf.Pin(ALL_ROUND)])
    expected = [18.88941, 47.22353, 47.22353, 75.55764]
    name = f"Plate vibration, {counted(patches, 'patch')}: rad/s"
    verify(name, 2 * np.pi * shell.modes(4).frequencies, expected, "theory", rel=2e-3)


@meshes
def test_free_plate(patches, verify):
    modes = gf.Shell(square(patches, 10), gf.Isotropic(200e9, 0.3, 8000), 0.05).modes(11)
    name = f"Free plate, {counted(patches, 'patch')}: Hz"
    expected = [0] * 6 + [1.622, 2.360, 2.922, 4.190, 4.190]
    verify(name, modes.frequencies, expected, "NAFEMS FV12", rel=2e-3)
    assert len(modes.shapes) == 11


@pytest.mark.parametrize(("follower", "coefficient"), [(True, 3), (False, 4)])
def test_a_ring_under_outside_pressure(follower, coefficient):
    quarter = gf.cylinder(1, 0.1, (0, 90)).refine(4, elements=(16, 1))
    supports = [gf.Symmetry(gf.at(**{axis: 0}), axis) for axis in "xyz"]
    shell = gf.Shell(
        quarter, gf.Isotropic(1.2e7, 0), 0.01, supports, [gf.Pressure(-1, follower=follower)]
    )
    with pytest.warns(gf.GoldfishWarning, match="only the modes that are symmetric"):
        assert shell.buckling().factors == pytest.approx([coefficient], rel=2e-3)


def test_buckling_where_the_reversed_load_buckles_first():
    # A mode of m by 1 half waves buckles at D π² (m² + 1)² / (m² - 4).
    shell = compressed(square(1, elements=16), x=1, y=-4)
    assert shell.buckling().factors == pytest.approx([3.615240 / 4 * 100 / 5], rel=2e-3)


def test_a_foundation_raises_frequency_and_buckling_load():
    shell, rigidity = compressed(square(1)), 1 / (12 * 0.91)
    bedded = shell.replace(
        loads=[*shell.loads, gf.CustomLoad(lambda p: (0, 0, -9 * p.displacement[2]))]
    )
    stiffness = 4 * np.pi**4 * rigidity + 9
    assert bedded.buckling().factors == pytest.approx([stiffness / np.pi**2], rel=1e-4)
    assert 2 * np.pi * bedded.modes().frequencies == pytest.approx(
        [np.sqrt(stiffness / 0.01)], rel=1e-4
    )


def test_the_fully_stressed_cantilever(verify):
    shell = cantilever(strips(3, (6, 1), 0.2), 0.02, gf.Isotropic(1e11, 0, 1000))
    profile = gf.FFDThickness(
        gf.FFDBlock.around(shell.geometry, (12, 1, 1), 2), (5e-4, 0.1), align="yz"
    )
    result = gf.Problem(shell, [profile], gf.Mass(), [gf.MaxStress() <= 6e6]).optimize()
    assert result.success
    mass = 1000 * 0.2 * 2 / 3 * 0.01
    verify("Fully stressed cantilever: mass", result.objective, mass, "theory", rel=0.02)
    assert 0.99 * 6e6 <= result.solution.max_von_mises <= 6e6 * 1.0001
    for x in (0.1, 0.5, 0.8):
        assert result.shell.thickness_at((x, 0.1, 0)) == pytest.approx(
            0.01 * (1 - x) ** 0.5, rel=0.02
        )


@pytest.mark.parametrize("optimizer", ["slsqp", "ipopt"])
def test_the_lightest_plate_that_does_not_buckle(optimizer):
    limits = [gf.BucklingFactor() >= 10, gf.Frequency() >= 1, gf.MaxStress() <= 1e3]
    result = gf.Problem(compressed(square(1, elements=8)), [THICKNESS], gf.Mass(), limits).optimize(
        optimizer
    )
    assert result.success
    assert result.objective == pytest.approx(0.01 * (10 / 3.615240) ** (1 / 3), rel=0.002)
    assert [state.active for state in result.constraints] == [True, False, False]
    buckling, _, stress = result.constraints
    assert buckling.value == pytest.approx(result.shell.buckling().factors[0])
    assert (stress.limit, stress.margin) == pytest.approx((1e3, 1 - 1 / result.x[0] / 1e3))
    assert "active" in str(result)


def test_each_group_and_case_has_its_own_limit():
    loads = {
        "down": [gf.LineLoad(gf.at(x=1), (0, 0, -100))],
        "pull": [gf.LineLoad(gf.at(x=1), (5e4, 0, 0))],
    }
    shell = cantilever(strips(2), 0.02, gf.Isotropic(1e11, 0, 1), loads)
    limits = [gf.MaxStress(case, [k]) <= 6e6 for case in loads for k in range(2)]
    result = gf.Problem(shell, [THICKNESS], gf.Mass(), limits).optimize()
    assert result.x == pytest.approx([0.01, 5e4 / 6e6], rel=0.005)
    assert [state.active for state in result.constraints] == [True, False, False, True]


def test_the_lightest_column_of_many_strips_needs_few_analyses():
    # The strongest column has t² ∝ w. Then w'' ∝ -1 / √w, which leads to the mean thickness below.
    supports = [gf.Pin(gf.at(x=0)), gf.Pin(gf.at(x=1), "z")]
    loads = [gf.LineLoad(gf.at(x=1), (-1, 0, 0))]
    shell = gf.Shell(strips(12, (2, 1), 0.1), gf.Isotropic(1e6, 0, 1), 0.05, supports, loads)
    result = gf.Problem(shell, [THICKNESS], gf.Mass(), [gf.BucklingFactor() >= 1]).optimize()
    assert (result.success, result.iterations < 40) == (True, True)
    assert result.x.mean() == pytest.approx(0.8 * (12 * 9 / 64 / 1e6) ** (1 / 3), rel=0.02)
    assert result.x == pytest.approx(result.x[::-1], rel=0.01)


def test_the_highest_frequency_for_a_given_mass():
    problem = gf.Problem(
        cantilever(strips(2)), [THICKNESS], -gf.Frequency(), [gf.Mass().unchanged()]
    )
    result, other = problem.optimize(), problem.optimize("ipopt")
    assert (result.success, other.success) == (True, True)
    assert result.objective == pytest.approx(other.objective, rel=1e-3)


def test_a_deflection_limit():
    shell = cantilever(strips(1), material=gf.Isotropic(1e11, 0, 1), penalty=1e6)
    limit = gf.Displacement((1, 0.5, 0), (0, 0, -2)) <= 5e-4
    assert gf.Problem(shell, [THICKNESS], gf.Mass(), [limit]).optimize().x == pytest.approx(
        [0.02], rel=1e-4
    )


def test_linear_cases_share_one_factorization_and_one_adjoint_solve(monkeypatch):
    calls = []
    spy_on(monkeypatch, DirectSolver, "factorize", lambda _: calls.append("F"))
    spy_on(monkeypatch, _Factors, "solve", lambda right: calls.append(right.shape[1:]))
    cases = {name: [gf.AreaLoad(load)] for name, load in zip("abc", np.eye(3) + 1, strict=True)}
    limits = [r <= 1 for case in cases for r in (gf.Compliance(case), gf.MaxStress(case))]
    problem = gf.Problem(cantilever(loads=cases), [THICKNESS], gf.Mass(), limits)
    problem.constraints(problem.x0)
    before = len(calls)
    problem.jacobian(problem.x0)
    assert calls.count("F") == 1
    assert calls[before:] == [(6,)]


RESPONSES = [
    gf.Mass(),
    gf.Displacement((1.2, 0, 1.2), (1, 2, 3)),
    gf.MaxStress(),
    gf.MaxStress(patches=[2]),
    gf.Frequency(),
]


@pytest.mark.parametrize("nonlinear", [False, True])
def test_gradients_match_central_differences(nonlinear):
    shell = stiffened_vault([gf.Pressure(-5), gf.Gravity((1, 0, -2))], nonlinear=nonlinear)
    limits = [response <= 1 for response in RESPONSES + [gf.BucklingFactor()] * (not nonlinear)]
    with pytest.warns(gf.GoldfishWarning, match="only the modes that are symmetric"):
        problem = gf.Problem(shell, all_variables(shell.geometry), gf.Volume(), limits)
    assert problem.check_derivatives(perturbed(problem), step=1e-5).max_error < 1e-5


def test_gradients_at_a_repeated_eigenvalue():
    # A tube buckles and vibrates alike in two planes.
    tube = gf.cylinder(0.1, 2).refine(elements=(5, 6))
    shell = gf.Shell(
        tube, STEEL, 0.01, [gf.Clamp(gf.at(z=0))], [gf.LineLoad(gf.at(z=2), (0, 0, -1e5))]
    )
    for values in (shell.buckling(2).factors, shell.modes(2).frequencies):
        assert values[0] == pytest.approx(values[1], rel=1e-6)
    variables = [THICKNESS, gf.FFDShape(gf.FFDBlock.around(tube, 1, 1), "xy")]
    problem = gf.Problem(shell, variables, gf.BucklingFactor(), [gf.Frequency() >= 1])
    assert problem.check_derivatives(step=1e-5).max_error < 1e-5


def test_a_mesh_too_coarse_for_its_buckles_gets_a_warning():
    def strip(**mesh):
        edges = gf.at(x=0) | gf.at(x=1) | gf.at(y=0) | gf.at(y=0.1)
        supports = [gf.Pin(edges, "z"), gf.Pin(gf.at(x=0), "x"), gf.Pin(gf.at(y=0), "y")]
        geometry, loads = gf.plate(1, 0.1).refine(**mesh), [gf.LineLoad(gf.at(x=1), (-1, 0, 0))]
        return gf.Shell(geometry, gf.Isotropic(1e9, 0.3, 1), 1e-3, supports, loads)

    with pytest.warns(gf.GoldfishWarning, match="patch 0.* would buckle within one element"):
        strip(size=1).buckling()
    problem = gf.Problem(
        strip(size=1), [gf.PatchThickness((1e-4, 1))], gf.Mass(), [gf.BucklingFactor() >= 300]
    )
    with pytest.warns(gf.GoldfishWarning, match="too high for this coarse mesh"):
        problem.optimize()
    fine = strip(size=1, min_elements=4)
    assert fine.geometry[0].elements == (40, 4)
    assert fine.buckling().factors[0] == pytest.approx(4 * np.pi**2 / 10.92 / 0.1**2, rel=2e-3)


NO_DENSITY = gf.Isotropic(1e6, 0.3)
MISTAKES = {
    "Mass needs a density": lambda: gf.Problem(
        cantilever(material=NO_DENSITY), [THICKNESS], gf.Mass()
    ),
    "Vibration needs a density": lambda: cantilever(material=NO_DENSITY).modes(2),
    "Frequency needs a density": lambda: gf.Problem(
        cantilever(material=NO_DENSITY), [THICKNESS], gf.Frequency()
    ),
    "no load case 'gust'.*'cruise'": lambda: gf.Problem(
        cantilever(loads={"cruise": []}), [THICKNESS], gf.MaxStress("gust")
    ),
    "no buckling: they compress no part": lambda: cantilever().buckling(),
    "no buckling": lambda: compressed(square(4), x=-1).buckling(),
    "no buckling.*[Cc]heck the signs": lambda: compressed(square(1), x=-1, y=-1).buckling(),
    "of the linear theory": lambda: gf.Problem(
        cantilever(nonlinear=True), [THICKNESS], gf.BucklingFactor()
    ),
    "has only .* modes": lambda: cantilever(strips(1)).modes(500),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_explained(message):
    with pytest.raises(gf.ModelError, match=message):
        MISTAKES[message]()


def test_a_limit_that_the_bounds_do_not_allow_is_named():
    result = gf.Problem(cantilever(), [THICKNESS], gf.Mass(), [gf.MaxStress() <= 1e3]).optimize()
    assert not result.success
    assert "violates MaxStress() <= 1000" in result.message
    assert result.constraints[0].margin < -1
