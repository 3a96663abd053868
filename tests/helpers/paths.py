"""Structures that snap and buckle."""

import numpy as np
from scipy.interpolate import make_interp_spline

import goldfish as gf
from goldfish.linalg.solver import DirectSolver

RADIUS, LENGTH, ARC = 2540.0, 508.0, np.degrees(0.2)
CROWN = (LENGTH / 2, 0, RADIUS)
RESIN = gf.Isotropic(3102.75, 0.3)
ROOF_PLY = gf.Ply(3300, 1100, 660, 0.25)


def hinged_roof(thickness, material=RESIN, load=1.0, part="whole", elements=8, **options):
    """That of Sze, Liu and Lo. A `part` is "whole", "quarter" or "non-matching"."""
    edge = RADIUS * np.sin(0.1)
    if part == "quarter":
        mesh = gf.cylinder(RADIUS, LENGTH / 2, (90 - ARC / 2, 90), axis="x").refine(
            4, elements=elements // 2
        )
        supports = [
            gf.Pin(gf.at(y=edge)),
            gf.Symmetry(gf.at(x=LENGTH / 2), "x"),
            gf.Symmetry(gf.at(y=0), "y"),
        ]
        load /= 4
    else:
        roof = gf.cylinder(RADIUS, LENGTH, (90 - ARC / 2, 90 + ARC / 2), axis="x")
        mesh = roof.refine(4, elements=elements)
        if part == "non-matching":
            pieces = gf.Geometry(roof[0].split(u=[0.4], v=[0.65]))
            mesh = pieces.refine(4, elements=[(4, 6), (5, 4), (6, 7), (7, 3)])
        supports = [gf.Pin(gf.at(y=edge) | gf.at(y=-edge))]
    return gf.Shell(
        mesh, material, thickness, supports, [gf.PointLoad(CROWN, (0, 0, -load))], **options
    )


def shallow_arch(rise=0.01, thickness=0.01, cuts=(), elements=12, **options):
    """A strip z = rise sin(πx) with pinned ends, under the load sin(πx) per area."""
    x = np.linspace(0, 1, 13)
    curve = make_interp_spline(x, np.column_stack([x, 0 * x, rise * np.sin(np.pi * x)]), k=4)
    net = np.stack([curve.c, curve.c + np.array([0, 0.1, 0])], axis=1)
    strip = gf.Patch(net, (curve.t, [0, 0, 1, 1]), (4, 1))
    pieces = gf.Geometry(strip.split(u=cuts))
    mesh = pieces.refine((4, 2), elements=[(elements + k, 1 + k % 2) for k in range(len(pieces))])
    loads = [gf.AreaLoad(lambda x, y, z: (0, 0, -np.sin(np.pi * x)))]
    ends = gf.Pin(gf.at(x=0) | gf.at(x=1))
    return gf.Shell(mesh, gf.Isotropic(1e9, 0, 1e3), thickness, [ends], loads, **options)


def arch_theory(rise, thickness):
    """The first critical load of that, and its kind."""
    radius = thickness / 12**0.5
    eta = rise / radius
    unit = np.pi**4 * 1e9 * thickness**3 / 12 * radius
    if eta**2 > 22:
        return unit * (eta + 3 * np.sqrt(eta**2 - 16)), "bifurcation"
    return unit * (eta + (eta**2 - 4) ** 1.5 / (6 * 3**0.5)), "limit point"


def column(thickness=5e-3, cuts=(), **options):
    """A cantilever strip of length 1 under its Euler load."""
    pieces = gf.Geometry(gf.plate(1, 0.1)[0].split(u=cuts))
    mesh = pieces.refine((4, 2), elements=[(8 + k, 1 + k) for k in range(len(pieces))])
    euler = np.pi**2 * 1e9 * thickness**3 / 12 / 4
    loads = [gf.LineLoad(gf.at(x=1), (-euler, 0, 0))]
    return gf.Shell(mesh, gf.Isotropic(1e9, 0), thickness, [gf.Clamp(gf.at(x=0))], loads, **options)


def count_factorizations(monkeypatch):
    """A list that gains an entry with each."""
    calls = []
    for name in ("factorize", "cholesky"):
        usual = getattr(DirectSolver, name)

        def counted(*arguments, usual=usual, **options):
            calls.append(None)
            return usual(*arguments, **options)

        monkeypatch.setattr(DirectSolver, name, counted)
    return calls
