"""Buckling and vibration: the eigenproblems ``K φ = λ B φ`` of one design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from goldfish.analysis.model import Case, Model
from goldfish.analysis.sampling import lagrange_sites, off_poles, sample
from goldfish.analysis.statics.diagnosis import weakness
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.analysis.statics.rigid import free_motions, not_held_by
from goldfish.analysis.statics.tangent import Tangent, explained
from goldfish.errors import ConvergenceError, ModelError, warn
from goldfish.linalg.eigen import dominant
from goldfish.linalg.solver import Operator, symmetric_part
from goldfish.mechanics import energies
from goldfish.mechanics.forms import Fields, Form
from goldfish.runtime.ranks import world
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats, counts

MOST_MODES = 1000
"""The work grows with the square of the count. A modal basis seldom has over a few hundred."""
_SPARE = 2
"""More modes than are wanted, so that no twin of the last one is missed."""

_NEVER = 1e4
"""A load does not buckle if that takes this many times what its reverse takes, and also a
strain of one: the reverse of a pull on a very thin sheet buckles it under next to nothing."""
_ACCURATE = 1e-5
"""The relative error that an eigenvalue may have, as a displacement may."""
_MOST_CORRECTIONS = 30


class NoBucklingError(ModelError):
    """The loads do not make the shell buckle, at any positive factor."""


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
            skew = self._stiffness - (symmetric := symmetric_part(self._stiffness))
            if np.abs(skew.data).max(initial=0) > 1e-13 * abs(symmetric.data).max():
                raise ModelError(
                    "A load that depends on the displacement makes the stiffness unsymmetric, so "
                    "buckling and vibration are not defined here. Leave that load out."
                )
        self._other = model.engine.matrix(other, fields)
        if not all(form.symmetric for form in other):
            self._other = symmetric_part(self._other)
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
        return self._refined(project(vectors[:, values > 1e-12 * values[0]]), count, project)

    def _refined(self, vectors: Floats, count: int, project: Operator) -> Spectrum:
        """The modes in the span of some vectors, corrected until their residuals are small.

        The stored K has lost digits to the penalties, and many more to a very small element. Its
        integrated product has not. So this is Davidson's method (J. Comput. Phys. 17, 1975) on that
        product, with the factors of the stored matrix as the preconditioner.
        """
        model, found = self._model, vectors.shape[1]
        exact = Tangent(model, self._forms[0], self._fields)

        def products(columns: Floats) -> Floats:
            """K and B times some columns, under those columns: ``(3, unknowns, columns)``."""
            stiff = [exact.product(model.spread(c)).ravel()[model.free] for c in columns.T]
            return np.array(
                [columns, np.transpose(stiff), np.transpose([*map(self.other, columns.T)])]
            )

        space = products(vectors)
        for _ in range(_MOST_CORRECTIONS):
            values, space = _ritz_pairs(space)
            wanted = min(count, int((values > 0).sum()))
            residuals = space[1, :, :wanted] - space[2, :, :wanted] * values[:wanted]
            corrections = project(model.shifted_solver.solve(residuals))
            # Each vector has unit energy, so this is about the relative error of its eigenvalue.
            errors = abs((corrections * residuals).sum(axis=0))
            if errors.max() <= _ACCURATE:
                modes = (space[0, :, :wanted] * np.sqrt(values[:wanted])).T
                spread = np.array([model.spread(mode) for mode in modes])
                return Spectrum(values[:wanted], spread, *self._forms, self._fields)
            added = products(corrections[:, errors > _ACCURATE / 10])
            space = np.concatenate([space[..., : 4 * found], added], axis=2)
        raise ConvergenceError(
            f"The equations are too ill-conditioned: their eigenvalues are uncertain by "
            f"{errors.max():.1g} of their size. {weakness(model, self._forms[0], self._fields)}"
        )


def _ritz_pairs(space: Floats) -> tuple[Floats, Floats]:
    """The Rayleigh-Ritz values of a space of `products`, the positive ones first and rising; and
    the products of their vectors, which have unit energy.
    """
    stiffness = space[0].T @ space[1]
    scales = 1 / np.sqrt(abs(stiffness.diagonal()))
    energies, directions = eigh((stiffness + stiffness.T) / 2 * np.outer(scales, scales))
    independent = energies > 1e-12 * energies.max()
    basis = scales[:, None] * directions[:, independent] / np.sqrt(energies[independent])
    inverses, mixtures = eigh(basis.T @ space[0].T @ space[2] @ basis)
    kept = np.flatnonzero(abs(inverses) > 1e-12 * inverses.max())[::-1]
    return 1 / inverses[kept], space @ (basis @ mixtures[:, kept])


def _bilinear(model: Model, live: Sequence[Form]) -> list[Form]:
    """The forms of the stiffness, with what some loads add to it."""
    return model.internal + [form.homogeneous() for form in live]


@serial_blas()
def buckling(statics: Statics, case: Case, displacement: Floats, count: int) -> Spectrum:
    """The lowest positive factors on a case's loads at which a linear shell buckles."""
    model, fields = statics.model, {**statics.design, "before": displacement}
    prestress = model.adopt(Form(energies.prestress_energy, model.surface)).derivative("u", "v")
    other = [prestress.scaled(-1), *model.turning[case]]
    advice = "Check the signs of the loads."
    is_compressed, strain = _prestress(statics, displacement)
    if not strain or not (model.turning[case] or is_compressed):
        raise NoBucklingError(
            f"The loads cause no buckling: they compress no part of the shell. {advice}"
        )
    model.require_loads(case)
    pencil = _Pencil(model, _bilinear(model, model.live(case)), other, fields)
    with explained(model, model.stiffness(case), statics.design):
        statics.tangent(case).factorize()
    (largest,), _ = dominant(pencil.other, pencil.shifted, model.solver, pencil.size, 1, "LM", 1e-2)
    # Go up from the factor of least size, which may be the reversed load's, as far as is safe.
    shift = 0.9 / abs(largest)
    while largest < 0 and pencil.shift(3 * shift):
        shift *= 3
        if shift > max(_NEVER / abs(largest), 1 / strain):
            raise NoBucklingError(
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


def _prestress(statics: Statics, displacement: Floats) -> tuple[bool, float]:
    """Whether any membrane stress is compressive, and about the largest strain."""
    model, fields = statics.model, {**statics.design, "u": displacement}
    if not displacement.any():
        return False, 0.0
    sites = off_poles(model.geometry, lagrange_sites(model.geometry))
    a, shear, b, top, modulus = sample(
        model, fields, sites, lambda p: [*p.stress(), p.von_mises(0.5), p.datum("modulus")]
    )
    least = (a + b) / 2 - np.hypot((a - b) / 2, shear)
    return bool(least.min() < -1e-7 * top.max()), float((top / modulus).max())


def warn_of_own_followers(model: Model, case: Case) -> None:
    """Warn of a load whose stiffness may be a foundation's, or may grow with the load."""
    if names := model.own_followers(case):
        warn(
            f"This {names[0]} both acts at rest and depends on the displacement. Buckling takes "
            "that dependence for a foundation's, which does not grow with the factor. For a "
            "follower pressure use Pressure, and give a foundation as a load of its own."
        )


def foundations(statics: Statics) -> list[Form]:
    """The loads that add to the stiffness in every case, and so belong to the structure."""
    model = statics.model
    for case in model.work:
        model.require_loads(case, only_live=True)
    first, *others = (model.live(case) for case in model.work)
    if not others:
        return first
    # Two cases may have made the same load twice, so loads are compared by what they do.
    trial = np.random.default_rng(0).standard_normal((len(model.fixed), 3))

    def effect(form: Form) -> Floats:
        return Tangent(model, [form], statics.design).product(trial, transposed=True)

    unmatched = [[effect(form) for form in live] for live in others]
    common = []
    for form in first:
        own = effect(form)
        same = [[abs(x - own).max() <= 1e-9 * abs(own).max() for x in rest] for rest in unmatched]
        if all(map(any, same)):
            common.append(form)
            for rest, flags in zip(unmatched, same, strict=True):
                del rest[flags.index(True)]
    if len(common) < len(first) or any(unmatched):
        warn(
            "A load that depends on the displacement, as a foundation does, is in some load cases "
            "only, and is left out of the vibration. Put it into all of them; or for the modes of "
            "one case, use shell.replace(loads=shell.loads[case])."
        )
    return common


@serial_blas()
def vibration(statics: Statics, live: Sequence[Form], count: int) -> tuple[Spectrum, Floats]:
    """The lowest squares of the angular frequencies of a linear shell, and its rigid motions.

    `live` are its `foundations`.
    """
    model, design = statics.model, statics.design
    inertia = model.adopt(Form(energies.inertia, model.surface), "Vibration").derivative("u", "v")
    pencil = _Pencil(model, _bilinear(model, live), [inertia], design)
    motions = []
    for part, basis in free_motions(model, design):
        basis = not_held_by(model, live, design, part, basis)
        motions += list(np.moveaxis(part.displacements(model.geometry, design["X"]) @ basis, 2, 0))
    rigid = np.array([motion.ravel()[model.free] for motion in motions]).reshape(-1, pencil.size).T
    weighted = np.array([pencil.other(motion) for motion in rigid.T]).reshape(-1, pencil.size)
    duals = np.linalg.solve(weighted @ rigid, weighted)
    # A shift of about the lowest bending eigenvalue makes the matrix of a free shell definite.
    speed = np.nanmin(np.asarray(model.data["modulus"]) / model.data["density"])
    pencil.shift(-speed * np.mean(design["t"]) ** 2 / model.geometry.size**4)
    spectrum = pencil.lowest(count, lambda x: x - rigid @ (duals @ x))
    return spectrum, np.array(motions).reshape(-1, *model.fixed.shape)


def checked_count(model: Model, count: int) -> int:
    """A number of modes that the mesh has, and that can be found."""
    count = counts(count, 1, "The number of modes", most=MOST_MODES)[0]
    if count > len(model.free):
        raise ModelError(
            f"This mesh has only {len(model.free)} modes. Ask for fewer, or refine it."
        )
    return count
