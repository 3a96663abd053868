"""The units and the ranks that a problem's components have."""

from collections.abc import Mapping
from typing import TypeAlias

from openmdao.utils.units import is_compatible, valid_units

from goldfish.design.dimensions import Dimension, dimensions_of
from goldfish.design.problem import Problem
from goldfish.errors import ModelError
from goldfish.openmdao.components import Setting

Units: TypeAlias = tuple[str, str] | None
"""Those of length and of force in which a shell is stated, such as ``("mm", "N")``."""


def setting_of(problem: Problem, units: Units, more: Mapping[str, Dimension | None]) -> Setting:
    """That of its components. `more` has the dimensions of results that are not its own."""
    model = problem.shell.model
    ranks = model.ranks if model.parallel else None
    if units is None:
        return Setting({}, ranks)
    bases = (*checked_units(units), "s", "deg")
    dimensions = {**dimensions_of(problem), **more}
    named = {name: _unit(own, bases) for name, own in dimensions.items() if own is not None}
    return Setting({name: unit for name, unit in named.items() if unit}, ranks)


def checked_units(units: tuple[str, str]) -> tuple[str, str]:
    """Those of length and of force, or an error."""
    if not isinstance(units, str) and len(units) == 2:
        pairs = zip(units, ("m", "N"), strict=True)
        if all(isinstance(a, str) and valid_units(a) and is_compatible(a, b) for a, b in pairs):
            return units
    raise ModelError(
        f"units= takes those of length and of force in OpenMDAO's words, such as ('m', 'N'), "
        f"but got {units!r}."
    )


def _unit(dimension: Dimension, bases: tuple[str, ...]) -> str:
    """In OpenMDAO's words. It is empty for a ratio, and for a root, which those do not have."""
    if any(exponent != round(exponent) for exponent in dimension):
        return ""
    powers = zip(bases, map(round, dimension), strict=True)
    return "*".join(base if n == 1 else f"({base})**{n}" for base, n in powers if n)
