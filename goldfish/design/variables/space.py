"""The design vector of a problem, and the operations from it to the fields of a design."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from goldfish.analysis.sampling import lagrange_sites
from goldfish.analysis.shell import Shell
from goldfish.design.adjoint.operations import Affine, Operation
from goldfish.design.variables.base import Parameters, Variable
from goldfish.design.variables.fitting import LagrangeFit
from goldfish.design.variables.limiting import limited
from goldfish.errors import ModelError
from goldfish.mechanics.fields import (
    POSITION,
    THICKNESS,
    Field,
)
from goldfish.values import Floats, frozen


class DesignSpace:
    """All variables of a problem, one after another.

    Attributes:
        slices: The part of the design vector that each variable has.
        is_thickness: Which numbers of it are thicknesses.
        operations: From ``x`` to each field that varies, under that field's name.
        spacing: From ``x`` to the amounts by which `min_spacing` is exceeded, if any is set.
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
        self.is_thickness = np.concatenate([[g.field == THICKNESS] * len(g.start) for g in groups])
        self._check_claims(variables)
        self._check_start()
        self.operations = [op for field in shell.design.current for op in self._chain(field)]
        self.spacing = self._spacing()

    def _check_claims(self, variables: Sequence[Variable]) -> None:
        owners: dict[tuple[Field, int], int] = {}
        for k, group in enumerate(self._groups):
            for patch in (
                group.patches if group.field != POSITION else ()
            ):  # changes of shape add up
                if (first := owners.setdefault((group.field, patch), k)) != k:
                    names = (f"{type(variables[i]).__name__} (variable {i})" for i in (first, k))
                    raise ModelError(
                        f"The {group.field.name} of {self._shell.geometry.label(patch)} is claimed "
                        f"twice, by {' and by '.join(names)}. Give each its own patches=."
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

    def _spacing(self) -> Affine | None:
        limits = [(group, *group.spacing) for group in self._groups if group.spacing is not None]
        if not sum(len(start) for _, start, _ in limits):
            return None
        matrix = sparse.vstack([self._on_x(group, matrix) for group, _, matrix in limits])
        baseline = np.concatenate([start for _, start, _ in limits])
        return Affine("spacing", baseline, {"x": (self.start, matrix)})

    def _chain(self, field: Field) -> list[Operation]:
        """The operations from ``x`` to one field."""
        baseline = self._shell.design[field]
        output = field.name
        own = [(k, group) for k, group in enumerate(self._groups) if group.field == field]
        blocks = {f"block_{k}": group for k, group in own if group.block is not None}
        direct = [group for _, group in own if group.block is None]
        chain = self._through_blocks(blocks, baseline, output, bool(direct)) if blocks else []
        if direct:
            terms = {"x": (self.start, sum(self._on_x(group, group.spread) for group in direct))}
            if chain:
                terms[chain[-1].output] = (baseline, sparse.identity(len(baseline)))
            chain.append(Affine(output, baseline, terms))
        return chain

    def _through_blocks(
        self, blocks: Mapping[str, Parameters], baseline: Floats, output: str, more: bool
    ) -> list[Operation]:
        """From ``x`` to the blocks, to the Lagrange nodes of their patches, to control points."""
        geometry, nodal = self._shell.geometry, f"lagrange_{output}"
        patches = sorted({patch for group in blocks.values() for patch in group.patches})
        fit = LagrangeFit(
            geometry, patches, baseline, (nodal, f"fitted_{output}" if more else output)
        )
        sites = lagrange_sites(geometry, patches)
        positions, start = sites.positions(geometry.atlas), fit.inputs[nodal].copy()
        chain: list[Operation] = []
        terms = {}
        for name, group in blocks.items():
            assert group.block is not None
            inside = np.isin(sites.patch[:, 0], group.patches)
            if group.field == THICKNESS:
                surfaces = (geometry.patches[index] for index in sorted(group.patches))
                own = sparse.vstack([limited(p, group.block, group.spread) for p in surfaces])
            else:
                own = group.block.basis(positions[inside])
            basis = sparse.identity(len(sites), format="csc")[:, inside] @ own
            terms[name] = (group.baseline, basis)
            if group.field == THICKNESS and np.ptp(start[inside]) > 1e-12 * start.max():
                start[inside] = (basis @ group.baseline)[inside]
            on_x = {"x": (self.start, self._on_x(group, group.spread))}
            chain.append(Affine(name, group.baseline, on_x))
        return [*chain, Affine(nodal, start, terms), fit]
