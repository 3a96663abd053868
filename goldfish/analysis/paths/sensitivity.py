"""The exact gradient of the load factor at a critical point, or at the end of a path.

Each is the derivative of the equations that define that point, with their adjoint. For a limit
point that is the left null vector itself (Wu and Arora, Computational Mechanics 3, 1988).
"""

from collections.abc import Sequence

import numpy as np

from goldfish.analysis.paths.bordered import Bordered
from goldfish.analysis.paths.critical import Critical, held
from goldfish.analysis.paths.equations import Equations
from goldfish.analysis.paths.tracer import Tracer
from goldfish.errors import ConvergenceError
from goldfish.mechanics.fields import DISPLACEMENT, TEST, Field
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats

_ERROR = 1e-8
"""That of an adjoint."""


@serial_blas()
def factor_gradient(tracer: Tracer, by: Sequence[Field]) -> dict[Field, Floats]:
    """That of the first critical factor, or else of the last, by some fields of the design."""
    equations = tracer.ends.equations
    critical = tracer.first_critical
    if critical is None:
        point, factors = tracer.last
        normal = tracer.ends.gradient(point.state)
        # [[K, -q], [nᵀ]] dz = [-∂R/∂x, 0], transposed.
        row = np.append(-equations.loads(point.state), normal[-1])[:, None]
        if not normal[:-1].any():
            return _of_residual(equations, point.state, 0 * normal[:-1], by)
        matrix = Bordered(factors, normal[:-1, None], row, transposed=True)
        adjoint = _adjoint(equations, point.state, matrix, 0 * normal[:-1], np.ones((1, 1)))
        return _of_residual(equations, point.state, -adjoint, by)
    if critical.point.kind == "bifurcation":
        return _at_bifurcation(equations, critical, by)
    state, left = critical.point.state, critical.vectors.left[:, 0]
    return _of_residual(equations, state, left / (left @ equations.loads(state)), by)


def _adjoint(
    equations: Equations, state: Floats, matrix: Bordered, forces: Floats, rest: Floats
) -> Floats:
    found = matrix.refined(equations, state, (forces[:, None], rest), _ERROR)
    if found is None:
        raise ConvergenceError(
            "LimitLoad has no gradient here, as several critical points lie together. Give the "
            "shell a small imperfection."
        )
    return found[: len(forces), 0]


def _of_residual(
    equations: Equations, state: Floats, adjoint: Floats, by: Sequence[Field]
) -> dict[Field, Floats]:
    """The derivatives of ``adjoint · R``."""
    residual, model = equations.residual, equations.model
    fields = model.state(residual.design, residual.case, equations.displacement(state))
    forms = model.residual(residual.case, state[-1])
    return model.engine.gradient(forms, {**fields, TEST: model.spread(adjoint)}, by)


def _at_bifurcation(
    equations: Equations, critical: Critical, by: Sequence[Field]
) -> dict[Field, Floats]:
    """There ``ψ · dR[d]`` vanishes for two directions d: along the mode, and along the path.

    A combination of the two does not change with the mode's amplitude, and changes by one with the
    load factor. Its change with the design, at a fixed factor, is then the negative of the
    factor's.
    """
    residual, model = equations.residual, equations.model
    state, vectors = critical.point.state, critical.vectors
    loads = model.cases[residual.case]
    fields = {
        **model.state(residual.design, residual.case, equations.displacement(state)),
        TEST: model.spread(vectors.left[:, 0]),
    }
    stiffness = [
        form.derivative(DISPLACEMENT) for form in model.stiffness(residual.case, state[-1])
    ]
    wanted = [DISPLACEMENT, *by]
    of_loads = model.engine.gradient(loads.reference_load, fields, wanted)
    motions = [model.spread(vectors.right[:, 0]), equations.displacement(vectors.slope)]
    along_mode, along_path = (
        model.engine.gradient(stiffness, {**fields, DISPLACEMENT.direction: motion}, wanted)
        for motion in motions
    )
    along_path = {field: along_path[field] - of_loads[field] for field in wanted}
    by_factor = [-np.vdot(of_loads[DISPLACEMENT], motion) for motion in motions]
    slopes = [[np.vdot(own[DISPLACEMENT], m) for own in (along_mode, along_path)] for m in motions]
    matrix_of_slopes = np.array(slopes)
    matrix_of_slopes[1] += by_factor
    first, second = np.linalg.solve(matrix_of_slopes, [0.0, 1.0])
    combined = {field: first * along_mode[field] + second * along_path[field] for field in wanted}

    matrix = held(critical.factors, vectors.border, transposed=True)
    forces = equations.free(combined[DISPLACEMENT])
    adjoint = _adjoint(equations, state, matrix, forces, np.zeros((vectors.border.shape[1], 1)))
    through_state = _of_residual(equations, state, adjoint, by)
    return {field: through_state[field] - combined[field] for field in by}
