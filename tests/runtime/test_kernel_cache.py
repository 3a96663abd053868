"""Compiled formulas: their cache on disk, and their threads."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest
from models import STEEL
from running import output_of

import goldfish as gf
from goldfish.engines.native import codegen, compiler
from goldfish.engines.native.kernels import Kernel
from goldfish.engines.native.tracing import Derived


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GOLDFISH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "_loaded", {})
    return tmp_path / "cache"


def run_anew(factor):
    """Compile and run ``factor * x²`` at x = 3, as a new process would."""
    compiler._loaded.clear()
    x = ca.SX.sym("x")
    kernel = Kernel(Derived(ca.Function("f", [x], [factor * x**2]), (), np.zeros((1, 0))))
    return kernel.on([np.full(8, 3.0)])(0, 1)[0, 0]


def test_a_second_run_compiles_nothing(cache, monkeypatch):
    assert run_anew(5) == 45
    monkeypatch.delattr(codegen, "llvm_source")
    assert run_anew(5) == 45


def test_a_changed_formula_gets_new_code(cache):
    assert (run_anew(5), run_anew(5 + 2**-40)) == (45, 45 + 9 * 2**-40)


def test_a_damaged_file_is_replaced(cache):
    run_anew(5)
    (file,) = cache.iterdir()
    whole = file.read_bytes()
    file.write_bytes(whole[:200] + bytes(50) + whole[250:])
    assert run_anew(5) == 45
    assert file.read_bytes() == whole


def test_a_cache_that_cannot_be_written_is_done_without(cache):
    cache.write_text("a file where the folder should be")
    assert run_anew(5) == 45


def test_another_compiler_gets_new_code(cache, monkeypatch):
    run_anew(5)
    monkeypatch.setattr("llvmlite.__version__", "another")
    assert run_anew(5) == 45
    assert len(list(cache.iterdir())) == 2


LOOP = """
from goldfish.runtime.jit import jit
@jit()
def scaled(x):
    return {} * x
"""
BOTH = """
import loop
from runtime import test_kernel_cache
print(loop.scaled(2.0), test_kernel_cache.run_anew(5), sum(loop.scaled.stats.cache_hits.values()))
"""


def test_loops_and_formulas_in_several_processes(cache, tmp_path):
    def run(_=None):
        return output_of("-B", "-c", BOTH, folder=tmp_path).split()

    (tmp_path / "loop.py").write_text(LOOP.format(3))
    with ThreadPoolExecutor(4) as pool:
        assert [found[:2] for found in pool.map(run, range(4))] == [["6.0", "45.0"]] * 4
    assert run() == ["6.0", "45.0", "1"]

    for file in cache.iterdir():
        file.write_bytes(file.read_bytes()[:500])
    assert run() == ["6.0", "45.0", "0"]

    (tmp_path / "loop.py").write_text(LOOP.format(4))
    assert run() == ["8.0", "45.0", "0"]

    # Nothing is written beside the code, so it may be installed read-only, with no cache at all.
    shutil.rmtree(cache)
    cache.touch()
    assert run() == ["8.0", "45.0", "0"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "loop.py"]


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    wing, results = gf.wing_box(6, 2, ribs=3).refine(size=0.15), []
    for count in ("1", "3"):
        monkeypatch.setenv("GOLDFISH_THREADS", count)
        shell = gf.Shell(wing, STEEL, 5e-3, [gf.Clamp(gf.at(y=0))], [gf.AreaLoad((0, 0, 1))])
        results.append(shell.solve().coefficients)
    assert np.array_equal(*results)
