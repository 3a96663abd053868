"""A convex model of the objective and the constraints about one design.

The scheme is that of approximation concepts (Schmit and Farshi, AIAA Journal 12, 1974). In the
logarithms of the thicknesses, a mass, a stress or a buckling mode is close to the logarithm of a
sum of exponentials, whose weights its gradient gives. Terms are split by their sign as in CONLIN
(Fleury and Braibant, Int. J. Numer. Methods Eng. 23, 1986), and the exponent is fitted to the last
step (Fadel, Riley and Barthelemy, Structural Optimization 2, 1990). In other variables the model is
linear.

An aggregate is modelled branch by branch, and those models are aggregated again. So the model has
the sharp turn at which another face or mode takes over. Modes are the eigenvalues of a small matrix
with their `Branches.couplings`, as in the Rayleigh-Ritz method, so that they can mix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from goldfish.design.branches import Branches
from goldfish.optimizers.quadratic import DENSE_VARIABLES, Hessian
from goldfish.optimizers.smooth_maximum import SmoothMaximum
from goldfish.values import Floats, Ints

_LEAST_WEIGHT = 1e-200
"""Keeps a sum without any term from dividing zero by zero."""
_SHOWN = 1e-6
"""An exponent that changes a function by less is lost in the error of its value."""
_SHORT = 1e-3
"""A column of a Hessian that is so much shorter than the longest adds nothing to it."""
_MOST_COLUMNS = 150
"""Of either kind, in a sparse Hessian. Leaving out the least slows the subproblem, and no more."""


@dataclass(frozen=True)
class Modelled:
    """The model after one step.

    Attributes:
        values: Of the functions.
        gradients: Theirs, ``(functions, variables)``.
        maxima: The aggregates among them.
        terms: For each sign, the slopes ``(curved rows, logarithms)`` that have it.
    """

    values: Floats
    gradients: Floats
    maxima: Sequence[SmoothMaximum]
    terms: Sequence[Floats]


class Approximation:
    """Functions of a step, of which a rise is the unsafe way. The first is the objective.

    Its rows are the functions, and then the branches. With the positive part w of a row's slopes by
    the logarithms s, and their sum W, it changes by ``(W / q) log(Σ w exp(q s) / W)``; and likewise
    with -w and -s.

    Args:
        values: Of the functions, before the step.
        gradients: Theirs, ``(functions, variables)``.
        branches: Those of the aggregates.
        units: The change of each variable's logarithm in a unit step; zero if it has none.
        exponents: The q of each function, and of its branches. It scales the curvature of their
            couplings too, which are only estimates.

    Attributes:
        aggregates: The number of the function of each of the `branches`.
    """

    def __init__(
        self,
        values: Floats,
        gradients: Floats,
        branches: Sequence[Branches],
        units: Floats,
        exponents: Floats,
    ) -> None:
        self._count = len(values)
        self._branches = branches
        self._of_functions = exponents
        self.aggregates: Ints = np.array([own.function for own in branches], int)
        ends = np.cumsum([len(values), *(len(own.offsets) for own in branches)])
        self._rows_of = [slice(*pair) for pair in pairwise(ends)]
        self._values = np.concatenate([values, *(values[b.function] + b.offsets for b in branches)])
        self._gradients = gradients
        if branches:
            of_branches = (gradients[own.function] + own.gradients for own in branches)
            self._gradients = np.vstack([gradients, *of_branches])
        self._logarithms = np.flatnonzero(units)
        self._units = units[self._logarithms]
        slopes = self._gradients[:, self._logarithms] / self._units
        self._curved = np.setdiff1d(np.flatnonzero(slopes.any(axis=1)), self.aggregates)
        self._slopes = slopes[self._curved]
        of_rows = np.append(exponents, np.repeat(exponents[self.aggregates], np.diff(ends)))
        self._exponents = of_rows[self._curved]

    @property
    def is_linear(self) -> bool:
        """Whether it has no curvature."""
        return not (self._branches or len(self._curved))

    def at(self, step: Floats, exponent_share: float = 1.0) -> Modelled:
        """The model after a step; or that with a share of its exponents."""
        values = self._values + self._gradients @ step
        if self.is_linear:
            return Modelled(values, self._gradients, (), ())
        logarithms = step[self._logarithms] * self._units
        values[self._curved] -= self._slopes @ logarithms
        exponents = exponent_share * self._exponents
        all_terms = []
        for sign in (1, -1):
            weights = (sign * self._slopes).clip(min=_LEAST_WEIGHT)
            terms = weights * np.exp(np.outer(sign * exponents, logarithms))
            ratios = terms.sum(axis=1) / weights.sum(axis=1)
            values[self._curved] += weights.sum(axis=1) * np.log(ratios) / exponents
            all_terms.append(terms / ratios[:, None])
        rising, falling = all_terms
        gradients = self._gradients.copy()
        gradients[np.ix_(self._curved, self._logarithms)] = (rising - falling) * self._units
        maxima = []
        for own, rows in zip(self._branches, self._rows_of, strict=True):
            if own.couplings is not None:  # their curvature goes with their square
                strength = np.sqrt(exponent_share * self._of_functions[own.function])
                own = own._replace(couplings=strength * own.couplings)
            maximum = SmoothMaximum(own, values[rows], gradients[rows], step, self._logarithms)
            values[own.function] = maximum.value
            gradients[own.function] = maximum.gradient
            maxima.append(maximum)
        return Modelled(values[: self._count], gradients[: self._count], maxima, all_terms)

    def fitted_shares(self, step: Floats, found: Floats) -> Floats:
        """The factor on each exponent with which the model would have given what a step `found`.

        The values are about linear in it. It is one where the step shows nothing.
        """
        if not len(self._curved):
            return np.ones(self._count)
        whole = self.at(step).values
        effects = 2 * (whole - self.at(step, exponent_share=0.5).values)
        return 1 + np.divide(found - whole, effects, out=0 * whole, where=effects > _SHOWN)

    def hessian(self, at: Modelled, multipliers: Floats) -> Hessian:
        """That of the sum of the functions, each times a multiplier that is not negative."""
        size = at.gradients.shape[1]
        diagonal = np.zeros(size)
        if self.is_linear:
            return Hessian.of_diagonal(diagonal)
        pairs = list(zip(multipliers[self.aggregates], at.maxima, strict=True))
        raising = [np.sqrt(force) * own.curvature() for force, own in pairs if force]
        forces = np.concatenate([multipliers, *(force * own.shares for force, own in pairs)])
        # A row is curved by q (diag(w) - w wᵀ / W), for each sign.
        factors = self._exponents * forces[self._curved]
        lowering = []
        for terms in at.terms:
            diagonal[self._logarithms] += factors @ terms * self._units**2
            columns = np.zeros((size, len(terms)))
            scales = np.sqrt(factors / terms.sum(axis=1).clip(min=_LEAST_WEIGHT))
            columns[self._logarithms] = (terms * self._units).T * scales
            lowering.append(columns)
        return Hessian(diagonal, _longest(size, raising), _longest(size, lowering))


def _longest(size: int, blocks: Sequence[Floats]) -> Floats:
    """All columns that matter, if they are not too many for their `size`."""
    columns = np.hstack([np.zeros((size, 0)), *blocks])
    lengths = np.linalg.norm(columns, axis=0)
    order = np.argsort(-lengths)[: np.count_nonzero(lengths > _SHORT * lengths.max(initial=0))]
    return columns[:, order if size <= DENSE_VARIABLES else order[:_MOST_COLUMNS]]
