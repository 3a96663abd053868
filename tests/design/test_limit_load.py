"""Designing for the first critical point of the nonlinear path."""

import numpy as np
import pytest
from catalogue import PLY, assert_exact_gradients, section_variables
from paths import arch_theory, column, count_factorizations, hinged_roof, shallow_arch

import goldfish as gf
from goldfish.errors import silenced

THICKNESS = gf.PatchThickness((1e-4, 100))


def bowed(shell, **options):
    block = gf.FFDBlock.around(shell.geometry, 1, 2)
    return gf.FFDShape(block, "z", pin=["z0"], **options)


def imperfect_arch():
    arch = shallow_arch(0.02, cuts=[0.3])
    return arch.imperfect(arch.buckling(2).shapes[0], 1e-3)


@pytest.mark.parametrize(
    ("build", "align", "kind"),
    [
        (shallow_arch, "y", "limit point"),
        (lambda: shallow_arch().replace(loads=[gf.Pressure(-1)]), "y", "limit point"),
        (lambda: shallow_arch(0.02), "xy", "bifurcation"),
        (lambda: shallow_arch(0.02).replace(loads=[gf.Pressure(-1)]), "xy", "bifurcation"),
        (imperfect_arch, "y", "limit point"),
    ],
    ids=["limit point", "follower", "bifurcation", "follower bifurcation", "imperfect"],
)
def test_gradients_by_thickness_and_shape(build, align, kind):
    shell = build()
    problem = gf.Problem(shell, [THICKNESS, bowed(shell, align=align)], maximize=gf.LimitLoad())
    assert problem.places(problem.x0)[0] == f"at a {kind}"
    assert problem.check_derivatives().max_error < 1e-4


def test_gradients_by_the_variables_of_a_warm_stiffened_laminate():
    skin = gf.Laminate(PLY, [10, 45, -45, 80], direction="x", smeared=True)
    panel = gf.Stiffened(skin, 0.05, 0.01, 2e-3, direction="x")
    arch = shallow_arch(0.01, 5e-3, elements=4)
    shell = arch.replace(material=panel, loads=[*arch.loads, gf.Temperature(0.1, 0.2)])
    limits = [gf.LimitLoad() >= 1]
    problem = gf.Problem(shell, section_variables(shell), gf.Mass(), limits)
    assert problem.places(problem.x0)[1] == "at a limit point"
    assert_exact_gradients(problem)


@pytest.mark.parametrize("kind", ["bifurcation", "limit point"])
def test_the_gradient_by_a_rib_that_slides(kind):
    """Under an arch that snaps, or under a strip that is pushed along its length."""
    if kind == "limit point":
        skin = shallow_arch(0.02)
        loads = [gf.AreaLoad((0, 0, -1), patches=0)]
        supports = [gf.Pin(gf.edge(0, "u0") | gf.edge(0, "u1"))]
    else:
        skin = column(0.01)
        loads = [gf.LineLoad(gf.at(x=1), (-1, 0, 0))]
        supports = [gf.Clamp(gf.at(x=0))]
    rib = gf.plate(0.1, 0.2, origin=(0.3, 0, -0.1), plane="yz").refine(elements=(1, 4))
    geometry = gf.Geometry([*skin.geometry, *rib])
    feet = gf.Spring(gf.at(z=-0.1), 5e3, "z")
    shell = gf.Shell(geometry, skin.material[0], 0.01, [*supports, feet], loads)
    problem = gf.Problem(shell, [gf.Slide(1, "x", (-0.1, 0.1))], maximize=gf.LimitLoad())
    assert problem.places(problem.x0)[0] == f"at a {kind}"
    assert problem.check_derivatives().max_error < 1e-4


def test_the_gradient_of_eulers_load_by_each_half():
    """By Rayleigh's quotient, each part has its share of the integral of cos²(πx/2)."""
    problem = gf.Problem(column(cuts=[0.4]), [THICKNESS], gf.LimitLoad())
    root = 0.4 + np.sin(0.4 * np.pi) / np.pi
    slopes = problem.gradient(problem.x0) * problem.x0
    assert slopes == pytest.approx([3 * root, 3 * (1 - root)], rel=5e-3)


def two_arches(rise, scale):
    """Beside the usual one stands another, smaller by a scale, under the like load."""
    first, other = shallow_arch(), shallow_arch(rise)
    patch = other.geometry[0]
    small = patch.replace(points=patch.points * scale + (0, 1, 0))
    geometry = gf.Geometry([first.geometry[0], small])
    loads = [
        gf.AreaLoad(lambda x, y, z: (0, 0, -np.sin(np.pi * x)), patches=0),
        gf.AreaLoad(lambda x, y, z: (0, 0, -np.sin(np.pi * x / scale)), patches=1),
    ]
    ends = gf.Pin(gf.edge(0, "u0") | gf.edge(0, "u1") | gf.edge(1, "u0") | gf.edge(1, "u1"))
    return gf.Shell(geometry, first.material[0], [0.01, 0.012 * scale], [ends], loads)


@pytest.mark.parametrize(
    ("rise", "scale", "thinner"),
    [(0.01, 1, 0.0095), (0.01, 0.02, 0.0095), (0.01, 0.02, 0.006), (0.02, 0.1, 0.005)],
)
def test_a_warm_start_never_misses_an_earlier_point(rise, scale, thinner):
    """The second arch becomes the weaker, and has snapped long before the first is critical."""
    shell = two_arches(rise, scale)
    problem = gf.Problem(shell, [THICKNESS], gf.LimitLoad()).warm_started()
    usual = arch_theory(0.01, 0.01)[0]
    earlier, kind = arch_theory(rise, thinner)
    assert earlier < usual
    assert problem.objective(problem.x0) == pytest.approx(usual, rel=5e-3)
    x = np.array([0.01, thinner * scale])
    assert problem.objective(x) == pytest.approx(earlier, rel=5e-3)
    assert problem.places(x)[0] == f"at a {kind}"
    assert problem.objective(problem.x0) == pytest.approx(usual, rel=5e-3)


@pytest.mark.parametrize("thickness", [12.7, 6.35])
def test_a_nearby_design_is_cheap_and_has_the_same_value(monkeypatch, thickness):
    cold = gf.Problem(hinged_roof(thickness), [THICKNESS], gf.LimitLoad())
    warm, x = cold.warm_started(), 1.02 * cold.x0
    warm.objective(cold.x0)
    calls = count_factorizations(monkeypatch)
    found = warm.objective(x), *warm.gradient(x)
    assert 0 < len(calls) <= 12
    assert found == pytest.approx((cold.objective(x), *cold.gradient(x)), rel=1e-6)


@pytest.mark.parametrize("optimizer", ["auto", "slsqp"])
def test_the_lightest_arch_that_carries_a_load(optimizer):
    """It is so thin that it bifurcates, while the start has a limit point."""
    load, kind = arch_theory(0.01, 0.006)
    problem = gf.Problem(shallow_arch(), [THICKNESS], gf.Mass(), [gf.LimitLoad() >= load])
    result = problem.optimize(optimizer)
    assert result.success
    assert result.x == pytest.approx([0.006], rel=2e-3)
    assert kind in str(result)
    assert result.check().holds


def test_a_path_without_a_critical_point_meets_a_limit_below_its_end():
    pulled = column().replace(loads=[gf.LineLoad(gf.at(x=1), (1, 0, 0))])
    limits = [gf.LimitLoad(max_factor=3) >= 2]
    thickness = gf.PatchThickness((1e-3, 1e-2))
    result = gf.Problem(pulled, [thickness], gf.Volume(), limits).optimize()
    assert result.success
    assert result.x == pytest.approx([1e-3])
    assert "no critical point up to a factor of 3" in str(result)


def test_a_bad_end():
    with pytest.raises(gf.GoldfishError, match="max_factor"):
        gf.LimitLoad(max_factor=-1)


def test_a_run_that_does_not_converge_tells_of_the_kinks():
    problem = gf.Problem(shallow_arch(), [THICKNESS], gf.Mass(), [gf.LimitLoad() >= 50])
    with silenced():
        result = problem.optimize(max_iterations=1)
    assert "LimitLoad has a kink where two critical points come together" in result.message
