"""A quick test that spares closed skins, such as an aircraft's, the search for walls."""

import numpy as np

from goldfish.cad.solids.skins import Skin
from goldfish.splines.atlas import interpolate, pack
from goldfish.splines.projection import project
from goldfish.values import Floats

_GRID = (np.arange(6) + 0.5) / 6
"""The parameters of the samples along u and v. They are few, as the test must be quick."""
_MOST_FACES = 30
"""Each sample is projected on each face, which pays only for few faces."""
PARALLEL = np.cos(np.radians(5))
"""The sides of a wall may differ by a usual draft angle on each."""
_FACING = 0.4
"""The least share of a thin solid's area that is parallel to a face opposite. The thickest that
counts as thin has 2/3; the rest is room for joints and for the coarse samples."""


def may_be_thin(skins: list[Skin], closed: list[dict[int, int]]) -> list[dict[int, int]]:
    """The closed skins, without those that plainly bound no thin solid."""
    nets = [np.vstack([skins[k].surface.points.reshape(-1, 3) for k in own]) for own in closed]
    low = np.array([net.min(axis=0) for net in nets]).reshape(-1, 3)
    high = np.array([net.max(axis=0) for net in nets]).reshape(-1, 3)
    # The two skins of a hollow solid have nearly the same box, and are thin only together.
    shifts = np.maximum(abs(low[:, None] - low), abs(high[:, None] - high))
    alike = (shifts < (high - low)[:, None] / 2).all(axis=2).sum(axis=1) > 1
    return [
        own
        for own, paired in zip(closed, alike, strict=True)
        if paired or not _lacks_walls([skins[k] for k in own])
    ]


def _lacks_walls(skins: list[Skin]) -> bool:
    """Whether too little of a closed skin has another face straight opposite it."""
    if len(skins) > _MOST_FACES or any(skin.is_trimmed for skin in skins):
        return False
    surfaces = [skin.surface for skin in skins]
    atlas = pack([(s.points, s.knots, s.degree, s.weights) for s in surfaces])
    grid = np.stack(np.meshgrid(_GRID, _GRID), axis=-1).reshape(-1, 2)
    owner = np.repeat(np.arange(len(skins)), len(grid))
    jets = interpolate(atlas, atlas.points, owner, np.tile(grid, (len(skins), 1)), 3)
    points = np.ascontiguousarray(jets[:, 0])
    normals = np.cross(jets[:, 1], jets[:, 2])
    facing = np.zeros(len(points), bool)
    for number in range(len(skins)):
        seeds = points[owner == number]
        starts = grid[np.linalg.norm(points[:, None] - seeds, axis=2).argmin(axis=1)]
        patch = np.full(len(points), number)
        uv = project(atlas, patch, points, starts)[0]
        feet = interpolate(atlas, atlas.points, patch, uv, 3)[:, 0]
        facing |= (owner != number) & _are_parallel(normals, feet - points)
    areas = np.linalg.norm(normals, axis=1)
    return bool(areas @ facing < _FACING * areas.sum())


def _are_parallel(first: Floats, second: Floats) -> np.ndarray:
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return np.asarray(abs((first * second).sum(axis=1)) > PARALLEL * lengths)
