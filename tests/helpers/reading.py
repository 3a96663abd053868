"""Helpers for the tests of the CAD reader."""

import re

import numpy as np
import pytest

import goldfish as gf


def read(path, words, **options):
    """The geometry of a file whose warnings, which are also its notes, have these words."""
    with pytest.warns(gf.GoldfishWarning) as caught:
        geometry = gf.read_cad(path, **options)
    said = [str(w.message) for w in caught if w.category is gf.GoldfishWarning]
    assert all(text.removeprefix(f"{path.name}: ") in geometry.notes for text in said)
    assert re.search(words, " ".join(said)), said
    return geometry


def spans(geometry, area, low, high):
    """Whether a geometry has this area and these bounds; trimming is good to 5e-5."""
    assert geometry.area == pytest.approx(area, rel=2e-4)
    assert geometry.bounds == pytest.approx(np.array([low, high]), abs=2e-4 * geometry.size)
    return True
