"""Reading from several threads, and from a forked child. Each file is a plate of its own area."""

import multiprocessing
import os
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import goldfish as gf
from goldfish.cad import process

THREADS = 4


@pytest.fixture
def plates(tmp_path):
    """The area of each file."""
    areas = {}
    for length in range(1, THREADS + 1):
        path = tmp_path / f"{length}.{'igs' if length % 2 else 'stp'}"
        gf.plate(length, 1).write(path)
        areas[path] = length
    return areas


def test_threads_share_one_kernel_and_each_gets_its_own_file(plates, monkeypatch):
    launched = []
    popen = subprocess.Popen

    def slow_launch(command, **options):
        time.sleep(0.1)  # every thread has the time to find that no process runs
        child = popen(command, **options)
        if "goldfish.cad.kernel" in command:
            launched.append(child)
        return child

    process.KERNEL.stop()
    monkeypatch.setattr(subprocess, "Popen", slow_launch)
    with ThreadPoolExecutor(THREADS) as pool:
        areas = list(pool.map(lambda path: gf.read_cad(path).area, [*plates] * 3))
    assert areas == pytest.approx([*plates.values()] * 3)
    assert len(launched) == 1


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_a_read_has_its_own_kernel(plates, monkeypatch):
    parents_file, childs_file, *_ = plates
    gf.read_cad(parents_file)
    kernel = process.KERNEL.start()
    asking = threading.Event()
    forked = threading.Event()
    ask = process._ask

    def held_up(*arguments):
        asking.set()
        forked.wait(60)
        return ask(*arguments)

    def read_in_child():
        process._ask = ask
        assert kernel.stdin.closed  # or the parent's kernel would live as long as the child
        assert gf.read_cad(childs_file).area == pytest.approx(plates[childs_file])
        assert process.KERNEL.start().pid != kernel.pid
        process.KERNEL.stop()

    monkeypatch.setattr(process, "_ask", held_up)
    child = multiprocessing.get_context("fork").Process(target=read_in_child)
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(gf.read_cad, parents_file)
        assert asking.wait(60)
        child.start()
        forked.set()
        child.join(60)
        child.kill()
        assert reading.result().area == pytest.approx(plates[parents_file])
    assert child.exitcode == 0
    assert process.KERNEL.start() is kernel


def test_other_work_goes_on_only_until_the_answer_is_there(plates):
    path = next(iter(plates))
    steps = []

    def without_end():
        while True:
            steps.append(time.sleep(0.001))
            yield

    process.KERNEL.stop()
    answer = process.KERNEL.call("read", (str(path), "IGES"), 60, without_end())
    assert len(answer.bodies[0].faces) == 1
    assert steps


def test_an_interrupted_request_leaves_no_answer_for_the_next(plates):
    first, second, *_ = plates

    def interrupted():
        yield
        raise KeyboardInterrupt

    process.KERNEL.stop()
    with pytest.raises(KeyboardInterrupt):
        process.KERNEL.call("read", (str(first), "IGES"), 60, interrupted())
    assert gf.read_cad(second).area == pytest.approx(plates[second])
