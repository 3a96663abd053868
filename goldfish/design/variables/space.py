"""The design vector of a problem, and the operations from it to the fields of a design."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from goldfish.analysis.sampling import lagrange_sites
from goldfish.analysis.shell import Shell
from goldfish.design.adjoint.graph import Evaluation
from goldfish.design.adjoint.operations import Affine, Operation
from goldfish.design.adjoint.rigid_moves import MoveRigidly
from goldfish.design.adjoint.sliding import FindJunctions, SeatEdges, WithClearances
from goldfish.design.variables.base import LinearLimits, Parameters, Variable
from goldfish.design.variables.block_points import embedded
from goldfish.design.variables.fitting import LagrangeFit
from goldfish.design.variables.limiting import limited
from goldfish.errors import ModelError
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.sliding.clearances import Clearances
from goldfish.geometry.sliding.junctions import SlidingJunctions
from goldfish.geometry.sliding.seating import Seating
from goldfish.mechanics.fields import JUNCTIONS, POSITION, THICKNESS, Field
from goldfish.values import frozen

_BOUND_SLACK = 1e-9
"""A start may pass its bound by this share of its scale, as round-off does to one on the bound."""

_FELT = 1e-3
"""A size that follows a variable by less than this share is left out of `size_map`."""

_UNIFORM = 1e-12
"""A field that varies by less than this share of the largest is uniform but for round-off."""


class DesignSpace:
    """All variables of a problem, one after another.

    Attributes:
        slices: The part of the design vector that each variable has.
        labels: What each number is. `start`, `lower`, `upper` and `scale` are as in `Parameters`.
        is_thickness: Which numbers are thicknesses.
        is_size: Which are those, or other sizes of a section.
        operations: From ``x`` to each field that varies, under that field's name.
        clearances: Those that sliding junctions must keep, if there are any.
        limits: All that the variables and the sections must keep, by the whole design vector. The
            last are empty rows for the `clearances`, which are not linear.
        spacing: From ``x`` to the room that is left in each of those, if there are any.
    """

    def __init__(self, shell: Shell, variables: Sequence[Variable]) -> None:
        self._shell = shell
        groups = [variable.parameters(shell) for variable in variables]
        self._groups = groups
        sizes = [len(group.start) for group in groups]
        self.slices = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
        self.labels = [label for group in groups for label in group.labels]
        self.start = frozen(np.concatenate([group.start for group in groups]))
        self.lower = frozen(np.concatenate([group.lower for group in groups]))
        self.upper = frozen(np.concatenate([group.upper for group in groups]))
        self.scale = frozen(np.concatenate([group.scale for group in groups]))
        self.is_thickness = np.repeat([group.field == THICKNESS for group in groups], sizes)
        self.is_size = np.repeat([group.is_size for group in groups], sizes)
        self._check_claims(variables)
        self._check_start()
        self.operations = [op for field in shell.design.splines for op in self._chain(field)]
        self.clearances = self._clearances()
        self.limits = self._limits()
        self.spacing = self._spacing()

    @cached_property
    def size_map(self) -> sparse.csc_matrix:
        """The change of the coefficients of any size with each variable, ``(nodes, variables)``."""
        evaluation = Evaluation(self.operations, self.start)
        maps = []
        for field in dict.fromkeys(group.field for group in self._groups if group.is_size):
            parts = (sparse.csc_matrix(part) for part in evaluation.tangents(field.name))
            maps.append(sparse.hstack([part.multiply(part > _FELT) for part in parts], "csc"))
        return sum(maps[1:], maps[0])

    def _check_claims(self, variables: Sequence[Variable]) -> None:
        """Refuse two variables that set the same field of one patch."""
        owners: dict[tuple[Field, int], int] = {}
        for k, group in enumerate(self._groups):
            if group.field == POSITION and not group.moves:  # those of blocks add up
                continue
            for patch in group.patches:
                first = owners.setdefault((group.field, patch), k)
                if first != k:
                    names = (f"{type(variables[i]).__name__} (variable {i})" for i in (first, k))
                    raise ModelError(
                        f"The {group.field.name} of {self._shell.geometry.label(patch)} is claimed "
                        f"twice, by {' and by '.join(names)}. Give each its own patches=."
                    )

    def _check_start(self) -> None:
        slack = _BOUND_SLACK * self.scale
        is_outside = (self.start < self.lower - slack) | (self.start > self.upper + slack)
        outside = np.flatnonzero(is_outside)
        if len(outside):
            k = outside[0]
            more = f", as do {len(outside) - 1} more" if len(outside) > 1 else ""
            raise ModelError(
                f"The {self.labels[k]} starts at {self.start[k]:.6g}, outside its bounds "
                f"[{self.lower[k]:.6g}, {self.upper[k]:.6g}]{more}. Widen the bounds or start "
                "within them, and check that both are in the same unit."
            )

    def _on_x(self, variable: int, matrix: sparse.spmatrix) -> sparse.csr_matrix:
        """A matrix on one variable's numbers, as a matrix on the whole design vector."""
        selection = sparse.identity(len(self.start), format="csr")[self.slices[variable]]
        return sparse.csr_matrix(matrix @ selection)

    def _clearances(self) -> Clearances | None:
        junctions = self._shell.model.sliding
        if junctions is None or all(group.field != POSITION for group in self._groups):
            return None
        clearances = Clearances(junctions, self._shell.design[JUNCTIONS])
        return clearances if clearances.labels else None

    def _spacing(self) -> Operation | None:
        if not self.limits.labels:
            return None
        linear = Affine("spacing", self.limits.start, {"x": (self.start, self.limits.matrix)})
        if self.clearances is None:
            return linear
        return WithClearances(linear, self.clearances, self._shell.design[JUNCTIONS])

    def _limits(self) -> LinearLimits:
        parts = [
            group.limits._replace(matrix=self._on_x(k, group.limits.matrix))
            for k, group in enumerate(self._groups)
            if group.limits is not None
        ]
        parts += self._section_limits()
        if self.clearances is not None:
            count = len(self.clearances.labels)
            empty = sparse.csr_matrix((count, len(self.start)))
            sizes = np.full(count, self._shell.geometry.size)
            parts.append(LinearLimits(self.clearances.labels, np.zeros(count), empty, sizes))
        return LinearLimits(
            labels=[label for part in parts for label in part.labels],
            start=np.concatenate([np.zeros(0), *(part.start for part in parts)]),
            matrix=sparse.vstack(
                [sparse.csr_matrix((0, len(self.start))), *(part.matrix for part in parts)], "csr"
            ),
            sizes=np.concatenate([np.zeros(0), *(part.sizes for part in parts)]),
        )

    def _section_limits(self) -> Iterator[LinearLimits]:
        """Those `Section.field_limits` that the bounds do not keep by themselves."""
        shell = self._shell
        matrices = {
            operation.output: operation.matrices["x"]
            for operation in self.operations
            if isinstance(operation, Affine) and "x" in operation.inputs
        }
        seen = set()
        for patch in (seat.patches[0] for seat in shell.model.sections.seats):
            node = shell.geometry.offsets[patch]
            for limit in shell.model.sections.placed[patch].field_limits():
                room = limit.most
                slopes = np.zeros(len(self.start))
                for name, coefficient in limit.coefficients.items():
                    room -= coefficient * shell.design[Field(name)][node, 0]
                    if name in matrices:
                        slopes -= coefficient * matrices[name][node].toarray()[0]
                felt = np.flatnonzero(slopes)
                worst = np.where(slopes[felt] > 0, self.lower[felt], self.upper[felt])
                least_room = room + slopes[felt] @ (worst - self.start[felt])
                key = room, slopes.tobytes()  # faces that share their variables share their limits
                if len(felt) and least_room < -_BOUND_SLACK * limit.size and key not in seen:
                    seen.add(key)
                    label = f"{limit.words} on {shell.geometry.label(patch)}"
                    numbers = np.array([room]), sparse.csr_matrix(slopes), np.array([limit.size])
                    yield LinearLimits([label], *numbers)

    def _chain(self, field: Field) -> list[Operation]:
        """The operations from ``x`` to one field: first through blocks, and then directly."""
        baseline = self._shell.design[field]
        driving = {k: group for k, group in enumerate(self._groups) if group.field == field}
        blocks = {k: group for k, group in driving.items() if group.block is not None}
        direct = {k: group for k, group in driving.items() if group.block is None}
        if field == POSITION and driving and self._shell.model.sliding is not None:
            return self._sliding_chain(self._shell.model.sliding, blocks, direct)
        fitted = f"fitted_{field.name}" if direct else field.name
        chain = self._through_blocks(blocks, field, output=fitted) if blocks else []
        if direct:
            matrix = sum(self._on_x(k, group.spread) for k, group in direct.items())
            terms = {"x": (self.start, matrix)}
            if blocks:
                terms[fitted] = (baseline, sparse.identity(len(baseline)))
            chain.append(Affine(field.name, baseline, terms))
        return chain

    def _sliding_chain(
        self,
        junctions: SlidingJunctions,
        blocks: Mapping[int, Parameters],
        direct: Mapping[int, Parameters],
    ) -> list[Operation]:
        """The same for a shape whose junctions slide; it ends with their places."""
        design = self._shell.design
        start = design[POSITION]
        groups = [*blocks.values(), *direct.values()]
        sliding = {patch for group in groups if group.slides for patch in group.patches}
        seating = Seating(junctions, self._shell.geometry, design[JUNCTIONS], sliding)
        moved = "moved_points" if seating.bodies else POSITION.name
        fitted = "fitted_points" if direct else moved
        chain = self._through_blocks(blocks, POSITION, output=fitted) if blocks else []
        if direct:
            moves = [m.renumbered(self.slices[k].start) for k, g in direct.items() for m in g.moves]
            chain.append(MoveRigidly(moves, self.start, start, (fitted if blocks else None, moved)))
        if seating.bodies:
            chain.append(SeatEdges(seating, moved, start))
        return [*chain, FindJunctions(junctions, start)]

    def _through_blocks(
        self, blocks: Mapping[int, Parameters], field: Field, *, output: str
    ) -> list[Operation]:
        """From ``x`` to the blocks, to the Lagrange nodes of their patches, to control points."""
        geometry = self._shell.geometry
        nodal = f"lagrange_{field.name}"
        patches = sorted({patch for group in blocks.values() for patch in group.patches})
        fit = LagrangeFit(geometry, patches, self._shell.design[field], names=(nodal, output))
        sites = lagrange_sites(geometry, patches)
        start = fit.inputs[nodal].copy()
        chain: list[Operation] = []
        terms = {}
        for k, group in blocks.items():
            name = f"block_{k}"
            on_x = {"x": (self.start, self._on_x(k, group.spread))}
            chain.append(Affine(name, group.baseline, on_x))
            inside = np.isin(sites.patch[:, 0], group.patches)
            to_all_nodes = sparse.identity(len(sites), format="csc")[:, inside]
            basis = to_all_nodes @ self._block_basis(group, sites[np.flatnonzero(inside)])
            terms[name] = (group.baseline, basis)
            # A block may not follow an uneven field, so the start is what it gives instead.
            if field != POSITION and np.ptp(start[inside]) > _UNIFORM * abs(start).max():
                start[inside] = (basis @ group.baseline)[inside]
        return [*chain, Affine(nodal, start, terms), fit]

    def _block_basis(self, group: Parameters, nodes: Sites) -> sparse.spmatrix:
        """A block's basis at the Lagrange nodes of its patches."""
        assert group.block is not None
        geometry = embedded(group.block, self._shell).geometry
        if group.field == POSITION:
            return group.block.basis(nodes.positions(geometry.atlas))
        patches = [geometry.patches[index] for index in sorted(group.patches)]
        return sparse.vstack([limited(patch, group.block, group.spread) for patch in patches])
