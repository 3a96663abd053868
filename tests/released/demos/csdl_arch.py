"""The arch in CSDL_alpha, with the paper's four sub-models wired by hand."""

import common
import numpy as np
from scipy.optimize import Bounds, minimize

from goldfish import csdl as parts  # isort: skip (it explains how to install CSDL_alpha)
import csdl_alpha as csdl

problem = common.arch_problem(common.parser(__doc__, unit="m").parse_args())

recorder = csdl.Recorder(inline=True)
recorder.start()
x = csdl.Variable(name="x", value=problem.x0)
block = parts.variables_to_block(problem).evaluate(x=x)
lagrange = parts.block_to_lagrange(problem).evaluate(block_0=block)
points = parts.lagrange_to_nurbs(problem).evaluate(lagrange_points=lagrange)
displacement = parts.displacement(problem).evaluate(points=points)
energy = parts.internal_energy(problem).evaluate(points=points, displacement=displacement)
spacing = parts.linear_constraints(problem).evaluate(x=x)
objective = csdl.log(energy)  # the energy falls fifty times
slopes = csdl.derivative([objective, spacing], x)
recorder.stop()


def at(design: np.ndarray, variable: csdl.Variable) -> np.ndarray:
    """A variable's value at a design."""
    if not np.array_equal(design, x.value):
        x.value = design.copy()
        recorder.execute()
    return variable.value.copy()


layers = {"type": "ineq", "fun": lambda d: at(d, spacing), "jac": lambda d: at(d, slopes[spacing])}
found = minimize(
    lambda design: (at(design, objective)[0], at(design, slopes[objective])[0]),
    problem.x0,
    method="SLSQP",
    jac=True,
    bounds=Bounds(problem.space.lower, problem.space.upper),
    constraints=layers,
    tol=1e-9,
)
height = problem.shell_at(found.x).geometry.bounds[1, 2]
common.compare("height over span", height / 10, 0.54779, "theory")
