"""Buckling and vibration: the eigenproblems ``K φ = λ B φ`` of one design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from goldfish.analysis.equilibrium import Statics
from goldfish.analysis.model import Case, Model
from goldfish.analysis.rigid import free_motions
from goldfish.analysis.sampling import lagrange_sites, sample
from goldfish.analysis.tangent import Tangent
from goldfish.errors import ModelError
from goldfish.linalg.eigen import dominant
from goldfish.linalg.solver import Operator
from goldfish.mechanics import energies
from goldfish.mechanics.forms import Fields, Form
from goldfish.ranks import world
from goldfish.threads import serial_blas
from goldfish.values import Floats

_SPARE = 2
"""More modes than are wanted, so that no twin of the last one is missed."""

_NEVER = 1e4
"""A load does not buckle if that takes this many times what its reverse takes."""


@dataclass(frozen=True)
class Spectrum:
    """Rising eigenvalues λ, and modes ``(count, nodes, 3)`` with ``φᵀ K φ = λ``.

    Attributes:
        stiffness: The forms of K; each is bilinear in ``u`` and ``v``.
        other: Those of B.
        fields: What the forms read besides.
    """

    values: Floats
    modes: Floats
    stiffness: Sequence[Form]
    other: Sequence[Form]
    fields: Fields

    def gradient(self, model: Model, weights: Floats, names: Sequence[str]) -> dict[str, Floats]:
        """The derivatives of a weighted sum of the eigenvalues by some of `fields`."""
        total = {name: np.zeros_like(self.fields[name]) for name in names}
        for value, mode, weight in zip(self.values, self.modes, weights, strict=True):
            if abs(weight) > 1e-9 * abs(weights).max():
                forms = [*self.stiffness, *(form.scaled(-value) for form in self.other)]
                parts = model.engine.gradient(forms, {**self.fields, "u": mode, "v": mode}, names)
                for name, part in parts.items():
                    total[name] += weight * part
        return total


class _Pencil:
    """The matrices K and B on the free unknowns, and the factors of ``K - shift B``."""

    def __init__(
        self, model: Model, stiffness: Sequence[Form], other: Sequence[Form], fields: Fields
    ) -> None:
        self._model, self._forms, self._fields = model, (stiffness, other), fields
        self.size, self._stiffness = len(model.free), model.engine.matrix(stiffness, fields)
        if not all(form.symmetric for form in stiffness):
            skew = self._stiffness - (symmetric := _symmetric_part(self._stiffness))
            if np.abs(skew.data).max(initial=0) > 1e-13 * abs(symmetric.data).max():
                raise ModelError(
                    "A load that depends on the displacement makes the stiffness unsymmetric, so "
                    "buckling and vibration are not defined here. Leave that load out."
                )
        self._other = model.engine.matrix(other, fields)
        if not all(form.symmetric for form in other):
            self._other = _symmetric_part(self._other)
        lean = self._other.tocsr()  # B couples neither across junctions nor most components
        lean.eliminate_zeros()
        self.other, self.shifted = self._operator(lean), self._operator(self._stiffness)

    def _operator(self, matrix: sparse.spmatrix) -> Operator:
        def product(values: Floats) -> Floats:
            result = (matrix @ self._model.spread(values).ravel())[self._model.free]
            return np.sum(world().allgather(result), axis=0) if self._model.parallel else result

        return product

    def shift(self, value: float) -> bool:
        """Factorize ``K - value B``; return whether no eigenvalue lies between zero and `value`."""
        matrix = self._stiffness.copy()
        matrix.data -= value * self._other.data
        self._model.shifted_solver.factorize(matrix, True)
        self.shifted = self._operator(matrix)
        return self._model.shifted_solver.is_definite(strictly=True)

    def lowest(self, count: int, project: Callable[[Floats], Floats] = lambda x: x) -> Spectrum:
        """The positive eigenvalues nearest above the shift, within what `project` keeps."""
        model = self._model
        wanted = min(count + _SPARE, self.size)
        values, vectors = dominant(
            lambda x: self.other(project(x)), self.shifted, model.shifted_solver, self.size, wanted
        )
        vectors = project(vectors[:, values > 1e-12 * values[0]])
        # The stored K has lost digits to the penalties. Its integrated product has not.
        exact, modes = (
            Tangent(model, self._forms[0], self._fields),
            np.array([model.spread(v) for v in vectors.T]),
        )
        stiffness = np.tensordot(modes, [exact.product(mode) for mode in modes], ([1, 2], [1, 2]))
        other = vectors.T @ np.column_stack([self.other(vector) for vector in vectors.T])
        inverses, mixtures = eigh(other, (stiffness + stiffness.T) / 2)
        kept = np.flatnonzero(inverses > 1e-12 * inverses.max())[::-1][:count]
        modes = np.tensordot((mixtures[:, kept] / np.sqrt(inverses[kept])).T, modes, 1)
        return Spectrum(1 / inverses[kept], modes, *self._forms, self._fields)


def _symmetric_part(matrix: Any) -> sparse.spmatrix:
    mirrored = matrix.T.tobsr((3, 3))
    mirrored.sort_indices()
    mirrored.data = (mirrored.data + matrix.data) / 2
    return mirrored


def _bilinear(model: Model, case: Case | bool) -> list[Form]:
    """The forms of the stiffness, with what the loads of a case add; `False` is no case."""
    if isinstance(case, bool):
        return model.internal
    model.require_loads(case)
    return model.internal + [form.homogeneous() for form in model.live(case)]


@serial_blas()
def buckling(statics: Statics, case: Case, displacement: Floats, count: int) -> Spectrum:
    """The lowest positive factors on a case's loads at which a linear shell buckles."""
    model, fields = statics.model, {**statics.design, "before": displacement}
    prestress = model.adopt(Form(energies.prestress_energy, model.surface)).derivative("u", "v")
    other = [prestress.scaled(-1), *model.turning[case]]
    advice = "Check the signs of the loads."
    if not model.turning[case] and not _is_compressed(statics, displacement):
        raise ModelError(
            f"The loads cause no buckling: they compress no part of the shell. {advice}"
        )
    pencil = _Pencil(model, _bilinear(model, case), other, fields)
    tangent = statics.tangent(case)
    tangent.factorize()
    (largest,), _ = dominant(pencil.other, pencil.shifted, model.solver, pencil.size, 1, "LM", 1e-2)
    # Go up from the factor of least size, which may be the reversed load's, as far as is safe.
    shift = 0.9 / abs(largest)
    while largest < 0 and pencil.shift(3 * shift):
        shift *= 3
        if shift > _NEVER / abs(largest):
            raise ModelError(
                f"The loads cause no buckling up to a factor of {shift:.3g}, though reversed they "
                f"do at {1 / abs(largest):.3g}. {advice}"
            )
    while not pencil.shift(shift):
        shift *= 0.7
        if shift < 1e-6 / abs(largest):
            raise ModelError(
                "The shell is unstable without any load. Check its own load functions."
            )
    return pencil.lowest(count)


def _is_compressed(statics: Statics, displacement: Floats) -> bool:
    model, fields = statics.model, {**statics.design, "u": displacement}
    sites = lagrange_sites(model.geometry)
    a, shear, b, top = sample(model, fields, sites, lambda p: [*p.stress(), p.von_mises(0.5)])
    return bool(((a + b) / 2 - np.hypot((a - b) / 2, shear)).min() < -1e-7 * top.max() - 1e-90)


@serial_blas()
def vibration(statics: Statics, count: int) -> tuple[Spectrum, Floats]:
    """The lowest squares of the angular frequencies of a linear shell, and its rigid motions.

    A foundation among the loads counts if there is just one load case.
    """
    model, design = statics.model, statics.design
    inertia = model.adopt(Form(energies.inertia, model.surface), "Vibration").derivative("u", "v")
    case: Case | bool = model.case(None) if len(model.work) == 1 else False
    pencil = _Pencil(model, _bilinear(model, case), [inertia], design)
    motions = []
    for part, basis in free_motions(model, design):
        if not isinstance(case, bool):
            basis = part.not_held_by_loads(model, design, case, basis)
        motions += list(np.moveaxis(part.displacements(model, design["X"]) @ basis, 2, 0))
    rigid = np.array([motion.ravel()[model.free] for motion in motions]).reshape(-1, pencil.size).T
    weighted = np.array([pencil.other(motion) for motion in rigid.T]).reshape(-1, pencil.size)
    duals = np.linalg.solve(weighted @ rigid, weighted)
    # A shift of about the lowest bending eigenvalue makes the matrix of a free shell definite.
    speed = np.nanmin(np.asarray(model.data["modulus"]) / model.data["density"])
    pencil.shift(-speed * np.mean(design["t"]) ** 2 / model.geometry.size**4)
    spectrum = pencil.lowest(count, lambda x: x - rigid @ (duals @ x))
    return spectrum, np.array(motions).reshape(-1, *model.fixed.shape)
