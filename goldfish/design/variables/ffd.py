"""Shape and thickness variables on the control points of a free-form deformation (FFD) block.

Control points that are aligned share one variable. The matrix `members` has a one where a control
point (row) belongs to a variable (column), and a variable's leader is the first of its points.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.shell import Shell
from goldfish.design.variables.base import (
    Parameters,
    Variable,
    checked_bounds,
    nodal_areas,
    thickness_bounds,
    thickness_scale,
)
from goldfish.design.variables.block import FACES, FFDBlock
from goldfish.errors import ModelError, warn
from goldfish.geometry.patches.faces import Selection, kept_selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.fields import POSITION, THICKNESS
from goldfish.values import Floats, Ints, axes, listing, number, show
from goldfish.values.snapshots import snapshot

_ALWAYS_ALLOWED = 5000
"""Free points of a block. Large studies in the literature have about a thousand."""
_MOST_ENTRIES = 4e9
"""That of a cubic block on the largest mesh that `Geometry.refine` makes."""
_NODES_PER_POINT = 9
"""The Lagrange nodes of a cubic patch for each of its control points."""

_LEAST_EXTENT_RATIO = 30
"""A block is scaled as if it were at least the shell's size over this, so a flat one can bulge."""
_STEP_SHARE = 0.25
"""The share of the block's extent that is a large step for a variable that moves all the area."""
_LEAST_AREA_SHARE = 0.1
"""A variable is scaled as if it moved at least this part of the mean area, for it may move none."""

_NO_INFLUENCE = 1e-9
"""A basis function below this is zero but for round-off, and moves no junction."""
_FIT_CUTOFF = 1e-9
"""Relative singular values below this belong to block points that the patches barely feel."""
_MOST_MISFIT = 0.01
"""A start that misses the given thickness by more than this share of its mean gets a warning."""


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
    """

    block: FFDBlock
    move: str = "z"
    pin: Sequence[str] = ()
    align: str = ""
    bounds: tuple[float, float] | Mapping[str, tuple[float, float]] | None = None
    min_spacing: float | None = None
    patches: Selection = None

    def __post_init__(self) -> None:
        _check_common(self)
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

    def parameters(self, shell: Shell) -> Parameters:
        geometry = shell.geometry
        block = self.block
        moved = axes(self.move, "move")
        members, leaders = _groups(block, self.align, pinned=self._pinned())
        if not len(leaders):
            raise ModelError(
                f"FFDShape has no variables: with pin={self.pin} and align={self.align!r} every "
                "control point stays. Pin fewer faces, and none across an aligned axis."
            )
        patches = self._moving_patches(geometry)
        _check_size(self, geometry, patches, len(leaders))
        _check_inside(
            block, geometry, patches, "Enlarge the block; moving only a part would tear it."
        )
        self._check_junctions(geometry, patches, members)

        labels = [
            f"{'xyz'[axis]} of block point {_index(block, leader)}"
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
            spacing=self._spacing(moved, spread),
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
        share = _influence(shell, self.block, patches, members) / area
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
            distance = self.block.outside(_node_positions(geometry, [index]))
            if distance.min() < -geometry.reach or distance.max() <= geometry.reach:
                inside.append(index)
        return tuple(inside) or geometry.indices(None)

    def _check_junctions(
        self, geometry: Geometry, patches: tuple[int, ...], members: sparse.csr_matrix
    ) -> None:
        """Refuse to move a junction with a patch that stays."""
        for junction in geometry.junctions:
            moving, staying = sorted(junction.patches, key=lambda patch: patch not in patches)
            if moving not in patches or staying in patches:
                continue
            # A junction within the tolerance of a pinned face lies on that face.
            curve = junction.curve
            for face in self.block.bounds:
                curve = np.where(abs(curve - face) <= geometry.reach, face, curve)
            if abs(self.block.basis(curve) @ members).max() > _NO_INFLUENCE:
                distance = self.block.outside(_node_positions(geometry, [staying])).max()
                why = (
                    f"lies up to {distance:.4g} outside the block"
                    if distance > 0
                    else "is left out"
                )
                raise ModelError(
                    f"FFDShape would tear the junction between {geometry.label(moving)}, which "
                    f"moves, and {geometry.label(staying)}, which {why} and stays. Put the block "
                    "around both, or pin the face of the block on which the junction lies."
                )

    def _spacing(
        self, moved: tuple[int, ...], spread: sparse.csr_matrix
    ) -> tuple[Floats, sparse.csr_matrix] | None:
        """By how much each gap between control points exceeds `min_spacing`, and its matrix."""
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
        return varying[:, 0] - self.min_spacing, sparse.csr_matrix(varying[:, 1:])


@dataclass(frozen=True)
class FFDThickness(Variable):
    """A thickness at each of a block's control points, and so a smooth one across patches.

    Attributes:
        block: It must hold the patches.
        bounds: The least and the greatest thickness.
        patches: Which patches, by index or name. Default: all.
        align: The thickness does not vary along these axes.
    """

    block: FFDBlock
    bounds: tuple[float, float]
    patches: Selection = None
    align: str = ""

    def __post_init__(self) -> None:
        _check_common(self)
        object.__setattr__(self, "bounds", thickness_bounds(self.bounds, "FFDThickness"))

    def parameters(self, shell: Shell) -> Parameters:
        geometry = shell.geometry
        block = self.block
        patches = geometry.indices(self.patches)
        _check_inside(
            block, geometry, patches, "Enlarge the block, or list its patches in patches=."
        )
        members, leaders = _groups(block, self.align, pinned=np.zeros(block.shape, bool))
        _check_size(self, geometry, patches, len(leaders))
        start = self._start(shell, patches, members)
        influence = _influence(shell, block, patches, members)
        typical = np.full(len(start), np.average(start, weights=influence.clip(min=0)))
        return Parameters(
            labels=[f"thickness at block point {_index(block, leader)}" for leader in leaders],
            start=start,
            lower=np.full(len(start), self.bounds[0]),
            upper=np.full(len(start), self.bounds[1]),
            scale=thickness_scale(typical, typical * influence, shell),
            field=THICKNESS,
            patches=patches,
            baseline=members @ start[:, None],
            spread=members,
            block=block,
        )

    def _start(self, shell: Shell, patches: tuple[int, ...], members: sparse.csr_matrix) -> Floats:
        """The values that come nearest to the shell's own thickness, by least squares."""
        geometry = shell.geometry
        field = shell.design[THICKNESS]
        own = field[geometry.nodes(patches)]
        if np.ptp(own) == 0:
            return np.full(members.shape[1], own[0, 0])
        wanted = field_at(shell.model, field, lagrange_sites(geometry, patches))[:, 0]
        basis = self.block.basis(_node_positions(geometry, patches)) @ members
        normal_matrix = (basis.T @ basis).toarray()
        # The fit is of the change from the mean, so a point without influence keeps the mean.
        mean = wanted.mean()
        change = np.linalg.lstsq(normal_matrix, basis.T @ (wanted - mean), rcond=_FIT_CUTOFF)[0]
        start = mean + change
        start = start.clip(min(self.bounds[0], mean), max(self.bounds[1], mean))
        misfit = abs(basis @ start - wanted).max() / mean
        if misfit > _MOST_MISFIT:
            warn(
                f"FFDThickness cannot follow the thickness given for {geometry.label(*patches)}. "
                f"It starts from the nearest that it can, which differs by up to {misfit:.0%}."
            )
        return start


def _check_common(variable: Any) -> None:
    """Check the block and the alignment of either variable, and freeze its choice of patches."""
    if not isinstance(variable.block, FFDBlock):
        raise ModelError(
            f"{type(variable).__name__} needs a block from FFDBlock.around(geometry, elements, "
            f"degree), but got {variable.block!r:.60}."
        )
    axes(variable.align, "align")
    object.__setattr__(variable, "patches", kept_selection(variable.patches))


def _check_size(variable: Any, geometry: Geometry, patches: Sequence[int], points: int) -> None:
    """Refuse a block that is absurdly fine for its patches, before any memory goes into it."""
    name = type(variable).__name__
    own = len(geometry.nodes(patches))
    if points > max(own, _ALWAYS_ALLOWED):
        raise ModelError(
            f"{name} would vary {points:,} points of its block, but its patches have only {own:,} "
            f"control points to follow them; beyond {_ALWAYS_ALLOWED:,}, that is the limit. Give "
            "the block fewer elements, or align it."
        )
    entries = own * _NODES_PER_POINT * np.prod(np.add(variable.block.degree, 1))
    if entries > _MOST_ENTRIES:
        raise ModelError(
            f"The basis of {name}'s block would have {entries:.2g} entries on this mesh, and the "
            f"limit is {_MOST_ENTRIES:.0e}. Give the block a lower degree."
        )


def _index(block: FFDBlock, flat: int) -> tuple[int, ...]:
    """A control point's indices along x, y and z."""
    return tuple(int(k) for k in np.unravel_index(flat, block.shape))


def _node_positions(geometry: Geometry, patches: Sequence[int]) -> Floats:
    """The positions ``(n, 3)`` of the Lagrange nodes of some patches."""
    return lagrange_sites(geometry, patches).positions(geometry.atlas)


def _groups(block: FFDBlock, align: str, pinned: np.ndarray) -> tuple[sparse.csr_matrix, Ints]:
    """Which control points (rows) each variable (column) moves, and the first of each."""
    aligned = axes(align, "align")
    numbers = np.arange(pinned.size).reshape(block.shape)
    first = np.broadcast_to(numbers.min(axis=aligned, keepdims=True), block.shape)
    free = np.broadcast_to(~pinned.any(axis=aligned, keepdims=True), block.shape)
    leaders, columns = np.unique(first[free], return_inverse=True)
    entries = (np.ones(len(columns)), (numbers[free], columns))
    return sparse.csr_matrix(entries, shape=(pinned.size, len(leaders))), leaders


def _influence(
    shell: Shell, block: FFDBlock, patches: Sequence[int], members: sparse.csr_matrix
) -> Floats:
    """About how much of the patches' area each variable controls."""
    nodes = shell.geometry.nodes(patches)
    places = shell.geometry.atlas.points[nodes].clip(*block.bounds)
    return np.asarray(nodal_areas(shell)[nodes] @ block.basis(places) @ members)


def _check_inside(block: FFDBlock, geometry: Geometry, patches: Sequence[int], remedy: str) -> None:
    distances = {
        index: block.outside(_node_positions(geometry, [index])).max() for index in patches
    }
    outside = [index for index in patches if distances[index] > geometry.reach]
    if outside:
        worst = max(outside, key=distances.__getitem__)
        others = f", and so do {geometry.label(*outside)}" if len(outside) > 1 else ""
        raise ModelError(
            f"Points of {geometry.label(worst)} lie up to {distances[worst]:.4g} outside the "
            f"block, which reaches from {show(block.bounds[0])} to {show(block.bounds[1])}"
            f"{others}. {remedy}"
        )
