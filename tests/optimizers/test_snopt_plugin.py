"""CasADi's real plug-in for SNOPT, with a library behind it that stands in for the licensed one.

That has the six functions which the plug-in calls. It notes the options, and hands the problem to
SciPy's SLSQP, which sees only what SNOPT would.
"""

import ctypes
import gc
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from models import cantilever, reduction, stiffest
from running import unavailable
from scipy.optimize import minimize

import goldfish as gf
from goldfish import optimizers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it builds a Linux library")

THICKNESS = gf.PatchThickness((4e-3, 0.05))
SOURCE = """
#include <stdio.h>
int (*note)(char *);
int (*solve)(int n, int m, double *lower, double *upper, double *x);
static void (*user)();

void snInit(void *problem, char *name, char *file, int summary) {}
void deleteSNOPT(void *problem) {}
int setParameter(void *problem, char *text) { return note(text); }
int setRealParameter(void *problem, char *name, double value) {
    char text[99];
    sprintf(text, "%s %g", name, value);
    return note(text);
}
int setIntParameter(void *problem, char *name, int value) {
    return setRealParameter(problem, name, value);
}
int solveC(void *problem, int start, int m, int n, int entries, int nonlinear_rows, int in_f,
           int in_g, int row_of_f, double constant, void (*function)(), double *values, int *rows,
           int *columns, double *lower, double *upper, int *states, double *x) {
    user = function;
    return solve(n, nonlinear_rows, lower, upper, x);
}
int evaluate(int n, int m, double *x, double *f, double *gradient, double *g, double *jacobian) {
    int mode = 2, entries = n * m, zero = 0, one = 1, memory = 0;
    user(&mode, &n, &m, &n, &n, &entries, x, f, gradient, g, jacobian, &zero, NULL, &zero, &memory,
         &one, NULL, &zero);
    return mode;
}
"""
NUMBERS = ctypes.POINTER(ctypes.c_double)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    if not shutil.which("cc"):
        unavailable("there is no C compiler")
    path = tmp_path_factory.mktemp("snopt") / "libsnopt7.so"
    command = ["cc", "-std=gnu99", "-shared", "-fPIC", f"-Wl,-soname,{path.name}", "-o", path]
    subprocess.run([*command, "-xc", "-"], input=SOURCE, text=True, check=True)
    return ctypes.CDLL(str(path))


@pytest.fixture
def snopt(library, monkeypatch):
    """What the library has seen: its `options` and its `trials`."""
    monkeypatch.setitem(sys.modules, "goldfish.optimizers.via_pyoptsparse", None)
    monkeypatch.delattr(optimizers, "via_pyoptsparse", raising=False)
    gc.collect()  # `evaluate` calls the first of the plug-in's solvers, so no earlier one may live
    seen = SimpleNamespace(options=[], trials=[])

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p)
    def note(text):
        seen.options.append(text.decode().strip())
        return int(text.startswith(b"Nonsense"))

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_int, NUMBERS, NUMBERS, NUMBERS)
    def solve(n, m, lower, upper, x):
        minimized(library, seen, n, m, np.array([lower[: n + m], upper[: n + m]]), x[:n])
        return 1

    for name, function in (("note", note), ("solve", solve)):
        ctypes.c_void_p.in_dll(library, name).value = ctypes.cast(function, ctypes.c_void_p).value
    yield seen  # noqa: PT022 (the functions must outlive the test)


def minimized(library, seen, n, m, limits, start):
    def at(x):
        if not (seen.trials and np.array_equal(x, seen.trials[-1].x)):
            arrays = [np.array(x), np.zeros(1), np.zeros(n), np.zeros(m), np.zeros((n, m))]
            library.evaluate(n, m, *(array.ctypes.data_as(NUMBERS) for array in arrays))
            seen.trials.append(SimpleNamespace(**dict(zip("xfdgj", arrays, strict=True))))
        return seen.trials[-1]

    def gradient(x):
        return at(x).d

    low, high = limits[:, n:]
    groups = {"eq": low == high, "ineq": (low != high) & (low > -1e19)}
    constraints = [
        {
            "type": kind,
            "fun": lambda x, rows=rows: (at(x).g - low)[rows],
            "jac": lambda x, rows=rows: at(x).j.T[rows],
        }
        for kind, rows in groups.items()
        if rows.any()
    ]
    bounds = np.where(abs(limits) < 1e19, limits, np.copysign(np.inf, limits))[:, :n].T
    settings = {"jac": gradient, "bounds": bounds, "constraints": constraints, "tol": 1e-14}
    minimize(lambda x: at(x).f[0], start, method="SLSQP", **settings)


def test_real_options_arrive_whole(snopt):
    problem = stiffest(cantilever(), THICKNESS)
    result = problem.optimize("snopt", options={"Major step limit": 0.5, "Hessian full": None})
    assert result.success
    assert result.objective == pytest.approx(problem.optimize().objective, rel=1e-5)
    assert {"Major step limit 0.5", "Hessian full"} <= set(snopt.options)
    tolerances = [float(text.split()[-1]) for text in snopt.options if "tolerance" in text]
    assert len(tolerances) >= 2
    assert all(0 < tolerance < 1e-4 for tolerance in tolerances)


def test_an_option_that_it_refuses(snopt):
    with pytest.raises(gf.ModelError, match=r'refused its options.*"Nonsense"'):
        stiffest(cantilever(), THICKNESS).optimize("snopt", options={"Nonsense": 1})


def folding_problem():
    """It has no constraints, and long steps fold the plate."""
    shell = cantilever()
    shape = gf.FFDShape(gf.FFDBlock.around(shell.geometry, (2, 1, 1), 2), "x", ["x0"], "yz")
    return gf.Problem(shell, [shape], gf.InternalEnergy())


def test_without_constraints_it_steps_back_from_a_fold(snopt):
    result = folding_problem().optimize("snopt", max_iterations=8)
    assert "folds patch" in result.message
    assert reduction(result) > 50
    assert all(np.isfinite([*own.f, *own.d, *own.g]).all() for own in snopt.trials)


def test_the_trials_of_a_line_search_are_no_iterations(snopt):
    """The first step on this arch is far too long, so some trials are worse than the start."""
    arc = gf.cylinder(10, 3, (-30, 30), axis="y", origin=(5, 0, -(75**0.5))).refine(elements=(8, 1))
    pins, snow = gf.Pin(gf.at(x=0) | gf.at(x=10)), gf.AreaLoad((0, 0, -1), projected=True)
    shell = gf.Shell(arc, gf.Isotropic(1e12, 0), 0.01, [pins], [snow])
    shape = gf.FFDShape(gf.FFDBlock.around(arc, (4, 1, 1), 2), "z", ["z0"], "y", (-0.001, 12))
    result = gf.Problem(shell, [shape], gf.InternalEnergy()).optimize("snopt", max_iterations=10)
    assert (np.diff([trial.f[0] for trial in snopt.trials]) > 0).any()
    assert (np.diff([iteration.objective for iteration in result.history]) < 0).all()


def test_its_own_limit_holds_for_the_whole_run(snopt):
    result = folding_problem().optimize("snopt", options={"Major iterations limit": 3})
    assert result.iterations == 3
