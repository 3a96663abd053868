"""Shape and thickness optimization of thin shells, straight from CAD."""

from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import Solution
from goldfish.cad.read import read_cad
from goldfish.design.block import FFDBlock
from goldfish.design.ffd import FFDShape, FFDThickness
from goldfish.design.problem import Problem
from goldfish.design.quantities import (
    Compliance,
    Integral,
    InternalEnergy,
    ShapeRegularization,
    Volume,
)
from goldfish.design.responses import Constraint, Response
from goldfish.design.variables import PatchThickness, Variable
from goldfish.errors import (
    CadError,
    ConvergenceError,
    GoldfishError,
    GoldfishWarning,
    MissingDependencyError,
    ModelError,
)
from goldfish.geometry.builders import cylinder, plate
from goldfish.geometry.geometry import Geometry
from goldfish.geometry.regions import at, edge, where
from goldfish.geometry.wing import wing_box
from goldfish.mechanics.loads import AreaLoad, CustomLoad, Gravity, LineLoad, PointLoad, Pressure
from goldfish.mechanics.materials import Isotropic
from goldfish.mechanics.point import Point
from goldfish.mechanics.supports import Clamp, Pin, Symmetry
from goldfish.optimizers.result import Result
from goldfish.splines.patch import Patch

__version__ = "0.1.0"

__all__ = [
    "AreaLoad",
    "CadError",
    "Clamp",
    "Compliance",
    "Constraint",
    "ConvergenceError",
    "CustomLoad",
    "FFDBlock",
    "FFDShape",
    "FFDThickness",
    "Geometry",
    "GoldfishError",
    "GoldfishWarning",
    "Gravity",
    "Integral",
    "InternalEnergy",
    "Isotropic",
    "LineLoad",
    "MissingDependencyError",
    "ModelError",
    "Patch",
    "PatchThickness",
    "Pin",
    "Point",
    "PointLoad",
    "Pressure",
    "Problem",
    "Response",
    "Result",
    "ShapeRegularization",
    "Shell",
    "Solution",
    "Symmetry",
    "Variable",
    "Volume",
    "at",
    "cylinder",
    "edge",
    "plate",
    "read_cad",
    "where",
    "wing_box",
]
