"""Shape and thickness optimization of thin shells, straight from CAD."""

from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import Solution
from goldfish.cad.read import read_cad
from goldfish.design.problem import Problem
from goldfish.design.quantities import Compliance, InternalEnergy, Volume
from goldfish.design.variables import PatchThickness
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
from goldfish.mechanics.loads import AreaLoad, Gravity, LineLoad, PointLoad, Pressure
from goldfish.mechanics.materials import Isotropic
from goldfish.mechanics.supports import Clamp, Pin, Symmetry
from goldfish.optimizers.result import Result
from goldfish.splines.patch import Patch

__version__ = "0.1.0"

__all__ = [
    "AreaLoad",
    "CadError",
    "Clamp",
    "Compliance",
    "ConvergenceError",
    "Geometry",
    "GoldfishError",
    "GoldfishWarning",
    "Gravity",
    "InternalEnergy",
    "Isotropic",
    "LineLoad",
    "MissingDependencyError",
    "ModelError",
    "Patch",
    "PatchThickness",
    "Pin",
    "PointLoad",
    "Pressure",
    "Problem",
    "Result",
    "Shell",
    "Solution",
    "Symmetry",
    "Volume",
    "at",
    "cylinder",
    "edge",
    "plate",
    "read_cad",
    "where",
    "wing_box",
]
