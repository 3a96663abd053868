"""Finds the lowest modes of a pencil, and proves by an inertia count that none is missed.

That proof is the Sturm sequence check (Bathe, Finite Element Procedures, 1996, section 11.6).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from goldfish.analysis.eigenproblems.correction import ACCURATE, corrected, is_matrix_accurate
from goldfish.analysis.eigenproblems.pencil import Pencil, Shifted
from goldfish.analysis.eigenproblems.spectrum import ModeStart, Spectrum
from goldfish.errors import ConvergenceError
from goldfish.linalg.davidson import Pair, RitzPairs, iterations, with_spares
from goldfish.linalg.factorization import Factorization, Operator
from goldfish.values import Floats

PRECISE = 1e-6
"""An error of a mode that leaves its gradient seven digits, and its eigenvalue all."""
NEAR_SHIFT = 0.93
"""Of an estimate of the lowest eigenvalue: likely below it, yet near enough to set it apart."""
_ROUND_OFF = 1e-12
"""A Ritz value below this share of the largest is zero, and its eigenvalue infinite."""
_ESTIMATE_STEPS = 6
"""From random vectors, so many steps give the extreme eigenvalues to about a tenth."""
_ESTIMATE_ERROR = 0.3
"""A mode with this error has its eigenvalue to a few percent, which is enough to place a shift."""
_ESTIMATE_WIDTH = 8
"""Vectors for an estimate. A block of so many costs twice what one vector does."""
_STEPS_TO_A_SHIFT = 8
"""After so many steps the shift is reviewed. A new one costs about as much as four."""
_FAR_SHIFT = 0.7
"""A shift below this share of the lowest eigenvalue is worth moving, if the modes are crowded."""
_CROWDED = 3.0
"""They are if the last is within this factor of the first. Else no shift sets it much apart."""
_PATIENCE = 40
"""A mode that has not shown itself in so many steps is taken not to exist, until the count."""
_MOST_STEPS = 600
"""With a good shift a dozen do. This many mean a cluster that will not be resolved."""
_MOST_COUNTS = 6
"""A count that fails brings either the missing modes or a tenfold margin, so few are needed."""
_TWINS = 2
"""So many more modes take part in a correction, as it may put one of them before the last."""
_BEYOND_ALL = 1e4
"""Times the lowest eigenvalue. If the modes run out, they are counted up to there."""


@dataclass(frozen=True)
class Demand:
    """The lowest `count` modes; and up to `most` in all that lie within `reach` times the first.

    Attributes:
        tolerance: The error that the first mode may have, in the energy norm.
        tolerance_at_reach: That of a mode at the end of the reach, if it may have more.
        is_counted: Whether a count must prove the modes, at the cost of a factorization. Without
            one, only the shift bounds a mode that is missed.
    """

    count: int
    most: int = 0
    reach: float = 1.0
    tolerance: float = PRECISE
    tolerance_at_reach: float = 0.0
    is_counted: bool = True

    def tolerances(self, eigenvalues: Floats) -> Floats:
        """One for each mode that is wanted of those with these rising eigenvalues."""
        if not len(eigenvalues):
            return np.full(self.count, self.tolerance)
        ratios = eigenvalues / eigenvalues[0]
        wanted = max(self.count, min(int((ratios <= self.reach).sum()), self.most))
        if self.tolerance_at_reach <= self.tolerance:
            return np.full(wanted, self.tolerance)
        ratios = np.append(ratios, np.full(wanted, np.inf))[:wanted]
        shares = (np.log(ratios) / np.log(self.reach)).clip(max=1)
        return self.tolerance * (self.tolerance_at_reach / self.tolerance) ** shares


def random_columns(pencil: Pencil, count: int, seed: int = 0) -> Floats:
    """A start that has a part in every mode. It is the same in each run and on each rank."""
    return np.random.default_rng(seed).standard_normal((pencil.size, min(count, pencil.size)))


def estimate(pencil: Pencil, shifted: Shifted, start: Floats | None) -> tuple[float, float]:
    """Upper bounds of the lowest eigenvalue, and of the size of the nearest negative one.

    Either is infinite if there is no sign of it. From the modes of a like design it takes one step.
    """
    steps = _ESTIMATE_STEPS if start is None else 1
    start = random_columns(pencil, _ESTIMATE_WIDTH) if start is None else start[:, :_ESTIMATE_WIDTH]
    pair = Pair(pencil.times_b, shifted.factors)
    tolerances = np.full(_ESTIMATE_WIDTH // 2, _ESTIMATE_ERROR)
    *_, found = islice(iterations(pair, start, lambda _: tolerances), steps)
    values = found.values[abs(found.values) > _ROUND_OFF * abs(found.values).max(initial=0)]
    eigenvalues = shifted.shift + 1 / values
    lowest = eigenvalues[values > 0].min(initial=np.inf)
    return float(lowest), float(abs(eigenvalues[values < 0]).min(initial=np.inf))


def lowest_modes(
    pencil: Pencil,
    shifted: Shifted,
    demand: Demand,
    start: Floats | None = None,
    rigid: Floats | None = None,
) -> Spectrum:
    """Those above a shift that lies below them all.

    Args:
        pencil: The eigenproblem.
        shifted: Its factors at that shift.
        demand: Which modes, and how closely.
        start: The modes of a like design. They change the speed alone.
        rigid: The motions without stiffness, as columns. They are left out.
    """
    search = _Search(pencil, shifted, demand, rigid)
    del shifted  # the search drops the factors before its count, so that no two sets are held
    if start is None:
        start = random_columns(pencil, with_spares(demand.count))
    for attempt in range(1, _MOST_COUNTS + 1):
        found = search.converged(start)
        spectrum = search.spectrum(found)
        start = search.start_for_missing(found, attempt) if demand.is_counted else None
        if start is None:
            return spectrum
    raise ConvergenceError(
        "The equations are too ill-conditioned: a count of their eigenvalues does not agree with "
        f"the modes that were found. {pencil.weakness}"
    )


class _Search:
    """The iteration on one pencil, whose shift it may move."""

    def __init__(
        self, pencil: Pencil, shifted: Shifted, demand: Demand, rigid: Floats | None
    ) -> None:
        self._pencil = pencil
        self._demand = demand
        self._rigid_count = 0 if rigid is None else rigid.shape[1]
        self._shift = shifted.shift
        self._known_factors: Factorization | None = shifted.factors
        self._least_margin = ACCURATE
        self._last_count: tuple[float, int] | None = None  # its limit, and the modes known below
        self.elastic: Operator = lambda columns: columns
        if rigid is not None and self._rigid_count:
            self.elastic = _without(rigid, pencil.times_b(rigid))

    @property
    def _factors(self) -> Factorization:
        if self._known_factors is None:
            self._known_factors = self._pencil.shifted(self._shift).factors
        return self._known_factors

    def eigenvalues(self, ritz_values: Floats) -> Floats:
        """Those of the positive ones among some falling Ritz values."""
        positive = ritz_values[ritz_values > _ROUND_OFF * abs(ritz_values).max(initial=0)]
        return self._shift + 1 / positive

    def _iterations(self, start: Floats) -> Iterator[RitzPairs]:
        pair = Pair(lambda x: self._pencil.times_b(self.elastic(x)), self._factors)
        return iterations(pair, start, lambda ritz: self._demand.tolerances(self.eigenvalues(ritz)))

    def converged(self, start: Floats) -> RitzPairs:
        """The wanted modes, or all that there seem to be."""
        steps = self._iterations(start)
        for step in range(1, _MOST_STEPS + 1):
            found = next(steps)
            values = self.eigenvalues(found.values)[: len(found.errors)]
            if not found.is_open.any():
                return found
            if step >= _PATIENCE and len(values) and not found.is_open[: len(values)].any():
                return found
            if step % _STEPS_TO_A_SHIFT == 0 and step < _PATIENCE and self._moves_shift(values):
                steps = self._iterations(found.vectors)
        raise ConvergenceError("The eigenvalues did not converge. Ask for fewer modes.")

    def _moves_shift(self, values: Floats) -> bool:
        """Bring the shift near the lowest of some estimates, if that pays and is safe."""
        if self._rigid_count or not len(values):
            return False
        if self._shift > _FAR_SHIFT * values[0] or values[-1] > _CROWDED * values[0]:
            return False
        nearer = self._pencil.shifted_below_all(NEAR_SHIFT * values[0])
        if nearer is not None:
            self._shift, self._known_factors = nearer.shift, nearer.factors
        return nearer is not None

    def spectrum(self, found: RitzPairs) -> Spectrum:
        """The modes, corrected for round-off where they must be."""
        pencil = self._pencil
        values = self.eigenvalues(found.values)[: len(found.errors)]
        # With unit energy in the shifted matrix, a vector x has xᵀ B x = 1 / (λ - shift).
        vectors = found.vectors[:, : len(values)] * np.sqrt(values - self._shift)
        if self._demand.tolerance <= PRECISE or not is_matrix_accurate(pencil, values, vectors):
            space = found.vectors[:, : len(values) + _TWINS]
            values, vectors = corrected(pencil, self._factors, space, len(values), self.elastic)
        modes = pencil.displacements(vectors)
        warm_start = ModeStart(found.vectors, float(values.min(initial=np.inf)))
        return Spectrum(values, modes, pencil.k_forms, pencil.b_forms, pencil.fields, warm_start)

    def start_for_missing(self, found: RitzPairs, seed: int) -> Floats | None:
        """If a count shows more modes than were found: those, and random vectors for the rest."""
        values = self.eigenvalues(found.values)[: len(found.errors)]
        if self._last_count is not None:
            last_limit, known_then = self._last_count
            if (values < last_limit).sum() <= known_then:  # so that count was off by round-off
                self._least_margin *= 10
        limit = self._limit(values, found.errors[: len(values)])
        known = int((values < limit).sum())
        self._known_factors = None
        missing = self._count_below(limit) - known
        if missing <= 0:
            return None
        self._last_count = limit, known
        more = with_spares(min(missing, len(values)) + len(values) - known)
        return np.hstack([found.vectors[:, :known], random_columns(self._pencil, more, seed)])

    def _limit(self, values: Floats, errors: Floats) -> float:
        """A value just below the last mode, which no mode's error reaches across."""
        if len(values) < self._demand.count:
            return float(max(_BEYOND_ALL * values[0], 2 * values[-1]))
        # An eigenvalue lies below its Ritz value by about the square of the vector's error.
        lower_bounds = values * (1 - np.maximum(errors**2, self._least_margin))
        limit = lower_bounds[-1]
        for value, lower_bound in zip(values[::-1], lower_bounds[::-1], strict=True):
            if value >= limit:
                limit = min(limit, lower_bound)
        return float(limit)

    def _count_below(self, limit: float) -> int:
        inertia = self._pencil.shifted(limit).factors.inertia
        assert inertia is not None
        return inertia.negative - self._rigid_count


def _without(rigid: Floats, momenta: Floats) -> Operator:
    """Elastic modes are orthogonal to the rigid ones R in the mass: ``x - R (Rᵀ M R)⁻¹ Rᵀ M x``."""
    duals = np.linalg.solve(momenta.T @ rigid, momenta.T)
    return lambda columns: columns - rigid @ (duals @ columns)
