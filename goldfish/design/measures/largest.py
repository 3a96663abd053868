"""The largest stress, or the largest failure ratio, of some faces."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from goldfish.analysis.reshaping import STRETCHES, stretches_of
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.design.measures.aggregates import Aggregate, Analysis
from goldfish.design.measures.base import Detail, Measure, Pieces
from goldfish.design.measures.criteria import Criterion
from goldfish.mechanics.fields import POSITION, Field
from goldfish.values import Floats, Ints

_POWER = 80.0
"""The p of a search's last stage. A higher one gains little mass, and takes many more steps."""
_NO_PIECE = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Largest(Aggregate):
    """That of a `criterion`, at its `own` points: those of whole faces.

    Its pieces are the branches of each face, or of each tile of a face.
    """

    criterion: Criterion
    own: Ints
    full_power: float = _POWER

    @property
    def most_values(self) -> int:
        return len(self.criterion.branches) * len(self.own)

    @property
    def part(self) -> object:
        return int(self.own[0]), len(self.own)

    def analyse(self, statics: Statics, displacement: Floats) -> Analysis:
        return Analysis(*self.criterion.read(self.state(statics, displacement)))

    def own_values(self, values: Floats) -> Floats:
        return values[:, self.own]

    def place(self, statics: Statics, displacement: Floats) -> str | None:
        values = self.values(statics, displacement)
        fields = self.state(statics, displacement)
        return self.criterion.place(fields, self.cases[0], values, self.own)

    def pieces(
        self,
        members: Sequence[Measure],
        statics: Statics,
        displacement: Floats,
        by: Sequence[Field],
        detail: Detail,
    ) -> Pieces:
        criterion = self.criterion
        branch_count = int(criterion.branches.max()) + 1
        tiles = criterion.tiles(detail.most // branch_count)
        shape = (criterion.faces_of_nodes.max() + 1, tiles.max() + 1, branch_count)
        labels = criterion.faces * shape[1] + tiles
        slopes = np.zeros(criterion.branches.shape)
        kept = []
        values = []
        shares = []
        for member, reach in zip(members, detail.reach, strict=True):
            assert isinstance(member, Largest)
            first = labels[member.own].min()
            groups = (labels[member.own] - first) * branch_count + criterion.branches[:, member.own]
            found = member.grouped(statics, displacement, groups, reach)
            slopes[:, member.own] = found.slopes
            kept.append(first * branch_count + found.kept)
            values.append(found.values)
            shares.append(found.shares)
        owners = np.repeat(np.arange(len(members)), [len(own) for own in kept])
        numbers = np.full(shape, _NO_PIECE)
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
        """Those of the pieces, which have `numbers` ``(faces, tiles, branches)`` and `slopes`.

        No two faces share a control point. So one gradient serves a tile of every face at once.
        """
        criterion = self.criterion
        parts = self.analysis(statics, displacement).details
        fields = self.state(statics, displacement)
        count = int(numbers.max()) + 1
        total = {f: sparse.csc_matrix((len(displacement) * f.components, count)) for f in by}
        # A panel's length may depend on other faces, so its part is kept apart until the end.
        faces_of_patches = criterion.faces_of_nodes[statics.model.geometry.offsets[:-1]]
        total[STRETCHES] = sparse.csc_matrix((len(faces_of_patches), count))
        for tile, branch in np.argwhere((numbers != _NO_PIECE).any(axis=0)).tolist():
            weights = slopes * (tiles == tile) if tiles.any() else slopes
            for field, gradient in criterion.gradient(fields, parts, weights, branch, by).items():
                faces = faces_of_patches if field == STRETCHES else criterion.faces_of_nodes
                columns = np.repeat(numbers[faces, tile, branch], field.components)
                rows = np.flatnonzero((columns != _NO_PIECE) & (gradient.ravel() != 0))
                entries = (gradient.ravel()[rows], (rows, columns[rows]))
                total[field] += sparse.csc_matrix(entries, shape=total[field].shape)
        by_stretches = total.pop(STRETCHES)
        if by_stretches.nnz:
            total[POSITION] += (
                stretches_of(statics.model).gradients(fields[POSITION]) @ by_stretches
            )
        return total
