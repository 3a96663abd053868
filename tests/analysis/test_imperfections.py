"""Shells that deviate from their drawn shape."""

import numpy as np
import pytest
from paths import column, shallow_arch

import goldfish as gf

TIP = (1, 0.05, 0)


def crooked(amplitude=2e-3, **options):
    straight = column(**options)
    return straight.imperfect(straight.buckling().shapes[0], amplitude)


def deviations(shell):
    pairs = zip(shell.geometry, shell.perfect.geometry, strict=True)
    return np.concatenate([(own.points - other.points).reshape(-1, 3) for own, other in pairs])


@pytest.mark.parametrize("cuts", [(), (0.4,)])
def test_southwells_amplification(cuts):
    """A deviation a in the first mode grows by a λ/(1 - λ). The tip's load stays on the tip."""
    path = crooked(cuts=cuts).path(max_factor=0.8)
    assert path.limit is None
    moved = [solution.max_displacement for solution in path.solutions]
    assert moved == pytest.approx(2e-3 * path.factors / (1 - path.factors), rel=0.01)


def test_the_amplitude_has_a_sign_and_several_add_up():
    straight = column()
    mode = straight.buckling().shapes[0]
    once = straight.imperfect(mode, 2e-3)
    assert np.ptp(once.geometry.bounds[:, 2]) == pytest.approx(2e-3, rel=1e-3)
    assert deviations(straight.imperfect(mode, -2e-3)) == pytest.approx(-deviations(once))
    assert deviations(once.imperfect(mode, 4e-3)) == pytest.approx(3 * deviations(once))
    assert once.perfect.geometry[0].points == pytest.approx(straight.geometry[0].points)
    assert straight.perfect is straight


def test_it_stays_through_other_loads_and_another_mesh():
    shell = crooked()
    finer = shell.perfect.geometry.refine((4, 2), elements=(16, 2))
    halved = [gf.LineLoad(gf.at(x=1), np.array(shell.loads[0].vector) / 2)]
    other = shell.replace(geometry=finer, loads=halved, nonlinear=True)
    assert other.solve().max_displacement == pytest.approx(2e-3, rel=0.01)


def test_it_rides_along_with_the_shape_and_is_saved(tmp_path):
    arch = shallow_arch(0.02)
    flawed = arch.imperfect(arch.buckling().shapes[0], 1e-3)
    block = gf.FFDBlock.around(arch.geometry, 1, 1)
    higher = gf.FFDShape(block, "z", align="xy", pin=["z0"], bounds=(0, 0.03))
    problem = gf.Problem(flawed, [higher], maximize=gf.LimitLoad())
    result = problem.optimize()
    assert result.shell.geometry.bounds[1, 2] > 0.027
    assert deviations(result.shell) == pytest.approx(deviations(flawed), abs=1e-12)
    drawn = gf.Problem(arch, [higher], gf.Volume()).shell_at(result.x)
    assert result.shell.perfect.geometry[0].points == pytest.approx(drawn.geometry[0].points)
    assert result.shell.path().limit == pytest.approx(result.objective, rel=1e-6)

    result.save(tmp_path / "result.npz")
    loaded = gf.load_result(tmp_path / "result.npz")
    assert deviations(loaded.shell) == pytest.approx(deviations(flawed), abs=1e-12)


@pytest.mark.parametrize(
    ("shape", "amplitude", "words"),
    [
        (lambda shell: shell.buckling(), 1e-3, r"one of shell.buckling\(\).shapes"),
        (lambda shell: shell.buckling().shapes[0], 5, "geometry's unit"),
        (lambda shell: shell.buckling().shapes[0], np.nan, "amplitude"),
        (lambda _: column(cuts=[0.5]).buckling().shapes[0], 1e-3, "2 faces, but this one has 1"),
    ],
)
def test_bad_input(shape, amplitude, words):
    shell = column()
    with pytest.raises(gf.GoldfishError, match=words):
        shell.imperfect(shape(shell), amplitude)
