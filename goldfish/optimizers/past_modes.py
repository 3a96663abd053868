"""Modes that earlier designs had among their lowest, as cutting planes.

A mode's Rayleigh quotient bounds the lowest eigenvalue of every design. So its tangent still tells
how thin its panel may get, when other modes have crowded it out of those that an analysis finds
(Kelley, The cutting-plane method for solving convex programs, J. SIAM 8, 1960).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from goldfish.design.branches import Branches
from goldfish.values import Floats, Ints

_FOR_EACH_VARIABLE = 2
"""Planes that are kept of those in which one thickness leads: the nearest to the limit."""


class Planes(NamedTuple):
    """Linear functions of a step, each a lower bound of one of the search's `functions`."""

    functions: Ints
    values: Floats
    gradients: Floats


class PastModes:
    """Those of one search, whose variables have `units` as in an `Approximation`."""

    def __init__(self, units: Floats) -> None:
        self._units = units
        self._by_function: dict[int, Planes] = {}

    def planes(
        self, step: Floats, values: Floats, gradients: Floats, branches: Sequence[Branches]
    ) -> Planes:
        """Those at the design to which a step has led, whose own modes are then remembered too.

        `values` and `gradients` are those of its functions.
        """
        none = Planes(np.zeros(0, int), np.zeros(0), np.zeros((0, len(step))))
        self._by_function = {
            function: own._replace(values=own.values + own.gradients @ step)
            for function, own in self._by_function.items()
        }
        used = [none]
        for own in (own for own in branches if own.couplings is not None):
            function = own.function
            found = Planes(
                np.full(len(own.offsets), function),
                values[function] + own.offsets,
                gradients[function] + own.gradients,
            )
            past = self._by_function.get(function, none)
            # A mode that is not among those found lies beyond the last of them.
            past = past._replace(values=past.values.clip(max=found.values.min()))
            used.append(past)
            self._by_function[function] = self._pruned(_joined([found, past]))
        return _joined(used)

    def _pruned(self, planes: Planes) -> Planes:
        thicknesses = np.flatnonzero(self._units)
        leaders = (planes.gradients[:, thicknesses] / self._units[thicknesses]).argmin(axis=1)
        order = np.argsort(-planes.values, kind="stable")
        kept = [order[leaders[order] == k][:_FOR_EACH_VARIABLE] for k in np.unique(leaders)]
        return Planes(*(part[np.concatenate(kept)] for part in planes))


def _joined(groups: Sequence[Planes]) -> Planes:
    return Planes(*map(np.concatenate, zip(*groups, strict=True)))
