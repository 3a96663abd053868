"""`Result.check` on the other engine and on several ranks, against beam theory."""

import json

import pytest
from running import output_of

SCRIPT = """
import json, sys
import goldfish as gf
from models import cantilever, strips

beam = cantilever(strips(2, (2, 1)), 0.01, gf.Isotropic(2e11, 0, 7800), engine=sys.argv[1],
                  solver="petsc")
limits = [gf.Mass().unchanged(), 1e7 / gf.MaxStress() >= 1]
variables = [gf.PatchThickness((1e-3, 0.1))]
problem = gf.Problem(beam, variables, subject_to=limits, maximize=1 / gf.InternalEnergy())
check = problem.optimize(max_iterations=0).check()
print("found", json.dumps([row.fine for row in check.rows]))
"""


@pytest.mark.parametrize("engine", ["native", "fenics"])
def test_two_ranks_check_a_cantilever(engine):
    found = output_of("-c", SCRIPT, engine, ranks=2).partition("found")[2].splitlines()[0]
    assert json.loads(found) == pytest.approx([10, 78, 1e7 / 6e6], rel=1e-3)
