"""The design vector of a problem, and the operations from it to control points and thickness."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from goldfish.analysis.shell import Shell
from goldfish.design.operations import Affine, Operation
from goldfish.design.variables import Parameters, Variable
from goldfish.errors import ModelError
from goldfish.values import frozen


class DesignSpace:
    """All variables of a problem, one after another.

    Attributes:
        slices: The part of the design vector that each variable has.
        operations: From ``x`` to ``points`` and ``thickness``, as far as those vary.
    """

    def __init__(self, shell: Shell, variables: Sequence[Variable]) -> None:
        self._shell = shell
        self._groups = groups = [variable.parameters(shell) for variable in variables]
        self.slices = [
            slice(*ends) for ends in pairwise(np.cumsum([0, *(len(g.start) for g in groups)]))
        ]
        self.labels = [label for group in groups for label in group.labels]
        self.start, self.lower, self.upper, self.scale = (
            frozen(np.concatenate([getattr(group, name) for group in groups]))
            for name in ("start", "lower", "upper", "scale")
        )
        self._check_claims(variables)
        self._check_start()
        self.operations: list[Operation] = self._thickness()

    def _check_claims(self, variables: Sequence[Variable]) -> None:
        owners: dict[int, int] = {}
        for k, group in enumerate(self._groups):
            for patch in group.patches if group.field == "t" else ():
                if (first := owners.setdefault(patch, k)) != k:
                    names = (f"{type(variables[i]).__name__} (variable {i})" for i in (first, k))
                    raise ModelError(
                        f"The thickness of {self._shell.geometry.label(patch)} is claimed twice, "
                        f"by {' and by '.join(names)}. Give each its own patches=."
                    )

    def _check_start(self) -> None:
        slack = 1e-9 * self.scale
        outside = np.flatnonzero(
            (self.start < self.lower - slack) | (self.start > self.upper + slack)
        )
        if len(outside):
            k, more = outside[0], f", as do {len(outside) - 1} more" * (len(outside) > 1)
            raise ModelError(
                f"The {self.labels[k]} starts at {self.start[k]:.6g}, outside its bounds "
                f"[{self.lower[k]:.6g}, {self.upper[k]:.6g}]{more}. Widen the bounds or start "
                "within them, and check that both are in the same unit."
            )

    def _on_x(self, group: Parameters, matrix: sparse.spmatrix) -> sparse.csr_matrix:
        """A matrix on one variable's numbers, as a matrix on the whole design vector."""
        part = next(s for g, s in zip(self._groups, self.slices, strict=True) if g is group)
        return sparse.csr_matrix(matrix @ sparse.identity(len(self.start), format="csr")[part])

    def _thickness(self) -> list[Operation]:
        spread = sum(self._on_x(group, group.spread) for group in self._groups)
        return [Affine("thickness", self._shell.statics.design["t"], {"x": (self.start, spread)})]
