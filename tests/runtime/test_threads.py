"""The pool and the limit on BLAS, under several threads of the user's."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy  # noqa: F401 (it loads a BLAS)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from goldfish.runtime.threads import each, serial_blas

PATIENCE = 10


def blas_threads():
    """Of the libraries that can have several; the one in cvxopt is built for one."""
    return max(found["num_threads"] for found in threadpool_info() if found["user_api"] == "blas")


@pytest.fixture
def three_blas_threads():
    if not any(found["user_api"] == "blas" for found in threadpool_info()):
        pytest.skip("this BLAS has no setting for its threads")
    # It is set by a thread that ends, as threadpoolctl may obey no other while that one lives.
    with ThreadPoolExecutor(1) as setter:
        limit = setter.submit(threadpool_limits, 3, user_api="blas").result()
    yield
    with ThreadPoolExecutor(1) as setter:
        setter.submit(limit.restore_original_limits).result()


@contextmanager
def another_user():
    """A thread that is inside `serial_blas` until the block ends, or calls what it is given."""
    inside, leave = threading.Event(), threading.Event()

    @serial_blas()
    def stay():
        inside.set()
        leave.wait(PATIENCE)

    def end():
        leave.set()
        thread.join()

    thread = threading.Thread(target=stay)
    thread.start()
    assert inside.wait(PATIENCE)
    try:
        yield end
    finally:
        end()


def test_the_last_user_restores_the_limit(three_blas_threads):
    with another_user() as end_the_first, serial_blas():
        end_the_first()
        assert blas_threads() == 1
    assert blas_threads() == 3


def test_the_first_user_may_live_on_after_it_has_left(three_blas_threads):
    with serial_blas():
        second = another_user()
        second.__enter__()
    assert blas_threads() == 1
    second.__exit__(None, None, None)
    assert blas_threads() == 3


def test_an_error_in_a_nested_use_restores_the_limit(three_blas_threads):
    with pytest.raises(ZeroDivisionError), serial_blas():
        serial_blas()(lambda: 1 / 0)()
    assert blas_threads() == 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_child_counts_only_its_own_thread(three_blas_threads):
    with another_user():
        with serial_blas():
            child = os.fork()
            inside = blas_threads()
        if child == 0:
            os._exit(10 * inside + blas_threads())
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 13
        assert blas_threads() == 1


def test_a_caller_does_not_wait_for_a_pool_that_another_keeps_busy(monkeypatch):
    monkeypatch.setenv("GOLDFISH_THREADS", "2")
    busy, release, done = threading.Barrier(3), threading.Event(), []

    def block(_):
        busy.wait(PATIENCE)
        release.wait(PATIENCE)

    with ThreadPoolExecutor(2) as users:
        users.submit(each, block, range(2))
        busy.wait(PATIENCE)
        try:
            users.submit(each, done.append, range(5)).result(PATIENCE / 2)
        finally:
            release.set()
    assert done == [0, 1, 2, 3, 4]


def test_nested_calls_from_several_threads_do_each_item_once(monkeypatch):
    monkeypatch.setenv("GOLDFISH_THREADS", "3")
    done = []

    def hundred(first):
        each(lambda ten: each(done.append, range(ten, ten + 10)), range(first, first + 100, 10))

    with ThreadPoolExecutor(4) as users:
        list(users.map(hundred, range(0, 2000, 100)))
    assert sorted(done) == list(range(2000))


@pytest.mark.parametrize("failing", range(3))
def test_an_error_is_raised_once_no_action_runs(monkeypatch, failing):
    monkeypatch.setenv("GOLDFISH_THREADS", "3")
    all_started, done = threading.Barrier(3), []

    def action(item):
        all_started.wait(PATIENCE)
        if item == failing:
            raise KeyError(item)
        time.sleep(0.05)
        done.append(item)

    with pytest.raises(KeyError):
        each(action, range(3))
    assert len(done) == 2
