"""The physical dimensions of a problem's results, for a framework that converts units."""

from typing import NamedTuple

from goldfish.design.problem import Problem
from goldfish.design.responses.algebra import Product, Response, Sum
from goldfish.design.responses.extremes import (
    BucklingFactor,
    Frequency,
    LimitLoad,
    MaxFailure,
    MaxStress,
)
from goldfish.design.responses.face_values import FaceValues
from goldfish.design.responses.integrals import (
    Compliance,
    Displacement,
    InternalEnergy,
    Mass,
    Volume,
)
from goldfish.design.variables.ffd_fields import FFDAngle


class Dimension(NamedTuple):
    """The exponent of each base quantity."""

    length: float = 0
    force: float = 0
    time: float = 0
    angle: float = 0


_LENGTH, _FORCE, _ANGLE = Dimension(length=1), Dimension(force=1), Dimension(angle=1)
_OF_QUANTITIES = {
    InternalEnergy: Dimension(length=1, force=1),
    Compliance: Dimension(length=1, force=1),
    Volume: Dimension(length=3),
    Mass: Dimension(length=-1, force=1, time=2),
    Displacement: _LENGTH,
    MaxStress: Dimension(length=-2, force=1),
    Frequency: Dimension(time=-1),
    MaxFailure: Dimension(),
    BucklingFactor: Dimension(),
    LimitLoad: Dimension(),
}
_OF_RESULTS = {
    **dict.fromkeys(("points", "lagrange_points", "fitted_points", "moved_points"), _LENGTH),
    **dict.fromkeys(("thickness", "lagrange_thickness", "fitted_thickness"), _LENGTH),
    **dict.fromkeys(("pitch", "height", "web", "displacement", "point_displacements"), _LENGTH),
    **dict.fromkeys(("turn", "lagrange_turn", "angles"), _ANGLE),
    "internal_energy": _OF_QUANTITIES[InternalEnergy],
    **dict.fromkeys(("forces", "point_forces"), _FORCE),
}


def dimensions_of(problem: Problem) -> dict[str, Dimension]:
    """Those of its results that have one. ``x`` has none, as it may mix lengths and angles."""
    found: dict[str, Dimension | None] = dict(_OF_RESULTS)
    found |= {f"displacement_{k}": _LENGTH for k in range(len(problem.shell.cases))}
    for k, variable in enumerate(problem.variables):
        found[f"block_{k}"] = _ANGLE if isinstance(variable, FFDAngle) else _LENGTH
    found |= dict(zip(problem.outputs, map(dimension_of, problem.responses), strict=True))
    return {name: dimension for name, dimension in found.items() if dimension is not None}


def dimension_of(response: Response) -> Dimension | None:
    """That of a response; `None` for the user's own, and for a sum of unlike terms."""
    if isinstance(response, Sum):
        found = {dimension_of(term) for _, term in response.terms}
        return found.pop() if len(found) == 1 else None
    if isinstance(response, Product):
        total = Dimension()
        for base, exponent in response.factors:
            own = dimension_of(base)
            if own is None:
                return None
            total = Dimension(*(a + exponent * b for a, b in zip(total, own, strict=True)))
        return total
    if isinstance(response, FaceValues):
        return _OF_RESULTS.get(response.name)
    return _OF_QUANTITIES.get(type(response))
