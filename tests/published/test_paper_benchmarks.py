"""The paper's optimization benchmarks, on its own files and with default settings."""

import numpy as np
import pytest
from models import paper_problem, reduction, stiffest
from scipy.optimize import minimize

import goldfish as gf

GRID = np.linspace(0, 1, 21)


def optimum(cad, verify, name, initial_energy):
    result = paper_problem(cad, name.lower().replace("-", "_")).optimize()
    assert result.success
    assert result.iterations <= 60
    verify(f"{name}: first energy", result.initial_objective, initial_energy, "original", rel=5e-3)
    assert result.gap < 1e-4
    points = np.vstack(
        [patch(GRID[:, None], GRID).reshape(-1, 3) for patch in result.shell.geometry]
    )
    return result, points.T


def test_the_arch_becomes_a_parabola(cad, verify):
    result, (x, _, z) = optimum(cad, verify, "Arch", 2.0597e-6)
    rise = result.shell.geometry.bounds[1, 2] / 10
    verify("Arch: optimal height over span", rise, 0.54779, "theory", rel=1e-3)
    assert z == pytest.approx(0.54779 * 4 * x * (10 - x) / 10, abs=0.005 * 5.4779)
    verify("Arch: least energy", result.objective, 3.741e-8, "original", rel=5e-3)


def test_the_tube_becomes_round(cad, verify):
    _, (x, y, _) = optimum(cad, verify, "Tube", 5.657e-7)
    radii = np.percentile(np.hypot(x, y), [0, 100])
    verify("Tube: least and greatest optimal radius", radii, 1, "theory", rel=1e-3)


def test_the_web_moves_to_the_centre(cad, verify):
    result, _ = optimum(cad, verify, "T-beam", 5.8006e-7)
    web = result.shell.geometry[1:].bounds[:, 0]
    verify("T-beam: range of x in the optimal web", web, 0, "symmetry", abs=0.01)
    verify("T-beam: least energy", result.objective, 2.778e-7, "original", rel=5e-3)
    assert result.shell.volume == pytest.approx(4, rel=1e-6)


@pytest.mark.parametrize(
    ("degree", "saved", "within"),
    [(1, 39.76, 0.3), (2, 40.11, 0.15), (3, 40.20, 0.15), (4, 40.22, 0.15)],
)
def test_the_plate_with_a_thickness_block(paper_plate, verify, degree, saved, within):
    block = gf.FFDBlock.around(paper_plate.geometry, (5, 1, 1), degree)
    result = stiffest(paper_plate, gf.FFDThickness(block, (5e-4, 0.05), align="yz")).optimize()
    assert result.success
    name = f"Plate, block of degree {degree}: % of energy saved"
    verify(name, reduction(result), saved, "paper", abs=within)
    x = np.linspace(0.05, 0.75, 8)
    profile = [result.shell.thickness_at((s, 0.5, 0)) for s in x]
    expected = _best_polygon(x) if degree == 1 else 0.015 * np.sqrt(1 - x)
    assert profile == pytest.approx(expected, rel=0.02)


def _best_polygon(x):
    """The stiffest cantilever beam of mean depth 0.01 whose depth is five straight lines.

    Its corners stand over 2% off the root of 1 - x, which the best beam of all follows.
    """
    corners, s = np.linspace(0, 1, 6), (np.arange(2000) + 0.5) / 2000

    def depth(logarithms, at):
        values = np.exp(logarithms)
        return np.interp(at, corners, values) / np.interp(s, corners, values).mean()

    best = minimize(lambda p: np.mean((1 - s) ** 2 / depth(p, s) ** 3), np.zeros(6), tol=1e-10)
    return 0.01 * depth(best.x, x)
