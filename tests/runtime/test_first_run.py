"""What makes a first run short: lean compiling, and a second process."""

import gc
import os

import numba
import numpy as np
import pytest
from models import STEEL
from running import output_of

import goldfish as gf
from goldfish import precompile
from goldfish.runtime import first_run
from goldfish.runtime.collector import collector_paused
from goldfish.runtime.jit import _lean_compiler, inner, jit


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GOLDFISH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("GOLDFISH_THREADS", "2")
    return tmp_path / "cache"


def test_an_inner_function_is_compiled_once_and_only_into_its_caller(cache):
    @inner()
    def filled(count, value):
        return np.full(count, value, np.int16)

    @jit()
    def loop(x):
        return x * filled(2, 3).sum() + filled(4, value=5).sum()

    assert loop(10) == 80
    (result,) = filled.overloads.values()
    if _lean_compiler():
        assert not result.library.get_pointer_to_function(result.fndesc.mangled_name)
    # The user's own functions share Numba's code for `np.full` with ours.
    assert numba.njit(lambda count: np.full(count, count, np.int16).sum())(3) == 9


def test_the_collector_is_left_as_it_was():
    with pytest.raises(KeyError), collector_paused():  # noqa: PT012
        with collector_paused():
            pass
        assert not gc.isenabled()
        raise KeyError
    assert gc.isenabled()


def test_the_usual_loops_are_those_that_an_analysis_calls():
    wing = gf.wing_box(6, 2, ribs=3).refine(size=0.5)
    gf.Shell(wing, STEEL, 5e-3, [gf.Clamp(gf.at(y=0))], [gf.AreaLoad((0, 0, 1))]).solve()
    for loop, arguments in precompile.USUAL_LOOPS:
        # The key in the cache is the text of the types.
        assert str(arguments) in map(str, loop.signatures)


@pytest.mark.parametrize("obstacle", [None, "one core", "done", "no cache", "embedded"])
def test_help_is_asked_for_only_where_it_helps(cache, monkeypatch, obstacle):
    started = []
    monkeypatch.setattr(first_run, "launch", lambda module, _: started.append(module))
    monkeypatch.setattr(first_run, "_stop", lambda *_: None)
    if obstacle == "one core":
        monkeypatch.setenv("GOLDFISH_THREADS", "1")
    elif obstacle == "done":
        first_run.mark_as_done()
    elif obstacle == "no cache":
        cache.write_text("a file where the folder should be")
    elif obstacle == "embedded":
        monkeypatch.setattr("sys.executable", "/opt/cad/modeller")
    first_run.ask_for_help.__wrapped__()
    assert started == ([] if obstacle else ["goldfish.precompile"])


SHORT_RUN = """
import atexit
from goldfish.runtime import first_run
from goldfish.splines.basis import basis_matrix

started, launch = [], first_run.launch
first_run.launch = lambda *arguments: started.append(launch(*arguments)) or started[-1]
atexit.register(lambda: print([process.returncode is not None for process in started]))
basis_matrix([0, 0, 1, 1], 1, [0.5])
"""


def test_the_second_process_ends_with_the_first(cache):
    assert output_of("-c", SHORT_RUN).strip() == "[True]"
    # This run finds all that it needs.
    assert output_of("-c", SHORT_RUN).strip() == "[]"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_a_pause_collects_garbage():
    with collector_paused():
        child = os.fork()
        if not child:
            os._exit(0 if gc.isenabled() else 1)
    assert os.waitpid(child, 0)[1] == 0
