"""Tells whether a converged load step may have jumped over a snap-through.

Both ends of such a step are stable, so their tangents show nothing. But a limit point is a loss of
stiffness to compression, which classical buckling theory foresees from the step's start. A step is
trusted if it stays far below that estimate, or if its stresses turn out as they were predicted.
Each test is one factorization, and so sees the snap of a small panel in a large structure.
"""

from dataclasses import dataclass

import numpy as np

from goldfish.analysis.statics.residual import Residual
from goldfish.linalg.factorization import SingularError
from goldfish.mechanics.energies import step_stress_energy
from goldfish.mechanics.fields import DISPLACEMENT, PREDICTOR, STEP_END, STEP_START, THICKNESS
from goldfish.mechanics.forms import Form
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats

_MARGIN = 8.0
"""For a shallow arch of any rise, from any point of its path, the classical estimate is 4.5 to 6
times the load that is left up to the limit point."""
_NEARLY_LINEAR = 0.5
"""A step may miss its predictor by this share of it. That arch's smallest snap misses it by 2."""
_OF_THE_THICKNESS = 0.1
"""A snap moves a sheet by about its thickness or more, so a correction below this share is none."""


@dataclass(frozen=True)
class LoadStep:
    """A step between two load factors, which are equal if it is a warm start.

    Attributes:
        start: The displacement before it.
        predictor: Newton's first step.
        end: The displacement to which it converged.
    """

    first_factor: float
    last_factor: float
    start: Floats
    predictor: Floats
    end: Floats


def may_have_snapped(residual: Residual, step: LoadStep) -> bool:
    """Whether a shorter step is needed to be sure that the end lies on the path from the start."""
    increment = step.last_factor - step.first_factor
    correction = step.end - step.start - step.predictor
    negligible = _OF_THE_THICKNESS * abs(residual.design[THICKNESS])
    if increment == 0 and (abs(correction) <= negligible).all():
        return False
    if np.linalg.norm(correction) <= _NEARLY_LINEAR * np.linalg.norm(step.predictor):
        # A panel that snaps sheds the compression that was predicted for it. So add many times
        # what was shed: the predicted stress less the true one.
        shed = {"predicted": 1 + _MARGIN, "reached": -_MARGIN}
        if _is_stable(residual, step, step.last_factor, shed):
            return False
    if increment == 0:
        return True
    magnified = {"predicted": _MARGIN, "reached": 0.0}
    return not _is_stable(residual, step, step.first_factor + _MARGIN * increment, magnified)


@serial_blas()
def _is_stable(
    residual: Residual, step: LoadStep, load_factor: float, multiples: dict[str, float]
) -> bool:
    """Whether the start is stable under a load factor and multiples of the step's stresses."""
    model = residual.model
    geometric = model.adopt(Form(step_stress_energy, model.surface, multiples)).variation()
    forms = [*residual.predicted_stiffness(load_factor), geometric]
    fields = {
        **residual.design,
        DISPLACEMENT: step.start,
        STEP_START: step.start,
        PREDICTOR: step.predictor,
        STEP_END: step.end,
    }
    matrix = model.engine.matrix(forms, fields)
    if all(form.symmetric for form in forms):
        return model.solver.cholesky(matrix) is not None
    try:
        return model.solver.factorize(matrix, symmetric=False).is_stable()
    except SingularError:
        return False
