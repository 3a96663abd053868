"""The convex steps, the modes and many stress rows on several ranks, against Euler's column."""

import json

import numpy as np
import pytest
from running import output_of

SCRIPT = """
import json, sys
import goldfish as gf
from models import strips

supports = [gf.Pin(gf.at(x=0)), gf.Pin(gf.at(x=1), "z")]
loads = {"push": [gf.LineLoad(gf.at(x=1), (-1, 0, 0))]}
shell = gf.Shell(strips(2, (4, 1), 0.1), gf.Isotropic(1e6, 0, 1), 0.05, supports, loads,
                 engine=sys.argv[1], solver="petsc")
limits = [gf.BucklingFactor() >= 1, gf.MaxStress(each=True, average=0.05) <= 120]
result = gf.Problem(shell, [gf.PatchThickness((1e-3, 0.1))], gf.Mass(), limits).optimize()
print("found", json.dumps([result.success, *result.x, *(c.value for c in result.constraints)]))
"""


@pytest.mark.parametrize("engine", ["native", "fenics"])
def test_two_ranks_size_a_column(engine):
    found = output_of("-c", SCRIPT, engine, ranks=2).partition("found")[2].splitlines()[0]
    success, *values = json.loads(found)
    euler = (12 / np.pi**2 / 1e6) ** (1 / 3)
    assert success
    assert values == pytest.approx([euler, euler, 1, 1 / euler, 1 / euler], rel=4e-3)
