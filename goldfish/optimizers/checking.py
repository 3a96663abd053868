"""Finds the responses of an optimum again on a finer mesh, and judges its limits there."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from goldfish.design.adjoint.operations import Arrays
from goldfish.design.finer_mesh import FinerMesh
from goldfish.design.measures.measuring import Measuring
from goldfish.design.responses.algebra import Constraint, Response
from goldfish.design.responses.unsaved import UnsavedResponse
from goldfish.errors import ModelError
from goldfish.optimizers.mesh_check import CheckedResponse, MeshCheck
from goldfish.optimizers.result import ConstraintState, Result
from goldfish.runtime.threads import serial_blas
from goldfish.values import counts, number

_SINGULAR = "may grow on any finer mesh"
"""The words by which `StressPeak.place` tells of a singularity."""
_ROUND_OFF = 1e-6
"""A value below this share of its response's size is zero, and no change is relative to it."""
_ON_THE_LIMIT = 1e-6
"""The optimizer itself meets a limit no more closely, so even a tolerance of zero allows this."""
_REMEDY = (
    "Check the result that optimize() returns, or state the Problem again on {shell} and use "
    "problem.optimize(max_iterations=0).check()."
)


class _Found(NamedTuple):
    """One number of a response on the finer mesh; see `Measuring`."""

    value: float
    largest_term: float
    place: str | None

    @property
    def is_singular(self) -> bool:
        return self.place is not None and _SINGULAR in self.place


@serial_blas()
def check_result(result: Result, refine: int, tolerance: float) -> MeshCheck:
    """See `Result.check`."""
    parts = counts(refine, 1, "refine")[0]
    tolerance = number(tolerance, "The tolerance")
    if tolerance < 0:
        raise ModelError(f"The tolerance is {tolerance:g}. Give zero or more, as 0.01 for 1%.")
    responses = _responses(result)
    mesh = FinerMesh(result.initial_shell, parts)
    operations = [mesh.operation(response) for response in responses]
    _require_loads(result, operations)
    limits = list(_limits(result, mesh, operations[1:]))
    inputs = mesh.analysed(result.shell, operations)
    objective, *others = (row for operation in operations for row in _found(operation, inputs))
    rows = [_objective_row(result, objective)]
    for state, found, (constraint, limit) in zip(result.constraints, others, limits, strict=True):
        rows.append(_constraint_row(state, found, constraint, limit, tolerance))
    return MeshCheck(tuple(rows), parts, tolerance, (result.shell.dofs, mesh.start.dofs))


def _responses(result: Result) -> list[Response]:
    """The objective and those of the constraints, unless a file has lost some."""
    remedy = _REMEDY.format(shell="result.shell")
    if result.goal is None:
        raise ModelError(
            "This result cannot be checked: it comes from a file of format version 1 or 2, which "
            f"holds its responses only in words. {remedy}"
        )
    responses = [result.goal, *(constraint.response for constraint in result.subject_to)]
    for quantity in (quantity for response in responses for quantity in response.quantities()):
        if isinstance(quantity, UnsavedResponse):
            raise ModelError(
                f"This result cannot be checked: the response {quantity.text} is your own code, "
                f"which a saved result does not hold. {remedy}"
            )
    return responses


def _require_loads(result: Result, operations: Sequence[Measuring]) -> None:
    """Refuse a result whose file has lost a load that some response needs."""
    cases = result.shell.model.cases
    lost = [load for op in operations for case in op.cases for load in cases[case].unsaved]
    if lost:
        remedy = _REMEDY.format(shell="result.shell.restated(loads=...)")
        raise ModelError(
            f"This result cannot be checked: the load {lost[0].text} is your own code, which a "
            f"saved result does not hold. {remedy}"
        )


def _limits(
    result: Result, mesh: FinerMesh, operations: Sequence[Measuring]
) -> Iterator[tuple[Constraint, float]]:
    """Each row's constraint and limit. What is to be unchanged is compared on the same mesh."""
    pairs = list(zip(result.subject_to, operations, strict=True))
    unchanged = [operation for constraint, operation in pairs if constraint.limit is None]
    start = mesh.analysed(result.initial_shell, unchanged) if unchanged else {}
    for constraint, operation in pairs:
        if constraint.limit is None:
            limits = operation.exact(start).tolist()
        else:
            limits = [constraint.limit] * len(operation.labels)
        yield from ((constraint, limit) for limit in limits)


def _found(operation: Measuring, inputs: Arrays) -> Iterator[_Found]:
    values = operation.exact(inputs).tolist()
    operation.audit(inputs)
    return map(_Found, values, operation.largest_terms(inputs).tolist(), operation.places(inputs))


def _objective_row(result: Result, found: _Found) -> CheckedResponse:
    least_size = _ROUND_OFF**2 * abs(result.initial_objective)  # an energy may truly fall far
    return CheckedResponse(
        name=result.setup["objective"][0],
        coarse=result.objective,
        fine=found.value,
        change=_change(result.objective, found.value, least_size),
        place=found.place,
        singular=found.is_singular,
    )


def _constraint_row(
    state: ConstraintState, found: _Found, constraint: Constraint, limit: float, tolerance: float
) -> CheckedResponse:
    assert state.size is not None
    if limit and math.isclose(state.size, abs(state.limit)):
        size = abs(limit)
        least_size = _ROUND_OFF * size
    else:
        # The limit is zero, as in a <= b. The optimizer's size is that of the start, which may be
        # far above both sides at the end.
        size = min(state.size, found.largest_term)
        least_size = size
    excess = (found.value - limit) / size
    margin = -constraint.safe_side * excess if constraint.safe_side else -abs(excess)
    return CheckedResponse(
        name=state.name,
        coarse=state.value,
        fine=found.value,
        change=_change(state.value, found.value, least_size),
        limit=limit,
        margin=margin,
        holds=margin >= -max(tolerance, _ON_THE_LIMIT),
        place=found.place,
        singular=found.is_singular,
    )


def _change(coarse: float, fine: float, least_size: float) -> float:
    """Relative to the coarse value, or to `least_size` if that is more."""
    if coarse == fine:
        return 0.0
    if math.isinf(coarse):  # only the finer mesh can buckle
        return -math.copysign(1.0, coarse)
    size = max(abs(coarse), least_size)
    return (fine - coarse) / size if size else math.copysign(math.inf, fine)
