"""The variables of laminates and of stiffened panels, against optima that are known."""

from dataclasses import replace

import numpy as np
import pytest
from composites import (
    WING_PLY,
    WING_SKIN,
    edge_forces,
    held_at_corners,
    mixed_stiffness,
    ply_stiffness,
)
from scipy.optimize import minimize_scalar

import goldfish as gf

OPTIMIZERS = pytest.mark.parametrize("optimizer", ["scp", "slsqp"])
HALVES = gf.Geometry(gf.plate()[0].split(u=[0.4])).refine(elements=[(1, 2), (2, 1)])
QUASI_ISOTROPIC = replace(WING_SKIN, fractions=None)


def pulled(material, forces, thickness=1e-3):
    return gf.Shell(HALVES, material, thickness, held_at_corners(), edge_forces(forces))


def best_fractions(forces, bounds, optimizer):
    variable = gf.PlyFractions(bounds, shared=True)
    problem = gf.Problem(pulled(QUASI_ISOTROPIC, forces), [variable], gf.Compliance())
    result = problem.optimize(optimizer, tolerance=1e-9)
    assert result.success
    assert len(result.x) == 2
    first, second = result.shell.material
    assert first == second
    assert sum(first.fractions) == pytest.approx(1, abs=1e-9)
    assert first.fractions[1] == first.fractions[2]
    return first.fractions


@OPTIMIZERS
@pytest.mark.parametrize(
    ("forces", "bounds", "expected"),
    [
        ((1e4, 0, 0), (0.1, 1), (0.7, 0.1, 0.1, 0.1)),
        ((0, 1e4, 0), (0.1, 1), (0.1, 0.1, 0.1, 0.7)),
        ((0, 0, 1e4), (0.1, 1), (0.1, 0.4, 0.4, 0.1)),
        ((0, 0, 1e4), (0, 1), (0, 0.5, 0.5, 0)),
        ((0, 1e4, 0), (0.2, 0.35), (0.25, 0.2, 0.2, 0.35)),
    ],
    ids=["along", "across", "shear", "shear, down to none", "the last at its upper bound"],
)
def test_plies_go_where_the_load_is(optimizer, forces, bounds, expected):
    if bounds[1] < 1:  # what the 90° plies may not take goes to whichever helps more
        other = (0.2, 0.225, 0.225, 0.35)
        expected = min(expected, other, key=lambda parts: compliance(parts, forces))
    assert best_fractions(forces, bounds, optimizer) == pytest.approx(expected, abs=1e-5)


def compliance(fractions, forces):
    stiffness = mixed_stiffness(replace(WING_SKIN, fractions=fractions))
    return forces @ np.linalg.solve(stiffness, forces) * 1e3


@OPTIMIZERS
def test_a_cross_ply_shares_two_forces(optimizer):
    forces = (3e4, -1e4, 0)
    best = minimize_scalar(lambda f: compliance((f, 0, 0, 1 - f), forces), bounds=(0, 1)).x
    assert 0.7 < best < 0.85  # nets of fibres alone would have 3/4
    assert best_fractions(forces, (0, 1), optimizer) == pytest.approx(
        [best, 0, 0, 1 - best], abs=1e-3
    )


@OPTIMIZERS
def test_each_face_has_its_own_angle_unless_it_is_shared(optimizer):
    laminate = gf.Laminate(WING_PLY, [20, -20], smeared=True)
    shell = pulled(laminate, (0, 0, 1e4))
    for shared, count in ((False, 2), (True, 1)):
        variable = gf.PlyAngles((0, 90), shared=shared)
        result = gf.Problem(shell, [variable], gf.Compliance()).optimize(optimizer, 1e-9)
        assert result.x == pytest.approx([45] * count, abs=0.05)
        assert result.shell.material[1].angles == pytest.approx([45, -45], abs=0.05)
        assert result.objective == pytest.approx(1e11 / ply_stiffness(WING_PLY, 45)[2, 2], rel=1e-3)


def test_angles_that_end_at_zero_still_make_a_result():
    shell = pulled(gf.Laminate(WING_PLY, [20, -20], smeared=True), (1e4, 0, 0))
    result = gf.Problem(shell, [gf.PlyAngles((0, 90))], gf.Compliance()).optimize()
    assert result.objective == pytest.approx(1e11 / WING_PLY.E1, rel=1e-3)
    assert result.check().max_change < 1e-3


def test_steered_fibres_beat_the_best_straight_ones_round_a_hole():
    holed = gf.plate(holes=[(0.5, 0.5, 0.2)])
    laminate = gf.Laminate(WING_PLY, [10, -10], smeared=True)
    loads = edge_forces((1e5, 0, 0))
    shell = gf.Shell(holed.refine(size=0.15), laminate, 2e-3, held_at_corners(), loads)
    angle = gf.PlyAngles((0, 90))
    straight = gf.Problem(shell, [angle, gf.PatchProperty("turn", (-90, 90))], gf.Compliance())
    block = gf.FFDBlock.around(holed, (3, 3, 1), (2, 2, 1))
    steering = gf.FFDAngle(block, (-60, 60), align="z")
    result = gf.Problem(shell, [angle, steering], gf.Compliance()).optimize()
    assert result.success

    swept = [straight.objective([a, turn]) for a in range(0, 91, 10) for turn in (0, 10, 30, 60)]
    best = straight.optimize().objective
    assert best <= min(swept)
    change = result.check().max_change
    assert change < 0.02
    assert result.objective * (1 + change) < best  # the gain is no artefact of the mesh
    finer = result.shell.replace(geometry=holed.refine(size=0.08))
    assert 2 * finer.solve().internal_energy == pytest.approx(result.objective, rel=0.02)


# Stiffened panels

PANEL = gf.Stiffened(WING_SKIN, 0.15, 0.05, 6e-3, side=(0, 0, 1))


def two_by_two():
    """Faces 0 and 3, and 1 and 2, share a corner only. Face 4 stands on the inside of face 0."""
    faces = [
        *gf.plate()[0].split(u=[0.5], v=[0.5]),
        *gf.plate(0.5, 0.3, origin=(0, 0.2, 0), plane="xz"),
    ]
    panel = replace(PANEL, side="top")
    return gf.Shell(gf.Geometry(faces).refine(elements=1), panel, 6e-3, [gf.Clamp(gf.at(x=0))])


@OPTIMIZERS
def test_a_step_is_limited_between_faces_that_meet_edge_to_edge(optimizer):
    thickness = gf.PatchThickness((1e-3, 0.01), max_step=1e-3)
    height = gf.PatchProperty("height", (0.01, 0.1), max_step=0.015)
    limits = [gf.PatchThickness((1e-3, 0.01), [0]) >= 8e-3, replace(height, patches=[0]) >= 0.07]
    result = gf.Problem(two_by_two(), [thickness, height], gf.Mass(), limits).optimize(optimizer)
    assert result.success
    assert 1e3 * result.values(thickness) == pytest.approx([8, 7, 7, 6, 1], rel=1e-4)
    assert 1e3 * result.values(height) == pytest.approx([70, 55, 55, 40, 10], rel=1e-4)


@OPTIMIZERS
def test_variables_compare_face_by_face(optimizer):
    height = gf.PatchProperty("height", (0.01, 0.1))
    web = gf.PatchProperty("web", (1e-3, 0.01))
    thickness = gf.PatchThickness((1e-3, 0.01), shared=True)
    limits = [height <= 30 * web, web <= thickness, replace(height, patches=[1]) >= 0.09]
    problem = gf.Problem(two_by_two(), [height, web, thickness], gf.Mass(), limits)
    result = problem.optimize(optimizer)
    assert result.success
    assert 1e3 * result.values(height) == pytest.approx([10, 90, 10, 10, 10], rel=1e-4)
    assert 1e3 * result.values(web) == pytest.approx([1, 3, 1, 1, 1], rel=1e-4)
    assert 1e3 * result.values(thickness) == pytest.approx([3], rel=1e-4)
    margins = [state.margin for state in result.constraints[:5]]  # relative to the larger side
    assert margins == pytest.approx([2 / 3, 0, 2 / 3, 2 / 3, 2 / 3], abs=1e-3)


@OPTIMIZERS
def test_blades_that_would_be_stiffer_still_do_not_overlap(optimizer):
    loads = [gf.LineLoad(gf.at(x=1), (0, 0, 1e3))]
    shell = gf.Shell(HALVES, PANEL, 3e-3, [gf.Clamp(gf.at(x=0))], loads)
    variables = [gf.PatchProperty("pitch", (0.02, 0.5)), gf.PatchProperty("height", (0.01, 0.12))]
    result = gf.Problem(shell, variables, gf.Compliance()).optimize(optimizer)
    assert result.success
    for panel in result.shell.material:
        assert (panel.height, panel.pitch) == pytest.approx((0.12, 0.12), rel=1e-4)
    assert result.check().holds


@OPTIMIZERS
def test_a_pitch_stays_within_its_face(optimizer):
    pitch = gf.PatchProperty("pitch", (0.05, 2))
    result = gf.Problem(two_by_two(), [pitch], gf.Mass()).optimize(optimizer)
    assert result.x == pytest.approx([0.5, 0.5, 0.5, 0.5, 0.3], rel=1e-4)
