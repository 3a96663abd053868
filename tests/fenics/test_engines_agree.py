"""The FEniCS engine against the native one, and against the references."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from catalogue import LOADS, SHEET, VAULT, assert_exact_gradients
from models import (
    all_variables,
    cantilever,
    paper_problem,
    perturbed,
    quartered,
    roof,
    roof_patch,
    stiffened_vault,
    stiffest,
)
from running import compared, run
from sandwich import Sandwich
from sliding import energy_problem, t_beam

import goldfish as gf

ENGINES = ("native", "fenics")


def assert_agree(problems):
    x, found = perturbed(problems[0]), []
    for problem in problems:
        solution = problem.shell_at(x).solve()
        found.append(
            [
                problem.objective(x),
                problem.gradient(x),
                problem.jacobian(x),
                solution.coefficients,
                solution.reaction,
            ]
        )
    for native, fenics in zip(*found, strict=True):
        assert np.linalg.norm(fenics - native) <= 1e-6 * np.linalg.norm(native)


@pytest.mark.parametrize("name", ["arch", "t_beam", "tube"])
def test_the_papers_shape_problems(cad, name):
    assert_agree([paper_problem(cad, name, engine=engine) for engine in ENGINES])


def test_the_plate(paper_plate):
    variable = gf.FFDThickness(gf.FFDBlock.around(paper_plate.geometry, (5, 1, 1), 3), (1e-3, 1))
    assert_agree([stiffest(paper_plate.replace(engine=engine), variable) for engine in ENGINES])


def test_a_rational_roof():
    geometry = quartered(roof_patch(), 3)
    variables = [gf.FFDShape(gf.FFDBlock.around(geometry, 1, 2)), gf.PatchThickness((0.1, 1))]
    assert_agree([stiffest(roof(geometry, engine=engine), *variables) for engine in ENGINES])


def test_a_trimmed_face():
    plate = gf.plate(holes=[(0.5, 0.5, 0.2)]).refine(size=0.5)
    variables = [gf.FFDShape(gf.FFDBlock.around(plate, 1, 2), "xy"), gf.PatchThickness((1e-3, 1))]
    assert_agree([stiffest(cantilever(plate, engine=engine), *variables) for engine in ENGINES])


def test_each_kind_of_support_load_and_response():
    loads = [
        gf.AreaLoad(
            lambda x, y, z: (0, np.where(x > 0.7, 30, 9) * np.sin(z), -np.maximum(40 * y, 1))
        ),
        gf.LineLoad(gf.edge(1, "v1"), (5, 10, -20)),
        gf.PointLoad((1.2, 0, 1.2), (3, 5, -20)),
        gf.Gravity((0, 3, -9.81)),
        gf.CustomLoad(lambda p: 1e3 * p.thickness * p.deformed_normal),
    ]
    shells = [stiffened_vault(loads, engine=engine) for engine in ENGINES]
    objective = gf.Compliance() + gf.ShapeRegularization(0.1)
    assert_agree([gf.Problem(shell, all_variables(shell.geometry), objective) for shell in shells])
    assert (
        abs(shells[0].stiffness() - shells[1].stiffness()).max()
        < 1e-9 * shells[0].stiffness().max()
    )


def test_the_arch_reaches_its_optimum(cad, tmp_path):
    height, theory = compared(
        run("arch", tmp_path, "--engine", "fenics", "--cad", cad / "paper/arch.igs")
    )
    assert height == pytest.approx(theory, rel=1e-3)


def test_pegasus_reaches_its_reference(pegasus):
    solution = pegasus.replace(engine="fenics").solve()
    assert solution.max_displacement == pytest.approx(0.06662, rel=5e-3)
    assert solution.internal_energy == pytest.approx(46.54, rel=5e-3)


def test_mumps_sees_buckling():
    strip, load = (
        gf.plate(10, 1).refine(elements=(8, 1)),
        gf.LineLoad(gf.at(x=10), (-(np.pi**2) / 2, 0, 0)),
    )
    shell = gf.Shell(
        strip, gf.Isotropic(1.2e6, 0), 0.1, [gf.Clamp(gf.at(x=0))], [load], True, solver="petsc"
    )
    with pytest.raises(gf.ConvergenceError, match=r"load fraction of 0\.(5|499)"):
        shell.solve()


def test_stress_mass_load_cases_buckling_and_frequency():
    cases = {"a": [gf.Pressure(-20)], "b": [gf.Pressure(-10, [0])]}
    limits = [r <= 1 for r in (gf.MaxStress("a"), gf.BucklingFactor("b"), gf.Frequency())]
    found = []
    for engine in ENGINES:
        shell = stiffened_vault(cases, engine=engine)
        with pytest.warns(gf.GoldfishWarning, match="only the modes that are symmetric"):
            problem = gf.Problem(shell, all_variables(shell.geometry), gf.Mass(), limits)
        x = perturbed(problem)
        found.append(
            [problem.true_values(x)[:, None], problem.gradient(x)[None], problem.jacobian(x)]
        )
    for native, fenics in zip(*found, strict=True):
        assert (
            np.linalg.norm(fenics - native, axis=1) <= 1e-6 * np.linalg.norm(native, axis=1)
        ).all()


def test_a_section_of_the_users_own_with_its_design_field():
    sections = [Sandwich(2e6, 0.3, 200, 20, 0.02), SHEET, SHEET]
    shell = VAULT.replace(material=sections, loads=[LOADS["weight"]])
    fields = [gf.PatchProperty(field.name, (1e-3, 1)) for field in shell.model.sections.properties]
    variables = [*fields, gf.PatchThickness((1e-3, 1))]
    limits = [gf.Mass() <= 1, gf.MaxStress() <= 1]
    problems = [
        gf.Problem(shell.replace(engine=engine), variables, gf.InternalEnergy(), limits)
        for engine in ENGINES
    ]
    assert_agree(problems)
    assert_exact_gradients(problems[1])


def test_threads_and_a_pickle_give_what_a_loop_gives():
    problem = stiffest(cantilever(engine="fenics"), gf.PatchThickness((1e-3, 1)))
    designs = [perturbed(problem, seed) * (1 + seed) for seed in range(6)]
    expected = [problem.gradient(x) for x in designs]
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(list(pool.map(problem.gradient, designs)), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).gradient(designs[-1]), expected[-1])


@pytest.mark.parametrize(("option", "name"), [("engine", "fenics"), ("solver", "petsc")])
def test_sliding_is_refused_by_name(option, name):
    shell = t_beam().replace(**{option: name})
    with pytest.raises(gf.ModelError, match=f"Slide .* do not work with {option}='{name}'"):
        energy_problem(shell, gf.Slide(1, "x", (-1, 0)))
