"""An absurd request is refused at once, with the limit, before any memory goes into it."""

import tracemalloc

import numpy as np
import pytest
from models import cantilever

import goldfish as gf

THICKNESS = gf.PatchThickness((1e-3, 0.1))


def on_block(variable, elements, degree=3):
    shell = cantilever()
    block = gf.FFDBlock.around(shell.geometry, elements, degree)
    return gf.Problem(shell, [variable(block)], gf.InternalEnergy())


def of_degree(degree):
    x, y = np.meshgrid(*[np.linspace(0, 1, degree + 1)] * 2, indexing="ij")
    knots = np.repeat([0, 1], degree + 1)
    return gf.Geometry([gf.Patch(np.dstack([x, y, 0 * x]), (knots, knots), degree)])


ABSURD = {
    "a shape block of 30³": lambda: on_block(gf.FFDShape, 30),
    "a thickness block of 30³": lambda: on_block(lambda b: gf.FFDThickness(b, (1e-3, 1)), 30, 1),
    "a block of 1000³": lambda: on_block(gf.FFDShape, 1000),
    "a block of degree 500": lambda: on_block(gf.FFDShape, 1, 500),
    "buckling": lambda: cantilever().buckling(100_000),
    "modes": lambda: cantilever().modes(100_000),
    "a factor": lambda: gf.Problem(cantilever(), [THICKNESS], gf.BucklingFactor(count=10**5)),
    "a frequency": lambda: gf.Problem(cantilever(), [THICKNESS], gf.Frequency(10**5)),
    "ribs": lambda: gf.wing_box(ribs=10**6),
    "listed ribs": lambda: gf.wing_box(ribs=np.linspace(0.1, 1, 10**5)),
    "spars": lambda: gf.wing_box(spars=np.linspace(0.1, 0.9, 10**5)),
    "holes in ribs": lambda: gf.wing_box(holes=10**6),
    "holes in a plate": lambda: gf.plate(holes=np.full((10**5, 3), 0.1)),
    "degree": lambda: gf.plate().refine(degree=500),
    "the degree of a patch": lambda: cantilever(of_degree(40)),
    "elements": lambda: gf.plate().refine(elements=10**9),
    "elements one way": lambda: gf.plate().refine(elements=(10**6, 1)),
    "elements across": lambda: gf.plate().refine(size=1, min_elements=10**9),
}


@pytest.mark.parametrize("name", ABSURD)
def test_an_absurd_request_is_refused(name):
    cantilever()  # so that loading the library does not count
    tracemalloc.start()
    try:
        with pytest.raises(gf.ModelError, match="limit"):
            ABSURD[name]()
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_what_users_bring_is_not():
    assert len(on_block(lambda block: gf.FFDShape(block, "xyz"), 10).x0) == 3 * 13**3
    assert len(on_block(lambda block: gf.FFDShape(block, "z", align="yz"), 30).x0) == 33
    assert len(gf.wing_box(ribs=200).faces) == 1000
    assert gf.plate().refine(degree=10)[0].degree == (10, 10)
