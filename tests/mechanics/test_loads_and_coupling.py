"""Equilibrium and invariance, which hold on any mesh."""

import numpy as np
import pytest
from models import STEEL, cantilever, quartered, refined, roof, roof_patch, strips

import goldfish as gf

ARC = 25 * np.radians(80)
CHORD = 50 * np.sin(np.radians(40))


@pytest.mark.parametrize(
    ("load", "total"),
    [
        (gf.AreaLoad((1, 2, 3)), np.array([1, 2, 3]) * 50 * ARC),
        (gf.AreaLoad((0, 0, -2), projected=True), (0, 0, -100 * CHORD)),
        (gf.AreaLoad(lambda p: (0, 0, -p[0]), projected=True), (0, 0, -1250 * CHORD)),
        (gf.AreaLoad(lambda p: p * [1, 0, 0]), (1250 * ARC, 0, 0)),
        (gf.Pressure(3), (0, 0, 150 * CHORD)),
        (gf.LineLoad(gf.at(x=50), (4, 0, 1)), (4 * ARC, 0, ARC)),
        (gf.LineLoad(gf.edge([0, 1], "u0"), lambda x, y, z: (0, x, 0)), (0, 1250, 0)),
        (gf.PointLoad((10, 0, 25), (1, 2, 3)), (1, 2, 3)),
        (gf.PointLoad(gf.at(10, 0, 25), (1, 2, 3)), (1, 2, 3)),
        (gf.Gravity((0, 0, -9.81)), (0, 0, -9.81 * 7800 * 0.25 * 50 * ARC)),
    ],
)
def test_reactions_balance_loads(load, total):
    shell = roof(quartered(roof_patch(), 3)).replace(material=STEEL, loads=[load])
    assert -shell.solve().reaction == pytest.approx(total, abs=1e-8 * np.abs(total).max())


def test_loads_act_on_the_chosen_patches_only():
    named = gf.Geometry(p.replace(name=name) for p, name in zip(strips(3), "aba", strict=True))
    loads = {"up": [gf.Pressure(3, patches="a")], "down": [gf.AreaLoad((0, 0, -3), patches=[-2])]}
    shell = cantilever(named, loads=loads)
    assert shell.solve("up").reaction == pytest.approx([0, 0, -2], abs=1e-9)
    assert shell.solve("down").reaction == pytest.approx([0, 0, 1], abs=1e-9)


def test_a_line_load_on_a_junction_counts_once():
    shell = cantilever(strips(2), loads=[gf.LineLoad(gf.at(x=0.5), (0, 0, 7))])
    assert shell.solve().reaction == pytest.approx([0, 0, -7], abs=1e-9)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y, z: np.where((x < 0.5) & ~(y > 2), 2.0, 0.0),
        lambda x, y, z: 8 * np.maximum(x - 0.5, 0) + np.minimum(y, 0),
        lambda x, y, z: 4 * abs(x - 0.5) * np.sign(y + 1),
        lambda x, y, z: np.exp(x) / (np.e - 1) * np.tan(np.arctan(1 + z)),
        lambda x, y, z: 2**x * np.log(2) * (np.cosh(y) ** 2 - np.sinh(y) ** 2),
        lambda x, y, z: np.cos(np.arctan2(y, 1 + x)) * np.hypot(1 + x, y) / 1.5,
        lambda x, y, z: (
            np.clip(4 * x, 0, 2) / 1.5 + np.tanh(np.arcsin(z) + np.arccos(z) - np.pi / 2)
        ),
    ],
)
def test_functions_of_position_may_use_numpy(function):
    shell = cantilever(strips(2), loads=[gf.AreaLoad(lambda x, y, z: (0, 0, function(x, y, z)))])
    assert shell.solve().reaction[2] == pytest.approx(-1, rel=1e-8)


@pytest.mark.parametrize(
    "function",
    [
        lambda p: np.array([0, 0, 2 * p[0]]),
        lambda p: np.stack([0 * p[..., 0], np.zeros_like(p[..., 0]), 2 * p[..., 0]], axis=-1),
        lambda p: np.column_stack([0 * p[:, 0], 0 * p[:, 0], 2 * p[:, 0]]),
        lambda p: 2 * np.sqrt(np.sum(p**2) - p[1] ** 2) * np.array([0, 0, 1]),
        lambda p: [0, 0, 2 * np.linalg.norm(p[::2])],
        lambda x, y, z: np.stack([np.zeros_like(x), 0 * y, 2 * x], axis=-1),
    ],
)
def test_functions_of_position_may_be_written_for_arrays(function):
    assert cantilever(loads=[gf.AreaLoad(function)]).solve().reaction[2] == pytest.approx(-1)


def gapped(gap):
    """A flange with a web that stands `gap` above it, and a second flange `gap` beyond it."""
    parts = [gf.plate(1, 0.4), gf.plate(1, 0.2, origin=(0, 0.17, gap), plane="xz")]
    parts.append(gf.plate(1, 0.3, origin=(0, 0.4 + gap, 0)))
    return gf.Geometry([refined(p[0], (7 + k, 4)) for k, p in enumerate(parts)], tolerance=0.01)


@pytest.mark.parametrize("gap", [0, 0.005])
def test_a_rigid_rotation_stores_no_energy(gap):
    shell = gf.Shell(gapped(gap), STEEL, 0.005)
    stiffness, points = shell.stiffness(), shell.geometry.atlas.points
    assert [j.gap for j in shell.geometry.junctions] == pytest.approx([gap, gap], abs=1e-9)
    assert abs(stiffness - stiffness.T).max() < 1e-14 * stiffness.max()
    for axis in np.eye(3):
        assert abs(stiffness @ np.cross(axis, points).ravel()).max() < 1e-14 * stiffness.max()


def test_across_a_gap_the_result_does_not_depend_on_the_penalty():
    shells = [cantilever(gapped(0.005), 0.005, penalty=penalty) for penalty in (1e2, 1e3)]
    energies = [shell.solve().internal_energy for shell in shells]
    assert energies[0] == pytest.approx(energies[1], rel=5e-3)


def test_each_patch_has_its_own_material_and_thickness():
    materials = [gf.Isotropic(1e9, 0), gf.Isotropic(3e9, 0)]
    loads = [gf.LineLoad(gf.at(x=1), (6, 0, 0))]
    shell = cantilever(strips(2), {0: 0.01, 1: 0.02}, materials, loads, penalty=1e6)
    assert shell.solve().max_displacement == pytest.approx(3 / 1e7 + 3 / 6e7, rel=1e-6)
    assert (shell.volume, shell.thickness_at((0.7, 0.5, 0))) == pytest.approx((0.015, 0.02))
    assert shell.thickness == (0.01, 0.02)


def test_stiffness_leaves_out_the_held_unknowns():
    shell = cantilever(strips(1))
    assert shell.dofs == 3 * 5 * 5
    assert shell.stiffness().shape == (3 * 4 * 5,) * 2


def test_where_selects_what_at_does():
    geometry = strips(3)
    for region in (gf.where(lambda p: p[1] < 1e-9), gf.where(lambda x, y, z: np.isclose(y, 0))):
        assert region.select(geometry) == gf.at(y=0).select(geometry)
    assert gf.at(y=0).select(geometry) == gf.edge(None, "v0").select(geometry)
