"""A value depends on the design vector alone: not on earlier calls, the thread or the process."""

import copy
import gc
import multiprocessing
import pickle
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache, partial

import numpy as np
import pytest
from catalogue import LOADS, VAULT, problem_of
from models import cantilever, perturbed, stiffest, strips

import goldfish as gf

COPIES = {"pickle": lambda x: pickle.loads(pickle.dumps(x)), "deepcopy": copy.deepcopy}


def two_cases():
    shell = VAULT.replace(
        loads={"a": [LOADS["varying"]], "b": [LOADS["custom"]], "c": [LOADS["area"]]}
    )
    limits = [gf.MaxStress(case) <= 1 for case in "cba"]
    return gf.Problem(shell, [gf.PatchThickness((1e-3, 1))], gf.Compliance("a"), limits)


PROBLEMS = {
    "eigenvalues": partial(problem_of, "mixed"),
    "nonlinear": partial(problem_of, "custom, nonlinear"),
    "in flight": partial(problem_of, "in flight"),
    "load cases": two_cases,
}


def everything(problem, x):
    return np.hstack(
        [problem.objective(x), problem.gradient(x), problem.constraints(x), *problem.jacobian(x)]
    )


@cache
def in_a_loop(name):
    problem = PROBLEMS[name]()
    designs = [problem.x0, *(perturbed(problem, seed) for seed in range(3))]
    return problem, designs, [everything(problem, x) for x in designs]


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_order_of_designs_and_of_calls_changes_no_bit(name):
    _, designs, expected = in_a_loop(name)
    problem = PROBLEMS[name]()
    for x, values in list(zip(designs, expected, strict=True))[::-1]:
        problem.evaluation(x).gradients(problem.outputs[::-1])
        problem.jacobian(x)[:] = 0
        problem.shell_at(designs[1]).equilibria()
        assert np.array_equal(everything(problem, x), values)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_sweep_in_threads_equals_the_loop(name):
    _, designs, expected = in_a_loop(name)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(partial(everything, PROBLEMS[name]()), designs * 2))
    assert np.array_equal(found, expected * 2)


@pytest.mark.parametrize(
    "start", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_a_sweep_in_processes_equals_the_loop(start):
    problem, designs, _ = in_a_loop("load cases")
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        found = list(pool.map(problem.jacobian, designs))
    assert np.array_equal(found, [problem.jacobian(x) for x in designs])


@pytest.mark.parametrize("how", COPIES)
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_copy_of_a_problem_gives_the_same(name, how):
    used, designs, expected = in_a_loop(name)
    assert np.array_equal(everything(COPIES[how](used), designs[2]), expected[2])


@pytest.mark.parametrize("how", COPIES)
def test_a_calibrated_problem_stays_calibrated(how):
    problem = two_cases().calibrated(two_cases().x0, 0.5)
    x = perturbed(problem)
    assert np.array_equal(COPIES[how](problem).constraints(x), problem.constraints(x))


@pytest.mark.parametrize("how", COPIES)
def test_shells_solutions_modes_and_results_are_copied(how):
    load = gf.AreaLoad(lambda x, y, z: (-100 * x, 0, -1))
    shell = cantilever(strips(2), loads={"only": [load]})
    shell = shell.replace(supports=[gf.Clamp(gf.where(lambda x, y, z: x < 1e-9))])
    fresh = COPIES[how](shell)
    solution, buckling = shell.solve(), shell.buckling()
    for same in (fresh.solve(), COPIES[how](shell).solve(), COPIES[how](solution)):
        assert np.array_equal(same.coefficients, solution.coefficients)
        assert not same.coefficients.flags.writeable
        assert (same.peak, *same.reaction) == (solution.peak, *solution.reaction)
        assert same.shell.replace(thickness=0.02).solve().max_displacement > 0
    assert np.array_equal(COPIES[how](buckling).shapes[0].reaction, buckling.shapes[0].reaction)
    block = gf.FFDBlock.around(shell.geometry, 1, 1)
    result = stiffest(shell, gf.FFDThickness(block, (1e-3, 1))).optimize(max_iterations=2)
    volume = result.shell_after(1).volume
    same = COPIES[how](result)
    assert (repr(same), repr(same.solution)) == (repr(result), repr(result.solution))
    assert same.shell_after(1).volume == volume


def test_a_pickle_leaves_factors_and_tables_behind():
    shell = cantilever(strips(1, (20, 20)))
    before = len(pickle.dumps(shell))
    shell.solve()
    assert len(pickle.dumps(shell)) < 1.2 * before


def test_two_optimizations_of_one_nonlinear_problem_are_the_same():
    problem = stiffest(cantilever(thickness=2e-3, nonlinear=True), gf.PatchThickness((1e-3, 1)))
    assert problem.optimize(max_iterations=3).history == problem.optimize(max_iterations=3).history


def test_factors_are_freed_with_their_design_and_without_the_collector():
    gc.disable()
    try:
        problem = stiffest(cantilever(), gf.PatchThickness((1e-3, 1)))
        kept = problem.shell_at(problem.x0).solve()
        problem.gradient(problem.x0)
        first = weakref.ref(kept.shell.statics.tangent(None).factors)
        problem.gradient(2 * problem.x0)
        assert first() is None
        last = weakref.ref(problem.shell_at(2 * problem.x0).statics.tangent(None).factors)
        assert last() is not None
        del problem, kept
        assert last() is None
    finally:
        gc.enable()
