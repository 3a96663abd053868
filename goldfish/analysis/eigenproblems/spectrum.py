"""The lowest modes of a pencil, and the derivatives of their eigenvalues."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from goldfish.analysis.eigenproblems.pencil import symmetric_products
from goldfish.analysis.model import Model
from goldfish.analysis.relief import Relief
from goldfish.mechanics.fields import DISPLACEMENT, PRESTRESS, TEST, Field, Fields
from goldfish.mechanics.forms import Form
from goldfish.values import Floats, Ints


class ModeStart(NamedTuple):
    """Where the search of a like design may start: some `vectors`, and the `lowest` eigenvalue."""

    vectors: Floats
    lowest: float


@dataclass(frozen=True)
class Spectrum:
    """Rising eigenvalues λ, and modes ``(nodes, 3, count)`` with ``φᵀ K φ = λ``.

    Attributes:
        k_forms: The forms of K; each is bilinear in the displacement and the test function.
        b_forms: Those of B.
        fields: What the forms read besides.
    """

    values: Floats
    modes: Floats
    k_forms: Sequence[Form]
    b_forms: Sequence[Form]
    fields: Fields
    warm_start: ModeStart

    def shifted_forms(self, value: float) -> list[Form]:
        """Those of ``K - value B``."""
        return [*self.k_forms, *(form.scaled(-value) for form in self.b_forms)]

    def gradients(
        self, model: Model, chosen: Ints, by: Sequence[Field], error: float = 0.0
    ) -> dict[Field, Floats]:
        """The derivatives ``(nodes, components, chosen)`` of some eigenvalues by some `fields`.

        Each is ``φᵀ (dK - λ dB) φ`` (Fox and Kapoor, AIAA Journal 6, 1968). Under inertia
        relief, the mean axes to which the modes are referred change with the design too.

        A mode's energy falls off with its square. So for a relative `error`, the mode is left out
        wherever it is below that share of its largest value, as a local buckle mostly is.
        """
        modes = np.ascontiguousarray(self.modes[..., chosen])
        stacks = {DISPLACEMENT: modes, TEST: modes}
        of_forms = partial(model.engine.gradients, fields=self.fields, by=by, stacks=stacks)
        total = of_forms(self.b_forms, negligible=error)
        for part in total.values():
            part *= -self.values[chosen]
        for field, part in of_forms(self.k_forms, negligible=error).items():
            total[field] += part
        if model.relief is not None:
            design = [field for field in by if field != PRESTRESS]
            for member, number in enumerate(chosen):
                for field, part in self._of_axes(model, model.relief, number, design).items():
                    total[field][..., member] -= 2 * part
        return total

    def _of_axes(
        self, model: Model, relief: Relief, number: int, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        """``φᵀ d(M R) μ``, where the mean axes' multipliers μ solve ``(K - λ B) φ = M R μ``."""
        axes = relief.mean_axes(self.fields)
        mode = self.modes[..., number].copy()
        forms = self.shifted_forms(self.values[number])
        forces = symmetric_products(model, forms, self.fields, mode)
        multipliers = axes.amplitudes(np.tensordot(forces, axes.shapes, 2))
        return relief.momentum_gradient(self.fields, mode, multipliers, by)
