"""Loads and integrals add up to what was asked for, whatever the mesh."""

import operator
from types import SimpleNamespace

import numpy as np
import pytest
from models import STEEL, cantilever, closed_tube, quartered, strips

import goldfish as gf
from goldfish.mechanics.intervals import INTERVALS, Interval
from goldfish.mechanics.scalar import FUNCTIONS, NUMPY

THICKNESS = gf.PatchThickness((1e-3, 0.1))


def total(load, geometry=None):
    geometry = geometry or gf.plate().refine(size=0.25)
    return -cantilever(geometry, loads=[load]).solve().reaction[2]


def value_of(response, shell):
    return gf.Problem(shell, [THICKNESS], response).objective([0.01] * len(shell.geometry.faces))


@pytest.mark.parametrize(
    ("lips", "length"),
    [
        ([(0.85, 1.15)], 1.15),
        ([(-0.2, 0.013)], 1.2),
        ([(-0.5, 1.3)], 1.8),
        ([(0.2, 0.6)], 1),
        ([(-0.1, 0.55), (0.55, 1.4)], 1.5),
        ([(0.9, 1.2), (1.2, 1.5)], 1.5),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_edges_that_overlap_in_part_count_once(lips, length, order):
    upright = [gf.plate(b - a, 0.1, origin=(1, a, 0), plane="yz")[0] for a, b in lips]
    geometry = gf.Geometry([gf.plate()[0], *upright][::order]).refine(size=0.21)
    tip = gf.at(x=1, z=0)
    assert total(gf.LineLoad(tip, (0, 0, 1)), geometry) == pytest.approx(length, rel=1e-7)
    assert total(gf.CustomLoad(lambda p: (0, 0, 1), region=tip), geometry) == pytest.approx(length)
    start = min(0, lips[0][0])
    moment = gf.Integral(lambda p: p.position[1], region=tip)
    assert value_of(moment, cantilever(geometry)) == pytest.approx(length * (start + length / 2))


def test_arcs_that_overlap_in_part_count_once():
    lower, upper = gf.cylinder(1, 1, (0, 100)), gf.cylinder(1, 1, (70, 130), origin=(0, 0, 1))
    geometry = gf.Geometry([*lower, *upper]).refine(size=0.3)
    loads = [gf.LineLoad(gf.at(z=1), (0, 0, 1))]
    shell = gf.Shell(geometry, STEEL, 0.01, [gf.Clamp(gf.at(z=0))], loads)
    assert -shell.solve().reaction[2] == pytest.approx(np.radians(130), rel=1e-7)


def test_the_seam_of_a_closed_patch_counts_once_and_the_lips_of_a_slit_twice():
    tube = gf.Geometry([closed_tube(1, 2)]).refine(size=0.5)
    loads = [gf.LineLoad(gf.at(x=1, y=0), (0, 0, 1))]
    for geometry, length in ((tube, 2), (tube.unjoined(0, 0), 4)):
        shell = gf.Shell(geometry, STEEL, 0.01, [gf.Clamp(gf.at(z=0))], loads)
        assert -shell.solve().reaction[2] == pytest.approx(length)


def test_a_point_that_is_named_twice_counts_once():
    assert total(gf.PointLoad(gf.at(1, 0, 0) | gf.at(1, 0, 0), (0, 0, 5))) == pytest.approx(5)


FOOTPRINTS = {
    "square": (lambda x, y: (abs(x - 0.62) < 0.05) & (abs(y - 0.37) < 0.05), 0.01),
    "between all Gauss points": (lambda x, y: (abs(x - 0.6) < 5e-4) & (abs(y - 0.4) < 1e-3), 2e-6),
    "disc": (lambda x, y: np.hypot(x - 0.3, y - 0.6) < 0.07, np.pi * 0.07**2),
    "diagonal": (lambda x, y: x + y < 0.75, 0.75**2 / 2),
    "two strips": (lambda x, y: (x < 0.01) | (y > 0.9), 1 - 0.99 * 0.9),
    "sector": (lambda x, y: np.arctan2(y - 0.5, x - 0.5) > 3, np.tan(np.pi - 3) / 8),
    "sign": (lambda x, y: 1 + np.sign(x - 0.51), 0.98),
    "cone": (lambda x, y: np.maximum(0, 0.01 - np.hypot(x - 0.4, y - 0.6)), np.pi * 1e-6 / 3),
    "bell": (lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.6) ** 2) / 1e-6), np.pi * 1e-6),
    "ripples": (lambda x, y: np.sin(90 * x) ** 2, 0.5 - np.sin(180) / 360),
}


@pytest.mark.parametrize("name", FOOTPRINTS)
def test_a_function_that_is_finer_than_the_mesh_is_integrated_well(name):
    function, exact = FOOTPRINTS[name]
    load = gf.AreaLoad(lambda x, y, z: (0, 0, function(x, y)))
    assert total(load) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("waves", [70, 90, 130, 200])
def test_so_are_ripples_in_both_directions_that_need_small_cells(waves):
    load = gf.AreaLoad(lambda x, y, z: (0, 0, (np.sin(waves * x) * np.sin(waves * y)) ** 2))
    assert total(load) == pytest.approx((0.5 - np.sin(2 * waves) / (4 * waves)) ** 2, rel=3e-4)


def test_so_it_is_on_lines_on_curved_patches_and_in_responses():
    wheel = gf.LineLoad(gf.at(x=1), lambda x, y, z: (0, 0, np.where(abs(y - 0.4) < 5e-3, 5e3, 0)))
    assert total(wheel) == pytest.approx(50, rel=1e-4)
    vault = quartered(gf.cylinder(1, 1, (30, 150), axis="x")[0], 2)
    snow = gf.AreaLoad(lambda x, y, z: (0, 0, z > 0.9), projected=True)
    assert total(snow, vault) == pytest.approx(2 * np.sqrt(1 - 0.81), rel=1e-3)
    lee = gf.CustomLoad(lambda p: (0, 0, p.normal[1] > 0.3))
    assert total(lee, vault) == pytest.approx(np.arccos(0.3) - np.pi / 6, rel=5e-3)
    part = gf.Integral(lambda p: np.where(p.position[0] < 0.1, p.thickness, 0))
    assert value_of(part, cantilever()) == pytest.approx(1e-3, rel=1e-4)


def test_a_foundation_under_part_of_a_plate_has_exact_gradients():
    bed = gf.CustomLoad(lambda p: np.where(p.position[0] > 0.77, -1e5, 0) * p.displacement)
    shell = cantilever(strips(2), loads=[bed, gf.Pressure(1)])
    shape = gf.FFDShape(gf.FFDBlock.around(shell.geometry, 1, 2), "z")
    problem = gf.Problem(shell, [THICKNESS, shape], gf.Compliance())
    assert shell.model.cases[None].external_work[0].kind == "area"
    assert problem.check_derivatives(problem.x0 * 1.1 + 1e-3).max_error < 1e-5


def test_what_no_quadrature_resolves_gets_a_warning():
    with pytest.warns(gf.GoldfishWarning, match="does not resolve the function of AreaLoad"):
        total(gf.AreaLoad(lambda x, y, z: (0, 0, np.sin(3e3 * x * y) > 0)))


def test_a_shape_that_moves_past_a_jump_gets_a_warning():
    load = gf.AreaLoad(lambda x, y, z: (0, 0, abs(x - 0.6) < 0.01))
    shell = cantilever(strips(1), loads=[load])
    stretch = gf.FFDShape(gf.FFDBlock.around(shell.geometry, 1, 1), "x", ["x0"], "yz")
    longer = gf.Problem(shell, [stretch], gf.Compliance()).shell_at([1.3])
    with pytest.warns(gf.GoldfishWarning, match="AreaLoad on the changed shape"):
        longer.solve()


ARGUMENTS = {"arctan2": 2, "minimum": 2, "maximum": 2, "less": 2, "less_equal": 2, "where": 3}
OPERATORS = {
    "product": operator.mul,
    "quotient": operator.truediv,
    "power": operator.pow,
    "powers": lambda a, b: a**3 - b**-2 + 2**a * b**0.5,
}


@pytest.mark.parametrize("name", [*FUNCTIONS, *OPERATORS])
def test_an_interval_holds_all_values(name):
    random = np.random.default_rng(0)
    count = 2 if name in OPERATORS else ARGUMENTS.get(name, 1)
    low = random.uniform(-4, 4, (count, 500))
    high = low + random.exponential(1, low.shape)
    points = low + (high - low) * random.uniform(size=(50, *low.shape))
    with np.errstate(all="ignore"):
        bounds = (INTERVALS | OPERATORS)[name](*map(Interval, low, high))
        values = (NUMPY | OPERATORS)[name](*points.swapaxes(0, 1))
    assert not ((values < bounds.low - 1e-12) | (values > bounds.high + 1e-12)).any()
    assert np.isfinite(bounds.high).mean() > 0.3


def test_a_function_keeps_the_values_that_it_was_given_with():
    settings, table, loads, limits, regions = SimpleNamespace(), np.zeros(1), [], [], []
    for size in (1.0, 2.0):
        settings.size = table[0] = size
        loads += [
            gf.AreaLoad(lambda x, y, z: (0, 0, size)),  # noqa: B023
            gf.LineLoad(gf.at(x=1), lambda p: (0, 0, table[0])),
            gf.CustomLoad(lambda p: settings.size * p.normal),
        ]
        limits.append(gf.Integral(lambda p: size * p.thickness))  # noqa: B023
        regions.append(gf.where(lambda x, y, z: abs(x - size * table[0] / 4) < 1e-9))  # noqa: B023
    assert [total(load) for load in loads] == pytest.approx([1, 1, 1, 2, 2, 2])
    assert [value_of(r, cantilever()) for r in limits] == pytest.approx([0.01, 0.02])
    geometry = strips(4)
    assert [r.select(geometry) for r in regions] == [gf.at(x=x).select(geometry) for x in (0.25, 1)]


def test_a_function_may_read_a_variable_that_is_defined_after_it():
    script = {"gf": gf}
    exec(
        "load = gf.LineLoad(gf.where(lambda x, y, z: x > tip), lambda x, y, z: (0, 0, q))\n"
        "tip, q = 0.999, 3",
        script,
    )
    assert total(script["load"]) == pytest.approx(3)
