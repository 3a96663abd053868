"""Structures whose webs and ribs can slide."""

import numpy as np

import goldfish as gf

ALUMINIUM = gf.Isotropic(70e9, 0.33, 2780, strength=300e6)


def t_beam(x=0.5, rise=0.0, elements=((12, 10), (10, 3))):
    """A flange with z = rise (1 - x²) over a web that is 2 deep, both under their weight."""
    net = [[(at, y, z) for y in (0, 10)] for at, z in ((-1, 0), (0, 2 * rise), (1, 0))]
    flange = gf.Patch(net, ([0, 0, 0, 1, 1, 1], [0, 0, 1, 1]), (2, 1))
    web = gf.plate(10, 2, origin=(x, 0, rise * (1 - x * x) - 2), plane="yz")[0]
    mesh = gf.Geometry([flange, web]).refine(elements=elements)
    loads = [gf.AreaLoad((0, 0, -1))]
    return gf.Shell(mesh, gf.Isotropic(1e7, 0), 0.1, [gf.Pin(gf.at(y=0))], loads)


def strip_on_ribs(first, second, elements=40):
    """A strip of length 1 on two cross ribs, whose feet are clamped."""
    ribs = [gf.plate(0.2, 0.1, origin=(x, 0, -0.1), plane="yz")[0] for x in (first, second)]
    mesh = gf.Geometry([gf.plate(1, 0.2)[0], *ribs]).refine(
        elements=[(elements, 1), (1, 2), (1, 2)]
    )
    loads = [gf.AreaLoad((0, 0, -1), patches=0)]
    return gf.Shell(mesh, gf.Isotropic(1.2e10, 0), 1e-3, [gf.Clamp(gf.at(z=-0.1))], loads)


def wing(stations=(1.0, 2.0, 3.0), size=0.3, material=ALUMINIUM, nonlinear=False, **options):
    """A tapered, swept box of span 4 with ribs at some y and at the tip, and its inner ribs."""
    shape = {"taper": 0.5, "sweep": 20, "dihedral": 3, "airfoil": "NACA 2418"} | options
    box = gf.wing_box(4, 2, ribs=np.append(stations, 4) / 4, **shape)
    loads = [gf.Pressure(4e3, "upper skin"), gf.Gravity((0, 0, -25))]
    root = gf.Clamp(gf.at(y=0))
    shell = gf.Shell(box.refine(size=size), material, 4e-3, [root], loads, nonlinear)
    return shell, list(box.face_numbers("rib")[:-1])


def energy_problem(shell, *variables, subject_to=()):
    return gf.Problem(shell, variables, gf.InternalEnergy(), subject_to)


def crossing_plates(end):
    """A quarter of a tube under pressure: two flat plates that cross, of which one has this end."""

    def plate(*ends):
        net = [[(*point, z) for z in (0, 2)] for point in ends]
        return gf.Patch(net, ([0, 0, 1, 1], [0, 0, 1, 1]), (1, 1))

    mesh = gf.Geometry([plate((0, 1), end), plate(end[::-1], (1, 0))]).refine(elements=(10, 1))
    mirrors = [gf.Symmetry(gf.at(x=0), "x"), gf.Symmetry(gf.at(y=0), "y")]
    supports = [*mirrors, gf.Pin(gf.at(x=0), "z")]
    return gf.Shell(mesh, gf.Isotropic(1e9, 0), 0.01, supports, [gf.Pressure(-1)])


def turning_plates():
    """Those plates, of which one slides and turns: a problem with clearances and no edges."""
    slide = gf.Slide(0, (1, 1, 0), (-0.01, 0.01), turn=(-1, 1), about="z")
    return energy_problem(crossing_plates((0.7, 0.55)), slide)
