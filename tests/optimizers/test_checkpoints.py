"""Long runs: a kill, a Ctrl-C, and a checkpoint of another problem."""

import signal

import numpy as np
import pytest
from models import cantilever, stiffest, strips
from running import python

import goldfish as gf

BOUNDS = (1e-3, 0.1)


def beam(bounds=BOUNDS, **options):
    options = {
        "geometry": strips(4),
        "material": gf.Isotropic(1e11, 0, 1),
        "penalty": 1e5,
    } | options
    return stiffest(cantilever(**options), gf.PatchThickness(bounds))


def assert_optimal(result):
    """A beam's energy is the sum of c / t³, so that t is proportional to c ** (1/4)."""
    shape = (-np.diff((1 - np.linspace(0, 1, 5)) ** 3)) ** 0.25
    assert result.success
    assert result.x == pytest.approx(0.01 * shape / shape.mean(), rel=2e-3)


def test_the_same_call_resumes_after_a_kill(tmp_path):
    script = """
import os, signal
from optimizers.test_checkpoints import beam
def kill(step):
    print(repr(step.objective), flush=True)
    if step.iteration == 2:
        os.kill(os.getpid(), signal.SIGKILL)
beam().optimize(checkpoint="run.npz", progress=kill)
"""
    killed, seen = python("-c", script, folder=tmp_path), []
    assert killed.returncode == -signal.SIGKILL
    result = beam().optimize(checkpoint=tmp_path / "run.npz", progress=seen.append)
    assert_optimal(result)
    assert [step.iteration for step in seen] == list(range(2, result.iterations + 1))
    assert [step.objective for step in result.history[:3]] == list(
        map(float, killed.stdout.split())
    )
    assert result.initial_objective == result.history[0].objective
    assert [path.name for path in tmp_path.iterdir()] == ["run.npz"]


def test_a_finished_run_takes_no_more_steps_and_the_optimizer_may_change(tmp_path):
    path = tmp_path / "run"
    path.touch()
    assert not beam().optimize(max_iterations=1, checkpoint=path).success
    first = beam().optimize("ipopt", checkpoint=path)
    again = beam().optimize(checkpoint=path)
    assert_optimal(again)
    assert again.history == first.history


def test_a_run_with_a_stress_limit_resumes_in_its_stage(tmp_path):
    def problem():
        return gf.Problem(
            beam().shell, [gf.PatchThickness(BOUNDS)], gf.Mass(), [gf.MaxStress() <= 6e6]
        )

    most = problem().optimize().iterations - 1
    problem().optimize(max_iterations=most, checkpoint=tmp_path / "run")
    result = problem().optimize(checkpoint=tmp_path / "run")
    assert result.success
    assert result.x == pytest.approx(0.01 * np.sqrt([1, 0.75, 0.5, 0.25]), rel=0.02)


def wave(height):
    return [gf.AreaLoad(lambda x, y, z: (0, 0, 1 + height * x))]


def tied(weight):
    """Its second term has no value and no slope at the start."""
    objective = gf.InternalEnergy() + gf.Integral(lambda p: weight * (p.thickness - 0.01) ** 2)
    return gf.Problem(
        beam().shell, [gf.PatchThickness(BOUNDS)], objective, [gf.Volume().unchanged()]
    )


OTHERS = {
    "its mesh": (beam, lambda: beam(geometry=strips(4, (3, 2)))),
    "its geometry": (beam, lambda: beam(geometry=strips(4, width=1.001))),
    "its thickness": (beam, lambda: beam(thickness=0.0100001)),
    "its materials": (beam, lambda: beam(material=gf.Isotropic(2e11, 0, 1))),
    "its loads": (beam, lambda: beam(loads=[gf.Pressure(1)])),
    "its variables": (beam, lambda: beam((2e-3, 0.1))),
    "its objective": (beam, lambda: tied(1)),
    r"its responses\.": (lambda: beam(loads=wave(1)), lambda: beam(loads=wave(1.01))),
    "its responses at the last design": (lambda: tied(100), lambda: tied(200)),
}


@pytest.mark.parametrize("part", OTHERS)
def test_a_checkpoint_of_another_problem_is_refused_and_kept(tmp_path, part):
    (first, second), path = OTHERS[part], tmp_path / "run.npz"
    first().optimize(max_iterations=2, checkpoint=path)
    whole = path.read_bytes()
    with pytest.raises(gf.ModelError, match=f"different problem, which differs in {part}"):
        second().optimize(checkpoint=path)
    assert path.read_bytes() == whole
    assert first().optimize(checkpoint=path).success


def test_another_file_is_not_overwritten(tmp_path):
    (path := tmp_path / "notes.txt").write_text("my notes")
    with pytest.raises(gf.GoldfishError, match=r"no Goldfish checkpoint.*another path"):
        beam().optimize(checkpoint=path)
    assert path.read_text() == "my notes"
    beam().optimize().save(path)
    with pytest.raises(gf.GoldfishError, match=r"is a result, not a checkpoint.*load_result"):
        beam().optimize(checkpoint=path)


def test_a_folder_that_is_missing_stops_a_run_only_at_its_start(tmp_path):
    path = tmp_path / "folder" / "run.npz"
    with pytest.raises(gf.GoldfishError, match="cannot be written"):
        beam().optimize(checkpoint=path)
    path.parent.mkdir()

    def remove(step):
        if step.iteration == 1:
            path.parent.rename(tmp_path / "gone")

    with pytest.warns(gf.GoldfishWarning, match="The search goes on"):
        assert_optimal(beam().optimize(checkpoint=path, progress=remove))


@pytest.mark.parametrize("presses", [1, 2])
@pytest.mark.parametrize("optimizer", ["slsqp", "ipopt"])
def test_ctrl_c_returns_the_best_design_so_far(tmp_path, optimizer, presses):
    def press(step):
        for _ in range(presses if step.iteration == 2 else 0):
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = beam().optimize(optimizer, checkpoint=tmp_path / "run", progress=press)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert (result.success, result.iterations) == (False, 2)
    assert "interrupted" in result.message
    assert (
        result.objective
        == min(step.objective for step in result.history)
        < result.initial_objective
    )
    assert result.solution.internal_energy == pytest.approx(result.objective)
    assert_optimal(beam().optimize(optimizer, checkpoint=tmp_path / "run"))
