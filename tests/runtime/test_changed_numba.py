"""Loops still run when the private parts of Numba are not as expected."""

import pytest
from running import output_of

LOOP = """
import numpy as np
from goldfish.runtime.jit import inner, jit, prepare
from goldfish.runtime.lanes import fma, load, splat, store

@inner(forceinline=True)
def square_plus(x, number):
    return fma(x, x, splat(number))

@jit()
def loop(x):
    store(x, 0, square_plus(load(x, 0), 1.0))
    return x[7], 1.0 / (x[0] - 1.0)

prepare()
print(*loop(np.arange(8.0)), sum(loop.stats.cache_hits.values()))
"""
START = """
import sys, numba
from numba.core import caching, compiler, cpu, registry
numba.njit(lambda: 0)()  # Numba has now imported what it needs itself
"""
CHANGES = {
    "missing modules": """
for name in ("caching", "registry"):
    sys.modules["numba.core." + name] = None
import goldfish.runtime.jit as ours
assert not ours._is_option("no_cfunc_wrapper") and not ours._start_runtime()
sys.modules["numba.core.registry"] = registry  # Numba's compiler imports it again
""",
    "missing class": "del caching.NullCache",
    "missing methods": "del compiler.CompileResult._rebuild, compiler.CompileResult._reduce",
    "changed loading": "compiler.CompileResult._rebuild = classmethod(lambda cls, one: None)",
    "changed call": """
import goldfish.runtime.jit as ours
load = ours._cache_type().load_overload
ours._cache_type().load_overload = lambda self, types, context: load(self, context, types, new=1)
""",
    "rejected options": """
numba.config.BOUNDSCHECK = 0  # another key, so that the stored code is not used
for name in ("no_cfunc_wrapper", "no_cpython_wrapper", "forceinline"):
    for kind in cpu.CPUTargetOptions.__mro__:
        if name in vars(kind):
            delattr(kind, name)
""",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds the loop, and a cache with its code."""
    folder = tmp_path_factory.mktemp("loop")
    (folder / "loop.py").write_text(LOOP)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GOLDFISH_CACHE", str(folder / "cache"))
        output_of("-c", "import loop", folder=folder)
        yield folder


def test_the_installed_numba_needs_no_fallback(folder):
    script = "import logging; logging.basicConfig(level='INFO', filename='log'); import loop"
    assert output_of("-c", script, folder=folder).split() == ["50.0", "inf", "1"]
    assert "goldfish" not in (folder / "log").read_text()


@pytest.mark.parametrize("change", CHANGES)
def test_a_loop_is_compiled_anew(folder, change):
    script = f"{START}{CHANGES[change]}\nimport loop"
    # 7² + 1, and 1 / (0² + 1 − 1).
    assert output_of("-c", script, folder=folder).split() == ["50.0", "inf", "0"]
