"""`Geometry.refine`, step by step: from the user's arguments to a mesh that suits an analysis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from goldfish.errors import warn
from goldfish.geometry.patches import meshing
from goldfish.geometry.patches.conforming import with_knot_lines
from goldfish.geometry.patches.faces import Piece
from goldfish.geometry.patches.hairlines import hairline_width
from goldfish.splines.refinement import Target
from goldfish.values import Floats

if TYPE_CHECKING:
    from goldfish.geometry.patches.geometry import Geometry

# The default tolerance of a fit is the lesser of these shares of the model's and the patch's size.
# The first is a tenth of the default gap of a junction, so that a fit opens none.
_OF_THE_MODEL = 1 / 20_000
_OF_THE_PATCH = 1 / 1000
_FAR = 1 / 500
"""Of the model's size. A fit that is further off, 40 times the default tolerance, is warned of."""


def refined_geometry(
    geometry: Geometry, wanted: Sequence[Sequence[Target]], tolerance: float | None
) -> Geometry:
    """The geometry with the elements that are `wanted` along u and v of each patch."""
    gaps = _opened_gaps(geometry)
    pieces: list[Piece] = []
    missed: dict[int, float] = {}
    hairline = hairline_width(geometry)
    for index, (piece, targets) in enumerate(zip(geometry.pieces, wanted, strict=True)):
        limit = tolerance or _default_tolerance(geometry, piece, targets)
        own = [replace(target, tolerance=limit) for target in targets]
        piece = piece._replace(slack=max(piece.slack, float(gaps[index])))
        for part in meshing.split_at_creases(piece, hairline):
            for found, error in meshing.refined(part, own, split=tolerance is not None):
                pieces.append(found)
                if tolerance is not None and error > tolerance:
                    missed[index] = max(error, missed.get(index, 0.0))
    if missed:
        warn(
            f"The fit of {geometry.label(*missed)} is {max(missed.values()):.3g} off, and does not "
            f"reach the tolerance of {tolerance:.3g}. Give smaller elements or a higher degree."
        )
    return geometry.derived(pieces, _notes(geometry, geometry.derived(pieces)))


def _opened_gaps(geometry: Geometry) -> Floats:
    """Each patch's half of the gaps that a change of shape has opened, for a new search."""
    gaps = np.zeros(len(geometry))
    if geometry.baseline is not geometry:
        for junction in geometry.junctions:
            np.maximum.at(gaps, list(junction.patches), junction.gap / 2)
    return gaps


def conforming_geometry(geometry: Geometry) -> Geometry:
    """The geometry with knot lines under its webs; itself, with its junctions, if it needs none."""
    changed = with_knot_lines(geometry.patches, geometry.traces) if len(geometry) > 1 else {}
    if not changed:
        return geometry
    pieces = [
        p.with_patch(changed[i]) if i in changed else p for i, p in enumerate(geometry.pieces)
    ]
    note = f"Given knot lines where others meet their inside: {geometry.label(*sorted(changed))}."
    return geometry.derived(pieces, [] if note in geometry.notes else [note])


def _default_tolerance(geometry: Geometry, piece: Piece, targets: Sequence[Target]) -> float | None:
    if any(target.count for target in targets):
        return None
    diagonal = float(np.linalg.norm(np.ptp(piece.patch.points, axis=(0, 1))))
    return min(_OF_THE_MODEL * geometry.size, _OF_THE_PATCH * diagonal)


def _notes(before: Geometry, after: Geometry) -> Iterator[str]:
    pairs = zip(before.faces, after.faces, strict=True)
    split = [new.patches[0] for old, new in pairs if len(new.patches) > len(old.patches)]
    if split:
        yield f"Split at creases: {after.label(*split)}."
    if after.deviation > before.deviation and before.baseline is before:
        fitted = [i for i, piece in enumerate(after.pieces) if piece.slack]
        note = f"Fitted anew, within {after.deviation:.3g}: {after.label(*fitted)}."
        if after.deviation > max(_FAR * before.size, before.tolerance):
            warn(f"{note} That is far. Give refine() a size or a tolerance, or more elements.")
        yield note
