"""Faces that cannot slide, and designs that slide too far."""

import pytest
from sliding import ALUMINIUM, crossing_plates, energy_problem, strip_on_ribs, t_beam, wing

import goldfish as gf

WIDE = (-3, 3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"along": (0, 0, 0)}, "direction of a Slide is zero"),
        ({"bounds": (1, -1)}, "bounds of Slide"),
        ({"bounds": (0.1, 0.2)}, "distance of patch 1 starts at 0, outside its bounds"),
        ({"turn": 5}, "turn of a Slide"),
        ({"about": "z"}, "about= is the axis of a turn"),
        ({"along": "y"}, "patch 1 within its own surface, to no effect"),
        ({"along": "z"}, "patch 1 within its own surface, to no effect"),
        ({"turn": (-5, 5), "about": "x"}, "keep patch 1 in its own plane"),
    ],
)
def test_arguments(arguments, words):
    with pytest.raises(gf.ModelError, match=words):
        energy_problem(
            t_beam(), gf.Slide(**{"patches": 1, "along": "x", "bounds": WIDE} | arguments)
        )


def test_a_face_that_meets_nothing():
    mesh = gf.Geometry([*gf.plate(), *gf.plate(origin=(0, 0, 1))]).refine(elements=2)
    shell = gf.Shell(mesh, ALUMINIUM, 0.01, [gf.Clamp(gf.at(x=0))], [gf.Pressure(1)])
    with pytest.raises(gf.ModelError, match="patch 1, which meets no other face"):
        energy_problem(shell, gf.Slide(1, "z", WIDE))
    with pytest.raises(gf.ModelError, match="no other face meets those"):
        energy_problem(shell, gf.FFDShape(gf.FFDBlock.around(mesh, 1, 1), sliding=True))


def test_one_panel_of_a_spar_and_a_face_that_slides_twice():
    shell, ribs = wing()
    with pytest.raises(gf.ModelError, match=r"patch 2 \('front spar'\) with patch 6 .* would tear"):
        energy_problem(shell, gf.Slide(2, "x", WIDE))
    with pytest.raises(gf.ModelError, match="claimed twice"):
        energy_problem(shell, gf.Slide(ribs, "y", WIDE), gf.Slide(ribs[0], "y", WIDE))


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ((-1.01, 0, 0), r"patch 16 \('rib'\) slides off patch [0-3] "),
        ((-2.5, 0, 0), r"patch 16 \('rib'\) (slides off|no longer meets)"),
        ((0.5, -0.5, 0), r"patch 16 \('rib'\) slides into patch 17"),
        ((0.8, -0.8, 0), r"patch 16 \('rib'\) slides into patch 17"),
        ((0, 0, 0.999), r"patch 18 \('rib'\) slides into patch 19"),
    ],
)
def test_a_design_that_slides_too_far_is_named(x, words):
    shell, ribs = wing()
    with pytest.raises(gf.ModelError, match=words):
        energy_problem(shell, gf.Slide(ribs, "y", WIDE)).objective(x)


def test_turned_ribs_may_not_cross():
    problem = energy_problem(strip_on_ribs(0.47, 0.53), gf.Slide(1, "x", WIDE, turn=(-60, 60)))
    assert problem.objective([0, 20]) > 0
    with pytest.raises(gf.ModelError, match="patch 1 slides into patch 2"):
        problem.objective([0, 40])


@pytest.mark.parametrize("optimizer", ["slsqp", "scp"])
def test_a_search_steps_back_from_the_edge(optimizer):
    result = energy_problem(t_beam(0.9), gf.Slide(1, "x", (-30, 30))).optimize(optimizer)
    assert result.success
    assert result.x == pytest.approx([-0.9], abs=0.01)


@pytest.mark.parametrize("optimizer", ["slsqp", "scp"])
def test_a_search_that_ends_at_an_obstacle_names_it(optimizer):
    web = gf.Slide(1, "x", WIDE)
    result = gf.Problem(t_beam(), [web], maximize=gf.InternalEnergy()).optimize(optimizer)
    assert not result.success
    assert "patch 1 slides off patch 0" in result.message
    assert result.x == pytest.approx([0.5], abs=0.02)

    problem = gf.Problem(
        strip_on_ribs(0.3, 0.5), [web], maximize=gf.Displacement((0, 0.1, 0), (0, 0, -1))
    )
    result = problem.optimize(optimizer)
    assert not result.success
    assert "patch 1 slides into patch 2" in result.message


def test_plates_that_no_longer_cross():
    problem = energy_problem(crossing_plates((0.6, 0.5)), gf.Slide(0, (1, 1, 0), WIDE))
    with pytest.raises(gf.ModelError, match=r"slides off|no longer meets"):
        problem.objective([0.05])
