"""The linear equations of one state: assembled, factorized, and solved to full accuracy."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
from scipy import sparse

from goldfish.analysis.model import Model
from goldfish.analysis.statics.diagnosis import weakness
from goldfish.errors import ConvergenceError
from goldfish.linalg.factorization import Factorization, Inertia, SingularError
from goldfish.linalg.refinement import Known, Refined, Refinement
from goldfish.mechanics.fields import DISPLACEMENT, TEST, Fields
from goldfish.mechanics.forms import Form
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats, Memo

# Errors are relative to the solution.
STATE_ERROR = 1e-9
"""A displacement is refined to this, so that central differences of it keep five digits."""
ADJOINT_ERROR = 2e-7
"""An adjoint's error goes straight into a gradient, and is not magnified by a difference."""
_UNRELIABLE = 1e-5
"""A solution that refinement leaves worse than this is refused."""
_UNBALANCED = 0.01
"""A residual is taken before the last correction, so a smaller share of the load shows nothing."""


class UnsolvableError(ConvergenceError):
    """A tangent is singular or ill-conditioned.

    Its message takes a factorization to make, and Newton's method passes over most of these errors.
    So only `Tangent.explained` says where the fault lies.
    """


class Tangent:
    """The derivative of a residual by the displacement, at the given fields.

    It owns its factorization, which it makes when that is first needed. What it solves does not
    depend on what it has solved before.

    Args:
        model: Gives the engine, the solver and the unknowns.
        forms: The part of the residual that depends on the displacement.
        fields: The state.
        near: The factors of a matrix that is nearly the same, to serve in place of its own.
        keeps_matrix: Keep the assembled matrix beside its factors, for an eigenproblem.
    """

    def __init__(
        self,
        model: Model,
        forms: Sequence[Form],
        fields: Fields,
        *,
        near: Factorization | None = None,
        keeps_matrix: bool = False,
    ) -> None:
        self._model = model
        self._forms = forms
        self._fields = fields
        self._near = near
        self._own: Memo[None, Factorization] = Memo()
        self._kept_matrix: Memo[None, sparse.spmatrix] | None = Memo() if keeps_matrix else None
        self._known: Known | None = None
        self.symmetric = all(form.symmetric for form in forms)

    @property
    def factors(self) -> Factorization:
        """Those with which it solves."""
        return self._near or self._own.get(None, self._factorized)

    @property
    def inertia(self) -> Inertia | None:
        """That of this very matrix, the same on all ranks; `None` if it is not symmetric."""
        return self._own.get(None, self._factorized).inertia

    @property
    def matrix(self) -> sparse.spmatrix:
        """The assembled one, which must not be changed."""
        assemble = partial(self._model.engine.matrix, self._forms, self._fields)
        return assemble() if self._kept_matrix is None else self._kept_matrix.get(None, assemble)

    @serial_blas()
    def _factorized(self) -> Factorization:
        try:
            return self._model.solver.factorize(self.matrix, symmetric=self.symmetric)
        except SingularError:
            raise UnsolvableError("The stiffness matrix is singular.") from None

    def product(self, vector: Floats, *, transposed: bool = False) -> Floats:
        """The matrix times coefficients ``(nodes, 3)``, or times a stack ``(nodes, 3, members)``.

        It is integrated from the strains, and so is far more accurate than the stored matrix.
        """
        forms = self._forms
        given, found = TEST, DISPLACEMENT
        if not (transposed or self.symmetric):
            forms = [form.derivative(DISPLACEMENT) for form in forms]
            given, found = DISPLACEMENT.direction, TEST
        engine = self._model.engine
        if vector.ndim == 3 and vector.shape[2] > 1:
            return engine.gradients(forms, self._fields, [found], {given: vector})[found]
        fields = {**self._fields, given: vector.reshape(vector.shape[:2])}
        return engine.gradient(forms, fields, [found])[found].reshape(vector.shape)

    def solve(self, forces: Floats, enough: float = STATE_ERROR) -> tuple[Floats, "Tangent"]:
        """The displacements ``(nodes, 3)`` under forces; those at the supports are ignored.

        The solution is refined unless its relative error is known to be below `enough`. With it
        comes the same tangent, knowing this solution, which lets it skip most later refinement.
        """
        found = self._refined(forces[..., None], enough, transposed=False)
        informed = copy.copy(self)
        informed._known = found.known
        return self._model.spread(found.solutions[:, 0]), informed

    def solve_all(
        self, forces: Floats, *, transposed: bool, enough: float = ADJOINT_ERROR
    ) -> Floats:
        """The displacements under a stack of forces ``(nodes, 3, members)``, as one block."""
        with self.explained():
            found = self._refined(forces, enough, transposed=transposed)
        return self._model.spread(found.solutions)

    def inverse_product(
        self, left: sparse.csc_matrix, right: sparse.csc_matrix, enough: float
    ) -> Floats | None:
        """``leftᵀ K⁻¹ right`` for sparse columns of flat forces, straight from the factors.

        It is `None` unless those have such a way, and are known to leave less error than `enough`.
        """
        if self._near is not None or self._known is None or not self._known.inverse_error < enough:
            return None
        free = self._model.free
        return self.factors.inverse_product(left.tocsr()[free], right.tocsr()[free])

    @serial_blas()
    def _refined(self, forces: Floats, enough: float, *, transposed: bool) -> Refined:
        model = self._model

        def product(values: Floats) -> Floats:
            found = self.product(model.spread(values), transposed=transposed)
            return found.reshape(model.fixed.size, *values.shape[1:])[model.free]

        refinement = Refinement(
            product,
            partial(self.factors.solve, transposed=transposed),
            partial(_imbalance, model),
            borrowed=self._near is not None,
        )
        rights = forces.reshape(model.fixed.size, -1)[model.free]
        is_other_matrix = transposed and not self.symmetric
        found = refinement.solve(rights, enough, None if is_other_matrix else self._known)
        for error in found.errors:
            if not error < max(10 * enough, _UNRELIABLE):
                raise UnsolvableError(
                    f"The equations are too ill-conditioned: their solution is uncertain by "
                    f"{error:.1g} of its size."
                )
        return found

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Add to an `UnsolvableError` where this stiffness is weak."""
        try:
            yield
        except UnsolvableError as error:
            cause = weakness(self._model, self._forms, self._fields)
            raise ConvergenceError(f"{error} {cause}") from None


def _imbalance(model: Model, residual: Floats, forces: Floats) -> float:
    """An error from the resultants of a residual: round-off that acts as a support has some."""
    geometry = model.geometry
    unbalanced = model.spread(residual)
    arms = (geometry.atlas.points - geometry.bounds.mean(axis=0)) / geometry.size
    resultants = np.append(unbalanced.sum(axis=0), np.cross(arms, unbalanced).sum(axis=0))
    share = float(abs(resultants).max()) / (float(abs(forces).sum()) or 1.0)
    return 0.0 if share < _UNBALANCED else share
