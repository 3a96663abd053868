"""The frameworks with the FEniCS engine underneath."""

import pytest
from models import cantilever, stiffest

import goldfish as gf

THICKNESS = gf.PatchThickness((1e-3, 1))


@pytest.fixture(scope="module")
def expected():
    problem = stiffest(cantilever(), THICKNESS)
    return problem.gradient(problem.x0)


@pytest.mark.parametrize("mode", ["fwd", "rev"])
def test_openmdao(expected, mode, tmp_path, monkeypatch):
    from goldfish.openmdao import build_problem

    monkeypatch.chdir(tmp_path)
    study = build_problem(stiffest(cantilever(engine="fenics"), THICKNESS))
    study.setup(mode=mode)
    study.run_model()
    assert study.compute_totals("objective", "x")["objective", "x"][0] == pytest.approx(expected)


def test_csdl(expected):
    csdl = pytest.importorskip(
        "csdl_alpha", reason="CSDL_alpha is not installed; it is not on PyPI"
    )
    from goldfish.csdl import declare

    recorder = csdl.Recorder(inline=True)
    recorder.start()
    group = declare(stiffest(cantilever(engine="fenics"), THICKNESS))
    gradient = csdl.derivative(group.objective, group.x)
    recorder.stop()
    assert gradient.value[0] == pytest.approx(expected)
