"""The largest von Mises stress at some gauges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from goldfish.analysis.model import Model
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.analysis.stress.averaging import averages
from goldfish.analysis.stress.gauges import HEIGHTS, stress_field, von_mises, von_mises_slopes
from goldfish.analysis.stress.peaks import peak_of
from goldfish.design.measures.aggregates import Aggregate, Analysis
from goldfish.design.measures.base import Detail, Measure, Pieces
from goldfish.mechanics.fields import POSITION, Field
from goldfish.values import Floats, Ints, Memo

_POWER = 80.0
"""The p of a search's last stage. A higher one gains little mass, and takes many more steps."""
_NO_PIECE = -1


class StressPoints:
    """The points of some patches at which the stress is limited, perhaps after an `average`.

    Attributes:
        gauges: Where it is read.
        sites: The points.
        faces: The face of each.
        faces_of_nodes: That of each control point.
    """

    def __init__(self, model: Model, patches: tuple[int, ...], average: float | None) -> None:
        geometry = model.geometry
        self._atlas = geometry.atlas
        self.gauges = stress_field(model).gauges_on(patches)
        self.sites = self.gauges.sites
        self._means: sparse.csr_matrix | None = None
        if average is not None:
            matrix, centres = averages(geometry, patches, average)
            at_nodes, first_places = self.gauges.at_points(matrix.shape[1])
            self._means = sparse.csr_matrix(matrix @ at_nodes)
            self.sites = self.sites[first_places[centres]]
        faces_of_patches = np.array([piece.face for piece in geometry.pieces])
        self.faces = faces_of_patches[self.sites.patch[:, 0]]
        self.faces_of_nodes = np.repeat(faces_of_patches, np.diff(geometry.offsets))
        self._tiles: Memo[int, Ints] = Memo()

    @property
    def is_averaged(self) -> bool:
        """Whether the values are means."""
        return self._means is not None

    def values(self, parts: Floats) -> Floats:
        """The stress ``(2, points)`` on the top and the bottom, from what the gauges read."""
        stresses = von_mises(parts, HEIGHTS[None])
        return stresses if self._means is None else (self._means @ stresses.T).T

    def slopes(self, parts: Floats, weights: Floats) -> Floats:
        """The derivatives of ``sum(weights * values)`` by what the gauges read."""
        if self._means is not None:
            weights = (self._means.T @ weights.T).T
        return von_mises_slopes(parts, HEIGHTS[None], weights)

    def tiles(self, most: int) -> Ints:
        """For each point, the number of its tile within its face. All faces have `most` at most."""
        cuts = int(np.log2(max(most / len(np.unique(self.faces)), 1)))
        return self._tiles.get(cuts, partial(self._bisected, cuts))

    def _bisected(self, cuts: int) -> Ints:
        """Recursive coordinate bisection: each tile is cut across its longest side, in turn."""
        positions = self.sites.positions(self._atlas)
        tiles = np.zeros(len(positions), np.int64)
        for cut in range(cuts):
            labels = self.faces * 2**cuts + tiles
            for label in np.unique(labels):
                own = np.flatnonzero(labels == label)
                along = positions[own, np.ptp(positions[own], axis=0).argmax()]
                tiles[own] += 2**cut * (along > (along.min() + along.max()) / 2)
        return tiles


@dataclass(frozen=True, eq=False, kw_only=True)
class LargestStress(Aggregate):
    """On the top and the bottom surface, at its `own` of some `points`: those of whole faces.

    Its pieces are the faces, or tiles of them.
    """

    points: StressPoints
    own: Ints
    full_power: float = _POWER

    @property
    def most_values(self) -> int:
        return len(HEIGHTS[None]) * len(self.own)

    def analyse(self, statics: Statics, displacement: Floats) -> Analysis:
        parts = self.points.gauges.read(statics.model, self.state(statics, displacement))
        return Analysis(self.points.values(parts), parts)

    def values(self, statics: Statics, displacement: Floats) -> Floats:
        return self.analysis(statics, displacement).values[:, self.own]

    def place(self, statics: Statics, displacement: Floats) -> str | None:
        stresses = self.values(statics, displacement)
        geometry = statics.model.geometry.moved(statics.design[POSITION])
        sites = self.points.sites[self.own]
        peak = peak_of(geometry, statics.model, self.cases[0], sites, stresses)
        return (replace(peak, singularity=None) if self.points.is_averaged else peak).place

    def pieces(
        self,
        members: Sequence[Measure],
        statics: Statics,
        displacement: Floats,
        by: Sequence[Field],
        detail: Detail,
    ) -> Pieces:
        points = self.points
        tiles = points.tiles(detail.most)
        tile_count = int(tiles.max()) + 1
        labels = points.faces * tile_count + tiles
        slopes = np.zeros((len(HEIGHTS[None]), len(labels)))
        kept = []
        values = []
        shares = []
        for member, reach in zip(members, detail.reach, strict=True):
            assert isinstance(member, LargestStress)
            names, groups = np.unique(labels[member.own], return_inverse=True)
            found = member.grouped(statics, displacement, groups, reach)
            slopes[:, member.own] = found.slopes
            kept.append(names[found.kept])
            values.append(found.values)
            shares.append(found.shares)
        owners = np.repeat(np.arange(len(members)), [len(own) for own in kept])
        numbers = np.full((points.faces_of_nodes.max() + 1, tile_count), _NO_PIECE)
        numbers.flat[np.concatenate(kept)] = np.arange(len(owners))
        partials = self._partials(statics, displacement, by, slopes, tiles, numbers)
        return Pieces(owners, np.concatenate(values), np.concatenate(shares), partials)

    def _partials(
        self,
        statics: Statics,
        displacement: Floats,
        by: Sequence[Field],
        slopes: Floats,
        tiles: Ints,
        numbers: Ints,
    ) -> dict[Field, sparse.csc_matrix]:
        """Those of the pieces, which have `numbers` ``(faces, tiles)`` and `slopes` by the stress.

        No two faces share a control point. So one gradient serves a tile of every face at once.
        """
        points = self.points
        parts = self.analysis(statics, displacement).details
        fields = self.state(statics, displacement)
        count = int(numbers.max()) + 1
        total = {f: sparse.csc_matrix((len(displacement) * f.components, count)) for f in by}
        for tile in np.flatnonzero((numbers != _NO_PIECE).any(axis=0)):
            factors = points.slopes(parts, slopes * (tiles == tile))
            form = points.gauges.form(statics.model, factors)
            for field, gradient in statics.model.engine.gradient([form], fields, by).items():
                columns = np.repeat(numbers[points.faces_of_nodes, tile], field.components)
                rows = np.flatnonzero((columns != _NO_PIECE) & (gradient.ravel() != 0))
                entries = (gradient.ravel()[rows], (rows, columns[rows]))
                total[field] += sparse.csc_matrix(entries, shape=total[field].shape)
        return total
