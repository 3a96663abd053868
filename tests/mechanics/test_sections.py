"""Sections of the user's own, against beam theory and against `Isotropic`."""

import zipfile
from dataclasses import dataclass

import numpy as np
import pytest
from models import cantilever, quartered, roof, roof_patch, strips
from sandwich import Offset, Sandwich

import goldfish as gf

E, T, CORE = 70e9, 2e-3, 0.02
PANEL = Sandwich(E, 0, 2700, 80, CORE)
SHEET = gf.Isotropic(E, 0, 2700)
RIGIDITY = E * ((CORE + T) ** 3 - CORE**3) / 12


def test_a_sandwich_beam_bends_vibrates_and_buckles_as_theory_says():
    shell = cantilever(strips(3, (3, 1)), T, PANEL)
    solution = shell.solve()
    assert solution.displacement_at((1, 0.5, 0))[2] == pytest.approx(-100 / 3 / RIGIDITY, rel=2e-3)
    stress = E * 50 / RIGIDITY * (CORE + T) / 2
    assert solution.stress_at((0.5, 0.5, 0)) == pytest.approx(stress, rel=1e-3)
    hertz = 1.875104**2 * np.sqrt(RIGIDITY / (2700 * T + 80 * CORE)) / (2 * np.pi)
    assert shell.modes().frequencies == pytest.approx([hertz], rel=2e-3)
    column = shell.replace(loads=[gf.LineLoad(gf.at(x=1), (-1, 0, 0))])
    assert column.buckling().factors == pytest.approx([np.pi**2 * RIGIDITY / 4], rel=2e-3)


def test_a_sandwich_without_a_core_is_isotropic():
    shell = roof(quartered(roof_patch(), 3))
    same = shell.replace(material=Sandwich(4.32e8, 0, 1, 1, 0.0))
    expected = shell.solve().coefficients
    assert same.solve().coefficients == pytest.approx(expected, abs=1e-9 * abs(expected).max())


def test_each_patch_has_its_own_kind_of_section():
    solution = cantilever(strips(2), [T, 0.01], [PANEL, SHEET]).solve()
    tip = 100 * (7 / 24 / RIGIDITY + 1 / 24 / (E * 0.01**3 / 12))
    assert solution.displacement_at((1, 0.5, 0))[2] == pytest.approx(-tip, rel=3e-3)


def test_a_pull_beside_the_middle_bends():
    pull = [gf.LineLoad(gf.at(x=1), (100, 0, 0))]
    solution = cantilever(strips(2), 0.01, Offset(SHEET, 0.004), pull).solve()
    curvature = 100 * 0.004 / (E * 0.01**3 / 12)
    assert solution.displacement_at((1, 0.5, 0))[2] == pytest.approx(curvature / 2, rel=3e-3)
    assert solution.max_von_mises == pytest.approx(100 / 0.01 + 0.4 * 6 / 0.01**2, rel=1e-3)


def test_a_users_function_reads_the_section_of_the_shell_that_it_is_on():
    energy, mass = gf.Integral(lambda p: p.energy), gf.Integral(lambda p: p.density * p.thickness)
    shell = cantilever(strips(2), T, [PANEL, SHEET])
    problem = gf.Problem(shell, [gf.PatchThickness((1e-4, 1))], energy, [mass <= 1])
    assert problem.objective(problem.x0) == pytest.approx(shell.solve().internal_energy)
    assert problem.constraints(problem.x0) == pytest.approx([2700 * T + 80 * CORE / 2])


@pytest.fixture(scope="module")
def lightest():
    variables = [gf.PatchThickness((1e-5, 0.01)), gf.PatchProperty("core", (1e-3, 0.2))]
    limit = gf.Displacement((1, 0.5, 0), "z") >= -1e-3
    shell = cantilever(strips(1), T, PANEL, penalty=1e5)
    return gf.Problem(shell, variables, gf.Mass(), [limit]).optimize()


def test_the_lightest_sandwich_has_twice_the_mass_in_its_core(lightest):
    """For thin faces D goes with t (c + t / 2)², whence this classical ratio."""
    assert lightest.success
    thickness, core = lightest.x
    assert 80 * (core + thickness / 2) == pytest.approx(2 * (2700 - 40) * thickness, rel=5e-3)
    assert lightest.shell.material[0] == Sandwich(E, 0, 2700, 80, core)
    finer = lightest.shell.replace(geometry=lightest.shell.geometry.refine(elements=5))
    assert finer.solve().max_displacement == pytest.approx(1e-3, rel=1e-3)


def test_a_result_keeps_its_section_and_its_fields(lightest, tmp_path):
    lightest.save(tmp_path / "r.npz")
    loaded = gf.load_result(tmp_path / "r.npz")
    assert loaded.shell.material == lightest.shell.material
    assert loaded.shell_after(1).material == lightest.shell_after(1).material != (PANEL,)
    assert loaded.solution.max_von_mises == lightest.solution.max_von_mises
    loaded.report(tmp_path / "r.html")
    with zipfile.ZipFile(tmp_path / "r.npz") as old, zipfile.ZipFile(tmp_path / "s", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"Sandwich"', b'"Honeycomb"'))
    with pytest.raises(gf.GoldfishError, match=r"holds a Honeycomb.*define or import it"):
        gf.load_result(tmp_path / "s")


@dataclass(frozen=True)
class Clashing(gf.Isotropic):
    thickness: float = gf.design_field(1.0)


def with_variables(*variables, material=(PANEL, SHEET)):
    return gf.Problem(cantilever(strips(2), T, material), variables, gf.Mass())


BOUNDS = (1e-3, 1)
MISTAKES = {
    "design field 'height'. Give one of 'core'": lambda: with_variables(
        gf.PatchProperty("height", BOUNDS)
    ),
    "section of patch 1 has no design field": lambda: with_variables(
        gf.PatchProperty("core", BOUNDS, [0, 1])
    ),
    "core of patch 0 is claimed twice": lambda: with_variables(
        *[gf.PatchProperty("core", BOUNDS)] * 2
    ),
    r"Mass needs a core_density.*patch 0 has none": lambda: with_variables(
        gf.PatchThickness(BOUNDS), material=[Sandwich(E, 0, 1, None, CORE), SHEET]
    ),
    "has a name that is taken": lambda: cantilever(material=Clashing(E, 0)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(gf.ModelError, match=message):
        MISTAKES[message]()


def test_a_missing_constant_of_another_patch_spoils_nothing():
    shell = cantilever(strips(2), T, [PANEL, gf.Isotropic(E, 0)])
    own = gf.Integral(lambda p: p.density * p.thickness, patches=[0])
    problem = gf.Problem(shell, [gf.PatchProperty("core", BOUNDS)], own)
    assert problem.gradient(problem.x0) == pytest.approx([80 / 2])
