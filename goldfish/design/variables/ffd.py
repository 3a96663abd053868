"""Shape and thickness variables on the control points of a block."""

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
from goldfish.mechanics.fields import (
    POSITION,
    THICKNESS,
)
from goldfish.values import Floats, Ints, axes, listing, number, show
from goldfish.values.snapshots import snapshot

_ALWAYS_ALLOWED = 5000
"""Free points of a block. Large studies in the literature have about a thousand."""
_MOST_ENTRIES = 4e9
"""That of a cubic block on the largest mesh that `Geometry.refine` makes."""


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
        given = self.bounds.get("xyz"[axis]) if isinstance(self.bounds, Mapping) else self.bounds
        return checked_bounds((None, None) if given is None else given, "FFDShape")

    def parameters(self, shell: Shell) -> Parameters:
        geometry, block, moved = shell.geometry, self.block, axes(self.move, "move")
        pinned = np.zeros(block.shape, bool)
        for axis, end in (divmod(FACES.index(face), 2) for face in self.pin):
            np.moveaxis(pinned, axis, 0)[-end] = True
        members, leaders = _groups(block, self.align, pinned)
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

        points, lines = block.points.reshape(-1, 3), members.tocsc()
        labels, columns = [], []
        for axis in moved:
            labels += [f"{'xyz'[axis]} of block point {_index(block, k)}" for k in leaders]
            start, (low, high) = points[leaders, axis], self._range(axis)
            farthest = np.maximum.reduceat(points[lines.indices, axis], lines.indptr[:-1])
            columns.append([start, np.full(len(start), low), high - (farthest - start)])
        start, lower, upper = np.concatenate(columns, axis=1)
        spread = sparse.hstack(
            [sparse.kron(members, np.eye(3)[:, [axis]]) for axis in moved], "csr"
        )
        share = _influence(shell, block, patches, members) / sum(
            geometry.patches[i].area for i in patches
        )
        scale = np.ptp(block.bounds, axis=0)[list(moved), None].clip(min=geometry.size / 30)
        scale = (scale / 4 / np.sqrt(share.clip(min=0.1 * share.mean()))).ravel()
        return Parameters(
            labels,
            start,
            lower,
            upper,
            scale,
            POSITION,
            patches,
            points,
            spread,
            block,
            self._spacing(moved, spread),
        )

    def _moving_patches(self, geometry: Geometry) -> tuple[int, ...]:
        if self.patches is not None:
            return geometry.indices(self.patches)
        reach, inside = geometry.reach, []
        for index in range(len(geometry)):
            distance = self.block.outside(_nodes(geometry, [index]))
            if distance.min() < -reach or distance.max() <= reach:
                inside.append(index)
        return tuple(inside) or geometry.indices(None)

    def _check_junctions(
        self, geometry: Geometry, patches: tuple[int, ...], members: sparse.csr_matrix
    ) -> None:
        for junction in geometry.junctions:
            moving, staying = sorted(junction.patches, key=lambda patch: patch not in patches)
            if moving not in patches or staying in patches:
                continue
            # A junction within the tolerance of a pinned face lies on that face.
            curve = junction.curve
            for face in self.block.bounds:
                curve = np.where(abs(curve - face) <= geometry.reach, face, curve)
            if abs(self.block.basis(curve) @ members).max() > 1e-9:
                distance = self.block.outside(_nodes(geometry, [staying])).max()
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
        if self.min_spacing is None:
            return None
        points, slopes = self.block.points, spread.toarray().reshape(*self.block.points.shape, -1)
        rows = []
        for axis in moved:
            both = np.concatenate([points[..., axis, None], slopes[..., axis, :]], axis=-1)
            rows.append(np.diff(both, axis=axis).reshape(-1, both.shape[-1]))
        table = np.unique(np.vstack(rows), axis=0)
        table = table[table[:, 1:].any(axis=1)]
        return table[:, 0] - self.min_spacing, sparse.csr_matrix(table[:, 1:])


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
        geometry, block = shell.geometry, self.block
        patches = geometry.indices(self.patches)
        _check_inside(
            block, geometry, patches, "Enlarge the block, or list its patches in patches=."
        )
        members, leaders = _groups(block, self.align, np.zeros(block.shape, bool))
        _check_size(self, geometry, patches, len(leaders))
        start = self._start(shell, patches, members)
        influence = _influence(shell, block, patches, members)
        lower, upper = (np.full(len(start), bound) for bound in self.bounds)
        typical = np.full(len(start), np.average(start, weights=influence.clip(min=0)))
        scale = thickness_scale(typical, typical * influence, shell)
        labels = [f"thickness at block point {_index(block, k)}" for k in leaders]
        baseline = members @ start[:, None]
        return Parameters(
            labels, start, lower, upper, scale, THICKNESS, patches, baseline, members, block
        )

    def _start(self, shell: Shell, patches: tuple[int, ...], members: sparse.csr_matrix) -> Floats:
        """The values that come nearest to the shell's own thickness."""
        geometry, field = shell.geometry, shell.design[THICKNESS]
        own = field[geometry.nodes(patches)]
        if np.ptp(own) == 0:
            return np.full(members.shape[1], own[0, 0])
        wanted = field_at(shell.model, field, lagrange_sites(geometry, patches))[:, 0]
        basis = self.block.basis(_nodes(geometry, patches)) @ members
        normal, mean = (basis.T @ basis).toarray(), wanted.mean()
        start = mean + np.linalg.lstsq(normal, basis.T @ (wanted - mean), rcond=1e-9)[0]
        start = start.clip(min(self.bounds[0], mean), max(self.bounds[1], mean))
        if (miss := abs(basis @ start - wanted).max() / mean) > 0.01:
            warn(
                f"FFDThickness cannot follow the thickness given for {geometry.label(*patches)}. "
                f"It starts from the nearest that it can, which differs by up to {miss:.0%}."
            )
        return start


def _check_common(variable: Any) -> None:
    if not isinstance(variable.block, FFDBlock):
        raise ModelError(
            f"{type(variable).__name__} needs a block from FFDBlock.around(geometry, elements, "
            f"degree), but got {variable.block!r:.60}."
        )
    axes(variable.align, "align")
    object.__setattr__(variable, "patches", kept_selection(variable.patches))


def _check_size(variable: Any, geometry: Geometry, patches: Sequence[int], points: int) -> None:
    """Refuse a block that is absurdly fine for its patches, before any memory goes into it."""
    name, own = type(variable).__name__, len(geometry.nodes(patches))
    if points > max(own, _ALWAYS_ALLOWED):
        raise ModelError(
            f"{name} would vary {points:,} points of its block, but its patches have only {own:,} "
            f"control points to follow them; beyond {_ALWAYS_ALLOWED:,}, that is the limit. Give "
            "the block fewer elements, or align it."
        )
    entries = own * 9 * np.prod(np.add(variable.block.degree, 1))  # 9 Lagrange nodes to a point
    if entries > _MOST_ENTRIES:
        raise ModelError(
            f"The basis of {name}'s block would have {entries:.2g} entries on this mesh, and the "
            f"limit is {_MOST_ENTRIES:.0e}. Give the block a lower degree."
        )


def _index(block: FFDBlock, flat: int) -> tuple[int, ...]:
    return tuple(int(k) for k in np.unravel_index(flat, block.shape))


def _nodes(geometry: Geometry, patches: Sequence[int]) -> Floats:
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
    distances = {index: block.outside(_nodes(geometry, [index])).max() for index in patches}
    if outside := [index for index in patches if distances[index] > geometry.reach]:
        worst = max(outside, key=distances.__getitem__)
        others = f", and so do {geometry.label(*outside)}" if len(outside) > 1 else ""
        raise ModelError(
            f"Points of {geometry.label(worst)} lie up to {distances[worst]:.4g} outside the "
            f"block, which reaches from {show(block.bounds[0])} to {show(block.bounds[1])}"
            f"{others}. {remedy}"
        )
