"""Shells on some of the ranks, and in OpenMDAO's `ParallelGroup`."""

import json

import pytest
from models import cantilever
from running import output_of, python

import goldfish as gf

GROUPS = """
import json, sys
import goldfish as gf
import openmdao.api as om
from goldfish import openmdao as parts
from models import cantilever


def problem_on(comm):
    loads = {"tip": cantilever().loads, "even": [gf.Pressure(500)]}
    shell = cantilever().replace(loads=loads, solver="petsc", comm=comm)
    return gf.Problem(shell, [gf.PatchThickness((1e-3, 0.1))], gf.Volume())


class Case(om.Group):
    def setup(self):
        problem = problem_on(self.comm) if sys.argv[1] == "own" else everywhere
        self.add_subsystem("a", parts.patch_thickness(problem), promotes=["*"])
        self.add_subsystem("b", parts.displacement(problem, self.name), promotes=["*"])
        self.add_subsystem("c", parts.internal_energy(problem, self.name), promotes=["*"])


everywhere = problem_on(None) if sys.argv[1] == "world" else None
study = om.Problem(reports=False)
start = cantilever().thickness
study.model.add_subsystem("design", om.IndepVarComp("x", start), promotes=["*"])
cases = study.model.add_subsystem("cases", om.ParallelGroup(), promotes=["*"])
for name in ("tip", "even"):
    cases.add_subsystem(name, Case(), promotes_inputs=["x"])
study.setup(mode="rev")
study.run_model()
names = ["tip.internal_energy", "even.internal_energy"]
values = [study.get_val(name, get_remote=True)[0] for name in names]
slopes = study.compute_totals(names, ["x"], return_format="array")
if study.comm.rank == 0:
    print("found", json.dumps([*values, *slopes.ravel()]))
"""


@pytest.mark.parametrize("ranks", [2, 4])
def test_two_load_cases_in_a_parallel_group_give_the_serial_result(ranks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = output_of("-c", GROUPS, "own", ranks=ranks).partition("found")[2].splitlines()[0]
    shells = cantilever(), cantilever().replace(loads=[gf.Pressure(500)])
    thickness = gf.PatchThickness((1e-3, 0.1))
    problems = [gf.Problem(shell, [thickness], gf.InternalEnergy()) for shell in shells]
    serial = [own.objective(own.x0) for own in problems]
    serial += [slope for own in problems for slope in own.gradient(own.x0)]
    assert json.loads(found) == pytest.approx(serial, rel=1e-6)


def test_a_shell_on_more_ranks_than_its_component_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = python("-c", GROUPS, "world", ranks=2)
    assert done.returncode != 0
    assert "Shell(..., comm=self.comm)" in done.stderr


def test_each_half_of_the_ranks_optimizes_by_itself(tmp_path):
    script = """
import sys
import goldfish as gf
from mpi4py import MPI
from models import cantilever, stiffest

half = MPI.COMM_WORLD.rank // 2
shell = cantilever().replace(solver="petsc", comm=MPI.COMM_WORLD.Split(half))
problem = stiffest(shell, gf.PatchThickness((4e-3, 0.05)))
result = problem.optimize(max_iterations=1 + half, checkpoint=f"{sys.argv[1]}/{half}.npz")
result.save(f"{sys.argv[1]}/result_{half}.npz")
"""
    output_of("-c", script, str(tmp_path), ranks=4)
    assert [gf.load_result(tmp_path / f"result_{half}.npz").iterations for half in (0, 1)] == [1, 2]


def test_what_is_no_communicator():
    with pytest.raises(gf.ModelError, match="comm= takes a communicator"):
        cantilever().replace(comm="world")


FLIGHTS = """
import json, sys, warnings
import goldfish as gf
import openmdao.api as om
from goldfish import mphys
from mphys.core import MultipointParallel
from strip_theory import StripTheory, plate_wing, scenario

warnings.simplefilter("ignore", om.OpenMDAOWarning)


class Flights(MultipointParallel):
    def setup(self):
        for name in ("slow", "fast"):
            thickness = gf.PatchThickness((1e-3, 1))
            structure = mphys.Builder(gf.Problem(plate_wing(), [thickness], gf.Compliance()))
            air = StripTheory(0, 0.1, 2)
            builders = air, structure, mphys.TransferBuilder(air, structure)
            self.mphys_add_scenario(name, scenario(*builders, in_MultipointParallel=True))


study = om.Problem(reports=False)
given = study.model.add_subsystem("given", om.IndepVarComp("dv_struct", [5e-3, 5e-3]))
given.add_output("q", [1000.0, 2863.4])
study.model.add_subsystem("flights", Flights())
for number, name in enumerate(("slow", "fast")):
    study.model.connect("given.dv_struct", f"flights.{name}.dv_struct")
    study.model.connect("given.q", f"flights.{name}.q", src_indices=[number])
study.setup(mode="rev")
study.run_model()
names = ["flights.slow.objective", "flights.fast.objective"]
values = [study.get_val(name, get_remote=True)[0] for name in names]
slopes = study.compute_totals(names, ["given.dv_struct"], return_format="array")
if study.comm.rank == 0:
    print("found", json.dumps([*values, *slopes.ravel()]))
"""


def test_two_flights_on_two_ranks_give_the_serial_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = (output_of("-c", FLIGHTS, ranks=ranks) for ranks in (1, 2))
    serial, parallel = (json.loads(own.partition("found")[2].splitlines()[0]) for own in outputs)
    assert parallel == pytest.approx(serial, rel=1e-6)
    assert serial[1] > 10 * serial[0] > 0
