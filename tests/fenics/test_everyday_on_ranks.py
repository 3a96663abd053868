"""The everyday supports, loads and masses on FEniCS and on two ranks, against the native engine."""

import json

import numpy as np
import pytest
from running import output_of

SCRIPT = """
import json, sys
import goldfish as gf
import stored
from models import perturbed

found = []
for make in (stored.on_springs, stored.in_flight):
    shell = make().shell.replace(engine=sys.argv[1], solver=sys.argv[2])
    block = gf.FFDBlock.around(shell.geometry, 1, 1)
    variables = [gf.FFDShape(block, "xz", align="z"), gf.PatchThickness((1e-3, 1))]
    limits = [gf.Displacement((1, 0, 0), "z") <= 1, gf.BucklingFactor(count=2) >= 1]
    problem = gf.Problem(shell, variables, gf.InternalEnergy(), limits)
    x = perturbed(problem)
    solution = problem.shell_at(x).solve()
    held = solution.acceleration if make is stored.in_flight else solution.moment_of(1)
    found += [*problem.true_values(x)[:, None], problem.gradient(x), *problem.jacobian(x), held]
print(json.dumps([list(values) for values in found]))
"""


@pytest.mark.parametrize(("engine", "ranks"), [("fenics", None), ("native", 2)])
def test_values_and_gradients_agree(engine, ranks):
    expected = json.loads(output_of("-c", SCRIPT, "native", "direct").splitlines()[-1])
    found = json.loads(output_of("-c", SCRIPT, engine, "petsc", ranks=ranks).splitlines()[-1])
    for ours, theirs in zip(found, expected, strict=True):
        assert np.linalg.norm(np.subtract(ours, theirs)) <= 1e-6 * np.linalg.norm(theirs)
