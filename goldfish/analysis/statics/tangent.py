"""The linear equations of one state: assembled, factorized, and solved to full accuracy."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from goldfish.analysis.model import Model
from goldfish.analysis.statics.diagnosis import weakness
from goldfish.errors import ConvergenceError
from goldfish.linalg.refinement import Refinement
from goldfish.linalg.solver import SingularError
from goldfish.mechanics.forms import Fields, Form
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats

_UNBALANCED = 0.01
"""A residual is taken before the last correction, so a smaller share of the load shows nothing."""


class UnsolvableError(ConvergenceError):
    """A tangent is singular or ill-conditioned.

    Its message takes a factorization to make, and Newton's method passes over most of these errors.
    So only `explained` says where the fault lies.
    """


@contextmanager
def explained(model: Model, forms: Sequence[Form], fields: Fields) -> Iterator[None]:
    """Add to an `UnsolvableError` where the stiffness of these forms is weak."""
    try:
        yield
    except UnsolvableError as error:
        raise ConvergenceError(f"{error} {weakness(model, forms, fields)}") from None


def _imbalance(model: Model, residual: Floats, forces: Floats) -> float:
    """An error from the resultants of a residual: round-off that acts as a support has some."""
    geometry, unbalanced = model.geometry, model.spread(residual)
    arms = (geometry.atlas.points - geometry.bounds.mean(axis=0)) / geometry.size
    resultants = np.append(unbalanced.sum(axis=0), np.cross(arms, unbalanced).sum(axis=0))
    share = float(abs(resultants).max()) / (float(abs(forces).sum()) or 1.0)
    return share if not share < _UNBALANCED else 0.0


class Tangent:
    """The derivative of a residual by the displacement, at the given fields.

    The model's solver holds one factorization, so a tangent makes its own again if another has
    been made since. One that is `near` another borrows that one's factors while they last.
    """

    def __init__(
        self, model: Model, forms: Sequence[Form], fields: Fields, near: "Tangent | None" = None
    ) -> None:
        self._model, self._forms, self._fields = model, forms, fields
        self._mark: object = object() if near is None else near._mark
        self._refinements = {
            turned: Refinement(near is not None, partial(_imbalance, model))
            for turned in (False, True)
        }
        self.symmetric = all(form.symmetric for form in forms)

    def factorize(self) -> None:
        """Make sure that the solver holds this tangent's factors."""
        model = self._model
        if model.factorized is self._mark:
            return
        model.factorized, self._mark = None, object()
        try:
            model.solver.factorize(model.engine.matrix(self._forms, self._fields), self.symmetric)
        except SingularError:
            raise UnsolvableError("The stiffness matrix is singular.") from None
        model.factorized = self._mark

    def product(self, vector: Floats, transposed: bool = False) -> Floats:
        """The matrix times coefficients ``(nodes, 3)``.

        It is integrated from the strains, and so is far more accurate than the stored matrix.
        """
        engine = self._model.engine
        if transposed or self.symmetric:
            return engine.gradient(self._forms, {**self._fields, "v": vector}, ["u"])["u"]
        forms = [form.derivative("u", "du") for form in self._forms]
        return engine.gradient(forms, {**self._fields, "du": vector}, ["v"])["v"]

    def solve(self, forces: Floats, enough: float = 1e-9) -> Floats:
        """The displacements ``(nodes, 3)`` under forces; those at the supports are ignored.

        The solution is refined unless its relative error is known to be below `enough`.
        """
        return self.solve_all([forces], False, enough)[0]

    def solve_all(self, forces: Sequence[Floats], transposed: bool, enough: float) -> list[Floats]:
        """Like `solve`, for several sets of forces together and perhaps with the transpose."""
        with explained(self._model, self._forms, self._fields):
            return self.attempt(forces, transposed, enough)

    @serial_blas()
    def attempt(self, forces: Sequence[Floats], transposed: bool, enough: float) -> list[Floats]:
        """Like `solve_all`, but raises a bare `UnsolvableError`."""
        model = self._model

        def inverse(right: Floats) -> Floats:
            return model.solver.solve(right, transposed)

        def product(values: Floats) -> Floats:
            return self.product(model.spread(values), transposed).ravel()[model.free]

        rights = [force.ravel()[model.free] for force in forces]
        refinement = self._refinements[transposed and not self.symmetric]
        try:
            self.factorize()
            found = refinement.solve(product, inverse, rights, enough)
        except SingularError:
            raise UnsolvableError("The stiffness matrix is singular.") from None
        for _, error in found:
            if not error < max(10 * enough, 1e-5):
                raise UnsolvableError(
                    f"The equations are too ill-conditioned: their solution is uncertain by "
                    f"{error:.1g} of its size."
                )
        return [model.spread(solution) for solution, _ in found]
