"""Shape variables on the control points of a free-form deformation (FFD) block."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from goldfish.analysis.shell import Shell
from goldfish.design.variables.base import (
    LinearLimits,
    Parameters,
    Variable,
    checked_bounds,
)
from goldfish.design.variables.block import FACES, FFDBlock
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
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.sliding.curves import Groups
from goldfish.mechanics.fields import POSITION
from goldfish.values import Floats, Ints, axes, listing, number
from goldfish.values.snapshots import snapshot

_LEAST_EXTENT_RATIO = 30
"""A block is scaled as if it were at least the shell's size over this, so a flat one can bulge."""
_STEP_SHARE = 0.25
"""The share of the block's extent that is a large step for a variable that moves all the area."""
_LEAST_AREA_SHARE = 0.1
"""A variable is scaled as if it moved at least this part of the mean area, for it may move none."""

_NO_INFLUENCE = 1e-9
"""A basis function below this is zero but for round-off, and moves no junction."""


@dataclass(frozen=True)
class FFDShape(Variable):
    """The coordinates of a block's control points. The patches in the block deform with it.

    Attributes:
        block: Patches wholly outside it stay as they are.
        move: The coordinates that may change, such as ``"z"`` or ``"xy"``.
        pin: The faces of the block that stay, from ``"x0"`` to ``"z1"``.
        align: Control points in a line along these axes move as one.
        bounds: The range of each moved coordinate; or a dict of ranges by axis.
        min_spacing: The least distance between successive control points along a moved axis.
        patches: The patches that move, if not all those in the block.
        sliding: Their junctions with the other patches slide, and are found anew at each design.
            An edge remains on the face that it meets. Patches that reach out of the block stay.
    """

    block: FFDBlock
    move: str = "z"
    pin: Sequence[str] = ()
    align: str = ""
    bounds: tuple[float, float] | Mapping[str, tuple[float, float]] | None = None
    min_spacing: float | None = None
    patches: Selection = None
    sliding: bool = False

    def __post_init__(self) -> None:
        check_common(self)
        if not isinstance(self.sliding, bool | np.bool_):
            raise ModelError(f"sliding= must be True or False, but is {self.sliding!r:.80}.")
        faces = (self.pin,) if isinstance(self.pin, str) else tuple(self.pin)
        if not set(faces) <= set(FACES):
            raise ModelError(f"pin takes faces from {listing(map(repr, FACES))}, not {self.pin!r}.")
        object.__setattr__(self, "pin", faces)
        if not axes(self.move, "move"):
            raise ModelError("move is empty. Name the coordinates that may change, as in 'z'.")
        object.__setattr__(self, "bounds", snapshot(self.bounds))
        if isinstance(self.bounds, Mapping):
            axes(self.bounds, "The keys of the bounds")
        for axis in range(3):
            self._range(axis)
        if self.min_spacing is not None and number(self.min_spacing, "min_spacing") < 0:
            raise ModelError(f"min_spacing cannot be negative, but is {self.min_spacing:g}.")

    def _range(self, axis: int) -> tuple[float, float]:
        """The bounds on the coordinates along one axis."""
        given = self.bounds.get("xyz"[axis]) if isinstance(self.bounds, Mapping) else self.bounds
        return checked_bounds((None, None) if given is None else given, "FFDShape")

    def sliding_groups(self, shell: Shell) -> Groups:
        if not self.sliding:
            return ()
        geometry = shell.model.geometry
        patches = self._moving_patches(embedded(self.block, shell).geometry)
        pairs = (junction.patches for junction in geometry.junctions)
        if not any((first in patches) != (second in patches) for first, second in pairs):
            raise ModelError(
                f"FFDShape(sliding=True) moves {geometry.label(*patches)}, and no other face meets "
                "those. Give it only the faces that slide as patches=, or leave sliding= out."
            )
        return (patches,)

    def parameters(self, shell: Shell) -> Parameters:
        shell = embedded(self.block, shell)
        geometry = shell.geometry
        block = self.block
        moved = axes(self.move, "move")
        members, leaders = aligned_groups(block, self.align, pinned=self._pinned())
        if not len(leaders):
            raise ModelError(
                f"FFDShape has no variables: with pin={self.pin} and align={self.align!r} every "
                "control point stays. Pin fewer faces, and none across an aligned axis."
            )
        patches = self._moving_patches(geometry)
        check_size(self, geometry, patches, len(leaders))
        check_inside(
            block, geometry, patches, "Enlarge the block; moving only a part would tear it."
        )
        self._check_junctions(shell, patches, members)

        labels = [
            f"{'xyz'[axis]} of block point {point_index(block, leader)}"
            for axis in moved
            for leader in leaders
        ]
        by_axis = [self._start_and_bounds(axis, members, leaders) for axis in moved]
        start, lower, upper = np.concatenate(by_axis, axis=1)
        spreads = [sparse.kron(members, np.eye(3)[:, [axis]]) for axis in moved]
        spread = sparse.hstack(spreads, "csr")
        return Parameters(
            labels=labels,
            start=start,
            lower=lower,
            upper=upper,
            scale=self._scale(shell, patches, members, moved),
            field=POSITION,
            patches=patches,
            baseline=block.points.reshape(-1, 3),
            spread=spread,
            block=block,
            limits=self._spacing(moved, spread),
            slides=bool(self.sliding),
        )

    def _pinned(self) -> np.ndarray:
        """Whether each control point ``(nx, ny, nz)`` lies on a pinned face."""
        pinned = np.zeros(self.block.shape, bool)
        for face in self.pin:
            axis, is_high = divmod(FACES.index(face), 2)
            layer = -1 if is_high else 0
            np.moveaxis(pinned, axis, 0)[layer] = True
        return pinned

    def _start_and_bounds(self, axis: int, members: sparse.csr_matrix, leaders: Ints) -> Floats:
        """The start, lower bound and upper bound ``(3, leaders)`` of the variables of one axis."""
        coordinates = self.block.points.reshape(-1, 3)[:, axis]
        start = coordinates[leaders]
        low, high = self._range(axis)
        # A leader is the lowest of its points, and the highest must keep within the range too.
        columns = members.tocsc()
        highest = np.maximum.reduceat(coordinates[columns.indices], columns.indptr[:-1])
        return np.array([start, np.full(len(start), low), high - (highest - start)])

    def _scale(
        self,
        shell: Shell,
        patches: tuple[int, ...],
        members: sparse.csr_matrix,
        moved: tuple[int, ...],
    ) -> Floats:
        """Steps that each move the patches by about the same root mean square distance."""
        geometry = shell.geometry
        area = sum(geometry.patches[index].area for index in patches)
        share = influence_of(shell, self.block, patches, members) / area
        share = share.clip(min=_LEAST_AREA_SHARE * share.mean())
        extent = np.ptp(self.block.bounds, axis=0)[list(moved), None]
        extent = extent.clip(min=geometry.size / _LEAST_EXTENT_RATIO)
        return (_STEP_SHARE * extent / np.sqrt(share)).ravel()

    def _moving_patches(self, geometry: Geometry) -> tuple[int, ...]:
        """The chosen patches, or else those that enter the block or lie wholly on its faces."""
        if self.patches is not None:
            return geometry.indices(self.patches)
        inside = []
        for index in range(len(geometry)):
            distance = self.block.outside(node_positions(geometry, [index]))
            enters = distance.min() < -geometry.reach and not self.sliding
            if enters or distance.max() <= geometry.reach:
                inside.append(index)
        if self.sliding and not inside:
            raise ModelError(
                "The block of FFDShape(sliding=True) holds no whole patch. Make it with "
                "FFDBlock.around, from the faces that slide."
            )
        return tuple(inside) or geometry.indices(None)

    def _check_junctions(
        self, shell: Shell, patches: tuple[int, ...], members: sparse.csr_matrix
    ) -> None:
        """Refuse to move a junction with a patch that stays."""
        geometry = shell.geometry
        for junction in shell.model.junctions:
            moving, staying = sorted(junction.patches, key=lambda patch: patch not in patches)
            if moving not in patches or staying in patches:
                continue
            # A junction within the tolerance of a pinned face lies on that face.
            curve = junction.outline.positions(geometry.atlas)
            for face in self.block.bounds:
                curve = np.where(abs(curve - face) <= geometry.reach, face, curve)
            if abs(self.block.basis(curve) @ members).max() > _NO_INFLUENCE:
                distance = self.block.outside(node_positions(geometry, [staying])).max()
                why = (
                    f"lies up to {distance:.4g} outside the block"
                    if distance > 0
                    else "is left out"
                )
                raise ModelError(
                    f"FFDShape would tear the junction between {geometry.label(moving)}, which "
                    f"moves, and {geometry.label(staying)}, which {why} and stays. Put the block "
                    "around both, or pin the face of the block on which the junction lies; or "
                    "give sliding=True."
                )

    def _spacing(self, moved: tuple[int, ...], spread: sparse.csr_matrix) -> LinearLimits | None:
        """By how much each gap between control points exceeds `min_spacing`."""
        if self.min_spacing is None:
            return None
        points = self.block.points
        slopes = spread.toarray().reshape(*points.shape, -1)
        rows = []  # each has a gap, and then its slopes by the variables
        for axis in moved:
            both = np.concatenate([points[..., axis, None], slopes[..., axis, :]], axis=-1)
            rows.append(np.diff(both, axis=axis).reshape(-1, both.shape[-1]))
        # Aligned points repeat a gap, and pinned ones keep theirs.
        distinct = np.unique(np.vstack(rows), axis=0)
        varying = distinct[distinct[:, 1:].any(axis=1)]
        return LinearLimits(
            labels=["min_spacing"] * len(varying),
            start=varying[:, 0] - self.min_spacing,
            matrix=sparse.csr_matrix(varying[:, 1:]),
            sizes=np.full(len(varying), np.nan),
        )
