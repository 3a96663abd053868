"""A problem's sub-models as components."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from goldfish.design import submodels
from goldfish.design.adjoint.operations import Operation
from goldfish.design.dimensions import dimension_of
from goldfish.design.problem import Problem
from goldfish.design.responses.algebra import Response
from goldfish.openmdao.components import component
from goldfish.openmdao.settings import Units, setting_of


def _as_component(make: Callable[..., Operation]) -> Callable[..., Any]:
    @wraps(make, assigned=("__name__", "__qualname__", "__doc__"))
    def submodel(problem: Problem, *arguments: Any, units: Units = None, **options: Any) -> Any:
        operation = make(problem, *arguments, **options)
        given = (own for own in (*arguments, *options.values()) if isinstance(own, Response))
        response = next(given, None)
        of_output = {} if response is None else {operation.output: dimension_of(response)}
        return component(operation, setting_of(problem, units, of_output))

    submodel.__module__ = __package__
    return submodel


SUBMODELS = {make.__name__: _as_component(make) for make in submodels.SUBMODELS}
