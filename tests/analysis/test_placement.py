"""Cuts and boxes on a shell whose shape has changed since they were placed."""

import numpy as np
import pytest

import goldfish as gf
from goldfish.mechanics.fields import POSITION

STEEL = gf.Isotropic(2e11, 0.3)
SLOPE = 0.1


def tilted(load):
    """A flat cantilever of 2 x 1 with a load, and then z = SLOPE * x."""
    flat = gf.Shell(gf.plate(2, 1).refine(size=0.25), STEEL, 0.1, gf.Clamp(gf.at(x=0)), [load])
    points = np.array(flat.design[POSITION])
    points[:, 2] = SLOPE * points[:, 0]
    return flat.redesigned({POSITION: points})


# On the tilted plate, this box ends at x = 1.5.
SNOW = gf.AreaLoad((0, 0, -1), projected=True, region=gf.box((1.1, 0, -1), (1.9, 1, 0.15)))


def test_other_settings_keep_a_box_in_its_place():
    shell = tilted(SNOW).replace(penalty=1e4)
    assert shell.penalty == 1e4
    assert shell.solve().reaction[2] == pytest.approx(0.8, rel=1e-3)


def test_a_box_that_is_found_anew_on_another_part_warns():
    shell = tilted(SNOW)
    for changes in ({"thickness": 0.05}, {"geometry": shell.geometry.refine(size=0.2)}):
        with pytest.warns(gf.GoldfishWarning, match="now selects another part"):
            assert shell.replace(**changes).solve().reaction[2] == pytest.approx(0.4, rel=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_cut_that_stays_in_its_place_does_not_warn():
    shell = tilted(gf.LineLoad(gf.cut(x=1.3), (0, 0, -1))).replace(thickness=0.05)
    assert shell.solve().moment_of(0)[1] == pytest.approx(-1.3, rel=1e-3)
