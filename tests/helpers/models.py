"""Geometries and shells that several tests share."""

import numpy as np
import pytest

import goldfish as gf
from goldfish.analysis.eigenproblems.spectrum import ModeStart

ARC = np.array([0, 0, 0, 1, 1, 1.0])
STEEL = gf.Isotropic(E=200e9, nu=0.3, density=7800)
PLATE_STRIPS = [14.20, 12.85, 11.34, 9.60, 7.46, 4.56]
ALL_ROUND = gf.at(x=0) | gf.at(x=1) | gf.at(y=0) | gf.at(y=1)


def refined(patch, elements, degree=3):
    return gf.Geometry([patch]).refine(degree=degree, elements=elements)[0]


def quartered(patch, elements, degree=3):
    """Four patches whose corners and knots do not match."""
    cuts = [
        ((0, 0.45), (0, 0.4)),
        ((0, 0.45), (0.4, 1)),
        ((0.45, 1), (0, 0.55)),
        ((0.45, 1), (0.55, 1)),
    ]
    meshes = [(elements + k, elements + (2 * k + 1) % 4) for k in range(4)]
    return gf.Geometry(patch.part(*cut) for cut in cuts).refine(degree, elements=meshes)


def transformed(geometry, function, tolerance=None):
    return gf.Geometry([p.replace(points=function(p.points)) for p in geometry], tolerance)


def roof_patch():
    return gf.cylinder(25, 50, (50, 130), axis="x")[0]


def roof(geometry, thickness=0.25, **options):
    """The Scordelis-Lo roof."""
    supports = [gf.Pin(gf.at(x=0) | gf.at(x=50), "yz"), gf.Pin(gf.at(25, 0, 25), "x")]
    material, loads = gf.Isotropic(4.32e8, 0), [gf.AreaLoad((0, 0, -90))]
    return gf.Shell(geometry, material, thickness, supports, loads, **options)


def octant(radius):
    """An eighth of a sphere, with u round z and its edge v1 collapsed into the pole."""
    circle, weights = np.array([[1, 0], [1, 1], [0, 1.0]]), np.array([1, 0.5**0.5, 1])
    points = [[(x * r, y * r, z) for r, z in circle] for x, y in circle]
    return gf.Patch(radius * np.array(points), (ARC, ARC), (2, 2), np.outer(weights, weights))


def disc_patch():
    """The unit disc as one patch, whose edges run on in one line at each of its corners."""
    s = 0.5**0.5
    x = np.array([[-s, -2 * s, -s], [0, 0, 0], [s, 2 * s, s]])
    return gf.Patch(np.dstack([x, x.T, 0 * x]), (ARC, ARC), 2, np.outer([1, s, 1], [1, s, 1]))


def closed_tube(radius, length):
    """A cylinder round z as one patch of four arcs, whose double knots are only C0."""
    square = np.array(
        [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1], [1, 0]]
    )
    points = [[(*(radius * xy), z) for z in (0, length)] for xy in square]
    weights = [[0.5**0.5 if k % 2 else 1] * 2 for k in range(9)]
    return gf.Patch(points, ([0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4], [0, 0, 1, 1]), (2, 1), weights)


def polyline_sheet(points, width=1.0):
    """A polyline in x and z, drawn out along y: one bilinear patch."""
    net = [[(x, y, z) for y in (0, width)] for x, z in points]
    return gf.Patch(net, ([0, *range(len(net)), len(net) - 1], [0, 0, 1, 1]), (1, 1))


def strips(count, elements=(2, 2), width=1.0):
    """A plate of unit length in x, as strips with different meshes."""
    parts = [gf.plate(1 / count, width, origin=(k / count, 0, 0))[0] for k in range(count)]
    return gf.Geometry(refined(p, (elements[0], elements[1] + k % 3)) for k, p in enumerate(parts))


def cantilever(geometry=None, thickness=0.01, material=STEEL, loads=None, **options):
    """Clamped at x = 0, and by default loaded downward at x = 1."""
    loads = [gf.LineLoad(gf.at(x=1), (0, 0, -100))] if loads is None else loads
    supports = [gf.Clamp(gf.at(x=0))]
    return gf.Shell(geometry or strips(3), material, thickness, supports, loads, **options)


def stiffest(shell, *variables):
    return gf.Problem(shell, variables, gf.InternalEnergy(), [gf.Volume().unchanged()])


def reduction(result):
    """By how many percent the objective fell."""
    return 100 * (1 - result.objective / result.initial_objective)


def paper_problem(cad, name, **options):
    """The paper's arch, tube or T-beam."""
    geometry, material = gf.read_cad(cad / f"paper/{name}.igs", unit="m"), gf.Isotropic(1e12, 0)
    if name == "arch":
        pins, loads = [gf.Pin(gf.at(x=0) | gf.at(x=10))], [gf.AreaLoad((0, 0, -1), projected=True)]
        shell = gf.Shell(geometry, material, 0.01, pins, loads, **options)
        block = gf.FFDBlock.around(geometry, (4, 1, 1), 2, ((0, 0), (0, 0), (0, 0.2)))
        shape = gf.FFDShape(block, "z", ["z0"], "y", (-0.001, 12), 0.1)
        return gf.Problem(shell, [shape], gf.InternalEnergy())
    if name == "tube":  # its normals point inward
        pins, loads = [gf.Pin(gf.at(x=0), "xz"), gf.Pin(gf.at(y=0), "yz")], [gf.Pressure(-1)]
        shell = gf.Shell(geometry, material, 0.01, pins, loads, nonlinear=True, **options)
        block = gf.FFDBlock.around(geometry, (2, 2, 1), 3)
        shape = gf.FFDShape(block, "xy", ["x0", "y0"], "z", (-0.001, 2), 0.1)
        return gf.Problem(shell, [shape], gf.InternalEnergy())
    loads = [gf.AreaLoad((0, 0, -1))]
    shell = gf.Shell(geometry, material, 0.1, [gf.Pin(gf.at(y=0))], loads, **options)
    block = gf.FFDBlock.around(geometry, (3, 1, 2), 3)
    return stiffest(shell, gf.FFDShape(block, "x", ["x0", "x1"], "y", (-1.2, 1.2), 0.1))


def stiffened_vault(loads, **options):
    """Small, but with all there is: rational patches, a web across a gap, each kind of support."""
    vault = gf.cylinder(1, 1.5, (45, 135), axis="x")[0].split(v=[0.45])
    web = gf.plate(1.5, 0.3, origin=(0, 0, 1.002), plane="xz")
    geometry = gf.Geometry([*vault, *web], 0.005).refine(elements=[(3, 2), (2, 2), (3, 1)])
    supports = [gf.Clamp(gf.edge(0, "v0")), gf.Pin(gf.at(*vault[1](0.3, 0.6)), "y")]
    supports.append(gf.Symmetry(gf.edge(2, "u1"), "x"))
    return gf.Shell(
        geometry, gf.Isotropic(2e6, 0.3, 200), 0.03, supports, loads, penalty=30, **options
    )


def all_variables(geometry):
    """One variable of each kind for `stiffened_vault`."""
    return [
        gf.FFDShape(gf.FFDBlock.around(geometry, 1, 2), "xyz"),
        gf.FFDThickness(gf.FFDBlock.around(geometry[:2], 1, (2, 1, 1)), (1e-3, 1), patches=[0, 1]),
        gf.PatchThickness((1e-3, 1), patches=[2]),
    ]


def perturbed(problem, seed=0):
    """A design near the start."""
    noise = np.random.default_rng(seed).standard_normal(len(problem.x0))
    return problem.x0 + 0.02 * noise * np.minimum(problem.space.scale, 1)


def small_problem(**options):
    """Few unknowns, so that a framework can check every partial derivative."""
    geometry = gf.Geometry(gf.plate()[0].split(u=[0.5])).refine(2, elements=[(1, 1), (1, 2)])
    shell = cantilever(
        geometry, 0.04, gf.Isotropic(1e6, 0.3), [gf.Pressure(3)], penalty=10, **options
    )
    variables = [
        gf.FFDShape(gf.FFDBlock.around(geometry, 1, (2, 1, 1)), "x", ["x0"], "z", min_spacing=0.1),
        gf.FFDThickness(gf.FFDBlock.around(geometry[0], 1, 1), (0.01, 0.1), [0], "yz"),
        gf.PatchThickness((0.01, 0.1), [1]),
    ]
    return stiffest(shell, *variables)


def assert_arch(problem, x):
    assert problem.shell_at(x).geometry.bounds[1, 2] / 10 == pytest.approx(0.54779, rel=1e-3)
    assert problem.objective(x) == pytest.approx(3.741e-8, rel=5e-3)


def assert_plate(problem, x):
    saved = 100 * (1 - problem.objective(x) / problem.objective(problem.x0))
    assert saved == pytest.approx(37.17, abs=0.15)
    assert 1e3 * x == pytest.approx(PLATE_STRIPS, abs=0.02)


def closed_box(length=1.0):
    """Faces x0, x1, y0, y1, z0 and z1, whose normals all point along their axes."""
    return [
        *(gf.plate(origin=(x, 0, 0), plane="yz")[0] for x in (0, length)),
        *(gf.plate(1, length, origin=(0, y, 0), plane="zx")[0] for y in (0, 1)),
        *(gf.plate(length, 1, origin=(0, 0, z))[0] for z in (0, 1)),
    ]


def spy_on(monkeypatch, owner, name, note):
    """Call `note` with the arguments of each call of a method, which still does its work."""
    method = getattr(owner, name)

    def noted(self, *arguments, **options):
        note(*arguments)
        return method(self, *arguments, **options)

    monkeypatch.setattr(owner, name, noted)


def column_inertias(**options):
    """The negative pivots of a straight cantilever just below and above 1, 9 and 25 Euler loads."""
    euler = np.pi**2 * 2e11 * 1e-3**3 / 12 / 4
    loads = [gf.LineLoad(gf.at(x=1), (-euler, 0, 0))]
    geometry = strips(3, (4, 1), width=0.02)
    shell = cantilever(geometry, 1e-3, gf.Isotropic(2e11, 0), loads, nonlinear=True, **options)
    u, residual = shell.linear.solve().coefficients, shell.statics.residual(None)
    factors = [n * share for n in (1, 9, 25) for share in (0.99, 1.01)]
    return [residual.tangent(factor * u, factor).inertia.negative for factor in factors]


def start_on_first_patch(model, lowest):
    """A start for the search of modes that is exactly zero on all other patches."""
    vectors = np.random.default_rng(0).standard_normal((len(model.free), 6))
    vectors[model.free >= 3 * model.geometry.offsets[1]] = 0
    return ModeStart(vectors, lowest)


def shortening_plate():
    """A problem whose first step folds it, and the length that is best.

    The objective a L + b / L is least at √(b / a).
    """
    shell = cantilever(strips(1))
    block = gf.FFDBlock.around(shell.geometry, (2, 1, 1), 1)
    end = gf.FFDShape(block, "x", ["x0"], "yz", bounds=(-5, 5))
    length = gf.Volume() / shell.volume
    return gf.Problem(shell, [end], (length + 0.49 / length) ** 40), 0.7
