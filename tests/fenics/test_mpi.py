"""Several ranks against one, and memory over a long run."""

import json

import numpy as np
import pytest
from running import output_of, python

import goldfish as gf

WING = """
import json, sys
import numpy as np
import goldfish as gf
from models import STEEL, perturbed, stiffest

wing = gf.wing_box(6, 2, ribs=2).refine(size=0.6)
loads = [gf.AreaLoad((0, 0, 100))]
options = {"engine": sys.argv[1], "solver": sys.argv[2]}
shell = gf.Shell(wing, STEEL, 5e-3, [gf.Clamp(gf.at(y=0))], loads, **options)
shape = gf.FFDShape(gf.FFDBlock.around(wing, 1, 2), pin=["y0"])
problem = stiffest(shell, shape, gf.PatchThickness((1e-3, 0.1)))
"""

EVALUATE = """
x = perturbed(problem)
trace = shell.stiffness().diagonal().sum()
print("found", json.dumps([problem.objective(x), *problem.gradient(x), trace]))
"""


def found(output):
    (line,) = [line for line in output.splitlines() if line.startswith("found")]
    return np.array(json.loads(line[6:]))


@pytest.mark.parametrize("engine", ["native", "fenics"])
def test_two_ranks_give_the_serial_objective_and_gradient(engine):
    serial = found(output_of("-c", WING + EVALUATE, "native", "direct"))
    parallel = found(output_of("-c", WING + EVALUATE, engine, "petsc", ranks=2))
    assert parallel[[0, -1]] == pytest.approx(serial[[0, -1]], rel=1e-6)
    assert np.linalg.norm((parallel - serial)[1:-1]) < 1e-6 * np.linalg.norm(serial[1:-1])


def test_each_rank_assembles_only_its_own_patches():
    script = """
from mpi4py import MPI
shell.solve()
own = [d.patches for d in shell.model.engine.plain._engine._known._values if hasattr(d, "patches")]
print("found", json.dumps(MPI.COMM_WORLD.allgather([p in sum(own, ()) for p in range(len(wing))])))
"""
    assembled = found(output_of("-c", WING + script, "native", "petsc", ranks=2))
    assert assembled.any(axis=1).all()
    assert (assembled.sum(axis=0) == 1).all()


def test_only_rank_0_prints_and_writes_and_may_ask_alone(tmp_path):
    script = """
from mpi4py import MPI
problem = stiffest(shell, gf.PatchThickness((1e-3, 0.1)))
problem.optimize(max_iterations=2, checkpoint="run.npz", progress=False)
result = problem.optimize(checkpoint="run.npz", progress=True)
print(result)
result.solution.write(f"rank{MPI.COMM_WORLD.rank}.vtu")
if MPI.COMM_WORLD.rank == 0:
    print(result.solution, result.solution.reaction, result.shell.volume)
    result.save("result.npz")
    result.report("report.html")
"""
    output = output_of("-c", WING + script, "native", "petsc", ranks=2, folder=tmp_path)
    assert (output.count("Success"), output.count("optimality")) == (1, 1)
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["rank0.vtu", "report.html", "result.npz", "run.npz"]
    saved = gf.load_result(tmp_path / "result.npz")
    anew = saved.shell_after(saved.iterations).solve()
    assert anew.internal_energy == pytest.approx(saved.objective, rel=1e-6)


def test_an_error_on_one_rank_ends_all():
    script = """
from mpi4py import MPI
assert MPI.COMM_WORLD.rank != 1, "out of luck"
shell.solve()
"""
    done = python("-c", WING + script, "native", "petsc", ranks=2)
    assert done.returncode != 0
    assert "Rank 1 failed" in done.stderr
    assert "out of luck" in done.stderr


def test_a_nonlinear_solve_with_more_ranks_than_patches():
    script = """
import sys, goldfish as gf
from models import cantilever, strips
shell = cantilever(strips(1), loads=[gf.Pressure(2e4)], nonlinear=True, solver=sys.argv[1])
problem = gf.Problem(shell, [gf.PatchThickness((1e-3, 1))], gf.Compliance())
print("found", [problem.objective([0.01]), float(problem.gradient([0.01])[0])])
"""
    serial, parallel = output_of("-c", script, "direct"), output_of("-c", script, "petsc", ranks=2)
    assert found(parallel) == pytest.approx(found(serial), rel=1e-6)


def test_memory_stays_flat_over_30_iterations():
    script = """
sizes = []
for seed in range(33):
    problem.gradient(perturbed(problem, seed))
    sizes.append(int(open("/proc/self/statm").read().split()[1]) * 4096)
print("found", [sizes[-1] - sizes[2], 12 * shell.stiffness().nnz])
"""
    growth, one_matrix = found(output_of("-c", WING + script, "fenics", "petsc"))
    assert growth < 3 * one_matrix


CORRECTED = """
import json, sys
import goldfish as gf
from analysis.test_stress import THICKNESS, flange, pulled, web

geometry = gf.Geometry([flange(0.6), web(0.47)]).refine(size=0.2)
shell = pulled(geometry, 0.47, engine=sys.argv[1], solver=sys.argv[2])
footprint = gf.AreaLoad(lambda x, y, z: (0, 0, -1e3 * (x > 0.9)))
shell = shell.replace(loads=[*shell.loads, footprint])
problem = gf.Problem(shell, [THICKNESS], gf.MaxStress())
print("found", json.dumps([problem.objective(problem.x0), *problem.gradient(problem.x0)]))
"""


@pytest.mark.parametrize("engine", ["native", "fenics"])
def test_a_recovered_stress_under_a_load_that_jumps_is_the_same_on_two_ranks(engine):
    serial = found(output_of("-c", CORRECTED, "native", "direct"))
    parallel = found(output_of("-c", CORRECTED, engine, "petsc", ranks=2))
    assert parallel == pytest.approx(serial, abs=1e-6 * abs(serial).max())


def test_mumps_sees_an_even_number_of_negative_pivots():
    """A clamped ring segment in two copies, each past its first buckling pressure."""
    arcs = [gf.cylinder(1, 0.1, (0, 90), origin=(0, 0, z))[0] for z in (0, 1)]
    geometry = gf.Geometry(arcs).refine(4, elements=(10, 1))
    supports = [gf.Clamp(gf.edge(None, "u0") | gf.edge(None, "u1"))]
    shell = gf.Shell(geometry, gf.Isotropic(1.2e10, 0), 1e-3, supports, [gf.Pressure(-1)])
    factor = shell.buckling().factors[0]
    nonlinear = shell.replace(nonlinear=True, solver="petsc")
    assert nonlinear.replace(loads=[gf.Pressure(-0.9 * factor)]).solve().max_displacement > 0
    with pytest.warns(gf.GoldfishWarning, match="probably unstable"):
        nonlinear.replace(loads=[gf.Pressure(-1.1 * factor)]).solve()


@pytest.mark.parametrize("ranks", [1, 2])
def test_mumps_gives_the_inertia(ranks):
    script = "from models import column_inertias; print(column_inertias(solver='petsc'))"
    assert output_of("-c", script, ranks=ranks).strip() == "[0, 1, 1, 2, 2, 3]"
