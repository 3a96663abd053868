"""Paths on the FEniCS engine, and on several ranks."""

import json

import pytest
from paths import arch_theory
from running import output_of

SCRIPT = """
import json, sys
import goldfish as gf
from paths import shallow_arch

found = []
for rise in (0.01, 0.02):
    arch = shallow_arch(rise, cuts=[0.4], elements=6, engine=sys.argv[1], solver="petsc")
    path = arch.path()
    problem = gf.Problem(arch, [gf.PatchThickness((1e-4, 1), shared=True)], gf.LimitLoad())
    slope = problem.gradient(problem.x0)[0]
    found.append([path.limit, path.kind, len(path.critical_points), slope])
print("found", json.dumps(found))
"""


@pytest.mark.parametrize("engine", ["native", "fenics"])
def test_two_ranks_follow_arches_through_their_snap(engine):
    found = output_of("-c", SCRIPT, engine, ranks=2).partition("found")[2].splitlines()[0]
    for rise, (limit, kind, count, slope) in zip((0.01, 0.02), json.loads(found), strict=True):
        assert (pytest.approx(limit, rel=5e-3), kind) == arch_theory(rise, 0.01)
        assert count == 2
        thinner, thicker = (arch_theory(rise, 0.01 + step)[0] for step in (-1e-6, 1e-6))
        assert slope == pytest.approx((thicker - thinner) / 2e-6, rel=0.01)
