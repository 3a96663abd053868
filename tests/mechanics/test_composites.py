"""What laminates and stiffened panels take from their faces, and how they are joined and held."""

from dataclasses import replace

import numpy as np
import pytest
from composites import (
    ALUMINIUM,
    ON_ITS_EDGES,
    WING_PLY,
    WING_SKIN,
    edge_forces,
    held_at_corners,
    ply_stiffness,
    quadrilateral,
    rotated,
    stack_stiffness,
    transposed,
    uneven,
    unlike,
)
from models import closed_tube, stiffened_vault

import goldfish as gf
from goldfish.analysis.reshaping import stretches_of

SQUARE = gf.plate()[0]
ROOT = gf.Clamp(gf.at(x=0))


def test_abd_is_that_of_lamination_theory():
    angles = [10, -35, 80, 35, 0]
    expected = stack_stiffness(WING_PLY, angles, 2.0)
    assert gf.Laminate(WING_PLY, angles).ABD(2.0) == pytest.approx(expected, abs=1.0)


def test_isotropic_plies_give_the_results_of_isotropic():
    sheet = gf.Isotropic(2e6, 0.3, 200, expansion=1e-4)
    ply = gf.Ply(2e6, 2e6, 2e6 / 2.6, 0.3, 200, WING_PLY.strength, (1e-4, 1e-4))
    vault = stiffened_vault([])
    loads = {"push": [gf.Pressure(-20)], "warm": [gf.Temperature(3, 40)]}

    def results(material):
        shell = vault.replace(material=material, loads=loads)
        with pytest.warns(gf.GoldfishWarning):  # of the symmetry, and of the coarse mesh
            factors, hertz = shell.buckling(2, "push").factors, shell.modes(2).frequencies
        return [shell.solve("push").coefficients, shell.solve("warm").coefficients, factors, hertz]

    laminate = gf.Laminate(ply, [20, 65], [0.3, 0.7], (1, 0.2, 0.1))
    for ours, expected in zip(results(laminate), results(sheet), strict=True):
        assert abs(ours - expected).max() < 1e-10 * abs(expected).max()


# The direction of the fibres

SLANT = gf.Laminate(WING_PLY, [10, 70], direction=(3, 1, 5))
FROM_BELOW = replace(SLANT, angles=[-70, -10])
SLANT_ANGLES = np.degrees(np.arctan2(1, 3)) + np.array([10, 70])


def energy_of_stretch(shell, strain):
    """Per area, under an even strain in the plane z = 0, from the stiffness matrix alone."""
    xx, yy, xy = strain
    points = np.vstack([patch.points.reshape(-1, 3) for patch in shell.geometry])
    u = (points @ [[xx, xy / 2, 0], [xy / 2, yy, 0], [0, 0, 0]]).ravel()
    return u @ shell.stiffness() @ u / 2 / shell.geometry.area


@pytest.mark.parametrize(
    ("patches", "material"),
    [
        ([SQUARE], SLANT),
        ([rotated(SQUARE)], SLANT),
        ([uneven(SQUARE, 2)], SLANT),
        ([quadrilateral((0, 0), (1, -0.4), (1.6, 0.7), (0.2, 1))], SLANT),
        (SQUARE.split(u=[0.3], v=[0.6]), SLANT),
        (gf.plate(holes=[(0.4, 0.6, 0.2)]), SLANT),
        ([transposed(SQUARE)], FROM_BELOW),
    ],
    ids=["plain", "rotated", "uneven", "skew", "split", "trimmed", "transposed"],
)
def test_the_fibres_do_not_depend_on_the_parameters(patches, material):
    geometry = patches if isinstance(patches, gf.Geometry) else gf.Geometry(patches)
    shell = gf.Shell(geometry.refine(elements=3), material, 0.01, penalty=1e-3)
    strain = np.array([1.0, -0.4, 0.7])
    expected = strain @ stack_stiffness(WING_PLY, SLANT_ANGLES, 0.01)[:3, :3] @ strain / 2
    assert energy_of_stretch(shell, strain) == pytest.approx(expected, rel=1e-6)


def moved_to(problem, block, function, move):
    """The design of a problem whose one variable moves all points of a block along one axis."""
    points = block.points.reshape(-1, 3)
    axis = "xyz".index(move)
    assert problem.x0 == pytest.approx(points[:, axis])
    return function(points)[:, axis]


def test_the_fibres_follow_a_change_of_shape():
    """A plate is tilted about y, so that the direction has another projection on it."""
    geometry = gf.plate().refine(elements=2)
    laminate = replace(SLANT, angles=[0, 90], fractions=[1, 0])
    shell = gf.Shell(geometry, laminate, 0.01, held_at_corners(), edge_forces((0, 1e4, 0)))
    block = gf.FFDBlock.around(geometry, 1, 1)
    problem = gf.Problem(shell, [gf.FFDShape(block, "z")], gf.Compliance())
    x = moved_to(problem, block, lambda points: points + 0.75 * points[:, :1], "z")

    angle = np.degrees(np.arctan2(1, np.dot((3, 1, 5), (0.8, 0, 0.6))))
    expected = 1e8 * np.linalg.inv(0.01 * ply_stiffness(WING_PLY, angle))[1, 1] * 1.25
    assert problem.objective(x) == pytest.approx(expected, rel=1e-6)


# Stiffened panels


def test_a_metal_panel_expands_free_of_stress():
    panel = gf.Stiffened(ALUMINIUM, 0.1, 0.04, 2e-3, direction=(2, 1, 0), side=(0, 0, 1))
    loads = [gf.Temperature(50)]
    found = gf.Shell(unlike(SQUARE, 2), panel, 1e-3, held_at_corners(), loads).solve()
    assert found.displacement_at((1, 1, 0)) == pytest.approx([1.15e-3, 1.15e-3, 0], abs=1e-8)
    held = 70e9 * 1.15e-3 / 0.7 / 400e6
    for mode in ("skin strength", "stiffener strength"):
        assert found.failure_at([(0.2, 0.3, 0), (0.8, 0.2, 0)], mode).max() < 1e-5 * held


PANEL = gf.Stiffened(WING_SKIN, 0.1, 0.04, 3e-3, side=(0, 0, 1))
ARCH = gf.cylinder(1, 0.5, (45, 135), axis="x")[0]


def default_length(faces, direction="x"):
    geometry = faces if isinstance(faces, gf.Geometry) else gf.Geometry([faces])
    panel = gf.Stiffened(ALUMINIUM, 0.1, 0.04, 3e-3, direction=direction)
    shell = gf.Shell(geometry.refine(elements=2), panel, 1e-3)
    (length,) = {placed.length for placed in shell.model.sections.placed}
    return length


@pytest.mark.parametrize(
    ("face", "direction", "length"),
    [
        (gf.plate(2, 1), "y", 1),
        (gf.plate(2, 1), (1, 1, 7), 2**0.5),
        (quadrilateral((0, 0), (2, 0), (1.5, 1), (0.3, 1)), "x", 2),
        (quadrilateral((0, 0), (1, 0), (1.8, 1), (0.8, 1)), "x", 1),
        (quadrilateral((0, 0), (1, 0), (3, 1), (2, 1)), "y", 0.5),
        (quadrilateral((0, 0), (1, -0.7), (2.5, 0.3), (1, 1)), "x", 2.2),
        (gf.plate(2, 1, holes=[(0.7, 0.5, 0.3)]), "x", 2),
        (ARCH, "x", 0.5),
        (ARCH, "y", np.pi / 2),
        (uneven(ARCH, 2), "y", np.pi / 2),
        (uneven(ARCH, 2), (1, 0, 0), 0.5),
        (closed_tube(1, 3), "z", 3),
    ],
    ids=[
        *("across", "oblique", "tapered", "swept", "across the sweep", "kite", "holed"),
        *("along an arch", "over an arch", "over an uneven arch", "along an uneven arch", "tube"),
    ],
)
def test_the_default_length_is_the_longest_line_along_the_blades(face, direction, length):
    assert default_length(face, direction) == pytest.approx(length, rel=2e-3)


def test_the_default_length_follows_a_change_of_shape():
    """Under the same forces, the ratio of global buckling goes with the square of the length."""
    geometry = gf.plate(2, 1).refine(elements=2)
    block = gf.FFDBlock.around(geometry, 1, 1)
    stiffness = PANEL.ABD(6e-3)
    strain = np.linalg.solve(stiffness, (-1e4, 0, 0, 0, 0, 0))
    for length, expected in ((None, 3), (2, 2)):
        panel = replace(PANEL, length=length)
        shell = gf.Shell(geometry, panel, 6e-3, held_at_corners(2), edge_forces((-1e4, 0, 0), 2))
        problem = gf.Problem(shell, [gf.FFDShape(block, "x")], gf.MaxFailure())
        x = moved_to(problem, block, lambda points: 1.5 * points, "x")
        ratios = replace(PANEL, length=expected).failures(6e-3, strain[:3], strain[3:])
        assert ratios[0].mode in ("global buckling", "column buckling")
        assert problem.true_values(x)[0] == pytest.approx(ratios[0].value, rel=1e-4)
        found = problem.shell_at(x).solve().failure_at((1, 0.5, 0), "global buckling")
        euler = replace(PANEL, length=expected).critical_loads
        assert found == pytest.approx(1e4 / euler(6e-3).global_compression, rel=1e-4)


def test_the_length_of_a_tube_follows_a_change_of_shape():
    tube = gf.Geometry([closed_tube(1, 1)]).refine(elements=(8, 1))
    shell = gf.Shell(tube, gf.Stiffened(ALUMINIUM, 0.1, 0.04, 3e-3, direction="z"), 1e-3)
    stretches = stretches_of(shell.model)
    assert stretches.at(tube.atlas.points * (1, 1, 2)) == pytest.approx(2, rel=1e-3)
    assert stretches.at(tube.atlas.points * (2, 2, 1)) == pytest.approx(1, rel=1e-3)


# Penalties

SKIN = 1e-3
PENALTIES = {1e2: 5e-3, 1e3: 1e-3, 1e5: 1e-3}
"""With the share by which each may miss."""
PLAIN = gf.Laminate(replace(WING_PLY, nu12=0), [0, -45, 45, 90], [0.5, 0, 0, 0.5], smeared=True)
CUTS = {
    "x": [quadrilateral((0, y), (1, y), (1, z), (0, z)) for y, z in ((0, 0.4), (0.4, 1))],
    "y": [quadrilateral((x, 0), (z, 0), (z, 1), (x, 1)) for x, z in ((0, 0.4), (0.4, 1))],
    "oblique": [
        quadrilateral((0, 0), (0.25, 0), (0.7, 1), (0, 1)),
        quadrilateral((0.25, 0), (1, 0), (1, 1), (0.7, 1)),
    ],
}


def ribbed(direction):
    """It has no Poisson's effect, so that a cantilever of it is a beam."""
    return gf.Stiffened(PLAIN, 0.1, 0.04, 2e-3, direction=direction, side=(0, 0, 1))


def cut_square(cut, elements=10, degree=4):
    first, second = CUTS[cut]
    meshes = [(elements, elements), (elements + 3, elements + 1)]
    return gf.Geometry([first, rotated(second)]).refine(degree, elements=meshes)


def flexibility(section):
    """The curvature along x under a unit moment."""
    return np.linalg.inv(section.ABD(SKIN))[3, 3]


@pytest.mark.parametrize("blades", ["x", "y"])
@pytest.mark.parametrize("cut", CUTS)
def test_a_cut_cantilever_is_a_beam_either_way(cut, blades):
    assert flexibility(ribbed("y")) > 2000 * flexibility(ribbed("x"))
    loads = [gf.LineLoad(gf.at(x=1), (0, 0, 1))]
    shell = gf.Shell(cut_square(cut), ribbed(blades), SKIN, [ROOT], loads)
    for penalty, share in PENALTIES.items():
        tips = shell.replace(penalty=penalty).solve().displacement_at([(1, 0, 0), (1, 1, 0)])
        assert tips[:, 2] == pytest.approx(flexibility(ribbed(blades)) / 3, rel=share), penalty


@pytest.mark.parametrize("blades", ["x", (2, 1, 0)], ids=["straight", "oblique"])
@pytest.mark.parametrize("cut", CUTS)
def test_a_cut_plate_is_as_one_patch(cut, blades):
    supports, loads = [ON_ITS_EDGES, ROOT, gf.Clamp(gf.at(y=0))], [gf.AreaLoad((0, 0, 1))]
    whole = gf.plate().refine(4, elements=32)
    shell = gf.Shell(whole, ribbed(blades), SKIN, supports, loads, penalty=1e5)
    expected = shell.solve().internal_energy
    for penalty in PENALTIES:
        found = shell.replace(geometry=cut_square(cut, 20), penalty=penalty).solve()
        assert found.internal_energy == pytest.approx(expected, rel=5e-3), penalty


@pytest.mark.parametrize("blades", ["x", "y"])
@pytest.mark.parametrize("clamped", ["web", "skin"])
def test_a_stiffened_skin_on_a_thin_web_is_a_frame(blades, clamped):
    web = gf.plate(1, 0.3, origin=(0.4, 0, -0.3), plane="yz")
    geometry = gf.Geometry([SQUARE, *web]).refine(elements=[(10, 5), (7, 4)])
    sheet, panel = gf.Isotropic(70e9, 0), ribbed(blades)
    of_web, of_skin = 12 / (70e9 * 5e-4**3), flexibility(panel)
    if clamped == "web":
        support, edge, point, force = gf.at(z=-0.3), gf.at(x=1), (1, 0.5, 0), (0, 0, 1)
        expected = of_web * 0.3 * 0.6**2 + of_skin * 0.6**3 / 3
    else:
        support, edge, point, force = gf.at(x=0), gf.at(z=-0.3), (0.4, 0.5, -0.3), (1, 0, 0)
        expected = of_web * 0.3**3 / 3 + of_skin * 0.4 * 0.3**2
    loads = [gf.LineLoad(edge, force)]
    shell = gf.Shell(geometry, [panel, sheet], [SKIN, 5e-4], [gf.Clamp(support)], loads)
    for penalty, share in PENALTIES.items():
        found = shell.replace(penalty=penalty).solve().displacement_at(point) @ force
        assert found == pytest.approx(expected, rel=share), penalty
