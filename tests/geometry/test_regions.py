"""`where` selects edges, and says so when its predicate means more than those."""

import math

import numpy as np
import pytest
from models import STEEL, quartered

import goldfish as gf

SQUARE = quartered(gf.plate()[0], 2)


def held_by(predicate, geometry=SQUARE):
    return gf.Shell(geometry, STEEL, 0.01, [gf.Clamp(gf.where(predicate))])


INSIDE = {
    "a line": lambda x, y, z: min(abs(x), abs(x - 0.7123)) < 1e-9,
    "isclose": lambda p: np.isclose(p[0], [0, 0.31]).any(),
    "a narrow band": lambda x, y, z: x < 1e-6 or 0.6101 < y < 0.6102,
    "a slanted line": lambda x, y, z: abs(x * (x + y - 0.9)) < 1e-7,
    "a circle": lambda p: p[0] < 1e-9 or abs(np.linalg.norm(p - (0.6, 0.5, 0)) - 0.3) < 1e-6,
    "a point": lambda x, y, z: x < 1e-9 or (x - 0.7) ** 2 + (y - 0.2) ** 2 < 1e-12,
    "a pad": lambda x, y, z: x < 1e-9 or math.hypot(x - 0.75, y - 0.25) < 0.05,
    "a line that ends on held edges": lambda x, y, z: min(y, 1 - y, abs(x - 0.8)) < 1e-9,
}


@pytest.mark.parametrize("name", INSIDE)
def test_a_predicate_that_holds_inside_a_face_gets_a_warning(name):
    with pytest.warns(gf.GoldfishWarning, match=r"also holds inside patch \d.*Patch.split"):
        held_by(INSIDE[name])


@pytest.mark.parametrize(
    "predicate",
    [
        lambda x, y, z: x < 0.2,
        lambda x, y, z: np.isclose(x, 0.45),
        lambda x, y, z: min(x, y, 1 - x, 1 - y) < 1e-9,
        lambda x, y, z: abs(z) < 1e-9,
        lambda p: p[:, 0] < 1e-9,
    ],
)
def test_one_that_means_edges_gets_none(predicate):
    assert held_by(predicate).model.fixed.any()


def test_the_line_on_which_a_selected_web_stands_gets_none():
    web = gf.plate(1, 0.2, origin=(0.37, 0, 0), plane="yz")
    tee = gf.Geometry([*gf.plate(), *web]).refine(size=0.3)
    assert held_by(lambda x, y, z: abs(x - 0.37) < 1e-9, tee).model.fixed.any()
