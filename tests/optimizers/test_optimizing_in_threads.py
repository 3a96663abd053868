"""An optimization neither depends on its thread nor disturbs the others."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from optimizers.test_optimizers import THICKNESS, cantilever, stiffest


@pytest.mark.parametrize("optimizer", ["slsqp", "ipopt"])
def test_two_threads_at_once_find_what_one_finds(optimizer):
    alone = stiffest(cantilever(), THICKNESS).optimize(optimizer)
    both_running = threading.Barrier(2, timeout=60)

    def meet(record):
        if record.iteration == 1:
            both_running.wait()

    def optimize(_):
        return stiffest(cantilever(), THICKNESS).optimize(optimizer, progress=meet)

    with ThreadPoolExecutor(2) as pool:
        for result in pool.map(optimize, range(2)):
            assert result.success
            np.testing.assert_array_equal(result.x, alone.x)


def test_a_warning_filter_that_is_set_during_a_run_stays():
    def set_filter(record):
        if record.iteration == 1:
            warnings.filterwarnings("ignore", "set meanwhile")

    stiffest(cantilever(), THICKNESS).optimize("slsqp", progress=set_filter)
    assert any(text and text.pattern == "set meanwhile" for _, text, *_ in warnings.filters)
