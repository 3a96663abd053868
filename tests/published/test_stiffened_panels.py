"""Smeared blades against the transonic wing's panel, hand formulas, and blades as patches."""

from dataclasses import replace

import numpy as np
import pytest
from composites import (
    WING_SKIN,
    edge_forces,
    held_at_corners,
    mixed_stiffness,
    unlike,
)

import goldfish as gf
from goldfish.mechanics.composites.long_plates import LongPlate

T, PITCH, HEIGHT, WEB, LENGTH = 6.5e-3, 0.15, 0.05, 6e-3, 0.7
PANEL = gf.Stiffened(WING_SKIN, PITCH, HEIGHT, WEB, side=(0, 0, 1), length=LENGTH)
TACS = replace(PANEL, formulas="tacs")
STRAIN = np.array([-2e-3, 6e-4, 1e-3])
RATIOS = {
    "skin strength": 0.24373,
    "stiffener strength": 0.20495,
    "local buckling": 0.44753,
    "global buckling": 0.53155,
    "column buckling": 0.32915,
    "crippling": 0.54859,
}
Q = mixed_stiffness(WING_SKIN)
FORMULAS, THEORY, PATCHES = "TACS's formulas", "theory", "blades as patches"


def ks(values):
    return np.log(np.exp(80 * np.array(values)).sum()) / 80


def by_mode(ratios, aggregate=max):
    return {mode: aggregate([r.value for r in ratios if r.mode == mode]) for mode in RATIOS}


def test_the_stiffness_and_critical_loads_of_the_wing_panel(verify):
    ours = TACS.ABD(T)[[0, 2, 0, 2, 3, 5], [0, 2, 3, 5, 3, 5]]
    expected = [7.06384e8, 1.18912e8, 4.93398e6, 2.73632e5, 175044, 6106.7]
    verify("Wing panel: A, B and D, each 11 and 66", ours, expected, FORMULAS, rel=1e-5)
    expected = [1.94962e6, 3.12868e6, 2.56267e6, 3.05411e6]
    verify("Wing panel: critical loads", list(TACS.critical_loads(T)), expected, FORMULAS, rel=1e-5)


def test_the_six_ratios_of_the_wing_panel(verify):
    ours = list(by_mode(TACS.failures(T, STRAIN), ks).values())
    verify("Wing panel: six ratios", ours, list(RATIOS.values()), FORMULAS, rel=1e-4)
    verify("Wing panel: their KS", ks(ours), 0.55144, FORMULAS, rel=1e-4)


def test_the_wing_panel_as_a_shell_under_that_strain(verify):
    forces = T * Q @ STRAIN
    forces[[0, 2]] += (np.array([7.06384e8, 1.18912e8]) - T * Q[[0, 2], [0, 2]]) * STRAIN[[0, 2]]
    moment = np.array([0, 4.93398e6 * STRAIN[0], 0])
    loads = edge_forces(forces, LENGTH)
    loads += [gf.LineMoment(gf.at(x=0), -moment), gf.LineMoment(gf.at(x=LENGTH), moment)]
    supports = [*held_at_corners(LENGTH), gf.Pin(gf.at(LENGTH, 1, 0), "z")]  # it takes the twist
    shell = gf.Shell(unlike(gf.plate(LENGTH)[0], 2), TACS, T, supports, loads, penalty=1e5)
    verify("Wing panel: mass per area", shell.mass / LENGTH, 16.275, FORMULAS, rel=1e-5)

    # A solution gives each mode's largest ratio, which the test above ties to its KS.
    found, largest = shell.solve(), by_mode(TACS.failures(T, STRAIN))
    points = [(0.1, 0.2, 0), (0.1, 0.7, 0), (0.5, 0.2, 0), (0.5, 0.8, 0)]
    for mode, ratio in largest.items():
        assert found.failure_at(points, mode) == pytest.approx(ratio, rel=1e-3), mode
    assert found.failure_peak.mode == max(largest, key=largest.get)


def shear_load(along, across, torsion, width):
    """Of a long plate, by Stroud and Agranoff."""
    xi = np.sqrt(along * across) / torsion
    for_large = (along * across**3) ** 0.25 * (8.125 + 5.045 / xi)
    for_small = np.sqrt(across * torsion) * (11.7 + 0.532 * xi + 0.938 * xi**2)
    return 4 / width**2 * min(for_large, for_small)


def test_the_default_formulas_are_the_textbook_s(verify):
    D = Q * T**3 / 12
    torsion = D[0, 1] + 2 * D[2, 2]
    local = 2 * np.pi**2 * (np.sqrt(D[0, 0] * D[1, 1]) + torsion) / PITCH**2
    # Skin, flange and web, as rectangles.
    widths, depths = np.array([PITCH, HEIGHT, WEB]), np.array([T, WEB, HEIGHT])
    centres, areas = np.cumsum(depths) - depths / 2, widths * depths
    arms = centres - np.average(centres, weights=areas)
    bending = (Q[0, 0] - Q[0, 1] ** 2 / Q[1, 1]) * areas @ (depths**2 / 12 + arms**2) / PITCH
    expected = [local, shear_load(D[0, 0], D[1, 1], torsion, PITCH), np.pi**2 * bending / LENGTH**2]
    ours = list(PANEL.critical_loads(T)[:3])
    verify("Wing panel: the textbook's critical loads", ours, expected, THEORY, rel=1e-9)


def test_a_long_isotropic_plate_has_its_classical_coefficients():
    plate = LongPlate(1.0, 1.0, 1.0, np.pi)
    loads = [plate.critical_along, plate.critical_across, plate.critical_shear]
    assert loads == pytest.approx([4, 1, 5.34], rel=1e-3)


@pytest.mark.parametrize("stiffnesses", [(1, 1, 1), (9, 1, 0.5), (1, 3000, 2), (2, 1, 7)])
@pytest.mark.parametrize("forces", [(1, 0), (0, 1), (1, 0.05), (1, 0.4), (1, 3), (2, -1), (-1, 1)])
def test_a_long_plate_takes_the_worst_wavelength(stiffnesses, forces):
    along, across, torsion = stiffnesses
    width = 0.3
    a, b = np.pi / (width * np.geomspace(1e-3, 1e5, 200_001)), np.pi / width
    work = np.maximum(forces[0], 0) * a**2 + np.maximum(forces[1], 0) * b**2
    worst = (work / (along * a**4 + 2 * torsion * a**2 * b**2 + across * b**4)).max()
    assert LongPlate(*stiffnesses, width).biaxial_ratio(*forces) == pytest.approx(worst, rel=1e-6)


def test_only_the_flange_shears_with_the_skin():
    """The web of an open blade adds St. Venant's stiffness in twist, and no more."""
    G, J = Q[2, 2], 2 * HEIGHT * WEB**3 / 3
    shear, arm = 5 / 6 * G * HEIGHT * WEB / (4 * PITCH), (T + WEB) / 2
    twist = G * T**3 / 12 + G * J / (4 * PITCH)
    ours = PANEL.ABD(T)
    expected = [G * T + shear, shear * arm, twist + shear * arm**2]
    assert ours[[2, 2, 5], [2, 5, 5]] == pytest.approx(expected, rel=1e-9)
    direct = np.ix_(*[[0, 1, 3, 4]] * 2)
    assert ours[direct] == pytest.approx(TACS.ABD(T)[direct], rel=1e-12)

    loads = PANEL.critical_loads(T)
    along = loads.global_compression * LENGTH**2 / np.pi**2
    expected = shear_load(Q[1, 1] * T**3 / 12, along, Q[0, 1] * T**3 / 12 + 2 * twist, LENGTH)
    assert loads.global_shear == pytest.approx(expected, rel=1e-9)


class Twins:
    """A panel of the wing's skin with plain blades along x: as patches, and smeared."""

    def __init__(self, count, length, skin, height, web):
        self.length, self.width, self.skin, self.web = length, count * PITCH, skin, web
        self.stations = PITCH * (np.arange(count) + 0.5)
        self.smeared = replace(PANEL, height=height, web=web, flange=0, length=length)
        self.ends = gf.at(x=0, z=0) | gf.at(x=length, z=0)
        self.sides = gf.at(y=0) | gf.at(y=self.width)
        self.in_plane = [gf.Pin(gf.at(0, 0, 0), "xy"), gf.Pin(gf.at(length, 0, 0), "y")]

    def of_patches(self, supports, loads, elements):
        strips = gf.plate(self.length, self.width)[0].split(v=self.stations / self.width)
        depth = self.skin / 2 + self.smeared.height
        blades = [
            gf.plate(self.length, depth, origin=(0, y, 0), plane="xz")[0] for y in self.stations
        ]
        meshes = [elements] * len(strips) + [(elements[0], 2)] * len(blades)
        geometry = gf.Geometry([*strips, *blades]).refine(4, elements=meshes)
        thickness = [self.skin] * len(strips) + [self.web] * len(blades)
        return gf.Shell(geometry, WING_SKIN, thickness, supports, loads)

    def as_one(self, supports, loads):
        geometry = gf.plate(self.length, self.width).refine(4, elements=(6, 16))
        return gf.Shell(geometry, self.smeared, self.skin, supports, loads)


def assert_safe(verify, name, ours, of_patches):
    """No more than 10% too high, and not so low as to be of no use."""
    verify(f"{name}: load with blades as patches, over ours", of_patches / ours, 1 / 1.1, PATCHES)
    assert ours > 0.75 * of_patches


@pytest.mark.parametrize("held", ["at its ends", "all round"])
def test_a_smeared_panel_deflects_as_one_with_blades(verify, held):
    twins = Twins(6, 1.0, T, HEIGHT, WEB)
    edges = twins.ends if held == "at its ends" else twins.ends | twins.sides
    supports = [gf.Pin(edges, "z"), *twins.in_plane]
    smeared = twins.as_one(supports, [gf.AreaLoad((0, 0, 1e3))])
    bladed = twins.of_patches(supports, [gf.AreaLoad((0, 0, 1e3), range(7))], (8, 2))
    ours, expected = (
        s.solve().displacement_at((0.5, 2.5 * PITCH, 0))[2] for s in (smeared, bladed)
    )
    verify(f"Smeared panel held {held}: deflection", ours, expected, PATCHES, rel=0.03)


@pytest.mark.parametrize("sides", ["free", "held"])
@pytest.mark.parametrize(
    ("mode", "sizes"),
    [("local buckling", (0.6, 2e-3, 0.04, 3e-3)), ("global buckling", (1.5, T, 0.04, WEB))],
)
def test_a_smeared_panel_buckles_no_later_than_one_with_blades(verify, mode, sizes, sides):
    """Two bays of a wide panel. If it cannot widen, it is compressed across the blades too."""
    twins = Twins(2, *sizes)
    strain = -1e-4 * np.array([1, -Q[0, 1] / Q[1, 1] * (sides == "free"), 0])
    in_blades = twins.web * (Q[0, 0] - Q[0, 1] ** 2 / Q[1, 1]) * strain[0]
    loads = [gf.EnforcedDisplacement(gf.at(y=twins.width), (0, strain[1] * twins.width, 0))]
    for x, sign in ((0, -1), (twins.length, 1)):
        loads.append(gf.LineLoad(gf.at(x=x, z=0), (sign * twins.skin * Q[0] @ strain, 0, 0)))
        loads += [gf.LineLoad(gf.at(x=x, y=y), (sign * in_blades, 0, 0)) for y in twins.stations]
    supports = [gf.Pin(twins.ends, "z"), gf.Symmetry(twins.sides, "y"), gf.Pin(gf.at(0, 0, 0), "x")]
    with pytest.warns(gf.GoldfishWarning, match="symmetric"):
        factor = twins.of_patches(supports, loads, (14, 3)).buckling().factors[0]
    ours = 1 / by_mode(twins.smeared.failures(twins.skin, strain))[mode]
    assert_safe(verify, f"Smeared panel, {mode}, sides {sides}", ours, factor)


@pytest.mark.parametrize(
    ("mode", "sizes", "elements"),
    [("local", (3, 0.9, 2e-3, 0.04, 3e-3), (18, 4)), ("global", (16, 2, T, HEIGHT, WEB), (10, 2))],
)
def test_a_smeared_panel_buckles_in_shear_no_later(verify, mode, sizes, elements):
    twins = Twins(*sizes)
    supports = [gf.Pin(twins.ends | twins.sides, "z"), *twins.in_plane]
    loads = [
        gf.LineLoad(gf.at(x=0, z=0), (0, -1, 0)),
        gf.LineLoad(gf.at(x=twins.length, z=0), (0, 1, 0)),
        gf.LineLoad(gf.at(y=0), (-1, 0, 0)),
        gf.LineLoad(gf.at(y=twins.width), (1, 0, 0)),
    ]
    force = twins.of_patches(supports, loads, elements).buckling().factors[0]
    ours = getattr(twins.smeared.critical_loads(twins.skin), f"{mode}_shear")
    assert_safe(verify, f"Smeared panel, {mode} buckling in shear", ours, force)
    if mode == "global":
        ours = twins.as_one(supports, loads).buckling().factors[0]
        verify("Smeared panel in shear: its own buckling load", ours, force, PATCHES, rel=0.1)
