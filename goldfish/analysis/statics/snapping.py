"""Tells whether a converged load step may have jumped over a snap-through.

Both ends of such a step are stable, so their tangents show nothing. But a limit point is a loss of
stiffness to compression, which classical buckling theory foresees from the step's start. A step is
trusted if it stays far below that estimate, or if its stresses turn out as they were predicted.
Each test is one factorization, and so sees the snap of a small panel in a large structure.
"""

from dataclasses import dataclass, replace

import numpy as np

from goldfish.analysis.model import Case, Model
from goldfish.linalg.solver import SingularError
from goldfish.mechanics.energies import step_stress_energy
from goldfish.mechanics.forms import Fields, Form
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
    """A step between two load `fractions`, which are equal if it starts from a like design.

    Attributes:
        start: The displacement before it.
        predictor: Newton's first step.
        end: The displacement to which it converged.
    """

    fractions: tuple[float, float]
    start: Floats
    predictor: Floats
    end: Floats


def predicted_stiffness(model: Model, case: Case, fraction: float) -> list[Form]:
    """The forms of Newton's tangent, with the stresses of "predicted" `Kinematics`."""
    return [
        replace(form, kinematics="predicted") if form.symmetric else form
        for form in model.stiffness(case, fraction)
    ]


def may_have_snapped(model: Model, design: Fields, case: Case, step: LoadStep) -> bool:
    """Whether a shorter step is needed to be sure that the end lies on the path from the start."""
    before, after = step.fractions
    correction = step.end - step.start - step.predictor
    thinnest = abs(design["t"])
    if before == after and (abs(correction) <= _OF_THE_THICKNESS * thinnest).all():
        return False
    fields = {**design, "u": step.start, "before": step.start}
    fields |= {"predictor": step.predictor, "after": step.end}
    if np.linalg.norm(correction) <= _NEARLY_LINEAR * np.linalg.norm(step.predictor):
        # A panel that snaps sheds the compression that was predicted for it. So add many times
        # what was shed: the predicted stress less the true one.
        shed = {"predicted": 1 + _MARGIN, "reached": -_MARGIN}
        if _is_stable(model, case, after, shed, fields):
            return False
    magnified = {"predicted": _MARGIN, "reached": 0.0}
    fraction = before + _MARGIN * (after - before)
    return before == after or not _is_stable(model, case, fraction, magnified, fields)


@serial_blas()
def _is_stable(
    model: Model, case: Case, fraction: float, factors: dict[str, float], fields: Fields
) -> bool:
    """Whether the start is stable under a load fraction and multiples of the step's stresses."""
    geometric = model.adopt(Form(step_stress_energy, model.surface, factors)).derivative("u", "v")
    forms = [*predicted_stiffness(model, case, fraction), geometric]
    symmetric = all(form.symmetric for form in forms)
    try:
        model.shifted_solver.factorize(model.engine.matrix(forms, fields), symmetric)
        return model.shifted_solver.is_definite(strictly=symmetric)
    except SingularError:
        return False
