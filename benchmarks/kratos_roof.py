"""The Scordelis-Lo roof from model to solution, here and in Kratos; prints the figures as JSON.

Both get the same cubic NURBS patch of 20,000 unknowns, 4 x 4 Gauss points and all cores.
"""

import importlib
import json
import sys
from functools import partial

import KratosMultiphysics as Kratos
import numpy as np
from KratosMultiphysics import IgaApplication, LinearSolversApplication
from KratosMultiphysics import StructuralMechanicsApplication as Structures
from timing import medians, seconds

import goldfish as gf

MODULUS, THICKNESS, LOAD = 4.32e8, 0.25, (0.0, 0.0, -90.0)
ROOF = gf.cylinder(25, 50, (50, 130), axis="x").refine(degree=3, elements=79)[0]
AXES = (Kratos.DISPLACEMENT_X, Kratos.DISPLACEMENT_Y, Kratos.DISPLACEMENT_Z)
sags: dict[str, np.ndarray] = {}


def goldfish() -> None:
    supports = [gf.Pin(gf.at(x=0) | gf.at(x=50), "yz"), gf.Pin(gf.at(*ROOF.points[0, 0]), "x")]
    geometry, material = gf.Geometry([ROOF.replace()]), gf.Isotropic(MODULUS, 0)
    shell = gf.Shell(geometry, material, THICKNESS, supports, [gf.AreaLoad(LOAD)])
    sags["goldfish"] = shell.solve().coefficients[:, 2]


def kratos(solver: str, solve: bool = True) -> None:
    """Without `solve`, it stops after assembly: no better linear solver could beat that time."""
    model = Kratos.Model()
    part = model.CreateModelPart("roof")
    part.AddNodalSolutionStepVariable(Kratos.DISPLACEMENT)
    sheet = part.GetProperties()[1]
    sheet.SetValue(Kratos.THICKNESS, THICKNESS)
    sheet.SetValue(Kratos.YOUNG_MODULUS, MODULUS)
    sheet.SetValue(Kratos.POISSON_RATIO, 0.0)
    sheet.SetValue(Kratos.CONSTITUTIVE_LAW, Structures.LinearElasticPlaneStress2DLaw())

    # Kratos numbers control points with u running fastest, and leaves out the end knots.
    nodes = Kratos.NodesVector()
    for number, point in enumerate(ROOF.points.swapaxes(0, 1).reshape(-1, 3).tolist(), 1):
        nodes.append(part.CreateNewNode(number, *point))
    vectors = [ROOF.knots[0][1:-1], ROOF.knots[1][1:-1], ROOF.weights.T.ravel()]
    surface = Kratos.NurbsSurfaceGeometry3D(
        nodes, *ROOF.degree, *(Kratos.Vector(values.tolist()) for values in vectors)
    )
    points = Kratos.GeometriesVector()
    surface.CreateQuadraturePointGeometries(points, 3)
    for k in range(len(points)):
        part.CreateNewElement("Shell3pElement", k + 1, points[k], sheet)
        part.CreateNewCondition("LoadCondition", k + 1, points[k], sheet)
    tools = Kratos.VariableUtils()
    tools.SetNonHistoricalVariable(
        IgaApplication.DEAD_LOAD, Kratos.Array3([*LOAD]), part.Conditions
    )
    for axis in AXES:
        tools.AddDof(axis, part)
    part.GetNode(1).Fix(AXES[0])
    for node in part.Nodes:
        for axis in AXES[1:] if abs(node.X0 - 25) > 25 - 1e-9 else ():
            node.Fix(axis)

    factory = importlib.import_module("KratosMultiphysics.python_linear_solver_factory")
    linear = factory.ConstructSolver(Kratos.Parameters(json.dumps({"solver_type": solver})))
    scheme = Kratos.ResidualBasedIncrementalUpdateStaticScheme()
    builder = Kratos.ResidualBasedBlockBuilderAndSolver(linear)
    strategy = Kratos.ResidualBasedLinearStrategy(part, scheme, builder, *[False] * 4)
    strategy.SetEchoLevel(0)
    if not solve:
        strategy.Initialize()
        strategy.InitializeSolutionStep()
        builder.Build(scheme, part, strategy.GetSystemMatrix(), strategy.GetSystemVector())
        return
    strategy.Solve()
    values = [node.GetSolutionStepValue(AXES[2]) for node in part.Nodes]
    sags["kratos"] = np.reshape(values, ROOF.weights.T.shape).T.ravel()


fastest = "pardiso_llt" if hasattr(LinearSolversApplication, "PardisoLLTSolver") else "sparse_lu"
theirs = partial(kratos, f"LinearSolversApplication.{fastest}")
runs = (goldfish, theirs, partial(theirs, solve=False))
times = medians(*(partial(seconds, run) for run in runs), repeats=3)
difference = abs(sags["goldfish"] - sags["kratos"]).max() / abs(sags["kratos"]).max()
if not difference < 1e-6:
    sys.exit(f"The displacements differ by {difference:.1e} of their size.")
figures = {"unknowns": ROOF.points.size, "solver": fastest, "difference": difference}
print(json.dumps(figures | dict(zip(("goldfish", "kratos", "assembly"), times, strict=True))))
