"""Goldfish in OpenMDAO: any operation as a component, and a whole problem in one call.

Add the sub-models with ``promotes=["*"]``; their names then connect them.
"""

from goldfish.errors import MissingDependencyError

try:
    import openmdao.api  # noqa: F401
except ImportError as error:
    raise MissingDependencyError(
        f"goldfish.openmdao needs OpenMDAO ({error}). Run: pip install openmdao"
    ) from error

from goldfish.openmdao.components import ExplicitComponent, ImplicitComponent, component
from goldfish.openmdao.submodels import SUBMODELS
from goldfish.openmdao.whole import add_design_variable, build_problem

__all__ = [
    "ExplicitComponent",
    "ImplicitComponent",
    "add_design_variable",
    "build_problem",
    "component",
]

# `displacement`, `response` and the other sub-models become functions of this module.
globals().update(SUBMODELS)
