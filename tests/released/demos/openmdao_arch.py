"""The arch in OpenMDAO, with the paper's four sub-models wired by hand."""

import common
import numpy as np
import openmdao.api as om

import goldfish as gf
from goldfish import openmdao as parts

problem = common.arch_problem(common.parser(__doc__, unit="m").parse_args())
start = problem.objective(problem.x0)

model = om.Group()
parts.add_design_variable(model, problem)
model.add_subsystem("block", parts.variables_to_block(problem), promotes=["*"])
model.add_subsystem("lagrange", parts.block_to_lagrange(problem), promotes=["*"])
model.add_subsystem("nurbs", parts.lagrange_to_nurbs(problem), promotes=["*"])
model.add_subsystem("state", parts.displacement(problem), promotes=["*"])
model.add_subsystem("energy", parts.internal_energy(problem), promotes=["*"])
model.add_subsystem("layers", parts.linear_constraints(problem), promotes=["*"])
# The energy falls fifty times, so its logarithm is the better objective.
model.add_subsystem("log", om.ExecComp(f"f = log(internal_energy / {start!r})"), promotes=["*"])
model.add_objective("f")
model.add_constraint("spacing", lower=0, linear=True)

study = om.Problem(model, om.ScipyOptimizeDriver(optimizer="SLSQP", tol=1e-9), reports=False)
study.setup(mode="rev")
study.run_driver()

best: gf.Shell = problem.shell_at(np.array(study["x"]))
common.compare("height over span", best.geometry.bounds[1, 2] / 10, 0.54779, "theory")
