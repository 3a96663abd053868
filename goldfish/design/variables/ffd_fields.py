"""A thickness or a fibre angle at each control point of a block, and so a smooth one."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.shell import Shell
from goldfish.design.variables.base import (
    Parameters,
    Variable,
    checked_bounds,
    large_turn,
    thickness_bounds,
    thickness_scale,
)
from goldfish.design.variables.block import FFDBlock
from goldfish.design.variables.block_points import (
    aligned_groups,
    check_common,
    check_inside,
    check_size,
    embedded,
    influence_of,
    node_positions,
    point_index,
)
from goldfish.design.variables.layups import laminate_field
from goldfish.errors import warn
from goldfish.geometry.patches.faces import Selection
from goldfish.mechanics.fields import THICKNESS, Field
from goldfish.values import Floats

_FIT_CUTOFF = 1e-9
"""Relative singular values below this belong to block points that the patches barely feel."""
_MOST_MISFIT = 0.01
"""A start that misses the given field by more than this share of a large change gets a warning."""
_LEAST_AREA_SHARE = 1e-2
"""An angle is scaled as if it turned at least this part of the mean area, for it may turn none."""


@dataclass(frozen=True)
class _OnBlock(Variable):
    """Base of the variables that give a field of one component."""

    block: FFDBlock
    bounds: tuple[float, float]
    patches: Selection = None
    align: str = ""

    @abstractmethod
    def _driven(self, shell: Shell) -> tuple[Field, tuple[int, ...]]:
        """Its field, and its patches."""

    @abstractmethod
    def _large_change(self, mean: float) -> float:
        """That of a field of this mean."""

    @abstractmethod
    def _scale(self, shell: Shell, typical: Floats, areas: Floats) -> Floats:
        """That of numbers of a typical value, which each control some area."""

    def parameters(self, shell: Shell) -> Parameters:
        shell = embedded(self.block, shell)
        geometry = shell.geometry
        block = self.block
        field, patches = self._driven(shell)
        check_inside(
            block, geometry, patches, "Enlarge the block, or list its patches in patches=."
        )
        members, leaders = aligned_groups(block, self.align, pinned=np.zeros(block.shape, bool))
        check_size(self, geometry, patches, len(leaders))
        start = self._start(shell, field, patches, members)
        influence = influence_of(shell, block, patches, members)
        typical = np.full(len(start), np.average(start, weights=influence.clip(min=0)))
        return Parameters(
            labels=[f"{field.name} at block point {point_index(block, k)}" for k in leaders],
            start=start,
            lower=np.full(len(start), self.bounds[0]),
            upper=np.full(len(start), self.bounds[1]),
            scale=self._scale(shell, typical, influence),
            field=field,
            patches=patches,
            baseline=members @ start[:, None],
            spread=members,
            block=block,
            is_size=field == THICKNESS,
        )

    def _start(
        self, shell: Shell, field: Field, patches: tuple[int, ...], members: sparse.csr_matrix
    ) -> Floats:
        """The values that come nearest to the shell's own field, by least squares."""
        geometry = shell.geometry
        own = shell.design[field][geometry.nodes(patches)]
        if np.ptp(own) == 0:
            return np.full(members.shape[1], own[0, 0])
        wanted = field_at(shell.model, shell.design[field], lagrange_sites(geometry, patches))[:, 0]
        basis = self.block.basis(node_positions(geometry, patches)) @ members
        normal_matrix = (basis.T @ basis).toarray()
        # The fit is of the change from the mean, so a point without influence keeps the mean.
        mean = wanted.mean()
        change = np.linalg.lstsq(normal_matrix, basis.T @ (wanted - mean), rcond=_FIT_CUTOFF)[0]
        start = mean + change
        start = start.clip(min(self.bounds[0], mean), max(self.bounds[1], mean))
        misfit = abs(basis @ start - wanted).max() / self._large_change(mean)
        if misfit > _MOST_MISFIT:
            warn(
                f"{type(self).__name__} cannot follow the {field.name} given for "
                f"{geometry.label(*patches)}. It starts from the nearest that it can, which "
                f"differs by up to {misfit:.0%}."
            )
        return start


@dataclass(frozen=True)
class FFDThickness(_OnBlock):
    """A thickness at each of a block's control points, and so a smooth one across patches.

    Attributes:
        block: It must hold the patches.
        bounds: The least and the greatest thickness.
        patches: Which patches, by index or name. Default: all.
        align: The thickness does not vary along these axes.
    """

    def __post_init__(self) -> None:
        check_common(self)
        object.__setattr__(self, "bounds", thickness_bounds(self.bounds, "FFDThickness"))

    def _driven(self, shell: Shell) -> tuple[Field, tuple[int, ...]]:
        return THICKNESS, shell.geometry.indices(self.patches)

    def _large_change(self, mean: float) -> float:
        return mean

    def _scale(self, shell: Shell, typical: Floats, areas: Floats) -> Floats:
        return thickness_scale(typical, typical * areas, shell)


@dataclass(frozen=True)
class FFDAngle(_OnBlock):
    """A turn of the whole lay-up at each of a block's control points, as steered tows give it.

    It is the `turn` of each `Laminate`. The blades of a stiffened panel keep their direction.

    Attributes:
        block: It must hold the patches.
        bounds: The least and the greatest turn, in degrees counter-clockwise about the normal.
        patches: Which patches, by index or name. Default: all that have a laminate.
        align: The turn does not vary along these axes.
    """

    def __post_init__(self) -> None:
        check_common(self)
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, "FFDAngle"))

    def _driven(self, shell: Shell) -> tuple[Field, tuple[int, ...]]:
        return laminate_field(shell, "turn", self.patches, "FFDAngle")

    def _large_change(self, mean: float) -> float:
        return large_turn(self.bounds)

    def _scale(self, shell: Shell, typical: Floats, areas: Floats) -> Floats:
        shares = (areas / areas.sum()).clip(min=_LEAST_AREA_SHARE / len(areas))
        return large_turn(self.bounds) / np.sqrt(2 * shares)
